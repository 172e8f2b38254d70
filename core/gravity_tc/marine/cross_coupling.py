"""Fitting the gains of the cross-coupling monitors, by LaCoste's curvature method."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..common.arrays import Array
from ..common.errors import InputError, listing
from ..common.feedback import Feedback
from ..instruments.at1m import MONITORS
from .filtering import low_pass

_STRIDES_IN_FILTER = 8
_FEWEST_CURVATURES = 40
_MOST_INFLATION = 20.0  # of a gain's variance, by the other monitors' likeness to its own
_SAME_HEADING = 0.97  # mean resultant length of the courses: within about 15°


def fit_gains(
    anomaly: Array,
    monitors: Sequence[Array],
    line: Array,
    course: Array,
    taps: Array,
    feedback: Feedback,
) -> tuple[Array, Array]:
    """The gains that leave the filtered anomaly smoothest along the lines, and their errors.

    Geology is smooth next to the sea state, so its curvature is only a little noise in the fit.
    """
    stride = max(len(taps) // _STRIDES_IN_FILTER, 1)
    own = line[::stride]
    whole = (own[1:-1] > 0) & (own[:-2] == own[2:])
    curves = np.array(
        [np.diff(low_pass(values, taps)[::stride], 2)[whole] for values in (anomaly, *monitors)]
    )
    curves = curves[:, np.isfinite(curves).all(axis=0)]
    if curves.shape[1] < _FEWEST_CURVATURES:
        raise InputError(
            "There is too little straight track to fit the cross-coupling gains. Give at least "
            f"{_FEWEST_CURVATURES // _STRIDES_IN_FILTER} filter lengths of it, or give the gains."
        )
    sizes = np.linalg.norm(curves[1:], axis=1)
    moving = sizes > 1e-9 * max(sizes.max(), 1e-6)
    design = (curves[1:][moving] / sizes[moving, None]).T
    covariance = np.linalg.inv(design.T @ design + 1e-10 * np.eye(moving.sum()))
    fitted = -covariance @ design.T @ curves[0]
    # Neighbouring curvatures share their samples, so about one in three is independent.
    noise = 3 * np.mean((curves[0] + design @ fitted) ** 2)
    gains, sd, inflation = np.zeros((3, len(MONITORS)))
    gains[moving], inflation[moving] = fitted / sizes[moving], np.diag(covariance)
    sd[moving] = np.sqrt(noise * inflation[moving]) / sizes[moving]

    names, courses = np.array(MONITORS), np.radians(course[(line > 0) & np.isfinite(course)])
    if not moving.all():
        feedback.warn(
            f"The monitor {listing(names[~moving])} never varies, so its gain is left at 0."
        )
    if (alike := inflation > _MOST_INFLATION).any():
        feedback.warn(
            "The lines' headings can't separate the cross-coupling gains of "
            f"{listing(names[alike])}, whose monitors move together. The gains suit this cruise "
            "only: add lines in other directions."
        )
    elif abs(np.exp(1j * courses).mean()) > _SAME_HEADING:
        feedback.warn(
            "Every line has the same heading, which can't separate the cross-coupling gains with "
            "any confidence. Add lines in other directions."
        )
    return gains, sd
