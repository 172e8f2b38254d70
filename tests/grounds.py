"""Simulated ground for tests and benchmarks, written with rasterio and not with the library."""

from pathlib import Path

import numpy as np
import rasterio

import gravity_tc

# Transverse Mercator with a scale of 1, so that grid metres near the origin are ground metres.
LOCAL = "+proj=tmerc +lat_0=45 +lon_0=10 +k=1 +ellps=WGS84 +units=m +no_defs"


def write_raster(
    path, values, transform, crs=LOCAL, dtype="float32", nodata=None, scale=1, offset=0, unit=""
):
    rows, columns = values.shape
    place = {"crs": crs, "transform": rasterio.Affine.from_gdal(*transform)}
    with rasterio.open(
        str(path), "w", "GTiff", columns, rows, 1, dtype=dtype, nodata=nodata, **place
    ) as dataset:
        dataset.write(np.ascontiguousarray(values, dtype=dtype), 1)
        if (scale, offset) != (1, 0):
            dataset.scales, dataset.offsets = [scale], [offset]
        if unit:
            dataset.set_band_unit(1, unit)
    return Path(path)


def write_dem(path, heights, cell, centre=(0.0, 0.0), **options):
    """A north-up DEM round `centre`."""
    rows, columns = heights.shape
    corner = centre[0] - columns * cell / 2, centre[1] + rows * cell / 2
    return write_raster(path, heights, (corner[0], cell, 0, corner[1], 0, -cell), **options)


def cell_centres(size, cell):
    """x and y of a square DEM as `write_dem` places it."""
    axis = (np.arange(size) - (size - 1) / 2) * cell
    return np.meshgrid(axis, -axis)


def local_stations(x, y, height=None):
    return gravity_tc.Stations(np.atleast_1d(x), np.atleast_1d(y), height, crs=LOCAL)


def fractal(size, relief, seed, hurst=0.8):
    """Self-affine ground with a mean of 0 and a standard deviation of `relief`."""
    generator = np.random.default_rng(seed)
    wavenumber = np.hypot(np.fft.fftfreq(size)[:, None], np.fft.rfftfreq(size))
    wavenumber[0, 0] = np.inf
    spectrum = np.fft.rfft2(generator.standard_normal((size, size))) / wavenumber ** (1 + hurst)
    heights = np.fft.irfft2(spectrum, (size, size))
    return heights * (relief / heights.std())


def hard_grounds(size, cell, seed):
    """Ground that a pyramid finds hard, by name. Slopes are about the same for any cell."""
    generator = np.random.default_rng(seed)
    x, y = cell_centres(size, cell)
    relief = min(size * cell / 25, 1200)
    hills = fractal(size, relief, seed)
    radius = np.hypot(x, y) / (size * cell / 2)
    return {
        "hills": hills + 4 * relief,
        "coast": hills,
        "jagged": fractal(size, relief / 2, seed, hurst=0.3) + 4 * relief,
        "white noise": generator.normal(4 * relief, min(2 * cell, 300), x.shape),
        "cliff": np.where(x + 0.3 * y > 7.3 * cell, 3 * relief, 10.0),
        "sea cliff": np.where(x > 0, relief, -4 * relief),
        "cone": 4 * relief * (1.5 - radius),
        "bowl": 3 * relief * radius**2,
        "crater wall": np.where(radius > 0.6, 4 * relief, 5.0),
        "towers": np.where(generator.random(x.shape) < 0.002, min(40 * cell, 3000), 1.0),
        "holes": np.where(fractal(size, 1, seed + 1, 0.2) > 1, np.nan, hills + 4 * relief),
    }
