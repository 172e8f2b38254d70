"""Making a reduction agree with what its terrain correction was made with."""

from __future__ import annotations

import numpy as np

from ..common.arrays import Array
from ..common.constants import SEA_DENSITY
from ..common.errors import InputError
from ..common.feedback import Feedback
from ..common.record import assume
from ..stations.height_columns import SAME_HEIGHT
from ..stations.heights import EarlierHeights, with_earlier_geoid
from ..stations.placement import AIRBORNE
from ..stations.points import Stations, named
from ..terrain.result import TerrainCorrection, rescaled

_SAME_DENSITY = 0.01  # kg/m³


def _station_heights(terrain: TerrainCorrection, station_type: str, above: Array) -> Array:
    if station_type == AIRBORNE:
        return terrain.tc_sensor_m - above
    return terrain.tc_ground_m


def surveyed_heights(terrain: TerrainCorrection, station_type: str, above: Array) -> EarlierHeights:
    """The stations' own heights as the correction had them. `above` is each sensor's height."""
    height = _station_heights(terrain, station_type, above)
    return EarlierHeights(
        np.where(terrain.height_from_dem == 1, np.nan, height), terrain.tc_geoid_m
    )


def heights_to_use(
    stations: Stations,
    terrain: TerrainCorrection,
    station_type: str,
    above: Array,
    feedback: Feedback,
) -> Array:
    """The stations' own heights, or if they have none, those that the correction used."""
    surveyed = surveyed_heights(terrain, station_type, above)
    if np.isfinite(stations.height).any():
        return with_earlier_geoid(stations, surveyed, feedback).height
    if np.isfinite(surveyed.height).any():
        # Among surveyed heights, a DEM's would be a false anomaly. Those stations get none.
        assume(feedback, "The heights are those that the terrain correction used.")
        return surveyed.height
    from_dem = _station_heights(terrain, station_type, above)
    if np.isfinite(from_dem).any():
        feedback.warn(
            "The anomalies use the DEM's heights. Each metre that one is off moves its anomaly "
            "by 0.2 mGal."
        )
    return from_dem


def check_same_heights(
    stations: Stations, terrain: TerrainCorrection, ground: Array, sensor: Array, feedback: Feedback
) -> None:
    """A terrain correction belongs to one ground height and one sensor height."""
    above = sensor - ground
    made_above = terrain.tc_sensor_m - terrain.tc_ground_m
    other_sensor = np.abs(above - made_above) > SAME_HEIGHT
    if other_sensor.any():
        raise InputError(
            f"The terrain correction of {named(stations, other_sensor)} was made for a sensor "
            f"{made_above[other_sensor][0]:.2f} m above the ground, not "
            f"{above[other_sensor][0]:.2f} m. Give both steps the same station type and sensor "
            "height."
        )
    difference = np.abs(terrain.tc_ground_m - ground)
    other_ground = difference > SAME_HEIGHT
    if other_ground.any():
        feedback.warn(
            f"The terrain correction of {named(stations, other_ground)} was made for other "
            f"heights, up to {difference[other_ground].max():.2f} m away. "
            "Give both steps the same height field and geoid."
        )


def at_density(
    terrain: TerrainCorrection, density: float, water_density: float, feedback: Feedback
) -> TerrainCorrection:
    if (np.isfinite(terrain.tc_mgal) & np.isnan(terrain.tc_density)).any():
        assume(feedback, f"The terrain correction was made for a density of {density:g} kg/m³.")
    other = np.abs(terrain.tc_density - density) > _SAME_DENSITY
    if not other.any():
        return terrain
    feedback.warn(
        f"The terrain correction was made for a density of {terrain.tc_density[other][0]:g} kg/m³. "
        f"terrain_mgal is that correction scaled to {density:g} kg/m³."
    )
    return rescaled(terrain, density, water_density)


def water_densities(terrain: TerrainCorrection, given: float, feedback: Feedback) -> Array:
    """Of the water at each station: as the correction found it, in a lake or in the sea.

    `given` serves where it found none. It also overrules the correction's if the user has set it
    to a value that the correction doesn't have.
    """
    found = terrain.water_density
    known = np.isfinite(found)
    is_set = given != SEA_DENSITY and not (np.abs(found - given) <= _SAME_DENSITY).any()
    if is_set and known.any():
        feedback.warn(
            f"The water slab is for {given:g} kg/m³, but the terrain correction found water of "
            f"{found[known][0]:g} kg/m³ at the stations. Give both steps the same water density."
        )
    return np.where(known & (not is_set), found, given)
