"""Building a sheet's layout from native items."""

from __future__ import annotations

from typing import Any, NamedTuple

from qgis.core import QgsLayoutSize, QgsPrintLayout

from .bearings import add_bearings
from .content import Content
from .key import Key
from .layers import Layers
from .map_frame import add_map, side_room
from .options import LANDSCAPE, PAPERS, PORTRAIT
from .pen import Box, Pen
from .plan import Plan, with_band, with_panel
from .view import View, units_in_mm, view_of

_DOTS_PER_INCH = 300
_MOST_PIXELS = 36e6  # as on A2; larger paper gets fewer to the inch
_USUAL_SIDE_LABELS = 26.0  # mm, for comparing plans
_TYPE_GROWTH = 0.4  # type grows as this power of the paper's width


class Sheet(NamedTuple):
    layout: Any
    map_item: Any
    is_lengthened: bool  # beyond the paper, to hold the text


def _best_plan(content: Content, key: Box, short: float, long: float) -> Plan:
    """The one that keeps to the paper, and then gives the largest map."""
    plans = []
    if content.options.orientation != LANDSCAPE:
        plans += [with_band(content, key, short, long), with_panel(content, key, short, long)]
    if content.options.orientation != PORTRAIT:
        plans += [with_panel(content, key, long, short), with_band(content, key, long, short)]

    def cost(plan: Plan) -> tuple[float, float]:
        width = plan.map.width - _USUAL_SIDE_LABELS
        excess = plan.width * plan.height - short * long
        return round(excess), units_in_mm(content.bounds, width, plan.map.height)

    return min(plans, key=cost)


def _frame(content: Content, room: Box, zoom: float) -> tuple[Box, View]:
    """The labels' width depends on the scale, and the scale on the width that they leave."""
    left = right = 0.0
    while True:
        width = room.width - left - right
        view = view_of(content.bounds, content.crs, width * zoom, room.height * zoom)
        needs_left, needs_right = side_room(view, zoom, content.is_own_crs)
        if needs_left <= left and needs_right <= right:
            break
        left = max(left, needs_left)
        right = max(right, needs_right)
    left += (width - view.width / zoom) / 2
    top = (room.height - view.height / zoom) / 2
    return Box(room.left + left, room.top + top, view.width / zoom, view.height / zoom), view


def build_sheet(project: Any, content: Content, layers: Layers) -> Sheet:
    paper = content.options.paper
    short, long = PAPERS[paper]
    zoom = (short / PAPERS["A4"][0]) ** _TYPE_GROWTH
    layout = QgsPrintLayout(project)
    layout.undoStack().blockCommands(True)
    layout.initializeDefaults()
    pen = Pen(layout, zoom)

    key = Key(pen, layers.vectors) if layers.vectors else None
    key_size = Box(0, 0, key.width, key.height) if key else Box(0, 0, 0, 0)
    plan = _best_plan(content, key_size, short / zoom, long / zoom)
    width = round(plan.width * zoom, 1)
    height = round(plan.height * zoom, 1)
    layout.pageCollection().page(0).setPageSize(QgsLayoutSize(width, height))
    most_dots = 25.4 * (_MOST_PIXELS / (width * height)) ** 0.5
    layout.renderContext().setDpi(min(_DOTS_PER_INCH, int(most_dots)))

    box, view = _frame(content, plan.map, zoom)
    map_item = add_map(pen, box, view, content.crs, layers.all, content.is_own_crs)
    plan.colour_bar.draw(pen, *plan.parts["colour bar"][:2])
    if key:
        key.place(map_item, *plan.parts["key"][:2])
    is_lengthened = height not in (short, long)
    paper = f"{width:g} × {height:g} mm" if is_lengthened else paper
    add_bearings(pen, map_item, view, paper, plan.parts["bearings"])
    for name, text, look, box in plan.words:
        pen.text(name, text, look, box.left, box.top, box.width)
    layout.undoStack().blockCommands(False)
    return Sheet(layout, map_item, is_lengthened)
