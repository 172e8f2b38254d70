"""Scintrex CG-3 dumps: rows with no date, under a header between rules of dashes."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, field
from datetime import date

import numpy as np

from ..common.arrays import Array, select
from ..common.errors import InputError
from ..common.feedback import Feedback
from ..tables.column import any_column
from ..tables.dates import YEAR_FIRST, TimeError, parse_date
from ..tables.names import station_name
from ..tables.table import Table
from .cg3_evidence import by_gmt_difference, on_their_days, with_tide
from .dump_clock import in_utc
from .dump_rows import refuse_width, split_cells, unpadded
from .readings import (
    METER_TIDE,
    NO_TIDE,
    Readings,
    join_readings,
    make_readings,
    standard_error,
)
from .skipped_lines import SkippedLines

_COLUMNS = "Station Grav. SD. TiltX TiltY Temp. E.T.C. Dur Rej Time".split()
_GRAVITY = _COLUMNS.index("Grav.")
_TITLE = re.compile(r"SCINTREX\W+V\S+\W+AUTOGRAV|Station\W+Grav\.\W+SD\.\W+Tilt.*E\.T\.C", re.I)
_ROW_START = re.compile(r'[-+]?\d[\d.,]*(?:[\s;,"]+[-+]?\d|\s*-?$)')
_ROW_END = re.compile(r"\d[\s;,\"]+\d\d?:\d\d:\d\d$")
_CLOCK = re.compile(r"([01]?\d|2[0-3]):([0-5]\d):([0-5]\d)")
_HEADER_LINE = re.compile(r"^-{5}|^SCINTREX|^Station\W+Grav|:", re.IGNORECASE)
_NUMBER = r"[-+]?\d+(?:[.,]\d*)?"
# Each header value's label, and its largest size.
_KEYS = {
    "meter": (r"Ser\W*No", math.inf),
    "line": (r"\bLine", math.inf),
    "latitude": (r"Deg\.\s*Lat\w*\.?", 90),
    "west": (r"Deg\.\s*Long\w*\.?", 360),
    "gmt": (r"GMT\W+Diff\w*\.?", 24),
}
# A second date, on a line of its own, is that of the drift's start.
_DATE = re.compile(r"Job:.*Date:\W*(\S+?)[\s;,\"]*(?:Operator|$)", re.IGNORECASE)


@dataclass
class _Block:
    """The rows under one header."""

    values: dict[str, str]
    day: date
    rows: list[list[str]] = field(default_factory=list)
    line_numbers: list[int] = field(default_factory=list)

    def number(self, key: str) -> float:
        """NaN if the header doesn't give it."""
        return float(self.values.get(key, "nan").replace(",", "."))


def is_cg3(text: str) -> bool:
    return bool(_TITLE.search(text))


def _header_values(where: str, line: str) -> dict[str, str]:
    values = {}
    for name, (key, largest) in _KEYS.items():
        if match := re.search(rf'({key}):[\s;,"]*({_NUMBER})?', line, re.IGNORECASE):
            if not match[2] or abs(float(match[2].replace(",", "."))) > largest:
                raise InputError(f"{where}: {match[1]} isn't a number that it can be. Correct it.")
            values[name] = match[2]
    return values


def _day(where: str, text: str) -> date:
    try:
        return parse_date(text, YEAR_FIRST)
    except TimeError as error:
        raise InputError(f"{where}: Date is {text!r}, {error}. Write it as YY/MM/DD.") from None


def _cells(source: str, number: int, line: str) -> list[str]:
    # A star marks a reading whose tilt was corrected.
    cells = [cell for cell in split_cells(re.sub(r"\*(?=[\d.])", "* ", line)) if cell != "*"]
    if len(cells) != len(_COLUMNS):
        refuse_width(source, number, len(cells), len(_COLUMNS))
    cells[_GRAVITY] = cells[_GRAVITY].rstrip("*")
    return cells


def _read_blocks(source: str, text: str, feedback: Feedback) -> list[_Block]:
    values: dict[str, str] = {}
    day = None
    blocks: list[_Block] = []
    skipped = SkippedLines()
    for number, line in enumerate(text.split("\n"), 1):
        bare = unpadded(re.sub(r"[\x00-\x08\x0b-\x1f]", "", line))  # a dump ends in control codes
        if bare.startswith("#"):
            if _ROW_END.search(bare):
                skipped.commented.append(number)
        elif _ROW_START.match(bare) or _ROW_END.search(bare):
            if day is None:
                raise InputError(
                    f"{source}, line {number}: no header above the row gives its date. Copy the "
                    "file from the meter again, with its header."
                )
            if not blocks or (blocks[-1].values, blocks[-1].day) != (values, day):
                blocks.append(_Block(values, day))
            blocks[-1].rows.append(_cells(source, number, bare))
            blocks[-1].line_numbers.append(number)
        elif _HEADER_LINE.search(bare):
            values = values | _header_values(f"{source}, line {number}", bare)
            if match := _DATE.search(bare):
                day = _day(f"{source}, line {number}", match[1])
        elif bare:
            skipped.unknown.append(number)
    skipped.warn(source, feedback)
    return blocks


def _clock(table: Table, day: date) -> Array:
    index = _COLUMNS.index("Time")
    of_day = []
    for row, text in enumerate(table.texts(index)):
        match = _CLOCK.fullmatch(text)
        if not match:
            table.refuse(row, index, "which isn't a time, as 07:35:08. Correct it.")
        hour, minute, second = map(int, match.groups())
        of_day.append(3600 * hour + 60 * minute + second)
    return np.datetime64(day, "s") + np.array(of_day, dtype="timedelta64[s]")


def _readings(source: str, block: _Block) -> Readings:
    """With the times on the meter's clock, and all on the header's day."""
    table = Table(source, _COLUMNS, block.rows, block.line_numbers)
    gravity, scatter, tilt_x, tilt_y, tide, duration = (
        table.filled(_COLUMNS.index(name), any_column(name))
        for name in ("Grav.", "SD.", "TiltX", "TiltY", "E.T.C.", "Dur")
    )
    has_tide = tide.any()
    return make_readings(
        _clock(table, block.day),
        # Without a serial number, two files may be two meters.
        meter=station_name(block.values.get("meter")) or source,
        line=station_name(block.values.get("line")),
        station=table.names(0),
        gravity_mgal=gravity,
        sd_mgal=scatter,
        se_mgal=standard_error(scatter, duration),
        tide_mgal=tide,
        duration_s=duration,
        meter_mgal=gravity,
        meter_tide_mgal=tide if has_tide else np.nan,
        tide_source=METER_TIDE if has_tide else NO_TIDE,
        tilt_x_arcsec=tilt_x,
        tilt_y_arcsec=tilt_y,
        longitude=0 - block.number("west"),  # a plain minus would give -0
        latitude=block.number("latitude"),
        source=[table.where(row) for row in range(len(gravity))],
    )


def _in_utc(
    source: str, readings: Readings, hours: float, utc_offset: float | None, feedback: Feedback
) -> Readings:
    if utc_offset is not None or not hours:
        return in_utc(source, readings, utc_offset, feedback)
    return by_gmt_difference(source, readings, hours, feedback)


def read_cg3(source: str, text: str, utc_offset: float | None, feedback: Feedback) -> Readings:
    """In order of time, though the meter may dump them by station."""
    by_difference: dict[float, list[Readings]] = {}
    for block in _read_blocks(source, text, feedback):
        hours = float(np.nan_to_num(block.number("gmt")))
        dated = on_their_days(source, _readings(source, block), hours, feedback)
        by_difference.setdefault(hours, []).append(dated)
    if not by_difference:
        return make_readings([])
    parts = [
        _in_utc(source, join_readings(own), hours, utc_offset, feedback)
        for hours, own in by_difference.items()
    ]
    readings = with_tide(source, join_readings(parts), feedback)
    return select(readings, np.argsort(readings.time_utc, kind="stable"))
