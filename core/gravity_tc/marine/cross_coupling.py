"""Fitting the gains of the cross-coupling monitors, by LaCoste's curvature method."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..common.arrays import Array
from ..common.compat import zip_equal
from ..common.errors import InputError, listing
from ..common.feedback import Feedback
from ..instruments.at1m import MONITORS
from .filtering import low_pass
from .lines import Lines

# These are empirical.
_STRIDES_IN_FILTER = 8
_FEWEST_CURVATURES = 40
_MOST_INFLATION = 20.0  # of a gain's variance, because other monitors are like its own
_SAME_HEADING = 0.97  # mean resultant length of the courses: within about 15°

_CURVATURES_FOR_EACH_INDEPENDENT = 3  # neighbouring ones share their three samples
# A monitor whose curvature is only rounding error doesn't vary.
_ROUNDING_SHARE = 1e-9  # of the largest monitor's
_ROUNDING_FLOOR = 1e-15
_LOADING = 1e-10  # keeps two equal monitors from making the fit singular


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


def fit_gains(
    anomaly: Array, monitors: Sequence[Array], lines: Lines, taps: Array, feedback: Feedback
) -> tuple[Array, Array]:
    """The gains that leave the filtered anomaly smoothest along the lines, and their errors.

    Geology is much smoother than the sea state, so its curvature is only a little noise in the fit.
    """
    curvatures = _curvatures([anomaly, *monitors], lines.number, taps)
    of_anomaly = curvatures[0]
    of_monitors = curvatures[1:]
    sizes = np.linalg.norm(of_monitors, axis=1)
    varies = sizes > max(_ROUNDING_SHARE * sizes.max(), _ROUNDING_FLOOR)
    sizes = sizes[varies]

    # With columns of length 1, the covariance's diagonal is each gain's variance inflation.
    design = (of_monitors[varies] / sizes[:, None]).T
    covariance = np.linalg.inv(design.T @ design + _LOADING * np.eye(len(sizes)))
    inflation = np.diag(covariance)
    scaled_gains = -covariance @ design.T @ of_anomaly
    residuals = of_anomaly + design @ scaled_gains
    noise_variance = _CURVATURES_FOR_EACH_INDEPENDENT * np.mean(residuals**2)

    gains = np.zeros(len(MONITORS))
    gains[varies] = scaled_gains / sizes
    sd = np.zeros(len(MONITORS))
    sd[varies] = np.sqrt(noise_variance * inflation) / sizes

    _warn_of_weak_gains(varies, inflation, lines, feedback)
    fitted = [
        f"{name} {gain:.4g} ± {error:.2g}" for name, gain, error in zip_equal(MONITORS, gains, sd)
    ]
    feedback.info(f"Cross-coupling gains: {listing(fitted)}.")
    return gains, sd
