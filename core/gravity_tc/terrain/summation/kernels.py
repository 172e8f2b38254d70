"""The pull of simple bodies, written once for NumPy arrays and for numba's scalars.

Each returns a downward pull divided by G and density. Heights are relative to the sensor.
Here and in the other shared formulas, a name that ends in 2 is a square.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ...common.constants import EARTH_RADIUS

Real = Any  # one number in the compiled engine, an array in the NumPy one

TINY = 1e-30  # added to a divisor that may be zero; too small to change any other


class Sums(NamedTuple):
    """What a piece of ground adds to a station's totals."""

    rock: Real  # the pull of the body from the top (of ground or water) to the station's cap
    water: Real  # the pull of the body from the bed to the top
    area: Real  # m² that have heights
    gap: Real  # m² of holes


def choose(condition: Real, if_true: Real, if_false: Real) -> Real:
    """`np.where`; the compiled engine has a scalar version."""
    if isinstance(condition, bool):
        return if_true if condition else if_false
    return np.where(condition, if_true, if_false)


def logarithm(value: Real) -> Real:
    """`np.log`; the compiled engine has its own."""
    return np.log(value)


def atanh_over(square: Real) -> Real:
    """atanh(x) / x from x², by Padé's form. Unlike a logarithm, it vectorises.

    It is good to 10⁻⁹ up to x = 0.2, and to 0.05 % at 0.75.
    """
    above = square * (64 / 225)
    above -= 735 / 225
    above *= square
    above += 945 / 225
    below = square - 1050 / 225
    below *= square
    below += 945 / 225
    above /= below
    return above


def column_pull(chord2: Real, sensor: Real, start: Real, end: Real) -> Real:
    """A thin radial column on the sphere, for each m² of its footprint at sea level.

    `chord2` is the squared sea-level chord to it, and `sensor` the sensor's height above sea level.
    With r the radius and l the range, the pull is ([r³/l] - 2 ∫ r²/l dr) / (r_sensor R²).
    """
    # No two large numbers are subtracted, so single precision serves. Arrays are worked on in
    # place, since a new one costs as much as a product.
    centre = 1 + sensor * (1 / EARTH_RADIUS)  # this and the next two are in Earth radii
    end_radius = centre + end * (1 / EARTH_RADIUS)
    start_radius = start * (1 / EARTH_RADIUS)
    start_radius += centre
    spread = chord2 * centre
    start_range = start_radius * spread
    start_range += start * start
    start_range = np.sqrt(start_range)
    end_range = np.sqrt(end_radius * spread + end * end)
    ranges = start_range + end_range
    product = start_range * end_range
    length = start - end
    scale = length / (product * ranges)

    # ∫ dr/l is 2 atanh(length / ranges), and [r³/l] is end_radius³ [1/l] + [r³] / start_range.
    ratio = scale * product
    ratio *= ratio
    pull = atanh_over(ratio)
    pull *= product
    ranges *= end_range
    length *= length
    length *= 0.25 / EARTH_RADIUS**2
    length += 0.75
    ranges *= length
    pull -= ranges
    pull *= start_radius
    pull *= 4 / (end_radius * end_radius)
    pull += spread
    pull *= 1 / EARTH_RADIUS
    pull += start + end
    pull *= scale
    pull *= end_radius * end_radius * end_radius / centre
    return pull


def gentle_pull(chord2: Real, sensor: Real, start: Real, end: Real) -> Real:
    """As `column_pull` at half the cost, for a column whose ends are seen at low angles.

    The whole column is taken to be at one range: the root mean square of its ends'.
    """
    shrink = 1 / (1 + sensor * (1 / EARTH_RADIUS))  # a height, to match a chord at sea level
    range2 = start * start
    range2 *= 0.5 * shrink * shrink
    range2 += chord2
    range2 += 0.5 * shrink * shrink * end * end

    # Its mean depth under the sensor's horizon, times its widening with height, to first order.
    growth = shrink * (0.375 / EARTH_RADIUS**2)
    drop = start * growth
    drop += 0.5 / EARTH_RADIUS + end * growth
    drop *= chord2
    bend = shrink * shrink * (1 / (24 * EARTH_RADIUS))
    height = start * bend
    height += 0.5 * shrink + 10 * bend * end
    height *= start
    height += (0.5 * shrink + bend * end) * end
    drop -= height

    drop *= end - start
    range2 *= np.sqrt(range2)
    drop /= range2
    return drop


def edge_potential(x: Real, y: Real, step_x: Real, step_y: Real, height: Real) -> Real:
    """∬ dA/range over the level triangle between the sensor's plumb line and one edge."""
    length = np.sqrt(step_x * step_x + step_y * step_y)
    offset = (x * step_y - y * step_x) / length
    start = (x * step_x + y * step_y) / length
    end = start + length
    depth = np.abs(height)
    # TINY gives the right limit, zero, on an edge or a corner.
    nearest2 = offset * offset + depth * depth + TINY
    nearest = np.sqrt(nearest2)
    start_base = nearest2 + depth * np.sqrt(nearest2 + start * start)
    end_base = nearest2 + depth * np.sqrt(nearest2 + end * end)
    angle = np.arctan2(
        offset * (end * start_base - start * end_base),
        start_base * end_base + offset * offset * start * end,
    )
    return offset * (np.arcsinh(end / nearest) - np.arcsinh(start / nearest)) - depth * angle


def face_potential(x: Real, y: Real, width: Real, skew: Real, length: Real, height: Real) -> Real:
    """∬ dA/range over a level parallelogram with a corner at (x, y).

    Its sides are (width, 0) and (skew, length). The top face's value less the bottom face's is the
    pull of Nagy's prism; taken edge by edge, it also holds for a sheared cell.
    """
    return (
        edge_potential(x, y, width, 0.0, height)
        + edge_potential(x + width, y, skew, length, height)
        - edge_potential(x + skew, y + length, width, 0.0, height)
        - edge_potential(x, y, skew, length, height)
    )


def cone_potential(near: Real, far: Real, near_height: Real, far_height: Real) -> Real:
    """∬ dA/range, for each radian, over a ring whose height is linear in radius. Exact."""
    run = far - near
    rise = far_height - near_height
    length2 = run * run + rise * rise + TINY
    length = np.sqrt(length2)
    near_range = np.sqrt(near * near + near_height * near_height)
    far_range = np.sqrt(far * far + far_height * far_height)
    ranges = near_range + far_range
    # The guard acts only on a line through the sensor, where the factor before the log is zero.
    log = logarithm((ranges + length) / np.maximum(ranges - length, TINY))
    miss = near_height * run - near * rise
    return run * (run * (far_range - near_range) - miss * rise * log / length) / length2


def sector_pull(
    near: Real, far: Real, sensor: Real, near_height: Real, far_height: Real, cap: Real
) -> Real:
    """A ring sector from a sloping surface to the level `cap`, on the sphere, for each radian.

    The flat-Earth body is exact; the sphere's small difference from it is taken at the middle.
    """
    lift = 1 + sensor * (1 / EARTH_RADIUS)  # verticals spread with height
    inner = near * lift
    outer = far * lift
    cap2 = cap * cap
    level = np.sqrt(outer * outer + cap2) - np.sqrt(inner * inner + cap2)
    flat = level - cone_potential(inner, outer, near_height, far_height)

    middle = 0.5 * (near + far)
    height = 0.5 * (near_height + far_height)
    middle2 = middle * middle
    angle2 = middle2 * (1 / EARTH_RADIUS**2)
    # The first terms of the series for the chord of an arc, and for a circle's length on a sphere.
    curved = column_pull(middle2 * (1 - angle2 / 12), sensor, height, cap) * (1 - angle2 / 6)
    lifted2 = middle2 * lift * lift
    straight = 1 / np.sqrt(lifted2 + cap2) - 1 / np.sqrt(lifted2 + height * height)
    return flat + (curved - straight * lift * lift) * middle * (far - near)
