"""Steps that are chained through layers give what one run gives."""

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsProcessingException, QgsProcessingModelAlgorithm

import gravity_tc
from gravity_tc.tables import schema
from tests.conftest import Log
from tests.grounds import cell_centres, fractal, write_dem
from tests.oracles import G
from tests.plugin.conftest import Relay, numbers, table
from tests.plugin.test_land import UTM, level, memory_layer
from tools.package import PLUGIN, ROOT

EAST, NORTH = 500_000, 5_000_000
SLAB = 2 * np.pi * G  # mGal for each metre and kg/m³


def station(height=100.0, field="height_m", kind="Point"):
    shape = f"PointZ ({EAST} {NORTH} {height})" if kind == "PointZ" else f"Point ({EAST} {NORTH})"
    return memory_layer(
        kind, [f"{field}:double", "gravity_mgal:double"], [(shape, height, 980_600.0)]
    )


def square(half, east=EAST, north=NORTH):
    corners = [(-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)]
    return [(east + half * x, north + half * y) for x, y in corners]


def lake_layer(corners, level_m):
    outline = ", ".join(f"{x} {y}" for x, y in corners)
    return memory_layer("Polygon", ["level:double"], [(f"Polygon (({outline}))", level_m)])


@pytest.fixture
def hills(tmp_path):
    x, y = cell_centres(120, 400)
    heights = 100 + 0.2 * x - 300 * np.sin(y / 2000) ** 2  # the west is under the sea
    return {"DEM_INNER": write_dem(tmp_path / "hills.tif", heights, 400, (EAST, NORTH), crs=UTM)}


@pytest.mark.parametrize("chosen", [{}, {"TC_FIELD": "tc_hammer_mgal"}])
def test_a_hammer_correction_is_rescaled(run, hills, log, chosen):
    def hammer(density):
        return run("terrain_hammer", INPUT=station(), **hills, DENSITY=density)["OUTPUT"]

    found = table(run("reduce", INPUT=hammer(2670), DENSITY=2000, **chosen)["OUTPUT"])
    assert found["terrain_mgal"] == pytest.approx(table(hammer(2000))["tc_hammer_mgal"], abs=1e-9)
    assert found["terrain_mgal"][0] < 0.8 * found["tc_hammer_mgal"][0]
    assert log.warned("scaled to 2000")


def test_a_hammer_layer_that_does_not_record_its_density_is_reported(run, log):
    fields = ["height_m:double", "gravity_mgal:double", "tc_hammer_mgal:double"]
    old = memory_layer("Point", fields, [(f"Point ({EAST} {NORTH})", 100.0, 980_600.0, 4.0)])
    run("reduce", INPUT=old, TC_FIELD="tc_hammer_mgal")
    assert not log.warnings
    run("reduce", INPUT=old, TC_FIELD="tc_hammer_mgal", DENSITY=2000)
    assert log.warned("doesn't record its density", "1.00 mGal")


@pytest.mark.parametrize(
    ("field", "kind"), [("height_m", "Point"), ("other", "PointZ"), ("other", "Point")]
)
@pytest.mark.parametrize("geoid_in", ["terrain", "reduce", "both"])
def test_a_geoid_is_taken_off_once_whichever_step_has_it(run, tmp_path, log, geoid_in, field, kind):
    geoid = {"GEOID": level(tmp_path, 1.5, "geoid.tif")}
    options = {"DEM_INNER": level(tmp_path, 100), "RADIUS_OUTER": 3000}
    options |= {"HEIGHT_FIELD": field} if (field, kind) == ("other", "Point") else {}
    options |= {} if geoid_in == "reduce" else geoid
    corrected = run("terrain_correction", INPUT=station(101.5, field, kind), **options)["OUTPUT"]
    found = table(
        run("reduce", INPUT=corrected, **({} if geoid_in == "terrain" else geoid))["OUTPUT"]
    )
    assert found["bouguer_height_m"] == [100]
    assert bool(log.warnings) == log.warned("made for other heights") == (geoid_in == "reduce")
    without = table(run("reduce", INPUT=station(101.5))["OUTPUT"])
    assert found["free_air_mgal"][0] - without["free_air_mgal"][0] == pytest.approx(
        -0.463, abs=1e-3
    )


def test_a_geoid_that_survey_to_map_took_off_is_not_taken_off_again(
    run, survey, dems, tmp_path, log
):
    geoid = write_dem(tmp_path / "geoid.tif", np.full((9, 9), 0.5), 1, (-7, 43), crs="EPSG:4326")
    first = run("survey_to_map", **survey, GEOID=geoid, TOLERANCE=30)["OUTPUT"]
    again = run("terrain_correction", INPUT=first, **dems, GEOID=geoid, TOLERANCE=30)["OUTPUT"]
    for layer in (first, again):
        found = numbers(run("reduce", INPUT=layer, GEOID=geoid)["OUTPUT"])
        assert found["bouguer_height_m"] == pytest.approx(numbers(first)["height_m"])


def test_heights_that_were_edited_after_the_correction_are_reported(run, tmp_path, log):
    rows = [(f"Point ({EAST + n} {NORTH})", 100.0, 980_600.0) for n in range(3)]
    points = memory_layer("Point", ["height:double", "gravity_mgal:double"], rows)
    layer = run(
        "terrain_correction", INPUT=points, DEM_INNER=level(tmp_path, 100), RADIUS_OUTER=3000
    )["OUTPUT"]
    layer.dataProvider().changeAttributeValues({2: {0: 103.0}})
    assert table(run("reduce", INPUT=layer)["OUTPUT"])["bouguer_height_m"] == [100, 103, 100]
    assert log.warned("1 station (feature 2) was made for other heights")
    layer.dataProvider().changeAttributeValues({1: {0: 103.0}, 3: {0: 103.0}})
    run("reduce", INPUT=layer)
    assert log.warned("taken from the terrain correction", "height differs by up to 3.00 m")


def test_a_tables_height_column_is_found_at_clear_lake(run, reference, tmp_path):
    lines = (reference / "data/stations/clear-lake.csv").read_text().splitlines()
    (tmp_path / "three.csv").write_text("\n".join(lines[:4]))
    options = {
        "INPUT": tmp_path / "three.csv",
        "DEM_OUTER": reference / "data/dem/california-3s.tif",
    }
    found, chosen = (
        table(run("terrain_correction", **options, **field)["OUTPUT"])
        for field in ({}, {"HEIGHT_FIELD": "height_m"})
    )
    assert found["tc_mgal"] == chosen["tc_mgal"]
    assert found["height_from_dem"] == [0, 0, 0]


def test_a_station_on_a_lake_is_reduced_with_lake_water(run, tmp_path, log):
    corrected = run(
        "terrain_correction",
        INPUT=station(400.0),
        DEM_INNER=level(tmp_path, 100),
        LAKES=lake_layer(square(9000), 400.0),
        STATION_TYPE=1,
        RADIUS_OUTER=3000,
    )["OUTPUT"]
    found = table(run("reduce", INPUT=corrected, STATION_TYPE=1)["OUTPUT"])
    assert found["water_slab_mgal"][0] == pytest.approx(SLAB * 300 * (1000 - 2670))
    assert found["water_slab_mgal"][0] == pytest.approx(-21.010, abs=5e-4)
    assert not log.warnings
    salty = table(run("reduce", INPUT=corrected, STATION_TYPE=1, WATER_DENSITY=1200)["OUTPUT"])
    assert salty["water_slab_mgal"][0] == pytest.approx(SLAB * 300 * (1200 - 2670))
    assert log.warned("found water of 1000")


def test_with_no_terrain_the_grid_is_of_the_simple_anomaly(run, survey, log):
    whole = run(
        "survey_to_map",
        INPUT=survey["INPUT"],
        STATIONS=survey["STATIONS"],
        BASE_STATION="1000",
        OUTPUT_GRID="TEMPORARY_OUTPUT",
    )
    found = run("grid", INPUT=whole["OUTPUT"])["OUTPUT"]
    np.testing.assert_array_equal(
        *(gdal.Open(path).ReadAsArray() for path in (found, whole["OUTPUT_GRID"]))
    )
    assert log.warned("simple Bouguer anomaly is used")


def test_a_field_in_another_quantitys_unit_is_refused(run):
    with pytest.raises(QgsProcessingException, match="gravity_mgal is in a unit of gravity"):
        run("reduce", INPUT=station(), HEIGHT_FIELD="gravity_mgal")


def test_every_output_field_has_its_label(run):
    fields = run("reduce", INPUT=station())["OUTPUT"].fields()
    assert schema.FIELDS["slab_mgal"].label_with_unit == "Bouguer slab, mGal"
    assert fields.field("slab_mgal").alias() == "Bouguer slab, mGal"


def simulated_survey(folder, seed):
    """Ellipsoidal heights on a coast with a lake, read with drift, a tare and two blunders.

    The last station is visited twice with readings that disagree, so that it is doubtful.
    """
    generator = np.random.default_rng(seed)
    heights = fractal(100, 60, seed) + 0.05 * cell_centres(100, 100)[0] + 80
    dem = write_dem(folder / "dem.tif", heights, 100, (EAST, NORTH), crs=UTM)
    undulation = generator.uniform(-40, 40)
    geoid = write_dem(
        folder / "geoid.tif", undulation + fractal(8, 0.3, seed), 2000, (EAST, NORTH), crs=UTM
    )
    lake_level = float(heights[45:55, 70:80].mean())
    row, column = np.transpose(np.nonzero(heights > max(lake_level, 0) + 5))[::37][:24].T
    x, y = EAST + 100 * (column - 49.5), NORTH - 100 * (row - 49.5)
    height = heights[row, column] + undulation
    places = memory_layer(
        "Point",
        ["station:string", "elevation:double"],
        [(f"Point ({x[n]} {y[n]})", f"S{n}", float(height[n])) for n in range(len(x))],
    )
    true = 3000 - 0.2 * height + np.sin(x / 1500)
    visits = [0, *range(1, 12), 0, *range(12, 24), 0, *range(1, 23), 0, 23, 0]
    values = true[visits] + 0.001 * np.arange(len(visits)) + generator.normal(0, 0.003, len(visits))
    values[30:] += 0.5
    values[-2] += 0.9
    times = np.datetime64("2024-05-01T06:00") + 12 * np.arange(len(visits))
    rows = (f"S{n},{time}Z,{value:.4f},0\n" for n, time, value in zip(visits, times, values))
    (folder / "readings.csv").write_text(
        "station,time_utc,gravity_mgal,tide_mgal\n" + "".join(rows)
    )
    lake = square(500, EAST + 2500)
    parameters = {
        "INPUT": str(folder / "readings.csv"),
        "STATIONS": places,
        "BASE_STATION": "s0",
        "BASE_GRAVITY": 980_600.0 if seed % 2 else 0.0,
        "DEM_INNER": str(dem),
        "DENSITY": float(generator.uniform(1900, 3000)),
        "GEOID": str(geoid),
        "LAKES": lake_layer(lake, lake_level),
    }
    return (
        parameters,
        gravity_tc.Stations(x, y, height, [f"S{n}" for n in range(len(x))], UTM),
        (lake, lake_level),
    )


def through_the_library(given, stations, lake):
    """Step by step, with the terrain at another density than the reduction."""
    log = Log()
    ties = {"s0": given["BASE_GRAVITY"]} if given["BASE_GRAVITY"] else None
    readings = gravity_tc.read_readings(given["INPUT"])
    network = gravity_tc.adjust_network(readings, ties, stations, base="s0", feedback=log)
    corners, level_m = lake
    water = gravity_tc.Water(
        lakes=[gravity_tc.Lake({"type": "Polygon", "coordinates": [corners]}, level_m)], crs=UTM
    )
    terrain = gravity_tc.Terrain(dem_inner=given["DEM_INNER"], water=water)
    levelled = gravity_tc.above_sea_level(network.stations, given["GEOID"])
    correction = gravity_tc.terrain_correction(levelled, terrain, feedback=log)
    reduction = gravity_tc.Reduction(density=given["DENSITY"])
    anomalies = gravity_tc.reduce(
        network.stations, network.gravity_mgal, correction, reduction, feedback=log
    )
    weights = gravity_tc.station_weights(network.gravity_sd_mgal)
    assert weights.min() < 0.1
    assert (correction.tc_water_mgal != 0).any()
    values = anomalies.complete_bouguer_mgal
    return values, gravity_tc.grid(
        network.stations, values, weights=weights, feedback=log
    ).grid.values


@pytest.mark.parametrize("seed", range(4))
def test_one_run_the_shipped_model_and_the_library_give_one_answer(run, tmp_path, log, seed):
    import processing

    given, stations, lake = simulated_survey(tmp_path, seed)
    whole = run("survey_to_map", **given, OUTPUT_GRID="TEMPORARY_OUTPUT")
    expected = numbers(whole["OUTPUT"])["complete_bouguer_mgal"]
    expected_map = gdal.Open(whole["OUTPUT_GRID"]).ReadAsArray()
    assert log.warned("tare")

    model = QgsProcessingModelAlgorithm()
    assert model.fromFile(str(ROOT / PLUGIN / "models" / "land_survey.model3"))
    suffix = ("gpkg", "shp")[seed // 2]
    outputs = {
        "reduce:stations": str(tmp_path / f"a.{suffix}"),
        "grid:map": str(tmp_path / "a.tif"),
    }
    outputs["adjust_network:report"] = str(tmp_path / "a.html")
    model_log = Log()
    processing.run(model, given | outputs, feedback=Relay(model_log))
    chained = numbers(outputs["reduce:stations"])[
        "complete_b" if suffix == "shp" else "complete_bouguer_mgal"
    ]
    # As a step of its own, reduce can't know that low coverage has had its warning.
    (only_in_model,) = set(model_log.warnings) - set(log.warnings)
    assert "coverage" in only_in_model
    assert set(log.warnings) < set(model_log.warnings)

    for values, surface, tolerance in (
        (chained, gdal.Open(outputs["grid:map"]).ReadAsArray(), 1e-6),
        (*through_the_library(given, stations, lake), 2e-3),  # its two runs are each within 1 µGal
    ):
        assert values == pytest.approx(expected, abs=tolerance)
        np.testing.assert_allclose(surface, expected_map, atol=tolerance, rtol=1e-6)
