"""Filling a pyramid, a box at a time."""

from __future__ import annotations

import math
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from ....common.arrays import Array
from ....geo.lattice import Box
from .. import moments
from ..moments import Cover, Four, Moments, Surface
from ..pyramid import BED_FIELD, DETAIL_FIELD, EDGE_NODES, TOP_FIELD, Ground, Pyramid
from .reading import WHOLE_COVER, Precision, cell_moments

_NODES_AT_ONCE = 64_000  # few enough for the cache, and enough to leave the GIL mostly free
_FEWEST_TO_CUT = 20_000  # nodes in a level; empirical
_QUARTERS = [(0, 0), (0, 1), (1, 0), (1, 1)]  # down and across, in the order of `Four`


def _cut_out(values: Array, box: Box, beyond: float) -> Array:
    """A box of the last two axes. It may reach past their ends."""
    inside = box.overlap(Box(0, values.shape[-2], 0, values.shape[-1]))
    if inside == box:
        return values[..., box.top : box.bottom, box.left : box.right]
    part = np.full((*values.shape[:-2], *box.shape), beyond, dtype=values.dtype)
    if inside.bottom > inside.top and inside.right > inside.left:
        own = values[..., inside.top : inside.bottom, inside.left : inside.right]
        part[(..., *inside.within(box))] = own
    return part


def _cells_in(ground: Ground, box: Box) -> Moments:
    rows, columns = ground.shape
    row, column = np.ogrid[box.top : box.bottom, box.left : box.right]
    with_rim = Box(*(edge + ground.rim for edge in box.grown(1)))
    return cell_moments(
        ground,
        lambda heights: _cut_out(heights, with_rim, np.inf),
        lambda: (row < rows) & (column < columns),
    )


def _nodes_in(pyramid: Pyramid, level: int, box: Box) -> Moments:
    fields = pyramid.level(level)
    cover = WHOLE_COVER
    share, gap = (_cut_out(fields[field], box, 0.0) for field in (0, DETAIL_FIELD - 1))
    if share.min() < 1 or gap.any():
        cover = Cover(*_cut_out(fields[:DETAIL_FIELD], box, 0.0))
    top = bed = Surface(*_cut_out(fields[TOP_FIELD:BED_FIELD], box, 0.0))
    if pyramid.ground.wet:
        bed = Surface(*_cut_out(fields[BED_FIELD:], box, 0.0))
    return Moments(cover, top, bed)


def _children(record: Any, real: Precision) -> list[Any]:
    def quarter(values: Any, down: int, across: int) -> Any:
        return values[down::2, across::2].astype(real) if np.ndim(values) else values

    return [type(record)(*(quarter(values, *place) for values in record)) for place in _QUARTERS]


def _build_box(pyramid: Pyramid, level: int, box: Box) -> None:
    doubled = Box(*(2 * edge for edge in box))
    if level == 1:
        cover, top, bed = _cells_in(pyramid.ground, doubled)
    else:
        cover, top, bed = _nodes_in(pyramid, level - 1, doubled)
    target = pyramid.level(level)[:, box.top : box.bottom, box.left : box.right]
    row, column = np.ogrid[box.top : box.bottom, box.left : box.right]
    dither = moments.dither_at(row.astype(np.int8), column.astype(np.int8))

    def put(first: int, fields: Any) -> None:
        for field, values in enumerate(fields, first):
            target[field] = values

    merge: Any
    if cover is WHOLE_COVER:
        target[0] = 1
        real: Precision = np.float32
        merge = partial(moments.merge_whole_surfaces, dither=dither.astype(real))
    else:
        real = np.float64
        covers = _children(cover, real)
        put(0, moments.merge_covers(*covers))
        shares = Four(*(child.share for child in covers))
        merge = partial(moments.merge_surfaces, shares=shares, dither=dither)
    merged = merge(*_children(top, real))
    put(TOP_FIELD, merged)
    if pyramid.ground.wet:
        put(BED_FIELD, merged if bed is top else merge(*_children(bed, real)))


def _spans(start: int, stop: int, length: int, longest: int) -> list[tuple[int, int]]:
    """Parts of a range of rows or columns. The slow ones at the window's edges are kept apart."""
    first = min(max(start, 1), stop)
    last = max(min(stop, length - EDGE_NODES), first)
    even = np.linspace(first, last, math.ceil((last - first) / longest) + 1).astype(int)
    cuts = sorted({start, *even.tolist(), stop})
    return list(zip(cuts, cuts[1:]))


def build_rows(pyramid: Pyramid, level: int, first: int, last: int) -> None:
    """Fill some rows of a level from the level below."""
    _, rows, columns = pyramid.level(level).shape
    if rows * columns < _FEWEST_TO_CUT:
        _build_box(pyramid, level, Box(first, last, 0, columns))
        return
    # A compact box is the likeliest to have no holes and no shore, which is much quicker.
    height = min(last - first, math.isqrt(_NODES_AT_ONCE))
    down = _spans(first, last, rows, height)
    across = _spans(0, columns, columns, _NODES_AT_ONCE // height)
    for (top, bottom), (left, right) in product(down, across):
        _build_box(pyramid, level, Box(top, bottom, left, right))
