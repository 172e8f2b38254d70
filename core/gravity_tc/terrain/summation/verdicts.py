"""Whether a block is accurate enough for a station, or must be split. Shared by both engines.

A column of thickness t at distance d pulls about t² / 2d³ for each m². Four columns have a node's
moments up to the second, so its error is the rest of that function's Taylor series. Each factor
here is a derivative times what a moment can differ by; docs/tolerance.md derives them.
"""

from __future__ import annotations

import math

import numpy as np

from ...common.constants import EARTH_RADIUS
from .kernels import TINY, Real, choose
from .moments import variance
from .nodes import BLOCK_SIDE, SMALLEST_BLOCK, Accuracy, Node, Query
from .polynomials import along_chord, chord2_at, chord_row

# A block that is summed has WHOLE, plus a flag for each of the ring's circles that may cut it.
SKIP, SPLIT, PRISM = range(3)
WHOLE = 4
CUT_BY_INNER = 1
CUT_BY_OUTER = 2
CUT = CUT_BY_INNER | CUT_BY_OUTER
GENTLE = 8  # `gentle_pull` is accurate enough for it

# A block's width over its distance. On a wider one the series converges too slowly.
_WIDEST = 1.1
_WIDEST_CUT = 0.8

# Errors that may have one sign all round a station: each factor is a bound.
_FOURTH_ORDER = 1 / 50  # of Gauss's rule
_FOURTH_ORDER_REACH = 0.75  # a slope counts as the height it gains in this much of the distance
_SKEW = 1.5  # peaks or pits
_KURTOSIS = 0.375
_PEAK = 3.0  # in the roughness of the 2 x 2 cells that hold it
_HOLE_TILT = 0.87  # a node with holes has no plane
_HOLE_SHAPE = 0.25  # and only the centroid of its ground is known
_PRISM_DISTORTION = 8.0  # a prism stands on a flat, even grid
_ONE_RANGE = 5 / 64  # of a gentle column
_ONE_RANGE_SPHERE = 2.5
_SIXTH_POWER_SPREAD = 4.0  # the variance counts this much in a height's mean sixth power

# Errors whose sign changes from node to node: each factor is a root mean square.
_CURVATURE = 0.35  # the roughness is put into a twist, whatever its shape
_CURVATURE_REACH = 1 / 3
_ROUGHNESS_PLACE = 0.2  # and is spread evenly, wherever it is
_BLOCK_BEND = 1.3  # distances are taken as quadratic across a block
_CUT_ROUGHNESS = 0.1  # the rough ground may be on either side of a circle
_CUT_SHAPE = 1 / 60  # the circle is taken as straight in a node
_CUT_BEND = 1 / 12  # and is moved by the error of the distances
_CUT_NODES = 4 / math.pi  # along a circle, for each node's width


def is_holed(block: Node) -> Real:
    return (block.cover.share < 1) | (block.cover.gap > 0)


def is_wet(block: Node) -> Real:
    """Rounding can hide a small pond from the mean, so the other moments are compared too."""
    top = block.top
    bed = block.bed
    return (top.mean != bed.mean) | (top.rough != bed.rough) | (top.across != bed.across)


def _relief(query: Query, block: Node, wet: bool) -> tuple[Real, Real]:
    """How far the block's mean is from the station's cap, and the spread about that mean."""
    offset = np.abs(block.top.mean - query.cap)
    spread2 = variance(block.top)
    if wet:
        offset = np.maximum(offset, np.abs(block.bed.mean - query.cap))
        spread2 = np.maximum(spread2, variance(block.bed))
    return offset, np.sqrt(spread2)


def mean_distance2(distance: Real, width: Real) -> Real:
    """Steep functions of distance have about the value at this one as their mean over a block."""
    return np.maximum(distance * distance - 0.5 * width * width, TINY)


def _is_gentle(
    query: Query, accuracy: Accuracy, distance2: Real, offset: Real, spread: Real
) -> Real:
    thickness = np.sqrt(offset * offset + _SIXTH_POWER_SPREAD * spread * spread)
    lever = thickness + 2 * np.abs(query.sensor - query.cap)
    series = lever * (lever / distance2 + _ONE_RANGE_SPHERE / EARTH_RADIUS)
    error = _ONE_RANGE * thickness * (lever + distance2 * (1 / EARTH_RADIUS)) * series * series
    return error <= accuracy.gentle * np.sqrt(distance2)


def _is_accurate(
    query: Query,
    block: Node,
    accuracy: Accuracy,
    distance2: Real,
    holed: Real,
    cut: Real,
    offset: Real,
    spread: Real,
) -> Real:
    width = block.size * query.width
    distance = np.sqrt(distance2)
    nearness = 1 / distance
    rough = block.detail.usual
    peak = _PEAK * block.detail.greatest

    thickness = np.sqrt(offset * offset + spread * spread)
    # The Earth's curvature adds a term in 1/d, whose derivatives are a sixth as large or less.
    drop = distance2 * (0.5 / EARTH_RADIUS)
    lever = thickness + 2 * np.abs(query.sensor - query.cap) + drop * (1 / 6)
    pull = thickness * lever
    scale = distance / (distance2 + lever * lever)  # a tall column's pull grows more slowly
    climb = math.sqrt(12) * spread * distance / width  # of the block's slope, over the distance
    level_angle = width * nearness * (1 / BLOCK_SIDE)  # that a node fills, seen from the station
    angle2 = (width * width + 12 * spread * spread) * (nearness * nearness * (1 / BLOCK_SIDE**2))
    angle = np.sqrt(angle2)

    gain = _FOURTH_ORDER_REACH * climb
    steady = _FOURTH_ORDER * (thickness + gain) * (lever + gain) * angle2 * angle2
    steady += rough * rough * peak * (_SKEW * lever + _KURTOSIS * peak) * nearness * nearness
    from_holes = angle * (_HOLE_TILT * lever * rough + _HOLE_SHAPE * pull * angle)
    steady += choose(holed, from_holes, 0.0)

    bend = width * query.distortion
    if query.turns != 0:
        bend = width * (1 / EARTH_RADIUS) + 2 * np.pi * np.abs(query.turns) * block.size
    from_curvature = _CURVATURE * (lever + _CURVATURE_REACH * climb) * angle
    scatter = rough * angle * (from_curvature + _ROUGHNESS_PLACE * rough)
    scatter += _BLOCK_BEND * bend * pull * level_angle * level_angle * level_angle
    from_cut = _CUT_ROUGHNESS * rough + thickness * level_angle * (_CUT_SHAPE + _CUT_BEND * bend)
    from_cut *= (lever + drop) * level_angle * np.sqrt(_CUT_NODES * level_angle)
    return (
        (steady * scale <= accuracy.steady)
        & (scatter * scale * level_angle <= accuracy.scatter)
        & (choose(cut, from_cut * scale, 0.0) <= accuracy.cut_scatter)
    )


def _prism_error(query: Query, block: Node, distance: Real, wet: bool) -> Real:
    offset, spread = _relief(query, block, wet)
    thickness = offset + spread
    reach = distance + block.size * query.width
    return _PRISM_DISTORTION * query.distortion * reach * reach * thickness / (reach + thickness)


def judge(query: Query, block: Node, accuracy: Accuracy, wet: bool) -> Real:
    """SKIP a block outside the ring, sum it (as columns or as a PRISM each node), or SPLIT it."""
    cover = block.cover
    size = block.size
    across = along_chord(query.turns, block.across)
    distance = np.sqrt(chord2_at(chord_row(query.chord, block.down), across))
    width = size * query.width
    nearest = distance - math.sqrt(0.5) * width
    farthest = distance + math.sqrt(0.5) * width
    # The distance polynomial can't be trusted at the centre of a block larger than the circle.
    measured = size <= np.minimum(query.half_rows, query.half_columns)
    skip = (
        (np.abs(block.down) - 0.5 * size > query.half_rows)
        | (np.abs(block.across) - 0.5 * size > query.half_columns)
        | (measured & ((nearest > query.outer) | (farthest < query.inner)))
        | (cover.share + cover.gap == 0)
        | ((width < SMALLEST_BLOCK) & (nearest < width))
    )
    by_inner = (nearest < query.inner) & (query.inner > 0)
    by_outer = farthest > query.outer
    cut = by_inner | by_outer
    of_cells = size <= BLOCK_SIDE  # each node is then all ground, or none
    holed = is_holed(block) & (size > BLOCK_SIDE)

    offset, spread = _relief(query, block, wet)
    distance2 = mean_distance2(distance, width)
    accurate = _is_accurate(query, block, accuracy, distance2, holed, cut, offset, spread)
    gentle = _is_gentle(query, accuracy, distance2, offset, spread)
    accurate = (cover.share == 0) | (accurate & (size <= BLOCK_SIDE * accuracy.largest))
    # Where a circle crosses a node with holes, its moments can't say which side they are on.
    simple = choose(cut & holed, cover.gap == 1, True)
    is_far = measured & (width < choose(cut, _WIDEST_CUT, _WIDEST) * distance)
    done = (is_far & simple & accurate) | (width < SMALLEST_BLOCK)

    # Each line overrules the ones before it.
    verdict = choose(
        done, WHOLE + CUT_BY_INNER * by_inner + CUT_BY_OUTER * by_outer + GENTLE * gentle, SPLIT
    )
    if accuracy.prism >= 0:
        is_exact = of_cells & (_prism_error(query, block, distance, wet) <= accuracy.prism)
        verdict = choose(choose(cut | is_far, False, is_exact), PRISM, verdict)
    return choose(skip, SKIP, verdict)
