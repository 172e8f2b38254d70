"""Measuring text, and putting plain items on a layout."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from qgis.core import (
    QgsFillSymbol,
    QgsLayoutItemLabel,
    QgsLayoutItemPolyline,
    QgsLayoutItemShape,
    QgsLayoutPoint,
    QgsLayoutSize,
    QgsLineSymbol,
    QgsTextFormat,
)
from qgis.PyQt.QtCore import QPointF, Qt
from qgis.PyQt.QtGui import QColor, QFont, QFontMetricsF, QPolygonF

INK = "#1a1a1a"
GREY = "#5c5c5c"
LEFT = Qt.AlignmentFlag.AlignLeft
RIGHT = Qt.AlignmentFlag.AlignRight
CENTRE = Qt.AlignmentFlag.AlignHCenter

_MM_IN_POINT = 25.4 / 72
_MEASURED_PIXELS = 200  # at this size, rounding to whole pixels doesn't matter
_SPARE = 1.03  # each version of QGIS wraps text a little differently


class Box(NamedTuple):
    """Millimetres from the page's top left corner."""

    left: float
    top: float
    width: float
    height: float

    @property
    def right(self) -> float:
        return self.left + self.width

    @property
    def bottom(self) -> float:
        return self.top + self.height


def _font(bold: bool) -> Any:
    font = QFont("Arial")
    font.setStyleHint(QFont.StyleHint.SansSerif)
    font.setBold(bold)
    return font


@lru_cache(maxsize=4096)
def _size_at_one_point(text: str, bold: bool) -> tuple[float, float]:
    """The width and the height of a line, in millimetres."""
    font = _font(bold)
    font.setPixelSize(_MEASURED_PIXELS)
    metrics = QFontMetricsF(font)
    millimetres = _SPARE * _MM_IN_POINT / _MEASURED_PIXELS
    height = max(metrics.lineSpacing(), metrics.height())
    return metrics.horizontalAdvance(text) * millimetres, height * millimetres


class Type(NamedTuple):
    """How text looks. Lengths are in millimetres."""

    points: float
    bold: bool = False
    colour: str = INK

    def width(self, text: str) -> float:
        return self.points * _size_at_one_point(text, self.bold)[0]

    @property
    def line_height(self) -> float:
        return self.points * _size_at_one_point("", self.bold)[1]

    def breakable(self, text: str, width: float) -> str:
        """QGIS wraps only at spaces, so a word that is wider than the line is cut into lines."""

        def cut(word: re.Match[str]) -> str:
            if self.width(word[0]) <= width:
                return word[0]
            pieces = [""]
            for letter in word[0]:
                if self.width(pieces[-1] + letter) > width:
                    pieces.append("")
                pieces[-1] += letter
            return "\n".join(pieces)

        return re.sub(r"[^ \n]+", cut, text)

    def lines(self, text: str, width: float) -> int:
        count = 0
        for paragraph in self.breakable(text, width).split("\n"):
            used = math.inf
            for word in paragraph.split(" "):
                used += self.width(" ") + self.width(word)
                if used > width:
                    used = self.width(word)
                    count += 1
        return count

    def height(self, text: str, width: float) -> float:
        return self.lines(text, width) * self.line_height


SMALL = Type(7)
SMALL_GREY = Type(7, colour=GREY)
HEADING = Type(8, bold=True)


def literal(text: str) -> str:
    """A label would evaluate [% ... %] and $CURRENT_DATE. These expressions give them as text."""
    return text.replace("[%", "[%'[%'%]").replace("$CURRENT_DATE", "[%'$'%]CURRENT_DATE")


class Pen:
    """Draws on a layout. All lengths and type sizes are multiplied by `zoom`, for large paper."""

    def __init__(self, layout: Any, zoom: float) -> None:
        self.layout = layout
        self.zoom = zoom

    def font(self, look: Type) -> Any:
        font = _font(look.bold)
        font.setPointSizeF(look.points * self.zoom)
        return font

    def text_format(self, look: Type) -> Any:
        made = QgsTextFormat()
        made.setFont(self.font(look))
        made.setSize(look.points * self.zoom)
        made.setColor(QColor(look.colour))
        return made

    def line_symbol(self, width: float, colour: str = INK) -> Any:
        return QgsLineSymbol.createSimple(
            {"line_color": colour, "line_width": str(width * self.zoom), "capstyle": "flat"}
        )

    def add(self, item: Any, name: str) -> Any:
        """`name` is what the layout's Items panel shows."""
        item.setId(name)
        item.setBackgroundEnabled(False)
        self.layout.addLayoutItem(item)
        return item

    def place(self, item: Any, box: Box) -> Any:
        item.attemptResize(QgsLayoutSize(box.width * self.zoom, box.height * self.zoom))
        item.attemptMove(QgsLayoutPoint(box.left * self.zoom, box.top * self.zoom))
        return item

    def text(
        self,
        name: str,
        text: str,
        look: Type,
        left: float,
        top: float,
        width: float,
        align: Any = LEFT,
    ) -> Any:
        label = QgsLayoutItemLabel(self.layout)
        label.setText(literal(look.breakable(text, width)))
        if hasattr(label, "setTextFormat"):  # from QGIS 3.24
            label.setTextFormat(self.text_format(look))
        else:
            label.setFont(self.font(look))
            label.setFontColor(QColor(look.colour))
        label.setHAlign(align)
        label.setVAlign(Qt.AlignmentFlag.AlignTop)
        label.setMargin(0)
        return self.place(self.add(label, name), Box(left, top, width, look.height(text, width)))

    def centred(self, name: str, text: str, look: Type, middle: float, top: float) -> Any:
        width = look.width(text) + 0.5
        return self.text(name, text, look, middle - width / 2, top, width, CENTRE)

    def line(self, name: str, points: Sequence[tuple[float, float]], colour: str = INK) -> Any:
        nodes = QPolygonF([QPointF(x * self.zoom, y * self.zoom) for x, y in points])
        line = QgsLayoutItemPolyline(nodes, self.layout)
        line.setSymbol(self.line_symbol(0.15, colour))
        return self.add(line, name)

    def rectangle(self, name: str, box: Box, fill: Any) -> Any:
        """`fill` is a symbol layer. It gets a thin outline."""
        symbol = QgsFillSymbol.createSimple(
            {
                "style": "no",
                "outline_color": INK,
                "outline_width": str(0.15 * self.zoom),
                "joinstyle": "miter",
            }
        )
        symbol.insertSymbolLayer(0, fill)
        shape = QgsLayoutItemShape(self.layout)
        shape.setShapeType(QgsLayoutItemShape.Shape.Rectangle)
        shape.setSymbol(symbol)
        return self.place(self.add(shape, name), box)

    def group(self, name: str, items: Sequence[Any]) -> None:
        self.layout.groupItems(list(items)).setId(name)
