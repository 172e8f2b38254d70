"""Which stations share a tile, and which share a window of a DEM."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import product

import numpy as np

from ...common.arrays import Array, compact_groups
from ...geo.lattice import Box

TOP, BOTTOM, LEFT, RIGHT = range(4)  # the columns of a table of boxes, as in a Box
_NEIGHBOURS = 2  # cells round a ring that its slopes and interpolation may read

# These are empirical, and change only the speed and the memory.
_WIDEST_BLOCK = 4096
_OPENING_COST = 50_000  # of one more window, in cells
STATION_COST = 2_000  # cells that take as long to prepare as one station takes to sum
_OVERSIZE = 1.3  # where one box is over the budget, a window may be this much larger than it

Group = tuple[Box, Array]  # a window, and the indices of the boxes that it holds


def boxes_round(row: Array, column: Array, half_rows: Array, half_columns: Array) -> Array:
    """One (top, bottom, left, right) for each station, with room for a cell's neighbours."""
    top = row - half_rows - _NEIGHBOURS
    bottom = row + half_rows + (_NEIGHBOURS + 1)
    left = column - half_columns - _NEIGHBOURS
    right = column + half_columns + (_NEIGHBOURS + 1)
    return np.floor(np.column_stack([top, bottom, left, right])).astype(np.int64)


def union(boxes: Array) -> Box:
    low = boxes.min(axis=0).tolist()
    high = boxes.max(axis=0).tolist()
    return Box(low[TOP], high[BOTTOM], low[LEFT], high[RIGHT])


def _cheapest_groups(boxes: Array, members: Array, most_cells: int) -> tuple[int, list[Group]]:
    """The cost and the windows of some boxes: as one window, or as two halves."""
    own = boxes[members]
    window = union(own)
    largest = largest_box(own)
    whole_cost = window.cells + _OPENING_COST
    fits = window.cells <= max(most_cells, _OVERSIZE * largest)
    not_worth_splitting = window.cells <= 2 * largest + _OPENING_COST + STATION_COST * len(members)
    if fits and not_worth_splitting:
        return whole_cost, [(window, members)]

    along = own[:, np.argmax(np.ptp(own, axis=0))]
    in_first = along < (along.min() + along.max()) / 2
    first_cost, first_groups = _cheapest_groups(boxes, members[in_first], most_cells)
    second_cost, second_groups = _cheapest_groups(boxes, members[~in_first], most_cells)
    if fits and whole_cost <= first_cost + second_cost:
        return whole_cost, [(window, members)]
    return first_cost + second_cost, first_groups + second_groups


def group_boxes(boxes: Array, most_cells: int) -> list[Group]:
    """Windows that hold all the boxes cheaply and within memory, each with its boxes' indices."""
    if not len(boxes):
        return []
    _, groups = _cheapest_groups(boxes, np.arange(len(boxes)), most_cells)
    return groups


def blocks_over(boxes: Array, most_cells: int) -> Iterator[Box]:
    """Square blocks that cover the boxes between them.

    They start at the boxes' corner, so that a seam cuts no node of a block's pyramid.
    """
    level = int(math.log2(most_cells)) // 2
    side = min(2**level, _WIDEST_BLOCK)
    whole = union(boxes)
    moved = boxes - np.array([whole.top, whole.top, whole.left, whole.left])
    spans = (moved + np.array([0, side - 1, 0, side - 1])) // side  # rounded outwards
    reached: set[tuple[int, int]] = set()
    for top, bottom, left, right in np.unique(spans, axis=0).tolist():
        reached.update(product(range(top, bottom), range(left, right)))
    for row, column in sorted(reached):
        block = Box(row * side, (row + 1) * side, column * side, (column + 1) * side)
        yield block.moved(whole.top, whole.left).overlap(whole)


def largest_box(boxes: Array) -> int:
    """The number of cells in the largest box."""
    top, bottom, left, right = boxes.T
    return int(((bottom - top) * (right - left)).max(initial=0))


def station_tiles(x: Array, y: Array, most: int) -> list[Array]:
    """The indices of compact groups of at most `most` stations."""
    return compact_groups(np.nan_to_num([x, y]), np.arange(len(x)), most)
