"""ZLS Burris files: a row for each reading, in UTC, usually with no header."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np

from ..common.arrays import Array, numbered
from ..common.errors import InputError
from ..common.feedback import Feedback
from ..common.record import about, assume
from ..tables import schema
from ..tables.column import any_column
from ..tables.table import Table
from ..tables.times import read_times
from .dump_clock import in_utc
from .dump_rows import refuse_width, split_cells, unpadded
from .gps import gps_fixes
from .readings import ADDED_TIDE, METER_TIDE, NO_TIDE, Readings, make_readings
from .skipped_lines import SkippedLines

# Before these come the station, perhaps the operator, and the meter.
_COLUMNS = (
    "Date Time Gravity Dial Feedback Tide Level Temperature BeamError Height Elevation Latitude "
    "Longitude"
).split()
_DATE = re.compile(r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4}")
_TIME = re.compile(r"\d\d?:\d\d(:\d\d)?")
_NUMBER = re.compile(r"[-+]?[\d.,]*\d([eE][-+]?\d+)?")
_DATE_THEN_TIME = re.compile(rf"{_DATE.pattern}\W+{_TIME.pattern}")
_LINES_SEARCHED = 60
_LEAST_TIDE_CHANGE = 0.005  # mGal RMS; the columns are rounded to 0.001
_FAR_BETTER = 3  # times less scatter


class _Row(NamedTuple):
    number: int
    names: list[str]
    values: list[str]  # under `_COLUMNS`


def _row(number: int, line: str) -> _Row | None:
    """None if the line has no date and time after its names."""
    cells = split_cells(line)
    for place, cell in enumerate(cells[2:], 2):
        rest = [*cell.split(), *cells[place + 1 :]]  # a spreadsheet may join the two
        if len(rest) > 1 and _DATE.fullmatch(rest[0]) and _TIME.fullmatch(rest[1]):
            return _Row(number, cells[:place], rest)
    return None


def is_burris(text: str) -> bool:
    for line in text.split("\n")[:_LINES_SEARCHED]:
        row = _row(0, line) if _DATE_THEN_TIME.search(line) else None
        if row and len(row.values) == len(_COLUMNS):
            if all(map(_NUMBER.fullmatch, row.values[2:])):
                return True
        elif not row and len(split_cells(line)) > len(_COLUMNS) and "feedback" not in line.lower():
            return False  # the header of a typed table, whose columns are found by name
    return False


def _read_rows(source: str, text: str, feedback: Feedback) -> list[_Row]:
    rows = []
    skipped = SkippedLines()
    for number, line in enumerate(text.split("\n"), 1):
        bare = unpadded(line)
        if bare.startswith("#"):
            if _DATE_THEN_TIME.search(bare):
                skipped.commented.append(number)
        elif row := _row(number, line):
            if len(row.values) != len(_COLUMNS):
                names = len(row.names)
                refuse_width(source, number, names + len(row.values), names + len(_COLUMNS))
            rows.append(row)
        elif sum(bool(_NUMBER.fullmatch(cell)) for cell in split_cells(line)) > len(_COLUMNS) / 2:
            raise InputError(
                f"{source}, line {number}: the row doesn't start with a station, a meter, a date "
                "and a time, as 2017/12/05 16:10:54. Correct it, or put # before it."
            )
        elif bare and "feedback" not in bare.lower():  # but for the line of headings
            skipped.unknown.append(number)
    skipped.warn(source, feedback)
    return rows


def _stations(rows: list[_Row]) -> list[str]:
    """The word before the meter is the operator, or the end of a station's name with a space."""
    words = [row.names[:-1] for row in rows]
    has_operator = min(map(len, words)) > 1 and (
        len({own[-1] for own in words}) <= len({tuple(own[:-1]) for own in words})
    )
    return [" ".join(own[:-1] if has_operator else own) for own in words]


def _scatter_at_each_dial(values: Array, dial: Array) -> float:
    means = np.bincount(dial, values) / np.bincount(dial)
    return float(np.std(values - means[dial]))


def _includes_tide(table: Table, gravity: Array, tide: Array, feedback: Feedback) -> bool:
    """Less its feedback and its tide, gravity is the same in all rows with one dial setting."""
    dial = numbered(table.read_filled(any_column("Dial")), np.array(table.texts(1)))
    rest = gravity - table.read_filled(any_column("Feedback"))
    with_tide = _scatter_at_each_dial(rest - tide, dial)
    without_tide = _scatter_at_each_dial(rest, dial)
    can_tell = _scatter_at_each_dial(tide, dial) > _LEAST_TIDE_CHANGE
    if can_tell and _FAR_BETTER * without_tide < with_tide:
        return False
    if not (can_tell and _FAR_BETTER * with_tide < without_tide):
        assume(feedback, about(table.source, "gravity includes the meter's tide."))
    return True


def _tide_columns(table: Table, gravity: Array, feedback: Feedback) -> dict[str, object]:
    tide = table.read_filled(any_column("Tide"))
    if not tide.any():
        return {"gravity_mgal": gravity, "tide_source": NO_TIDE}
    is_included = _includes_tide(table, gravity, tide, feedback)
    return {
        "gravity_mgal": gravity if is_included else np.round(gravity + tide, 6),
        "tide_mgal": tide,
        "meter_tide_mgal": tide,
        "tide_source": METER_TIDE if is_included else ADDED_TIDE,
    }


def read_burris(source: str, text: str, utc_offset: float | None, feedback: Feedback) -> Readings:
    rows = _read_rows(source, text, feedback)
    if not rows:
        return make_readings([])
    cells = [[name, row.names[-1], *row.values] for name, row in zip(_stations(rows), rows)]
    table = Table(source, ["Station", "Meter", *_COLUMNS], cells, [row.number for row in rows])
    gravity = table.read_filled(any_column("Gravity"))
    height = table.read(any_column("Height"))
    if np.nan_to_num(height).any():
        assume(feedback, about(source, "the instrument heights are in metres."))
    # The meter keeps a position for each station, and computes its tide there.
    longitude, latitude = gps_fixes(table.read(schema.LONGITUDE), table.read(schema.LATITUDE))
    readings = make_readings(
        read_times(table)[0],
        meter=table.names(1),
        station=table.names(0),
        meter_mgal=gravity,
        **_tide_columns(table, gravity, feedback),
        longitude=longitude,
        latitude=latitude,
        gps_longitude=longitude,
        gps_latitude=latitude,
        instrument_height_m=height,
        source=[table.where(row) for row in range(len(rows))],
    )
    return in_utc(source, readings, utc_offset, feedback)
