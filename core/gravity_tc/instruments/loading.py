"""Readings from one file or a folder of mixed files."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from ..common.arrays import Array, select
from ..common.compat import zip_equal
from ..common.errors import InputError, counted, listing, require_range
from ..common.feedback import Feedback, advance
from ..common.files import PathLike
from ..tables.reading import NoHeaderError, read_table
from ..tables.table import Table
from ..tables.text import decode, read_start, read_text
from . import plain
from .cg5 import is_cg5, read_cg5
from .cg5_binary import byte_order
from .cg6 import is_cg6, read_cg6
from .lacoste import Calibration, read_calibration
from .readings import ADDED_TIDE, Readings, join_readings
from .tide_check import check_meter_tide

MOST_FILES = 10_000


class NotReadingsError(InputError):
    """The file is of another kind, as opposed to a damaged one of ours."""


def files_under(source: PathLike | Iterable[PathLike]) -> tuple[list[Path], bool]:
    """The files that were named, and whether a folder was searched for them."""
    paths = [Path(source)] if isinstance(source, (str, Path)) else [Path(path) for path in source]  # type: ignore[union-attr]
    files: list[Path] = []
    for path in paths:
        for found in path.rglob("*") if path.is_dir() else [path]:
            if found is path or (found.is_file() and not found.name.startswith((".", "~$"))):
                files.append(found)
            if len(files) > MOST_FILES:
                raise InputError(
                    f"{path}: it holds over {MOST_FILES:,} files. Choose a smaller folder."
                )
    return sorted(files), any(path.is_dir() for path in paths)


def _readings_table(path: Path, start: bytes, feedback: Feedback) -> Table:
    is_text = (
        start.count(0) < len(start) / 100
        or decode(start).replace("\n", "").replace("\t", "").isprintable()
    )
    if is_text or path.suffix.lower() in (".xlsx", ".xls"):
        try:
            return read_table(path, plain.READINGS_TABLE, feedback)
        except NoHeaderError:
            pass
    cause = "it is empty" if not start.strip() else "it has no CG-5 or CG-6 header or rows"
    raise NotReadingsError(
        f"{path.name}: this is not a meter's dump: {cause}. Give a CG-5 text dump, a CG-6 survey "
        f"file, or a table with the header {plain.EXAMPLE}."
    )


def _read_file(
    path: Path, utc_offset: float | None, calibration: Calibration | None, feedback: Feedback
) -> tuple[Readings, bool]:
    """The readings, and whether a meter wrote them."""
    start = read_start(path)
    if byte_order(start) or path.suffix.lower() == ".smp":
        raise NotReadingsError(
            f"{path.name}: it holds raw samples. Give it to the BLUE filter, or give the text dump."
        )
    for recognises, read in ((is_cg6, read_cg6), (is_cg5, read_cg5)):
        if recognises(decode(start)):
            readings = read(path.name, read_text(path), utc_offset, feedback)
            if (added := readings.tide_source == ADDED_TIDE).any():
                feedback.info(
                    f"{path.name}: the meter's tide correction was off for "
                    f"{counted(int(added.sum()), 'reading')}, so its tide column was added."
                )
            check_meter_tide(path.name, readings, feedback)
            return readings, True
    table = _readings_table(path, start, feedback)
    return plain.readings_from_table(table, utc_offset, calibration, feedback), False


def first_appearances(parts: list[tuple[str, Readings, bool]], feedback: Feedback) -> list[Array]:
    """For each file, as (name, readings, is a dump): which readings no other has already given.

    A file with no serial number names its meter after itself, so it matches any meter.
    """
    seen: dict[tuple[int, str, float], set[str | None]] = {}
    masks, repeats = [np.ones(len(readings), dtype=bool) for _, readings, _ in parts], []
    # Files that know their meter go first, so that theirs is the copy that is kept.
    for number in sorted(range(len(parts)), key=lambda n: parts[n][0] in parts[n][1].meter[:1]):
        (name, readings, is_dump), new = parts[number], masks[number]
        moments, values = (
            readings.time_utc.astype("M8[s]").astype(np.int64),
            np.round(readings.meter_mgal, 4),
        )
        keys = list(zip_equal(moments.tolist(), readings.station, values.tolist()))
        meters = [None if meter == name else meter for meter in readings.meter]
        for row, (key, meter) in enumerate(zip_equal(keys, meters)):
            new[row] = key not in seen or not (meter is None or {meter, None} & seen[key])
            if is_dump:  # in a typed table, two real readings can share a minute and a value
                seen.setdefault(key, set()).add(meter)
        for key, meter in zip_equal(keys, meters):
            seen.setdefault(key, set()).add(meter)
        repeats += [f"{int((~new).sum()):,} in {name}"] if not new.all() else []
    if repeats:
        feedback.warn(f"Readings that appear twice were counted once: {listing(repeats)}.")
    return masks


def joined(parts: list[tuple[str, Readings, bool]], feedback: Feedback) -> Readings:
    masks = first_appearances(parts, feedback)
    return join_readings([select(part[1], new) for part, new in zip_equal(parts, masks)])


def read_files(
    files: list[Path],
    searched: bool,
    utc_offset: float | None,
    calibration: PathLike | None,
    feedback: Feedback,
    required: bool = True,
) -> list[tuple[str, Readings, bool]]:
    """Each file's name, readings and whether a meter wrote it. A search passes over other files."""
    require_range("The UTC offset", utc_offset or 0, -24, 24, "hours")
    table = None if calibration is None else read_calibration(calibration)
    parts, others = [], []
    for number, path in enumerate(files):
        advance(feedback, number / len(files))
        try:
            readings, is_dump = _read_file(path, utc_offset, table, feedback)
        except NotReadingsError:
            if not searched:
                raise
            others.append(path.name)
            continue
        if len(readings):
            feedback.info(f"{path.name}: {counted(len(readings), 'reading')}.")
            parts.append((path.name, readings, is_dump))
        else:
            others.append(path.name)
    if required and not parts:
        raise InputError(
            f"{listing(others) or 'The folder is empty'}: there are no readings here. "
            "Give a CG-5 text dump, a CG-6 survey file or a table of readings, with its rows."
        )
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
    feedback: Feedback | None = None,
) -> Readings:
    """Read CG-5 dumps, CG-6 survey files and plain tables: a file, several, or a folder.

    `utc_offset` is the hours by which the clock was ahead of UTC, and overrides what a dump says.
    `calibration` is a LaCoste table for plain tables of counter readings.
    """
    feedback = feedback or Feedback()
    return joined(read_files(*files_under(source), utc_offset, calibration, feedback), feedback)
