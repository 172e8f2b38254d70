"""The lines of a DGS AT1M log: the laptop's and the raw serial ones, bare or wrapped by a logger.

Both are parsed to an array of shape (FIELDS, lines), in the order of Track's fields.
"""

from __future__ import annotations

import math
import re
from collections import Counter
from typing import NamedTuple

import numpy as np

from ..common.arrays import Array
from .logger_times import logger_time

FIELDS = 12
LAPTOP_FIELDS = 26
_RAW_FIELDS = 19
# For each of Track's fields after the time: its place in a laptop record and in a raw one.
_PLACES = {
    "meter_mgal": (1, 1),
    "long_mgal": (2, 2),
    "cross_mgal": (3, 3),
    "ve": (10, 9),
    "vcc": (11, 8),
    "al": (12, 10),
    "ax": (13, 11),
    "latitude": (14, 14),
    "longitude": (15, 15),
    "speed_knots": (16, 16),
    "course": (17, 17),
}
_LAPTOP_TIME_PLACES = range(19, 25)  # year, month, day, hour, minute and second
_RAW_STAMP_PLACE = 18
_LAPTOP_PLACES = [*(laptop for laptop, _ in _PLACES.values()), *_LAPTOP_TIME_PLACES]
_RAW_PLACES = [*(raw for _, raw in _PLACES.values()), _RAW_STAMP_PLACE]
# Counted from the end of the line, since a ship's logger writes in front of the record.
_LAPTOP_COLUMNS = [place - LAPTOP_FIELDS for place in _LAPTOP_PLACES]
_RAW_COLUMNS = [place - _RAW_FIELDS for place in _RAW_PLACES]
_RAW_TAG = re.compile(r"\$(?:AT1M|UW)")

MGAL_PER_GAL = 1000
_FORMS_TO_TRY = 3  # the commonest ones, since a header can also have many commas
_LINES_TO_TRY = 50
_SEPARATORS = ("", ",", ";", "\t")  # the first takes the lines as they are
_PARTS = 16  # a batch with a garbled line is parsed again in this many parts

_LOWEST_TIME_PARTS = np.array([1990, 1, 1, 0, 0, 0])[:, None]
_HIGHEST_TIME_PARTS = np.array([2100, 12, 31, 23, 59, 60.999])[:, None]
_STAMP_DIVISORS = 10.0 ** np.array([10, 8, 6, 4, 2, 0])[:, None]  # for YYYYMMDDhhmmss
_EARLIEST_UNIX_STAMP = 1e9  # in 2001
_LATEST_UNIX_STAMP = 4e9  # in 2096
CLOCKS_AGREE = 60  # s; a meter's clock and its logger's have been seen 13 s apart


class Form(NamedTuple):
    """The look of a log's whole lines."""

    is_raw: bool
    commas: int
    separator: str = ""  # of a log that a spreadsheet has saved again


def _respelled(lines: list[str], separator: str) -> list[str]:
    """As the meter wrote them: with commas, and with no quotes or empty cells at the end."""
    if not separator:
        return lines
    marks: dict[str, str | None] = {'"': None}
    if separator != ",":
        marks.update({",": ".", separator: ","})
    table = str.maketrans(marks)
    return [line.translate(table).rstrip(", \t\0\n") for line in lines]


def _likely_forms(lines: list[str], separator: str) -> list[Form]:
    forms = Counter(
        Form(bool(_RAW_TAG.search(line)), line.count(","), separator)
        for line in lines
        if line.count(",") >= _RAW_FIELDS - 1
    )
    commonest = [form for form, _ in forms.most_common(_FORMS_TO_TRY)]
    return [form for form in commonest if form.is_raw or form.commas >= LAPTOP_FIELDS - 1]


def find_form(text: str) -> Form | None:
    """From the start of a file. None if it is not an AT1M log."""
    unreadable = None  # a raw log is known by its tag, even if none of its first lines parses
    for separator in _SEPARATORS:
        lines = _respelled(text.split("\n"), separator)
        for form in _likely_forms(lines, separator):
            alike = [line for line in lines if line.count(",") == form.commas]
            seconds, gravity, *_ = parse_lines(alike[:_LINES_TO_TRY], form._replace(separator=""))
            if np.isfinite(gravity if form.is_raw else seconds).any():
                return form
            if form.is_raw:
                unreadable = unreadable or form
    return unreadable


def parse_lines(lines: list[str], form: Form) -> Array:
    """A line that doesn't parse gives NaN. Raw counts are not calibrated here."""
    lines = [line.replace("\N{MINUS SIGN}", "-") for line in _respelled(lines, form.separator)]
    rows = np.full((FIELDS, len(lines)), np.nan)
    is_whole = np.array([line.count(",") == form.commas for line in lines])
    if is_whole.any():
        parse = _parse_raw if form.is_raw else _parse_laptop
        rows[:, is_whole] = parse([lines[number] for number in np.flatnonzero(is_whole)])
    return rows


def _numbers(lines: list[str], columns: list[int]) -> Array:
    """A row for each line, all NaN for one that doesn't parse."""
    try:
        return np.loadtxt(lines, delimiter=",", usecols=columns, comments=None, ndmin=2)
    except (ValueError, IndexError):
        if len(lines) == 1:
            return np.full((1, len(columns)), np.nan)
        size = math.ceil(len(lines) / _PARTS)
        parts = (lines[start : start + size] for start in range(0, len(lines), size))
        return np.vstack([_numbers(part, columns) for part in parts])


def _parse_laptop(lines: list[str]) -> Array:
    values, time_parts = np.split(_numbers(lines, _LAPTOP_COLUMNS).T, [len(_PLACES)])
    meter, long, cross, *others = values
    seconds = _calendar_seconds(time_parts)
    return np.array([seconds, meter, long * MGAL_PER_GAL, cross * MGAL_PER_GAL, *others])


def _parse_raw(lines: list[str]) -> Array:
    lines = [line.rstrip("\0\n ") for line in lines]
    *values, stamps = _numbers(lines, _RAW_COLUMNS).T
    time_parts = np.floor(np.where(np.isfinite(stamps), stamps, 0) / _STAMP_DIVISORS)
    time_parts[1:] %= 100  # all but the year have two digits
    seconds = _calendar_seconds(time_parts)
    for number in np.flatnonzero(np.isnan(seconds)):
        seconds[number] = _unsynchronised_time(lines[number], stamps[number])
    return np.array([seconds, *values])


def _unsynchronised_time(line: str, stamp: float) -> float:
    """Such a meter's stamp is seconds since 1970, or only a counter. The logger's time tells."""
    before_record, _, _ = line.partition("$")
    logged = logger_time(before_record)
    if np.isnan(logged):
        is_unix_time = _EARLIEST_UNIX_STAMP < stamp < _LATEST_UNIX_STAMP
    else:
        is_unix_time = abs(stamp - logged) < CLOCKS_AGREE
    return stamp if is_unix_time else logged


def _calendar_seconds(parts: Array) -> Array:
    """From rows of year, month, day, hour, minute and second; NaN where they make no time."""
    in_range = (parts >= _LOWEST_TIME_PARTS) & (parts <= _HIGHEST_TIME_PARTS)
    is_integer = parts[:-1] == np.round(parts[:-1])  # only the second may have a fraction
    valid = in_range.all(axis=0) & is_integer.all(axis=0)
    year, month, day, hour, minute, second = np.where(valid, parts, _LOWEST_TIME_PARTS)
    month_start = ((year - 1970) * 12 + month - 1).astype(np.int64).astype("datetime64[M]")
    date = month_start.astype("datetime64[D]") + (day - 1).astype(np.int64)
    valid &= date.astype("datetime64[M]") == month_start  # not 30 February
    seconds = date.astype(np.int64) * 86400 + 3600 * hour + 60 * minute + second
    return np.where(valid, seconds, np.nan)
