"""Whether one pyramid node is accurate enough for a station, or must be split.

Shared by both engines. `pulls` sums the nodes that pass.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...common.constants import EARTH_RADIUS
from .kernels import Real, choose
from .moments import Cover, Surface, variance
from .polynomials import Coefficients, along_chord, chord2_at, chord_row

# What `judge` says of a node. The last two are summed as four columns.
SKIP, SPLIT, PRISM, WHOLE, CUT = range(5)

SMALLEST_NODE = 1e-5  # m; its whole pull is under 0.001 µGal
DEEPEST_LEVEL = -40  # a cell of 10,000 km, halved this often, is below SMALLEST_NODE

# The weights of the terms in a node's error. Each term has the form of something that the four
# columns leave out. The weights themselves are empirical: they are not derived, and not published.
# They hold together with `_SHARES` in running/rings.py. The evidence for them is
# tests/terrain/test_tolerance.py, which compares with the sum over every cell on simulated ground.
_ROUGHNESS_PLACE = 0.4  # the moments don't say where in the node the rough ground is
_ROUGHNESS_SKEW = 0.8  # nor whether it is peaks or pits
_RELIEF = 0.15  # the higher moments of all the relief, its slope included
_LEVEL_GROUND = 0.12  # four points are not exact even on level ground: a fourth-order term
_HOLE_RELIEF = 1.0  # a node with holes has no plane
_HOLE_SHAPE = 0.3  # and only the centroid of its ground is known
_CUT_ROUGHNESS = 0.3  # the rough ground may be on either side of a circle
_CUT_SHAPE = 0.02  # the circle is taken as a straight line
_PRISM_DISTORTION = 12  # a prism stands on a flat, even grid

# A node's width over its distance. These are empirical too.
_WIDEST_WHOLE = 0.5  # the error terms are those of a series, and fail on a wider node
_WIDEST_CUT = 0.2
_NARROWEST_PRISM = 0.25  # columns are quicker for a narrower cell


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


class Accuracy(NamedTuple):
    allowance: float  # the error that a node may have, / (G density area / distance²), m
    largest: float  # node size that may be summed whole
    prisms: bool  # cells are flat-topped


def _errors(
    query: Query, surface: Surface, distance: Real, width: Real, holed: Real, cut: Real
) -> tuple[Real, Real]:
    """A node's error as four columns, and as a prism, in the unit of `Accuracy.allowance`."""
    spread2 = variance(surface)
    spread = np.sqrt(spread2)
    rough = np.abs(surface.rough)
    thickness = np.abs(surface.mean - query.cap) + spread
    distance2 = distance * distance
    # How far the node's rock can be above or below the sensor's horizon.
    lever = thickness + 2 * np.abs(query.sensor - query.cap) + distance2 * (1 / EARTH_RADIUS)
    nearness = 1 / distance
    # The angle that the node fills, seen from the station. A slope's rise² is 12 variances.
    angle2 = (width * width + 12 * spread2) * nearness * nearness
    angle = np.sqrt(angle2)

    error = rough * angle * (_ROUGHNESS_PLACE * lever * angle + _ROUGHNESS_SKEW * spread)
    error += _RELIEF * spread * angle2 * (spread + lever * angle)
    error += _LEVEL_GROUND * thickness * lever * angle2 * angle2
    from_holes = lever * angle * (_HOLE_RELIEF * spread + _HOLE_SHAPE * thickness * angle)
    error += choose(holed, from_holes, 0.0)
    from_cut = lever * width * nearness * (_CUT_ROUGHNESS * rough + _CUT_SHAPE * thickness * angle)
    error += choose(cut, from_cut, 0.0)
    error *= distance / (distance2 + lever * lever)

    reach = distance + width
    prism_error = _PRISM_DISTORTION * query.distortion * reach * reach
    prism_error *= thickness / (reach + thickness)
    return error, prism_error


def judge(query: Query, node: Node, accuracy: Accuracy, wet: bool) -> Real:
    """SKIP a node outside the ring, sum it (WHOLE, CUT by a circle, or as a PRISM), or SPLIT it."""
    cover = node.cover
    size = node.size
    across = along_chord(query.turns, node.across)
    distance = np.sqrt(chord2_at(chord_row(query.chord, node.down), across))
    width = size * query.width
    nearest = distance - math.sqrt(0.5) * width
    farthest = distance + math.sqrt(0.5) * width
    # The distance polynomial can't be trusted at the centre of a node larger than the circle.
    measured = size <= np.minimum(query.half_rows, query.half_columns)
    skip = (
        (np.abs(node.down) - 0.5 * size > query.half_rows)
        | (np.abs(node.across) - 0.5 * size > query.half_columns)
        | (measured & ((nearest > query.outer) | (farthest < query.inner)))
        | (cover.share + cover.gap == 0)
        | ((width < SMALLEST_NODE) & (nearest < width))
    )
    cut = (farthest > query.outer) | ((nearest < query.inner) & (query.inner > 0))
    empty = cover.share == 0
    holed = (cover.share < 1) | (cover.gap > 0)

    error, prism_error = _errors(query, node.top, distance, width, holed, cut)
    if wet:
        bed_error, bed_prism_error = _errors(query, node.bed, distance, width, holed, cut)
        error = np.maximum(error, bed_error)
        prism_error = np.maximum(prism_error, bed_prism_error)
    accurate = empty | ((error <= accuracy.allowance) & (size <= accuracy.largest))

    # Where a circle crosses a node with holes, its moments can't say which side they are on.
    may_be_cut = (width < _WIDEST_CUT * distance) & choose(holed, cover.gap == 1, True)
    simple = choose(cut, may_be_cut, width < _WIDEST_WHOLE * distance)
    done = (measured & simple & accurate) | (width < SMALLEST_NODE)
    prism_is_exact = choose(cut | empty, False, (size <= 1) & (prism_error <= accuracy.allowance))
    prism = prism_is_exact & accuracy.prisms & (width > _NARROWEST_PRISM * distance)

    # Each line overrules the ones before it.
    verdict = choose(cut, CUT, WHOLE)
    verdict = choose(done, verdict, SPLIT)
    verdict = choose(prism, PRISM, verdict)
    return choose(skip, SKIP, verdict)
