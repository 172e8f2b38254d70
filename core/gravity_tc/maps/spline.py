"""Smoothing splines with the kernel rᵖ, which are also kriging with a power variogram.

p = 2 stands for r² log r, the thin plate: the surface of minimum curvature.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..common.arrays import Array

THIN_PLATE, CUBIC = 2.0, 3.0
_PAIRS_AT_ONCE = 250_000


@dataclass(frozen=True)
class Spline:
    """`smoothing` is the noise's variance over the kernel's size at one station spacing.

    Distances along `strike` (degrees east of north) count `elongation` times less than across it.
    """

    spacing: float
    power: float = 1.5
    smoothing: float = 0.03
    elongation: float = 1.0
    strike: float = 0.0
    sloping: bool = True  # whether a plane is fitted as well as a level; one profile can't fix it

    def place(self, points: Array) -> Array:
        sine, cosine = np.sin(np.radians(self.strike)), np.cos(np.radians(self.strike))
        stretch = np.sqrt(self.elongation)
        axes = np.array([[sine / stretch, cosine * stretch], [cosine / stretch, -sine * stretch]])
        return np.asarray(points @ axes / self.spacing)

    def kernel(self, points: Array, others: Array) -> Array:
        from scipy.spatial.distance import cdist

        values: Array = cdist(points, others, "sqeuclidean")
        if self.power == THIN_PLATE:
            values *= 0.5 * np.log(values + 1e-300)
            return values
        # Square roots are several times quicker than a power.
        quarters, root = round(4 * self.power) - 4, np.sqrt(values, out=values)
        if self.power == CUBIC:
            return root * root * root
        if quarters:
            half = np.sqrt(root)
            root *= (
                half if quarters == 2 else np.sqrt(half) if quarters == 1 else half * np.sqrt(half)
            )
        return np.negative(root, out=root)

    def trend(self, points: Array) -> Array:
        return np.column_stack([np.ones(len(points)), points])[:, : 3 if self.sloping else 1]


class Fit:
    """A spline through some points."""

    def __init__(self, spline: Spline, points: Array, values: Array, weights: Array) -> None:
        self._spline, self._origin, self._level = spline, points.mean(axis=0), values.mean()
        self._points = spline.place(points - self._origin)
        trend, count = spline.trend(self._points), len(points)
        system = np.zeros((count + trend.shape[1],) * 2)
        system[:count, :count] = spline.kernel(self._points, self._points)
        system[:count, count:], system[count:, :count] = trend, trend.T
        # The small term lets a slope that the points leave open come out as zero.
        system[np.diag_indices_from(system)] += np.append(
            spline.smoothing / weights, [0, -1e-9, -1e-9][: trend.shape[1]]
        )
        self._inverse = np.linalg.inv(system)
        self._coefficients = self._inverse[:, :count] @ (values - self._level)

    def left_out(self, count: int) -> tuple[Array, Array]:
        """The first points' errors when each is left out, and their relative variances."""
        variance = 1 / np.maximum(np.diag(self._inverse)[:count], 1e-300)
        return self._coefficients[:count] * variance, variance

    def predict(self, points: Array, with_variance: bool = False) -> Array:
        """Rows of values and, if asked, of the surface's relative variance."""
        placed, count = self._spline.place(points - self._origin), len(self._points)
        result = np.empty((1 + with_variance, len(points)))
        step = max(_PAIRS_AT_ONCE // count, 1)
        for first in range(0, len(points), step):
            part = slice(first, first + step)
            kernel, trend = (
                self._spline.kernel(placed[part], self._points),
                self._spline.trend(placed[part]),
            )
            own, shared = np.split(self._coefficients, [count])
            # einsum, since BLAS would start its own threads inside ours.
            result[0, part] = np.einsum("ij,j->i", kernel, own) + trend @ shared + self._level
            if with_variance:
                rows = np.hstack([kernel, trend])
                result[1, part] = np.maximum(-np.einsum("ij,ij->i", rows @ self._inverse, rows), 0)
        return result
