"""The geometries of an output layer."""

from __future__ import annotations

import math
from collections.abc import Iterable
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np
from qgis.core import QgsGeometry, QgsLineString, QgsPoint, QgsPolygon, QgsWkbTypes

from gravity_tc import Stations
from gravity_tc.common import Array, zip_equal
from gravity_tc.geo import parse_crs


class Shapes(NamedTuple):
    wkb_type: Any
    crs: str
    geometries: Iterable[Any]  # None for a feature without one
    width: float = 0.0  # of a set of points, in metres, roughly


NO_SHAPES = Shapes(QgsWkbTypes.Type.NoGeometry, "", repeat(None))


def _width(stations: Stations) -> float:
    is_placed = np.isfinite(stations.x + stations.y)
    if not stations.crs or not is_placed.any():
        return 0.0
    sides = np.ptp(stations.x[is_placed]), np.ptp(stations.y[is_placed])
    return float(max(sides)) * parse_crs(stations.crs).metres_in_unit


def point_shapes(stations: Stations) -> Shapes:
    """With the height as Z, if any station has one."""
    has_z = bool(np.isfinite(stations.height).any())
    kind = QgsWkbTypes.Type.PointZ if has_z else QgsWkbTypes.Type.Point
    places = zip_equal(stations.x.tolist(), stations.y.tolist(), stations.height.tolist())
    geometries = (
        None if math.isnan(x + y) else QgsGeometry(QgsPoint(x, y, z, math.nan, kind))
        for x, y, z in places
    )
    return Shapes(kind, stations.crs, geometries, _width(stations))


def line_shapes(lines: Iterable[Array], crs: str) -> Shapes:
    """Each line is a row of x and a row of y."""
    geometries = (
        QgsGeometry(QgsLineString(*line.tolist())) if np.isfinite(line).all() else None
        for line in lines
    )
    return Shapes(QgsWkbTypes.Type.LineString, crs, geometries)


def polygon_shapes(rings: Iterable[Array], crs: str) -> Shapes:
    geometries = (QgsGeometry(QgsPolygon(QgsLineString(*ring.tolist()))) for ring in rings)
    return Shapes(QgsWkbTypes.Type.Polygon, crs, geometries)
