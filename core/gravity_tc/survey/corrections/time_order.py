"""Mistakes in dates and times that the order of a file's rows gives away.

Rows may be in any order. But where they are in order of time except for one pattern, that pattern
is a slip.
"""

from __future__ import annotations

import numpy as np

from ...common.arrays import Array
from ...common.compat import zip_equal
from ...common.feedback import Feedback
from ...common.record import about
from ...instruments.readings import Readings
from ...tables.names import station_keys
from ...tables.times import seconds
from .batches import Batch

# The sizes are empirical.
_LAST_AFTERNOON_HOUR = 7  # on a 12-hour clock, an earlier time is after noon
_MOST_STEPS_BACK = 3  # with more, the rows are sorted by something else
_FEWEST_STATIONS = 3  # the readings of a base or two may be listed apart from the rest
_FEWEST_CROSSINGS = 4  # from one run of rows to the other, in order of time


def _lost_afternoon(hours: Array) -> bool:
    """Whether the rows are in order once the small hours are read as p.m."""
    is_small = (hours % 24 >= 1) & (hours % 24 < _LAST_AFTERNOON_HOUR)
    return bool((np.diff(hours + 12 * is_small) >= 0).all())


def _row_of_second_pass(hours: Array, stations: Array, steps_back: Array) -> int | None:
    """The first of a run of rows that covers the same hours as the run before it."""
    runs = np.split(np.arange(len(hours)), steps_back)
    for earlier, later in zip_equal(runs[:-1], runs[1:]):
        both = np.concatenate([earlier, later])
        is_later = both[np.argsort(hours[both], kind="stable")] >= later[0]
        fewest = min(len(set(station_keys(stations[run]))) for run in (earlier, later))
        if fewest >= _FEWEST_STATIONS and np.diff(is_later).sum() >= _FEWEST_CROSSINGS:
            return int(later[0])
    return None


def check_order(readings: Readings, batch: Batch, feedback: Feedback) -> bool:
    """Warn if the order of the rows shows a wrong time or date. Returns whether it does."""
    hours = seconds(readings.time_utc[batch.rows]) / 3600 + np.nan_to_num(batch.utc_offset)
    steps_back = np.flatnonzero(np.diff(hours) < 0) + 1
    if not len(steps_back):
        return False
    row: int | None
    if _lost_afternoon(hours):
        row = steps_back[0]
        cause = (
            "the time goes back by hours, as on a 12-hour clock with no p.m. The drift and the "
            "tide are then wrong. Write 1:30 in the afternoon as 13:30."
        )
    elif len(steps_back) > _MOST_STEPS_BACK:
        return False
    elif (row := _row_of_second_pass(hours, readings.station[batch.rows], steps_back)) is not None:
        cause = (
            "the time goes back, and the rows from here on put one meter on two routes at once, "
            "so the drift is wrong. Correct their date; or, for a second meter, add a meter column."
        )
    else:
        return False
    feedback.warn(about(readings.source[batch.rows[row]], cause))
    return True
