"""Smoothing splines with the kernel rᵖ, which are also kriging with a power variogram.

p = 2 stands for r² log r, the thin plate: the surface of minimum curvature.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..common.arrays import Array

THIN_PLATE = 2.0
CUBIC = 3.0
_PAIRS_AT_ONCE = 250_000  # 2 MB for each temporary array
_TINY = 1e-300  # keeps a logarithm or a division away from zero
_SLOPE_DAMPING = 1e-9  # lets a slope that the points leave open come out as zero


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
        """Coordinates along and across the strike, in which the kernel is round."""
        sine = np.sin(np.radians(self.strike))
        cosine = np.cos(np.radians(self.strike))
        stretch = np.sqrt(self.elongation)
        axes = np.array([[sine / stretch, cosine * stretch], [cosine / stretch, -sine * stretch]])
        return np.asarray(points @ axes / self.spacing)

    def kernel(self, points: Array, others: Array) -> Array:
        """The kernel between each pair. The power is 1, 1.25, 1.5, 1.75, 2 or 3.

        It works in place and with square roots, which are several times quicker than a power.
        """
        from scipy.spatial.distance import cdist

        squared: Array = cdist(points, others, "sqeuclidean")
        if self.power == THIN_PLATE:
            squared *= 0.5 * np.log(squared + _TINY)
            return squared
        distance = np.sqrt(squared, out=squared)
        if self.power == CUBIC:
            return distance * distance * distance
        powered = distance
        if self.power == 1.25:
            powered *= np.sqrt(np.sqrt(distance))
        elif self.power == 1.5:
            powered *= np.sqrt(distance)
        elif self.power == 1.75:
            root = np.sqrt(distance)
            powered *= root * np.sqrt(root)
        return np.negative(powered, out=powered)  # a covariance is minus the variogram

    def trend(self, points: Array) -> Array:
        """One column for the level, and two more for the slopes if there are any."""
        level = np.ones((len(points), 1))
        return np.hstack([level, points]) if self.sloping else level


class Fit:
    """A spline through some points."""

    def __init__(self, spline: Spline, points: Array, values: Array, weights: Array) -> None:
        self._spline = spline
        self._origin = points.mean(axis=0)
        self._level = values.mean()
        self._points = spline.place(points - self._origin)
        trend = spline.trend(self._points)
        count, terms = trend.shape

        # The system is [[kernel + noise, trend], [trend transposed, 0]].
        system = np.zeros((count + terms, count + terms))
        system[:count, :count] = spline.kernel(self._points, self._points)
        system[:count, count:] = trend
        system[count:, :count] = trend.T
        damping = [0, -_SLOPE_DAMPING, -_SLOPE_DAMPING][:terms]
        system[np.diag_indices_from(system)] += np.append(spline.smoothing / weights, damping)
        self._inverse = np.linalg.inv(system)
        self._coefficients = self._inverse[:, :count] @ (values - self._level)

    def left_out(self, count: int) -> tuple[Array, Array]:
        """The first points' errors when each is left out, and their relative variances.

        Both follow from the inverse's diagonal, so nothing is fitted again.
        """
        variance = 1 / np.maximum(np.diag(self._inverse)[:count], _TINY)
        return self._coefficients[:count] * variance, variance

    def predict(self, points: Array, with_variance: bool = False) -> Array:
        """Rows of values and, if asked, of the surface's relative variance."""
        placed = self._spline.place(points - self._origin)
        count = len(self._points)
        of_kernel, of_trend = np.split(self._coefficients, [count])
        result = np.empty((2 if with_variance else 1, len(points)))
        step = max(_PAIRS_AT_ONCE // count, 1)
        for first in range(0, len(points), step):
            part = slice(first, first + step)
            kernel = self._spline.kernel(placed[part], self._points)
            trend = self._spline.trend(placed[part])
            # einsum, since BLAS would start its own threads inside ours.
            detail = np.einsum("ij,j->i", kernel, of_kernel)
            result[0, part] = detail + trend @ of_trend + self._level
            if with_variance:
                rows = np.hstack([kernel, trend])
                variance = -np.einsum("ij,ij->i", rows @ self._inverse, rows)
                result[1, part] = np.maximum(variance, 0)
        return result
