"""The checks that anomalies are possible, on simulated surveys and on real stations."""

from dataclasses import replace

import numpy as np
import pytest

import gravity_tc as gt
from gravity_tc.terrain.result import partial_correction


def survey(seed=0, count=40, size=5000.0, relief=100.0, level=600.0, place=(-6.2, 55.3)):
    """Longitude, latitude, height and gravity, over hills and a buried body."""
    random = np.random.default_rng(seed)
    east, north = random.uniform(-0.5, 0.5, (2, count))
    phase = random.uniform(0, 6, 3)
    height = level + relief * (1 + np.sin(9 * east + phase[0]) * np.cos(11 * north + phase[1])) / 2
    body = min(size / 500, 60) * np.sin(phase[2]) / (1 + 20 * (east**2 + north**2)) ** 1.5
    longitude = place[0] + east * size / 111_000 / np.cos(np.radians(place[1]))
    latitude = place[1] + north * size / 111_000
    gradient = 0.3086 - 0.04193 * random.uniform(1.8, 3.0)
    gravity = gt.normal_gravity(latitude) - 0.29 * level - gradient * (height - level) + body
    return longitude, latitude, height, gravity + random.normal(0, 0.01, count)


def warnings(log, longitude, latitude, height, gravity, terrain=0.0, **options):
    gt.reduce(gt.Stations(longitude, latitude, height), gravity, terrain, feedback=log, **options)
    return log.warnings


def test_sound_surveys_get_no_warning(log):
    random = np.random.default_rng(1)
    for seed in range(300):
        size = 10 ** random.uniform(1.3, 5.5)
        place = random.uniform(-180, 180), random.uniform(-80, 80)
        relief = min(size * random.uniform(0, 0.2), 3000)
        count = random.choice([2, 3, 5, 12, 40, 300])
        *places, gravity = survey(seed, count, size, relief, random.uniform(0, 5000), place)
        assert not warnings(log, *places, gravity - seed % 2 * gravity[0]), seed


def real_warnings(reference, log, name):
    table = np.genfromtxt(reference / "data/stations" / name, delimiter=",", names=True)
    height = table[next(name for name in table.dtype.names if name.startswith("height"))]
    return warnings(log, table["longitude"], table["latitude"], height, table["gravity_mgal"])


def test_clear_lake_gets_no_warning(reference, log):
    assert not real_warnings(reference, log, "clear-lake.csv")


def test_southern_africa_has_two_spikes(reference, log):
    """Their eight nearest neighbours are all 48 to 59 mGal lower, and 81 to 109 mGal higher."""
    (warning,) = real_warnings(reference, log, "southern-africa.csv")
    assert "at station 3361 (+52.3 mGal), 9473 (-93.9 mGal). " in warning


def test_a_spike_that_geology_could_just_give(log):
    *places, gravity = survey(count=100)
    warnings(log, *places, changed(gravity, gravity[5] + 10))
    assert log.warned("stands out", "station 6 (+")


def test_gravity_that_has_slipped_by_a_row(log):
    *places, gravity = survey(count=100, relief=10)
    warnings(log, *places, np.roll(gravity, 1))
    assert log.warned("slipped by a row")


def test_a_density_that_has_lost_a_digit(log):
    warnings(log, *survey(), reduction=gt.Reduction(density=267))
    assert log.warned("267 kg/m³", "10 mGal")


def changed(values, new):
    return np.r_[values[:5], new, values[6:]]


MISTAKES = {
    "look swapped": lambda x, y, h, g: (y, x, h, g),
    "look like feet": lambda x, y, h, g: (x, y, h / 0.3048, g),
    "heights look like feet": lambda x, y, h, g: (x, y, h / 0.3048, g - g[0]),
    "read as feet": lambda x, y, h, g: (x, y, h * 0.3048, g - g[0]),
    "like µGal": lambda x, y, h, g: (x, y, h, 600 * (g - g[0])),
    "may lack a minus sign": lambda x, y, h, g: (x, y, h, g[0] - g),
    "longitude's minus sign": lambda x, y, h, g: (changed(x, -x[5]), y, h, g),
    "latitude's minus sign": lambda x, y, h, g: (x, changed(y, -y[5]), h, g - g[0]),
    "latitude look swapped": lambda x, y, h, g: (changed(x, y[5]), changed(y, x[5]), h, g),
    "a digit may be wrong": lambda x, y, h, g: (x, changed(y, y[5] + 2), h, g),
    "No geology gives the anomaly of 1 station (6)": lambda x, y, h, g: (
        x,
        y,
        h,
        changed(g, g[5] + 100),
    ),
    "height is 9999": lambda x, y, h, g: (x, y, changed(h, 9999), g),
    "height is -999": lambda x, y, h, g: (x, y, changed(h, -999), g),
    "Gravity is -9999": lambda x, y, h, g: (x, y, h, changed(g - g[0], -9999)),
    "correction is -9999": lambda x, y, h, g: (x, y, h, g, changed(0 * h, -9999)),
    "No terrain gives": lambda x, y, h, g: (x, y, h, g, changed(0 * h, 1300)),
}


@pytest.mark.parametrize("words", MISTAKES)
def test_one_mistake_gets_one_warning_that_names_it(log, words):
    assert len(warnings(log, *MISTAKES[words](*survey()))) == 1
    assert log.warned(words)


def test_three_stations_in_microgal(log):
    warnings(log, [15, 15.0001, 15.0002], 47, 100, [0, 35, -20])
    assert log.warned("µGal")
    with pytest.raises(gt.InputError, match="looks like µGal"):
        warnings(log, [15], 47, 100, [980_800_000])


def test_depths_without_their_minus_sign(log):
    warnings(
        log, [15], 0, 4000, [978_033 + 4000 * 0.222], station_type="sea_floor", water_depth=4000
    )
    assert log.warned("minus sign")


def test_the_utm_zone_of_the_wrong_hemisphere(log):
    stations = gt.Stations([636_000], [7_165_000], [1250], crs="EPSG:32635")
    gt.reduce(stations, [978_630], 0, feedback=log)
    assert log.warned("wrong hemisphere")


def test_a_distant_base_and_a_noisy_track_are_sound(log):
    x, y, h, g = survey(size=100, relief=2)
    base = gt.normal_gravity(y[5] + 1) - 0.29 * h[5] + 15
    assert not warnings(log, x, changed(y, y[5] + 1), h, changed(g, base))
    track = 978_033 - 300 + np.random.default_rng(0).normal(0, 5, 500)
    east = np.arange(500) * 5e-5
    assert not warnings(log, east, 0, 0, track, station_type="water_surface", water_depth=8000)


def test_low_coverage(log):
    correction = replace(partial_correction(tc_mgal=np.ones(1)), coverage=np.array([0.02]))
    warnings(log, [10], 45, 100, [980_600], correction)
    assert log.warned("coverage is as low as 2 %")


def test_a_station_with_no_longitude_is_only_reported(log):
    x, y, h, g = survey()
    assert len(warnings(log, changed(x, np.nan), y, h, g)) == 1


def test_heights_on_the_wrong_rows_are_shown_by_the_dem(log):
    longitude, latitude, height, gravity = survey(count=100, relief=10)
    shuffled = np.random.default_rng(0).permutation(height)
    terrain = partial_correction(tc_mgal=np.zeros(100), dem_misfit_m=shuffled - height)
    warnings(log, longitude, latitude, shuffled, gravity, terrain)
    assert log.warned("smoother with the DEM's heights")
