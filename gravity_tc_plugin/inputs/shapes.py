"""Vector inputs as GeoJSON shapes with a table of attributes."""

from __future__ import annotations

import json
from typing import Any

import numpy as np
from qgis.core import QgsGeometry, QgsWkbTypes

from gravity_tc import InputError
from gravity_tc.geo import WGS84, Transformer, parse_crs
from gravity_tc.tables import Table

from ..fields import from_attribute
from ..parameters import Features
from ..run import Run
from ..sources import Layer
from .tables import features_of

_PIECES_OF_AN_OUTLINE = 200


def shape_layer(run: Run, parameter: Features) -> Layer | None:
    source = run[parameter]
    if source is None:
        return None
    if source.layer is None:
        raise InputError(
            f"{source.file.path}: QGIS can't open it as a layer of shapes. Give {parameter.name} "
            "as a GeoPackage, a shapefile or GeoJSON."
        )
    parse_crs(source.layer.crs, source.layer.name)
    return source.layer


def _moved(coordinates: list[Any], move: Transformer) -> list[Any]:
    """GeoJSON coordinates, nested to any depth, in another CRS."""
    vertices_are_inside = isinstance(coordinates[0], list)
    if vertices_are_inside and isinstance(coordinates[0][0], list):
        return [_moved(part, move) for part in coordinates]
    vertices = np.atleast_2d(np.array(coordinates, dtype=float))
    moved = np.column_stack(move(vertices[:, 0], vertices[:, 1]))
    if np.isnan(moved).any():
        raise ValueError("it lies outside its CRS")
    return moved.tolist() if vertices_are_inside else moved[0].tolist()


def _checked_geometry(feature: Any, kind: str, where: str) -> Any:
    """With its curves as straight pieces."""
    geometry = feature.geometry()
    if not geometry.isEmpty():
        geometry = QgsGeometry(geometry.constGet().segmentize())
    if geometry.isEmpty() or kind not in QgsWkbTypes.displayString(geometry.wkbType()):
        raise InputError(f"{where}: it has no {kind.lower()}. Draw one, or remove it.")
    return geometry


def read_shapes(
    run: Run, parameter: Features, kind: str, crs: str, densify: bool = False
) -> tuple[list[dict[str, Any]], Table | None]:
    """GeoJSON geometries of one `kind`, single or multiple, in `crs`, and their attributes."""
    layer = shape_layer(run, parameter)
    if layer is None:
        return [], None
    move = Transformer(parse_crs(layer.crs), parse_crs(crs))
    shapes = []
    rows = []
    ids = []
    for feature in features_of(layer, run):
        where = f"{layer.name}, feature {feature.id()}"
        geometry = _checked_geometry(feature, kind, where)
        if densify:  # a long edge that is straight in one CRS is curved in another
            geometry = geometry.densifyByDistance(geometry.length() / _PIECES_OF_AN_OUTLINE)
        elif kind == "Polygon" and not geometry.isGeosValid():
            raise InputError(
                f"{where}: its outline crosses itself. Run Fix geometries on the layer."
            )
        shape = json.loads(geometry.asJson())
        try:
            coordinates = _moved(shape["coordinates"], move)
        except ValueError:
            raise InputError(f"{where}: it lies outside its CRS. Check the layer's CRS.") from None
        shapes.append({"type": shape["type"], "coordinates": coordinates})
        rows.append([from_attribute(value) for value in feature.attributes()])
        ids.append(feature.id())
    return shapes, Table(layer.name, layer.fields.names(), rows, ids, "feature")


def read_polygons(run: Run, parameter: Features) -> tuple[list[dict[str, Any]], Table | None]:
    """Outlines in WGS84."""
    return read_shapes(run, parameter, "Polygon", WGS84, densify=True)
