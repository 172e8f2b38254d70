"""Compile the code and numba's loops once, so that each process of the tests needn't."""

import compileall
import tempfile
from pathlib import Path

import numpy as np

from tests.grounds import local_stations, write_dem
from tests.terrain.helpers import correct
from tools.package import PLUGIN, ROOT

if __name__ == "__main__":
    for name in ("core", PLUGIN, "tools"):
        compileall.compile_dir(ROOT / name, quiet=1)
    with tempfile.TemporaryDirectory() as folder:
        dem = write_dem(Path(folder, "level.tif"), np.ones((40, 40)), 10)
        correct(local_stations(0, 0, 1), dem, radius_outer=150, engine="numba")
