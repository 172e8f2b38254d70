"""The one-step algorithms give what their steps give, from a table or from edited readings."""

import csv

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsProcessingException, QgsVectorLayer, edit

import gravity_tc
from tests.downloads.mirror import Mirror, empty_cache, undulation
from tests.plugin.conftest import numbers, table

__all__ = ["empty_cache"]

QUICK = {"TOLERANCE": 20, "RADIUS_OUTER": 20_000}


@pytest.fixture(scope="module")
def observed(example):
    """The example's stations with their gravity, as columns."""
    network = gravity_tc.adjust_network(
        gravity_tc.read_readings(example.dump),
        {example.base_station: example.base_gravity},
        gravity_tc.read_stations(example.stations),
    )
    points = network.stations
    return {
        "station": points.name,
        "longitude": points.x,
        "latitude": points.y,
        "height_m": points.height,
        "gravity_mgal": network.gravity_mgal,
    }


@pytest.fixture
def saved(tmp_path):
    def save(columns, name="observed.csv"):
        with open(tmp_path / name, "w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows([columns, *zip(*columns.values())])
        return tmp_path / name

    return save


def without(columns, *names):
    return {name: values for name, values in columns.items() if name not in names}


def cells(path):
    return gdal.Open(str(path)).ReadAsArray()


@pytest.mark.parametrize("method", [0, 3])
def test_stations_to_map_equals_its_three_steps(step, observed, saved, dems, tmp_path, log, method):
    path = saved(observed)
    sensor = {"SENSOR_HEIGHT": 0.4, "DENSITY": 2500}
    grid = {"METHOD": method, "LEAVE_OUT": "17", "CELL_SIZE": 150}
    whole = step(
        "stations_to_map",
        INPUT=path,
        OUTPUT_GRID=tmp_path / "map.tif",
        **dems | QUICK | sensor | grid,
    )
    assert log.warnings == []
    corrected = step("terrain_correction", INPUT=path, **dems | QUICK | sensor)
    reduced = step("reduce", INPUT=corrected, **sensor)
    found = numbers(whole)
    for name, expected in numbers(reduced).items():
        assert found[name] == pytest.approx(expected, abs=1e-9, nan_ok=True), name
    expected = cells(step("grid", INPUT=reduced, **grid))
    assert cells(tmp_path / "map.tif") == pytest.approx(expected, abs=1e-5, nan_ok=True)
    status = dict(zip(table(whole)["station"], table(whole)["grid_status"]))
    assert (status["17"], status["18"]) == ("left out by you", "used")
    tags = gdal.Open(str(tmp_path / "map.tif")).GetMetadata()
    assert (tags["GRAVITY_TC_DATA"], tags["GRAVITY_TC_DENSITY"]) == ("observed.csv", "2500")
    assert tags["GRAVITY_TC_TERRAIN"].startswith("to 20 km, from dem_inner.tif")


def test_eastings_need_their_crs(run, observed, saved):
    move = gravity_tc.geo.Transformer(*map(gravity_tc.geo.parse_crs, ("EPSG:4326", "EPSG:32629")))
    east, north = move(observed["longitude"], observed["latitude"])
    rest = without(observed, "longitude", "latitude")
    projected = saved(rest | {"easting": east, "northing": north}, "utm.csv")
    with pytest.raises(QgsProcessingException, match="STATIONS_CRS"):
        run("stations_to_map", INPUT=projected)
    odd = saved(rest | {"rechts": east, "hoch": north}, "odd.csv")
    expected = numbers(run("stations_to_map", INPUT=saved(observed))["OUTPUT"])["free_air_mgal"]
    for given in ({"INPUT": projected}, {"INPUT": odd, "X_COLUMN": "rechts", "Y_COLUMN": "hoch"}):
        layer = run("stations_to_map", **given, STATIONS_CRS="EPSG:32629")["OUTPUT"]
        assert layer.crs().authid() == "EPSG:32629"
        assert numbers(layer)["free_air_mgal"] == pytest.approx(expected, abs=1e-6)


def test_a_layers_own_crs_is_kept_with_a_warning(run, observed, saved, log):
    address = f"{saved(observed).as_uri()}?xField=longitude&yField=latitude&crs=EPSG:4326"
    layer = QgsVectorLayer(address, "points", "delimitedtext")
    given = {"INPUT": layer, "FIELD": "free_air_mgal"}
    run("stations_to_map", **given, STATIONS_CRS="EPSG:4326")
    assert not [warning for warning in log.warnings if "STATIONS_CRS" in warning]
    result = run("stations_to_map", **given, STATIONS_CRS="EPSG:32629")
    assert result["OUTPUT"].crs().authid() == "EPSG:4326"
    assert [warning for warning in log.warnings if "STATIONS_CRS wasn't used" in warning]


def test_without_a_dem_the_map_says_what_it_is(run, observed, saved, tmp_path, log):
    path = saved(observed | {"terrain": np.full(len(observed["station"]), 2.0)})

    def mapped(**options):
        log.warnings.clear()
        result = run("stations_to_map", INPUT=path, OUTPUT_GRID=tmp_path / "map.tif", **options)
        grid = gdal.Open(result["OUTPUT_GRID"])
        return numbers(result["OUTPUT"]), grid.GetMetadata()["GRAVITY_TC_FIELD"]

    assert mapped()[1] == "Simple Bouguer anomaly"
    assert sum("No DEM was given" in warning for warning in log.warnings) == 1
    assert mapped(FIELD="Free_air_mgal")[1] == "Free-air anomaly"
    assert not any("No DEM" in warning for warning in log.warnings)
    found, title = mapped(TC_FIELD="terrain")
    assert title == "Complete Bouguer anomaly"
    expected = found["simple_bouguer_mgal"] - found["curvature_mgal"] + 2
    assert found["complete_bouguer_mgal"] == pytest.approx(expected)


def test_relative_gravity_is_mapped_as_relative(run, observed, saved, tmp_path):
    path = saved(observed | {"gravity_mgal": observed["gravity_mgal"] - 980_000})
    result = run("stations_to_map", INPUT=path, BASE_STATION="17", OUTPUT_GRID=tmp_path / "a.tif")
    found = table(result["OUTPUT"])
    assert found["simple_bouguer_mgal"][found["station"].index("17")] == 0
    title = gdal.Open(result["OUTPUT_GRID"]).GetMetadata()["GRAVITY_TC_FIELD"]
    assert title == "Simple Bouguer anomaly, relative to station 17"


@pytest.mark.parametrize(
    ("dropped", "options", "message"),
    [
        ("gravity_mgal", {}, "observed.csv.*gravity"),
        ("", {"TC_FIELD": "height_m"}, "but not from both"),
        ("", {"FIELD": "bouguer"}, "FIELD is 'bouguer'. Give one of"),
        ("", {"BASE_STATION": "999"}, "no station 999"),
        ("", {"LEAVE_OUT": "999"}, "999"),
    ],
)
def test_slips_are_refused_before_the_slow_work(
    run, observed, saved, dems, log, dropped, options, message
):
    with pytest.raises(QgsProcessingException, match=message):
        run("stations_to_map", INPUT=saved(without(observed, dropped)), **dems, **options)
    assert not any("Terrain engine" in note for note in log.notes)


def test_a_download_brings_the_geoid_for_ellipsoidal_heights(run, observed, saved, tmp_path, log):
    geoid = undulation(observed["longitude"], observed["latitude"])
    columns = without(observed, "height_m") | {"ellipsoidal_height": observed["height_m"] + geoid}
    with Mirror(["N43W007", "N43W008"]) as mirror:
        options = {"DOWNLOAD": True, "MIRROR": mirror.url, "RADIUS_OUTER": 3000}
        result = run(
            "stations_to_map", INPUT=saved(columns), OUTPUT_GRID=tmp_path / "a.tif", **options
        )
    heights = numbers(result["OUTPUT"])["bouguer_height_m"]
    assert heights == pytest.approx(observed["height_m"], abs=0.05)
    assert not any("ellipsoidal" in warning for warning in log.warnings)
    credits = gdal.Open(result["OUTPUT_GRID"]).GetMetadata()["GRAVITY_TC_CREDITS"]
    assert credits.count("WorldDEM-30") == 1


def test_clear_lake_from_its_file_to_a_sheet_in_one_call(profile, reference, tmp_path):
    dems = [reference / "data/dem" / name for name in ("california-3s.tif", "global-10min.tif")]
    done = profile.run(
        "stations_to_map",
        {
            "INPUT": reference / "data/stations/clear-lake.csv",
            "DEM_LAYERS": dems,
            "ELLIPSOID": 2,  # the USGS used GRS67, with no atmospheric correction
            "ATMOSPHERE": False,
            "ENGINE": 2,
            "OUTPUT": tmp_path / "stations.gpkg",
            "OUTPUT_SHEET": tmp_path / "sheet.pdf",
        },
    )
    assert done.returncode == 0, done.stdout
    found = numbers(tmp_path / "stations.gpkg")
    error = found["complete_bouguer_mgal"] - found["usgs_complete_bouguer"]
    assert len(error) == 2859
    assert np.sqrt(np.mean(error**2)) <= 0.27
    assert (tmp_path / "sheet.pdf").read_bytes().startswith(b"%PDF")


def reject(path, station):
    """Sets `use` to 0 on all of a station's readings but its last."""
    layer = QgsVectorLayer(str(path))
    ids = [feature.id() for feature in layer.getFeatures() if feature["station"] == station]
    with edit(layer):
        for feature in ids[:-1]:
            layer.changeAttributeValue(feature, layer.fields().indexOf("use"), 0)


def test_survey_to_map_takes_edited_readings(step, survey, tmp_path, log):
    tied = {name: survey[name] for name in ("STATIONS", "BASE_STATION", "BASE_GRAVITY")}
    ground = QUICK | {"DEM_MIDDLE": survey["DEM_MIDDLE"], "UTC_OFFSET": 0}
    readings = tmp_path / "readings.gpkg"

    def gravity(name, **given):
        return numbers(step(name, **tied, **given))["gravity_mgal"]

    first = gravity("survey_to_map", INPUT=survey["INPUT"], OUTPUT_READINGS=readings, **ground)
    warnings = set(log.warnings)
    assert gravity("survey_to_map", READINGS=readings, **ground) == pytest.approx(first, abs=1e-9)
    assert set(log.warnings) == warnings
    reject(readings, "17")
    expected = gravity("adjust_network", INPUT=readings)
    assert np.abs(expected - first).max() > 1e-4
    for name in ("READINGS", "INPUT"):
        found = gravity("survey_to_map", **ground, **{name: readings})
        assert found == pytest.approx(expected, abs=1e-9)


def test_edited_readings_are_never_mixed_with_files_or_shifted_again(run, survey, log):
    readings = run("import_readings", INPUT=survey["INPUT"])["OUTPUT"]
    with pytest.raises(QgsProcessingException, match="READINGS takes the place"):
        run("survey_to_map", **survey, READINGS=readings)
    run("survey_to_map", READINGS=readings, STATIONS=survey["STATIONS"], UTC_OFFSET=2)
    assert any("UTC_OFFSET wasn't applied" in warning for warning in log.warnings)
