"""Walking a pyramid for one station.

Blocks are judged many at a time, in "lanes": a flat array in which the values of one field lie
side by side, so that the loop over them is vectorised.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ....common.arrays import Array
from .. import verdicts
from ..kernels import Sums
from ..moments import Cover, Detail, Surface
from ..nodes import DEEPEST_LEVEL, Accuracy, Node, Query
from ..weights import with_weights
from .blocks import BLOCK_SCRATCH, add_block, take_sums
from .inlining import inline, load_four, rolled, store_four
from .reading import Tree, fetch, fetch_detail

_LANES = 64  # blocks that are judged in one vectorised loop
_VECTOR = 8  # the most float64 values that a processor takes at once
_HIGHEST_LEVEL = 32  # no window is 2³² cells wide
# At each level, every lane can leave four children waiting.
_STACK_ROWS = 4 * _LANES * (_HIGHEST_LEVEL - DEEPEST_LEVEL)
_LEVEL, _ROW, _COLUMN = range(3)  # the columns of a table of blocks' places

# Where each field, or each group of four fields, starts in the lanes.
_ACROSS = 0
_DOWN = 1 * _LANES
_SIZE = 2 * _LANES
_VERDICT = 3 * _LANES
_COVER = 4 * _LANES
_TOP = 8 * _LANES
_BED = 12 * _LANES
_DETAIL = 16 * _LANES
_WEIGHTS = 18 * _LANES
_LANES_LENGTH = 22 * _LANES


class Workspace(NamedTuple):
    """Scratch arrays for a walk, since the inlined functions can't allocate any."""

    stack: Array  # the places of the blocks that are still to be judged
    places: Array  # the places of the blocks in the lanes
    lanes: Array
    block: Array


def new_workspace() -> Workspace:
    return Workspace(
        stack=np.empty((_STACK_ROWS, 3), np.int64),
        places=np.empty((_LANES, 3), np.int64),
        lanes=np.zeros(_LANES_LENGTH),
        block=np.zeros(BLOCK_SCRATCH),
    )


@inline
def _load_block(lanes: Array, lane: int) -> Node:
    return Node(
        lanes[_ACROSS + lane],
        lanes[_DOWN + lane],
        lanes[_SIZE + lane],
        Cover(*load_four(lanes, _COVER + lane, _LANES)),
        Surface(*load_four(lanes, _TOP + lane, _LANES)),
        Surface(*load_four(lanes, _BED + lane, _LANES)),
        Detail(lanes[_DETAIL + lane], lanes[_DETAIL + _LANES + lane]),
    )


@inline
def _judge_lanes(query: Query, lanes: Array, count: int, accuracy: Accuracy) -> None:
    # Working through a few stale lanes is quicker than finishing one block at a time.
    for lane in range(rolled((count + _VECTOR - 1) & ~(_VECTOR - 1))):
        lanes[_VERDICT + lane] = verdicts.judge(query, _load_block(lanes, lane), accuracy, True)


@inline
def _judge_weights(query: Query, work: Workspace, count: int, accuracy: Accuracy) -> None:
    for lane in range(rolled(count)):
        weights = Surface(*load_four(work.lanes, _WEIGHTS + lane, _LANES))
        block = _load_block(work.lanes, lane)
        verdict = work.lanes[_VERDICT + lane]
        work.lanes[_VERDICT + lane] = with_weights(query, block, weights, accuracy, verdict)


@inline
def place_in(places: Array, index: int) -> tuple[Any, Any, Any]:
    return places[index, _LEVEL], places[index, _ROW], places[index, _COLUMN]


@inline
def _set_place(places: Array, index: int, level: int, row: int, column: int) -> None:
    places[index, _LEVEL] = level
    places[index, _ROW] = row
    places[index, _COLUMN] = column


@inline
def _push_quarters(stack: Array, stacked: int, level: int, row: int, column: int) -> int:
    """Add the 2 x 2 blocks that start at a row and column, and return the stack's new size."""
    _set_place(stack, stacked, level, row, column)
    _set_place(stack, stacked + 1, level, row, column + 1)
    _set_place(stack, stacked + 2, level, row + 1, column)
    _set_place(stack, stacked + 3, level, row + 1, column + 1)
    return stacked + 4


@inline
def _fill_lanes(tree: Tree, query: Query, work: Workspace, first: int, count: int) -> None:
    """Fetch `count` blocks of the stack, from `first` on, to be judged."""
    lanes = work.lanes
    for lane in range(rolled(count)):
        level, row, column = place_in(work.stack, first + lane)
        _set_place(work.places, lane, level, row, column)
        size = (1 << max(level, 0)) / (1 << max(-level, 0))  # 2 ** level, but quicker
        lanes[_ACROSS + lane] = (column + 0.5) * size - query.column
        lanes[_DOWN + lane] = (row + 0.5) * size - query.row
        lanes[_SIZE + lane] = size
        cover, top, bed = fetch(tree, level, row, column)
        store_four(lanes, _COVER + lane, _LANES, cover)
        store_four(lanes, _TOP + lane, _LANES, top)
        store_four(lanes, _BED + lane, _LANES, bed)
        if tree.weighted:
            store_four(lanes, _WEIGHTS + lane, _LANES, bed)
            store_four(lanes, _BED + lane, _LANES, top)
        detail = fetch_detail(tree, level, row, column)
        lanes[_DETAIL + lane] = detail.usual
        lanes[_DETAIL + _LANES + lane] = detail.greatest


@inline
def sum_ring(
    tree: Tree,
    query: Query,
    root: tuple[int, int, int],
    accuracy: Accuracy,
    work: Workspace,
    stop: Array,
) -> Sums:
    level, row, column = root
    stacked = _push_quarters(work.stack, 0, level, row, column)
    while stacked and not stop[0]:
        count = min(stacked, _LANES)
        stacked -= count
        _fill_lanes(tree, query, work, stacked, count)
        _judge_lanes(query, work.lanes, count, accuracy)
        if tree.weighted:
            _judge_weights(query, work, count, accuracy)
        for lane in range(rolled(count)):
            verdict = int(work.lanes[_VERDICT + lane])
            place = place_in(work.places, lane)
            if verdict == verdicts.SPLIT:
                level, row, column = place
                stacked = _push_quarters(work.stack, stacked, level - 1, 2 * row, 2 * column)
            elif verdict != verdicts.SKIP:
                add_block(tree, query, _load_block(work.lanes, lane), place, verdict, work.block)
    return take_sums(work.block)
