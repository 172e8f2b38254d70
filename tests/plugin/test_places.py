"""Coordinate files, kinds of height, site grids and the reduction's checks, as a user runs them."""

import numpy as np
import pytest
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsPointXY,
    QgsProcessingException,
    QgsProject,
    QgsRasterLayer,
    QgsReferencedPointXY,
    QgsVectorLayer,
)

import gravity_tc
from tests.plugin.conftest import numbers

DEGREES = "EPSG:4326"


@pytest.fixture
def land(reference):
    return reference / "cases/land"


@pytest.fixture
def adjust(run, land):
    def adjusted(stations, **options):
        return run("adjust_network", INPUT=land / "loop.csv", STATIONS=stations, **options)[
            "OUTPUT"
        ]

    return adjusted


def level(path, height):
    gravity_tc.Grid(np.full((40, 40), height), (9.8, 0.01, 0, 50.2, 0, -0.01), DEGREES, "m").save(
        path
    )
    return path


@pytest.mark.parametrize("suffix", ["txt", "dat", "xyz", "csv"])
@pytest.mark.parametrize("has_header", [True, False])
def test_coordinate_files(adjust, land, tmp_path, suffix, has_header):
    lines = (land / "stations.txt").read_text().replace(",", " ").splitlines()
    (tmp_path / f"gps.{suffix}").write_text("\n".join(lines if has_header else lines[1:]))
    assert numbers(adjust(tmp_path / f"gps.{suffix}"))["height_m"].tolist() == [100, 110, 120]


@pytest.mark.parametrize(
    "name", ["leica.csv", "emlid-elevation-is-ellipsoidal.csv", "emlid-no-elevation.csv"]
)
def test_gnss_heights_through_the_steps(run, adjust, land, tmp_path, log, name):
    geoid = level(tmp_path / "geoid.tif", 47.0)
    adjusted = adjust(land / name)
    assert log.warned("GEOID") == (name != "leica.csv")
    log.warnings.clear()
    dem = {"DEM_INNER": level(tmp_path / "dem.tif", 110.0), "RADIUS_OUTER": 2000}
    corrected = run("terrain_correction", INPUT=adjusted, GEOID=geoid, **dem)["OUTPUT"]
    for layer, options in ((adjusted, {"GEOID": geoid}), (corrected, {})):
        found = numbers(run("reduce", INPUT=layer, **options)["OUTPUT"])
        assert found["bouguer_height_m"] == pytest.approx([100, 110, 120])
    survey = run("survey_to_map", INPUT=land / "loop.csv", STATIONS=land / name, GEOID=geoid)
    assert numbers(survey["OUTPUT"])["height_m"] == pytest.approx([100, 110, 120])
    assert not log.warned("GEOID")


def test_the_dem_shows_a_geoid_that_is_missing_or_not_needed(run, tmp_path, log):
    options = {"INPUT": tmp_path / "gps.csv", "RADIUS_OUTER": 2000}
    options["DEM_INNER"] = level(tmp_path / "dem.tif", 500.0)
    text = "station,lon,lat,height\nA,10,50,{0}\nB,10.01,50,{0}\nC,10,50.01,{0}\n"
    options["INPUT"].write_text(text.format(570))
    run("terrain_correction", **options)
    assert log.warned("70.0 m above", "as GEOID")
    options["INPUT"].write_text(text.format(500))
    run("terrain_correction", **options, GEOID=level(tmp_path / "geoid.tif", 70.0))
    assert log.warned("leave GEOID out")
    for row, words in (("A,-10,50,500", "sign"), ("A,50,10,500", "swap")):
        options["INPUT"].write_text("station,lon,lat,height\n" + row)
        with pytest.raises(QgsProcessingException, match=words):
            run("terrain_correction", **options)


def test_two_heights_and_hemisphere_letters(land, log):
    assert gravity_tc.read_stations(land / "two-heights.csv").stations.height == [100]
    assert gravity_tc.read_stations(land / "latitude-n-s.csv").stations.y[0] == 47.1


@pytest.mark.parametrize("form", ["degrees", "utm", "point"])
def test_a_site_grid_runs_to_a_map_in_its_place(run, land, reference, tmp_path, form):
    def moved(point, source, target):
        return QgsCoordinateTransform(source, target, QgsProject.instance()).transform(point)

    world = QgsCoordinateReferenceSystem(DEGREES)
    utm = QgsCoordinateReferenceSystem("EPSG:32735")
    in_utm = moved(QgsPointXY(28.36, -25.62), world, utm)
    origin = {
        "degrees": "28.36,-25.62",
        "utm": f"{in_utm.x()},{in_utm.y()} [EPSG:32735]",
        "point": QgsReferencedPointXY(in_utm, utm),
    }[form]
    options = {"INPUT": reference / "data/cg5/roodeplaat.txt", "STATIONS": land / "site-grid.csv"}
    with pytest.raises(QgsProcessingException, match="SITE_ORIGIN"):
        run("survey_to_map", **options)
    options["OUTPUT"] = tmp_path / ("stations.shp" if form == "utm" else "stations.gpkg")
    options["OUTPUT_GRID"] = tmp_path / "map.tif"
    result = run("survey_to_map", **options, SITE_ORIGIN=origin, SITE_BEARING=90)
    grid = QgsRasterLayer(result["OUTPUT_GRID"])
    assert 20 <= grid.extent().width() < 60
    for layer in (grid, QgsVectorLayer(result["OUTPUT"])):
        # The y axis points east, and so the x axis south.
        place = moved(QgsPointXY(10, 20), layer.crs(), world)
        expected = (28.36 + 20 / 100_420, -25.62 - 10 / 110_780)
        assert (place.x(), place.y()) == pytest.approx(expected, abs=2e-7, rel=0)


@pytest.mark.parametrize("origin", ["28.36", "28.36,x", "1,2 [EPSG:0]", "636000,7165000"])
def test_a_bad_origin_is_refused(adjust, land, origin):
    with pytest.raises(QgsProcessingException, match=r"SITE_ORIGIN|origin"):
        adjust(land / "site-grid.csv", SITE_ORIGIN=origin)


def test_reduce_converts_or_names_the_cause(run, land, log):
    def reduced(path, **options):
        return numbers(run("reduce", INPUT=path, **options)["OUTPUT"])

    found = reduced(land / "gravity-in-ugal.csv")
    assert found["free_air_mgal"] == pytest.approx([0, 0.035, -0.020])
    assert abs(reduced(land / "../terrain/two-lat.csv")["free_air_mgal"][0]) < 20
    assert all("no terrain correction" in warning for warning in log.warnings)
    reduced(land / "../terrain/swapped.csv")
    assert log.warned("look swapped")
    found = reduced(land / "../terrain/sentinel.csv", TC_FIELD="tc")
    assert np.isnan(found["complete_bouguer_mgal"]).tolist() == [False, True]
    assert log.warned("tc is -9999", "no-data")
