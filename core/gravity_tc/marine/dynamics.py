"""Corrections for the ship's motion, in mGal. Each is added to the meter's reading."""

from __future__ import annotations

import numpy as np

from ..common.arrays import Array
from ..common.constants import MGAL_PER_SI
from ..geo.crs import WGS84, meridian, parse_crs
from .filtering import Clock, low_pass
from .navigation import KNOT, Motion, rate

EARTH_SPIN = 7.292115e-5  # rad/s
_GRAVITY = 980_000.0
# A mast's antenna and the meter feel different waves, and the platform tilts only at long periods.
_WAVE_FILTER = 40.0  # s


def eotvos_from_course(motion: Motion) -> Array:
    """Aliod's eq. 4, which takes knots."""
    east, north = motion.logged_east / KNOT, motion.logged_north / KNOT
    return 7.503 * east * np.cos(np.radians(motion.latitude)) + 0.004154 * (east**2 + north**2)


def eotvos_from_positions(motion: Motion) -> Array:
    """Harlan's formula at sea level, with the radii of curvature in place of their series."""
    latitude = np.radians(motion.latitude)
    parallel, _, curvature = meridian(parse_crs(WGS84), latitude)
    turning = (2 * EARTH_SPIN + motion.east / parallel) * motion.east * np.cos(latitude)
    return MGAL_PER_SI * (turning + motion.north**2 / curvature)


def _without_waves(values: Array, clock: Clock) -> Array:
    return low_pass(values, clock.taps(_WAVE_FILTER))


def _accelerations(motion: Motion, clock: Clock) -> list[Array]:
    """East and north, in mGal."""
    return [
        MGAL_PER_SI * _without_waves(rate(speed, clock.step), clock)
        for speed in (motion.east, motion.north)
    ]


def _tilt(sensed: list[Array], true: list[Array]) -> Array:
    """A tilt turns the specific force without changing its size, so g_m² + sensed² = g² + true².

    This is the paper's gθ²/2 - aθ, and needs neither the heading nor the accelerometers' signs.
    """
    return np.nan_to_num(
        (sensed[0] ** 2 + sensed[1] ** 2 - true[0] ** 2 - true[1] ** 2) / (2 * _GRAVITY)
    )


def tilt_from_accelerometers(motion: Motion, clock: Clock, long: Array, cross: Array) -> Array:
    """Peters and Brozena's method: the platform's accelerometers against the navigation's."""
    return _tilt(
        [_without_waves(axis, clock) for axis in (long, cross)], _accelerations(motion, clock)
    )


def tilt_from_platform(motion: Motion, clock: Clock, period: float, damping: float) -> Array:
    """From the navigation alone, through a damped pendulum on each of the ship's two axes."""
    from scipy.signal import bilinear, lfilter

    east, north = (np.nan_to_num(axis) for axis in _accelerations(motion, clock))
    heading = np.nan_to_num(
        np.arctan2(_without_waves(motion.east, clock), _without_waves(motion.north, clock))
    )
    true = [
        east * np.sin(heading) + north * np.cos(heading),
        east * np.cos(heading) - north * np.sin(heading),
    ]
    natural = 2 * np.pi / period
    # The platform follows slow accelerations, so its accelerometers sense only the quick ones.
    high_pass = bilinear([1, 0, 0], [1, 2 * damping * natural, natural**2], 1 / clock.step)
    return _tilt([lfilter(*high_pass, axis) for axis in true], true)
