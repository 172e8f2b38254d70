"""The algorithms that read a map or model it, called as a user's script calls them."""

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsProcessingException, QgsRasterLayer, QgsRectangle

import gravity_tc
from gravity_tc.common.compat import zip_equal
from tests.grounds import cell_centres, write_dem
from tests.oracles import G
from tests.plugin.conftest import numbers, table
from tests.plugin.test_land import UTM, memory_layer
from tools.package import ROOT

EAST, NORTH = 500_000, 5_000_000


def high(x, y, depth=600):
    return 4 * depth**3 / (x**2 + y**2 + depth**2) ** 1.5


def points(x, y, **fields):
    rows = zip_equal(
        (f"Point({EAST + a} {NORTH + b})" for a, b in zip_equal(x, y)),
        *(np.asarray(v, float).tolist() for v in fields.values()),
    )
    return memory_layer("Point", [f"{name}:double" for name in fields], rows)


def cells(path):
    return gdal.Open(str(path)).ReadAsArray()


def test_kriged_grid_with_errors_contours_and_its_settings(run, tmp_path):
    x, y = np.random.default_rng(0).uniform(-2000, 2000, (2, 400))
    made = run(
        "grid",
        INPUT=points(x, y, g=high(x, y)),
        FIELD="g",
        METHOD=2,
        CONTOUR_INTERVAL=1,
        OUTPUT_SD=tmp_path / "sd.tif",
        OUTPUT_CONTOURS="TEMPORARY_OUTPUT",
        REPORT=tmp_path / "grid.html",
    )
    assert made["CV_RMS"] < 0.03
    assert 0 < np.nanmedian(cells(made["OUTPUT_SD"])) < 0.05
    (ring,) = (f.geometry() for f in made["OUTPUT_CONTOURS"].getFeatures() if f["level"] == 2)
    assert ring.length() == pytest.approx(2 * np.pi * 600 * np.sqrt(2 ** (2 / 3) - 1), rel=0.02)
    tags = gdal.Open(made["OUTPUT"]).GetMetadata()
    assert any(gravity_tc.__version__ in value for value in tags.values())
    assert "kriging" in tags.values()
    with pytest.raises(QgsProcessingException, match="cell size"):
        run("grid", INPUT=points(x, y, g=x), FIELD="g", CELL_SIZE=0.01)


def test_residual_is_styled_about_zero_with_its_unit(run, tmp_path):
    x, y = cell_centres(200, 50)
    grid = write_dem(tmp_path / "g.tif", high(x, y) + x / 1000, 50, (EAST, NORTH), crs=UTM)
    down = run("grid_filter", INPUT=grid, FILTER=4, OUTPUT=tmp_path / "down.tif")["OUTPUT"]
    assert cells(down).max() == pytest.approx(2 * 4 / 600, rel=0.02)
    layer = QgsRasterLayer(down)
    renderer = layer.renderer()
    assert renderer.classificationMin() == pytest.approx(-renderer.classificationMax())
    assert "mGal/m" in renderer.legendSymbologyItems()[0][0]


def test_energy_filter_on_a_grid_and_a_profile(run, tmp_path):
    x, y = cell_centres(160, 50)
    noisy = high(x - 1000, y, 300) / 4 + np.random.default_rng(0).normal(0, 1, x.shape)
    grid = write_dem(tmp_path / "g.tif", noisy, 50, (EAST, NORTH), crs=UTM)
    west = QgsRectangle(EAST - 4000, NORTH - 4000, EAST - 1500, NORTH + 4000).asWktPolygon()
    quiet = memory_layer("Polygon", [], [(west,)])
    made = run(
        "energy_filter", INPUT=grid, DEPTH=300, QUIET_AREA=quiet, REPORT=tmp_path / "energy.html"
    )
    peak = np.argmax(cells(made["OUTPUT"]))
    assert np.hypot(x.flat[peak] - 1000, y.flat[peak]) < 200
    assert made["GAIN"] > 30
    along = np.arange(-5000.0, 5000, 10)
    values = high(along - 1000, 0, 300) / 4 + np.random.default_rng(1).normal(0, 1, len(along))
    profile = points(along, 0 * along, g=values)
    made = run(
        "energy_filter",
        PROFILE=profile,
        FIELD="g",
        DEPTH=300,
        OUTPUT_PROFILE="TEMPORARY_OUTPUT",
        REPORT=tmp_path / "profile.html",
    )
    assert along[np.argmax(numbers(made["OUTPUT_PROFILE"])["filtered_mgal"])] == pytest.approx(
        1000, abs=120
    )


def test_density_of_the_example(run, survey, tmp_path):
    stations = run("survey_to_map", **survey, DENSITY=2200)["OUTPUT"]
    found = run("estimate_density", INPUT=stations, REPORT=tmp_path / "density.html")
    for method in ("PARASNIS", "NETTLETON", "NEIGHBOURS"):
        assert abs(found[method] - 2670) < 2.5 * found[f"{method}_SD"] < 400
    assert table(found["OUTPUT"])["method"] == ["parasnis", "nettleton", "neighbours"]


def test_sphere_and_pipe_are_removed_from_observations(run):
    fields = ["top:double", "bottom:double", "density:double"]
    sphere = memory_layer("Point", fields, [(f"Point({EAST} {NORTH})", -10, -30, 500)])
    line = f"LineString({EAST + 40} {NORTH - 5000}, {EAST + 40} {NORTH + 5000})"
    pipe = memory_layer("LineString", fields, [(line, -2, -4, -2000)])
    x = np.linspace(-50, 50, 21)
    observed = G * 500 * 4 / 3 * np.pi * 10**3 * 21 / (x**2 + 21**2) ** 1.5
    observed -= 2 * G * 2000 * np.pi * 4 / ((x - 40) ** 2 + 4**2)
    stations = points(x, 0 * x, g=observed, h=1 + 0 * x)
    made = run(
        "forward_model",
        SPHERES=sphere,
        PIPES=pipe,
        INPUT=stations,
        HEIGHT_FIELD="h",
        OBSERVED_FIELD="g",
    )
    assert numbers(made["OUTPUT"])["residual_mgal"] == pytest.approx(0, abs=2e-5)
    light = memory_layer("Point", fields, [(f"Point({EAST} {NORTH})", -10, -30, 0.5)])
    with pytest.raises(QgsProcessingException, match=r"feature 1.*g/cm³"):
        run("forward_model", SPHERES=light, INPUT=stations)


def test_the_manuals_ducts_match_quadrature(run):
    made = run(
        "forward_model",
        PRISMS=ROOT / "docs/examples/ducts.geojson",
        HEIGHT=0.3,
        CELL_SIZE=0.25,
        OUTPUT_GRID="TEMPORARY_OUTPUT",
    )
    grid = gravity_tc.read_grid(made["OUTPUT_GRID"])
    west, size, _, north, _, _ = grid.transform
    row, column = int((north - 666_616.43) / size), int((256_909.97 - west) / size)
    x, y = west + (column + 0.5) * size - 256_900, north - (row + 0.5) * size - 666_600
    east, up = np.meshgrid(np.arange(0.0025, 19.94, 0.005), np.arange(0.01, 32.86, 0.02))
    duct = (abs(east - 9.97) > 8.17) | (abs(up - 16.43) > 14.63) | (abs(east - 9.97) < 0.685)
    r2 = ((east - x) ** 2 + (up - y) ** 2)[duct]
    expected = -2000 * G * 1e-4 * np.sum((r2 + 0.74**2) ** -0.5 - (r2 + 2.24**2) ** -0.5)
    assert grid.values[row, column] == pytest.approx(expected, rel=1e-3)


def test_passing_body_is_timed_and_found_again(run, tmp_path):
    sensors = points([-50, 50], [0, 0], h=[0, 0])
    array = run("moving_body", INPUT=sensors, HEADING=90, SPEED=5, OUTPUT=tmp_path / "array.gpkg")
    rows = numbers(array["OUTPUT"])
    first, second = np.argmax(np.abs(rows["gz_mgal"].reshape(2, -1)), axis=1)
    assert abs(rows["elapsed_s"][second] - rows["elapsed_s"][first]) == pytest.approx(20, abs=1)

    template = run("moving_body", HEIGHT=-30, STEP=0.1, OUTPUT=tmp_path / "template.csv")["OUTPUT"]
    signal = numbers(template)["gz_mgal"]
    values = np.random.default_rng(0).normal(0, np.abs(signal).max(), 20_000)
    values[9000 - np.argmax(np.abs(signal)) :][: len(signal)] += signal
    times = np.datetime64("2024-05-01T00:00:00.000") + 100 * np.arange(len(values))
    series = tmp_path / "series.csv"
    series.write_text(
        "time_utc,gravity\n" + "".join(f"{t},{v}\n" for t, v in zip_equal(times, values))
    )
    found = table(
        run("matched_filter", INPUT=series, TEMPLATE=template, REPORT=tmp_path / "matches.html")[
            "OUTPUT"
        ]
    )
    assert found["elapsed_s"] == pytest.approx([900], abs=1)
    assert found["time_utc"][0].startswith(("2024-05-01T00:15:0", "2024-05-01T00:14:59"))
