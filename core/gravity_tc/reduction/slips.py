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
_FAR_SMOOTHER = 3.0  # times
_LEAST_ROUGHNESS = 0.03  # mGal


def _scatter_round(places: Array, near: Neighbours, values: Array, row: int) -> float:
    """Of a station's neighbours about their own plane."""
    rows = near.rows[row]
    offsets = (places[rows] - places[row]) / near.distance[row, -1]
    design = np.column_stack([np.ones(len(rows)), offsets])
    plane = np.linalg.lstsq(design, values[rows], rcond=1e-2)[0]
    return float(np.sqrt(np.mean((values[rows] - design @ plane) ** 2)))


def spikes(places: Array, near: Neighbours, anomaly: Array, height: Array, slack: float) -> Array:
    """How far each station stands out of a smooth field, in mGal; 0 if it doesn't.

    `slack` is the error, in mGal for each metre of height, that a wrong density could give.
    """
    found = np.zeros(len(anomaly))
    if len(anomaly) < _FEWEST:
        return found
    off, rise = off_the_plane(places, near, np.column_stack([anomaly, height])).T
    size = np.abs(off) - slack * np.abs(rise)
    geology = _NARROW_BODY * np.median(near.distance, axis=1)
    for row in np.flatnonzero(size > np.maximum(_LEAST_SPIKE, geology)):
        if size[row] > _SPIKE_IN_LOCAL_SCATTERS * _scatter_round(places, near, anomaly, row):
            found[row] = off[row]
    # A spike tilts its neighbours' planes, so they don't show how rough the field is.
    is_clear = (found == 0) & ~found[near.rows].any(axis=1)
    roughness = np.median(np.abs(off[is_clear])) if is_clear.any() else 0.0
    return np.where(size > _SPIKE_IN_SURVEY_SCATTERS * roughness, found, 0)


def _roughness(places: Array, near: Neighbours, anomaly: Array) -> float:
    return float(np.median(np.abs(off_the_plane(places, near, anomaly[:, None]))))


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
