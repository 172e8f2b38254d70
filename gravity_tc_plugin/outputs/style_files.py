"""The .qml file beside an output, from which QGIS takes its style when it is opened later."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

from qgis.core import QgsRasterLayer, QgsVectorLayer, QgsWkbTypes
from qgis.PyQt.QtXml import QDomDocument

from gravity_tc.common import real_path, write_bytes

from ..run import Run
from ..styles import Style
from ..styles.ownership import is_all_ours

_ONE_CELL = (
    '<VRTDataset rasterXSize="1" rasterYSize="1"><GeoTransform>0, 1, 0, 0, 0, -1</GeoTransform>'
    '<VRTRasterBand dataType="Float32" band="1"/></VRTDataset>'
)


def blank_raster() -> Any:
    """A layer to hold a style. It has no file to lock, and no CRS to tie to this thread."""
    options = QgsRasterLayer.LayerOptions(False)
    options.skipCrsValidation = True
    return QgsRasterLayer(_ONE_CELL, "", "gdal", options)


def blank_vector(fields: Any, wkb_type: Any) -> Any:
    options = QgsVectorLayer.LayerOptions(False)
    options.skipCrsValidation = True
    has_shapes = wkb_type != QgsWkbTypes.Type.NoGeometry
    kind = QgsWkbTypes.displayString(wkb_type) if has_shapes else "None"
    layer = QgsVectorLayer(f"{kind}?crs=", "", "memory", options)
    layer.dataProvider().addAttributes(list(fields))
    layer.updateFields()
    return layer


def style_file_of(path: str) -> Path:
    return real_path(path).with_suffix(".qml")


def is_users_style(style_file: Path, make_layer: Callable[[], Any]) -> bool:
    """Whether there is a style that the user made or changed, which we keep."""
    if not style_file.exists():
        return False
    layer = make_layer()
    return not (layer.loadNamedStyle(str(style_file))[1] and is_all_ours(layer))


def write_style_file(run: Run, path: str, style: Style, make_layer: Callable[[], Any]) -> None:
    """Call this at home."""
    if is_users_style(style_file_of(path), make_layer):
        return
    layer = make_layer()
    style(layer)
    document = QDomDocument()
    layer.exportNamedStyle(document)
    with run.delivery.writing(path) as new:
        write_bytes(new.with_suffix(".qml"), document.toString(2).encode("utf-8"))
