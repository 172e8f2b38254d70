"""DGS AT1M logs: laptop files and raw serial records, bare or wrapped by a ship's logger."""

from __future__ import annotations

import os
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..common.arrays import Array
from ..common.errors import InputError, counted, listing
from ..common.feedback import Feedback, Stage, advance
from ..common.files import PathLike
from ..tables.text import decode, line_batches, read_start, read_text
from .loading import files_under

MOST_RECORDS = 10_000_000
MONITORS = ("ve", "vcc", "al", "ax")
# Counted from a record's end, since loggers write in front. The order is Track's.
_LAPTOP_COLUMNS = [
    field - 26 for field in (1, 2, 3, 10, 11, 12, 13, 14, 15, 16, 17, *range(19, 25))
]
_RAW_COLUMNS = [field - 19 for field in (1, 2, 3, 9, 8, 10, 11, 14, 15, 16, 17, 18)]
_TAG = re.compile(r"\$(?:AT1M|UW)")
_FULL_SCALE = 8_388_607
_EPOCH = datetime(1970, 1, 1)
_CLOCK = r"[T ,:\t](\d\d):(\d\d):(\d\d(?:\.\d+)?)"
_ISO, _AMERICAN, _DAY_OF_YEAR = (
    re.compile(day + _CLOCK)
    for day in (r"(\d{4})[-/](\d\d)[-/](\d\d)", r"(\d\d)/(\d\d)/(\d{4})", r"(\d{4}):(\d{3})")
)


@dataclass(frozen=True)
class Track:
    """A meter's records in order of time. NaN marks navigation that was lost."""

    seconds: Array  # since 1970, UTC
    meter_mgal: Array
    long_mgal: Array  # the platform's horizontal accelerometers
    cross_mgal: Array
    ve: Array  # the cross-coupling monitors
    vcc: Array
    al: Array
    ax: Array
    latitude: Array
    longitude: Array
    speed_knots: Array
    course: Array

    def __len__(self) -> int:
        return len(self.seconds)


class _Log(NamedTuple):
    name: str
    is_raw: bool
    rows: Array  # (Track's fields, record); raw counts are not yet calibrated


def _logger_time(text: str) -> float:
    try:
        if match := _ISO.search(text):
            day = datetime(int(match[1]), int(match[2]), int(match[3]))
        elif match := _AMERICAN.search(text):
            day = datetime(int(match[3]), int(match[1]), int(match[2]))
        elif match := _DAY_OF_YEAR.search(text):
            day = datetime(int(match[1]), 1, 1) + timedelta(int(match[2]) - 1)
        else:
            return np.nan
    except (ValueError, OverflowError):
        return np.nan
    hour, minute, second = map(float, match.groups()[-3:])
    return (day - _EPOCH).total_seconds() + 3600 * hour + 60 * minute + second


def _calendar_seconds(parts: Array) -> Array:
    """From rows of year, month, day, hour, minute and second; NaN where they make no time."""
    low, high = np.array([[1990, 1, 1, 0, 0, 0], [2100, 12, 31, 23, 59, 60.999]])[:, :, None]
    valid = ((parts >= low) & (parts <= high)).all(axis=0) & (parts[:5] == np.round(parts[:5])).all(
        axis=0
    )
    year, month, day, hour, minute, second = np.where(valid, parts, low)
    first = ((year - 1970) * 12 + month - 1).astype(np.int64).astype("M8[M]")
    date = first.astype("M8[D]") + (day - 1).astype(np.int64)
    valid &= date.astype("M8[M]") == first
    return np.where(
        valid, date.astype(np.int64) * 86400 + 3600 * hour + 60 * minute + second, np.nan
    )


def _numbers(lines: list[str], columns: list[int]) -> Array:
    """A row for each line, all NaN for one that doesn't parse."""
    try:
        return np.loadtxt(lines, delimiter=",", usecols=columns, comments=None, ndmin=2)
    except (ValueError, IndexError):
        if len(lines) == 1:
            return np.full((1, len(columns)), np.nan)
        step = -(-len(lines) // 16)
        return np.vstack(
            [_numbers(lines[n : n + step], columns) for n in range(0, len(lines), step)]
        )


def _raw_rows(lines: list[str]) -> Array:
    lines = [line.rstrip("\0\n ") for line in lines]
    *values, stamp = _numbers(lines, _RAW_COLUMNS).T
    digits = np.floor(
        np.where(np.isfinite(stamp), stamp, 0) / 10.0 ** np.array([10, 8, 6, 4, 2, 0])[:, None]
    )
    moments = _calendar_seconds(np.vstack([digits[:1], digits[1:] % 100]))
    # The stamp of a meter that isn't synchronised is a counter, or seconds since 1970.
    for row in np.flatnonzero(np.isnan(moments)):
        logged = _logger_time(lines[row].partition("$")[0])
        is_unix = abs(stamp[row] - logged) < 60 or (np.isnan(logged) and 1e9 < stamp[row] < 4e9)
        moments[row] = stamp[row] if is_unix else logged
    return np.array([moments, *values])


def _laptop_rows(lines: list[str]) -> Array:
    values = _numbers(lines, _LAPTOP_COLUMNS).T
    values[1:3] *= 1000  # from Gal
    return np.vstack([_calendar_seconds(values[-6:]), values[:-6]])


def _form(path: Path) -> tuple[bool, int] | None:
    """Whether a file is raw, and the commas in its whole lines; None if it is no AT1M log."""
    lines = [line for line in decode(read_start(path)).split("\n") if line.count(",") >= 18]
    for (is_raw, commas), _ in Counter(
        (bool(_TAG.search(line)), line.count(",")) for line in lines
    ).most_common(3):
        own = [line for line in lines if line.count(",") == commas][:50]
        if is_raw or (commas >= 25 and np.isfinite(_laptop_rows(own)[0]).any()):
            return is_raw, commas
    return None


def _read_log(path: Path, is_raw: bool, commas: int, feedback: Feedback) -> _Log:
    parts, garbled, first = [], [], 1
    for lines in line_batches(path):
        advance(feedback, 0)
        whole = np.array([line.count(",") == commas for line in lines])
        rows = np.full((12, len(lines)), np.nan)
        if whole.any():
            rows[:, whole] = (_raw_rows if is_raw else _laptop_rows)(
                [lines[n] for n in np.flatnonzero(whole)]
            )
        good = (np.abs(rows[:8]) < 1e10).all(axis=0) & whole
        garbled += [
            first + n
            for n in np.flatnonzero(~good).tolist()
            if lines[n].strip("\0\ufeff\x1a \t\n")[:1] not in ("", "#")
        ]
        parts.append(rows[:, good])
        first += len(lines)
    rows = np.hstack(parts)
    if not rows.size:
        cause = (
            "a time in front of each record, or a synchronised meter" if is_raw else "whole records"
        )
        raise InputError(f"{path.name}: none of its lines can be used. It needs {cause}.")
    if garbled:
        feedback.warn(
            f"{path.name}: skipped {counted(len(garbled), 'garbled line')} (lines "
            f"{listing(garbled, 5)})."
        )
    return _Log(path.name, is_raw, rows)


def _calibrate(rows: Array, path: PathLike) -> None:
    """Turn raw counts into Track's units, with the constants in the meter's .ini file."""
    pairs = re.findall(
        r"^\s*(\w+)\s*=\s*\"?([-+]?[\d.,]+(?:e[-+]?\d+)?)", read_text(path).lower(), re.MULTILINE
    )
    try:
        known = {
            name: float(value.replace(",", "."))
            for name, value in pairs
            if name in ("gravcal", "g0") or name.endswith(("cal", "offset"))
        }
        rows[1] = rows[1] * known["gravcal"] / _FULL_SCALE + known["g0"]
    except (KeyError, ValueError):
        raise InputError(
            f"{os.path.basename(path)}: it must give numbers for GravCal and g0. Give the meter's "
            "own .ini file."
        ) from None
    for row, axis in ((2, "long"), (3, "cross")):
        rows[row] = 1000 * (
            rows[row] * known.get(f"{axis}cal", np.nan) / _FULL_SCALE
            + known.get(f"{axis}offset", 0)
        )
    rows[4:8] *= 1e-5


def _without_raw_copies(logs: list[_Log], feedback: Feedback) -> list[_Log]:
    """A raw log and its laptop file are stamped by different clocks, so they can't be merged."""
    spans = [np.quantile(log.rows[0], [0.01, 0.99]) for log in logs if not log.is_raw]
    copies = [
        log.name
        for log in logs
        if log.is_raw
        and any(start - 60 < np.median(log.rows[0]) < end + 60 for start, end in spans)
    ]
    if copies:
        feedback.warn(f"Left out raw logs whose time the laptop files cover: {listing(copies)}.")
    return [log for log in logs if not (log.is_raw and log.name in copies)]


def _ini_beside(files: list[Path], raw: str, feedback: Feedback) -> Path:
    found = sorted(
        {
            path
            for folder in {file.parent for file in files}
            for path in folder.iterdir()
            if path.suffix.lower() == ".ini"
        }
    )
    if len(found) != 1:
        raise InputError(
            f"{raw}: it holds raw counts. Give the meter's .ini file, which has GravCal and g0."
        )
    feedback.warn(
        f"Raw counts were calibrated with {found[0].name}, found beside them. Check that it is "
        "this meter's."
    )
    return found[0]


def _in_order(rows: Array, feedback: Feedback) -> Array:
    steps = np.diff(rows[0])
    if backward := int((steps < 0).sum()):
        feedback.warn(
            f"The time runs backwards at {counted(backward, 'place')}. The records were sorted by "
            "time."
        )
        rows = rows[:, np.argsort(rows[0], kind="stable")]
        steps = np.diff(rows[0])
    repeated = steps < 0.3 * (np.median(steps[steps > 0]) if (steps > 0).any() else 1)
    if repeated.any():
        feedback.warn(
            f"Left out {counted(int(repeated.sum()), 'record')} with the time of an earlier one."
        )
        rows = rows[:, np.append(True, ~repeated)]
    return rows


def read_track(
    source: PathLike | Iterable[PathLike],
    *,
    ini: PathLike | None = None,
    feedback: Feedback | None = None,
) -> Track:
    """Read AT1M laptop files or raw serial logs: a file, several, or a cruise's folder.

    Raw logs need the meter's `ini` file. Garbled lines are skipped, counted and reported.
    """
    feedback = feedback or Feedback()
    files, searched = files_under(source)
    logs: list[_Log] = []
    others = []
    for number, path in enumerate(files):
        advance(feedback, number / len(files))
        if form := _form(path):
            logs.append(
                _read_log(path, *form, Stage(feedback, number / len(files), number / len(files)))
            )
        elif not (searched and path.suffix.lower() == ".ini"):
            others.append(path.name)
        if sum(log.rows.shape[1] for log in logs) > MOST_RECORDS:
            raise InputError(
                f"{path.name}: it takes the cruise past {MOST_RECORDS:,} records. Reduce it in "
                "legs."
            )
    if not logs or (others and not searched):
        raise InputError(
            f"{listing(others) or source}: this is not an AT1M log. It needs lines of 26 plain "
            "numbers between commas, as the laptop writes them, or raw records that start with "
            "$AT1M or $UW."
        )
    if others:
        feedback.warn(
            f"Left out {counted(len(others), 'file')} with no AT1M records: {listing(others)}."
        )
    logs = sorted(_without_raw_copies(logs, feedback), key=lambda log: np.median(log.rows[0]))
    for log in logs:
        if log.is_raw:
            _calibrate(log.rows, ini := ini or _ini_beside(files, log.name, feedback))
    rows = np.hstack([log.rows for log in logs])
    feedback.info(f"{counted(rows.shape[1], 'record')} in {counted(len(logs), 'file')}.")
    logs.clear()
    track = Track(*_in_order(rows, feedback))
    lost = ((track.latitude == 0) & (track.longitude == 0)) | ~(
        (np.abs(track.latitude) <= 90) & (np.abs(track.longitude) <= 360)
    )
    for values in (track.latitude, track.longitude, track.speed_knots, track.course):
        values[lost] = np.nan
    return track
