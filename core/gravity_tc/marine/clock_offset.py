"""The offset between a meter's clock and the navigation's, from what both have recorded.

There are three witnesses. Positions in the meter's own log are the surest. The meter also feels
each change of the Eötvös effect, and its platform feels the ship's horizontal accelerations.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..common.arrays import Array, select
from ..common.feedback import Feedback, Quiet, check_cancelled
from ..common.record import assume
from ..instruments.at1m import Track
from . import dynamics
from .filtering import Clock, low_pass
from .navigation import LONGEST_OUTAGE, Fixes, Motion, motion_of, rate

FARTHEST = 600  # s; a larger offset is only suggested
_FARTHEST_SUGGESTED = 15 * 3600  # s, for a clock on ship's time
_LONGEST_SPAN = 10 * 86_400  # s of the cruise that are compared
# The sizes below are empirical.
_SWELL_FILTER = 120.0  # s
_WAVE_FILTER = 60.0  # s; the platform follows slower accelerations
_LEAST_LIKENESS = 0.6  # a correlation
_UNLIKE = 0.4
_BLOCKS = 8  # of the record, whose disagreement gives the error
_SURE = 4  # standard deviations, which are themselves known only from those blocks
_LEAST_SD = {"positions": 0.05, "the Eötvös effect": 0.15, "the accelerometers": 0.3}  # s
_CLEARLY_WORSE = 2.0  # times the best peak's unexplained variance; else a peak may be the true one
_PEAK_STEP = 0.125  # s
_TURNS = 0.05  # mGal/s RMS; an Eötvös effect that changes this much must show in gravity
_FEWEST_SECONDS = 300


class Platform(NamedTuple):
    """The model of the tilt, for a meter whose accelerometers can't be read."""

    period: float
    damping: float


class Offset(NamedTuple):
    seconds: float  # to add to the meter's times
    sd: float
    witness: str


def _correlations(first: Array, second: Array, reach: int) -> Array:
    """Of first(t) with second(t + lag), for lags from -reach to reach. NaN is unknown."""
    from scipy.fft import irfft, next_fast_len, rfft

    size = next_fast_len(len(first) + reach + 1, True)

    def summed(one: Array, other: Array) -> Array:
        sums = irfft(rfft(one, size).conj() * rfft(other, size), size)
        return np.concatenate([sums[-reach:], sums[: reach + 1]])

    has_first, has_second = (np.isfinite(values).astype(float) for values in (first, second))
    first, second = np.nan_to_num(first), np.nan_to_num(second)
    sizes = summed(first**2, has_second) * summed(has_first, second**2)
    overlap = summed(has_first, has_second)
    is_enough = (overlap > max(overlap.max() / 2, _FEWEST_SECONDS)) & (sizes > 0)
    return np.where(is_enough, summed(first, second) / np.sqrt(np.where(is_enough, sizes, 1)), 0)


def _refined(pairs: Sequence[tuple[Array, Array]], lag: int) -> tuple[float, float]:
    """The lag's fraction, by least squares; and its error, by leaving out parts of the record."""
    sums = np.zeros((2, _BLOCKS))
    for first, second in pairs:
        shifted = np.roll(second, -lag)
        slope = rate(shifted, 1.0)
        known = np.isfinite(first + shifted + slope)
        first, shifted, slope = first[known], shifted[known], slope[known]
        if not (first.any() and shifted.any()):
            continue
        gain = first @ shifted / (shifted @ shifted)
        left = first - gain * shifted
        # Each block has an equal share of the evidence, or a lone turn would fill only one.
        block = np.minimum(_BLOCKS * np.cumsum(slope**2) // (slope @ slope), _BLOCKS - 1).astype(
            int
        )
        for row, terms in enumerate((gain * slope * left, (gain * slope) ** 2)):
            sums[row] += np.bincount(block, terms, _BLOCKS) / np.mean(first**2)
    moved, weight = sums.sum(axis=1)
    without = (moved - sums[0]) / np.maximum(weight - sums[1], 1e-12)
    return lag + moved / max(weight, 1e-12), float(np.std(without) * np.sqrt(_BLOCKS - 1))


def _clear_peak(likeness: Array) -> int | None:
    """The best lag's index, unless it is weak or has a rival, as in a regular swell."""
    from scipy.interpolate import CubicSpline
    from scipy.signal import find_peaks

    between = np.arange(0, len(likeness) - 1, _PEAK_STEP)
    size = np.abs(CubicSpline(np.arange(len(likeness)), likeness)(between))
    peaks, _ = find_peaks(size, _LEAST_LIKENESS)
    if not len(peaks):
        return None
    unexplained = np.maximum(1 - size[peaks] ** 2, 1e-3)
    if np.count_nonzero(unexplained < _CLEARLY_WORSE * unexplained.min()) > 1:
        return None
    return round(float(between[peaks[np.argmin(unexplained)]]))


def _offset(pairs: Sequence[tuple[Array, Array]], witness: str, reach: int) -> Offset | None:
    """Each pair is a signal of the meter's, and one of the navigation's that it follows."""
    likeness = np.mean([_correlations(*pair, reach) for pair in pairs], axis=0)
    best = _clear_peak(np.maximum(likeness, 0))
    if best is None:
        return None
    seconds, sd = _refined(pairs, best - reach)
    return Offset(seconds, max(sd, _LEAST_SD[witness]), witness)


def _by_positions(track: Track, fixes: Fixes) -> Offset | None:
    """The offset that puts the meter's own positions on the navigation's."""
    rows = np.flatnonzero(np.isfinite(track.latitude + track.longitude))
    if len(rows) < _FEWEST_SECONDS:
        return None
    own = select(track, rows[:: len(rows) // 1000 + 1])

    def apart(offset: float) -> float:
        there = fixes.at(own.seconds + offset)
        east = (there[0] - own.longitude + 180) % 360 - 180
        degrees = np.hypot(east * np.cos(np.radians(own.latitude)), there[1] - own.latitude)
        known = degrees[np.isfinite(degrees)]
        return float(np.median(known)) if len(known) > len(degrees) / 4 else np.inf

    best = min(np.arange(-FARTHEST, FARTHEST + 1, 10.0), key=apart)
    best = min(best + np.arange(-10, 10.1, 0.1), key=apart)
    # Two antennas are apart too. Only the same one shows the offset to a fraction of a second.
    is_sharp = apart(best) < min(apart(best - 1), apart(best + 1)) / 3
    return Offset(float(best), _LEAST_SD["positions"], "positions") if is_sharp else None


class _Signals:
    """What the meter and the navigation have recorded, each second of the same stretch of time."""

    def __init__(self, track: Track, fixes: Fixes, feedback: Feedback) -> None:
        middle = np.median(track.seconds)
        track = select(track, np.abs(track.seconds - middle) <= _LONGEST_SPAN / 2)
        start = max(min(track.seconds[0], fixes.seconds[0]), track.seconds[0] - _FARTHEST_SUGGESTED)
        end = min(
            max(track.seconds[-1], fixes.seconds[-1]), track.seconds[-1] + _FARTHEST_SUGGESTED
        )
        self.seconds = track.seconds[0] + np.arange(
            np.floor(start - track.seconds[0]), end - track.seconds[0] + 1
        )
        self._clock = Clock.of(self.seconds, 0)
        self._track = track
        self._own_clock = Clock.of(track.seconds, 0)
        blank = Track(*[self.seconds] * 12)
        self._motion: Motion = motion_of(fixes.on(blank), self._clock, Quiet(feedback))

    def _of_meter(self, values: Array, filter_length: float) -> Array:
        """Filtered at the meter's own rate first, so that no swell aliases."""
        clock = self._own_clock
        smooth = low_pass(clock.spread(values), clock.taps(filter_length))
        return np.interp(
            self.seconds,
            clock.resample(self._track.seconds, np.inf)[clock.slot],
            smooth[clock.slot],
            np.nan,
            np.nan,
        )

    def eotvos(self, platform: Platform) -> list[tuple[Array, Array]]:
        """Gravity's rate of change, and that which the Eötvös effect and the tilt would give."""
        track = self._track
        clock = self._own_clock
        sensed = (
            clock.resample(axis, LONGEST_OUTAGE) for axis in (track.long_mgal, track.cross_mgal)
        )
        felt, expected = dynamics.tilt_parts(self._motion, self._clock, clock, *sensed)
        meter = self._of_meter(track.meter_mgal + felt[clock.slot], _SWELL_FILTER)
        if not felt.any():
            expected = -dynamics.tilt_from_platform(self._motion, self._clock, *platform)
        effect: Array = expected - dynamics.eotvos_from_positions(self._motion)
        # A rate of change brings out the swell that one pass leaves.
        taps = self._clock.taps(_SWELL_FILTER)
        twice = low_pass(meter, taps), low_pass(low_pass(effect, taps), taps)
        return [(rate(twice[0], 1.0), rate(twice[1], 1.0))]

    def accelerations(self) -> list[tuple[Array, Array]]:
        """The platform's two axes, and the ship's accelerations along and across its course."""
        taps = self._clock.taps(_WAVE_FILTER)
        velocity = self._motion.east + 1j * self._motion.north
        course = low_pass(velocity.real, taps) + 1j * low_pass(velocity.imag, taps)
        turned = (rate(velocity.real, 1.0) + 1j * rate(velocity.imag, 1.0)) * np.exp(
            -1j * np.angle(course)
        )
        pairs = []
        for sensed, true in (
            (self._track.long_mgal, turned.real),
            (self._track.cross_mgal, turned.imag),
        ):
            own = self._of_meter(sensed, 0)
            pairs.append((own - low_pass(own, taps), true - low_pass(true, taps)))
        return pairs


def _by_accelerometers(pairs: list[tuple[Array, Array]]) -> Offset | None:
    """Their signs aren't known, so each axis takes the one with which it fits best."""
    signed = []
    for sensed, true in pairs:
        likeness = _correlations(sensed, true, FARTHEST)
        if (best := _clear_peak(likeness)) is not None:
            signed.append((sensed, np.sign(likeness[best]) * true))
    return _offset(signed, "the accelerometers", FARTHEST) if signed else None


def _warn_if_far_off(pairs: list[tuple[Array, Array]], given: float, feedback: Feedback) -> bool:
    """Whether the navigation has turns that the meter should have felt at about that time."""
    ((meter, effect),) = pairs
    during = effect[np.isfinite(meter + effect)]
    near = _correlations(meter, effect, FARTHEST).max()
    if not len(during) or np.sqrt(np.mean(during**2)) < _TURNS or near > _UNLIKE:
        return False
    far = _offset(pairs, "the Eötvös effect", min(_FARTHEST_SUGGESTED, len(meter) - 1))
    cure = "Check that both are from this cruise and in UTC, and set CLOCK_OFFSET."
    if far:
        cure = f"It does with CLOCK_OFFSET={given + far.seconds:.0f}. Set that, if it can be right."
    feedback.warn(
        "The meter's gravity doesn't follow the navigation's turns, so the Eötvös correction may "
        f"be wrong by tens of mGal. {cure}"
    )
    return True


def _better(by_gravity: Offset | None, other: Offset | None) -> Offset | None:
    """Where they disagree, it is gravity's own timing that matters."""
    if not (by_gravity and other):
        return by_gravity or other
    agree = abs(by_gravity.seconds - other.seconds) < 3 * np.hypot(by_gravity.sd, other.sd)
    return other if agree and other.sd < by_gravity.sd else by_gravity


def find_offset(
    track: Track, fixes: Fixes, given: float, platform: Platform, feedback: Feedback
) -> Offset | None:
    """What is left to add to the track's times, which have `given` added already."""
    found = _by_positions(track, fixes)
    if found:
        return found
    signals = _Signals(track, fixes, feedback)
    check_cancelled(feedback)
    eotvos = signals.eotvos(platform)
    by_gravity = _offset(eotvos, "the Eötvös effect", FARTHEST)
    check_cancelled(feedback)
    found = _better(by_gravity, _by_accelerometers(signals.accelerations()))
    if not found and not _warn_if_far_off(eotvos, given, feedback):
        assume(
            feedback, "The meter's clock agrees with the navigation's. The data can't check that."
        )
    return found


def synchronised(
    track: Track, fixes: Fixes, given: float, platform: Platform, feedback: Feedback
) -> tuple[Track, float]:
    """The track on the navigation's clock, and all that has been added to the meter's."""
    found = find_offset(track, fixes, given, platform, feedback)
    if found is None:
        return track, given
    figures = f"{given + found.seconds:+.1f} ± {found.sd:.1f} s, by {found.witness}"
    if abs(found.seconds) <= max(_SURE * found.sd, 0.5):
        assume(feedback, f"The meter's clock needs {given:+g} s. The data give {figures}.")
        return track, given
    if given:
        feedback.warn(
            f"CLOCK_OFFSET is {given:g} s, and was used, but the data give {figures}. In a turn, "
            "each second is about 1 mGal. Set it to 0 to have it found."
        )
        return track, given
    # Clocks are usually whole seconds apart.
    is_whole = abs(found.seconds - round(found.seconds)) <= found.sd
    offset = round(found.seconds, 0 if is_whole else 1)
    feedback.warn(
        f"The meter's clock differs from the navigation's, so {offset:+g} s was added to it. The "
        f"data give {figures}. To confirm that, set CLOCK_OFFSET={offset:g}."
    )
    return replace(track, seconds=track.seconds + offset), offset
