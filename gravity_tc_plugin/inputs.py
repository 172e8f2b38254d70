"""Vector inputs as the library's tables, stations and polygons."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from qgis.core import QgsGeometry, QgsWkbTypes

from gravity_tc import InputError, Stations
from gravity_tc.common.arrays import Array
from gravity_tc.common.compat import zip_equal
from gravity_tc.common.errors import listing
from gravity_tc.common.feedback import advance, check_cancelled
from gravity_tc.geo.crs import WGS84, Transformer, parse_crs
from gravity_tc.stations.table import coordinates_from_table, read_station_file
from gravity_tc.tables.reading import NoHeaderError
from gravity_tc.tables.table import STATION, TO_METRES, Table, heading_key

from .fields import SHAPEFILE_NAME, from_attribute, has_dates
from .parameters import Features
from .run import Run
from .sources import Layer, VectorInput


def features_of(layer: Layer, run: Run) -> Iterator[Any]:
    for count, feature in enumerate(layer.features()):
        if not count % 5000:
            advance(run.log, 0)
        yield feature


def _point(layer: Layer, feature: Any) -> tuple[float, float, float]:
    geometry = feature.geometry()
    if geometry.isEmpty():
        return np.nan, np.nan, np.nan
    if geometry.constGet().nCoordinates() != 1:
        raise InputError(
            f"{layer.name}, feature {feature.id()}: it isn't a single point. "
            "Give a point layer; use Multipart to singleparts or Centroids first."
        )
    point = geometry.vertexAt(0)
    return point.x(), point.y(), point.z()


def _restore_times(layer: Layer, table: Table) -> None:
    columns = [
        (column, name)
        for column, name in enumerate(table.headings)
        if has_dates(layer.fields.field(name))
    ]
    stored = layer.read_stored_times() if columns else {}
    for column, name in columns:
        row: Any
        for row, feature_id in zip_equal(table.rows, table.places):
            row[column] = stored.get((feature_id, name), row[column])


def read_layer(
    layer: Layer, run: Run, names: Sequence[str] | None = None
) -> tuple[Table, Stations | None]:
    """The attributes, or only those in `names`, and the points if the layer has geometry."""
    headings = layer.fields.names()
    wanted = [n for n, name in enumerate(headings) if names is None or name in names]
    rows, ids, places = [], [], []
    for feature in features_of(layer, run):
        attributes = feature.attributes()
        rows.append([from_attribute(attributes[n]) for n in wanted])
        ids.append(feature.id())
        if layer.has_geometry:
            places.append(_point(layer, feature))
    if not rows:
        raise InputError(f"{layer.name}: it has no features, or none is selected.")
    table = Table(layer.name, [headings[n] for n in wanted], rows, ids, "feature")
    _restore_times(layer, table)
    if not layer.has_geometry:
        return table, None
    x, y, z = np.array(places).T
    return table, Stations(x, y, z, crs=layer.crs)


def read_table(
    run: Run, parameter: Features, read_file: Callable[[str, str | None], Table]
) -> tuple[Table, Stations | None]:
    """A table from a file or a layer. `read_file` takes the path and the sheet."""
    layer, file = run[parameter]
    if file:
        return read_file(*file), None
    return read_layer(layer, run)


def _station_file(run: Run, source: VectorInput, chosen: list[str]) -> Table | None:
    if source.file is None:
        return None
    try:
        columns = {name: name for name in chosen}
        return read_station_file(source.file.path, columns, run.log, source.file.sheet)
    except NoHeaderError:
        if source.layer is None:
            raise
        return None  # the layer's field names make the better message


class Points:
    """Stations from a layer or a file, and some of their fields."""

    def __init__(
        self,
        run: Run,
        parameter: Features,
        chosen: Iterable[str | None],
        ours: Iterable[str] = (),
        located: bool = True,
    ) -> None:
        """`chosen` fields must be there; `ours` are read if an earlier step wrote them."""
        source = run[parameter]
        needed = [name for name in chosen if name]
        file_table = _station_file(run, source, needed)
        self.layer: Layer | None = None if file_table else source.layer
        self.name: str = file_table.source if file_table else source.layer.name
        self._all = list(file_table.headings) if file_table else source.layer.fields.names()
        for name in needed:
            if not self.find(name):
                raise InputError(
                    f"{self.name}: there is no field {name!r}. It has: {listing(self._all)}."
                )
        labels = [
            name for group in STATION for name in self._all if heading_key(name) in group.split()
        ]
        if file_table:
            self.table, points = file_table, None
        else:
            wanted = [self.find(name) or "" for name in (*needed, *ours)] + labels[:1]
            self.table, points = read_layer(
                source.layer, run, wanted if source.layer.has_geometry else None
            )
        check_cancelled(run.log)
        if points is None and not located:  # a table that needs no coordinates
            points = Stations(*np.full((2, len(self.table.rows)), np.nan))
        points = points or coordinates_from_table(self.table, None, {}, run.log)[0]
        parse_crs(points.crs, self.name)
        names = self.table.texts(self.table.headings.index(labels[0]) if labels else None)
        names = [name or f"feature {number}" for name, number in zip_equal(names, self.ids())]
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
        return self.table.numbers(self.table.headings.index(self.find(name) or name))

    def numbers(self, name: str | None, is_length: bool = False) -> Array | None:
        """None if there is no such field. A length's heading may say that it is in feet."""
        found = self.find(name) if name else None
        if not found:
            return None
        return self.table.numbers(
            self.table.headings.index(found), TO_METRES if is_length else None
        )

    def texts(self, name: str) -> Array:
        """All empty if there is no such field."""
        found = self.find(name)
        return np.array(self.table.texts(self.table.headings.index(found) if found else None))

    def ids(self) -> Sequence[int]:
        """The features' ids. QGIS numbers a text file's rows from 1."""
        if self.table.place_word == "line":
            return range(1, len(self.table.rows) + 1)
        return self.table.places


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


def read_shapes(
    run: Run, parameter: Features, kind: str, crs: str, densify: bool = False
) -> tuple[list[dict[str, Any]], Table | None]:
    """GeoJSON geometries of one `kind`, single or multiple, in `crs`, and their attributes."""
    layer = shape_layer(run, parameter)
    if layer is None:
        return [], None
    move = Transformer(parse_crs(layer.crs), parse_crs(crs))
    shapes, rows, ids = [], [], []
    for feature in features_of(layer, run):
        geometry, where = feature.geometry(), f"{layer.name}, feature {feature.id()}"
        geometry = geometry if geometry.isEmpty() else QgsGeometry(geometry.constGet().segmentize())
        if geometry.isEmpty() or kind not in QgsWkbTypes.displayString(geometry.wkbType()):
            raise InputError(f"{where}: it has no {kind.lower()}. Draw one, or remove it.")
        if kind == "Polygon" and not densify and not geometry.isGeosValid():
            raise InputError(
                f"{where}: its outline crosses itself. Run Fix geometries on the layer."
            )
        if densify:  # a long edge that is straight in one CRS is curved in another
            geometry = geometry.densifyByDistance(geometry.length() / 200)
        shape = json.loads(geometry.asJson())
        try:
            shapes.append(
                {"type": shape["type"], "coordinates": _moved(shape["coordinates"], move)}
            )
        except ValueError:
            raise InputError(f"{where}: it lies outside its CRS. Check the layer's CRS.") from None
        rows.append([from_attribute(value) for value in feature.attributes()])
        ids.append(feature.id())
    return shapes, Table(layer.name, layer.fields.names(), rows, ids, "feature")


def read_polygons(run: Run, parameter: Features) -> tuple[list[dict[str, Any]], Table | None]:
    """Outlines in WGS84."""
    return read_shapes(run, parameter, "Polygon", WGS84, densify=True)
