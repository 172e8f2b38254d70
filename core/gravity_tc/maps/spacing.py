"""How stations are spread over the map, and merging those that stand too close to tell apart."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..common.arrays import Array
from .patches import is_profile

# These are all empirical.
_GAP_QUANTILE = 0.75  # of the triangles' longest sides
_WIDEST_GAP = 0.2  # of the survey's extent
_LEAST_SPACING_IN_GAPS = 0.25
_LEAST_SPACING_IN_EXTENTS = 1e-5
_SPARSE_QUANTILE = 0.9  # of the distances to the nearest neighbour


class Points(NamedTuple):
    """`place` holds x and y in metres, with one row for each point."""

    place: Array
    values: Array
    weights: Array


def merged(points: Points, size: float) -> tuple[Points, Array]:
    """Weighted means of the points in each square of `size`, and each point's square."""
    column, row = np.floor((points.place - points.place.min(axis=0)) / size).T
    _, square = np.unique(column + 1j * row, return_inverse=True)  # a complex number holds the pair
    total = np.bincount(square, points.weights)

    def mean(values: Array) -> Array:
        return np.bincount(square, points.weights * values) / total

    x, y = points.place.T
    return Points(np.column_stack([mean(x), mean(y)]), mean(points.values), total), square


def _gap_between_lines(place: Array) -> float:
    """Joined into triangles, the points have long sides that span the gaps between survey lines."""
    from scipy.spatial import Delaunay

    triangles = Delaunay(place - place.mean(axis=0), qhull_options="QJ")
    corners = place[triangles.simplices]
    sides = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2)
    return float(np.quantile(sides.max(axis=1), _GAP_QUANTILE))


def spacing_and_reach(place: Array) -> tuple[float, float]:
    """The usual distance between neighbours, and how far from a station the grid should reach."""
    from scipy.spatial import cKDTree

    extent = float(np.ptp(place, axis=0).max())
    distances, _ = cKDTree(place).query(place, 2)
    nearest = distances[:, 1]  # the first is the point itself
    gap = 0.0
    if not is_profile(place):
        gap = min(_gap_between_lines(place), _WIDEST_GAP * extent)
    spacing = max(
        float(np.median(nearest)), _LEAST_SPACING_IN_GAPS * gap, _LEAST_SPACING_IN_EXTENTS * extent
    )
    sparse_spacing = float(np.quantile(nearest, _SPARSE_QUANTILE))
    return spacing, max(2 * sparse_spacing, gap, spacing)
