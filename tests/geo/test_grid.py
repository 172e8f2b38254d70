"""A grid as a DataArray, and what reading a raster assumes."""

import sys

import numpy as np
import pytest

from gravity_tc import GravityError, Grid, read_grid
from gravity_tc.common.record import Record

VALUES = np.array([[1.0, 2.0, 3.0], [4.0, np.nan, 6.0]])
UTM = "EPSG:32630"


@pytest.mark.parametrize(("cell_height", "y"), [(-20, [4990, 4970]), (20, [5010, 5030])])
def test_data_array_has_the_cells_centres(cell_height, y):
    pytest.importorskip("xarray")
    grid = Grid(VALUES, (1000, 10, 0, 5000, 0, cell_height), UTM, "mGal/m", {"filter": "east"})
    array = grid.to_xarray()
    assert array.dims == ("y", "x")
    assert array.x.values.tolist() == [1005, 1015, 1025]
    assert array.y.values.tolist() == y
    assert array.sel(x=1025, y=y[1]).item() == 6
    assert np.isnan(array.sel(x=1015, y=y[1]).item())
    assert array.attrs == {"units": "mGal/m", "crs": UTM, "filter": "east"}
    array[0, 0] = 99
    assert grid.values[0, 0] == 1


@pytest.mark.parametrize("transform", [(0, 10, 1, 0, 0, -10), (0, 10, 0, 0, 1, -10)])
def test_rotated_grid_is_no_data_array(transform):
    with pytest.raises(GravityError, match="rotated"):
        Grid(VALUES, transform, UTM).to_xarray()


def test_missing_xarray_names_the_cure(monkeypatch):
    monkeypatch.setitem(sys.modules, "xarray", None)
    with pytest.raises(GravityError, match="pip install xarray"):
        Grid(VALUES, (0, 10, 0, 0, 0, -10), UTM).to_xarray()


@pytest.mark.parametrize(("unit", "assumed"), [("", 1), ("µGal", 0)])
def test_unit_is_assumed_only_where_the_file_has_none(tmp_path, log, unit, assumed):
    Grid(VALUES, (500_000, 10, 0, 6e6, 0, -10), UTM, unit).save(tmp_path / "grid.tif")
    record = Record(log)
    assert read_grid(tmp_path / "grid.tif", feedback=record).unit == (unit or "mGal")
    assert len(record.assumptions) == assumed
