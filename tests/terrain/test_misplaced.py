"""Stations and DEMs that don't fit each other are told why."""

import numpy as np
import pytest

from gravity_tc import Dem, InputError, Stations, Terrain, terrain_correction
from gravity_tc.geo.voids import has_void_of_zeros
from tests.grounds import write_raster

CELL = 0.0002  # degrees; about 20 m
WEST = -70.54
NORTH = -20.26
RANDOM = np.random.default_rng(0)
X = WEST + RANDOM.uniform(0.03, 0.05, 30)
Y = NORTH - RANDOM.uniform(0.03, 0.05, 30)


def ground(x, y):
    return 500 + 30 * np.sin(310 * x + 170 * y) + 20 * np.sin(130 * x - 420 * y)


@pytest.fixture
def correct(tmp_path, log):
    def correct_stations(x=X, y=Y, height=None, edit=np.asarray, shift=0.0, radius=200):
        steps = (np.arange(400) + 0.5) * CELL
        heights = edit(ground(*np.meshgrid(WEST + steps, NORTH - steps)))
        transform = (WEST, CELL, 0, NORTH + shift, 0, -CELL)
        dem = write_raster(tmp_path / "dem.tif", heights, transform, "EPSG:4326")
        stations = Stations(x, y, ground(X, Y) if height is None else height)
        terrain = Terrain(dem_inner=Dem(dem), radius_outer=radius, engine="numpy")
        return terrain_correction(stations, terrain, feedback=log)

    return correct_stations


def test_stations_that_fit_get_no_warning(correct, log):
    correct()
    assert not log.warnings


def packed(degrees):
    fraction, whole = np.modf(degrees)
    return whole + 0.6 * fraction


@pytest.mark.parametrize(
    ("x", "y", "cause"),
    [
        (-X, Y, "West needs a minus"),
        (X, -Y, "South needs a minus"),
        (Y, X, "swapped"),
        (packed(X), packed(Y), "minutes"),
        (X + 1, Y, "Check the CRS"),
    ],
)
def test_stations_outside_the_dem(correct, x, y, cause):
    with pytest.raises(InputError, match=f"outside every DEM.*{cause}"):
        correct(x, y)


def with_void(heights):
    heights[198:203, 198:203] = 0
    return heights


@pytest.mark.parametrize(
    ("mistake", "words"),
    [
        ({"shift": 0.0018}, ["shift of about 200 m", "datum"]),
        ({"edit": np.flipud}, ["upside down"]),
        ({"edit": with_void}, ["exactly 0", "nodata"]),
        ({"height": ground(X, Y) + 2.0 * (np.arange(30) < 6)}, ["6 stations", "2.0 m", "pole"]),
        ({"radius": 166.7}, ["not kilometres"]),
        ({"radius": 5}, ["not kilometres"]),
    ],
)
def test_a_mistake_is_named(correct, log, mistake, words):
    correct(**mistake)
    assert log.warned(*words), log.warnings


def test_a_fjord_is_no_void():
    heights = np.full((20, 20), 400.0)
    heights[10, 5:] = 0
    assert not has_void_of_zeros(heights, 30)
    heights[10, -1] = 400
    assert has_void_of_zeros(heights, 30)
