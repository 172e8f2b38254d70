"""How rough and how steep a DEM is round each station, from a few of its cells."""

from __future__ import annotations

import numpy as np

from ...common.arrays import Array
from .geometry import Frames

# The rows of the result: the near, middle and far roughness, the slope, and the cell's size.
# Roughness is the mean square of a cell's height less the mean of two opposite neighbours, in m².
RELIEF_ROWS = 5

RING_CELLS = np.array([0.7, 1.6, 3.5, 8.0])  # the first two are near
WINDOW_CELLS = 10  # that must be read to each side of a station

_BEARINGS = (np.arange(8) + 0.5) * np.pi / 4 + RING_CELLS[:, None]  # each ring is turned anew
_DOWN = (RING_CELLS[:, None] * np.sin(_BEARINGS))[:, :, None]
_ACROSS = (RING_CELLS[:, None] * np.cos(_BEARINGS))[:, :, None]
_AT_ONCE = 2000  # stations, for the processor's cache


def _means(values: Array) -> Array:
    """Round each ring, without the holes."""
    known = np.isfinite(values)
    return np.asarray(np.where(known, values, 0).sum(axis=1) / np.maximum(known.sum(axis=1), 1))


def _relief_of(heights: Array, frame: Frames) -> Array:
    rows, columns = heights.shape
    row = np.clip((frame.row + _DOWN).astype(np.int64), 1, rows - 2)
    column = np.clip((frame.column + _ACROSS).astype(np.int64), 1, columns - 2)
    index = row * columns + column
    own, left, right, upper, lower = (
        heights.ravel().take(index + step, mode="clip") for step in (0, -1, 1, -columns, columns)
    )
    with np.errstate(invalid="ignore"):
        across = 0.5 * (left + right) - own
        down = 0.5 * (upper + lower) - own
        rough = _means(0.5 * (across * across + down * down))
        across = (right[:2] - left[:2]) / (2 * frame.column_step)
        down = (lower[:2] - upper[:2]) / (2 * frame.row_step)
        slope = np.sqrt(_means(across * across + down * down).mean(axis=0))
    return np.array([rough[:2].mean(axis=0), rough[2], rough[3], slope, np.sqrt(frame.cell_area)])


def local_relief(heights: Array, frame: Frames) -> Array:
    """As (row, station). `frame` is counted from the corner of `heights`."""
    count = len(frame.row)
    parts = np.array_split(np.arange(count), count // _AT_ONCE + 1)
    return np.hstack([_relief_of(heights, frame.take(part)) for part in parts])
