"""One loop's readings, as the plot shows them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gravity_tc.common import Array
from gravity_tc.survey import Marks, Review, State

MICROGAL = 1000  # in a mGal
READINGS, DRIFT, RESIDUALS = PANES = range(3)


class Tare(NamedTuple):
    seconds: float
    microgal: float  # NaN if it wasn't solved for
    is_marked: bool


class Scene:
    """Each array has a value for each of the loop's readings, in time order: for each point."""

    def __init__(self, review: Review, marks: Marks, loop: int) -> None:
        self.review = review
        self.marks = marks
        self.loop = loop
        self.rows = rows = review.loops[loop].rows
        placed = review.placed
        self.seconds = placed.seconds[rows]
        self.states = marks.states(review, rows)
        self.is_rejected = self.states >= State.REJECTED_BY_ADJUSTMENT
        self.is_checked = placed.is_checked[rows]
        self.station = review.station[rows]
        self.setup = review.setup[rows]
        residual = MICROGAL * placed.residual_mgal[rows]
        self.values = (
            review.network.readings.gravity_mgal[rows],
            MICROGAL * placed.drift_mgal[rows] + residual,
            residual,
        )
        moments, drift = placed.curves[loop]
        self.curve = (moments, MICROGAL * drift)

    def station_name(self, point: int) -> str:
        return str(self.review.network.stations.name[self.station[point]])

    def before(self, point: int) -> float:
        """Midway from the reading before, where a tare or a new loop is drawn."""
        return float(self.seconds[max(point - 1, 0) : point + 1].mean())

    def tares(self) -> list[Tare]:
        """Those that are marked now, and those that the adjustment found."""
        review = self.review
        is_marked = self.marks.tare[self.rows] == 1
        sizes = MICROGAL * review.placed.marked_tare_mgal[self.rows]
        found = MICROGAL * review.placed.found_tare_mgal[self.rows]
        sizes = np.where(np.isnan(sizes), found, sizes)
        return [
            Tare(self.before(point), sizes[point], is_marked[point])
            for point in np.flatnonzero(is_marked | np.isfinite(found))
        ]

    def points_of(self, rows: Array) -> Array:
        return np.flatnonzero(np.isin(self.rows, rows))
