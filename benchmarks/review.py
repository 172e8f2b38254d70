"""The review panel on 100,000 simulated readings, and a tenth of that, in desktop QGIS."""

from __future__ import annotations

import os
import shutil
from pathlib import Path

from tests.plugin.test_desktop import on_the_desktop
from tools.profile import Profile

from .measure import WORK, machine
from .network import READINGS_FOR_A_STATION, write_survey

COLUMNS = {
    "open": "Open, s",
    "marker": "Click to marker, s",
    "provisional": "To provisional values, s",
    "final": "To final values, s",
    "loop": "Another loop, s",
    "stall": "Longest stall, s",
}


def main() -> None:
    profile = Profile(WORK / "profile")
    print(f"In desktop QGIS under Xvfb, on {machine()}, at a load of {os.getloadavg()[0]:.1f}.\n")
    print(f"| Readings | {' | '.join(COLUMNS.values())} |")
    print("|--:" * (1 + len(COLUMNS)) + "|")
    for stations in (2000, 20_000):
        folder = WORK / f"review{stations}"
        write_survey(folder, stations)
        readings = folder / "readings.gpkg"
        profile.run("import_readings", {"INPUT": folder / "dumps", "OUTPUT": readings})
        desktop = folder / "desktop"
        shutil.rmtree(desktop, ignore_errors=True)
        desktop.mkdir()
        given = {"INPUT": readings, "STATIONS": folder / "stations.csv", "BASE_STATION": "0"}
        seen = on_the_desktop(Path(__file__).with_name("review_job.py"), profile, desktop, given)
        cells = [f"{seen[name]:.2f}" if name in seen else "none" for name in COLUMNS]
        print(f"| {READINGS_FOR_A_STATION * stations:,} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
