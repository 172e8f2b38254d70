"""The records of a walk through a pyramid. Shared by both engines.

A walk judges blocks. A block is a node that is summed as its 4 x 4 grandchildren, each of which is
four columns. So one verdict and one set of distances serve 64 columns.
"""

from __future__ import annotations

from typing import NamedTuple

from .kernels import Real
from .moments import Cover, Detail, Surface
from .polynomials import Coefficients

BLOCK_LEVELS = 2  # from a block down to its nodes
BLOCK_SIDE = 2**BLOCK_LEVELS  # in nodes
BLOCK_NODES = BLOCK_SIDE**2
BLOCK_COLUMNS = 4 * BLOCK_NODES

SMALLEST_BLOCK = 1e-5  # m; its whole pull is under 0.001 µGal
DEEPEST_LEVEL = -40  # a cell of 10,000 km, halved this often, is below SMALLEST_BLOCK


class Query(NamedTuple):
    """One ring round one station, on one window."""

    sensor: Real  # height above sea level
    cap: Real  # height of the ground that the station stands on
    inner: Real  # the ring's radii, as chords
    outer: Real
    row: Real  # the station's place in the window
    column: Real
    half_rows: Real  # the outer circle lies within these
    half_columns: Real
    width: Real  # the most that a cell's diagonal / √2 measures on the ground, m
    turns: Real  # of longitude in one column; 0 on a projected grid
    distortion: Real  # how fast the ground departs from a flat, even grid, 1/m
    chord: Coefficients  # squared chord, m², as a polynomial in columns and rows
    area: Coefficients  # a cell's ground area, m², likewise


SCALAR_FIELDS = Query._fields.index("chord")


class Node(NamedTuple):
    across: Real  # its centre, in cells from the station
    down: Real
    size: Real  # in cells; below 1 for a part of a cell
    cover: Cover
    top: Surface  # of ground or water
    bed: Surface  # of the ground
    detail: Detail


class Accuracy(NamedTuple):
    """The errors that are allowed, divided by G and density, so in metres. See `budget`."""

    steady: float  # for each unit of area / distance²
    scatter: float  # the standard deviation from one such unit
    cut_scatter: float  # the standard deviation from one radian of a circle
    gentle: float  # for each unit, from taking a column to be at one range
    prism: float  # for each unit; negative where cells aren't flat-topped
    fit: float  # the misfit of a polynomial through neighbours' sums
    largest: float  # size of a block's nodes, in cells
    single_precision: bool  # whether that is enough
