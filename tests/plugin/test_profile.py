"""The Profile algorithm, on real surveys and on layers as QGIS holds them."""

import numpy as np
import pyproj
import pytest
from qgis.core import QgsFeature, QgsGeometry, QgsProcessingException, QgsVectorLayer

import gravity_tc
from gravity_tc.common import zip_equal
from tests.plugin.conftest import numbers, table

GEOD = pyproj.Geod(ellps="WGS84")


def line_layer(crs, *shapes, kind="MultiLineString"):
    layer = QgsVectorLayer(f"{kind}?crs={crs}&field=name:string", "lines", "memory")
    for name, wkt in shapes:
        feature = QgsFeature(layer.fields())
        feature.setAttributes([name])
        feature.setGeometry(QgsGeometry.fromWkt(wkt))
        layer.dataProvider().addFeature(feature)
    return layer


def test_roodeplaat(step, reference, log, tmp_path):
    listed = reference / "data/stations/roodeplaat.csv"
    stations = step(
        "survey_to_map",
        INPUT=reference / "data/cg5/roodeplaat.txt",
        STATIONS=listed,
        BASE_STATION="88888",
        BASE_GRAVITY=978600,
        DEM_OUTER=reference / "data/dem/bushveld-1min.tif",
        ENGINE=1,
    )
    log.warnings.clear()
    found = numbers(step("profile", INPUT=stations, REPORT=tmp_path / "r.html"))
    assert not log.warnings
    assert list(found["station"]) == list(range(25, 0, -1))
    latitude, longitude, height = np.loadtxt(
        listed, delimiter=",", skiprows=1, usecols=(2, 3, 4), max_rows=25
    )[::-1].T
    _, _, true = GEOD.inv(np.full(25, longitude[0]), np.full(25, latitude[0]), longitude, latitude)
    assert found["distance_m"] == pytest.approx(true, abs=0.2)
    assert found["height_m"] == pytest.approx(height)
    made = table(stations)
    rows = [made["station"].index(f"{name:g}") for name in found["station"]]
    for ours, theirs in (("value", "complete_bouguer_mgal"), ("value_sd", "anomaly_sd_mgal")):
        assert list(found[ours]) == [made[theirs][row] for row in rows]
    report = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "from SSW to NNE" in report
    assert "base (88888)" in report

    # The table has the base's place, a kilometre past the end.
    with_base = numbers(step("profile", INPUT=listed, FIELD="Elevation"))
    assert with_base["distance_m"] == pytest.approx(found["distance_m"], abs=0.001)
    assert log.warned("(base)", "off the line")


def test_clear_lake_needs_a_line_which_may_be_in_another_crs(run, reference, log):
    given = {"INPUT": reference / "data/stations/clear-lake.csv", "FIELD": "usgs_complete_bouguer"}
    with pytest.raises(QgsProcessingException, match="LINES"):
        run("profile", **given)
    lines = line_layer("EPSG:32610", ("A", "MultiLineString((500000 4280000, 500000 4320000))"))
    dem = reference / "data/dem/california-3s.tif"
    found = numbers(run("profile", **given, LINES=lines, CORRIDOR_WIDTH=16_000, DEM=dem)["OUTPUT"])

    # On UTM's central meridian, the map's scale is 0.9996.
    listed = np.loadtxt(given["INPUT"], delimiter=",", skiprows=1, usecols=(1, 2, 9))
    east, north = pyproj.Proj("EPSG:32610")(listed[:, 0], listed[:, 1])
    offset = (east - 500_000) / 0.9996
    distance = (north - 4_280_000) / 0.9996
    rows = np.flatnonzero((np.abs(offset) <= 8000) & (distance > -200) & (distance < 40_216))
    rows = rows[np.argsort(distance[rows], kind="stable")]
    assert len(rows) > 30
    assert found["distance_m"] == pytest.approx(distance[rows], abs=0.05)
    assert found["offset_m"] == pytest.approx(offset[rows], abs=0.05)
    assert found["value"] == pytest.approx(listed[rows, 2])
    assert np.median(np.abs(found["dem_height_m"] - found["height_m"])) < 20
    assert not log.warnings


def test_each_line_of_a_cruise_across_180(run, cruise, log):
    track = run("marine_reduce", INPUT=cruise, OFFSET=969_000, INTERVAL=20)["OUTPUT"]
    log.warnings.clear()
    made = run("profile", INPUT=track, OUTPUT_LINES="TEMPORARY_OUTPUT")
    sailed = numbers(track)
    found = numbers(made["OUTPUT"])
    lines = numbers(made["OUTPUT_LINES"])
    assert list(lines["line"]) == list(range(1, 9))
    for line, length in zip_equal(lines["line"], lines["length_m"]):
        on_line = sailed["line"] == line
        ends = [sailed[name][on_line][[0, -1]] for name in ("longitude", "latitude")]
        assert length == pytest.approx(GEOD.line_length(*ends), rel=0.002)
        values = found["value"][found["line"] == line]
        assert sorted(values) == sorted(sailed["free_air_mgal"][on_line])
    assert not log.warnings


def test_a_grid_along_a_curved_line_with_heights(run, tmp_path):
    east = 500_000 + 10 * np.arange(-49.5, 50)
    grid = gravity_tc.Grid(
        np.tile(east - 500_000, (100, 1)), (499_500, 10, 0, 1000, 0, -10), "EPSG:32631"
    )
    grid.save(tmp_path / "g.tif")
    arc = "CircularStringZ(499700 500 1, 500000 800 2, 500300 500 3)"
    lines = line_layer("EPSG:32631", ("", arc), kind="CircularStringZ")
    made = run("profile", GRID=tmp_path / "g.tif", LINES=lines, STEP=50)["OUTPUT"]
    found = numbers(made)
    assert found["value"] == pytest.approx(
        -300 * np.cos(found["distance_m"] * 0.9996 / 300), abs=0.1
    )
    assert made.crs().authid() == "EPSG:32631"
    with pytest.raises(QgsProcessingException, match="lines: it has no lines"):
        run("profile", GRID=tmp_path / "g.tif", LINES=line_layer("EPSG:32631"))
