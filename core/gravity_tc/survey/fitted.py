"""A network's solution, read in terms of loops, links and readings."""

from __future__ import annotations

import numpy as np

from ..common.arrays import Array
from ..common.compat import zip_equal
from ..instruments.readings import Readings
from ..tables.times import seconds
from .adjusted import DOUBTFUL, REJECTED, UNTIED, USED, Links, LoopFit, ReadingFit
from .corrections.applied import mid_times
from .solving.least_squares import Solution
from .solving.network_model import NetworkModel
from .solving.occupations import HOUR, Grouped

_CURVE_POINTS = 25  # enough to draw a cubic
_LEAST_CHECKED = 0.01  # redundancy; with less, a residual says next to nothing
_REASONS = {
    REJECTED: "blunder: the occupation disagrees with the network",
    DOUBTFUL: "near a blunder or tare that can't be placed",
    UNTIED: "no chain of readings joins it to a tie",
}


def _times(moments: Array) -> Array:
    return np.round(moments).astype("datetime64[s]")


def row_of_reading(grouped: Grouped, modelled: Array) -> Array:
    """Each reading's row in the model, or -1. `modelled` lists the occupations that are in it."""
    # The extra last entry serves the readings whose occupation is -1.
    row_of_occupation = np.full(len(grouped.occupations) + 1, -1)
    row_of_occupation[modelled] = np.arange(len(modelled))
    return np.asarray(row_of_occupation[grouped.occupation_of_reading])


class Fitted:
    """A row is one of the model's occupations, and `moments` are seconds since 1970."""

    def __init__(
        self, model: NetworkModel, solution: Solution, station_names: Array, grouped: Grouped
    ) -> None:
        self.model = model
        self.solution = solution
        self.parameters = model.split(solution.parameters)
        self.parameter_sd = model.split(solution.parameter_variance**0.5)
        self.loop_names = grouped.loop_name[model.loops]
        self.names = station_names[model.occupations.station]
        self.moments = model.occupations.seconds
        self.residual = solution.residual[: model.count]
        self.is_checked = solution.redundancy[: model.count] > _LEAST_CHECKED

        self.status = np.full(model.count, USED, dtype=object)
        self.status[model.doubt[: model.count] > 0] = DOUBTFUL
        self.status[model.rejected[: model.count]] = REJECTED

        steps = np.zeros(model.count)
        steps[model.tares] = self.parameters.tares
        total = np.cumsum(steps)
        first_of_loop = np.searchsorted(model.loop, model.loop)
        self._tares_in_loop = total - total[first_of_loop]

    def drift(self, rows: Array, moments: Array) -> Array:
        """At times during the given occupations, tares included."""
        loop = self.model.loop[rows]
        terms = self.model.drift_shapes_at(loop, moments) * self.parameters.drifts[loop].T
        return np.asarray(terms.sum(axis=0) + self._tares_in_loop[rows])

    def describe(self, row: int) -> str:
        meter = self.model.meters[self.model.meter[row]]
        return f"{self.names[row]} ({meter}, {_times(self.moments[row])}Z)"

    def tares(self) -> list[str]:
        rows = np.flatnonzero(self.model.tares)
        return [
            f"{size:+.3f} ± {sd:.3f} mGal before {self.describe(row)}"
            for row, size, sd in zip_equal(rows, self.parameters.tares, self.parameter_sd.tares)
        ]

    def _drift_curve(self, rows: Array) -> tuple[Array, Array]:
        """Times and mGal along a loop. A point one second before each tare draws it as a step."""
        moments = self.moments[rows]
        even = np.linspace(moments[0], moments[-1], _CURVE_POINTS)
        at_tares = moments[self.model.tares[rows]]
        along = np.unique(np.concatenate([even, at_tares - 1, at_tares]))
        latest = np.maximum(np.searchsorted(moments, along, "right") - 1, 0)
        return _times(along), self.drift(rows[latest], along)

    def loops(self) -> list[LoopFit]:
        model = self.model
        is_measured = model.drift_is_measured
        fits = []
        for loop, rows in enumerate(model.loop_rows()):
            rate = rate_sd = np.nan
            if model.degree > 0 and len(rows) > 1:
                # The higher terms vanish at both ends, so the linear one is the whole change.
                per_hour = HOUR / model.loop_seconds[loop]
                rate = self.parameters.drifts[loop, 0] * per_hour
                rate_sd = self.parameter_sd.drifts[loop, 0] * per_hour
            fit = LoopFit(
                name=self.loop_names[loop],
                drift_mgal_h=rate,
                drift_sd_mgal_h=rate_sd,
                is_measured=bool(is_measured[loop]),
                curve=self._drift_curve(rows),
                times=_times(self.moments[rows]),
                observed_mgal=self.drift(rows, self.moments[rows]) + self.residual[rows],
                residual_mgal=self.residual[rows],
                status=self.status[rows],
                is_checked=self.is_checked[rows],
                station=self.names[rows],
            )
            fits.append(fit)
        return fits

    def links(self) -> Links:
        model = self.model
        kept = np.flatnonzero(self.status != REJECTED)
        same_loop = np.diff(model.loop[kept]) == 0
        new_station = np.diff(model.station[kept]) != 0
        start = kept[:-1][same_loop & new_station]
        end = kept[1:][same_loop & new_station]
        gravity = self.solution.gravity[model.station]
        adjusted = gravity[end] - gravity[start]
        residual = self.residual[end] - self.residual[start]
        return Links(
            from_station=self.names[start],
            to_station=self.names[end],
            meter=model.meters[model.meter[end]],
            loop=self.loop_names[model.loop[end]],
            time_utc=_times(self.moments[end]),
            observed_mgal=adjusted + residual,
            adjusted_mgal=adjusted,
            residual_mgal=residual,
            sd_mgal=np.sqrt(self.solution.variance[start] + self.solution.variance[end]),
        )

    def reading_fit(self, readings: Readings, grouped: Grouped, modelled: Array) -> ReadingFit:
        """`modelled` lists the survey's occupations that are in the model."""
        row = row_of_reading(grouped, modelled)
        in_model = row >= 0

        status = np.where(in_model, self.status[row], UNTIED)
        status[grouped.reason != ""] = REJECTED
        reason = grouped.reason.copy()
        for kind, why in _REASONS.items():
            reason[(status == kind) & (reason == "")] = why

        drift = self.drift(row, seconds(mid_times(readings)))
        above_mean = readings.gravity_mgal - self.model.occupations.gravity[row]
        drift_from_mean = drift - self.drift(row, self.moments[row])
        residual = self.residual[row] + above_mean - drift_from_mean
        return ReadingFit(
            status=status,
            reason=reason,
            adjusted_loop=grouped.loop_name[grouped.loop_of_reading],
            drift_mgal=np.where(in_model, drift, np.nan),
            residual_mgal=np.where(in_model, residual, np.nan),
        )
