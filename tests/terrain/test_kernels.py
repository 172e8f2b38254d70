import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy.integrate import quad

from gravity_tc import Feedback
from gravity_tc.common.compat import zip_equal
from gravity_tc.geo import parse_crs
from gravity_tc.geo.lattice import Box, Lattice
from gravity_tc.terrain.ground.geometry import frames
from gravity_tc.terrain.ground.grouping import boxes_round, group_boxes
from gravity_tc.terrain.summation import kernels, numpy_engine, pulls
from gravity_tc.terrain.summation.engines import ThreadedEngine
from gravity_tc.terrain.summation.polynomials import AREA_TERMS, CHORD_TERMS
from gravity_tc.terrain.summation.pyramid import Densities, Ground, Pyramid
from tests import oracles
from tests.grounds import fractal


def numbers(low, high):
    return st.integers(round(low * 100), round(high * 100)).map(lambda n: n / 100)


def prism(west, east, south, north, bottom, top):
    faces = [
        kernels.face_potential(west, south, east - west, 0.0, north - south, z)
        for z in (top, bottom)
    ]
    return faces[0] - faces[1]


@given(st.tuples(*[numbers(-50, 50)] * 3), st.tuples(*[numbers(0.5, 60)] * 3))
def test_prism_is_nagys(corner, size):
    box = [edge for start, side in zip_equal(corner, size) for edge in (start, start + side)]
    assert prism(*box) == pytest.approx(oracles.nagy(*box), abs=1e-7)


def test_stations_on_a_prisms_corner_and_edge_get_a_quarter_and_a_half():
    middle = prism(-10, 10, -10, 10, -5, 0)
    assert middle == pytest.approx(oracles.nagy(-10, 10, -10, 10, -5, 0), rel=1e-12)
    assert prism(0, 10, 0, 10, -5, 0) == pytest.approx(middle / 4, rel=1e-12)
    assert prism(0, 10, -10, 10, -5, 0) == pytest.approx(middle / 2, rel=1e-12)


def test_wide_prism_is_a_slab():
    assert prism(-1e7, 1e7, -1e7, 1e7, -10, 0) == pytest.approx(2 * np.pi * 10, rel=1e-6)


def test_sheared_face_matches_a_sum_of_points():
    u, v = np.meshgrid(*[(np.arange(400) + 0.5) / 400] * 2)
    summed = np.mean(1 / np.sqrt((1 + 3 * u + 2 * v) ** 2 + (-2 + 4 * v) ** 2 + 1.5**2)) * 12
    assert kernels.face_potential(1, -2, 3, 2, 4, 1.5) == pytest.approx(summed, rel=1e-5)


@pytest.mark.filterwarnings("ignore::scipy.integrate.IntegrationWarning")
@given(numbers(200, 166_000), numbers(-500, 8000), numbers(-4000, 8000), numbers(-4000, 8000))
@example(200, 2000, -4000, 8000)  # the worst: 0.05 µGal for a cell of 50 m
@example(distance=89415.94, sensor=-500.0, bottom=-3996.8, top=3831.85)
def test_column_matches_quadrature_on_the_sphere(distance, sensor, bottom, top):
    chord = 2 * oracles.EARTH * np.sin(distance / oracles.EARTH / 2)
    found = kernels.column_pull(chord**2, sensor, bottom - sensor, top - sensor)
    # The bound grows only where a column is many times as tall as it is far.
    slack = 1e-14 + 1.5e-6 * (abs(top - bottom) / (abs(top - bottom) + distance)) ** 8
    assert found == pytest.approx(
        oracles.column(distance, sensor, bottom, top), rel=1e-6, abs=slack
    )


@pytest.mark.filterwarnings("ignore::scipy.integrate.IntegrationWarning")
@given(numbers(1, 6), numbers(-5000, 9000), numbers(-1, 1), numbers(-1, 1), numbers(0, 2))
def test_gentle_column_is_within_its_bound(decades, sensor, start, end, flatness):
    distance = 10**decades
    start, end = np.array([start, end]) * min(0.3 * distance / 10**flatness, 9000)
    chord = 2 * oracles.EARTH * np.sin(distance / oracles.EARTH / 2)
    expected = oracles.column(distance, sensor, sensor + start, sensor + end)
    thickness = abs(end - start)
    lever = thickness + 2 * abs(end)
    series = (lever / chord) ** 2 + 2.5 * lever / oracles.EARTH
    bound = 5 / 64 * thickness * (lever + chord**2 / oracles.EARTH) * series**2 / chord**3
    found = kernels.gentle_pull(chord**2, sensor, start, end)
    assert found == pytest.approx(expected, abs=bound + 1e-8 * thickness / chord**2)


@given(numbers(0, 50), numbers(0.1, 50), numbers(-40, 40), numbers(-40, 40))
def test_sloping_ring_matches_quadrature(near, run, low, high):
    def integrand(radius):
        return radius / np.hypot(radius, low + (high - low) * (radius - near) / run)

    expected = quad(integrand, near, near + run, epsabs=1e-10, limit=200)[0]
    assert kernels.cone_potential(near, near + run, low, high) == pytest.approx(expected, abs=1e-7)


@given(numbers(-1.5, 1.5), numbers(0.01, 1), numbers(0.01, 1))
def test_share_and_centroid_of_a_cut_square(limit, a, b):
    x, y = np.meshgrid(*[(np.arange(300) + 0.5) / 300 - 0.5] * 2)
    inside = a * x + b * y < limit
    expected = inside.mean(), (x * inside).mean(), (y * inside).mean()
    assert pulls.clipped_square(limit, a, b) == pytest.approx(expected, abs=4e-3)


def test_pyramid_holds_the_moments_of_its_cells():
    heights = np.random.default_rng(0).normal(900, 30, (16, 16)).astype(np.float32)
    pyramid = Pyramid.empty(Ground(heights, heights, False, None, Densities(2670, 1640)))
    for level, (_, rows, _) in enumerate(pyramid.levels[1:], 1):
        numpy_engine.build_rows(pyramid, level, 0, rows)
    share, _, _, gap, _, _, mean, across, down, rough = pyramid.level(4)[:, 0, 0]
    place = (np.arange(16) - 7.5) / 16
    assert (share, gap) == (1, 0)
    assert mean == pytest.approx(heights.mean())
    assert across / 12 == pytest.approx((heights * place).mean(), abs=1e-4)
    assert down / 12 == pytest.approx((heights.T * place).mean(), abs=1e-4)
    assert rough**2 + (across**2 + down**2) / 12 == pytest.approx(heights.var(), rel=1e-5)


@pytest.mark.parametrize("shape", [(301, 433), (640, 270)])
def test_both_engines_build_the_same_pyramid_from_a_coast_with_holes(shape):
    numba_engine = pytest.importorskip("gravity_tc.terrain.summation.numba_engine")
    bed = fractal(640, 200, 3)[: shape[0], : shape[1]].astype(np.float32)
    bed[100:110, 200:207] = np.nan
    ground = Ground(np.maximum(bed, 0), bed, True, None, Densities(2670, 1640))
    plain, compiled = (
        ThreadedEngine(kernels)._build(ground, Feedback()).nodes
        for kernels in (numpy_engine, numba_engine)
    )
    np.testing.assert_allclose(plain, compiled, rtol=1e-6, atol=2e-4)


@pytest.mark.parametrize(
    ("crs", "x", "y"), [("EPSG:32630", 800e3, 6200e3), ("EPSG:3857", 0, 18e6), ("EPSG:3031", 0, 0)]
)
def test_dense_stations_get_the_frames_that_each_would_alone(crs, x, y):
    lattice = Lattice(parse_crs(crs), (x - 15e3, 30, 0, y + 15e3, 0, -30), 1000, 1000)
    row, column = np.random.default_rng(0).uniform(0, 1000, (2, 3000))
    dense = frames(lattice, row, column, 20_000, "").take(slice(50))
    sparse = frames(lattice, row[:50], column[:50], 20_000, "")
    for name, terms in (("chord", CHORD_TERMS), ("area", AREA_TERMS)):
        at_the_edge = 600.0 ** np.sum(terms, axis=1)
        found, expected = (getattr(each, name) * at_the_edge for each in (dense, sparse))
        np.testing.assert_allclose(found, expected, rtol=0, atol=1e-10 * expected.max())


@given(st.integers(0, 1000), st.integers(1, 60), st.sampled_from([100, 1e4, 1e6]))
def test_every_station_gets_one_window_that_holds_its_box(seed, count, spread):
    generator = np.random.default_rng(seed)
    boxes = boxes_round(
        *generator.uniform(0, spread, (2, count)), *generator.uniform(1, 2000, (2, count))
    )
    groups = group_boxes(boxes, 32_000_000)
    assert sorted(np.concatenate([members for _, members in groups])) == list(range(count))
    for window, members in groups:
        assert all(window.overlap(Box(*box)) == Box(*box) for box in boxes[members])
        assert window.cells <= 32_000_000
