"""Dates with times of day, as people type them."""

from __future__ import annotations

import re
from collections.abc import Sequence
from datetime import date, datetime, time, timedelta, timezone
from typing import Any, NamedTuple

import numpy as np

from ..common.arrays import Array
from ..common.compat import zip_equal
from . import schema
from .dates import TimeError, date_order, parse_date
from .table import Table

CLOCK = (
    r"(?P<hour>\d{1,2}):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?"
    r"\s*(?P<half>[AP]M)?\s*(?P<zone>Z|UTC|GMT|(?:UTC|GMT)?[-+]\d\d?(?::?\d\d)?)?"
)
STAMP = re.compile(rf"(?P<date>.+?)[\sT,]+{CLOCK}", re.IGNORECASE)
_ZONE = re.compile(r"(?P<sign>[-+])(?P<hours>\d\d?)(?::?(?P<minutes>\d\d))?$")
_DAY_COUNT = re.compile(r"(0|[2-7]\d{4})([.,]\d+)?")  # as a spreadsheet stores a date or a time
_SPREADSHEET_DAY_ZERO = datetime(1899, 12, 30)
_HOUR = timedelta(hours=1)
_CURE = "Write times as 2024-03-21 14:05:30."


class ClockTimes(NamedTuple):
    """Times as a clock showed them, and the hours by which it was ahead of UTC, or NaN."""

    shown: Array
    hours_ahead: Array

    def in_utc(self) -> Array:
        """A time with no zone stays as it is."""
        milliseconds = np.round(np.nan_to_num(self.hours_ahead) * 3_600_000)
        return self.shown - milliseconds.astype("timedelta64[ms]")


def _zone(text: str | None) -> timezone | None:
    if not text:
        return None
    match = _ZONE.search(text)
    if not match:
        return timezone.utc
    size = timedelta(hours=int(match["hours"]), minutes=int(match["minutes"] or 0))
    if size >= 24 * _HOUR:
        raise TimeError("whose zone is impossible")
    return timezone(-size if match["sign"] == "-" else size)


def parse_clock_time(text: str, order: str | None = None) -> datetime:
    """In the text's own zone, if it has one. Raises ValueError with a cause to follow the value."""
    match = STAMP.fullmatch(text)
    if not match:
        raise TimeError("which isn't a date and a time")
    hour = int(match["hour"])
    minute = int(match["minute"])
    second = float((match["second"] or "0").replace(",", "."))
    if match["half"]:
        hour = hour % 12 + (12 if match["half"].upper() == "PM" else 0)
    day = parse_date(match["date"].strip(), order)
    if hour > 24 or minute > 59 or second >= 61 or not 1900 <= day.year <= 2200:
        raise TimeError("which isn't in the calendar")
    midnight = datetime.combine(day, time(), _zone(match["zone"]))
    return midnight + timedelta(hours=hour, minutes=minute, seconds=second)


def parse_stamp(text: str) -> datetime:
    """In UTC if the text gives a zone, and else naive."""
    moment = parse_clock_time(text, date_order([text]).order)
    return moment if moment.tzinfo is None else moment.astimezone(timezone.utc)


def time_text(cell: Any, is_date: bool = False) -> str:
    """A cell of any type as text. With `is_date`, without a time of day."""
    if isinstance(cell, datetime):
        return cell.date().isoformat() if is_date else cell.isoformat()
    if isinstance(cell, (date, time)):
        return cell.isoformat()
    text = "" if cell is None else str(cell).strip()
    if _DAY_COUNT.fullmatch(text):
        days = float(text.replace(",", "."))
        moment = _SPREADSHEET_DAY_ZERO + timedelta(seconds=round(days * 86400))
        return time_text(moment.time() if days < 1 else moment, is_date)
    return re.sub(r"[ T]00:00:00$", "", text) if is_date else text


def parse_stamps(table: Table, index: int, stamps: Sequence[str], order: str | None) -> ClockTimes:
    """One stamp for each row. `index` is the column that a refusal names, or that says UTC."""
    shown = []
    hours_ahead = []
    unzoned = 0.0 if "utc" in table.headings[index].lower() else np.nan
    for row, stamp in enumerate(stamps):
        try:
            moment = parse_clock_time(stamp, order)
        except ValueError as error:
            table.refuse(row, index, f"so the time is {stamp[:60]!r}, {error}. {_CURE}")
        offset = moment.utcoffset()
        shown.append(moment.replace(tzinfo=None))
        hours_ahead.append(unzoned if offset is None else offset / _HOUR)
    return ClockTimes(np.array(shown, dtype="datetime64[ms]"), np.array(hours_ahead))


def read_times(table: Table, chosen: str | None = None) -> tuple[Array, Array]:
    """Each row's time, and whether it is known to be in UTC."""
    index = table.require(schema.TIME, chosen)
    stamps = [time_text(cell) for cell in table.cells(index)]
    date_index = table.find(schema.DATE)
    if date_index is not None and date_index != index and not STAMP.fullmatch(stamps[0]):
        days = [time_text(cell, is_date=True) for cell in table.cells(date_index)]
        stamps = [f"{day} {stamp}" for day, stamp in zip_equal(days, stamps)]
    times = parse_stamps(table, index, stamps, date_order(stamps).order)
    return times.in_utc(), np.isfinite(times.hours_ahead)


def iso_times(times: Array) -> list[str]:
    """As text that ends in Z, which no file format or time zone setting can shift."""
    whole = (times.astype("datetime64[ms]").astype(np.int64) % 1000 == 0).all()
    texts = np.datetime_as_string(times, unit="s" if whole else "ms")
    return ["" if text == "NaT" else f"{text}Z" for text in texts]


def seconds(times: Array) -> Array:
    """Since 1970."""
    return times.astype("datetime64[ms]").astype(np.int64) / 1000
