"""The grid as the sheet draws it: north up, true to shape, and no finer than paper can show."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from osgeo import gdal, osr

from gravity_tc import Grid, InputError
from gravity_tc.geo import Transformer, cell_steps, parse_crs

MOST_CELLS_ALONG = 2000
_MOST_STRETCH = 0.02  # between the scales northwards and eastwards; one scale bar serves both
_WIDEST_PROJECTED = 120  # degrees; a wider grid stays in degrees, with no scale
_POLAR_LATITUDE = 45  # a grid beyond this that goes round the pole is centred on it
_LEAST_WARPED_ALONG = 800  # cells, so that the edges of turned cells stay straight


class Bounds(NamedTuple):
    west: float
    south: float
    east: float
    north: float

    @property
    def width(self) -> float:
        return self.east - self.west

    @property
    def height(self) -> float:
        return self.north - self.south

    @property
    def centre(self) -> tuple[float, float]:
        return (self.west + self.east) / 2, (self.south + self.north) / 2


def _bounds(grid: Grid, rows: tuple[int, int], columns: tuple[int, int]) -> Bounds:
    first_x, width, _, first_y, _, height = grid.transform
    west, east = sorted(first_x + width * column for column in columns)
    south, north = sorted(first_y + height * row for row in rows)
    return Bounds(float(west), float(south), float(east), float(north))


def outer_bounds(grid: Grid) -> Bounds:
    rows, columns = grid.values.shape
    return _bounds(grid, (0, rows), (0, columns))


def filled_bounds(grid: Grid) -> Bounds:
    """Round the cells that have values."""
    known = np.isfinite(grid.values)
    if not known.any():
        raise InputError("The grid has no values, so there is no map to draw.")
    rows = np.flatnonzero(known.any(axis=1))
    columns = np.flatnonzero(known.any(axis=0))
    return _bounds(grid, (rows[0], rows[-1] + 1), (columns[0], columns[-1] + 1))


def _stereographic(crs: str, longitude: float, latitude: float) -> str:
    """A projection that keeps shapes, centred on a place, on the same datum as `crs`."""
    geodetic = osr.SpatialReference()
    geodetic.SetFromUserInput(parse_crs(crs).geodetic_wkt)
    made = osr.SpatialReference()
    made.SetProjCS("Stereographic")
    made.CopyGeogCSFrom(geodetic)
    made.SetStereographic(round(latitude, 2), round((longitude + 180) % 360 - 180, 2), 1, 0, 0)
    return made.ExportToWkt(["FORMAT=WKT2_2018"])


def _crs_to_draw_in(grid: Grid) -> str:
    crs = parse_crs(grid.crs)
    bounds = filled_bounds(grid)
    if crs.is_geographic:
        degrees = Bounds(*(math.degrees(edge * crs.unit) for edge in bounds))
        longitude, latitude = degrees.centre
        if max(degrees.width, degrees.height) <= _WIDEST_PROJECTED:
            return _stereographic(grid.crs, longitude, latitude)
        if degrees.south >= _POLAR_LATITUDE or degrees.north <= -_POLAR_LATITUDE:
            return _stereographic(grid.crs, 0, math.copysign(90, latitude))
        return grid.crs

    x, y = bounds.centre
    angles = Transformer(crs, parse_crs(crs.geodetic_wkt))(np.array([x]), np.array([y]))
    longitude, latitude = np.degrees(np.ravel(angles) * crs.angle_unit).tolist()
    if math.isnan(longitude):
        raise InputError(
            f"The grid's centre, at x = {x:.10g} and y = {y:.10g}, is no place on Earth in "
            f"{crs.name}. Assign its real CRS."
        )
    _, width, _, _, _, height = grid.transform
    north, east = cell_steps(grid)
    stretch = abs(north / height / (east / width) - 1)
    span = math.degrees(max(bounds.width, bounds.height) * crs.unit / crs.semi_major)
    if stretch <= _MOST_STRETCH or span > _WIDEST_PROJECTED:
        return grid.crs
    return _stereographic(grid.crs, longitude, latitude)


def _warped(grid: Grid, crs: str) -> Grid:
    rows, columns = grid.values.shape
    source = gdal.GetDriverByName("MEM").Create("", columns, rows, 1, gdal.GDT_Float64)
    source.SetGeoTransform(grid.transform)
    source.SetProjection(parse_crs(grid.crs).wkt)
    source.GetRasterBand(1).WriteArray(grid.values)
    source.GetRasterBand(1).SetNoDataValue(math.nan)

    target = parse_crs(crs).wkt
    suggested = gdal.AutoCreateWarpedVRT(source, None, target)
    along = max(suggested.RasterXSize, suggested.RasterYSize)
    wanted = min(max(along, _LEAST_WARPED_ALONG), MOST_CELLS_ALONG)
    cell = suggested.GetGeoTransform()[1] * along / wanted
    warped = gdal.Warp(
        "",
        source,
        format="MEM",
        dstSRS=target,
        xRes=cell,
        yRes=cell,
        resampleAlg="average" if wanted < along else "cubic",
        dstNodata=math.nan,
    )
    return replace(grid, values=warped.ReadAsArray(), transform=warped.GetGeoTransform(), crs=crs)


def drawn_grid(grid: Grid) -> Grid:
    """The grid itself, unless it is in degrees, stretched, upside down or very large."""
    crs = _crs_to_draw_in(grid)
    _, width, _, _, _, height = grid.transform
    is_upright = width > 0 > height
    if crs == grid.crs and is_upright and max(grid.values.shape) <= MOST_CELLS_ALONG:
        return grid
    return _warped(grid, crs)
