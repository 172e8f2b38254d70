"""Holes in a DEM that were filled with 0."""

from __future__ import annotations

import numpy as np

from ..common.arrays import Array

# A shore is lower than this somewhere, even in a fjord. Both are empirical.
_LEAST_WALL = 100.0  # m
_LEAST_WALL_IN_CELLS = 0.25


def has_void_of_zeros(heights: Array, cell: float) -> bool:
    """Whether high ground stands all round some cells of exactly 0. `cell` is in metres."""
    wall = max(_LEAST_WALL, _LEAST_WALL_IN_CELLS * cell)
    zero = heights == 0
    if not (zero[:, 1:] & (heights[:, :-1] > wall)).any():
        return False
    from scipy.ndimage import label

    # The pad stands for whatever lies beyond the block, which may be sea.
    low = np.pad(~(heights > wall), 1, constant_values=True)
    basins, count = label(low, np.ones((3, 3)))
    other_cells = np.bincount(basins[~np.pad(zero, 1)], minlength=count + 1)
    return bool((other_cells[1:] == 0).any())
