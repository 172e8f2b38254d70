"""Readings from one file or a folder of mixed files."""

from __future__ import annotations

import os
from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..common.arrays import Array, select
from ..common.compat import zip_equal
from ..common.errors import InputError, counted, listing, require_range
from ..common.feedback import Feedback, Quiet, advance
from ..common.files import PathLike
from ..common.record import about, assume, gathered
from ..tables import schema
from ..tables.names import station_key
from ..tables.reading import NoHeaderError, read_table
from ..tables.table import Table
from ..tables.text import decode, read_start, read_text
from . import plain
from .cg5_binary import byte_order
from .dumps import DUMP_NAMES, dump_of
from .lacoste import read_calibration
from .readings import ADDED_TIDE, Readings, join_readings
from .sheet_times import TIME_COLUMNS, Start, has_date, parse_start
from .tide_check import check_meter_tide

MOST_FILES = 10_000
_HIDDEN_PREFIXES = (".", "~$")  # the second marks Excel's lock files
_MOST_ZERO_BYTES = 0.01  # as a share of a text file; empirical
_MGAL_DECIMALS = 4  # the most that a meter writes
_CLOCK_SLACK = np.timedelta64(2, "D")  # for a wrong zone, here or on the meter


class NotReadingsError(InputError):
    """The file is of another kind, as opposed to a damaged one of ours."""


class SheetSettings(NamedTuple):
    """What the user has said of the files. A dump needs only the first."""

    utc_offset: float | None
    calibration: PathLike | None
    start: str | date | None


class FileReadings(NamedTuple):
    name: str
    readings: Readings
    is_dump: bool  # a meter wrote it, and not a person


def _visible_files(folder: Path) -> Iterable[Path]:
    for path in folder.rglob("*"):
        if path.is_file() and not path.name.startswith(_HIDDEN_PREFIXES):
            yield path


def files_under(source: PathLike | Iterable[PathLike]) -> tuple[list[Path], bool]:
    """The files that were named, and whether a folder was searched for them."""
    given = [source] if isinstance(source, (str, os.PathLike)) else source
    paths = [Path(path) for path in given]
    files = []
    for path in paths:
        found = _visible_files(path) if path.is_dir() else [path]
        for file in found:
            files.append(file)
            if len(files) > MOST_FILES:
                raise InputError(
                    f"{path}: it holds over {MOST_FILES:,} files. Choose a smaller folder."
                )
    return sorted(files), any(path.is_dir() for path in paths)


def _is_text(start: bytes) -> bool:
    if start.count(0) < _MOST_ZERO_BYTES * len(start):
        return True
    # UTF-16 has many zero bytes too.
    return decode(start).replace("\n", "").replace("\t", "").isprintable()


def _lacking_columns(path: Path) -> str | None:
    """Why a table that is partly one of readings isn't one."""
    try:
        table = read_table(path, replace(plain.READINGS_TABLE, least=2), Quiet(Feedback()))
    except InputError:
        return None
    needs = {
        "station": [schema.STATION],
        "gravity reading": [schema.READING],
        "time": TIME_COLUMNS,
    }
    lacking = [what for what, columns in needs.items() if not any(map(table.has, columns))]
    return f"no column holds the {' or the '.join(lacking)}. It has: {listing(table.headings)}"


def _readings_table(path: Path, start: bytes, feedback: Feedback) -> Table:
    if _is_text(start) or path.suffix.lower() in (".xlsx", ".xls"):
        with suppress(NoHeaderError):
            table = read_table(path, plain.READINGS_TABLE, feedback)
            if table.has(schema.STATION) and table.has(schema.READING):
                return table
        if lacking := _lacking_columns(path):
            raise NotReadingsError(
                f"{path.name}: {lacking}. Add it, or name the columns {plain.EXAMPLE}."
            )
    cause = "it is empty" if not start.strip() else "it has no header or rows that are known"
    raise NotReadingsError(
        f"{path.name}: this is not a meter's dump: {cause}. Give a meter's text file "
        f"({DUMP_NAMES}), or a table with the header {plain.EXAMPLE}."
    )


def report_on_tide(name: str, readings: Readings, feedback: Feedback) -> None:
    added = int((readings.tide_source == ADDED_TIDE).sum())
    if added:
        cause = "the meter's tide correction was off, so its tide column was added."
        assume(feedback, about(f"{name} ({counted(added, 'reading')})", cause))
    check_meter_tide(name, readings, feedback)


def _open_file(path: Path, utc_offset: float | None, feedback: Feedback) -> FileReadings | Table:
    start = read_start(path)
    if byte_order(start) or path.suffix.lower() == ".smp":
        raise NotReadingsError(
            f"{path.name}: it holds raw samples. Give it to the BLUE filter, or give the text dump."
        )
    dump = dump_of(decode(start))
    if dump is None:
        return _readings_table(path, start, feedback)
    readings = dump.read(path.name, read_text(path), utc_offset, feedback)
    report_on_tide(path.name, readings, feedback)
    return FileReadings(path.name, readings, is_dump=True)


def _require_own_dates(tables: list[Table], start: Start | None) -> None:
    undated = [table.source for table in tables if not has_date(table)]
    if start is not None and len(undated) > 1:
        raise InputError(
            f"{listing(undated)}: these sheets have no dates, and START can give only one. Add a "
            "date column to each; its first row is enough."
        )


def _with_tables_read(
    opened: list[FileReadings | Table], sheets: SheetSettings, feedback: Feedback
) -> list[FileReadings]:
    tables = [part for part in opened if isinstance(part, Table)]
    start = parse_start(sheets.start)
    _require_own_dates(tables, start)
    calibration = None if sheets.calibration is None else read_calibration(sheets.calibration)
    counters = plain.counter_tables(tables)
    if calibration is not None and not counters:
        feedback.warn(f"{calibration.source} wasn't used: no file has counter readings.")
    parts = []
    for part in opened:
        if isinstance(part, Table):
            own = calibration if any(part is table for table in counters) else None
            readings = plain.readings_from_table(part, sheets.utc_offset, own, feedback, start)
            part = FileReadings(part.source, readings, is_dump=False)
        parts.append(part)
    return parts


def warn_of_future_times(name: str, readings: Readings, feedback: Feedback) -> None:
    latest = readings.time_utc.max()
    if latest > np.datetime64("now") + _CLOCK_SLACK:
        cause = (
            "some readings are dated in the future. A wrong date costs up to 0.2 mGal in the "
            "tide. Correct the dates."
        )
        feedback.warn(about(f"{name} ({latest.astype('datetime64[D]')})", cause))


def _warn_of_unused_offset(
    parts: list[FileReadings], utc_offset: float | None, feedback: Feedback
) -> None:
    was_used = any(
        part.is_dump or (part.readings.utc_offset_h == utc_offset).any() for part in parts
    )
    if utc_offset and not was_used:
        feedback.warn(
            f"{listing(part.name for part in parts)}: the times are marked as UTC, or have a zone, "
            "so UTC_OFFSET wasn't applied. If they are local, name their column time."
        )


class _SeenReadings:
    """The meters that have given each time, station and value. None is a meter with no name."""

    def __init__(self) -> None:
        self._meters: dict[tuple[int, str, float], set[str | None]] = defaultdict(set)

    def add(self, file: FileReadings) -> Array:
        """Take in a file's readings, and return which of them are new."""
        readings = file.readings
        moments = readings.time_utc.astype("datetime64[s]").astype(np.int64).tolist()
        stations = [station_key(name) for name in readings.station]
        values = np.round(readings.meter_mgal, _MGAL_DECIMALS).tolist()
        keys = list(zip_equal(moments, stations, values))
        meters = [None if name == file.name else station_key(name) for name in readings.meter]
        is_new = np.ones(len(readings), dtype=bool)
        for row, (key, meter) in enumerate(zip_equal(keys, meters)):
            earlier = self._meters[key]
            if earlier and (meter is None or None in earlier or meter in earlier):
                is_new[row] = False
            # In a typed table, two real readings can share a minute and a value.
            if file.is_dump:
                earlier.add(meter)
        for key, meter in zip_equal(keys, meters):
            self._meters[key].add(meter)
        return is_new


def _lacks_serial_number(file: FileReadings) -> bool:
    """Such a file names its meter after itself."""
    return len(file.readings) > 0 and file.readings.meter[0] == file.name


def first_appearances(
    parts: Sequence[tuple[str, Readings, bool]], feedback: Feedback
) -> list[Array]:
    """For each file, given like `FileReadings`: which readings no other has already given.

    A file with no serial number matches any meter.
    """
    files = [FileReadings(*part) for part in parts]
    seen = _SeenReadings()
    is_new = {}
    repeats = []
    # Files that know their meter go first, so that theirs is the copy that is kept.
    for number in np.argsort([_lacks_serial_number(file) for file in files], kind="stable"):
        is_new[number] = seen.add(files[number])
        if repeated := int((~is_new[number]).sum()):
            repeats.append(f"{repeated:,} in {files[number].name}")
    if repeats:
        feedback.warn(f"Readings that appear twice were counted once: {listing(repeats)}.")
    return [is_new[number] for number in sorted(is_new)]


def joined(parts: list[FileReadings], feedback: Feedback) -> Readings:
    masks = first_appearances(parts, feedback)
    return join_readings([select(part.readings, new) for part, new in zip_equal(parts, masks)])


def readings_of_layer(table: Table, sheets: SheetSettings, feedback: Feedback) -> Readings:
    """One of our own layers has had the `sheets` settings applied, when its files were read."""
    if not plain.is_our_output(table):
        parts = _with_tables_read([table], sheets, feedback)
        _warn_of_unused_offset(parts, sheets.utc_offset, feedback)
        return parts[0].readings
    readings = plain.readings_from_table(table, None, None, feedback)
    applied = np.nan_to_num(readings.utc_offset_h)
    if sheets.utc_offset is not None and (applied != sheets.utc_offset).all():
        feedback.warn(
            f"{table.source}: its times are in UTC already, so UTC_OFFSET wasn't applied. If the "
            "clock was wrong, import the meter's file again with it."
        )
    return readings


def read_files(
    files: list[Path],
    searched: bool,
    sheets: SheetSettings,
    feedback: Feedback,
    required: bool = True,
) -> list[FileReadings]:
    """Files of other kinds are passed over if a folder was `searched`, and refused if not."""
    require_range("The UTC offset", sheets.utc_offset or 0, -24, 24, "hours")
    opened = []
    parts = []
    others = []
    with gathered(feedback) as gathering:
        for number, path in enumerate(files):
            advance(gathering, number / len(files))
            try:
                opened.append(_open_file(path, sheets.utc_offset, gathering))
            except NotReadingsError:
                if not searched:
                    raise
                others.append(path.name)
        for part in _with_tables_read(opened, sheets, gathering):
            if len(part.readings):
                gathering.info(f"{part.name}: {counted(len(part.readings), 'reading')}.")
                warn_of_future_times(part.name, part.readings, gathering)
                parts.append(part)
            else:
                others.append(part.name)
    if required and not parts:
        raise InputError(
            f"{listing(others) or 'The folder is empty'}: there are no readings here. "
            f"Give a meter's text file ({DUMP_NAMES}) or a table of readings, with its rows."
        )
    if required:
        _warn_of_unused_offset(parts, sheets.utc_offset, feedback)
    if others:
        feedback.warn(
            f"Left out {counted(len(others), 'file')} with no readings: {listing(others)}."
        )
    return parts


def read_readings(
    source: PathLike | Iterable[PathLike],
    *,
    utc_offset: float | None = None,
    calibration: PathLike | None = None,
    start: str | date | None = None,
    feedback: Feedback | None = None,
) -> Readings:
    """Read the files of Scintrex CG-3, CG-5 and CG-6 and ZLS Burris meters, and plain tables.

    A file's kind is told from its content. A reading that is in two files counts once. Where the
    meter's tide correction was off, its tide column is added. A CG-6 Lynx file gives the mean of
    each set-up's samples; `read_survey` filters them.

    Parameters
    ----------
    source : str or path, or several
        Files, or folders that are searched with their subfolders. In a folder, files of other
        kinds are left out with a warning.
    utc_offset : float, optional
        The hours by which the clock was ahead of UTC. It overrides what a dump says.
    calibration : str or path, optional
        A LaCoste & Romberg calibration table, for tables of counter readings.
    start : str or date, optional
        When a sheet with no dates began, by its own clock: "2024-03-21", or "2024-03-21 08:30"
        for elapsed times. It also shows the order of a date such as 03/04/05.
    feedback : Feedback, optional
        Receives progress and warnings, and can cancel.

    Returns
    -------
    Readings
        One row for each reading, with gravity in mGal and times in UTC.

    Examples
    --------
    >>> import gravity_tc as gt
    >>> with open("book.csv", "w") as book:
    ...     print("station,time,gravity_mgal,tide_mgal", file=book)
    ...     print("base,2024-03-21 10:00,4000.00,0.05", file=book)
    ...     print("hill,2024-03-21 10:30,3987.25,0.06", file=book)
    >>> readings = gt.read_readings("book.csv", utc_offset=2)
    >>> print(f"{readings.gravity_mgal[1]:.2f} mGal at {readings.time_utc[1].item():%H:%M} UTC")
    3987.25 mGal at 08:30 UTC
    """
    feedback = feedback or Feedback()
    files, searched = files_under(source)
    sheets = SheetSettings(utc_offset, calibration, start)
    return joined(read_files(files, searched, sheets, feedback), feedback)
