"""Which stations share a tile, and which share a window of a DEM."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product

import numpy as np

from ...common.arrays import Array
from ...geo.lattice import Box

_WIDEST_BLOCK = 4096
_OPENING_COST = 50_000  # of one more window, in cells
STATION_COST = 2_000  # cells that take as long to prepare as one station takes to sum


def boxes_round(row: Array, column: Array, half_rows: Array, half_columns: Array) -> Array:
    """One (top, bottom, left, right) for each station, with room for a cell's neighbours."""
    edges = [row - half_rows - 2, row + half_rows + 3]
    edges += [column - half_columns - 2, column + half_columns + 3]
    return np.floor(np.column_stack(edges)).astype(np.int64)


def _union(boxes: Array) -> Box:
    low, high = boxes.min(axis=0).tolist(), boxes.max(axis=0).tolist()
    return Box(low[0], high[1], low[2], high[3])


def group_boxes(boxes: Array, most_cells: int) -> list[tuple[Box, Array]]:
    """Windows that hold all the boxes cheaply and within memory, each with its boxes' indices."""

    def cheapest(members: Array) -> tuple[int, list[tuple[Box, Array]]]:
        own = boxes[members]
        window = _union(own)
        largest = largest_box(own)
        whole = window.cells + _OPENING_COST, [(window, members)]
        fits = window.cells <= max(most_cells, 1.3 * largest)
        if fits and window.cells <= 2 * largest + _OPENING_COST + STATION_COST * len(members):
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


def blocks_over(boxes: Array, most_cells: int) -> Iterator[Box]:
    """Square blocks that cover the boxes between them. Each is a whole node of a pyramid."""
    side = min(1 << (most_cells.bit_length() - 1) // 2, _WIDEST_BLOCK)
    spans = (boxes + np.array([0, side - 1, 0, side - 1])) // side
    reached: set[tuple[int, int]] = set()
    for top, bottom, left, right in np.unique(spans, axis=0).tolist():
        reached.update(product(range(top, bottom), range(left, right)))
    whole = _union(boxes)
    for row, column in sorted(reached):
        yield Box(row * side, (row + 1) * side, column * side, (column + 1) * side).overlap(whole)


def overlapping(boxes: Array, block: Box) -> Array:
    rows = (boxes[:, 0] < block.bottom) & (boxes[:, 1] > block.top)
    return np.flatnonzero(rows & (boxes[:, 2] < block.right) & (boxes[:, 3] > block.left))


def largest_box(boxes: Array) -> int:
    return int(((boxes[:, 1] - boxes[:, 0]) * (boxes[:, 3] - boxes[:, 2])).max(initial=0))


def station_tiles(x: Array, y: Array, most: int) -> list[Array]:
    """The indices of compact groups of at most `most` stations."""
    place = np.nan_to_num([x, y])

    def split(members: Array) -> list[Array]:
        tiles = -(-len(members) // most)
        if tiles == 1:
            return [members]
        along = place[np.argmax(np.ptp(place[:, members], axis=1)), members]
        members, first = (
            members[np.argsort(along, kind="stable")],
            len(members) * (tiles // 2) // tiles,
        )
        return split(members[:first]) + split(members[first:])

    return split(np.arange(len(x)))
