"""Vector inputs as the library's tables and stations."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from copy import copy
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from qgis.core import QgsPoint

from gravity_tc import InputError, Stations, tables
from gravity_tc.common import advance, check_cancelled, zip_equal
from gravity_tc.stations import Placing, PointTable, point_table, station_table_kind
from gravity_tc.tables import (
    SHAPEFILE_NAME,
    Column,
    NoHeaderError,
    Table,
    TableKind,
    any_column,
    schema,
    split_brackets,
)

from ..fields import from_attribute, has_dates
from ..parameters import Features, Field
from ..run import Run
from ..sources import Layer, TableFile


def features_of(layer: Layer, run: Run) -> Iterator[Any]:
    for count, feature in enumerate(layer.features()):
        if not count % 5000:
            advance(run.log, 0)
        yield feature


def _point(layer: Layer, feature: Any) -> tuple[float, float, float]:
    geometry = feature.geometry()
    shape = geometry.constGet()
    if isinstance(shape, QgsPoint):  # the usual case, in the fewest calls
        return shape.x(), shape.y(), shape.z()
    if geometry.isEmpty():
        return np.nan, np.nan, np.nan
    if shape.nCoordinates() != 1:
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


def _may_be_cut(headings: Sequence[str]) -> bool:
    return max(map(len, headings), default=0) <= SHAPEFILE_NAME


def _wanted_indexes(
    headings: Sequence[str], columns: Sequence[Column], chosen: Sequence[str], source: str
) -> list[int]:
    """A large layer is read much faster without the fields that the step has no use for."""
    header = Table(source, headings, [], [], may_be_cut=_may_be_cut(headings))
    wanted = {header.require(any_column(name), name) for name in chosen}
    if any(name not in headings and name.strip().isdecimal() for name in chosen):
        return list(range(len(headings)))  # a field that is chosen by its number must keep it
    for column in (schema.STATION, *columns):
        # Also the lesser names, which serve if the best is empty, and those with an unknown unit.
        for index, heading in enumerate(headings):
            spellings = (heading, split_brackets(heading)[0])
            if any(column.rank(one, header.may_be_cut) is not None for one in spellings):
                wanted.add(index)
    return sorted(wanted)


def _read_layer(
    layer: Layer, run: Run, indexes: Sequence[int] | None = None
) -> tuple[Table, Stations | None]:
    """The attributes, or only some, and the points if the layer has geometry."""
    headings = layer.fields.names()
    indexes = range(len(headings)) if indexes is None else indexes
    rows = []
    ids = []
    places = []
    for feature in features_of(layer, run):
        attributes = feature.attributes()
        rows.append([from_attribute(attributes[index]) for index in indexes])
        ids.append(feature.id())
        if layer.has_geometry:
            places.append(_point(layer, feature))
    if not rows:
        raise InputError(f"{layer.name}: it has no features, or none is selected.")
    read = [headings[index] for index in indexes]
    table = Table(layer.name, read, rows, ids, "feature", _may_be_cut(headings))
    _restore_times(layer, table)
    if not layer.has_geometry:
        return table, None
    x, y, z = np.array(places).T
    return table, Stations(x, y, z, crs=layer.crs)


def _read_file(file: TableFile, kind: TableKind, run: Run) -> Table:
    table = tables.read_table(file.path, kind, run.log, file.sheet)
    return replace(table, may_be_cut=_may_be_cut(table.headings))


def read_table(run: Run, parameter: Features, kind: TableKind) -> tuple[Table, Stations | None]:
    """A table from a file or a layer, and the layer's points if it has any."""
    layer, file = run[parameter]
    if file:
        return _read_file(file, kind, run), None
    return _read_layer(layer, run)


def read_optional_table(run: Run, parameter: Features, kind: TableKind) -> Table | None:
    return read_table(run, parameter, kind)[0] if run.is_given(parameter.name) else None


class Points(NamedTuple):
    """Stations and their fields. `layer` is None if they came from a file."""

    data: PointTable
    layer: Layer | None

    @property
    def table(self) -> Table:
        return self.data.table

    @property
    def stations(self) -> Stations:
        return self.data.points


def read_points(
    run: Run,
    parameter: Features,
    columns: Sequence[Column],
    fields: Iterable[Field],
    needs_places: bool | None = True,
    placing: Placing | None = None,
) -> Points:
    """`columns` are read if the table has them. What the user chose in `fields` must be there."""
    layer, file = run[parameter]
    chosen = [run[field] for field in fields if run[field]]
    coordinates = [heading for heading in (placing.x, placing.y) if heading] if placing else []
    if file:
        try:
            table = _read_file(file, station_table_kind(chosen + coordinates), run)
            return Points(point_table(table, None, run.log, needs_places, placing), None)
        except NoHeaderError:
            if layer is None:
                raise
    indexes = None
    if layer.has_geometry and not coordinates:
        indexes = _wanted_indexes(layer.fields.names(), columns, chosen, layer.name)
    table, geometry = _read_layer(layer, run, indexes)
    check_cancelled(run.log)
    data = point_table(table, geometry, run.log, needs_places, placing)
    if coordinates or not layer.crs:
        layer = copy(layer)
        layer.has_geometry = False  # so that an output has the places that were used
    return Points(data, layer)
