"""The engine that needs only NumPy: many stations' nodes at a time, as flat arrays."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...common.arrays import Array
from ...common.compat import zip_equal
from . import disc as discs
from . import moments, nodes
from .moments import Cover, Surface
from .nodes import Accuracy, Node, Query
from .pyramid import BED_FIELD, TOP_FIELD, Ground, Pyramid, unpack_queries

NAME = "NumPy"
STATIONS_IN_BATCH = 512
_NODES_AT_ONCE = 48_000  # few enough for the cache, and enough to leave the GIL mostly free
_QUARTERS = np.array([[0, 0, 1, 1], [0, 1, 0, 1]])

_NO_SURFACE = Surface(0.0, 0.0, 0.0, 0.0)

Moments = tuple[Cover, Surface, Surface]


def _subset(record: Any, which: Any) -> Any:
    """Index every array in a nest of tuples."""
    if isinstance(record, tuple):
        parts = [_subset(part, which) for part in record]
        return type(record)(*parts) if hasattr(record, "_fields") else tuple(parts)
    return record[which] if isinstance(record, np.ndarray) else record


def _surface(ground: Ground, heights: Any) -> Surface:
    """`heights(down, across)` gives the cells at that offset from the wanted ones."""
    own = heights(0, 0)
    if not ground.sloping:
        return moments.cell_surface(own, 0.0, 0.0)
    across = moments.cell_rise(heights(0, -1), own, heights(0, 1))
    return moments.cell_surface(own, across, moments.cell_rise(heights(-1, 0), own, heights(1, 0)))


def _cell_moments(ground: Ground, tops: Any, beds: Any, row: Array, column: Array) -> Moments:
    top = bed = _surface(ground, tops)
    if ground.wet:
        top, bed = moments.wet_surfaces(top, _surface(ground, beds))
    own, (rows, columns) = tops(0, 0), ground.shape
    if ground.rim:
        own = np.where((row < rows) & (column < columns), own, np.inf)
    return moments.cell_cover(own), top, bed


def _stored_moments(fields: Array, wet: bool) -> Moments:
    top = Surface(*fields[TOP_FIELD:BED_FIELD])
    return Cover(*fields[:TOP_FIELD]), top, Surface(*fields[BED_FIELD:]) if wet else top


def _strip_of_cells(ground: Ground, first: int, last: int) -> Moments:
    """Rows `first` to `last`, padded to an even width."""
    (rows, columns), rim = ground.shape, ground.rim
    width = columns + columns % 2

    def reader(heights: Array) -> Any:
        padded = np.full((last - first + 2, width + 2), np.inf)
        start, end = max(first - 1, -rim), min(last + 1, rows + rim)
        strip = heights[start + rim : end + rim]
        padded[start - first + 1 : end - first + 1, 1 - rim : columns + 1 + rim] = strip
        return lambda down, across: padded[1 + down :, 1 + across :][: last - first, :width]

    beds = reader(ground.bed) if ground.wet else None
    return _cell_moments(ground, reader(ground.top), beds, *np.ogrid[first:last, :width])


def _strip_of_nodes(pyramid: Pyramid, level: int, first: int, last: int) -> Moments:
    stored = pyramid.level(level)[first:last]
    rows, columns, fields = stored.shape
    padded = np.zeros((fields, last - first, columns + columns % 2))
    padded[:, :rows, :columns] = stored.transpose(2, 0, 1)
    return _stored_moments(padded, pyramid.ground.wet)


def build_rows(pyramid: Pyramid, level: int, first: int, last: int) -> None:
    """Fill some rows of a level from the level below."""
    ground, target = pyramid.ground, pyramid.level(level)
    rows_at_once = max(_NODES_AT_ONCE // target.shape[1], 1)
    for start in range(first, last, rows_at_once):
        end = min(start + rows_at_once, last)
        with np.errstate(invalid="ignore"):
            below = (
                _strip_of_cells(ground, 2 * start, 2 * end)
                if level == 1
                else _strip_of_nodes(pyramid, level - 1, 2 * start, 2 * end)
            )
        quarters = [_subset(below, np.s_[down::2, across::2]) for down, across in _QUARTERS.T]
        (a, b, c, d), *surfaces = zip_equal(*quarters)
        merged = list(moments.merge_covers(a, b, c, d))
        shares = (a.share, b.share, c.share, d.share)
        for a, b, c, d in surfaces[: 1 + ground.wet]:
            merged += moments.merge_surfaces(a, b, c, d, shares)
        target[start:end] = np.stack(merged, axis=-1)


def _fetch_cells(ground: Ground, level: int, row: Array, column: Array) -> Moments:
    rows, columns = ground.top.shape
    cell_row, cell_column = row >> -level, column >> -level

    def reader(heights: Array) -> Any:
        def at(down: int, across: int) -> Array:
            row, column = cell_row + (down + ground.rim), cell_column + (across + ground.rim)
            inside = (row >= 0) & (row < rows) & (column >= 0) & (column < columns)
            values = heights.ravel().take(row * columns + column, mode="clip")
            return np.where(inside, values.astype(float), np.inf)

        return at

    cover, top, bed = _cell_moments(
        ground, reader(ground.top), reader(ground.bed), cell_row, cell_column
    )
    size = 2.0**level
    across, down = (column + 0.5) * size - cell_column - 0.5, (row + 0.5) * size - cell_row - 0.5
    top = moments.part_of_cell(top, across, down, size)
    return cover, top, moments.part_of_cell(bed, across, down, size) if ground.wet else top


def _fetch(pyramid: Pyramid, level: int, row: Array, column: Array) -> Moments:
    if level <= 0:
        return _fetch_cells(pyramid.ground, level, row, column)
    first, rows, columns = pyramid.levels[level]
    stored = pyramid.nodes.take(first + row * columns + column, axis=0, mode="clip")
    fields = np.ascontiguousarray(stored.T, dtype=float)
    fields[:TOP_FIELD] *= (row < rows) & (column < columns)
    return _stored_moments(fields, pyramid.ground.wet)


class _Queries:
    """Spreads each query's values over its nodes. A value that they all share stays one number."""

    def __init__(self, table: Array) -> None:
        self._rows = [
            row if (row != row[0]).any() else float(row[0]) for row in np.array(table, order="C")
        ]

    def of(self, owner: Array) -> Query:
        # Unlike `repeat`, `take` leaves the GIL free, and "clip" spares it the bounds checks.
        values = [
            row if isinstance(row, float) else row.take(owner, mode="clip") for row in self._rows
        ]
        chord_end = nodes.SCALAR_FIELDS + nodes.CHORD_FIELDS
        chord, area = values[nodes.SCALAR_FIELDS : chord_end], values[chord_end:]
        return Query._make([*values[: nodes.SCALAR_FIELDS], tuple(chord), tuple(area)])


def _quartered(owner: Array, row: Array, column: Array) -> Array:
    """The 2 x 2 nodes that start at each row and column."""
    steps = np.vstack([np.zeros(4, dtype=int), _QUARTERS])
    return (np.array([owner, row, column])[:, None] + steps[:, :, None]).reshape(3, -1)


def _summed(query: Query, node: Node, verdict: int, wet: bool) -> tuple[Array, ...]:
    if verdict == nodes.PRISM:
        return nodes.prism_sums(query, node, wet)
    chords2, areas = nodes.gauss_points(query, node)
    weights = nodes.ring_weights(query, chords2) if verdict == nodes.CUT else (0.25,) * 4
    return nodes.node_sums(query, node, chords2, areas, weights, wet)


def walk(
    pyramid: Pyramid, table: Array, accuracy: Accuracy
) -> Iterator[tuple[Array, Node, tuple[Array, ...]]]:
    """Yield batches of summed nodes: the query of each, the nodes, and their sums."""
    queries, wet = _Queries(table), pyramid.ground.wet
    roots = pyramid.roots(unpack_queries(table))
    pending = []
    for level in np.unique(roots[:, 0]).tolist():
        owners = np.flatnonzero(roots[:, 0] == level)
        pending.append((level, _quartered(owners, roots[owners, 1], roots[owners, 2])))
    while pending:
        level, batch = pending.pop()
        if batch.shape[1] > _NODES_AT_ONCE:
            parts = -(-batch.shape[1] // _NODES_AT_ONCE)
            pending += [(level, part) for part in np.array_split(batch, parts, axis=1)]
            continue
        owner, row, column = batch
        query, size = queries.of(owner), 2.0**level
        across, down = (column + 0.5) * size - query.column, (row + 0.5) * size - query.row
        with np.errstate(invalid="ignore"):
            node = Node(across, down, size, *_fetch(pyramid, level, row, column))
        verdicts = nodes.judge(query, node, accuracy, wet)
        for verdict in (nodes.SPLIT, nodes.WHOLE, nodes.CUT, nodes.PRISM):
            which = np.flatnonzero(verdicts == verdict)
            if not len(which):
                continue
            owners = owner[which]
            if verdict == nodes.SPLIT:
                pending.append((level - 1, _quartered(owners, 2 * row[which], 2 * column[which])))
            else:
                chosen = _subset(node if wet else node._replace(bed=_NO_SURFACE), which)
                yield owners, chosen, _summed(queries.of(owners), chosen, verdict, wet)


def sum_rings(pyramid: Pyramid, table: Array, accuracy: Accuracy, stop: Array) -> Array:
    count = table.shape[1]
    totals = np.zeros((4, count))
    for owner, _, sums in walk(pyramid, table, accuracy):
        if stop[0]:
            break
        totals += [np.bincount(owner, values, count) for values in sums]
    return totals


def ground_at(ground: Ground, row: Array, column: Array) -> discs.Spot:
    """The continuous surface at fractional rows and columns."""
    rows, columns = ground.top.shape
    upper, left = np.floor(row - 0.5), np.floor(column - 0.5)
    first = np.clip(upper, 0, rows - 2).astype(np.int64) * columns
    first += np.clip(left, 0, columns - 2).astype(np.int64)

    def corners(heights: Array) -> tuple[Array, ...]:
        steps = (0, 1, columns, columns + 1)
        return tuple(heights.ravel().take(first + step).astype(float) for step in steps)

    tops = corners(ground.top)
    beds = corners(ground.bed) if ground.wet else tops
    return discs.interpolate(row - 0.5 - upper, column - 0.5 - left, tops, beds)


def sectors(ground: Ground, table: Array, rays: int) -> tuple[Array, Array, tuple[Array, ...]]:
    """Row and column of each point, and each sector's sums, as (disc, ray, step) arrays."""
    disc = discs.Disc(*table[:, :, None, None])
    angle = (np.arange(rays)[:, None] + 0.5) * (2 * np.pi / rays)
    radii = disc.radius * discs.RADII
    row, column = discs.ray_cell(disc, radii, np.cos(angle), np.sin(angle))
    points = discs.bent(disc, ground_at(ground, row, column), discs.FADE)
    near, far = np.s_[..., :-1], np.s_[..., 1:]
    with np.errstate(invalid="ignore", divide="ignore"):
        sums = discs.sector_sums(
            disc, radii[near], radii[far], _subset(points, near), _subset(points, far), ground.wet
        )
    return row, column, tuple(values * (2 * np.pi / rays) for values in sums)


def sum_discs(ground: Ground, table: Array) -> Array:
    return np.array([values.sum(axis=(1, 2)) for values in sectors(ground, table, discs.RAYS)[2]])
