"""One DEM's heights at the cells of another grid."""

from __future__ import annotations

import numpy as np

from ...common.arrays import Array
from ...geo.crs import Transformer
from ...geo.heights import Heights
from ...geo.lattice import Box, Lattice, is_rotated, overlapping
from ...geo.mosaic import Mosaic
from ..summation.moments import cell_rise

_LARGEST_BEND = 0.01  # cells; control points that bend more can't be interpolated between
_CONTROL_SPACING = 16  # cells between the points that go through the projection library
_OVERLAP_SAMPLES = 9  # along each side of a block


def _tilt_step(window: Array, row: Array, column: Array, own: Array) -> Array:
    top = np.clip(row.astype(int), 1, window.shape[0] - 2)
    left = np.clip(column.astype(int), 1, window.shape[1] - 2)
    place = top * window.shape[1] + left
    # Where cells hold many points each, it is quicker to find every cell's tilt once.
    is_dense = place.size > window.size
    cells = np.arange(window.size) if is_dense else place

    def rise(step: int) -> Array:
        heights = (window.take(cells + offset, mode="clip") for offset in (-step, 0, step))
        with np.errstate(invalid="ignore"):
            rises = cell_rise(*(values.astype(float) for values in heights))
        return np.asarray(rises.take(place) if is_dense else rises)

    return np.asarray(rise(1) * (column - left - 0.5) + rise(window.shape[1]) * (row - top - 0.5))


def as_summed(raster: Heights, row: Array, column: Array, sloping: bool) -> Array:
    """The heights that the engines give a DEM: each cell keeps its mean, and may be tilted.

    Bilinear heights would lower every hill and raise every valley, and so lose correction.
    """
    return raster.interpolated(row, column, _tilt_step if sloping else None)


def cells_in(
    target: Lattice, lattice: Lattice, move: Transformer, box: Box, wanted: Array
) -> tuple[Array, Array]:
    """Where the centres of a block's cells fall in the target. `move` leads to its CRS.

    The two arrays broadcast to the block's shape. A cell that isn't wanted may get NaN.
    """
    row, column = np.ogrid[box.top : box.bottom, box.left : box.right]
    if move.is_identity and not (is_rotated(lattice.transform) or is_rotated(target.transform)):
        rows, _ = target.cell(*lattice.position(row + 0.5, column[:, :1] + 0.5))
        _, columns = target.cell(*lattice.position(row[:1] + 0.5, column + 0.5))
        return rows, columns
    if not move.is_identity:
        nodes = box.coarsened(_CONTROL_SPACING).grown(1)
        grid = np.mgrid[nodes.top : nodes.bottom, nodes.left : nodes.right] * _CONTROL_SPACING
        control_row, control_column = grid
        x, y = lattice.position(control_row + 0.5, control_column + 0.5)
        control = np.array(target.cell(*move(x, y)))
        # A seam, a pole or the projection's edge shows as a bend, or as NaN.
        if all((np.abs(np.diff(control, 2, axis)) < _LARGEST_BEND).all() for axis in (1, 2)):
            down = _hat_weights(row.ravel(), control_row[:, 0])
            across = _hat_weights(column.ravel(), control_column[0])
            rows, columns = down @ control @ across.T
            return rows, columns
    row, column = np.nonzero(wanted)
    rows, columns = cells = np.full((2, *box.shape), np.nan)
    x, y = lattice.position(row + box.top + 0.5, column + box.left + 0.5)
    cells[:, wanted] = target.cell(*move(x, y))
    return rows, columns


def _hat_weights(wanted: Array, known: Array) -> Array:
    """The matrix that interpolates linearly from the control points to the wanted cells."""
    return np.maximum(1 - np.abs(wanted[:, None] - known) / _CONTROL_SPACING, 0)


def may_overlap(raster: Mosaic, lattice: Lattice, move: Transformer, box: Box) -> bool:
    """False only if none of a DEM's tiles reaches into a block of another grid."""
    row, column = np.meshgrid(
        np.linspace(box.top, box.bottom, _OVERLAP_SAMPLES),
        np.linspace(box.left, box.right, _OVERLAP_SAMPLES),
    )
    cells = np.array(raster.lattice.cell(*move(*lattice.position(row, column))))
    if not np.isfinite(cells).all():
        return bool(np.isfinite(cells).any())
    # Between the samples, the block strays by less than the distance from one to the next.
    slack = np.maximum(*(np.abs(np.diff(cells, axis=axis)).max(axis=(1, 2)) for axis in (1, 2))) + 1
    top, left = np.floor(cells.min(axis=(1, 2)) - slack).astype(int).tolist()
    bottom, right = np.ceil(cells.max(axis=(1, 2)) + slack).astype(int).tolist()
    around = Box(top, bottom, left, right)
    shifts = raster.lattice.repeats(around)
    return any(len(overlapping(raster.footprint, around.moved(0, -shift))) for shift in shifts)
