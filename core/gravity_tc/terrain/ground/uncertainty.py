"""DEMs with simulated errors, for the standard deviation of a terrain correction."""

from __future__ import annotations

import numpy as np

from ...common.arrays import Array
from ...common.feedback import Feedback
from ...geo.lattice import Box
from ...geo.raster import Dem, HeightRaster
from .geometry import nominal_cell
from .model import TerrainModel
from .settings import Terrain, given_dems

TRIALS = 32  # the standard deviation is then itself good to 1 / √(2 x 32) = 12 %
_TILE = 256


class NoisyRaster(HeightRaster):
    """Adds Gaussian errors that depend on the cell and the seed, and not on the window read."""

    def __init__(
        self, dem: Dem, feedback: Feedback, length: float, sea_level: float, seed: int
    ) -> None:
        super().__init__(dem, feedback)
        self._spacing = max(length / nominal_cell(self.lattice), 1.0)
        self._sea_level, self._seed = np.float32(sea_level), seed

    def read(self, box: Box) -> Array:
        heights = super().read(box)
        if self.dem.height_sd:
            for strip in box.tiles(2048):
                part = heights[strip.within(box)]
                # A cell exactly at sea level marks the sea, and isn't a measured height.
                part += self.dem.height_sd * self._errors(strip) * (part != self._sea_level)
        return heights

    def _errors(self, box: Box) -> Array:
        """Independent values on a lattice of knots, blended so that the variance stays 1."""
        (row, down), (column, across) = (
            np.divmod(np.arange(start, end) / self._spacing, 1) for start, end in (box[:2], box[2:])
        )
        knots = Box(int(row[0]), int(row[-1]) + 2, int(column[0]), int(column[-1]) + 2)
        values = np.empty(knots.shape, dtype=np.float32)
        for part in knots.tiles(_TILE):
            top, left = part.top // _TILE * _TILE, part.left // _TILE * _TILE
            generator = np.random.default_rng([self._seed, top % 2**32, left % 2**32])
            tile = generator.standard_normal((_TILE, _TILE), dtype=np.float32)
            values[part.within(knots)] = tile[part.within(Box(top, top, left, left))]
        for index, fraction in ((row - knots.top, down), (column - knots.left, across)):
            angle = (np.pi / 2 * fraction[:, None]).astype(np.float32)
            before = index.astype(int)
            values = (values[before] * np.cos(angle) + values[before + 1] * np.sin(angle)).T
        return values


def open_model(terrain: Terrain, trial: int | None, feedback: Feedback) -> TerrainModel:
    """The DEMs as they are, or with the simulated errors of one trial."""
    length, sea_level = terrain.error_length, terrain.water.sea_level
    rasters = [
        HeightRaster(dem, feedback)
        if trial is None
        else NoisyRaster(dem, feedback, length, sea_level, 3 * trial + zone)
        for zone, dem in given_dems(terrain).items()
    ]
    return TerrainModel(rasters, terrain, trial)
