"""An adjustment, with what a plot of its readings needs."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from ...common.arrays import Array, run_starts
from ...common.feedback import Feedback, Quiet, check_cancelled
from ...instruments.readings import Readings
from ...stations.table import StationTable
from ...tables.names import station_key
from ..adjusted import Network
from ..network import Adjustment, solve_network
from ..summary import Solved, summarise
from ..ties import Tie
from .loops import ReviewedLoop, review_loops
from .placing import Placed, place_readings
from .preview import Basis, solve_again


@dataclass(frozen=True)
class Review:
    """`station`, `setup` and `loop` hold a number for each reading. A row is a reading's place."""

    network: Network
    placed: Placed
    station: Array  # in `network.stations`
    setup: Array
    loop: Array  # in `loops`
    loops: list[ReviewedLoop]  # in order of meter, label and time
    station_by_key: Mapping[str, int]
    basis: Basis  # the latest full adjustment

    def whole_setups(self, rows: Array) -> Array:
        return np.flatnonzero(np.isin(self.setup, self.setup[rows]))

    def rows_at(self, stations: Array) -> Array:
        return np.flatnonzero(np.isin(self.station, stations))

    def find_stations(self, names: Iterable[object]) -> Array:
        """Each name's place in `network.stations`, or -1."""
        found = [self.station_by_key.get(station_key(name), -1) for name in names]
        return np.array(found, dtype=int)

    def reading_after(self, loop: int, moment: float, resolution: float) -> int | None:
        """The row that a mark at `moment` comes before. None after the loop's last reading.

        A moment within half of `resolution` after a reading counts as on it. A set-up is parted
        only where its readings are farther apart than that. Both are in seconds.
        """
        rows = self.loops[loop].rows
        times = self.placed.seconds[rows]
        later = np.flatnonzero(times >= moment - resolution / 2)
        if not len(later):
            return None
        may_start = run_starts(self.setup[rows]) | (np.diff(times, prepend=times[0]) > resolution)
        return int(rows[np.flatnonzero(may_start[: later[0] + 1])[-1]])

    def worst_loop(self) -> int:
        return max(range(len(self.loops)), key=lambda number: self.loops[number].badness)


def _review(
    solved: Solved, basis: Basis, station_by_key: Mapping[str, int], feedback: Feedback
) -> Review:
    check_cancelled(feedback)
    network = summarise(solved, basis.settings.corrections, basis.settings.rules, feedback)
    check_cancelled(feedback)
    grouped = solved.grouped
    order = np.lexsort((solved.readings.time_utc, grouped.setup_of_reading))
    rows_of_loop = np.split(order, np.flatnonzero(run_starts(grouped.loop_of_reading[order]))[1:])
    placed = place_readings(solved, rows_of_loop)
    return Review(
        network=network,
        placed=placed,
        station=solved.matched.of_reading,
        setup=grouped.setup_of_reading,
        loop=grouped.loop_of_reading,
        loops=review_loops(network, placed, rows_of_loop),
        station_by_key=station_by_key,
        basis=basis,
    )


def review_network(
    readings: Readings,
    ties: Mapping[str, Tie | float] | None,
    stations: StationTable | None,
    adjustment: Adjustment,
    base: str | None,
    feedback: Feedback,
) -> Review:
    """Adjust exactly as `adjust_network` does."""
    solved = solve_network(readings, ties, stations, adjustment, base, feedback)
    by_key = {station_key(name): n for n, name in enumerate(solved.matched.stations.name)}
    return _review(solved, Basis.of(solved, adjustment), by_key, feedback)


def preview_network(earlier: Review, readings: Readings, feedback: Feedback) -> Review:
    """A provisional review of the same readings with new marks. It looks for no new fault."""
    basis = earlier.basis
    marked = replace(basis.readings, use=readings.use, tare=readings.tare, loop=readings.loop)
    solved = solve_again(basis, marked, feedback)
    return _review(solved, basis, earlier.station_by_key, Quiet(feedback))
