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
_YEAR_LAST = re.compile(r"(\d{1,2})([-/.])\s*(\d{1,2})\2\s*(\d{4}|\d\d)")
_CURE = "Write times as 2024-03-21 14:05:30."


def _year(text: str) -> int:
    return int(text) if len(text) > 2 else int(text) + (2000 if int(text) < 60 else 1900)


def _day(text: str, day_first: bool | None) -> datetime:
    if match := re.fullmatch(r"(\d{4})(?:[-/.]\s*(\d{1,2})[-/.]\s*(\d{1,2})|(\d\d)(\d\d))", text):
        return datetime(int(match[1]), int(match[2] or match[4]), int(match[3] or match[5]))
    if match := _YEAR_LAST.fullmatch(text):
        first, second = int(match[1]), int(match[3])
        if day_first is None and match[2] != "." and first != second:
            raise ValueError("which could have the day or the month first")
        day, month = (second, first) if day_first is False else (first, second)
        return datetime(_year(match[4]), month, day)
    words, numbers = re.findall(r"[a-z]{3,}", text.lower()), re.findall(r"\d+", text)
    months = [_MONTHS.index(word[:3]) + 1 for word in words if word[:3] in _MONTHS]
    if len(months) != 1 or len(numbers) != 2:
        raise ValueError("which isn't a date and a time")
    day_text, year_text = numbers[::-1] if len(numbers[0]) == 4 else numbers
    return datetime(_year(year_text), months[0], int(day_text))


def _day_first(stamps: list[str]) -> bool | None:
    """Only a day after the 12th shows the order of 03/04/2024."""
    found = [match for stamp in stamps if (match := _YEAR_LAST.match(stamp))]
    orders = {int(m[1]) > 12 for m in found if max(int(m[1]), int(m[3])) > 12}
    return orders.pop() if len(orders) == 1 else None


def parse_stamp(text: str, day_first: bool | None = None) -> datetime:
    """Aware if the text gives a zone. Raises ValueError with a cause that follows the value."""
    match = _STAMP.fullmatch(text)
    if not match:
        raise ValueError("which isn't a date and a time")
    hour, minute = int(match["hour"]), int(match["minute"])
    second = float((match["second"] or "0").replace(",", "."))
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"].upper() == "PM")
    try:
        day = _day(match["date"].strip(), day_first)
    except (ValueError, OverflowError) as error:
        known = str(error).startswith("which")
        raise ValueError(str(error) if known else "which isn't in the calendar") from None
    if hour > 24 or minute > 59 or second >= 61 or not 1900 <= day.year <= 2200:
        raise ValueError("which isn't in the calendar")
    moment = day + timedelta(hours=hour, minutes=minute, seconds=second)
    if not match["zone"]:
        return moment
    digits = re.sub(r"\D", "", match["zone"]).ljust(4, "0")
    ahead = timedelta(hours=int(digits[:2]), minutes=int(digits[2:]))
    return (moment + (ahead if match["zone"][0] == "-" else -ahead)).replace(tzinfo=timezone.utc)


def _text(cell: Any, is_date: bool) -> str:
    if isinstance(cell, datetime):
        return cell.date().isoformat() if is_date else cell.isoformat()
    if isinstance(cell, (date, time)):
        return cell.isoformat()
    text = "" if cell is None else str(cell).strip()
    if re.fullmatch(r"(0|[2-7]\d{4})([.,]\d+)?", text):  # a spreadsheet's count of days
        days = float(text.replace(",", "."))
        moment = datetime(1899, 12, 30) + timedelta(seconds=round(days * 86400))
        return _text(moment.time() if days < 1 else moment, is_date)
    return re.sub(r"[ T]00:00:00$", "", text) if is_date else text


def read_times(table: Table, chosen: str | None = None) -> tuple[Array, Array]:
    """Each row's time, and whether it is known to be in UTC."""
    column = table.require(schema.TIME, chosen)
    stamps = [_text(cell, False) for cell in table.cells(column)]
    dates = table.find(schema.DATE)
    if dates not in (None, column) and not all(_STAMP.fullmatch(stamp) for stamp in stamps[:1]):
        days = table.cells(dates or 0)
        stamps = [f"{_text(day, True)} {stamp}" for day, stamp in zip_equal(days, stamps)]
    day_first, moments = _day_first(stamps), []
    for row, stamp in enumerate(stamps):
        try:
            moments.append(parse_stamp(stamp, day_first))
        except ValueError as error:
            table.refuse(row, column, f"so the time is {stamp[:60]!r}, {error}. {_CURE}")
    zoned = np.array([moment.tzinfo is not None for moment in moments], dtype=bool)
    naive = np.array([moment.replace(tzinfo=None) for moment in moments], dtype="datetime64[ms]")
    return naive, zoned | ("utc" in table.headings[column].lower())


def iso_times(times: Array) -> list[str]:
    """As text that ends in Z, which no file format or time zone setting can shift."""
    whole = (times.astype("datetime64[ms]").astype(np.int64) % 1000 == 0).all()
    texts = np.datetime_as_string(times, unit="s" if whole else "ms")
    return ["" if text == "NaT" else f"{text}Z" for text in texts]


def seconds(times: Array) -> Array:
    """Since 1970."""
    return times.astype("datetime64[ms]").astype(np.int64) / 1000
