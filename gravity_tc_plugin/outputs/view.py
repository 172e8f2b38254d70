"""Making sure that a new result can be seen. Use these only on the main thread."""

from __future__ import annotations

import math
from typing import Any

from qgis.core import QgsCoordinateTransform, QgsCsException, QgsProject, QgsSettings
from qgis.PyQt.QtCore import QTimer

_LARGEST_COVERED = 1.5  # times the size of what covers it


def _diagonal(extent: Any) -> float:
    return math.hypot(extent.width(), extent.height())


def covers(new: Any, earlier: Any, project: Any) -> bool:
    """Whether two layers are of the same survey, as far as their extents tell."""
    transform = QgsCoordinateTransform(earlier.crs(), new.crs(), project)
    try:
        extent = transform.transformBoundingBox(earlier.extent())
    except QgsCsException:
        return False
    size = _diagonal(new.extent())
    is_near = new.extent().center().distance(extent.center()) <= size / 4
    return is_near and _diagonal(extent) <= _LARGEST_COVERED * size


def _takes_first_crs() -> bool:
    return QgsSettings().value("app/projections/newProjectCrsBehavior") != "UsePresetCrs"


def bring_forward(layer: Any, is_first_map: bool) -> None:
    """Select a layer. The first map of an empty project also gives it its CRS and its view.

    QGIS would take those from the stations, which are often in degrees, and may have a far base.
    """
    from qgis.utils import iface

    if not hasattr(iface, "layerTreeCanvasBridge"):
        return
    layer_id = layer.id()

    def show() -> None:
        project = QgsProject.instance()
        shown = project.mapLayer(layer_id)
        if shown is None:
            return
        iface.setActiveLayer(shown)
        if is_first_map:
            iface.layerTreeCanvasBridge().setCanvasLayers()  # so that QGIS has made its own choice
            if _takes_first_crs():
                project.setCrs(shown.crs())
            canvas = iface.mapCanvas()
            extent = canvas.mapSettings().layerExtentToOutputExtent(shown, shown.extent())
            canvas.setExtent(extent.scaled(1.05))
            canvas.refresh()

    QTimer.singleShot(0, show)
