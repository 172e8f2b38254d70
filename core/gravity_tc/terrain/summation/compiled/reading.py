"""Reading one cell or node."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ....common.arrays import Array
from .. import moments
from ..moments import Cover, Detail, Moments, Surface
from ..nodes import BLOCK_LEVELS
from ..pyramid import BED_FIELD, DETAIL_FIELD, FIRST_NODE, LEVEL_COLUMNS, LEVEL_ROWS, TOP_FIELD
from .inlining import FourValues, inline


class Tree(NamedTuple):
    """A Pyramid and its Ground, in a form that numba takes."""

    tops: Array
    beds: Array
    sloping: bool
    wet: bool  # it has beds
    weighted: bool  # they are weights
    levels: Array
    nodes: Array
    rim: int


@inline
def _height(heights: Array, row: int, column: int) -> Any:
    inside = 0 <= row < heights.shape[0] and 0 <= column < heights.shape[1]
    return np.float64(heights[row, column]) if inside else np.inf


@inline
def _cell_surface(heights: Array, sloping: bool, row: int, column: int) -> Surface:
    own = _height(heights, row, column)
    across = 0.0
    down = 0.0
    if sloping:
        left = _height(heights, row, column - 1)
        right = _height(heights, row, column + 1)
        across = moments.cell_rise(left, own, right)
        upper = _height(heights, row - 1, column)
        lower = _height(heights, row + 1, column)
        down = moments.cell_rise(upper, own, lower)
    return moments.cell_surface(own, across, down)


@inline
def four_fields(table: Array, index: int, first: int) -> FourValues:
    return (
        np.float64(table[first, index]),
        np.float64(table[first + 1, index]),
        np.float64(table[first + 2, index]),
        np.float64(table[first + 3, index]),
    )


@inline
def node_index(levels: Array, level: int, row: int, column: int) -> Any:
    return levels[level, FIRST_NODE] + row * levels[level, LEVEL_COLUMNS] + column


@inline
def _is_inside(levels: Array, level: int, row: int, column: int) -> Any:
    return row < levels[level, LEVEL_ROWS] and column < levels[level, LEVEL_COLUMNS]


@inline
def _fetch_stored(tree: Tree, level: int, row: int, column: int) -> Moments:
    if not _is_inside(tree.levels, level, row, column):
        nothing = Surface(0.0, 0.0, 0.0, 0.0)
        return Moments(Cover(0.0, 0.0, 0.0, 0.0), nothing, nothing)
    index = node_index(tree.levels, level, row, column)
    return Moments(
        Cover(*four_fields(tree.nodes, index, 0)),
        Surface(*four_fields(tree.nodes, index, TOP_FIELD)),
        Surface(*four_fields(tree.nodes, index, BED_FIELD if tree.wet else TOP_FIELD)),
    )


@inline
def fetch_cell(tree: Tree, level: int, row: int, column: int) -> Moments:
    """A cell at level 0, and a part of a cell below it."""
    cell_row = row >> -level
    cell_column = column >> -level
    array_row = cell_row + tree.rim
    array_column = cell_column + tree.rim
    top = _cell_surface(tree.tops, tree.sloping, array_row, array_column)
    bed = top
    if tree.wet:
        bed = _cell_surface(tree.beds, tree.sloping, array_row, array_column)
        if not tree.weighted:
            top, bed = moments.wet_surfaces(top, bed)
    if level < 0:
        size = 1 / (1 << -level)
        across = (column + 0.5) * size - cell_column - 0.5
        down = (row + 0.5) * size - cell_row - 0.5
        top = moments.part_of_cell(top, across, down, size)
        bed = moments.part_of_cell(bed, across, down, size)
    inside = _is_inside(tree.levels, 0, cell_row, cell_column)
    height = _height(tree.tops, array_row, array_column) if inside else np.inf
    return Moments(moments.cell_cover(height), top, bed)


@inline
def fetch(tree: Tree, level: int, row: int, column: int) -> Moments:
    if level > 0:
        return _fetch_stored(tree, level, row, column)
    return fetch_cell(tree, level, row, column)


@inline
def fetch_detail(tree: Tree, level: int, row: int, column: int) -> Detail:
    if level <= BLOCK_LEVELS or not _is_inside(tree.levels, level, row, column):
        return Detail(0.0, 0.0)
    index = node_index(tree.levels, level, row, column)
    usual = np.float64(tree.nodes[DETAIL_FIELD, index])
    return Detail(usual, np.float64(tree.nodes[DETAIL_FIELD + 1, index]))
