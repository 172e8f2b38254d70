"""The geometries of an output layer."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np
from qgis.core import QgsGeometry, QgsLineString, QgsPoint, QgsPolygon, QgsWkbTypes

from gravity_tc import Stations
from gravity_tc.common import Array, zip_equal


class Shapes(NamedTuple):
    wkb_type: Any
    crs: str
    geometries: Iterable[Any]  # None for a feature without one


NO_SHAPES = Shapes(QgsWkbTypes.Type.NoGeometry, "", repeat(None))


def point_shapes(stations: Stations) -> Shapes:
    """With the height as Z, if any station has one."""
    has_z = bool(np.isfinite(stations.height).any())
    kind = QgsWkbTypes.Type.PointZ if has_z else QgsWkbTypes.Type.Point
    places = zip_equal(stations.x.tolist(), stations.y.tolist(), stations.height.tolist())
    geometries = (
        None if np.isnan(x + y) else QgsGeometry(QgsPoint(x, y, z, wkbType=kind))
        for x, y, z in places
    )
    return Shapes(kind, stations.crs, geometries)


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
