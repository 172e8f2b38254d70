"""What a map's frame shows: its round scale, and how true that is on the ground."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from qgis.core import QgsCoordinateTransformContext, QgsDistanceArea, QgsPointXY

from gravity_tc.common import Array, zip_equal
from gravity_tc.geo import WGS84, Transformer, parse_crs

from ..crs import qgis_crs
from .drawn_grid import Bounds
from .rounding import SCALES, round_up

_CLEAR_OF_FRAME = 2.0  # mm between the data and the frame
_LARGEST_SCALE = 20  # 1:20
_NOMINAL_SCALE_ERROR = 0.002  # within this, as in UTM, the CRS's own metres give the round scale
_MOST_SCALE_CHANGE = 0.35  # beyond this, as on a world map, a scale would mislead
_MOST_NORTH_CHANGE = 45.0  # degrees; likewise for an arrow
_PLACES_ALONG = 9  # odd, so that one is the centre


@dataclass(frozen=True)
class View:
    """`scale` is 250000 for 1:250,000, or None where no one scale holds."""

    extent: Bounds
    width: float  # mm on paper
    height: float
    scale: float | None
    ground_metres: float  # in one unit of the map, at its centre
    scale_change: float  # the most that it differs over the data, as a share
    north: float | None  # degrees clockwise from up, at the centre; None round a pole
    highest_latitude: float  # along the frame, without its sign


def graticule_crs(crs: str) -> str:
    """Degrees on the map's own datum. A datum that is in grads gets WGS84's."""
    own = parse_crs(crs)
    return own.geodetic_wkt if math.isclose(own.angle_unit, math.radians(1)) else WGS84


class _Ground:
    """Measures a map's CRS against the ellipsoid."""

    def __init__(self, crs: str) -> None:
        self.to_degrees = Transformer(parse_crs(crs), parse_crs(graticule_crs(crs)))
        self._ruler: Any = QgsDistanceArea()
        self._ruler.setSourceCrs(qgis_crs(WGS84), QgsCoordinateTransformContext())
        self._ruler.setEllipsoid("EPSG:7030")

    def step(self, x: Array, y: Array, east: float, north: float) -> tuple[Array, Array]:
        """For a step on the map at each place: ground metres in a map unit, and its bearing."""
        starts = np.column_stack(self.to_degrees(x - east / 2, y - north / 2))
        ends = np.column_stack(self.to_degrees(x + east / 2, y + north / 2))
        measured = np.full((len(x), 2), np.nan)
        for row, (start, end) in enumerate(zip_equal(starts, ends)):
            if abs(start[1]) <= 90 and abs(end[1]) <= 90:
                line = QgsPointXY(*start), QgsPointXY(*end)
                measured[row] = self._ruler.measureLine(*line), self._ruler.bearing(*line)
        return measured[:, 0] / math.hypot(east, north), np.degrees(measured[:, 1])


def _places(bounds: Bounds) -> tuple[Array, Array]:
    x = np.linspace(bounds.west, bounds.east, _PLACES_ALONG)
    y = np.linspace(bounds.south, bounds.north, _PLACES_ALONG)
    across, up = np.meshgrid(x, y)
    return across, up


def _largest(values: Array) -> float:
    return float(np.nan_to_num(np.fmax.reduce(np.abs(values), axis=None), nan=np.inf))


def units_in_mm(data: Bounds, width: float, height: float) -> float:
    """The fewest map units to a millimetre at which the data fits a frame."""
    clear = 2 * _CLEAR_OF_FRAME
    return max(data.width / (width - clear), data.height / (height - clear))


def view_of(data: Bounds, crs: str, width: float, height: float) -> View:
    """The largest round scale at which the data fits a frame of at most this size, in mm."""
    ground = _Ground(crs)
    x, y = (axis.ravel() for axis in _places(data))
    centre = len(x) // 2
    step = max(data.width, data.height) / 1000
    across, _ = ground.step(x, y, step, 0)
    up, bearings = ground.step(x, y, 0, step)
    metres = float(across[centre])
    scale_change = _largest(np.array([across, up]) / metres - 1)
    north_change = _largest((bearings - bearings[centre] + 180) % 360 - 180)

    own = parse_crs(crs)
    scale = None
    if own.is_geographic or scale_change > _MOST_SCALE_CHANGE:
        units = max(data.width / width, data.height / height)
        width = data.width / units
        height = data.height / units
    else:
        stated = own.unit if abs(metres / own.unit - 1) < _NOMINAL_SCALE_ERROR else metres
        needed = 1000 * stated * units_in_mm(data, width, height)
        scale = round_up(max(needed, _LARGEST_SCALE), SCALES)
        units = scale / 1000 / stated

    middle_x, middle_y = data.centre
    extent = Bounds(
        middle_x - units * width / 2,
        middle_y - units * height / 2,
        middle_x + units * width / 2,
        middle_y + units * height / 2,
    )
    _, latitudes = ground.to_degrees(*_places(extent))
    latitudes[1:-1, 1:-1] = np.nan
    return View(
        extent,
        width,
        height,
        scale,
        metres,
        scale_change,
        -float(bearings[centre]) if north_change <= _MOST_NORTH_CHANGE else None,
        min(_largest(latitudes), 90),
    )
