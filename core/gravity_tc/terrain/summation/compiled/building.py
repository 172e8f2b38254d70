"""Filling a pyramid, a row at a time."""

from __future__ import annotations

from typing import Any

import numpy as np

from ....common.arrays import Array
from .. import moments
from ..moments import (
    SURFACE_FIELDS,
    Four,
    Surface,
    merge_covers,
    merge_surfaces,
    merge_whole_surfaces,
)
from ..pyramid import BED_FIELD, DETAIL_FIELD, EDGE_NODES, LEVEL_COLUMNS, LEVEL_ROWS, TOP_FIELD
from .inlining import FourValues, at, inline, load_four, rolled, store_four
from .reading import Tree, fetch, node_index

_RUN = 64  # nodes that are built in one vectorised loop
_HALF = _RUN + 1  # even cells under them in one row, with a neighbour; and as many odd ones

# The scratch array holds 16 such lines: of four rows of tops and of beds, or of the four fields of
# four children. The compiler won't vectorise reads that are near a write, so a gap follows.
_BEDS = 8
_MERGED = 16 * _HALF + 512
_MERGED_BED = _MERGED + SURFACE_FIELDS * _RUN
BUILD_SCRATCH = _MERGED_BED + SURFACE_FIELDS * _RUN


@inline
def _store(nodes: Array, first: int, index: int, values: FourValues) -> None:
    nodes[first, index] = values[0]
    nodes[first + 1, index] = values[1]
    nodes[first + 2, index] = values[2]
    nodes[first + 3, index] = values[3]


@inline
def _build_node(tree: Tree, level: int, row: int, column: int) -> None:
    upper_left = fetch(tree, level - 1, 2 * row, 2 * column)
    upper_right = fetch(tree, level - 1, 2 * row, 2 * column + 1)
    lower_left = fetch(tree, level - 1, 2 * row + 1, 2 * column)
    lower_right = fetch(tree, level - 1, 2 * row + 1, 2 * column + 1)
    shares = Four(
        upper_left.cover.share,
        upper_right.cover.share,
        lower_left.cover.share,
        lower_right.cover.share,
    )
    index = node_index(tree.levels, level, row, column)
    cover = merge_covers(upper_left.cover, upper_right.cover, lower_left.cover, lower_right.cover)
    if cover.share == 1 and cover.gap == 0:
        tree.nodes[0, index] = 1
    else:
        _store(tree.nodes, 0, index, cover)
    dither = moments.dither_at(row, column)
    top = merge_surfaces(
        upper_left.top, upper_right.top, lower_left.top, lower_right.top, shares, dither
    )
    _store(tree.nodes, TOP_FIELD, index, top)
    if tree.wet:
        bed = merge_surfaces(
            upper_left.bed, upper_right.bed, lower_left.bed, lower_right.bed, shares, dither
        )
        _store(tree.nodes, BED_FIELD, index, bed)


@inline
def plain_cell(own: float, around: FourValues, slopes: float) -> Surface:
    """A cell whose neighbours all have heights. `slopes` is 1, or 0 for a flat top."""
    left, right, upper, lower = around
    across = moments.limited_rise(own - left, right - own)
    return Surface(
        own, slopes * across, slopes * moments.limited_rise(own - upper, lower - own), 0.0
    )


@inline
def has_cells(tree: Tree, top: int, left: int, rows: int, columns: int) -> Any:
    """Whether the arrays hold all of a box, which is counted from the window's corner."""
    height, width = tree.tops.shape
    rim = tree.rim
    return min(top, left) >= -rim and top + rows + rim <= height and left + columns + rim <= width


@inline
def _copy_halves(source: Array, count: int, scratch: Array, line: int) -> None:
    """The even values go to one line, and the odd ones to the next."""
    even = scratch[line * _HALF :]
    odd = scratch[(line + 1) * _HALF :]
    for node in range(rolled(count)):
        even[at(node)] = source[at(2 * node)]
        odd[at(node)] = source[at(2 * node + 1)]


@inline
def _copy_cells(tree: Tree, row: int, first: int, scratch: Array) -> tuple[Any, Any]:
    """Those under a run of nodes. Says whether they all have heights, and whether any is wet."""
    top = 2 * row - 1
    left = 2 * first - 1
    if not has_cells(tree, top, left, 4, 2 * _HALF):
        return False, False
    for line in range(rolled(4)):
        _copy_halves(tree.tops[top + tree.rim + line, left + tree.rim :], _HALF, scratch, 2 * line)
        if tree.wet:
            beds = tree.beds[top + tree.rim + line, left + tree.rim :]
            _copy_halves(beds, _HALF, scratch, _BEDS + 2 * line)
    known = wet = 0
    for cell in range(rolled(_BEDS * _HALF)):
        known += np.abs(scratch[at(cell)]) < np.inf
        wet += scratch[at(cell)] > scratch[at(cell + _BEDS * _HALF)]
    return known == _BEDS * _HALF, tree.wet and wet > 0


@inline
def _height(scratch: Array, node: int, row: int, column: int) -> Any:
    """Row and column are from 0 to 3, with the node's own cells in the middle."""
    return scratch[at((2 * row + column % 2) * _HALF + column // 2 + node)]


@inline
def _cell(scratch: Array, node: int, row: int, column: int, slopes: float) -> Surface:
    around = (
        _height(scratch, node, row, column - 1),
        _height(scratch, node, row, column + 1),
        _height(scratch, node, row - 1, column),
        _height(scratch, node, row + 1, column),
    )
    return plain_cell(_height(scratch, node, row, column), around, slopes)


@inline
def _child(
    scratch: Array, node: int, row: int, column: int, slopes: float, wet: bool
) -> tuple[Surface, Surface]:
    top = _cell(scratch, node, row, column, slopes)
    if wet:
        return moments.wet_surfaces(top, _cell(scratch, node + _BEDS * _HALF, row, column, slopes))
    return top, top


@inline
def _merge_cells(row: int, first: int, scratch: Array, slopes: float, wet: bool) -> None:
    for node in range(rolled(_RUN)):
        upper_left = _child(scratch, node, 1, 1, slopes, wet)
        upper_right = _child(scratch, node, 1, 2, slopes, wet)
        lower_left = _child(scratch, node, 2, 1, slopes, wet)
        lower_right = _child(scratch, node, 2, 2, slopes, wet)
        dither = moments.dither_at(row, first + node)
        top = merge_whole_surfaces(
            upper_left[0], upper_right[0], lower_left[0], lower_right[0], dither
        )
        store_four(scratch, _MERGED + node, _RUN, top)
        if wet:
            bed = merge_whole_surfaces(
                upper_left[1], upper_right[1], lower_left[1], lower_right[1], dither
            )
            store_four(scratch, _MERGED_BED + node, _RUN, bed)


@inline
def _has_whole_children(tree: Tree, level: int, row: int, first: int) -> Any:
    rows, columns = tree.levels[level - 1, LEVEL_ROWS], tree.levels[level - 1, LEVEL_COLUMNS]
    if 2 * row + 2 > rows or 2 * (first + _RUN) > columns:
        return False
    whole = 0
    for line in range(rolled(2)):
        index = node_index(tree.levels, level - 1, 2 * row + line, 2 * first)
        shares = tree.nodes[0, index:]
        gaps = tree.nodes[DETAIL_FIELD - 1, index:]
        for node in range(rolled(2 * _RUN)):
            whole += (shares[at(node)] == 1) & (gaps[at(node)] == 0)
    return whole == 4 * _RUN


@inline
def _merge_children(
    tree: Tree, level: int, row: int, first: int, field: int, scratch: Array
) -> None:
    """Of the surface that starts at `field`."""
    for line in range(rolled(8)):
        index = node_index(tree.levels, level - 1, 2 * row + line % 2, 2 * first)
        _copy_halves(tree.nodes[field + line // 2, index:], _RUN, scratch, 2 * line)
    for node in range(rolled(_RUN)):
        found = merge_whole_surfaces(
            Surface(*load_four(scratch, node, 4 * _HALF)),
            Surface(*load_four(scratch, node + _HALF, 4 * _HALF)),
            Surface(*load_four(scratch, node + 2 * _HALF, 4 * _HALF)),
            Surface(*load_four(scratch, node + 3 * _HALF, 4 * _HALF)),
            moments.dither_at(row, first + node),
        )
        store_four(scratch, _MERGED + node, _RUN, found)


@inline
def _store_run(tree: Tree, index: int, first_field: int, merged: Array) -> None:
    for field in range(rolled(SURFACE_FIELDS)):
        source = merged[field * _RUN :]
        target = tree.nodes[first_field + field, index:]
        for node in range(rolled(_RUN)):
            target[at(node)] = source[at(node)]


@inline
def _build_run(tree: Tree, level: int, row: int, first: int, scratch: Array) -> Any:
    """Says whether it could be built, which needs it to have no holes."""
    slopes = 1.0 if tree.sloping else 0.0
    is_wet = False
    if level == 1:
        is_whole, is_wet = _copy_cells(tree, row, first, scratch)
        # With `wet` as a constant, each loop is compiled without a branch.
        if is_whole and is_wet:
            _merge_cells(row, first, scratch, slopes, True)
        elif is_whole:
            _merge_cells(row, first, scratch, slopes, False)
    else:
        is_whole = _has_whole_children(tree, level, row, first)
    if not is_whole:
        return False
    index = node_index(tree.levels, level, row, first)
    shares = tree.nodes[0, index:]
    for node in range(rolled(_RUN)):
        shares[at(node)] = 1
    for field in range(TOP_FIELD, len(tree.nodes), SURFACE_FIELDS):
        if level > 1:
            _merge_children(tree, level, row, first, field, scratch)
        start = _MERGED_BED if is_wet and field == BED_FIELD else _MERGED
        _store_run(tree, index, field, scratch[start:])
    return True


@inline
def build_row(tree: Tree, level: int, row: int, scratch: Array) -> None:
    """Runs of nodes with no holes are built together, and the rest one by one, far more slowly."""
    columns = tree.levels[level, LEVEL_COLUMNS]
    inner_end = columns - EDGE_NODES
    done = 0
    while done < columns:
        in_run = 0 < done < inner_end and inner_end > _RUN  # the first cell lacks a neighbour
        end = min(done + _RUN, inner_end) if in_run else done + 1
        # The last run goes back over the one before it.
        if not (in_run and _build_run(tree, level, row, end - _RUN, scratch)):
            for column in range(done, end):
                _build_node(tree, level, row, column)
        done = end
