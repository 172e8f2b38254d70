"""Dates as people type them, and the order of the parts in one such as 03/04/05."""

from __future__ import annotations

import re
from collections.abc import Iterable
from datetime import date, timedelta
from typing import NamedTuple

DAY_FIRST = "day/month/year"
MONTH_FIRST = "month/day/year"
YEAR_FIRST = "year/month/day"
_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()
_WHOLE_YEAR_FIRST = re.compile(r"(\d{4})[-/.]\s*(\d{1,2})[-/.]\s*(\d{1,2})|(\d{4})(\d\d)(\d\d)")
_THREE_NUMBERS = re.compile(
    r"(?P<first>\d{1,2})(?P<mark>[-/.])\s*(?P<second>\d{1,2})(?P=mark)\s*(?P<third>\d{4}|\d\d)"
)
_FIRST_YEAR = 1960  # of the century that a two-digit year is in
_NEARLY_A_YEAR = timedelta(days=360)
_FAR_LONGER = 10  # times another order's span of days


class TimeError(ValueError):
    """Its text follows the value in a message."""


class DateOrder(NamedTuple):
    order: str | None  # None if the dates need none, or can't show it
    rival: str | None = None  # an order that fits too


def _year(text: str) -> int:
    if len(text) > 2:
        return int(text)
    return _FIRST_YEAR + (int(text) - _FIRST_YEAR) % 100


def _with_month_name(text: str) -> date:
    words = re.findall(r"[a-z]{3,}", text.lower())
    months = [_MONTHS.index(word[:3]) + 1 for word in words if word[:3] in _MONTHS]
    numbers = re.findall(r"\d+", text)
    if len(months) != 1 or len(numbers) != 2:
        raise TimeError("which isn't a date and a time")
    day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
    return date(_year(year), months[0], int(day))


def _in_order(match: re.Match[str], order: str | None) -> date:
    first, second, third = match.group("first", "second", "third")
    # Those who write dots all put the day first.
    if order is None and match["mark"] != "." and int(first) != int(second):
        raise TimeError("which could have the day or the month first")
    if order == YEAR_FIRST:
        return date(_year(first), int(second), int(third))
    if order == MONTH_FIRST:
        return date(_year(third), int(first), int(second))
    return date(_year(third), int(second), int(first))


def parse_date(text: str, order: str | None = None) -> date:
    try:
        if match := _WHOLE_YEAR_FIRST.fullmatch(text):
            year, month, day = (int(part) for part in match.groups() if part)
            return date(year, month, day)
        if match := _THREE_NUMBERS.fullmatch(text):
            return _in_order(match, order)
        return _with_month_name(text)
    except TimeError:
        raise
    except (ValueError, OverflowError):
        raise TimeError("which isn't in the calendar") from None


def _calendar_days(matches: list[re.Match[str]], order: str) -> list[date]:
    """Those of the dates that exist in this order."""
    days = []
    for match in matches:
        try:
            days.append(_in_order(match, order))
        except ValueError:
            continue
    return days


def _likely(readings: dict[str, list[date]]) -> dict[str, list[date]]:
    """Without an order that puts the work in the future, or turns days into years."""
    tomorrow = date.today() + timedelta(days=1)
    past = {order: days for order, days in readings.items() if max(days) <= tomorrow}
    if YEAR_FIRST in readings and YEAR_FIRST not in past:
        readings = {order: days for order, days in readings.items() if order != YEAR_FIRST}
    elif list(past) == [YEAR_FIRST]:
        return past
    spans = {order: max(days) - min(days) for order, days in readings.items()}
    limit = max(_NEARLY_A_YEAR, _FAR_LONGER * min(spans.values(), default=_NEARLY_A_YEAR))
    return {order: days for order, days in readings.items() if spans[order] < limit}


def date_order(texts: Iterable[str], start: date | None = None) -> DateOrder:
    """From texts that begin with a date. `start` is a day that is known to be near the first."""
    found = filter(None, map(_THREE_NUMBERS.match, texts))
    matches = list({match[0]: match for match in found}.values())
    if not matches:
        return DateOrder(None)
    orders = [DAY_FIRST, MONTH_FIRST]
    if all(len(match["third"]) == 2 for match in matches):
        orders.append(YEAR_FIRST)
    days_by_order = {order: _calendar_days(matches, order) for order in orders}
    readings: dict[str, list[date]] = {}
    for order, days in days_by_order.items():
        if len(days) == len(matches) and days not in readings.values():
            readings[order] = days
    if not readings:  # the order that most of them fit shows which one is wrong
        return DateOrder(max(orders, key=lambda order: len(days_by_order[order])))
    if start is not None:
        return DateOrder(min(readings, key=lambda order: abs(min(readings[order]) - start)))

    likely = list(_likely(readings) or readings)
    if DAY_FIRST in likely and matches[0]["mark"] == ".":
        return DateOrder(DAY_FIRST)
    if DAY_FIRST in likely and MONTH_FIRST in likely:
        return DateOrder(None)
    return DateOrder(*likely)
