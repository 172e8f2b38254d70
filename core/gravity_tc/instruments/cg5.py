"""Scintrex CG-5 text dumps."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..common.compat import zip_equal
from ..common.errors import InputError, counted, listing
from ..common.feedback import Feedback
from ..common.record import about
from ..tables.names import station_name
from ..tables.values import parse_angle
from ..tides.zones import has_wrong_sign
from .cg5_notes import names_from_notes
from .gps import gps_fixes
from .readings import ADDED_TIDE, METER_TIDE, Readings, make_readings, standard_error
from .skipped_lines import SkippedLines

# The last column is optional. A meter with a GPS writes LAT and LONG in the first two.
_COLUMNS = (
    "LINE STATION ALT. GRAV. SD. TILTX TILTY TEMP TIDE DUR REJ TIME DEC.TIME+DATE TERRAIN DATE"
).split()
_ROW = re.compile(r"^[#\s]*(?:[-+]?\d[\d.,]*[ \t]+){11}\d{1,2}:\d\d:\d\d", re.MULTILINE)
# Either half of a row marks one, so that a damaged row is refused and not passed over.
_ROW_START = re.compile(r"[-+]?\d[\d.,]*(?:\s+[-+]?\d|\s*-?$)")
_ROW_END = re.compile(r"\d:\d\d:\d\d\s+\d")
_TITLE = re.compile(r"^/\s*CG-5 |^/-+(LINE|LAT)-", re.MULTILINE | re.IGNORECASE)
_LINE_TITLE = re.compile(r"line\s+[-\d.,]+\s*[NSEW]?$", re.IGNORECASE)
_NUMBER = re.compile(r"[-+]?\d{1,12}(?:\.\d*)?", re.ASCII)
_STAMP = re.compile(r"(\d{4})[/.-] *(\d\d?)[/.-] *(\d\d?) (\d\d?):(\d\d):(\d\d)")
_WHOLE_DAY_AT_END = re.compile(r"[/.-][ \d]\d$")

_SEARCHED_CHARACTERS = 50_000
_POSSIBLE_YEARS = range(1980, 2201)
_SAME_POSITION = 1e-6  # degrees
_LABEL_DECIMALS = 3  # a line or station number with more is taken for a coordinate
_NO_SCATTER = 0.002  # mGal; empirical: a free sensor always varies by more
_NEAR_THE_STOP = 1.0  # mGal; empirical


def is_cg5(text: str) -> bool:
    start = text[:_SEARCHED_CHARACTERS]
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
    gps_longitude: float = math.nan
    gps_latitude: float = math.nan
    utc_offset: float = math.nan  # hours, where the user or GMT DIFF. has given them
    note_line: int = 0  # where its note is in the file


class _Setup(NamedTuple):
    """What the header says of the rows under it."""

    longitude: float
    latitude: float
    to_utc: timedelta  # added to the meter's clock
    tide_applied: bool  # GRAV. includes TIDE
    utc_offset: float  # hours, or NaN


@dataclass
class _Parser:
    """Header blocks repeat in any order, so the latest value of each key holds."""

    source: str
    utc_offset: float | None
    feedback: Feedback
    header: dict[str, str] = field(default_factory=dict)
    line_of_key: dict[str, int] = field(default_factory=dict)
    setup: _Setup | None = None  # None until a row needs it, and again when the header changes
    has_positions: bool | None = None  # None while no line has named the columns
    has_dates: bool = False
    first_day: int | None = None
    note: str = ""
    note_line: int = 0
    warned: set[str] = field(default_factory=set)

    def _error(self, number: int, problem: str) -> InputError:
        return InputError(f"{self.source}, line {number}: {problem}")

    def _warn_once(self, cause: str, figures: str = "") -> None:
        message = about(f"{self.source} ({figures})" if figures else self.source, cause)
        if message not in self.warned:
            self.warned.add(message)
            self.feedback.warn(message)

    def read_header(self, number: int, text: str) -> None:
        body = text.lstrip("/").strip()
        key, colon, value = body.partition(":")
        key = " ".join(key.lower().replace(".", "").split())
        if body.startswith("-"):  # the names of the columns
            self.has_positions = "lat" in key
            self.has_dates = key.rstrip("-").endswith("-date")
        elif key == "cg-5 survey":
            self.has_positions = None
            self.has_dates = False
            self.first_day = None
            self.note = ""
        elif key == "note":
            self.note = value.strip()
            self.note_line = number
        elif colon:
            self.header = {**self.header, key: value.strip()}  # earlier rows keep the old one
            self.line_of_key[key] = number
            self.setup = None

    def _header_number(self, key: str, hemispheres: str, limit: float) -> float:
        """NaN if the header doesn't give it."""
        text = self.header.get(key, "")
        if not text:
            return math.nan
        try:
            value = parse_angle(text, hemispheres)
        except ValueError:
            value = math.inf
        if abs(value) > limit:
            problem = f"{key.upper()} can't be {text!r}. Correct it."
            raise self._error(self.line_of_key[key], problem)
        return value

    def _hours_to_utc(self, longitude: float) -> float:
        hours = self._header_number("gmt diff", "EW", 24)
        if self.utc_offset is not None:
            return -self.utc_offset
        if math.isnan(hours):
            self._warn_once(
                "there is no GMT DIFF., so the times are taken as UTC. If the clock showed local "
                "time, set the UTC offset."
            )
            return 0
        if has_wrong_sign(-hours, longitude):
            self._warn_once(
                "GMT DIFF. may have the wrong sign: UTC+2 is entered as -2. If so, the meter's "
                "tide is wrong by up to 0.3 mGal. Import the readings with that UTC_OFFSET, and "
                "the tide follows. If it is the meter's longitude that has the wrong sign, give "
                "a station table.",
                f"GMT DIFF. is {hours:g}, but {-hours:g} would suit longitude {longitude:g}°: "
                f"UTC_OFFSET={hours:g}",
            )
        return hours

    def _read_setup(self) -> _Setup:
        longitude = self._header_number("long", "EW", 360)
        latitude = self._header_number("lat", "NS", 90)
        to_utc = timedelta(hours=self._hours_to_utc(longitude))
        tide_option = self.header.get("tide correction", "").upper()
        if tide_option not in ("YES", "NO"):
            self._warn_once(
                "no header says if the tide correction was on. GRAV. is taken to include TIDE."
            )
        if self.header.get("terrain corr", "").upper() == "YES":
            self._warn_once(
                "the meter's terrain correction was on. If GRAV. includes its TERRAIN column, "
                "the ground near the station will be corrected twice."
            )
        # A GMT DIFF. of 0 says nothing: a clock on local time is often left with it.
        is_stated = self.utc_offset is not None or bool(to_utc)
        utc_offset = -to_utc / timedelta(hours=1) if is_stated else math.nan
        return _Setup(longitude, latitude, to_utc, tide_option != "NO", utc_offset)

    def _cells(self, number: int, text: str, is_last: bool) -> dict[str, str]:
        """A row's text by column. Refuses a damaged row."""
        # The meter pads a date with spaces, as 2023/ 4/ 1.
        words = re.sub(r"/\s+", "/", text).replace(",", ".").split()
        self.has_dates = self.has_dates or len(words) >= len(_COLUMNS)
        columns = _COLUMNS if self.has_dates else _COLUMNS[:-1]
        if len(words) < len(columns):
            raise self._error(
                number,
                f"the row stops after {len(words)} of {len(columns)} columns. Was the dump cut "
                "short? Dump it again, or put # before the row.",
            )
        if len(words) > len(columns):
            raise self._error(
                number,
                f"the row has {len(words)} columns, and a CG-5 writes 14 or 15. "
                "Are two rows joined? Correct it, or put # before it.",
            )
        if self.has_dates and is_last and not _WHOLE_DAY_AT_END.search(text):
            raise self._error(number, "the row stops inside its date. Was the dump cut short?")
        cells = dict(zip_equal(columns, words))
        for column, value in cells.items():
            if column not in ("TIME", "DATE") and not _NUMBER.fullmatch(value):
                raise self._error(
                    number,
                    f"{column} is {value[:30]!r}, which isn't a number. "
                    "Correct it, or put # before the row.",
                )
        return cells

    def _clock(self, number: int, cells: dict[str, str]) -> datetime:
        """A row's time on the meter's clock."""
        if self.has_dates:
            day = cells["DATE"]
            days_later = 0
        elif self.header.get("date"):
            day = self.header["date"]
            serial_day = int(float(cells["DEC.TIME+DATE"]))
            if self.first_day is None:
                self.first_day = serial_day
            days_later = serial_day - self.first_day
        else:
            raise self._error(
                number,
                "the row has no DATE, and no header above it gives one. "
                "Put a line such as '/ Date: 2019/08/16' above the first row.",
            )
        stamp = f"{day} {cells['TIME']}"
        moment = _moment(stamp, days_later)
        if moment is None or moment.year not in _POSSIBLE_YEARS:
            raise self._error(
                number,
                f"{stamp[:40]!r} isn't a date and a time, as 2019/08/16 12:08:32. Correct it.",
            )
        return moment

    def _is_position(self, first: str, second: str, setup: _Setup) -> bool:
        """Whether a row's first two cells are a latitude and a longitude."""
        if self.has_positions is not None:
            return self.has_positions
        latitude = float(first)
        longitude = float(second)
        if abs(latitude) > 90 or abs(longitude) > 360:
            return False
        if max(_decimals(first), _decimals(second)) > _LABEL_DECIMALS:
            return True
        in_header = (setup.longitude, setup.latitude)
        return in_header != (0, 0) and math.dist((longitude, latitude), in_header) < _SAME_POSITION

    def read_row(self, number: int, text: str, is_last: bool) -> Row:
        cells = self._cells(number, text, is_last)
        if self.setup is None:
            self.setup = self._read_setup()
        longitude = self.setup.longitude
        latitude = self.setup.latitude
        if self._is_position(cells["LINE"], cells["STATION"], self.setup):
            row_latitude = float(cells["LINE"])
            row_longitude = float(cells["STATION"])
            line = ""
            station = ""  # named later, when all of the notes are known
            has_fix = (row_longitude, row_latitude) != (0, 0)
            if has_fix and math.isnan(longitude + latitude):
                longitude = row_longitude
                latitude = row_latitude
        else:
            line = _label(cells["LINE"])
            station = _label(cells["STATION"])
            row_latitude = math.nan
            row_longitude = math.nan
        return Row(
            number=number,
            # Without a serial number, two files may be two meters.
            meter=station_name(self.header.get("instrument s/n")) or self.source,
            line=line,
            station=station,
            time_utc=self._clock(number, cells) + self.setup.to_utc,
            gravity=float(cells["GRAV."]),
            sd=float(cells["SD."]),
            tilt_x=float(cells["TILTX"]),
            tilt_y=float(cells["TILTY"]),
            temperature=float(cells["TEMP"]),
            tide=float(cells["TIDE"]),
            duration=float(cells["DUR"]),
            longitude=longitude,
            latitude=latitude,
            tide_applied=self.setup.tide_applied,
            note=self.note,
            header=self.header,
            note_line=self.note_line,
            gps_longitude=row_longitude,
            gps_latitude=row_latitude,
            utc_offset=self.setup.utc_offset,
        )


def _moment(stamp: str, days_later: int) -> datetime | None:
    """None if the text is no date and time."""
    match = _STAMP.fullmatch(stamp)
    if not match:
        return None
    year, month, day, hour, minute, second = map(int, match.groups())
    try:
        return datetime(year, month, day, hour, minute, second) + timedelta(days_later)
    except (ValueError, OverflowError):
        return None


@lru_cache(maxsize=4096)
def _label(text: str) -> str:
    """A line or station number. In the meter's single precision, 51.1 prints as 51.0999985."""
    if not text.endswith("000"):
        short = f"{float(text):.{_LABEL_DECIMALS}f}"
        if f"{np.float32(short):.7f}" == text:
            return station_name(short)
    return station_name(text)


def _decimals(text: str) -> int:
    _, _, fraction = _label(text).partition(".")
    return len(fraction)


def _named(source: str, rows: list[Row], feedback: Feedback) -> list[Row]:
    """The rows, with a name for each that has a position in place of a station number."""
    unnamed = [place for place, row in enumerate(rows) if not row.station]
    named = list(rows)
    names = names_from_notes(source, [rows[place] for place in unnamed], feedback)
    for place, (station, note, (latitude, longitude)) in zip_equal(unnamed, names):
        named[place] = rows[place]._replace(
            station=station, note=note, gps_latitude=latitude, gps_longitude=longitude
        )
    return named


def read_rows(source: str, text: str, utc_offset: float | None, feedback: Feedback) -> list[Row]:
    parser = _Parser(source, utc_offset, feedback)
    rows = []
    skipped = SkippedLines()
    lines = text.split("\n")
    for number, line in enumerate(lines, 1):
        line = line.strip()
        if line.startswith("/"):
            parser.read_header(number, line)
        elif line.startswith("#"):
            if _ROW.match(line):
                skipped.commented.append(number)
        elif _ROW_START.match(line) or _ROW_END.search(line):
            rows.append(parser.read_row(number, line, is_last=number == len(lines)))
        elif line and not _LINE_TITLE.match(line):
            skipped.unknown.append(number)
    skipped.warn(source, feedback)
    return _named(source, rows, feedback)


def rows_to_readings(source: str, rows: list[Row], place_word: str = "line") -> Readings:
    if not rows:
        return make_readings([])
    column = Row._make(zip_equal(*rows))  # each field holds every row's value
    tide = np.array(column.tide)
    tide_applied = np.array(column.tide_applied, dtype=bool)
    gravity = np.array(column.gravity) + np.where(tide_applied, 0, tide)
    gps = gps_fixes(np.array(column.gps_longitude), np.array(column.gps_latitude))
    return make_readings(
        column.time_utc,
        meter=column.meter,
        line=column.line,
        station=column.station,
        gravity_mgal=np.round(gravity, 6),
        sd_mgal=column.sd,
        se_mgal=standard_error(column.sd, column.duration),
        tide_mgal=tide,
        duration_s=column.duration,
        meter_mgal=column.gravity,
        meter_tide_mgal=tide,
        tide_source=np.where(tide_applied, METER_TIDE, ADDED_TIDE),
        tilt_x_arcsec=column.tilt_x,
        tilt_y_arcsec=column.tilt_y,
        longitude=column.longitude,
        latitude=column.latitude,
        gps_longitude=gps[0],
        gps_latitude=gps[1],
        utc_offset_h=column.utc_offset,
        note=column.note,
        source=[f"{source}, {place_word} {row.number}" for row in rows],
    )


def _is_off_scale(row: Row) -> bool:
    """A sensor at its stop reads Gcal1, less the meter's drift correction, and never varies."""
    if row.sd > _NO_SCATTER:
        return False
    try:
        top = float(row.header["gcal1"])
        daily_drift = float(row.header["drift"])
        start = datetime.strptime(row.header["driftdate start"].replace(" ", ""), "%Y/%m/%d")
    except (KeyError, ValueError):
        return False
    days = (row.time_utc - start) / timedelta(days=1)
    uncorrected = row.gravity + daily_drift * days
    # The drift's start is read to the day, so allow one day's drift more.
    return abs(uncorrected - top) < _NEAR_THE_STOP + abs(daily_drift)


def read_cg5(source: str, text: str, utc_offset: float | None, feedback: Feedback) -> Readings:
    rows = read_rows(source, text, utc_offset, feedback)
    readings = rows_to_readings(source, rows)
    off_scale = np.array([_is_off_scale(row) for row in rows], dtype=bool)
    if off_scale.any():
        readings.use[off_scale] = 0
        readings.note[off_scale] = "off scale"
        count = counted(int(off_scale.sum()), "reading")
        stations = listing(dict.fromkeys(readings.station[off_scale]))
        cause = (
            "the sensor was off its scale, because readings at the top of the meter's range have "
            "no scatter. They got use = 0."
        )
        feedback.warn(about(f"{source} ({count} at station {stations})", cause))
    return readings
