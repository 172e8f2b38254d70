"""Contour lines of a grid, through GDAL."""

from __future__ import annotations

import numpy as np
from osgeo import gdal, ogr

from gravity_tc import Grid, InputError
from gravity_tc.common import Array
from gravity_tc.geo import round_size

from ..parameters import LINES, FeaturesOutput
from ..run import Run
from ..styles import ContourStyle
from .features import write_features
from .looks import Look, Role
from .shapes import line_shapes

OUTPUT_CONTOURS = FeaturesOutput(
    "OUTPUT_CONTOURS", "Contours", kind=LINES, help="Lines, with their level."
)
MOST_LEVELS = 1000
_LEAST_SPAN = 1e-6
_BLANK = -1e30


def contour_interval(grid: Grid, interval: float = 0.0) -> float:
    """The interval as it is given, or for 0 one that gives about 15 levels."""
    span = float(np.nanmax(grid.values) - np.nanmin(grid.values))
    return abs(interval) or round_size(max(span, _LEAST_SPAN) / 12)


def contour_lines(grid: Grid, interval: float) -> tuple[Array, list[Array]]:
    """Each line's level, and its rows of x and y. An `interval` of 0 gives about 15 levels."""
    span = float(np.nanmax(grid.values) - np.nanmin(grid.values))
    interval = contour_interval(grid, interval)
    if not span / MOST_LEVELS < interval:
        raise InputError(
            f"A contour interval of {interval:g} gives over {MOST_LEVELS:,} levels. Try "
            f"{round_size(span / 12):g}."
        )
    rows, columns = grid.values.shape
    raster = gdal.GetDriverByName("MEM").Create("", columns, rows, 1, gdal.GDT_Float64)
    raster.SetGeoTransform(grid.transform)
    band = raster.GetRasterBand(1)
    # In intervals, since GDAL finds no lines if they are very close in value.
    band.WriteArray(np.nan_to_num(grid.values / interval, nan=_BLANK))
    band.SetNoDataValue(_BLANK)  # newer GDAL takes the levels' range from the band
    vectors = (ogr.GetDriverByName("Memory") or ogr.GetDriverByName("MEM")).CreateDataSource("")
    layer = vectors.CreateLayer("contours", geom_type=ogr.wkbLineString)
    layer.CreateField(ogr.FieldDefn("level", ogr.OFTReal))
    gdal.ContourGenerate(band, 1.0, 0, [], 1, _BLANK, layer, -1, 0)
    levels = []
    lines = []
    for feature in layer:
        levels.append(float(f"{feature.GetField('level') * interval:.12g}"))
        lines.append(np.array(feature.GetGeometryRef().GetPoints()).T[:2])
    return np.array(levels), lines


def write_contours(run: Run, grid: Grid, interval: float) -> None:
    if run.delivery.destination(OUTPUT_CONTOURS):
        levels, lines = contour_lines(grid, interval)
        style = ContourStyle(contour_interval(grid, interval), grid.unit)
        look = Look(f"Contours, {style.every(style.interval)}", Role.CONTOURS, style)
        shapes = line_shapes(lines, grid.crs)
        write_features(run, OUTPUT_CONTOURS, {"level": levels}, shapes, unit=grid.unit, look=look)
