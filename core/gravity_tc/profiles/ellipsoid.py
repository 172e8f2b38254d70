"""Places on the WGS84 ellipsoid as points in space, where no CRS or meridian matters.

A point is a row of x, y and z, in metres from the Earth's centre.
"""

from __future__ import annotations

import numpy as np

from ..common.arrays import Array
from ..geo.crs import WGS84_AXES
from ..stations.points import Stations, longitude_latitude

_MAJOR, _MINOR = WGS84_AXES
_ECCENTRICITY_SQUARED = 1 - (_MINOR / _MAJOR) ** 2
_AXES_SQUARED = np.array([_MAJOR, _MAJOR, _MINOR]) ** 2
_LATITUDE_ROUNDS = 6  # each gains two digits


def unit(vectors: Array) -> Array:
    return np.asarray(vectors / np.linalg.norm(vectors, axis=-1, keepdims=True))


def dot(first: Array, second: Array) -> Array:
    return np.asarray(np.einsum("...i,...i->...", first, second))


def upward(points: Array) -> Array:
    """The vertical at points on the ellipsoid."""
    return unit(points / _AXES_SQUARED)


def with_vertical(up: Array) -> Array:
    """The points on the ellipsoid that have these verticals."""
    stretched = up * _AXES_SQUARED
    return np.asarray(stretched / np.sqrt(dot(stretched, up))[..., None])


def from_degrees(longitude: Array, latitude: Array) -> Array:
    east = np.radians(longitude)
    north = np.radians(latitude)
    up = [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
    return with_vertical(np.stack(up, axis=-1))


def to_degrees(points: Array) -> tuple[Array, Array]:
    """The longitude and latitude of points on the ellipsoid, or under it."""
    x, y, z = np.moveaxis(points, -1, 0)
    from_axis = np.hypot(x, y)
    latitude = np.arctan2(z, from_axis * (1 - _ECCENTRICITY_SQUARED))
    for _ in range(_LATITUDE_ROUNDS):
        sine = np.sin(latitude)
        to_axis = _MAJOR / np.sqrt(1 - _ECCENTRICITY_SQUARED * sine**2)
        latitude = np.arctan2(z + _ECCENTRICITY_SQUARED * to_axis * sine, from_axis)
    return np.degrees(np.arctan2(y, x)), np.degrees(latitude)


def on_surface(points: Array) -> Array:
    return from_degrees(*to_degrees(points))


def points_of(stations: Stations) -> Array:
    """NaN for a station with no position."""
    return from_degrees(*longitude_latitude(stations))


def east_and_north(point: Array) -> Array:
    """The two directions at one point, as rows."""
    longitude = np.arctan2(point[1], point[0])
    east = np.array([-np.sin(longitude), np.cos(longitude), 0])
    return np.array([east, np.cross(upward(point), east)])


def bearing(start: Array, end: Array) -> float:
    """In degrees clockwise from true north, at `start`."""
    east, north = east_and_north(start) @ (end - start)
    return float(np.degrees(np.arctan2(east, north)) % 360)


class Plan:
    """A stereographic map round some points, in metres east and north. It keeps shapes true."""

    def __init__(self, points: Array) -> None:
        # One of the points, near the middle of most: a stray one can't pull it away.
        from_median = np.linalg.norm(points - np.median(points, axis=0), axis=1)
        centre = points[np.argmin(from_median)]
        self._up = upward(centre)
        self._axes = east_and_north(centre)

    def places(self, points: Array) -> Array:
        up = upward(points)
        nearness = np.maximum(1 + up @ self._up, 1e-6)  # it is 0 at the antipode
        return np.asarray(2 * _MAJOR * (up @ self._axes.T) / nearness[:, None])

    def points(self, places: Array) -> Array:
        scaled = places / (2 * _MAJOR)
        along_vertical = (1 - dot(scaled, scaled))[:, None] * self._up
        return with_vertical(unit(2 * scaled @ self._axes + along_vertical))
