"""Layers as the library's tables, stations and polygons."""

from __future__ import annotations

import json
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from qgis.core import (
    QgsCoordinateTransform,
    QgsCsException,
    QgsFeatureRequest,
    QgsGeometry,
    QgsProcessingFeatureSource,
    QgsProcessingFeatureSourceDefinition,
    QgsWkbTypes,
)

from gravity_tc import InputError, Stations
from gravity_tc.arrays import Array
from gravity_tc.errors import listing
from gravity_tc.feedback import advance, check_cancelled
from gravity_tc.geo.crs import WGS84, parse_crs
from gravity_tc.survey.station_table import coordinates_from_table
from gravity_tc.tables.reading import TABLE_SUFFIXES
from gravity_tc.tables.table import STATION, TO_METRES, Table, heading_key

from .fields import SHAPEFILE_NAME, from_attribute
from .parameters import Features, crs_text, qgis_crs
from .run import Run


def features_of(source: Any, run: Run) -> Iterator[Any]:
    # QGIS would stop at, or skip, a point whose coordinates are NaN; we report it instead.
    every = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
    for count, feature in enumerate(source.getFeatures(QgsFeatureRequest(), every)):
        if not count % 5000:
            advance(run.log, 0)
        yield feature


def has_geometry(source: Any) -> bool:
    return bool(source.wkbType() != QgsWkbTypes.Type.NoGeometry)


def _point(source: Any, feature: Any) -> tuple[float, float, float]:
    geometry = feature.geometry()
    if geometry.isEmpty():
        return np.nan, np.nan, np.nan
    if geometry.constGet().nCoordinates() != 1:
        raise InputError(
            f"{source.sourceName()}, feature {feature.id()}: it isn't a single point. "
            "Give a point layer; use Multipart to singleparts or Centroids first."
        )
    point = geometry.vertexAt(0)
    return point.x(), point.y(), point.z()


def read_layer(
    source: Any, run: Run, names: Sequence[str] | None = None
) -> tuple[Table, Stations | None]:
    """The attributes, or only those in `names`, and the points if the layer has geometry."""
    headings = source.fields().names()
    wanted = [n for n, name in enumerate(headings) if names is None or name in names]
    rows, ids, places, located = [], [], [], has_geometry(source)
    for feature in features_of(source, run):
        attributes = feature.attributes()
        rows.append([from_attribute(attributes[n]) for n in wanted])
        ids.append(feature.id())
        if located:
            places.append(_point(source, feature))
    if not rows:
        raise InputError(f"{source.sourceName()}: it has no features, or none is selected.")
    table = Table(source.sourceName(), [headings[n] for n in wanted], rows, ids, "feature")
    if not located:
        return table, None
    x, y, z = np.array(places).T
    return table, Stations(x, y, z, crs=crs_text(source.sourceCrs()))


def _plain_file(run: Run, parameter: Features) -> tuple[str, str | None] | None:
    """The path and sheet of a whole CSV file or workbook, which we read better than OGR does."""
    raw = run.parameters.get(parameter.name)
    if isinstance(raw, QgsProcessingFeatureSourceDefinition):
        return None
    if not (isinstance(raw, str) and os.path.isfile(raw.partition("|")[0])):
        layer = run.get("VectorLayer", parameter.name)
        if (
            not layer
            or layer.providerType() != "ogr"
            or layer.isSpatial()
            or layer.isModified()
            or layer.vectorJoins()
        ):
            return None
        raw = layer.source()
    path, *options = raw.split("|")
    sheets = [
        option.removeprefix("layername=") for option in options if option.startswith("layername=")
    ]
    if (
        not path.lower().endswith(TABLE_SUFFIXES)
        or len(sheets) < len(options)
        or os.path.exists(os.path.splitext(path)[0] + ".id")
    ):
        return None
    return path, sheets[0] if sheets else None


def read_table(
    run: Run, parameter: Features, read_file: Callable[[str, str | None], Table]
) -> tuple[Table, Stations | None]:
    """A table from a file or a layer. `read_file` takes the path and the sheet."""
    if plain := _plain_file(run, parameter):
        return read_file(*plain), None
    return read_layer(run[parameter], run)


class Points:
    """A layer of stations, and some of its fields."""

    def __init__(
        self,
        run: Run,
        parameter: Features,
        chosen: Iterable[str | None],
        ours: Iterable[str] = (),
        located: bool = True,
    ) -> None:
        """`chosen` fields must be there; `ours` are read if an earlier step wrote them."""
        self.source = source = run[parameter]
        self._all = source.fields().names()
        for name in filter(None, chosen := list(chosen)):
            if not self.find(name):
                raise InputError(
                    f"{source.sourceName()}: there is no field {name!r}. It has: "
                    f"{listing(self._all)}."
                )
        labels = [
            name for group in STATION for name in self._all if heading_key(name) in group.split()
        ]
        wanted = [self.find(name) or "" for name in (*chosen, *ours) if name] + labels[:1]
        self._table, points = read_layer(source, run, wanted if has_geometry(source) else None)
        check_cancelled(run.log)
        self.from_columns = points is None
        if points is None and not located:  # a table that needs no coordinates
            points = Stations(*np.full((2, len(self._table.rows)), np.nan))
        points = points or coordinates_from_table(self._table, None, {}, run.log)[0]
        parse_crs(points.crs, source.sourceName())
        names = (
            self._table.texts(self._table.headings.index(labels[0]))
            if labels
            else [""] * len(points)
        )
        names = [
            name or f"feature {place}"
            for name, place in zip(names, self._table.places, strict=True)
        ]
        self.stations = Stations(points.x, points.y, points.height, names, points.crs)
        check_cancelled(run.log)

    def find(self, name: str) -> str | None:
        """The layer's spelling of a field's name, which a shapefile may have cut short."""
        folded = {own.casefold(): own for own in self._all}
        short = (
            folded.get(name[:SHAPEFILE_NAME].casefold())
            if max(map(len, folded), default=0) <= SHAPEFILE_NAME
            else None
        )
        return name if name in self._all else folded.get(name.casefold(), short)

    def field_names(self) -> list[str]:
        return list(self._all)

    def required(self, name: str) -> Array:
        """A field that was among the chosen ones."""
        return self._table.numbers(self._table.headings.index(self.find(name) or name))

    def numbers(self, name: str | None, is_length: bool = False) -> Array | None:
        """None if there is no such field. A length's heading may say that it is in feet."""
        found = self.find(name) if name else None
        if not found:
            return None
        return self._table.numbers(
            self._table.headings.index(found), TO_METRES if is_length else None
        )

    def texts(self, name: str) -> Array:
        """All empty if there is no such field."""
        found = self.find(name)
        return np.array(self._table.texts(self._table.headings.index(found) if found else None))

    def ids(self) -> Sequence[int]:
        return self._table.places


def read_shapes(
    run: Run, parameter: Features, kind: str, crs: str, densify: bool = False
) -> tuple[list[dict[str, Any]], Table | None]:
    """GeoJSON geometries of one `kind`, single or multiple, in `crs`, and their attributes."""
    source = run[parameter]
    if source is None:
        return [], None
    name = source.sourceName()
    parse_crs(crs_text(source.sourceCrs()), name)
    move = QgsCoordinateTransform(source.sourceCrs(), qgis_crs(crs), run.context.transformContext())
    shapes, rows, ids = [], [], []
    for feature in features_of(source, run):
        geometry, where = feature.geometry(), f"{name}, feature {feature.id()}"
        geometry = geometry if geometry.isEmpty() else QgsGeometry(geometry.constGet().segmentize())
        if geometry.isEmpty() or kind not in QgsWkbTypes.displayString(geometry.wkbType()):
            raise InputError(f"{where}: it has no {kind.lower()}. Draw one, or remove it.")
        if kind == "Polygon" and not densify and not geometry.isGeosValid():
            raise InputError(
                f"{where}: its outline crosses itself. Run Fix geometries on the layer."
            )
        if densify:  # a long edge that is straight in one CRS is curved in another
            geometry = geometry.densifyByDistance(geometry.length() / 200)
        try:
            geometry.transform(move)
        except QgsCsException:
            raise InputError(f"{where}: it lies outside its CRS. Check the layer's CRS.") from None
        shapes.append(json.loads(geometry.asJson()))
        rows.append([from_attribute(value) for value in feature.attributes()])
        ids.append(feature.id())
    return shapes, Table(name, source.fields().names(), rows, ids, "feature")


def read_polygons(run: Run, parameter: Features) -> tuple[list[dict[str, Any]], Table | None]:
    """Outlines in WGS84."""
    return read_shapes(run, parameter, "Polygon", WGS84, densify=True)
