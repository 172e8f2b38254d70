"""Map the simulated survey through `qgis_process`, and check that the buried body comes back."""

from __future__ import annotations

import base64
import re
import sqlite3
import sys
from contextlib import closing
from pathlib import Path

import numpy as np

from gravity_tc import Stations
from gravity_tc.common.arrays import Array
from gravity_tc.stations.metric import in_metres
from gravity_tc.workflows import example

from .package import ROOT
from .profile import Profile

LARGEST_ERROR = 0.1  # mGal; the terrain correction alone varies by 100 times this


def body_misfit(stations: Path) -> tuple[Array, Array]:
    """The complete Bouguer anomaly less the buried body's true pull, and that pull."""
    with closing(sqlite3.connect(stations)) as database:
        query = "SELECT longitude, latitude, height_m, complete_bouguer_mgal FROM stations"
        longitude, latitude, height, anomaly = np.array(database.execute(query).fetchall()).T
    places = in_metres(Stations(longitude, latitude), example.CRS)
    truth = example.body_gravity(places.x - example.ORIGIN[0], places.y - example.ORIGIN[1], height)
    return anomaly - truth, truth


def run_demo(profile: Profile, folder: Path) -> str:
    made = profile.run("example_data", {"OUTPUT": folder})
    base = re.search(r"station (\w+), with ([\d.]+) mGal", made.stdout)
    if made.returncode or not base:
        raise SystemExit(made.stdout)
    parameters = {
        "INPUT": folder / "survey.txt",
        "STATIONS": folder / "stations.csv",
        "BASE_STATION": base[1],
        "BASE_GRAVITY": base[2],
        **{
            f"DEM_{zone.upper()}": folder / f"dem_{zone}.tif"
            for zone in ("inner", "middle", "outer")
        },
        "OUTPUT": folder / "stations.gpkg",
        "OUTPUT_GRID": folder / "map.tif",
        "REPORT": folder / "report.html",
    }
    mapped = profile.run("survey_to_map", parameters)
    if mapped.returncode:
        raise SystemExit(mapped.stdout)
    return mapped.stdout


def main() -> None:
    folder = ROOT / "build" / "demo"
    print(run_demo(Profile(ROOT / "build" / "profile"), folder))
    picture = re.search(r'base64,([^"]+)', (folder / "report.html").read_text(encoding="utf-8"))
    (folder / "map.png").write_bytes(base64.b64decode(picture[1] if picture else ""))
    misfit, truth = body_misfit(folder / "stations.gpkg")
    worst = np.abs(misfit).max()
    print(
        f"The buried body pulls up to {truth.max():.2f} mGal. At {len(truth)} stations the anomaly "
        f"matches it to {np.sqrt(np.mean(misfit**2)):.3f} mGal RMS, and {worst:.3f} at worst.\n"
        f"Open {folder / 'report.html'}"
    )
    sys.exit(0 if worst <= LARGEST_ERROR else "That is too far from the truth.")


if __name__ == "__main__":
    main()
