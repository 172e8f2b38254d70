"""A density estimate as a table, and what it assumes."""

import numpy as np
import pytest

import gravity_tc as gt
from gravity_tc.common.record import Record
from tests.grounds import LOCAL, write_dem
from tests.terrain.helpers import correct, square


def test_one_row_for_each_method_and_the_corrections_density_is_recorded(log):
    east, north = np.mgrid[-500:501:100, -500:501:100].reshape(2, -1)
    height = 30 * np.exp(-(east**2 + north**2) / 300**2)
    stations = gt.Stations(500_000 + east, 6_000_000 + north, height, crs="EPSG:32630")
    # The slab of 2400 kg/m³, and 1.3 % for the Earth's curvature near sea level.
    free_air = 0.04193 * 2.4 * 1.013 * height + np.random.default_rng(0).normal(0, 0.002, 121)
    record = Record(log)
    table = gt.estimate_density(stations, free_air, 0.0, feedback=record).to_columns()
    assert list(table) == ["method", "density", "density_sd"]
    assert table["method"].tolist() == ["parasnis", "nettleton", "neighbours"]
    assert table["density"] == pytest.approx([2400] * 3, abs=5)
    assert ((table["density_sd"] > 0) & (table["density_sd"] < 5)).all()
    assert record.assumptions == ["The terrain correction was made with 2670 kg/m³."]


def test_a_lake_beside_the_survey_keeps_its_own_water(tmp_path, log):
    """The anomalies are made at 2,400 kg/m³, and the estimate starts from a correction at 2,670."""
    east, north = np.meshgrid(*[np.arange(-1490, 1500, 20.0)] * 2)
    heights = 100 + 40 * np.sin(east / 170) * np.cos(north / 230)
    heights[east > 400] = -50
    dem = write_dem(tmp_path / "dem.tif", heights + 300, 20)
    water = gt.Water(lakes=[gt.Lake(square(400, -1500, 1500, 1500), 350)], crs=LOCAL)
    rows = np.s_[55:96:5, 65:95:4]
    stations = gt.Stations(
        east[rows].ravel(), -north[rows].ravel(), heights[rows].ravel() + 300, crs=LOCAL
    )
    true, given = (
        correct(stations, dem, radius_outer=900, water=water, density=density, engine="numpy")
        for density in (2400, 2670)
    )
    flat = gt.reduce(
        stations, np.zeros(len(stations)), true, gt.Reduction(density=2400), feedback=log
    )
    free_air = flat.free_air_mgal - flat.complete_bouguer_mgal
    table = gt.estimate_density(stations, free_air, given, feedback=log).to_columns()
    assert np.abs(given.tc_water_mgal).max() > 0.3
    assert table["density"] == pytest.approx([2400] * 3, abs=1)
