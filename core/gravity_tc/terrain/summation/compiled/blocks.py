"""Summing one block, in vectorised loops over its nodes and its columns.

All is kept in one flat scratch array at fixed offsets, so that the compiler sees no overlap.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numba.np.unsafe.ndarray import to_fixed_tuple

from ....common.arrays import Array
from .. import moments, pulls, verdicts
from ..kernels import Sums, column_pull, gentle_pull
from ..moments import Cover, Detail, Four, Surface
from ..nodes import BLOCK_COLUMNS, BLOCK_LEVELS, BLOCK_NODES, BLOCK_SIDE, Node, Query
from ..pulls import NODE_ACROSS, NODE_DOWN, SAMPLES
from ..pyramid import BED_FIELD, LEVEL_COLUMNS, TOP_FIELD
from .building import has_cells, plain_cell
from .inlining import at, inline, load_four, rolled, store_four
from .reading import Tree, fetch_cell, node_index

_AT_COLUMNS = np.ascontiguousarray(pulls.AT_COLUMNS.T)
_SAMPLED = 16  # the nine samples, and some to spare for whole vectors
_SAMPLE_DOWN, _SAMPLE_ACROSS = (np.resize(SAMPLES[each], _SAMPLED) for each in np.indices((3, 3)))
_WITH_RIM = BLOCK_SIDE + 2

# Where each group of 64 numbers starts: four fields of each node, or one of each column.
_CELLS, _AROUND, _COVER, _TOP, _BED, _SAMPLES, _CHORD2, _AREA, _HEIGHT, _PULL, _TOTALS = range(
    0, 11 * BLOCK_COLUMNS, BLOCK_COLUMNS
)
_ROCK, _WATER, _COVERED, _GAP = range(_TOTALS, _TOTALS + 4 * BLOCK_COLUMNS, BLOCK_COLUMNS)
BLOCK_SCRATCH = _GAP + BLOCK_COLUMNS


@inline
def _copy_stored(tree: Tree, field: int, first: int, columns: int, work: Array, to: int) -> None:
    for line in range(rolled(4 * BLOCK_SIDE)):
        source = tree.nodes[
            field + (line >> BLOCK_LEVELS), first + (line & (BLOCK_SIDE - 1)) * columns :
        ]
        store_four(work, to + BLOCK_SIDE * line, 1, load_four(source, 0, 1))


@inline
def _copy_plain(tree: Tree, top: int, left: int, side: int, work: Array) -> Any:
    """Copy a square of cells, and say if they are all dry ground."""
    if tree.weighted or not has_cells(tree, top, left, side, side):
        return False
    is_plain = True
    for row in range(rolled(side)):
        tops = tree.tops[top + tree.rim + row, left + tree.rim :]
        beds = tree.beds[top + tree.rim + row, left + tree.rim :]
        for column in range(rolled(side)):
            work[at(_CELLS + row * _WITH_RIM + column)] = tops[at(column)]
            is_plain &= tops[at(column)] - beds[at(column)] == 0  # not so for NaN or infinity
    return is_plain


@inline
def _tilt_cells(tree: Tree, halvings: int, down: float, across: float, work: Array) -> None:
    """From the copied cells to the nodes' tops. The block's corner is so far into the first."""
    size = 1 / (1 << halvings)
    # Gathering is apart from the sums, which are then vectorised.
    for node in range(rolled(BLOCK_NODES)):
        row = down + ((node >> BLOCK_LEVELS) + 0.5) * size
        column = across + ((node & (BLOCK_SIDE - 1)) + 0.5) * size
        own = _CELLS + (int(row) + 1) * _WITH_RIM + int(column) + 1
        in_cell = work[at(own)], column - int(column) - 0.5, row - int(row) - 0.5, 0.0
        store_four(work, _TOP + node, BLOCK_NODES, in_cell)
        beside = work[at(own - 1)], work[at(own + 1)]
        around = beside[0], beside[1], work[at(own - _WITH_RIM)], work[at(own + _WITH_RIM)]
        store_four(work, _AROUND + node, BLOCK_NODES, around)
    slopes = 1.0 if tree.sloping else 0.0
    for node in range(rolled(BLOCK_NODES)):
        height, column, row, _ = load_four(work, _TOP + node, BLOCK_NODES)
        cell = plain_cell(height, load_four(work, _AROUND + node, BLOCK_NODES), slopes)
        store_four(work, _TOP + node, BLOCK_NODES, moments.part_of_cell(cell, column, row, size))


@inline
def _load_cells(tree: Tree, level: int, row: int, column: int, work: Array) -> tuple[Any, Any]:
    """For a block whose nodes are cells or parts of cells. Says if it is holed, and wet."""
    halvings = BLOCK_LEVELS - level  # from a cell to a node
    top = (BLOCK_SIDE * row) >> halvings
    left = (BLOCK_SIDE * column) >> halvings
    if _copy_plain(tree, top - 1, left - 1, max(BLOCK_SIDE >> halvings, 1) + 2, work):
        size = BLOCK_SIDE / (1 << halvings)
        _tilt_cells(tree, halvings, row * size - top, column * size - left, work)
        return False, False
    for node in range(rolled(BLOCK_NODES)):
        node_row = BLOCK_SIDE * row + node // BLOCK_SIDE
        found = fetch_cell(tree, -halvings, node_row, BLOCK_SIDE * column + node % BLOCK_SIDE)
        store_four(work, _COVER + node, BLOCK_NODES, found.cover)
        store_four(work, _TOP + node, BLOCK_NODES, found.top)
        store_four(work, _BED + node, BLOCK_NODES, found.bed)
    return True, tree.wet


@inline
def _load_nodes(
    tree: Tree, block: Node, level: int, row: int, column: int, work: Array
) -> tuple[Any, Any]:
    """Says whether the block is holed, and wet. Covers are loaded only if so, and beds likewise."""
    if level <= BLOCK_LEVELS:
        return _load_cells(tree, level, row, column, work)
    below = level - BLOCK_LEVELS
    first = node_index(tree.levels, below, BLOCK_SIDE * row, BLOCK_SIDE * column)
    columns = tree.levels[below, LEVEL_COLUMNS]
    is_holed = verdicts.is_holed(block)
    is_wet = verdicts.is_wet(block) | tree.weighted
    _copy_stored(tree, TOP_FIELD, first, columns, work, _TOP)
    if is_holed:
        _copy_stored(tree, 0, first, columns, work, _COVER)
    if is_wet:
        _copy_stored(tree, BED_FIELD, first, columns, work, _BED)
    return is_holed, is_wet


@inline
def _at_column(samples: tuple[float, ...], column: int) -> float:
    value = 0.0
    for sample in range(9):
        value += _AT_COLUMNS[sample, column] * samples[sample]
    return value


@inline
def _interpolate(work: Array, source: int, target: int) -> None:
    samples = to_fixed_tuple(work[source:], 9)
    for column in range(rolled(BLOCK_COLUMNS)):
        work[at(target + column)] = _at_column(samples, column)


@inline
def _place_columns(query: Query, block: Node, work: Array) -> None:
    """Squared chords, and a node's area as seen at each column."""
    for sample in range(rolled(_SAMPLED)):
        across = block.across + _SAMPLE_ACROSS[sample] * block.size
        down = block.down + _SAMPLE_DOWN[sample] * block.size
        chord2, area = pulls.chord_and_area(query, across, down)
        work[at(_SAMPLES + sample)] = chord2
        work[at(_SAMPLES + _SAMPLED + sample)] = area * (block.size * block.size / BLOCK_NODES)
    _interpolate(work, _SAMPLES, _CHORD2)
    _interpolate(work, _SAMPLES + _SAMPLED, _AREA)


@inline
def _weigh_columns(query: Query, verdict: int, is_holed: bool, work: Array) -> None:
    """Leave each column the area that is in the ring, and has ground."""
    if not verdict & verdicts.CUT and not is_holed:
        for column in range(rolled(BLOCK_COLUMNS)):
            work[at(_AREA + column)] *= 0.25
        return
    for node in range(rolled(BLOCK_NODES)):
        if not is_holed:
            store_four(work, _COVER + node, BLOCK_NODES, (1.0, 0.0, 0.0, 0.0))
    for column in range(rolled(BLOCK_COLUMNS)):
        work[at(_PULL + column)] = np.sqrt(work[at(_CHORD2 + column)])
    for node in range(rolled(BLOCK_NODES)):
        slope = pulls.slope_over(Four(*load_four(work, _PULL + node, BLOCK_NODES)))
        inner = pulls.part_within(query.inner, slope)
        part = pulls.between(inner, pulls.part_within(query.outer, slope))
        cover = Cover(*load_four(work, _COVER + node, BLOCK_NODES))
        areas = Four(*load_four(work, _AREA + node, BLOCK_NODES))
        work[at(_GAP + node)] += cover.gap * part.area * 0.25 * moments.sum_of_four(areas)
        weights = pulls.column_weights(pulls.with_ground(part, cover))
        store_four(work, _PULL + node, BLOCK_NODES, weights)
    for column in range(rolled(BLOCK_COLUMNS)):
        work[at(_AREA + column)] *= work[at(_PULL + column)]


@inline
def _pull_columns(query: Query, surface: int, verdict: int, work: Array) -> None:
    for node in range(rolled(BLOCK_NODES)):
        heights = pulls.column_heights(Surface(*load_four(work, surface + node, BLOCK_NODES)))
        store_four(work, _HEIGHT + node, BLOCK_NODES, heights)
    cap = query.cap - query.sensor
    if verdict & verdicts.GENTLE:
        for column in range(rolled(BLOCK_COLUMNS)):
            height = work[at(_HEIGHT + column)] - query.sensor
            pull = gentle_pull(work[at(_CHORD2 + column)], query.sensor, height, cap)
            work[at(_PULL + column)] = pull * work[at(_AREA + column)]
        return
    for column in range(rolled(BLOCK_COLUMNS)):
        height = work[at(_HEIGHT + column)] - query.sensor
        pull = column_pull(work[at(_CHORD2 + column)], query.sensor, height, cap)
        work[at(_PULL + column)] = pull * work[at(_AREA + column)]


@inline
def _weigh_pulls(work: Array) -> None:
    """The unweighted pulls go where the water's would."""
    for node in range(rolled(BLOCK_NODES)):
        weights = pulls.column_heights(Surface(*load_four(work, _BED + node, BLOCK_NODES)))
        store_four(work, _HEIGHT + node, BLOCK_NODES, weights)
    for column in range(rolled(BLOCK_COLUMNS)):
        work[at(_WATER + column)] += work[at(_PULL + column)]
        work[at(_PULL + column)] *= work[at(_HEIGHT + column)]


@inline
def _from_sensor(query: Query, work: Array, first: int) -> Surface:
    return Surface(work[at(first)] - query.sensor, 0.0, 0.0, 0.0)


@inline
def _add_prisms(
    tree: Tree, query: Query, block: Node, is_holed: bool, is_wet: bool, work: Array
) -> None:
    for node in range(rolled(BLOCK_NODES)):
        cover = Cover(1.0, 0.0, 0.0, 0.0)
        if is_holed:
            cover = Cover(*load_four(work, _COVER + node, BLOCK_NODES))
        prism = Node(
            block.across + NODE_ACROSS[node] * block.size,
            block.down + NODE_DOWN[node] * block.size,
            block.size / BLOCK_SIDE,
            cover,
            _from_sensor(query, work, _TOP + node),
            _from_sensor(query, work, _BED + node),
            Detail(0.0, 0.0),
        )
        sums = pulls.prism_sums(query, prism, is_wet and not tree.weighted)
        if tree.weighted:
            sums = Sums(sums.rock * work[at(_BED + node)], sums.rock, sums.area, sums.gap)
        for row in range(4):
            work[at(_TOTALS + row * BLOCK_COLUMNS)] += sums[row]


@inline
def add_block(
    tree: Tree, query: Query, block: Node, place: tuple[int, int, int], verdict: int, work: Array
) -> None:
    """`place` is the block's level, row and column."""
    level, row, column = place
    is_holed, is_wet = _load_nodes(tree, block, level, row, column, work)
    if verdict == verdicts.PRISM:
        _add_prisms(tree, query, block, is_holed, is_wet, work)
        return
    _place_columns(query, block, work)
    _weigh_columns(query, verdict, is_holed, work)
    _pull_columns(query, _TOP, verdict, work)
    if tree.weighted:
        _weigh_pulls(work)
        is_wet = False
    for column in range(rolled(BLOCK_COLUMNS)):
        work[at(_ROCK + column)] += work[at(_PULL + column)]
        work[at(_COVERED + column)] += work[at(_AREA + column)]
    if is_wet:
        for column in range(rolled(BLOCK_COLUMNS)):
            work[at(_WATER + column)] -= work[at(_PULL + column)]
        _pull_columns(query, _BED, verdict, work)
        for column in range(rolled(BLOCK_COLUMNS)):
            work[at(_WATER + column)] += work[at(_PULL + column)]


@inline
def _taken(work: Array, first: int) -> float:
    total = 0.0
    for column in range(first, first + rolled(BLOCK_COLUMNS)):
        total += work[at(column)]
        work[at(column)] = 0
    return total


@inline
def take_sums(work: Array) -> Sums:
    """Of all the blocks since the last call."""
    return Sums(
        _taken(work, _ROCK), _taken(work, _WATER), _taken(work, _COVERED), _taken(work, _GAP)
    )
