"""A map of stations as dots, coloured by a value."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..common.arrays import Array
from ..common.compat import zip_equal
from ..geo.crs import parse_crs
from ..maps.colours import colour_scale
from ..stations.points import Stations
from .colour_bar import colours_of, draw_bar
from .drawing import RED, label_lengths, map_size, plain
from .wording import shortened

# These sizes were chosen by eye.
_AREA_OF_ALL_DOTS = 25_000  # square points, shared between the stations
_LARGEST_DOT = 60
_MOST_OUTLINED = 400
_MOST_NAMED = 60
_LONGEST_NAME = 16  # characters
_MARGIN = 0.06  # of the survey's longer side
_LEAST_SPAN = 20.0  # metres
_NARROWEST = 0.45  # the map's shorter side, over its longer
_LETTER = (0.011, 0.025)  # the width and the height of a name's letter, in the map's longer side


def _frame(stations: Stations) -> tuple[Array, Array]:
    """The map's middle, and its width and height."""
    place = np.column_stack([stations.x, stations.y])
    low = np.nanmin(place, axis=0)
    high = np.nanmax(place, axis=0)
    longest = max((high - low).max(), _LEAST_SPAN)
    return (low + high) / 2, np.maximum(high - low + 2 * _MARGIN * longest, _NARROWEST * longest)


def station_map_size(stations: Stations, is_main: bool = True) -> tuple[float, float]:
    _, (width, height) = _frame(stations)
    return map_size(width, height, is_main)


def crs_note(crs: str) -> str:
    """A sentence for a map's caption."""
    name = parse_crs(crs).name
    return "The CRS has no name." if name.lower() in ("", "unknown") else f"The CRS is {name}."


def name_stations(axes: Any, names: Array, x: Array, y: Array, span: float) -> None:
    """On a map `span` metres long. A name that would cover an earlier one is left out."""
    letter_width, letter_height = span * np.array(_LETTER)
    taken: list[tuple[float, float, float]] = []
    for name, left, level in zip_equal(names, x, y):
        text = shortened(name, _LONGEST_NAME)
        right = left + (len(text) + 1) * letter_width
        is_covered = any(
            left < other_right and other_left < right and abs(level - other_level) < letter_height
            for other_left, other_right, other_level in taken
        )
        if is_covered or np.isnan(left + level):
            continue
        taken.append((left, right, level))
        label = axes.annotate(
            plain(text),
            (left, level),
            xytext=(6, 4),
            textcoords="offset points",
            fontsize=8,
            bbox={"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 0.6},
            zorder=4,
        )
        label.set_in_layout(False)


def dot_size(stations: Stations) -> float:
    """In square points."""
    return float(np.clip(_AREA_OF_ALL_DOTS / len(stations), 1, _LARGEST_DOT))


def draw_station_values(
    figure: Any, stations: Stations, values: Array, kind: str, label: str
) -> Any:
    """`stations` are in metres, and some have a value. The others are crosses. Returns the axes."""
    axes = figure.subplots()
    is_known = np.isfinite(values)
    known = np.flatnonzero(is_known)
    known = known[np.argsort(values[known])]  # the largest are drawn on top
    scale = colour_scale(values, kind)
    size = dot_size(stations)
    axes.scatter(
        stations.x[known],
        stations.y[known],
        s=size,
        c=colours_of(values[known], scale),
        edgecolors="black",
        linewidths=0.4 if len(stations) <= _MOST_OUTLINED else 0,
        zorder=2,
    )
    if not is_known.all():
        axes.scatter(stations.x[~is_known], stations.y[~is_known], c=RED, marker="x", zorder=2)

    middle, sides = _frame(stations)
    west, south = middle - sides / 2
    east, north = middle + sides / 2
    axes.set(xlim=(west, east), ylim=(south, north))
    label_lengths(axes, sides.max(), "Easting", "Northing")
    if len(stations) <= _MOST_NAMED:
        name_stations(axes, stations.name, stations.x, stations.y, sides.max())
    draw_bar(axes, scale, values, label)
    return axes
