"""The map of which DEM served where, with the sea and any gaps."""

from __future__ import annotations

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..common.arrays import Array
from ..common.errors import InputError
from ..common.feedback import Feedback
from ..stations.points import Stations
from ..terrain.ground.model import Ranking
from ..terrain.ground.settings import Terrain
from ..terrain.overview.dem_map import DemMap, DemUse, Panel, map_dems
from ..terrain.overview.places import GAP, LAKE, LAND, SEA, SEA_WITHOUT_DEPTHS
from ..terrain.overview.wording import length_text
from .drawing import draw_stations, label_lengths, plain
from .section import Section
from .wording import shortened

DEM_HEADING = "Which DEM served where"


class _Style(NamedTuple):
    label: str
    colour: str
    hatch: str = ""


# Land is warm or grey and water is blue. Neighbours in each list differ in lightness too, so that
# they can be told apart with any colour vision. They repeat for further DEMs.
_LAND_COLOURS = ("#eccf8e", "#c98a3d", "#faf3d9", "#8c8c8c", "#cc79a7", "#4d3b1f")
_SEA_COLOURS = ("#6baed6", "#2b6ca8", "#b5d8f0")
_OTHER_STYLES = {
    SEA_WITHOUT_DEPTHS: _Style("At sea level, with no depths", "#e8f5fc", "///"),
    LAKE: _Style("Lake", "#44aa99", "----"),
    GAP: _Style("Gap: no DEM", "#ffffff", "xxxx"),
}
_LONGEST_NAME = 36  # characters in the legend; the table has the whole name
_LEGEND_ROW = 0.22  # inches
_PANEL_HEIGHT = 4.6


def _layers(dem_map: DemMap) -> dict[_Style, list[Array]]:
    """Each style that the map shows, with its pixels in each panel."""
    all_places = [panel.places for panel in dem_map.panels]
    layers = {}
    for kind, word, colours in ((LAND, "Land", _LAND_COLOURS), (SEA, "Sea", _SEA_COLOURS)):
        shown = 0
        for dem, use in enumerate(dem_map.dems):
            masks = [(places.kind == kind) & (places.dem == dem) for places in all_places]
            if np.any(masks):
                name = shortened(use.name, _LONGEST_NAME)
                label = f"{word}: {dem + 1}. {name}, {length_text(use.cell)}"
                layers[_Style(label, colours[shown % len(colours)])] = masks
                shown += 1
    for kind, style in _OTHER_STYLES.items():
        masks = [places.kind == kind for places in all_places]
        if np.any(masks):
            layers[style] = masks
    return layers


def _draw_panel(axes: Any, panel: Panel, layers: dict[_Style, Array]) -> None:
    from matplotlib.colors import to_rgb

    half = panel.half_width
    extent = (-half, half, -half, half)
    picture = np.ones((*panel.places.kind.shape, 3))
    for style, mask in layers.items():
        picture[mask] = to_rgb(style.colour)
        if style.hatch and mask.any():
            hatched = {"levels": [0.5, 1.5], "colors": "none", "hatches": [style.hatch]}
            axes.contourf(mask.astype(float), extent=extent, origin="upper", **hatched)
    axes.imshow(picture, extent=extent, interpolation="nearest")
    axes.set(xlim=(-half, half), ylim=(-half, half))
    label_lengths(axes, 2 * half, "East", "North")


def _draw(dem_map: DemMap, layers: dict[_Style, list[Array]], figure: Any) -> None:
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch, Rectangle

    panels = dem_map.panels
    heights = [_PANEL_HEIGHT, _legend_height(layers)]
    grid = figure.add_gridspec(2, len(panels), height_ratios=heights)
    for number, panel in enumerate(panels):
        axes = figure.add_subplot(grid[0, number])
        _draw_panel(axes, panel, {style: masks[number] for style, masks in layers.items()})
        is_whole = number == len(panels) - 1
        axes.set_title("To the outer radius" if is_whole else "Near the stations")
        draw_stations(axes, dem_map.east, dem_map.north, as_specks=number > 0)
        if number:
            half = panels[0].half_width
            axes.add_patch(Rectangle((-half, -half), 2 * half, 2 * half, fill=False, linewidth=0.6))

    handles: list[Any] = [
        Patch(facecolor=colour, edgecolor="black", linewidth=0.4, hatch=hatch, label=plain(label))
        for label, colour, hatch in layers
    ]
    dot = {"marker": "o", "markersize": 4, "markerfacecolor": "white", "linestyle": ""}
    handles.append(Line2D([], [], color="black", label="Station", **dot))
    below = figure.add_subplot(grid[1, :])
    below.axis("off")
    legend = below.legend(handles=handles, loc="center", ncol=2, frameon=False, fontsize=9)
    legend.set_in_layout(False)


def _legend_height(layers: dict[_Style, list[Array]]) -> float:
    return _LEGEND_ROW * (len(layers) // 2 + 1)


def _reach_text(use: DemUse) -> str:
    if np.isnan(use.farthest):
        return "nowhere on this map"
    return f"{length_text(use.nearest)} to {length_text(use.farthest)}"


def add_dem_map(
    page: Section, stations: Stations, terrain: Terrain, ranking: Ranking, feedback: Feedback
) -> None:
    try:
        dem_map = map_dems(stations, terrain, ranking, feedback)
    except InputError as error:  # a report can be written after the files have gone
        page.text(f"There is no map, since the DEMs can't be read again. {error}")
        return
    layers = _layers(dem_map)
    page.figure(
        "The DEM that gave the height of each place, for the station nearest to it. The middle is "
        f"at longitude {dem_map.longitude:.3f}°, latitude {dem_map.latitude:.3f}°. The map is "
        "sampled, so it may miss a small hole or island.",
        partial(_draw, dem_map, layers),
        size=(9, _PANEL_HEIGHT + _legend_height(layers)),
    )
    dems = dem_map.dems
    columns: dict[str, Any] = {
        "DEM": [f"{number}. {use.name}" for number, use in enumerate(dems, 1)],
        "Files": [use.files for use in dems],
        "Cell size": [length_text(use.cell) for use in dems],
        "Used, from the nearest station": [_reach_text(use) for use in dems],
    }
    if any(use.credit for use in dems):
        columns["Credit"] = [use.credit for use in dems]
    page.table(columns)
