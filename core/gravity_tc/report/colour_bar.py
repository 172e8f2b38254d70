"""A map's colours as the layers in QGIS have them, and their bar."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..common.arrays import Array
from ..maps.colours import ColourScale
from .drawing import plain

UNEVEN_NOTE = "The colours are equalised, so the bar's steps are uneven."

_GAP = 0.12  # from the map, in inches or nearly
_WIDTH = 0.18
_SHADES = 256


def colours_of(values: Array, scale: ColourScale) -> Array:
    """Red, green and blue from 0 to 1, along a new last axis."""
    stops = np.array([list(bytes.fromhex(colour[1:])) for colour in scale.colours]) / 255
    return np.stack([np.interp(values, scale.values, channel) for channel in stops.T], axis=-1)


def shades(scale: ColourScale) -> Array:
    """The values at even steps along the bar."""
    places = np.linspace(0, 1, len(scale.values))
    return np.asarray(np.interp((np.arange(_SHADES) + 0.5) / _SHADES, places, scale.values))


def draw_bar(axes: Any, scale: ColourScale, values: Array, label: str) -> None:
    """Beside a map of `values`. The stops are evenly spaced, and each has its label."""
    map_width = axes.get_position(original=True).width * axes.figure.get_figwidth()
    bar = axes.inset_axes((1 + _GAP / map_width, 0, _WIDTH / map_width, 1))
    colours = colours_of(shades(scale)[:, None], scale)
    bar.imshow(colours, extent=(0, 1, 0, 1), origin="lower", aspect="auto")
    labels = scale.labels()
    if np.nanmin(values) < scale.values[0]:
        labels[0] = f"≤ {labels[0]}"
    if np.nanmax(values) > scale.values[-1]:
        labels[-1] = f"≥ {labels[-1]}"
    bar.yaxis.tick_right()
    bar.yaxis.set_label_position("right")
    bar.set_xticks([])
    bar.set_yticks(np.linspace(0, 1, len(labels)))
    bar.set_yticklabels(labels)
    bar.set_ylabel(plain(label))
