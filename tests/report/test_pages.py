"""Every report has its result, what to check, then what was assumed. The data are simulated."""

import re

import numpy as np
import pytest

import gravity_tc as gt
from gravity_tc.common.record import Record, assume
from gravity_tc.report import (
    dems,
    density,
    energy,
    filters,
    marine,
    matches,
    noise,
    survey,
    terrain,
)
from gravity_tc.report.page import Page
from gravity_tc.terrain import run_terrain
from tests.conftest import Log
from tests.grounds import fractal, local_stations, write_dem
from tests.marine.simulate import simulate_cruise
from tests.noise.simulate import samples_of
from tests.survey.simulate import simulate_network

OPENING = "(before the first heading)"
INPUTS = {"stations": "stations.csv"}
SETTINGS = {"degree": "1"}
EAST, NORTH = np.mgrid[-500:501:100, -500:501:100].reshape(2, -1)
HEIGHT = 30 * np.exp(-(EAST**2 + NORTH**2) / 300**2)
HILL = gt.Stations(500_000 + EAST, 6_000_000 + NORTH, HEIGHT, crs="EPSG:32630")


def white(*shape):
    return np.random.default_rng(0).normal(0, 0.002, shape)


def density_page(path, record):
    estimate = gt.estimate_density(HILL, 0.1 * HEIGHT + white(len(HILL)), 0.0, feedback=record)
    density.write_density_report(path, estimate, INPUTS, SETTINGS, record)


def energy_page(path, record, shape=(200,)):
    enhanced = gt.energy_filter(white(*shape), 10, gt.Energy(depth=20), feedback=record)
    energy.write_energy_report(path, white(*shape), enhanced, 10, SETTINGS, record)


def energy_page_of_a_grid(path, record):
    energy_page(path, record, (40, 50))


def energy_page_of_a_map(path, record):
    grid = gt.Grid(white(40, 50), (10, 0.001, 0, 60, 0, -0.001), "EPSG:4326")
    enhanced = gt.energy_filter(grid.values, (111, 56), gt.Energy(depth=150), feedback=record)
    energy.write_energy_report(path, grid, enhanced, 56, SETTINGS, record)


def matches_page(path, record):
    series = gt.EvenSeries(white(2000), 1.0)
    found = gt.matched_filter(series, gt.EvenSeries(np.hanning(41), 1.0), feedback=record)
    matches.write_matches_report(path, series, found, SETTINGS, record)


def cruise_page(path, record):
    cruise = gt.marine_reduce(simulate_cruise(legs=[(3000, 0)]).track, feedback=record)
    marine.write_cruise_report(path, cruise, INPUTS, SETTINGS, record)


def noise_page(path, record):
    noises = gt.analyse_noise(samples_of(white(12, 360)), feedback=record)
    noise.write_noise_report(path, noises, INPUTS, SETTINGS, record)


def network_page(path, record):
    readings = simulate_network(0, stations=20, days=2).readings()
    network = gt.adjust_network(readings, {"0": 980_000}, feedback=record)
    survey.write_network_report(path, network, INPUTS, SETTINGS, record)


def grid_page(path, record):
    gridded = gt.grid(HILL, HEIGHT, gt.Gridding(cell_size=50, method="kriging"), feedback=record)
    survey.write_grid_report(path, gridded, "Height", INPUTS, record)


def filter_page(path, record):
    grid = gt.Grid(fractal(40, 10, 1), (500_000, 10, 0, 6_000_000, 0, -10), "EPSG:32630")
    filtered = gt.filter_grid(grid, "upward_residual", height=50, feedback=record)
    filters.write_filter_report(path, grid, filtered, INPUTS, record)


def inspection_page(path, record):
    dem = write_dem(path.with_name("dem.tif"), 100 + fractal(40, 10, 1), 10)
    settings = gt.Terrain(dem_inner=dem, radius_outer=150)
    inspection = gt.inspect_terrain(local_stations(0, 0), settings, feedback=record)
    terrain.write_inspection_report(path, "7", inspection, settings, record)


def terrain_page(path, record):
    heights = np.minimum(fractal(40, 10, 1), 0) + np.maximum(fractal(40, 10, 2), 0)
    settings = gt.Terrain(dem_inner=write_dem(path.with_name("$a^$.tif"), heights, 10))
    stations = local_stations([0, np.nan], [0, 0])
    run = run_terrain(stations, settings, feedback=record)
    terrain.write_terrain_report(path, stations, run, settings, "ground", record)


def survey_page(path, record):
    example = gt.write_example(path.parent)
    readings = gt.read_readings(example.dump, feedback=record)
    stations = gt.read_stations(example.stations, feedback=record)
    ties = {example.base_station: example.base_gravity}
    gt.survey_to_map(readings, stations, ties, feedback=record).save_report(path)


PAGES = [
    density_page,
    energy_page,
    energy_page_of_a_grid,
    energy_page_of_a_map,
    matches_page,
    cruise_page,
    noise_page,
    network_page,
    grid_page,
    filter_page,
    inspection_page,
    terrain_page,
    survey_page,
]


def sections(path):
    """The HTML under each heading, in the page's order."""
    parts = [OPENING, *re.split("</?h2>", path.read_text(encoding="utf-8").split("</h1>")[1])]
    return dict(zip(parts[::2], parts[1::2]))


@pytest.mark.parametrize("write", PAGES)
def test_page_has_its_picture_then_what_to_check_then_what_was_assumed(tmp_path, write):
    record = Record(Log())
    record.warn("The clock is <1 h> off.")
    assume(record, "Heights are in feet.")
    record.info("Twelve files were read.")
    write(tmp_path / "report.html", record)

    found = sections(tmp_path / "report.html")
    assert list(found)[:3] == [OPENING, "What to check", "What was assumed"]
    status, _ = found[OPENING].split("<img", 1)
    assert f"<strong>{len(record.warnings)} warning" in status
    warnings = found["What to check"].split("</ul>")[0]
    assert "<li>The clock is &lt;1 h&gt; off.</li>" in warnings
    assert warnings.count("<li>") == len(record.warnings)
    assert "<li>Heights are in feet.</li>" in found["What was assumed"]
    assert found["What was assumed"].count("<li>") == len(record.assumptions)
    assert "Twelve files" in found["Log"]
    assert "in feet" not in found["Log"]


def test_the_map_lists_each_of_the_runs_dems_once_and_does_without_lost_files(tmp_path):
    dem = write_dem(tmp_path / "dem.tif", 100 + fractal(40, 10, 1), 10)
    station = local_stations(0, 0)
    settings = gt.Terrain(
        dem_inner=dem, dem_middle=dem, dems=tmp_path, radius_inner=50, radius_outer=150
    )
    arguments = station, settings, run_terrain(station, settings).ranking, Log()
    write_dem(tmp_path / "later.tif", 100 + fractal(40, 10, 1), 5)
    page = Page("DEMs", Record())
    dems.add_dem_map(page, *arguments)
    dem.unlink()
    dems.add_dem_map(page, *arguments)
    page.save(tmp_path / "report.html")
    html = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert re.findall("<td.*?>(.*?)</td>", html) == ["1. dem.tif", "1", "10 m", "0 m to 150 m"]
    assert "There is no map" in html


def test_a_blunder_is_listed_apart_and_its_name_stays_text(tmp_path):
    names = [f"<b>$x^{{$ {number}" for number in range(len(HILL))]
    stations = gt.Stations(HILL.x, HILL.y, name=names, crs=HILL.crs)
    values = EAST / 500 + white(len(HILL))
    values[40] += 900
    record = Record(Log())
    gridded = gt.grid(stations, values, gt.Gridding(cell_size=50), feedback=record)
    survey.write_grid_report(tmp_path / "report.html", gridded, "g", INPUTS, record)

    found = sections(tmp_path / "report.html")
    html = found["What to check"]
    blunders, *others = re.findall("<table>.*?</table>", html, re.DOTALL)
    assert re.findall("<td>(.*?)</td>", blunders) == ["&lt;b&gt;$x^{$ 40"]
    assert not others  # the rest fit within their errors
    assert "<b>" not in html
    errors = re.findall(r"([\d.]+) mGal RMS", found["The map&#x27;s errors"])
    assert [float(error) < 0.01 for error in errors] == [True, True]


def test_the_order_holds_whatever_the_order_of_the_calls(tmp_path):
    record = Record(Log())
    page = Page("Title", record)
    page.settings({"Radius": "sixth"})
    page.inputs({"stations": "fifth"})
    page.details.text("fourth")
    assume(record, "third")
    page.checks.text("second")
    page.text("opening")
    record.warn("first")
    page.save(tmp_path / "report.html")
    body = (tmp_path / "report.html").read_text(encoding="utf-8").split("<body>")[1]
    order = ["1 warning.", "opening", "first", "second", "third", "fourth", "fifth", "sixth"]
    assert sorted(order, key=body.index) == order


def test_an_empty_record_is_stated(tmp_path):
    Page("Quiet", Record()).save(tmp_path / "report.html")
    found = sections(tmp_path / "report.html")
    assert "no warnings" in found[OPENING]
    assert "no warnings" in found["What to check"]
    assert "Nothing" in found["What was assumed"]


def test_table_rounds_each_column_and_leaves_nan_blank(tmp_path):
    page = Page("Table", Record())
    page.table({"name": ["<a>"], "a": [1.26], "b": [-0.0001], "c": [np.nan], "d": [7]}, {"a": 1})
    page.save(tmp_path / "report.html")
    html = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert re.findall("<td.*?>(.*?)</td>", html) == ["&lt;a&gt;", "1.3", "0.000", "", "7"]
