"""The error that every terrain correction is given."""

import numpy as np
import pytest

import gravity_tc as gt
from tests.conftest import Log
from tests.grounds import cell_centres, fractal, local_stations, write_dem
from tests.terrain import error_trials
from tests.terrain.helpers import correct


@pytest.mark.parametrize("name", ["Tirol", "Carrizo"])
def test_averaged_lidar_is_within_two_standard_deviations(reference, tmp_path, name):
    outcomes = error_trials.averaged(error_trials.lidar(reference, name), tmp_path, engine="numba")
    for outcome in outcomes.values():
        assert 0.88 <= outcome.within_two <= 0.99


def test_the_rough_case(reference):
    folder = reference / "cases/terrain"
    stations = gt.read_stations(folder / "rough.csv", feedback=Log()).stations
    coarse, fine = (
        correct(stations, folder / f"rough-{cell}m.tif", radius_outer=1400) for cell in (90, 10)
    )
    assert 0.88 <= np.mean(np.abs(coarse.tc_mgal - fine.tc_mgal) < 2 * coarse.tc_sd_mgal) <= 0.99
    assert np.median(fine.tc_sd_mgal) < 0.25 * np.median(coarse.tc_sd_mgal)


def test_simulated_hills_with_and_without_heights(tmp_path):
    ground = error_trials.simulated("hills", 20, size=900)
    for surveyed in (True, False):
        outcomes = error_trials.averaged(ground, tmp_path, (10, 30), surveyed=surveyed)
        for outcome in outcomes.values():
            assert 0.88 <= outcome.within_two <= 0.99


def test_an_even_slope_has_only_the_tolerance(tmp_path):
    x, _ = cell_centres(100, 30)
    dem = write_dem(tmp_path / "plane.tif", 900 + 0.4 * x, 30)
    east = np.array([0.0, 101, -77])
    result = correct(local_stations(east, east, 900 + 0.4 * east), dem, radius_outer=1000)
    assert (result.tc_sd_mgal < 0.001).all()


def test_a_coarse_dem_that_takes_over_early_shows_in_the_error(tmp_path):
    heights = 1500 + fractal(600, 150, 1)
    fine = write_dem(tmp_path / "fine.tif", heights, 10)
    coarse = write_dem(tmp_path / "coarse.tif", heights.reshape(20, 30, 20, 30).mean((1, 3)), 300)
    stations = local_stations(*np.random.default_rng(0).uniform(-900, 900, (2, 40)))
    alone = correct(stations, fine, radius_outer=1900)
    both = correct(
        stations, coarse, dem_inner=fine, dem_middle=coarse, radius_inner=300, radius_outer=1900
    )
    error = np.sqrt(np.mean((both.tc_mgal - alone.tc_mgal) ** 2))
    added = np.sqrt(np.mean(both.tc_sd_mgal**2 - alone.tc_sd_mgal**2))
    assert 0.4 < added / error < 2.5


def test_it_fades_with_height_and_reaches_the_anomaly(tmp_path):
    dem = write_dem(tmp_path / "hills.tif", 900 + fractal(100, 80, 1), 90)
    stations = local_stations([0, 400], [0, -300])
    ground = correct(stations, dem, radius_outer=3000)
    flight = local_stations([0, 400], [0, -300], [3000, 3000])
    air = correct(flight, dem, radius_outer=3000, station_type="airborne")
    assert (air.tc_sd_mgal < 0.2 * ground.tc_sd_mgal).all()
    anomalies = gt.reduce(stations, [980_400] * 2, ground, gravity_sd=0.03, feedback=Log())
    assert anomalies.anomaly_sd_mgal == pytest.approx(np.hypot(0.03, ground.tc_sd_mgal))
