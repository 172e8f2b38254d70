"""The thesis workload beside Harmonica. Usage: python -m benchmarks.terrain PEER_PYTHON"""

from __future__ import annotations

import json
import shutil
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import rasterio
from osgeo import gdal

import gravity_tc
from gravity_tc.common.arrays import select
from gravity_tc.common.parallel import core_count
from tools.profile import Profile

from .measure import WORK, machine, measure, peer_environment
from .workload import CRS, RADII, STATIONS, write_workload

FOLDER = WORK / "terrain"
PEER_STATIONS = 3
EXACT_STATIONS = 20


def prisms_round(x: float, y: float, height: float) -> tuple[np.ndarray, np.ndarray]:
    """One prism for each cell, from the ground to the station's height, lowered by d²/2R.

    The sea is left dry, which spares the peer a second prism there.
    """
    prisms, density = [], []
    for zone, (inner, outer) in RADII.items():
        with rasterio.open(FOLDER / f"{zone}.tif") as dem:
            ground, (west, cell, _, north, _, _) = dem.read(1).astype(float), dem.get_transform()
        centres = (np.arange(len(ground)) + 0.5) * cell
        east, up = np.meshgrid(west + centres - x, north - centres - y)
        inside = (np.hypot(east, up) >= inner) & (np.hypot(east, up) < outer)
        east, up, rise = east[inside], up[inside], ground[inside] - height
        drop, half = (east**2 + up**2) / (2 * 6_371_000), cell / 2
        bottom, top = np.minimum(rise, 0) - drop, np.maximum(rise, 0) - drop
        prisms.append(
            np.column_stack([east - half, east + half, up - half, up + half, bottom, top])
        )
        density.append(np.where(rise < 0, 2670.0, -2670.0))
    return np.vstack(prisms), np.concatenate(density)


def run_harmonica(python: str, places: np.ndarray) -> dict:
    arrays = {"points": np.zeros((PEER_STATIONS, 3)), "cores": core_count()}
    for number, place in enumerate(places.T[:PEER_STATIONS]):
        arrays[f"prisms{number}"], arrays[f"density{number}"] = prisms_round(*place)
    np.savez(FOLDER / "prisms.npz", **arrays)
    script = Path(__file__).with_name("harmonica_peer.py")
    cost = measure([python, script, FOLDER / "prisms.npz"], peer_environment())
    (FOLDER / "prisms.npz").unlink()
    return json.loads(cost.output.splitlines()[-1]) | {"prisms": len(arrays["prisms0"])}


def write_points(places: np.ndarray, path: Path, crs: str = CRS) -> Path:
    table = path.with_suffix(".csv")
    np.savetxt(table, places.T, "%.8f", ",", header="x,y,height", comments="")
    options = ["X_POSSIBLE_NAMES=x", "Y_POSSIBLE_NAMES=y", "AUTODETECT_TYPE=YES"]
    path.unlink(missing_ok=True)
    gdal.VectorTranslate(
        str(path),
        gdal.OpenEx(str(table), gdal.OF_VECTOR, open_options=options),
        dstSRS=crs,
        reproject=False,
    )
    return path


def timed(
    stations: gravity_tc.Stations, terrain: gravity_tc.Terrain, tries: int = 1
) -> tuple[float, np.ndarray]:
    """The best time, with the DEMs read and the pyramids built afresh on each try."""
    seconds = []
    for _ in range(tries):
        start = time.perf_counter()
        result = gravity_tc.terrain_correction(stations, terrain)
        seconds.append(time.perf_counter() - start)
    return min(seconds), result.tc_mgal


def main() -> None:
    places = write_workload(FOLDER)
    stations, dems = (
        gravity_tc.Stations(*places, crs=CRS),
        {f"dem_{z}": FOLDER / f"{z}.tif" for z in RADII},
    )
    terrain = gravity_tc.Terrain(**dems, engine="numba")
    peer = run_harmonica(sys.argv[1], places)
    dry = replace(terrain, surface="flat", water=gravity_tc.Water(sea=False))
    difference = timed(select(stations, slice(PEER_STATIONS)), dry)[1] - peer["mgal"]
    print(
        f"{STATIONS:,} stations on {machine()}.\nHarmonica {peer['version']}, on all cores: "
        f"{peer['seconds']:.3f} s a station for {peer['prisms']:,} prisms. On the same "
        f"flat-topped, dry ground we differ by {1000 * np.abs(difference).max():.2f} µGal.\n"
    )

    def row(label: str, seconds: float, rest: str = "") -> None:
        each = seconds / STATIONS
        print(
            f"| {label} | {seconds:.2f} | {1e6 * each:.0f} | {peer['seconds'] / each:,.0f} | "
            f"{rest} |"
        )

    print("| Run | Seconds | µs a station | Times Harmonica | Memory, GB |\n|---|--:|--:|--:|--:|")
    timed(select(stations, slice(10)), terrain)  # compiles
    row("Library, numba", timed(stations, terrain, PEER_STATIONS)[0])
    row("Library, NumPy", timed(stations, replace(terrain, engine="numpy"))[0])
    shutil.rmtree(WORK / "profile", ignore_errors=True)
    profile = Profile(WORK / "profile")
    parameters = {name.upper(): path for name, path in dems.items()} | {
        "INPUT": write_points(places, FOLDER / "stations.gpkg"),
        "HEIGHT_FIELD": "height",
        "OUTPUT": FOLDER / "corrected.gpkg",
    }
    for label, more in (
        ("first call, which compiles", {}),
        ("numba", {}),
        ("NumPy", {"ENGINE": 2}),
    ):
        cost = measure(
            profile.command("terrain_correction", parameters | more), profile.environment
        )
        row(f"`qgis_process`, {label}", cost.seconds, f"{cost.gigabytes:.2f}")

    exact = timed(select(stations, slice(EXACT_STATIONS)), replace(terrain, tolerance=0))[1]
    print("\n| TOLERANCE, µGal | Seconds | µs a station | Times Harmonica | Worst error, µGal |")
    print("|--:|--:|--:|--:|--:|")
    for tolerance in (10, 1, 0.1, 0.01):
        seconds, values = timed(
            stations, replace(terrain, tolerance=tolerance), 1 + 2 * (tolerance >= 1)
        )
        row(str(tolerance), seconds, f"{1000 * np.abs(values[:EXACT_STATIONS] - exact).max():.4f}")


if __name__ == "__main__":
    main()
