"""The map sheet as it is exported. The layout that is kept says where on the page to look."""

import re
import threading
from itertools import combinations

import numpy as np
import pytest
from osgeo import gdal, osr
from qgis.core import QgsLayoutItemLabel, QgsProcessingException
from qgis.PyQt.QtCore import QRunnable, QThreadPool
from scipy import ndimage

import gravity_tc
from tests.disks import contents
from tests.plugin import sheets
from tests.plugin.sheets import CORNER, CREDIT, DOTS_IN_MM, KEPT, UTM, frame, hill, saved, words
from tests.plugin.test_land import memory_layer

SITE = gravity_tc.site_grid_crs(28.36, -25.62, bearing=60)


@pytest.fixture
def draw(run, tmp_path, monkeypatch):
    """Gives the sheet's file and its layout."""
    monkeypatch.setattr("gravity_tc_plugin.sheet.page._DOTS_PER_INCH", sheets.DOTS_PER_INCH)

    def draw_sheet(grid, kind="pdf", **parameters):
        path = tmp_path / f"sheet.{kind}"
        run("map_sheet", INPUT=grid, OUTPUT=path, KEEP_LAYOUT=KEPT, **parameters)
        return path, sheets.layouts()[-1]

    return draw_sheet


def stations(statuses, crs=UTM):
    rows = [
        (f"Point ({CORNER[0] + 900 * (n + 1)} {CORNER[1] - 3300})", f"P{n}", status)
        for n, status in enumerate(statuses)
    ]
    return memory_layer("Point", ["station:string", "grid_status:string"], rows, crs)


def transformed(source, target, points):
    references = []
    for crs in (source, target):
        references.append(osr.SpatialReference())
        references[-1].SetFromUserInput(crs)
        references[-1].SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    return np.array(osr.CoordinateTransformation(*references).TransformPoints(points))


def in_space(map_item, points):
    """Geocentric metres of places on the map."""
    crs = map_item.crs()
    return transformed(crs.toWkt(crs.WktVariant.WKT2_2019), "EPSG:4978", points)


def assert_tidy(layout):
    """No part leaves the page or touches another, and each label has room for its text."""
    page = frame(layout.pageCollection().page(0)).adjusted(8, 8, -8, -8)
    boxes = {}
    for item in sheets.parts(layout):
        if not item.id().startswith("Tick"):
            boxes[item.id()] = frame(item).adjusted(0.1, 0.1, -0.1, -0.1)
    boxes["Map"] = sheets.inked(layout.itemById("Map"))  # with the graticule's labels
    assert [name for name, box in boxes.items() if not page.contains(box)] == []
    pairs = combinations(boxes, 2)
    assert [pair for pair in pairs if boxes[pair[0]].intersects(boxes[pair[1]])] == []


def test_a_pdf_holds_each_part_as_text_and_knows_its_place(draw, tmp_path, log):
    grid = saved(tmp_path / "a.tif", 30 * hill() - 20)
    points = stations(["used", "blunder", "used"])
    pdf, layout = draw(grid, STATIONS=points, TITLE="Hill", AUTHOR="Acme", CREDITS="Gravity: us")
    text = words(pdf)
    for wanted in (
        "Hill Complete Bouguer anomaly, 2450 kg/m³",
        "Density 2450 kg/m³",
        "GRS80 normal gravity, a spherical cap",
        "To 166.7 km, from hills.tif",
        "Minimum curvature, 100 m cells",
        "day1.txt, stations.csv",
        "WGS 84 / UTM zone 35S (EPSG:32735)",
        "Author Acme",
        f"Gravity: us {CREDIT}",
        "Stations 3",
        "P2",
        "Blunder, left out of the grid",
        "Contours Every 2 mGal",
        "−18",  # a contour's label
        "25°19′S",
        "25°02′E",
        "302000",
        "True north",
    ):
        assert wanted in text
    assert "Narrow anomaly" not in text
    assert log.warnings == []
    assert_tidy(layout)

    scale = int(re.search(r"Scale 1:([\d,]+) on A4", text)[1].replace(",", ""))
    map_item = layout.itemById("Map")
    assert scale in (25_000, 30_000, 40_000)
    assert map_item.scale() == pytest.approx(scale)
    west, width, _, north, _, height = (dataset := gdal.Open(str(pdf))).GetGeoTransform()
    assert dataset.GetSpatialRef().GetUTMZone() == -35
    left, top = sheets.on_page(map_item, *CORNER)
    dots_in_mm = dataset.RasterXSize / 297
    placed = west + width * left * dots_in_mm, north + height * top * dots_in_mm
    assert placed == pytest.approx(CORNER, abs=0.3 * scale / 1000)


@pytest.mark.parametrize("field", ["complete_bouguer_mgal", "residual"])
def test_the_bar_has_the_maps_colour_at_each_labelled_value(draw, tmp_path, field):
    """Level terraces, of very unequal heights, so that the ramp is far from linear."""
    levels = np.linspace(-1, 3, 24) ** 3
    values = np.tile(np.repeat(levels, 8), (100, 1))
    png, layout = draw(
        saved(tmp_path / "a.tif", values, settings={"field": field}), "png", CONTOURS=False
    )
    picture = sheets.pixels(png)
    bar = frame(layout.itemById("Colours"))
    labels = sorted(
        (frame(item).center().x(), float(item.currentText().strip("≤≥").replace("−", "-")))
        for item in sheets.parts(layout)
        if item.id().startswith("Value")
    )
    places, labelled = np.transpose(labels)
    assert len(labels) >= 7
    assert np.diff(labelled).max() > 5 * np.diff(labelled).min()
    assert all(float(f"{value:.2g}") == value for value in labelled)
    for number, level in enumerate(levels):
        x = CORNER[0] + 800 * number + 400
        spots = [
            sheets.on_page(layout.itemById("Map"), x + n, CORNER[1] - 4000 - 9 * n)
            for n in (-150, 0, 150)
        ]
        # The median is off the graticule's lines.
        on_map = np.median([sheets.colour_at(picture, *spot) for spot in spots], axis=0)
        along = np.clip(np.interp(level, labelled, places), bar.left() + 0.2, bar.right() - 0.2)
        assert on_map == pytest.approx(sheets.colour_at(picture, along, bar.center().y()), abs=5)


PLACES = {
    "Web Mercator at 60° N": {"crs": "EPSG:3857", "corner": (1e6, 8.4e6)},
    "degrees at 70° N": {"crs": "EPSG:4326", "corner": (20, 70), "cell": 0.02},
    "degrees across 180°": {"crs": "EPSG:4326", "corner": (179, -17), "cell": 0.04},
    "stretched": {"crs": "EPSG:4087", "corner": (1e6, 6.6e6)},
    "feet": {"crs": "EPSG:2226", "corner": (6.3e6, 2.1e6)},
    "a turned site of 50 m": {"crs": SITE, "corner": (0, 30), "cell": 0.8},
    "far from its meridian": {"crs": "EPSG:3413", "corner": (1.5e6, 1e6), "cell": 1000},
}


@pytest.mark.parametrize("place", PLACES)
def test_the_scale_and_the_arrow_are_true_on_the_ground(draw, tmp_path, place):
    png, layout = draw(saved(tmp_path / "a.tif", 0.05 * hill(), **PLACES[place]), "png")
    assert_tidy(layout)
    picture = sheets.pixels(png)
    map_item = layout.itemById("Map")
    centre = map_item.extent().center()
    millimetre = map_item.extent().width() / frame(map_item).width()
    steps = millimetre * np.array([(0, 0), (1, 0), (0, 1)])
    start, *ends = in_space(map_item, np.add(steps, (centre.x(), centre.y())).tolist())
    right, up = ends - start
    metres_in_mm = np.linalg.norm(right)
    assert np.linalg.norm(up) == pytest.approx(metres_in_mm, rel=0.005)
    assert sheets.colour_at(picture, *sheets.on_page(map_item, centre.x(), centre.y())).min() < 200

    ratio = re.search(r"1:([\d,]+)", layout.itemById("Scale").currentText())[1].replace(",", "")
    assert int(ratio) == pytest.approx(1000 * metres_in_mm, rel=0.002)
    assert len(ratio.rstrip("0")) <= 3

    bar = layout.itemById("Scale bar")
    labelled = bar.numberOfSegments() * bar.unitsPerSegment() / bar.mapUnitsPerScaleBarUnit()
    assert labelled == pytest.approx(float(f"{labelled:.2g}"))
    shapes, _ = ndimage.label(sheets.within(picture, frame(bar)).max(axis=2) < 160)
    dots = max(columns.stop - columns.start for _, columns in ndimage.find_objects(shapes))
    metres = labelled * {"m": 1, "km": 1000}[bar.unitLabel()]
    assert dots / DOTS_IN_MM - 0.15 == pytest.approx(
        metres / metres_in_mm, abs=0.2
    )  # less its line

    # North is where the Earth's axis points. The arrow points from its blade to its N.
    north = np.degrees(np.arctan2(right[2], up[2]))
    ink = sheets.within(picture, frame(layout.itemById("North arrow"))).max(axis=2) < 200
    shapes, count = ndimage.label(ndimage.binary_fill_holes(ink))
    assert count == 2
    letter, blade = sorted((np.argwhere(shapes == n) for n in (1, 2)), key=len)
    down, across = letter.mean(axis=0) - blade.mean(axis=0)
    assert np.degrees(np.arctan2(across, -down)) == pytest.approx(north, abs=1.5)


def test_stations_are_drawn_at_their_places_from_any_crs(draw, tmp_path, log):
    places = [
        (CORNER[0] + 1500, CORNER[1] - 1000),
        (CORNER[0] + 4000, CORNER[1] - 3000),
        (4e5, 7e6),
    ]
    degrees = transformed(UTM, "EPSG:4326", places)
    table = tmp_path / "stations.csv"
    rows = [
        f"{x},{y},good,{status}" for (x, y, _), status in zip(degrees, ["used", "blunder", "used"])
    ]
    table.write_text("\n".join(["longitude,latitude,coverage,grid_status", *rows]))
    png, layout = draw(saved(tmp_path / "a.tif", hill()), "png", STATIONS=table, CONTOURS=False)
    picture = sheets.pixels(png)
    sound, blunder = (
        sheets.colour_at(picture, *sheets.on_page(layout.itemById("Map"), *place))
        for place in places[:2]
    )
    assert sound.min() > 200
    assert blunder[0] > 180 > 2 * blunder[1]
    assert layout.itemById("Stations").currentText() == "2 on the map, of 3"
    assert any("leaves out 1 of the 3 stations" in note for note in log.notes)
    assert not layout.itemById("Map").layers()[0].labelsEnabled()  # the table has no names


def test_the_key_shows_a_crowd_as_the_map_does(draw, tmp_path):
    """Its dots are dark until the map is zoomed in."""
    x, y = np.random.default_rng(0).uniform(0, 4000, (2, 1500))
    rows = [(f"Point ({CORNER[0] + a} {CORNER[1] - b})", "") for a, b in zip(x, y)]
    crowd = memory_layer("Point", ["note:string"], rows, UTM)
    png, layout = draw(saved(tmp_path / "a.tif", hill()), "png", STATIONS=crowd, CONTOURS=False)
    key = frame(layout.itemById("Key"))
    key.setWidth(6)
    symbol = sheets.within(sheets.pixels(png), key).max(axis=2)
    row, column = np.argwhere(symbol < 200).mean(axis=0).round().astype(int)
    assert symbol[row, column] < 120


def test_stations_of_another_survey_are_warned_of(draw, tmp_path, log):
    pdf, _ = draw(saved(tmp_path / "a.tif", hill()), STATIONS=stations(["used"], "EPSG:32635"))
    (warning,) = log.warnings
    assert "None of the stations lies on the grid" in warning
    assert "Station" not in words(pdf)


@pytest.mark.parametrize(
    ("shape", "parameters", "size"),
    [
        ((300, 5), {}, (210, 297)),
        ((5, 300), {}, (297, 210)),
        ((5, 300), {"ORIENTATION": 1, "PAPER": 5}, (215.9, 279.4)),
        ((60, 40), {"PAPER": 1}, (297, 420)),
    ],
)
def test_the_page_suits_the_survey_and_the_whole_grid_is_on_it(
    draw, tmp_path, shape, parameters, size
):
    _, layout = draw(saved(tmp_path / "a.tif", 978_600 + hill(*shape) / 20), "png", **parameters)
    page = layout.pageCollection().page(0).pageSize()
    assert (page.width(), page.height()) == pytest.approx(size)
    map_item = layout.itemById("Map")
    grid = map_item.layers()[-1].extent()
    extent = map_item.extent()
    assert extent.contains(grid)
    assert max(grid.width() / extent.width(), grid.height() / extent.height()) > 0.7
    assert_tidy(layout)


@pytest.mark.parametrize(("repeats", "orientation"), [(5, 2), (40, 1)])
def test_long_text_is_whole_and_stays_text(draw, tmp_path, log, repeats, orientation):
    title = "Съёмка [% 1 + 1 %] <b>of</b> $CURRENT_DATE & a long way round " * repeats
    credits = f"{CREDIT} " * repeats + "https://example.org/" + "x" * 300
    grid = saved(tmp_path / "a.tif", hill())
    png, layout = draw(grid, "png", TITLE=title, CREDITS=credits, ORIENTATION=orientation)
    assert layout.itemById("Title").currentText() == title.strip()
    assert_tidy(layout)
    assert len(log.warnings) == (repeats == 40)
    assert all("Choose larger paper" in warning for warning in log.warnings)

    # Text that outgrew its label would be cut at the label's edge, or drawn beyond it.
    picture = sheets.pixels(png)
    for item in sheets.parts(layout):
        sheets.within(picture, item.sceneBoundingRect().adjusted(-0.3, -0.3, 0.3, 0.3))[:] = 255
    assert (np.argwhere(picture.min(axis=2) < 255) / DOTS_IN_MM).tolist() == []
    pdf, _ = draw(grid, TITLE=title, CREDITS=credits, ORIENTATION=orientation)
    text = words(pdf).replace(" ", "")
    for item in sheets.parts(sheets.layouts()[-1]):
        if isinstance(item, QgsLayoutItemLabel):
            assert "".join(item.currentText().split()) in text
    assert "".join(f"{credits} {CREDIT}".split()) in text


def test_a_foreign_raster_gets_no_statement_that_it_doesnt_make(draw, tmp_path, log):
    """It is stored from south to north, as some netCDF files are."""
    path = tmp_path / "magnetic.tif"
    dataset = gdal.GetDriverByName("GTiff").Create(str(path), 60, 40, 1, gdal.GDT_Int16)
    dataset.SetGeoTransform((CORNER[0], 100, 0, CORNER[1], 0, 100))
    dataset.SetProjection(osr.GetUserInputAsWKT(UTM))
    dataset.SetMetadataItem("TIFFTAG_COPYRIGHT", "© Someone else")
    dataset.GetRasterBand(1).WriteArray(np.repeat(np.arange(40), 60).reshape(40, 60))
    del dataset
    pdf, layout = draw(path)
    text = words(pdf)
    assert layout.itemById("Title").currentText() == "magnetic"
    assert "Unit not stated" in text
    assert "© Someone else" in text
    assert not re.search("mGal|Bouguer|anomaly|Density|Gridding|Terrain|Reduction", text)
    assert not any("mGal" in note for note in log.notes)

    png, layout = draw(path, "png", UNIT="nT", CONTOURS=False)
    assert layout.itemById("Colour bar's unit").currentText() == "nT"
    north, south = (
        sheets.colour_at(sheets.pixels(png), *sheets.on_page(layout.itemById("Map"), 303_333, y))
        for y in (CORNER[1] + 3700, CORNER[1] + 300)
    )
    assert north[0] > north[2]  # yellow
    assert south[2] > south[1]  # purple
    assert log.warnings == []


def test_a_filtered_grid_says_what_it_came_from(run, draw, tmp_path, log):
    grid = saved(tmp_path / "a.tif", hill(), settings=sheets.SETTINGS | {"cv_rms": "0.3"})
    tilt = run("grid_filter", INPUT=grid, FILTER=8, HEIGHT=50, OUTPUT=tmp_path / "tilt.tif")
    text = words(draw(tilt["OUTPUT"], UNIT="mGal")[0])
    assert "Tilt angle (50 m up) of complete Bouguer anomaly" in text
    assert "Degrees Equalised about zero" in text
    assert CREDIT in text
    assert not re.search("mGal|Misfit|at a height", text)
    assert "UNIT, mGal, wasn't used" in log.warnings[0]


def test_a_free_air_map_states_no_density(draw, tmp_path):
    settings = {"field": "free_air_mgal", "density": "2670", "cv_rms": "0.3141"}
    text = words(draw(saved(tmp_path / "a.tif", hill(), settings=settings))[0])
    assert "2670" not in text
    assert "Misfit 0.31 mGal RMS" in text


def test_a_world_map_has_no_scale_and_a_pole_no_arrow(draw, tmp_path):
    _, world = draw(saved(tmp_path / "a.tif", hill(30, 60), 6, (0, 90), "EPSG:4326"), "png")
    assert world.itemById("Scale bar") is None
    assert "1:" not in world.itemById("Scale").currentText()
    assert_tidy(world)
    _, pole = draw(
        saved(tmp_path / "b.tif", hill(10, 120), 3, (-180, -60), "EPSG:4326"), "png", CONTOURS=False
    )
    assert pole.itemById("North arrow") is None
    assert "at the centre; within" in pole.itemById("Scale").currentText()
    assert_tidy(pole)


@pytest.mark.parametrize(
    "values", [np.full((2, 2), 7.3), np.random.default_rng(0).normal(size=(500, 500))]
)
def test_a_level_or_a_noisy_grid_gets_no_contours(draw, tmp_path, log, values):
    pdf, layout = draw(saved(tmp_path / "a.tif", values))
    assert "Contour" not in words(pdf)
    assert any("The sheet has no contours" in note for note in log.notes)
    assert_tidy(layout)


def test_a_large_raster_is_thinned_and_keeps_its_tags(draw, tmp_path, monkeypatch):
    monkeypatch.setattr("gravity_tc_plugin.sheet.reading._MOST_CELLS", 10_000)
    monkeypatch.setattr("gravity_tc_plugin.sheet.drawn_grid.MOST_CELLS_ALONG", 50)
    _, layout = draw(saved(tmp_path / "a.tif", hill(200, 300), unit="µGal"), "png")
    layer = layout.itemById("Map").layers()[-1]
    assert layer.width() == 50
    assert layer.extent().width() == pytest.approx(30_000, rel=0.01)
    assert layout.itemById("Density").currentText() == "2450 kg/m³"
    assert layout.itemById("Colour bar's unit").currentText() == "µGal"


@pytest.mark.parametrize(
    ("place", "parameters", "message"),
    [
        ({}, {"OUTPUT": "sheet.svg"}, "End its name with .pdf or .png"),
        ({}, {"CONTOUR_INTERVAL": 1e-5}, "gives over 1,000 levels"),
        ({"corner": (9e7, 0)}, {}, "no place on Earth in WGS 84 / UTM zone 35S"),
    ],
)
def test_a_refusal_leaves_the_earlier_sheet(run, tmp_path, place, parameters, message):
    grid = saved(tmp_path / "a.tif", hill(), **place)
    (tmp_path / "sheet.pdf").write_text("earlier")
    output = tmp_path / parameters.get("OUTPUT", "sheet.pdf")
    with pytest.raises(QgsProcessingException, match=re.escape(message)):
        run("map_sheet", **parameters | {"INPUT": grid, "OUTPUT": output, "KEEP_LAYOUT": KEPT})
    assert contents(tmp_path)["sheet.pdf"] == b"earlier"
    assert sheets.layouts() == []


def test_a_pdf_that_is_cut_short_replaces_nothing(run, tmp_path, monkeypatch):
    """Qt reports success when the disk fills."""
    from gravity_tc_plugin.sheet import export

    def cut_short(sheet, layers, path, write=export._write_pdf):
        write(sheet, layers, path)
        path.write_bytes(path.read_bytes()[:20_000])

    monkeypatch.setattr(export, "_write_pdf", cut_short)
    grid = saved(tmp_path / "a.tif", hill())
    folder = tmp_path / "out"
    folder.mkdir()
    (folder / "sheet.pdf").write_text("earlier")
    with pytest.raises(QgsProcessingException, match=r"sheet\.pdf: it can't be written"):
        run("map_sheet", INPUT=grid, OUTPUT=folder / "sheet.pdf", KEEP_LAYOUT=KEPT)
    assert contents(folder) == {"sheet.pdf": b"earlier"}
    assert sheets.layouts() == []


def test_an_export_doesnt_wait_for_threads_that_other_tasks_hold(run, tmp_path):
    """In batch mode, they are held until the export ends."""
    started = threading.Event()
    exported = threading.Event()
    held_throughout = []

    class Holder(QRunnable):
        def run(self):
            started.set()
            held_throughout.append(exported.wait(120))

    pool = QThreadPool.globalInstance()
    usual = pool.maxThreadCount()
    pool.setMaxThreadCount(1)
    try:
        pool.start(Holder())
        started.wait()
        run("map_sheet", INPUT=saved(tmp_path / "a.tif", hill()), OUTPUT=tmp_path / "a.pdf")
        assert pool.maxThreadCount() == 1
    finally:
        exported.set()
        pool.waitForDone()
        pool.setMaxThreadCount(usual)
    assert held_throughout == [True]


def test_qgis_process_exports_a_sheet(profile, tmp_path):
    grid = saved(tmp_path / "a.tif", hill())
    done = profile.run("map_sheet", {"INPUT": grid, "TITLE": "Hill", "OUTPUT": tmp_path / "a.pdf"})
    assert done.returncode == 0, done.stdout
    assert not re.search("ERROR|Layouts", done.stdout)
    assert "Hill Complete Bouguer anomaly" in words(tmp_path / "a.pdf")
    assert CREDIT in words(tmp_path / "a.pdf")
