"""Bodies, and their downward pull in mGal. Coordinates are metres east, north and up."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..common.arrays import Array
from ..common.constants import G_MGAL
from ..common.errors import InputError
from ..terrain.summation.kernels import edge_potential

# A polygon stands for a circle. It needs many sides only for points near it. Empirical.
_SIDES_FAR = 32
_SIDES_NEAR = 720
_NEAR = 3  # radii from the axis
_PAIRS_AT_ONCE = 100_000  # edges times points: under 1 MB for each temporary array


def _edges_pull(edges: Array, top: float, bottom: float, points: Array) -> Array:
    """The pull of the upright prism inside some edges, over G and the density.

    Each edge is a row of (x, y, step in x, step in y), and they run anticlockwise.
    """
    x, y, height = np.hsplit(points, 3)
    pull = np.zeros(len(points))
    for part in np.array_split(edges, len(edges) * len(points) // _PAIRS_AT_ONCE + 1):
        start_x, start_y, step_x, step_y = part.T
        east = start_x - x
        north = start_y - y
        of_top = edge_potential(east, north, step_x, step_y, top - height)
        of_bottom = edge_potential(east, north, step_x, step_y, bottom - height)
        pull += (of_top - of_bottom).sum(axis=1)
    return pull


def _edges_of(ring: Array) -> Array:
    """The edges round a ring of corners, without those of no length."""
    steps = np.roll(ring, -1, axis=0) - ring
    return np.hstack([ring, steps])[steps.any(axis=1)]


def _is_anticlockwise(ring: Array) -> bool:
    """By the sign of its area, from the shoelace formula."""
    x, y = (ring - ring[0]).T
    return bool(x @ np.roll(y, -1) > y @ np.roll(x, -1))


def _parts(geometry: Mapping[str, Any], single_type: str) -> Sequence[Any]:
    """The coordinates of each part of a GeoJSON geometry, whether it has one part or many."""
    coordinates = geometry["coordinates"]
    return [coordinates] if geometry["type"] == single_type else coordinates


class _Body:
    """What all bodies share. The fields are declared by each body, which has its own order."""

    top: float
    bottom: float

    def __post_init__(self) -> None:
        if not self.top > self.bottom:
            # The caller puts the body's name in front.
            raise InputError(
                f"the top, {self.top:g} m, isn't above the bottom, {self.bottom:g} m. Give "
                "heights, upwards, and not depths."
            )

    @property
    def _middle_height(self) -> float:
        return (self.top + self.bottom) / 2

    @property
    def _half_height(self) -> float:
        return (self.top - self.bottom) / 2


@dataclass(frozen=True)
class Prism(_Body):
    """An upright prism with a level top and bottom. Its pull is exact.

    Parameters
    ----------
    outline : mapping
        A GeoJSON Polygon or MultiPolygon in metres. It may have holes.
    top, bottom : float
        Heights in metres, upwards.
    density : float
        The contrast with what is round it, in kg/m³.
    """

    outline: Mapping[str, Any]
    top: float
    bottom: float
    density: float

    @cached_property
    def _edges(self) -> Array:
        edges = []
        for rings in _parts(self.outline, "Polygon"):
            for number, coordinates in enumerate(rings):
                ring = np.array(coordinates, dtype=float)[:, :2]
                # The outer ring must run anticlockwise, and the holes clockwise.
                is_outer = number == 0
                if _is_anticlockwise(ring) != is_outer:
                    ring = ring[::-1]
                edges.append(_edges_of(ring))
        return np.vstack(edges)

    @property
    def work(self) -> int:
        """The cost of its pull at one point, counted in edges."""
        return len(self._edges)

    @property
    def corners(self) -> Array:
        """x and y in metres of points that span it on the map, with the shape (corners, 2)."""
        return self._edges[:, :2]

    def pull(self, points: Array) -> Array:
        """Compute the downward pull.

        Parameters
        ----------
        points : ndarray, shape (points, 3)
            x, y and height, in metres.

        Returns
        -------
        ndarray, shape (points,)
            In mGal.
        """
        return G_MGAL * self.density * _edges_pull(self._edges, self.top, self.bottom, points)


@dataclass(frozen=True)
class Sphere(_Body):
    """A sphere. Its pull is exact, inside it too.

    Parameters
    ----------
    x, y : float
        Its centre, in metres.
    top, bottom : float
        The heights of its highest and lowest points in metres, upwards. They give its diameter.
    density : float
        The contrast with what is round it, in kg/m³.
    """

    x: float
    y: float
    top: float
    bottom: float
    density: float
    work = 1  # the cost of its pull at one point, counted in edges

    @property
    def corners(self) -> Array:
        """x and y of its centre in metres, with the shape (1, 2)."""
        return np.array([[self.x, self.y]])

    def pull(self, points: Array) -> Array:
        """Compute the downward pull.

        Parameters
        ----------
        points : ndarray, shape (points, 3)
            x, y and height, in metres.

        Returns
        -------
        ndarray, shape (points,)
            In mGal.
        """
        radius = self._half_height
        offset = points - [self.x, self.y, self._middle_height]
        above_centre = offset[:, 2]
        # Inside, only the mass that is nearer to the centre pulls.
        nearness = radius / np.maximum(np.linalg.norm(offset, axis=1), radius)
        return np.asarray(4 / 3 * np.pi * G_MGAL * self.density * above_centre * nearness**3)


@dataclass(frozen=True)
class Cylinder(_Body):
    """An upright cylinder. It is summed as a prism of many sides with the same area.

    Parameters
    ----------
    x, y : float
        Its axis, in metres.
    radius : float
        In metres.
    top, bottom : float
        Heights in metres, upwards.
    density : float
        The contrast with what is round it, in kg/m³.
    """

    x: float
    y: float
    radius: float
    top: float
    bottom: float
    density: float
    work = _SIDES_FAR  # the cost of its pull at one point, counted in edges

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.radius > 0:
            raise InputError(f"the radius is {self.radius:g} m. Give one above 0.")

    @property
    def corners(self) -> Array:
        """x and y in metres of its south-west and north-east bounds, with the shape (2, 2)."""
        centre = np.array([self.x, self.y])
        return np.array([centre - self.radius, centre + self.radius])

    def _polygon(self, sides: int) -> Array:
        """The edges of the regular polygon that has the circle's area."""
        step = 2 * np.pi / sides
        to_corner = self.radius * np.sqrt(step / np.sin(step))
        angles = step * np.arange(sides)
        x = self.x + to_corner * np.cos(angles)
        y = self.y + to_corner * np.sin(angles)
        return _edges_of(np.column_stack([x, y]))

    def pull(self, points: Array) -> Array:
        """Compute the downward pull.

        Parameters
        ----------
        points : ndarray, shape (points, 3)
            x, y and height, in metres.

        Returns
        -------
        ndarray, shape (points,)
            In mGal.
        """
        x, y, _ = points.T
        near = np.hypot(x - self.x, y - self.y) < _NEAR * self.radius
        pull = np.empty(len(points))
        for which, sides in ((near, _SIDES_NEAR), (~near, _SIDES_FAR)):
            pull[which] = _edges_pull(self._polygon(sides), self.top, self.bottom, points[which])
        return G_MGAL * self.density * pull


class _Piece(NamedTuple):
    """A straight piece of a line. Both are x + iy, in metres."""

    start: complex
    step: complex


def _wall_pull(along: Array, across: Array, length: float, radius: float, sides: int) -> Array:
    """The pull of a level cylinder, over G and the density.

    By Gauss's theorem it is the sum, round the wall, of the potential of a line along the wall
    times the upward part of the wall's normal. That holds inside too. `along` is from the start of
    the axis, and `across` is from the axis, as sideways + i up.
    """
    normal = np.exp(2j * np.pi * (np.arange(sides) + 0.5) / sides)
    distance = np.abs(across[:, None] - radius * normal) + 1e-12  # not 0, even on the wall
    to_start = along[:, None]
    to_end = length - to_start
    potential = np.arcsinh(to_end / distance) + np.arcsinh(to_start / distance)
    strip_width = 2 * np.pi * radius / sides
    return (potential * normal.imag).sum(axis=1) * strip_width


@dataclass(frozen=True)
class Pipe(_Body):
    """A level cylinder along each straight piece of a line, such as a tunnel.

    Parameters
    ----------
    line : mapping
        A GeoJSON LineString or MultiLineString in metres.
    top, bottom : float
        The heights of its roof and floor in metres, upwards. They give its diameter.
    density : float
        The contrast with what is round it, in kg/m³.
    """

    line: Mapping[str, Any]
    top: float
    bottom: float
    density: float

    @cached_property
    def _pieces(self) -> list[_Piece]:
        pieces = []
        for coordinates in _parts(self.line, "LineString"):
            x, y = np.array(coordinates, dtype=float)[:, :2].T
            path = x + 1j * y
            pieces += [_Piece(start, step) for start, step in zip(path, np.diff(path)) if step != 0]
        return pieces

    @property
    def work(self) -> int:
        """The cost of its pull at one point, counted in edges."""
        return _SIDES_FAR * len(self._pieces)

    @property
    def corners(self) -> Array:
        """x and y in metres of both ends of each piece, with the shape (ends, 2)."""
        ends = np.ravel([(piece.start, piece.start + piece.step) for piece in self._pieces])
        return np.column_stack([ends.real, ends.imag])

    def pull(self, points: Array) -> Array:
        """Compute the downward pull. It holds inside the pipe too.

        Parameters
        ----------
        points : ndarray, shape (points, 3)
            x, y and height, in metres.

        Returns
        -------
        ndarray, shape (points,)
            In mGal.
        """
        radius = self._half_height
        x, y, height = points.T
        place = x + 1j * y
        above_axis = height - self._middle_height
        pull = np.zeros(len(points))
        for start, step in self._pieces:
            length = abs(step)
            turned = (place - start) * length / step  # the piece now runs along the real axis
            along = turned.real
            across = turned.imag + 1j * above_axis
            near = np.abs(across) < _NEAR * radius
            for which, sides in ((near, _SIDES_NEAR), (~near, _SIDES_FAR)):
                pull[which] += _wall_pull(along[which], across[which], length, radius, sides)
        return G_MGAL * self.density * pull
