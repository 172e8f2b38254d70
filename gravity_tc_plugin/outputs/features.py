"""Turning columns of results into a layer's features."""

from __future__ import annotations

import codecs
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import repeat, tee
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from qgis.core import QgsFeature, QgsField, QgsFields, QgsWkbTypes

from gravity_tc import InputError
from gravity_tc.common import Array, WriteError, check_cancelled, zip_equal
from gravity_tc.stations import row_numbers
from gravity_tc.tables import Table, cut_name, schema

from ..fields import as_csv_text, field_label, make_field, to_attributes, without_clashes
from ..inputs import Points
from ..parameters import FeaturesOutput
from ..run import Run
from ..sources import Layer
from ..styles import Style, combined
from .destinations import Destination
from .formats import LayerFormat, layer_format
from .looks import Look, Role, features_look
from .shapes import NO_SHAPES, Shapes, point_shapes
from .sinks import FEATURES_AT_ONCE, Content, write_elsewhere, write_file
from .style_files import write_layer_style
from .table_view import table_style

_MOST_INDEXED = 150_000  # GDAL takes 15 s to index a million features, and can't be cancelled
_LONGEST_FIXED_TEXT = 254  # in a shapefile or a MapInfo table


class Kept(NamedTuple):
    """The input's fields, which an output carries on."""

    fields: Sequence[Any]
    rows: Iterable[list[Any]]
    first: bool = True
    name_field: int | None = None  # the index of the field that names each feature


def _rows(columns: Mapping[str, Array]) -> Iterator[tuple[Any, ...]]:
    count = len(next(iter(columns.values())))
    for first in range(0, count, FEATURES_AT_ONCE):
        part = slice(first, first + FEATURES_AT_ONCE)
        yield from zip_equal(*(to_attributes(values[part]) for values in columns.values()))


def _fields(run: Run, columns: Mapping[str, Array], kept: Kept, file_format: LayerFormat) -> Any:
    longest = file_format.longest_name
    names = without_clashes(
        [field.name() for field in kept.fields], list(columns), longest, run.log
    )
    old = [QgsField(field) for field in kept.fields]
    for field, name in zip_equal(old, names):
        if not field.name().startswith(name) and field.alias():  # it has made way for a new one
            field.setAlias(f"{field.alias()} (input)")
        field.setName(name)
    new = [make_field(cut_name(name, longest), values) for name, values in columns.items()]
    for field, name in zip_equal(new, columns):
        field.setAlias(field_label(name))
    has_fixed_widths = longest < LayerFormat().longest_name
    fields = QgsFields()
    for field in old + new if kept.first else new + old:
        if has_fixed_widths and not field.isNumeric() and not field.length():
            field.setLength(_LONGEST_FIXED_TEXT)
        fields.append(field)
    return fields


def _check_encoding(destination: Destination, attributes: list[Any]) -> None:
    encoding = destination.options["fileEncoding"]
    for value in attributes:
        try:
            if isinstance(value, str):
                codecs.encode(value, encoding)
        except UnicodeEncodeError:
            raise WriteError(
                destination.path,
                f"The encoding {encoding} can't hold {value[:60]!r}. Choose UTF-8 for this output.",
            ) from None
        except LookupError:  # only Qt knows this encoding
            return


def _features(
    run: Run, destination: Destination, columns: Mapping[str, Array], shapes: Shapes, kept: Kept
) -> Iterator[Any]:
    is_csv = destination.path.lower().endswith(".csv")
    may_lose_letters = destination.path and destination.options["fileEncoding"].upper() != "UTF-8"
    for count, (own, geometry, old) in enumerate(zip(_rows(columns), shapes.geometries, kept.rows)):
        if not count % FEATURES_AT_ONCE:
            check_cancelled(run.log)
        attributes = [*old, *own] if kept.first else [*own, *old]
        if may_lose_letters:
            _check_encoding(destination, attributes)
        feature = QgsFeature()
        feature.setAttributes(list(map(as_csv_text, attributes)) if is_csv else attributes)
        if geometry is not None:
            feature.setGeometry(geometry)
        yield feature


def _format_for(run: Run, destination: Destination, shapes: Shapes, count: int) -> LayerFormat:
    if not destination.path:
        return LayerFormat()
    name = Path(destination.path).name
    file_format = layer_format(destination.path, is_table=shapes is NO_SHAPES)
    if shapes is not NO_SHAPES and not file_format.holds_shapes:
        run.log.info(f"{name} holds only the fields. To keep the shapes too, use a .gpkg file.")
    if count > _MOST_INDEXED and name.lower().endswith(".gpkg") and not destination.table:
        run.log.info(
            f"{name} gets no spatial index, which is slow to make for so many features. To "
            "draw it faster, run Create spatial index on it."
        )
        return file_format._replace(layer_options=("SPATIAL_INDEX=NO",))
    return file_format


def write_features(
    run: Run,
    output: FeaturesOutput,
    columns: Mapping[str, Array],
    shapes: Shapes = NO_SHAPES,
    kept: Kept | None = None,
    style: Style | None = None,
    *,
    unit: str = "",
    look: Look | None = None,
) -> None:
    """The columns give the layer its look, unless there is a `look`. A `style` adds to either.

    `unit` is that of the columns whose names don't say it, such as level and value.
    """
    destination = run.delivery.destination(output)
    if destination is None:
        return
    kept = kept or Kept([], repeat([]))
    file_format = _format_for(run, destination, shapes, len(next(iter(columns.values()))))
    wkb_type = shapes.wkb_type
    if shapes is NO_SHAPES and destination.path.lower().endswith(".shp"):
        wkb_type = QgsWkbTypes.Type.Point  # else only a .dbf file would be written
    content = Content(
        _fields(run, columns, kept, file_format),
        wkb_type,
        shapes.crs,
        _features(run, destination, columns, shapes, kept),
        [
            cut_name(name, file_format.longest_name)
            for name in columns
            if columns[name].dtype.kind == "f"
        ],
        file_format,
    )
    name_field = _name_field(content.fields, columns, kept)
    stored_names = {name: cut_name(name, file_format.longest_name) for name in columns}
    table = table_style(content.fields, columns, stored_names, name_field, unit)
    look = look or features_look(output.label, columns, shapes, name_field, unit)
    look = look._replace(style=combined(table, look.style, style))
    if not file_format.holds_shapes:
        look = look._replace(role=Role.TABLE)
    _write_when_safe(run, destination, content, look)
    if file_format.takes_style:
        write_layer_style(run, destination, look.style, content.fields, wkb_type)


def _name_field(fields: Any, columns: Mapping[str, Array], kept: Kept) -> str | None:
    if schema.STATION.name in columns:
        return schema.STATION.name
    return None if kept.name_field is None else fields.at(kept.name_field).name()


def _write_when_safe(run: Run, destination: Destination, content: Content, look: Look) -> None:
    """A worker writes only plain files, and those only in a CRS that was made at home."""

    def write() -> None:
        writer = write_file if destination.path else write_elsewhere
        run.delivery.add_result(destination.output, writer(run, destination, content), look)

    is_database = not destination.path and not destination.is_in_memory
    is_plain_file = destination.path and not destination.keeps_earlier_content
    if not is_database and (run.is_at_home or (is_plain_file and run.has_crs(content.crs))):
        write()
        return
    content = content._replace(features=list(content.features))  # the slow part, done here
    if is_database:
        run.delivery.write_to_database(write)
    else:
        run.delivery.write_at_home(write)


def _same_features(layer: Layer, ids: Sequence[int]) -> Iterator[Any]:
    found = layer.features()
    for wanted in ids:
        feature = next(found, None)
        if feature is None or feature.id() != wanted:
            raise InputError(f"{layer.name}: it changed during the run. Run it again.")
        yield feature


def _kept_from_file(table: Table) -> Kept:
    """As QGIS would read them: a workbook's numbers are numbers, and all else is text."""
    columns = []
    for column in range(len(table.headings)):
        cells = table.cells(column)
        if {type(cell) for cell in cells} - {type(None)} in ({int}, {float}, {int, float}):
            columns.append(np.array(cells, dtype=float))
        else:
            columns.append(
                np.array([None if cell is None else str(cell) for cell in cells], object)
            )
    fields = [make_field(*named) for named in zip_equal(table.headings, columns)]
    return Kept(fields, map(list, zip_equal(*map(to_attributes, columns))))


def write_with_input(
    run: Run, output: FeaturesOutput, points: Points, columns: Mapping[str, Array]
) -> None:
    """The input's features, with new fields. They are read again, so that few are held at once."""
    layer = points.layer
    shapes = point_shapes(points.stations)
    if layer is None:
        kept = _kept_from_file(points.table)
    else:
        features = _same_features(layer, row_numbers(points.table))
        if layer.has_geometry:
            outlines, features = tee(features)
            geometries = (feature.geometry() for feature in outlines)
            shapes = Shapes(layer.wkb_type, layer.crs, geometries, shapes.width)
        kept = Kept(list(layer.fields), (feature.attributes() for feature in features))
    names = [field.name() for field in kept.fields]
    headings = [points.table.headings[index] for index in points.table.candidates(schema.STATION)]
    name_field = next((names.index(heading) for heading in headings if heading in names), None)
    write_features(run, output, columns, shapes, kept._replace(name_field=name_field))
