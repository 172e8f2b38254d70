"""Rasters of rock density and of ice thickness, as means over a DEM's cells."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...common.arrays import Array
from ...common.errors import InputError
from ...common.feedback import Feedback, Quiet, advance
from ...geo.backend import Band
from ...geo.crs import Transformer
from ...geo.lattice import Box, Lattice
from ...geo.mosaic import Mosaic
from ...geo.raster import HeightRaster, usual_nodata
from ...geo.tiles import Tile
from .geometry import nominal_cell
from .resampling import as_summed, cells_in, may_overlap

_SAMPLES_AT_ONCE = 512  # along a side
_MOST_SAMPLES = 16  # along the side of one cell of the DEM
_SAME_SIZE = 0.02  # two cells that differ by less take no further sample


class Quantity(NamedTuple):
    """What an overlay holds. 0 always means that it has nothing there."""

    parameter: str
    unit: str
    lowest: float
    highest: float
    cure: str


DENSITY = Quantity(
    "DENSITY_GRID",
    "kg/m³",
    500.0,
    10_000.0,
    "Give each rock's own density, and no contrast or class number.",
)
ICE = Quantity(
    "ICE_THICKNESS",
    "m",
    0.0,
    5000.0,
    "Give the ice's thickness, and not the height of its bed or its surface.",
)


class _ValueRaster(HeightRaster):
    """It has none of a DEM's checks, which would take a cliff in density for a void."""

    def _height_unit(self) -> float:
        return 1.0

    def _metres(self, row: int, column: int, rows: int, columns: int) -> Array:
        stored, mask = self._stored(row, column, rows, columns)
        with np.errstate(over="ignore", invalid="ignore"):
            values = (stored * np.float64(self.band.scale) + self.band.offset).astype(np.float32)
            values[self._holes(stored, mask) | usual_nodata(stored, np.array(True))] = np.nan
        return values


class Overlay(Mosaic):
    """Its values come out in the quantity's unit, with 0 where it has none."""

    def __init__(self, tile: Tile, quantity: Quantity, feedback: Feedback) -> None:
        super().__init__([tile], feedback)
        self.quantity = quantity

    def _raster_of(self, tile: Tile, band: Band) -> HeightRaster:
        return _ValueRaster(tile.dem, Quiet(self._feedback), band=band)

    def unchecked(self, box: Box) -> Array:
        return np.nan_to_num(super().read(box))

    def read(self, box: Box) -> Array:
        values = self.unchecked(box)
        quantity = self.quantity
        wrong = (values != 0) & ((values < quantity.lowest) | (values > quantity.highest))
        if wrong.any():
            row, column = np.argwhere(wrong)[0]
            raise InputError(
                f"{self.name}, row {box.top + row + 1}, column {box.left + column + 1}: "
                f"{quantity.parameter} is {values[row, column]:g} {quantity.unit}, but must be "
                f"from {quantity.lowest:g} to {quantity.highest:g}. {quantity.cure} If that value "
                "marks a gap, set it as the raster's nodata value."
            )
        return values

    def _samples(
        self, lattice: Lattice, box: Box, move: Transformer, tilted: bool, feedback: Feedback
    ) -> Iterator[tuple[Box, Array]]:
        """For each part of the box that it may cover: values as (row, down, column, across)."""
        if not may_overlap(self, lattice, move, box):
            return
        ratio = nominal_cell(lattice) / nominal_cell(self.lattice)
        count = min(math.ceil(2 * ratio * (1 - _SAME_SIZE)), _MOST_SAMPLES)
        finer = lattice.refined(count)
        for part in box.tiles(_SAMPLES_AT_ONCE // count):
            if may_overlap(self, lattice, move, part):
                advance(feedback, 0)
                points = Box(*(edge * count for edge in part))
                everywhere = np.ones(points.shape, dtype=bool)
                row, column = cells_in(self.lattice, finer, move, points, everywhere)
                values = np.nan_to_num(as_summed(self, row, column, tilted))
                rows, columns = part.shape
                yield part, values.reshape(rows, count, columns, count)

    def means(
        self, lattice: Lattice, box: Box, move: Transformer, tilted: bool, feedback: Feedback
    ) -> tuple[Array, Array] | None:
        """Each cell's mean, and the share of it that has a value. None if no cell has any.

        `move` leads from the lattice's CRS to this raster's.
        """
        found = None
        for part, values in self._samples(lattice, box, move, tilted, feedback):
            if values.any():
                found = found or (np.zeros(box.shape, np.float32), np.zeros(box.shape, np.float32))
                mean, share = found
                mean[part.within(box)] = values.mean(axis=(1, 3))
                share[part.within(box)] = (values > 0).mean(axis=(1, 3))
        return found
