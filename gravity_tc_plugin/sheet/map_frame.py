"""The map item, with its graticule and the ticks of its own coordinates."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

from qgis.core import QgsLayoutItemMap, QgsLayoutItemMapGrid, QgsLayoutMeasurement, QgsRectangle
from qgis.PyQt.QtGui import QColor

from ..crs import qgis_crs
from .pen import INK, Box, Pen, Type
from .rounding import STEPS, decimals_of, round_arc, round_up
from .view import View, graticule_crs

LABELS = Type(6.5)
LABEL_GAP = 0.8  # mm
TICK = 1.2

_LEAST_SPACING = 32.0  # mm between lines
_METRES_IN_SECOND = 30.87  # of latitude, near enough to choose an interval
_Grid = QgsLayoutItemMapGrid
_LEFT = _Grid.BorderSide.Left
_RIGHT = _Grid.BorderSide.Right
_TOP = _Grid.BorderSide.Top
_BOTTOM = _Grid.BorderSide.Bottom
_X = _Grid.DisplayMode.LongitudeOnly
_Y = _Grid.DisplayMode.LatitudeOnly


def _add_grid(pen: Pen, item: Any, name: str, sides: Mapping[Any, Any]) -> Any:
    """`sides` says which coordinate is written along each side."""
    grid = _Grid(name, item)
    grid.setFrameStyle(_Grid.FrameStyle.ExteriorTicks)
    grid.setFrameWidth(TICK * pen.zoom)
    grid.setFramePenSize(0.15 * pen.zoom)
    grid.setFramePenColor(QColor(INK))
    grid.setAnnotationEnabled(True)
    grid.setAnnotationTextFormat(pen.text_format(LABELS))
    grid.setAnnotationFrameDistance(LABEL_GAP * pen.zoom)
    flags = _Grid.FrameSideFlag
    for side, flag in (
        (_LEFT, flags.FrameLeft),
        (_RIGHT, flags.FrameRight),
        (_TOP, flags.FrameTop),
        (_BOTTOM, flags.FrameBottom),
    ):
        shown = sides.get(side, _Grid.DisplayMode.HideAll)
        grid.setAnnotationDisplay(shown, side)
        grid.setFrameDivisions(shown, side)
        grid.setFrameSideFlag(flag, side in sides)
    item.grids().addGrid(grid)
    return grid


def graticule_seconds(view: View, zoom: float) -> tuple[float, float]:
    """The intervals of longitude and of latitude, in seconds of arc."""
    metres = view.ground_metres * view.extent.width / view.width * _LEAST_SPACING * zoom
    seconds = metres / _METRES_IN_SECOND
    narrowing = math.cos(math.radians(view.highest_latitude))
    return round_arc(seconds / max(narrowing, 1e-6)), round_arc(seconds)


def tick_interval(view: View, zoom: float) -> float:
    return round_up(view.extent.width / view.width * _LEAST_SPACING * zoom, STEPS)


def side_room(view: View, zoom: float, has_ticks: bool) -> tuple[float, float]:
    """The millimetres that labels need to the left and to the right of the frame."""
    seconds = min(graticule_seconds(view, zoom))
    angle = "188°" + "88′" * (seconds < 3600) + f"{88:.{decimals_of(seconds)}f}″" * (seconds < 60)
    left = right = LABELS.width(f"{angle}W")
    if has_ticks:
        decimals = decimals_of(tick_interval(view, zoom))
        ends = (view.extent.south, view.extent.north)
        right = max(LABELS.width(f"{end:.{decimals}f}") for end in ends)
        right = max(right, left / 2)  # a label under the corner
    return left + TICK + LABEL_GAP, right + TICK + LABEL_GAP


def _add_graticule(pen: Pen, item: Any, view: View, crs: str, all_round: bool) -> None:
    upright, level = _Y, _X
    if view.north is None and view.scale:  # round a pole, the meridians meet every side
        upright = _X
    elif view.north is not None and 45 < abs(view.north) < 135:
        upright, level = _X, _Y
    sides = {_LEFT: upright, _BOTTOM: level}
    if all_round:
        sides |= {_RIGHT: upright, _TOP: level}
    grid = _add_grid(pen, item, "Graticule", sides)
    grid.setCrs(qgis_crs(graticule_crs(crs)))
    grid.setLineSymbol(pen.line_symbol(0.1, "60,60,60,110"))

    longitude, latitude = graticule_seconds(view, pen.zoom)
    grid.setIntervalX(longitude / 3600)
    grid.setIntervalY(latitude / 3600)
    finest = min(longitude, latitude)
    formats = _Grid.AnnotationFormat
    if finest >= 3600:
        grid.setAnnotationFormat(formats.DecimalWithSuffix)
    elif finest >= 60:
        grid.setAnnotationFormat(formats.DegreeMinutePadded)
    else:
        grid.setAnnotationFormat(formats.DegreeMinuteSecondPadded)
    grid.setAnnotationPrecision(decimals_of(finest))


def _add_ticks(pen: Pen, item: Any, view: View) -> None:
    grid = _add_grid(pen, item, "Coordinates", {_RIGHT: _Y, _TOP: _X})
    grid.setStyle(_Grid.GridStyle.FrameAnnotationsOnly)
    grid.setCrs(item.crs())
    interval = tick_interval(view, pen.zoom)
    grid.setIntervalX(interval)
    grid.setIntervalY(interval)
    grid.setAnnotationPrecision(decimals_of(interval))


def add_map(pen: Pen, box: Box, view: View, crs: str, layers: Sequence[Any], ticks: bool) -> Any:
    """`ticks` puts the CRS's own coordinates along the top and the right."""
    item = pen.place(pen.add(QgsLayoutItemMap(pen.layout), "Map"), box)
    item.setCrs(qgis_crs(crs))
    item.setLayers(list(layers))
    item.setKeepLayerSet(True)
    item.setDrawAnnotations(False)
    item.zoomToExtent(QgsRectangle(*view.extent))
    item.setBackgroundEnabled(True)
    item.setBackgroundColor(QColor("white"))
    item.setFrameEnabled(True)
    item.setFrameStrokeColor(QColor(INK))
    item.setFrameStrokeWidth(QgsLayoutMeasurement(0.25 * pen.zoom))
    _add_graticule(pen, item, view, crs, all_round=not ticks)
    if ticks:
        _add_ticks(pen, item, view)
    item.updateBoundingRect()
    pen.layout.setReferenceMap(item)
    return item
