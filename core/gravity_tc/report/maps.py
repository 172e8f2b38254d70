"""Pictures of grids."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..geo.crs import parse_crs
from ..geo.grid import Grid, cell_axes
from ..maps.gridding import Gridded
from ..stations.points import Stations
from .page import Page, plain

_MOST_PIXELS = 1200


def map_axes(axes: Any, crs: str) -> None:
    name = parse_crs(crs).name
    axes.set(aspect="equal", xlabel=plain(f"Easting, km ({name})"), ylabel="Northing, km")
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.locator_params(nbins=5)


def draw_grid(figure: Any, grid: Grid, label: str, stations: Stations | None = None) -> None:
    step = -(-max(grid.values.shape) // _MOST_PIXELS)
    x, y = (axis[::step] / 1000 for axis in cell_axes(grid))
    values, axes = np.ma.masked_invalid(grid.values[::step, ::step]), figure.subplots()
    image = axes.pcolormesh(x, y, values, cmap="viridis", shading="nearest", rasterized=True)
    if min(values.shape) > 1 and values.count() and values.max() > values.min():
        axes.contour(
            x, y, values, 12, colors="black", linewidths=0.4, alpha=0.5, linestyles="solid"
        )
    if stations is not None:
        size = float(np.clip(1500 / len(stations), 0.3, 10))
        axes.scatter(
            stations.x / 1000,
            stations.y / 1000,
            size,
            "white",
            edgecolors="black",
            linewidths=size / 20 * (len(stations) < 2000),  # or the dots would hide the map
        )
    map_axes(axes, grid.crs)
    bar = figure.colorbar(image, ax=axes, label=plain(f"{label}, {grid.unit}"), shrink=0.8)
    bar.formatter.set_useOffset(False)


def add_map(page: Page, gridded: Gridded, label: str) -> None:
    grid, stations = gridded.grid, gridded.stations
    rows, columns = grid.values.shape
    size = (
        float(np.clip(6.4 * columns / rows + 2, 5, 9.5)),
        float(np.clip(7.2 * rows / columns, 3.5, 7)),
    )
    page.heading("Map")
    page.figure(
        f"{label}, with the stations.",
        lambda figure: draw_grid(figure, grid, label, stations),
        size,
    )
    if sd := gridded.sd:
        caption = "The grid's standard deviation."
        page.figure(
            caption, lambda figure: draw_grid(figure, sd, "Standard deviation", stations), size
        )
    page.text(
        f"Left out in turn, the stations are predicted to {gridded.cv_rms:.3g} {grid.unit} RMS. "
        "These fit worst:"
    )
    known = np.flatnonzero(np.isfinite(gridded.cv_error))
    worst = known[np.argsort(-np.abs(gridded.cv_error[known]))[:10]]
    page.table(
        {
            "station": stations.name[worst],
            f"value less prediction, {grid.unit}": gridded.cv_error[worst],
        }
    )
