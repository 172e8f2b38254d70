"""The zip on a QGIS that lacks packages, or has a numba that crashes."""

import json
import os
import signal
import subprocess
import sys

import numpy as np
import pytest
from osgeo import gdal

from gravity_tc.terrain.running.worker import WorkerEngine
from tests.plugin import everything
from tests.plugin.conftest import numbers
from tools.profile import qgis_program

OPTIONAL = ("numba", "rasterio", "pyproj", "dask", "distributed")


def without(profile, folder, *packages):
    """The profile's environment, in which the packages can't be imported."""
    (folder / "sitecustomize.py").write_text(
        f"import sys; sys.modules.update(dict.fromkeys({packages}))"
    )
    return profile.environment | {"PYTHONPATH": str(folder)}


def run_script(profile, folder, calls, environment):
    (folder / "calls.json").write_text(json.dumps(calls))
    command = [sys.executable, everything.__file__, profile.plugin.parent, folder]
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return set(json.loads((folder / "loaded.json").read_text()))


def test_every_algorithm_gives_the_same_numbers_on_a_stock_qgis(
    profile, every_input, every_output, tmp_path
):
    calls = everything.calls(tmp_path, **every_input)
    run_script(profile, tmp_path, calls, without(profile, tmp_path, *OPTIONAL))
    for path in every_output.glob("*.gpkg"):
        found = numbers(tmp_path / path.name)
        for name, values in numbers(path).items():
            assert found[name] == pytest.approx(values, 1e-5, 1e-5, nan_ok=True), (path.name, name)
    for path in every_output.glob("*.tif"):
        found, expected = (gdal.Open(str(p)).ReadAsArray() for p in (tmp_path / path.name, path))
        np.testing.assert_allclose(found, expected, rtol=1e-4, atol=1e-3, err_msg=path.name)


def test_loading_imports_nothing_heavy(profile, tmp_path):
    loaded = run_script(profile, tmp_path, {}, profile.environment)
    assert "gravity_tc" in loaded
    assert not loaded & {*OPTIONAL, "scipy", "matplotlib", "llvmlite", "openpyxl"}


def test_without_scipy_the_provider_loads_and_says_how_to_get_it(profile, survey, tmp_path):
    environment = without(profile, tmp_path, *OPTIONAL, "scipy", "matplotlib")
    listed = subprocess.run(
        [qgis_program("qgis_process"), "list"],
        env=environment,
        capture_output=True,
        text=True,
        check=True,
    )
    assert "gravitytc:survey_to_map" in listed.stdout
    done = profile.run("survey_to_map", survey | {"OUTPUT": tmp_path / "out.gpkg"}, env=environment)
    assert done.returncode != 0
    assert all(word in done.stdout for word in ("package scipy", "OSGeo4W", "apt", "macOS"))
    assert "Traceback" not in done.stdout


def test_without_matplotlib_the_report_has_no_pictures_and_says_why(profile, survey, tmp_path):
    outputs = {"OUTPUT": tmp_path / "out.gpkg", "REPORT": tmp_path / "report.html"}
    done = profile.run(
        "survey_to_map", survey | outputs, env=without(profile, tmp_path, "matplotlib")
    )
    assert done.returncode == 0, done.stdout
    assert "python3-matplotlib" in done.stdout
    assert "matplotlib" in (tmp_path / "report.html").read_text()


def test_qgis_survives_a_numba_that_crashes_as_it_loads(profile, survey, every_output, tmp_path):
    (tmp_path / "numba.py").write_text("import ctypes; ctypes.string_at(0)")
    parameters = survey | {"ENGINE": 1, "OUTPUT": tmp_path / "out.gpkg"}
    done = profile.run(
        "survey_to_map", parameters, env=profile.environment | {"PYTHONPATH": str(tmp_path)}
    )
    assert done.returncode == 0, done.stdout
    assert "goes on with the NumPy engine" in done.stdout
    expected = numbers(every_output / "survey_to_map.OUTPUT.gpkg")["tc_mgal"]
    assert numbers(tmp_path / "out.gpkg")["tc_mgal"] == pytest.approx(expected, abs=1e-5)


def test_qgis_survives_a_crash_half_way(run, survey, every_output, monkeypatch, log):
    rings, calls = WorkerEngine.rings, []

    def crash_on_second_call(engine, *arguments):
        calls.append(engine)
        if len(calls) == 2:
            os.kill(engine._process, signal.SIGSEGV)
        return rings(engine, *arguments)

    monkeypatch.setattr(WorkerEngine, "rings", crash_on_second_call)
    found = numbers(run("survey_to_map", **survey, ENGINE=1)["OUTPUT"])["tc_mgal"]
    assert log.warned("compiled engine failed")
    expected = numbers(every_output / "survey_to_map.OUTPUT.gpkg")["tc_mgal"]
    assert found == pytest.approx(expected, abs=1e-5)


def test_numbas_process_shares_a_ring_among_dense_stations(run, example, tmp_path, log):
    places = np.random.default_rng(0).uniform(0, 0.002, (300, 2)) + np.array([-6.78, 43.485])
    path = tmp_path / "dense.csv"
    np.savetxt(path, places, delimiter=",", header="longitude,latitude", comments="")
    given = {"INPUT": path, "DEM_OUTER": example.dem_middle, "RADIUS_OUTER": 20_000}
    compiled, plain = (
        numbers(run("terrain_correction", **given, ENGINE=engine)["OUTPUT"])["tc_mgal"]
        for engine in (1, 2)
    )
    assert not log.warned("compiled engine failed")
    assert compiled == pytest.approx(plain, abs=0.001)
