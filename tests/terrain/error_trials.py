"""Fine DEMs averaged to coarser cells, to see how far off their corrections then are."""

from typing import NamedTuple

import numpy as np
import rasterio
from scipy.ndimage import distance_transform_edt, map_coordinates

from tests.grounds import fractal, local_stations, write_dem
from tests.terrain.helpers import correct

# The file, its cell and the outer radius. The estimate was not fitted to Slovenia.
LIDAR = {
    "Tirol": ("data/dem/tirol-5m.tif", 5, 400),
    "Slovenia": ("data/dem/slovenia-1m.tif", 1, 300),
    "Carrizo": ("data/dem/carrizo-2m-no-crs.tif", 2, 300),
}
SIMULATED = ("hills", "mountains", "ridges", "valleys and plains")


def lidar(folder, name):
    path, cell, radius = LIDAR[name]
    with rasterio.open(folder / path) as dem:
        return dem.read(1, masked=True).astype(float).filled(np.nan), cell, radius


def simulated(name, seed, size=1800):
    """On cells of 2 m. The estimate was fitted on other seeds, of below 10."""
    scale = size / 1800
    if name == "ridges":
        heights = fractal(size, 15 * scale, seed, 0.7) - np.abs(
            fractal(size, 260 * scale, seed + 1, 1.1)
        )
    elif name == "valleys and plains":
        is_high = 1 / (1 + np.exp(-4 * fractal(size, 1, seed, 1.5)))
        heights = is_high * (150 * scale + fractal(size, 120 * scale, seed + 1, 0.85))
    else:
        relief, hurst = {"hills": (40, 0.9), "mountains": (200, 0.95)}[name]
        heights = fractal(size, relief * scale, seed, hurst)
    return 1500 + heights, 2, 800 * scale


class Outcome(NamedTuple):
    truth: np.ndarray
    error: np.ndarray
    sd: np.ndarray

    @property
    def within_two(self):
        return float(np.mean(np.abs(self.error) < 2 * self.sd))


def averaged(ground, folder, cells=(10, 30, 90), count=300, seed=1, surveyed=True, **settings):
    """An Outcome for each cell size. The stations stand on the fine ground."""
    heights, fine, radius = ground
    step = max(cells) // fine
    heights = heights[: len(heights) // step * step, : heights.shape[1] // step * step]
    inland = distance_transform_edt(np.pad(np.isfinite(heights), 1))[1:-1, 1:-1] * fine
    room = np.argwhere(inland > radius + 1.2 * max(cells))
    generator = np.random.default_rng(seed)
    row, column = (generator.choice(room, count) + generator.uniform(-0.5, 0.5, (count, 2))).T
    height = map_coordinates(np.nan_to_num(heights), [row, column], order=1)
    x = (column + 0.5 - heights.shape[1] / 2) * fine
    y = (len(heights) / 2 - row - 0.5) * fine

    def corrected(cell, own_height, **more):
        step = cell // fine
        means = heights.reshape(len(heights) // step, step, -1, step).mean(axis=(1, 3))
        dem = write_dem(folder / "averaged.tif", means, cell, nodata=np.nan)
        stations = local_stations(x, y, own_height)
        return correct(stations, dem, radius_outer=radius, tolerance=0.3, **more)

    truth = corrected(fine, height).tc_mgal
    results = {cell: corrected(cell, height if surveyed else None, **settings) for cell in cells}
    return {
        cell: Outcome(truth, one.tc_mgal - truth, one.tc_sd_mgal) for cell, one in results.items()
    }
