"""The Earth tide, after Longman (1959). The constants are his, and angles are in radians."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import ArrayLike

from ..common.arrays import Array
from ..common.constants import MGAL_PER_SI
from ..common.errors import InputError
from ..tables.times import seconds
from .utc import utc_times

GRAVIMETRIC_FACTOR = 1.16  # the tide on the elastic Earth, over that on a rigid one
LARGEST_TIDE = 0.5  # mGal; the Earth's stays under 0.3

_DAY = 86400  # s
_CENTURY = 36525 * _DAY
_EPOCH = -2_209_032_000.0  # noon on 31 December 1899, in seconds since 1970

_G = 6.673e-11
_GM_MOON = _G * 7.3537e22
_GM_SUN = _G * 1.993e30
_MOON_DISTANCE = 3.84402e8  # m
_SUN_DISTANCE = 1.495e11  # m
_EQUATOR_RADIUS = 6.37827e6  # m
_SECOND_ECCENTRICITY_SQUARED = 0.006738  # of the Earth's figure
_MOON_ECCENTRICITY = 0.0549
_EARTH_ECCENTRICITY = (0.01675104, -4.18e-5)  # of its orbit: at the epoch, and for each century
_MOTION_RATIO = 0.074804  # the Sun's mean motion over the Moon's
_MOON_INCLINATION = 0.08979719  # of its orbit to the ecliptic
_OBLIQUITY = np.radians(23.452)  # of the ecliptic to the equator


class MeanLongitudes(NamedTuple):
    moon: Array
    sun: Array
    lunar_perigee: Array
    lunar_node: Array
    solar_perigee: Array


class _Body(NamedTuple):
    """Where the Moon or the Sun is."""

    tilt: ArrayLike  # of its orbit to the equator
    crossing: ArrayLike  # the right ascension at which its orbit crosses the equator northwards
    longitude: Array  # along its orbit, from that crossing
    inverse_distance: Array  # 1/m


def _centuries(times: Array) -> Array:
    return (seconds(times) - _EPOCH) / _CENTURY


def mean_longitudes(times: Array) -> MeanLongitudes:
    centuries = _centuries(times)
    return MeanLongitudes(
        moon=polyval(centuries, (4.72000889397, 8399.70927456, 3.45575e-5, 3.49e-8)),
        sun=polyval(centuries, (4.88162798259, 628.331950894, 5.23599e-6)),
        lunar_perigee=polyval(centuries, (5.83515162814, 71.0180412089, -1.80108e-4, -1.745e-7)),
        lunar_node=polyval(centuries, (4.52360161181, -33.757146295, 3.62641e-5, 3.39e-8)),
        solar_perigee=polyval(centuries, (4.90822941839, 0.0300025492114, 7.85398e-6, 5.33e-8)),
    )


def day_angle(times: Array) -> Array:
    """Radians since midnight UTC."""
    return seconds(times) % _DAY * (2 * np.pi / _DAY)


def _moon(mean: MeanLongitudes) -> _Body:
    sin_node = np.sin(mean.lunar_node)
    cos_node = np.cos(mean.lunar_node)
    tilt = np.arccos(
        np.cos(_OBLIQUITY) * np.cos(_MOON_INCLINATION)
        - np.sin(_OBLIQUITY) * np.sin(_MOON_INCLINATION) * cos_node
    )
    crossing = np.arcsin(np.sin(_MOON_INCLINATION) * sin_node / np.sin(tilt))
    crossing_to_node = np.arctan2(
        np.sin(_OBLIQUITY) * sin_node / np.sin(tilt),
        cos_node * np.cos(crossing) + sin_node * np.sin(crossing) * np.cos(_OBLIQUITY),
    )

    # The ellipse, and the Sun's two largest disturbances of it: the evection and the variation.
    anomaly = mean.moon - mean.lunar_perigee
    evection = mean.moon - 2 * mean.sun + mean.lunar_perigee
    variation = 2 * (mean.moon - mean.sun)
    eccentricity = _MOON_ECCENTRICITY
    ahead_of_mean = (
        2 * eccentricity * np.sin(anomaly)
        + 5 / 4 * eccentricity**2 * np.sin(2 * anomaly)
        + 15 / 4 * _MOTION_RATIO * eccentricity * np.sin(evection)
        + 11 / 8 * _MOTION_RATIO**2 * np.sin(variation)
    )
    nearer_than_mean = (
        eccentricity * np.cos(anomaly)
        + eccentricity**2 * np.cos(2 * anomaly)
        + 15 / 8 * _MOTION_RATIO * eccentricity * np.cos(evection)
        + _MOTION_RATIO**2 * np.cos(variation)
    )
    return _Body(
        tilt=tilt,
        crossing=crossing,
        longitude=mean.moon - mean.lunar_node + crossing_to_node + ahead_of_mean,
        inverse_distance=(1 + nearer_than_mean / (1 - eccentricity**2)) / _MOON_DISTANCE,
    )


def _sun(mean: MeanLongitudes, times: Array) -> _Body:
    eccentricity = polyval(_centuries(times), _EARTH_ECCENTRICITY)
    anomaly = mean.sun - mean.solar_perigee
    nearer_than_mean = eccentricity * np.cos(anomaly)
    return _Body(
        tilt=_OBLIQUITY,
        crossing=0.0,
        longitude=mean.sun + 2 * eccentricity * np.sin(anomaly),
        inverse_distance=(1 + nearer_than_mean / (1 - eccentricity**2)) / _SUN_DISTANCE,
    )


def _zenith_cosine(body: _Body, latitude: Array, meridian: Array) -> Array:
    """Of the body's angle from the vertical. `meridian` is the place's right ascension."""
    from_crossing = meridian - body.crossing
    sin_longitude = np.sin(body.longitude)
    # The direction of the body, in parts: towards the pole, and towards the place's meridian.
    polar = np.sin(body.tilt) * sin_longitude
    equatorial = np.cos(body.longitude) * np.cos(from_crossing)
    equatorial += np.cos(body.tilt) * sin_longitude * np.sin(from_crossing)
    return np.asarray(np.sin(latitude) * polar + np.cos(latitude) * equatorial)


def moon_and_sun(
    times: Array, longitude: ArrayLike, latitude: ArrayLike, height: ArrayLike = 0.0
) -> tuple[Array, Array]:
    """The upward tidal pull of each on a rigid Earth, in mGal. The place is in degrees."""
    mean = mean_longitudes(times)
    north = np.radians(latitude)
    sea_level = _EQUATOR_RADIUS / np.sqrt(1 + _SECOND_ECCENTRICITY_SQUARED * np.sin(north) ** 2)
    radius = sea_level + height
    meridian = day_angle(times) - np.pi + np.radians(longitude) + mean.sun

    moon = _moon(mean)
    cosine = _zenith_cosine(moon, north, meridian)
    second_degree = 3 * cosine**2 - 1
    third_degree = 1.5 * radius * moon.inverse_distance * (5 * cosine**3 - 3 * cosine)
    lunar = _GM_MOON * radius * moon.inverse_distance**3 * (second_degree + third_degree)

    sun = _sun(mean, times)
    cosine = _zenith_cosine(sun, north, meridian)
    solar = _GM_SUN * radius * sun.inverse_distance**3 * (3 * cosine**2 - 1)
    return MGAL_PER_SI * lunar, MGAL_PER_SI * solar


def _numbers(values: ArrayLike, what: str, unit: str) -> Array:
    try:
        return np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"Give the {what} as numbers, in {unit}.") from None


def longman_tide(
    times: Any, longitude: ArrayLike, latitude: ArrayLike, height: ArrayLike = 0.0
) -> Array:
    """Compute the Earth tide correction, which is added to a gravity reading.

    It is the upward tidal pull of the Moon and the Sun by the formulas of Longman (1959), times
    1.16 for the Earth's elasticity. It is positive when the Moon is overhead, and leaves out
    ocean loading. The four arguments broadcast against each other.

    Parameters
    ----------
    times : str, datetime, numpy.datetime64, or an array or pandas.Series of them
        Text is in ISO form, as "2024-03-21T14:05:30". A time that has a zone is converted to UTC,
        and one that has none is taken as UTC.
    longitude : float or array
        Degrees east.
    latitude : float or array
        Degrees north, from -90 to 90.
    height : float or array
        Metres above sea level.

    Returns
    -------
    float or numpy.ndarray
        The correction in mGal, in the broadcast shape. NaN where a time or a coordinate is missing.

    Raises
    ------
    InputError
        If a time can't be read, a latitude is impossible, or the shapes don't broadcast.

    Examples
    --------
    In the eclipse of 8 April 2024, the Moon and the Sun stood together high over Mexico. Six hours
    later they were near the horizon.

    >>> import gravity_tc as gt
    >>> high, low = gt.longman_tide(["2024-04-08T18:17Z", "2024-04-09T00:17Z"], -104.1, 25.3)
    >>> print(f"{high:+.2f} mGal, then {low:+.2f} mGal")
    +0.18 mGal, then -0.08 mGal
    """
    times = utc_times(times)
    longitude = _numbers(longitude, "longitude", "degrees")
    latitude = _numbers(latitude, "latitude", "degrees")
    height = _numbers(height, "height", "metres")
    impossible = np.abs(latitude) > 90
    if impossible.any():
        raise InputError(
            f"A latitude is {latitude[impossible][0]:g}. Give degrees from -90 to 90, and check "
            "that longitude and latitude aren't swapped."
        )
    shapes = [times.shape, longitude.shape, latitude.shape, height.shape]
    try:
        np.broadcast_shapes(*shapes)
    except ValueError:
        raise InputError(
            f"The times, longitudes, latitudes and heights have the shapes {shapes}. "
            "Give equally many of each, or a single value."
        ) from None
    lunar, solar = moon_and_sun(times, longitude, latitude, height)
    tide = np.where(np.isnat(times), np.nan, GRAVIMETRIC_FACTOR * (lunar + solar))
    return tide[()]  # a plain number, if every argument was one
