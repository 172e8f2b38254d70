"""The first line of a grid's legend, where QGIS would write "Band 1 (Gray)".

It is kept in the Layers panel and not in the layer's style, so a .qml file can't bring it.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

from qgis.core import QgsMapLayerLegendUtils, QgsProject

from ..styles import unit_of


def head_legend(node: Any) -> None:
    """With the unit, which stays true if the user changes the colours."""
    layer = node.layer()
    if unit := unit_of(layer):
        heading = "In degrees" if unit == "°" else f"In {unit}"
        QgsMapLayerLegendUtils.setLegendNodeUserLabel(node, 0, heading)
        layer.legendChanged.emit()


def head_legends_of_opened_grids() -> Callable[[], None]:
    """Do so for each of our grids that the user opens. Returns the function that undoes this."""
    project = QgsProject.instance()

    def head(layers: Iterable[Any]) -> None:
        for layer in filter(unit_of, layers):
            if (node := project.layerTreeRoot().findLayer(layer.id())) is not None:
                head_legend(node)

    project.legendLayersAdded.connect(head)
    return lambda: project.legendLayersAdded.disconnect(head)
