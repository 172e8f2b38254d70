"""The pieces that the styles of features are built from. Sizes are in millimetres."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, NamedTuple

from qgis.core import (
    QgsExpression,
    QgsLineSymbol,
    QgsMarkerSymbol,
    QgsPalLayerSettings,
    QgsRuleBasedLabeling,
    QgsRuleBasedRenderer,
    QgsTextFormat,
)
from qgis.PyQt.QtGui import QColor

from gravity_tc.tables import cut_name

INK = "#1c1c1c"
GREY = "#8c8c8c"


class Rule(NamedTuple):
    label: str
    symbol: Any
    condition: str = ""
    level: int = 0  # higher ones are drawn on top


def with_unit(number: str, unit: str) -> str:
    return number + unit if unit in ("", "°") else f"{number} {unit}"


def field_in(layer: Any, name: str) -> str | None:
    """The name that one of our fields has in a layer. A shapefile cuts it."""
    names = layer.fields().names()
    return next((own for own in (name, cut_name(name)) if own in names), None)


def column_in(layer: Any, name: str) -> str | None:
    """The same, for an expression."""
    field = field_in(layer, name)
    return QgsExpression.quotedColumnRef(field) if field else None


def marker(shape: str, size: float, fill: str, outline: str = INK, width: float = 0.15) -> Any:
    return QgsMarkerSymbol.createSimple(
        {
            "name": shape,
            "size": str(size),
            "color": fill,
            "outline_color": outline,
            "outline_width": str(width),
            "outline_style": "solid" if width else "no",
        }
    )


def line(colour: str, width: float) -> Any:
    return QgsLineSymbol.createSimple(
        {"color": colour, "width": str(width), "joinstyle": "round", "capstyle": "round"}
    )


def rule_renderer(rules: Iterable[Rule]) -> Any:
    root = QgsRuleBasedRenderer.Rule(None)
    for label, symbol, condition, level in rules:
        for index in range(symbol.symbolLayerCount()):
            symbol.symbolLayer(index).setRenderingPass(level)
        root.appendChild(QgsRuleBasedRenderer.Rule(symbol, 0, 0, condition, label))
    return QgsRuleBasedRenderer(root)


def label(expression: str, points: float, priority: int) -> Any:
    """Dark text with a pale halo, which can be read over any colour of a ramp."""
    text = QgsTextFormat()
    text.setSize(points)
    text.setColor(QColor(INK))
    halo = text.buffer()
    halo.setEnabled(True)
    halo.setSize(0.7)
    halo.setColor(QColor("white"))
    halo.setOpacity(0.9)
    text.setBuffer(halo)
    settings = QgsPalLayerSettings()
    settings.setFormat(text)
    settings.fieldName = expression
    settings.isExpression = True
    settings.priority = priority
    return settings


def label_rule(description: str, settings: Any, condition: str = "", from_scale: int = 0) -> Any:
    """The labels are hidden when the map is zoomed out beyond 1 : `from_scale`."""
    return QgsRuleBasedLabeling.Rule(settings, 0, from_scale, condition, description)


def rule_labeling(rules: Iterable[Any]) -> Any:
    root = QgsRuleBasedLabeling.Rule(None)
    for rule in rules:
        root.appendChild(rule)
    return QgsRuleBasedLabeling(root)
