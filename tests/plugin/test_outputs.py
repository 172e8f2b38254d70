"""Outputs: their formats, and what becomes of earlier files and of layers that show them."""

import json
import os
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal, ogr
from qgis.core import (
    QgsApplication,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
    QgsProperty,
    QgsRasterLayer,
    QgsRemappingSinkDefinition,
    QgsSingleBandGrayRenderer,
    QgsVectorLayer,
)

from gravity_tc_plugin.outputs.formats import LAYER_FORMATS, layer_extensions
from tests.disks import PAGE, contents, deny_like_windows, lock_like_windows, small_disk
from tests.plugin.conftest import numbers, table
from tests.plugin.test_land import UTM, level, memory_layer

EXTENSIONS = [extension for extension in LAYER_FORMATS if extension != "parquet"]


def stations(gravity=980_600.0, count=30, crs=UTM, unplaced=1):
    x, y = np.random.default_rng(0).uniform(0, 3000, (2, count)).tolist()
    rows = [
        (
            f"Point ({500_000 + x[n]} {5e6 + y[n]})" if n != unplaced else "",
            f"Ж{n}",
            gravity + x[n] / 1000,
            100.0,
        )
        for n in range(count)
    ]
    return memory_layer(
        "Point", ["name:string", "gravity_mgal:double", "height_m:double"], rows, crs
    )


@pytest.fixture
def reduce_to(run):
    return lambda output, **options: run("reduce", INPUT=stations(**options), OUTPUT=output)[
        "OUTPUT"
    ]


@pytest.fixture
def grid_to(run):
    def make(output, gravity=0.0, **outputs):
        options = {"FIELD": "gravity_mgal", "CELL_SIZE": 25, "SMOOTHING": 0}
        return run("grid", INPUT=stations(gravity), **options, OUTPUT=output, **outputs)

    return make


@pytest.fixture
def no_work(monkeypatch):
    """For a refusal that must come before the work starts."""
    for name in ("reduce", "grid", "read_readings"):
        monkeypatch.setattr(f"gravity_tc.{name}", lambda *_, **__: pytest.fail("The work began"))


def shown(layer):
    assert layer.isValid()
    return QgsProject.instance().addMapLayer(layer)


def lowest_shown(layer, cells=8):
    """As drawn when zoomed out, which is from pyramids if there are any."""
    block = layer.dataProvider().block(1, layer.extent(), cells, cells)
    return np.nanmin([block.value(row, column) for row, column in np.ndindex(cells, cells)])


@pytest.mark.parametrize("extension", EXTENSIONS)
def test_a_layer_is_whole_in_the_format_of_its_name(reduce_to, tmp_path, extension):
    assert extension in layer_extensions()
    unplaced = None if extension == "fgb" else 1
    expected = table(reduce_to("TEMPORARY_OUTPUT"))
    path = reduce_to(tmp_path / f"Съёмка 1.{extension}", unplaced=unplaced)
    assert path == str(tmp_path / f"Съёмка 1.{extension}")
    found = {name.lower(): values for name, values in table(path).items()}
    assert found["name"] == expected["name"]
    name = "simple_bouguer_mgal"[: LAYER_FORMATS[extension].longest_name]
    assert float(found[name][-1]) == pytest.approx(expected["simple_bouguer_mgal"][-1], abs=1e-8)
    if LAYER_FORMATS[extension].holds_shapes:
        west = QgsVectorLayer(path).getFeatures().__next__().geometry().vertexAt(0).x()
        in_degrees = LAYER_FORMATS[extension].always_degrees
        assert west == pytest.approx(9.0243 if in_degrees else 501_911, rel=1e-5)
    assert not [name for name in contents(tmp_path) if not name.startswith("Съёмка 1.")]


@pytest.mark.parametrize("extension", [e for e in EXTENSIONS if LAYER_FORMATS[e].holds_tables])
def test_a_table_has_all_its_rows(run, survey, tmp_path, extension):
    path = run("import_readings", INPUT=survey["INPUT"], OUTPUT=tmp_path / f"a.{extension}")[
        "OUTPUT"
    ]
    expected = run("import_readings", INPUT=survey["INPUT"])["OUTPUT"]
    assert table(path)["station"] == table(expected)["station"]


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("a.fgb", "This is a table"),
        ("a.kml", "This is a table"),
        ("a.dxf", r"aren't saved as \.dxf.*\.gpkg"),
        ("a.txt", r"aren't saved as \.txt"),
    ],
)
def test_a_format_that_cannot_hold_it_is_refused(run, survey, tmp_path, no_work, name, cause):
    with pytest.raises(QgsProcessingException, match=cause):
        run("import_readings", INPUT=survey["INPUT"], OUTPUT=tmp_path / name)
    assert not contents(tmp_path)


def test_a_station_with_no_position_is_never_dropped_in_silence(reduce_to, tmp_path):
    with suppress(QgsProcessingException):  # GDAL's older versions drop it from this format
        reduce_to(tmp_path / "a.fgb")
    assert [len(table(path)["name"]) for path in tmp_path.glob("*.fgb")] in ([], [30])


def test_a_format_that_would_lose_the_crs_is_refused(reduce_to, tmp_path):
    own = "proj:+proj=tmerc +lon_0=11.1 +x_0=500000 +ellps=GRS80"
    with pytest.raises(QgsProcessingException, match="doesn't keep this CRS"):
        reduce_to(tmp_path / "a.geojson", crs=own)
    assert "11.1" in QgsVectorLayer(reduce_to(tmp_path / "a", crs=own)).crs().toProj()
    assert set(contents(tmp_path)) == {"a.gpkg", "a.qml"}


@pytest.mark.parametrize(("extension", "driver"), [("nc", "netCDF"), ("asc", "AAIGrid")])
def test_a_grid_is_in_the_format_of_its_name(grid_to, tmp_path, extension, driver):
    expected = QgsRasterLayer(grid_to(tmp_path / "a.tif")["OUTPUT"])
    path = grid_to(tmp_path / f"b.{extension}")["OUTPUT"]
    assert gdal.Open(path).GetDriver().ShortName == driver
    layer = QgsRasterLayer(path)
    assert (layer.extent(), layer.crs().authid()) == (expected.extent(), UTM)
    assert layer.renderer().type() == "singlebandpseudocolor"


@pytest.mark.parametrize(
    ("outputs", "cause"),
    [
        ({"OUTPUT": "a.png"}, r"aren't saved as \.png"),
        ({"REPORT": "a.pdf"}, "A report is a web page"),
        ({"OUTPUT_SD": "a.tif"}, r"OUTPUT and OUTPUT_SD would both be written to a\.tif"),
        ({"OUTPUT": "a.asc", "OUTPUT_CONTOURS": "a.shp"}, r"both be written to a\.prj"),
        ({"OUTPUT": "roads.asc"}, r"replace the \.prj file of roads\.shp"),
        ({"REPORT": "roads.shp/a.html"}, "is not a folder"),
    ],
)
def test_every_destination_is_checked_before_the_work(grid_to, tmp_path, no_work, outputs, cause):
    (tmp_path / "roads.shp").touch()
    paths = {name: tmp_path / file for name, file in ({"OUTPUT": "a.tif"} | outputs).items()}
    with pytest.raises(QgsProcessingException, match=cause):
        grid_to(paths.pop("OUTPUT"), **paths)
    assert set(contents(tmp_path)) == {"roads.shp"}


def test_blank_optional_outputs_as_batch_mode_gives_them(grid_to, tmp_path):
    blank = QgsProcessingOutputLayerDefinition("")
    results = grid_to(tmp_path / "a.tif", OUTPUT_SD=blank, OUTPUT_CONTOURS=blank, REPORT="")
    assert set(results) == {"OUTPUT", "CV_RMS", "GAP_RMS", "BLUNDERS"}
    assert set(contents(tmp_path)) == {"a.tif", "a.qml"}


@pytest.mark.parametrize("extension", ["shp", "csv"])
def test_an_outputs_encoding_is_used_and_loses_no_letter(reduce_to, tmp_path, extension):
    output = QgsProcessingOutputLayerDefinition(str(tmp_path / f"a.{extension}"))
    holder = tmp_path / ("a.dbf" if extension == "shp" else "a.csv")
    for chosen, codec in (("System", "utf-8"), ("windows-1251", "cp1251")):
        output.createOptions = {"fileEncoding": chosen}
        reduce_to(output)
        assert "Ж29".encode(codec) in holder.read_bytes()
    output.createOptions = {"fileEncoding": "ISO-8859-1"}
    with pytest.raises(QgsProcessingException, match="ISO-8859-1 can't hold 'Ж0'"):
        reduce_to(output)


def test_layers_saved_into_a_geopackage_leave_its_others(run, reduce_to, survey, tmp_path):
    path = tmp_path / "it's mine.gpkg"
    other = shown(QgsVectorLayer(reduce_to(path)))
    escaped = str(path).replace("'", "\\'")
    outputs = {
        name: f"ogr:dbname='{escaped}' table=\"{name.lower()} 1\" (geom)"
        for name in ("OUTPUT", "OUTPUT_READINGS")
    }
    for base_gravity in (980_000, 980_001):
        tied = {"INPUT": survey["INPUT"], "STATIONS": survey["STATIONS"], "BASE_STATION": "1000"}
        results = run("survey_to_map", **tied, BASE_GRAVITY=base_gravity, **outputs)
        assert numbers(results["OUTPUT"])["gravity_mgal"][0] == base_gravity
    dataset = ogr.Open(str(path))
    assert {layer.GetName() for layer in dataset} == {"it's mine", "output 1", "output_readings 1"}
    assert len(table(other)["name"]) == 30


@pytest.mark.parametrize("extension", ["gpkg", "shp"])
def test_appending_to_a_layer(reduce_to, tmp_path, extension):
    path = reduce_to(tmp_path / f"a.{extension}")
    remapping = QgsRemappingSinkDefinition()
    remapping.addMappedField("name", QgsProperty.fromField("name"))
    output = QgsProcessingOutputLayerDefinition(path)
    output.setRemappingDefinition(remapping)
    reduce_to(output, count=3)
    assert table(path)["name"][28:] == ["Ж28", "Ж29", "Ж0", "Ж1", "Ж2"]


@pytest.mark.parametrize("system", ["as it is", "Windows"])
@pytest.mark.parametrize("extension", ["gpkg", "shp", "csv"])
def test_a_loaded_layer_shows_the_new_features(reduce_to, tmp_path, monkeypatch, extension, system):
    layer = shown(QgsVectorLayer(reduce_to(tmp_path / f"a.{extension}"), "mine"))
    layer.setOpacity(0.5)
    assert len(table(layer)["name"]) == 30
    if system == "Windows":
        lock_like_windows(monkeypatch)
    reduce_to(tmp_path / f"a.{extension}", count=40)
    assert len(table(layer)["name"]) == layer.featureCount() == 40
    assert (layer.name(), layer.opacity()) == ("mine", 0.5)


@pytest.mark.parametrize("system", ["as it is", "Windows"])
def test_a_loaded_grid_with_pyramids_shows_the_new_map(grid_to, tmp_path, monkeypatch, system):
    path = grid_to(tmp_path / "a.tif")["OUTPUT"]
    gdal.Open(path).BuildOverviews("AVERAGE", [2, 4, 8])
    layer = shown(QgsRasterLayer(path))
    assert (tmp_path / "a.tif.ovr").exists()
    assert lowest_shown(layer) < 3
    if system == "Windows":
        lock_like_windows(monkeypatch)
    grid_to(path, 100.0)
    assert 99 < lowest_shown(layer) < 103
    assert 99 < layer.renderer().classificationMin() < 103
    assert not (tmp_path / "a.tif.ovr").exists()


def test_a_users_own_colours_are_kept(grid_to, tmp_path):
    layer = shown(QgsRasterLayer(grid_to(tmp_path / "a.tif")["OUTPUT"]))
    layer.setRenderer(QgsSingleBandGrayRenderer(layer.dataProvider(), 1))
    layer.saveDefaultStyle()
    saved = (tmp_path / "a.qml").read_bytes()
    grid_to(tmp_path / "a.tif", 100.0)
    assert layer.renderer().type() == "singlebandgray"
    assert (tmp_path / "a.qml").read_bytes() == saved


def test_an_input_can_be_replaced_by_its_output_on_windows(run, reduce_to, tmp_path, monkeypatch):
    path, dem = reduce_to(tmp_path / "a.gpkg"), level(tmp_path, 100)
    lock_like_windows(monkeypatch)
    run("terrain_correction", INPUT=path, DEM_INNER=dem, RADIUS_OUTER=500, OUTPUT=path)
    assert len(table(path)["tc_mgal"]) == 30


def test_a_layer_that_is_being_edited_is_not_replaced(reduce_to, tmp_path, request):
    layer = shown(QgsVectorLayer(reduce_to(tmp_path / "a.gpkg"), "mine"))
    layer.startEditing()
    request.getfixturevalue("no_work")
    with pytest.raises(QgsProcessingException, match="The layer mine is being edited"):
        reduce_to(tmp_path / "a.gpkg")
    layer.rollBack()


def test_a_file_that_another_program_holds_on_windows(grid_to, tmp_path, monkeypatch, request):
    outputs = {"OUTPUT_CONTOURS": tmp_path / "a.csv", "REPORT": tmp_path / "a.html"}
    layer = shown(QgsRasterLayer(grid_to(tmp_path / "a.tif", **outputs)["OUTPUT"]))
    earlier = contents(tmp_path)
    lock_like_windows(monkeypatch)
    monkeypatch.setattr("gravity_tc_plugin.outputs.delivery.SECONDS_TO_LET_GO", 0)
    request.getfixturevalue("no_work")
    for held in ("a.csv", "a.tif"):
        with open(tmp_path / held), pytest.raises(QgsProcessingException, match=f"{held} is open"):
            grid_to(tmp_path / "a.tif", 100.0, **outputs)
    assert earlier.items() <= contents(tmp_path).items()
    assert lowest_shown(layer) < 3


def test_a_file_that_is_opened_during_the_run_on_windows(grid_to, tmp_path, monkeypatch):
    from gravity_tc.workflows import steps

    outputs = {"OUTPUT_CONTOURS": tmp_path / "a.csv", "REPORT": tmp_path / "a.html"}
    grid_to(tmp_path / "a.tif", **outputs)
    earlier, held, grid = contents(tmp_path), [], steps.grid
    lock_like_windows(monkeypatch)
    monkeypatch.setattr("gravity_tc_plugin.outputs.delivery.SECONDS_TO_LET_GO", 0)

    def grid_and_open(*arguments, **options):
        held.append(os.open(tmp_path / "a.html", os.O_RDONLY))
        return grid(*arguments, **options)

    monkeypatch.setattr(steps, "grid", grid_and_open)
    with pytest.raises(QgsProcessingException, match=r"a\.html is open"):
        grid_to(tmp_path / "a.tif", 100.0, **outputs)
    os.close(held[0])
    assert contents(tmp_path) == earlier


def test_a_closed_folder_on_windows(reduce_to, tmp_path, monkeypatch, no_work):
    tries = deny_like_windows(monkeypatch, tmp_path)
    with pytest.raises(QgsProcessingException, match="may not write there"):
        reduce_to(tmp_path / "a.gpkg")
    assert len(tries) == 1


def fails_whenever_the_disk_fills(disk, write):
    """`write(0)` has made the earlier files. The disk fills at several points of `write(1)`."""
    earlier = contents(disk.folder)
    size = sum(-(-len(data) // PAGE) * PAGE for data in earlier.values())
    assert size > 100_000, "The check before the work would find the disk full every time"
    for free in (0, 70_000, *np.linspace(0.55, 0.95, 3) * size, size - PAGE, size):
        disk.leave_free(int(free))
        with pytest.raises(QgsProcessingException, match=r"/outputs/[^/]*: .*The disk is full"):
            write(1)
        assert contents(disk.folder) == earlier, free
    disk.leave_free(3 * size + 200_000)
    write(1)
    assert contents(disk.folder) != earlier


@pytest.mark.parametrize("extension", [*EXTENSIONS, "gpkg|layername=b"])
def test_a_full_disk_leaves_the_earlier_layer(run, tmp_path, extension):
    count = {"xlsx": 2500, "ods": 2500, "kml": 200}.get(extension, 900)  # for 100 kB or more
    layers = [stations(980_600.0 + step, count, unplaced=None) for step in (0, 1)]
    with small_disk(tmp_path) as disk:

        def write(step):
            run("reduce", INPUT=layers[step], OUTPUT=f"{disk.folder}/a.{extension}")

        write(0)
        fails_whenever_the_disk_fills(disk, write)


def test_a_full_disk_leaves_all_of_a_runs_earlier_outputs(grid_to, tmp_path):
    with small_disk(tmp_path) as disk:
        names = {"OUTPUT_SD": "sd.nc", "OUTPUT_CONTOURS": "c.gpkg", "REPORT": "r.html"}
        outputs = {name: disk.folder / file for name, file in names.items()}

        def write(step):
            grid_to(disk.folder / "a.asc", 100.0 * step, **outputs)

        write(0)
        fails_whenever_the_disk_fills(disk, write)


def test_a_full_disk_leaves_the_earlier_example(run, tmp_path):
    with small_disk(tmp_path) as disk:
        run("example_data", OUTPUT=disk.folder)
        (disk.folder / "stations.csv").write_text("edited")
        earlier = contents(disk.folder)
        for free in (70_000, 500_000):
            disk.leave_free(free)
            with pytest.raises(QgsProcessingException, match="The disk is full"):
                run("example_data", OUTPUT=disk.folder)
            assert contents(disk.folder) == earlier


@pytest.mark.parametrize("extension", ["gpkg", "shp", "csv", "geojson", "xlsx", "fgb", "kml"])
def test_a_layer_that_is_cut_short_in_silence_is_caught(
    reduce_to, tmp_path, monkeypatch, extension
):
    from gravity_tc_plugin.outputs import sinks

    fill = sinks._fill

    def cut_short(run, destination, address, content):
        result = fill(run, destination, address, content)
        largest = max(Path(address).parent.iterdir(), key=os.path.getsize)
        os.truncate(largest, largest.stat().st_size - 60)
        return result

    monkeypatch.setattr(sinks, "_fill", cut_short)
    with pytest.raises(QgsProcessingException, match="read back"):
        reduce_to(tmp_path / f"a.{extension}", unplaced=None)
    assert not contents(tmp_path)


def test_qgis_4_is_told_the_raster_formats(monkeypatch):
    provider = QgsApplication.processingRegistry().providerById("gravitytc")
    pairs = provider.supportedOutputRasterLayerFormatAndExtensions()
    assert pairs == [("GTiff", "tif"), ("GTiff", "tiff"), ("netCDF", "nc"), ("AAIGrid", "asc")]
    assert all(gdal.GetDriverByName(driver) for driver, _ in pairs)
    output = provider.algorithm("grid").parameterDefinition("OUTPUT")
    assert not provider.isSupportedOutputValue("a.png", output, QgsProcessingContext())[0]
    monkeypatch.setattr("qgis.core.QgsProcessingFormatExtensionPair", "{} {}".format, raising=False)
    assert provider.supportedOutputRasterLayerFormatAndExtensions()[0] == "GTiff tif"


def test_geojson_keeps_its_name(reduce_to, tmp_path):
    assert len(json.loads(Path(reduce_to(tmp_path / "a.json")).read_text())["features"]) == 30
