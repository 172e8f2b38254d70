"""Splitting a track into survey lines."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..common.arrays import Array
from .filtering import Clock, low_pass, near
from .navigation import KNOT, Motion, rate, unwrapped

FLAGS = np.array(["", "turn", "stopped", "edge", "no navigation"], dtype=object)
_GOOD, _TURN, _STOPPED, _EDGE, _NO_NAVIGATION = range(len(FLAGS))
_COURSE_FILTER = 90.0  # s; a ship yaws in the waves
_SLOWEST = 0.5 * KNOT


class Lines(NamedTuple):
    """One value for each slot of the clock."""

    flag: Array  # an index into FLAGS
    number: Array  # from 1, with 0 off the lines
    course: Array  # smoothed, in degrees


def _numbered(is_good: Array, step: float, shortest: float) -> Array:
    """Number the stretches of good slots that last at least `shortest` seconds."""
    starts_stretch = is_good & np.diff(is_good, prepend=False)
    stretch = np.where(is_good, np.cumsum(starts_stretch), 0)
    is_line = np.bincount(stretch) * step >= shortest
    is_line[0] = False
    line_of_stretch = np.where(is_line, np.cumsum(is_line), 0)
    return line_of_stretch[stretch]


def split_lines(
    motion: Motion, clock: Clock, filtered: Array, *, reach: int, turn_rate: float, shortest: float
) -> Lines:
    """A turn is faster than `turn_rate`, in degrees a minute.

    It spoils the `filtered` anomaly for `reach` slots on either side.
    """
    taps = clock.taps(_COURSE_FILTER)
    east = low_pass(motion.east, taps)
    north = low_pass(motion.north, taps)
    course = np.degrees(np.arctan2(east, north))
    is_stopped = np.hypot(east, north) < _SLOWEST
    is_turning = np.abs(rate(unwrapped(course), clock.step)) * 60 > turn_rate

    # A later cause replaces an earlier one.
    flag = np.full(len(course), _GOOD, dtype=np.int8)
    flag[near(is_turning | is_stopped, reach)] = _TURN
    flag[is_stopped] = _STOPPED
    flag[np.isnan(filtered)] = _EDGE
    flag[np.isnan(motion.latitude)] = _NO_NAVIGATION

    with np.errstate(invalid="ignore"):  # NumPy 1.20 warns of the remainder of NaN
        course %= 360
    return Lines(flag, _numbered(flag == _GOOD, clock.step, shortest), course)
