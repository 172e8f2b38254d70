"""The ground as the engines see it: windows of each DEM, with holes filled and water added."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...common.arrays import Array
from ...common.feedback import Feedback, advance
from ...geo.backend import Crs
from ...geo.crs import Transformer
from ...geo.lattice import Box, Lattice
from ...geo.mosaic import Mosaic
from ...geo.tiles import Tile
from ..summation.pyramid import LAKE, Densities, Ground
from .bodies import Root, with_densities, with_ice, with_root
from .footprint import Footprint
from .geometry import nominal_cell
from .outlines import Outlines
from .overlays import DENSITY, ICE, Overlay
from .resampling import as_summed, cells_in, may_overlap
from .settings import Terrain, Zone, zones_of

_TILE = 256  # cells along the side of a square whose holes are filled at once
_MOSTLY = 0.4  # of a square; from here it is quicker to sample all its cells than to pick some
_BYTES_IN_CELL = 45  # ground and water, their pyramid, and their copies in the engine's process
_BYTES_OF_OVERLAY = 40  # its means, and the surfaces that are made from them
_LARGEST_WINDOW = 100_000_000  # cells; a larger one saves nothing, and makes a cancel slow
_ALONG_A_SHORE = 0.2  # of the ice; this much may lie in the water where two coasts differ
_FEW_CELLS = 100
_FINEST_FILLER = 8  # times finer than the DEM that it fills; any finer would be slow to read


class Source(NamedTuple):
    """Tiles that are read as one DEM."""

    tiles: Sequence[Tile]
    slot: int | None = None  # the zone that it was given for


class Ranking(NamedTuple):
    """A run's DEMs, from the finest to the coarsest. It can be sent to another machine."""

    sources: Sequence[Source]
    reaches: Sequence[float]  # how far each is used in a zone that was given no DEM, m
    density: Tile | None = None  # the rasters that lie over them
    ice: Tile | None = None
    root: Root | None = None  # it is summed in place of the ground


class TerrainModel:
    """DEMs from the finest to the coarsest, and the rock and water that they stand for."""

    def __init__(
        self,
        ranking: Ranking,
        rasters: Sequence[Mosaic],
        terrain: Terrain,
        trial: int | None,
        feedback: Feedback,
    ) -> None:
        water = terrain.water
        self.water = water
        self.sources = ranking.sources
        self.reaches = ranking.reaches
        self.rasters = rasters
        self.zones = zones_of(terrain, [source.slot for source in self.sources])
        self.density = terrain.density
        self.trial = trial  # which set of simulated errors the rasters have, if any
        self.root = ranking.root
        # A root is too deep for prisms, whose sides don't meet at the Earth's centre.
        self.sloping = terrain.surface == "sloping" or self.root is not None
        self._ranking = ranking
        self._densities = Overlay(ranking.density, DENSITY, feedback) if ranking.density else None
        self._ice = Overlay(ranking.ice, ICE, feedback) if ranking.ice else None
        self._ice_contrast = terrain.density - terrain.ice_density
        bytes_in_cell = _BYTES_IN_CELL + _BYTES_OF_OVERLAY * len(self.overlays)
        self.window_cells = min(int(terrain.memory * 1e6 / bytes_in_cell), _LARGEST_WINDOW)
        self._dry_land = Outlines(water.dry_land, water.crs, "The dry land")
        self._lakes = Outlines([lake.outline for lake in water.lakes], water.crs, "The lakes")
        self._transformers: dict[tuple[Crs, Crs], Transformer] = {}

    @property
    def ranking(self) -> Ranking:
        return self._ranking._replace(reaches=self.reaches)

    @property
    def overlays(self) -> list[Overlay]:
        return [overlay for overlay in (self._densities, self._ice) if overlay]

    @property
    def tiles(self) -> list[Tile]:
        return [tile for raster in (*self.rasters, *self.overlays) for tile in raster.tiles]

    def transformer(self, source: Crs, target: Crs) -> Transformer:
        if (source, target) not in self._transformers:
            self._transformers[source, target] = Transformer(source, target)
        return self._transformers[source, target]

    def locate(self, dem: int, crs: Crs, x: Array, y: Array) -> tuple[Array, Array]:
        """Fractional rows and columns of points in one DEM."""
        lattice = self.rasters[dem].lattice
        return lattice.cell(*self.transformer(crs, lattice.crs)(x, y))

    def order(self, zone: Zone) -> list[int]:
        """The DEMs that a zone tries: its own, then the coarser ones, then the finer ones."""
        return self._from(zone.dem or 0)

    def turns(self, zone: Zone) -> list[tuple[int, float]]:
        """`order`, with how far each DEM is used. It goes on farther where no coarser one does."""
        if zone.dem is not None:
            return [(dem, np.inf) for dem in self.order(zone)]
        first = [(dem, self.reaches[dem]) for dem in self.order(zone)]
        return first + [(dem, np.inf) for dem, reach in first if reach < np.inf]

    def _from(self, dem: int) -> list[int]:
        return [*range(dem, len(self.rasters)), *reversed(range(dem))]

    def fillers(self, dem: int) -> list[int]:
        """The DEMs that fill another's holes, in turn."""
        finest = nominal_cell(self.rasters[dem].lattice) / _FINEST_FILLER
        return [
            other
            for other in self._from(dem)[1:]
            if nominal_cell(self.rasters[other].lattice) >= finest or self.reaches[other] < np.inf
        ]

    def has_margin(self, dem: int) -> bool:
        """Whether there is anything to sum beyond a DEM's tiles: other DEMs, or gaps among them."""
        raster = self.rasters[dem]
        if len(raster.footprint) > 1:
            return True
        for other in self.fillers(dem):
            if other > dem:
                return True
            lattice = self.rasters[other].lattice
            row, column = np.mgrid[0:1:5j, 0:1:5j]
            x, y = lattice.position(row * lattice.rows, column * lattice.columns)
            if not raster.lattice.contains(*self.locate(dem, lattice.crs, x, y)).all():
                return True
        return False

    def window(
        self, dem: int, box: Box, feedback: Feedback, rim: int = 0, only: Footprint | None = None
    ) -> list[Ground]:
        """A block of a DEM's own cells, which may reach past its edges."""
        raster = self.rasters[dem]
        box = box.grown(rim)
        heights = raster.read(box)
        if only and not only.holds(np.array([box])).all():
            heights[~only.mask(box)] = np.inf  # another window holds them
        return self._grounds(dem, raster.lattice, box, heights, rim, feedback)

    def margin(
        self, dem: int, box: Box, step: int, feedback: Feedback, rim: int, footprint: Footprint
    ) -> list[Ground]:
        """What `box`, in cells `step` times as wide, holds outside the DEM's footprint."""
        box = box.grown(rim)
        heights = np.where(footprint.mask(box, step), np.float32(np.inf), np.float32(np.nan))
        lattice = self.rasters[dem].lattice.coarsened(step)
        return self._grounds(dem, lattice, box, heights, rim, feedback)

    def _grounds(
        self, dem: int, lattice: Lattice, box: Box, bed: Array, rim: int, feedback: Feedback
    ) -> list[Ground]:
        """The first is the whole ground and its water, and the others add to it."""
        grounds = self._rock_and_water(dem, lattice, box, bed, rim, feedback)
        if self.root is not None:
            return with_root(grounds, self.root, self.density)

        def means(overlay: Overlay | None, tilted: bool) -> tuple[Array, Array] | None:
            if overlay is None:
                return None
            move = self.transformer(lattice.crs, overlay.lattice.crs)
            return overlay.means(lattice, box, move, tilted, feedback)

        rock = grounds[0]
        if ice := means(self._ice, self.sloping):
            thickness = self._out_of_water(ice[0], rock)
            grounds[0], rock = with_ice(rock, thickness, self._ice_contrast)
            grounds.append(rock)
        if densities := means(self._densities, False):
            return with_densities(grounds, rock, *densities, self.density)
        return grounds

    def _out_of_water(self, thickness: Array, ground: Ground) -> Array:
        is_wet = ground.top > ground.bed
        sunk = np.count_nonzero(thickness[is_wet])
        if self._ice and sunk > max(_FEW_CELLS, _ALONG_A_SHORE * np.count_nonzero(thickness)):
            self._ice.warn_once(
                f"{self._ice.name}: much of its ice lies where the DEM has water, and was left "
                "out. The DEM may show the ice's bed: give one of its surface."
            )
        return np.where(is_wet, np.float32(0), thickness)

    def _rock_and_water(
        self, dem: int, lattice: Lattice, box: Box, bed: Array, rim: int, feedback: Feedback
    ) -> list[Ground]:
        """One Ground with sea water in every basin, and for lakes a second that lightens theirs."""
        water = self.water
        window = lattice.cropped(box)
        lakes = self._lakes.burn(window)
        may_be_sea: Array | bool = bool(water.sea)  # for all cells, until an outline marks some
        for inland in (self._dry_land.burn(window), lakes):
            if inland is not None:
                may_be_sea = may_be_sea & (inland == 0)
        for other in self.fillers(dem):
            if not self._fill(other, lattice, box, bed, may_be_sea, feedback):
                break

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
        lighter = Densities(0.0, water.density - water.lake_density, LAKE, per_density=(0.0, 0.0))
        return [
            Ground(top, bed, self.sloping, summed, densities, rim),
            Ground(top, np.where(in_lake, bed, top), self.sloping, summed, lighter, rim),
        ]

    def _top_with_sea(self, bed: Array, may_be_sea: Array | bool) -> Array:
        """The top of the ground or the sea. With no sea it is `bed` itself, which marks it dry."""
        sea_level = np.float32(self.water.sea_level)
        if self.water.sea and np.fmin.reduce(bed, axis=None) < sea_level:
            if may_be_sea is True:
                return np.maximum(bed, np.full(bed.shape[1], sea_level))
            sea = may_be_sea & (bed < sea_level)
            if sea.any():
                return np.where(sea, sea_level, bed)
        return bed

    def _fill(
        self,
        dem: int,
        lattice: Lattice,
        box: Box,
        heights: Array,
        may_be_sea: Array | bool,
        feedback: Feedback,
    ) -> bool:
        """Fill holes from a DEM, and depths where sea level is written. False if none is left."""
        sea_level = np.float32(self.water.sea_level)
        if heights.min() > sea_level:  # not so with a hole
            return False
        wanted = heights == sea_level
        if may_be_sea is not True:
            wanted &= may_be_sea
        wanted |= np.isnan(heights)
        if not wanted.any():
            return False
        raster = self.rasters[dem]
        move = self.transformer(lattice.crs, raster.lattice.crs)
        if not may_overlap(raster, lattice, move, box):
            return True
        for tile in box.tiles(_TILE):
            part = tile.within(box)
            cells = wanted[part]
            if cells.any() and may_overlap(raster, lattice, move, tile):
                advance(feedback, 0)
                row, column = cells_in(raster.lattice, lattice, move, tile, cells)
                chosen: Any = ...
                if cells.mean() < _MOSTLY:
                    chosen = cells
                    row, column = (axis[cells] for axis in np.broadcast_arrays(row, column))
                found = as_summed(raster, row, column, self.sloping)
                own = heights[part][chosen]
                is_taken = cells[chosen] & (np.isnan(own) | (found < sea_level))
                heights[part][chosen] = np.where(is_taken, found, own)
        return True
