"""The records of a CG-5's .sgd (little-endian) and .raw (big-endian) files.

A record starts with its kind and its length, as two 16-bit numbers. `order` is always the byte
order, as `struct` writes it.
"""

from __future__ import annotations

import math
import struct
from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import Any, NamedTuple

import numpy as np

from ..common.arrays import Array
from ..common.errors import InputError, counted
from ..common.feedback import Feedback
from ..common.record import about
from ..tables.names import station_name
from .cg5 import Row

CHANNELS = 4  # counts in a sample
_LITTLE_ENDIAN = "<"
_BIG_ENDIAN = ">"

# The kinds of record.
_INSTRUMENT = 0x1008
_SURVEY = 0x1004
_SETUP = 0x4800
_LINE = 0x1002
_READING = 0x0800

# Lengths, in bytes. A reading has a header and then its samples.
_FIXED_LENGTHS = {_INSTRUMENT: 112, _SURVEY: 184, _SETUP: 78, _LINE: 28}
_RECORD_HEADER = 4
_READING_HEADER = 62
_SAMPLE_BYTES = 4 * CHANNELS

_TIDE_FLAG = 1  # unconfirmed; rebuilding GRAV. from the samples checks it
_LARGEST_VALUE = 1e5  # far above any constant or reading of a CG-5
_MILLISECONDS_IN_DAY = 86_400_000


class _Field(NamedTuple):
    offset: int  # bytes from the start of its record
    layout: str  # as `struct` writes it

    def read(self, body: bytes, order: str) -> tuple[Any, ...]:
        return struct.unpack_from(order + self.layout, body, self.offset)


# Of an instrument record.
_SERIAL_NUMBER = _Field(44, "2H")  # the low half comes first in both forms of file
# Of a survey record.
_POSITION = _Field(132, "2d")
# Of a setup record.
_CONSTANTS = _Field(4, "8d")
_DRIFT_START = _Field(68, "IBBH")
_OPTIONS = _Field(76, "H")
# Of a reading.
_STATION_AND_LINE = _Field(4, "2f")
_GRAVITY_AND_SD = _Field(20, "2f")
_CONDITIONS = _Field(28, "4hH")
_TIME = _Field(44, "IBBH")
_BYTES_OF_SAMPLES = _Field(56, "I")


class Setup(NamedTuple):
    """The meter's constants, with the names and in the order that its files give them."""

    gref: float
    gcal1: float  # mGal at full scale
    tiltxs: float  # arc seconds for each volt
    tiltys: float
    tiltxo: float  # arc seconds
    tiltyo: float
    tempco: float  # mGal for each mK
    drift: float  # mGal a day
    drift_start: datetime  # on the meter's clock


class Record(NamedTuple):
    """One reading, with its samples and the constants that calibrate them."""

    row: Row
    setup: Setup
    counts: Array  # shape (samples, CHANNELS)

    @property
    def gravity_counts(self) -> Array:
        return self.counts[:, 0]

    @property
    def tilt_counts(self) -> Array:
        """A column for X, and one for Y."""
        return self.counts[:, 1:3]

    @property
    def temperature_counts(self) -> Array:
        return self.counts[:, 3]


def byte_order(start: bytes) -> str | None:
    """The struct prefix of a CG-5 binary file; None for any other file."""
    if not start.startswith(b"SCINTREX", _RECORD_HEADER):
        return None
    return _LITTLE_ENDIAN if start.startswith(_INSTRUMENT.to_bytes(2, "little")) else _BIG_ENDIAN


def _is_possible_length(kind: int, length: int) -> bool:
    if kind == _READING:
        return length >= _READING_HEADER and (length - _READING_HEADER) % _SAMPLE_BYTES == 0
    if kind in _FIXED_LENGTHS:
        return length == _FIXED_LENGTHS[kind]
    return length >= _RECORD_HEADER


def _split(
    source: str, data: bytes, order: str, feedback: Feedback
) -> Iterator[tuple[int, int, bytes]]:
    """The offset, kind and bytes of each record of a known kind."""
    offset = 0
    unknown = 0
    while offset < len(data):
        left = len(data) - offset
        # A cut header is padded, so that its record seems longer than the rest of the file.
        header = data[offset : offset + _RECORD_HEADER].ljust(_RECORD_HEADER, b"\xff")
        kind, length = struct.unpack(order + "HH", header)
        is_known = kind == _READING or kind in _FIXED_LENGTHS
        if not is_known and order == _BIG_ENDIAN and 1 < left < _READING_HEADER:
            break  # a .raw file ends in a few bytes that are not a record
        if left >= _RECORD_HEADER and not _is_possible_length(kind, length):
            raise InputError(
                f"{source}, byte {offset:,}: a record length of {length} makes no sense. The file "
                "is damaged: dump it again."
            )
        if length > left:
            raise InputError(
                f"{source}, byte {offset:,}: the file ends {left:,} bytes into a record. Was it "
                "cut short? Dump it again."
            )
        if is_known:
            yield offset, kind, data[offset : offset + length]
        else:
            unknown += 1
        offset += length
    if unknown:
        subject = f"{source} ({counted(unknown, 'record')})"
        feedback.warn(about(subject, "records of an unknown kind were left out."))


def _from_bcd(byte: int) -> int:
    """Binary-coded decimal: 0x25 is 25."""
    return int(f"{byte:x}")


def _time(milliseconds: int, day: int, month: int, year: int) -> datetime:
    if milliseconds >= _MILLISECONDS_IN_DAY or not 1990 < year < 2200:
        raise ValueError("its time is impossible")
    # Whether the month is in BCD, like the day, is unconfirmed. So both forms are read.
    if month > 12:
        month = _from_bcd(month)
    return datetime(year, month, _from_bcd(day)) + timedelta(milliseconds=milliseconds)


def _name(number: float) -> str:
    """The shortest text for a 32-bit float: 51.1, and not 51.099998."""
    return station_name(np.format_float_positional(np.float32(number)))


class _Parser:
    """Keeps what earlier records said, since the latest of each kind holds for a reading.

    A damaged record raises a ValueError, whose text goes into the user's message.
    """

    def __init__(self, source: str, order: str) -> None:
        self.records: list[Record] = []
        self._order = order
        self._meter = source
        self._longitude = math.nan
        self._latitude = math.nan
        self._setup: Setup | None = None
        self._tide_applied = False

    def parse(self, kind: int, body: bytes) -> None:
        if kind == _INSTRUMENT:
            self._parse_instrument(body)
        elif kind == _SURVEY:
            self._parse_survey(body)
        elif kind == _SETUP:
            self._parse_setup(body)
        elif kind == _READING:
            self._parse_reading(body)

    def _parse_instrument(self, body: bytes) -> None:
        low, high = _SERIAL_NUMBER.read(body, self._order)
        self._meter = str(low + (high << 16))

    def _parse_survey(self, body: bytes) -> None:
        self._longitude, self._latitude = _POSITION.read(body, self._order)
        if not (abs(self._longitude) <= 360 and abs(self._latitude) <= 90):
            raise ValueError("its position is impossible")

    def _parse_setup(self, body: bytes) -> None:
        constants = _CONSTANTS.read(body, self._order)
        if not all(abs(value) < _LARGEST_VALUE for value in constants):
            raise ValueError("its constants are impossible")
        drift_start = _time(*_DRIFT_START.read(body, self._order))
        self._setup = Setup._make([*constants, drift_start])
        (options,) = _OPTIONS.read(body, self._order)
        self._tide_applied = bool(options & _TIDE_FLAG)

    def _parse_reading(self, body: bytes) -> None:
        if self._setup is None:
            raise ValueError("no record before it gives the meter's constants")
        (bytes_of_samples,) = _BYTES_OF_SAMPLES.read(body, self._order)
        if bytes_of_samples != len(body) - _READING_HEADER:
            raise ValueError("its length and its count of samples disagree")
        gravity, sd = _GRAVITY_AND_SD.read(body, self._order)
        if not (abs(gravity) < _LARGEST_VALUE and 0 <= sd < _LARGEST_VALUE):
            raise ValueError("its gravity is impossible")

        station, line = _STATION_AND_LINE.read(body, self._order)
        # These are whole numbers of the last digit that the text dump shows.
        tilt_x, tilt_y, temperature, tide, duration = _CONDITIONS.read(body, self._order)
        row = Row(
            number=len(self.records) + 1,
            meter=self._meter,
            line=_name(line),
            station=_name(station),
            time_utc=_time(*_TIME.read(body, self._order)),
            gravity=round(gravity, 3),
            sd=round(sd, 3),
            tilt_x=tilt_x / 10,
            tilt_y=tilt_y / 10,
            temperature=temperature / 100,
            tide=tide / 1000,
            duration=duration,
            longitude=self._longitude,
            latitude=self._latitude,
            tide_applied=self._tide_applied,
            note="",
            header={},
        )
        counts = np.frombuffer(body, self._order + "i4", offset=_READING_HEADER)
        self.records.append(Record(row, self._setup, counts.reshape(-1, CHANNELS)))


def read_records(source: str, data: bytes, order: str, feedback: Feedback) -> list[Record]:
    """Times are on the meter's clock, and positions unsigned if the file holds them so."""
    parser = _Parser(source, order)
    for offset, kind, body in _split(source, data, order, feedback):
        try:
            parser.parse(kind, body)
        except (ValueError, OverflowError) as error:
            raise InputError(
                f"{source}, byte {offset:,}: the record is damaged ({error}). Dump the file again."
            ) from None
    return parser.records
