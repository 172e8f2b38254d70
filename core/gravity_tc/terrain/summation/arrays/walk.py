"""Walking a pyramid for many stations at once."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ....common.arrays import Array
from .. import moments, verdicts
from ..kernels import TINY, Sums
from ..moments import COVER_FIELDS, SURFACE_FIELDS, Cover, Detail, Surface
from ..nodes import BLOCK_LEVELS, SCALAR_FIELDS, Accuracy, Node, Query
from ..polynomials import AREA_TERMS, CHORD_FIELDS, CHORD_TERMS
from ..pyramid import BED_FIELD, ENGINE_ROWS, TOP_FIELD, Pyramid, unpack_queries
from ..weights import with_weights
from .blocks import Blocks, Kind, block_sums, precision_of
from .reading import Precision, cell_squares, stored, subset

# Few enough for the cache, and enough to leave the GIL mostly free.
_JUDGED_AT_ONCE = 12_000  # squares of 2 x 2 blocks
_SUMMED_AT_ONCE = 6000
_QUARTER_STEPS = np.array([(0, down, across) for down in (0, 1) for across in (0, 1)]).T
_UNSEEN = 1e-8  # of a sum, in single precision
_HOLED = 16  # beside a verdict, in the number that sorts blocks by kind
_WET = 32


class _Rows:
    """A value that all queries share stays one number."""

    def __init__(self, table: Array) -> None:
        self._varies = (table != table[:, :1]).any(axis=1)
        self._values = table[:, 0].tolist()
        self._table = np.ascontiguousarray(table[self._varies])

    def of(self, owner: Array) -> list[Any]:
        rows = iter(self._table.take(owner, axis=1, mode="clip"))
        pairs = zip(self._varies.tolist(), self._values)
        return [next(rows) if varies else value for varies, value in pairs]


def _for_single_precision(table: Array) -> Array:
    """The polynomials' terms. One that differs too little to show is made the same for all."""
    query = unpack_queries(table)
    halves = 2 * query.half_columns.max(), 2 * query.half_rows.max()  # blocks stick out of a ring
    parts = []
    for terms, powers in ((query.chord, CHORD_TERMS), (query.area, AREA_TERMS)):
        values = np.array(terms)
        reach = np.prod(np.power(halves, powers), axis=1)
        lowest = np.sum(powers, axis=1) == np.sum(powers, axis=1).min()
        size = (np.abs(values[lowest]).max(axis=0) * reach[lowest].min()).min()
        is_even = np.ptp(values, axis=1) * reach < _UNSEEN * size
        values[is_even] = values[is_even, :1]
        parts.append(np.where(np.abs(values) > TINY, values, 0))
    return np.vstack(parts).astype(np.float32)


class Queries:
    """Spreads each query's values over its blocks."""

    def __init__(self, table: Array) -> None:
        self._scalars = _Rows(table[:SCALAR_FIELDS])
        terms = table[SCALAR_FIELDS:]
        self._chord = _Rows(terms[:CHORD_FIELDS])
        single = _for_single_precision(table)
        self._terms = {np.float64: _Rows(terms), np.float32: _Rows(single)}

    def to_judge(self, owner: Array) -> Query:
        return unpack_queries(self._scalars.of(owner) + self._chord.of(owner))

    def to_sum(self, owner: Array, real: Precision) -> Query:
        return unpack_queries(self._scalars.of(owner) + self._terms[real].of(owner))


def _root_batches(pyramid: Pyramid, table: Array) -> list[tuple[int, Array]]:
    """The blocks that the queries start from, by level."""
    levels, rows, columns = pyramid.roots(unpack_queries(table)).T
    first = np.array([np.arange(len(levels)), rows, columns])
    return [(level, first[:, levels == level]) for level in np.unique(levels).tolist()]


def _fetch(pyramid: Pyramid, level: int, row: Array, column: Array, query: Query) -> Node:
    size = 2.0**level
    across = (column + 0.5) * size - query.column
    down = (row + 0.5) * size - query.row
    if level <= 0:
        cell_row = row >> -level
        cell_column = column >> -level
        squares = cell_squares(pyramid.ground, cell_row.ravel(), cell_column.ravel(), 1, np.float64)
        cell = subset(squares, (0, 0, np.arange(row.size).reshape(row.shape)))
        in_cell = (column + 0.5) * size - cell_column - 0.5, (row + 0.5) * size - cell_row - 0.5
        top = moments.part_of_cell(cell.top, *in_cell, size)
        bed = moments.part_of_cell(cell.bed, *in_cell, size) if pyramid.ground.wet else top
        return Node(across, down, size, cell.cover, top, bed, Detail(0.0, 0.0))

    first, rows, columns = pyramid.levels[level]
    fields = stored(pyramid, 0, len(pyramid.nodes), first + row * columns + column, np.float64)
    is_inside = (row < rows) & (column < columns)  # a node past the edge covers nothing
    cover = Cover(fields[0] * is_inside, 0.0, 0.0, fields[COVER_FIELDS - 1] * is_inside)
    top = Surface(*fields[TOP_FIELD:BED_FIELD])
    bed = Surface(*fields[BED_FIELD:]) if pyramid.ground.wet else top
    return Node(across, down, size, cover, top, bed, Detail(*fields[COVER_FIELDS:TOP_FIELD]))


def _weights(pyramid: Pyramid, level: int, row: Array, column: Array, query: Query) -> Surface:
    if level <= 0:
        cells = replace(pyramid, ground=pyramid.ground.of_weights())
        return _fetch(cells, level, row, column, query).top
    first, _, columns = pyramid.levels[level]
    index = first + row * columns + column
    return Surface(*stored(pyramid, BED_FIELD, SURFACE_FIELDS, index, np.float64))


def _accepted(
    pyramid: Pyramid, queries: Queries, roots: list[tuple[int, Array]], accuracy: Accuracy
) -> Iterator[tuple[Kind, Array]]:
    """Blocks that are to be summed, as rows of their owner, row, column and level."""
    wet = pyramid.ground.wet
    pending = roots  # each has the owner, row and column of the first of 2 x 2 blocks
    while pending:
        level, batch = pending.pop()
        if batch.shape[1] > _JUDGED_AT_ONCE:
            parts = math.ceil(batch.shape[1] / _JUDGED_AT_ONCE)
            pending += [(level, part) for part in np.array_split(batch, parts, axis=1)]
            continue
        query = queries.to_judge(batch[0])
        batch = batch[:, None] + _QUARTER_STEPS[:, :, None]
        block = _fetch(pyramid, level, batch[1], batch[2], query)
        codes = verdicts.judge(query, block, accuracy, wet)
        if pyramid.ground.weights is not None:
            weights = _weights(pyramid, level, batch[1], batch[2], query)
            codes = with_weights(query, block, weights, accuracy, codes)
        if level > BLOCK_LEVELS:  # cells are looked at when they are read
            flags = _HOLED * verdicts.is_holed(block)
            if wet:
                flags += _WET * verdicts.is_wet(block)
            codes += flags * (codes > verdicts.SPLIT)
        batch = batch.reshape(3, -1)
        codes = codes.astype(np.uint8).ravel()
        for code in np.flatnonzero(np.bincount(codes)).tolist():
            if code == verdicts.SKIP:
                continue
            chosen = batch.take(np.flatnonzero(codes == code), axis=1)
            if code == verdicts.SPLIT:
                chosen[1:] *= 2
                pending.append((level - 1, chosen))
            else:
                shared_level = min(level, BLOCK_LEVELS + 1)
                kind = Kind(shared_level, code % _HOLED, bool(code & _HOLED), bool(code & _WET))
                yield kind, np.vstack([chosen, np.full(chosen.shape[1], level)])


def _in_even_batches(found: Iterator[tuple[Kind, Array]]) -> Iterator[tuple[Kind, Array]]:
    waiting: dict[Kind, Array] = defaultdict(lambda: np.zeros((4, 0), dtype=np.int64))
    for kind, blocks in found:
        blocks = np.hstack([waiting[kind], blocks])
        ready = blocks.shape[1] - blocks.shape[1] % _SUMMED_AT_ONCE
        for first in range(0, ready, _SUMMED_AT_ONCE):
            yield kind, blocks[:, first : first + _SUMMED_AT_ONCE]
        waiting[kind] = blocks[:, ready:]
    yield from ((kind, blocks) for kind, blocks in waiting.items() if blocks.size)


def walk(
    pyramid: Pyramid, table: Array, accuracy: Accuracy, by_node: bool = False
) -> Iterator[tuple[Blocks, Sums]]:
    """Yield batches of blocks, with the sums of each or of its nodes."""
    queries = Queries(table)
    found = _accepted(pyramid, queries, _root_batches(pyramid, table), accuracy)
    for kind, (owner, row, column, level) in _in_even_batches(found):
        blocks = Blocks(owner, level, row, column)
        real = precision_of(kind, accuracy)
        yield blocks, block_sums(pyramid, queries.to_sum(owner, real), blocks, kind, real, by_node)


def sum_rings(pyramid: Pyramid, table: Array, accuracy: Accuracy, stop: Array) -> Array:
    count = table.shape[1]
    totals = np.zeros((ENGINE_ROWS, count))
    for blocks, sums in walk(pyramid, table, accuracy):
        if stop[0]:
            break
        for total, values in zip(totals, sums):
            if np.ndim(values):
                total += np.bincount(blocks.owner, values, count)
    return totals
