import numpy as np
import pytest
from scipy.integrate import dblquad

from gravity_tc import (
    Cylinder,
    InputError,
    Passage,
    Pipe,
    Prism,
    Sphere,
    forward_model,
    moving_body,
)
from tests import oracles
from tests.oracles import G
from tests.terrain.helpers import square

POINTS = np.array([[0, 0, 0], [12, -3, 1], [-40, 25, 5], [4, 5, -2], [1, 1, -6], [300, 200, 0.0]])
# Harmonica 0.7.0's prism_gravity, for the prism (-3, 4, -2, 5, -9, -2) of 1000 kg/m³ at POINTS.
HARMONICA = [
    0.06215517434,
    0.005465087825,
    0.0002175229497,
    0.04528990676,
    -0.01383928012,
    2.713363171e-07,
]


def pull(*bodies, points=POINTS):
    return forward_model(bodies, *np.transpose(points))


def cylinder_by_quadrature(point, radius, start, end):
    """East, north and up, for a cylinder of 1 kg/m³ along the x axis."""

    def component(axis):
        def line(angle, r):
            y, z = r * np.cos(angle) - point[1], r * np.sin(angle) - point[2]
            x = np.array([start, end]) - point[0]
            reach = np.sqrt(x**2 + y**2 + z**2)
            return (
                r
                * (
                    -np.diff(1 / reach)
                    if axis == 0
                    else (y, z)[axis - 1] / (y**2 + z**2) * np.diff(x / reach)
                )[0]
            )

        return G * dblquad(line, 0, radius, 0, 2 * np.pi, epsabs=1e-10, epsrel=1e-9)[0]

    return np.array([component(axis) for axis in range(3)])


def test_prism_matches_harmonica_outside_on_a_corner_and_inside():
    assert pull(Prism(square(-3, -2, 4, 5), -2, -9, 1000)) == pytest.approx(HARMONICA, rel=1e-7)


def test_any_footprint_is_the_sum_of_its_parts_either_way_round():
    outer, hole = square(-10, -10, 10, 10)["coordinates"][0], square(-2, -3, 5, 6)["coordinates"][0]
    expected = pull(
        Prism(square(-10, -10, 10, 10), 3, -8, 500), Prism(square(-2, -3, 5, 6), 3, -8, -500)
    )
    for rings in ([outer, hole], [outer[::-1], hole], [outer, hole[::-1]]):
        assert pull(
            Prism({"type": "MultiPolygon", "coordinates": [rings]}, 3, -8, 500)
        ) == pytest.approx(expected)
    turn = np.array([[0.6, 0.8], [-0.8, 0.6]])
    turned = Prism({"type": "Polygon", "coordinates": [np.array(hole) @ turn + 6e6]}, -1, -8, 1)
    assert pull(turned, points=[[6e6, 6e6, 0]]) == pytest.approx(
        G * oracles.nagy(-2, 5, -3, 6, -8, -1), rel=1e-8
    )


def test_sphere_outside_and_inside():
    found = pull(Sphere(0, 0, -10, -30, 900), points=[[0, 0, 0], [15, 0, 0], [0, 0, -25]])
    mass = 900 * 4 / 3 * np.pi * 1000
    assert found == pytest.approx(G * mass * np.array([1 / 400, 20 / 25**3, -5 / 1000]))


def test_upright_cylinder_on_its_axis_and_by_quadrature():
    body = Cylinder(0, 0, 5, -2, -30, 1)
    on_axis = 2 * np.pi * G * (28 + np.hypot(5, 2) - np.hypot(5, 30))
    assert pull(body, points=[[0, 0, 0]]) == pytest.approx(on_axis, rel=1e-8)
    for east in (4, 5, 9, 40):
        assert pull(body, points=[[east, 0, 0]]) == pytest.approx(
            cylinder_by_quadrature([0, east, 0], 5, 2, 30)[0], rel=1e-5
        )


def test_pipe_by_quadrature_and_as_an_endless_cylinder():
    pipe = Pipe({"type": "LineString", "coordinates": [[0, -20], [0, 5], [0, 30]]}, -1, -7, 1)
    for east, north, up in ([0, 0, 0], [2, 28, -0.5], [25, 60, 3]):
        expected = -cylinder_by_quadrature([north, east, up + 4], 3, -20, 30)[2]
        assert pull(pipe, points=[[east, north, up]]) == pytest.approx(expected, rel=1e-6)
    endless = Pipe({"type": "LineString", "coordinates": [[-1e6, 0], [1e6, 0]]}, -1, -7, 1)
    assert pull(endless, points=[[0, 0, -1], [0, 1, -3]]) == pytest.approx(
        2 * np.pi * G * np.array([3, 1]), rel=0.003
    )


def test_depths_given_for_heights_are_refused():
    with pytest.raises(InputError, match="not depths"):
        Sphere(0, 0, 10, 30, 900)


@pytest.mark.parametrize("height", [-5.3, -7, -12, -40])
def test_moving_cylinder_by_quadrature(height):
    passage = Passage(
        densities=[1500, 700], positions=[30, 100], height=height, offset=1, heading=90, step=7
    )
    signal = moving_body(passage)
    for step in (0, 4, 5, 7):
        sensor = [200 - 35 * step + 50, 1, -height]  # from the tail; the body is to the south
        expected = 470 * cylinder_by_quadrature(sensor, 5, 0, 30) - 330 * cylinder_by_quadrature(
            sensor, 5, 30, 100
        )
        found = signal.gx_mgal[0, step], signal.gy_mgal[0, step], -signal.gz_mgal[0, step]
        assert found == pytest.approx(expected, abs=2e-4 * np.linalg.norm(expected))


def test_moving_cylinder_head_on_and_on_any_heading():
    ahead = moving_body(
        Passage(densities=[2030], height=0, heading=0, distance=10, step=2), north=100
    )
    on_axis = 2 * np.pi * G * 1000 * (100 + np.hypot(5, 55) - np.hypot(5, 155))
    assert (ahead.gx_mgal[0, 0], ahead.gy_mgal[0, 0], ahead.gz_mgal[0, 0]) == pytest.approx(
        (0, -on_axis, 0), abs=1e-10
    )
    with pytest.raises(InputError, match="hits or grazes sensor 2"):
        moving_body(Passage(densities=[2030]), height=[0, -27])
