"""What a gridding hands back besides the grid."""

import numpy as np
import pytest

from gravity_tc import Gridding, Stations, grid
from gravity_tc.common.record import Record

EAST, NORTH = np.mgrid[0:600:100, 0:600:100].reshape(2, -1)
STATIONS = Stations(500_000 + EAST, 6_000_000 + NORTH, crs="EPSG:32630")


def test_columns_have_a_row_for_every_station(log):
    values = EAST / 100
    values[14] += 5  # the others lie on a plane, which predicts this one exactly
    values[3] = np.nan
    table = grid(STATIONS, values, feedback=log).to_columns()
    assert list(table) == ["station", "x", "y", "cv_error"]
    assert {column.shape for column in table.values()} == {(36,)}
    assert (table["station"][15], table["x"][15], table["y"][15]) == ("16", 500_200, 6_000_300)
    assert table["cv_error"][14] == pytest.approx(5)
    assert np.isnan(table["cv_error"][3])


def test_only_settings_that_were_not_given_are_assumed(log):
    record = Record(log)
    grid(STATIONS, EAST / 100, Gridding(cell_size=50, smoothing=0), feedback=record)
    (assumed,) = record.assumptions
    assert "blanking distance" in assumed
    assert "cell size" not in assumed
    assert "smoothing" not in assumed
