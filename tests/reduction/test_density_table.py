"""A density estimate as a table, and what it assumes."""

import numpy as np
import pytest

import gravity_tc as gt
from gravity_tc.common.record import Record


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
