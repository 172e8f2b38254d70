"""The compiled engine: the shared formulas in serial loops that release the GIL.

Importing this module imports numba, so only `engines` and `worker` may do it.
"""

from __future__ import annotations

import hashlib
import inspect
import sys
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.extending import overload, register_jitable
from numba.np.unsafe.ndarray import to_fixed_tuple

from ...common import constants
from ...common.arrays import Array
from ...common.files import WriteError, check_folder
from . import disc as discs
from . import kernels, moments, nodes
from .disc import DISC_FIELDS, FADE, RADII, RAYS, Disc
from .moments import Cover, Surface
from .nodes import AREA_FIELDS, CHORD_FIELDS, SCALAR_FIELDS, Accuracy, Node, Query
from .pyramid import BED_FIELD, TOP_FIELD, Ground, Pyramid, unpack_queries

NAME = "numba"
STATIONS_IN_BATCH = 256

# On in numba before 0.58. It packs each formula's values in pairs, and so stops the loops over
# nodes from being vectorised, which costs a factor of three.
numba.config.SLP_VECTORIZE = 0

_LANES = 128  # nodes that are judged and summed in one vectorised loop
_STACK = 4 * _LANES * (32 - nodes.DEEPEST_LEVEL)
_SHARED = (kernels, moments, nodes, discs)
# Not "nnan" or "ninf": holes are NaN.
_OPTIONS: dict[str, Any] = {"fastmath": {"contract", "arcp", "nsz"}, "error_model": "numpy"}
_inline = register_jitable(forceinline=True, no_cfunc_wrapper=True, _nrt=False, **_OPTIONS)


@overload(kernels.choose, jit_options={"forceinline": True, "no_cfunc_wrapper": True})
def _choose(condition, if_true, if_false):  # type: ignore[no-untyped-def]  # numba compares these
    return lambda condition, if_true, if_false: if_true if condition else if_false


for _module in _SHARED:
    for _function in vars(_module).values():
        _is_own = inspect.isfunction(_function) and _function.__module__ == _module.__name__
        if _is_own and _function is not kernels.choose:
            _inline(_function)


@_inline
def _height(heights: Array, row: int, column: int) -> Any:
    inside = 0 <= row < heights.shape[0] and 0 <= column < heights.shape[1]
    return np.float64(heights[row, column]) if inside else np.inf


@_inline
def _cell_surface(heights: Array, sloping: bool, row: int, column: int) -> Surface:
    own, across, down = _height(heights, row, column), 0.0, 0.0
    if sloping:
        across = moments.cell_rise(
            _height(heights, row, column - 1), own, _height(heights, row, column + 1)
        )
        down = moments.cell_rise(
            _height(heights, row - 1, column), own, _height(heights, row + 1, column)
        )
    return moments.cell_surface(own, across, down)


@_inline
def _four(table: Array, row: int, first: int) -> tuple[Any, Any, Any, Any]:
    return (
        np.float64(table[row, first]),
        np.float64(table[row, first + 1]),
        np.float64(table[row, first + 2]),
        np.float64(table[row, first + 3]),
    )


@_inline
def _fetch(tree: Any, level: int, row: int, column: int) -> tuple[Cover, Surface, Surface]:
    tops, beds, sloping, wet, levels, stored, rim = tree
    if level > 0:
        if row >= levels[level, 1] or column >= levels[level, 2]:
            nothing = Surface(0.0, 0.0, 0.0, 0.0)
            return Cover(0.0, 0.0, 0.0, 0.0), nothing, nothing
        index = levels[level, 0] + row * levels[level, 2] + column
        return (
            Cover(*_four(stored, index, 0)),
            Surface(*_four(stored, index, TOP_FIELD)),
            Surface(*_four(stored, index, BED_FIELD if wet else TOP_FIELD)),
        )
    cell_row, cell_column = row >> -level, column >> -level
    i, j = cell_row + rim, cell_column + rim
    top = bed = _cell_surface(tops, sloping, i, j)
    if wet:
        top, bed = moments.wet_surfaces(top, _cell_surface(beds, sloping, i, j))
    if level < 0:
        size = 1 / (1 << -level)
        across = (column + 0.5) * size - cell_column - 0.5
        down = (row + 0.5) * size - cell_row - 0.5
        top = moments.part_of_cell(top, across, down, size)
        bed = moments.part_of_cell(bed, across, down, size)
    inside = cell_row < levels[0, 1] and cell_column < levels[0, 2]
    return moments.cell_cover(_height(tops, i, j) if inside else np.inf), top, bed


@_inline
def _store(target: Array, first: int, step: int, values: Any) -> None:
    target[first] = values[0]
    target[first + step] = values[1]
    target[first + 2 * step] = values[2]
    target[first + 3 * step] = values[3]


@_inline
def _lane(lanes: Array, first: int) -> tuple[Any, Any, Any, Any]:
    return (
        lanes[first],
        lanes[first + _LANES],
        lanes[first + 2 * _LANES],
        lanes[first + 3 * _LANES],
    )


# Where each group of four values starts in the lanes: a field's values lie side by side.
_PLACE, _COVER, _TOP, _BED, _SUMS, _END = (4 * _LANES * group for group in range(6))
_VERDICT = _PLACE + 3 * _LANES


@_inline
def _lane_node(lanes: Array, lane: int) -> Node:
    return Node(
        lanes[_PLACE + lane],
        lanes[_PLACE + _LANES + lane],
        lanes[_PLACE + 2 * _LANES + lane],
        Cover(*_lane(lanes, _COVER + lane)),
        Surface(*_lane(lanes, _TOP + lane)),
        Surface(*_lane(lanes, _BED + lane)),
    )


@_inline
def _put_node(lanes: Array, lane: int, node: Node) -> None:
    _store(lanes, _PLACE + lane, _LANES, (node.across, node.down, node.size, 0.0))
    _store(lanes, _COVER + lane, _LANES, node.cover)
    _store(lanes, _TOP + lane, _LANES, node.top)
    _store(lanes, _BED + lane, _LANES, node.bed)


@_inline
def _push_quarters(stack: Array, size: int, level: int, row: int, column: int) -> int:
    for quarter in range(4):
        stack[size + quarter, 0] = level
        stack[size + quarter, 1] = row + (quarter >> 1)
        stack[size + quarter, 2] = column + (quarter & 1)
    return size + 4


@_inline
def _add(totals: Array, index: int, sums: Any) -> None:
    for field in range(4):
        totals[field, index] += sums[field]


@_inline
def _whole_vectors(count: int) -> int:
    """Working through a few stale lanes is quicker than finishing one node at a time."""
    return (count + 7) & ~7


@_inline
def _judge_lanes(query: Query, lanes: Array, count: int, accuracy: Accuracy, wet: bool) -> None:
    for lane in range(_whole_vectors(count)):
        lanes[_VERDICT + lane] = nodes.judge(query, _lane_node(lanes, lane), accuracy, wet)


@_inline
def _sum_lanes(query: Query, lanes: Array, count: int, wet: bool) -> None:
    # A whole node's ring weights come out as quarters, so one loop serves cut nodes too.
    for lane in range(_whole_vectors(count)):
        node = _lane_node(lanes, lane)
        chords2, areas = nodes.gauss_points(query, node)
        weights = nodes.ring_weights(query, chords2)
        sums = nodes.node_sums(query, node, chords2, areas, weights, wet)
        _store(lanes, _SUMS + lane, _LANES, sums)


@_inline
def _flush(query: Query, lanes: Array, count: int, wet: bool, totals: Array, index: int) -> None:
    if wet:
        _sum_lanes(query, lanes, count, True)
    else:
        _sum_lanes(query, lanes, count, False)
    for lane in range(count):
        _add(totals, index, _lane(lanes, _SUMS + lane))


@_inline
def _spot(tops: Array, beds: Array, row: float, column: float) -> discs.Spot:
    upper, left = np.floor(row - 0.5), np.floor(column - 0.5)
    i = min(max(int(upper), 0), tops.shape[0] - 2)
    j = min(max(int(left), 0), tops.shape[1] - 2)
    return discs.interpolate(
        row - 0.5 - upper, column - 0.5 - left, _corners(tops, i, j), _corners(beds, i, j)
    )


@_inline
def _corners(heights: Array, i: int, j: int) -> tuple[Any, Any, Any, Any]:
    return (
        np.float64(heights[i, j]),
        np.float64(heights[i, j + 1]),
        np.float64(heights[i + 1, j]),
        np.float64(heights[i + 1, j + 1]),
    )


def _may_cache() -> bool:
    """numba tests its cache folder with `tempfile`, which hangs on Windows if it is read-only."""
    folder = Path(numba.config.CACHE_DIR or Path(__file__).parent / "__pycache__")
    try:
        check_folder(folder)
    except WriteError:
        return sys.platform != "win32"  # elsewhere, numba goes on to the user's own folder
    return True


def _compile(edition: str) -> tuple[Any, Any, Any]:
    """numba's cache doesn't notice edits to the shared files, but it does key on closures."""

    def build(tree: Any, level: int, first: int, last: int, flat: Array) -> str:
        wet, levels, fields = tree[3], tree[4], tree[5].shape[1]
        for row in range(first, last):
            for column in range(levels[level, 2]):
                a = _fetch(tree, level - 1, 2 * row, 2 * column)
                b = _fetch(tree, level - 1, 2 * row, 2 * column + 1)
                c = _fetch(tree, level - 1, 2 * row + 1, 2 * column)
                d = _fetch(tree, level - 1, 2 * row + 1, 2 * column + 1)
                start = (levels[level, 0] + row * levels[level, 2] + column) * fields
                shares = (a[0].share, b[0].share, c[0].share, d[0].share)
                _store(flat, start, 1, moments.merge_covers(a[0], b[0], c[0], d[0]))
                top = moments.merge_surfaces(a[1], b[1], c[1], d[1], shares)
                _store(flat, start + TOP_FIELD, 1, top)
                if wet:
                    bed = moments.merge_surfaces(a[2], b[2], c[2], d[2], shares)
                    _store(flat, start + BED_FIELD, 1, bed)
        return edition

    def rings(
        tree: Any, table: Array, roots: Array, accuracy: Accuracy, work: Any, totals: Array
    ) -> str:
        wet = tree[3]
        stack, places, judged, accepted, stop = work
        for index in range(len(table)):
            values = table[index]
            polynomials = (
                to_fixed_tuple(values[SCALAR_FIELDS:], CHORD_FIELDS),
                to_fixed_tuple(values[SCALAR_FIELDS + CHORD_FIELDS :], AREA_FIELDS),
            )
            query = Query(*(to_fixed_tuple(values, SCALAR_FIELDS) + polynomials))
            size = _push_quarters(stack, 0, roots[index, 0], roots[index, 1], roots[index, 2])
            waiting = 0
            while (size or waiting) and not stop[0]:
                count = min(size, _LANES - waiting)
                size -= count
                for lane in range(count):
                    level, row, column = (
                        stack[size + lane, 0],
                        stack[size + lane, 1],
                        stack[size + lane, 2],
                    )
                    places[lane, 0], places[lane, 1], places[lane, 2] = level, row, column
                    cells = (1 << max(level, 0)) / (1 << max(-level, 0))
                    cover, top, bed = _fetch(tree, level, row, column)
                    across = (column + 0.5) * cells - query.column
                    down = (row + 0.5) * cells - query.row
                    _put_node(judged, lane, Node(across, down, cells, cover, top, bed))
                if wet:
                    _judge_lanes(query, judged, count, accuracy, True)
                else:
                    _judge_lanes(query, judged, count, accuracy, False)
                for lane in range(count):
                    verdict = judged[_VERDICT + lane]
                    if verdict >= nodes.WHOLE:
                        _put_node(accepted, waiting, _lane_node(judged, lane))
                        waiting += 1
                    elif verdict == nodes.SPLIT:
                        level, row, column = places[lane, 0], places[lane, 1], places[lane, 2]
                        size = _push_quarters(stack, size, level - 1, 2 * row, 2 * column)
                    elif verdict == nodes.PRISM:
                        _add(totals, index, nodes.prism_sums(query, _lane_node(judged, lane), wet))
                if waiting >= _LANES // 2 or not size:
                    _flush(query, accepted, waiting, wet, totals, index)
                    waiting = 0
        return edition

    def discs_(tops: Array, beds: Array, wet: bool, table: Array, totals: Array) -> str:
        for index in range(len(table)):
            disc = Disc(*to_fixed_tuple(table[index], DISC_FIELDS))
            for ray in range(RAYS):
                angle = (ray + 0.5) * (2 * np.pi / RAYS)
                cosine, sine = np.cos(angle), np.sin(angle)
                first = (0.0, 0.0, 0.0)
                for step in range(len(RADII)):
                    far = disc.radius * RADII[step]
                    row, column = discs.ray_cell(disc, far, cosine, sine)
                    second = discs.bent(disc, _spot(tops, beds, row, column), FADE[step])
                    if step:
                        near = disc.radius * RADII[step - 1]
                        _add(totals, index, discs.sector_sums(disc, near, far, first, second, wet))
                    first = second
        return edition

    may_cache = _may_cache()

    def compiled(function: Any) -> Any:
        try:
            return numba.njit(nogil=True, cache=may_cache, **_OPTIONS)(function)
        except RuntimeError:  # no folder that the cache may be written to
            return numba.njit(nogil=True, **_OPTIONS)(function)

    return compiled(build), compiled(rings), compiled(discs_)


_SOURCES = [Path(str(module.__file__)) for module in (*_SHARED, constants)]
_build, _rings, _discs = _compile(
    hashlib.sha256(b"".join(path.read_bytes() for path in _SOURCES)).hexdigest()
)


def _tree(pyramid: Pyramid) -> tuple[Any, ...]:
    ground = pyramid.ground
    cells = ground.top, ground.bed, ground.sloping, ground.wet
    return *cells, pyramid.levels, pyramid.nodes, ground.rim


def build_rows(pyramid: Pyramid, level: int, first: int, last: int) -> None:
    _build(_tree(pyramid), level, first, last, pyramid.nodes.reshape(-1))


def sum_rings(pyramid: Pyramid, table: Array, accuracy: Accuracy, stop: Array) -> Array:
    totals = np.zeros((4, table.shape[1]))
    stack, places = np.empty((_STACK, 3), np.int64), np.empty((_LANES, 3), np.int64)
    work = (stack, places, np.zeros(_END), np.zeros(_END), stop)
    roots = pyramid.roots(unpack_queries(table))
    _rings(_tree(pyramid), np.ascontiguousarray(table.T), roots, accuracy, work, totals)
    return totals


def sum_discs(ground: Ground, table: Array) -> Array:
    totals = np.zeros((4, table.shape[1]))
    _discs(ground.top, ground.bed, ground.wet, np.ascontiguousarray(table.T), totals)
    return totals * (2 * np.pi / RAYS)
