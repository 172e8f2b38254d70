"""A track's points in the order sailed, its stops and gaps, and its straight lines."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...common.arrays import Array, run_starts

_GAP = 5.0  # times the usual step between values
_NEARBY_STEPS = 15
_NO_OUTAGE = 0.9  # the share of the steps
# The sizes below are empirical.
_STOP_ROWS = 10  # on each side; the ship has stopped if it gets nowhere in these
_STOP_DISTANCE = 20.0  # m
_STOP_SHARE = 0.1  # of the usual progress
_COURSE_LENGTH = 150.0  # m; over less, the course is mostly the ship's yaw and the fixes' error
_TURN = math.cos(math.radians(30))
_SHORT_LINE = 3000.0  # m; a shorter piece may be only a part of a turn
_SHORT_SHARE = 0.1  # of the usual line's length


def _usual(lengths: Array) -> float:
    """Half of the total is in lengths up to this."""
    ordered = np.sort(lengths)
    total = np.cumsum(ordered)
    return float(ordered[np.searchsorted(total, total[-1] / 2)])


def _usual_step(lengths: Array) -> float:
    """Of uneven steps, a crossing more often lies in a long one. But outages don't count."""
    return min(_usual(lengths), float(np.sort(lengths)[int(_NO_OUTAGE * (len(lengths) - 1))]))


@dataclass(frozen=True)
class Path:
    """Points that have a position. Each run, such as a line or a cruise, is a path of its own."""

    place: Array  # x + iy, in metres
    run: Array  # in rising order
    value: Array

    @cached_property
    def starts(self) -> Array:
        return run_starts(self.run)

    @cached_property
    def distance(self) -> Array:
        """Along the path. It grows by a metre between runs, so that it never repeats."""
        return np.cumsum(np.where(self.starts, 1, np.abs(np.diff(self.place, prepend=0))))

    @cached_property
    def is_stopped(self) -> Array:
        rows = np.arange(len(self.run))
        before = np.maximum(rows - _STOP_ROWS, np.searchsorted(self.run, self.run))
        after = np.minimum(rows + _STOP_ROWS, np.searchsorted(self.run, self.run, "right") - 1)
        progress = np.abs(self.place[after] - self.place[before])
        is_slow = progress < min(_STOP_DISTANCE, _STOP_SHARE * _usual(progress))
        is_slow &= after - before >= _STOP_ROWS
        is_stopped = is_slow.copy()
        for inner in (before, after):  # a stop's first and last rows look out beyond it
            is_stopped |= is_slow[inner] & (np.abs(self.place - self.place[inner]) < _STOP_DISTANCE)
        return np.asarray(is_stopped)

    @cached_property
    def valued(self) -> Array:
        return np.flatnonzero(np.isfinite(self.value))

    @cached_property
    def gaps(self) -> Array:
        """The metres from each value to the next; infinite from one run to another."""
        is_joined = np.diff(self.run[self.valued]) == 0
        return np.where(is_joined, np.diff(self.distance[self.valued]), np.inf)

    def usual_limits(self) -> Array:
        """For each of `gaps`, the longest that is no break in the data, by the steps round it."""
        from scipy.ndimage import median_filter

        limits = np.zeros(len(self.gaps))
        is_step = np.isfinite(self.gaps) & (self.gaps > 0) & ~self.is_stopped[self.valued[1:]]
        steps = np.flatnonzero(is_step)
        for own in np.split(steps, np.flatnonzero(np.diff(self.run[self.valued[steps]])) + 1):
            if len(own):
                nearby = median_filter(
                    self.gaps[own], min(_NEARBY_STEPS, len(own) | 1), mode="mirror"
                )
                limits[own] = _GAP * np.maximum(nearby, _usual_step(self.gaps[own]))
        return limits

    def _turns(self, rows: Array) -> list[int]:
        """The rows of one run where the course leaves that of the line so far."""
        marks = rows[run_starts(self.distance[rows] // _COURSE_LENGTH)]
        places = self.place[marks].tolist()
        turns = []
        origin = places[0]
        for number in range(1, len(places) - 1):
            so_far = places[number] - origin
            step = places[number + 1] - places[number]
            if (step * so_far.conjugate()).real < _TURN * abs(step) * abs(so_far):
                turns.append(int(marks[number]))
                origin = places[number]
        return turns

    def lines(self) -> Array:
        """Each point's straight line, from 0. A turn goes with the line before it."""
        starts = self.starts.copy()
        for rows in np.split(np.arange(len(starts)), np.flatnonzero(self.starts)[1:]):
            moving = rows[~self.is_stopped[rows]]
            if len(moving):
                starts[self._turns(moving)] = True
        first = np.flatnonzero(starts)
        lengths = np.diff(self.distance[np.append(first, -1)])
        is_short = lengths < min(_SHORT_LINE, _SHORT_SHARE * _usual(lengths))
        starts[first[is_short]] = False
        return np.cumsum(starts | self.starts) - 1
