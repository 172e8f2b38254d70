"""Writing layers and reports. A file replaces an earlier one only once it is whole."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import nullcontext
from importlib.util import find_spec
from itertools import islice, repeat, tee
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFeatureRequest,
    QgsFeatureSink,
    QgsField,
    QgsFields,
    QgsGeometry,
    QgsLineString,
    QgsPoint,
    QgsPolygon,
    QgsProcessingFeatureSource,
    QgsProcessingOutputLayerDefinition,
    QgsWkbTypes,
)

from gravity_tc import Grid, InputError, Stations
from gravity_tc.arrays import Array
from gravity_tc.feedback import check_cancelled
from gravity_tc.files import replacing

from .dependencies import how_to_install
from .fields import SHAPEFILE_NAME, as_csv_text, make_field, to_attributes, without_clashes
from .inputs import Points
from .parameters import REPORT, FeaturesOutput, RasterOutput, qgis_crs
from .run import Run
from .styles import LINEAR, style_grid

_FILE_FORMATS = (".gpkg", ".shp", ".csv", ".geojson", ".xlsx", ".fgb")
_FEATURES_AT_ONCE = 10_000
_MOST_INDEXED = 150_000  # GDAL takes 15 s to index a million features, and can't be cancelled


class Shapes(NamedTuple):
    wkb_type: Any
    crs: Any
    geometries: Iterable[Any]  # None for a feature without one


class Kept(NamedTuple):
    """The input's fields, which an output carries on."""

    fields: Sequence[Any]
    rows: Iterable[list[Any]]
    first: bool = True


NO_SHAPES = Shapes(QgsWkbTypes.Type.NoGeometry, QgsCoordinateReferenceSystem(), repeat(None))


def point_shapes(stations: Stations) -> Shapes:
    """With the height as Z, if any station has one."""
    has_z = bool(np.isfinite(stations.height).any())
    kind = QgsWkbTypes.Type.PointZ if has_z else QgsWkbTypes.Type.Point
    places = zip(stations.x.tolist(), stations.y.tolist(), stations.height.tolist(), strict=True)
    geometries = (
        None if np.isnan(x + y) else QgsGeometry(QgsPoint(x, y, z, wkbType=kind))
        for x, y, z in places
    )
    return Shapes(kind, qgis_crs(stations.crs), geometries)


def line_shapes(lines: Iterable[Array], crs: str) -> Shapes:
    """Each line is a row of x and a row of y."""
    geometries = (
        QgsGeometry(QgsLineString(*line.tolist())) if np.isfinite(line).all() else None
        for line in lines
    )
    return Shapes(QgsWkbTypes.Type.LineString, qgis_crs(crs), geometries)


def polygon_shapes(rings: Iterable[Array], crs: str) -> Shapes:
    geometries = (QgsGeometry(QgsPolygon(QgsLineString(*ring.tolist()))) for ring in rings)
    return Shapes(QgsWkbTypes.Type.Polygon, qgis_crs(crs), geometries)


def _destination(run: Run, name: str) -> str:
    """The path of a plain file that the output replaces; "" for any other destination."""
    raw = run.parameters.get(name)
    if isinstance(raw, QgsProcessingOutputLayerDefinition):
        raw = (
            None
            if raw.useRemapping()
            else raw.sink.valueAsString(run.context.expressionContext())[0]
        )
    is_file = isinstance(raw, str) and raw.lower().endswith(_FILE_FORMATS)
    return str(raw) if is_file and not str(raw).startswith(("memory:", "ogr:", "/vsi")) else ""


def _rows(columns: Mapping[str, Array]) -> Iterator[tuple[Any, ...]]:
    count = len(next(iter(columns.values())))
    for first in range(0, count, _FEATURES_AT_ONCE):
        part = slice(first, first + _FEATURES_AT_ONCE)
        yield from zip(*(to_attributes(values[part]) for values in columns.values()), strict=True)


def _fields(run: Run, columns: Mapping[str, Array], kept: Kept, longest: int) -> Any:
    names = without_clashes(
        [field.name() for field in kept.fields], list(columns), longest, run.log
    )
    old = [QgsField(field) for field in kept.fields]
    for field, name in zip(old, names, strict=True):
        field.setName(name)
    new, fields = (
        [make_field(name[:longest], values) for name, values in columns.items()],
        QgsFields(),
    )
    for field in old + new if kept.first else new + old:
        if longest == SHAPEFILE_NAME and not field.isNumeric() and not field.length():
            field.setLength(254)
        fields.append(field)
    return fields


def _features(
    columns: Mapping[str, Array], shapes: Shapes, kept: Kept, is_csv: bool
) -> Iterator[Any]:
    for own, geometry, old in zip(_rows(columns), shapes.geometries, kept.rows, strict=False):
        attributes = [*old, *own] if kept.first else [*own, *old]
        feature = QgsFeature()
        feature.setAttributes(list(map(as_csv_text, attributes)) if is_csv else attributes)
        if geometry is not None:
            feature.setGeometry(geometry)
        yield feature


def _layer_options(run: Run, path: str, count: int) -> list[str]:
    if count <= _MOST_INDEXED or not path.lower().endswith(".gpkg"):
        return []
    run.log.info(
        f"{Path(path).name} gets no spatial index, which is slow to make for so many features. To "
        "draw it faster, run Create spatial index on it."
    )
    return ["SPATIAL_INDEX=NO"]


def write_features(
    run: Run,
    output: FeaturesOutput,
    columns: Mapping[str, Array],
    shapes: Shapes = NO_SHAPES,
    kept: Kept | None = None,
) -> None:
    if output.optional and not run.is_given(output.name):
        return
    path, kept = _destination(run, output.name), kept or Kept([], repeat([]))
    suffix = Path(path).suffix.lower()
    if suffix == ".shp" and shapes is NO_SHAPES:  # only a .dbf file would be written
        shapes = shapes._replace(wkb_type=QgsWkbTypes.Type.Point)
    fields = _fields(run, columns, kept, SHAPEFILE_NAME if suffix == ".shp" else 200)
    features = _features(columns, shapes, kept, suffix == ".csv")
    with replacing(path) if path else nullcontext() as scratch:
        parameters = {**run.parameters, output.name: str(scratch)} if path else run.parameters
        sink, made = run.algorithm.parameterAsSink(
            parameters,
            output.name,
            run.context,
            fields,
            shapes.wkb_type,
            shapes.crs,
            QgsFeatureSink.SinkFlag.RegeneratePrimaryKey,
            layerOptions=_layer_options(run, path, len(next(iter(columns.values())))),
        )
        try:
            written = sink is not None
            while written and (batch := list(islice(features, _FEATURES_AT_ONCE))):
                check_cancelled(run.log)
                written = sink.addFeatures(batch, QgsFeatureSink.Flag.FastInsert)
            if not written:
                reason = sink.lastError() if sink else "it can't be created"
                raise InputError(
                    f"{path or made}: it can't be written ({reason}). Choose another file."
                )
        finally:
            del sink  # closes the file
        # An index or a journal left by the earlier file would be applied to the new one.
        for stale in (
            (f"{path}-wal", f"{path}-shm", f"{path[:-4]}.qix")
            if suffix in (".gpkg", ".shp")
            else ()
        ):
            Path(stale).unlink(missing_ok=True)
    run.results[output.name] = run.get("OutputLayer", output.name) if path else made


def write_with_input(
    run: Run, output: FeaturesOutput, points: Points, columns: Mapping[str, Array]
) -> None:
    """The input's features, with new fields. They are read again, so that few are held at once."""
    source = points.source

    def same_features() -> Iterator[Any]:
        every = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
        found = source.getFeatures(QgsFeatureRequest(), every)
        for wanted in points.ids():
            feature = next(found, None)
            if feature is None or feature.id() != wanted:
                raise InputError(f"{source.sourceName()}: it changed during the run. Run it again.")
            yield feature

    if points.from_columns:
        shapes, rows = point_shapes(points.stations), same_features()
    else:
        outlines, rows = tee(same_features())  # type: ignore[assignment]
        shapes = Shapes(
            source.wkbType(), source.sourceCrs(), (feature.geometry() for feature in outlines)
        )
    kept = Kept(list(source.fields()), (feature.attributes() for feature in rows))
    write_features(run, output, columns, shapes, kept)


def write_grid(run: Run, output: RasterOutput, grid: Grid, scale: str = LINEAR) -> None:
    if output.optional and not run.is_given(output.name):
        return
    path = run.get("OutputLayer", output.name)
    grid.save(path)
    style_grid(run, path, grid, scale)
    run.results[output.name] = path


def write_report(run: Run, save: Callable[[str], None]) -> None:
    if path := run[REPORT]:
        if not find_spec("matplotlib"):
            run.log.warn(
                f"The report has no pictures without matplotlib. {how_to_install('matplotlib')}"
            )
        save(path)
        run.results[REPORT.name] = path
