"""Dates and times as people type them."""

from __future__ import annotations

import re
from datetime import date, datetime, time, timedelta, timezone
from typing import Any

import numpy as np

from ..common.arrays import Array
from ..common.compat import zip_equal
from . import schema
from .table import Table

_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()
_STAMP = re.compile(
    r"(?P<date>.+?)[\sT,]+(?P<hour>\d{1,2}):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?"
    r"\s*(?P<half>[AP]M)?\s*(?P<zone>Z|UTC|GMT|[-+]\d\d(?::?\d\d)?)?",
    re.IGNORECASE,
)
_YEAR_FIRST = re.compile(r"(\d{4})[-/.]\s*(\d{1,2})[-/.]\s*(\d{1,2})|(\d{4})(\d\d)(\d\d)")
_YEAR_LAST = re.compile(
    r"(?P<first>\d{1,2})(?P<mark>[-/.])\s*(?P<second>\d{1,2})(?P=mark)\s*(?P<year>\d{4}|\d\d)"
)
_DAY_COUNT = re.compile(r"(0|[2-7]\d{4})([.,]\d+)?")  # as a spreadsheet stores a date or a time
_SPREADSHEET_DAY_ZERO = datetime(1899, 12, 30)
_FIRST_YEAR = 1960  # of the century that a two-digit year is in
_CURE = "Write times as 2024-03-21 14:05:30."


class _TimeError(ValueError):
    """Its text follows the value in a message."""


def _year(text: str) -> int:
    if len(text) > 2:
        return int(text)
    return _FIRST_YEAR + (int(text) - _FIRST_YEAR) % 100


def _day_with_month_name(text: str) -> datetime:
    words = re.findall(r"[a-z]{3,}", text.lower())
    months = [_MONTHS.index(word[:3]) + 1 for word in words if word[:3] in _MONTHS]
    numbers = re.findall(r"\d+", text)
    if len(months) != 1 or len(numbers) != 2:
        raise _TimeError("which isn't a date and a time")
    day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
    return datetime(_year(year), months[0], int(day))


def _day(text: str, day_first: bool | None) -> datetime:
    if match := _YEAR_FIRST.fullmatch(text):
        year, month, day = (int(part) for part in match.groups() if part)
        return datetime(year, month, day)
    if match := _YEAR_LAST.fullmatch(text):
        first = int(match["first"])
        second = int(match["second"])
        # Those who write dots all put the day first.
        if day_first is None and match["mark"] != "." and first != second:
            raise _TimeError("which could have the day or the month first")
        day, month = (second, first) if day_first is False else (first, second)
        return datetime(_year(match["year"]), month, day)
    return _day_with_month_name(text)


def _day_first(stamps: list[str]) -> bool | None:
    """Only a day after the 12th shows the order of 03/04/2024."""
    orders = set()
    for match in filter(None, map(_YEAR_LAST.match, stamps)):
        if max(int(match["first"]), int(match["second"])) > 12:
            orders.add(int(match["first"]) > 12)
    return orders.pop() if len(orders) == 1 else None


def _hours_ahead(zone: str) -> timedelta:
    digits = re.sub(r"\D", "", zone).ljust(4, "0")
    size = timedelta(hours=int(digits[:2]), minutes=int(digits[2:]))
    return -size if zone.startswith("-") else size


def parse_stamp(text: str, day_first: bool | None = None) -> datetime:
    """Aware if the text gives a zone. Raises ValueError with a cause that follows the value."""
    match = _STAMP.fullmatch(text)
    if not match:
        raise _TimeError("which isn't a date and a time")
    hour = int(match["hour"])
    minute = int(match["minute"])
    second = float((match["second"] or "0").replace(",", "."))
    if match["half"]:
        hour = hour % 12 + (12 if match["half"].upper() == "PM" else 0)
    try:
        day = _day(match["date"].strip(), day_first)
    except _TimeError:
        raise
    except (ValueError, OverflowError):
        raise _TimeError("which isn't in the calendar") from None
    if hour > 24 or minute > 59 or second >= 61 or not 1900 <= day.year <= 2200:
        raise _TimeError("which isn't in the calendar")
    moment = day + timedelta(hours=hour, minutes=minute, seconds=second)
    if not match["zone"]:
        return moment
    return (moment - _hours_ahead(match["zone"])).replace(tzinfo=timezone.utc)


def _text(cell: Any, is_date: bool) -> str:
    """A cell of any type as text. With `is_date`, without a time of day."""
    if isinstance(cell, datetime):
        return cell.date().isoformat() if is_date else cell.isoformat()
    if isinstance(cell, (date, time)):
        return cell.isoformat()
    text = "" if cell is None else str(cell).strip()
    if _DAY_COUNT.fullmatch(text):
        days = float(text.replace(",", "."))
        moment = _SPREADSHEET_DAY_ZERO + timedelta(seconds=round(days * 86400))
        return _text(moment.time() if days < 1 else moment, is_date)
    return re.sub(r"[ T]00:00:00$", "", text) if is_date else text


def read_times(table: Table, chosen: str | None = None) -> tuple[Array, Array]:
    """Each row's time, and whether it is known to be in UTC."""
    index = table.require(schema.TIME, chosen)
    stamps = [_text(cell, False) for cell in table.cells(index)]
    date_index = table.find(schema.DATE)
    if date_index is not None and date_index != index and not _STAMP.fullmatch(stamps[0]):
        days = table.cells(date_index)
        stamps = [f"{_text(day, True)} {stamp}" for day, stamp in zip_equal(days, stamps)]
    day_first = _day_first(stamps)
    moments = []
    for row, stamp in enumerate(stamps):
        try:
            moments.append(parse_stamp(stamp, day_first))
        except ValueError as error:
            table.refuse(row, index, f"so the time is {stamp[:60]!r}, {error}. {_CURE}")
    zoned = np.array([moment.tzinfo is not None for moment in moments], dtype=bool)
    naive = np.array([moment.replace(tzinfo=None) for moment in moments], dtype="datetime64[ms]")
    return naive, zoned | ("utc" in table.headings[index].lower())


def iso_times(times: Array) -> list[str]:
    """As text that ends in Z, which no file format or time zone setting can shift."""
    whole = (times.astype("datetime64[ms]").astype(np.int64) % 1000 == 0).all()
    texts = np.datetime_as_string(times, unit="s" if whole else "ms")
    return ["" if text == "NaT" else f"{text}Z" for text in texts]


def seconds(times: Array) -> Array:
    """Since 1970."""
    return times.astype("datetime64[ms]").astype(np.int64) / 1000
