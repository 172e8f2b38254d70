"""Fitting the gains of the cross-coupling monitors and the tilt, by LaCoste's curvature method."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..common.arrays import Array
from ..common.compat import zip_equal
from ..common.errors import InputError, listing
from ..common.feedback import Feedback
from ..common.record import assume
from ..instruments.at1m import MONITORS
from .filtering import low_pass
from .lines import FLAGS, Lines

# These are empirical.
_STRIDES_IN_FILTER = 8
_FEWEST_CURVATURES = 40
_MOST_INFLATION = 20.0  # of a gain's variance, because other monitors are like its own
_LOOSEST_TILT_GAIN = 0.15  # a gain that is less certain is no better than 1
_POSSIBLE_TILT_GAINS = (0.0, 3.0)
_SAME_HEADING = 0.97  # mean resultant length of the courses: within about 15°

_CURVATURES_FOR_EACH_INDEPENDENT = 3  # neighbouring ones share their three samples
# A monitor whose curvature is only rounding error doesn't vary.
_ROUNDING_SHARE = 1e-9  # of the largest monitor's
_ROUNDING_FLOOR = 1e-15
_LOADING = 1e-10  # keeps two equal monitors from making the fit singular


class Gains(NamedTuple):
    """Each with its standard deviation, which is NaN unless it was fitted."""

    monitors: dict[str, tuple[float, float]]
    tilt: tuple[float, float]

    @classmethod
    def given(cls, monitors: Sequence[float], tilt: float) -> Gains:
        by_name = {name: (float(gain), np.nan) for name, gain in zip_equal(MONITORS, monitors)}
        return cls(by_name, (tilt, np.nan))


class _Fit(NamedTuple):
    """A value for each signal."""

    gains: Array
    sd: Array
    varies: Array
    inflation: Array  # for those that vary


def _curvatures(signals: Sequence[Array], line: Array, taps: Array) -> Array:
    """Second differences of the filtered signals along the lines: a row for each signal."""
    stride = max(len(taps) // _STRIDES_IN_FILTER, 1)
    line = line[::stride]
    on_one_line = (line[1:-1] > 0) & (line[:-2] == line[2:])
    curvatures = np.array(
        [np.diff(low_pass(signal, taps)[::stride], 2)[on_one_line] for signal in signals]
    )
    curvatures = curvatures[:, np.isfinite(curvatures).all(axis=0)]
    if curvatures.shape[1] < _FEWEST_CURVATURES:
        raise InputError(
            "There is too little straight track to fit the cross-coupling gains. Give at least "
            f"{_FEWEST_CURVATURES // _STRIDES_IN_FILTER} filter lengths of it, or give the gains."
        )
    return curvatures


def _has_one_heading(lines: Lines) -> bool:
    courses = np.radians(lines.course[(lines.number > 0) & np.isfinite(lines.course)])
    return bool(abs(np.exp(1j * courses).mean()) > _SAME_HEADING)


def _warn_of_weak_gains(varies: Array, inflation: Array, lines: Lines, feedback: Feedback) -> None:
    names = np.array(MONITORS)
    if not varies.all():
        feedback.warn(
            f"The monitor {listing(names[~varies])} never varies, so its gain is left at 0."
        )
    alike = names[varies][inflation > _MOST_INFLATION]
    if len(alike):
        feedback.warn(
            f"The lines' headings can't separate the cross-coupling gains of {listing(alike)}, "
            "whose monitors move together. The gains suit this cruise only: add lines in other "
            "directions."
        )
    elif _has_one_heading(lines):
        feedback.warn(
            "Every line has the same heading, so the cross-coupling gains are uncertain. Add "
            "lines in other directions."
        )


def _fit(of_anomaly: Array, of_signals: Array) -> _Fit:
    """The gains with which the signals' curvatures best cancel the anomaly's."""
    sizes = np.linalg.norm(of_signals, axis=1)
    varies = sizes > max(_ROUNDING_SHARE * sizes.max(), _ROUNDING_FLOOR)
    sizes = sizes[varies]

    # With columns of length 1, the covariance's diagonal is each gain's variance inflation.
    design = (of_signals[varies] / sizes[:, None]).T
    covariance = np.linalg.inv(design.T @ design + _LOADING * np.eye(len(sizes)))
    inflation = np.diag(covariance)
    scaled_gains = -covariance @ design.T @ of_anomaly
    residuals = of_anomaly + design @ scaled_gains
    noise_variance = _CURVATURES_FOR_EACH_INDEPENDENT * np.mean(residuals**2)

    gains = np.zeros(len(varies))
    gains[varies] = scaled_gains / sizes
    sd = np.zeros(len(varies))
    sd[varies] = np.sqrt(noise_variance * inflation) / sizes
    return _Fit(gains, sd, varies, inflation)


def _tilt_gain(
    signals: Sequence[Array], lines: Lines, taps: Array, feedback: Feedback
) -> tuple[float, float]:
    """The tilt is the last signal. It is large only in and after turns, so those are used too."""
    under_way = (lines.number > 0) | (FLAGS == "turn")[lines.flag]
    curvatures = _curvatures(signals, under_way.astype(int), taps)
    fit = _fit(curvatures[0], curvatures[1:])
    gain, sd = float(fit.gains[-1]), float(fit.sd[-1])
    if not fit.varies[-1]:
        return 1.0, np.nan
    if sd > _LOOSEST_TILT_GAIN:
        assume(feedback, f"The tilt's gain is 1. The track gives only {gain:.2g} ± {sd:.2g}.")
        return 1.0, np.nan
    lowest, highest = _POSSIBLE_TILT_GAINS
    if not lowest < gain < highest:
        feedback.warn(
            f"The tilt's gain fits as {gain:.2f} ± {sd:.2f}, which no platform has, so 1 was used. "
            "Check the accelerometers' calibration and the clock, or choose another TILT."
        )
        return 1.0, np.nan
    feedback.info(f"The tilt's gain: {gain:.3f} ± {sd:.3f}.")
    return gain, sd


def fit_gains(
    anomaly: Array,
    monitors: Sequence[Array],
    tilt: Array,
    lines: Lines,
    taps: Array,
    feedback: Feedback,
) -> Gains:
    """The gains that leave the filtered anomaly smoothest. It doesn't include the tilt.

    Geology is much smoother than the sea state, so its curvature is only a little noise in the fit.
    """
    of_anomaly, *of_monitors, of_tilt = _curvatures([anomaly, *monitors, tilt], lines.number, taps)
    tilt_gain = _tilt_gain([anomaly, *monitors, tilt], lines, taps, feedback)
    fit = _fit(of_anomaly + tilt_gain[0] * of_tilt, np.array(of_monitors))
    _warn_of_weak_gains(fit.varies, fit.inflation, lines, feedback)
    by_name = dict(zip_equal(MONITORS, zip_equal(fit.gains.tolist(), fit.sd.tolist())))
    fitted = [f"{name} {gain:.4g} ± {sd:.2g}" for name, (gain, sd) in by_name.items()]
    feedback.info(f"Cross-coupling gains: {listing(fitted)}.")
    return Gains(by_name, tilt_gain)
