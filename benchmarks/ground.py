"""Tunnels, ice, other rocks, roots, and the error of a terrain correction.

Usage: python -m benchmarks.ground PEERS_PYTHON [SECTION...]
"""

from __future__ import annotations

import argparse
import json
from dataclasses import replace
from pathlib import Path
from unittest import mock

import numpy as np

import gravity_tc as gt
from gravity_tc.terrain import correction, error
from tests import oracles
from tests.grounds import cell_centres, fractal, local_stations, write_dem
from tests.terrain import error_trials

from .common import SILENT, percent, read_clear_lake, real, rms, run_sections
from .measure import WORK, measure, peer_environment

FOLDER = WORK / "ground"
CELLS = 260  # along a side
STATIONS = 12


class Island:
    """Rough ground that falls to sea level inside the outer radius, so that no cell is cut."""

    def __init__(self, cell: float, relief: float) -> None:
        self.cell = cell
        self.x, self.y = cell_centres(CELLS, cell)
        self.radius = 100 * cell
        taper = np.maximum(1 - (np.hypot(self.x, self.y) / (0.7 * self.radius)) ** 2, 0)
        self.heights = (taper * (4 * relief + fractal(CELLS, relief, 1))).astype(np.float32)
        self.cells = tuple(np.random.default_rng(0).integers(112, 148, (2, STATIONS)))
        self.terrain = gt.Terrain(
            dem_outer=self.file("dem", self.heights), radius_outer=self.radius, surface="flat"
        )

    def file(self, name: str, values: np.ndarray) -> Path:
        return write_dem(FOLDER / f"{name}.tif", values, self.cell)

    def stations(self, depth: float = 0.0) -> gt.Stations:
        height = self.heights[self.cells].astype(float) - depth
        return local_stations(self.x[self.cells], self.y[self.cells], height)

    def harmonica(
        self, python: str, stations: gt.Stations, layers: list, curved: bool
    ) -> np.ndarray:
        """Of layers of (bottom, top, density). Curved prisms sink, and narrow with depth."""
        arrays = {"points": np.zeros((STATIONS, 3)), "cores": 1}
        for number, (x, y, height) in enumerate(zip(stations.x, stations.y, stations.height)):
            prisms = []
            for bottom, top, density in layers:
                scale = 1 + curved * (bottom + top) / 2 / oracles.EARTH
                east = scale * (self.x - x)
                north = scale * (self.y - y)
                half = scale * self.cell / 2
                drop = height + curved * (east**2 + north**2) / (2 * oracles.EARTH * scale)
                sides = east - half, east + half, north - half, north + half
                columns = np.broadcast_arrays(*sides, bottom - drop, top - drop, density)
                prisms.append(np.stack(columns, axis=-1).reshape(-1, 7))
            arrays[f"prisms{number}"] = np.ascontiguousarray(np.vstack(prisms)[:, :6])
            arrays[f"density{number}"] = np.vstack(prisms)[:, 6].copy()
        np.savez(FOLDER / "prisms.npz", **arrays)
        script = Path(__file__).with_name("harmonica_peer.py")
        cost = measure([python, script, FOLDER / "prisms.npz"], peer_environment())
        return np.array(json.loads(cost.output.splitlines()[-1])["mgal"])


def prisms(python: str) -> None:
    """The pull of simulated rough islands, beside Harmonica's prisms."""
    FOLDER.mkdir(parents=True, exist_ok=True)
    print(
        "| Ground | Largest pull, mGal | From flat prisms, µGal | From curved ones |\n"
        "|---|--:|--:|--:|"
    )

    def row(
        label: str, island: Island, stations: gt.Stations, ours: np.ndarray, layers: list
    ) -> None:
        worst = [
            1000 * np.abs(ours - island.harmonica(python, stations, layers, curved)).max()
            for curved in (False, True)
        ]
        print(
            f"| {label} | {np.abs(ours).max():.0f} | {worst[0]:.1f} | {worst[1]:.1f} |", flush=True
        )

    hills = Island(25, 120)
    top = hills.heights
    rock = np.where(hills.x + 0.4 * hills.y > 0, 2950, 2400 + fractal(CELLS, 80, 2))
    ice = np.minimum(np.maximum(fractal(CELLS, 80, 3), 0), top).astype(np.float32)
    cases = {
        "150 m under the ground": (150, {}, [(0, top, oracles.ROCK)]),
        "Rock of 2,200 to 2,950 kg/m³": (
            0,
            {"density_grid": hills.file("rock", rock)},
            [(0, top, rock)],
        ),
        "Glaciers": (
            0,
            {"ice_thickness": hills.file("ice", ice)},
            [(0, top - ice, oracles.ROCK), (top - ice, top, 917)],
        ),
    }
    for label, (depth, settings, layers) in cases.items():
        stations = hills.stations(depth)
        found = gt.terrain_correction(
            stations,
            replace(hills.terrain, **settings),
            station_type="underground" if depth else "ground",
            feedback=SILENT,
        )
        caps = [oracles.cap(0, h, h, hills.radius, oracles.ROCK) for h in stations.height]
        row(label, hills, stations, caps - found.tc_mgal, layers)

    mountains = Island(500, 400)
    stations = mountains.stations()
    found = gt.isostatic_correction(stations, mountains.terrain, feedback=SILENT)
    edges = [
        -30_000 - share * mountains.heights * oracles.ROCK / 300 for share in np.linspace(0, 1, 5)
    ]
    row(
        "A root",
        mountains,
        stations,
        found,
        [(low, high, -300) for high, low in zip(edges, edges[1:])],
    )


def _with_bias(run, *arguments, **options):
    """What `run` gives, and the bias that was estimated in each of its corrections."""
    biases = []

    def noted(*given):
        found = error.relief_error(*given)
        biases.append(found[0])
        return found

    with mock.patch.object(correction, "relief_error", noted):
        return run(*arguments, **options), biases


def errors(python: str) -> None:
    """Corrections from averaged DEMs that are within two standard deviations of the fine DEM's."""
    FOLDER.mkdir(parents=True, exist_ok=True)
    grounds = {name: error_trials.lidar(real(""), name) for name in error_trials.LIDAR}
    for seed, name in enumerate(error_trials.SIMULATED, 20):
        grounds[f"Simulated {name}"] = error_trials.simulated(name, seed)
    print(
        "| Ground | 10 m | 30 m | 90 m | RMS errors, µGal | With the bias put back |\n"
        "|---|--:|--:|--:|---|---|"
    )
    others = {"no heights": [], "the flat surface": []}
    for name, ground in grounds.items():
        outcomes, (_, *biases) = _with_bias(error_trials.averaged, ground, FOLDER)
        shares = " | ".join(f"{100 * one.within_two:.0f}" for one in outcomes.values())
        sizes, mended = (
            ", ".join(
                f"{1000 * rms(one.error + share * bias):.0f}"
                for one, bias in zip(outcomes.values(), biases)
            )
            for share in (0, 1)
        )
        print(f"| {name} | {shares} | {sizes} | {mended} |", flush=True)
        for shares, options in zip(others.values(), ({"surveyed": False}, {"surface": "flat"})):
            shares += [
                one.within_two for one in error_trials.averaged(ground, FOLDER, **options).values()
            ]
    for label, shares in others.items():
        print(f"With {label}: {100 * min(shares):.0f} to {100 * max(shares):.0f} %")

    usgs = read_clear_lake()
    stations = gt.Stations(usgs["longitude"], usgs["latitude"], usgs["height_m"])
    dems = [real("data/dem/california-3s.tif"), real("data/dem/global-10min.tif")]
    found, (bias,) = _with_bias(
        gt.terrain_correction, stations, gt.Terrain(dems=dems), feedback=SILENT
    )
    off = found.tc_mgal - usgs["usgs_tc"]
    print(
        f"Clear Lake against the USGS: {rms(off):.3f} mGal RMS, and {rms(off + bias):.3f} with the "
        f"bias put back. The median sd is {np.median(found.tc_sd_mgal):.2f}, and "
        f"{percent(np.abs(off) < 2 * found.tc_sd_mgal)} are within twice theirs."
    )


def africa(python: str) -> None:
    """How southern Africa's anomalies follow height."""
    table = np.genfromtxt(real("data/stations/southern-africa.csv"), delimiter=",", skip_header=1)
    longitude, latitude, height, gravity = table.T
    stations = gt.Stations(longitude, latitude, height)
    terrain = gt.Terrain(dems=real("data/dem/global-10min.tif"))
    found = gt.terrain_correction(stations, terrain, feedback=SILENT)
    bouguer = gt.reduce(stations, gravity, found, feedback=SILENT).complete_bouguer_mgal
    residual = bouguer - gt.isostatic_correction(stations, terrain, feedback=SILENT)
    for label, values in (("Complete Bouguer", bouguer), ("Isostatic residual", residual)):
        print(
            f"{label}: correlation with height {np.corrcoef(height, values)[0, 1]:+.2f}, "
            f"{1000 * np.polyfit(height, values, 1)[0]:+.0f} mGal/km, sd {values.std():.0f} mGal"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("python", metavar="PEERS_PYTHON", help="a Python that has Harmonica")
    run_sections(parser, {"prisms": prisms, "errors": errors, "africa": africa})


if __name__ == "__main__":
    main()
