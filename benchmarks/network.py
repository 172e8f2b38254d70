"""Import and adjust 100,000 simulated readings at 20,000 stations, and a tenth of that."""

from __future__ import annotations

import shutil
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
from osgeo import ogr

from tests.survey.simulate import COLUMNS, header, row
from tools.profile import Profile

from .measure import WORK, machine, measure

METERS = 5


def write_survey(folder: Path, stations: int) -> np.ndarray:
    """Loops of 50 occupations with drift, every tenth with a blunder. Gives the true gravity."""
    shutil.rmtree(folder, ignore_errors=True)
    (folder / "dumps").mkdir(parents=True)
    generator = np.random.default_rng(0)
    truth = np.append(0, generator.uniform(-80, 80, stations - 1))
    dumps = [header(40_000 + meter, gmt="0.0") + COLUMNS for meter in range(METERS)]
    for loop, new in enumerate(np.array_split(np.arange(1, stations), stations // 20)):
        recent = np.arange(max(new[0] - 400, 1), new[-1] + 1)
        route = generator.permutation(np.append(new, generator.choice(recent, 47 - len(new))))
        start, rate = datetime(2023, 1, 1, 6) + timedelta(loop // METERS), generator.normal(0, 0.02)
        for number, station in enumerate([0, *route[:24], 0, *route[24:], 0]):
            error = generator.normal(0, 0.005) + 0.5 * (loop % 10 == 0 and number == 25)
            for minutes in (11 * number, 11 * number + 1):
                value = (
                    4000 + truth[station] + rate * minutes / 60 + error + generator.normal(0, 0.004)
                )
                dumps[loop % METERS] += row(station, value, start + timedelta(minutes=minutes))
    for meter, text in enumerate(dumps):
        (folder / "dumps" / f"meter{meter}.txt").write_text(text)
    places = np.column_stack(
        [np.arange(stations), generator.uniform([28, -26, 900], [29, -25, 1500], (stations, 3))]
    )
    np.savetxt(
        folder / "stations.csv", places, "%.10g", ",", header="station,lon,lat,height", comments=""
    )
    return truth


def main() -> None:
    profile = Profile(WORK / "profile")
    print(f"Through qgis_process, on {machine()}.\n")
    print(
        "| Readings | Stations | Import, s | Adjust, s | Memory, GB | Within 2 sd "
        "|\n|--:|--:|--:|--:|--:|--:|"
    )
    for stations in (2000, 20_000):
        folder = WORK / f"network{stations}"
        truth, readings, output = (
            write_survey(folder, stations),
            folder / "readings.gpkg",
            folder / "out.gpkg",
        )
        steps = {
            "import_readings": {"INPUT": folder / "dumps", "OUTPUT": readings},
            "adjust_network": {
                "INPUT": readings,
                "STATIONS": folder / "stations.csv",
                "BASE_STATION": 0,
                "OUTPUT": output,
                "REPORT": folder / "report.html",
            },
        }
        first, second = (
            measure(profile.command(*step), profile.environment) for step in steps.items()
        )
        dataset = ogr.Open(str(output))
        inside = [
            abs(feature["gravity_mgal"] - truth[int(feature["station"])])
            <= 2 * feature["gravity_sd_mgal"]
            for feature in dataset.GetLayer()
        ]
        print(
            f"| {5 * stations:,} | {stations:,} | {first.seconds:.1f} | {second.seconds:.1f} | "
            f"{max(first.gigabytes, second.gigabytes):.2f} | {100 * np.mean(inside):.1f} % |"
        )


if __name__ == "__main__":
    main()
