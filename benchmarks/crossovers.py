"""Crossovers of a simulated looping cruise, beside GMT's x2sys.

Usage: python -m benchmarks.crossovers PEER_PYTHON
"""

from __future__ import annotations

import os
import shutil
import time
from pathlib import Path

import numpy as np
from scipy.spatial import cKDTree

import gravity_tc as gt
from tests.marine.simulate import looping_cruise
from tools.profile import Profile

from .common import SILENT
from .measure import WORK, machine, measure

FOLDER = WORK / "crossovers"
METRES_IN_DEGREE = 111_000
# x2sys's description of a text file with three columns.
FORMAT = """#ASCII
#SKIP 0
#GEO
lon a N 0 1 0 %.7f
lat a N 0 1 0 %.7f
z a N 0 1 0 %.4f
"""


def x2sys(longitude: np.ndarray, latitude: np.ndarray, values: np.ndarray) -> tuple:
    """Its crossings as rows of longitude, latitude and misfit; and its seconds."""
    shutil.rmtree(FOLDER, ignore_errors=True)
    FOLDER.mkdir(parents=True)
    os.chdir(FOLDER)
    environment = os.environ | {"X2SYS_HOME": str(FOLDER)}
    Path("plain.fmt").write_text(FORMAT)
    np.savetxt("track.xyz", np.c_[longitude, latitude, values], "%.9f")
    measure(["gmt", "x2sys_init", "SIM", "-Dplain.fmt", "-Exyz", "-Gd", "-Wd100"], environment)
    # It looks for a value among so many rows on each side.
    options = ["-TSIM", "-Qi", "-Il", "-W20", "->found.txt"]
    cost = measure(["gmt", "x2sys_cross", "track.xyz", *options], environment)
    rows = np.loadtxt("found.txt", comments=("#", ">"))
    rows[:, -2] *= np.sign(rows[:, 3] - rows[:, 2])  # to the earlier pass less the later
    return rows[np.isfinite(rows[:, -2])][:, [0, 1, -2]], cost.seconds


def ours(longitude: np.ndarray, latitude: np.ndarray, values: np.ndarray, **settings) -> tuple:
    start = time.perf_counter()
    points = gt.Stations(longitude, latitude)
    found = gt.find_crossovers(points, None, values, gt.Levelling(**settings), feedback=SILENT)
    return found, time.perf_counter() - start


def agreement() -> None:
    longitude, latitude, _, values = looping_cruise(50_000, 30)
    theirs, their_seconds = x2sys(longitude, latitude, values)
    ours(longitude[:5000], latitude[:5000], values[:5000])  # the imports aren't timed
    found, seconds = ours(longitude, latitude, values, least_angle=0)
    apart, nearest = cKDTree(np.c_[found.places.x, found.places.y]).query(theirs[:, :2])
    difference = np.abs(theirs[:, 2] - found.misfit_mgal[nearest])
    steep = len(ours(longitude, latitude, values)[0].misfit_mgal)
    print(
        f"50,000 points, with a value on one in 14. x2sys: {len(theirs)} crossings in "
        f"{their_seconds:.1f} s. Ours: {len(found.misfit_mgal)} in {seconds:.2f} s, "
        f"{their_seconds / seconds:.1f} times as fast; {steep} are over the default least angle.\n"
        f"At worst they are {METRES_IN_DEGREE * apart.max():.2f} m apart, and their misfits differ "
        f"by {difference.max():.4f} mGal."
    )


def million() -> None:
    longitude, latitude, seconds, values = looping_cruise(1_000_000, 600)
    found, own_seconds = ours(longitude, latitude, values)
    print(f"A million points: {len(found.misfit_mgal):,} crossings. Library: {own_seconds:.1f} s.")
    rows = zip(seconds.astype("M8[s]").astype(str), longitude, latitude, values)
    text = "".join(f"{t},{x:.7f},{y:.7f},{value:.3f}\n" for t, x, y, value in rows)
    path = FOLDER / "million.csv"
    path.write_text("time_utc,longitude,latitude,free_air_mgal\n" + text.replace("nan", ""))
    profile = Profile(WORK / "profile")
    given = {"INPUT": path, "OUTPUT": FOLDER / "crossings.gpkg"}
    more = {"OUTPUT_LEVELLED": FOLDER / "levelled.gpkg", "REPORT": FOLDER / "report.html"}
    for label, parameters in (("crossings", given), ("with all points and a report", given | more)):
        cost = measure(profile.command("marine_crossovers", parameters), profile.environment)
        print(f"qgis_process, {label}: {cost.seconds:.1f} s, {cost.gigabytes:.2f} GB.")


if __name__ == "__main__":
    print(f"{machine()}.")
    agreement()
    million()
