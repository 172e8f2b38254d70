"""A correction carries what it was made with, so the next step can use another density."""

from dataclasses import replace

import numpy as np
import pytest

from gravity_tc import Lake, Stations, Terrain, TerrainCorrection, Water, hammer_correction
from gravity_tc.terrain.result import correction_from_hammer, partial_correction, rescaled
from tests import oracles
from tests.grounds import cell_centres, local_stations, write_dem
from tests.terrain.helpers import correct, square


@pytest.fixture
def coast(tmp_path):
    """A sea 80 m deep in the west, and a plateau at 100 m with a lake 60 m deep in the east."""
    east, _ = cell_centres(240, 200)
    dem = write_dem(tmp_path / "coast.tif", np.where(east < -1000, -80.0, 100.0), 200)
    lake = Lake(square(1000, -3000, 5000, 3000), level=100, depth=60)
    water = Water(lakes=[lake], crs=local_stations(0, 0).crs)
    return {"dem_outer": dem, "radius_outer": 20_000, "water": water}


def sea_land_and_lake():
    return local_stations([-2000, 0, 2000], [0, 0, 0], [0, 100, 100])


@pytest.mark.parametrize("surface", ["flat", "sloping"])
@pytest.mark.parametrize("made_for", [2670, 1030], ids=["rock", "as dense as the sea"])
def test_a_rescaled_correction_equals_a_fresh_run(coast, surface, made_for):
    settings = {**coast, "surface": surface, "tolerance": 0}
    first = correct(sea_land_and_lake(), **settings, density=made_for)
    fresh = correct(sea_land_and_lake(), **settings, density=2200)
    scaled = rescaled(first, 2200, water_density=1234)  # the correction's own densities count
    assert scaled.tc_mgal == pytest.approx(fresh.tc_mgal, abs=1e-6)
    assert scaled.tc_water_mgal == pytest.approx(fresh.tc_water_mgal, abs=1e-6)
    np.testing.assert_array_equal(first.water_density, [1030, np.nan, 1000])


def test_a_station_on_the_floor_has_the_density_of_the_water_over_it(coast):
    stations = local_stations([-2000, 2000], [0, 0], [-80, 40])
    result = correct(stations, **coast, station_type="sea_floor")
    assert result.water_density.tolist() == [1030, 1000]


def test_a_correction_without_the_rate_scales_rock_and_water_apart():
    old = partial_correction(
        tc_mgal=np.array([3.0]), tc_water_mgal=np.array([1.0]), tc_density=np.array([2000.0])
    )
    assert rescaled(old, 3000, 1000).tc_mgal == pytest.approx([3 + 2])


def test_fields_that_are_left_out_are_nan():
    columns = TerrainCorrection(*np.ones((15, 2))).to_columns()
    for name in ("tc_geoid_m", "tc_per_density", "water_density"):
        np.testing.assert_array_equal(columns[name], [np.nan, np.nan])


def test_the_geoid_is_kept(coast):
    stations = Stations([10, 10], [45, 45], [100, 100], geoid_m=[47.5, 0])
    assert correct(stations, **coast).tc_geoid_m.tolist() == [47.5, 0]
    columns = hammer_correction(stations, Terrain(**coast)).to_columns()
    assert correction_from_hammer(columns).tc_geoid_m.tolist() == [47.5, 0]


def test_a_rescaled_hammer_correction_equals_a_fresh_run(coast, tmp_path):
    def run(density, estimate_mgal):
        path = tmp_path / "field.csv"
        path.write_text(f"station,zone,dh,tc_mgal\n2,B,3,\n2,C,,{estimate_mgal}\n")
        terrain = replace(Terrain(**coast), density=density)
        return hammer_correction(sea_land_and_lake(), terrain, estimates=path)

    columns = run(2500, 0.05).to_columns()
    assert {values.shape for values in columns.values()} == {(3,)}
    assert list(columns)[:3] == ["tc_hammer_mgal", "tc_b_mgal", "tc_c_mgal"]
    correction = correction_from_hammer(columns)
    assert correction.tc_ground_m.tolist() == correction.tc_sensor_m.tolist() == [0, 100, 100]
    assert rescaled(correction, 2000, 1030).tc_mgal == pytest.approx(run(2000, 0.04).tc_hammer_mgal)
    assert np.isnan(correction_from_hammer({"tc_hammer_mgal": np.ones(1)}).tc_density).all()


def test_hammer_on_a_lake_lacks_the_contrast_of_rock_with_fresh_water(tmp_path):
    dem = write_dem(tmp_path / "bed.tif", np.full((240, 240), 20.0), 200)
    station = local_stations(0, 0, 100)
    water = Water(lakes=[Lake(square(-30e3, -30e3, 30e3, 30e3), level=100)], crs=station.crs)
    result = hammer_correction(station, Terrain(dem_outer=dem, water=water))
    expected = oracles.ring(2, 21_944, 80) * (2670 - 1000) / 2670
    assert result.tc_hammer_mgal[0] == pytest.approx(expected, abs=1e-4)
