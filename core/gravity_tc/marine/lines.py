"""Splitting a track into survey lines."""

from __future__ import annotations

import numpy as np

from ..common.arrays import Array
from .filtering import Clock, low_pass, near
from .navigation import KNOT, Motion, rate, unwrapped

FLAGS = np.array(["", "turn", "stopped", "edge", "no navigation"], dtype=object)
_COURSE_FILTER = 90.0  # s; a ship yaws in the waves
_SLOWEST = 0.5 * KNOT


def split_lines(
    motion: Motion, clock: Clock, filtered: Array, reach: int, turn_rate: float, shortest: float
) -> tuple[Array, Array, Array]:
    """Each slot's index into FLAGS, its line (0 for none) and the smoothed course in degrees.

    A turn spoils the filtered values for `reach` slots on either side. `turn_rate` is in °/min.
    """
    east, north = (
        low_pass(speed, clock.taps(_COURSE_FILTER)) for speed in (motion.east, motion.north)
    )
    course, stopped = np.degrees(np.arctan2(east, north)), np.hypot(east, north) < _SLOWEST
    turning = np.abs(rate(unwrapped(course), clock.step)) * 60 > turn_rate
    causes = [
        np.isnan(motion.latitude),
        np.isnan(filtered),
        stopped,
        near(turning | stopped, reach),
    ]
    flag = np.select(causes, [4, 3, 2, 1]).astype(np.int8)
    good = flag == 0
    stretch = np.cumsum(np.diff(good, prepend=False) & good) * good
    is_line = np.bincount(stretch) * clock.step >= shortest
    is_line[0] = False
    with np.errstate(invalid="ignore"):  # NumPy 1.20 warns of the remainder of NaN
        return flag, (np.cumsum(is_line) * is_line)[stretch], course % 360
