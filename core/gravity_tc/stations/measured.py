"""The stations' measured values, without the numbers that only mean "unknown"."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..common.arrays import Array
from ..common.errors import listing
from ..common.feedback import Feedback
from ..tables.column import Column
from ..tables.no_data import is_no_data
from ..tables.table import Table
from .points import Stations, named


def without_no_data(values: Array, what: str, stations: Stations, feedback: Feedback) -> Array:
    """With NaN for -9999 and its like, which are reported. `what` starts the warning."""
    unknown = is_no_data(values)
    if not unknown.any():
        return values
    marks = listing(f"{mark:.10g}" for mark in np.unique(values[unknown]))
    feedback.warn(
        f"{what} is {marks} at {named(stations, unknown)}. That is a no-data number, so it was "
        "not used. Give the real value, or leave it empty."
    )
    return np.where(unknown, np.nan, values)


def read_measured(
    table: Table, index: int | None, column: Column, stations: Stations, feedback: Feedback
) -> Array:
    """As `Table.numbers`, but no-data numbers are found before the unit is converted."""
    if index is None:
        return table.numbers(None)
    heading = f"{table.source}: {table.headings[index]}"
    if unit := table.unknown_unit(index, column):
        feedback.warn(
            f"{heading} was read in {column.quantity.unit}, since {unit!r} is no unit that is "
            "known. If it is a unit, convert the column. Then correct the heading."
        )
    size = table.stated_size(index, column) or 1.0
    values = table.numbers(index, replace(column, plausible=None))
    as_written = without_no_data(values / size, heading, stations, feedback)
    values = np.where(np.isnan(as_written), np.nan, values)
    table.require_plausible(values, index, column)
    return values
