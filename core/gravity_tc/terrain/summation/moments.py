"""What a pyramid node knows of the ground under it, and how four nodes merge into one.

Positions are in node widths from the node's centre. Shared by both engines.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .kernels import TINY, Real, choose


class Four(NamedTuple):
    """One value for each of 2 x 2 places."""

    upper_left: Real
    upper_right: Real
    lower_left: Real
    lower_right: Real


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
    rough: Real  # standard deviation about the plane, with the sign of a twist that has it


class Detail(NamedTuple):
    """The roughness of a node's 16 grandchildren, which says how well they stand for it."""

    usual: Real  # the fourth root of the mean fourth power, so that one rough node shows
    greatest: Real  # of them and of all the nodes below them


class Moments(NamedTuple):
    cover: Cover
    top: Surface  # of ground or water
    bed: Surface  # of the ground


COVER_FIELDS = len(Cover._fields)
SURFACE_FIELDS = len(Surface._fields)
DETAIL_FIELDS = len(Detail._fields)


def sum_of_four(values: Four) -> Real:
    return values.upper_left + values.upper_right + values.lower_left + values.lower_right


def weighted_sum(weights: Four, values: Four) -> Real:
    return (
        weights.upper_left * values.upper_left
        + weights.upper_right * values.upper_right
        + weights.lower_left * values.lower_left
        + weights.lower_right * values.lower_right
    )


def variance(surface: Surface) -> Real:
    """Of the height about its mean. A plane that rises by 1 over the node has 1/12."""
    tilt = surface.across * surface.across + surface.down * surface.down
    return surface.rough * surface.rough + tilt * (1 / 12)


def cell_cover(height: Real) -> Cover:
    """NaN marks a hole, and infinity a cell that another window holds."""
    share = choose(np.abs(height) < np.inf, 1.0, 0.0)
    return Cover(share, 0 * share, 0 * share, choose(np.isnan(height), 1.0, 0.0))


def limited_rise(back: Real, ahead: Real) -> Real:
    """The mean of two steps, but at most twice either, and 0 where they differ in sign."""
    quarter = back + ahead
    quarter *= 0.25
    zero = 0 * quarter  # NumPy is slow to compare with a plain 0
    highest = np.minimum(np.minimum(back, ahead), quarter)
    lowest = np.maximum(np.maximum(back, ahead), quarter)
    rise = np.maximum(np.minimum(lowest, zero), highest)
    rise *= 2
    return rise


def cell_rise(before: Real, height: Real, after: Real) -> Real:
    """A cell's tilt from its neighbours: exact on a plane, and limited to keep cliffs as steps."""
    back = height - before
    ahead = after - height
    # A neighbour with no height takes the slope of the other side.
    back = choose(np.abs(back) < np.inf, back, ahead)
    ahead = choose(np.abs(ahead) < np.inf, ahead, back)
    return choose(np.abs(back) < np.inf, limited_rise(back, ahead), 0.0)


def cell_surface(height: Real, across: Real, down: Real) -> Surface:
    mean = choose(np.abs(height) < np.inf, height, 0.0)
    return Surface(mean, across, down, 0 * mean)


def wet_surfaces(top: Surface, bed: Surface) -> tuple[Surface, Surface]:
    """Level the top of a wet cell, and give a dry one a single surface."""
    wet = top.mean > bed.mean
    new_top = Surface(top.mean, choose(wet, 0.0, top.across), choose(wet, 0.0, top.down), top.rough)
    bed_across = choose(wet, bed.across, top.across)
    bed_down = choose(wet, bed.down, top.down)
    return new_top, Surface(bed.mean, bed_across, bed_down, bed.rough)


def part_of_cell(cell: Surface, across: Real, down: Real, size: Real) -> Surface:
    """The square of `size` cells whose centre is `across` and `down` from the cell's."""
    mean = cell.mean + cell.across * across + cell.down * down
    return Surface(mean, cell.across * size, cell.down * size, cell.rough)


def merge_covers(
    upper_left: Cover, upper_right: Cover, lower_left: Cover, lower_right: Cover
) -> Cover:
    total = upper_left.share + upper_right.share + lower_left.share + lower_right.share
    across = (
        upper_left.share * (upper_left.across - 0.5)
        + upper_right.share * (upper_right.across + 0.5)
        + lower_left.share * (lower_left.across - 0.5)
        + lower_right.share * (lower_right.across + 0.5)
    )
    down = (
        upper_left.share * (upper_left.down - 0.5)
        + upper_right.share * (upper_right.down - 0.5)
        + lower_left.share * (lower_left.down + 0.5)
        + lower_right.share * (lower_right.down + 0.5)
    )
    gap = upper_left.gap + upper_right.gap + lower_left.gap + lower_right.gap
    scale = 0.5 / (total + TINY)  # a child is half as wide as the node
    return Cover(0.25 * total, across * scale, down * scale, 0.25 * gap)


def _variance_about(surface: Surface, mean: Real) -> Real:
    step = surface.mean - mean
    return variance(surface) + step * step


def dither_at(row: Real, column: Real) -> Real:
    """Four even steps between -1 and 1 in each 2 x 2 nodes, with like signs on the diagonals."""
    return ((row + column) & 1) + 0.5 * (row & 1) - 0.75


def _twisted(rough: Real, twist: Real, dither: Real) -> Real:
    """The roughness with a sign. `twist` is the children's means, with + on one diagonal.

    A twist has the whole roughness, though the ground's may be far less. On a cone that would be
    too much everywhere, so neighbours differ in sign as often as gives the right mean.
    """
    return choose(twist < 3 * dither * rough, -rough, rough)


def _rise_and_rest(step: Real, rises: Four) -> tuple[Real, Real]:
    """Along one axis: the least-squares rise, and the variance that the children have about it.

    `step` is the far children's means less the near ones', and `rises` are their own.
    """
    own = 0.25 * sum_of_four(rises)
    kink = step - 2 * own
    apart = Four(
        rises.upper_left - own,
        rises.upper_right - own,
        rises.lower_left - own,
        rises.lower_right - own,
    )
    return 0.75 * step + 0.5 * own, kink * kink * (1 / 64) + weighted_sum(apart, apart) * (1 / 48)


def merge_whole_surfaces(
    upper_left: Surface,
    upper_right: Surface,
    lower_left: Surface,
    lower_right: Surface,
    dither: Real,
) -> Surface:
    """For a node with no holes. It adds up squares of differences, so single precision serves."""
    right = upper_right.mean - upper_left.mean
    below = lower_left.mean - upper_left.mean
    opposite = lower_right.mean - upper_left.mean
    across, across_rest = _rise_and_rest(
        opposite + right - below,
        Four(upper_left.across, upper_right.across, lower_left.across, lower_right.across),
    )
    down, down_rest = _rise_and_rest(
        opposite + below - right,
        Four(upper_left.down, upper_right.down, lower_left.down, lower_right.down),
    )
    twist = opposite - right - below
    own = Four(upper_left.rough, upper_right.rough, lower_left.rough, lower_right.rough)
    rest = twist * twist * (1 / 16) + across_rest + down_rest + 0.25 * weighted_sum(own, own)
    mean = upper_left.mean + 0.25 * (right + below + opposite)
    return Surface(mean, across, down, _twisted(np.sqrt(rest), twist, dither))


def merge_surfaces(
    upper_left: Surface,
    upper_right: Surface,
    lower_left: Surface,
    lower_right: Surface,
    shares: Four,
    dither: Real,
) -> Surface:
    """A node with holes gets no plane: all its variance counts as roughness."""
    total = sum_of_four(shares)
    scale = 1 / (total + TINY)
    means = Four(upper_left.mean, upper_right.mean, lower_left.mean, lower_right.mean)
    mean = scale * weighted_sum(shares, means)
    variances = Four(
        _variance_about(upper_left, mean),
        _variance_about(upper_right, mean),
        _variance_about(lower_left, mean),
        _variance_about(lower_right, mean),
    )
    twist = means.upper_left + means.lower_right - means.upper_right - means.lower_left
    rough = _twisted(np.sqrt(weighted_sum(shares, variances) * scale), twist, dither)

    whole = merge_whole_surfaces(upper_left, upper_right, lower_left, lower_right, dither)
    is_whole = total == 4
    return Surface(
        choose(is_whole, whole.mean, mean),
        choose(is_whole, whole.across, 0.0),
        choose(is_whole, whole.down, 0.0),
        choose(is_whole, whole.rough, rough),
    )
