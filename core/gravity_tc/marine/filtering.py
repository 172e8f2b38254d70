"""A track on an even clock, and the low-pass filter that never runs across a gap in it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..common.arrays import Array

WINDOWS = ("blackman", "gaussian")
_GAUSSIAN_ALPHA = 3.5  # at Aliod's usual 2.5, 17 times as much swell gets through
_TIME_ROUNDING = 0.01  # s, so that a gap of exactly the longest length is within it


@dataclass(frozen=True)
class Clock:
    """Each record's slot on an even clock.

    A short gap has an empty slot for each missing record. A long one has a single empty slot, a
    break, so that a week in port takes no memory.
    """

    step: float  # s
    slot: Array  # for each record
    is_break: Array  # for each slot

    @classmethod
    def of(cls, seconds: Array, longest_bridge: float) -> Clock:
        """A gap of over `longest_bridge` seconds becomes a break."""
        intervals = np.diff(seconds)
        usual = float(np.median(intervals)) if len(intervals) else 1.0
        steps = np.maximum(np.rint(intervals / usual), 1)
        is_long = (steps - 1) * usual > longest_bridge + _TIME_ROUNDING
        steps[is_long] = 2
        slot = np.append(0, np.cumsum(steps)).astype(np.int64)
        is_break = np.zeros(slot[-1] + 1, dtype=bool)
        is_break[slot[1:][is_long] - 1] = True
        if is_long.all():
            return cls(usual, slot, is_break)
        mean_step = float(intervals[~is_long].sum() / steps[~is_long].sum())
        return cls(mean_step, slot, is_break)

    def spread(self, values: Array) -> Array:
        """Records' values in their slots, with NaN in the others."""
        spread = np.full(len(self.is_break), np.nan)
        spread[self.slot] = values
        return spread

    def fill(self, values: Array, longest: float) -> Array:
        """Straight lines across stretches of NaN that last up to `longest` seconds."""
        known = np.flatnonzero(np.isfinite(values))
        missing = np.flatnonzero(np.isnan(values))
        if not len(known) or not len(missing):
            return values
        following = np.clip(np.searchsorted(known, missing), 0, len(known) - 1)
        before = known[following - 1]
        after = known[following]
        breaks_so_far = np.cumsum(self.is_break)

        is_between = (before < missing) & (missing < after)
        is_unbroken = breaks_so_far[before] == breaks_so_far[after]
        is_short = (after - before - 1) * self.step <= longest + _TIME_ROUNDING
        wanted = missing[is_between & is_unbroken & is_short]
        filled = values.copy()
        filled[wanted] = np.interp(wanted, known, values[known])
        return filled

    def resample(self, values: Array, longest: float) -> Array:
        """Records' values in their slots, with gaps of up to `longest` seconds filled."""
        return self.fill(self.spread(values), longest)

    def taps(self, length: float, window: str = "blackman") -> Array:
        """Weights over `length` seconds that sum to 1. Their count is odd, so there is no lag."""
        half = round(length / self.step / 2)
        if window == "gaussian":
            place = np.arange(-half, half + 1) / max(half, 1)
            bell = np.exp(-((_GAUSSIAN_ALPHA * place) ** 2) / 2)
            # Lowered to end at zero, since the step of a cut Gaussian lets the swell through.
            weights = bell - np.exp(-(_GAUSSIAN_ALPHA**2) / 2)
        else:
            weights = np.blackman(2 * half + 1)
        return weights / weights.sum()


def near(mask: Array, reach: int) -> Array:
    """Which slots are within `reach` slots of a True one."""
    width = 2 * reach + 1
    total = np.cumsum(np.pad(mask, (reach + 1, reach)), dtype=np.int32)
    return total[width:] > total[:-width]


def low_pass(values: Array, taps: Array) -> Array:
    """NaN wherever the filter would reach a NaN or an end: a cut filter lets the swell through."""
    from scipy.signal import oaconvolve

    missing = np.isnan(values)
    if missing.all() or len(values) < len(taps):
        return np.full(len(values), np.nan)
    level = values[~missing][0]  # taken off, so that the FFT keeps its precision
    smooth: Array = oaconvolve(np.where(missing, 0, values - level), taps, "same") + level
    half = len(taps) // 2
    smooth[near(missing, half)] = np.nan
    smooth[:half] = np.nan
    smooth[len(smooth) - half :] = np.nan
    return smooth
