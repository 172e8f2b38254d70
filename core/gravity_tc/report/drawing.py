"""The colours, units and axes that the reports' pictures share."""

from __future__ import annotations

import math
from datetime import timezone
from typing import Any

import numpy as np

from ..common.arrays import Array
from ..maps.colours import number_text as number_text

BLUE = "#1f6fb2"
ORANGE = "#d98c00"
RED = "#c62828"
TEAL = "#21918c"
DARK_GREY = "#59636e"
GREY = "#999999"
LIGHT_GREY = "#aab2ba"

MICROGAL_PER_MGAL = 1000
METRES_PER_KM = 1000

# These sizes were chosen by eye.
_AREA_OF_ALL_DOTS = 3000  # square points, shared between the stations
_MOST_OUTLINED = 400  # stations; the outlines of more would hide the map
_MOST_SOLID = 8000  # stations; the dots of more are see-through
_LONGEST_IN_METRES = 5000
_LONG_LABEL = 0.8  # inches
_LEAST_PLAIN = 1e-5  # a smaller number is too long without an exponent
_PAGE_WIDTH = 9.0  # inches
_MAP_AREA = 38.0  # square inches
_TALLEST_MAP = 7.8
_LESSER_MAP = 0.75  # the size of a map among the details, over that of a main one
_BESIDE_MAP = 1.9  # for the labels and the colour bar
_BELOW_MAP = 0.6


def plain(text: object) -> str:
    """Text that matplotlib won't read as mathematics."""
    return str(text).replace("$", r"\$")


def thinning_step(count: int, most: int) -> int:
    """The smallest step through `count` items that takes no more than `most` of them."""
    return math.ceil(count / most)


def envelope(values: Array, starts: Array) -> tuple[Array, Array]:
    """The lowest and highest value from each start to the next.

    A long series is drawn as this band, since every nth value would show false slow waves.
    """
    return np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)


def length_unit(span: float) -> tuple[int, str]:
    """The unit for an axis that is `span` metres long: the metres in it, and its symbol."""
    return (1, "m") if span < _LONGEST_IN_METRES else (METRES_PER_KM, "km")


def label_lengths(axes: Any, span: float, x_name: str, y_name: str) -> None:
    """Label a map that is drawn in metres: in metres for a small site, and else in kilometres."""
    from matplotlib.ticker import FuncFormatter, MaxNLocator

    metres, unit = length_unit(span)
    axes.set_aspect("equal")
    # matplotlib leaves room for about four digits, and an easting in metres has six or seven.
    is_long = np.abs(axes.get_xlim()).max() / metres >= 10_000
    inches = axes.get_position().width * axes.figure.get_figwidth()
    x_bins = max(int(inches / _LONG_LABEL), 2) if is_long else "auto"
    for axis, name, bins in ((axes.xaxis, x_name, x_bins), (axes.yaxis, y_name, "auto")):
        axis.set_major_locator(MaxNLocator(bins, steps=[1, 2, 5, 10], min_n_ticks=1))
        axis.set_major_formatter(FuncFormatter(lambda value, _: number_text(value / metres)))
        axis.set_label_text(f"{name}, {unit}")


def plain_decades(axis: Any) -> None:
    """Label a logarithmic axis with numbers such as 0.1 and 100, and not with powers of ten."""
    from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

    low, high = axis.get_view_interval()
    if low < _LEAST_PLAIN:
        return
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,)))
    axis.set_major_formatter(FuncFormatter(lambda value, _: number_text(value)))
    axis.set_minor_formatter(NullFormatter())


def map_size(width: float, height: float, is_main: bool = True) -> tuple[float, float]:
    """Inches that suit a map of this shape, with room for a colour bar, and that fit the page."""
    shape = float(np.clip(height / max(width, 1e-9), 0.3, 2.0))
    map_width = min(_PAGE_WIDTH - _BESIDE_MAP, math.sqrt(_MAP_AREA / shape), _TALLEST_MAP / shape)
    if not is_main:
        map_width *= _LESSER_MAP
    return map_width + _BESIDE_MAP, map_width * shape + _BELOW_MAP


def draw_stations(axes: Any, x: Array, y: Array, as_specks: bool = False) -> None:
    """Too many to outline are black specks, which are fainter the more there are."""
    size = float(np.clip(_AREA_OF_ALL_DOTS / len(x), 0.4, 1 if as_specks else 14))
    if len(x) < _MOST_OUTLINED and not as_specks:
        axes.scatter(x, y, s=size, c="white", edgecolors="black", linewidths=0.5, zorder=2.5)
    else:
        alpha = float(np.clip(_MOST_SOLID / len(x), 0.1, 0.8))
        axes.scatter(x, y, s=2 * size, c="black", linewidths=0, alpha=alpha, zorder=2.5)


def restyle(figure: Any) -> None:
    """Give a finished figure the reports' look. matplotlib's own styles would touch all of QGIS."""
    insets = [inset for axes in figure.axes for inset in axes.child_axes]
    for axes in [*figure.axes, *insets]:
        axes.tick_params(which="both", labelsize=9, color=DARK_GREY)
        axes.title.set_fontsize(10)
        for axis in (axes.xaxis, axes.yaxis):
            axis.label.set_fontsize(9)
            axis.get_offset_text().set_fontsize(9)
        for spine in axes.spines.values():
            spine.set(edgecolor=DARK_GREY, linewidth=0.6)


def time_axis(axes: Any, with_date: bool = False) -> None:
    from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

    locator = AutoDateLocator(minticks=2, maxticks=6, tz=timezone.utc)
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(
        ConciseDateFormatter(locator, tz=timezone.utc, show_offset=with_date)
    )
