import numpy as np
import pytest
import rasterio
from scipy.ndimage import map_coordinates

from gravity_tc import Gridding, InputError, Stations, grid
from gravity_tc.geo.grid import cell_axes
from gravity_tc.maps.spline import Fit, Spline
from gravity_tc.stations.metric import in_metres
from tests.conftest import Log
from tests.grounds import fractal, local_stations


def field(x, y):
    return 5 * np.sin(x / 1500) * np.cos(y / 2100) + x / 3000


def scatter(count, seed=0):
    return np.random.default_rng(seed).uniform(-5000, 5000, (2, count))


def at(gridded, x, y):
    west, cell, _, north, _, _ = gridded.transform
    return map_coordinates(
        gridded.values, [(north - y) / cell - 0.5, (x - west) / cell - 0.5], order=1, cval=np.nan
    )


def error(gridded, within=4500):
    x, y = np.meshgrid(*cell_axes(gridded))
    return (gridded.values - field(x, y))[np.maximum(abs(x), abs(y)) < within]


@pytest.mark.parametrize(
    ("power", "kernel"), [(1, "linear"), (2, "thin_plate_spline"), (3, "cubic")]
)
def test_spline_and_its_left_out_errors_are_scipys(power, kernel):
    pytest.importorskip("scipy", "1.7")
    from scipy.interpolate import RBFInterpolator

    points, wanted = scatter(40).T / 1000, scatter(9, 1).T / 1000
    values = field(*points.T * 1000)
    fit = Fit(Spline(1.0, power, 0.2), points, values, np.ones(40))

    def scipys(kept):
        return RBFInterpolator(points[kept], values[kept], kernel=kernel, smoothing=0.2, degree=1)

    assert fit.predict(wanted)[0] == pytest.approx(scipys(slice(None))(wanted), abs=1e-6)
    assert fit.left_out(1)[0] == pytest.approx(
        values[0] - scipys(slice(1, None))(points[:1]), abs=1e-6
    )


@pytest.mark.parametrize("method", ["spline", "minimum_curvature", "kriging"])
def test_plane_is_kept_across_patches(method):
    x, y = scatter(900)
    result = grid(
        local_stations(x, y),
        3 + x / 1000 - y / 400,
        Gridding(method=method, cell_size=200),
        feedback=Log(),
    ).grid
    x, y = np.meshgrid(*cell_axes(result))
    assert np.nanmax(np.abs(result.values - (3 + x / 1000 - y / 400))) < 1e-4


@pytest.mark.parametrize("noise", [0, 0.3])
def test_smoothing_follows_the_noise(log, noise):
    x, y = scatter(1200)
    result = grid(
        local_stations(x, y),
        field(x, y) + np.random.default_rng(1).normal(0, noise, 1200),
        feedback=log,
    )
    assert error(result.grid).std() < 0.002 + noise / 3
    assert result.cv_rms == pytest.approx(noise, rel=0.15, abs=0.02)


def test_survey_lines_are_joined_without_swings(log):
    x, y = (
        axis.ravel()
        for axis in np.meshgrid(np.arange(-5000, 5001, 10.0), np.arange(-5000, 5001, 1000.0))
    )
    result = grid(
        local_stations(x, y),
        field(x, y) + np.random.default_rng(1).normal(0, 0.05, len(x)),
        feedback=log,
    ).grid
    assert np.abs(error(result)).max() < 0.3


@pytest.mark.parametrize("wobble", [0, 3])
def test_single_profile_stays_within_its_values(log, wobble):
    generator = np.random.default_rng(2)
    x = np.linspace(-2000, 2000, 40)
    y, values = x + generator.normal(0, wobble, 40), np.sin(x / 700) + generator.normal(0, 0.02, 40)
    result = grid(local_stations(x, y), values, feedback=log).grid
    assert np.abs(at(result, x, y) - values).max() < 0.08
    assert np.nanmax(np.abs(result.values)) < 1.1
    assert np.isnan(result.values).mean() > 0.7
    assert log.warned("one line")


def test_repeats_are_averaged_by_their_weights(log):
    x, y = np.hstack([scatter(60), [[0, 0, 0], [0, 0, 0]]])
    values, weights = np.append(np.ones(60), [0, 4, 99]), np.append(np.ones(60), [3, 1, 0])
    result = grid(
        local_stations(x, y),
        values,
        Gridding(smoothing=0, cell_size=50),
        weights=weights,
        feedback=log,
    )
    assert np.nanmax(np.abs(result.grid.values - 1)) < 1e-5
    assert log.warned("Left out", "(63)")


def test_blunder_is_named(log):
    x, y = scatter(400)
    values = (
        field(x, y) + np.random.default_rng(1).normal(0, 0.05, 400) + 3 * (np.arange(400) == 16)
    )
    assert np.nanargmax(grid(local_stations(x, y), values, feedback=log).cv_error) == 16
    assert log.warned("1 station (17)")


def test_kriging_errors_are_honest(log):
    truth, generator = fractal(256, 10, 4, hurst=0.7), np.random.default_rng(5)
    row, column = generator.integers(0, 256, (2, 900))
    stations = local_stations(40.0 * column + 20, -40.0 * row - 20)
    result = grid(
        stations,
        truth[row, column] + generator.normal(0, 0.3, 900),
        Gridding(method="kriging", cell_size=40),
        feedback=log,
    )
    y, x = np.mgrid[:256, :256] * 40.0 + 20
    ratio = np.abs(at(result.grid, x, -y) - truth) / at(result.sd, x, -y)
    assert 0.91 < np.mean(ratio[np.isfinite(ratio)] < 2) < 0.985


@pytest.mark.parametrize(
    ("crs", "x", "y", "expected"),
    [
        ("EPSG:4326", 28.3, -25.6, 32735),
        ("EPSG:4326", 180.004, 52, 32601),
        ("EPSG:3857", 1.1e6, 7e6, 32632),
        ("EPSG:2227", 6.5e6, 2e6, 32610),
        ("EPSG:27700", 4e5, 3e5, 27700),
    ],
)
def test_grid_is_in_true_metres(tmp_path, backend, log, crs, x, y, expected):
    east, north = scatter(30) * (1e-6 if crs == "EPSG:4326" else 0.1)
    x = (x + east + 180) % 360 - 180 if crs == "EPSG:4326" else x + east
    grid(Stations(x, y + north, crs=crs), np.arange(30.0), feedback=log).grid.save(
        tmp_path / "g.tif"
    )
    with rasterio.open(tmp_path / "g.tif") as saved:
        assert saved.crs.to_epsg() == expected
        assert saved.width * saved.res[0] < 3000
        assert (saved.units, saved.tags()["GRAVITY_TC_METHOD"]) == (("mGal",), "spline")


@pytest.mark.parametrize(
    ("x", "settings", "message"),
    [
        ([0, 9000, 5], {"cell_size": 0.5}, "try 5"),
        ([0, 1, np.nan], {}, "three stations"),
        ([7, 7, 7], {}, "three different places"),
    ],
)
def test_impossible_grids_are_refused(x, settings, message):
    with pytest.raises(InputError, match=message):
        grid(local_stations(x, x), [1, 2, 3], Gridding(**settings))


def test_clear_lake_stations_that_were_left_out(reference, log):
    usgs = np.genfromtxt(reference / "data/stations/clear-lake.csv", delimiter=",", names=True)
    out = np.arange(len(usgs)) % 5 == 0
    stations = Stations(usgs["longitude"], usgs["latitude"])
    result = grid(
        stations,
        np.where(out, np.nan, usgs["usgs_complete_bouguer"]),
        Gridding(cell_size=250),
        feedback=log,
    ).grid
    places = in_metres(stations, result.crs)
    misfit = (at(result, places.x, places.y) - usgs["usgs_complete_bouguer"])[out]
    assert np.isfinite(misfit).mean() >= 0.95
    assert np.sqrt(np.nanmean(misfit**2)) <= 1.05
