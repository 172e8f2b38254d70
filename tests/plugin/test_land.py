"""The land algorithms, called as a user's script calls them."""

import re
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsGeometry,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsProject,
    QgsRasterLayer,
    QgsRasterRange,
    QgsVectorLayer,
)

from gravity_tc.workflows import example
from tests.grounds import write_dem
from tests.oracles import ROCK, cap
from tests.plugin.conftest import Relay, table
from tests.survey.simulate import small_dump

UTM = "EPSG:32632"


def memory_layer(kind, fields, rows, crs=UTM):
    """Each row is a geometry's WKT and then its attributes."""
    layer = QgsVectorLayer(
        f"{kind}?crs={crs}" + "".join(f"&field={field}" for field in fields), "layer", "memory"
    )
    for shape, *values in rows:
        feature = QgsFeature(layer.fields())
        feature.setGeometry(QgsGeometry.fromWkt(shape))
        feature.setAttributes(values)
        assert layer.dataProvider().addFeature(feature)
    return layer


def level(tmp_path, height, name="dem.tif", **options):
    return write_dem(
        tmp_path / name,
        np.full((200, 200), float(height)),
        50,
        (500_000, 5e6),
        **{"crs": UTM} | options,
    )


@pytest.mark.parametrize("suffix", [None, ".gpkg", ".shp", ".csv"])
def test_steps_one_by_one_give_what_the_whole_run_gives(run, tmp_path, survey, dems, log, suffix):
    folder = tmp_path / "Съёмка 重力 2024"

    def output(name):
        return folder / f"{name}{suffix}" if suffix else "TEMPORARY_OUTPUT"

    whole = table(run("survey_to_map", **survey)["OUTPUT"])
    readings = run("import_readings", INPUT=survey["INPUT"], OUTPUT=output("readings"))["OUTPUT"]
    tied = {name: survey[name] for name in ("STATIONS", "BASE_STATION", "BASE_GRAVITY")}
    stations = run("adjust_network", INPUT=readings, **tied, OUTPUT=output("stations"))["OUTPUT"]
    corrected = run(
        "terrain_correction",
        INPUT=stations,
        HEIGHT_FIELD="height_m",
        **dems,
        OUTPUT=output("corrected"),
    )["OUTPUT"]
    reduced = run("reduce", INPUT=corrected, OUTPUT=output("reduced"))["OUTPUT"]
    found = table(reduced)
    assert len(set(found) - {"fid"}) == len(set(whole) - {"grid_status"})
    name = "complete_b" if suffix == ".shp" else "complete_bouguer_mgal"
    assert np.array(found[name], dtype=float) == pytest.approx(
        whole["complete_bouguer_mgal"], abs=1e-6
    )
    assert Path(run("grid", INPUT=reduced, OUTPUT=folder / "map.tif")["OUTPUT"]).exists()
    assert not log.warnings
    assert max(log.fractions) > 0.9


def test_map_shows_the_buried_body_and_is_styled(run, tmp_path, survey):
    results = run("survey_to_map", **survey, OUTPUT_GRID=tmp_path / "map.tif")
    dataset = gdal.Open(results["OUTPUT_GRID"])
    values, (west, cell, _, north, _, _) = dataset.ReadAsArray(), dataset.GetGeoTransform()
    row, column = np.unravel_index(np.nanargmax(values), values.shape)
    peak = (
        west + (column + 0.5) * cell - example.ORIGIN[0],
        north - (row + 0.5) * cell - example.ORIGIN[1],
    )
    assert peak == pytest.approx(example.BODY_CENTRE[:2], abs=150)
    assert np.isnan(values[0, 0])
    assert dataset.GetMetadata()["GRAVITY_TC_DENSITY"] == "2670"
    layer = QgsRasterLayer(results["OUTPUT_GRID"])
    assert layer.crs().authid() == example.CRS
    assert layer.renderer().type() == "singlebandpseudocolor"
    assert layer.renderer().legendSymbologyItems()[-1][0].endswith("mGal")


def test_report_is_whole_and_keeps_users_text_as_text(run, tmp_path, survey, log):
    stations = tmp_path / "gps.csv"
    stations.write_text(
        Path(survey["STATIONS"]).read_text() + "<script>$x^$</script>,-6.8,43.5,1\n"
    )
    page = Path(
        run("survey_to_map", **survey | {"STATIONS": stations}, REPORT=tmp_path / "r.html")[
            "REPORT"
        ]
    ).read_text()
    assert log.warned("no readings", "<script>")
    assert "<script>" not in page
    assert "&lt;script&gt;$x^$" in page
    assert (
        len(re.findall('src="data:image/png', page))
        == len(re.findall('src=|href="[^#]', page))
        == 5
    )
    for fact in ("survey.txt", "gps.csv", "dem_inner.tif", "166,735 m", "GRS80"):
        assert fact in page


def test_terrain_report_is_made_only_when_asked_for(run, tmp_path):
    points = memory_layer("Point", ["name:string"], [("Point (500000 5000000)", "a")])
    options = {"INPUT": points, "DEM_INNER": level(tmp_path, 100), "RADIUS_OUTER": 3000}
    assert not run("terrain_correction", **options).get("REPORT")
    for algorithm in ("terrain_correction", "terrain_inspect"):
        path = run(algorithm, **options, REPORT=tmp_path / f"{algorithm}.html")["REPORT"]
        assert "The DEM that gave the height" in Path(path).read_text()


def test_relative_survey_without_a_dem(run, survey, log):
    found = table(
        run(
            "survey_to_map", INPUT=survey["INPUT"], STATIONS=survey["STATIONS"], BASE_STATION="1000"
        )["OUTPUT"]
    )
    assert (found["gravity_mgal"][0], found["simple_bouguer_mgal"][0], found["tc_mgal"][0]) == (
        0,
        0,
        None,
    )
    assert log.warned("No DEM")


def test_point_layer_as_stations_and_ties_as_lines(run, tmp_path):
    (tmp_path / "day.txt").write_text(small_dump())
    rows = [
        (f"Point ({500_000 + 100 * n} 5000000)", name, 100.0 + n, "=1+1")
        for n, name in enumerate((100, 7, 8))
    ]
    points = memory_layer("Point", ["Station:integer", "Elevation:double", "remark:string"], rows)
    readings = run("import_readings", INPUT=tmp_path)["OUTPUT"]
    assert table(readings)["time_utc"][0] == "2023-03-31T07:30:00Z"
    results = run(
        "adjust_network",
        INPUT=readings,
        STATIONS=points,
        BASE_STATION="100.0",
        TIDE=1,  # the dump's is made up, and for another place
        OUTPUT_TIES="TEMPORARY_OUTPUT",
    )
    found = table(results["OUTPUT"])
    assert found["gravity_mgal"] == pytest.approx([0, 1.5, -2.25, 10], abs=1e-5)
    assert (found["height_m"], found["remark"]) == ([100, 101, 102, None], ["=1+1"] * 3 + [None])
    assert results["OUTPUT"].crs().authid() == UTM
    assert [feature.geometry().length() for feature in results["OUTPUT_TIES"].getFeatures()][
        :2
    ] == [100, 100]
    run("adjust_network", INPUT=readings, STATIONS=points, OUTPUT=tmp_path / "out.csv")
    assert "'=1+1" in (tmp_path / "out.csv").read_text()


def test_adjusted_readings_can_be_edited_and_adjusted_again(run, survey, tmp_path):
    options = {
        "BASE_STATION": "1000",
        "INSTRUMENT_HEIGHT": 0.3,
        "METER_SCALE": "99001=1.001",
        "TIDE": 2,
        "OUTPUT_READINGS": "TEMPORARY_OUTPUT",
    }
    first = run(
        "adjust_network", INPUT=run("import_readings", INPUT=survey["INPUT"])["OUTPUT"], **options
    )
    layer = first["OUTPUT_READINGS"]
    again = run("adjust_network", INPUT=layer, **options)
    assert table(again["OUTPUT"])["gravity_mgal"] == pytest.approx(
        table(first["OUTPUT"])["gravity_mgal"], abs=1e-6
    )
    assert table(again["OUTPUT_READINGS"])["gravity_mgal"] == pytest.approx(
        table(layer)["gravity_mgal"], abs=1e-9
    )
    layer.dataProvider().changeAttributeValues({4: {layer.fields().indexOf("use"): 0}})
    assert (
        table(run("adjust_network", INPUT=layer, **options)["OUTPUT_READINGS"])["reason"][3]
        == "use is 0"
    )


def test_heights_come_from_the_chosen_field_else_a_named_one_else_z(run, tmp_path, log):
    options = {"DEM_OUTER": level(tmp_path, 100), "RADIUS_OUTER": 3000}

    def misfit(field, **chosen):
        points = memory_layer(
            "PointZ", [f"{field}:double"], [("PointZ (500000 5000000 103)", 101.0)]
        )
        return table(run("terrain_correction", INPUT=points, **options, **chosen)["OUTPUT"])[
            "dem_misfit_m"
        ]

    assert misfit("h", HEIGHT_FIELD="H") == [1]
    assert misfit("h") == [3]
    assert not log.warnings
    assert misfit("Elevation") == [1]
    assert log.warned("taken from Elevation", "Z differs by up to 2.00 m")
    flat = memory_layer("MultiPoint", [], [("MultiPoint (500000 5000000)",)])
    assert table(run("terrain_correction", INPUT=flat, **options)["OUTPUT"])["tc_ground_m"] == [100]
    assert "Assumed: layer: it has no heights, so each station stands on the DEM." in log.notes


def test_clashing_fields_are_renamed_and_reported(run, tmp_path, log):
    points = memory_layer(
        "Point", ["TC_mGal:double", "coverage:string"], [("Point (500000 5000000)", 9.0, "grass")]
    )
    found = table(
        run("terrain_correction", INPUT=points, DEM_INNER=level(tmp_path, 100), RADIUS_OUTER=3000)[
            "OUTPUT"
        ]
    )
    assert (found["TC_mGal_in"], found["coverage_in"], found["coverage"]) == ([9], ["grass"], [1])
    assert log.warned("TC_mGal is now TC_mGal_in")


def test_selected_features_only(run, tmp_path):
    points = memory_layer(
        "Point", ["name:string"], [(f"Point (50000{n} 5000000)", f"s{n}") for n in range(3)]
    )
    QgsProject.instance().addMapLayer(points)
    points.selectByIds([2])
    selection = QgsProcessingFeatureSourceDefinition(points.id(), True)
    assert table(
        run("terrain_correction", INPUT=selection, DEM_INNER=level(tmp_path, 100))["OUTPUT"]
    )["name"] == ["s1"]


def test_crs_and_nodata_set_only_on_the_layer(run, tmp_path):
    heights = np.full((200, 200), 100.0)
    heights[90:95, 110:120] = -1
    dem = QgsRasterLayer(
        str(write_dem(tmp_path / "bare.tif", heights, 50, (500_000, 5e6), crs=None))
    )
    options = {
        "INPUT": memory_layer("Point", [], [("Point (500000 5000000)",)]),
        "DEM_INNER": dem,
        "RADIUS_OUTER": 3000,
    }
    with pytest.raises(QgsProcessingException, match=r"bare\.tif: no CRS"):
        run("terrain_correction", **options)
    dem.setCrs(QgsCoordinateReferenceSystem(UTM))
    dem.dataProvider().setUserNoDataValue(1, [QgsRasterRange(-1, -1)])
    found = table(run("terrain_correction", **options)["OUTPUT"])
    assert found["tc_mgal"][0] == pytest.approx(0, abs=1e-8)
    assert found["coverage"][0] < 1


def test_lakes_and_dry_land_from_polygon_layers(run, tmp_path):
    outline = (
        "Polygon ((490000 4990000, 510000 4990000, 510000 5010000, 490000 5010000, 490000 4990000))"
    )
    polygons = memory_layer("Polygon", ["Level:double"], [(outline, -30.0)])
    options = {
        "INPUT": memory_layer("Point", [], [("Point (500000 5000000)",)]),
        "DEM_INNER": level(tmp_path, -80),
        "RADIUS_OUTER": 3000,
    }
    lake = table(run("terrain_correction", **options, LAKES=polygons, STATION_TYPE=1)["OUTPUT"])
    assert lake["tc_mgal"][0] == pytest.approx(cap(-80, -30, -30, 3000, ROCK - 1000), abs=0.001)
    assert table(run("terrain_correction", **options, DRY_LAND=polygons)["OUTPUT"])["tc_mgal"][
        0
    ] == pytest.approx(0, abs=1e-8)


def test_hammer_and_inspection(run, tmp_path, survey, dems):
    options = {"INPUT": survey["STATIONS"], "HEIGHT_FIELD": "height_m", **dems}
    exact = table(
        run("terrain_correction", **options, RADIUS_MIN=2, RADIUS_OUTER=21_944)["OUTPUT"]
    )["tc_mgal"]
    results = run("terrain_hammer", **options, OUTPUT_COMPARTMENTS="TEMPORARY_OUTPUT")
    hammer = table(results["OUTPUT"])["tc_hammer_mgal"]
    assert np.median(np.divide(hammer, exact)) == pytest.approx(1, abs=0.1)
    assert sum(table(results["OUTPUT_COMPARTMENTS"])["tc_mgal"]) == pytest.approx(sum(hammer))
    results = run(
        "terrain_inspect",
        **options,
        STATION="1000",
        RADIUS_MIN=2,
        RADIUS_OUTER=21_944,
        OUTPUT_PROFILE="TEMPORARY_OUTPUT",
        REPORT=tmp_path / "r.html",
    )
    assert table(results["OUTPUT_PROFILE"])["tc_mgal"][-1] == pytest.approx(exact[0], abs=0.001)
    assert (tmp_path / "r.html").read_text().count("<img") == 3  # growth, cells and DEMs


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"BASE_STATION": "42000"}, "'42000' has no readings"),
        ({"BASE_STATION": ""}, "no station is named for it"),
        ({"DENSITY": 2.67}, "g/cm³"),
        ({"CELL_SIZE": 0.01}, "try"),
        ({"METER_SCALE": "big"}, "METER_SCALE"),
    ],
)
def test_failed_run_names_its_cause_and_leaves_earlier_outputs(
    run, tmp_path, survey, change, message
):
    outputs = {
        "OUTPUT": tmp_path / "s.gpkg",
        "OUTPUT_GRID": tmp_path / "m.tif",
        "REPORT": tmp_path / "r.html",
    }
    for path in outputs.values():
        path.write_text("earlier")
    with pytest.raises(QgsProcessingException, match=message):
        run("survey_to_map", **survey | change, **outputs)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == dict.fromkeys(
        ("s.gpkg", "m.tif", "r.html"), "earlier"
    )


def test_cancel_writes_nothing(run, tmp_path, survey, log):
    feedback = Relay(log)
    feedback.progressChanged.connect(lambda percent: percent > 20 and feedback.cancel())
    with pytest.raises(QgsProcessingException, match="Cancelled"):
        run("survey_to_map", feedback, **survey, OUTPUT=tmp_path / "s.gpkg")
    assert not list(tmp_path.iterdir())


def test_surveyed_height_that_equals_the_dems_keeps_its_anomaly(run, tmp_path):
    heights = (100.0, 101.0, None)
    rows = [(f"Point (50000{n} 5000000)", h, 980_600.0) for n, h in enumerate(heights)]
    points = memory_layer("Point", ["h:double", "gravity_mgal:double"], rows)
    corrected = run(
        "terrain_correction", INPUT=points, HEIGHT_FIELD="h", DEM_INNER=level(tmp_path, 100)
    )
    found = table(run("reduce", INPUT=corrected["OUTPUT"])["OUTPUT"])
    assert found["height_from_dem"] == [0, 0, 1]
    assert [value is None for value in found["complete_bouguer_mgal"]] == [False, False, True]


def test_a_very_large_geopackage_is_whole_but_has_no_index(run, tmp_path, monkeypatch, log):
    monkeypatch.setattr("gravity_tc_plugin.outputs.features._MOST_INDEXED", 2)
    for count in (2, 3):
        points = memory_layer("Point", [], [("Point (500000 5000000)",)] * count)
        output = tmp_path / f"{count}.gpkg"
        run("terrain_correction", INPUT=points, DEM_INNER=level(tmp_path, 100), OUTPUT=output)
        assert len(table(output)["tc_mgal"]) == count
        assert (b"rtree_" in output.read_bytes()) == (count == 2)
        assert any("no spatial index" in note for note in log.notes) == (count == 3)
