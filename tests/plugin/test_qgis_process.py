"""The packaged plugin, in a scratch profile, through `qgis_process`."""

import signal
import subprocess
from pathlib import Path

import distributed
import numpy as np
import pytest

from tests.grounds import write_dem
from tests.plugin.conftest import table
from tests.survey.simulate import small_dump
from tests.terrain.test_cluster import start
from tools import demo


def test_demo_recovers_the_buried_body(profile, tmp_path):
    assert "WARNING" not in demo.run_demo(profile, tmp_path)
    misfit, truth = demo.body_misfit(tmp_path / "stations.gpkg")
    assert truth.max() > 4
    assert np.abs(misfit).max() < 0.03
    assert np.ptp(table(tmp_path / "stations.gpkg")["tc_mgal"]) > 5


@pytest.mark.parametrize("engine", [{}, {"ENGINE": 1}], ids=["automatic", "numba"])
def test_roodeplaat(profile, reference, tmp_path, engine):
    parameters = {
        "INPUT": reference / "data/cg5/roodeplaat.txt",
        "STATIONS": reference / "data/stations/roodeplaat.csv",
        "BASE_STATION": 88888,
        "BASE_GRAVITY": 978600,
        "DEM_OUTER": reference / "data/dem/bushveld-1min.tif",
        "OUTPUT": "stations.gpkg",
        "OUTPUT_GRID": "map.tif",
        "REPORT": "report.html",
    }
    done = profile.run("survey_to_map", parameters | engine, cwd=tmp_path)
    assert done.returncode == 0, done.stdout
    assert "engine failed" not in done.stdout
    found = table(tmp_path / "stations.gpkg")
    expected = np.genfromtxt(reference / "expected/roodeplaat.csv", delimiter=",", names=True)
    rows = [found["station"].index(f"{name:g}") for name in expected["station"]]
    for name in ("gravity_mgal", "simple_bouguer_mgal"):
        values = np.array(found[name], dtype=float)[rows]
        assert values - values[0] == pytest.approx(expected[name], abs=0.02)
    assert "no readings: base" in (tmp_path / "report.html").read_text()
    assert (tmp_path / "map.tif").exists()


@pytest.mark.parametrize("case", ["no dump", "cut", "base", "no CRS", "outside"])
def test_bad_input_gets_its_cause_and_no_traceback(profile, survey, tmp_path, case):
    (tmp_path / "cut.txt").write_text(small_dump()[:-55])
    elsewhere = {"cell": 10, "heights": np.zeros((9, 9))}
    nowhere = dict.fromkeys(
        ("DEM_INNER", "DEM_MIDDLE", "DEM_OUTER"), write_dem(tmp_path / "far.tif", **elsewhere)
    )
    change, message = {
        "no dump": ({"INPUT": survey["DEM_OUTER"]}, "dem_outer.tif: this is not a meter's dump"),
        "cut": ({"INPUT": tmp_path / "cut.txt"}, "cut.txt, line 19: the row stops after 9 of 15"),
        "base": ({"BASE_STATION": "nobody"}, "'nobody' has no readings"),
        "no CRS": (
            {"DEM_INNER": write_dem(tmp_path / "bare.tif", **elsewhere, crs=None)},
            "bare.tif: no CRS",
        ),
        "outside": (nowhere, "outside every DEM"),
    }[case]
    done = profile.run("survey_to_map", survey | change | {"OUTPUT": tmp_path / "out.gpkg"})
    assert done.returncode != 0
    assert message in done.stdout
    assert "Traceback" not in done.stdout
    assert not (tmp_path / "out.gpkg").exists()


def test_interrupt_keeps_the_earlier_output(profile, survey, tmp_path):
    output = tmp_path / "out.gpkg"
    output.write_text("earlier")
    command = profile.command(
        "survey_to_map", survey | {"TOLERANCE": 0, "ENGINE": 2, "OUTPUT": output}
    )
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    with subprocess.Popen(["stdbuf", "-o0", *command], env=profile.environment, **pipes) as process:
        next(line for line in process.stdout if "Terrain engine" in line)
        process.send_signal(signal.SIGINT)
        assert "Cancelled" in process.stdout.read()
    assert output.read_text() == "earlier"


def test_terrain_on_a_cluster_from_the_zip(profile, survey, every_output, tmp_path):
    parameters = {name: survey[name] for name in survey if name.startswith("DEM")} | {
        "INPUT": every_output / "adjust_network.OUTPUT.gpkg",
        "HEIGHT_FIELD": "height_m",
        "OUTPUT": tmp_path / "out.gpkg",
    }
    with_dask = profile.environment | {"PYTHONPATH": str(Path(distributed.__file__).parents[1])}
    with start(1) as cluster:
        parameters["SCHEDULER"] = cluster.scheduler_address
        done = profile.run("terrain_correction", parameters, env=with_dask)
    assert done.returncode == 0, done.stdout
    assert "Cluster: 1 worker" in done.stdout
    expected = table(every_output / "terrain_correction.OUTPUT.gpkg")["tc_mgal"]
    assert table(tmp_path / "out.gpkg")["tc_mgal"] == pytest.approx(expected, abs=1e-5)
