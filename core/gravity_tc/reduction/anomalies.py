"""Free-air and Bouguer anomalies."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ..common.arrays import Array, per_station
from ..common.compat import keyword_only
from ..common.constants import ROCK_DENSITY, SEA_DENSITY
from ..common.errors import InputError, require_choice, require_density
from ..common.feedback import Feedback
from ..stations.placement import AIRBORNE, GROUND, SEA_FLOOR, WATER_SURFACE, sensor_heights
from ..stations.points import Stations, is_located, longitude_latitude, named
from ..tables.names import station_name
from ..terrain.result import TerrainCorrection, partial_correction, rescaled
from . import corrections

FREE_AIR_FORMULAS = ("second_order", "linear")
_ABSOLUTE = (965_000.0, 990_000.0)  # mGal; all gravity from the deepest trench to 25 km up
_LARGEST_RELATIVE = 20_000.0
ANOMALIES = ("free_air_mgal", "simple_bouguer_mgal", "complete_bouguer_mgal")


@keyword_only
@dataclass(frozen=True)
class Reduction:
    """`ellipsoid` is "GRS80", "WGS84" or "GRS67". `free_air` is "second_order" or "linear"."""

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
class Anomalies:
    """One value for each station, in mGal; NaN where an input is missing.

    free air = gravity - normal gravity + free-air correction + atmosphere + water column
    simple Bouguer = free air - water column - slab - water slab
    complete Bouguer = free air - water column - slab - curvature + terrain

    The water terms are 0 on land. `relative_to` names the station whose anomalies were set to 0.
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
    anomaly_sd_mgal: Array  # of the complete Bouguer anomaly; of the simple one without terrain
    relative_to: str | None = None


def _is_relative(stations: Stations, gravity: Array) -> bool:
    known = np.isfinite(gravity)
    if not known.any():
        raise InputError("No station has a gravity value. Check the gravity field.")
    absolute = (gravity > _ABSOLUTE[0]) & (gravity < _ABSOLUTE[1])
    if absolute[known].all():
        return False
    in_other_units = any(
        ((gravity[known] * scale > 976_000) & (gravity[known] * scale < 984_000)).all()
        for scale in (1e5, 1e3)
    )
    if (np.abs(gravity[known]) < _LARGEST_RELATIVE).all() and not in_other_units:
        return True
    odd = known & ~absolute
    raise InputError(
        f"The gravity of {named(stations, odd)} isn't absolute gravity in mGal, about 980,000: "
        f"the first is {gravity[odd][0]:.10g}. Give every station in mGal, either all absolute "
        "or all relative to a base, and leave unknown values empty."
    )


def _reference(
    stations: Stations, gravity: Array, usable: Array, base: str | None, feedback: Feedback
) -> int:
    """The station that a relative survey's anomalies are counted from."""
    is_base = gravity == 0
    if base:
        wanted = station_name(base).casefold()
        is_base = np.array([station_name(name).casefold() == wanted for name in stations.name])
        if not is_base.any():
            raise InputError(f"The base {base!r} isn't among the {named(stations, ~is_base)}.")
    index = int(np.argmax(is_base & usable if (is_base & usable).any() else usable))
    if is_base[index]:
        feedback.info(f"Gravity is relative, so anomalies are relative to {stations.name[index]}.")
    else:
        cause = (
            "its base has no position, height or terrain correction"
            if is_base.any()
            else "no base is named"
        )
        feedback.warn(
            f"Gravity is relative, and {cause}. "
            f"Anomalies are relative to station {stations.name[index]} instead."
        )
    return index


def _at_density(
    terrain: TerrainCorrection, reduction: Reduction, feedback: Feedback
) -> TerrainCorrection:
    other = np.abs(terrain.tc_density - reduction.density) > 0.01
    if not other.any():
        return terrain
    feedback.warn(
        f"The terrain correction was made for a density of {terrain.tc_density[other][0]:g} kg/m³. "
        f"terrain_mgal is that correction scaled to {reduction.density:g} kg/m³."
    )
    return rescaled(terrain, reduction.density, reduction.water_density)


def _heights(
    stations: Stations, terrain: TerrainCorrection, above: Array, feedback: Feedback
) -> Array:
    """The stations' own, or if they have none, those that the terrain correction used."""
    if np.isfinite(stations.height).any():
        return stations.height
    height = terrain.tc_sensor_m - above
    from_dem = np.isfinite(height) & (terrain.height_from_dem == 1)
    if (np.isfinite(height) & ~from_dem).any():
        feedback.info("The heights are those that the terrain correction used.")
        # Among surveyed heights, a DEM's would be a false anomaly.
        return np.where(from_dem, np.nan, height)
    if from_dem.any():
        feedback.warn(
            "The anomalies use the DEM's heights. Each metre that one is off moves its anomaly "
            "by 0.2 mGal."
        )
    return height


def _check_heights(
    stations: Stations, terrain: TerrainCorrection, ground: Array, sensor: Array, feedback: Feedback
) -> None:
    """A terrain correction belongs to one cap and one sensor height."""
    above, made_above = sensor - ground, terrain.tc_sensor_m - terrain.tc_ground_m
    if (other := np.abs(above - made_above) > 0.01).any():
        raise InputError(
            f"The terrain correction of {named(stations, other)} was made for a sensor "
            f"{made_above[other][0]:.2f} m above the ground, not {above[other][0]:.2f} m. "
            "Give both steps the same station type and sensor height."
        )
    if (other := np.abs(terrain.tc_ground_m - ground) > 0.01).any():
        feedback.warn(
            f"The terrain correction of {named(stations, other)} was made for other heights, up to "
            f"{np.abs(terrain.tc_ground_m - ground)[other].max():.2f} m away. "
            "Give both steps the same height field and geoid."
        )


def reduce(
    stations: Stations,
    gravity: ArrayLike,
    terrain: TerrainCorrection | ArrayLike | None = None,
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
    """The anomalies of gravity in mGal measured at the sensor; `Anomalies` gives the formulas.

    `terrain` is a terrain correction, or its values in mGal. Relative gravity gives anomalies
    relative to `base`, by default the station whose gravity is 0. `station_type` and
    `sensor_height` are as in `terrain_correction`. An airborne station needs the `ground_height`
    under it, and one on or under water its `water_depth`; a TerrainCorrection supplies both.
    """
    feedback, reduction, count = feedback or Feedback(), reduction or Reduction(), len(stations)
    gravity = per_station(gravity, count, "gravity")
    relative = _is_relative(stations, gravity)
    if not isinstance(terrain, TerrainCorrection):
        terrain = partial_correction(tc_mgal=per_station(terrain, count, "the terrain correction"))
    above = sensor_heights(stations, station_type, sensor_height)
    ground = height = _heights(stations, terrain, above, feedback)
    if station_type == AIRBORNE:
        given = ground_height is not None
        ground = (
            per_station(ground_height, count, "the ground height") if given else terrain.tc_ground_m
        )
    _check_heights(stations, terrain, ground, height + above, feedback)
    terrain = _at_density(terrain, reduction, feedback)
    depth = np.abs(per_station(water_depth, count, "the water depth"))
    water = _water_terms(*_water_depths(station_type, height, depth, terrain), above, reduction)
    latitude = longitude_latitude(stations)[1]

    def at(lift: float) -> Anomalies:
        """The anomalies if the surveyed height were `lift` metres more."""
        cap = ground + lift * (station_type != AIRBORNE)
        tc = terrain.tc_mgal + lift * np.nan_to_num(terrain.tc_gradient_mgal_m)
        return _anomalies(gravity, latitude, cap, height + above + lift, tc, water, reduction)

    result = at(0)
    _report_gaps(stations, gravity, height, result, feedback)
    has_terrain = np.isfinite(result.complete_bouguer_mgal)
    name = "complete_bouguer_mgal" if has_terrain.any() else "simple_bouguer_mgal"
    gradient = getattr(at(0.5), name) - getattr(at(-0.5), name)
    height_sd = per_station(height_sd, count, "the height's standard deviation")
    if (has_terrain & (height_sd > 0) & np.isnan(terrain.tc_gradient_mgal_m)).any():
        feedback.warn(
            "anomaly_sd_mgal leaves out how the terrain correction changes with height. "
            "Run the terrain correction with uncertainty on to include that."
        )
    parts = [
        per_station(gravity_sd, count, "gravity's standard deviation"),
        gradient * height_sd,
        terrain.tc_sd_mgal,
    ]
    known = np.isfinite(parts).any(axis=0) & np.isfinite(gradient)
    result = replace(
        result,
        anomaly_sd_mgal=np.where(known, np.sqrt(np.nansum(np.square(parts), axis=0)), np.nan),
    )
    if not relative:
        return result
    usable = has_terrain if has_terrain.any() else np.isfinite(result.free_air_mgal)
    index = _reference(stations, gravity, usable, base, feedback)
    shifted = {name: getattr(result, name) - getattr(result, name)[index] for name in ANOMALIES}
    return replace(result, **shifted, relative_to=str(stations.name[index]))


def _water_depths(
    station_type: str, height: Array, given: Array, terrain: TerrainCorrection
) -> tuple[Array, Array]:
    """The water under each station and over it: as given, else as the terrain correction found."""
    if station_type == SEA_FLOOR:
        found = np.where(terrain.water_above_m > 0, terrain.water_above_m, -height)
        over = np.where(np.isnan(given), found, given)
        return np.zeros(len(height)), np.where(over < 0, np.nan, over)
    under = np.where(np.isnan(given), terrain.water_depth_m, given)
    # At sea, a simple Bouguer anomaly without the depth would be the free-air anomaly again.
    under = under if station_type == WATER_SURFACE else np.nan_to_num(under)
    return under, np.nan_to_num(terrain.water_above_m)


def _water_terms(
    under: Array, over: Array, sensor_height: Array, reduction: Reduction
) -> tuple[Array, Array]:
    """The water column's effect on the free-air anomaly, and the pull of a level layer of water."""
    overhead = np.maximum(over - np.maximum(sensor_height, 0), 0)
    layer = corrections.slab(over - 2 * overhead, reduction.water_density)
    layer += corrections.slab(under, reduction.water_density - reduction.density)
    return 2 * corrections.slab(overhead, reduction.water_density), layer


def _anomalies(
    gravity: Array,
    latitude: Array,
    ground: Array,
    sensor: Array,
    terrain: Array,
    water: tuple[Array, Array],
    reduction: Reduction,
) -> Anomalies:
    normal = corrections.normal_gravity(latitude, reduction.ellipsoid)
    if reduction.free_air == "linear":
        free_air = corrections.LINEAR_FREE_AIR_GRADIENT * sensor
    else:
        free_air = corrections.free_air_correction(latitude, sensor, reduction.ellipsoid)
    atmosphere = corrections.atmosphere_correction(sensor) * reduction.atmosphere
    slab = corrections.slab(ground, reduction.density)
    curvature = corrections.curvature_correction(ground, sensor, reduction.density)
    in_air = gravity - normal + free_air + atmosphere
    return Anomalies(
        normal_gravity_mgal=normal,
        free_air_correction_mgal=free_air,
        atmosphere_mgal=atmosphere,
        water_column_mgal=water[0],
        slab_mgal=slab,
        water_slab_mgal=water[1],
        curvature_mgal=curvature,
        terrain_mgal=terrain,
        free_air_mgal=in_air + water[0],
        simple_bouguer_mgal=in_air - slab - water[1],
        complete_bouguer_mgal=in_air - slab - curvature + terrain,
        anomaly_sd_mgal=np.full(len(gravity), np.nan),
    )


def _report_gaps(
    stations: Stations, gravity: Array, height: Array, result: Anomalies, feedback: Feedback
) -> None:
    if not np.isfinite(gravity + height + result.normal_gravity_mgal).any():
        raise InputError(
            "No station has gravity, coordinates and a height together. "
            "Check the height field, and that the stations' names match their coordinates'."
        )
    told = np.zeros(len(stations), dtype=bool)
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
