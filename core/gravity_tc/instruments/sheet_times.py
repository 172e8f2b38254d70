"""The times of a field sheet: whole, in parts, with no date, or as the time since its start."""

from __future__ import annotations

import re
from datetime import date, datetime, time
from typing import NamedTuple

import numpy as np

from ..common.arrays import Array
from ..common.compat import zip_equal
from ..common.errors import InputError, counted, listing
from ..common.feedback import Feedback
from ..common.record import about, assume
from ..tables import schema
from ..tables.dates import date_order, parse_date
from ..tables.table import Table
from ..tables.times import CLOCK, STAMP, ClockTimes, parse_stamp, parse_stamps, time_text
from ..tables.units import DURATION, heading_words
from ..tables.values import is_blank

TIME_COLUMNS = (schema.TIME, schema.SHEET_ELAPSED, *schema.CLOCK_PARTS[:2])
_CLOCK = re.compile(CLOCK, re.IGNORECASE)
_PACKED_CLOCK = re.compile(r"([01]?\d|2[0-3])([0-5]\d)(?:\.0)?")  # 0830
_PLAIN_NUMBER = re.compile(r"[-+]?\d+([.,]\d*)?")
_HOUR = 3600.0
_DAY = 24 * _HOUR
_EARLIEST_WORK = 4 * _HOUR  # a count that begins sooner isn't from midnight
_LONGEST_PAUSE = 4 * _HOUR  # in one day's work
_LONGEST_COUNT = 400 * _DAY


class Start(NamedTuple):
    """When a sheet began, by its own clock."""

    day: date
    seconds: float | None  # since midnight, if the user gave a time


def parse_start(start: str | date | None) -> Start | None:
    if start is None or start == "":
        return None
    text = start.isoformat() if isinstance(start, date) else start.strip()
    try:
        if not STAMP.fullmatch(text):
            return Start(parse_date(text, date_order([text]).order), None)
        moment = parse_stamp(text)
    except ValueError as error:
        raise InputError(
            f"The start is {text!r}, {error}. Write 2024-03-21, or 2024-03-21 08:30."
        ) from None
    if moment.tzinfo is not None:
        raise InputError(
            f"The start, {text}, has a zone. Give it by the sheet's clock, and set UTC_OFFSET."
        )
    midnight = datetime.combine(moment.date(), time())
    return Start(moment.date(), (moment - midnight).total_seconds())


def _filled_down(table: Table, index: int) -> list[str]:
    """A date is often written once, on its first row."""
    texts: list[str] = []
    for row, cell in enumerate(table.cells(index)):
        if not (is_blank(cell) or cell in ('"', "''", "〃")):
            texts.append(time_text(cell, is_date=True))
        elif texts:
            texts.append(texts[-1])
        else:
            table.refuse(row, index, "but the first row needs its date. Fill it in.")
    return texts


def _date_in_parts(year: str, month: str, day: str) -> str:
    year, month, day = (part.removesuffix(".0") for part in (year, month, day))
    if not month.isdigit():
        return f"{day} {month} {year}"
    if len(year) <= 2 and year.isdigit():
        year = str(parse_date(f"1 Jan {year:0>2}").year)
    return f"{year}-{month}-{day}"


def _dates(table: Table) -> list[str] | None:
    """Each row's date, from columns that hold no time."""
    index = table.find(schema.DATE)
    if index is not None:
        return _filled_down(table, index)
    indexes = [table.find(column) for column in schema.DATE_PARTS]
    parts = [_filled_down(table, index) for index in indexes if index is not None]
    if len(parts) < len(indexes):
        return None
    return [_date_in_parts(*row) for row in zip_equal(*parts)]


def _time_index(table: Table) -> int:
    """The column of the time of day, or of its hour."""
    hour, minute, _ = schema.CLOCK_PARTS
    undated = table.without(table.candidates(schema.DATE))
    for column in (schema.TIME, hour, schema.SHEET_ELAPSED, minute):
        index = undated.find(column)
        if index is not None:
            return index
    return table.require(schema.TIME)


def has_date(table: Table) -> bool:
    first = time_text(table.rows[0][_time_index(table)])
    return bool(STAMP.fullmatch(first)) or _dates(table) is not None


def _require_start(table: Table, index: int, start: Start | None, example: str) -> Start:
    if start is None:
        raise InputError(
            f"{table.source}: the column {table.headings[index]} has no date, and the tide needs "
            f"one. Add a date column, or set START, such as {example}."
        )
    return start


def _counted_seconds(table: Table, index: int) -> Array | None:
    """A column of numbers whose heading has a unit of time, or the hour with its parts."""
    hour, minute, second = schema.CLOCK_PARTS
    texts = table.texts(index)
    if not _PLAIN_NUMBER.fullmatch(texts[0]):
        return None
    heading = table.headings[index]
    if hour.rank(heading) is not None and table.has(minute):
        seconds = np.nan_to_num(table.read(second))
        minutes = table.read_filled(minute)
        table.refuse_first(minutes >= 60, table.require(minute), "but an hour has 60 minutes.")
        return table.filled(index) * _HOUR + minutes * 60 + seconds
    size = DURATION.size_in(heading) or DURATION.sizes.get(heading_words(heading)[0])
    return None if size is None else table.filled(index) * size


def _from_counts(
    table: Table, index: int, seconds: Array, start: Start | None, feedback: Feedback
) -> list[str]:
    """Stamps, from seconds since the start or since midnight."""
    table.refuse_first(np.abs(seconds) > _LONGEST_COUNT, index, "which is over a year. Correct it.")
    dates = _dates(table)
    if dates is None:
        start = _require_start(table, index, start, "2024-03-21 08:30")
        dates = [start.day.isoformat()] * len(seconds)
    is_from_midnight = seconds[0] >= _EARLIEST_WORK or table.has(schema.CLOCK_PARTS[0])
    if not is_from_midnight and start is not None and start.seconds is not None:
        seconds = seconds + start.seconds
    elif not is_from_midnight:
        cause = (
            "its times count from a start that isn't known, and were put at midnight. The tide "
            "may be wrong by 0.2 mGal. Give START a time of day, such as 2024-03-21 08:30."
        )
        feedback.warn(about(table.source, cause))
    order = date_order(dates, start and start.day).order
    midnights = parse_stamps(table, index, [f"{day} 00:00" for day in dates], order).shown
    moments = midnights + np.round(seconds * 1000).astype("timedelta64[ms]")
    return np.datetime_as_string(moments).tolist()


def _clock_texts(table: Table, index: int, feedback: Feedback) -> list[str]:
    """With 8h30 and 0830 written as 8:30."""
    packed = [_PACKED_CLOCK.fullmatch(text) for text in table.texts(index)]
    if all(packed):
        assume(feedback, about(table.source, "a time such as 0830 is hours and minutes."))
        return [f"{match[1]}:{match[2]}" for match in packed if match]
    texts = [time_text(cell) for cell in table.cells(index)]
    texts = [re.sub(r"(?<=\d)h(?=\d\d$)", ":", text) for text in texts]
    for row, text in enumerate(texts):
        if _PLAIN_NUMBER.fullmatch(text):
            table.refuse(
                row,
                index,
                "which isn't a time of day. Write it as 08:30. If it is the time since the start, "
                "give its unit in the heading, as in time_minutes.",
            )
    return texts


def _on_a_24_hour_clock(table: Table, shown: Array, feedback: Feedback) -> Array:
    """12:50 and then 1:10, on one date, is the afternoon, if that puts each day's work in order."""
    days = shown.astype("datetime64[D]")
    seconds = (shown - days) / np.timedelta64(1, "s")
    same_day = np.append(False, days[1:] == days[:-1])
    starts_in_the_morning = (seconds[~same_day] >= _EARLIEST_WORK).all()
    if seconds.max() >= 13 * _HOUR or not starts_in_the_morning:
        return shown
    for row in np.flatnonzero(same_day):
        if seconds[row] < seconds[row - 1]:
            seconds[row] += _DAY / 2
            if not 0 <= seconds[row] - seconds[row - 1] <= _LONGEST_PAUSE:
                return shown
    if seconds.max() >= 13 * _HOUR:
        assume(feedback, about(table.source, "the times are on a 12-hour clock."))
    return days + np.round(seconds * 1000).astype("timedelta64[ms]")


def _on_successive_days(table: Table, shown: Array, feedback: Feedback) -> Array:
    """Times that were all put on the first day. One that goes back by hours begins the next."""
    step = np.diff(shown, prepend=shown[:1]) / np.timedelta64(1, "s")
    new_day = step < -_HOUR
    after_night = np.flatnonzero(new_day & (step + _DAY > _LONGEST_PAUSE))
    if len(after_night):
        places = listing((f"{table.place_word} {table.places[row]}" for row in after_night), 5)
        feedback.warn(
            f"{table.source}: the time goes back at {places}, so the sheet was taken to cover "
            f"{counted(int(new_day.sum()) + 1, 'day')} in a row. A wrong day costs up to "
            "0.2 mGal in the tide. Add a date column."
        )
    return shown + np.cumsum(new_day).astype("timedelta64[D]")


def _parsed(
    table: Table, index: int, stamps: list[str], start: Start | None, feedback: Feedback
) -> ClockTimes:
    order, rival = date_order(stamps, start and start.day)
    times = parse_stamps(table, index, stamps, order)
    if order is not None and rival is not None:
        cause = (
            f"the dates were read as {order}, but could be {rival}. A wrong date costs up to "
            "0.2 mGal in the tide. Set START to the first day, or write whole years."
        )
        feedback.warn(about(f"{table.source} ({times.shown[0].item():%d %B %Y})", cause))
    elif order is not None:
        assume(feedback, about(table.source, f"the dates are {order}."))
    return times


def sheet_times(table: Table, start: Start | None, feedback: Feedback) -> ClockTimes:
    """Each row's time. `start` gives the date to a sheet with none, and the order of 03/04/05."""
    index = _time_index(table)
    seconds = _counted_seconds(table, index)
    if seconds is not None:
        stamps = _from_counts(table, index, seconds, start, feedback)
        return parse_stamps(table, index, stamps, None)

    stamps = _clock_texts(table, index, feedback)
    lacks_date = not has_date(table)
    if not STAMP.fullmatch(stamps[0]):
        if not _CLOCK.fullmatch(stamps[0]):
            table.refuse(0, index, "which isn't a date and a time. Write 2024-03-21 14:05:30.")
        dates = _dates(table)
        if dates is None:
            first_day = _require_start(table, index, start, "2024-03-21").day
            dates = [first_day.isoformat()] * len(stamps)
        stamps = [f"{day} {clock}" for day, clock in zip_equal(dates, stamps)]
    times = _parsed(table, index, stamps, start, feedback)
    shown = times.shown
    if np.isnan(times.hours_ahead).all():
        shown = _on_a_24_hour_clock(table, shown, feedback)
    if lacks_date:
        shown = _on_successive_days(table, shown, feedback)
    return times._replace(shown=shown)
