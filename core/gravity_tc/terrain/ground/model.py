"""The ground as the engines see it: windows of each DEM, with holes filled and water added."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...common.arrays import Array
from ...common.feedback import Feedback, advance
from ...geo.backend import Crs
from ...geo.crs import Transformer
from ...geo.lattice import Box, Lattice
from ...geo.raster import HeightRaster
from ..summation.pyramid import Densities, Ground
from .geometry import nominal_cell
from .outlines import Outlines
from .settings import Terrain

_TILE = 256  # cells along the side of a square whose holes are filled at once
_RIM = 2  # cells round a DEM that go with it, and not with its margin
_LARGEST_BEND = 0.01  # cells; control points that bend more can't be interpolated between
_BYTES_IN_CELL = 45  # ground and water, their pyramid, and their copies in the engine's process
_LARGEST_WINDOW = 100_000_000  # cells; a larger one saves nothing, and makes a cancel slow
_CONTROL_SPACING = 16  # cells between the points that go through the projection library
_MARGIN_CELLS = 1024  # a DEM's missing margin is held in at most this many cells of radius


class TerrainModel:
    """DEMs from the finest to the coarsest, and the rock and water that they stand for."""

    def __init__(
        self, rasters: Sequence[HeightRaster], terrain: Terrain, trial: int | None
    ) -> None:
        water = terrain.water
        self.water = water
        self.rasters = rasters
        self.density = terrain.density
        self.trial = trial  # which set of simulated errors the rasters have, if any
        self.sloping = terrain.surface == "sloping"
        self.window_cells = min(int(terrain.memory * 1e6 / _BYTES_IN_CELL), _LARGEST_WINDOW)
        self._dry_land = Outlines(water.dry_land, water.crs, "The dry land")
        self._lakes = Outlines([lake.outline for lake in water.lakes], water.crs, "The lakes")
        self._transformers: dict[tuple[Crs, Crs], Transformer] = {}

    def transformer(self, source: Crs, target: Crs) -> Transformer:
        if (source, target) not in self._transformers:
            self._transformers[source, target] = Transformer(source, target)
        return self._transformers[source, target]

    def locate(self, dem: int, crs: Crs, x: Array, y: Array) -> tuple[Array, Array]:
        """Fractional rows and columns of points in one DEM."""
        lattice = self.rasters[dem].lattice
        return lattice.cell(*self.transformer(crs, lattice.crs)(x, y))

    def has_coarser(self, dem: int) -> bool:
        return dem + 1 < len(self.rasters)

    def margin_step(self, dem: int, radius: float) -> int:
        """How many of a DEM's cells make one cell of the margin that the coarser DEMs fill.

        A small, fine DEM would otherwise be extended to billions of cells.
        """
        if not self.has_coarser(dem):
            return 1
        fine = nominal_cell(self.rasters[dem].lattice)
        coarse = nominal_cell(self.rasters[dem + 1].lattice)
        step = 1
        while radius / (step * fine) > _MARGIN_CELLS and 2 * step * fine <= coarse:
            step *= 2
        return step

    def extent(self, dem: int, step: int) -> Box:
        """A DEM's cells and a rim round them, in whole cells of the margin."""
        lattice = self.rasters[dem].lattice
        beyond = lattice.period * 2  # a DEM that goes round the globe has no east or west edge
        coarse = Box(0, lattice.rows, -beyond, lattice.columns + beyond).grown(_RIM).coarsened(step)
        return Box(*(step * edge for edge in coarse))

    def window(self, dem: int, box: Box, feedback: Feedback, rim: int = 0) -> list[Ground]:
        """A block of a DEM's own cells, which may reach past its edges."""
        raster = self.rasters[dem]
        box = box.grown(rim)
        return self._grounds(dem, raster.lattice, box, raster.read(box), rim, feedback)

    def margin(self, dem: int, box: Box, step: int, feedback: Feedback, rim: int) -> list[Ground]:
        """What `box`, in cells `step` times as wide, holds outside the DEM's extent."""
        box = box.grown(rim)
        heights = np.full(box.shape, np.nan, dtype=np.float32)
        own_cells = self.extent(dem, step).coarsened(step).overlap(box)
        heights[own_cells.within(box)] = np.inf  # another window holds them
        lattice = self.rasters[dem].lattice.coarsened(step)
        return self._grounds(dem, lattice, box, heights, rim, feedback)

    def _grounds(
        self, dem: int, lattice: Lattice, box: Box, bed: Array, rim: int, feedback: Feedback
    ) -> list[Ground]:
        """One Ground with sea water in every basin, and for lakes a second that lightens theirs."""
        water = self.water
        window = lattice.cropped(box)
        lakes = self._lakes.burn(window)
        may_be_sea = np.broadcast_to(water.sea, bed.shape)
        for inland in (self._dry_land.burn(window), lakes):
            if inland is not None:
                may_be_sea = may_be_sea & (inland == 0)
        if self.has_coarser(dem):
            for tile in box.tiles(_TILE):
                advance(feedback, 0)
                self._fill(dem, lattice, tile, bed[tile.within(box)], may_be_sea[tile.within(box)])

        top = self._top_with_sea(bed, may_be_sea)
        summed = lattice.cropped(box.grown(-rim))
        densities = Densities(self.density, self.density - water.density)
        if lakes is None:
            return [Ground(top, bed, self.sloping, summed, densities, rim)]

        top = top.copy()
        in_lake = (lakes > 0) & np.isfinite(bed)
        lake_index = lakes[in_lake] - 1
        level = np.array([lake.level for lake in water.lakes], dtype=float)[lake_index]
        depth = np.array([lake.depth for lake in water.lakes], dtype=float)[lake_index]
        bed[in_lake] = np.where(depth > 0, np.minimum(bed[in_lake], level - depth), bed[in_lake])
        top[in_lake] = np.maximum(bed[in_lake], level)
        lighter = Densities(0.0, water.density - water.lake_density, is_lake_term=True)
        return [
            Ground(top, bed, self.sloping, summed, densities, rim),
            Ground(top, np.where(in_lake, bed, top), self.sloping, summed, lighter, rim),
        ]

    def _top_with_sea(self, bed: Array, may_be_sea: Array) -> Array:
        """The top of the ground or the sea. With no sea it is `bed` itself, which marks it dry."""
        sea_level = np.float32(self.water.sea_level)
        if self.water.sea and np.fmin.reduce(bed, axis=None) < sea_level:
            sea = may_be_sea & (bed < sea_level)
            if sea.any():
                return np.where(sea, sea_level, bed)
        return bed

    def _fill(
        self, dem: int, lattice: Lattice, tile: Box, heights: Array, may_be_sea: Array
    ) -> None:
        """Take holes from the coarser DEMs, and depths where a land DEM writes sea level."""
        sea_level = np.float32(self.water.sea_level)
        for coarser in range(dem + 1, len(self.rasters)):
            hole = np.isnan(heights)
            wanted = hole | ((heights == sea_level) & may_be_sea)
            if not wanted.any():
                return
            row, column = self._cells_in(coarser, lattice, tile, wanted)
            found = self.rasters[coarser].sample(row, column, self.sloping)
            heights[wanted] = np.where(hole[wanted] | (found < sea_level), found, heights[wanted])

    def _cells_in(
        self, dem: int, lattice: Lattice, tile: Box, wanted: Array
    ) -> tuple[Array, Array]:
        """Where the centres of a tile's wanted cells fall in another DEM."""
        target = self.rasters[dem].lattice
        if not self.transformer(lattice.crs, target.crs).is_identity:
            nodes = tile.coarsened(_CONTROL_SPACING).grown(1)
            grid = np.mgrid[nodes.top : nodes.bottom, nodes.left : nodes.right] * _CONTROL_SPACING
            control_row, control_column = grid
            x, y = lattice.position(control_row + 0.5, control_column + 0.5)
            control = np.array(self.locate(dem, lattice.crs, x, y))
            # A seam, a pole or the projection's edge shows as a bend, or as NaN.
            if all((np.abs(np.diff(control, 2, axis)) < _LARGEST_BEND).all() for axis in (1, 2)):
                down = _hat_weights(np.arange(tile.top, tile.bottom), control_row[:, 0])
                across = _hat_weights(np.arange(tile.left, tile.right), control_column[0])
                row, column = down @ control @ across.T
                return row[wanted], column[wanted]
        row, column = np.nonzero(wanted)
        x, y = lattice.position(row + tile.top + 0.5, column + tile.left + 0.5)
        return self.locate(dem, lattice.crs, x, y)


def _hat_weights(wanted: Array, known: Array) -> Array:
    """The matrix that interpolates linearly from the control points to the wanted cells."""
    return np.maximum(1 - np.abs(wanted[:, None] - known) / _CONTROL_SPACING, 0)
