"""Lines that the user has drawn, and the stations beside them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..common.arrays import Array
from ..common.compat import zip_equal
from ..common.errors import InputError
from ..geo.crs import WGS84, Transformer, parse_crs
from .ellipsoid import from_degrees, on_surface
from .result import LineProfile
from .route import Route, without_repeats

_LONGEST_LEG = 9e6  # m through the Earth, which is a quarter of the way round it

# These limits are empirical.
_TOUCHING = 1e-4  # of a line's length: parts whose ends are this close are one line
_SAMPLES = 200
_REACH_IN_GAPS = 1.5
_LEAST_REACH = 0.0025  # of the line's length
_MOST_REACH = 0.1
_OVERSHOOT = 0.005  # of the line's length: a line that is drawn by eye may stop this short


class Drawn(NamedTuple):
    """`bow` is how far, in metres, the line as its CRS shows it strays from the shortest way."""

    name: str
    route: Route
    bow: float = 0.0


def _points(vertices: Array, crs: str) -> Array:
    longitude, latitude = Transformer(parse_crs(crs), parse_crs(WGS84))(*vertices.T)
    is_on_earth = (np.abs(latitude) <= 90) & (np.abs(longitude) <= 360)
    return from_degrees(longitude, np.where(is_on_earth, latitude, np.nan))


def _bow(vertices: Array, points: Array, crs: str) -> float:
    """Legs that the CRS shows the long way round the world don't count."""
    legs = np.diff(points, axis=0)
    lengths = np.linalg.norm(legs, axis=1)
    longest = np.argmax(lengths)
    shown = _points(vertices[longest : longest + 2].mean(axis=0, keepdims=True), crs)[0]
    gap = shown - on_surface(points[longest] + legs[longest] / 2)
    across = np.linalg.norm(np.cross(gap, legs[longest])) / lengths[longest]
    return float(across) if np.linalg.norm(gap) < lengths[longest] / 2 else 0.0


def _joined(parts: list[Array]) -> list[Array]:
    """Parts that meet end to end become one, which runs as the first of them does."""
    length = sum(np.linalg.norm(np.diff(part, axis=0), axis=1).sum() for part in parts)
    lines = []
    while parts:
        line = parts.pop(0)
        for _ in range(2):  # onwards from its end, then from its start
            while parts:
                ends = np.array([part[[0, -1]] for part in parts])
                gaps = np.linalg.norm(ends - line[-1], axis=-1)
                nearest, is_reversed = np.unravel_index(np.argmin(gaps), gaps.shape)
                if gaps.min() > _TOUCHING * length:
                    break
                part = parts.pop(nearest)
                line = np.vstack([line, (part[::-1] if is_reversed else part)[1:]])
            line = line[::-1]
        lines.append(line)
    return lines


def lines_from_shape(shape: Mapping[str, Any], crs: str, name: str) -> list[Drawn]:
    """From a GeoJSON line. Parts that don't meet are separate lines."""
    coordinates = shape["coordinates"]
    parts = []
    bow = 0.0
    for part in coordinates if shape["type"].startswith("Multi") else [coordinates]:
        vertices = np.array([vertex[:2] for vertex in part], dtype=float).reshape(-1, 2)
        points = _points(vertices, crs)
        if np.isnan(points).any():
            raise InputError(
                f"it has no place on Earth in {parse_crs(crs).name}. Set the layer's real CRS."
            )
        if (np.linalg.norm(np.diff(points, axis=0), axis=1) > _LONGEST_LEG).any():
            raise InputError(
                "two of its vertices are over 10,000 km apart. Add vertices between them."
            )
        if len(points) and len(without_repeats(points)) > 1:
            parts.append(points)
            bow = max(bow, _bow(vertices, points, crs))
    if not parts:
        raise InputError("it has no length. Draw it again, or remove it.")
    lines = _joined(parts)
    names = [f"{name}, part {number}" for number in range(1, len(lines) + 1)]
    named = zip_equal(names if len(lines) > 1 else [name], lines)
    return [Drawn(own, Route(line), bow) for own, line in named]


def _rounded_up(length: float) -> float:
    """To two digits."""
    digit = 10.0 ** (np.floor(np.log10(length)) - 1)
    return float(np.ceil(length / digit) * digit)


class Neighbourhood:
    """Finds the stations near a line, without measuring to all the others."""

    def __init__(self, points: Array) -> None:
        from scipy.spatial import cKDTree

        self._points = points
        self._rows = np.flatnonzero(np.isfinite(points).all(axis=1))
        self._tree = cKDTree(points[self._rows])

    def nearest(self, route: Route) -> float:
        """About how far the nearest station is from the route, in metres."""
        _, found = self._tree.query(route.evenly(_SAMPLES))
        distance, offset = route.locate(self._points[self._rows[found]])
        return float(np.hypot(offset, distance - distance.clip(0, route.length)).min())

    def usual_width(self, route: Route) -> float:
        """A corridor that holds the nearest station to most places on the route.

        Among scattered stations it is about two spacings wide. Along a row of a grid it holds
        only that row, and beside a traverse it holds the traverse.
        """
        gaps, _ = self._tree.query(route.evenly(_SAMPLES))
        widest = _MOST_REACH * route.length
        gaps = gaps[gaps <= widest]
        reach = _REACH_IN_GAPS * np.quantile(gaps, 0.75) if len(gaps) else widest
        return _rounded_up(2 * float(np.clip(reach, _LEAST_REACH * route.length, widest)))

    def profile(self, line: Drawn, width: float) -> LineProfile:
        route = line.route
        reach = width / 2
        # Balls that overlap little, and cover the corridor.
        count = int(np.clip(route.length / reach, 2, _SAMPLES))
        radius = reach + route.length / (count - 1)
        found = self._tree.query_ball_point(route.evenly(count), radius)
        rows = self._rows[np.unique(np.concatenate(found)).astype(int)]
        distance, offset = route.locate(self._points[rows])
        beyond = np.maximum(-distance, distance - route.length)
        inside = (np.abs(offset) <= reach) & (beyond <= min(reach, _OVERSHOOT * route.length))
        order = np.flatnonzero(inside)[np.argsort(distance[inside], kind="stable")]
        return LineProfile(line.name, route, width, rows[order], distance[order], offset[order])
