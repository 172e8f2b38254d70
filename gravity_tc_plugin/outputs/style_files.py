"""The .qml file beside an output, from which QGIS takes its style when it is opened later."""

from __future__ import annotations

import hashlib
import os
from pathlib import Path
from typing import Any

from qgis.core import QgsRasterLayer, QgsVectorLayer, QgsWkbTypes
from qgis.PyQt.QtXml import QDomDocument

from gravity_tc.common import real_path, write_bytes
from gravity_tc.geo import RASTER_FORMATS

from ..run import Run
from ..styles import Style, has_our_colours
from .destinations import Destination
from .formats import LAYER_FORMATS

_ONE_CELL = (
    '<VRTDataset rasterXSize="1" rasterYSize="1"><GeoTransform>0, 1, 0, 0, 0, -1</GeoTransform>'
    '<VRTRasterBand dataType="Float32" band="1"/></VRTDataset>'
)
_SIGNATURE = b"<!-- Gravity TC "


def _blank_raster() -> Any:
    """A layer to hold a style. It has no file to lock, and no CRS to tie to this thread."""
    options = QgsRasterLayer.LayerOptions(False)
    options.skipCrsValidation = True
    return QgsRasterLayer(_ONE_CELL, "", "gdal", options)


def _blank_vector(fields: Any, wkb_type: Any) -> Any:
    options = QgsVectorLayer.LayerOptions(False)
    options.skipCrsValidation = True
    has_shapes = wkb_type != QgsWkbTypes.Type.NoGeometry
    kind = QgsWkbTypes.displayString(wkb_type) if has_shapes else "None"
    layer = QgsVectorLayer(f"{kind}?crs=", "", "memory", options)
    layer.dataProvider().addAttributes(list(fields))
    layer.updateFields()
    return layer


def _signed(style: bytes) -> bytes:
    """Any change breaks the signature, and QGIS drops it when it saves a style."""
    return style + _SIGNATURE + hashlib.sha256(style).hexdigest()[:16].encode() + b" -->\n"


def users_style_file(destination: Destination) -> Path | None:
    """The style beside a file, if the user made it or changed it."""
    if not destination.path or destination.table:
        return None
    path = real_path(destination.path).with_suffix(".qml")
    if not path.exists():
        return None
    try:
        content = path.read_bytes()
    except OSError:
        return path
    if content == _signed(content.rpartition(_SIGNATURE)[0]):
        return None
    layer = _blank_raster()  # earlier releases didn't sign a grid's style
    return None if layer.loadNamedStyle(str(path))[1] and has_our_colours(layer) else path


def _write(run: Run, destination: Destination, style: Style, layer: Any) -> None:
    if users_style_file(destination):
        return
    style(layer)
    document = QDomDocument()
    layer.exportNamedStyle(document)
    with run.delivery.writing(destination.path) as path:
        write_bytes(path.with_suffix(".qml"), _signed(document.toString(2).encode("utf-8")))


def write_grid_style(run: Run, destination: Destination, style: Style) -> None:
    run.delivery.write_at_home(lambda: _write(run, destination, style, _blank_raster()))


def _shares_its_stem(run: Run, destination: Destination) -> bool:
    """QGIS would give a.qml to both a.gpkg and a.tif."""
    path = real_path(destination.path)
    coming = set(map(real_path, run.delivery.paths()))
    twins = (path.with_suffix(f".{ending}") for ending in (*RASTER_FORMATS, *LAYER_FORMATS))
    return any(
        twin in coming or os.path.exists(twin)
        for twin in twins
        if twin.suffix != path.suffix.lower()
    )


def write_layer_style(
    run: Run, destination: Destination, style: Style, fields: Any, wkb_type: Any
) -> None:
    """Only for a layer that has a lasting file to itself."""
    if not destination.path or destination.keeps_earlier_content:
        return

    def write() -> None:
        if not destination.is_temporary and not _shares_its_stem(run, destination):
            _write(run, destination, style, _blank_vector(fields, wkb_type))

    run.delivery.write_at_home(write)
