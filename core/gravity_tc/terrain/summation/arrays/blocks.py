"""Summing many blocks at once. The blocks lie along the last axis of every array."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ....common.arrays import Array
from .. import moments, pulls, verdicts
from ..kernels import Sums, column_pull, gentle_pull
from ..moments import COVER_FIELDS, SURFACE_FIELDS, Cover, Detail, Four, Moments, Surface
from ..nodes import BLOCK_LEVELS, BLOCK_NODES, BLOCK_SIDE, DEEPEST_LEVEL, Accuracy, Node, Query
from ..pulls import NODE_ACROSS, NODE_DOWN, SAMPLES, Part
from ..pyramid import BED_FIELD, TOP_FIELD, Pyramid
from .reading import WHOLE_COVER, Precision, cell_squares, stored

_NODE_ROW, _NODE_COLUMN = np.indices((BLOCK_SIDE, BLOCK_SIDE)).reshape(2, -1, 1)
_SIZES = 2.0 ** np.arange(DEEPEST_LEVEL, -DEEPEST_LEVEL)
_ALL = Part(1.0, 0.0, 0.0)
_NONE = Part(0.0, 0.0, 0.0)


class Kind(NamedTuple):
    """What blocks must share to be summed together."""

    level: int  # any above BLOCK_LEVELS stands for all of those
    verdict: int
    is_holed: bool
    is_wet: bool


class Blocks(NamedTuple):
    owner: Array  # the query that each belongs to
    level: Array
    row: Array
    column: Array


def _node_index(pyramid: Pyramid, blocks: Blocks) -> Array:
    first, _, columns = pyramid.levels.T.take(blocks.level - BLOCK_LEVELS, axis=1)
    index = _NODE_ROW * columns
    index += first + BLOCK_SIDE * (blocks.row * columns + blocks.column)
    index += _NODE_COLUMN
    return np.asarray(index)


def _stored_nodes(pyramid: Pyramid, blocks: Blocks, kind: Kind, real: Precision) -> Moments:
    index = _node_index(pyramid, blocks)
    cover = Cover(*stored(pyramid, 0, COVER_FIELDS, index, real)) if kind.is_holed else WHOLE_COVER
    top = bed = Surface(*stored(pyramid, TOP_FIELD, SURFACE_FIELDS, index, real))
    if kind.is_wet:
        bed = Surface(*stored(pyramid, BED_FIELD, SURFACE_FIELDS, index, real))
    return Moments(cover, top, bed)


def _relative(surface: Surface, sensor: Array, real: Precision) -> Surface:
    """Single precision would round the sensor's height by 0.1 mm, so it is taken off in parts."""
    rounded = sensor.astype(real)
    mean = surface.mean - rounded
    mean -= (sensor - rounded).astype(real)
    return surface._replace(mean=mean)


def _for_each_node(record: Any, side: int) -> Any:
    """From (down, across, block) for a block's cells, to (node, block) or what broadcasts to it."""
    cell = (_NODE_ROW * side // BLOCK_SIDE) * side + _NODE_COLUMN * side // BLOCK_SIDE

    def spread(values: Any) -> Any:
        if not np.ndim(values):
            return values
        values = values.reshape(side * side, -1)
        return values if side in (1, BLOCK_SIDE) else values.take(cell.ravel(), axis=0)

    return type(record)(*map(spread, record))


def _from_cell_centre(block: Array, node: Array, width: float, real: Precision) -> Array:
    """Along one axis, in cells. `node` is in block widths from a block's centre."""
    steps = node[:, None] * width
    if width >= 1:  # such blocks all lie alike on their cells
        return np.asarray((0.5 * width + steps) % 1 - 0.5, dtype=real)
    return np.asarray(((block + 0.5) * width % 1 - 0.5).astype(real) + steps.astype(real))


def _cell_nodes(
    pyramid: Pyramid, blocks: Blocks, level: int, sensor: Array, real: Precision
) -> Moments:
    """For blocks whose nodes are cells, or parts of cells."""
    width = 2.0**level  # of a block, in cells
    side = max(int(width), 1)
    row, column = (np.floor(place * width).astype(np.int64) for place in blocks[2:])
    cells = cell_squares(pyramid.ground, row, column, side, real)

    def parts(surface: Surface) -> Surface:
        surface = _relative(_for_each_node(surface, side), sensor, real)
        if side == BLOCK_SIDE:
            return surface
        across = _from_cell_centre(blocks.column, NODE_ACROSS, width, real)
        down = _from_cell_centre(blocks.row, NODE_DOWN, width, real)
        return moments.part_of_cell(surface, across, down, width / BLOCK_SIDE)

    top = parts(cells.top)
    bed = top if cells.bed is cells.top else parts(cells.bed)
    cover = cells.cover if cells.cover is WHOLE_COVER else _for_each_node(cells.cover, side)
    return Moments(cover, top, bed)


def _nodes_of(
    pyramid: Pyramid, blocks: Blocks, kind: Kind, sensor: Array, real: Precision
) -> Moments:
    """As (node, block), with heights from the sensor's."""
    if kind.level <= BLOCK_LEVELS:
        return _cell_nodes(pyramid, blocks, kind.level, sensor, real)
    cover, top, bed = _stored_nodes(pyramid, blocks, kind, real)
    top = _relative(top, sensor, real)
    return Moments(cover, top, _relative(bed, sensor, real) if kind.is_wet else top)


def _weights_of(pyramid: Pyramid, blocks: Blocks, kind: Kind, real: Precision) -> Surface:
    if kind.level > BLOCK_LEVELS:
        index = _node_index(pyramid, blocks)
        return Surface(*stored(pyramid, BED_FIELD, SURFACE_FIELDS, index, real))
    cells = replace(pyramid, ground=pyramid.ground.of_weights())
    return _cell_nodes(cells, blocks, kind.level, np.zeros(()), real).top


def centres(query: Query, blocks: Blocks) -> tuple[Array, Array, Array]:
    """Across and down from the station, and the size; all in cells."""
    size = _SIZES.take(blocks.level - DEEPEST_LEVEL)
    return (blocks.column + 0.5) * size - query.column, (blocks.row + 0.5) * size - query.row, size


def _at_columns(query: Query, blocks: Blocks, share: float, real: Precision) -> tuple[Array, Array]:
    """Squared chords, and `share` of a node's area as seen at each column."""
    across, down, size = (values.astype(real) for values in centres(query, blocks))
    steps = SAMPLES.astype(real)[:, None] * size
    chord2, area = pulls.chord_and_area(query, across + steps, (down + steps)[:, None])
    area *= size * size * (share / BLOCK_NODES)
    weights = pulls.AT_COLUMNS.astype(real)
    chords2, areas = (weights @ part.reshape(-1, len(size)) for part in (chord2, area))
    return chords2.reshape(4, BLOCK_NODES, -1), areas.reshape(4, BLOCK_NODES, -1)


def _column_heights(surface: Surface, shape: tuple[int, ...], real: Precision) -> Array:
    heights = np.empty(shape, real)
    for corner, values in enumerate(pulls.column_heights(surface)):
        heights[corner] = values
    return heights


def _part_in_ring(query: Query, chords2: Array, verdict: int, real: Precision) -> Part:
    if not verdict & verdicts.CUT:
        return _ALL
    slope = pulls.slope_over(Four(*np.sqrt(chords2)))
    inner = _NONE
    outer = _ALL
    if verdict & verdicts.CUT_BY_INNER:
        inner = pulls.part_within(real(query.inner), slope)
    if verdict & verdicts.CUT_BY_OUTER:
        outer = pulls.part_within(real(query.outer), slope)
    return outer if inner is _NONE else pulls.between(inner, outer)


def _prisms(query: Query, blocks: Blocks, nodes: Moments) -> Sums:
    across, down, size = centres(query, blocks)
    across = across + NODE_ACROSS[:, None] * size
    down = down + NODE_DOWN[:, None] * size
    node = Node(across, down, size / BLOCK_SIDE, *nodes, Detail(0.0, 0.0))
    return pulls.prism_sums(query, node, nodes.bed is not nodes.top)


def precision_of(kind: Kind, accuracy: Accuracy) -> Precision:
    return (
        np.float32 if accuracy.single_precision and kind.verdict != verdicts.PRISM else np.float64
    )


def block_sums(
    pyramid: Pyramid, query: Query, blocks: Blocks, kind: Kind, real: Precision, by_node: bool
) -> Sums:
    """For each block, or as (node, block). A sum that is 0 for them all may be one number."""
    cover, top, bed = nodes = _nodes_of(pyramid, blocks, kind, np.asarray(query.sensor), real)
    shape = (BLOCK_NODES, len(blocks.owner))
    weights = None if pyramid.ground.weights is None else _weights_of(pyramid, blocks, kind, real)
    if kind.verdict == verdicts.PRISM:
        prisms = _prisms(query, blocks, nodes)
        if weights is not None:
            prisms = prisms._replace(rock=prisms.rock * weights.mean, water=prisms.rock)
        sums = (np.broadcast_to(values, shape) for values in prisms)
        return Sums(*(values if by_node else values.sum(axis=0) for values in sums))

    kept = "nb" if by_node else "b"
    is_even = not kind.verdict & verdicts.CUT and cover is WHOLE_COVER
    chords2, areas = _at_columns(query, blocks, 0.25 if is_even else 1.0, real)
    gap = 0.0
    if not is_even:
        part = _part_in_ring(query, chords2, kind.verdict, real)
        if cover is not WHOLE_COVER:
            holes = np.broadcast_to(0.25 * cover.gap * part.area, shape)
            gap = np.einsum(f"cnb,nb->{kept}", areas, holes)
            part = pulls.with_ground(part, cover)
        for area, weight in zip(areas, pulls.column_weights(part)):
            area *= weight
    sensor = real(query.sensor)
    cap = real(query.cap - query.sensor)
    pull_of = gentle_pull if kind.verdict & verdicts.GENTLE else column_pull

    def pulls_from(surface: Surface) -> Array:
        return pull_of(chords2, sensor, _column_heights(surface, chords2.shape, real), cap)

    def total(pull: Array) -> Array:
        return np.asarray(np.einsum(f"cnb,cnb->{kept}", pull, areas))

    covered = np.einsum(f"cnb->{kept}", areas)
    if weights is not None:
        pull = pulls_from(top)
        return Sums(
            total(pull * _column_heights(weights, pull.shape, real)), total(pull), covered, gap
        )
    rock = total(pulls_from(top))
    water = 0.0 if bed is top else total(pulls_from(bed)) - rock
    return Sums(rock, water, covered, gap)
