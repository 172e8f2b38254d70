"""Thirty days at 1 Hz, beside shipgrav. Usage: python -m benchmarks.marine PEER_PYTHON"""

from __future__ import annotations

import shutil
import sys
from dataclasses import replace
from pathlib import Path

from tests.marine.simulate import LEGS, OFFSET, laptop_text, simulate_cruise
from tools.profile import Profile

from .measure import WORK, machine, measure, peer_environment

DAYS = 30
DAY = 86_400  # s
FOLDER = WORK / "cruise"
LIBRARY = """
import sys, time, gravity_tc
start = time.perf_counter()
track = gravity_tc.read_track(sys.argv[1])
gravity_tc.marine_reduce(track, gravity_tc.Marine(offset=969_000, **{}))
print(time.perf_counter() - start)
"""


def write_cruise() -> list[Path]:
    """One simulated day, sailed thirty times."""
    shutil.rmtree(FOLDER, ignore_errors=True)
    FOLDER.mkdir(parents=True)
    legs = 3 * LEGS
    rest_of_day = DAY - sum(length for length, _ in legs) - 30
    day = simulate_cruise(legs=[*legs, (rest_of_day, 0)]).track
    paths = [FOLDER / f"day{number:02}.dat" for number in range(DAYS)]
    for number, path in enumerate(paths):
        path.write_text(laptop_text(replace(day, seconds=day.seconds + DAY * number)))
    return paths


def main() -> None:
    paths = write_cruise()
    script = Path(__file__).with_name("shipgrav_peer.py")
    peer = measure([sys.argv[1], script, *paths], peer_environment())
    peer_seconds = float(peer.output.splitlines()[-1])
    size = sum(path.stat().st_size for path in paths) / 1e6
    print(f"{DAYS} days at 1 Hz ({size:.0f} MB) on {machine()}.\n")
    print("| Run | Seconds | Memory, GB | Times shipgrav |\n|---|--:|--:|--:|")
    print(
        f"| shipgrav: read, Eötvös, tide, normal gravity, filter | {peer_seconds:.1f} | "
        f"{peer.gigabytes:.2f} | 1 |"
    )
    for label, settings in (
        ("the same steps", {"eotvos": "positions", "tilt": "none"}),
        ("with tilt and fitted gains", {"fit_gains": True}),
    ):
        cost = measure([sys.executable, "-c", LIBRARY.format(settings), FOLDER])
        seconds = float(cost.output.splitlines()[-1])
        print(
            f"| Library, {label} | {seconds:.1f} | {cost.gigabytes:.2f} | "
            f"{peer_seconds / seconds:.1f} |"
        )
    profile = Profile(WORK / "profile")
    outputs = {
        "OUTPUT": WORK / "cruise.gpkg",
        "OUTPUT_LINES": WORK / "lines.gpkg",
        "REPORT": WORK / "cruise.html",
    }
    for label, interval in (("a point every 10 s", 10), ("every point", 0)):
        parameters = {
            "INPUT": FOLDER,
            "OFFSET": OFFSET,
            "FIT_GAINS": True,
            "INTERVAL": interval,
            **outputs,
        }
        cost = measure(profile.command("marine_reduce", parameters), profile.environment)
        print(
            f"| `qgis_process`, all steps, {label} | {cost.seconds:.1f} | {cost.gigabytes:.2f} | |"
        )
    shutil.rmtree(FOLDER)


if __name__ == "__main__":
    main()
