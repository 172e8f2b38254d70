"""The continuous ground next to a station, as ring sectors with sloping tops.

Shared by both engines. The DEM is interpolated along rays, and bent to meet the surveyed height.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .kernels import TINY, Real, Sums, choose, sector_pull
from .moments import Four

# These sizes are empirical. docs/accuracy.md gives the errors that they leave on planes and cones.
DISC_CELLS = 4.0  # the disc's radius
BEND_CELLS = 3.0  # the radius at which the bend has faded out
RAYS = 32
# In cells. Closer together near the station, where a change of slope matters most.
_STEPS = np.array([0, 1, 2, 4, 6, 8, 12, 16, 20, 24, 28, 32, 37, 42, 48, 56, 64]) / 16
RADII = _STEPS / DISC_CELLS  # as shares of the disc's radius
FADE = np.maximum(1 - _STEPS / BEND_CELLS, 0)  # the share of the bend at each of RADII
NO_WATER = -1e9  # a water level below any ground


class Disc(NamedTuple):
    """One ring of the disc round one station."""

    sensor: Real
    cap: Real
    inner: Real  # the ring's radii on the ground
    outer: Real
    radius: Real  # the whole disc's
    bend: Real  # how far the ground is raised at the station
    row: Real
    column: Real
    width: Real  # a column's step is (width, 0) metres, and a row's (skew, length)
    skew: Real
    length: Real


DISC_FIELDS = len(Disc._fields)


class Spot(NamedTuple):
    """The ground at one point."""

    bed: Real
    level: Real  # of the water there or next to it; NO_WATER if there is none
    known: Real  # 1, or 0 in a hole


class RayPoint(NamedTuple):
    """The bent ground at one point. Heights are relative to the sensor."""

    top: Real
    bed: Real
    known: Real


class _Weighted(NamedTuple):
    """Sums for two weighted means: of the known beds, and of the water levels."""

    bed_weight: Real
    bed: Real
    level_weight: Real
    level: Real


def ray_cell(disc: Disc, distance: Real, cosine: Real, sine: Real) -> tuple[Real, Real]:
    """The fractional row and column of a point on a ray."""
    down = sine / disc.length  # for each metre
    across = (cosine - down * disc.skew) / disc.width
    return disc.row + distance * down, disc.column + distance * across


def _add_corner(sums: _Weighted, weight: Real, top: Real, bed: Real) -> _Weighted:
    known = np.abs(bed) < np.inf
    wet = top > bed
    return _Weighted(
        sums.bed_weight + choose(known, weight, 0.0),
        sums.bed + choose(known, weight * bed, 0.0),
        sums.level_weight + choose(wet, weight, 0.0),
        sums.level + choose(wet, weight * top, 0.0),
    )


def on_plain_ground(down: Real, across: Real, beds: Four) -> Spot:
    """As `interpolate`, where there is no hole and no water."""
    upper = beds.upper_left + across * (beds.upper_right - beds.upper_left)
    lower = beds.lower_left + across * (beds.lower_right - beds.lower_left)
    return Spot(upper + down * (lower - upper), NO_WATER, 1.0)


def interpolate(down: Real, across: Real, tops: Four, beds: Four) -> Spot:
    """Bilinear between four cell centres, leaving holes out."""
    sums = _Weighted(0.0, 0.0, 0.0, 0.0)
    sums = _add_corner(sums, (1 - down) * (1 - across), tops.upper_left, beds.upper_left)
    sums = _add_corner(sums, (1 - down) * across, tops.upper_right, beds.upper_right)
    sums = _add_corner(sums, down * (1 - across), tops.lower_left, beds.lower_left)
    sums = _add_corner(sums, down * across, tops.lower_right, beds.lower_right)
    nearest_upper = choose(across < 0.5, beds.upper_left, beds.upper_right)
    nearest_lower = choose(across < 0.5, beds.lower_left, beds.lower_right)
    nearest = choose(down < 0.5, nearest_upper, nearest_lower)
    return Spot(
        sums.bed / (sums.bed_weight + TINY),
        choose(sums.level_weight > 0, sums.level / (sums.level_weight + TINY), NO_WATER),
        choose(np.abs(nearest) < np.inf, 1.0, 0.0),
    )


def bent(disc: Disc, spot: Spot, fade: Real) -> RayPoint:
    """Raise the ground by a share of the disc's bend. Water is never bent."""
    bed = spot.bed + disc.bend * fade
    return RayPoint(np.maximum(bed, spot.level) - disc.sensor, bed - disc.sensor, spot.known)


def sector_sums(
    disc: Disc, near: Real, far: Real, first: RayPoint, second: RayPoint, wet: bool
) -> Sums:
    """The sums, for each radian, of the part of one step along a ray that is in the ring."""
    start = np.minimum(np.maximum(near, disc.inner), far)
    end = np.maximum(np.minimum(far, disc.outer), start)
    start_share = (start - near) / (far - near)
    end_share = (end - near) / (far - near)
    cap = disc.cap - disc.sensor
    counts = (first.known * second.known > 0) & (end > start)

    top_rise = second.top - first.top
    start_top = first.top + top_rise * start_share
    end_top = first.top + top_rise * end_share
    rock = choose(counts, sector_pull(start, end, disc.sensor, start_top, end_top, cap), 0.0)
    water = 0 * rock
    if wet:
        bed_rise = second.bed - first.bed
        start_bed = first.bed + bed_rise * start_share
        end_bed = first.bed + bed_rise * end_share
        from_bed = sector_pull(start, end, disc.sensor, start_bed, end_bed, cap)
        water = choose(counts, from_bed, 0.0) - rock
    area = 0.5 * (end * end - start * start)
    return Sums(rock, water, choose(counts, area, 0.0), choose(counts, 0.0, area))
