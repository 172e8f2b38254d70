"""Checking that a layer's file holds what was written. QGIS reports no error at its close."""

from __future__ import annotations

import math
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from osgeo import gdal

from gravity_tc import Feedback
from gravity_tc.common import check_cancelled

_DAMAGED = "It doesn't read back as it was written"


class Written(NamedTuple):
    """What a layer must hold."""

    count: int  # type: ignore[assignment]
    last_numbers: dict[str, float]  # of the last feature, by field
    in_degrees: bool | None  # None if it has no CRS


@contextmanager
def gdal_failures() -> Iterator[list[str]]:
    """Collect the failures that GDAL logs on this thread."""
    messages: list[str] = []

    def collect(level: int, _: int, message: str) -> None:
        if level >= gdal.CE_Failure:
            messages.append(message)

    gdal.PushErrorHandler(collect)
    try:
        yield messages
    finally:
        gdal.PopErrorHandler()


def _open(path: Path, table: str) -> tuple[Any, Any]:
    """The data set, which must outlive its layer, and the layer."""
    options = ["HEADERS=YES"] if path.suffix.lower() == ".csv" else []
    try:
        dataset = gdal.OpenEx(str(path), gdal.OF_VECTOR, open_options=options)
    except RuntimeError:
        return None, None
    return dataset, dataset and dataset.GetLayer(table or 0)


def count_features(path: Path, table: str) -> int:
    with gdal_failures():
        _dataset, layer = _open(path, table)
        return 0 if layer is None else int(layer.GetFeatureCount())


def _count_and_last(path: Path, layer: Any, feedback: Feedback) -> tuple[int, Any]:
    if path.suffix.lower() == ".gpkg":  # SQLite checks every page faster than we read the rows
        with closing(sqlite3.connect(path)) as database:
            if database.execute("PRAGMA quick_check").fetchall() != [("ok",)]:
                raise OSError(_DAMAGED)
        layer.SetAttributeFilter("1")  # so that rows are counted, and no stored total is trusted
        count = layer.GetFeatureCount()
        layer.SetAttributeFilter(
            f'"{layer.GetFIDColumn()}" = {count}'
        )  # a new layer's ids run from 1
        return count, layer.GetNextFeature()
    count = 0
    last = None
    for count, feature in enumerate(layer, 1):
        last = feature
        if not count % 10_000:
            check_cancelled(feedback)
    return count, last


def _has_numbers(feature: Any, numbers: dict[str, float]) -> bool:
    """A field that the format renames or hides is not compared."""
    for name, value in numbers.items():
        index = feature.GetFieldIndex(name)
        if index >= 0 and not math.isclose(
            feature.GetFieldAsDouble(index), value, rel_tol=1e-9, abs_tol=1e-9
        ):
            return False
    return True


def _problem(path: Path, table: str, written: Written, feedback: Feedback) -> str:
    _dataset, layer = _open(path, table)
    if layer is None:
        # Some formats keep no trace of a layer with no features.
        return "" if not written.count and path.exists() else _DAMAGED
    count, last = _count_and_last(path, layer, feedback)
    if count != written.count:
        hint = ", and .fgb may drop those with no position" if path.suffix.lower() == ".fgb" else ""
        return f"Only {count:,} of its {written.count:,} features read back{hint}"
    if written.last_numbers and not (last and _has_numbers(last, written.last_numbers)):
        return _DAMAGED
    if count and written.in_degrees is not None:
        crs = layer.GetSpatialRef()
        if crs is None or bool(crs.IsGeographic()) != written.in_degrees:
            return f"A {path.suffix} file doesn't keep this CRS, though a .gpkg file does"
    return ""


def read_back(path: Path, table: str, written: Written, feedback: Feedback) -> None:
    """Raise OSError unless the layer is whole."""
    with gdal_failures() as failures:
        try:
            problem = _problem(path, table, written, feedback)
        except (RuntimeError, sqlite3.Error):
            problem = _DAMAGED
    if problem or (failures and written.count):
        raise OSError(problem or f"{_DAMAGED} ({failures[0]})")
