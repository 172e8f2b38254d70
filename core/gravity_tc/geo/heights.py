"""Heights on a lattice, whichever files hold them."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..common.arrays import Array
from .lattice import Box, Lattice

# Empirical limits that keep each read to some tens of megabytes.
_LARGEST_SAMPLED_BOX = 4_000_000
_CELLS_READ_FOR_A_SAMPLE = 250_000  # points that are farther apart are read separately

# Takes a window, fractional rows and columns in it, and their cells' heights. Gives what to add.
Interpolation = Callable[[Array, Array, Array, Array], Array]


class Heights:
    """Its values come out in metres, with NaN for holes and beyond its edges."""

    name: str
    lattice: Lattice

    def read(self, box: Box) -> Array:
        """The heights of a block of cells, which may reach beyond the edges."""
        raise NotImplementedError

    def sample(self, row: Array, column: Array, smooth: bool) -> Array:
        """Heights at fractional rows and columns: bilinear if `smooth`, else the cell's own."""
        return self.interpolated(row, column, _bilinear_step if smooth else None)

    def interpolated(self, row: Array, column: Array, step: Interpolation | None) -> Array:
        """`row` and `column` need only broadcast together."""
        inside = self.lattice.contains(row, column)
        if inside.ndim and inside.size and inside.all():
            return self._sample_inside(row, column, step)
        row, column = np.broadcast_arrays(row, column)
        heights = np.full(row.shape, np.nan)
        if inside.any():
            heights[inside] = self._sample_inside(row[inside], column[inside], step)
        return heights

    def _sample_inside(self, row: Array, column: Array, step: Interpolation | None) -> Array:
        box = Box(int(row.min()), int(row.max()) + 1, int(column.min()), int(column.max()) + 1)
        if box.cells > min(_LARGEST_SAMPLED_BOX, _CELLS_READ_FOR_A_SAMPLE * row.size):
            # The points are far apart: halve them across the longer side, and read each half.
            row, column = np.broadcast_arrays(row, column)
            rows, columns = box.shape
            along = row if rows > columns else column
            first = along < (along.min() + along.max()) / 2
            heights = np.empty(row.shape)
            for half in (first, ~first):
                heights[half] = self._sample_inside(row[half], column[half], step)
            return heights
        box = box.grown(1)
        window = self.read(box)
        own_row = np.minimum(row.astype(int), self.lattice.rows - 1) - box.top
        own_column = np.minimum(column.astype(int), self.lattice.columns - 1) - box.left
        own = window.take(own_row * window.shape[1] + own_column).astype(float)
        if step is None:
            return own
        return own + step(window, row - box.top, column - box.left, own)


def _bilinear_step(window: Array, row: Array, column: Array, own: Array) -> Array:
    """Interpolated height above `own`, so that level ground stays exactly level."""
    top = (row - 0.5).astype(int)
    left = (column - 0.5).astype(int)
    down = row - 0.5 - top
    across = column - 0.5 - left
    total = np.zeros(own.shape)
    weights = np.full(own.shape, 1e-300)  # not 0, which would be divided by among holes
    for rows, row_weight in ((top, 1 - down), (top + 1, down)):
        for columns, column_weight in ((left, 1 - across), (left + 1, across)):
            step = window[rows, columns] - own
            known = ~np.isnan(step)
            weight = row_weight * column_weight * known
            total += weight * np.where(known, step, 0)
            weights += weight
    return total / weights
