"""Telling our own style from one that the user has changed, which a rerun must keep.

Each part of a style leaves a summary of itself on the layer. While the two agree, it is ours.
"""

from __future__ import annotations

import hashlib
import re
from collections.abc import Callable
from typing import Any, Protocol

from qgis.core import QgsReadWriteContext, QgsSingleBandPseudoColorRenderer
from qgis.PyQt.QtXml import QDomDocument

COLOURS = "gravitytc/style"
SYMBOLS = "gravitytc/symbols"
LABELS = "gravitytc/labels"
COLUMNS = "gravitytc/columns"


class Style(Protocol):
    def __call__(self, layer: Any, was_shown: bool = False) -> None:
        """Style a result, on the home thread. `was_shown` if it showed an earlier result."""


def combined(*styles: Style | None) -> Style:
    def apply(layer: Any, was_shown: bool = False) -> None:
        for style in filter(None, styles):
            style(layer, was_shown)

    return apply


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode("utf-8")).hexdigest()[:16]


def _settings_of(part: Any) -> str:
    if part is None:
        return ""
    document = QDomDocument()
    document.appendChild(part.save(document, QgsReadWriteContext()))
    # Qt writes an element's attributes in another order in each session.
    elements = document.toString(0).split("<")
    return _digest(str([sorted(re.findall(r'[\w-]+="[^"]*"', element)) for element in elements]))


def _colours(layer: Any) -> str:
    renderer = layer.renderer()
    if not isinstance(renderer, QgsSingleBandPseudoColorRenderer) or not renderer.shader():
        return "other"
    items = renderer.shader().rasterShaderFunction().colorRampItemList()
    return " ".join(f"{item.value:.6g}{item.color.name()}" for item in items)


def _columns(layer: Any) -> str:
    columns = layer.attributeTableConfig().columns()
    return _digest(str([(column.name, column.hidden) for column in columns if column.name]))


_SUMMARIES: dict[str, Callable[[Any], str]] = {
    COLOURS: _colours,
    SYMBOLS: lambda layer: _settings_of(layer.renderer()),
    LABELS: lambda layer: _settings_of(layer.labeling() if layer.labelsEnabled() else None),
    COLUMNS: _columns,
}


def claim(layer: Any, part: str) -> None:
    """Note that a part of the style is as we made it."""
    layer.setCustomProperty(part, _SUMMARIES[part](layer))


def is_ours(layer: Any, part: str) -> bool:
    noted = layer.customProperty(part)
    if noted is None:
        return False
    if str(noted).lower() == "true":  # as release 0.1 wrote it
        return True
    return str(noted) == _SUMMARIES[part](layer)


def has_our_colours(layer: Any) -> bool:
    return is_ours(layer, COLOURS)


def set_symbols(layer: Any, renderer: Any, labeling: Any, was_shown: bool) -> None:
    """`labeling` is None for no labels."""
    if not was_shown or is_ours(layer, SYMBOLS):
        layer.setRenderer(renderer)
        claim(layer, SYMBOLS)
    if not was_shown or is_ours(layer, LABELS):
        layer.setLabeling(labeling)
        layer.setLabelsEnabled(labeling is not None)
        claim(layer, LABELS)
