"""The BLUE filter on simulated noise: its time for 37 hours of samples, and its gains."""

from __future__ import annotations

import time

import numpy as np

import gravity_tc
from gravity_tc.common.feedback import Quiet
from gravity_tc.noise.transients import find_transients
from gravity_tc.tides.longman import longman_tide
from tests.noise.simulate import START, noise, raw_file, samples_of
from tools.profile import Profile

from .measure import WORK, machine, measure

RECORDS, LENGTH = 520, 1536  # the paper's readings of 256 s
QUIET = Quiet(gravity_tc.Feedback())


def speed() -> None:
    WORK.mkdir(parents=True, exist_ok=True)
    path, records = WORK / "simulated.sgd", 5000 + noise("microseism", RECORDS, LENGTH, 0)
    clock = np.datetime64(START) + np.arange(RECORDS) * np.timedelta64(LENGTH // 6 + 5, "s")
    path.write_bytes(raw_file("<", records, [1] * RECORDS, longman_tide(clock, 37.5, 55.8)))
    times = [time.perf_counter()]
    samples = gravity_tc.read_samples(path)
    times.append(time.perf_counter())
    gravity_tc.blue_filter(samples)
    times.append(time.perf_counter())
    profile = Profile(WORK / "profile")
    cost = measure(
        profile.command("blue_filter", {"INPUT": path, "OUTPUT": WORK / "blue.gpkg"}),
        profile.environment,
    )
    reading, filtering = np.diff(times)
    print(
        f"{records.size / 6 / 3600:.0f} hours on {machine()}: {reading:.2f} s to read and correct, "
        f"{filtering:.2f} s to filter, and {cost.seconds:.1f} s for the whole qgis_process call.\n"
    )


def gains() -> None:
    print(
        "| Simulated noise | Reading, s | Boxcar, µGal | BLUE, µGal | Less by "
        "|\n|---|--:|--:|--:|--:|"
    )
    settings = gravity_tc.Blue(training="base", base_station="base", window=0, transients="flag")
    for kind in ("microseism", "traffic", "wind", "white"):
        for length in (180, 360):
            samples = samples_of(
                noise(kind, 4000, length, 1), np.repeat(["base", "held out"], 2000)
            )
            filtered = gravity_tc.blue_filter(samples, settings, feedback=QUIET)
            plain, blue = (
                1000 * filtered.boxcar_mgal[2000:].std(),
                1000 * filtered.readings.gravity_mgal[2000:].std(),
            )
            print(
                f"| {kind} | {length // 6} | {plain:.2f} | {blue:.2f} | "
                f"{100 * (1 - blue / plain):.0f} % |"
            )
    alarms = sum(find_transients(record).any() for record in noise("microseism", 50_000, 360, 2))
    print(f"\nFalse alarms: {alarms} in 50,000 readings of 60 s with no transient.")


if __name__ == "__main__":
    speed()
    gains()
