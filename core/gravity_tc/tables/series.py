"""An evenly sampled series from a table."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..common.arrays import Array, Tabular
from ..common.errors import InputError, listing, require_range
from . import schema
from .reading import TableKind
from .table import Table
from .times import read_times, seconds

SERIES_TABLE = TableKind((), "time_utc,gravity_mgal", least=1)
_FEWEST_ROWS = 8
_NO_DATE = np.datetime64("NaT", "ms")
_SPREADSHEET_DAYS = (20_000, 80_000)  # the years 1954 to 2119
_MOST_JITTER = 0.3  # of the usual step


@dataclass(frozen=True)
class EvenSeries(Tabular):
    """An evenly sampled series of gravity.

    Parameters
    ----------
    values : array, shape (samples,)
        In mGal.
    rate : float
        Samples a second.
    start : numpy.datetime64, optional
        The first sample's time in UTC. NaT if it isn't known.
    first_second : float, optional
        The first sample's time on the table's own count of seconds.
    """

    values: Array
    rate: float
    start: np.datetime64 = _NO_DATE
    first_second: float = 0.0

    @classmethod
    def from_columns(cls, mapping: Any, *, rate: float | None = None) -> EvenSeries:
        """Make a series from columns by name, such as a DataFrame.

        Parameters
        ----------
        mapping : dict of arrays, or DataFrame
            `gravity_mgal`, and `time_utc` or `elapsed_s`. Other usual names and units serve too.
        rate : float, optional
            Samples a second, for a table with no times.

        Examples
        --------
        >>> EvenSeries.from_columns({"elapsed_s": range(0, 20, 2), "gravity_ugal": [5] * 10}).rate
        0.5
        """
        return even_series(Table.from_columns(mapping, "The series"), rate=rate)

    def to_columns(self) -> dict[str, Array]:
        """Return `time_utc`, `elapsed_s` and `gravity_mgal` for each sample."""
        elapsed = np.arange(len(self.values)) / self.rate
        return {**series_times(self, elapsed), "gravity_mgal": self.values}


def series_times(series: EvenSeries, elapsed: Array) -> dict[str, Array]:
    """The time fields for moments that are `elapsed` seconds after the first sample."""
    times = series.start + np.round(1000 * elapsed).astype("timedelta64[ms]")
    return {"time_utc": times, "elapsed_s": series.first_second + elapsed}


class _Clock(NamedTuple):
    seconds: Array
    start: np.datetime64
    index_in_table: int


def has_clock(table: Table) -> bool:
    return table.has(schema.SERIES_TIME)


def _clock(table: Table, chosen: str | None) -> _Clock | None:
    index = table.find(schema.SERIES_TIME, chosen)
    if index is None:
        return None
    if ":" in table.texts(index)[0]:
        times = read_times(table, chosen)[0]
        return _Clock(seconds(times) - seconds(times[0]), times[0], index)

    counts = table.filled(index, schema.ELAPSED)
    says_its_unit = index == table.find(schema.ELAPSED) or table.stated_size(index, schema.ELAPSED)
    earliest, latest = _SPREADSHEET_DAYS
    if earliest < counts[0] < latest and np.ptp(counts) <= len(counts) / 24 and not says_its_unit:
        table.refuse(
            0,
            index,
            "which looks like a spreadsheet's count of days. Format it as a date and time, "
            "or if it is in seconds, name the column seconds.",
        )
    return _Clock(counts, _NO_DATE, index)


def _values(table: Table, chosen: str | None, clock: _Clock | None) -> Array:
    index = table.find(schema.SERIES_VALUE, chosen)
    if index is None:
        others = set(range(len(table.headings))) - {clock.index_in_table if clock else None}
        if len(others) != 1:
            raise InputError(
                f"{table.source}: choose the value column from {listing(table.headings)}."
            )
        index = others.pop()
    values = table.filled(index, schema.SERIES_VALUE)
    if len(values) < _FEWEST_ROWS:
        raise InputError(
            f"{table.source}: it has {len(values)} rows, and a series needs {_FEWEST_ROWS}."
        )
    return values


def even_series(
    table: Table, value: str | None = None, time: str | None = None, rate: float | None = None
) -> EvenSeries:
    """`value` and `time` choose columns. With a `rate`, the rows are taken as evenly spaced."""
    clock = None if rate else _clock(table, time)
    values = _values(table, value, clock)
    if rate:
        require_range("The sample rate", rate, 1e-9, 1e9, "Hz")
        return EvenSeries(values, rate)
    if clock is None:
        raise InputError(
            f"{table.source}: it has no time column. Choose one, or give the sample rate."
        )
    steps = np.diff(clock.seconds)
    usual = float(np.median(steps))
    uneven = np.flatnonzero(~(np.abs(steps - usual) < _MOST_JITTER * usual))
    if len(uneven):
        table.refuse(
            int(uneven[0]) + 1,
            clock.index_in_table,
            f"{steps[uneven[0]]:g} s after the row before, where most are {usual:g} s apart. Give "
            "an evenly sampled part.",
        )
    rate = float((len(values) - 1) / (clock.seconds[-1] - clock.seconds[0]))
    return EvenSeries(values, rate, clock.start, float(clock.seconds[0]))
