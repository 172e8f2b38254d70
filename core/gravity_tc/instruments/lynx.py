"""A CG-6's samples as LynxLG logs them: a block of rows, about one a second, for each set-up."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, field
from itertools import product
from typing import Any

import numpy as np

from ..common.arrays import Array
from ..common.errors import InputError, listing
from ..common.feedback import Feedback, check_cancelled
from ..common.record import about, assume
from ..tables.column import any_column
from ..tables.names import station_name
from ..tables.table import Table
from ..tables.times import seconds
from .dump_clock import in_utc
from .dump_rows import refuse_width, split_cells, unpadded
from .gps import gps_fixes
from .readings import (
    ADDED_TIDE,
    METER_TIDE,
    NO_TIDE,
    Readings,
    Samples,
    make_readings,
    standard_error,
)
from .skipped_lines import SkippedLines

# In lower case, and without the units in brackets.
_USUAL_COLUMNS = (
    "year month dayofmonth hour minute second millisec latitude longitude elevation rawgravity "
    "corrgravity xlevel ylevel sensortemp battery1 battery2 corrstatus levelcorr tidalcorr "
    "loadcorr tempcorr driftcorr gpslat gpslong gpsfixquality gpssatellites gpshdop gpsorthhgt "
    "instheight gradient meterstatus"
).split()
_CLOCK = {
    "year": (1980, 2200),
    "month": (1, 12),
    "dayofmonth": (1, 31),
    "hour": (0, 23),
    "minute": (0, 59),
    "second": (0, 60),
}
_CORRECTIONS = ("tidalcorr", "loadcorr", "levelcorr", "tempcorr", "driftcorr")
_TITLE = re.compile(r"^\W*Column Headers:|^\W*CorrGravity\W*mGals", re.MULTILINE | re.IGNORECASE)
_ROW_START = re.compile(r'\d{4}[\s;,"]+\d|\d+$')
_NUMBERS_IN_A_ROW = re.compile(r"(\d[\s;,]+-?\d.*){10}")

_LONGEST_READING = 600.0  # s; a longer set-up is cut into even parts
_LONGEST_GAP = 120.0  # s without a sample, inside one reading
_SAME_SUM = 0.0005  # mGal
_METRES_IN_CM = 0.01


@dataclass
class _Block:
    header: dict[str, str]
    headings: list[str]
    rows: list[list[str]] = field(default_factory=list)
    line_numbers: list[int] = field(default_factory=list)


def is_lynx(text: str) -> bool:
    return bool(_TITLE.search(text))


def _read_blocks(source: str, text: str, feedback: Feedback) -> list[_Block]:
    header: dict[str, str] = {}
    headings = _USUAL_COLUMNS
    in_headings = False
    blocks: list[_Block] = []
    block = None
    skipped = SkippedLines()
    for number, line in enumerate(text.split("\n"), 1):
        bare = unpadded(line)
        if bare.startswith("/"):
            key, colon, value = unpadded(bare.lstrip("/")).partition(":")
            key = " ".join(re.sub(r"\(.*", "", key).lower().split())
            if colon:
                in_headings = key == "column headers"
                headings = [] if in_headings else headings
                header = header | {key: unpadded(value)}
                block = None
            elif key and in_headings:
                headings.append(key)
        elif bare.startswith("#"):
            if _NUMBERS_IN_A_ROW.search(bare):
                skipped.commented.append(number)
        elif _ROW_START.match(bare) or _NUMBERS_IN_A_ROW.search(bare):
            in_headings = False
            cells = split_cells(line)
            if len(cells) != len(headings):
                refuse_width(source, number, len(cells), len(headings))
            if block is None:
                block = _Block(header, headings)
                blocks.append(block)
                check_cancelled(feedback)
            block.rows.append(cells)
            block.line_numbers.append(number)
        elif bare:
            skipped.unknown.append(number)
    skipped.warn(source, feedback)
    return blocks


class _Columns:
    """A block's numbers, by heading. One that the file lacks is NaN."""

    def __init__(self, source: str, block: _Block) -> None:
        self.table = Table(source, block.headings, block.rows, block.line_numbers)
        if lacking := [name for name in (*_CLOCK, "corrgravity") if name not in block.headings]:
            raise InputError(
                f"{self.table.where(0)}: Column Headers lists no {listing(lacking)}. Copy the file "
                "from the meter's tablet again."
            )

    def __getitem__(self, name: str) -> Array:
        table = self.table
        if name not in table.headings:
            return np.full(len(table.rows), np.nan)
        index = table.headings.index(name)
        try:  # many times quicker, for the numbers as the meter wrote them
            values = np.array(table.cells(index), dtype=float)
        except ValueError:
            return table.numbers(index, any_column(name))
        return np.where(np.isfinite(values), values, np.nan)

    def within(self, name: str, lowest: float, highest: float) -> Array:
        values = self[name]
        self.table.refuse_first(
            ~((values >= lowest) & (values <= highest)),
            self.table.headings.index(name),
            "which it can't be. Correct it, or put # before the row.",
        )
        return values

    def times(self) -> Array:
        year, month, day, hour, minute, second = (
            self.within(name, *limits) for name, limits in _CLOCK.items()
        )
        months = (12 * (year - 1970) + month - 1).astype(np.int64).astype("datetime64[M]")
        days = months.astype("datetime64[D]") + (day - 1).astype("timedelta64[D]")
        self.table.refuse_first(
            days.astype("datetime64[M]") != months,
            self.table.headings.index("dayofmonth"),
            "which isn't in that month. Correct it.",
        )
        milliseconds = 1000 * (3600 * hour + 60 * minute + second) + np.nan_to_num(self["millisec"])
        return np.asarray(days + milliseconds.astype("timedelta64[ms]"))


def _applied(columns: _Columns, header: dict[str, str], feedback: Feedback) -> tuple[bool, bool]:
    """Whether CorrGravity includes the tide, and the loading. The columns' own sum tells."""
    corrections = np.nan_to_num([columns[name] for name in _CORRECTIONS])
    added = columns["corrgravity"] - columns["rawgravity"]
    for is_on in product((True, False), repeat=len(_CORRECTIONS)):
        if np.median(np.abs(added - np.array(is_on) @ corrections)) < _SAME_SUM:
            return is_on[0], is_on[1]
    cause = "CorrGravity includes the corrections that the header doesn't say are disabled."
    assume(feedback, about(columns.table.source, cause))
    tide, load = (
        header.get(f"{name} correction", "").lower() != "disabled"
        for name in ("tidal", "ocean load")
    )
    return tide, load


def _parts(moments: Array, step: float) -> list[Array]:
    """The rows of each reading in a block."""
    gaps = np.diff(moments)
    starts = np.flatnonzero((gaps < 0) | (gaps > max(_LONGEST_GAP, 2 * step))) + 1
    runs = np.split(np.arange(len(moments)), starts)
    return [
        part
        for run in runs
        for part in np.array_split(run, math.ceil((len(run) - 1) * step / _LONGEST_READING) or 1)
    ]


def _middle(values: Array) -> float:
    known = values[np.isfinite(values)]
    return float(np.median(known)) if len(known) else math.nan


def _records(source: str, block: _Block, feedback: Feedback) -> list[dict[str, Any]]:
    """Each reading's fields, with its samples and their rate."""
    columns = _Columns(source, block)
    if not block.header.get("station"):
        raise InputError(
            f"{columns.table.where(0)}: no line above the row names its station. Put one there, "
            "such as '/ Station: 101'."
        )
    times = columns.times()
    steps = np.diff(seconds(times))
    step = float(np.median(steps[steps > 0])) if (steps > 0).any() else 1.0
    recorded = columns.within("corrgravity", -1e6, 1e6)
    tide = np.nan_to_num(columns["tidalcorr"])
    has_tide, has_load = _applied(columns, block.header, feedback)
    gravity = recorded if has_tide else recorded + tide
    means = {
        "gravity_mgal": gravity,
        "meter_mgal": recorded,
        "tide_mgal": tide,
        "ocean_mgal": np.nan_to_num(columns["loadcorr"]) * has_load,
    }
    has_fix = columns["gpsfixquality"] != 0
    gps = gps_fixes(np.where(has_fix, columns["gpslong"], np.nan), columns["gpslat"])
    middles = {
        "tilt_x_arcsec": columns["xlevel"],
        "tilt_y_arcsec": columns["ylevel"],
        "longitude": columns["longitude"],
        "latitude": columns["latitude"],
        "gps_longitude": gps[0],
        "gps_latitude": gps[1],
        "instrument_height_m": _METRES_IN_CM * columns["instheight"],
    }
    shared = {
        # Without a serial number, two files may be two meters.
        "meter": station_name(block.header.get("meter")) or source,
        "line": station_name(block.header.get("line")),
        "station": station_name(block.header["station"]),
        "tide_source": (METER_TIDE if has_tide else ADDED_TIDE) if tide.any() else NO_TIDE,
        "rate": 1 / step,
    }
    return [
        {
            **shared,
            **{name: values[rows].mean() for name, values in means.items()},
            **{name: _middle(values[rows]) for name, values in middles.items()},
            "time_utc": times[rows[0]],
            "duration_s": round(float(np.ptp(seconds(times[rows]))) + step, 3),
            "meter_tide_mgal": tide[rows[0]] if tide.any() else math.nan,
            "sd_mgal": gravity[rows].std(ddof=1) if len(rows) > 1 else math.nan,
            "source": columns.table.where(rows[0]),
            "samples": gravity[rows],
        }
        for rows in _parts(seconds(times), step)
    ]


def read_lynx_samples(
    source: str, text: str, utc_offset: float | None, feedback: Feedback
) -> Samples:
    blocks = _read_blocks(source, text, feedback)
    records = [record for block in blocks for record in _records(source, block, feedback)]
    if not records:
        return Samples(make_readings([]), [])
    fields = {name: [record[name] for record in records] for name in records[0]}
    samples = fields.pop("samples")
    rates = np.array(fields.pop("rate"))
    # Samples that are under a second apart are not independent.
    independent = np.minimum(fields["duration_s"], [len(own) for own in samples])
    readings = make_readings(**fields, se_mgal=standard_error(fields["sd_mgal"], independent))
    return Samples(in_utc(source, readings, utc_offset, feedback), samples, rates)


def read_lynx(source: str, text: str, utc_offset: float | None, feedback: Feedback) -> Readings:
    """Each reading is the plain mean of its samples."""
    return read_lynx_samples(source, text, utc_offset, feedback).readings
