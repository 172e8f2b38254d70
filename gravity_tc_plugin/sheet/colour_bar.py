"""The colour bar. Its colours are evenly spaced, so an equalised map's values are not."""

from __future__ import annotations

from typing import Any

import numpy as np
from qgis.core import QgsGradientColorRamp, QgsGradientFillSymbolLayer, QgsGradientStop
from qgis.PyQt.QtCore import QPointF
from qgis.PyQt.QtGui import QColor

from gravity_tc.common import zip_equal
from gravity_tc.maps import ColourScale

from .content import Content
from .pen import HEADING, RIGHT, SMALL, SMALL_GREY, Box, Pen, Type

_THICKNESS = 4.0  # mm
_TICK = 1.0
_GAP = 1.0  # between labels, and under the heading
_UNIT_NAMES = {"": "Unit not stated", "°": "Degrees"}


def _gradient(scale: ColourScale) -> Any:
    colours = [QColor(name) for name in scale.colours]
    shares = np.linspace(0, 1, len(colours))
    stops = [QgsGradientStop(share, colour) for share, colour in zip_equal(shares, colours)]
    fill = QgsGradientFillSymbolLayer(colours[0], colours[-1])
    fill.setGradientColorType(QgsGradientFillSymbolLayer.GradientColorType.ColorRamp)
    fill.setColorRamp(QgsGradientColorRamp(colours[0], colours[-1], False, stops[1:-1]))
    fill.setReferencePoint1(QPointF(0, 0.5))
    fill.setReferencePoint2(QPointF(1, 0.5))
    return fill


def _labels(scale: ColourScale, lowest: float, highest: float) -> list[str]:
    """A few extreme cells may lie beyond the ends, in the ends' colours."""
    labels = scale.labels()
    if lowest < scale.values[0]:
        labels[0] = f"≤{labels[0]}"
    if highest > scale.values[-1]:
        labels[-1] = f"≥{labels[-1]}"
    return labels


class ColourBar:
    """Every stop is labelled, since the steps between them may be unequal."""

    def __init__(self, content: Content, width: float) -> None:
        style = content.colours
        self._scale = style.scale
        self._labels = _labels(style.scale, *content.extremes)
        self._unit = _UNIT_NAMES.get(content.unit, content.unit)
        self._kind = style.heading
        self._unit_width = width - SMALL_GREY.width(self._kind) - 2 * _GAP
        self._width = width
        self._look = SMALL
        self._is_staggered = self._crowding(1) > 1
        while self._crowding(2) > 1:
            self._look = Type(0.9 * self._look.points)

    def _places(self) -> list[float]:
        """Of the stops, from the left. The labels at the ends overhang the bar."""
        first, *_, last = (self._look.width(label) / 2 for label in self._labels)
        return np.linspace(first, self._width - last, len(self._scale.values)).tolist()

    def _crowding(self, apart: int) -> float:
        """Over 1 if labels this many stops apart would touch."""
        widths = np.array([self._look.width(label) for label in self._labels])
        places = self._places()
        needed = (widths[apart:] + widths[:-apart]) / 2 + _GAP
        return float(needed.max(initial=0) / (apart * max(places[1] - places[0], 1e-3)))

    @property
    def _above(self) -> float:
        labels = self._look.line_height + _TICK if self._is_staggered else 0
        return HEADING.height(self._unit, self._unit_width) + _GAP + labels

    @property
    def height(self) -> float:
        return self._above + _THICKNESS + _TICK + self._look.line_height

    def draw(self, pen: Pen, left: float, top: float) -> None:
        places = [left + place for place in self._places()]
        bar = Box(places[0], top + self._above, places[-1] - places[0], _THICKNESS)
        kind_left = left + self._unit_width
        kind_width = self._width - self._unit_width
        items = [
            pen.text("Colour bar's unit", self._unit, HEADING, left, top, self._unit_width),
            pen.text(
                "Colour bar's kind", self._kind, SMALL_GREY, kind_left, top + 0.3, kind_width, RIGHT
            ),
            pen.rectangle("Colours", bar, _gradient(self._scale)),
        ]
        for index, (x, label) in enumerate(zip_equal(places, self._labels)):
            if self._is_staggered and index % 2:
                tick = [(x, bar.top), (x, bar.top - _TICK)]
                label_top = bar.top - _TICK - self._look.line_height
            else:
                tick = [(x, bar.bottom), (x, bar.bottom + _TICK)]
                label_top = bar.bottom + _TICK + 0.2
            items.append(pen.line(f"Tick {label}", tick))
            items.append(pen.centred(f"Value {label}", label, self._look, x, label_top))
        pen.group("Colour bar", items)
