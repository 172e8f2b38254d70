"""Telling a traverse from an areal survey, on seeded random layouts."""

import numpy as np
import pytest

from gravity_tc.profiles.ellipsoid import points_of
from gravity_tc.profiles.survey_lines import one_traverse
from tests.profiles import layouts
from tests.profiles.layouts import GEOD, SHAPES, far_base, grid, on_earth, scattered, traverse


def found(places, *origin):
    return one_traverse(points_of(on_earth(places, *origin)))


def distances(line, count):
    """By row, NaN for a station that is left out."""
    by_row = np.full(count, np.nan)
    by_row[line.rows] = line.distance
    return by_row


def assert_follows(line, true, tolerance):
    """The first rows are the traverse's stations, and the rest must be left out."""
    assert sorted(line.rows) == list(range(len(true)))
    own = distances(line, len(true))
    error = min(np.abs(own - true).max(), np.abs(own - (true.max() - true)).max())
    assert error < tolerance
    assert (line.distance[0], line.distance[-1]) == pytest.approx((0, line.route.length), abs=0.01)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("seed", range(12))
def test_a_traverse_with_repeats_and_far_bases(shape, seed):
    random = np.random.default_rng(seed)
    count = random.integers(12, 150)
    places, true = traverse(random, shape, count)
    again = random.integers(count, size=random.integers(count))
    repeats = places[again] + random.normal(0, 1, (len(again), 2))
    bases = [far_base(random, places, 0.6 * true[-1]) for _ in range(1 + (count > 30))]
    everything = np.vstack([places, repeats, *bases * 8])
    origin = random.uniform(-180, 180), random.uniform(-85, 85)
    line = found(everything, *origin)
    assert_follows(line, np.append(true, true[again]), 10 + 0.01 * true[-1])

    order = random.permutation(len(everything))
    shuffled = found(everything[order], *origin)
    expected = distances(line, len(order))[order]
    assert distances(shuffled, len(order)) == pytest.approx(expected, abs=1e-6, nan_ok=True)


@pytest.mark.parametrize("count", [3, 4, 9, 40])
@pytest.mark.parametrize("azimuth", [0, 35, 90, 160, 180, 270, 300])
def test_stations_on_a_geodesic_across_180_run_from_west_or_south(count, azimuth):
    true = 730.0 * np.arange(count)
    line = found(np.outer(true, [np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))]), 179.99)
    assert line.distance == pytest.approx(true, abs=0.001)
    assert line.offset == pytest.approx(0 * true, abs=0.01)
    assert line.rows[0] == (0 if azimuth < 180 else count - 1)


@pytest.mark.parametrize(
    "base", [(500, 90), (500, -400), (0, 120), (-150, 150), (1000, 3000), (9000, 0), (4e6, -2e6)]
)
def test_a_base_does_not_bend_or_stretch_a_straight_line(base):
    true = 50.0 * np.arange(21)
    line = found(np.vstack([np.c_[true, 0 * true], base]))
    assert_follows(line, true, 0.01)
    assert np.abs(line.offset).max() < 0.01


def test_a_group_of_bases_does_not_take_the_place_of_an_end():
    true = 50.0 * np.arange(21)
    bases = [[100, 900], [100, 1000], [150, 1100]]
    assert_follows(found(np.vstack([np.c_[true, 0 * true], bases])), true, 0.01)


def test_a_station_that_was_moved_aside_keeps_its_offset():
    places = np.c_[50.0 * np.arange(21), np.zeros(21)]
    places[8, 1] = -35
    line = found(places)
    assert line.distance == pytest.approx(places[:, 0], abs=0.01)
    assert line.offset == pytest.approx(-places[:, 1], abs=0.01)


@pytest.mark.parametrize(
    "east",
    [
        np.r_[0:1000:100, 1000:1200:5, 1200:2001:100],  # infill
        np.r_[0:500:50, 1500:2001:50],  # a lake
        np.r_[0, 800, 1200, 1400, 1500:2001:50, 2100, 2300, 2700, 3500],  # wider at the ends
        np.repeat(np.r_[0:500:50], 30),  # each reading is a row
    ],
)
def test_uneven_spacing(east):
    scatter = np.random.default_rng(0).normal(0, 1, (len(east), 2))
    assert_follows(found(np.c_[east, 0 * east] + scatter), east, 8)


def test_a_ring_road_is_as_long_as_its_arc():
    angle = np.radians(np.arange(0, 360, 6))
    line = found(1000 * np.c_[np.cos(angle), np.sin(angle)])
    assert len(line.rows) == 60
    assert line.route.length == pytest.approx(1000 * angle[-1], rel=0.001)


def test_a_long_line_of_100_000_points_that_scatter_more_than_their_spacing():
    random = np.random.default_rng(0)
    true = 3.0 * np.arange(100_000)
    places = np.c_[true, random.normal(0, 10, len(true))]
    line = found(places)
    assert_follows(line, true, 1)
    assert line.offset.std() == pytest.approx(10, rel=0.02)
    stations = on_earth(places[[0, -1]])
    assert line.route.length == pytest.approx(GEOD.line_length(stations.x, stations.y), abs=1)


def test_a_winding_road_of_many_stations_keeps_its_length():
    places, true = traverse(np.random.default_rng(0), layouts.road, 6000)
    assert_follows(found(places), true, 0.005 * true[-1])


@pytest.mark.parametrize("count", [5, 6, 8, 12, 20, 50, 400])
def test_scattered_stations_are_no_line(count):
    """A few may fall in a row by chance, and then their line is hardly longer than their spread."""
    lines = []
    for seed in range(40):
        random = np.random.default_rng(seed)
        if line := found(scattered(random, count, random.uniform(1, 4))):
            lines.append(line)
    assert len(lines) <= (count <= 8)
    for line in lines:
        assert line.route.length < 1.5 * np.linalg.norm(
            line.route.points[-1] - line.route.points[0]
        )


@pytest.mark.parametrize("line_spacing", [1, 1.5, 3, 10])
@pytest.mark.parametrize(("lines", "stations"), [(2, 2), (2, 5), (2, 30), (3, 5), (5, 5), (12, 20)])
def test_a_grid_is_no_line(lines, stations, line_spacing):
    for seed, scatter in enumerate([0, 0, 0.05]):
        random = np.random.default_rng(seed)
        places = grid(random, lines, stations, line_spacing, scatter)
        assert found(places) is None
        assert found(np.vstack([places, far_base(random, places, 5000)])) is None


def test_crossing_lines_and_too_few_places_are_no_line():
    arm = np.c_[np.r_[-500:501:50], np.zeros(21)]
    assert found(np.vstack([arm, arm[:, ::-1]])) is None
    assert found(np.vstack([arm, arm[10:, ::-1]])) is None
    assert found([[0, 0], [50, 0], [50, 0]]) is None
    assert found([[0, 0]] * 5) is None
    assert found(np.c_[np.arange(-3, 4), np.arange(-3, 4) + 0.5] * 1e-4) is None
    assert found([[0, 0], [50, 0], [25, 40]]) is None
    assert found(scattered(np.random.default_rng(0), 100_000)) is None
