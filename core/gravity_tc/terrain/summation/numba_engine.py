"""The compiled engine: the shared formulas in serial loops that release the GIL.

Nodes are judged and summed many at a time, in "lanes": a flat array in which the values of one
field lie side by side. The compiler can then vectorise the loops over them. That needs every
formula to be inlined, so time the engine after any change here.

Importing this module imports numba, so only `engine_choice` and `worker` may do it.
"""

from __future__ import annotations

import hashlib
import inspect
import sys
from pathlib import Path
from typing import Any, NamedTuple

import numba
import numpy as np
from numba.extending import overload, register_jitable
from numba.np.unsafe.ndarray import to_fixed_tuple

from ...common import constants
from ...common.arrays import Array
from ...common.files import WriteError, check_folder
from . import disc as discs
from . import kernels, moments, nodes, polynomials, pulls
from .disc import DISC_FIELDS, FADE, RADII, RAYS, Disc, RayPoint
from .moments import Cover, Four, Moments, Surface, merge_covers, merge_surfaces
from .nodes import SCALAR_FIELDS, Accuracy, Node, Query
from .polynomials import AREA_FIELDS, CHORD_FIELDS
from .pyramid import (
    BED_FIELD,
    ENGINE_ROWS,
    FIRST_NODE,
    LEVEL_COLUMNS,
    LEVEL_ROWS,
    TOP_FIELD,
    Ground,
    Pyramid,
    unpack_queries,
)

NAME = "numba"
STATIONS_IN_BATCH = 256

# On in numba before 0.58. It packs each formula's values in pairs, and so stops the loops over
# nodes from being vectorised, which costs a factor of three.
numba.config.SLP_VECTORIZE = 0

_LANES = 128  # nodes that are judged and summed in one vectorised loop
_VECTOR = 8  # the most float64 values that a processor takes at once
_HIGHEST_LEVEL = 32  # no window is 2³² cells wide
# At each level, every lane can leave four children waiting.
_STACK_ROWS = 4 * _LANES * (_HIGHEST_LEVEL - nodes.DEEPEST_LEVEL)
_LEVEL, _ROW, _COLUMN = range(3)  # the columns of a table of nodes' places

# Where each field, or each group of four fields, starts in the lanes.
_ACROSS = 0
_DOWN = 1 * _LANES
_SIZE = 2 * _LANES
_VERDICT = 3 * _LANES
_COVER = 4 * _LANES
_TOP = 8 * _LANES
_BED = 12 * _LANES
_SUMS = 16 * _LANES
_LANES_LENGTH = 20 * _LANES

_SHARED = (kernels, moments, polynomials, nodes, pulls, discs)
# Not "nnan" or "ninf": holes are NaN.
_OPTIONS: dict[str, Any] = {"fastmath": {"contract", "arcp", "nsz"}, "error_model": "numpy"}
_inline = register_jitable(forceinline=True, no_cfunc_wrapper=True, _nrt=False, **_OPTIONS)

FourValues = tuple[Any, Any, Any, Any]


class _Tree(NamedTuple):
    """A Pyramid and its Ground, in a form that numba takes."""

    tops: Array
    beds: Array
    sloping: bool
    wet: bool
    levels: Array
    nodes: Array
    rim: int


class _Workspace(NamedTuple):
    """Scratch arrays for a walk, since the inlined functions can't allocate any."""

    stack: Array  # the places of the nodes that are still to be judged
    places: Array  # the places of the nodes in `judged`
    judged: Array  # lanes
    accepted: Array  # lanes of the nodes that wait to be summed


@overload(kernels.choose, jit_options={"forceinline": True, "no_cfunc_wrapper": True})
def _choose(condition, if_true, if_false):  # type: ignore[no-untyped-def]  # numba compares these
    return lambda condition, if_true, if_false: if_true if condition else if_false


def _inline_shared_formulas() -> None:
    for module in _SHARED:
        for function in vars(module).values():
            is_own = inspect.isfunction(function) and function.__module__ == module.__name__
            if is_own and function is not kernels.choose:
                _inline(function)


_inline_shared_formulas()


# Reading the ground and the pyramid


@_inline
def _height(heights: Array, row: int, column: int) -> Any:
    inside = 0 <= row < heights.shape[0] and 0 <= column < heights.shape[1]
    return np.float64(heights[row, column]) if inside else np.inf


@_inline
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


@_inline
def _four_fields(table: Array, row: int, first: int) -> FourValues:
    return (
        np.float64(table[row, first]),
        np.float64(table[row, first + 1]),
        np.float64(table[row, first + 2]),
        np.float64(table[row, first + 3]),
    )


@_inline
def _node_index(levels: Array, level: int, row: int, column: int) -> Any:
    return levels[level, FIRST_NODE] + row * levels[level, LEVEL_COLUMNS] + column


@_inline
def _is_inside(levels: Array, level: int, row: int, column: int) -> Any:
    return row < levels[level, LEVEL_ROWS] and column < levels[level, LEVEL_COLUMNS]


@_inline
def _fetch_stored(tree: _Tree, level: int, row: int, column: int) -> Moments:
    if not _is_inside(tree.levels, level, row, column):
        nothing = Surface(0.0, 0.0, 0.0, 0.0)
        return Moments(Cover(0.0, 0.0, 0.0, 0.0), nothing, nothing)
    index = _node_index(tree.levels, level, row, column)
    return Moments(
        Cover(*_four_fields(tree.nodes, index, 0)),
        Surface(*_four_fields(tree.nodes, index, TOP_FIELD)),
        Surface(*_four_fields(tree.nodes, index, BED_FIELD if tree.wet else TOP_FIELD)),
    )


@_inline
def _fetch_cell(tree: _Tree, level: int, row: int, column: int) -> Moments:
    """A cell at level 0, and a part of a cell below it."""
    cell_row = row >> -level
    cell_column = column >> -level
    array_row = cell_row + tree.rim
    array_column = cell_column + tree.rim
    top = _cell_surface(tree.tops, tree.sloping, array_row, array_column)
    bed = top
    if tree.wet:
        bed = _cell_surface(tree.beds, tree.sloping, array_row, array_column)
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


@_inline
def _fetch(tree: _Tree, level: int, row: int, column: int) -> Moments:
    if level > 0:
        return _fetch_stored(tree, level, row, column)
    return _fetch_cell(tree, level, row, column)


@_inline
def _corners(heights: Array, row: int, column: int) -> Four:
    return Four(
        np.float64(heights[row, column]),
        np.float64(heights[row, column + 1]),
        np.float64(heights[row + 1, column]),
        np.float64(heights[row + 1, column + 1]),
    )


@_inline
def _ground_at(tops: Array, beds: Array, row: float, column: float) -> discs.Spot:
    upper = np.floor(row - 0.5)
    left = np.floor(column - 0.5)
    first_row = min(max(int(upper), 0), tops.shape[0] - 2)
    first_column = min(max(int(left), 0), tops.shape[1] - 2)
    top_corners = _corners(tops, first_row, first_column)
    bed_corners = _corners(beds, first_row, first_column)
    return discs.interpolate(row - 0.5 - upper, column - 0.5 - left, top_corners, bed_corners)


# The lanes


@_inline
def _store_four(target: Array, first: int, step: int, values: FourValues) -> None:
    target[first] = values[0]
    target[first + step] = values[1]
    target[first + 2 * step] = values[2]
    target[first + 3 * step] = values[3]


@_inline
def _load_four(lanes: Array, first: int) -> FourValues:
    return (
        lanes[first],
        lanes[first + _LANES],
        lanes[first + 2 * _LANES],
        lanes[first + 3 * _LANES],
    )


@_inline
def _load_node(lanes: Array, lane: int) -> Node:
    return Node(
        lanes[_ACROSS + lane],
        lanes[_DOWN + lane],
        lanes[_SIZE + lane],
        Cover(*_load_four(lanes, _COVER + lane)),
        Surface(*_load_four(lanes, _TOP + lane)),
        Surface(*_load_four(lanes, _BED + lane)),
    )


@_inline
def _store_node(lanes: Array, lane: int, node: Node) -> None:
    lanes[_ACROSS + lane] = node.across
    lanes[_DOWN + lane] = node.down
    lanes[_SIZE + lane] = node.size
    _store_four(lanes, _COVER + lane, _LANES, node.cover)
    _store_four(lanes, _TOP + lane, _LANES, node.top)
    _store_four(lanes, _BED + lane, _LANES, node.bed)


@_inline
def _whole_vectors(count: int) -> int:
    """Working through a few stale lanes is quicker than finishing one node at a time."""
    return (count + _VECTOR - 1) & ~(_VECTOR - 1)  # rounds up to a multiple


@_inline
def _judge_lanes(query: Query, lanes: Array, count: int, accuracy: Accuracy, wet: bool) -> None:
    for lane in range(_whole_vectors(count)):
        lanes[_VERDICT + lane] = nodes.judge(query, _load_node(lanes, lane), accuracy, wet)


@_inline
def _sum_lanes(query: Query, lanes: Array, count: int, wet: bool) -> None:
    # A whole node's ring weights come out as quarters, so one loop serves cut nodes too.
    for lane in range(_whole_vectors(count)):
        node = _load_node(lanes, lane)
        chords2, areas = pulls.gauss_points(query, node)
        weights = pulls.ring_weights(query, chords2)
        sums = pulls.node_sums(query, node, chords2, areas, weights, wet)
        _store_four(lanes, _SUMS + lane, _LANES, sums)


# Walking the pyramid


@_inline
def _add_sums(totals: Array, index: int, sums: FourValues) -> None:
    for field in range(ENGINE_ROWS):
        totals[field, index] += sums[field]


@_inline
def _place(places: Array, index: int) -> tuple[Any, Any, Any]:
    return places[index, _LEVEL], places[index, _ROW], places[index, _COLUMN]


@_inline
def _set_place(places: Array, index: int, level: int, row: int, column: int) -> None:
    places[index, _LEVEL] = level
    places[index, _ROW] = row
    places[index, _COLUMN] = column


@_inline
def _push_quarters(stack: Array, stacked: int, level: int, row: int, column: int) -> int:
    """Add the 2 x 2 nodes that start at a row and column, and return the stack's new size."""
    _set_place(stack, stacked, level, row, column)
    _set_place(stack, stacked + 1, level, row, column + 1)
    _set_place(stack, stacked + 2, level, row + 1, column)
    _set_place(stack, stacked + 3, level, row + 1, column + 1)
    return stacked + 4


@_inline
def _fill_lanes(tree: _Tree, query: Query, work: _Workspace, first: int, count: int) -> None:
    """Fetch `count` nodes of the stack, from `first` on, to be judged."""
    for lane in range(count):
        level, row, column = _place(work.stack, first + lane)
        _set_place(work.places, lane, level, row, column)
        size = (1 << max(level, 0)) / (1 << max(-level, 0))  # 2 ** level, but quicker
        cover, top, bed = _fetch(tree, level, row, column)
        across = (column + 0.5) * size - query.column
        down = (row + 0.5) * size - query.row
        _store_node(work.judged, lane, Node(across, down, size, cover, top, bed))


@_inline
def _add_lanes(
    query: Query, lanes: Array, count: int, wet: bool, totals: Array, index: int
) -> None:
    # With `wet` as a constant, each loop is compiled without a branch, and so is vectorised.
    if wet:
        _sum_lanes(query, lanes, count, True)
    else:
        _sum_lanes(query, lanes, count, False)
    for lane in range(count):
        _add_sums(totals, index, _load_four(lanes, _SUMS + lane))


@_inline
def _build_node(tree: _Tree, level: int, row: int, column: int, flat_nodes: Array) -> None:
    upper_left = _fetch(tree, level - 1, 2 * row, 2 * column)
    upper_right = _fetch(tree, level - 1, 2 * row, 2 * column + 1)
    lower_left = _fetch(tree, level - 1, 2 * row + 1, 2 * column)
    lower_right = _fetch(tree, level - 1, 2 * row + 1, 2 * column + 1)
    shares = Four(
        upper_left.cover.share,
        upper_right.cover.share,
        lower_left.cover.share,
        lower_right.cover.share,
    )
    start = _node_index(tree.levels, level, row, column) * tree.nodes.shape[1]
    cover = merge_covers(upper_left.cover, upper_right.cover, lower_left.cover, lower_right.cover)
    _store_four(flat_nodes, start, 1, cover)
    top = merge_surfaces(upper_left.top, upper_right.top, lower_left.top, lower_right.top, shares)
    _store_four(flat_nodes, start + TOP_FIELD, 1, top)
    if tree.wet:
        bed = merge_surfaces(
            upper_left.bed, upper_right.bed, lower_left.bed, lower_right.bed, shares
        )
        _store_four(flat_nodes, start + BED_FIELD, 1, bed)


# Compiling


def _may_cache() -> bool:
    """numba tests its cache folder with `tempfile`, which hangs on Windows if it is read-only."""
    folder = Path(numba.config.CACHE_DIR or Path(__file__).parent / "__pycache__")
    try:
        check_folder(folder)
    except WriteError:
        return sys.platform != "win32"  # elsewhere, numba goes on to the user's own folder
    return True


def _compile(edition: str) -> tuple[Any, Any, Any]:
    """The three compiled loops.

    numba's cache doesn't notice edits to the shared files, but it does key on closures. So each
    loop returns `edition`, which is a digest of those files.
    """

    def build_loop(tree: _Tree, level: int, first: int, last: int, flat_nodes: Array) -> str:
        for row in range(first, last):
            for column in range(tree.levels[level, LEVEL_COLUMNS]):
                _build_node(tree, level, row, column, flat_nodes)
        return edition

    def ring_loop(
        tree: _Tree,
        table: Array,
        roots: Array,
        accuracy: Accuracy,
        work: _Workspace,
        stop: Array,
        totals: Array,
    ) -> str:
        stack, places, judged, accepted = work
        for index in range(len(table)):
            values = table[index]
            scalars = to_fixed_tuple(values, SCALAR_FIELDS)
            chord = to_fixed_tuple(values[SCALAR_FIELDS:], CHORD_FIELDS)
            area = to_fixed_tuple(values[SCALAR_FIELDS + CHORD_FIELDS :], AREA_FIELDS)
            coefficients = (chord, area)
            query = Query(*(scalars + coefficients))
            level, row, column = _place(roots, index)
            stacked = _push_quarters(stack, 0, level, row, column)
            waiting = 0
            while (stacked or waiting) and not stop[0]:
                count = min(stacked, _LANES - waiting)
                stacked -= count
                _fill_lanes(tree, query, work, stacked, count)
                if tree.wet:  # a constant in each call, as in `_add_lanes`
                    _judge_lanes(query, judged, count, accuracy, True)
                else:
                    _judge_lanes(query, judged, count, accuracy, False)
                for lane in range(count):
                    verdict = judged[_VERDICT + lane]
                    if verdict >= nodes.WHOLE:  # or CUT
                        _store_node(accepted, waiting, _load_node(judged, lane))
                        waiting += 1
                    elif verdict == nodes.SPLIT:
                        level, row, column = _place(places, lane)
                        stacked = _push_quarters(stack, stacked, level - 1, 2 * row, 2 * column)
                    elif verdict == nodes.PRISM:
                        sums = pulls.prism_sums(query, _load_node(judged, lane), tree.wet)
                        _add_sums(totals, index, sums)
                if waiting >= _LANES // 2 or not stacked:
                    _add_lanes(query, accepted, waiting, tree.wet, totals, index)
                    waiting = 0
        return edition

    def disc_loop(tops: Array, beds: Array, wet: bool, table: Array, totals: Array) -> str:
        for index in range(len(table)):
            disc = Disc(*to_fixed_tuple(table[index], DISC_FIELDS))
            for ray in range(RAYS):
                angle = (ray + 0.5) * (2 * np.pi / RAYS)
                cosine = np.cos(angle)
                sine = np.sin(angle)
                previous = RayPoint(0.0, 0.0, 0.0)
                for step in range(len(RADII)):
                    far = disc.radius * RADII[step]
                    row, column = discs.ray_cell(disc, far, cosine, sine)
                    point = discs.bent(disc, _ground_at(tops, beds, row, column), FADE[step])
                    if step:
                        near = disc.radius * RADII[step - 1]
                        sums = discs.sector_sums(disc, near, far, previous, point, wet)
                        _add_sums(totals, index, sums)
                    previous = point
        return edition

    may_cache = _may_cache()

    def compiled(function: Any) -> Any:
        try:
            return numba.njit(nogil=True, cache=may_cache, **_OPTIONS)(function)
        except RuntimeError:  # no folder that the cache may be written to
            return numba.njit(nogil=True, **_OPTIONS)(function)

    return compiled(build_loop), compiled(ring_loop), compiled(disc_loop)


def _edition() -> str:
    sources = [Path(str(module.__file__)) for module in (*_SHARED, constants)]
    sources.append(Path(__file__).with_name("pyramid.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()


_build_loop, _ring_loop, _disc_loop = _compile(_edition())


# What `ThreadedEngine` calls


def _tree(pyramid: Pyramid) -> _Tree:
    ground = pyramid.ground
    return _Tree(
        tops=ground.top,
        beds=ground.bed,
        sloping=ground.sloping,
        wet=ground.wet,
        levels=pyramid.levels,
        nodes=pyramid.nodes,
        rim=ground.rim,
    )


def build_rows(pyramid: Pyramid, level: int, first: int, last: int) -> None:
    """Fill some rows of a level from the level below."""
    _build_loop(_tree(pyramid), level, first, last, pyramid.nodes.reshape(-1))


def sum_rings(pyramid: Pyramid, table: Array, accuracy: Accuracy, stop: Array) -> Array:
    totals = np.zeros((ENGINE_ROWS, table.shape[1]))
    work = _Workspace(
        stack=np.empty((_STACK_ROWS, 3), np.int64),
        places=np.empty((_LANES, 3), np.int64),
        judged=np.zeros(_LANES_LENGTH),
        accepted=np.zeros(_LANES_LENGTH),
    )
    roots = pyramid.roots(unpack_queries(table))
    _ring_loop(_tree(pyramid), np.ascontiguousarray(table.T), roots, accuracy, work, stop, totals)
    return totals


def sum_discs(ground: Ground, table: Array) -> Array:
    totals = np.zeros((ENGINE_ROWS, table.shape[1]))
    _disc_loop(ground.top, ground.bed, ground.wet, np.ascontiguousarray(table.T), totals)
    return totals * (2 * np.pi / RAYS)
