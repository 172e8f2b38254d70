"""Tunnels, ice, other rocks and isostasy, through the algorithms."""

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsProcessingException

from tests.grounds import write_raster
from tests.oracles import ROCK, cap
from tests.plugin.conftest import numbers

QUICK = {"TOLERANCE": 20, "RADIUS_OUTER": 20_000}


@pytest.mark.parametrize(("name", "depth"), [("tunnel", 15), ("mine", 200)])
def test_the_tunnel_and_the_mine(step, reference, log, name, depth):
    cases = reference / "cases/terrain"
    given = {"INPUT": cases / f"{name}.csv", "DEM_INNER": cases / "plateau.tif"}
    found = numbers(step("terrain_correction", **given, RADIUS_OUTER=5000, STATION_TYPE=4))
    expected = -cap(500 - depth, 500, 500 - depth, 5000, ROCK)
    assert found["tc_mgal"][0] == pytest.approx(expected, abs=0.001)
    assert found["tc_mgal"][1:] == pytest.approx(0, abs=0.001)
    assert log.warnings == []
    step("terrain_correction", **given, RADIUS_OUTER=5000)
    (warning,) = log.warnings
    assert "set STATION_TYPE to Under the ground" in warning


@pytest.fixture
def overlays(tmp_path):
    """In degrees, over the western and the southern half of the example."""

    def raster(name, value, west, north):
        place = (west, 0.001, 0, north, 0, -0.001)
        return write_raster(tmp_path / name, np.full((150, 150), value), place, "EPSG:4326")

    return {
        "DENSITY_GRID": raster("rock.tif", 2900.0, -6.92, 43.6),
        "ICE_THICKNESS": raster("ice.tif", 25.0, -6.85, 43.48),
        "ICE_DENSITY": 880,
    }


def test_both_routes_equal_their_steps(step, example, survey, dems, overlays, tmp_path):
    ground = dems | QUICK | {"DENSITY": 2500}
    root = {"CRUST_THICKNESS": 25_000, "DENSITY_CONTRAST": 400}
    corrected = step("terrain_correction", INPUT=example.observed, **ground, **overlays, ENGINE=1)
    plain = step("terrain_correction", INPUT=example.observed, **ground)
    change = numbers(corrected)["tc_mgal"] - numbers(plain)["tc_mgal"]
    assert change.min() < -1
    assert change.max() > 1
    reduced = step("reduce", INPUT=corrected, DENSITY=2500)
    given = {"DEM_LAYERS": list(dems.values()), **QUICK, **root}
    expected = numbers(step("isostatic_correction", INPUT=reduced, DENSITY=2500, **given))
    residual = expected["complete_bouguer_mgal"] - expected["isostatic_mgal"]
    assert expected["isostatic_residual_mgal"] == pytest.approx(residual)

    whole = ground | overlays | root | {"ISOSTASY": True, "OUTPUT_GRID": tmp_path / "map.tif"}
    for name, inputs in (
        ("stations_to_map", {"INPUT": example.observed}),
        ("survey_to_map", survey),
    ):
        found = numbers(step(name, **inputs | whole))
        order, own = np.argsort(found["station"]), np.argsort(expected["station"])
        for field in ("tc_mgal", "isostatic_mgal", "isostatic_residual_mgal"):
            assert found[field][order] == pytest.approx(expected[field][own], abs=0.04), field
        tags = gdal.Open(str(tmp_path / "map.tif")).GetMetadata()
        assert tags["GRAVITY_TC_FIELD"] == "Isostatic residual"
        assert "Airy root of 400 kg/m³ from 25 km" in tags["GRAVITY_TC_REDUCTION"]
        assert "ice from ice.tif" in tags["GRAVITY_TC_TERRAIN"]


def test_isostasy_follows_the_anomalies_density_and_survives_a_shapefile(
    run, example, dems, tmp_path, log
):
    corrected = run(
        "terrain_correction", INPUT=example.observed, DEM_OUTER=dems["DEM_OUTER"], **QUICK
    )
    reduced = run("reduce", INPUT=corrected["OUTPUT"], DENSITY=2400)["OUTPUT"]
    given = {"INPUT": reduced, "DEM": dems["DEM_OUTER"], **QUICK}
    log.warnings.clear()
    expected = numbers(run("isostatic_correction", **given, DENSITY=2400)["OUTPUT"])
    assert log.warnings == []
    saved = run("isostatic_correction", **given, OUTPUT=tmp_path / "a.shp")["OUTPUT"]
    assert log.warned("made for 2400 kg/m³")
    assert numbers(saved)["isostatic_"] == pytest.approx(expected["isostatic_mgal"])
    assert numbers(saved)["iso_resid"] == pytest.approx(expected["isostatic_residual_mgal"])
    grid = gdal.Open(run("grid", INPUT=saved, FIELD="isostatic_residual_mgal")["OUTPUT"])
    assert grid.GetMetadata()["GRAVITY_TC_FIELD"] == "iso_resid"
    with pytest.raises(QgsProcessingException, match="same density"):
        run("isostatic_correction", **given, DENSITY=2000)


def test_settings_that_would_do_nothing_are_named(run, example, survey, log):
    with pytest.raises(QgsProcessingException, match="isostatic residual needs a DEM"):
        run("stations_to_map", INPUT=example.observed, ISOSTASY=True)
    with pytest.raises(QgsProcessingException, match="ICE_THICKNESS needs a DEM"):
        run("stations_to_map", INPUT=example.observed, ICE_THICKNESS=survey["DEM_INNER"])
    run("stations_to_map", INPUT=example.observed, CRUST_THICKNESS=35_000, STATION_TYPE=4)
    assert log.warned("Switch on ISOSTASY")
    assert log.warned("still hold the rock overhead")


def test_the_report_says_what_a_finer_dem_would_gain(run, example, dems, tmp_path):
    def report(dem):
        given = {"INPUT": example.observed, "DEM_OUTER": dems[dem], "RADIUS_OUTER": 1500}
        run("stations_to_map", **given, REPORT=tmp_path / "report.html")
        return (tmp_path / "report.html").read_text("utf-8")

    assert "cells a third as wide" in report("DEM_MIDDLE")
    fine = report("DEM_INNER")
    assert "Error of the terrain correction" in fine
    assert "cells a third as wide" not in fine
