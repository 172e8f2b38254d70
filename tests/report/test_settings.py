"""Every setting that a report can show has a plain name, and a unit or none by declaration."""

import dataclasses
import html
import inspect
import re

import numpy as np
import pytest

import gravity_tc as gt
from gravity_tc.report import flatten, terms
from gravity_tc.report.settings import CRS, TEXT, UNITLESS, in_plain_words
from tests.conftest import Log
from tests.grounds import LOCAL, fractal, local_stations, write_dem

CLASSES = [
    (gt.Reduction(), terms.REDUCTION),
    (gt.Terrain(dem_inner="a.tif"), terms.TERRAIN),
    (gt.Adjustment(), terms.NETWORK),
    (gt.Blue(), terms.NOISE),
    (gt.Marine(), terms.MARINE),
    (gt.Energy(), terms.ENERGY),
]


def declared(settings, prefix=""):
    """The name, the annotation and the choices in the docstring, of each field at any depth."""
    for field in dataclasses.fields(settings):
        name = prefix + field.name.replace("_", " ")
        value = getattr(settings, field.name)
        if dataclasses.is_dataclass(value):
            yield from declared(value, f"{name}: ")
        else:
            choices = re.search(rf"^\s*{field.name} : {{(.*)}}", type(settings).__doc__, re.M)
            yield name, field.type, re.findall('"(.*?)"', choices[1]) if choices else []


def has_unit_or_is_unitless(term):
    return isinstance(term.unit, str) and term.unit not in ("", TEXT, CRS)


@pytest.mark.parametrize(("settings", "known"), CLASSES)
def test_each_field_has_a_name_and_each_number_a_unit(settings, known):
    fields = list(declared(settings))
    assert {name for name, *_ in fields} == set(known)
    assert len({term.label for term in known.values()}) == len(known)
    for name, annotation, choices in fields:
        term = known[name]
        if re.search(r"\b(float|int)\b", annotation):
            assert has_unit_or_is_unitless(term), name
        elif annotation == "bool":
            assert set(term.unit) == {"True", "False"}, name
        elif any(choice.islower() for choice in choices):
            assert set(term.unit) == set(choices), name


def test_each_option_of_the_matched_filter_has_a_name():
    _, _, *options, _ = inspect.signature(gt.matched_filter).parameters
    assert {option.replace("_", " ") for option in options} == set(terms.MATCHED)
    assert has_unit_or_is_unitless(terms.MATCHED["false alarm rate"])


def check_grid_settings(settings, known):
    for name, value in settings.items():
        term = known[name.replace("_", " ")]
        assert has_unit_or_is_unitless(term) or not re.match(r"-?\d", value), name
        assert term.unit == "m" or not name.endswith("_m"), name


@pytest.mark.parametrize("draped", [False, True])
@pytest.mark.parametrize("method", ["spline", "equivalent_sources"])
def test_each_setting_of_a_grid_has_its_unit(tmp_path, method, draped):
    east, north = np.mgrid[-100:101:50, -100:101:50].reshape(2, -1)
    dem = write_dem(tmp_path / "dem.tif", np.full((80, 80), 20.0), 10)
    drape = dem if draped and method != "spline" else None
    gridding = gt.Gridding(cell_size=25, method=method, drape=drape)
    made = gt.grid(local_stations(east, north, 10), np.sin(east / 90), gridding, feedback=Log())
    check_grid_settings(made.grid.settings, terms.grid_terms("mGal"))


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("polynomial_residual", {"degree": 2}),
        ("upward_continuation", {"height": 20}),
        ("band_pass", {"cut": 50, "long_cut": 150}),
    ],
)
def test_each_setting_of_a_filter_has_its_unit(name, options):
    grid = gt.Grid(fractal(32, 10, 1), (0, 10, 0, 0, 0, -10), LOCAL)
    filtered = gt.filter_grid(grid, name, **options, feedback=Log())
    check_grid_settings(filtered.settings, terms.filter_terms("mGal"))


def test_values_read_as_words():
    lake = gt.Lake({"type": "Polygon", "coordinates": [[(0, 0), (1, 0), (1, 1), (0, 0)]]}, 10)
    terrain = gt.Terrain(
        dem_inner=gt.Dem("a.tif", height_unit="ft", height_sd=2),
        dems=["b.tif", gt.Dem("c.tif")],
        water=gt.Water(lakes=[lake], sea=False),
    )
    rows = in_plain_words(flatten(terrain), terms.TERRAIN)
    assert rows["Inner DEM"] == "a.tif (heights in ft; height error 2 m)"
    assert rows["DEMs for any zone"] == "b.tif, c.tif"
    assert rows["Outer radius"] == "166,735 m"
    assert rows["Ground below sea level"] == "Dry"
    assert rows["Lakes"] == "1 given"
    assert rows["CRS of the lakes"] == "WGS 84"

    corrections = gt.Corrections(scales={"40601": 1.0002, "": 1.0})
    adjustment = gt.Adjustment(aliases={"88888": "base"}, corrections=corrections)
    rows = in_plain_words(flatten(adjustment), terms.NETWORK)
    assert rows["Names for the same station"] == "88888 = base"
    assert rows["Meters' scale factors"] == "40601 = 1.0002, any other = 1"
    assert rows["Search for blunders and tares"] == "Yes"
    assert "Specific yield" not in rows  # there is no groundwater series for it to act on


@pytest.mark.parametrize("crs", ["+proj=tmerc +lon_0=10 +datum=WGS84", "not a CRS"])
def test_a_crs_with_no_name_is_shown_as_it_was_given(crs):
    assert list(in_plain_words({"dem crs": crs}, terms.TERRAIN).values()) == [crs]


def test_a_setting_with_no_term_is_still_shown():
    assert in_plain_words({"new_thing": "7"}, terms.ENERGY) == {"New thing": "7"}


def test_a_whole_surveys_settings_are_all_in_plain_words(tmp_path):
    files = gt.write_example(tmp_path, Log())
    terrain = gt.Terrain(dem_outer=files.dem_outer, radius_outer=3000, engine="numpy")
    readings = gt.read_readings(files.dump, feedback=Log())
    stations = gt.read_stations(files.stations, feedback=Log())
    result = gt.survey_to_map(readings, stations, None, terrain, feedback=Log())
    result.save_report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8").split("<h2>Settings</h2>")[1]
    rows = [tuple(map(html.unescape, row)) for row in re.findall("<dt>(.*?)</dt><dd>(.*?)<", page)]

    steps = (terms.NETWORK, terms.TERRAIN, terms.REDUCTION, terms.grid_terms("mGal"))
    units = {term.label: term.unit for step in steps for term in step.values()}
    assert len(rows) > 35
    for label, value in rows:
        assert units[label] == UNITLESS or not re.fullmatch(r"[-\d.,e]+", value), label
        assert value not in ("True", "False", "None", "nan"), label
