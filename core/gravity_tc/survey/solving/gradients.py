"""The stations that were read at several heights, and so measure their own vertical gradient."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...common.arrays import Array

LEAST_SPAN = 0.3  # m; a tripod's height varies by less from one ordinary set-up to the next
OTHER_HEIGHT = 0.02  # m; a smaller difference is one height, measured twice
LOOSEST_GRADIENT = 0.05  # mGal/m; real gradients are seldom farther than this from the usual one
# mGal/m. Gradients on peaks and pillars reach 0.45. A wrong height gives one near 0, or far more.
LARGEST_EXCESS = 0.15
FREE_GRADIENT_SD = 1.0  # mGal/m
_ROUNDING = 1e-6  # m


class Gradients(NamedTuple):
    """What the readings say of a gradient, for each station of `stations`."""

    stations: Array  # the survey's numbers
    excess: Array  # over the gradient that the readings were corrected with, in mGal/m
    sd: Array


def read_at_several_heights(station: Array, loop: Array, height: Array) -> Array:
    """For each row: whether its station has a loop with heights that are far enough apart.

    Heights from different loops don't count, since each meter may have a tripod of its own.
    """
    if np.ptp(height) < LEAST_SPAN - _ROUNDING:
        return np.zeros(len(station), dtype=bool)
    _, group = np.unique(station.astype(np.int64) * (loop.max() + 1) + loop, return_inverse=True)
    order = np.lexsort((height, group))
    counts = np.bincount(group)
    last = np.cumsum(counts) - 1
    span = height[order[last]] - height[order[last - counts + 1]]
    return np.isin(station, station[span[group] >= LEAST_SPAN - _ROUNDING])
