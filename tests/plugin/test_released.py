"""Layers, a model and a script from an earlier release still give its stations.

released/README.md says how they were made.
"""

import json
import shutil
import zipfile

import numpy as np
import pytest
from qgis.core import QgsProcessingException, QgsRasterLayer

import gravity_tc
from tests.plugin.conftest import Relay
from tests.plugin.released import script, steps

RELEASED = json.loads((steps.HERE / "stations.json").read_text())
ROUNDING = 1e-6  # mGal
# mGal. Two runs that each keep to the default TOLERANCE of 1 µGal may differ by twice that.
TERRAIN_TOLERANCE = 0.002


@pytest.fixture
def folder(tmp_path, example):
    with zipfile.ZipFile(steps.HERE / "files.zip") as archive:
        archive.extractall(tmp_path)
    for dem in (example.dem_inner, example.dem_middle, example.dem_outer):
        shutil.copy(dem, tmp_path)
    return tmp_path


def assert_same_stations(found, released, sums_terrain):
    assert list(found["station"]) == released["station"]
    for field in released.keys() - {"station"}:
        holds_terrain = field.startswith(("tc_", "complete_", "on_tripods", "anomaly_sd"))
        np.testing.assert_allclose(
            np.array(found[field], dtype=float),
            np.array(released[field], dtype=float),
            rtol=0,
            atol=TERRAIN_TOLERANCE if sums_terrain and holds_terrain else ROUNDING,
            err_msg=field,
        )


@pytest.mark.parametrize("step", steps.STEPS)
def test_saved_layer_gives_the_same_stations(folder, log, step):
    algorithm, _, _ = steps.STEPS[step]
    found = steps.stations_after(step, folder, Relay(log))
    assert_same_stations(found, RELEASED[step], sums_terrain=algorithm == "terrain_correction")


def test_saved_model_gives_the_same_stations(folder, log):
    found = steps.stations_from_model(folder, Relay(log))
    assert_same_stations(found, RELEASED["model"], sums_terrain=True)
    assert QgsRasterLayer(str(folder / "model_map.tif")).isValid()


@pytest.mark.parametrize("function", [script.by_position, script.by_keyword])
def test_script_gives_the_same_stations(folder, function):
    assert_same_stations(function(folder), RELEASED[function.__name__], sums_terrain=True)


def test_saved_grid_keeps_its_style_and_filters_the_same(folder, run):
    layer = QgsRasterLayer(str(folder / "map.tif"))
    assert layer.renderer().type() == "singlebandpseudocolor"
    filtered = run("grid_filter", INPUT=layer, OUTPUT=folder / "today.tif")["OUTPUT"]
    found = gravity_tc.read_grid(filtered)
    released = gravity_tc.read_grid(folder / "residual.tif")
    assert found.transform == released.transform
    assert found.unit == released.unit
    np.testing.assert_allclose(found.values, released.values, rtol=0, atol=ROUNDING)


def test_saved_checkpoint_is_left_alone(folder, log):
    tiles = {path: path.read_bytes() for path in (folder / "checkpoint").iterdir()}
    assert tiles
    steps.stations_after("checkpoint", folder, Relay(log))
    assert {path: path.read_bytes() for path in tiles} == tiles
    assert not log.warned("damaged")


def test_forgotten_geoid_is_never_silently_wrong(folder, log):
    """The release warned, and was 10 mGal off. Its layer doesn't say that a geoid was used."""
    try:
        reduced = steps.run(folder, "reduce", "with_geoid.gpkg", {}, Relay(log))["OUTPUT"]
    except QgsProcessingException as error:
        log.warn(str(error))
    if not log.warned("geoid"):
        found = steps.stations_of(reduced, steps.FIELDS["reduce"])
        assert_same_stations(found, RELEASED["geoid given again"], sums_terrain=False)
