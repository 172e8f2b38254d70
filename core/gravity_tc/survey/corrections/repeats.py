"""The repeated stations, as evidence of which tide is right.

A small adjustment, with a value for each station and a straight drift for each day, leaves
residuals. A wrong tide makes them larger.
"""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...common.arrays import Array, numbered, run_starts
from ...common.constants import LINEAR_FREE_AIR_GRADIENT
from ...instruments.readings import Readings
from ...tables.names import station_keys
from ...tables.times import seconds
from ..identity.meters import meter_names

# Evidence is the natural logarithm of the odds.
LIKELY = np.log(10)  # enough to choose between two tides, when one must be wrong
CLEAR = np.log(1000)  # enough to doubt a survey that nothing else speaks against

# The sizes below are empirical.
_NOISE = 0.003  # mGal; a better fit than this is luck
_MOST_LEFT = 0.6  # of the squared residuals; a smaller gain can be ocean loading or temperature
_LONGEST_VISIT = 1.0  # hours; a longer stay counts as several visits
_REST = 6.0  # hours without a reading end a day
_LONGEST_DAY = 18.0  # hours
_SCALE_RANGE = 20.0  # mGal; over less, meters' scales agree well enough
_MOST_VISITS = 400  # the first so many are enough, and keep a large survey quick
_LEAST_CURVE = 1e-4  # hours squared; less is rounding
_NEGLIGIBLE = 1e-8


class _Visits(NamedTuple):
    row: Array  # of the reading that stands for the visit; in order of day and time
    day: Array
    hours: Array


def _cut(starts: Array, hours: Array, longest: float) -> Array:
    """`starts`, and a further start wherever a run has lasted for `longest`."""
    elapsed = hours - hours[starts][np.cumsum(starts) - 1]
    return np.asarray(starts | run_starts(elapsed // longest))


def _indicators(labels: Array) -> Array:
    """A column of ones and zeros for each label."""
    return np.asarray(labels[:, None] == np.unique(labels), dtype=float)


class Repeats:
    """Compares tides. Each is given for the readings in `rows`, in mGal."""

    def __init__(self, readings: Readings, longitude: Array, latitude: Array) -> None:
        self._readings = readings
        self._position = (np.nan_to_num(longitude), np.nan_to_num(latitude))

    @cached_property
    def station(self) -> Array:
        """A number for each reading's station. One name at two places is two stations."""
        return numbered(station_keys(self._readings.station), *self._position)

    @cached_property
    def meter(self) -> Array:
        return meter_names(self._readings)

    @cached_property
    def _visits(self) -> _Visits:
        readings = self._readings
        order = np.lexsort((readings.time_utc, self.meter))
        hours = seconds(readings.time_utc[order]) / 3600
        gap = np.diff(hours, prepend=hours[0])
        new_day = run_starts(self.meter[order]) | (gap > _REST) | (readings.tare[order] == 1)
        new_day = _cut(new_day, hours, _LONGEST_DAY)
        day = np.cumsum(new_day)
        visit = np.cumsum(_cut(new_day | run_starts(self.station[order]), hours, _LONGEST_VISIT))

        # The median reading stands for a visit, so that a stray one does no harm.
        usable = np.flatnonzero(readings.use[order] != 0)
        usable = usable[np.lexsort((readings.gravity_mgal[order][usable], visit[usable]))]
        _, first, counts = np.unique(visit[usable], return_index=True, return_counts=True)
        chosen = usable[first + counts // 2]

        station = self.station[order][chosen]
        chosen = chosen[np.bincount(station)[station] > 1]
        chosen = np.sort(chosen[np.argsort(hours[chosen], kind="stable")[:_MOST_VISITS]])
        return _Visits(order[chosen], day[chosen], hours[chosen])

    @property
    def rows(self) -> Array:
        return self._visits.row

    @cached_property
    def _without_tide(self) -> Array:
        readings = self._readings
        gravity = (readings.gravity_mgal - readings.tide_mgal)[self.rows]
        height = readings.instrument_height_m[self.rows]
        if np.isfinite(height).all():
            gravity = gravity - readings.height_mgal[self.rows] + LINEAR_FREE_AIR_GRADIENT * height
        return np.asarray(gravity)

    @cached_property
    def _hours_from_midday(self) -> Array:
        days = _indicators(self._visits.day)
        return np.asarray(self._visits.hours - days @ (self._visits.hours @ days / days.sum(0)))

    @cached_property
    def _checks(self) -> Array:
        """Orthonormal rows: the sums of visits that would be 0 if nothing were wrong."""
        if not len(self.rows):
            return np.zeros((0, 0))
        stations = _indicators(self.station[self.rows])
        days = _indicators(self._visits.day)
        design = np.hstack([stations, days, days * self._hours_from_midday[:, None]])
        meters = _indicators(self.meter[self.rows])
        if meters.shape[1] > 1:
            solution = np.linalg.lstsq(design, self._without_tide, rcond=_NEGLIGIBLE)[0]
            gravity = stations @ solution[: stations.shape[1]]
            if np.ptp(gravity) > _SCALE_RANGE:
                scaled = (gravity - gravity.mean()) / np.ptp(gravity)
                design = np.hstack([design, meters * scaled[:, None]])
        directions, sizes, _ = np.linalg.svd(design)
        rank = int((sizes > _NEGLIGIBLE * sizes[0]).sum())
        return np.asarray(directions[:, rank:].T)

    def _residuals(self, tide: Array) -> Array:
        return np.asarray(self._checks @ (self._without_tide + np.nan_to_num(tide)))

    def _squares(self, tide: Array) -> float:
        return float(np.sum(self._residuals(tide) ** 2 + _NOISE**2))

    def scatter(self, tide: Array) -> float:
        """The standard deviation of one visit, in mGal."""
        return float(np.sqrt(np.mean(self._residuals(tide) ** 2)))

    def evidence(self, tide: Array, rival: Array) -> float:
        """For the rival, or if negative against it. It is 0 where the repeats can't tell."""
        freedom = len(self._checks)
        if not freedom:
            return 0.0
        return float(freedom / 2 * np.log(self._squares(tide) / self._squares(rival)))

    def _gain_from_one_fault(self, tide: Array) -> float:
        """The most that one blunder, one tare or a curved drift takes off the squares."""
        blunders = self._checks
        tares = np.cumsum(self._checks, axis=1)
        curve = self._checks @ self._hours_from_midday[:, None] ** 2
        faults = np.hstack([blunders, tares, curve])
        sizes = np.sum(faults**2, axis=0)
        gains = (self._residuals(tide) @ faults) ** 2 / np.maximum(sizes, _NEGLIGIBLE)
        return float(gains.max())

    def _variance_with_curves(self, tide: Array) -> float:
        """Of one visit, if each day's drift may curve. Infinite if too few checks are left."""
        days = _indicators(self._visits.day)
        curves = self._checks @ (days * self._hours_from_midday[:, None] ** 2)
        directions, sizes, _ = np.linalg.svd(curves, full_matrices=False)
        directions = directions[:, sizes > _LEAST_CURVE]
        freedom = len(self._checks) - directions.shape[1]
        if freedom < 2:
            return np.inf
        residuals = self._residuals(tide)
        left = residuals - directions @ (residuals @ directions)
        return float(left @ left / freedom + _NOISE**2)

    def clearly_prefer(self, tide: Array, rival: Array) -> bool:
        """Whether the rival fits much better, and explains more than an everyday fault would."""
        if self.evidence(tide, rival) < CLEAR:
            return False
        before = self._squares(tide)
        after = self._squares(rival)
        if self._variance_with_curves(tide) < _MOST_LEFT * after / len(self._checks):
            return False
        luck = len(self._checks) * _NOISE**2
        return after < min(_MOST_LEFT * before, before - self._gain_from_one_fault(tide) + luck)

    def swapped(self, tide: Array, rival: Array, rows: Array) -> tuple[Array, Array]:
        """From two tides for every reading: the first, and the same with the rival's in `rows`."""
        return tide[self.rows], np.where(
            np.isin(self.rows, rows), rival[self.rows], tide[self.rows]
        )
