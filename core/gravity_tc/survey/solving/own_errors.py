"""Each station's own error, without the part that all share through the base and the ties.

A layer of stations can't hold their covariance. Independent errors of these sizes come nearest to
it: on average over the stations, they give the variance of a difference exactly.
"""

from __future__ import annotations

import numpy as np

from ...common.arrays import Array
from .least_squares import Solution

_POORLY_TIED = 25  # times the median variance; such a station would swamp the others' mean


def own_variances(solution: Solution) -> Array:
    variance = solution.gravity_variance
    in_mean = variance <= _POORLY_TIED * np.median(variance)
    count = int(in_mean.sum())
    weight = in_mean / count
    with_mean = solution.covariance_with(weight)
    about_mean = variance - 2 * with_mean + weight @ with_mean
    if count < 3:  # two stations share their difference's variance equally
        return np.maximum(np.where(in_mean, 2 * about_mean, about_mean), 0)
    # With independent errors v, the variance about the mean is v (1 - 2 weight) + the mean's own.
    of_mean = about_mean[in_mean].sum() / (count * (count - 1))
    return np.maximum((about_mean - of_mean) / (1 - 2 * weight), 0)
