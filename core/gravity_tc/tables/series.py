"""An evenly sampled series from a table."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..common.arrays import Array
from ..common.errors import InputError, listing, require_range
from ..common.feedback import Feedback
from ..common.files import PathLike
from .reading import read_table
from .table import TO_MGAL, Table
from .times import TIME, read_times, seconds

_VALUE = ("gravity grav g", "gz", "value signal")
_ELAPSED = "elapsed seconds sec t"
_FEWEST = 8


@dataclass(frozen=True)
class EvenSeries:
    """`values` in mGal, `rate` samples a second. `start` is NaT if the table has no dates."""

    values: Array
    rate: float
    start: np.datetime64 = np.datetime64("NaT", "ms")  # noqa: RUF009
    first_second: float = 0.0


def read_series_file(path: PathLike, feedback: Feedback, sheet: str | None = None) -> Table:
    return read_table(path, None, "time_utc,gravity_mgal", feedback, sheet, least=1)


def has_clock(table: Table) -> bool:
    return table.find("time", *TIME, _ELAPSED) is not None


def _clock(table: Table, chosen: str | None) -> tuple[Array, np.datetime64, int] | None:
    column = table.find("time", *TIME, _ELAPSED, chosen=chosen)
    if column is None:
        return None
    if ":" not in table.texts(column)[0]:
        counts = table.filled(column)
        like_days = 20_000 < counts[0] < 80_000 and np.ptp(counts) <= len(counts) / 24
        if like_days and column != table.find("time", _ELAPSED):
            table.refuse(
                0,
                column,
                "which looks like a spreadsheet's count of days. Format it as a date and time, "
                "or if it is in seconds, name the column seconds.",
            )
        return counts, np.datetime64("NaT", "ms"), column
    times = read_times(table, chosen)[0]
    return seconds(times) - seconds(times[0]), times[0], column


def even_series(
    table: Table, value: str | None = None, time: str | None = None, rate: float | None = None
) -> EvenSeries:
    """`value` and `time` choose columns. With a `rate`, the rows are taken as evenly spaced."""
    clock = None if rate else _clock(table, time)
    others = [n for n in range(len(table.headings)) if not clock or n != clock[2]]
    column = table.find("value", *_VALUE, chosen=value)
    if column is None and len(others) != 1:
        raise InputError(f"{table.source}: choose the value column from {listing(table.headings)}.")
    values = table.filled(others[0] if column is None else column, TO_MGAL)
    if len(values) < _FEWEST:
        raise InputError(
            f"{table.source}: it has {len(values)} rows, and a series needs {_FEWEST}."
        )
    if rate:
        require_range("The sample rate", rate, 1e-9, 1e9, "Hz")
        return EvenSeries(values, rate)
    if clock is None:
        raise InputError(
            f"{table.source}: it has no time column. Choose one, or give the sample rate."
        )
    moments, start, column = clock
    steps = np.diff(moments)
    usual = float(np.median(steps))
    for row in np.flatnonzero(~(np.abs(steps - usual) < 0.3 * usual))[:1]:
        table.refuse(
            int(row) + 1,
            column,
            f"{steps[row]:g} s after the row before, where most are {usual:g} s apart. Give an "
            "evenly sampled part.",
        )
    return EvenSeries(
        values, (len(values) - 1) / (moments[-1] - moments[0]), start, float(moments[0])
    )
