"""A map's colour scale and its title."""

from dataclasses import replace

import numpy as np
import pytest

from gravity_tc import Grid, filter_grid, read_grid
from gravity_tc.maps import (
    ABOUT_ZERO,
    EQUALISED,
    FILTERS,
    LINEAR,
    LOGARITHMIC,
    colour_scale,
    grid_title,
    scale_kind,
)

KINDS = (EQUALISED, ABOUT_ZERO, LINEAR, LOGARITHMIC)
RANDOM = np.random.default_rng(0)
SKEWED = RANDOM.lognormal(0, 1, 20_000) - 40
MADE = {"field": "complete_bouguer_mgal", "density": "2670", "data": "съёмка.csv", "power": "3"}


def grid_with(**settings):
    values = np.add.outer(np.sin(np.arange(40) / 5), np.cos(np.arange(40) / 7))
    return Grid(values, (500_000, 100, 0, 6_000_000, 0, -100), "EPSG:32630", settings=settings)


def lightness(colour):
    """sRGB's relative luminance, which those with any colour blindness see much alike."""
    linear = ((np.array(list(bytes.fromhex(colour[1:]))) / 255 + 0.055) / 1.055) ** 2.4
    return linear @ [0.2126, 0.7152, 0.0722]


def test_equalised_colours_share_the_area():
    def shares(kind):
        return np.histogram(SKEWED, colour_scale(SKEWED, kind).values)[0] / len(SKEWED)

    assert shares(LINEAR).max() > 0.8
    assert shares(EQUALISED).max() < 0.25
    assert shares(EQUALISED).sum() > 0.995


def test_a_small_body_keeps_colours_of_its_own_on_a_noisy_background():
    values = np.r_[RANDOM.normal(0, 0.002, 9800), np.linspace(-0.1, -0.01, 200)]
    assert sum(value < -0.01 for value in colour_scale(values).values) >= 2


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    "values",
    [
        SKEWED,
        SKEWED + 979_000,
        SKEWED * 1e-7,
        np.r_[np.zeros(5000), 3.0],
        np.r_[np.zeros(500), np.ones(500)],
        np.full(9, 978_600.0),
        5 + 1e-15 * RANDOM.normal(size=99),
        np.zeros(4),
        np.array([np.nan, np.inf]),
    ],
)
def test_stops_rise_and_their_labels_are_exact(values, kind):
    scale = colour_scale(values, kind)
    assert 2 <= len(scale.values) == len(set(scale.colours)) <= 11
    assert (np.diff(scale.values) > 0).all()
    assert [float(label.replace("−", "-")) for label in scale.labels()] == scale.values
    assert all(len(label.lstrip("−0.").replace(".", "")) <= 9 for label in scale.labels())


def test_stops_are_round():
    assert colour_scale(np.linspace(-79.3, -0.4, 999)).values == list(range(-80, 1, 10))
    assert colour_scale(np.linspace(0.13, 0.77, 999), LINEAR).labels()[:3] == ["0.1", "0.2", "0.3"]


def test_zero_is_the_palest_colour_however_lopsided_the_values():
    scale = colour_scale(SKEWED + 39.5, ABOUT_ZERO)
    assert scale.values == [-value for value in reversed(scale.values)]
    assert scale.colour_at(0) == max(scale.colours, key=lightness)


def test_a_tilt_angles_colours_end_at_a_right_angle():
    assert colour_scale(np.linspace(-89.9, 85, 999), ABOUT_ZERO).values[-1] == 90


def test_higher_is_always_lighter():
    assert (np.diff([lightness(colour) for colour in colour_scale(SKEWED).colours]) > 0).all()


@pytest.mark.parametrize(
    ("settings", "title"),
    [
        (MADE, "Complete Bouguer anomaly, 2670 kg/m³"),
        ({"field": "simple_bou", "density": "2200"}, "Simple Bouguer anomaly, 2200 kg/m³"),
        ({"field": "free_air_mgal", "density": "2670"}, "Free-air anomaly"),
        ({"field": "gObs"}, "gObs"),
        ({"field": "scale"}, "scale"),
        ({"field": "tc_mgal", "statistic": "error"}, "Error of terrain correction"),
        ({}, "Grid"),
    ],
)
def test_a_title_says_what_was_gridded(settings, title):
    assert grid_title(grid_with(**settings)) == title


def test_each_filter_has_a_title_of_its_own():
    def title(name):
        cuts = {"cut": 500, "long_cut": 2000 if name == "band_pass" else None}
        options = cuts if name.endswith("pass") else {"height": 250 * name.startswith("up")}
        return grid_title(filter_grid(grid_with(**MADE), name, **options))

    titles = set(map(title, FILTERS))
    assert len(titles) == len(FILTERS)
    assert "Band-pass (500 m to 2 km) of complete Bouguer anomaly, 2670 kg/m³" in titles
    assert grid_title(filter_grid(grid_with(), "tilt_angle"), "mine") == "Tilt angle of mine"


@pytest.mark.parametrize("extension", ["tif", "nc", "asc"])
def test_filters_carry_on_where_a_grid_came_from(tmp_path, extension):
    path = tmp_path / f"a.{extension}"
    grid_with(**MADE, height_m="900").save(path)
    assert read_grid(path).settings == MADE | {"height_m": "900"}
    filter_grid(read_grid(path), "polynomial_residual", degree=2).save(path)
    smooth = filter_grid(read_grid(path), "low_pass", cut=400)
    assert grid_title(smooth) == (
        "Low-pass (400 m) of residual (degree 2) of complete Bouguer anomaly, 2670 kg/m³"
    )
    assert smooth.settings["data"] == MADE["data"]
    assert not {"power", "height_m", "degree"} & set(smooth.settings)
    assert scale_kind(smooth) == ABOUT_ZERO
    assert scale_kind(filter_grid(smooth, "total_gradient")) == EQUALISED
    assert scale_kind(replace(smooth, settings=MADE)) == EQUALISED
