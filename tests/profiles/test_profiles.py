"""From tables, drawn lines and rasters to profiles and their report."""

import re
from html import unescape

import numpy as np
import pyproj
import pytest

from gravity_tc import CancelledError, Dem, Grid, InputError, Stations
from gravity_tc.common import Record
from gravity_tc.profiles import make_profiles
from gravity_tc.report import write_profile_report
from gravity_tc.report.profile import add_traverse
from gravity_tc.report.profile_figure import ProfileFigure
from gravity_tc.report.section import Section
from gravity_tc.stations import PointTable
from gravity_tc.tables import Table
from gravity_tc.workflows import ProfileFields, lines_from_table, observed_in
from tests.profiles.layouts import GEOD, grid, on_earth, scattered

LOCAL = "+proj=aeqd +lon_0=28 +lat_0=-26 +datum=WGS84"  # as `on_earth`
ROW = np.c_[50.0 * np.arange(21), np.zeros(21)]


def observe(stations, log, fields=None, **columns):
    stations = stations if isinstance(stations, Stations) else on_earth(stations)
    columns = columns or {"complete_bouguer_mgal": 1.0}
    full = {name: np.broadcast_to(values, len(stations)) for name, values in columns.items()}
    table = Table.from_columns({"station": stations.name, **full}, "t.csv")
    return observed_in(PointTable(table, stations), ProfileFields(**fields or {}), log)


def drawn(*features, crs=LOCAL, names=None):
    """Each feature is a list of parts."""
    shapes = [{"type": "MultiLineString", "coordinates": parts} for parts in features]
    table = Table.from_columns({"name": names or [""] * len(shapes)}, "lines")
    return lines_from_table(shapes, table, crs)


def report_text(profiles, log, folder):
    write_profile_report(folder / "r.html", profiles, {}, Record(log))
    return re.sub('base64,[^"]*', "", (folder / "r.html").read_text(encoding="utf-8"))


@pytest.mark.parametrize(
    ("crs", "longitude", "latitude"),
    [
        ("EPSG:4326", 179.99, -17),
        ("EPSG:3857", 179.99, 60),
        ("EPSG:2226", -122.7, 39),  # US feet
        ("EPSG:3031", 40, -89.995),
    ],
)
def test_ground_metres_in_any_crs(crs, longitude, latitude, log, backend):
    places = np.array([[0, 0], [300, 40], [1500, -25], [3000, 0], [1000, 900]], dtype=float)
    degrees = on_earth(places, longitude, latitude)
    x, y = pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform(degrees.x, degrees.y)
    lines = drawn([np.c_[x, y][[0, 3]]], crs=crs)
    for stations in (degrees, Stations(x, y, crs=crs)):
        profiles = make_profiles(observe(stations, log), lines, log, width=100)
        columns = profiles.to_columns()
        assert columns["distance_m"] == pytest.approx([0, 300, 1500, 3000], abs=0.01)
        assert columns["offset_m"] == pytest.approx([0, -40, 25, 0], abs=0.01)
        assert profiles.places.x == pytest.approx(stations.x[:4])
    assert any("1 station (5)" in note for note in log.notes)
    assert not log.warnings


def test_parts_that_meet_are_one_line_and_the_others_are_apart():
    parts = [[[100, 0], [200, 0]], [[0, 500], [0, 570]], [[200, 50], [200, 0]], [[0, 0], [100, 0]]]
    lines = drawn(parts, [[[0, 0], [0, 9]]], [[[0, 0], [9, 0]]], names=["A", "B", "B"])
    assert [line.name for line in lines] == [
        "A, part 1",
        "A, part 2",
        "B (feature 1)",
        "B (feature 2)",
    ]
    assert lines[0].route.vertex_distances == pytest.approx([0, 100, 200, 250], abs=0.001)
    assert lines[1].route.length == pytest.approx(70, abs=0.001)


@pytest.mark.parametrize(
    ("vertices", "cause"),
    [
        ([[5, 5], [5, 5]], "no length"),
        ([[500_000, 7e6], [500_100, 7e6]], "real CRS"),
        ([[0, 0], [180, 0]], "Add vertices"),
    ],
)
def test_a_bad_line_is_refused_with_its_place(vertices, cause):
    with pytest.raises(InputError, match=f"lines, row 0: .*{cause}"):
        drawn([vertices], crs="EPSG:4326")


def test_the_usual_corridor_holds_one_row_of_a_grid_or_a_whole_traverse(log):
    rows = np.vstack([ROW + np.array([0, north]) for north in range(-200, 201, 50)])
    (line,) = make_profiles(observe(rows, log), drawn([[[-300, 3], [1300, -4]]]), log).lines
    assert list(line.rows) == list(range(84, 105))

    dense = np.c_[np.arange(0, 1001, 2.0), np.zeros(501)]
    (line,) = make_profiles(observe(dense, log), drawn([[[2, 20], [999, 35]]]), log).lines
    assert len(line.rows) == 501


def test_lines_that_miss_the_stations(log, tmp_path):
    observed = observe(ROW, log)
    far = [[[0, 5000], [1000, 5000]]]
    with pytest.raises(
        InputError, match=r"line 1\. The nearest is about 5 km away.*CORRIDOR_WIDTH"
    ):
        make_profiles(observed, drawn(far), log)
    profiles = make_profiles(observed, drawn(far, [[[1000, 0], [480, 0]]]), log)
    assert log.warned("No station", "line 1")
    assert list(profiles.to_columns()["station"]) == [str(name) for name in range(21, 10, -1)]
    text = report_text(profiles, log, tmp_path)
    assert "nothing to draw" in text
    assert text.count("outside the corridor</td>") == 10


def test_a_line_along_a_parallel_is_not_the_shortest_way(log):
    stations = Stations(np.linspace(20, 26, 200), np.full(200, -30))
    lines = drawn([[[20, -30], [26, -30]]], crs="EPSG:4326")
    make_profiles(observe(stations, log), lines, log, width=2000)
    _, latitude = GEOD.npts(20, -30, 26, -30, 1)[0]
    assert log.warned(f"{GEOD.inv(23, -30, 23, latitude)[2] / 1000:.2f} km", "Densify")


def test_a_line_field_gives_a_profile_each_and_no_station_goes_unreported(log):
    places = np.vstack([ROW + np.array([0, north]) for north in (0, 100, 200)] + [[0, -3000]] * 4)
    names = np.r_[np.repeat(["L10", "L2", "L3"], 21), ["L10", "", "99", "L2"]]
    places[-1] = np.nan
    values = np.where(np.arange(67) == 5, -9999, 1.0)
    profiles = make_profiles(observe(places, log, free_air_mgal=values, line=names), [], log)
    assert [(line.name, len(line.rows)) for line in profiles.lines] == [
        ("L2", 21),
        ("L3", 21),
        ("L10", 21),
    ]
    assert log.warned("(64)", "off the line")
    assert any("line field is empty for 1 station (65)" in note for note in log.notes)
    assert log.warned("line 99", "(66)")
    assert log.warned("(67)", "no position")
    assert log.warned("-9999", "(6)")
    assert np.isnan(profiles.to_columns()["value"]).sum() == 1


def test_a_marked_base_is_reported_without_a_warning(log):
    observed = observe(
        np.vstack([ROW, [0, 900]]), log, free_air_mgal=1, is_base=np.arange(22) // 21
    )
    make_profiles(observed, [], log)
    assert not log.warnings
    assert any("base (22) lies off the line" in note for note in log.notes)
    assert len(make_profiles(observed, [], log, width=2000).lines[0].rows) == 22


@pytest.mark.parametrize("line", ["", "0", np.arange(100) % 3, np.arange(100)])
def test_an_areal_survey_is_refused_whatever_its_line_field(line, log):
    observed = observe(scattered(np.random.default_rng(0), 100), log, free_air_mgal=1, line=line)
    with pytest.raises(InputError, match=r"don't lie along one line.*LINES"):
        make_profiles(observed, [], log)


def test_a_line_field_that_only_counts_the_stations_is_not_used(log):
    (line,) = make_profiles(observe(ROW, log, free_air_mgal=1, line=np.arange(21)), [], log).lines
    assert len(line.rows) == 21


@pytest.mark.parametrize(
    ("field", "columns", "sd", "words"),
    [
        (None, {"anomaly_sd_mgal": 0.03}, 0.03, "of gravity, but not of the heights or the terr"),
        (None, {"anomaly_sd_mgal": 0.05}, 0.05, "of gravity and the heights, but not of the terr"),
        (None, {"anomaly_sd_mgal": 0.05, "tc_sd_mgal": 0.04}, 0.05, "but not of the heights, so"),
        (None, {"anomaly_sd_mgal": 0.06, "tc_sd_mgal": 0.04}, 0.06, "the heights and the terrain"),
        (None, {}, 0.03, "only the error of gravity"),
        ("free_air_mgal", {"anomaly_sd_mgal": 0.05, "free_air_mgal": 2}, 0.03, "only the error of"),
        ("own", {"anomaly_sd_mgal": 0.05, "own": 2}, np.nan, "no error bars"),
    ],
)
def test_the_error_bars_say_what_they_hold(field, columns, sd, words, log):
    columns = columns | {"complete_bouguer_mgal": 1, "gravity_sd_mgal": 0.03}
    observed = observe(ROW, log, {"field": field}, **columns)
    assert observed.sd[0] == pytest.approx(sd, nan_ok=True)
    assert words in observed.errors


def test_a_chosen_error_is_put_in_the_fields_unit(log):
    fields = {"field": "g_ugal", "error_field": "sd_mgal"}
    observed = observe(ROW, log, fields, g_ugal=40, sd_mgal=0.005)
    assert (observed.values[0], observed.sd[0], observed.unit) == (40, pytest.approx(5), "µGal")
    with pytest.raises(InputError, match=r"row 0: sd_mgal is '-1'.*negative"):
        observe(ROW, log, fields, g_ugal=40, sd_mgal=-1)
    with pytest.raises(InputError, match="FIELD"):
        observe(ROW, log, other=1)


def plane(path, level, east, north, unit="mGal", crs=LOCAL):
    """Cells of 20 m from -200 to 1,200 m, on which bilinear sampling is exact."""
    x = np.arange(-190, 1200, 20.0)
    values = level + east * x + north * x[::-1, None]
    Grid(values, (-200, 20, 0, 1200, 0, -20), crs, unit).save(path)
    return Dem(path)


def test_a_grid_alone_keeps_absolute_gravity_and_is_blank_past_its_edge(log, tmp_path, backend):
    rasters = {
        "grid": plane(tmp_path / "g.tif", 978_600, 0.001, 0.002),
        "dem": plane(tmp_path / "d.tif", 300, 0.1, 0, "m"),
    }
    profiles = make_profiles(None, drawn([[[0, 0], [1200, 1600]]]), log, step=30, **rasters)
    columns = profiles.to_columns()
    distance = columns["distance_m"]
    assert distance == pytest.approx([*range(0, 2000, 30), 2000], abs=0.001)
    inside = distance < 1480
    assert columns["value"][inside] == pytest.approx(978_600 + 0.0022 * distance[inside], abs=1e-6)
    assert columns["height_m"][inside] == pytest.approx(300 + 0.06 * distance[inside], abs=1e-3)
    assert np.isnan(columns["value"][distance > 1510]).all()
    assert profiles.places.y == pytest.approx(0.8 * distance, abs=0.001)
    assert log.warned("d.tif", "gaps")
    assert "<img" in report_text(profiles, log, tmp_path)

    with pytest.raises(InputError, match=r"g\.tif: it has no values on line 1"):
        make_profiles(None, drawn([[[0, 5000], [100, 5000]]]), log, **rasters)
    with pytest.raises(InputError, match="LINES"):
        make_profiles(None, [], log, **rasters)


def test_a_line_with_no_stations_shows_the_grid_under_its_own_name(log, tmp_path):
    gridded = plane(tmp_path / "other.tif", 0, 0.01, 0)
    profiles = make_profiles(observe(ROW, log), drawn([[[0, 900], [900, 900]]]), log, grid=gridded)
    assert log.warned("The nearest is about 900 m away")
    assert "other.tif, along 900 m" in report_text(profiles, log, tmp_path)


def test_a_grid_in_degrees_across_180(log, tmp_path):
    values = np.tile(179.05 + 0.1 * np.arange(20), (10, 1))
    Grid(values, (179, 0.1, 0, 0.5, 0, -0.1), "EPSG:4326").save(tmp_path / "g.tif")
    lines = drawn([[[179.5, 0], [-179.5, 0]]], crs="EPSG:4326")
    profiles = make_profiles(None, lines, log, grid=Dem(tmp_path / "g.tif"))
    columns = profiles.to_columns()
    assert columns["value"] == pytest.approx(179.5 + columns["distance_m"] / 111_319.491, abs=1e-4)
    assert profiles.line_vertices()[0][0] == pytest.approx([179.5, 180.5])
    assert not log.warnings


def test_rasters_that_disagree_with_the_stations_are_noticed(log, tmp_path):
    observed = observe(ROW, log, free_air_mgal=0.01 * ROW[:, 0], height=500)
    same = plane(tmp_path / "same.tif", 0, 0.01, 0)
    feet = plane(tmp_path / "feet.tif", 500 / 0.3048, 0, 0, "")
    profiles = make_profiles(observed, [], log, grid=same, dem=Dem(feet.path, height_unit="ft"))
    columns = profiles.to_columns()
    assert columns["grid_value"] == pytest.approx(columns["value"], abs=1e-5)
    assert columns["dem_height_m"] == pytest.approx(columns["height_m"], abs=1e-3)
    assert not log.warnings
    make_profiles(observed, [], log, grid=plane(tmp_path / "other.tif", -60, 0.01, 0), dem=feet)
    assert log.warned("other.tif", "60 mGal", "another field")
    assert log.warned("feet.tif", "DEM_UNIT")


@pytest.mark.parametrize("relief", [0.01, 30, 900])
def test_the_stated_exaggeration_is_that_of_the_picture(relief, log):
    observed = observe(ROW, log, free_air_mgal=1, height=100 + relief * np.sin(ROW[:, 0] / 200))
    profiles = make_profiles(observed, [], log)
    picture = ProfileFigure(profiles.lines[0], profiles)
    figures = []
    Section().figure(
        "", lambda figure: (picture.draw(figure), figures.append(figure)), picture.size
    )
    terrain = figures[0].axes[1]
    start, end = terrain.transData.transform([(0, 0), (1, 1)])
    across, up = end - start
    texts = [text.get_text() for text in figures[0].texts]
    assert texts == [f"Vertical exaggeration {up / across:.3g}×", "W 270°", "E 090°"]
    lowest, highest = terrain.get_ylim()
    assert lowest < observed.stations.height.min() < observed.stations.height.max() < highest
    assert [text.get_text() for text in figures[0].axes[0].texts] == list(observed.stations.name)


def test_names_stay_text(log, tmp_path):
    names = ["$\\bad{$", "<script>", "Пункт наблюдения северный", "4"]
    places = on_earth(ROW[:4])
    stations = Stations(places.x, places.y, name=names)
    observed = observe(stations, log, {"field": "$\\x{$ <i>"}, **{"$\\x{$ <i>": 1, "height": 3})
    lines = drawn([ROW[[0, 3]]], [ROW[[3, 0]]], names=["<b>$\\x{$", "2"])
    text = report_text(make_profiles(observed, lines, log), log, tmp_path)
    assert text.count("<img") == 3  # each line, and their plan
    assert not re.search("<script>|<i>|<b>", text)
    assert all(name in unescape(text) for name in names)


def test_a_report_leads_with_the_profile_only_on_a_traverse():
    page = Section()
    area = on_earth(grid(np.random.default_rng(0), 5, 5))
    assert not add_traverse(page, area, np.ones(25), None, "Anomaly", "mGal")
    assert not page.html()

    stations = on_earth(np.vstack([ROW, [0, 900]]))
    status = np.where(np.arange(22) == 3, "blunder", "used")
    assert add_traverse(page, stations, np.arange(22.0), None, "Anomaly", "mGal", status)
    assert page.html().count("<img") == 1
    assert "no error bars" in page.html()
    assert "not shown: 22." in page.html()


def test_cancel_and_bad_settings(log):
    observed = observe(ROW, log)
    with pytest.raises(InputError, match="CORRIDOR_WIDTH is 0"):
        make_profiles(observed, [], log, width=0)
    with pytest.raises(InputError, match=r"INPUT.*GRID"):
        make_profiles(None, [], log)
    log.cancelled = lambda: True
    with pytest.raises(CancelledError):
        make_profiles(observed, [], log)
