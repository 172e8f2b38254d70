"""Corrections for the ship's motion, in mGal. Each is added to the meter's reading."""

from __future__ import annotations

import numpy as np

from ..common.arrays import Array
from ..common.constants import MGAL_PER_SI
from ..geo.crs import WGS84, meridian, parse_crs
from ..tides.longman import longman_tide
from .filtering import Clock, low_pass
from .navigation import KNOT, Motion, rate

EARTH_SPIN = 7.292115e-5  # rad/s
_CORIOLIS = 7.503  # mGal a knot: twice the Earth's spin
_CENTRIFUGAL = 0.004154  # mGal a knot squared: one over the Earth's radius
_GRAVITY = 980_000.0  # mGal
# A mast's antenna and the meter feel different waves, and the platform tilts only at long periods.
_WAVE_FILTER = 40.0  # s
_TIDE_STEP = 60  # slots; the tide is smooth enough to interpolate


def eotvos_from_course(motion: Motion) -> Array:
    """Aliod's eq. 4, which takes knots."""
    east = motion.logged_east / KNOT
    north = motion.logged_north / KNOT
    coriolis = _CORIOLIS * east * np.cos(np.radians(motion.latitude))
    return coriolis + _CENTRIFUGAL * (east**2 + north**2)


def eotvos_from_positions(motion: Motion) -> Array:
    """Harlan's formula at sea level, with the radii of curvature in place of their series."""
    latitude = np.radians(motion.latitude)
    parallel_radius, _, meridian_radius = meridian(parse_crs(WGS84), latitude)
    longitude_rate = motion.east / parallel_radius
    from_east = (2 * EARTH_SPIN + longitude_rate) * motion.east * np.cos(latitude)
    from_north = motion.north**2 / meridian_radius
    return MGAL_PER_SI * (from_east + from_north)


def tide_along_track(seconds: Array, motion: Motion) -> Array:
    """Longman's tide, computed at some slots and at both ends of each stretch of navigation."""
    is_known = np.isfinite(motion.latitude + seconds)
    if not is_known.any():
        return np.full(len(seconds), np.nan)
    padded = np.pad(is_known, 1)
    is_wanted = ~(padded[:-2] & padded[2:])  # it lacks a neighbour
    is_wanted[::_TIDE_STEP] = True
    slots = np.flatnonzero(is_known & is_wanted)
    times = seconds[slots].astype("datetime64[s]")
    tide = longman_tide(times, motion.longitude[slots], motion.latitude[slots])
    return np.where(is_known, np.interp(seconds, seconds[slots], tide), np.nan)


def _without_waves(values: Array, clock: Clock) -> Array:
    return low_pass(values, clock.taps(_WAVE_FILTER))


def _acceleration(velocity: Array, clock: Clock) -> Array:
    """In mGal, from m/s."""
    return MGAL_PER_SI * _without_waves(rate(velocity, clock.step), clock)


def _tilt_correction(sensed: tuple[Array, Array], true: tuple[Array, Array]) -> Array:
    """From the horizontal acceleration, on any two square axes. It is 0 where that is unknown.

    A tilt turns the specific force without changing its size: reading² + sensed² = g² + true².
    This is Aliod's gθ²/2 - aθ, and needs neither the heading nor the accelerometers' signs.
    """
    sensed_x, sensed_y = sensed
    true_x, true_y = true
    return np.nan_to_num((sensed_x**2 + sensed_y**2 - true_x**2 - true_y**2) / (2 * _GRAVITY))


def tilt_from_accelerometers(motion: Motion, clock: Clock, long: Array, cross: Array) -> Array:
    """Peters and Brozena's method: the platform's accelerometers against the navigation's."""
    return _tilt_correction(
        sensed=(_without_waves(long, clock), _without_waves(cross, clock)),
        true=(_acceleration(motion.east, clock), _acceleration(motion.north, clock)),
    )


def tilt_parts(
    motion: Motion, clock: Clock, meters_clock: Clock, long: Array, cross: Array
) -> tuple[Array, Array]:
    """That correction is the first of these less the second. Each is on its own clock."""
    still = (np.zeros(1), np.zeros(1))
    sensed = (_without_waves(long, meters_clock), _without_waves(cross, meters_clock))
    true = (_acceleration(motion.east, clock), _acceleration(motion.north, clock))
    return _tilt_correction(sensed, still), _tilt_correction(true, still)


def tilt_from_platform(motion: Motion, clock: Clock, period: float, damping: float) -> Array:
    """From the navigation alone, through a damped pendulum on each of the ship's two axes."""
    from scipy.signal import bilinear, lfilter

    east = np.nan_to_num(_acceleration(motion.east, clock))
    north = np.nan_to_num(_acceleration(motion.north, clock))
    heading = np.arctan2(_without_waves(motion.east, clock), _without_waves(motion.north, clock))
    heading = np.nan_to_num(heading)
    long = east * np.sin(heading) + north * np.cos(heading)
    cross = east * np.cos(heading) - north * np.sin(heading)

    # The platform follows slow accelerations, so its accelerometers sense only the quick ones:
    # s² / (s² + 2ζωs + ω²), for damping ζ and natural frequency ω.
    frequency = 2 * np.pi / period
    high_pass = bilinear([1, 0, 0], [1, 2 * damping * frequency, frequency**2], 1 / clock.step)
    return _tilt_correction(
        sensed=(lfilter(*high_pass, long), lfilter(*high_pass, cross)), true=(long, cross)
    )
