"""Distances and offsets, against pyproj's geodesics."""

import numpy as np
import pytest

from gravity_tc.profiles.ellipsoid import Plan, from_degrees, to_degrees
from gravity_tc.profiles.route import Route
from tests.profiles.layouts import GEOD, on_earth

STARTS = [(28.4, -25.6, 24), (179.99, -17, 100), (-122.7, 39, 310), (10, 89.99, 5), (0, 0, 90)]


def route_through(longitude, latitude):
    return Route(from_degrees(np.array(longitude, float), np.array(latitude, float)))


def points(places):
    stations = on_earth(places)
    return from_degrees(stations.x, stations.y)


def test_a_degree_of_the_equator_and_a_quarter_of_the_meridian():
    assert route_through([0, 1], [0, 0]).length == pytest.approx(111_319.491, abs=0.002)
    assert route_through([0, 0], [0, 90]).length == pytest.approx(10_001_965.729, abs=0.1)


@pytest.mark.parametrize("length", [20.0, 5000.0, 100_000.0, 1_000_000.0])
@pytest.mark.parametrize(("longitude", "latitude", "azimuth"), STARTS)
def test_points_at_known_distances_and_offsets(longitude, latitude, azimuth, length):
    end = GEOD.fwd(longitude, latitude, azimuth, length)
    route = route_through([longitude, end[0]], [latitude, end[1]])
    assert route.length == pytest.approx(length, abs=0.01)

    random = np.random.default_rng(0)
    distance = random.uniform(0, length, 50)
    offset = random.uniform(-0.02, 0.02, 50) * length
    start = np.full((3, 50), [[longitude], [latitude], [azimuth]], dtype=float)
    x, y, back = GEOD.fwd(*start, distance)
    x, y, _ = GEOD.fwd(x, y, np.array(back) - 90, offset)  # a right turn from straight on
    found = route.locate(from_degrees(x, y))
    tolerance = 0.001 + 10 * (length / 1e6) ** 2
    assert found.distance == pytest.approx(distance, abs=tolerance)
    assert found.offset == pytest.approx(offset, abs=tolerance)

    middle = GEOD.fwd(longitude, latitude, azimuth, length / 2)
    errors = np.array(route.end_bearings) - [middle[2], middle[2] + 180]
    assert np.cos(np.radians(errors)) == pytest.approx([1, 1], abs=1e-4)


def test_round_a_sharp_corner_and_past_the_ends():
    route = Route(points([[0, 0], [1000, 0], [1000, 0], [200, 600]]))
    assert route.length == pytest.approx(2000, abs=0.001)
    assert route.turns == pytest.approx([143.13], abs=0.01)
    found = route.locate(points([[500, -30], [1030, 40], [1040, -30], [-70, 5], [120, 660]]))
    assert found.distance == pytest.approx([500, 1000, 1000, -70, 2100], abs=0.01)
    assert found.offset == pytest.approx([30, 50, 50, -5, 0], abs=0.01)


def test_a_long_leg_beside_many_short_ones():
    corner = np.c_[np.full(200, 10_000), np.linspace(0, 2, 200)]
    route = Route(points(np.vstack([[0, 0], corner])))
    found = route.locate(points([[9997, -1]]))
    assert (found.distance[0], found.offset[0]) == pytest.approx((9997, 1), abs=0.01)


def test_degrees_and_plans_come_back():
    random = np.random.default_rng(0)
    longitude = random.uniform(-180, 180, 200)
    latitude = random.uniform(-90, 90, 200)
    on_globe = from_degrees(longitude, latitude)
    assert np.array(to_degrees(on_globe)) == pytest.approx(np.array([longitude, latitude]))
    plan = Plan(on_globe)
    assert plan.points(plan.places(on_globe)) == pytest.approx(on_globe, abs=0.001)
