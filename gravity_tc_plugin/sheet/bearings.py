"""The scale bar and the north arrow."""

from __future__ import annotations

import math
from base64 import b64encode
from typing import Any

from qgis.core import (
    QgsBasicNumericFormat,
    QgsFillSymbol,
    QgsLayoutItem,
    QgsLayoutItemPicture,
    QgsLayoutItemScaleBar,
    QgsUnitTypes,
)

from gravity_tc.geo import round_size

from .pen import INK, SMALL, SMALL_GREY, Box, Pen
from .view import View

HEIGHT = 16.0  # mm

_ARROW_SIZE = 12.0
_ARROW_ROOM = 18.0
_ROOM_FOR_UNIT = 13.0  # half of the last label, and the unit after it
_LONGEST_BAR = 60.0
_BAR_HEIGHT = 7.0  # with its labels, and a gap under it
_NOTED_SCALE_CHANGE = 0.01
# It is narrow, so QGIS needn't shrink it to turn it. The N is a path, which needs no font.
_ARROW = f"""<svg xmlns="http://www.w3.org/2000/svg" width="34" height="100" viewBox="0 0 34 100">
<g stroke="{INK}" stroke-width="1.6" stroke-linejoin="round">
<path d="M17 30 2 97 17 83Z" fill="{INK}"/><path d="M17 30 32 97 17 83Z" fill="#fff"/>
<path d="M10 22V3L24 22V3" fill="none" stroke-width="3"/></g></svg>"""


def _segments(longest: float) -> tuple[int, float]:
    """How many round segments make the longest bar, and each one's length."""
    choices = [(count, round_size(longest / count)) for count in (2, 3, 4, 5)]
    # 2.5, 5, 7.5 is awkward to read, and 2.5, 5, 7.5, 10 is not.
    choices = [(count, size) for count, size in choices if count % 2 == 0 or f"{size:e}"[2] == "0"]
    return max(choices, key=lambda choice: choice[0] * choice[1])


def _add_scale_bar(pen: Pen, map_item: Any, view: View, box: Box) -> None:
    metres_in_mm = view.ground_metres * view.extent.width / view.width * pen.zoom
    count, metres = _segments(min(box.width - _ROOM_FOR_UNIT, _LONGEST_BAR) * metres_in_mm)
    unit, metres_in_unit = ("km", 1000) if count * metres >= 2000 else ("m", 1)
    widest = SMALL.width(f"{count * metres / metres_in_unit:,g}0")
    if metres / metres_in_mm < widest + 1:
        metres *= count
        count = 1

    bar = pen.add(QgsLayoutItemScaleBar(pen.layout), "Scale bar")
    bar.setLinkedMap(map_item)
    bar.setStyle("Single Box")
    # In metres, QGIS would measure along the map's lower edge, and only if the project has an
    # ellipsoid. In the map's units, the bar is true at the centre in any project.
    bar.setUnits(QgsUnitTypes.DistanceUnit.DistanceUnknownUnit)
    bar.setUnitsPerSegment(metres / view.ground_metres)
    bar.setMapUnitsPerScaleBarUnit(metres_in_unit / view.ground_metres)
    bar.setUnitLabel(unit)
    bar.setNumberOfSegments(count)
    bar.setNumberOfSegmentsLeft(0)
    numbers = QgsBasicNumericFormat()
    numbers.setNumberDecimalPlaces(3)
    bar.setNumericFormat(numbers)
    bar.setTextFormat(pen.text_format(SMALL))
    bar.setHeight(1.5 * pen.zoom)
    bar.setLabelBarSpace(1.2 * pen.zoom)
    bar.setBoxContentSpace(0)
    bar.setLineSymbol(pen.line_symbol(0.15))
    bar.setFillSymbol(QgsFillSymbol.createSimple({"color": INK, "outline_style": "no"}))
    pen.place(bar, box._replace(height=_BAR_HEIGHT))
    bar.resizeToMinimumWidth()


def _add_arrow(pen: Pen, map_item: Any, box: Box) -> None:
    arrow = pen.add(QgsLayoutItemPicture(pen.layout), "North arrow")
    # The picture is in the layout itself, so the project needs no file for it.
    source = f"base64:{b64encode(_ARROW.encode()).decode()}"
    arrow.setPicturePath(source, QgsLayoutItemPicture.Format.FormatSVG)
    arrow.setPictureAnchor(QgsLayoutItem.ReferencePoint.Middle)
    middle = box.left + box.width / 2
    pen.place(arrow, Box(middle - _ARROW_SIZE / 2, box.top, _ARROW_SIZE, _ARROW_SIZE))
    arrow.setLinkedMap(map_item)
    arrow.setNorthMode(QgsLayoutItemPicture.NorthMode.TrueNorth)
    pen.centred("North", "True north", SMALL_GREY, middle, box.top + _ARROW_SIZE + 0.5)


def _add_ratio(pen: Pen, map_item: Any, view: View, paper: str, box: Box) -> None:
    ratio = f"{view.scale:,.10g}"
    caption = f"Scale 1:{ratio} on {paper}"
    if view.scale_change > _NOTED_SCALE_CHANGE:
        caption += f"\nat the centre; within {math.ceil(100 * view.scale_change)} % elsewhere"
    label = pen.text("Scale", caption, SMALL_GREY, box.left, box.top, box.width)
    # So that it stays true if the user zooms the map. QGIS's own scale ignores the projection's.
    scale = f"map_get(item_variables('{map_item.id()}'), 'map_scale')"
    scale += f" * {view.scale / map_item.scale():.9f}"
    live = f"with_variable('s', {scale}, round(@s, 3 - floor(log10(@s))))"
    label.setText(caption.replace(ratio, f"[% format_number({live}, 0, 'en') %]", 1))


def add_bearings(pen: Pen, map_item: Any, view: View, paper: str, box: Box) -> None:
    room = box._replace(top=box.top + 1, width=box.width - _ARROW_ROOM)
    if view.scale is None:
        reason = "The scale changes too much across the map for a scale bar."
        pen.text("Scale", reason, SMALL_GREY, room.left, room.top, room.width)
    else:
        _add_scale_bar(pen, map_item, view, room)
        _add_ratio(pen, map_item, view, paper, room._replace(top=room.top + _BAR_HEIGHT))
    if view.north is not None:
        _add_arrow(pen, map_item, box._replace(left=room.right, width=_ARROW_ROOM))
