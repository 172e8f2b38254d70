"""The pull of the water under or over a station, taken as a level layer."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..common.arrays import Array
from ..stations.placement import SEA_FLOOR, WATER_SURFACE
from ..terrain.result import TerrainCorrection
from .corrections import slab


class WaterDepths(NamedTuple):
    under: Array
    over: Array


class WaterTerms(NamedTuple):
    column: Array  # the effect of water overhead on the free-air anomaly
    slab: Array


def water_depths(
    station_type: str, height: Array, given: Array, terrain: TerrainCorrection
) -> WaterDepths:
    """As given, else as the terrain correction found them. NaN where one is needed but unknown."""
    if station_type == SEA_FLOOR:
        found = np.where(terrain.water_above_m > 0, terrain.water_above_m, -height)
        over = np.where(np.isnan(given), found, given)
        return WaterDepths(np.zeros(len(height)), np.where(over < 0, np.nan, over))
    under = np.where(np.isnan(given), terrain.water_depth_m, given)
    # At sea, a simple Bouguer anomaly without the depth would be the free-air anomaly again.
    if station_type != WATER_SURFACE:
        under = np.nan_to_num(under)
    return WaterDepths(under, np.nan_to_num(terrain.water_above_m))


def water_terms(
    depths: WaterDepths, sensor_height: Array, density: float, water_density: Array
) -> WaterTerms:
    overhead = np.maximum(depths.over - np.maximum(sensor_height, 0), 0)
    below_sensor = depths.over - overhead
    round_the_sensor = slab(below_sensor - overhead, water_density)  # water overhead pulls upwards
    in_place_of_rock = slab(depths.under, water_density - density)
    return WaterTerms(2 * slab(overhead, water_density), round_the_sensor + in_place_of_rock)
