"""A vector parameter as a snapshot of its layer, or as a file for the library's own readers."""

from __future__ import annotations

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from qgis.core import (
    QgsFeatureRequest,
    QgsFields,
    QgsProcessingFeatureSource,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingUtils,
    QgsVectorLayer,
    QgsVectorLayerFeatureSource,
    QgsWkbTypes,
)

from gravity_tc import InputError
from gravity_tc.tables import TABLE_SUFFIXES, read_start

from ..run import Run
from .stored_times import stored_times_reader

_PLAIN_ENCODINGS = ("", "utf-8", "system")
_MOST_KEPT_VALUES = 250_000  # read in a fraction of a second, so a cancel is still prompt
_LARGE_FILE = 10_000_000  # bytes
_BYTES_IN_A_ROW = 100


def _rough_count(layer: Any, file: TableFile | None) -> int:
    """To count a text file's rows, QGIS would read it all once more."""
    size = os.path.getsize(file.path) if file else 0
    return size // _BYTES_IN_A_ROW if size > _LARGE_FILE else int(layer.featureCount())


class Layer:
    """A layer's features as they were when the run started, virtual fields and edits included.

    It can be read on any thread, even after the user has removed the layer.
    """

    def __init__(
        self, run: Run, layer: Any, chosen_ids: list[int] | None, file: TableFile | None = None
    ) -> None:
        self.name: str = layer.name()
        self.fields = QgsFields(layer.fields())
        self.wkb_type = layer.wkbType()
        self.has_geometry = bool(layer.isSpatial())
        self.crs = run.keep_crs(layer.crs())
        self.count: int = _rough_count(layer, file) if chosen_ids is None else len(chosen_ids)
        self.read_stored_times = stored_times_reader(layer)
        self._source = QgsVectorLayerFeatureSource(layer)
        self._kept: list[Any] | None = None
        is_points = QgsWkbTypes.flatType(self.wkb_type) == QgsWkbTypes.Type.Point
        self._is_small = is_points and 0 <= self.count * (len(self.fields) + 1) <= _MOST_KEPT_VALUES
        self._request = QgsFeatureRequest()
        if chosen_ids is not None:
            self._request.setFilterFids(chosen_ids)
            self._request.addOrderBy("$id")  # else they may come in any order

    def features(self) -> Iterator[Any]:
        """Those of a small layer are kept, since an output reads them again. Don't change them."""
        if self._kept is not None:
            return iter(self._kept)
        features = self._source.getFeatures(self._request)
        if self._is_small:
            self._kept = list(features)
            return iter(self._kept)
        return iter(features)

    def close(self) -> None:
        self._source = None
        self._kept = None
        self.read_stored_times = dict


class TableFile(NamedTuple):
    path: str
    sheet: str | None


class VectorInput(NamedTuple):
    """`file` is set where we read the whole file better than QGIS; `layer` where QGIS opens it."""

    layer: Layer | None
    file: TableFile | None

    def close(self) -> None:
        if self.layer:
            self.layer.close()


def _chosen_ids(run: Run, name: str) -> list[int] | None:
    """The features left by "Selected features only", a limit or a filter; None for all."""
    raw = run.parameters.get(name)
    if not isinstance(raw, QgsProcessingFeatureSourceDefinition):
        return None
    if not (
        raw.selectedFeaturesOnly or raw.featureLimit >= 0 or getattr(raw, "filterExpression", "")
    ):
        return None
    # QGIS would stop at, or skip, a point whose coordinates are NaN; we report it instead.
    unchecked = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
    source = run.get("Source", name)
    return [feature.id() for feature in source.getFeatures(QgsFeatureRequest(), unchecked)]


def _table_file(source: str) -> TableFile | None:
    """The file and sheet, unless the source has options that only QGIS understands."""
    path, *options = source.split("|")
    if not os.path.isfile(path) or not all(option.startswith("layername=") for option in options):
        return None
    return TableFile(path, options[0].removeprefix("layername=") if options else None)


def _shows_the_bare_file(layer: Any, path: Path) -> bool:
    """Whether the layer is a CSV file or a workbook to which QGIS adds nothing."""
    provider = layer.dataProvider()
    return (
        layer.providerType() == "ogr"
        and path.suffix.lower() in TABLE_SUFFIXES
        and not layer.isSpatial()
        and not layer.isModified()
        and layer.fields().names() == provider.fields().names()  # no virtual or joined fields
        and provider.encoding().lower() in _PLAIN_ENCODINGS
        and not path.with_suffix(".csvt").exists()  # the types of a CSV file's columns
        and not path.with_suffix(".id").exists()  # MapInfo also uses .tab and .dat
    )


def _is_converted_log(layer: Any, path: Path) -> bool:
    """Where GPSBabel is installed, as on Windows, QGIS opens an NMEA log as one line."""
    return layer.storageType() == "GPSBabel" and b"$G" in read_start(path)


def capture_vector(run: Run, name: str) -> VectorInput:
    given = layer = run.given(name)
    if isinstance(given, str):
        vector = QgsProcessingUtils.LayerHint.Vector
        layer = QgsProcessingUtils.mapLayerFromString(given, run.context, True, vector)
    if not (isinstance(layer, QgsVectorLayer) and layer.isValid()):
        source = layer.source() if isinstance(layer, QgsVectorLayer) else str(given)
        if file := _table_file(source):
            return VectorInput(None, file)
        raise InputError(f"{name}: {source} can't be opened as a layer. Check the path.")

    chosen_ids = _chosen_ids(run, name)
    file = _table_file(layer.source())
    if file and chosen_ids is None and _is_converted_log(layer, Path(file.path)):
        return VectorInput(None, file)
    if file and (chosen_ids is not None or not _shows_the_bare_file(layer, Path(file.path))):
        file = None
    return VectorInput(Layer(run, layer, chosen_ids, file), file)
