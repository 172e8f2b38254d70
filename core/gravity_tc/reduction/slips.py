"""Slips that leave the anomalies possible, but rough: a spike, or a column that is one row out."""

from __future__ import annotations

from itertools import permutations

import numpy as np

from ..common.arrays import Array
from .neighbours import Neighbours, nearest, off_the_plane

# A sphere 500 kg/m³ denser, just under the ground and too small for the neighbours to feel, gives
# about this much for each metre to them.
_NARROW_BODY = 0.004  # mGal/m
# The limits below are empirical.
_FEWEST = 10  # stations
_LEAST_SPIKE = 0.5  # mGal
_SPIKE_IN_SURVEY_SCATTERS = 8.0
_SPIKE_IN_LOCAL_SCATTERS = 10.0
_LEFT_BY_THE_DEM = 0.3  # of a spike
_LEAST_HEIGHT_EFFECT = 0.1  # mGal
_MOST_OF_IT = 0.7  # of the misfits, is in the heights and not in the DEM
_STANDARD_ERRORS = 5.0
_FAR_SMOOTHER = 3.0  # times
_LEAST_ROUGHNESS = 0.03  # mGal


def _scatter_round(places: Array, near: Neighbours, values: Array, row: int) -> float:
    """Of a station's neighbours about their own plane."""
    rows = near.rows[row]
    offsets = (places[rows] - places[row]) / near.distance[row, -1]
    design = np.column_stack([np.ones(len(rows)), offsets])
    plane = np.linalg.lstsq(design, values[rows], rcond=1e-2)[0]
    return float(np.sqrt(np.mean((values[rows] - design @ plane) ** 2)))


def spikes(
    places: Array, near: Neighbours, anomaly: Array, height: Array, slack: float, from_dem: Array
) -> Array:
    """How far each station stands out of a smooth field, in mGal; 0 if it doesn't.

    `slack` is the error, in mGal for each metre of height, that a wrong density could give.
    `from_dem` is the part of each anomaly that would go if its height were the DEM's, or NaN.
    """
    found = np.zeros(len(anomaly))
    if len(anomaly) < _FEWEST:
        return found
    off, rise = off_the_plane(places, near, np.column_stack([anomaly, height])).T
    size = np.abs(off) - slack * np.abs(rise)
    geology = _NARROW_BODY * np.median(near.distance, axis=1)
    # No body would give just the spike that the DEM's height takes away.
    geology[np.abs(off - from_dem) < _LEFT_BY_THE_DEM * np.abs(off)] = 0
    for row in np.flatnonzero(size > np.maximum(_LEAST_SPIKE, geology)):
        if size[row] > _SPIKE_IN_LOCAL_SCATTERS * _scatter_round(places, near, anomaly, row):
            found[row] = off[row]
    # A spike tilts its neighbours' planes, so they don't show how rough the field is.
    is_clear = (found == 0) & ~found[near.rows].any(axis=1)
    roughness = np.median(np.abs(off[is_clear])) if is_clear.any() else 0.0
    return np.where(size > _SPIKE_IN_SURVEY_SCATTERS * roughness, found, 0)


def _roughness(places: Array, near: Neighbours, anomaly: Array) -> float:
    return float(np.median(np.abs(off_the_plane(places, near, anomaly[:, None]))))


def heights_are_worse_than_dem(
    places: Array, near: Neighbours, anomaly: Array, from_dem: Array
) -> bool:
    """Whether the anomalies follow the heights' misfits. A DEM's own errors leave no such mark."""
    if len(anomaly) < _FEWEST or not np.isfinite(from_dem).all():
        return False
    off, expected = off_the_plane(places, near, np.column_stack([anomaly, from_dem])).T
    if np.median(np.abs(expected)) < _LEAST_HEIGHT_EFFECT:
        return False
    share = off @ expected / (expected @ expected)
    error = np.std(off - share * expected) / np.sqrt(expected @ expected)
    return bool(share > max(_MOST_OF_IT, _STANDARD_ERRORS * error))


def rows_slipped(places: Array, near: Neighbours, gravity: Array, reductions: Array) -> float:
    """How many times smoother the anomalies are with gravity one row up or down; or 0 if not much.

    `reductions` is what turns each station's gravity into its anomaly.
    """
    if len(gravity) < _FEWEST:
        return 0.0
    given = _roughness(places, near, gravity + reductions)
    if given < _LEAST_ROUGHNESS:
        return 0.0
    slipped = min(
        _roughness(places[own], nearest(places[own]), gravity[other] + reductions[own])
        for own, other in permutations((slice(1, None), slice(None, -1)))
    )
    gain = given / max(slipped, _LEAST_ROUGHNESS / 10)
    return gain if gain > _FAR_SMOOTHER else 0.0
