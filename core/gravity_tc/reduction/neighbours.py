"""Comparing each station with those nearest to it, which takes out the regional field."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..common.arrays import Array

_NEIGHBOURS = 6
_FEWEST_FOR_A_GRADIENT = 10  # stations
_RIDGE = 0.01  # lets a plane be fitted to stations on one line
_LEAST_ROUGHNESS = 0.1  # m; under this, the errors of the heights would flatten the gradient
_TRIMMED_PERCENTILE = 95


class Neighbours(NamedTuple):
    """Each has the shape (stations, neighbours), with the nearest first."""

    rows: Array
    distance: Array  # m


def nearest(places: Array) -> Neighbours:
    """For two places or more, of which no two are the same."""
    from scipy.spatial import cKDTree

    distance, rows = cKDTree(places).query(places, min(_NEIGHBOURS + 1, len(places)))
    return Neighbours(rows[:, 1:], distance[:, 1:])


def off_the_plane(places: Array, near: Neighbours, values: Array) -> Array:
    """Each row of values, less the plane through its neighbours'."""
    offsets = (places[near.rows] - places[:, None]) / near.distance[:, -1:, None]
    design = np.concatenate([np.ones((*near.rows.shape, 1)), offsets], axis=2)
    transposed = design.transpose(0, 2, 1)
    normal = transposed @ design + np.diag([0, 1, 1, 1]) * _RIDGE
    differences = values[near.rows] - values[:, None]
    return -np.linalg.solve(normal, transposed @ differences)[:, 0]


def change_with_height(
    places: Array, near: Neighbours, height: Array, gravity: Array
) -> tuple[float, float]:
    """How gravity changes with height among neighbours, in mGal/m, and its standard error.

    Both are NaN if the stations are too few or too level to tell.
    """
    if len(height) < _FEWEST_FOR_A_GRADIENT:
        return np.nan, np.nan
    rise, change = off_the_plane(places, near, np.column_stack([height, gravity])).T
    # One wrong height must not decide it.
    kept = np.abs(rise) <= np.percentile(np.abs(rise), _TRIMMED_PERCENTILE)
    rise = rise[kept]
    change = change[kept]
    if np.median(np.abs(rise)) < _LEAST_ROUGHNESS:
        return np.nan, np.nan
    gradient = rise @ change / (rise @ rise)
    scatter = np.sqrt(np.sum((change - gradient * rise) ** 2) / (len(rise) - 1))
    return float(gradient), float(scatter / np.sqrt(rise @ rise))
