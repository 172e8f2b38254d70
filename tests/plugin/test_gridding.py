"""Grids of awkward layouts, blunders, and equivalent sources, as a user asks for them.

With GRAVITY_TC_PACKAGED set, each `step` runs through `qgis_process` and the packaged plugin.
"""

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsProcessingException, QgsProject, QgsVectorLayer

import gravity_tc as gt
from gravity_tc.geo import WGS84, Transformer, parse_crs
from gravity_tc.geo.grid import cell_axes
from tests.grounds import cell_centres, write_dem
from tests.plugin.conftest import numbers, table
from tests.plugin.looking import drawn_as, load

SOURCES = 3  # METHOD
UTM = "EPSG:32632"
MIDDLE = (500_000, 5_000_000)
EAST, NORTH = np.mgrid[-1500:1501:300, -1500:1501:300].reshape(2, -1)
ONE_LINE = "along one line"


def columns_of(path):
    return np.genfromtxt(path, delimiter=",", names=True)


def in_grid_crs(grid, longitude, latitude):
    return Transformer(parse_crs(WGS84), parse_crs(grid.crs))(longitude, latitude)


def sampled(path, longitude, latitude):
    """The values of the cells that hold these places."""
    grid = gt.read_grid(path)
    x, y = in_grid_crs(grid, longitude, latitude)
    west, cell, _, north, *_ = grid.transform
    return grid.values[((north - y) // cell).astype(int), ((x - west) // cell).astype(int)]


def farthest_cell(path, longitude, latitude):
    """The greatest distance from a filled cell to the line through these places, in metres."""
    grid = gt.read_grid(path)
    x, y = (axis[np.isfinite(grid.values)] for axis in np.meshgrid(*cell_axes(grid)))
    east, north = in_grid_crs(grid, longitude, latitude)
    steps = np.arange(0, len(east) - 0.99, 0.05)
    east, north = (np.interp(steps, np.arange(len(one)), one) for one in (east, north))
    return max(np.hypot(east - one_x, north - one_y).min() for one_x, one_y in zip(x, y))


@pytest.fixture
def cases(reference):
    return reference / "cases" / "maps"


@pytest.mark.parametrize(("name", "blunders"), [("one-blunder.csv", 1), ("no-blunder.csv", 0)])
def test_a_blunder_leaves_a_real_high_as_it_is(step, cases, log, tmp_path, name, blunders):
    residuals = tmp_path / "residuals.gpkg"
    made = step("grid", INPUT=cases / name, FIELD="value", OUTPUT_RESIDUALS=residuals)
    assert np.nanmax(gt.read_grid(made).values) == pytest.approx(3.0, abs=0.05)
    assert table(residuals)["grid_status"].count("blunder") == blunders
    assert len(log.warnings) == blunders


def test_a_winding_road_gives_a_strip(step, cases, log):
    road = columns_of(cases / "winding-road.csv")
    made = step("grid", INPUT=cases / "winding-road.csv", FIELD="value")
    values = gt.read_grid(made).values
    assert np.nanmin(values) == pytest.approx(road["value"].min(), abs=0.1)
    assert np.nanmax(values) == pytest.approx(road["value"].max(), abs=0.1)
    assert farthest_cell(made, road["longitude"], road["latitude"]) < 250
    (warning,) = log.warnings
    assert ONE_LINE in warning


def test_a_base_off_the_line_invents_no_gradient(step, reference, log, tmp_path):
    listed = (reference / "data/stations/roodeplaat.csv").read_text()
    (tmp_path / "stations.csv").write_text(listed.replace("base", "88888"))
    made = tmp_path / "map.tif"
    step(
        "survey_to_map",
        INPUT=reference / "data/cg5/roodeplaat.txt",
        STATIONS=tmp_path / "stations.csv",
        BASE_STATION=88888,
        OUTPUT_GRID=made,
        OUTPUT_RESIDUALS=tmp_path / "residuals.gpkg",
    )
    places = columns_of(tmp_path / "stations.csv")
    assert farthest_cell(made, places["Longitude"], places["Latitude"]) < 150
    anomalies = numbers(tmp_path / "residuals.gpkg")["value"]
    values = gt.read_grid(made).values
    assert np.nanmin(values) > np.nanmin(anomalies) - 0.1
    assert np.nanmax(values) < np.nanmax(anomalies) + 0.1
    assert "blunder" not in table(tmp_path / "residuals.gpkg")["grid_status"]
    assert any(ONE_LINE in warning for warning in log.warnings)


def test_a_detailed_survey_leaves_the_regional_one_filled(step, cases, log):
    made = step("grid", INPUT=cases / "dense-in-sparse.csv", FIELD="value")
    assert np.isfinite(gt.read_grid(made).values).mean() > 0.93
    assert not log.warnings


def test_the_standard_deviation_holds_between_lines(step, cases, log, tmp_path):
    made = step("grid", INPUT=cases / "lines.csv", FIELD="value", OUTPUT_SD=tmp_path / "sd.tif")
    truth = columns_of(cases / "lines-truth-between.csv")
    place = truth["longitude"], truth["latitude"]
    error = sampled(made, *place) - truth["value"]
    assert 0.9 <= np.mean(np.abs(error) < 2 * sampled(tmp_path / "sd.tif", *place)) <= 0.99
    assert not log.warnings


def pull(x, y, height):
    """Of a point mass 1,500 m below sea level, in mGal."""
    above = height + 1500
    return 2e7 * above / ((x - 200) ** 2 + y**2 + above**2) ** 1.5


def hill(x, y):
    return 800 * np.exp(-(x**2 + y**2) / 900**2) - 100


def write_stations(path, **fields):
    """Stations S0, S1 and so on, on a square lattice."""
    move = Transformer(parse_crs(UTM), parse_crs(WGS84))
    longitude, latitude = move(MIDDLE[0] + EAST, MIDDLE[1] + NORTH)
    names = [f"S{number}" for number in range(len(EAST))]
    columns = {"station": names, "longitude": longitude, "latitude": latitude, **fields}
    rows = [columns, *zip(*columns.values())]
    path.write_text("\n".join(",".join(map(str, row)) for row in rows))
    return path


@pytest.fixture
def with_blunder(tmp_path):
    """Station S30 is 5 mGal too high."""
    values = pull(EAST, NORTH, 0) + np.random.default_rng(0).normal(0, 0.02, len(EAST))
    values[30] += 5
    return {"INPUT": write_stations(tmp_path / "s.csv", g=values), "FIELD": "g", "CELL_SIZE": 100}


@pytest.mark.parametrize(
    ("given", "statuses"),
    [
        ({}, {"S30": "blunder"}),
        ({"KEEP": "s30"}, {"S30": "kept by you"}),
        ({"LEAVE_OUT": "S30, S7"}, {"S30": "left out by you", "S7": "left out by you"}),
        ({"KEEP_ALL": True, "LEAVE_OUT": "S7;"}, {"S7": "left out by you"}),
    ],
)
def test_the_user_overrules_the_search(step, with_blunder, log, tmp_path, given, statuses):
    residuals = tmp_path / "residuals.gpkg"
    step("grid", **with_blunder, **given, OUTPUT_RESIDUALS=residuals)
    found = table(residuals)
    assert list(found) == ["fid", "station", "value", "cv_error", "cv_sd", "grid_status"]
    marked = zip(found["station"], found["grid_status"])
    assert {name: status for name, status in marked if status != "used"} == statuses
    assert found["value"] == pytest.approx(columns_of(with_blunder["INPUT"])["g"])
    assert found["cv_error"][30] == pytest.approx(5, abs=0.5)
    assert ["S30" in warning for warning in log.warnings] == ([] if given else [True])


def test_blunders_are_counted_and_their_layer_is_offered(run, with_blunder, log):
    made = run("grid", **with_blunder)
    assert made["BLUNDERS"] == 1
    assert 0.01 < made["CV_RMS"] < 0.1
    assert 0.01 < made["GAP_RMS"] < 0.3
    assert any("OUTPUT_RESIDUALS" in note for note in log.notes)


@pytest.mark.parametrize("name", [None, "residuals.shp", "residuals.csv"])
def test_loaded_residuals_show_their_status(with_blunder, tmp_path, name):
    destination = str(tmp_path / name) if name else "TEMPORARY_OUTPUT"
    outputs = {"OUTPUT": "TEMPORARY_OUTPUT", "OUTPUT_RESIDUALS": destination}
    load("grid", **with_blunder, **outputs)
    layers = QgsProject.instance().mapLayers().values()
    (layer,) = (one for one in layers if isinstance(one, QgsVectorLayer))
    assert layer.featureCount() == len(EAST)
    if name != "residuals.csv":
        drawn = drawn_as(layer)
        assert drawn[30] == ["Station", "Blunder, left out of the grid"]
        assert drawn[0] == ["Station"]


def test_survey_to_map_leaves_out_a_station_and_uses_heights(step, survey, tmp_path):
    given = {key: value for key, value in survey.items() if not key.startswith("DEM_")}
    residuals = tmp_path / "residuals.gpkg"
    stations = step(
        "survey_to_map",
        **given,
        METHOD=SOURCES,
        GRID_HEIGHT=900,
        LEAVE_OUT=survey["BASE_STATION"],
        OUTPUT_GRID=tmp_path / "map.tif",
        OUTPUT_RESIDUALS=residuals,
    )
    found = table(residuals)
    assert found["grid_status"][found["station"].index(survey["BASE_STATION"])] == "left out by you"
    assert found["value"] == table(stations)["simple_bouguer_mgal"]
    assert gdal.Open(str(tmp_path / "map.tif")).GetMetadataItem("GRAVITY_TC_HEIGHT_M") == "900"


def error_of(path, height):
    """The RMS error of a grid of `pull` among the stations. `height` is a function of x and y."""
    grid = gt.read_grid(path)
    x, y = np.meshgrid(*cell_axes(grid))
    x, y = x - MIDDLE[0], y - MIDDLE[1]
    inside = np.maximum(np.abs(x), np.abs(y)) < 1500
    return np.sqrt(np.mean((grid.values - pull(x, y, height(x, y)))[inside] ** 2))


@pytest.fixture
def on_hill(tmp_path):
    heights = hill(EAST, NORTH)
    fields = {"g": pull(EAST, NORTH, heights), "height_ft": heights / 0.3048}
    path = write_stations(tmp_path / "hill.csv", **fields)
    return {"INPUT": path, "FIELD": "g", "CELL_SIZE": 100, "METHOD": SOURCES}


@pytest.mark.parametrize(
    ("given", "level", "tolerance"),
    [({}, 700, 0.1), ({"GRID_HEIGHT": 0, "HEIGHT_FIELD": "height_ft"}, 0, 0.2)],
)
def test_equivalent_sources_give_a_level_field(step, on_hill, log, given, level, tolerance):
    made = step("grid", **on_hill, **given)
    assert error_of(made, lambda x, y: level) < tolerance
    recorded = gdal.Open(str(made)).GetMetadataItem("GRAVITY_TC_HEIGHT_M")
    assert float(recorded) == pytest.approx(level, abs=1)
    assert not log.warnings


def test_equivalent_sources_drape_the_field(step, on_hill, log, tmp_path):
    ground = write_dem(tmp_path / "ground.tif", hill(*cell_centres(100, 50)), 50, MIDDLE, crs=UTM)
    made = step("grid", **on_hill, DRAPE=ground, GRID_HEIGHT=200)
    assert error_of(made, lambda x, y: hill(x, y) + 200) < 0.05
    assert gdal.Open(str(made)).GetMetadataItem("GRAVITY_TC_DRAPED_ON") == "ground.tif"
    assert not log.warnings


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"KEEP": "S999"}, "No station is named 'S999'"),
        ({"KEEP": "S1", "LEAVE_OUT": "S1"}, "both to keep and to leave out"),
        ({"METHOD": SOURCES}, "need the stations' heights"),
        ({"METHOD": SOURCES, "HEIGHT_FIELD": "altitude"}, "altitude"),
        ({"GRID_HEIGHT": 0}, "only equivalent sources"),
        ({"METHOD": SOURCES, "GRID_HEIGHT": 1e7}, "The grid's height is"),
    ],
)
def test_bad_settings_are_refused(step, with_blunder, given, words):
    with pytest.raises(QgsProcessingException, match=words):
        step("grid", **with_blunder, **given)


def test_a_surface_that_misses_the_grid_is_refused(step, on_hill, tmp_path):
    elsewhere = write_dem(
        tmp_path / "far.tif", hill(*cell_centres(20, 50)), 50, (6e5, 5e6), crs=UTM
    )
    with pytest.raises(QgsProcessingException, match=r"far\.tif"):
        step("grid", **on_hill, DRAPE=elsewhere)


def test_a_wrong_name_stops_a_survey_before_the_terrain_correction(run, survey, log):
    with pytest.raises(QgsProcessingException, match="No station is named 'nobody'"):
        run("survey_to_map", **survey, LEAVE_OUT="nobody")
    assert max(log.fractions) <= 0.1


def test_heights_that_the_method_ignores_get_a_warning(step, on_hill, log):
    step("grid", **on_hill | {"METHOD": 0}, HEIGHT_FIELD="height_ft")
    assert any("height_ft were not used" in warning for warning in log.warnings)
