"""The Earth tide, after Longman (1959)."""

from __future__ import annotations

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import ArrayLike

from ..common.arrays import Array
from ..tables.times import seconds

GRAVIMETRIC_FACTOR = 1.16

_EPOCH = -2_209_032_000.0  # noon on 31 December 1899, in seconds since 1970
_GM_MOON, _GM_SUN = 6.673e-11 * 7.3537e22, 6.673e-11 * 1.993e30  # Longman's values
_MOON_DISTANCE, _SUN_DISTANCE, _EQUATOR_RADIUS = 3.84402e8, 1.495e11, 6.37827e6
_MOON_ECCENTRICITY, _MONTHS_IN_YEAR_INVERSE = 0.0549, 0.074804
_MOON_INCLINATION, _OBLIQUITY = 0.08979719, np.radians(23.452)


def mean_longitudes(times: Array) -> tuple[Array, Array, Array, Array, Array]:
    """In radians: of the Moon, the Sun, the lunar perigee and node, and the solar perigee."""
    centuries = (seconds(times) - _EPOCH) / (36525 * 86400)
    return (
        polyval(centuries, (4.72000889397, 8399.70927456, 3.45575e-5, 3.49e-8)),
        polyval(centuries, (4.88162798259, 628.331950894, 5.23599e-6)),
        polyval(centuries, (5.83515162814, 71.0180412089, -1.80108e-4, -1.745e-7)),
        polyval(centuries, (4.52360161181, -33.757146295, 3.62641e-5, 3.39e-8)),
        polyval(centuries, (4.90822941839, 0.0300025492114, 7.85398e-6, 5.33e-8)),
    )


def day_angle(times: Array) -> Array:
    """Radians since midnight UTC."""
    return seconds(times) % 86400 * (2 * np.pi / 86400)


def _zenith_cosine(latitude: Array, tilt: ArrayLike, longitude: Array, meridian: Array) -> Array:
    """Of a body at `longitude` in an orbit that crosses the equator at the angle `tilt`."""
    across = np.cos(longitude) * np.cos(meridian) + np.cos(tilt) * np.sin(longitude) * np.sin(
        meridian
    )
    return np.asarray(
        np.sin(latitude) * np.sin(tilt) * np.sin(longitude) + np.cos(latitude) * across
    )


def moon_and_sun(
    times: Array, longitude: ArrayLike, latitude: ArrayLike, height: ArrayLike = 0.0
) -> tuple[Array, Array]:
    """The upward tidal pull of each on a rigid Earth, in mGal. Longitude is in degrees east."""
    moon, sun, perigee, node, solar_perigee = mean_longitudes(times)
    e, m, phi = _MOON_ECCENTRICITY, _MONTHS_IN_YEAR_INVERSE, np.radians(latitude)
    radius = _EQUATOR_RADIUS / np.sqrt(1 + 0.006738 * np.sin(phi) ** 2) + height
    meridian = day_angle(times) - np.pi + np.radians(longitude) + sun

    tilt = np.arccos(
        np.cos(_OBLIQUITY) * np.cos(_MOON_INCLINATION)
        - np.sin(_OBLIQUITY) * np.sin(_MOON_INCLINATION) * np.cos(node)
    )
    crossing = np.arcsin(np.sin(_MOON_INCLINATION) * np.sin(node) / np.sin(tilt))
    along_orbit = np.arctan2(
        np.sin(_OBLIQUITY) * np.sin(node) / np.sin(tilt),
        np.cos(node) * np.cos(crossing) + np.sin(node) * np.sin(crossing) * np.cos(_OBLIQUITY),
    )
    # The elliptic terms, the evection and the variation.
    angles = np.array(
        [moon - perigee, 2 * (moon - perigee), moon - 2 * sun + perigee, 2 * (moon - sun)]
    )
    ahead = np.tensordot([2 * e, 1.25 * e * e, 3.75 * m * e, 1.375 * m * m], np.sin(angles), 1)
    nearer = np.tensordot([e, e * e, 1.875 * m * e, m * m], np.cos(angles), 1)
    cosine = _zenith_cosine(phi, tilt, moon - node + along_orbit + ahead, meridian - crossing)
    nearness = (1 + nearer / (1 - e * e)) / _MOON_DISTANCE
    third_degree = 1.5 * radius * nearness * (5 * cosine**3 - 3 * cosine)
    lunar = _GM_MOON * radius * nearness**3 * (3 * cosine**2 - 1 + third_degree)

    earth_e = 0.01675104 - 4.18e-5 * (seconds(times) - _EPOCH) / (36525 * 86400)
    true_sun = sun + 2 * earth_e * np.sin(sun - solar_perigee)
    cosine = _zenith_cosine(phi, _OBLIQUITY, true_sun, meridian)
    nearness = (1 + earth_e * np.cos(sun - solar_perigee) / (1 - earth_e**2)) / _SUN_DISTANCE
    return 1e5 * lunar, 1e5 * _GM_SUN * radius * nearness**3 * (3 * cosine**2 - 1)


def longman_tide(
    times: Array, longitude: ArrayLike, latitude: ArrayLike, height: ArrayLike = 0.0
) -> Array:
    """The correction to add to a reading, in mGal, on an elastic Earth."""
    lunar, solar = moon_and_sun(times, longitude, latitude, height)
    return GRAVIMETRIC_FACTOR * (lunar + solar)
