"""Cutting a survey into square patches, each small enough for a spline of its own.

A patch takes every point in and near it, and ever fewer from farther away, so that a patch on one
survey line still sees the next line.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..common.arrays import Array

BLEND = 0.15  # of a patch's width; its weight fades out over this on each side of its edge
_MOST_INSIDE = 100
_NEAR = 0.35  # of its width
_FAR_POINTS = 60
_DEEPEST = 24


@dataclass(frozen=True)
class Patch:
    centre: Array
    width: float
    level: int
    inside: Array

    def weight(self, along: Array, axis: int) -> Array:
        """1 well inside, falling smoothly to 0 outside."""
        edge = (0.5 + BLEND - np.abs(along - self.centre[axis]) / self.width) / (2 * BLEND)
        edge = np.clip(edge, 0, 1)
        return np.asarray(edge * edge * (3 - 2 * edge))


class Patchwork:
    def __init__(self, points: Array, margin: float) -> None:
        """The patches cover the points and `margin` round them."""
        from scipy.spatial import cKDTree

        self._points = points
        low, high = points.min(axis=0), points.max(axis=0)
        self._width = float((high - low).max() + 2 * margin)
        self._corner = (low + high - self._width) / 2
        self.patches = list(self._divide((low + high) / 2, 0, np.arange(len(points))))
        # Level n keeps one point from each square of 1 / 2ⁿ of the width.
        self._levels = []
        chosen = np.arange(len(points))
        for level in range(max(patch.level for patch in self.patches) + 5, -1, -1):
            place = (points[chosen] - self._corner) * (2**level / self._width)
            order = np.argsort(np.abs(place % 1 - 0.5).max(axis=1), kind="stable")
            squares = place[order].astype(np.int64) @ [1, 2**31]
            chosen = chosen[order[np.unique(squares, return_index=True)[1]]]
            self._levels.append((chosen, cKDTree(points[chosen])))
        self._levels.reverse()

    def _divide(self, centre: Array, level: int, members: Array) -> Iterator[Patch]:
        width = self._width / 2**level
        if len(members) <= _MOST_INSIDE * (4 if level == 0 else 1) or level == _DEEPEST:
            yield Patch(centre, width, level, members)
            return
        quarter = (self._points[members] >= centre) @ [1, 2]
        for number, step in enumerate(([-1, -1], [1, -1], [-1, 1], [1, 1])):
            middle = centre + np.array(step) * width / 4
            yield from self._divide(middle, level + 1, members[quarter == number])

    def _within(self, level: int, patch: Patch, reach: float) -> Array:
        chosen, tree = self._levels[max(level, 0)]
        return np.asarray(
            chosen[tree.query_ball_point(patch.centre, reach * patch.width, p=np.inf)]
        )

    def members(self, patch: Patch) -> Array:
        """The points for a patch's spline, those inside it first."""
        for finer in (5, 4, 3):
            near = np.setdiff1d(self._within(patch.level + finer, patch, 0.5 + _NEAR), patch.inside)
            if len(near) <= 4 * _MOST_INSIDE:
                break
        others, wanted = near, max(len(near), _MOST_INSIDE - len(patch.inside)) + _FAR_POINTS
        for doubling in range(patch.level + 1):
            ring = self._within(patch.level + 2 - doubling, patch, 1.25 * 2**doubling)
            others = np.union1d(others, np.setdiff1d(ring, patch.inside))
            if len(others) >= wanted and self._spans_area(others):
                break
        return np.concatenate([patch.inside, others]).astype(np.int64)

    def _spans_area(self, members: Array) -> bool:
        return not is_profile(self._points[members], 0.2)


def is_profile(points: Array, thinness: float = 0.05) -> bool:
    """Whether the points lie too near one straight line to show a slope across it."""
    spread = np.linalg.svd(points - points.mean(axis=0), compute_uv=False)
    return len(points) < 4 or bool(spread[1] < thinness * spread[0])
