"""A layer is read as QGIS shows it, and a file that QGIS can't open goes to our own readers."""

import json
import re
import time
import zipfile
from datetime import datetime

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import (
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCoordinateTransformContext,
    QgsDatumTransform,
    QgsPointXY,
    QgsProcessing,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsProject,
    QgsRasterLayer,
    QgsRasterRange,
    QgsSingleBandGrayRenderer,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QDate, QDateTime, QTime

from gravity_tc_plugin.fields import make_field
from tests.grounds import write_dem
from tests.plugin.conftest import table
from tests.plugin.test_land import UTM, level, memory_layer
from tests.plugin.test_outputs import shown
from tests.tables.test_workbook import START, field_book, write_book

STATIONS = "station,longitude,latitude,height\nA,10.00,50.00,100\nB,10.01,50.00,110\n"
CENTRE = "Point (500000 5000000)"


@pytest.fixture
def loop(tmp_path):
    rows = ["A,2024-03-21 08:00Z,1000", "B,2024-03-21 08:30Z,1001", "A,2024-03-21 09:00Z,1000"]
    (tmp_path / "loop.csv").write_text("\n".join(["station,time_utc,gravity_mgal", *rows]))
    return tmp_path / "loop.csv"


@pytest.fixture
def heights(run, loop):
    return lambda stations: table(run("adjust_network", INPUT=loop, STATIONS=stations)["OUTPUT"])[
        "height_m"
    ]


@pytest.fixture
def ground(run):
    """The DEM's height under a station at the centre."""

    def height(dem, stations=None):
        stations = stations or memory_layer("Point", [], [(CENTRE,)])
        found = run("terrain_correction", INPUT=stations, DEM_INNER=dem, RADIUS_OUTER=300)
        return table(found["OUTPUT"])["tc_ground_m"][0]

    return height


@pytest.mark.parametrize("name", ["a.txt", "a.dat", "a.xyz", "a.gps", "stations"])
def test_a_table_of_any_name_is_read(run, heights, tmp_path, name):
    path = tmp_path / name
    path.write_text("My survey\n\n" + STATIONS.replace(",", " "))
    assert heights(path) == [100, 110]
    dem = write_dem(tmp_path / "d.tif", np.full((9, 9), 90.0), 0.01, (10, 50), crs="EPSG:4326")
    made = run("terrain_correction", INPUT=path, HEIGHT_FIELD="height", DEM_INNER=dem)["OUTPUT"]
    assert (table(made)["station"], table(made)["dem_misfit_m"]) == (["A", "B"], [10, 20])


def test_a_file_that_exists_is_never_not_found(run, heights, ground, profile, loop, tmp_path):
    path = tmp_path / "notes.txt"
    path.write_text("Nothing of use")
    with pytest.raises(QgsProcessingException, match=r"notes\.txt: no row names the columns"):
        heights(path)
    with pytest.raises(QgsProcessingException, match=r"notes\.txt: can't be read as a raster"):
        ground(path)
    with pytest.raises(QgsProcessingException, match=r"notes\.txt: QGIS can't open it as a layer"):
        run("forward_model", PRISMS=path, OUTPUT_GRID="TEMPORARY_OUTPUT")
    with pytest.raises(QgsProcessingException, match="not found"):
        heights(tmp_path / "missing.txt")
    path.write_text(STATIONS)
    output = tmp_path / "out.gpkg"
    done = profile.run("adjust_network", {"INPUT": loop, "STATIONS": path, "OUTPUT": output})
    assert done.returncode == 0, done.stdout
    assert table(output)["height_m"] == [100, 110]


def test_virtual_fields_filters_and_unsaved_edits_of_a_csv_layer(heights, tmp_path):
    (tmp_path / "a.csv").write_text(STATIONS.replace("height", "decimetres"))
    layer = shown(QgsVectorLayer(str(tmp_path / "a.csv")))
    layer.addExpressionField("decimetres / 10", make_field("height", np.zeros(1)))
    for given in (layer, layer.id(), layer.source()):
        assert heights(given) == [10, 11]
    layer.startEditing()
    layer.changeAttributeValue(2, 3, "500")
    assert heights(layer) == [10, 50]
    layer.rollBack()
    layer.setSubsetString("station = 'B'")
    assert heights(layer) == [None, 11]


def test_a_layers_options_and_encoding(run, heights, loop, tmp_path):
    (tmp_path / "a.csv").write_text(STATIONS.replace("longitude,latitude", "p,q"))
    source = f"{tmp_path / 'a.csv'}|option:X_POSSIBLE_NAMES=p|option:Y_POSSIBLE_NAMES=q"
    layer = QgsVectorLayer(source)
    layer.setCrs(QgsCoordinateReferenceSystem("EPSG:4326"))
    assert heights(layer) == [100, 110]

    text = STATIONS.replace("height", "height,place").replace("0\n", "0,Αθήνα\n")
    (tmp_path / "b.csv").write_bytes(text.encode("cp1253"))
    layer = QgsVectorLayer(str(tmp_path / "b.csv"))
    layer.setProviderEncoding("windows-1253")
    assert table(run("adjust_network", INPUT=loop, STATIONS=layer)["OUTPUT"])["place"][0] == "Αθήνα"


def test_a_selection_keeps_its_order_and_a_limit_holds(run, tmp_path):
    rows = [(CENTRE, n) for n in range(40)]
    layer = shown(memory_layer("Point", ["number:integer"], rows))
    layer.selectByIds(list(range(2, 41, 2)))
    for selected, limit, expected in ((True, -1, range(1, 40, 2)), (False, 3, range(3))):
        source = QgsProcessingFeatureSourceDefinition(layer.id(), selected, limit)
        made = run(
            "terrain_correction", INPUT=source, DEM_INNER=level(tmp_path, 1), RADIUS_OUTER=99
        )
        assert table(made["OUTPUT"])["number"] == list(expected)


def test_a_workbook_gives_the_same_times_as_a_file_and_as_a_layer(run, tmp_path):
    path = field_book(tmp_path / "a.xlsx", date_format="m/d/yyyy h:mm:ss")
    for given in (path, QgsVectorLayer(f"{path}|layername=Sheet")):
        made = run("adjust_network", INPUT=given, OUTPUT_READINGS="TEMPORARY_OUTPUT")
        assert table(made["OUTPUT_READINGS"])["time_utc"][0] == f"{START.isoformat()}Z"


def test_a_workbook_of_stations_keeps_its_numbers_and_its_text(run, tmp_path):
    rows = [["Survey of 2024"], ["station", "lon", "lat", "height_m", "gravity_mgal"]]
    path = write_book(tmp_path / "a.xlsx", [*rows, ["007", 10.5, 50, 100, 981_040.25]])
    found = table(run("reduce", INPUT=path)["OUTPUT"])
    assert (found["station"], found["gravity_mgal"]) == (["007"], [981_040.25])


def test_a_table_is_offered_wherever_points_are():
    for algorithm in QgsApplication.processingRegistry().providerById("gravitytc").algorithms():
        for parameter in algorithm.parameterDefinitions():
            if parameter.type() == "source" and parameter.name() != "SPHERES":
                assert QgsProcessing.SourceType.TypeVectorPoint not in parameter.dataTypes()


@pytest.mark.parametrize("prefix", ["", "/vsizip/"])
def test_a_zipped_dem(ground, tmp_path, prefix):
    with zipfile.ZipFile(tmp_path / "dem.zip", "w") as archive:
        archive.write(level(tmp_path, 123), "dem.tif")
        archive.writestr("licence.txt", "Free")
    inside = "/dem.tif" if prefix else ""
    assert ground(f"{prefix}{tmp_path / 'dem.zip'}{inside}") == 123


def test_a_zipped_dem_that_qgis_has_loaded(ground, tmp_path):
    with zipfile.ZipFile(tmp_path / "dem.zip", "w") as archive:
        archive.write(level(tmp_path, 123), "dem.tif")
    assert ground(shown(QgsRasterLayer(str(tmp_path / "dem.zip")))) == 123


def test_a_dems_open_options(ground, tmp_path):
    """Its world file puts it a cell further west than its own header does."""
    dem = write_dem(tmp_path / "a.tif", np.tile(np.arange(21.0), (21, 1)), 50, (5e5, 5e6), crs=UTM)
    (tmp_path / "a.tfw").write_text("50\n0\n0\n-50\n499450\n5000500\n")
    assert ground(dem) == 10
    source = f"{dem}|option:GEOREF_SOURCES=WORLDFILE,INTERNAL"
    assert ground(source) == ground(QgsRasterLayer(source)) == 11


def test_nodata_that_is_unticked_or_added(ground, tmp_path):
    layer = QgsRasterLayer(str(level(tmp_path, 7, nodata=7, scale=10)))
    assert ground(layer) is None
    layer.dataProvider().setUseSourceNoDataValue(1, False)
    assert ground(layer) == 70
    layer.dataProvider().setUserNoDataValue(1, [QgsRasterRange(7, 7)])
    assert not layer.dataProvider().block(1, layer.extent(), 1, 1).isNoData(0, 0)
    assert ground(layer) == 70
    layer.dataProvider().setUserNoDataValue(1, [QgsRasterRange(70, np.nan)])
    assert layer.dataProvider().block(1, layer.extent(), 1, 1).isNoData(0, 0)
    assert ground(layer) is None


def test_the_band_that_the_layer_shows(ground, tmp_path):
    bands = [str(level(tmp_path, height, f"{height}.tif")) for height in (1, 2)]
    gdal.BuildVRT(str(tmp_path / "both.vrt"), bands, separate=True).FlushCache()
    layer = QgsRasterLayer(str(tmp_path / "both.vrt"))
    layer.setRenderer(QgsSingleBandGrayRenderer(layer.dataProvider(), 2))
    assert ground(layer) == 2


@pytest.mark.parametrize(
    "chosen_for", ["stations to DEM", "DEM to stations", "stations to project"]
)
def test_the_projects_datum_transformation(ground, tmp_path, log, chosen_for):
    """The DEM's height is a tenth of the distance east, so it tells where the station landed."""
    east = np.tile(np.arange(-995.0, 1000, 10), (200, 1))
    dem = write_dem(tmp_path / "a.tif", 200 + east / 10, 10, (5e5, 5e6), crs=UTM)
    stations = memory_layer("Point", [], [(CENTRE,)], "EPSG:23032")
    ed50, utm, mercator = map(QgsCoordinateReferenceSystem, ("EPSG:23032", UTM, "EPSG:3857"))
    pair = {"stations to DEM": (ed50, utm), "DEM to stations": (utm, ed50)}
    source, target = pair.get(chosen_for, (ed50, mercator))
    turned = QgsDatumTransform.operations(source, target)[0].proj
    context = QgsCoordinateTransformContext()
    context.addCoordinateOperation(source, target, re.sub(r"\+y=\S+", "+y=-400", turned))
    shown_at = QgsPointXY(5e5, 5e6)
    for leg in [(ed50, utm)] if chosen_for in pair else [(ed50, mercator), (mercator, utm)]:
        shown_at = QgsCoordinateTransform(*leg, context).transform(shown_at)

    by_default = ground(dem, stations)
    QgsProject.instance().setTransformContext(context)
    found = ground(dem, stations)
    assert found == pytest.approx(200 + (shown_at.x() - 5e5) / 10, abs=0.002)
    assert abs(found - by_default) > 10
    assert any("the project's transformation is used" in note for note in log.notes)


@pytest.fixture
def in_berlin(monkeypatch):
    """There, 02:00 to 03:00 on 2024-03-31 was skipped."""
    with monkeypatch.context() as patch:
        patch.setenv("TZ", "Europe/Berlin")
        time.tzset()
        yield
    time.tzset()


def times_read(run, layer):
    made = run("adjust_network", INPUT=layer, OUTPUT_READINGS="TEMPORARY_OUTPUT")
    return [text[11:16] for text in table(made["OUTPUT_READINGS"])["time_utc"]]


def timed_layer(folder, kind, zone):
    rows = [
        {"station": name, "time": f"2024-03-31T0{hour}:30:00{zone}", "gravity": 1000.5}
        for name, hour in zip("ABA", (1, 2, 3))
    ]
    path = folder / "a.geojson"
    features = [{"type": "Feature", "geometry": None, "properties": row} for row in rows]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    if kind == "delimitedtext":
        lines = [",".join(map(str, row.values())) for row in rows]
        (folder / "a.csv").write_text("\n".join(["station,time,gravity", *lines]))
        return QgsVectorLayer(f"file://{folder}/a.csv?type=csv&geomType=none", "a", kind)
    gdal.VectorTranslate(str(folder / f"b.{kind}"), str(path), geometryType="NONE")
    return QgsVectorLayer(str(folder / f"b.{kind}"))


@pytest.mark.parametrize("kind", ["gpkg", "geojson", "delimitedtext"])
@pytest.mark.parametrize(
    ("zone", "expected"),
    [("", ["01:30", "02:30", "03:30"]), ("+01:00", ["00:30", "01:30", "02:30"])],
)
def test_date_time_fields_keep_their_zone_and_their_hour(
    run, tmp_path, in_berlin, kind, zone, expected
):
    assert times_read(run, timed_layer(tmp_path, kind, zone)) == expected


def test_a_skipped_hour_in_a_scratch_layer(run, in_berlin):
    moments = [QDateTime(QDate(2024, 3, 31), QTime(hour, 30)) for hour in (1, 2, 3)]
    rows = [("", name, moment, 1000.5) for name, moment in zip("ABA", moments)]
    layer = memory_layer("None", ["station:string", "time:datetime", "gravity:double"], rows)
    assert times_read(run, layer) == ["01:30", "02:30", "03:30"]


def test_a_time_that_qt_6_has_moved_is_taken_from_the_file(run, tmp_path, monkeypatch):
    from gravity_tc_plugin.inputs import tables as inputs

    convert = inputs.from_attribute

    def as_qt_6(value):
        value = convert(value)
        return value.replace(hour=3) if isinstance(value, datetime) and value.hour == 2 else value

    monkeypatch.setattr(inputs, "from_attribute", as_qt_6)
    for kind in ("gpkg", "delimitedtext"):
        assert times_read(run, timed_layer(tmp_path, kind, "")) == ["01:30", "02:30", "03:30"]


def test_an_edited_time_is_not_taken_from_the_file(run, tmp_path):
    layer = timed_layer(tmp_path, "gpkg", "")
    layer.startEditing()
    edited = QDateTime(QDate(2024, 3, 31), QTime(4, 0))
    layer.changeAttributeValue(max(layer.allFeatureIds()), layer.fields().indexOf("time"), edited)
    assert times_read(run, layer) == ["01:30", "02:30", "04:00"]
    layer.rollBack()


def test_an_extent_in_another_crs_or_in_none(run):
    fields = ["top:double", "bottom:double", "density:double"]
    sphere = memory_layer("Point", fields, [(CENTRE, -10, -30, 500)])
    QgsProject.instance().setCrs(QgsCoordinateReferenceSystem("EPSG:4326"))
    for extent in ("499921,500079,4999900,5000100", "8.999,9.001,45.1526,45.1544 [EPSG:4326]"):
        made = run(
            "forward_model",
            SPHERES=sphere,
            EXTENT=extent,
            CELL_SIZE=1,
            OUTPUT_GRID="TEMPORARY_OUTPUT",
        )
        box = QgsRasterLayer(made["OUTPUT_GRID"]).extent()
        assert (box.xMinimum(), box.xMaximum()) == (499_921, 500_079)
