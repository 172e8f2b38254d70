"""Summing a Ground whose cells have weights, from -1 to 1. Shared by both engines.

The weights are a surface like any other, and stand in the place of the bed. So a node's four
columns have the weights' mean, plane and variance. docs/tolerance.md derives what that leaves out.
"""

from __future__ import annotations

import math

import numpy as np

from ...common.constants import EARTH_RADIUS
from .kernels import Real, choose
from .moments import Surface, variance
from .nodes import BLOCK_SIDE, SMALLEST_BLOCK, Accuracy, Node, Query
from .polynomials import along_chord, chord2_at, chord_row
from .verdicts import SPLIT, WHOLE, is_holed, mean_distance2

# Geology follows the relief, so all of these may have one sign. Each factor is a bound.
_ON_CURVATURE = 0.6  # the weights' roughness meets the pull's second derivatives
_ON_ROUGHNESS = 2.0  # and the ground's roughness, once really and once as twists
_TILT = 0.1  # their plane meets its third derivatives
_HOLE_TILT = 0.87  # a node with holes has no plane
_CUT = 0.1  # the heavy part may be on either side of a circle


def with_weights(
    query: Query, block: Node, weights: Surface, accuracy: Accuracy, verdict: Real
) -> Real:
    """The verdict on a block's heights, or SPLIT if its weights vary too much for it."""
    across = along_chord(query.turns, block.across)
    width = block.size * query.width
    centre = np.sqrt(chord2_at(chord_row(query.chord, block.down), across))
    distance2 = mean_distance2(centre, width)
    distance = np.sqrt(distance2)
    angle = width / (distance * BLOCK_SIDE)

    spread = np.sqrt(variance(block.top))
    climb = math.sqrt(12) * spread * distance / width
    thickness = np.abs(block.top.mean - query.cap) + spread + climb * (1 / 3)
    lever = thickness + 2 * np.abs(query.sensor - query.cap) + distance2 * (0.5 / EARTH_RADIUS)
    pull = thickness * lever

    varying = np.sqrt(variance(weights))
    rough = choose(block.size > BLOCK_SIDE, np.abs(weights.rough), 0.0)  # one cell is a plane
    error = rough * (
        _ON_CURVATURE * pull * angle * angle + _ON_ROUGHNESS * lever * block.detail.usual
    )
    error += _TILT * varying * pull * angle * angle * angle
    error += choose(is_holed(block), _HOLE_TILT * rough * pull * angle, 0.0)
    is_cut = verdict % WHOLE > 0
    error += choose(is_cut, _CUT * (rough + varying * angle) * pull * angle, 0.0)
    is_rough = error * distance > accuracy.steady * (distance2 + lever * lever)
    return choose((verdict >= WHOLE) & is_rough & (width >= SMALLEST_BLOCK), SPLIT, verdict)
