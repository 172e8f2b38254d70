"""The records of a CG-5's .sgd (little-endian) and .raw (big-endian) files."""

from __future__ import annotations

import math
import struct
from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np

from ..common.arrays import Array
from ..common.errors import InputError
from ..common.feedback import Feedback
from ..tables.names import station_name
from .cg5 import Row

_INSTRUMENT, _SURVEY, _SETUP, _LINE, _READING = 0x1008, 0x1004, 0x4800, 0x1002, 0x0800
_LENGTHS = {_INSTRUMENT: 112, _SURVEY: 184, _SETUP: 78, _LINE: 28}
_READING_HEADER, _SAMPLE_BYTES = 62, 16
_TIDE_FLAG = 1  # unconfirmed; rebuilding GRAV. from the samples checks it


class Setup(NamedTuple):
    """The meter's constants, in the order that its files give them."""

    gref: float
    gcal1: float
    tiltxs: float
    tiltys: float
    tiltxo: float
    tiltyo: float
    tempco: float
    drift: float
    drift_start: datetime  # on the meter's clock


class Record(NamedTuple):
    row: Row
    setup: Setup
    counts: Array  # for each sample: gravity, tilt X, tilt Y and temperature


def byte_order(start: bytes) -> str | None:
    """The struct prefix of a CG-5 binary file; None for any other file."""
    if start[4:12] != b"SCINTREX":
        return None
    return "<" if start[:2] == b"\x08\x10" else ">"


def _moment(data: bytes, offset: int, order: str) -> datetime:
    milliseconds, day, month, year = struct.unpack_from(order + "IBBH", data, offset)
    if milliseconds >= 86_400_000 or not 1990 < year < 2200:
        raise ValueError("its time is impossible")
    # The day is in BCD. No file from October on has been seen, so the month may be either way.
    month = month if month <= 12 else int(f"{month:x}")
    return datetime(year, month, int(f"{day:x}")) + timedelta(milliseconds=milliseconds)


def _number(value: float) -> str:
    return station_name(np.format_float_positional(np.float32(value)))


def _split(
    source: str, data: bytes, order: str, feedback: Feedback
) -> Iterator[tuple[int, int, bytes]]:
    offset, unknown = 0, 0
    while offset < len(data):
        left = len(data) - offset
        kind, length = struct.unpack_from(order + "HH", data[offset : offset + 4].ljust(4, b"\xff"))
        is_known = kind == _READING or kind in _LENGTHS
        if not is_known and order == ">" and 1 < left < _READING_HEADER:
            break  # a .raw file ends in a few bytes that are no record
        place = f"{source}, byte {offset:,}"
        odd_reading = kind == _READING and (
            length < _READING_HEADER or (length - _READING_HEADER) % _SAMPLE_BYTES
        )
        if left >= 4 and (length < 4 or length != _LENGTHS.get(kind, length) or odd_reading):
            raise InputError(
                f"{place}: a record length of {length} makes no sense. The file is damaged: dump "
                "it again."
            )
        if length > left:
            raise InputError(
                f"{place}: the file ends {left:,} bytes into a record. Was it cut short? Dump it "
                "again."
            )
        if is_known:
            yield offset, kind, data[offset : offset + length]
        else:
            unknown += 1
        offset += length
    if unknown:
        feedback.warn(f"{source}: left out {unknown:,} records of a kind that isn't known.")


def read_records(source: str, data: bytes, order: str, feedback: Feedback) -> list[Record]:
    """Times are on the meter's clock, and positions unsigned if the file holds them so."""
    records: list[Record] = []
    meter, position, setup, flags = source, (math.nan, math.nan), None, 0
    for offset, kind, body in _split(source, data, order, feedback):
        try:
            if kind == _INSTRUMENT:
                low, high = struct.unpack_from(
                    order + "2H", body, 44
                )  # in that order in both forms
                meter = str(low + (high << 16))
            elif kind == _SURVEY:
                position = struct.unpack_from(order + "2d", body, 132)
                if not (abs(position[0]) <= 360 and abs(position[1]) <= 90):
                    raise ValueError("its position is impossible")
            elif kind == _SETUP:
                constants = struct.unpack_from(order + "8d", body, 4)
                if not all(abs(value) < 1e5 for value in constants):
                    raise ValueError("its constants are impossible")
                setup = Setup._make([*constants, _moment(body, 68, order)])
                flags = struct.unpack_from(order + "H", body, 76)[0]
            elif kind == _READING:
                if setup is None:
                    raise ValueError("no record before it gives the meter's constants")
                row = _row(body, order, len(records) + 1, meter, position, bool(flags & _TIDE_FLAG))
                counts = np.frombuffer(body, order + "i4", offset=_READING_HEADER).reshape(-1, 4)
                records.append(Record(row, setup, counts))
        except (ValueError, OverflowError) as error:
            raise InputError(
                f"{source}, byte {offset:,}: the record is damaged ({error}). Dump the file again."
            ) from None
    return records


def _row(
    body: bytes,
    order: str,
    number: int,
    meter: str,
    position: tuple[float, ...],
    tide_applied: bool,
) -> Row:
    station, line, _, _, gravity, sd, x, y, temperature, tide, duration = struct.unpack_from(
        order + "6f4hH", body, 4
    )
    if struct.unpack_from(order + "I", body, 56)[0] != len(body) - _READING_HEADER:
        raise ValueError("its length and its count of samples disagree")
    if not (abs(gravity) < 1e5 and 0 <= sd < 1e5):
        raise ValueError("its gravity is impossible")
    return Row(
        number, meter, _number(line), _number(station), _moment(body, 44, order), round(gravity, 3),
        round(sd, 3), x / 10, y / 10, temperature / 100, tide / 1000, duration, position[0],
        position[1], tide_applied, "", {},
    )  # fmt: skip
