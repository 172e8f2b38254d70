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
NEW_IN_LOOP = 20  # stations; the rest of a loop's visits are repeats
VISITS_IN_LOOP = 47  # besides three to the base
RECENT_STATIONS = 400  # those that may be repeated
MINUTES_BETWEEN_VISITS = 11
BLUNDER = 0.5  # mGal
READINGS_FOR_A_STATION = 5


def write_survey(folder: Path, stations: int) -> np.ndarray:
    """Loops of 50 occupations with drift, every tenth with a blunder. Gives the true gravity."""
    shutil.rmtree(folder, ignore_errors=True)
    (folder / "dumps").mkdir(parents=True)
    generator = np.random.default_rng(0)
    truth = np.append(0, generator.uniform(-80, 80, stations - 1))
    dumps = [header(40_000 + meter, gmt="0.0") + COLUMNS for meter in range(METERS)]
    for loop, new in enumerate(np.array_split(np.arange(1, stations), stations // NEW_IN_LOOP)):
        recent = np.arange(max(new[0] - RECENT_STATIONS, 1), new[-1] + 1)
        repeats = generator.choice(recent, VISITS_IN_LOOP - len(new))
        route = generator.permutation(np.append(new, repeats))
        start = datetime(2023, 1, 1, 6) + timedelta(days=loop // METERS)
        drift = generator.normal(0, 0.02)  # mGal/h
        for visit, station in enumerate([0, *route[:24], 0, *route[24:], 0]):
            setup_error = generator.normal(0, 0.005)
            if loop % 10 == 0 and visit == 25:
                setup_error += BLUNDER
            arrival = MINUTES_BETWEEN_VISITS * visit
            for minutes in (arrival, arrival + 1):
                value = 4000 + truth[station] + drift * minutes / 60 + setup_error
                value += generator.normal(0, 0.004)
                dumps[loop % METERS] += row(station, value, start + timedelta(minutes=minutes))
    for meter, text in enumerate(dumps):
        (folder / "dumps" / f"meter{meter}.txt").write_text(text)
    places = generator.uniform([28, -26, 900], [29, -25, 1500], (stations, 3))
    table = np.column_stack([np.arange(stations), places])
    headings = "station,lon,lat,height"
    np.savetxt(folder / "stations.csv", table, "%.10g", ",", header=headings, comments="")
    return truth


def main() -> None:
    profile = Profile(WORK / "profile")
    print(f"Through qgis_process, on {machine()}.\n")
    print("| Readings | Stations | Import, s | Adjust, s | Memory, GB | Within 2 sd |")
    print("|--:|--:|--:|--:|--:|--:|")
    for stations in (2000, 20_000):
        folder = WORK / f"network{stations}"
        truth = write_survey(folder, stations)
        readings = folder / "readings.gpkg"
        output = folder / "out.gpkg"
        parameters = {"INPUT": folder / "dumps", "OUTPUT": readings}
        importing = measure(profile.command("import_readings", parameters), profile.environment)
        parameters = {
            "INPUT": readings,
            "STATIONS": folder / "stations.csv",
            "BASE_STATION": 0,
            "OUTPUT": output,
            "REPORT": folder / "report.html",
        }
        adjusting = measure(profile.command("adjust_network", parameters), profile.environment)
        dataset = ogr.Open(str(output))
        inside = [
            abs(feature["gravity_mgal"] - truth[int(feature["station"])])
            <= 2 * feature["gravity_sd_mgal"]
            for feature in dataset.GetLayer()
        ]
        gigabytes = max(importing.gigabytes, adjusting.gigabytes)
        print(
            f"| {READINGS_FOR_A_STATION * stations:,} | {stations:,} | {importing.seconds:.1f} | "
            f"{adjusting.seconds:.1f} | {gigabytes:.2f} | {100 * np.mean(inside):.1f} % |"
        )


if __name__ == "__main__":
    main()
