"""Scintrex CG-6 survey files: tab-separated rows in UTC, under a header of slashed lines."""

from __future__ import annotations

import re
from dataclasses import dataclass, field

import numpy as np

from ..common.arrays import Array
from ..common.errors import InputError
from ..common.feedback import Feedback
from ..tables import schema
from ..tables.column import any_column
from ..tables.names import station_name
from ..tables.table import Table
from ..tables.times import read_times
from .gps import gps_fixes
from .readings import ADDED_TIDE, METER_TIDE, Readings, join_readings, make_readings
from .skipped_lines import SkippedLines

_USUAL_COLUMNS = (
    "Station Date Time CorrGrav Line StdDev StdErr RawGrav X Y SensorTemp TideCorr TiltCorr "
    "TempCorr DriftCorr MeasurDur InstrHeight LatUser LonUser ElevUser LatGPS LonGPS ElevGPS "
    "Corrections[drift-temp-na-tide-tilt]"
).split()
_USUAL_FLAGS = 5  # digits in the last column
_TITLE = re.compile(
    r"^/\s*CG-6 |^/?\s*Station[\t ;,]+Date[\t ;,]+Time[\t ;,]+CorrGrav",
    re.MULTILINE | re.IGNORECASE,
)
_ROW = re.compile(r"^.+\s\d{4}-\d\d-\d\d\s+\d\d:\d\d:\d\d(\s+\S+){20}\s+[01]{5}\s*$", re.MULTILINE)
_HEADINGS = re.compile(r"/?\s*Station *(?P<separator>[\t;,]?)\s*Date\b", re.IGNORECASE)
_SERIAL = re.compile(r"/[\s;,]*Instrument Serial Number:[\s;,]*(?P<meter>\w+)", re.IGNORECASE)
_TIME = re.compile(r"\d:\d\d:\d\d")
_TIME_THEN_NUMBER = re.compile(r"\d:\d\d:\d\d\W+\d")
# How many characters are searched. The search for a row is the slower one.
_TITLE_WITHIN = 50_000
_ROW_WITHIN = 5000


@dataclass
class _Block:
    """A run of rows from one meter, under one line of headings."""

    meter: str
    headings: list[str]
    rows: list[list[str]] = field(default_factory=list)
    line_numbers: list[int] = field(default_factory=list)


def is_cg6(text: str) -> bool:
    return bool(_TITLE.search(text[:_TITLE_WITHIN]) or _ROW.search(text[:_ROW_WITHIN]))


def _cells(line: str, separator: str) -> list[str]:
    """A line that lacks the separator is split at its spaces."""
    parts = line.split(separator) if separator and separator in line else line.split()
    cells = [part.strip().strip('"') for part in parts]
    while cells and not cells[-1]:
        cells.pop()
    # The meter writes stars for a value that is too wide for its column.
    return [cell if cell.strip("*") else "" for cell in cells]


def _read_blocks(source: str, text: str, feedback: Feedback) -> list[_Block]:
    headings = _USUAL_COLUMNS
    separator = "\t"
    meter = source  # without a serial number, two files may be two meters
    blocks: list[_Block] = []
    skipped = SkippedLines()
    for number, line in enumerate(text.split("\n"), 1):
        line = line.strip()
        if match := _HEADINGS.match(line):
            separator = match["separator"]
            headings = _cells(line.lstrip("/ \t"), separator)
        elif match := _SERIAL.match(line):
            meter = station_name(match["meter"])
        elif line.startswith("#"):
            if _TIME.search(line):
                skipped.commented.append(number)
        elif line.startswith("/") or not line.strip(";,"):
            continue
        elif not blocks and not _TIME_THEN_NUMBER.search(line):  # a title above the first row
            skipped.unknown.append(number)
        else:
            cells = _cells(line, separator)
            if len(cells) != len(headings):
                raise InputError(
                    f"{source}, line {number}: the row has {len(cells)} of {len(headings)} "
                    "columns. Was the file cut short? Copy it from the meter again, or put # "
                    "before the row."
                )
            if not blocks or blocks[-1].meter != meter or blocks[-1].headings != headings:
                blocks.append(_Block(meter, headings))
            blocks[-1].rows.append(cells)
            blocks[-1].line_numbers.append(number)
    skipped.warn(source, feedback)
    return blocks


def _flags_column(table: Table) -> int:
    for column, heading in enumerate(table.headings):
        if "tide-" in heading.lower():
            return column
    raise InputError(
        f"{table.source}: there is no Corrections column to say whether CorrGrav includes the "
        "tide. Copy the file from the meter again."
    )


def _tide_applied(table: Table) -> Array:
    """The last column has a digit for each correction that its heading names."""
    column = _flags_column(table)
    _, *corrections = re.split(r"[-\[\]]", table.headings[column].lower().strip("]"))
    count = len(corrections)
    cells = table.texts(column)
    # A spreadsheet drops leading zeros, and does so on every row; a cut shortens only the last.
    lost_zeros = count == _USUAL_FLAGS and len(cells[0]) < count
    applied = []
    for row, cell in enumerate(cells):
        flags = cell.zfill(count) if lost_zeros else cell
        if len(flags) != count or flags.strip("01") or "tide" not in corrections:
            table.refuse(row, column, f"and not {count} ones and zeros. Was the file cut short?")
        applied.append(flags[corrections.index("tide")] == "1")
    return np.array(applied)


def _readings(table: Table, meter: str, utc_offset: float | None) -> Readings:
    gravity = table.read_filled(any_column("CorrGrav"))
    tide = table.read_filled(any_column("TideCorr"))
    tide_applied = _tide_applied(table)
    error = table.read(any_column("StdErr"))
    clock, _ = read_times(table)
    gps_longitude, gps_latitude = gps_fixes(
        table.read(any_column("LonGPS")), table.read(any_column("LatGPS"))
    )
    return make_readings(
        clock - np.timedelta64(round((utc_offset or 0) * 3600), "s"),
        meter=meter,
        line=table.names(table.find(schema.LINE)),
        station=table.names(table.require(schema.STATION)),
        gravity_mgal=np.round(gravity + np.where(tide_applied, 0, tide), 6),
        sd_mgal=table.read(any_column("StdDev")),
        se_mgal=np.where(error > 0, error, np.nan),
        tide_mgal=tide,
        duration_s=table.read(any_column("MeasurDur")),
        meter_mgal=gravity,
        meter_tide_mgal=tide,
        tide_source=np.where(tide_applied, METER_TIDE, ADDED_TIDE),
        tilt_x_arcsec=table.read(any_column("X")),
        tilt_y_arcsec=table.read(any_column("Y")),
        longitude=table.read(any_column("LonUser")),
        latitude=table.read(any_column("LatUser")),
        gps_longitude=gps_longitude,
        gps_latitude=gps_latitude,
        utc_offset_h=np.nan if utc_offset is None else utc_offset,
        instrument_height_m=table.read(any_column("InstrHeight")),
        source=[table.where(row) for row in range(len(gravity))],
    )


def read_cg6(source: str, text: str, utc_offset: float | None, feedback: Feedback) -> Readings:
    parts = []
    for block in _read_blocks(source, text, feedback):
        table = Table(source, block.headings, block.rows, block.line_numbers)
        parts.append(_readings(table, block.meter, utc_offset))
    return join_readings(parts) if parts else make_readings([])
