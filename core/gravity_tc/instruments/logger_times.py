"""The time stamps that ships' loggers write before each record."""

from __future__ import annotations

import re
from datetime import datetime, timedelta

import numpy as np

_CLOCK = r"[T ,;:\t]+(?P<hour>\d\d?):(?P<minute>\d\d):(?P<second>\d\d(?:\.\d+)?)"
_ISO = re.compile(r"(?P<year>\d{4})[-/](?P<month>\d\d)[-/](?P<day>\d\d)" + _CLOCK)
_YEAR_LAST = re.compile(
    r"(?P<month>\d\d?)(?P<mark>[-/.])(?P<day>\d\d?)[-/.](?P<year>\d{4})" + _CLOCK
)
_DAY_OF_YEAR = re.compile(r"(?P<year>\d{4})[:+ ,](?P<day>\d{3})" + _CLOCK)
_UNIX = re.compile(r"(?<![\d.])[1-3]\d{9}(?:\.\d+)?(?![\d.])")  # from 2001 to 2096
_EPOCH = datetime(1970, 1, 1)


def logger_time(text: str, day_first: bool = False) -> float:
    """Seconds since 1970, or NaN if the text has no time. A date with dots has its day first."""
    try:
        if match := _ISO.search(text):
            day = datetime(int(match["year"]), int(match["month"]), int(match["day"]))
        elif match := _YEAR_LAST.search(text):
            order = ("day", "month") if day_first or match["mark"] == "." else ("month", "day")
            day = datetime(int(match["year"]), int(match[order[0]]), int(match[order[1]]))
        elif match := _DAY_OF_YEAR.search(text):
            day = datetime(int(match["year"]), 1, 1) + timedelta(days=int(match["day"]) - 1)
        else:
            unix = _UNIX.search(text)
            return float(unix[0]) if unix else np.nan
    except (ValueError, OverflowError):
        return np.nan
    hour, minute, second = map(float, match.group("hour", "minute", "second"))
    return (day - _EPOCH).total_seconds() + 3600 * hour + 60 * minute + second
