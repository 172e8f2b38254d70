"""A track on an even clock, and the low-pass filter that never runs across a gap in it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..common.arrays import Array

WINDOWS = ("blackman", "gaussian")
_GAUSSIAN_ALPHA = 3.5  # at the paper's usual 2.5, 17 times as much swell gets through
_ORDER, _CONTEXT = 24, 300  # samples: of the model that bridges a gap, and each way to fit it
_LARGEST_BRIDGE_ERROR = 0.1  # mGal, after filtering
_SPIKE = 15.0  # times the usual size of the fourth difference


@dataclass(frozen=True)
class Clock:
    """Each record's slot on an even clock. A gap of any length leaves at least one slot empty."""

    step: float
    slot: Array
    is_break: Array  # for each slot: it stands for a gap that must never be bridged

    @classmethod
    def of(cls, seconds: Array, longest_bridge: float) -> Clock:
        steps = np.diff(seconds)
        usual = float(np.median(steps)) if len(steps) else 1.0
        counts = np.maximum(np.rint(steps / usual), 1)
        is_long = (counts - 1) * usual > longest_bridge + 0.01
        slot = np.append(0, np.cumsum(np.where(is_long, 2, counts))).astype(np.int64)
        is_break = np.zeros(slot[-1] + 1, dtype=bool)
        is_break[slot[1:][is_long] - 1] = True
        step = float(steps[~is_long].sum() / counts[~is_long].sum()) if (~is_long).any() else usual
        return cls(step, slot, is_break)

    def spread(self, values: Array) -> Array:
        """Records' values in their slots, with NaN in the others."""
        spread = np.full(len(self.is_break), np.nan)
        spread[self.slot] = values
        return spread

    def fill(self, values: Array, longest: float) -> Array:
        """Straight lines across stretches of NaN that last up to `longest` seconds."""
        known, wanted = np.flatnonzero(np.isfinite(values)), np.flatnonzero(np.isnan(values))
        if not (len(known) and len(wanted)):
            return values
        after = np.clip(np.searchsorted(known, wanted), 0, len(known) - 1)
        start, end, breaks = known[after - 1], known[after], np.cumsum(self.is_break)
        short = (start < wanted) & (wanted < end) & (breaks[start] == breaks[end])
        wanted = wanted[short & ((end - start - 1) * self.step <= longest + 0.01)]
        filled = values.copy()
        filled[wanted] = np.interp(wanted, known, values[known])
        return filled

    def taps(self, length: float, window: str = "blackman") -> Array:
        """An odd number of weights that sum to 1, so that the filter has no lag."""
        half = round(length / self.step / 2)
        place = np.arange(-half, half + 1) / max(half, 1)
        weights = np.blackman(len(place))
        if window == "gaussian":
            # Lowered to end at zero: the step of a cut Gaussian is what lets the swell through.
            weights = np.exp(-((_GAUSSIAN_ALPHA * place) ** 2) / 2) - np.exp(
                -(_GAUSSIAN_ALPHA**2) / 2
            )
        return weights / weights.sum()


def near(mask: Array, reach: int) -> Array:
    """Within `reach` slots of a True one."""
    total = np.cumsum(np.pad(mask, (reach + 1, reach)), dtype=np.int32)
    return total[2 * reach + 1 :] > total[: -2 * reach - 1]


def low_pass(values: Array, taps: Array) -> Array:
    """NaN wherever the filter would reach a NaN or an end: a cut filter lets the swell through."""
    from scipy.signal import oaconvolve

    missing, half = np.isnan(values), len(taps) // 2
    if missing.all() or len(values) < len(taps):
        return np.full(len(values), np.nan)
    level = values[~missing][0]
    smooth: Array = oaconvolve(np.where(missing, 0, values - level), taps, "same") + level
    smooth[near(missing, half)] = np.nan
    smooth[:half] = smooth[len(smooth) - half :] = np.nan
    return smooth


def find_spikes(values: Array) -> Array:
    """Single values that no motion of a ship explains, as when a digit is lost in the log."""
    from scipy.ndimage import maximum_filter1d

    size = np.abs(np.pad(np.diff(values, 4), 2)) if len(values) > 4 else np.zeros(len(values))
    size = np.nan_to_num(size)
    blocks = np.pad(size, (0, -len(size) % 120), "reflect").reshape(-1, 120)
    # The sea can change within a block, so its rougher neighbour sets the limit.
    usual = np.repeat(maximum_filter1d(np.quantile(blocks, 0.75, axis=1), 3), 120)[: len(size)]
    return (size > _SPIKE * usual + 60) & (size == maximum_filter1d(size, 5))


def _bridge(window: Array, wanted: Array, peak_tap: float) -> Array | None:
    """The values that best continue the motion on both sides, if they are certain enough."""
    level = np.nanmean(window)
    lagged = sliding_window_view(window - level, _ORDER + 1)
    whole = lagged[np.isfinite(lagged).all(axis=1)]
    touched = lagged[wanted[0] - _ORDER : wanted[-1] + 1]
    if len(whole) < 5 * _ORDER or np.isnan(touched).sum() != len(wanted) * (_ORDER + 1):
        return None
    gram = whole.T @ whole
    gram = gram + gram[::-1, ::-1]
    model = np.linalg.solve(
        gram + (1e-13 * gram[0, 0] + 1e-12) * np.eye(_ORDER + 1), np.eye(_ORDER + 1)[-1]
    )
    model /= model[-1]
    design = np.zeros((len(touched), len(wanted)))
    for column, row in enumerate(wanted - wanted[0]):
        design[row : row + _ORDER + 1, column] = model[::-1]
    covariance = np.linalg.inv(design.T @ design)
    error = np.sqrt(np.mean((whole @ model) ** 2) * covariance.sum())
    values: Array = level - covariance @ design.T @ (np.nan_to_num(touched) @ model)
    return values if error * peak_tap <= _LARGEST_BRIDGE_ERROR else None


def bridge_gaps(values: Array, allowed: Array, peak_tap: float) -> Array:
    """Fill the `allowed` slots from an autoregressive model of the ship's motion round them.

    One sample of swell is thousands of mGal, so a straight line would leave a false anomaly.
    """
    wanted, filled = np.flatnonzero(allowed), values.copy()
    for cluster in (
        np.split(wanted, np.flatnonzero(np.diff(wanted) > _ORDER) + 1) if len(wanted) else []
    ):
        start = max(cluster[0] - _CONTEXT, 0)
        fits = (
            cluster[0] >= _ORDER and cluster[-1] + _ORDER < len(values) and len(cluster) < _CONTEXT
        )
        if (
            fits
            and (
                found := _bridge(values[start : cluster[-1] + _CONTEXT], cluster - start, peak_tap)
            )
            is not None
        ):
            filled[cluster] = found
    return filled
