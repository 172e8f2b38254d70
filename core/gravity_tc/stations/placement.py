"""Where a sensor is, relative to the ground and the water."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ..common.arrays import Array, per_station
from ..common.constants import HIGHEST_SENSOR, LOWEST_GROUND
from ..common.errors import InputError, require_choice
from ..tables.no_data import is_no_data
from .points import Stations, named

GROUND = "ground"
WATER_SURFACE = "water_surface"
SEA_FLOOR = "sea_floor"
AIRBORNE = "airborne"
UNDERGROUND = "underground"
STATION_TYPES = (GROUND, WATER_SURFACE, SEA_FLOOR, AIRBORNE, UNDERGROUND)


def sensor_heights(stations: Stations, station_type: str, sensor_height: ArrayLike) -> Array:
    """Check how the stations are placed, and give each sensor's height above its station."""
    require_choice("The station type", station_type, STATION_TYPES)
    above = per_station(sensor_height, len(stations), "the sensor height")
    impossible = (stations.height < LOWEST_GROUND) | (stations.height > HIGHEST_SENSOR)
    impossible |= is_no_data(stations.height)
    if impossible.any():
        raise InputError(
            f"No survey has the height of {named(stations, impossible)}: the first is "
            f"{stations.height[impossible][0]:g} m. Give metres, and leave unknown heights empty."
        )
    wrong = (above < 0) | (above > HIGHEST_SENSOR)
    if wrong.any():
        raise InputError(
            f"The sensor height of {named(stations, wrong)} is {above[wrong][0]:g} m. "
            "Give its height above the station, in metres. In a borehole, give the sensor's own "
            "height above sea level, and set the station type to under the ground."
        )
    return np.nan_to_num(above)
