"""Times as a script gives them: text, datetimes, datetime64, or a pandas Series."""

from __future__ import annotations

import re
from datetime import date, datetime, timezone
from typing import Any

import numpy as np

from ..common.arrays import Array
from ..common.errors import InputError
from ..tables.times import parse_stamp

_MISSING = ("", "None", "NaT", "nan", "<NA>")  # how Python, NumPy and pandas print a gap
_DATE_ALONE = re.compile(r"\d{4}-\d\d-\d\d")
_CURE = "Give datetimes, or text such as 2024-03-21T14:05:30Z."


def _from_text(text: str) -> datetime:
    try:
        return parse_stamp(f"{text} 00:00" if _DATE_ALONE.fullmatch(text) else text)
    except ValueError as error:
        raise InputError(f"A time is {text[:60]!r}, {error}. {_CURE}") from None


def _utc_time(value: Any) -> np.datetime64:
    text = str(value).strip()
    if text in _MISSING:
        return np.datetime64("NaT")
    if isinstance(value, str):
        value = _from_text(text)
    if isinstance(value, datetime) and value.utcoffset() is not None:
        value = value.astimezone(timezone.utc).replace(tzinfo=None)
    if not isinstance(value, (date, np.datetime64)):
        # NumPy would take a number as a count since 1970, in a unit that nobody has stated.
        raise InputError(f"A time is {text[:60]}, which isn't a date and a time. {_CURE}")
    return np.datetime64(value, "ms")


def utc_times(times: Any) -> Array:
    """As datetime64 in UTC, in the shape given. A time with no zone is taken as UTC."""
    given = np.asarray(times)
    if np.issubdtype(given.dtype, np.datetime64):
        return given
    converted = [_utc_time(value) for value in given.flat]
    return np.array(converted, dtype="datetime64[ms]").reshape(given.shape)
