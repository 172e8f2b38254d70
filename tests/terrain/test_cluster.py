"""Real clusters, with workers in processes of their own, on loopback."""

import os
import shutil
import socket
import sys
from pathlib import Path

import pytest
from distributed import Client, LocalCluster

import gravity_tc
from gravity_tc import CancelledError, InputError
from gravity_tc.terrain.running import cluster as clusters
from tests.conftest import Log
from tests.grounds import fractal, write_dem
from tests.terrain.helpers import correct
from tests.terrain.test_large_runs import SMALL, StopsAt, scattered

STATIONS = scattered(450, 900)
# A loose tolerance gives the same tiles, and runs with equal settings must still agree exactly.
SETTINGS = {"radius_outer": 2500, "memory": SMALL, "engine": "numpy", "tolerance": 100}


def start(workers, **options):
    return LocalCluster(
        n_workers=workers, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0",
        silence_logs=50, **options,
    )  # fmt: skip


@pytest.fixture(scope="module")
def cluster():
    with start(2) as running, Client(running, set_as_default=False) as client:
        yield client


@pytest.fixture
def dem(tmp_path):
    heights = fractal(700, 150, 1) + 100
    heights[150, 350] = -9999
    return write_dem(tmp_path / "dem.tif", heights, 10)


def test_cluster_agrees_with_one_machine_and_needs_no_qgis(cluster, dem, log, monkeypatch):
    monkeypatch.chdir(dem.parent)
    address = cluster.scheduler.address
    exact = SETTINGS | {"tolerance": 1}
    found = correct(STATIONS, dem.name, scheduler=address, feedback=log, **exact)
    alone = correct(STATIONS, dem, radius_outer=2500, engine="numba")
    assert found.tc_mgal == pytest.approx(alone.tc_mgal, abs=1e-3)
    assert log.warned("-9999")
    assert not any(cluster.run(lambda: "qgis" in sys.modules).values())


def test_a_killed_worker_loses_nothing_and_one_machine_can_resume(cluster, dem, tmp_path):
    victim, kept = next(iter(cluster.run(os.getpid).values())), tmp_path / "kept"

    class Kills(Log):
        killed = False

        def progress(self, fraction):
            super().progress(fraction)
            if fraction > 0.01 and not self.killed:
                self.killed = True
                os.kill(victim, 9)

    address, killer, log = cluster.scheduler.address, Kills(), Log()
    found = correct(STATIONS, dem, scheduler=address, checkpoint=kept, feedback=killer, **SETTINGS)
    assert killer.killed
    assert found.tc_mgal == pytest.approx(correct(STATIONS, dem, **SETTINGS).tc_mgal, abs=1e-9)
    lost, *stored = kept.iterdir()
    lost.unlink()
    resumed = correct(STATIONS, dem, checkpoint=kept, feedback=log, **SETTINGS)
    assert any(f"{len(stored)} of {len(stored)} stored" in note for note in log.notes)
    assert resumed.tc_mgal == pytest.approx(found.tc_mgal, abs=1e-9)
    with pytest.raises(CancelledError):
        correct(STATIONS, dem, scheduler=address, feedback=StopsAt(0.01), **SETTINGS)


def test_worker_that_cannot_see_the_dem_or_sees_another(cluster, dem, monkeypatch):
    make_job = clusters._job

    def then(change):
        monkeypatch.setattr(clusters, "_job", lambda *given: (make_job(*given), change())[0])
        correct(STATIONS, dem, scheduler=cluster.scheduler.address, **SETTINGS)

    other = write_dem(dem.with_name("other.tif"), fractal(600, 150, 2), 10)
    with pytest.raises(InputError, match=r"Worker tcp.* sees another dem\.tif"):
        then(lambda: other.replace(dem))
    with pytest.raises(InputError, match=r"Worker tcp.* can't see a DEM.*dem\.tif.*same path"):
        then(dem.unlink)


def test_worker_with_another_version(dem, tmp_path, monkeypatch):
    copy = shutil.copytree(Path(gravity_tc.__file__).parent, tmp_path / "old" / "gravity_tc")
    with (copy / "common" / "constants.py").open("a") as constants:
        constants.write('VERSION = "0.0.1"\n')
    monkeypatch.syspath_prepend(copy.parent)
    with start(1) as old, pytest.raises(InputError, match=r"has gravity-tc 0\.0\.1.*Install"):
        correct(STATIONS, dem, scheduler=old.scheduler_address)


def test_scheduler_without_workers(dem, monkeypatch):
    monkeypatch.setattr(clusters, "NO_WORKER_SECONDS", 0.5)
    with start(0) as empty, pytest.raises(InputError, match="no worker"):
        correct(STATIONS, dem, scheduler=empty.scheduler_address, **SETTINGS)


def test_scheduler_that_stops_during_a_run(dem):
    with start(1) as doomed:

        class Stops(Log):
            def progress(self, fraction):
                if fraction > 0.1:
                    doomed.close()

        with pytest.raises(InputError, match="was lost"):
            correct(STATIONS, dem, scheduler=doomed.scheduler_address, feedback=Stops(), **SETTINGS)


def test_unreachable_scheduler_and_missing_package(dem, monkeypatch):
    monkeypatch.setattr(clusters, "CONNECT_SECONDS", 0.5)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        for wrong in (address, address.replace("tcp", "nonsense")):
            with pytest.raises(InputError, match=f"{wrong} can't be reached"):
                correct(STATIONS, dem, scheduler=wrong)
        monkeypatch.setitem(sys.modules, "distributed", None)
        with pytest.raises(InputError, match="pip install"):
            correct(STATIONS, dem, scheduler=address)


def test_workers_read_the_ice_and_the_densities_and_sum_a_root(cluster, dem, monkeypatch):
    monkeypatch.chdir(dem.parent)
    ice = write_dem(dem.with_name("ice.tif"), fractal(70, 30, 2).clip(0), 100)
    rock = write_dem(dem.with_name("rock.tif"), 2600 + fractal(70, 100, 3), 100)
    few = scattered(20, 900)
    settings = {"radius_outer": 2500, "engine": "numpy", "tolerance": 100}
    overlays = {"ice_thickness": ice.name, "density_grid": rock.name}
    terrain = gravity_tc.Terrain(dem_outer=dem, **settings)
    here, there = (
        [
            correct(few, dem, **settings, **overlays, scheduler=address).tc_mgal,
            gravity_tc.isostatic_correction(few, terrain, scheduler=address, feedback=Log()),
        ]
        for address in (None, cluster.scheduler.address)
    )
    assert there[0] == pytest.approx(here[0], abs=1e-9)
    assert there[1] == pytest.approx(here[1], abs=1e-9)
    assert abs(here[0] - correct(few, dem, **settings).tc_mgal).max() > 1
