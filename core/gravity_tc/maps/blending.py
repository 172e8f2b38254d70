"""Fitting a spline to each patch, and blending the patches into one grid."""

from __future__ import annotations

from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from ..common.arrays import Array
from ..common.feedback import Feedback, advance
from ..common.parallel import core_count, serial_blas, tree_threads
from ..geo.grid import Grid, cell_axes
from .patches import BLEND, Patch, Patchwork
from .spacing import Points
from .spline import Spline
from .tuning import Sample

_CELLS_AT_ONCE = 500_000  # 8 MB of coordinates


class Surface(NamedTuple):
    """The variances are relative: they share one unknown factor."""

    values: Array  # of each cell
    variance: Array | None
    left_out_error: Array  # of each point
    left_out_variance: Array


class _Share(NamedTuple):
    """What one patch adds to some cells. `weighted` is the spline's prediction times `weight`."""

    row: Array
    column: Array
    weight: Array
    weighted: Array


def cells_near(grid: Grid, place: Array, distance: float, feedback: Feedback) -> Array:
    """Whether each cell's centre is within `distance` of a point."""
    from scipy.spatial import cKDTree

    tree = cKDTree(place)
    x, y = cell_axes(grid)
    near = np.empty(grid.values.shape, dtype=bool)
    for rows in np.array_split(np.arange(len(y)), near.size // _CELLS_AT_ONCE + 1):
        advance(feedback, 0)
        cells = np.stack(np.meshgrid(x, y[rows]), axis=-1)
        to_nearest, _ = tree.query(cells, distance_upper_bound=distance, **tree_threads())
        near[rows] = np.isfinite(to_nearest)
    return near


def sample_of(patchwork: Patchwork, patch: Patch, points: Points) -> Sample:
    members = patchwork.members(patch)
    return Sample(
        points.place[members], points.values[members], points.weights[members], len(patch.inside)
    )


def _cells_under(patch: Patch, x: Array, y: Array, near: Array) -> tuple[Array, Array]:
    """The row and column of each cell in `near` where the patch has some weight."""
    centre_x, centre_y = patch.centre
    reach = (0.5 + BLEND) * patch.width * np.array([-1, 1])
    left, right = np.searchsorted(x, centre_x + reach)
    top, bottom = np.searchsorted(-y, reach - centre_y)  # y falls from row to row
    row, column = np.nonzero(near[top:bottom, left:right])
    return row + top, column + left


def blend(
    grid: Grid,
    near: Array,
    patchwork: Patchwork,
    points: Points,
    spline: Spline,
    with_variance: bool,
    feedback: Feedback,
) -> Surface:
    """The surface on the cells in `near`. The other cells are NaN."""
    x, y = cell_axes(grid)
    sums = np.zeros((2 if with_variance else 1, *near.shape))
    total_weight = np.zeros(near.shape, dtype=np.float32)
    left_out = np.empty((2, len(points.values)))

    def evaluate(patch: Patch) -> _Share | None:
        row, column = _cells_under(patch, x, y, near)
        if feedback.cancelled() or not (len(row) or len(patch.inside)):
            return None
        fit = sample_of(patchwork, patch, points).fit(spline)
        # Each point is inside one patch only, so the threads write to different places.
        left_out[:, patch.inside] = fit.left_out(len(patch.inside))
        weight = (patch.weight(x[column], 0) * patch.weight(y[row], 1)).astype(np.float32)
        predicted = fit.predict(np.column_stack([x[column], y[row]]), with_variance)
        return _Share(row, column, weight, weight * predicted)

    with serial_blas(), ThreadPoolExecutor(core_count()) as pool:
        for done, share in enumerate(pool.map(evaluate, patchwork.patches)):
            advance(feedback, done / len(patchwork.patches))
            if share is not None:
                total_weight[share.row, share.column] += share.weight
                sums[:, share.row, share.column] += share.weighted

    sums /= np.where(total_weight > 0, total_weight, np.nan)
    variance = sums[1] if with_variance else None
    left_out_error, left_out_variance = left_out
    return Surface(sums[0], variance, left_out_error, left_out_variance)
