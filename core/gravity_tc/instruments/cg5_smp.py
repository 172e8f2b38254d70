"""A CG-5's .smp file: samples as text, in the order of the readings of its text dump."""

from __future__ import annotations

from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from ..common.arrays import Array
from ..common.compat import zip_equal
from ..common.errors import InputError
from ..common.feedback import Feedback
from ..tables.text import read_text
from ..tables.values import parse_angle, parse_number
from .cg5 import Row, read_rows
from .cg5_binary import CHANNELS, Record, Setup

_CONSTANTS = [name for name in Setup._fields if name != "drift_start"]


def _setup(source: str, row: Row) -> Setup:
    try:
        constants = [parse_number(row.header[name].replace(",", ".")) for name in _CONSTANTS]
        date = row.header["driftdate start"].replace(" ", "")
        time = row.header["drifttime start"]
        drift_start = datetime.strptime(f"{date} {time}", "%Y/%m/%d %H:%M:%S")
    except (KeyError, ValueError):
        raise InputError(
            f"{source}, line {row.number}: there is no whole SETUP PARAMETERS block above this "
            "row, so its samples can't be calibrated. Use the dump as the meter wrote it."
        ) from None
    return Setup._make([*constants, drift_start])


def _first_bad_line(text: str) -> int:
    for number, line in enumerate(text.split("\n"), start=1):
        cells = line.split()
        digits = "".join(cells).replace("-", "")
        if cells and (len(cells) != CHANNELS or not digits.isdigit()):
            return number
    return 1


def _read_counts(path: Path) -> Array:
    text = read_text(path)
    if not text.strip():
        return np.empty((0, CHANNELS), dtype=np.int32)
    try:
        return np.loadtxt(text.splitlines(), dtype=np.int32, ndmin=2).reshape(-1, CHANNELS)
    except (ValueError, OverflowError):
        raise InputError(
            f"{path.name}, line {_first_bad_line(text)}: it isn't four whole numbers. Was the "
            "file cut short?"
        ) from None


def hours_to_utc(row: Row) -> float:
    """What is added to the meter's clock, by the GMT DIFF. in the header of its dump."""
    return parse_angle(row.header.get("gmt diff") or "0", "EW")


def read_smp(path: Path, dump: Path, rate: float, feedback: Feedback) -> list[Record]:
    """The records, with times on the meter's clock, as a binary file gives them."""
    rows = read_rows(dump.name, read_text(dump), None, feedback)
    counts = _read_counts(path)
    lengths = [round(rate * row.duration) for row in rows]
    if sum(lengths) != len(counts):
        raise InputError(
            f"{path.name}: it has {len(counts):,} samples, but the {len(rows):,} readings of "
            f"{dump.name} need {sum(lengths):,}. Give the dump that was made with it, with none "
            "of its rows removed."
        )
    records = []
    for row, length, end in zip_equal(rows, lengths, np.cumsum(lengths)):
        on_clock = row._replace(time_utc=row.time_utc - timedelta(hours=hours_to_utc(row)))
        records.append(Record(on_clock, _setup(dump.name, row), counts[end - length : end]))
    return records
