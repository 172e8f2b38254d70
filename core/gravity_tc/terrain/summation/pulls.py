"""What one pyramid node pulls. Shared by both engines.

A node is summed as four radial columns at its Gauss points, with heights that reproduce its mean,
covariances and variance. The columns are written out, since numba vectorises across nodes only.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...common.constants import EARTH_RADIUS
from .kernels import TINY, Real, Sums, choose, column_pull, face_potential
from .moments import Four, Surface, sum_of_four, weighted_sum
from .nodes import Node, Query
from .polynomials import along_chord, area_at, area_row, cell_sides, chord2_at, chord_row

GAUSS = 1 / math.sqrt(12)  # from a node's centre to its Gauss points, in node widths
_LEAST_SLANT = 1e-3  # a circle that runs along the grid is turned this much, to divide safely


class Part(NamedTuple):
    """A part of the unit square: its area, and its first moments about the square's centre."""

    area: Real
    across: Real
    down: Real


def gauss_points(query: Query, node: Node) -> tuple[Four, Four]:
    """Squared chords to the node's four columns, and the node's area as seen at each."""
    cover = node.cover
    step = GAUSS * node.size * np.sqrt(choose(cover.share > 0, cover.share, 1.0))
    across = node.across + node.size * cover.across
    down = node.down + node.size * cover.down
    left = along_chord(query.turns, across - step)
    right = along_chord(query.turns, across + step)

    upper = chord_row(query.chord, down - step)
    lower = chord_row(query.chord, down + step)
    chords2 = Four(
        chord2_at(upper, left),
        chord2_at(upper, right),
        chord2_at(lower, left),
        chord2_at(lower, right),
    )
    upper_area = area_row(query.area, down - step)
    lower_area = area_row(query.area, down + step)
    cells = node.size * node.size
    areas = Four(
        cells * area_at(upper_area, left),
        cells * area_at(upper_area, right),
        cells * area_at(lower_area, left),
        cells * area_at(lower_area, right),
    )
    return chords2, areas


def clipped_square(limit: Real, slope_x: Real, slope_y: Real) -> Part:
    """The part of the centred unit square where slope_x x + slope_y y < limit; slopes are > 0.

    It is the triangle at the lowest corner, less the two triangles that stick out of the square.
    """
    reach = np.minimum(np.maximum(limit + 0.5 * (slope_x + slope_y), 0.0), slope_x + slope_y)
    past_x = np.maximum(reach - slope_x, 0.0)
    past_y = np.maximum(reach - slope_y, 0.0)
    scale = 0.5 / (slope_x * slope_y)
    whole = reach * reach * scale
    over_x = past_x * past_x * scale
    over_y = past_y * past_y * scale
    moment = (whole * reach - over_x * past_x - over_y * past_y) * (2 / 3) * scale
    return Part(
        whole - over_x - over_y,
        moment * slope_y - 0.5 * (whole + over_x - over_y),
        moment * slope_x - 0.5 * (whole - over_x + over_y),
    )


def ring_weights(query: Query, chords2: Four) -> Four:
    """Weights for the four columns that give the area and centroid of the part in the ring."""
    upper_left = np.sqrt(chords2.upper_left)
    upper_right = np.sqrt(chords2.upper_right)
    lower_left = np.sqrt(chords2.lower_left)
    lower_right = np.sqrt(chords2.lower_right)
    # The distance is taken as linear over the node.
    middle = 0.25 * (upper_left + upper_right + lower_left + lower_right)
    across = (upper_right + lower_right - upper_left - lower_left) * (0.25 / GAUSS)
    down = (lower_left + lower_right - upper_left - upper_right) * (0.25 / GAUSS)
    least = _LEAST_SLANT * (np.abs(across) + np.abs(down)) + TINY
    slope_across = np.maximum(np.abs(across), least)
    slope_down = np.maximum(np.abs(down), least)

    outer = clipped_square(query.outer - middle, slope_across, slope_down)
    inner = clipped_square(query.inner - middle, slope_across, slope_down)
    even = 0.25 * (outer.area - inner.area)
    right = (outer.across - inner.across) * choose(across < 0, -3 * GAUSS, 3 * GAUSS)
    lower = (outer.down - inner.down) * choose(down < 0, -3 * GAUSS, 3 * GAUSS)
    return Four(
        even - right - lower, even + right - lower, even - right + lower, even + right + lower
    )


def _column_heights(surface: Surface, sensor: Real) -> Four:
    """The plane's heights at the Gauss points, twisted so that they also have the roughness."""
    mean = surface.mean - sensor
    to_lower_right = GAUSS * (surface.across + surface.down)
    to_upper_right = GAUSS * (surface.across - surface.down)
    high = mean + surface.rough
    low = mean - surface.rough
    return Four(
        high - to_lower_right, low + to_upper_right, low - to_upper_right, high + to_lower_right
    )


def _four_columns(chords2: Four, areas: Four, sensor: Real, start: Four, end: Four) -> Real:
    pulls = Four(
        column_pull(chords2.upper_left, sensor, start.upper_left, end.upper_left),
        column_pull(chords2.upper_right, sensor, start.upper_right, end.upper_right),
        column_pull(chords2.lower_left, sensor, start.lower_left, end.lower_left),
        column_pull(chords2.lower_right, sensor, start.lower_right, end.lower_right),
    )
    return weighted_sum(areas, pulls)


def node_sums(
    query: Query, node: Node, chords2: Four, areas: Four, weights: Four, wet: bool
) -> Sums:
    """A node's sums, from its `gauss_points` and `ring_weights`."""
    footprints = Four(
        areas.upper_left * weights.upper_left,
        areas.upper_right * weights.upper_right,
        areas.lower_left * weights.lower_left,
        areas.lower_right * weights.lower_right,
    )
    cap = query.cap - query.sensor
    top = _column_heights(node.top, query.sensor)
    rock = _four_columns(chords2, footprints, query.sensor, top, Four(cap, cap, cap, cap))
    water = 0 * rock
    if wet:
        bed = _column_heights(node.bed, query.sensor)
        water = _four_columns(chords2, footprints, query.sensor, bed, top)
    area = sum_of_four(footprints)
    share = node.cover.share
    return Sums(share * rock, share * water, share * area, node.cover.gap * area)


def prism_sums(query: Query, node: Node, wet: bool) -> Sums:
    """A node's sums, from exact flat-topped prisms."""
    cell_width, cell_skew, cell_length = cell_sides(query.chord)
    area = node.cover.share * cell_width * cell_length * node.size * node.size
    lift = 1 + query.sensor * (1 / EARTH_RADIUS)  # verticals spread with height
    left = along_chord(query.turns, node.across - 0.5 * node.size)
    upper = node.down - 0.5 * node.size
    x = lift * (left * cell_width + upper * cell_skew)
    y = lift * upper * cell_length
    width = cell_width * lift * node.size
    skew = cell_skew * lift * node.size
    length = cell_length * lift * node.size

    cap = face_potential(x, y, width, skew, length, query.cap - query.sensor)
    top = face_potential(x, y, width, skew, length, node.top.mean - query.sensor)
    bed = top
    if wet:
        bed = face_potential(x, y, width, skew, length, node.bed.mean - query.sensor)
    return Sums(cap - top, top - bed, area, 0 * top)
