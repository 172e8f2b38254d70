"""A grid as a picture: coloured, shaded and smoothed, as its layers are in QGIS."""

from __future__ import annotations

import math

import numpy as np

from ..common.arrays import Array
from ..maps.colours import ColourScale
from .colour_bar import colours_of

# The light is from the north-west, and as strong as on the layers in QGIS.
_LIGHT_ALTITUDE = math.radians(45)
_SHADING = 0.4  # the most that a slope darkens or lightens a colour
_STEEP_PERCENTILE = 90  # of the cells, which are drawn with _STEEP_SLOPE
_STEEP_SLOPE = 0.5
_FEWEST_PIXELS = 400  # along the longer side; a coarser grid is smoothed


def _rise(values: Array) -> Array:
    """From each row to the next. Beside a blank, it is from the side that has a value."""
    steps = np.diff(values, axis=0, prepend=np.nan, append=np.nan)
    before = steps[:-1]
    after = steps[1:]
    sides = np.isfinite(before).astype(int) + np.isfinite(after)
    return np.asarray((np.nan_to_num(before) + np.nan_to_num(after)) / np.maximum(sides, 1))


def _light(values: Array) -> Array:
    """-1 in full shadow, 0 on the level, and more on a slope that faces the light."""
    to_north = _rise(values)
    to_east = _rise(values.T).T
    slope = np.hypot(to_north, to_east)
    if not slope.any():
        return np.zeros(values.shape)
    exaggeration = _STEEP_SLOPE / np.percentile(slope[slope > 0], _STEEP_PERCENTILE)
    rise_to_south_east = exaggeration * (to_east - to_north) / np.sqrt(2)
    facing = np.sin(_LIGHT_ALTITUDE) + np.cos(_LIGHT_ALTITUDE) * rise_to_south_east
    brightness = facing / np.hypot(1, exaggeration * slope)
    return np.asarray(np.maximum(2 * (brightness - np.sin(_LIGHT_ALTITUDE)), -1))


def _smoothed(picture: Array, times: int) -> Array:
    """With each cell as `times` by `times` pixels. Colours blend, but blanks keep their edges."""
    from scipy.ndimage import uniform_filter

    pixels = picture.astype(np.float32).repeat(times, axis=0).repeat(times, axis=1)
    opacity = pixels[..., 3:]
    blended = uniform_filter(pixels * opacity, (times, times, 1), mode="nearest")
    colours = blended[..., :3] / np.maximum(blended[..., 3:], 1e-6)
    return np.dstack([colours.clip(0, 1), opacity])


def grid_picture(values: Array, scale: ColourScale, is_shaded: bool) -> Array:
    """Red, green, blue and opacity, as bytes. The first cell of `values` is the south-western."""
    colours = colours_of(np.nan_to_num(values), scale)
    if is_shaded:
        light = _SHADING * _light(values)[..., None]
        colours = np.where(light > 0, colours + (1 - colours) * light, colours * (1 + light))
    picture = np.dstack([colours, np.isfinite(values)])
    times = (_FEWEST_PIXELS // max(values.shape)) | 1  # odd, so that the blend is centred
    if times > 1:
        picture = _smoothed(picture, times)
    return np.round(255 * picture).astype(np.uint8)
