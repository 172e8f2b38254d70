"""Which clocks are likely at a place, and when it is night there."""

from __future__ import annotations

import numpy as np

from ..common.arrays import Array
from ..geo.sphere import within_180
from ..tables.times import seconds

_DEGREES_PER_HOUR = 15
# Civil time runs from this far behind the Sun (east Greenland) to this far ahead (west China).
_MOST_BEHIND = 1.5
_MOST_AHEAD = 3.25
_ZONES = (*range(-12, 15), -3.5, 3.5, 4.5, 5.5, 5.75, 6.5, 9.5, 10.5)

# Few crews work between these solar hours, unless it is light.
_NIGHT_STARTS = 22.0
_NIGHT_ENDS = 4.5
_TWILIGHT = np.radians(-6)  # the Sun's elevation at the end of civil twilight
_TROPIC = np.radians(23.44)
_YEAR = 365.2422  # days
_FIRST_EQUINOX = 79  # days since 1970


def solar_offset(longitude: float) -> float:
    """The hours by which the Sun's time is ahead of UTC."""
    return float(within_180(longitude)) / _DEGREES_PER_HOUR


def suits(utc_offset: float, longitude: float) -> bool:
    """Whether a clock that is so many hours ahead of UTC can be on local time."""
    if np.isnan(utc_offset + longitude):
        return False
    ahead_of_sun = (utc_offset - solar_offset(longitude) + 12) % 24 - 12
    return bool(-_MOST_BEHIND <= ahead_of_sun <= _MOST_AHEAD)


def has_wrong_sign(utc_offset: float, longitude: float) -> bool:
    return suits(-utc_offset, longitude) and not suits(utc_offset, longitude)


def local_offsets(longitude: float) -> list[float]:
    """The time zones that a place may keep. Whole hours near the Sun's time come first."""
    solar = solar_offset(longitude)
    zones = [float(zone) for zone in _ZONES if -_MOST_BEHIND <= zone - solar <= _MOST_AHEAD]
    return sorted(zones, key=lambda zone: (zone % 1 != 0, abs(zone - solar)))


def solar_hours(times: Array, longitude: Array) -> Array:
    """From 0 to 24, with the Sun highest at 12."""
    return np.asarray((seconds(times) / 3600 + longitude / _DEGREES_PER_HOUR) % 24)


def is_night(times: Array, longitude: Array, latitude: Array) -> Array:
    """Whether it is both late and dark. A polar summer has no night."""
    hours = solar_hours(times, longitude)
    days = seconds(times) / 86400 - _FIRST_EQUINOX
    declination = _TROPIC * np.sin(2 * np.pi * days / _YEAR)
    north = np.radians(latitude)
    from_noon = np.radians((hours - 12) * _DEGREES_PER_HOUR)
    elevation_sine = np.sin(north) * np.sin(declination)
    elevation_sine += np.cos(north) * np.cos(declination) * np.cos(from_noon)
    is_late = (hours >= _NIGHT_STARTS) | (hours < _NIGHT_ENDS)
    return np.asarray(is_late & (elevation_sine < np.sin(_TWILIGHT)))
