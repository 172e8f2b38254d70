"""Scintrex CG-6 survey files: tab-separated rows in UTC, under a header of slashed lines."""

from __future__ import annotations

import re

import numpy as np

from ..common.arrays import Array
from ..common.errors import InputError, counted, listing
from ..common.feedback import Feedback
from ..tables import schema
from ..tables.column import any_column
from ..tables.names import station_name
from ..tables.table import Table
from ..tables.times import read_times
from .readings import ADDED_TIDE, METER_TIDE, Readings, join_readings, make_readings

_USUAL_COLUMNS = (
    "Station Date Time CorrGrav Line StdDev StdErr RawGrav X Y SensorTemp TideCorr TiltCorr "
    "TempCorr DriftCorr MeasurDur InstrHeight LatUser LonUser ElevUser LatGPS LonGPS ElevGPS "
    "Corrections[drift-temp-na-tide-tilt]"
).split()
_TITLE = re.compile(
    r"^/\s*CG-6 |^/?\s*Station[\t ;,]+Date[\t ;,]+Time[\t ;,]+CorrGrav", re.M | re.I
)
_ROW = re.compile(r"^.+\s\d{4}-\d\d-\d\d\s+\d\d:\d\d:\d\d(\s+\S+){20}\s+[01]{5}\s*$", re.M)


def is_cg6(text: str) -> bool:
    return bool(_TITLE.search(text[:50_000]) or _ROW.search(text[:5000]))


def _cells(line: str, separator: str | None) -> list[str]:
    cells = [
        cell.strip().strip('"')
        for cell in line.split(separator if separator and separator in line else None)
    ]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def read_cg6(source: str, text: str, utc_offset: float | None, feedback: Feedback) -> Readings:
    headings, separator, meter = _USUAL_COLUMNS, "\t", source
    blocks: list[tuple[str, list[str], list[list[str]], list[int]]] = []
    commented, unknown = [], []
    for number, line in enumerate(text.split("\n"), 1):
        line = line.strip()
        if match := re.match(r"/?\s*Station *([\t;,]?)\s*Date\b", line, re.I):
            separator = match[1]
            headings = _cells(line.lstrip("/ \t"), separator)
        elif match := re.match(r"/[\s;,]*Instrument Serial Number:[\s;,]*(\w+)", line, re.I):
            meter = station_name(match[1])
        elif line.startswith("#"):
            commented += [number] if re.search(r"\d:\d\d:\d\d", line) else []
        elif line.strip(";,") and not line.startswith("/"):
            cells = _cells(line, separator)
            if not blocks and not re.search(r"\d:\d\d:\d\d\W+\d", line):
                unknown.append(number)
                continue
            if len(cells) != len(headings):
                raise InputError(
                    f"{source}, line {number}: the row has {len(cells)} of {len(headings)} "
                    "columns. Was the file cut short? Copy it from the meter again, or put # "
                    "before the row."
                )
            if not blocks or blocks[-1][:2] != (meter, headings):
                blocks.append((meter, headings, [], []))
            blocks[-1][2].append(cells)
            blocks[-1][3].append(number)
    if commented:
        feedback.warn(
            f"{source}: left out {counted(len(commented), 'row')} marked with # "
            f"(lines {listing(commented, 5)})."
        )
    if unknown:
        feedback.warn(
            f"{source}: left out text that is no header or reading (lines {listing(unknown, 5)})."
        )
    parts = [_readings(Table(source, *block), meter, utc_offset or 0) for meter, *block in blocks]  # type: ignore[arg-type]
    return join_readings(parts) if parts else make_readings([])


def _tide_applied(table: Table) -> list[bool]:
    """The last column has a digit for each correction that its heading names."""
    column = next((n for n, name in enumerate(table.headings) if "tide-" in name.lower()), None)
    if column is None:
        raise InputError(
            f"{table.source}: there is no Corrections column to say whether CorrGrav includes the "
            "tide. Copy the file from the meter again."
        )
    names = re.split(r"[-\[\]]", table.headings[column].lower().strip("]"))[1:]
    flags = table.texts(column)
    # A spreadsheet drops leading zeros, and does so on every row; a cut shortens only the last.
    may_be_short = len(names) == 5 and len(flags[0]) < 5
    for row, flag in enumerate(flags):
        fits = len(flag) == len(names) or (may_be_short and len(flag) < 5)
        if not fits or flag.strip("01") or "tide" not in names:
            table.refuse(
                row, column, f"and not {len(names)} ones and zeros. Was the file cut short?"
            )
    return [flag.zfill(len(names))[names.index("tide")] == "1" for flag in flags]


def _readings(table: Table, meter: str, utc_offset: float) -> Readings:
    def numbers(heading: str, required: bool = False) -> Array:
        return (table.read_filled if required else table.read)(any_column(heading))

    gravity, tide = numbers("CorrGrav", True), numbers("TideCorr", True)
    applied, error = np.array(_tide_applied(table)), numbers("StdErr")
    return make_readings(
        read_times(table)[0] - np.timedelta64(round(utc_offset * 3600), "s"),
        meter=meter,
        line=table.names(table.find(schema.LINE)),
        station=table.names(table.require(schema.STATION)),
        gravity_mgal=np.round(gravity + tide * ~applied, 6),
        sd_mgal=numbers("StdDev"),
        se_mgal=np.where(error > 0, error, np.nan),
        tide_mgal=tide,
        duration_s=numbers("MeasurDur"),
        meter_mgal=gravity,
        meter_tide_mgal=tide,
        tide_source=np.where(applied, METER_TIDE, ADDED_TIDE),
        tilt_x_arcsec=numbers("X"),
        tilt_y_arcsec=numbers("Y"),
        longitude=numbers("LonUser"),
        latitude=numbers("LatUser"),
        instrument_height_m=numbers("InstrHeight"),
        source=[table.where(row) for row in range(len(gravity))],
    )
