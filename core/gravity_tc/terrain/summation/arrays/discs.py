"""The continuous ground next to many stations."""

from __future__ import annotations

import numpy as np

from ....common.arrays import Array
from .. import disc as discs
from ..kernels import Sums
from ..moments import Four
from ..pyramid import Ground
from .reading import subset


def ground_at(ground: Ground, row: Array, column: Array) -> discs.Spot:
    """The continuous surface at fractional rows and columns."""
    rows, columns = ground.top.shape
    down = row - 0.5
    across = column - 0.5
    upper = np.floor(down)
    left = np.floor(across)
    down -= upper
    across -= left
    first = (np.clip(upper, 0, rows - 2) * columns + np.clip(left, 0, columns - 2)).astype(np.int64)

    def corners(heights: Array) -> Array:
        cells = heights.ravel()
        steps = (0, 1, columns, columns + 1)
        return np.array([cells[step:].take(first, mode="clip") for step in steps])

    tops = corners(ground.top)
    beds = corners(ground.bed) if ground.wet else tops
    if not (tops - beds).any():  # NaN counts as a difference
        return discs.on_plain_ground(down, across, Four(*beds.astype(float)))
    return discs.interpolate(down, across, Four(*tops.astype(float)), Four(*beds.astype(float)))


def sectors(ground: Ground, table: Array, rays: int) -> tuple[Array, Array, Sums]:
    """Row and column of each point, and each sector's sums, as (step, ray, disc) arrays."""
    disc = discs.Disc(*table)
    ray_angle = 2 * np.pi / rays
    angle = (np.arange(rays)[:, None] + 0.5) * ray_angle
    radii = disc.radius * discs.RADII[:, None, None]
    row, column = discs.ray_cell(disc, radii, np.cos(angle), np.sin(angle))
    spots = ground_at(ground, row, column)
    points = discs.bent(disc, spots, discs.FADE[:, None, None])
    is_wet = ground.wet and np.ndim(spots.level) > 0
    near = np.s_[:-1]
    far = np.s_[1:]
    with np.errstate(invalid="ignore", divide="ignore"):
        sums = discs.sector_sums(
            disc, radii[near], radii[far], subset(points, near), subset(points, far), is_wet
        )
    if ground.weights is not None:
        weights = ground_at(ground.of_weights(), row, column).bed
        sums = sums._replace(rock=sums.rock * 0.5 * (weights[near] + weights[far]), water=sums.rock)
    return row, column, Sums(*np.broadcast_arrays(*(values * ray_angle for values in sums)))


def sum_discs(ground: Ground, table: Array) -> Array:
    _, _, sums = sectors(ground, table, discs.RAYS)
    return np.array([values.sum(axis=(0, 1)) for values in sums])
