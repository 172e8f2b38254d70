"""Putting features into a file, a scratch layer or a database, through QGIS's sinks."""

from __future__ import annotations

import os
import shutil
import sqlite3
from collections.abc import Iterable
from contextlib import closing
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from qgis.core import QgsDataSourceUri, QgsFeatureSink, QgsProcessingException

from gravity_tc.common import WriteError, check_cancelled, real_path, sidecars
from gravity_tc.geo import parse_crs

from ..fields import without_our_labels
from ..run import Run
from .destinations import Destination
from .formats import LayerFormat
from .read_back import Written, count_features, gdal_failures, read_back

FEATURES_AT_ONCE = 10_000


class Content(NamedTuple):
    """A layer that is ready to write."""

    fields: Any
    wkb_type: Any
    crs: str
    features: Iterable[Any]
    own_numbers: list[str]  # the fields of real numbers that we add
    file_format: LayerFormat


def _fill(
    run: Run, destination: Destination, address: str, content: Content
) -> tuple[str, int, Any]:
    """Returns the address of what was made, the number of features, and the last of them."""
    name = destination.output.name
    try:
        sink, made = run.algorithm.parameterAsSink(
            {name: destination.definition(address)},
            name,
            run.context,
            without_our_labels(content.fields),
            content.wkb_type,
            run.crs(content.crs),
            QgsFeatureSink.SinkFlag.RegeneratePrimaryKey,
            layerOptions=list(content.file_format.layer_options),
        )
    except QgsProcessingException as error:
        raise OSError(str(error).replace(address, destination.address).strip()) from None
    features = iter(content.features)
    count = 0
    last = None
    try:
        while batch := list(islice(features, FEATURES_AT_ONCE)):
            check_cancelled(run.log)
            if not sink.addFeatures(batch, QgsFeatureSink.Flag.FastInsert):
                raise OSError(sink.lastError().strip() or "A feature was refused")
            count += len(batch)
            last = batch[-1]
        if not sink.flushBuffer():
            raise OSError(sink.lastError().strip() or "A feature was refused")
    except QgsProcessingException as error:
        raise OSError(str(error).strip()) from None
    finally:
        del sink  # closes the file
    return made, count, last


def write_elsewhere(run: Run, destination: Destination, content: Content) -> str:
    """To memory or a database. Returns the layer's address."""
    try:
        made = _fill(run, destination, destination.address, content)[0]
    except OSError as error:
        shown = QgsDataSourceUri.removePassword(destination.address)
        raise WriteError(shown, str(error).replace(destination.address, shown)) from None
    scratch = run.context.temporaryLayerStore().mapLayer(made)
    if scratch is not None:
        for field in content.fields:
            scratch.setFieldAlias(scratch.fields().indexOf(field.name()), field.alias())
    return made


def _copy_earlier(earlier: Path, path: Path) -> None:
    if path.exists() or not earlier.exists():  # another output may have copied it
        return
    if path.suffix.lower() not in (".gpkg", ".sqlite"):
        for file in filter(Path.exists, [earlier, *sidecars(earlier)]):
            shutil.copyfile(file, path.with_name(file.name))
        return
    try:  # a plain copy would miss the changes that are still in its journal
        with closing(sqlite3.connect(earlier)) as old, closing(sqlite3.connect(path)) as new:
            old.backup(new)
    except sqlite3.Error as error:
        raise OSError(f"Its other layers can't be copied ({error})") from None


def _table_address(path: Path, table: str) -> str:
    uri = QgsDataSourceUri()
    uri.setDatabase(str(path))
    uri.setDataSource("", table, "geom")
    return f"ogr:{uri.uri()}"


def _expected(destination: Destination, content: Content, count: int, last: Any) -> Written:
    if destination.remapping is not None:  # its fields and CRS are the earlier layer's
        return Written(count, {}, None)
    numbers = {}
    for name in content.own_numbers if last else []:
        value = last.attribute(content.fields.indexOf(name))
        if isinstance(value, float):
            numbers[name] = value
    in_degrees = None
    if content.crs and content.file_format.holds_shapes:
        in_degrees = content.file_format.always_degrees or parse_crs(content.crs).is_geographic
    return Written(count, numbers, in_degrees)


def write_file(run: Run, destination: Destination, content: Content) -> str:
    """Write the file beside its destination, and read it back. Returns the layer's address."""
    table = destination.table
    with run.delivery.writing(destination.path) as path:
        if destination.keeps_earlier_content:
            _copy_earlier(real_path(destination.path), path)
        earlier_count = 0 if destination.remapping is None else count_features(path, table)
        address = _table_address(path, table) if table else str(path)
        with gdal_failures() as failures:
            try:
                made, count, last = _fill(run, destination, address, content)
            except OSError as error:
                raise OSError(" ".join([str(error), *failures[:1]])) from None
        if destination.remapping is not None:
            run.context.temporaryLayerStore().removeMapLayer(made)  # QGIS leaves it open
        # QGIS asks a table in a GeoPackage to index its geometry, which is harmless.
        failures = [failure for failure in failures if failure != "No geometry column"]
        if failures:  # such as a spatial index that found no room, which would hide the features
            raise OSError(failures[0])
        if not path.exists() and os.path.isfile(made):  # QGIS turns a.json into a.json.geojson
            os.replace(made, path)
        read_back(
            path, table, _expected(destination, content, earlier_count + count, last), run.log
        )
    return f"{destination.path}|layername={table}" if table else destination.path
