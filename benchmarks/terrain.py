"""The terrain correction beside Harmonica, and beside our first release.

Usage: python -m benchmarks.terrain PEERS_PYTHON [SECTION...]
"""

from __future__ import annotations

import argparse
import json
import os
import shutil
import sys
import time
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import rasterio
from osgeo import gdal

import gravity_tc
from gravity_tc.common.arrays import select
from gravity_tc.common.parallel import core_count
from tools.profile import Profile

from .common import read_clear_lake, real, run_sections
from .measure import WORK, Cost, machine, measure, peer_environment
from .release import COMMIT, ROOT, release_tree
from .workload import CRS, MOUNTAIN_RADIUS, RADII, STATIONS, write_mountains, write_workload

FOLDER = WORK / "terrain"
PEER_STATIONS = 3
EXACT_STATIONS = 20
TRIES = 3  # of a run that is short enough to repeat
ROUNDS = 5  # in which Harmonica and each of our runs take turns, so that all meet the same load
EARTH_RADIUS = 6_371_000  # m
DENSITY = 2670.0  # kg/m³


def prisms_round(x: float, y: float, height: float) -> tuple[np.ndarray, np.ndarray]:
    """One prism for each cell, from the ground to the station's height, lowered by d²/2R.

    The sea is left dry, which spares the peer a second prism there.
    """
    prisms = []
    density = []
    for zone, (inner, outer) in RADII.items():
        with rasterio.open(FOLDER / f"{zone}.tif") as dem:
            ground = dem.read(1).astype(float)
            west, cell, _, top_edge, _, _ = dem.get_transform()
        centres = (np.arange(len(ground)) + 0.5) * cell
        east, north = np.meshgrid(west + centres - x, top_edge - centres - y)
        distance = np.hypot(east, north)
        inside = (distance >= inner) & (distance < outer)
        east = east[inside]
        north = north[inside]
        rise = ground[inside] - height
        drop = (east**2 + north**2) / (2 * EARTH_RADIUS)
        bottom = np.minimum(rise, 0) - drop
        top = np.maximum(rise, 0) - drop
        half = cell / 2
        sides = [east - half, east + half, north - half, north + half]
        prisms.append(np.column_stack([*sides, bottom, top]))
        density.append(np.where(rise < 0, DENSITY, -DENSITY))
    return np.vstack(prisms), np.concatenate(density)


def write_prisms(places: np.ndarray) -> int:
    """For `run_harmonica`. Gives the number round the first station."""
    arrays = {"points": np.zeros((PEER_STATIONS, 3)), "cores": core_count()}
    for number, place in enumerate(places.T[:PEER_STATIONS]):
        arrays[f"prisms{number}"], arrays[f"density{number}"] = prisms_round(*place)
    np.savez(FOLDER / "prisms.npz", **arrays)
    return len(arrays["prisms0"])


def run_harmonica(python: str) -> dict:
    script = Path(__file__).with_name("harmonica_peer.py")
    cost = measure([python, script, FOLDER / "prisms.npz"], peer_environment())
    return json.loads(cost.output.splitlines()[-1])


def write_points(places: np.ndarray, path: Path, crs: str = CRS) -> Path:
    table = path.with_suffix(".csv")
    header = ",".join(("x", "y", "height")[: len(places)])
    np.savetxt(table, places.T, "%.8f", ",", header=header, comments="")
    options = ["X_POSSIBLE_NAMES=x", "Y_POSSIBLE_NAMES=y", "AUTODETECT_TYPE=YES"]
    path.unlink(missing_ok=True)
    gdal.VectorTranslate(
        str(path),
        gdal.OpenEx(str(table), gdal.OF_VECTOR, open_options=options),
        dstSRS=crs,
        reproject=False,
    )
    return path


class Timing(NamedTuple):
    seconds: float
    tc_mgal: np.ndarray


def timed(stations: gravity_tc.Stations, terrain: gravity_tc.Terrain, tries: int = 1) -> Timing:
    """The best time, with the DEMs read and the pyramids built afresh on each try."""
    seconds = []
    for _ in range(tries):
        start = time.perf_counter()
        result = gravity_tc.terrain_correction(stations, terrain)
        seconds.append(time.perf_counter() - start)
    return Timing(min(seconds), result.tc_mgal)


def thesis(python: str) -> None:
    """The thesis's workload, beside Harmonica."""
    places = write_workload(FOLDER)
    stations = gravity_tc.Stations(*places, crs=CRS)
    dems = {f"dem_{zone}": FOLDER / f"{zone}.tif" for zone in RADII}
    terrain = gravity_tc.Terrain(**dems, engine="numba")
    prisms = write_prisms(places)
    shutil.rmtree(WORK / "profile", ignore_errors=True)
    profile = Profile(WORK / "profile")
    parameters = {name.upper(): path for name, path in dems.items()} | {
        "INPUT": write_points(places, FOLDER / "stations.gpkg"),
        "HEIGHT_FIELD": "height",
        "OUTPUT": FOLDER / "corrected.gpkg",
    }

    def whole_call(**more: int) -> Cost:
        command = profile.command("terrain_correction", parameters | more)
        cost = measure(command, profile.environment)
        if "compiled engine failed" in cost.output:
            raise SystemExit(cost.output)
        return cost

    timed(select(stations, slice(10)), terrain)  # compiles
    first_call = whole_call()
    runs = {
        "Library, numba": lambda: timed(stations, terrain),
        "Library, NumPy": lambda: timed(stations, replace(terrain, engine="numpy")),
        "`qgis_process`, numba": whole_call,
        "`qgis_process`, NumPy": lambda: whole_call(ENGINE=2),
    }
    rounds = [[run_harmonica(python), *(run() for run in runs.values())] for _ in range(ROUNDS)]
    (FOLDER / "prisms.npz").unlink()
    peers, *ours = zip(*rounds)
    peer = min(peers, key=lambda found: found["seconds"])

    dry = replace(terrain, surface="flat", water=gravity_tc.Water(sea=False))
    difference = timed(select(stations, slice(PEER_STATIONS)), dry).tc_mgal - peer["mgal"]
    print(
        f"{STATIONS:,} stations on {machine()}, the best of {ROUNDS} rounds.\n"
        f"Harmonica {peer['version']}, on all cores: {peer['seconds']:.3f} s a station for "
        f"{prisms:,} prisms. On the same flat-topped, dry ground we differ by "
        f"{1000 * np.abs(difference).max():.2f} µGal.\n"
    )

    def row(label: str, seconds: float, rest: str = "") -> None:
        each = seconds / STATIONS
        print(
            f"| {label} | {seconds:.2f} | {1e6 * each:.0f} | {peer['seconds'] / each:,.0f} | "
            f"{rest} |"
        )

    print("| Run | Seconds | µs a station | Times Harmonica | Memory, GB |\n|---|--:|--:|--:|--:|")
    for label, tries in [*zip(runs, ours), ("The first call, which compiles", [first_call])]:
        best = min(tries, key=lambda one: one.seconds)
        row(label, best.seconds, f"{best.gigabytes:.2f}" if isinstance(best, Cost) else "")

    exact = timed(select(stations, slice(EXACT_STATIONS)), replace(terrain, tolerance=0)).tc_mgal
    print("\n| TOLERANCE, µGal | Seconds | µs a station | Times Harmonica | Worst error, µGal |")
    print("|--:|--:|--:|--:|--:|")
    for tolerance in (10, 1, 0.1, 0.01):
        tries = TRIES if tolerance >= 1 else 1
        timing = timed(stations, replace(terrain, tolerance=tolerance), tries)
        worst = 1000 * np.abs(timing.tc_mgal[:EXACT_STATIONS] - exact).max()
        row(str(tolerance), timing.seconds, f"{worst:.4f}")


def _beside_release(label: str, places: np.ndarray, crs: str, settings: dict) -> None:
    np.save(FOLDER / "places.npy", places)
    script = Path(__file__).with_name("terrain_job.py")
    for engine in ("numpy", "numba"):
        given = json.dumps(settings | {"engine": engine}, default=str)
        command = [sys.executable, script, FOLDER / "places.npy", crs, given, TRIES]
        before, now = (
            float(
                measure(command, os.environ | {"PYTHONPATH": str(tree / "core")}).output.split()[-1]
            )
            for tree in (release_tree(), ROOT)
        )
        print(f"| {label} | {engine} | {before:.2f} | {now:.2f} | {before / now:.1f} |", flush=True)


def surveys(python: str) -> None:
    """Other surveys through the library, beside our first release."""
    print(f"| Survey | Engine | {COMMIT}, s | Now, s | Times as fast |\n|---|---|--:|--:|--:|")
    places = write_workload(FOLDER)
    dems = {f"dem_{zone}": FOLDER / f"{zone}.tif" for zone in RADII}
    _beside_release("200 of the thesis's stations", places[:, :200], CRS, dems)
    places = write_mountains(FOLDER / "mountains.tif")
    mountains = {"dem_middle": FOLDER / "mountains.tif", "radius_outer": MOUNTAIN_RADIUS}
    _beside_release(f"{places.shape[1]:,} scattered in simulated mountains", places, CRS, mountains)
    usgs = read_clear_lake()
    places = np.array([usgs["longitude"], usgs["latitude"], usgs["height_m"]])
    settings = {
        "dem_middle": real("data/dem/california-3s.tif"),
        "dem_outer": real("data/dem/global-10min.tif"),
        "radius_middle": RADII["outer"][1],
    }
    _beside_release("200 of Clear Lake's stations", places[:, :200], "EPSG:4326", settings)
    _beside_release(f"All {len(usgs):,} of them", places, "EPSG:4326", settings)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("python", metavar="PEERS_PYTHON", help="a Python that has Harmonica")
    run_sections(parser, {"thesis": thesis, "surveys": surveys})


if __name__ == "__main__":
    main()
