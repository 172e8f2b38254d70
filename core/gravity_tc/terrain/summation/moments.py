"""What a pyramid node knows of the ground under it, and how four nodes merge into one.

Positions are in node widths from the node's centre. Shared by both engines.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .kernels import TINY, Real, choose

COVER_FIELDS = 4
SURFACE_FIELDS = 4


class Cover(NamedTuple):
    share: Real  # of the node's area that has heights
    across: Real  # the centroid of that part
    down: Real
    gap: Real  # the share that is a hole; the rest belongs to another window


class Surface(NamedTuple):
    """The mean, the covariances with position (as a plane) and the remaining variance of height."""

    mean: Real
    across: Real  # the plane's rise over the node's width
    down: Real
    rough: Real  # standard deviation about the plane, with the sign of the ground's twist


def variance(surface: Surface) -> Real:
    tilt = surface.across * surface.across + surface.down * surface.down
    return surface.rough * surface.rough + tilt * (1 / 12)


def cell_cover(height: Real) -> Cover:
    """NaN marks a hole, and infinity a cell that another window holds."""
    share = choose(np.abs(height) < np.inf, 1.0, 0.0)
    return Cover(share, 0 * share, 0 * share, choose(np.isnan(height), 1.0, 0.0))


def cell_rise(before: Real, height: Real, after: Real) -> Real:
    """A cell's tilt from its neighbours: exact on a plane, and limited to keep cliffs as steps."""
    back, ahead = height - before, after - height
    back = choose(np.abs(back) < np.inf, back, ahead)
    ahead = choose(np.abs(ahead) < np.inf, ahead, back)
    limit = 2 * np.minimum(np.abs(back), np.abs(ahead))
    rise = np.minimum(np.maximum(0.5 * (back + ahead), -limit), limit)
    return choose((back * ahead > 0) & (limit < np.inf), rise, 0.0)


def cell_surface(height: Real, across: Real, down: Real) -> Surface:
    mean = choose(np.abs(height) < np.inf, height, 0.0)
    return Surface(mean, across, down, 0 * mean)


def wet_surfaces(top: Surface, bed: Surface) -> tuple[Surface, Surface]:
    """Level the top of a wet cell, and give a dry one a single surface."""
    wet = top.mean > bed.mean
    return (
        Surface(top.mean, choose(wet, 0.0, top.across), choose(wet, 0.0, top.down), top.rough),
        Surface(
            bed.mean,
            choose(wet, bed.across, top.across),
            choose(wet, bed.down, top.down),
            bed.rough,
        ),
    )


def part_of_cell(cell: Surface, across: Real, down: Real, size: Real) -> Surface:
    mean = cell.mean + cell.across * across + cell.down * down
    return Surface(mean, cell.across * size, cell.down * size, cell.rough)


def merge_covers(a: Cover, b: Cover, c: Cover, d: Cover) -> Cover:
    """Children come in reading order: `a` and `b` above `c` and `d`."""
    total = a.share + b.share + c.share + d.share
    scale = 0.5 / (total + TINY)
    across = a.share * (a.across - 0.5) + b.share * (b.across + 0.5)
    across += c.share * (c.across - 0.5) + d.share * (d.across + 0.5)
    down = a.share * (a.down - 0.5) + b.share * (b.down - 0.5)
    down += c.share * (c.down + 0.5) + d.share * (d.down + 0.5)
    return Cover(0.25 * total, across * scale, down * scale, 0.25 * (a.gap + b.gap + c.gap + d.gap))


def _spread_about(surface: Surface, mean: Real) -> Real:
    step = surface.mean - mean
    return variance(surface) + step * step


def merge_surfaces(
    a: Surface, b: Surface, c: Surface, d: Surface, shares: tuple[Real, Real, Real, Real]
) -> Surface:
    """A node with holes gets no plane: all its variance counts as roughness."""
    total = shares[0] + shares[1] + shares[2] + shares[3]
    scale = 1 / (total + TINY)
    mean = scale * (
        shares[0] * a.mean + shares[1] * b.mean + shares[2] * c.mean + shares[3] * d.mean
    )
    spread = shares[0] * _spread_about(a, mean) + shares[1] * _spread_about(b, mean)
    spread += shares[2] * _spread_about(c, mean) + shares[3] * _spread_about(d, mean)
    whole = choose(total == 4, 1.0, 0.0)
    across = 0.75 * (b.mean + d.mean - a.mean - c.mean)
    across = whole * (across + 0.125 * (a.across + b.across + c.across + d.across))
    down = 0.75 * (c.mean + d.mean - a.mean - b.mean)
    down = whole * (down + 0.125 * (a.down + b.down + c.down + d.down))
    rough = np.sqrt(np.maximum(spread * scale - (across * across + down * down) * (1 / 12), 0.0))
    return Surface(mean, across, down, choose(a.mean + d.mean < b.mean + c.mean, -rough, rough))
