"""Scintrex CG-5 text dumps."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np

from ..common.compat import zip_equal
from ..common.errors import InputError, counted, listing
from ..common.feedback import Feedback
from ..tables.names import station_name
from ..tables.values import parse_angle
from .readings import ADDED_TIDE, METER_TIDE, Readings, make_readings, standard_error

_COLUMNS = (
    "LINE STATION ALT. GRAV. SD. TILTX TILTY TEMP TIDE DUR REJ TIME DEC.TIME+DATE TERRAIN DATE"
).split()
_TIME, _SERIAL, _DATE = 11, 12, 14
_ROW = re.compile(r"^[#\s]*(?:[-+]?\d[\d.,]*[ \t]+){11}\d{1,2}:\d\d:\d\d", re.MULTILINE)
# Either half of a row marks one, so that a damaged row is refused and not passed over.
_ROW_START = re.compile(r"[-+]?\d[\d.,]*(?:\s+[-+]?\d|\s*-?$)")
_ROW_END = re.compile(r"\d:\d\d:\d\d\s+\d")
_TITLE = re.compile(r"^/\s*CG-5 |^/-+(LINE|LAT)-", re.MULTILINE | re.IGNORECASE)
_NUMBER = re.compile(r"[-+]?\d{1,12}(?:\.\d*)?", re.ASCII)
_MOVED = 0.0005  # degrees; about 50 m, more than a GPS fix wanders at one station


def is_cg5(text: str) -> bool:
    start = text[:50_000]
    return bool(_TITLE.search(start) or _ROW.search(start))


class Row(NamedTuple):
    """One reading, with the header that was in force."""

    number: int
    meter: str
    line: str
    station: str
    time_utc: datetime
    gravity: float
    sd: float
    tilt_x: float
    tilt_y: float
    temperature: float
    tide: float
    duration: float
    longitude: float
    latitude: float
    tide_applied: bool
    note: str
    header: dict[str, str]


@dataclass
class _Parser:
    """Header blocks repeat in any order, so the latest value of each key holds."""

    source: str
    utc_offset: float | None
    feedback: Feedback
    header: dict[str, str] = field(default_factory=dict)
    places: dict[str, int] = field(default_factory=dict)
    has_positions: bool | None = None
    has_dates: bool = False
    first_day: int | None = None
    note: str = ""
    noted_at: tuple[float, float] | None = None
    context: tuple[float, float, timedelta, bool] | None = None
    said: set[str] = field(default_factory=set)

    def error(self, number: int, problem: str) -> InputError:
        return InputError(f"{self.source}, line {number}: {problem}")

    def warn_once(self, message: str) -> None:
        if message not in self.said:
            self.said.add(message)
            self.feedback.warn(f"{self.source}: {message}")

    def read_header(self, number: int, text: str) -> None:
        body = text.lstrip("/").strip()
        key, colon, value = body.partition(":")
        key = " ".join(key.lower().replace(".", "").split())
        if body.startswith("-"):
            self.has_positions, self.has_dates = "lat" in key, key.rstrip("-").endswith("-date")
        elif key == "cg-5 survey":
            self.has_positions, self.has_dates, self.first_day, self.note = None, False, None, ""
        elif key == "note":
            self.note, self.noted_at = value.strip(), None
        elif colon:
            self.header = {**self.header, key: value.strip()}
            self.places[key], self.context = number, None

    def _header_number(self, key: str, hemispheres: str, limit: float) -> float:
        text = self.header.get(key, "")
        try:
            value = parse_angle(text, hemispheres) if text else math.nan
        except ValueError:
            value = math.inf
        if abs(value) > limit:
            raise self.error(self.places[key], f"{key.upper()} can't be {text!r}. Correct it.")
        return value

    def _read_context(self) -> tuple[float, float, timedelta, bool]:
        """Position, the step from the meter's clock to UTC, and whether GRAV. includes TIDE."""
        longitude, latitude = (
            self._header_number("long", "EW", 360),
            self._header_number("lat", "NS", 90),
        )
        hours = self._header_number("gmt diff", "EW", 24)
        if self.utc_offset is not None:
            hours = -self.utc_offset
        elif math.isnan(hours):
            hours = 0
            self.warn_once(
                "it gives no GMT DIFF., so its times are taken as UTC. Set the UTC offset if not."
            )
        elif hours and abs((hours + longitude / 15 + 12) % 24 - 12) > 3:
            self.warn_once(
                f"GMT DIFF. is {hours:g}, but {-((longitude + 180) % 360 - 180) / 15:.0f} would "
                f"suit longitude {longitude:g}°: UTC+2 is entered as -2. If the sign is wrong, so "
                "is the meter's tide. Set the UTC offset, and use Longman's tide."
            )
        option = self.header.get("tide correction", "").upper()
        if option not in ("YES", "NO"):
            self.warn_once(
                "it doesn't say if the tide correction was on. GRAV. is taken to include TIDE."
            )
        if self.header.get("terrain corr", "").upper() == "YES":
            self.warn_once(
                "the meter's terrain correction was on. If GRAV. includes its TERRAIN column, "
                "the ground near the station will be corrected twice."
            )
        return longitude, latitude, timedelta(hours=hours), option != "NO"

    def _fields(self, number: int, text: str, is_last: bool) -> list[str]:
        fields = re.sub(r"/\s+", "/", text).replace(",", ".").split()
        wanted = 15 if self.has_dates or len(fields) > 14 else 14
        if len(fields) < wanted:
            raise self.error(
                number,
                f"the row stops after {len(fields)} of {wanted} columns. Was the dump cut short? "
                "Dump it again, or put # before the row.",
            )
        if len(fields) > wanted:
            raise self.error(
                number,
                f"the row has {len(fields)} columns, and a CG-5 writes 14 or 15. "
                "Are two rows joined? Correct it, or put # before it.",
            )
        self.has_dates = wanted == 15
        if self.has_dates and is_last and not re.search(r"[/.-][ \d]\d$", text):
            raise self.error(number, "the row stops inside its date. Was the dump cut short?")
        for column, value in enumerate(fields):
            if column not in (_TIME, _DATE) and not _NUMBER.fullmatch(value):
                raise self.error(
                    number,
                    f"{_COLUMNS[column]} is {value[:30]!r}, which isn't a number. "
                    "Correct it, or put # before the row.",
                )
        return fields

    def _clock(self, number: int, fields: list[str]) -> datetime:
        days = 0
        if self.has_dates:
            day = fields[_DATE]
        elif self.header.get("date"):
            day, serial = self.header["date"], int(float(fields[_SERIAL]))
            self.first_day = serial if self.first_day is None else self.first_day
            days = serial - self.first_day
        else:
            raise self.error(
                number,
                "the row has no DATE, and no header above it gives one. "
                "Put a line such as '/ Date: 2019/08/16' above the first row.",
            )
        stamp = f"{day} {fields[_TIME]}"
        match = re.fullmatch(r"(\d{4})[/.-] *(\d\d?)[/.-] *(\d\d?) (\d\d?):(\d\d):(\d\d)", stamp)
        try:
            year, month, date, hour, minute, second = map(int, match.groups() if match else ())
            moment = datetime(year, month, date, hour, minute, second) + timedelta(days)
        except (ValueError, OverflowError):
            moment = datetime.min
        if not 1980 <= moment.year <= 2200:
            raise self.error(
                number,
                f"{stamp[:40]!r} isn't a date and a time, as 2019/08/16 12:08:32. Correct it.",
            )
        return moment

    def _starts_with_position(self, first: str, second: str, header: tuple[float, float]) -> bool:
        if self.has_positions is not None:
            return self.has_positions
        latitude, longitude = float(first), float(second)
        if abs(latitude) > 90 or abs(longitude) > 360:
            return False
        decimals = [len(_label(text).partition(".")[2]) for text in (first, second)]
        at_header = math.dist((longitude, latitude), header) < 1e-6 and any(header)
        return max(decimals) > 3 or at_header

    def _name_by_note(self, latitude: float, longitude: float) -> str:
        self.noted_at = self.noted_at or (latitude, longitude)
        if math.dist(self.noted_at, (latitude, longitude)) > _MOVED:
            self.note, self.noted_at = "", (latitude, longitude)
        if self.note:
            return station_name(self.note.split()[0])
        self.warn_once(
            "some rows have a position but no note that names the station. They are named by "
            "position."
        )
        return f"{latitude:.5f} {longitude:.5f}"

    def read_row(self, number: int, text: str, is_last: bool) -> Row:
        fields = self._fields(number, text, is_last)
        self.context = self.context or self._read_context()
        longitude, latitude, to_utc, tide_applied = self.context
        if self._starts_with_position(fields[0], fields[1], (longitude, latitude)):
            row_latitude, row_longitude = float(fields[0]), float(fields[1])
            line, station = "", self._name_by_note(row_latitude, row_longitude)
            if math.isnan(longitude + latitude):
                longitude, latitude = row_longitude, row_latitude
        else:
            line, station = _label(fields[0]), _label(fields[1])
        # Without a serial number, two files may be two meters.
        meter = station_name(self.header.get("instrument s/n")) or self.source
        gravity, sd, tilt_x, tilt_y, temperature, tide, duration = map(float, fields[3:10])
        return Row(
            number, meter, line, station, self._clock(number, fields) + to_utc, gravity, sd,
            tilt_x, tilt_y, temperature, tide, duration, longitude, latitude, tide_applied,
            self.note, self.header,
        )  # fmt: skip


def _label(text: str) -> str:
    """A line or station number. In the meter's single precision, 51.1 prints as 51.0999985."""
    if not text.endswith("000"):
        short = f"{float(text):.3f}"
        if f"{np.float32(short):.7f}" == text:
            return station_name(short)
    return station_name(text)


def read_rows(source: str, text: str, utc_offset: float | None, feedback: Feedback) -> list[Row]:
    parser, rows, commented, unknown = _Parser(source, utc_offset, feedback), [], [], []
    lines = text.split("\n")
    for number, line in enumerate(lines, 1):
        line = line.strip()
        if line.startswith("/"):
            parser.read_header(number, line)
        elif line.startswith("#"):
            commented += [number] if _ROW.match(line) else []
        elif _ROW_START.match(line) or _ROW_END.search(line):
            rows.append(parser.read_row(number, line, is_last=number == len(lines)))
        elif line and not re.match(r"line\s+[-\d.,]+\s*[NSEW]?$", line, re.IGNORECASE):
            unknown.append(number)
    if commented:
        feedback.warn(
            f"{source}: left out {counted(len(commented), 'row')} marked with # "
            f"(lines {listing(commented, 5)})."
        )
    if unknown:
        feedback.warn(
            f"{source}: left out text that is no header or reading (lines {listing(unknown, 5)})."
        )
    return rows


def rows_to_readings(source: str, rows: list[Row], place_word: str = "line") -> Readings:
    column = Row._make(zip_equal(*rows) if rows else [()] * len(Row._fields))
    applied, tide = np.array(column.tide_applied, dtype=bool), np.array(column.tide)
    return make_readings(
        column.time_utc,
        meter=column.meter,
        line=column.line,
        station=column.station,
        gravity_mgal=np.round(np.array(column.gravity) + tide * ~applied, 6),
        sd_mgal=column.sd,
        se_mgal=standard_error(column.sd, column.duration),
        tide_mgal=tide,
        duration_s=column.duration,
        meter_mgal=column.gravity,
        meter_tide_mgal=tide,
        tide_source=np.where(applied, METER_TIDE, ADDED_TIDE),
        tilt_x_arcsec=column.tilt_x,
        tilt_y_arcsec=column.tilt_y,
        longitude=column.longitude,
        latitude=column.latitude,
        note=column.note,
        source=[f"{source}, {place_word} {row.number}" for row in rows],
    )


def _is_off_scale(row: Row) -> bool:
    """A sensor at its stop reads Gcal1, less the meter's drift correction, and never varies."""
    if row.sd > 0.002:
        return False
    try:
        top, rate = float(row.header["gcal1"]), float(row.header["drift"])
        start = datetime.strptime(row.header["driftdate start"].replace(" ", ""), "%Y/%m/%d")
    except (KeyError, ValueError):
        return False
    return abs(row.gravity + rate * ((row.time_utc - start) / timedelta(1)) - top) < 1 + abs(rate)


def read_cg5(source: str, text: str, utc_offset: float | None, feedback: Feedback) -> Readings:
    rows = read_rows(source, text, utc_offset, feedback)
    readings = rows_to_readings(source, rows)
    if (clipped := np.array([_is_off_scale(row) for row in rows], dtype=bool)).any():
        readings.use[clipped], readings.note[clipped] = 0, "off scale"
        feedback.warn(
            f"{source}: {counted(int(clipped.sum()), 'reading')} at the top of the meter's range "
            "have no scatter, so the sensor was off its scale (station "
            f"{listing(dict.fromkeys(readings.station[clipped]))}). They got use = 0."
        )
    return readings
