"""The engine that needs only NumPy: many stations' nodes at a time, as flat arrays."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ...common.arrays import Array
from . import disc as discs
from . import moments, nodes, pulls
from .kernels import Sums
from .moments import Cover, Four, Moments, Surface
from .nodes import Accuracy, Node, Query
from .pyramid import BED_FIELD, ENGINE_ROWS, TOP_FIELD, Ground, Pyramid, unpack_queries

NAME = "NumPy"
STATIONS_IN_BATCH = 512
_NODES_AT_ONCE = 48_000  # few enough for the cache, and enough to leave the GIL mostly free
_QUARTERS = [(0, 0), (0, 1), (1, 0), (1, 1)]  # down and across, in the order of `Four`
_QUARTER_STEPS = np.array([(0, down, across) for down, across in _QUARTERS]).T

_NO_SURFACE = Surface(0.0, 0.0, 0.0, 0.0)
_EVEN_WEIGHTS = Four(0.25, 0.25, 0.25, 0.25)

# Takes (down, across), and gives the heights at that offset from some cells.
Neighbours = Callable[[int, int], Array]


def _subset(record: Any, which: Any) -> Any:
    """Index every array in a nest of named tuples."""
    if isinstance(record, tuple):
        return type(record)(*(_subset(part, which) for part in record))
    return record[which] if isinstance(record, np.ndarray) else record


def _surface(ground: Ground, heights: Neighbours) -> Surface:
    own = heights(0, 0)
    if not ground.sloping:
        return moments.cell_surface(own, 0.0, 0.0)
    across = moments.cell_rise(heights(0, -1), own, heights(0, 1))
    down = moments.cell_rise(heights(-1, 0), own, heights(1, 0))
    return moments.cell_surface(own, across, down)


def _cell_moments(
    ground: Ground, neighbours_in: Callable[[Array], Neighbours], row: Array, column: Array
) -> Moments:
    tops = neighbours_in(ground.top)
    top = _surface(ground, tops)
    bed = top
    if ground.wet:
        top, bed = moments.wet_surfaces(top, _surface(ground, neighbours_in(ground.bed)))
    own = tops(0, 0)
    if ground.rim:
        rows, columns = ground.shape
        own = np.where((row < rows) & (column < columns), own, np.inf)
    return Moments(moments.cell_cover(own), top, bed)


def _stored_moments(fields: Array, wet: bool) -> Moments:
    top = Surface(*fields[TOP_FIELD:BED_FIELD])
    bed = Surface(*fields[BED_FIELD:]) if wet else top
    return Moments(Cover(*fields[:TOP_FIELD]), top, bed)


def _strip_of_cells(ground: Ground, first: int, last: int) -> Moments:
    """Rows `first` to `last`, padded to an even width."""
    rows, columns = ground.shape
    rim = ground.rim
    width = columns + columns % 2

    def neighbours_in(heights: Array) -> Neighbours:
        padded = np.full((last - first + 2, width + 2), np.inf)
        start = max(first - 1, -rim)
        end = min(last + 1, rows + rim)
        strip = heights[start + rim : end + rim]
        padded[start - first + 1 : end - first + 1, 1 - rim : columns + 1 + rim] = strip
        return lambda down, across: padded[1 + down :, 1 + across :][: last - first, :width]

    row, column = np.ogrid[first:last, :width]
    return _cell_moments(ground, neighbours_in, row, column)


def _strip_of_nodes(pyramid: Pyramid, level: int, first: int, last: int) -> Moments:
    stored = pyramid.level(level)[first:last]
    rows, columns, fields = stored.shape
    padded = np.zeros((fields, last - first, columns + columns % 2))
    padded[:, :rows, :columns] = stored.transpose(2, 0, 1)
    return _stored_moments(padded, pyramid.ground.wet)


def _merged(below: Moments, wet: bool) -> Array:
    """The stored fields of the nodes over each 2 x 2 of a strip."""
    children = [_subset(below, np.s_[down::2, across::2]) for down, across in _QUARTERS]
    covers = Four(*(child.cover for child in children))
    tops = Four(*(child.top for child in children))
    shares = Four(*(cover.share for cover in covers))
    fields = [*moments.merge_covers(*covers), *moments.merge_surfaces(*tops, shares)]
    if wet:
        beds = Four(*(child.bed for child in children))
        fields += moments.merge_surfaces(*beds, shares)
    return np.stack(fields, axis=-1)


def build_rows(pyramid: Pyramid, level: int, first: int, last: int) -> None:
    """Fill some rows of a level from the level below."""
    target = pyramid.level(level)
    rows_at_once = max(_NODES_AT_ONCE // target.shape[1], 1)
    for start in range(first, last, rows_at_once):
        end = min(start + rows_at_once, last)
        if level == 1:
            with np.errstate(invalid="ignore"):
                below = _strip_of_cells(pyramid.ground, 2 * start, 2 * end)
        else:
            below = _strip_of_nodes(pyramid, level - 1, 2 * start, 2 * end)
        target[start:end] = _merged(below, pyramid.ground.wet)


def _fetch_cells(ground: Ground, level: int, row: Array, column: Array) -> Moments:
    """Cells at level 0, and parts of cells below it."""
    rows, columns = ground.top.shape
    cell_row = row >> -level
    cell_column = column >> -level

    def neighbours_in(heights: Array) -> Neighbours:
        def at(down: int, across: int) -> Array:
            row = cell_row + (down + ground.rim)
            column = cell_column + (across + ground.rim)
            inside = (row >= 0) & (row < rows) & (column >= 0) & (column < columns)
            values = heights.ravel().take(row * columns + column, mode="clip")
            return np.where(inside, values.astype(float), np.inf)

        return at

    cell = _cell_moments(ground, neighbours_in, cell_row, cell_column)
    size = 2.0**level
    across = (column + 0.5) * size - cell_column - 0.5
    down = (row + 0.5) * size - cell_row - 0.5
    top = moments.part_of_cell(cell.top, across, down, size)
    bed = moments.part_of_cell(cell.bed, across, down, size) if ground.wet else top
    return Moments(cell.cover, top, bed)


def _fetch(pyramid: Pyramid, level: int, row: Array, column: Array) -> Moments:
    if level <= 0:
        return _fetch_cells(pyramid.ground, level, row, column)
    first, rows, columns = pyramid.levels[level]
    stored = pyramid.nodes.take(first + row * columns + column, axis=0, mode="clip")
    fields = np.ascontiguousarray(stored.T, dtype=float)
    inside = (row < rows) & (column < columns)
    fields[:TOP_FIELD] *= inside  # a node past the edge covers nothing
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
        return unpack_queries(values)


def _quartered(owner: Array, row: Array, column: Array) -> Array:
    """The owner, row and column of the 2 x 2 nodes that start at each row and column."""
    first = np.array([owner, row, column])
    return (first[:, None] + _QUARTER_STEPS[:, :, None]).reshape(3, -1)


def _root_batches(pyramid: Pyramid, table: Array) -> list[tuple[int, Array]]:
    """The nodes that the queries start from, by level."""
    levels, rows, columns = pyramid.roots(unpack_queries(table)).T
    batches = []
    for level in np.unique(levels).tolist():
        owners = np.flatnonzero(levels == level)
        batches.append((level, _quartered(owners, rows[owners], columns[owners])))
    return batches


def _summed(query: Query, node: Node, verdict: int, wet: bool) -> Sums:
    if verdict == nodes.PRISM:
        return pulls.prism_sums(query, node, wet)
    chords2, areas = pulls.gauss_points(query, node)
    weights = pulls.ring_weights(query, chords2) if verdict == nodes.CUT else _EVEN_WEIGHTS
    return pulls.node_sums(query, node, chords2, areas, weights, wet)


def walk(pyramid: Pyramid, table: Array, accuracy: Accuracy) -> Iterator[tuple[Array, Node, Sums]]:
    """Yield batches of summed nodes: the query that owns each, the nodes, and their sums."""
    queries = _Queries(table)
    wet = pyramid.ground.wet
    pending = _root_batches(pyramid, table)
    while pending:
        level, batch = pending.pop()
        if batch.shape[1] > _NODES_AT_ONCE:
            parts = math.ceil(batch.shape[1] / _NODES_AT_ONCE)
            pending += [(level, part) for part in np.array_split(batch, parts, axis=1)]
            continue
        owner, row, column = batch
        query = queries.of(owner)
        size = 2.0**level
        across = (column + 0.5) * size - query.column
        down = (row + 0.5) * size - query.row
        with np.errstate(invalid="ignore"):
            node = Node(across, down, size, *_fetch(pyramid, level, row, column))
        verdicts = nodes.judge(query, node, accuracy, wet)
        if not wet:
            node = node._replace(bed=_NO_SURFACE)  # so that no time goes on copying it
        for verdict in (nodes.SPLIT, nodes.WHOLE, nodes.CUT, nodes.PRISM):
            which = np.flatnonzero(verdicts == verdict)
            if not len(which):
                continue
            owners = owner[which]
            if verdict == nodes.SPLIT:
                pending.append((level - 1, _quartered(owners, 2 * row[which], 2 * column[which])))
            else:
                chosen = _subset(node, which)
                yield owners, chosen, _summed(queries.of(owners), chosen, verdict, wet)


def sum_rings(pyramid: Pyramid, table: Array, accuracy: Accuracy, stop: Array) -> Array:
    count = table.shape[1]
    totals = np.zeros((ENGINE_ROWS, count))
    for owner, _, sums in walk(pyramid, table, accuracy):
        if stop[0]:
            break
        totals += [np.bincount(owner, values, count) for values in sums]
    return totals


def ground_at(ground: Ground, row: Array, column: Array) -> discs.Spot:
    """The continuous surface at fractional rows and columns."""
    rows, columns = ground.top.shape
    upper = np.floor(row - 0.5)
    left = np.floor(column - 0.5)
    first = np.clip(upper, 0, rows - 2).astype(np.int64) * columns
    first += np.clip(left, 0, columns - 2).astype(np.int64)

    def corners(heights: Array) -> Four:
        steps = (0, 1, columns, columns + 1)
        return Four(*(heights.ravel().take(first + step).astype(float) for step in steps))

    tops = corners(ground.top)
    beds = corners(ground.bed) if ground.wet else tops
    return discs.interpolate(row - 0.5 - upper, column - 0.5 - left, tops, beds)


def sectors(ground: Ground, table: Array, rays: int) -> tuple[Array, Array, Sums]:
    """Row and column of each point, and each sector's sums, as (disc, ray, step) arrays."""
    disc = discs.Disc(*table[:, :, None, None])
    ray_angle = 2 * np.pi / rays
    angle = (np.arange(rays)[:, None] + 0.5) * ray_angle
    radii = disc.radius * discs.RADII
    row, column = discs.ray_cell(disc, radii, np.cos(angle), np.sin(angle))
    points = discs.bent(disc, ground_at(ground, row, column), discs.FADE)
    near = np.s_[..., :-1]
    far = np.s_[..., 1:]
    with np.errstate(invalid="ignore", divide="ignore"):
        sums = discs.sector_sums(
            disc, radii[near], radii[far], _subset(points, near), _subset(points, far), ground.wet
        )
    return row, column, Sums(*(values * ray_angle for values in sums))


def sum_discs(ground: Ground, table: Array) -> Array:
    _, _, sums = sectors(ground, table, discs.RAYS)
    return np.array([values.sum(axis=(1, 2)) for values in sums])
