"""The zones and compartments of Hammer's (1939) chart.

Compartments run zone by zone, and in each zone clockwise from true north.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...common.arrays import Array
from ...common.constants import FOOT, SLAB_MGAL
from ...geo.crs import offset_degrees

LETTERS = "BCDEFGHIJKLM"
RADII = FOOT * np.array(
    [6.56, 54.6, 175, 558, 1280, 2936, 5018, 8578, 14_662, 21_826, 32_490, 48_365, 71_996]
)
COUNTS = np.array([4, 6, 6, 8, 8, 12, 12, 12, 16, 16, 16, 16])  # of compartments in each zone
ZONE = np.repeat(np.arange(len(COUNTS)), COUNTS)  # of each compartment
NUMBER = np.concatenate([np.arange(count) for count in COUNTS])  # in its zone, from 0
AREA = np.pi * np.diff(RADII**2)[ZONE] / COUNTS[ZONE]  # of each compartment, m²
_ARC_POINTS = 13  # in an outline; enough to look round on a map


def compartment_outlines(longitude: float, latitude: float) -> Iterator[Array]:
    """Each compartment's ring, as a row of WGS84 longitudes and a row of latitudes."""
    # Clockwise along the outer arc, back along the inner one, and out to the start.
    arc = np.linspace(0, 1, _ARC_POINTS)
    along = np.concatenate([arc, arc[::-1], [0]])
    on_outer_arc = np.repeat([1, 0, 1], [_ARC_POINTS, _ARC_POINTS, 1])
    radius = RADII[ZONE[:, None] + on_outer_arc]
    bearing = 2 * np.pi * (NUMBER[:, None] + along) / COUNTS[ZONE, None]
    east = radius * np.sin(bearing)
    north = radius * np.cos(bearing)
    rings = offset_degrees(np.array(longitude), np.array(latitude), east, north)
    yield from np.array(rings).transpose(1, 0, 2)


def compartment_pull(height: Array) -> Array:
    """Of a flat-topped ring sector on a flat Earth, in mGal for each kg/m³."""
    inner = RADII[ZONE]
    outer = RADII[ZONE + 1]
    ring = outer - inner + np.hypot(inner, height) - np.hypot(outer, height)
    return SLAB_MGAL / COUNTS[ZONE] * ring


def sum_by_zone(values: Array) -> Array:
    """From (station, compartment) to (station, zone), with NaN counted as 0."""
    first_compartments = np.cumsum(COUNTS) - COUNTS
    return np.add.reduceat(np.nan_to_num(values), first_compartments, axis=1)
