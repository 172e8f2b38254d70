"""A ship's track in a table, as Reduce marine gravity writes it or as an archive holds it."""

from __future__ import annotations

import warnings
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..common.arrays import Array, select
from ..common.errors import InputError, counted
from ..common.feedback import Feedback
from ..common.record import assume
from ..marine.crossing.crossovers import Crossovers, Levelling, find_crossovers
from ..stations.measured import read_measured
from ..stations.table import PointTable
from ..tables import schema
from ..tables.table import Table
from ..tables.times import read_times, seconds
from ..tables.values import is_blank

TRACK_COLUMNS = (
    schema.TRACK_ANOMALY,
    schema.TRACK_GRAVITY,
    schema.LINE,
    schema.CRUISE,
    schema.TIME,
    schema.DATE,
    schema.TIME_ZONE,
    schema.GRAVITY_QUALITY,
)
_BAD_QUALITY = (4, 5, 6)  # bad; suspected by the contributor; suspected by the archive
_SHORTER = 0.9  # times the track's length in the table's own order


class TrackFields(NamedTuple):
    """The headings that the user has chosen. None finds the usual one."""

    field: str | None = None
    line_field: str | None = None
    cruise_field: str | None = None
    split_lines: bool = False


class Levelled(NamedTuple):
    crossovers: Crossovers  # its points are in the table's order
    columns: dict[str, Array]  # to add to the table


def _is_archive(table: Table) -> bool:
    """Whether it has MGD77T's columns."""
    return table.has(schema.TIME_ZONE) and table.has(schema.CRUISE)


def _values(data: PointTable, chosen: str | None, feedback: Feedback) -> Array:
    table = data.table
    index = table.require(schema.TRACK_ANOMALY, chosen)
    values = read_measured(table, index, schema.TRACK_ANOMALY, data.points, feedback)
    if not chosen:
        assume(feedback, f"{table.source}: the values are from {table.headings[index]}.")
    is_bad = np.isin(table.read(schema.GRAVITY_QUALITY), _BAD_QUALITY) & np.isfinite(values)
    if is_bad.any():
        first = table.places[int(np.argmax(is_bad))]
        feedback.warn(
            f"{table.source}: left out {counted(int(is_bad.sum()), 'value')} that GRA_QUALCO marks "
            f"as bad or suspect, the first at {table.place_word} {first}."
        )
    return np.where(is_bad, np.nan, values)


def _archive_times(table: Table) -> Array:
    """DATE is YYYYMMDD, TIME is hhmm with decimals, and TIMEZONE is added to reach UTC."""
    date = table.numbers(table.require(schema.DATE))
    hours, minutes = np.divmod(table.numbers(table.require(schema.TIME)), 100)
    is_known = (date > 19e6) & (date < 22e6) & (hours <= 24)
    year, month_and_day = np.divmod(np.where(is_known, date, 19700101).astype(np.int64), 10_000)
    month, day = np.divmod(month_and_day, 100)
    months = (12 * (year - 1970) + month - 1).astype("datetime64[M]")
    hours = hours + 24 * (day - 1) + np.nan_to_num(table.read(schema.TIME_ZONE))
    return np.where(is_known, seconds(months) + 3600 * hours + 60 * minutes, np.nan)


def _our_times(table: Table) -> Array:
    """Many times quicker than the reader of typed times. Raises ValueError for any other form."""
    texts = [str(cell).removesuffix("Z") for cell in table.cells(table.require(schema.TIME))]
    if not all("T" in text for text in texts):
        raise ValueError
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # NumPy reads a time's zone, but warns of it
        return seconds(np.array(texts, dtype="datetime64[ms]"))


def _times(table: Table, feedback: Feedback) -> Array | None:
    """In seconds. They only order the points and shape a drift, so a track serves without."""
    try:
        if not table.has(schema.TIME):
            return None
        if _is_archive(table):
            return _archive_times(table)
        try:
            return _our_times(table)
        except ValueError:
            return seconds(read_times(table)[0])
    except InputError as error:
        assume(
            feedback, f"The rows are in the order sailed, since their times can't be read ({error})"
        )
        return None


def _length(data: PointTable, order: Array) -> float:
    return float(np.nansum(np.hypot(np.diff(data.points.x[order]), np.diff(data.points.y[order]))))


def _sailed_order(
    data: PointTable, times: Array | None, has_lines: bool, feedback: Feedback
) -> Array:
    """By time; but with no lines, that could mix two ships' points, or times that have no date."""
    rows = np.arange(len(data.points))
    if times is None or np.isnan(times).any():
        return rows
    by_time = np.argsort(times, kind="stable")
    if (by_time == rows).all() or not (
        has_lines or _length(data, by_time) < _SHORTER * _length(data, rows)
    ):
        return rows
    assume(feedback, f"{data.table.source}: the points were sailed in the order of their times.")
    return by_time


def _names(table: Table, index: int | None) -> Array | None:
    if index is None or all(map(is_blank, table.cells(index))):
        return None
    return np.array(table.cells(index), dtype=object)


def _lines_and_cruises(table: Table, fields: TrackFields) -> tuple[Array | None, Array | None]:
    cruises = _names(table, table.find(schema.CRUISE, fields.cruise_field))
    # An archive's LINEID names a few seismic lines at most.
    if fields.split_lines or (_is_archive(table) and not fields.line_field):
        return None, cruises
    lines = _names(table, table.find(schema.LINE, fields.line_field))
    if lines is not None:
        lines[[is_blank(cell) for cell in lines]] = None
    return lines, cruises


def level_table(
    data: PointTable, fields: TrackFields, levelling: Levelling, feedback: Feedback
) -> Levelled:
    table = data.table
    values = _values(data, fields.field, feedback)
    lines, cruises = _lines_and_cruises(table, fields)
    times = _times(table, feedback)
    order = _sailed_order(data, times, lines is not None, feedback)

    def sailed(column: Array | None) -> Array | None:
        return None if column is None else column[order]

    found = find_crossovers(
        select(data.points, order),
        sailed(lines),
        values[order],
        levelling,
        time=sailed(times),
        cruise=sailed(cruises),
        feedback=feedback,
    )
    as_given = np.argsort(order)
    shift = found.shift_mgal[as_given]
    found = replace(found, shift_mgal=shift, line=found.line[as_given])
    columns = {"shift_mgal": shift, "levelled_mgal": values + shift}
    index = table.find(schema.TRACK_GRAVITY)
    if index is not None:
        gravity = read_measured(table, index, schema.TRACK_GRAVITY, data.points, feedback)
        columns["levelled_gravity_mgal"] = gravity + shift
    return Levelled(found, columns | {"levelled_line": found.line})
