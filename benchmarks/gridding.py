"""200,000 points to 2,000 x 2,000 cells, beside GMT. Usage: python -m benchmarks.gridding"""

from __future__ import annotations

import os

import numpy as np
from osgeo import gdal
from scipy.ndimage import map_coordinates

from tests.grounds import fractal
from tools.profile import Profile

from .measure import WORK, machine, measure
from .terrain import write_points

FOLDER = WORK / "gridding"
POINTS = 200_000
CELLS = 2000  # along each side
CELL = 50  # m
WEST = 450_000
SOUTH = 5_000_000
NOISE = 0.2  # mGal
FIELD = fractal(1024, 20, 0, 1.0)
FIELD_CELL = 100  # m
FIELD_MARGIN = 10  # cells, which keep the interpolation away from the field's edge


def truth(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    row_and_column = np.array([y - SOUTH, x - WEST]) / FIELD_CELL + FIELD_MARGIN
    return map_coordinates(FIELD, row_and_column, order=3)


def rms_error(path: os.PathLike) -> tuple[float, tuple[int, ...]]:
    dataset = gdal.Open(os.fspath(path))
    values = dataset.ReadAsArray()
    west, width, _, north, _, height = dataset.GetGeoTransform()
    row, column = np.random.default_rng(1).integers(20, CELLS - 20, (2, 100_000))
    expected = truth(west + (column + 0.5) * width, north + (row + 0.5) * height)
    return float(np.sqrt(np.nanmean((values[row, column] - expected) ** 2))), values.shape


def main() -> None:
    FOLDER.mkdir(parents=True, exist_ok=True)
    os.chdir(FOLDER)  # GMT leaves a history file
    generator = np.random.default_rng(0)
    span = CELLS * CELL
    x, y = generator.uniform(0, span, (2, POINTS)) + np.array([[WEST], [SOUTH]])
    values = truth(x, y) + generator.normal(0, NOISE, POINTS)
    points = write_points(np.array([x, y, values]), FOLDER / "points.gpkg")
    region = f"-R{WEST}/{WEST + span}/{SOUTH}/{SOUTH + span}"
    peer = measure(["gmt", "surface", "points.csv", "-h1", region, f"-I{CELL}", "-rp", "-Ggmt.nc"])
    profile = Profile(WORK / "profile")
    parameters = {"INPUT": points, "FIELD": "height", "CELL_SIZE": CELL, "OUTPUT": "ours.tif"}
    ours = measure(profile.command("grid", parameters), profile.environment)
    print(f"{POINTS:,} simulated points with {NOISE} mGal of noise, on {machine()}.\n")
    print("| Run | Cells | Seconds | Memory, GB | Times GMT's time | RMS error, mGal |")
    print("|---|--:|--:|--:|--:|--:|")
    for label, cost, path in (
        ("GMT `surface`", peer, "gmt.nc"),
        ("`qgis_process`", ours, "ours.tif"),
    ):
        error, (rows, columns) = rms_error(FOLDER / path)
        print(
            f"| {label} | {columns} x {rows} | {cost.seconds:.1f} | {cost.gigabytes:.2f} | "
            f"{cost.seconds / peer.seconds:.1f} | {error:.3f} |"
        )


if __name__ == "__main__":
    main()
