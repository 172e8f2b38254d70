"""Separate navigation, from whichever of its forms the user has given."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

import numpy as np

from ..common.arrays import Array
from ..common.errors import InputError, counted, listing
from ..common.feedback import Feedback
from ..instruments.loading import files_under
from ..instruments.nmea_log import is_nmea
from ..tables.reading import NoHeaderError, as_table
from .navigation import NAVIGATION_TABLE, Fixes, columns_of_table
from .nmea_fixes import read_nmea_fixes


def _from_tables(files: list[Path], source: str, feedback: Feedback) -> tuple[Fixes, list[Path]]:
    """With the files that are no tables of navigation."""
    parts = []
    others = []
    for file in files:
        try:
            parts.append(columns_of_table(as_table(file, NAVIGATION_TABLE, feedback), feedback))
        except NoHeaderError:
            others.append(file)
    if not parts:
        raise InputError(
            f"{source}: it holds no NMEA log, and no table of {NAVIGATION_TABLE.example}. Choose "
            "the folder of the ship's GPS logs."
        )
    times, *columns = np.hstack(parts)
    return Fixes.in_order(source, times, columns), others


def _from_files(files: list[Path], source: str, records: Array, feedback: Feedback) -> Fixes:
    logs = [file for file in files if is_nmea(file)]
    if logs:
        fixes = read_nmea_fixes(logs, source, records, feedback)
        others = sorted(set(files) - set(logs))
    else:
        fixes, others = _from_tables(files, source, feedback)
    if others:  # a ship keeps its other sensors' logs in the same folder
        names = listing(file.name for file in others)
        feedback.info(f"Left out {counted(len(others), 'file')} with no positions: {names}.")
    return fixes


def read_fixes(navigation: Any, records: Array, feedback: Feedback) -> Fixes:
    """From a Table, columns by name, a file or a folder. `records` are the meter's times."""
    if isinstance(navigation, (str, os.PathLike)):
        path = Path(navigation)
        if path.is_dir() or is_nmea(path):
            return _from_files(files_under(path)[0], path.name, records, feedback)
    table = as_table(navigation, NAVIGATION_TABLE, feedback, "The navigation table")
    times, *columns = columns_of_table(table, feedback)
    return Fixes.in_order(table.source, times, columns)
