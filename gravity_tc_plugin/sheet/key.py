"""The key to the stations and the contours: a legend item, which follows their layers' styles."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from qgis.core import (
    QgsLayoutItemLegend,
    QgsLegendRenderer,
    QgsLegendStyle,
    QgsProperty,
    QgsRenderContext,
    QgsSymbolLayer,
)

from .pen import SMALL, Box, Pen

_Part = QgsLegendStyle.Style
_Side = QgsLegendStyle.Side


def _settle_symbols(layer: Any, map_item: Any) -> None:
    """A legend draws even the parts of a symbol that the map's scale turns off."""
    switch = QgsSymbolLayer.Property.PropertyLayerEnabled
    for symbol in layer.renderer().symbols(QgsRenderContext()):
        for part in symbol.symbolLayers():
            rule = part.dataDefinedProperties().property(switch)
            if rule.isActive():
                part.setEnabled(rule.valueAsBool(map_item.createExpressionContext(), True)[0])
                part.setDataDefinedProperty(switch, QgsProperty())


class Key:
    """It is made before the page is planned, since only QGIS can measure it."""

    def __init__(self, pen: Pen, layers: Sequence[Any]) -> None:
        self._pen = pen
        self._legend = legend = pen.add(QgsLayoutItemLegend(pen.layout), "Key")
        legend.setAutoUpdateModel(False)
        root = legend.model().rootGroup()
        root.removeAllChildren()
        for layer in layers:
            QgsLegendRenderer.setNodeLegendStyle(root.addLayer(layer), _Part.Hidden)
        legend.setTitle("")
        legend.setBoxSpace(0.3)
        legend.setSymbolWidth(6)
        legend.setSymbolHeight(2.6 * pen.zoom)
        text = legend.rstyle(_Part.SymbolLabel)
        if hasattr(text, "setTextFormat"):  # from QGIS 3.30
            text.setTextFormat(pen.text_format(SMALL))
        else:
            text.setFont(pen.font(SMALL))
        legend.rstyle(_Part.Symbol).setMargin(_Side.Top, 0.9 * pen.zoom)
        for part in (_Part.Hidden, _Part.Title, _Part.Group, _Part.Subgroup):
            legend.rstyle(part).setMargin(0)

        size = QgsLegendRenderer(legend.model(), legend.legendSettings()).minimumSize()
        self.width: float = size.width() / pen.zoom
        self.height: float = size.height() / pen.zoom

    def place(self, map_item: Any, left: float, top: float) -> None:
        model = self._legend.model()
        for node in model.rootGroup().findLayers():
            _settle_symbols(node.layer(), map_item)
            model.refreshLayerLegend(node)
        self._legend.setLinkedMap(map_item)
        self._pen.place(self._legend, Box(left, top, self.width, self.height))
