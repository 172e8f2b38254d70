"""The result of a terrain correction."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace

import numpy as np

from ..common.arrays import Array, Tabular


@dataclass(frozen=True)
class TerrainCorrection(Tabular):
    """The terrain correction of each station, and what it was made with.

    Every attribute has the shape (stations,). A warning has said why, if `tc_mgal` is NaN.

    Attributes
    ----------
    tc_mgal : ndarray
        The correction, in mGal. Add it to gravity.
    tc_inner_mgal, tc_middle_mgal, tc_outer_mgal : ndarray
        Each zone's part of `tc_mgal`, in mGal.
    tc_water_mgal : ndarray
        The part of `tc_mgal` that is due to water in place of rock, in mGal.
    coverage : ndarray
        The share of the zones' area that has heights, from 0 to 1.
    dem_misfit_m : ndarray
        The station's height less the DEM's, in metres.
    height_from_dem : ndarray
        1 where the station had no height and stands on the DEM, else 0.
    tc_ground_m : ndarray
        The height of the Bouguer cap that the correction goes with, in metres above sea level.
    tc_sensor_m : ndarray
        The sensor's height, in metres above sea level.
    tc_density : ndarray
        The rock density, in kg/m³.
    water_depth_m : ndarray
        The depth of the water under a station that is on or above it, in metres.
    water_above_m : ndarray
        The depth of the water over a station on the floor, in metres.
    tc_sd_mgal : ndarray
        The RMS error from relief too small for the DEMs' cells, and from any DEM's `height_sd`, in
        mGal. The first part mostly makes a correction too low.
    tc_gradient_mgal_m : ndarray
        The change of `tc_mgal` with the surveyed height, in mGal/m. NaN without `uncertainty`.
    tc_geoid_m : ndarray
        The geoid height that was taken off the station's height, in metres. 0 if none was.
    tc_per_density : ndarray
        The change of `tc_mgal` with the rock density, in mGal for each kg/m³. The densities of
        the sea and the lakes are held. It is exact, since the correction is linear in density.
    water_density : ndarray
        The density of the water under or over the station, in kg/m³. NaN where there is none.
    height_in_doubt : ndarray
        1 where `dem_misfit_m` is too large to come from the DEM's cells, else 0.
    """

    tc_mgal: Array
    tc_inner_mgal: Array
    tc_middle_mgal: Array
    tc_outer_mgal: Array
    tc_water_mgal: Array
    coverage: Array
    dem_misfit_m: Array
    height_from_dem: Array
    tc_ground_m: Array
    tc_sensor_m: Array
    tc_density: Array
    water_depth_m: Array
    water_above_m: Array
    tc_sd_mgal: Array
    tc_gradient_mgal_m: Array
    tc_geoid_m: Array = None  # type: ignore[assignment]
    tc_per_density: Array = None  # type: ignore[assignment]
    water_density: Array = None  # type: ignore[assignment]
    height_in_doubt: Array = None  # type: ignore[assignment]

    def __post_init__(self) -> None:
        fill_missing_fields(self, len(self.tc_mgal))


def fill_missing_fields(result: object, count: int) -> None:
    """Give NaN for each station to the fields of a frozen dataclass that were left as None."""
    for name, value in list(vars(result).items()):
        if value is None:
            object.__setattr__(result, name, np.full(count, np.nan))


def partial_correction(**known: Array) -> TerrainCorrection:
    """A correction of which only some fields were kept; the rest are NaN."""
    unknown = np.full(len(known["tc_mgal"]), np.nan)
    return TerrainCorrection(
        *(known.get(field.name, unknown) for field in fields(TerrainCorrection))
    )


_HAMMER_COLUMNS = {
    "tc_mgal": "tc_hammer_mgal",
    "tc_density": "hammer_density",
    "tc_per_density": "hammer_per_density",
    "tc_ground_m": "hammer_ground_m",
    "tc_sensor_m": "hammer_ground_m",  # Hammer's charts put the sensor on the ground
    "tc_geoid_m": "hammer_geoid_m",
}


def correction_from_hammer(fields: Mapping[str, Array]) -> TerrainCorrection:
    """A partial correction from the columns of a `HammerCorrection`. Only its total is needed."""
    known = {
        name: np.asarray(fields[column], dtype=float)
        for name, column in _HAMMER_COLUMNS.items()
        if column in fields
    }
    return partial_correction(**known)


def rescaled(terrain: TerrainCorrection, density: float, water_density: float) -> TerrainCorrection:
    """The correction for another rock density. The zones' parts are not kept.

    The total is exact where `tc_per_density` is known. Elsewhere the rock's part scales with the
    density, and the water's part with its contrast to `water_density`.
    """
    made_for = np.where(np.isnan(terrain.tc_density), density, terrain.tc_density)
    ratio = density / made_for
    water = np.nan_to_num(terrain.tc_water_mgal)
    new_rock = (terrain.tc_mgal - water) * ratio

    is_exact = np.isfinite(terrain.tc_per_density)
    exact_total = terrain.tc_mgal + terrain.tc_per_density * (density - made_for)
    exact_water = np.where(np.isnan(terrain.tc_water_mgal), np.nan, exact_total - new_rock)

    old_contrast = np.where(is_exact | (water == 0), 1, made_for - water_density)
    scaled_water = water * (density - water_density) / old_contrast

    unknown = np.full(len(water), np.nan)
    return replace(
        terrain,
        tc_mgal=np.where(is_exact, exact_total, new_rock + scaled_water),
        tc_inner_mgal=unknown,
        tc_middle_mgal=unknown,
        tc_outer_mgal=unknown,
        tc_water_mgal=np.where(is_exact, exact_water, scaled_water),
        tc_density=np.full(len(water), density),
        tc_sd_mgal=terrain.tc_sd_mgal * ratio,
        tc_gradient_mgal_m=terrain.tc_gradient_mgal_m * ratio,
    )
