"""Checks of a typed table of readings for slips of the pen."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import islice

import numpy as np

from ..common.arrays import Array, rows_by, run_starts
from ..common.errors import listing
from ..common.feedback import Feedback
from ..common.record import about
from ..tables.column import Column
from ..tables.names import decimals_spelled_two_ways, station_keys
from ..tables.table import Table
from ..tables.times import seconds
from .readings import Readings

_MOST_MISPLACED = 5  # readings in a row; one set-up's worth
_LEAST_MISPLACED = 600.0  # s; less changes the tide by under 0.01 mGal
_LONGEST_PAUSE = 4 * 3600.0  # s, in one day's work
_WIDEST_STEP = 1500.0  # mGal between two readings; 5,000 m of height in free air
_LONGEST_TRIP = 6 * 3600.0  # s; with more time, the meter may have flown


def _places(table: Table, rows: Iterable[int]) -> str:
    places = (f"{table.place_word} {table.places[row]}" for row in rows)
    return f"{table.source} ({listing(places, 5)})"


def _stations(table: Table, readings: Readings, rows: Iterable[int]) -> str:
    places = (
        f"{table.place_word} {table.places[row]}, station {readings.station[row]}" for row in rows
    )
    return f"{table.source} ({'; '.join(islice(places, _MOST_MISPLACED))})"


def warn_of_merged_names(table: Table, index: int, feedback: Feedback) -> None:
    if pairs := decimals_spelled_two_ways(table.texts(index)):
        cause = (
            "these are the same number, and were taken as one station. If they are two, rename "
            "them: 1-1 and 1-10 stay apart."
        )
        feedback.warn(about(f"{table.source} ({listing(pairs, 5)})", cause))


def warn_of_empty_corrections(table: Table, column: Column, feedback: Feedback) -> None:
    empty = np.isnan(table.read(column))
    if empty.any() and not empty.all():
        cause = (
            f"{column.name} is empty, so these readings lack a correction that the others have. "
            "Add it to them, or remove it from all."
        )
        feedback.warn(about(_places(table, np.flatnonzero(empty)), cause))


def _misplaced(moments: Array) -> Array:
    """Short runs of rows that are far out of order between two rows that are in order."""
    found = np.zeros(len(moments), dtype=bool)
    for length in range(1, min(_MOST_MISPLACED, len(moments) - 2) + 1):
        windows = np.lib.stride_tricks.sliding_window_view(moments, length + 2)
        before = windows[:, 0]
        after = windows[:, -1]
        run = windows[:, 1:-1]
        too_late = run.min(axis=1) > after + _LEAST_MISPLACED
        too_early = run.max(axis=1) < before - _LEAST_MISPLACED
        in_order = (before <= after) & (after - before <= _LONGEST_PAUSE)
        for first in np.flatnonzero(in_order & (too_late | too_early)):
            if not found[first : first + length + 2].any():
                found[first + 1 : first + 1 + length] = True
    return found


def _is_sorted_by_station(stations: Array) -> bool:
    return int(run_starts(stations).sum()) == len(set(stations))


def warn_of_misplaced_times(table: Table, readings: Readings, feedback: Feedback) -> None:
    moments = seconds(readings.time_utc)
    misplaced: list[int] = []
    for rows in rows_by(station_keys(readings.meter)):
        goes_back = np.diff(moments[rows]) < 0
        # A table that is in no order of time shows nothing by it.
        is_in_order = goes_back.sum() <= max(1, len(rows) // 10)
        if is_in_order and not _is_sorted_by_station(readings.station[rows]):
            misplaced.extend(rows[_misplaced(moments[rows])])
    if misplaced:
        cause = (
            "the date or the time is far out of order with the rows round it, which costs up to "
            "0.2 mGal in the tide and the drift. Correct it, or sort the rows by time."
        )
        feedback.warn(about(_stations(table, readings, sorted(misplaced)), cause))


def warn_of_impossible_steps(table: Table, readings: Readings, feedback: Feedback) -> None:
    moments = seconds(readings.time_utc)
    wild: list[int] = []
    for rows in rows_by(station_keys(readings.meter)):
        rows = rows[readings.use[rows] != 0]
        gravity = readings.gravity_mgal[rows]
        pause = np.diff(moments[rows])
        is_step = np.abs(np.diff(gravity)) > _WIDEST_STEP
        for step in np.flatnonzero(is_step & (pause >= 0) & (pause < _LONGEST_TRIP)):
            away = np.abs(gravity[step : step + 2] - np.median(gravity))
            wild.append(rows[step + np.argmax(away)])
    if wild:
        cause = (
            f"the reading is over {_WIDEST_STEP:,g} mGal from its neighbour, which no journey can "
            "cause. Look for a typing error, a number that means no data, another meter, or "
            "µGal; a heading such as gravity_ugal gives the unit."
        )
        feedback.warn(about(_stations(table, readings, sorted(set(wild))), cause))
