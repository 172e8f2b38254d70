"""DEMs with simulated errors, for the standard deviation of a terrain correction."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...common.arrays import Array
from ...common.feedback import Feedback
from ...geo.lattice import Box
from ...geo.mosaic import Mosaic
from ...geo.tiles import Tile
from .geometry import nominal_cell
from .model import Ranking, TerrainModel
from .settings import ZONE_NAMES, Terrain

TRIALS = 32  # the standard deviation is then itself good to 1 / √(2 x 32) = 12 %
_TILE = 256  # knots along the side of a square that has a random generator of its own
_STRIP = 2048  # cells along the side of a square that gets its errors at once, to save memory


class NoisyRaster(Mosaic):
    """Adds Gaussian errors that depend on the cell and the seed, and not on the window read."""

    def __init__(
        self, tiles: Sequence[Tile], feedback: Feedback, length: float, sea_level: float, seed: int
    ) -> None:
        super().__init__(tiles, feedback)
        self._spacing = max(length / nominal_cell(self.lattice), 1.0)
        self._sea_level = np.float32(sea_level)
        self._seed = seed

    def read(self, box: Box) -> Array:
        heights = super().read(box)
        if self.height_sd:
            for strip in box.tiles(_STRIP):
                part = heights[strip.within(box)]
                # A cell exactly at sea level marks the sea, and isn't a measured height.
                is_measured = part != self._sea_level
                part += np.where(is_measured, self.height_sd * self._errors(strip), 0)
        return heights

    def _errors(self, box: Box) -> Array:
        """Independent values on a lattice of knots, blended so that the variance stays 1."""
        row, down = np.divmod(np.arange(box.top, box.bottom) / self._spacing, 1)
        column, across = np.divmod(np.arange(box.left, box.right) / self._spacing, 1)
        knots = Box(int(row[0]), int(row[-1]) + 2, int(column[0]), int(column[-1]) + 2)
        on_rows = _blend_rows(self._knot_values(knots), row - knots.top, down)
        return _blend_rows(on_rows.T, column - knots.left, across).T

    def _knot_values(self, knots: Box) -> Array:
        values = np.empty(knots.shape, dtype=np.float32)
        for part in knots.tiles(_TILE):
            top = part.top // _TILE * _TILE
            left = part.left // _TILE * _TILE
            # A seed can't be negative, but a cell's row and column can.
            generator = np.random.default_rng([self._seed, top % 2**32, left % 2**32])
            tile = generator.standard_normal((_TILE, _TILE), dtype=np.float32)
            values[part.within(knots)] = tile[
                part.within(Box(top, top + _TILE, left, left + _TILE))
            ]
        return values


def _blend_rows(values: Array, row: Array, fraction: Array) -> Array:
    """Between each row and the next, with weights whose squares add up to 1."""
    angle = (np.pi / 2 * fraction[:, None]).astype(np.float32)
    before = row.astype(int)
    return values[before] * np.cos(angle) + values[before + 1] * np.sin(angle)


def open_model(
    ranking: Ranking, terrain: Terrain, trial: int | None, feedback: Feedback
) -> TerrainModel:
    """The DEMs as they are, or with the simulated errors of one trial."""
    sea_level = terrain.water.sea_level
    seeds_of_slots = len(ZONE_NAMES) * TRIALS
    rasters = []
    for rank, (tiles, slot) in enumerate(ranking.sources):
        if trial is None:
            rasters.append(Mosaic(tiles, feedback))
            continue
        seed = seeds_of_slots + TRIALS * rank + trial
        if slot is not None:
            seed = len(ZONE_NAMES) * trial + slot
        rasters.append(NoisyRaster(tiles, feedback, terrain.error_length, sea_level, seed))
    return TerrainModel(ranking, rasters, terrain, trial, feedback)
