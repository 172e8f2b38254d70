"""Bodies, and their downward pull in mGal. Coordinates are metres east, north and up.

Each also gives `corners`, points that span it on the map, and `work`, its cost in edges.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..common.arrays import Array
from ..common.constants import G_MGAL
from ..common.errors import InputError
from ..terrain.summation.kernels import edge_potential

_SIDES_FAR, _SIDES_NEAR = 32, 720  # that stand for a circle, beyond and within three radii
_PAIRS_AT_ONCE = 100_000


def _edges_pull(edges: Array, top: float, bottom: float, points: Array) -> Array:
    """Of the upright prism inside edges (x, y, step x, step y) that run anticlockwise."""
    pull = np.zeros(len(points))
    for part in np.array_split(edges, len(edges) * len(points) // _PAIRS_AT_ONCE + 1):
        place = part[:, 0] - points[:, :1], part[:, 1] - points[:, 1:2], part[:, 2], part[:, 3]
        pull += (
            edge_potential(*place, top - points[:, 2:])
            - edge_potential(*place, bottom - points[:, 2:])
        ).sum(axis=1)
    return pull


def _edges_of(ring: Array) -> Array:
    edges = np.hstack([ring, np.roll(ring, -1, axis=0) - ring])
    return edges[edges[:, 2:].any(axis=1)]


def _check_span(top: float, bottom: float) -> None:
    if not top > bottom:
        raise InputError(
            f"the top, {top:g} m, isn't above the bottom, {bottom:g} m. Give heights, upwards, "
            "and not depths."
        )


@dataclass(frozen=True)
class Prism:
    """An upright prism on a GeoJSON Polygon or MultiPolygon, which may have holes. Exact."""

    outline: Mapping[str, Any]
    top: float
    bottom: float
    density: float

    def __post_init__(self) -> None:
        _check_span(self.top, self.bottom)

    @cached_property
    def _edges(self) -> Array:
        parts, edges = self.outline["coordinates"], []
        for rings in [parts] if self.outline["type"] == "Polygon" else parts:
            for number, coordinates in enumerate(rings):
                ring = np.array(coordinates, dtype=float)[:, :2]
                x, y = (ring - ring[0]).T
                is_anticlockwise = x @ np.roll(y, -1) > y @ np.roll(x, -1)
                edges.append(_edges_of(ring if is_anticlockwise == (number == 0) else ring[::-1]))
        return np.vstack(edges)

    @property
    def work(self) -> int:
        return len(self._edges)

    @property
    def corners(self) -> Array:
        return self._edges[:, :2]

    def pull(self, points: Array) -> Array:
        return G_MGAL * self.density * _edges_pull(self._edges, self.top, self.bottom, points)


@dataclass(frozen=True)
class Sphere:
    """A sphere that reaches from `top` to `bottom`. Exact, inside it too."""

    x: float
    y: float
    top: float
    bottom: float
    density: float
    work = 1

    def __post_init__(self) -> None:
        _check_span(self.top, self.bottom)

    @property
    def corners(self) -> Array:
        return np.array([[self.x, self.y]])

    def pull(self, points: Array) -> Array:
        radius, offset = (
            (self.top - self.bottom) / 2,
            points - [self.x, self.y, (self.top + self.bottom) / 2],
        )
        nearness = radius / np.maximum(np.linalg.norm(offset, axis=1), radius)
        return np.asarray(4 / 3 * np.pi * G_MGAL * self.density * offset[:, 2] * nearness**3)


@dataclass(frozen=True)
class Cylinder:
    """An upright cylinder, as a prism of many sides with the same area."""

    x: float
    y: float
    radius: float
    top: float
    bottom: float
    density: float
    work = _SIDES_FAR

    def __post_init__(self) -> None:
        _check_span(self.top, self.bottom)
        if not self.radius > 0:
            raise InputError(f"the radius is {self.radius:g} m. Give one above 0.")

    @property
    def corners(self) -> Array:
        return np.array([self.x, self.y]) + self.radius * np.array([[-1], [1]])

    def pull(self, points: Array) -> Array:
        near, pull = (
            np.hypot(points[:, 0] - self.x, points[:, 1] - self.y) < 3 * self.radius,
            np.empty(len(points)),
        )
        for which, sides in ((near, _SIDES_NEAR), (~near, _SIDES_FAR)):
            step = 2 * np.pi / sides
            corners = (
                self.radius * np.sqrt(step / np.sin(step)) * np.exp(1j * step * np.arange(sides))
            )
            ring = np.column_stack([self.x + corners.real, self.y + corners.imag])
            pull[which] = _edges_pull(_edges_of(ring), self.top, self.bottom, points[which])
        return G_MGAL * self.density * pull


@dataclass(frozen=True)
class Pipe:
    """A level cylinder from `top` to `bottom`, along each piece of a GeoJSON line."""

    line: Mapping[str, Any]
    top: float
    bottom: float
    density: float

    def __post_init__(self) -> None:
        _check_span(self.top, self.bottom)

    @cached_property
    def _pieces(self) -> list[tuple[complex, complex]]:
        parts = self.line["coordinates"]
        paths = [
            np.array(path, dtype=float)[:, :2] @ [1, 1j]
            for path in ([parts] if self.line["type"] == "LineString" else parts)
        ]
        return [(start, step) for path in paths for start, step in zip(path, np.diff(path)) if step]

    @property
    def work(self) -> int:
        return _SIDES_FAR * len(self._pieces)

    @property
    def corners(self) -> Array:
        return np.cumsum(self._pieces, axis=1).view(float).reshape(-1, 2)

    def pull(self, points: Array) -> Array:
        """By Gauss's theorem, from the potential of lines round its wall. It holds inside too."""
        radius, pull = (self.top - self.bottom) / 2, np.zeros(len(points))
        for start, step in self._pieces:
            local = (points[:, :2] @ [1, 1j] - start) * abs(step) / step
            across = local.imag + 1j * (points[:, 2] - (self.top + self.bottom) / 2)
            near = np.abs(across) < 3 * radius
            for which, sides in ((near, _SIDES_NEAR), (~near, _SIDES_FAR)):
                normal = np.exp(2j * np.pi * (np.arange(sides) + 0.5) / sides)
                distance, along = (
                    np.abs(across[which, None] - radius * normal) + 1e-12,
                    local.real[which, None],
                )
                potential = np.arcsinh((abs(step) - along) / distance) + np.arcsinh(
                    along / distance
                )
                pull[which] += (potential * normal.imag).sum(axis=1) * (2 * np.pi * radius / sides)
        return G_MGAL * self.density * pull
