"""The continuous ground next to a station, as ring sectors with sloping tops.

Shared by both engines. The DEM is interpolated along rays, and bent to meet the surveyed height.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .kernels import TINY, Real, choose, sector_pull

DISC_CELLS = 4.0
BEND_CELLS = 3.0
RAYS = 32
# In cells. Closer together near the station, where a change of slope matters most.
_STEPS = np.array([0, 1, 2, 4, 6, 8, 12, 16, 20, 24, 28, 32, 37, 42, 48, 56, 64]) / 16
RADII = _STEPS / DISC_CELLS
FADE = np.maximum(1 - _STEPS / BEND_CELLS, 0)
NO_WATER = -1e9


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


def ray_cell(disc: Disc, distance: Real, cosine: Real, sine: Real) -> tuple[Real, Real]:
    """The fractional row and column of a point on a ray."""
    down = distance * sine / disc.length
    return disc.row + down, disc.column + (distance * cosine - down * disc.skew) / disc.width


def _corner(weight: Real, top: Real, bed: Real) -> tuple[Real, Real, Real, Real]:
    known = np.abs(bed) < np.inf
    wet = top > bed
    return (
        choose(known, weight, 0.0),
        choose(known, weight * bed, 0.0),
        choose(wet, weight, 0.0),
        choose(wet, weight * top, 0.0),
    )


def interpolate(down: Real, across: Real, tops: tuple[Real, ...], beds: tuple[Real, ...]) -> Spot:
    """Bilinear between four cell centres, in reading order, leaving holes out."""
    a = _corner((1 - down) * (1 - across), tops[0], beds[0])
    b = _corner((1 - down) * across, tops[1], beds[1])
    c = _corner(down * (1 - across), tops[2], beds[2])
    d = _corner(down * across, tops[3], beds[3])
    own = choose(
        down < 0.5, choose(across < 0.5, beds[0], beds[1]), choose(across < 0.5, beds[2], beds[3])
    )
    wet = a[2] + b[2] + c[2] + d[2]
    return Spot(
        (a[1] + b[1] + c[1] + d[1]) / (a[0] + b[0] + c[0] + d[0] + TINY),
        choose(wet > 0, (a[3] + b[3] + c[3] + d[3]) / (wet + TINY), NO_WATER),
        choose(np.abs(own) < np.inf, 1.0, 0.0),
    )


def bent(disc: Disc, spot: Spot, fade: Real) -> tuple[Real, Real, Real]:
    """Top and bed relative to the sensor, and whether they are known. Water is never bent."""
    bed = spot.bed + disc.bend * fade
    return np.maximum(bed, spot.level) - disc.sensor, bed - disc.sensor, spot.known


def sector_sums(
    disc: Disc,
    near: Real,
    far: Real,
    first: tuple[Real, Real, Real],
    second: tuple[Real, Real, Real],
    wet: bool,
) -> tuple[Real, Real, Real, Real]:
    """As `node_sums`, for each radian, of the part of one step along a ray that is in the ring."""
    start = np.minimum(np.maximum(near, disc.inner), far)
    end = np.maximum(np.minimum(far, disc.outer), start)
    from_near, to_near = (start - near) / (far - near), (end - near) / (far - near)
    top_rise, bed_rise = second[0] - first[0], second[1] - first[1]
    top = (first[0] + top_rise * from_near, first[0] + top_rise * to_near)
    cap = disc.cap - disc.sensor
    counts = (first[2] * second[2] > 0) & (end > start)
    rock = choose(counts, sector_pull(start, end, disc.sensor, top, cap), 0.0)
    water = 0 * rock
    if wet:
        bed = (first[1] + bed_rise * from_near, first[1] + bed_rise * to_near)
        water = choose(counts, sector_pull(start, end, disc.sensor, bed, cap), 0.0) - rock
    area = 0.5 * (end * end - start * start)
    return rock, water, choose(counts, area, 0.0), choose(counts, 0.0, area)
