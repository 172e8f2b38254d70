"""The BLUE filter's time for 37 hours of simulated samples. Usage: python -m benchmarks.blue"""

from __future__ import annotations

import time
from pathlib import Path

import numpy as np

import gravity_tc
from gravity_tc.tides.longman import longman_tide
from tests.noise.simulate import START, noise, raw_file
from tools.profile import Profile

from .measure import WORK, machine, measure

RATE = 6  # Hz
READINGS = 520
SECONDS = 256  # in a reading, as in Boddice et al. (2018)
PAUSE = 5  # s between readings, as `raw_file` writes them
POSITION = (37.5, 55.8)


def write_raw_file() -> Path:
    records = 5000 + noise("microseism", READINGS, SECONDS * RATE, 0)
    times = np.datetime64(START) + np.arange(READINGS) * np.timedelta64(SECONDS + PAUSE, "s")
    tides = longman_tide(times, *POSITION)
    WORK.mkdir(parents=True, exist_ok=True)
    path = WORK / "simulated.sgd"
    path.write_bytes(raw_file("<", records, [1] * READINGS, tides, POSITION))
    return path


def main() -> None:
    path = write_raw_file()
    start = time.perf_counter()
    samples = gravity_tc.read_samples(path)
    read = time.perf_counter()
    gravity_tc.blue_filter(samples)
    filtered = time.perf_counter()

    profile = Profile(WORK / "profile")
    command = profile.command("blue_filter", {"INPUT": path, "OUTPUT": WORK / "blue.gpkg"})
    cost = measure(command, profile.environment)
    print(
        f"{READINGS * SECONDS / 3600:.0f} hours on {machine()}: "
        f"{read - start:.2f} s to read and correct, {filtered - read:.2f} s to filter, "
        f"and {cost.seconds:.1f} s for the whole qgis_process call."
    )


if __name__ == "__main__":
    main()
