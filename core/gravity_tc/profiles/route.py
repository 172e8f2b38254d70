"""A line on the ground, and where points lie along it and beside it."""

from __future__ import annotations

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..common.arrays import Array
from ..common.constants import EARTH_RADIUS
from .ellipsoid import bearing, dot, on_surface, unit, upward

SAME_PLACE = 0.001  # m

_LONGEST_PIECE = 2000.0  # m; its chord is then within 0.01 mm of its length on the ground
_FEWEST_PIECES = 500  # so that the nearest piece is among those with the nearest middles
_TRIED_MIDDLES = 3
_POINTS_AT_ONCE = 20_000


class Located(NamedTuple):
    """In metres. Past an end, `distance` goes on below 0 or above the route's length."""

    distance: Array
    offset: Array  # positive to the right, looking towards greater distances


def without_repeats(vertices: Array) -> Array:
    steps = np.linalg.norm(np.diff(vertices, axis=0), axis=1)
    return vertices[np.append(True, steps > SAME_PLACE)]


class Route:
    """It takes the shortest way over the ellipsoid from each of `vertices` to the next.

    That way is taken as the ground above the straight line between them. Over 1,000 km it is
    within a millimetre of the geodesic's length.
    """

    def __init__(self, vertices: Array) -> None:
        self.vertices = without_repeats(vertices)
        legs = np.diff(self.vertices, axis=0)
        chords = np.linalg.norm(legs, axis=1)
        counts = np.ceil(chords / min(_LONGEST_PIECE, chords.sum() / _FEWEST_PIECES)).astype(int)
        firsts = np.append(0, np.cumsum(counts))
        leg = np.repeat(np.arange(len(legs)), counts)
        share = (np.arange(len(leg)) - firsts[leg]) / counts[leg]
        starts = self.vertices[leg] + share[:, None] * legs[leg]
        self.points = on_surface(np.vstack([starts, self.vertices[-1]]))

        pieces = np.diff(self.points, axis=0)
        self._lengths = np.linalg.norm(pieces, axis=1)
        self._forward = unit(pieces)
        self._distances = np.append(0, np.cumsum(self._lengths))
        self.length = float(self._distances[-1])
        self.vertex_distances = self._distances[firsts]

    def reversed(self) -> Route:
        return Route(self.vertices[::-1])

    def at(self, distances: Array) -> Array:
        """The points at these distances. Past an end, the route goes straight on."""
        piece = np.searchsorted(self._distances[1:-1], distances)
        along = distances - self._distances[piece]
        return on_surface(self.points[piece] + along[:, None] * self._forward[piece])

    def evenly(self, count: int) -> Array:
        return self.at(np.linspace(0, self.length, count))

    def between(self, start: float, end: float) -> Route:
        """Cut short or drawn out, to run between two of its distances."""
        inner = self.vertex_distances[1:-1]
        first, last = self.at(np.array([start, end]))
        kept = self.vertices[1:-1][(inner > start) & (inner < end)]
        return Route(np.vstack([first, kept, last]))

    @property
    def end_bearings(self) -> tuple[float, float]:
        """Of the start and the end, seen from the middle, in degrees from true north."""
        start, middle, end = self.evenly(3)
        return bearing(middle, start), bearing(middle, end)

    @property
    def turns(self) -> Array:
        """The angle at each inner vertex, in degrees from straight on."""
        after = np.searchsorted(self._distances, self.vertex_distances[1:-1])
        cosines = dot(self._forward[after - 1], self._forward[after])
        return np.asarray(np.degrees(np.arccos(np.clip(cosines, -1, 1))))

    @cached_property
    def _middles(self) -> Any:
        from scipy.spatial import cKDTree

        return cKDTree((self.points[:-1] + self.points[1:]) / 2)

    def _nearest_pieces(self, points: Array) -> Array:
        _, near = self._middles.query(points, _TRIED_MIDDLES)
        # A long piece may be nearest, though the middles of its short neighbours are nearer.
        tried = np.hstack([near, near[:, :1] - 1, near[:, :1] + 1]).clip(0, len(self._lengths) - 1)
        from_start = points[:, None] - self.points[tried]
        along = dot(from_start, self._forward[tried]).clip(0, self._lengths[tried])
        gaps = from_start - along[..., None] * self._forward[tried]
        return np.asarray(tried[np.arange(len(points)), np.argmin(dot(gaps, gaps), axis=1)])

    def locate(self, points: Array) -> Located:
        """By the nearest place on the route to each point."""
        if not len(points):
            return Located(np.empty(0), np.empty(0))
        batches = np.array_split(points, len(points) // _POINTS_AT_ONCE + 1)
        piece = np.concatenate([self._nearest_pieces(batch) for batch in batches])
        last = len(self._lengths) - 1
        forward = self._forward[piece]
        free = dot(points - self.points[piece], forward)
        lowest = np.where(piece == 0, -np.inf, 0)
        highest = np.where(piece == last, np.inf, self._lengths[piece])
        along = free.clip(lowest, highest)

        foot = self.points[piece] + along[:, None] * forward
        up = upward(foot)
        gap = points - foot
        rise = dot(gap, up)
        level = np.linalg.norm(gap - rise[:, None] * up, axis=1)
        size = EARTH_RADIUS * np.arctan2(level, EARTH_RADIUS + rise)

        # Outside a sharp corner, only the two pieces together tell the side.
        other = piece + np.sign(free - along).astype(int)
        right = np.cross(forward + self._forward[other], up)
        return Located(self._distances[piece] + along, np.copysign(size, dot(gap, right)))
