"""Free-air and Bouguer anomalies."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..common.arrays import Array, Tabular, per_station
from ..common.compat import keyword_only
from ..common.constants import LINEAR_FREE_AIR_GRADIENT, ROCK_DENSITY, SEA_DENSITY, SLAB_MGAL
from ..common.errors import InputError, require_choice, require_density
from ..common.feedback import Feedback
from ..stations.measured import without_no_data
from ..stations.placement import AIRBORNE, GROUND, UNDERGROUND, sensor_heights
from ..stations.points import Stations, is_located, longitude_latitude, named
from ..terrain.breakdown.hammer import HammerCorrection
from ..terrain.result import TerrainCorrection, correction_from_hammer, partial_correction
from . import corrections, made_with
from .plausible import Reduced, check_anomalies, check_coverage
from .relative import is_relative, reference_station
from .water import WaterTerms, water_depths, water_terms

_LIGHTEST_GROUND = 800.0  # kg/m³; firn and pumice

FREE_AIR_FORMULAS = ("second_order", "linear")
_ANOMALIES = ("free_air_mgal", "simple_bouguer_mgal", "complete_bouguer_mgal")


@keyword_only
@dataclass(frozen=True)
class Reduction:
    """How to reduce gravity to anomalies.

    Parameters
    ----------
    density : float
        The Bouguer density, in kg/m³.
    water_density : float
        In kg/m³, where the terrain correction doesn't record the water's own.
    ellipsoid : {"GRS80", "WGS84", "GRS67"}
        For normal gravity.
    free_air : {"second_order", "linear"}
        The linear form is 0.3086 mGal/m.
    atmosphere : bool
        Whether to correct for the air above the sensor: 0.87 mGal at sea level.
    """

    density: float = ROCK_DENSITY
    water_density: float = SEA_DENSITY
    ellipsoid: str = "GRS80"
    free_air: str = "second_order"
    atmosphere: bool = True

    def __post_init__(self) -> None:
        require_density("The density", self.density)
        require_density("The water density", self.water_density)
        require_choice("The ellipsoid", self.ellipsoid, corrections.ELLIPSOIDS)
        require_choice("The free-air formula", self.free_air, FREE_AIR_FORMULAS)


@dataclass(frozen=True)
class Anomalies(Tabular):
    """The anomalies and their terms, with one value for each station; NaN where one is missing.

    - free air = gravity - normal gravity + free-air correction + atmosphere + water column
    - simple Bouguer = free air - water column - slab - water slab
    - complete Bouguer = free air - water column - slab - curvature + terrain

    Attributes
    ----------
    normal_gravity_mgal, free_air_correction_mgal, atmosphere_mgal : array
    slab_mgal, curvature_mgal, terrain_mgal : array
    water_column_mgal, water_slab_mgal : array
        0 on land.
    free_air_mgal, simple_bouguer_mgal, complete_bouguer_mgal : array
    anomaly_sd_mgal : array
        The standard deviation of the complete anomaly, or of the simple one with no terrain.
    relative_to : str or None
        The station whose anomalies were set to 0, in a relative survey.
    bouguer_density, bouguer_height_m : array
        The density in kg/m³, and the ground's height above sea level, that were used.
    """

    normal_gravity_mgal: Array
    free_air_correction_mgal: Array
    atmosphere_mgal: Array
    water_column_mgal: Array
    slab_mgal: Array
    water_slab_mgal: Array
    curvature_mgal: Array
    terrain_mgal: Array
    free_air_mgal: Array
    simple_bouguer_mgal: Array
    complete_bouguer_mgal: Array
    anomaly_sd_mgal: Array
    relative_to: str | None = None
    bouguer_density: Array | None = None
    bouguer_height_m: Array | None = None


class _Site(NamedTuple):
    """What the anomalies of the stations depend on. Heights are above sea level."""

    gravity: Array
    latitude: Array
    ground: Array
    sensor: Array
    terrain_mgal: Array
    water: WaterTerms


def _check_density(density: float, feedback: Feedback) -> None:
    if 0 < density < _LIGHTEST_GROUND:
        feedback.warn(
            f"The density is {density:g} kg/m³, which is lighter than ice. Rock is about "
            f"{ROCK_DENSITY:g}, and each 100 m of height is "
            f"{100 * SLAB_MGAL * (ROCK_DENSITY - density):.0f} mGal off for it. Is a digit missing?"
        )


def as_correction(terrain: object, count: int) -> TerrainCorrection:
    """From either kind of correction, from its values alone, or from None."""
    if isinstance(terrain, TerrainCorrection):
        return terrain
    if isinstance(terrain, HammerCorrection):
        columns = terrain.to_columns()
        return replace(correction_from_hammer(columns), coverage=columns["hammer_coverage"])
    return partial_correction(tc_mgal=per_station(terrain, count, "the terrain correction"))  # type: ignore[arg-type]


def reduce(
    stations: Stations,
    gravity: ArrayLike,
    terrain: TerrainCorrection | HammerCorrection | ArrayLike | None = None,
    reduction: Reduction | None = None,
    *,
    base: str | None = None,
    station_type: str = GROUND,
    sensor_height: ArrayLike = 0.0,
    ground_height: ArrayLike | None = None,
    water_depth: ArrayLike | None = None,
    gravity_sd: ArrayLike | None = None,
    height_sd: ArrayLike | None = None,
    feedback: Feedback | None = None,
) -> Anomalies:
    """Reduce gravity to free-air, simple Bouguer and complete Bouguer anomalies.

    `Anomalies` gives the formulas. Our own terrain corrections carry what they were made with:
    one for another density is rescaled, its geoid and its water are used, and one for another
    sensor height is refused.

    No-data numbers such as -9999 are reported and left out. Anomalies that no geology gives bring
    a warning with the likely cause, such as swapped coordinates, heights in feet or µGal.

    Parameters
    ----------
    stations : Stations
        With heights above sea level. If they have none, the terrain correction's are used.
    gravity : array_like, shape (stations,)
        In mGal at the sensor: all absolute, or all relative.
    terrain : TerrainCorrection, HammerCorrection or array_like, optional
        The terrain correction, or its values in mGal. Without it there is no complete anomaly.
    reduction : Reduction, optional
    base : str, optional
        The station that relative anomalies count from. By default, the one whose gravity is 0.
    station_type : {"ground", "water_surface", "sea_floor", "airborne", "underground"}
    sensor_height : array_like, optional
        In metres above the station.
    ground_height : array_like, optional
        Under an airborne station, in metres. By default, the terrain correction's.
    water_depth : array_like, optional
        At a station on or under water, in metres. By default, the terrain correction's.
    gravity_sd, height_sd : array_like, optional
        Standard deviations in mGal and in metres, for `anomaly_sd_mgal`.
    feedback : Feedback, optional

    Returns
    -------
    Anomalies

    Examples
    --------
    A slab of 100 m at 2,670 kg/m³ pulls 11.2 mGal.

    >>> import gravity_tc as gt
    >>> found = gt.reduce(gt.Stations([10], [45], [100]), [980_600], terrain=[0.5])
    >>> print(f"{found.free_air_mgal[0]:.1f} {found.simple_bouguer_mgal[0]:.1f}")
    11.8 0.6
    """
    feedback = feedback or Feedback()
    reduction = reduction or Reduction()
    _check_density(reduction.density, feedback)
    count = len(stations)
    reported = np.zeros(count, dtype=bool)  # stations whose gap has had its warning

    def measured(values: ArrayLike | None, what: str) -> Array:
        given = per_station(values, count, what)
        known = without_no_data(given, what.capitalize(), stations, feedback)
        reported[np.isnan(known) & np.isfinite(given)] = True
        return known

    gravity = measured(gravity, "gravity")
    relative = is_relative(stations, gravity)
    stations = replace(stations, height=measured(stations.height, "the height"))
    terrain = as_correction(terrain, count)
    terrain = replace(terrain, tc_mgal=measured(terrain.tc_mgal, "the terrain correction"))
    above = sensor_heights(stations, station_type, sensor_height)

    height = made_with.heights_to_use(stations, terrain, station_type, above, feedback)
    ground = height
    if station_type == AIRBORNE:
        given = terrain.tc_ground_m if ground_height is None else ground_height
        ground = measured(given, "the ground height")
    made_with.check_same_heights(stations, terrain, ground, height + above, feedback)
    terrain = made_with.at_density(terrain, reduction.density, reduction.water_density, feedback)

    given_depth = np.abs(measured(water_depth, "the water depth"))
    water = water_terms(
        water_depths(station_type, height, given_depth, terrain),
        above,
        reduction.density,
        made_with.water_densities(terrain, reduction.water_density, feedback),
    )
    longitude, latitude = longitude_latitude(stations)
    site = _Site(gravity, latitude, ground, height + above, terrain.tc_mgal, water)
    result = _anomalies(site, reduction)
    _report_gaps(stations, gravity, height, result, reported, feedback)
    check_coverage(stations, terrain, feedback)
    if station_type == UNDERGROUND and np.isnan(terrain.tc_mgal).all():
        feedback.warn(
            "The stations are under the ground, but have no terrain correction. So their anomalies "
            "still hold the rock overhead, at -0.11 mGal for each metre. Give a DEM."
        )
    reduced = Reduced(
        row=np.arange(count),
        name=stations.name,
        longitude=longitude,
        latitude=latitude,
        height=height,
        gravity=gravity,
        free_air=result.free_air_mgal,
        terrain=terrain.tc_mgal,
        dem_misfit=terrain.dem_misfit_m,
    )
    check_anomalies(reduced, stations, station_type, relative, feedback)

    gradient = _change_with_height(site, terrain, station_type, reduction)
    gravity_sd = measured(gravity_sd, "gravity's standard deviation")
    height_sd = measured(height_sd, "the height's standard deviation")
    result = replace(
        result, anomaly_sd_mgal=_sd(gravity_sd, height_sd, gradient, terrain, feedback)
    )
    return _counted_from_base(result, stations, gravity, base, feedback) if relative else result


def _anomalies(site: _Site, reduction: Reduction) -> Anomalies:
    count = len(site.gravity)
    normal = corrections.normal_gravity(site.latitude, reduction.ellipsoid)
    if reduction.free_air == "linear":
        free_air = LINEAR_FREE_AIR_GRADIENT * site.sensor
    else:
        free_air = corrections.free_air_correction(site.latitude, site.sensor, reduction.ellipsoid)
    atmosphere = corrections.atmosphere_correction(site.sensor)
    if not reduction.atmosphere:
        atmosphere = np.where(np.isnan(atmosphere), np.nan, 0.0)
    slab = corrections.slab(site.ground, reduction.density)
    curvature = corrections.curvature_correction(site.ground, site.sensor, reduction.density)
    in_air = site.gravity - normal + free_air + atmosphere
    return Anomalies(
        normal_gravity_mgal=normal,
        free_air_correction_mgal=free_air,
        atmosphere_mgal=atmosphere,
        water_column_mgal=site.water.column,
        slab_mgal=slab,
        water_slab_mgal=site.water.slab,
        curvature_mgal=curvature,
        terrain_mgal=site.terrain_mgal,
        free_air_mgal=in_air + site.water.column,
        simple_bouguer_mgal=in_air - slab - site.water.slab,
        complete_bouguer_mgal=in_air - slab - curvature + site.terrain_mgal,
        anomaly_sd_mgal=np.full(count, np.nan),
        bouguer_density=np.full(count, float(reduction.density)),
        bouguer_height_m=site.ground,
    )


def best_anomaly(anomalies: Anomalies) -> Array:
    """The complete Bouguer anomaly, or the simple one if no station has a terrain correction."""
    if np.isfinite(anomalies.complete_bouguer_mgal).any():
        return anomalies.complete_bouguer_mgal
    return anomalies.simple_bouguer_mgal


def _change_with_height(
    site: _Site, terrain: TerrainCorrection, station_type: str, reduction: Reduction
) -> Array:
    """Of the best anomaly, in mGal for each metre more of surveyed height."""

    def lifted(metres: float) -> Array:
        moved = site._replace(
            ground=site.ground if station_type == AIRBORNE else site.ground + metres,
            sensor=site.sensor + metres,
            terrain_mgal=site.terrain_mgal + metres * np.nan_to_num(terrain.tc_gradient_mgal_m),
        )
        return best_anomaly(_anomalies(moved, reduction))

    return lifted(0.5) - lifted(-0.5)


def _sd(
    gravity_sd: Array,
    height_sd: Array,
    gradient: Array,
    terrain: TerrainCorrection,
    feedback: Feedback,
) -> Array:
    has_anomaly = np.isfinite(gradient)
    lacks_gradient = np.isfinite(terrain.tc_mgal) & np.isnan(terrain.tc_gradient_mgal_m)
    if (has_anomaly & lacks_gradient & (height_sd > 0)).any():
        feedback.warn(
            "anomaly_sd_mgal leaves out how the terrain correction changes with height. "
            "Run the terrain correction with uncertainty on to include that."
        )
    parts = np.array([gravity_sd, gradient * height_sd, terrain.tc_sd_mgal])
    known = np.isfinite(parts).any(axis=0) & has_anomaly
    return np.where(known, np.sqrt(np.nansum(parts**2, axis=0)), np.nan)


def _counted_from_base(
    result: Anomalies, stations: Stations, gravity: Array, base: str | None, feedback: Feedback
) -> Anomalies:
    usable = np.isfinite(result.complete_bouguer_mgal)
    if not usable.any():
        usable = np.isfinite(result.free_air_mgal)
    index = reference_station(stations, gravity, usable, base, feedback)
    shifted = {name: getattr(result, name) - getattr(result, name)[index] for name in _ANOMALIES}
    return replace(result, **shifted, relative_to=str(stations.name[index]))


def _report_gaps(
    stations: Stations,
    gravity: Array,
    height: Array,
    result: Anomalies,
    reported: Array,
    feedback: Feedback,
) -> None:
    if not np.isfinite(gravity + height + result.normal_gravity_mgal).any():
        raise InputError(
            "No station has gravity, coordinates and a height together. "
            "Check the height field, and that the stations' names match their coordinates'."
        )
    told = reported.copy()
    for lacking, what, cause in (
        (~is_located(stations), "anomalies", "no coordinates"),
        (np.isnan(gravity), "anomalies", "no gravity"),
        (np.isnan(height), "anomalies", "no height"),
        (np.isnan(result.water_column_mgal), "free-air anomaly", "no water depth"),
        (np.isnan(result.water_slab_mgal), "simple Bouguer anomaly", "no water depth"),
        (np.isnan(result.slab_mgal), "Bouguer anomalies", "no ground height"),
        (np.isnan(result.terrain_mgal), "complete Bouguer anomaly", "no terrain correction"),
    ):
        if (lacking & ~told).any():
            feedback.warn(f"No {what} for {named(stations, lacking & ~told)}: {cause}.")
        told |= lacking
