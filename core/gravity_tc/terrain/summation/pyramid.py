"""The layout of a window of ground and of the pyramid over it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ...common.arrays import Array
from ...common.constants import G_MGAL
from ...geo.lattice import Lattice
from .kernels import Real
from .moments import COVER_FIELDS, DETAIL_FIELDS, SURFACE_FIELDS
from .nodes import BLOCK_LEVELS, BLOCK_SIDE, SCALAR_FIELDS, Query
from .polynomials import CHORD_FIELDS

# The rows of the sums. An engine gives the first four, with the pulls divided by G and density.
# `Ground.weighted` turns them into mGal and m², and adds the last: mGal for each kg/m³ of rock.
ROCK, WATER, AREA, GAP, PER_DENSITY = range(5)
ENGINE_ROWS = 4
WEIGHTED_ROWS = 5

# The columns of `Pyramid.levels`.
FIRST_NODE, LEVEL_ROWS, LEVEL_COLUMNS = range(3)

# Where each group of fields starts among the rows of `Pyramid.nodes`.
DETAIL_FIELD = COVER_FIELDS
TOP_FIELD = DETAIL_FIELD + DETAIL_FIELDS
BED_FIELD = TOP_FIELD + SURFACE_FIELDS

EDGE_NODES = BLOCK_SIDE + 1  # this many at a level's far edges may be padding, or lack neighbours


# What a Ground is for. Only the first counts in the area.
WHOLE_GROUND = "whole"
LAKE = "lake"  # it makes the lakes of another one lighter
ADDED = "added"  # it adds ice, or other densities, to another one
UNSUMMED = "unsummed"


class Densities(NamedTuple):
    """What the bodies of one Ground stand for, in kg/m³."""

    rock: float  # of the body between the top and the station's cap
    water_contrast: float  # what the body between the bed and the top lacks
    role: str = WHOLE_GROUND
    dry: float = 0.0  # more, of both bodies
    per_density: tuple[float, float] = (1.0, 1.0)  # how each changes with the usual density


@dataclass(frozen=True)
class Ground:
    """Heights in a window. NaN is a hole; infinity is a cell that another window holds.

    With `weights` it is dry. Its sum ROCK is then weighted, and WATER is the same sum unweighted.
    """

    top: Array  # of ground or water, float32
    bed: Array  # of the ground; the same object as `top` where there is no water
    sloping: bool
    lattice: Lattice  # of the window
    densities: Densities
    rim: int = 0  # cells all round `lattice` that aren't summed, but give those inside a slope
    weights: Array | None = None  # from -1 to 1, with the top's holes
    level: float | None = None  # where its body ends, if not at the station's cap
    leeway: float = 1.0  # times the errors that the rock alone may have

    def __post_init__(self) -> None:
        # Once numba has compiled a loop for two layouts of an array in a named tuple, it can call
        # the wrong one, and gives wrong sums with no error. So every Ground has the same layout.
        top = np.ascontiguousarray(self.top, dtype=np.float32)
        bed = np.ascontiguousarray(self.bed, dtype=np.float32) if self.wet else top
        object.__setattr__(self, "top", top)
        object.__setattr__(self, "bed", bed)
        if self.weights is not None:
            object.__setattr__(self, "weights", np.ascontiguousarray(self.weights, np.float32))

    @property
    def shape(self) -> tuple[int, int]:
        rows, columns = self.top.shape
        return rows - 2 * self.rim, columns - 2 * self.rim

    @property
    def wet(self) -> bool:
        return self.bed is not self.top

    def of_weights(self) -> Ground:
        """The weights, as if they were heights."""
        weights: Any = self.weights
        return replace(self, top=weights, bed=weights, weights=None)

    def weighted(self, sums: Array | Sequence[Array]) -> Array:
        """An engine's sums in mGal and m², and the row PER_DENSITY."""
        rows = np.zeros((WEIGHTED_ROWS, *np.shape(sums[ROCK])))
        densities = self.densities
        rock = sums[ROCK]
        water = sums[WATER]
        of_rock, of_water = densities.per_density
        rows[ROCK] = G_MGAL * (densities.rock * rock + densities.dry * (rock + water))
        rows[WATER] = G_MGAL * densities.water_contrast * water
        rows[PER_DENSITY] = G_MGAL * (of_rock * rock + of_water * water)
        if densities.role == WHOLE_GROUND:
            rows[AREA] = sums[AREA]
            rows[GAP] = sums[GAP]
        return rows


def summed(grounds: Sequence[Ground]) -> list[Ground]:
    return [ground for ground in grounds if ground.densities.role != UNSUMMED]


@dataclass(frozen=True)
class Pyramid:
    """Level n has a node for each 2ⁿ x 2ⁿ cells. Level 0 is the ground itself.

    Each stored level is padded to whole blocks, with nodes that cover nothing.
    """

    ground: Ground
    levels: Array  # for each level: its first column in `nodes`, its rows and its columns
    nodes: Array  # a row for each field: cover, detail, top, and then the bed or weights if any

    @classmethod
    def empty(cls, ground: Ground) -> Pyramid:
        shape = np.array(ground.shape)
        levels = [(0, *shape)]
        count = 0
        while shape.max() > 1 or len(levels) <= BLOCK_LEVELS:
            shape = (shape + 1) // 2
            padded = shape + -shape % BLOCK_SIDE
            levels.append((count, *padded))
            count += padded.prod()
        fields = BED_FIELD + SURFACE_FIELDS if ground.wet else BED_FIELD
        # Zeros that are never written take no memory, and ground with no holes leaves many.
        return cls(ground, np.array(levels), np.zeros((fields, count), dtype=np.float32))

    def with_weights(self, weights: Pyramid) -> Pyramid:
        """With the top of another in the place of the bed."""
        return replace(self, nodes=np.vstack([self.nodes, weights.nodes[TOP_FIELD:BED_FIELD]]))

    def level(self, number: int) -> Array:
        """As (field, row, column)."""
        first, rows, columns = self.levels[number]
        return self.nodes[:, first : first + rows * columns].reshape(-1, rows, columns)

    def fill_detail(self, level: int, first: int, last: int) -> None:
        """For some rows of a level, once those below are complete. Cells have no roughness."""
        if level <= BLOCK_LEVELS:
            return
        below = self.level(level - BLOCK_LEVELS)[:, BLOCK_SIDE * first : BLOCK_SIDE * last]
        rough = np.abs(below[BED_FIELD - 1])
        if self.ground.wet:
            rough = np.maximum(rough, np.abs(below[-1]))
        greatest = _pooled(np.maximum, rough, BLOCK_LEVELS)
        rough *= rough
        rough *= rough
        usual = np.sqrt(np.sqrt(_pooled(np.add, rough, BLOCK_LEVELS)) / BLOCK_SIDE)
        rows, columns = usual.shape
        if level > BLOCK_LEVELS + 1:
            children = self.level(level - 1)[DETAIL_FIELD + 1, 2 * first :][
                : 2 * rows, : 2 * columns
            ]
            greatest = np.maximum(greatest, _pooled(np.maximum, children, 1))
        target = self.level(level)[DETAIL_FIELD:TOP_FIELD, first : first + rows, :columns]
        target[:] = usual, greatest

    def roots(self, query: Query) -> Array:
        """For each query: level, row and column of the first of 2 x 2 nodes that hold its ring."""
        span = 2 * np.maximum(query.half_rows, query.half_columns)
        level = np.clip(np.ceil(np.log2(span)), 0, len(self.levels) - 1).astype(np.int64)
        row = np.maximum(query.row - query.half_rows, 0).astype(np.int64) >> level
        column = np.maximum(query.column - query.half_columns, 0).astype(np.int64) >> level
        return np.column_stack([level, row, column])


def _pooled(combine: np.ufunc, values: Array, halvings: int) -> Array:
    for _ in range(halvings):
        values = combine(values[::2], values[1::2])
        values = combine(values[:, ::2], values[:, 1::2])
    return values


def unpack_queries(table: Array | Sequence[Real]) -> Query:
    """View a table with one column for each query as a Query of arrays."""
    area_start = SCALAR_FIELDS + CHORD_FIELDS
    chord = tuple(table[SCALAR_FIELDS:area_start])
    area = tuple(table[area_start:])
    return Query._make([*table[:SCALAR_FIELDS], chord, area])


def pack_queries(query: Query) -> Array:
    """A table with one row for each number in a Query, and one column for each query."""
    return np.array(np.broadcast_arrays(*query[:SCALAR_FIELDS], *query.chord, *query.area))
