"""Date-time fields as their file stores them.

QGIS 3.22 drops a time's zone, and Qt 6 moves a time that daylight saving skips on this computer.
Neither can be undone from the attribute, so these fields are read from the file again.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from datetime import datetime, timedelta, timezone
from typing import Any

from osgeo import gdal, ogr
from qgis.core import QgsProviderRegistry, QgsVectorLayer, QgsVectorLayerFeatureSource

from ..fields import from_attribute, has_dates

StoredTimes = dict[tuple[int, str], Any]  # by a feature's id and a field's name
_UTC_FLAG = 100  # OGR counts a zone in quarter hours from this; 0 and 1 mean none


def _moment(parts: list[Any]) -> datetime | None:
    year, month, day, hour, minute, second, zone = parts
    try:
        moment = datetime(year, month, day, hour, minute) + timedelta(seconds=round(second, 3))
    except ValueError:
        return None
    if zone <= 1:
        return moment
    return (moment - timedelta(minutes=15 * (zone - _UTC_FLAG))).replace(tzinfo=timezone.utc)


def _from_ogr(source: dict[str, Any], names: list[str]) -> StoredTimes:
    path = "".join(source.get(part) or "" for part in ("vsiPrefix", "path", "vsiSuffix"))
    try:
        dataset = gdal.OpenEx(path, gdal.OF_VECTOR, open_options=source.get("openOptions") or [])
    except RuntimeError:
        dataset = None
    layer = dataset and dataset.GetLayer(source.get("layerName") or source.get("layerId") or 0)
    if layer is None:  # such as a database, which only QGIS can log in to
        return {}
    stored = [field.GetName() for field in layer.schema if field.GetType() == ogr.OFTDateTime]
    return {
        (feature.GetFID(), name): _moment(feature.GetFieldAsDateTime(name))
        for feature in layer
        for name in stored
        if name in names and feature.IsFieldSetAndNotNull(name)
    }


def _as_text(layer: Any) -> Any:
    """A source of a delimited text layer's features, in which every field is text."""
    address = re.sub(r"&(detectTypes|field|subset|watchFile)=[^&]*", "", layer.source())
    options = QgsVectorLayer.LayerOptions(False, False)
    options.skipCrsValidation = True
    twin = QgsVectorLayer(f"{address}&detectTypes=no", "", "delimitedtext", options)
    return QgsVectorLayerFeatureSource(twin)


def stored_times_reader(layer: Any) -> Callable[[], StoredTimes]:
    """Call this on the home thread. The function that it returns may run on any."""
    in_file = layer.dataProvider().fields()
    names = [field.name() for field in in_file if has_dates(field)]
    is_query = layer.subsetString().lstrip().lower().startswith("select")  # with ids of its own
    if not names or is_query:
        return dict

    if layer.providerType() == "delimitedtext":
        texts = _as_text(layer)
        return lambda: {
            (feature.id(), name): from_attribute(feature[name])
            for feature in texts.getFeatures()
            for name in names
        }
    if layer.providerType() != "ogr":
        return dict

    source = QgsProviderRegistry.instance().decodeUri("ogr", layer.source())
    source = {part: from_attribute(value) for part, value in source.items()}
    changes = layer.editBuffer().changedAttributeValues() if layer.isEditable() else {}
    edited = {
        (feature_id, layer.fields().at(index).name())
        for feature_id, values in changes.items()
        for index in values
    }
    return lambda: {
        cell: moment for cell, moment in _from_ogr(source, names).items() if cell not in edited
    }
