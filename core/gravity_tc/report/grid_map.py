"""A grid as a map, as QGIS shows it: shaded colours, labelled contours and a colour bar."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..common.arrays import Array
from ..geo.grid import Grid, cell_axes, lattice_of, round_size
from ..maps.colours import ABOUT_ZERO, LINEAR, colour_scale
from ..maps.titles import grid_title, scale_kind
from .colour_bar import UNEVEN_NOTE, draw_bar
from .drawing import label_lengths, map_size, number_text, thinning_step
from .section import Section
from .shading import grid_picture
from .station_map import crs_note
from .terms import grid_terms
from .wording import measure_text, shortened, with_unit

# These were chosen by eye.
_MOST_PIXELS = 1000  # along a side
_MOST_CONTOURED = 400  # cells along a side
_CONTOURS = 12
_LABELLED_LENGTH = 0.35  # of the map's side; a shorter contour has no label
_MOST_LABELS = 24
_LABEL_PLACES = 11  # along a contour; the two at each end aren't tried
_LABEL_SPACING = 0.09  # of the map's side
_LONGEST_LABEL = 32  # characters
_BLANK_COLOUR = "#d3d3d3"


def _draw_surface(axes: Any, grid: Grid, to_axes: float, label: str) -> None:
    """The colours and their bar. `to_axes` turns the CRS's unit into that of the axes."""
    kind = scale_kind(grid)
    scale = colour_scale(grid.values, kind)
    rows, columns = grid.values.shape
    first_x, width, _, first_y, _, height = (to_axes * part for part in grid.transform)
    west, east = sorted((first_x, first_x + columns * width))
    south, north = sorted((first_y, first_y + rows * height))
    step = thinning_step(max(rows, columns), _MOST_PIXELS)
    from_south_west = grid.values[:: step if height > 0 else -step, :: step if width > 0 else -step]
    picture = grid_picture(from_south_west, scale, is_shaded=kind != LINEAR)
    axes.imshow(picture, extent=(west, east, south, north), origin="lower")
    axes.set(xlim=(west, east), ylim=(south, north))
    if kind == ABOUT_ZERO:
        axes.set_facecolor(_BLANK_COLOUR)  # since white would be taken for zero
    draw_bar(axes, scale, grid.values, with_unit(label, grid.unit))


def _length(line: Array) -> float:
    return float(np.hypot(*np.diff(line, axis=0).T).sum())


def _label_contours(axes: Any, lines: list[tuple[float, Array]], side: float, marks: Array) -> None:
    """The longest first, each at the place on it that is farthest from other labels and `marks`.

    matplotlib's own `clabel` labels every scrap of a line, one label on another.
    """
    from matplotlib.patheffects import withStroke

    corners = np.array([axes.get_xlim(), axes.get_ylim()]).T
    taken = np.empty((0, 2))
    for level, line in sorted(lines, key=lambda pair: -_length(pair[1]))[:_MOST_LABELS]:
        if _length(line) < _LABELLED_LENGTH * side or len(line) < _LABEL_PLACES:
            break
        rows = np.linspace(0, len(line) - 1, _LABEL_PLACES).astype(int)[2:-2]
        places = line[rows]
        from_frame = np.abs(places[:, None] - corners).min(axis=(1, 2))
        from_labels = np.linalg.norm(places[:, None] - taken, axis=2).min(axis=1, initial=np.inf)
        from_marks = np.linalg.norm(places[:, None] - marks, axis=2).min(axis=1, initial=np.inf)
        room = np.min([from_labels, 2 * from_frame, 3 * from_marks], axis=0)  # those are smaller
        if room.max() < _LABEL_SPACING * side:
            continue
        row = rows[np.argmax(room)]
        east, north = line[row + 1] - line[row - 1]
        text = axes.text(
            *line[row],
            number_text(level),
            rotation=(np.degrees(np.arctan2(north, east)) + 90) % 180 - 90,
            ha="center",
            va="center",
            fontsize=7.5,
            path_effects=[withStroke(linewidth=2, foreground="white", alpha=0.85)],
            zorder=2.8,
        )
        text.set_in_layout(False)
        taken = np.vstack([taken, line[row]])


def _contour_interval(values: Array) -> float:
    """0 if there is nothing to contour."""
    known = values[np.isfinite(values)]
    if min(values.shape) < 2 or not len(known) or not np.ptp(known) > 1e-9 * np.abs(known).max():
        return 0.0
    return round_size(float(np.ptp(known)) / _CONTOURS)


def _draw_contours(
    axes: Any, x: Array, y: Array, values: Array, interval: float, marks: Array
) -> None:
    step = thinning_step(max(values.shape), _MOST_CONTOURED)
    step = min(step, min(values.shape) - 1)
    thinned = np.ma.masked_invalid(values[::step, ::step])
    if not thinned.count():
        return
    first = math.floor(thinned.min() / interval) + 1
    levels = interval * np.arange(first, math.ceil(thinned.max() / interval))
    if not len(levels):
        return
    style = {"colors": "black", "linewidths": 0.4, "alpha": 0.55, "linestyles": "solid"}
    contours = axes.contour(x[::step], y[::step], thinned, levels, **style)
    lines = [(level, line) for level, own in zip(levels, contours.allsegs) for line in own]
    _label_contours(axes, lines, max(np.ptp(x), np.ptp(y)), marks)


def _draw(
    grid: Grid, label: str, interval: float, overlay: Callable[[Any], Array] | None, figure: Any
) -> None:
    axes = figure.subplots()
    crs = lattice_of(grid).crs
    to_axes = np.degrees(crs.unit) if crs.is_geographic else crs.unit
    x, y = (to_axes * centres for centres in cell_axes(grid))
    _draw_surface(axes, grid, to_axes, label)
    marks = np.empty((0, 2)) if overlay is None else overlay(axes)
    if interval:
        _draw_contours(axes, x, y, grid.values, interval, marks)
    if crs.is_geographic:
        axes.set(aspect=1 / _degree_width(grid), xlabel="Longitude, °", ylabel="Latitude, °")
        axes.ticklabel_format(useOffset=False, style="plain")
        axes.locator_params(nbins=6)
    else:
        label_lengths(axes, max(np.ptp(x), np.ptp(y)), "Easting", "Northing")


def _degree_width(grid: Grid) -> float:
    """The ground that a unit of x covers, over that of a unit of y."""
    crs = lattice_of(grid).crs
    return float(np.cos(cell_axes(grid)[1].mean() * crs.unit)) if crs.is_geographic else 1.0


def short_title(grid: Grid, unknown: str) -> str:
    """What a grid holds, in few enough words for a colour bar."""
    kept = {name: value for name, value in grid.settings.items() if name in ("field", "filter")}
    title = grid_title(replace(grid, settings=kept), "" if "filter" in kept else unknown)
    return shortened(title.partition(", relative to")[0], _LONGEST_LABEL)


def add_grid_map(
    section: Section,
    grid: Grid,
    label: str,
    caption: str,
    overlay: Callable[[Any], Array] | None = None,
    is_main: bool = True,
) -> None:
    """`overlay` draws on the map's axes, which are in metres unless the grid is in degrees.

    It returns the x and y of any marks that the contours' labels must keep clear of.
    """
    if not np.isfinite(grid.values).any():
        section.text(f"There is no map, since every cell is blank: {label}.")
        return
    interval = _contour_interval(grid.values)
    if interval:
        caption += f" Contours are {measure_text(interval, grid.unit, 3)} apart."
    if scale_kind(grid) != LINEAR:
        caption += f" {UNEVEN_NOTE}"
    rows, columns = grid.values.shape
    width = columns * abs(grid.transform[1]) * _degree_width(grid)
    size = map_size(width, rows * abs(grid.transform[5]), is_main)
    draw = partial(_draw, grid, label, interval, overlay)
    section.figure(f"{caption} {crs_note(grid.crs)}", draw, size)


def add_input_map(section: Section, grid: Grid) -> None:
    section.heading("Before the filter")
    add_grid_map(section, grid, short_title(grid, "Input"), "The input.", is_main=False)


def add_provenance(section: Section, grid: Grid) -> None:
    """The small print under a map: how it was made, and whose data it shows."""
    terms = grid_terms(grid.unit)
    phrases = {
        name: grid.settings.get(name) for name in ("reduction", "terrain", "data", "credits")
    }
    lines = [f"{terms[name].label}: {text.rstrip('.')}." for name, text in phrases.items() if text]
    if lines:
        section.text(" ".join(lines), "note")
