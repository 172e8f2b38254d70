import numpy as np
import pytest

from gravity_tc import Lake, Stations, Water
from gravity_tc.common.compat import zip_equal
from tests import oracles
from tests.grounds import LOCAL, cell_centres, fractal, local_stations, write_dem
from tests.oracles import ROCK, SEA, cap
from tests.terrain.helpers import correct, square

R = 166_735.0
both_surfaces = pytest.mark.parametrize("surface", ["sloping", "flat"])
both_engines = pytest.mark.parametrize("engine", ["numpy", "numba"])


def level_dem(tmp_path, height, cell=1000.0):
    return write_dem(tmp_path / "level.tif", np.full((360, 360), float(height)), cell)


@both_engines
def test_thesis_ring_sector(tmp_path, engine):
    x, y = cell_centres(1040, 0.1)
    sector = (np.arctan2(y, x) % (2 * np.pi) < np.pi / 3) * 10.0
    dem = write_dem(tmp_path / "sector.tif", sector, 0.1)
    result = correct(
        local_stations(0, 0, 0),
        dem,
        radius_min=15,
        radius_outer=50,
        surface="flat",
        tolerance=0.01,
        engine=engine,
    )
    assert 1000 * result.tc_mgal[0] * 6.67 / 6.6743 == pytest.approx(38.00, abs=0.02)


@both_engines
@pytest.mark.parametrize("place", [(0, 0), (5, 5), (5, 0), (3.3, -1.2)], ids=str)
def test_near_cells_sum_to_nagy_prisms_from_corner_edge_and_inside(tmp_path, engine, place):
    heights = np.pad(np.random.default_rng(1).uniform(0, 12, (5, 5)), 10, constant_values=6.0)
    x, y = cell_centres(25, 10)
    x, y = x.ravel() - place[0], y.ravel() - place[1]
    prisms = zip_equal(x - 5, x + 5, y - 5, y + 5, heights.ravel() - 6)
    expected = oracles.G * ROCK * sum(oracles.nagy(*prism, 0) for prism in prisms)
    dem = write_dem(tmp_path / "blocks.tif", heights, 10)
    result = correct(
        local_stations(*place, 6), dem, radius_outer=100, surface="flat", tolerance=0, engine=engine
    )
    assert result.tc_mgal[0] == pytest.approx(expected, abs=5e-6)


@both_engines
def test_30_degree_plane_wherever_the_station_stands_in_its_cell(tmp_path, engine):
    def plane(x, y):
        return 500 + np.tan(np.radians(30)) * (x * np.cos(0.4) + y * np.sin(0.4))

    dem = write_dem(tmp_path / "plane.tif", plane(*cell_centres(421, 1)), 1)
    x, y = (axis.ravel() for axis in np.meshgrid(*[np.linspace(-0.5, 0.5, 7)] * 2))
    result = correct(
        local_stations(x, y, plane(x, y)), dem, radius_outer=200, tolerance=0.1, engine=engine
    )
    assert np.abs(result.tc_mgal - oracles.inclined_plane(200, 30)).max() < 0.0005


@pytest.mark.parametrize(("degrees", "limit"), [(10, 0.0011), (30, 0.007)])
@pytest.mark.parametrize("sign", [1, -1], ids=["pit", "peak"])
def test_cone(tmp_path, degrees, limit, sign):
    heights = 200 + sign * np.tan(np.radians(degrees)) * np.hypot(*cell_centres(421, 1))
    dem = write_dem(tmp_path / "cone.tif", heights, 1)
    result = correct(local_stations(0, 0, 200), dem, radius_outer=200, tolerance=0.1)
    assert result.tc_mgal[0] == pytest.approx(oracles.cone(200, degrees), abs=limit)


@both_surfaces
@pytest.mark.parametrize("sensor", [0, 1.5, 30])
def test_level_shell_needs_no_correction(tmp_path, surface, sensor):
    result = correct(
        local_stations(123, 456, 2000),
        level_dem(tmp_path, 2000),
        surface=surface,
        sensor_height=sensor,
    )
    assert result.tc_mgal[0] == pytest.approx(0, abs=1e-8)
    assert result.coverage[0] == 1


@both_engines
def test_station_above_a_shell_gets_the_cap_between(tmp_path, engine):
    result = correct(
        local_stations(123, 456, 3000), level_dem(tmp_path, 500), surface="flat", engine=engine
    )
    assert result.tc_mgal[0] == pytest.approx(cap(500, 3000, 3000, R, ROCK), abs=0.001)
    assert result.tc_inner_mgal[0] == pytest.approx(cap(500, 3000, 3000, 1000, ROCK), abs=0.001)


KINDS = {
    "ship": ("water_surface", 0, 0),
    "mast": ("water_surface", 0, 12),
    "ship, undeclared": ("ground", 0, 0),
    "aircraft": ("airborne", 1500, 0),
    "floor": ("sea_floor", None, 0),
    "tripod on the floor": ("sea_floor", None, 2),
}


def layer_of_water(kind, level, depth, density, radius):
    """The station's height, and the correction of a level layer of water."""
    _, above, sensor = KINDS[kind]
    height = level - depth if above is None else level + above
    contrast = -density if above is None else ROCK - density
    return height, cap(level - depth, level, height + sensor, radius, contrast)


@both_surfaces
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("depth", "cell"), [(40, 1000), (4000, 1000), (4000, 18_000)])
def test_uniform_ocean(tmp_path, surface, kind, depth, cell):
    height, expected = layer_of_water(kind, 0, depth, SEA, R)
    result = correct(
        local_stations(123, 456, height), level_dem(tmp_path, -depth, cell), surface=surface,
        station_type=KINDS[kind][0], sensor_height=KINDS[kind][2],
    )  # fmt: skip
    assert result.tc_mgal[0] == pytest.approx(expected, abs=0.002)
    sensor = result.tc_sensor_m[0]
    assert result.tc_water_mgal[0] == pytest.approx(
        cap(-depth, 0, sensor, R, ROCK - SEA), abs=0.002
    )


@both_surfaces
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("dem_shows", ["bed", "surface"])
def test_lake(tmp_path, backend, surface, kind, dem_shows):
    height, expected = layer_of_water(kind, 1800, 300, 1000, 20_000)
    lake = Lake(square(-3e4, -3e4, 3e4, 3e4), 1800, 300 * (dem_shows == "surface"))
    result = correct(
        local_stations(123, 456, height), level_dem(tmp_path, 1500 + lake.depth, 200),
        water=Water(lakes=[lake], crs=LOCAL), radius_outer=20_000, surface=surface,
        station_type=KINDS[kind][0], sensor_height=KINDS[kind][2],
    )  # fmt: skip
    assert result.tc_mgal[0] == pytest.approx(expected, abs=0.001)


def test_round_lake_in_a_plain_beside_the_sea(tmp_path):
    x, y = cell_centres(900, 10)
    heights = np.where(np.hypot(x, y) < 1500, 20.0, np.where(np.hypot(x, y) < 3000, 100.0, -50.0))
    water = Water(lakes=[Lake(square(-2000, -2000, 2000, 2000), 100)], crs=LOCAL)
    result = correct(
        local_stations(0, 0, 100),
        write_dem(tmp_path / "d.tif", heights, 10),
        water=water,
        radius_outer=4000,
    )

    def beyond_shore(bottom, top, density):
        return cap(bottom, top, 100, 4000, density) - cap(bottom, top, 100, 3000, density)

    water_part = cap(20, 100, 100, 1500, ROCK - 1000) + beyond_shore(-50, 0, ROCK - SEA)
    assert result.tc_water_mgal[0] == pytest.approx(water_part, abs=0.001)
    assert result.tc_mgal[0] == pytest.approx(water_part + beyond_shore(0, 100, ROCK), abs=0.001)


def test_sea_level_other_than_zero(tmp_path):
    result = correct(
        local_stations(0, 0, -28), level_dem(tmp_path, -228), water=Water(sea_level=-28)
    )
    assert result.tc_mgal[0] == pytest.approx(cap(-228, -28, -28, R, ROCK - SEA), abs=0.001)
    assert result.water_depth_m[0] == 200


@pytest.mark.parametrize(
    "water", [Water(sea=False), Water(dry_land=[square(6, 42, 14, 48)])], ids=["switch", "polygon"]
)
def test_dry_land_below_sea_level(tmp_path, backend, log, water):
    result = correct(local_stations(0, 0, -80), level_dem(tmp_path, -80), water=water, feedback=log)
    assert result.tc_mgal[0] == pytest.approx(0, abs=1e-8)
    assert not log.warnings


def test_station_below_sea_level_is_said_to_be_under_water(tmp_path, log):
    correct(local_stations(0, 0, -80), level_dem(tmp_path, -80), feedback=log)
    assert log.warned("sea or lake floor", "dry")


def test_ground_is_bent_to_a_cone_under_a_station_above_the_dem(tmp_path):
    result = correct(local_stations(3, 4, 106), level_dem(tmp_path, 100, 10), radius_outer=1000)
    expected = oracles.cone(30, np.degrees(np.arctan(6 / 30))) + oracles.ring(30, 1000, 6)
    assert result.tc_mgal[0] == pytest.approx(expected, abs=0.0002)
    assert result.dem_misfit_m[0] == pytest.approx(6)


def test_misfit_beyond_belief_is_spread_wider_and_reported(tmp_path, log):
    dem = level_dem(tmp_path, 100, 10)
    result = correct(local_stations(3, 4, 112), dem, radius_outer=1000, feedback=log)
    expected = oracles.cone(120, np.degrees(np.arctan(12 / 120))) + oracles.ring(120, 1000, 12)
    assert result.tc_mgal[0] == pytest.approx(expected, abs=0.0003)
    assert log.warned("12.0 m")


def test_distant_hills_below_the_horizon_give_a_negative_zone(tmp_path):
    heights = np.where(np.hypot(*cell_centres(360, 1000)) > 100_000, 500.0, 0.0)
    result = correct(local_stations(0, 0, 0), write_dem(tmp_path / "d.tif", heights, 1000))
    expected = cap(0, 500, 0, 100_000, ROCK) - cap(0, 500, 0, R, ROCK)
    assert expected < -0.1
    assert result.tc_outer_mgal[0] == pytest.approx(expected, abs=0.001)


@both_surfaces
def test_total_does_not_depend_on_where_one_dem_is_cut_into_zones(tmp_path, surface):
    dem = write_dem(tmp_path / "d.tif", 900 + fractal(256, 150, 3), 50)
    stations = local_stations([10, -700], [20, 333], [900, 950])
    totals = [
        correct(
            stations,
            dem,
            radius_inner=inner,
            radius_middle=3 * inner,
            radius_outer=5000,
            surface=surface,
        ).tc_mgal
        for inner in (17, 130, 1000)
    ]
    assert np.ptp(totals, axis=0).max() < 0.001


@pytest.mark.parametrize("latitude", [0, -47, 78, 89.4])
@pytest.mark.parametrize("longitude", [20, 179.99, -180])
def test_ocean_on_a_global_dem_in_degrees(tmp_path, longitude, latitude):
    dem = write_dem(tmp_path / "globe.tif", np.full((360, 720), -2000.0), 0.5, crs="EPSG:4326")
    result = correct(Stations([longitude], [latitude], [0]), dem, engine="numba")
    assert result.tc_mgal[0] == pytest.approx(cap(-2000, 0, 0, R, ROCK - SEA), abs=0.002)
    assert result.coverage[0] == 1
