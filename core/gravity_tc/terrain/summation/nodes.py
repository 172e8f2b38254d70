"""Whether one pyramid node is accurate enough for a station, and what it pulls.

Shared by both engines. A node is summed as four radial columns at its Gauss points, with heights
that reproduce its mean, covariances and variance.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...common.constants import EARTH_RADIUS
from .kernels import TINY, Real, choose, column_pull, face_potential
from .moments import Cover, Surface, variance

SKIP, SPLIT, PRISM, WHOLE, CUT = range(5)

GAUSS = 1 / math.sqrt(12)
CHORD_TERMS = [(i, j) for i in range(6) for j in range(6 - i) if i + j >= 2]
AREA_TERMS = [(i, j) for i in range(4) for j in range(4 - i)]
SMALLEST_NODE = 1e-5  # m; its whole pull is under 0.001 µGal
DEEPEST_LEVEL = -40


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
    chord: tuple[Real, ...]  # squared chord, m², as a polynomial in columns and rows
    area: tuple[Real, ...]  # a cell's ground area, m², likewise


SCALAR_FIELDS = len(Query._fields) - 2
CHORD_FIELDS = len(CHORD_TERMS)
AREA_FIELDS = len(AREA_TERMS)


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


def _warped(turns: Real, across: Real) -> Real:
    """Columns as a chord of the parallel, which makes the distance polynomial hold to the poles."""
    if turns == 0:
        return across
    lap = turns * across
    laps = np.rint(lap)
    square = (np.pi * (lap - laps)) ** 2
    sinc = 1 / 362880 - square * (1 / 39916800)
    sinc = 1 + square * (square * (1 / 120 + square * (square * sinc - 1 / 5040)) - 1 / 6)
    return (across - laps / turns) * sinc


def _chord_row(c: tuple[Real, ...], q: Real) -> tuple[Real, Real, Real, Real, Real, Real]:
    return (
        q * q * (c[0] + q * (c[1] + q * (c[2] + q * c[3]))),
        q * (c[4] + q * (c[5] + q * (c[6] + q * c[7]))),
        c[8] + q * (c[9] + q * (c[10] + q * c[11])),
        c[12] + q * (c[13] + q * c[14]),
        c[15] + q * c[16],
        c[17],
    )


def _chord2(row: tuple[Real, Real, Real, Real, Real, Real], p: Real) -> Real:
    value = row[0] + p * (row[1] + p * (row[2] + p * (row[3] + p * (row[4] + p * row[5]))))
    return np.maximum(value, TINY)


def _area_row(c: tuple[Real, ...], q: Real) -> tuple[Real, Real, Real, Real]:
    return (
        c[0] + q * (c[1] + q * (c[2] + q * c[3])),
        c[4] + q * (c[5] + q * c[6]),
        c[7] + q * c[8],
        c[9],
    )


def _area(row: tuple[Real, Real, Real, Real], p: Real) -> Real:
    # A row of cells centred on a pole reaches past it, where there is no ground.
    return np.maximum(row[0] + p * (row[1] + p * (row[2] + p * row[3])), 0.0)


def _errors(
    query: Query, surface: Surface, distance: Real, width: Real, holed: Real, cut: Real
) -> tuple[Real, Real]:
    """The size of the terms that the node's four columns leave out, and of those a prism does."""
    spread2 = variance(surface)
    spread, rough = np.sqrt(spread2), np.abs(surface.rough)
    thickness = np.abs(surface.mean - query.cap) + spread
    distance2 = distance * distance
    lever = thickness + 2 * np.abs(query.sensor - query.cap) + distance2 * (1 / EARTH_RADIUS)
    nearness = 1 / distance
    across = width * nearness
    angle2 = (width * width + 12 * spread2) * nearness * nearness
    angle = np.sqrt(angle2)
    error = (
        rough * angle * (0.4 * lever * angle + 0.8 * spread)
        + 0.15 * spread * angle2 * (spread + lever * angle)
        + 0.12 * thickness * lever * angle2 * angle2
        + holed * lever * angle * (spread + 0.3 * thickness * angle)
        + cut * lever * across * (0.3 * rough + 0.02 * thickness * angle)
    )
    reach = distance + width
    flatness = 12 * query.distortion * reach * reach * thickness / (reach + thickness)
    return error * distance / (distance2 + lever * lever), flatness


def judge(query: Query, node: Node, accuracy: Accuracy, wet: bool) -> Real:
    """SKIP a node outside the ring, sum it (WHOLE, CUT by a circle, or as a PRISM), or SPLIT it."""
    cover, size = node.cover, node.size
    distance = np.sqrt(
        _chord2(_chord_row(query.chord, node.down), _warped(query.turns, node.across))
    )
    width = size * query.width
    nearest, farthest = distance - math.sqrt(0.5) * width, distance + math.sqrt(0.5) * width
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
    error, flatness = _errors(query, node.top, distance, width, holed, cut)
    if wet:
        bed_error, bed_flatness = _errors(query, node.bed, distance, width, holed, cut)
        error, flatness = np.maximum(error, bed_error), np.maximum(flatness, bed_flatness)
    accurate = empty | ((error <= accuracy.allowance) & (size <= accuracy.largest))
    # Where a circle crosses a node with holes, its moments can't say which side they are on.
    simple = choose(
        cut,
        (width < 0.2 * distance) & choose(holed, cover.gap == 1, True),
        width < 0.5 * distance,
    )
    exact = choose(cut | empty, False, (size <= 1) & (flatness <= accuracy.allowance))
    prism = exact & accuracy.prisms & (width > 0.25 * distance)
    done = (measured & simple & accurate) | (width < SMALLEST_NODE)
    return choose(skip, SKIP, choose(prism, PRISM, choose(done, choose(cut, CUT, WHOLE), SPLIT)))


def gauss_points(query: Query, node: Node) -> tuple[tuple[Real, ...], tuple[Real, ...]]:
    """Squared chords to the node's four columns, and the node's area as seen at each."""
    cover = node.cover
    step = GAUSS * node.size * np.sqrt(choose(cover.share > 0, cover.share, 1.0))
    across, down = node.across + node.size * cover.across, node.down + node.size * cover.down
    left, right = _warped(query.turns, across - step), _warped(query.turns, across + step)
    upper, lower = _chord_row(query.chord, down - step), _chord_row(query.chord, down + step)
    upper_area, lower_area = _area_row(query.area, down - step), _area_row(query.area, down + step)
    cells = node.size * node.size
    return (
        (_chord2(upper, left), _chord2(upper, right), _chord2(lower, left), _chord2(lower, right)),
        (
            cells * _area(upper_area, left),
            cells * _area(upper_area, right),
            cells * _area(lower_area, left),
            cells * _area(lower_area, right),
        ),
    )


def _clipped_square(limit: Real, a: Real, b: Real) -> tuple[Real, Real, Real]:
    """Area and first moments of the part of the centred unit square where a x + b y < limit."""
    first = np.minimum(np.maximum(limit + 0.5 * (a + b), 0.0), a + b)
    past_x, past_y = np.maximum(first - a, 0.0), np.maximum(first - b, 0.0)
    scale = 0.5 / (a * b)
    whole, over_x, over_y = first * first * scale, past_x * past_x * scale, past_y * past_y * scale
    inner = (whole * first - over_x * past_x - over_y * past_y) * (2 / 3) * scale
    return (
        whole - over_x - over_y,
        inner * b - 0.5 * (whole + over_x - over_y),
        inner * a - 0.5 * (whole - over_x + over_y),
    )


def ring_weights(query: Query, chords2: tuple[Real, ...]) -> tuple[Real, Real, Real, Real]:
    """Weights for the four columns that give the area and centroid of the part in the ring."""
    a, b, c, d = np.sqrt(chords2[0]), np.sqrt(chords2[1]), np.sqrt(chords2[2]), np.sqrt(chords2[3])
    middle = 0.25 * (a + b + c + d)
    across, down = (b + d - a - c) * (0.25 / GAUSS), (c + d - a - b) * (0.25 / GAUSS)
    least = 1e-3 * (np.abs(across) + np.abs(down)) + TINY
    steep_across, steep_down = np.maximum(np.abs(across), least), np.maximum(np.abs(down), least)
    outer = _clipped_square(query.outer - middle, steep_across, steep_down)
    inner = _clipped_square(query.inner - middle, steep_across, steep_down)
    even = 0.25 * (outer[0] - inner[0])
    right = (outer[1] - inner[1]) * choose(across < 0, -3 * GAUSS, 3 * GAUSS)
    lower = (outer[2] - inner[2]) * choose(down < 0, -3 * GAUSS, 3 * GAUSS)
    return even - right - lower, even + right - lower, even - right + lower, even + right + lower


def _column_heights(surface: Surface, sensor: Real) -> tuple[Real, Real, Real, Real]:
    mean = surface.mean - sensor
    falling, rising = (
        GAUSS * (surface.across + surface.down),
        GAUSS * (surface.across - surface.down),
    )
    high, low = mean + surface.rough, mean - surface.rough
    return high - falling, low + rising, low - rising, high + falling


def _four_columns(
    chords2: tuple[Real, ...],
    areas: tuple[Real, ...],
    sensor: Real,
    start: tuple[Real, ...],
    end: tuple[Real, ...],
) -> Real:
    return (
        areas[0] * column_pull(chords2[0], sensor, start[0], end[0])
        + areas[1] * column_pull(chords2[1], sensor, start[1], end[1])
        + areas[2] * column_pull(chords2[2], sensor, start[2], end[2])
        + areas[3] * column_pull(chords2[3], sensor, start[3], end[3])
    )


def node_sums(
    query: Query,
    node: Node,
    chords2: tuple[Real, ...],
    areas: tuple[Real, ...],
    weights: tuple[Real, ...],
    wet: bool,
) -> tuple[Real, Real, Real, Real]:
    """The pull of rock from top to cap, and from bed to top; the area; the holes' area."""
    shares = (
        areas[0] * weights[0],
        areas[1] * weights[1],
        areas[2] * weights[2],
        areas[3] * weights[3],
    )
    cap = query.cap - query.sensor
    top = _column_heights(node.top, query.sensor)
    rock = _four_columns(chords2, shares, query.sensor, top, (cap, cap, cap, cap))
    water = 0 * rock
    if wet:
        bed = _column_heights(node.bed, query.sensor)
        water = _four_columns(chords2, shares, query.sensor, bed, top)
    area = shares[0] + shares[1] + shares[2] + shares[3]
    share = node.cover.share
    return share * rock, share * water, share * area, node.cover.gap * area


def cell_sides(chord: tuple[Real, ...]) -> tuple[Real, Real, Real]:
    """At the station, a column's step is (width, 0) metres and a row's is (skew, length)."""
    width = np.sqrt(chord[8])
    skew = 0.5 * chord[4] / width
    return width, skew, np.sqrt(chord[0] - skew * skew)


def prism_sums(query: Query, node: Node, wet: bool) -> tuple[Real, Real, Real, Real]:
    """As `node_sums`, from exact flat-topped prisms."""
    width, skew, length = cell_sides(query.chord)
    area = node.cover.share * width * length * node.size * node.size
    lift = 1 + query.sensor * (1 / EARTH_RADIUS)  # verticals spread with height
    width, skew, length = width * lift, skew * lift, length * lift
    left, upper = node.across - 0.5 * node.size, node.down - 0.5 * node.size
    left = _warped(query.turns, left)
    x, y = left * width + upper * skew, upper * length
    width, skew, length = width * node.size, skew * node.size, length * node.size
    cap = face_potential(x, y, width, skew, length, query.cap - query.sensor)
    top = face_potential(x, y, width, skew, length, node.top.mean - query.sensor)
    bed = top
    if wet:
        bed = face_potential(x, y, width, skew, length, node.bed.mean - query.sensor)
    return cap - top, top - bed, area, 0 * top
