"""Reading any raster, and any points, for a sheet."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any
from uuid import uuid4

import numpy as np
from osgeo import gdal

import gravity_tc
from gravity_tc import Dem, Feedback, Grid, InputError
from gravity_tc.common import Array
from gravity_tc.tables import Table, any_column

from ..styles import MARKED_FIELDS

MARKED_COLUMNS = [any_column(name) for name in MARKED_FIELDS]
_MOST_CELLS = 16_000_000  # far more than a page can show


class _WarningsOnly(Feedback):
    """`read_grid` says that it takes a raster with no unit to be in mGal, and a sheet doesn't."""

    def __init__(self, log: Feedback) -> None:
        self._log = log

    def warn(self, message: str) -> None:
        self._log.warn(message)


def _open(dem: Dem) -> Any:
    """None if it can't be opened; `read_grid` then says why."""
    gdal.PushErrorHandler("CPLQuietErrorHandler")
    try:
        with suppress(RuntimeError):
            return gdal.OpenEx(
                os.fspath(dem.path), gdal.OF_RASTER, open_options=list(dem.open_options)
            )
    finally:
        gdal.PopErrorHandler()


@contextmanager
def _thinned(dem: Dem, dataset: Any) -> Iterator[Dem]:
    """A large raster, by every nth cell."""
    cells = dataset.RasterXSize * dataset.RasterYSize if dataset else 0
    if cells <= _MOST_CELLS:
        yield dem
        return
    percent = 100 * math.sqrt(_MOST_CELLS / cells)
    path = f"/vsimem/{uuid4().hex}/{os.path.basename(dem.path)}"
    gdal.Translate(path, dataset, format="VRT", widthPct=percent, heightPct=percent)
    try:
        yield replace(dem, path=path, open_options=())
    finally:
        gdal.Unlink(path)


def read_any_grid(dem: Dem, unit: str | None, log: Feedback) -> Grid:
    """`unit` serves if the file states none. Without either, the grid's unit is ""."""
    dataset = _open(dem)
    with _thinned(dem, dataset) as source:
        grid = gravity_tc.read_grid(source, feedback=_WarningsOnly(log))
    name = os.path.basename(dem.path)
    stated = dataset.GetRasterBand(dem.band).GetUnitType() if dataset else grid.unit
    if stated and unit and unit != stated:
        log.warn(f"{name} states that its unit is {stated}, so UNIT, {unit}, wasn't used.")
    elif not stated and not unit:
        log.info(f"{name} states no unit, so the sheet gives none. To give one, set UNIT.")
    settings = dict(grid.settings)
    if dataset and (copyright_line := dataset.GetMetadataItem("TIFFTAG_COPYRIGHT")):
        settings.setdefault("credits", copyright_line)
    return replace(grid, unit=stated or unit or "", settings=settings)


def marked_columns(table: Table) -> dict[str, Array]:
    """Those of our own fields by which a station is marked as doubtful."""
    columns = {}
    for column in MARKED_COLUMNS:
        for index, heading in enumerate(table.headings):
            if not column.is_own_name(heading, table.may_be_cut):
                continue
            if column.name == "grid_status":
                columns[column.name] = np.array(table.texts(index))
            else:
                with suppress(InputError):  # the user's own field, such as a coverage of "good"
                    columns[column.name] = table.numbers(index, column)
    return columns
