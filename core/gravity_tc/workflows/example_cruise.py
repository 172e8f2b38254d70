"""A simulated AT1M cruise off the example's coast, over a dense body under the sea floor.

The meter logs no position, its clock is wrong, and its error changes with the heading.
"""

from __future__ import annotations

from functools import reduce
from operator import xor
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..common.arrays import Array
from ..common.compat import zip_equal
from ..common.feedback import Feedback
from ..common.files import write_bytes
from ..geo.crs import WGS84, Transformer, parse_crs
from ..tides.longman import longman_tide
from .example import CRS, ORIGIN, body_gravity, true_gravity

METER_LOG = "cruise.dat"
NAVIGATION_LOG = "cruise_navigation.txt"
OFFSET = 970_000.0  # mGal of gravity at which the meter reads 0
CLOCK_ERROR = 7  # s that the meter's clock is ahead
BODY_CENTRE = (500.0, 21_000.0, -2400.0)  # m east and north of the origin, and above sea level
BODY_RADIUS = 1200.0

_START = np.datetime64("2024-05-20T21:30:00")  # the cruise runs past midnight
_FIRST_PLACE = complex(-3750, 16_500)  # east + i north
_SPEED = 5.0  # m/s
_TURN_RADIUS = 750.0
# Metres to sail straight on, and then degrees to turn right: six lines, and three across them.
_LEGS = (
    (9000, 180), (9000, -180), (9000, 180), (9000, -180), (9000, 180), (9000, -180), (750, -90),
    (9500, 90), (1500, 90), (10_000, -90), (1500, -90), (10_000, 0),
)  # fmt: skip
_SMOOTHING = 41  # s that the ship takes to begin a turn
_HEADING_ERROR = 1.5  # mGal
_READING_SD = 0.5  # mGal
_WAVE_PERIODS = (7.0, 12.0)  # s
_WAVES = 30
_HEAVE = 0.3  # m RMS
_SPIN = 7.292115e-5  # rad/s
_EARTH_RADIUS = 6_371_000.0
_NODES = 11  # on each side of the grid that gravity is summed on


class _Sailed(NamedTuple):
    """A value for each second."""

    place: Array
    heading: Array  # radians clockwise from the grid's north
    longitude: Array
    latitude: Array


def _degrees(place: Array) -> tuple[Array, Array]:
    east, north = ORIGIN
    return Transformer(parse_crs(CRS), parse_crs(WGS84))(place.real + east, place.imag + north)


def _sail() -> _Sailed:
    rates = []
    for metres, degrees in _LEGS:
        turn = np.radians(degrees)
        seconds = max(round(abs(turn) * _TURN_RADIUS / _SPEED), 1)
        rates += [np.zeros(round(metres / _SPEED)), np.full(seconds, turn / seconds)]
    window = np.hanning(_SMOOTHING)
    heading = np.cumsum(np.convolve(np.concatenate(rates), window / window.sum(), "same"))
    velocity = _SPEED * 1j * np.exp(-1j * heading)
    place = _FIRST_PLACE + np.cumsum(velocity) - velocity / 2
    return _Sailed(place, heading, *_degrees(place))


def _gravity(place: Array, feedback: Feedback) -> Array:
    """At sea level. The sea floor is smooth and far below, so a coarse grid serves."""
    from scipy.interpolate import RectBivariateSpline

    axes = [np.linspace(own.min(), own.max(), _NODES) for own in (place.real, place.imag)]
    nodes = (axes[0][:, None] + 1j * axes[1]).ravel()
    height = np.zeros(len(nodes))
    summed = true_gravity(nodes.real, nodes.imag, height, _degrees(nodes)[1], feedback)
    smooth = RectBivariateSpline(*axes, summed.reshape(_NODES, _NODES)).ev(place.real, place.imag)
    body = body_gravity(place.real, place.imag, np.zeros(len(place)), BODY_CENTRE, BODY_RADIUS)
    return np.asarray(smooth + body)


def _heave(count: int, generator: np.random.Generator) -> Array:
    """The upward acceleration, in mGal."""
    speeds = 2 * np.pi / generator.uniform(*_WAVE_PERIODS, _WAVES)
    phases = np.outer(np.arange(count), speeds) + generator.uniform(0, 2 * np.pi, _WAVES)
    return np.asarray(1e5 * _HEAVE * np.sqrt(2 / _WAVES) * np.sin(phases) @ speeds**2)


def _lift(ship: _Sailed) -> Array:
    """The centrifugal acceleration that the ship's motion adds to the Earth's spin's, in mGal."""
    latitude = np.radians(ship.latitude)
    spin = _SPIN + np.gradient(np.radians(ship.longitude))
    round_the_axis = (spin**2 - _SPIN**2) * np.cos(latitude) ** 2
    return np.asarray(1e5 * _EARTH_RADIUS * (round_the_axis + np.gradient(latitude) ** 2))


def _meter_log(ship: _Sailed, times: Array, feedback: Feedback) -> str:
    generator = np.random.default_rng(2024)
    reading = _gravity(ship.place, feedback) - OFFSET - _lift(ship) + _heave(len(times), generator)
    reading -= longman_tide(times, ship.longitude, ship.latitude)
    reading += _HEADING_ERROR * np.sin(ship.heading + 1)
    reading += generator.normal(0, _READING_SD, len(times))
    cross_gal = 100 * _SPEED * np.gradient(ship.heading)  # the platform stays level in a turn
    rows = zip_equal(reading.tolist(), cross_gal.tolist(), (times + CLOCK_ERROR).tolist())
    return "".join(
        f"0,{value:.3f},0,{cross:.4f},{'0,' * 15}{clock:%Y,%m,%d,%H,%M,%S}.00,0\n"
        for value, cross, clock in rows
    )


def _navigation_log(ship: _Sailed, times: Array) -> str:
    lines = []
    rows = zip_equal(times.tolist(), ship.latitude.tolist(), (-ship.longitude).tolist())
    for clock, north, west in rows:
        place = f"{int(north):02d}{north % 1 * 60:09.6f},N,{int(west):03d}{west % 1 * 60:09.6f},W"
        body = f"GPGGA,{clock:%H%M%S}.00,{place},2,12,0.8,14.2,M,54.0,M,,"
        lines.append(f"{clock.isoformat()}Z ${body}*{reduce(xor, body.encode()):02X}\n")
    return "".join(lines)


def write_example_cruise(folder: Path, feedback: Feedback) -> None:
    """Write METER_LOG and NAVIGATION_LOG. The example's DEMs are their bathymetry."""
    ship = _sail()
    times = _START + np.arange(len(ship.place))
    write_bytes(folder / METER_LOG, _meter_log(ship, times, feedback).encode("ascii"))
    write_bytes(folder / NAVIGATION_LOG, _navigation_log(ship, times).encode("ascii"))
