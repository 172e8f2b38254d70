"""The result of a terrain correction."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace

import numpy as np

from ..common.arrays import Array


@dataclass(frozen=True)
class TerrainCorrection:
    """One value for each station; NaN where a warning has said why there is none."""

    tc_mgal: Array  # to be added to gravity
    tc_inner_mgal: Array
    tc_middle_mgal: Array
    tc_outer_mgal: Array
    tc_water_mgal: Array  # the part of tc_mgal due to water in place of rock
    coverage: Array  # the share of the zones' area that has heights
    dem_misfit_m: Array  # the station's height less the DEM's
    height_from_dem: Array  # 1 where the station had no height and stands on the DEM, else 0
    tc_ground_m: Array  # the height of the Bouguer cap that the correction goes with
    tc_sensor_m: Array  # the sensor's height above sea level
    tc_density: Array
    water_depth_m: Array  # under a station on or above the water
    water_above_m: Array  # over a station on the floor
    tc_sd_mgal: Array  # from the DEMs' errors
    tc_gradient_mgal_m: Array  # change with the surveyed height


def partial_correction(**known: Array) -> TerrainCorrection:
    """A correction of which only some fields were kept; the rest are NaN."""
    unknown = np.full(len(known["tc_mgal"]), np.nan)
    return TerrainCorrection(
        *(known.get(field.name, unknown) for field in fields(TerrainCorrection))
    )


def rescaled(terrain: TerrainCorrection, density: float, water_density: float) -> TerrainCorrection:
    """The total for another density: rock scales with it, and water with its contrast."""
    made_for = np.where(np.isnan(terrain.tc_density), density, terrain.tc_density)
    water, ratio = np.nan_to_num(terrain.tc_water_mgal), density / made_for
    contrast = np.where(water == 0, 1, made_for - water_density)
    new_water = water * (density - water_density) / contrast
    return replace(
        terrain,
        tc_mgal=(terrain.tc_mgal - water) * ratio + new_water,
        tc_water_mgal=new_water,
        tc_density=np.full(len(water), density),
        tc_sd_mgal=terrain.tc_sd_mgal * ratio,
        tc_gradient_mgal_m=terrain.tc_gradient_mgal_m * ratio,
    )
