import numpy as np
import pytest

from gravity_tc import Dem, InputError, Reduction, Stations, Water, above_sea_level, reduce
from gravity_tc.reduction import corrections
from tests import oracles
from tests.grounds import cell_centres, fractal, local_stations, write_dem, write_raster
from tests.oracles import EARTH, ROCK, SEA, G, cap
from tests.terrain.helpers import correct

OLD_G = 6.67 / 6.6743
R = 166_735.0


def on_meridian(height, latitude=45.0, name=None):
    return Stations(np.full(len(height), 10.0), latitude, height, name)


@pytest.mark.parametrize(
    ("ellipsoid", "series"),
    [
        (
            "GRS80",
            lambda s: (
                978032.67715
                * (1 + 0.0052790414 * s + 2.32718e-5 * s**2 + 1.262e-7 * s**3 + 7e-10 * s**4)
            ),
        ),
        (
            "WGS84",
            lambda s: 978032.53359 * (1 + 0.00193185265241 * s) / np.sqrt(1 - 0.00669437999013 * s),
        ),
        ("GRS67", lambda s: 978031.85 * (1 + 0.005278895 * s + 0.000023462 * s**2)),
    ],
)
def test_normal_gravity_matches_the_published_forms(ellipsoid, series):
    latitude = np.linspace(-90, 90, 37)
    limit = 0.005 if ellipsoid == "GRS67" else 0.0002  # GRS67's short series is good to 0.004
    expected = series(np.sin(np.radians(latitude)) ** 2)
    assert corrections.normal_gravity(latitude, ellipsoid) == pytest.approx(expected, abs=limit)


def test_free_air_and_atmosphere_match_published_values():
    latitude, height = np.array([0.0, 45, 90]), np.array([100.0, 1000, 2000])
    hinze = (
        0.3087691 - 0.0004398 * np.sin(np.radians(latitude)) ** 2
    ) * height - 7.2125e-8 * height**2
    assert corrections.free_air_correction(latitude, height) == pytest.approx(hinze, abs=0.02)
    # Hinze's form is linear in sin², and 9 µGal/km off at the pole. Bruns's gradient is exact.
    bruns = 2 * 983_218.637 / 6_399_593.626 + 2e5 * 7.292115e-5**2
    assert corrections.free_air_correction(90, 1.0) == pytest.approx(bruns, abs=1e-5)
    air = corrections.atmosphere_correction(np.array([0.0, 1000, 5000, 10_000, 20_000]))
    assert air == pytest.approx([0.87, 0.77, 0.47, 0.23, 0.05], abs=0.011)


@pytest.mark.parametrize(("ground", "sensor"), [(100, 100), (4000, 4000), (500, 530), (500, 4000)])
def test_slab_and_curvature_make_a_spherical_cap(ground, sensor):
    total = corrections.slab(ground, ROCK) + corrections.curvature_correction(ground, sensor, ROCK)
    assert total == pytest.approx(cap(0, ground, sensor, R, ROCK), abs=1e-5)


def test_bullard_b_table(reference, log):
    height, expected = np.loadtxt(reference / "expected/bullard-b.txt", skiprows=1).T
    found = reduce(on_meridian(height), 980_000, 0, feedback=log).curvature_mgal
    assert found * OLD_G == pytest.approx(expected, abs=0.001)


def test_campsie_table(reference):
    table = np.genfromtxt(reference / "expected/campsie.csv", delimiter=",", names=True)
    settings = Reduction(free_air="linear", atmosphere=False)
    result = reduce(
        on_meridian(table["height_m"], 56), table["gravity_mgal"], table["tc_prism"], settings
    )
    for field, column, scale in (
        (result.free_air_correction_mgal, "free_air_effect", -1),
        (result.slab_mgal, "slab", OLD_G),
        (result.curvature_mgal, "curvature", OLD_G),
    ):
        assert (field - field[0]) * scale == pytest.approx(table[column], abs=0.002)
    other_g = (table["slab"] + table["curvature"]) * (1 / OLD_G - 1)
    total = result.complete_bouguer_mgal - table["latitude"] + other_g
    assert total == pytest.approx(table["total_corrected"], abs=0.003)


def normal_at(height):
    sensor = np.array([float(height)])
    level = corrections.normal_gravity(np.array([45.0])) - corrections.atmosphere_correction(sensor)
    return level - corrections.free_air_correction(np.array([45.0]), sensor)


def shell_above(sensor):
    """The normal Earth's rock between a sensor and sea level doesn't pull it."""
    return (
        4
        / 3
        * np.pi
        * G
        * ROCK
        * (EARTH**3 - (EARTH + min(sensor, 0)) ** 3)
        / (EARTH + sensor) ** 2
    )


@pytest.mark.parametrize(
    ("ground", "sea", "station_type", "height", "above"),
    [
        (1500, True, "ground", 1500, 0),
        (1500, True, "ground", 1500, 25),
        (1500, True, "airborne", 4000, 0),
        (-400, False, "ground", -400, 0),
        (-400, False, "ground", -400, 2),
        (-3000, True, "water_surface", 0, 0),
        (-3000, True, "water_surface", 0, 3),
        (-3000, True, "ground", 0, 0),
        (-3000, True, "airborne", 800, 0),
        (-3000, True, "sea_floor", -3000, 0),
        (-3000, True, "ground", -3000, 1),
    ],
)
def test_a_level_world_has_no_complete_bouguer_anomaly(
    tmp_path, log, ground, sea, station_type, height, above
):
    sensor = height + above
    density = ROCK - SEA * (sea and ground < 0)
    gravity = normal_at(sensor) - shell_above(sensor) + cap(0, ground, sensor, R, density)
    stations, placed = (
        local_stations(0, 0, height),
        {"station_type": station_type, "sensor_height": above},
    )
    dem = write_dem(tmp_path / "d.tif", np.full((360, 360), float(ground)), 1000)
    result = reduce(
        stations,
        gravity,
        correct(stations, dem, water=Water(sea=sea), **placed),
        **placed,
        feedback=log,
    )
    assert result.complete_bouguer_mgal[0] == pytest.approx(0, abs=0.002)
    assert abs(result.simple_bouguer_mgal[0]) < 5  # only the curvature is left in it


def test_free_air_anomaly_is_the_same_on_the_sea_floor_as_above_it(log):
    at_surface = normal_at(0) + 20
    on_floor = normal_at(-200) + 20 - 4 * np.pi * G * SEA * 200
    floor = reduce(on_meridian([-200]), on_floor, station_type="sea_floor", feedback=log)
    ship = reduce(
        on_meridian([0]), at_surface, station_type="water_surface", water_depth=200, feedback=log
    )
    assert floor.free_air_mgal == pytest.approx(ship.free_air_mgal)
    assert floor.simple_bouguer_mgal == pytest.approx(ship.simple_bouguer_mgal)
    assert ship.simple_bouguer_mgal[0] == pytest.approx(20 + 2 * np.pi * G * (ROCK - SEA) * 200)


def test_relative_survey_is_relative_to_its_base(log):
    stations, gravity = (
        on_meridian([100, 250, 30], [45, 45.01, 45.02], ["a", "b", "c"]),
        np.array([20.0, 0, 31]),
    )
    absolute = reduce(stations, gravity + 980_500, [0.1, 0.5, 0.2])
    relative = reduce(stations, gravity, [0.1, 0.5, 0.2], feedback=log)
    for name in ("free_air_mgal", "simple_bouguer_mgal", "complete_bouguer_mgal"):
        assert getattr(relative, name) == pytest.approx(
            getattr(absolute, name) - getattr(absolute, name)[1], abs=1e-8
        )
    assert (relative.relative_to, absolute.relative_to, log.warnings) == ("b", None, [])


def test_base_without_coordinates_hands_over_with_a_warning(log):
    stations = Stations([np.nan, 10, 10], [np.nan, 45, 45.1], [np.nan, 5, 9], ["base", "a", "b"])
    result = reduce(stations, [0, 3, 4], 0, feedback=log)
    assert np.isnan(result.free_air_mgal[0])
    assert result.free_air_mgal[1] == 0
    assert log.warned("relative to station a")


@pytest.mark.parametrize(
    "gravity", [[9.8061, 9.8062], [980_612_000, 980_613_000], [980_612, 0], [980.612, 980.613]]
)
def test_gravity_in_other_units_or_mixed_is_refused(gravity):
    with pytest.raises(InputError, match="mGal"):
        reduce(on_meridian([10, 20]), gravity, 0)


def test_missing_values_give_no_anomaly_and_a_warning(log):
    result = reduce(
        on_meridian([10, np.nan, 10, 10]),
        [980_600, 980_600, np.nan, 980_600],
        [0, 0, 0, np.nan],
        feedback=log,
    )
    assert np.isnan(result.complete_bouguer_mgal).tolist() == [False, True, True, True]
    assert log.warned("(2): no height")
    assert log.warned("(3): no gravity")
    assert log.warned("(4): no terrain correction")


def test_terrain_correction_is_scaled_to_the_reductions_density(tmp_path, log):
    dem, stations = (
        write_dem(tmp_path / "d.tif", fractal(128, 80, 2), 40),
        local_stations([0], [0], [150]),
    )
    usual, light = (
        correct(stations, dem, density=d, radius_outer=2000, tolerance=0.01) for d in (2670, 2000)
    )
    assert usual.tc_water_mgal[0] > 0.01
    result = reduce(stations, 980_600, usual, Reduction(density=2000), feedback=log)
    assert result.terrain_mgal == pytest.approx(light.tc_mgal, abs=2e-5)
    assert log.warned("scaled to 2000")
    with pytest.raises(InputError, match="sensor height"):
        reduce(stations, 980_600, usual, sensor_height=2)


def test_geoid_turns_ellipsoidal_heights(tmp_path, backend):
    undulation = np.add.outer(np.zeros(10), 40 + np.arange(10.0))
    geoid = write_raster(tmp_path / "geoid.tif", undulation, (5, 1, 0, 50, 0, -1), crs=None)
    assert above_sea_level(on_meridian([144.5]), geoid).height == pytest.approx([100])
    with pytest.raises(InputError, match="no value"):
        above_sea_level(on_meridian([100], 10), geoid)


def test_real_geoid_recovers_the_heights_at_clear_lake(reference, backend):
    usgs = np.genfromtxt(reference / "data/stations/clear-lake.csv", delimiter=",", names=True)
    stations = Stations(usgs["longitude"], usgs["latitude"], usgs["ellipsoid_height_m"])
    found = above_sea_level(stations, reference / "data/dem/geoid-10min.nc").height
    assert abs(np.median(found - usgs["height_m"])) < 1.5


def test_gravity_and_height_errors_add_in_quadrature(log):
    result = reduce(on_meridian([0]), 980_600, gravity_sd=0.03, height_sd=0.2, feedback=log)
    assert result.anomaly_sd_mgal[0] == pytest.approx(
        np.hypot(0.03, 0.2 * (0.3085 - 0.1120)), rel=0.002
    )


def test_height_error_passes_through_the_terrain_correction(tmp_path):
    heights = 900 - 0.5 * np.hypot(*cell_centres(201, 10))
    dem = write_dem(tmp_path / "peak.tif", heights, 10)

    def anomaly(height, **options):
        stations = local_stations(0, 0, height)
        terrain = correct(stations, dem, radius_outer=900, uncertainty=bool(options))
        return reduce(stations, 980_400, terrain, **options)

    change = anomaly(900.5).complete_bouguer_mgal - anomaly(899.5).complete_bouguer_mgal
    assert change[0] > 0.25
    assert anomaly(900, height_sd=1).anomaly_sd_mgal == pytest.approx(change, rel=0.02)


def test_dem_error_matches_a_shift_of_the_whole_dem(tmp_path):
    dem = write_dem(tmp_path / "deep.tif", np.full((100, 100), -500.0), 100)
    ship = local_stations(0, 0, 0)
    terrain = correct(ship, Dem(dem, height_sd=3), radius_outer=4000, error_length=1e7)
    shift = cap(-503, -500, 0, 4000, ROCK - SEA)
    assert terrain.tc_sd_mgal[0] == pytest.approx(shift, rel=0.3)  # 32 trials give ± 12 %
    assert reduce(ship, 980_600, terrain).anomaly_sd_mgal == pytest.approx(terrain.tc_sd_mgal)


def test_dem_error_of_independent_cells_matches_linear_theory(tmp_path):
    dem = write_dem(tmp_path / "deep.tif", np.full((300, 300), -500.0), 100)
    x, y = (axis.ravel() for axis in np.meshgrid(*[np.arange(-9000, 9001, 3000)] * 2))
    terrain = correct(
        local_stations(x, y, 0), Dem(dem, height_sd=3), radius_outer=4000, error_length=0
    )
    # Each cell pulls G ρ A σ d / range³, and their squares sum to π / (2 A d²) of that.
    expected = oracles.G * (ROCK - SEA) * 3 * 100 * np.sqrt(np.pi / 2) / 500
    assert np.sqrt(np.mean(terrain.tc_sd_mgal**2)) == pytest.approx(expected, rel=0.08)
