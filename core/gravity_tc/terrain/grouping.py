"""Which stations share a window of a DEM."""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from ..geo.lattice import Box

_SHARED_WINDOW_CELLS = 32_000_000  # about 0.5 GB with its pyramid, or 0.8 GB with water
_OPENING_COST = 50_000  # of one more window, in cells
_STATION_COST = 2_000  # cells that take as long to prepare as one station takes to sum


def boxes_round(row: Array, column: Array, half_rows: Array, half_columns: Array) -> Array:
    """One (top, bottom, left, right) for each station, with room for a cell's neighbours."""
    edges = [row - half_rows - 2, row + half_rows + 3]
    edges += [column - half_columns - 2, column + half_columns + 3]
    return np.floor(np.column_stack(edges)).astype(np.int64)


def _union(boxes: Array) -> Box:
    low, high = boxes.min(axis=0).tolist(), boxes.max(axis=0).tolist()
    return Box(low[0], high[1], low[2], high[3])


def group_boxes(boxes: Array) -> list[tuple[Box, Array]]:
    """Windows that hold all the boxes cheaply and within memory, each with its boxes' indices."""

    def cheapest(members: Array) -> tuple[int, list[tuple[Box, Array]]]:
        own = boxes[members]
        window = _union(own)
        largest = int(((own[:, 1] - own[:, 0]) * (own[:, 3] - own[:, 2])).max())
        whole = window.cells + _OPENING_COST, [(window, members)]
        fits = window.cells <= max(_SHARED_WINDOW_CELLS, 1.3 * largest)
        if fits and window.cells <= 2 * largest + _OPENING_COST + _STATION_COST * len(members):
            return whole
        along = own[:, np.argmax(np.ptp(own, axis=0))]
        first = along < (along.min() + along.max()) / 2
        (cost, groups), (other_cost, others) = cheapest(members[first]), cheapest(members[~first])
        return (
            whole
            if fits and whole[0] <= cost + other_cost
            else (cost + other_cost, groups + others)
        )

    return cheapest(np.arange(len(boxes)))[1] if len(boxes) else []
