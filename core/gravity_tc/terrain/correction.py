"""The terrain correction of a set of stations."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array
from ..errors import InputError
from ..feedback import Feedback, Quiet, Recorder, Stage
from ..geo.raster import HeightRaster
from ..placement import AIRBORNE, GROUND, WATER_SURFACE, sensor_heights
from ..stations import Stations, longitude_latitude
from .checks import check_coverage, check_heights, check_sites
from .engine_choice import open_engine
from .engines import Engine
from .geometry import ring_area
from .model import TerrainModel
from .pyramid import AREA, GAP, ROCK, WATER
from .result import TerrainCorrection
from .rings import sum_zones
from .settings import Terrain, Zone, given_dems, zones_of
from .sites import Sites, is_afloat, survey_sites
from .uncertainty import TRIALS, NoisyRaster

_AREA_NOISE = 2e-3  # of a zone; a smaller shortfall in the summed area is only rounding
_HEIGHT_STEP = 0.25  # m


class Setup(NamedTuple):
    """Stations on their terrain, checked and ready to sum."""

    stations: Stations
    station_type: str
    sensor_height: Array
    terrain: Terrain
    model: TerrainModel


def set_up(
    stations: Stations,
    terrain: Terrain,
    station_type: str,
    sensor_height: ArrayLike,
    feedback: Feedback,
) -> Setup:
    if not len(stations):
        raise InputError("There are no stations. Give at least one point.")
    longitude_latitude(stations)
    above = sensor_heights(stations, station_type, sensor_height)
    rasters = [HeightRaster(dem, feedback) for dem in given_dems(terrain).values()]
    model = TerrainModel(rasters, terrain.density, terrain.water, terrain.surface == "sloping")
    return Setup(stations, station_type, above, terrain, model)


def checked_sites(setup: Setup, zones: Sequence[Zone], engine: Engine, feedback: Feedback) -> Sites:
    stations, station_type, sensor_height, _, model = setup
    sites = survey_sites(model, zones, stations, station_type, sensor_height, engine, feedback)
    check_sites(model, stations, station_type, sites, feedback)
    check_heights(model, stations, sites, _misfit(setup, sites), feedback)
    return sites


def sum_terrain(
    setup: Setup, zones: Sequence[Zone], engine: Engine, feedback: Feedback
) -> tuple[Sites, Array]:
    """The stations' sites, and the sums of each zone as (zone, sum, station)."""
    sites = checked_sites(setup, zones, engine, Stage(feedback, 0, 0.2))
    far, tolerance = Stage(feedback, 0.2, 1), setup.terrain.tolerance
    sums = sum_zones(setup.model, zones, setup.stations, sites, tolerance, engine, far)
    sums[:, :, ~sites.usable] = np.nan
    return sites, sums


def _on_water(setup: Setup, sites: Sites) -> Array:
    if setup.station_type == GROUND:
        return is_afloat(sites.cap, sites.water_level)
    return np.full(len(sites.cap), setup.station_type in (WATER_SURFACE, AIRBORNE))


def _misfit(setup: Setup, sites: Sites) -> Array:
    if setup.station_type == AIRBORNE:
        return np.full(len(sites.cap), np.nan)
    surface = np.where(_on_water(setup, sites), np.fmax(sites.bed, sites.water_level), sites.bed)
    return sites.cap - surface


def missing_area(zones: Sequence[Zone], sums: Array) -> tuple[Array, Array]:
    """The area of each zone that no DEM covers, and the zones' whole areas."""
    inner, outer, _ = np.array(zones).T[:, :, None]
    whole = ring_area(inner, outer)
    shortfall = whole - sums[:, AREA]
    missing = np.where(shortfall > _AREA_NOISE * whole, shortfall, sums[:, GAP])
    return np.where(missing < 1e-6, 0, np.minimum(missing, whole)), whole


def _total(setup: Setup, engine: Engine, feedback: Feedback) -> Array:
    sums = sum_terrain(setup, zones_of(setup.terrain), engine, feedback)[1]
    return np.asarray(sums[:, [ROCK, WATER]].sum(axis=(0, 1)))


def _height_gradient(setup: Setup, sites: Sites, engine: Engine, feedback: Feedback) -> Array:
    height = sites.sensor - setup.sensor_height
    totals = []
    for half, step in enumerate((-_HEIGHT_STEP, _HEIGHT_STEP)):
        # A station that was afloat must not be moved onto land.
        afloat = _on_water(setup, sites) & (setup.station_type == GROUND)
        moved = replace(setup.stations, height=height + step * ~afloat)
        stage = Quiet(feedback, half / 2, (half + 1) / 2)
        totals.append(_total(setup._replace(stations=moved), engine, stage))
    return (totals[1] - totals[0]) / (2 * _HEIGHT_STEP)


def _dem_sd(setup: Setup, total: Array, engine: Engine, feedback: Feedback) -> Array:
    """The RMS change over DEMs with simulated errors, which includes the bias that noise adds."""
    terrain, squares = setup.terrain, np.zeros(len(total))
    for trial in range(TRIALS):
        stage = Quiet(feedback, trial / TRIALS, (trial + 1) / TRIALS)
        rasters = [
            NoisyRaster(dem, stage, terrain.error_length, terrain.water.sea_level, 3 * trial + zone)
            for zone, dem in given_dems(terrain).items()
        ]
        model = TerrainModel(rasters, terrain.density, terrain.water, setup.model.sloping)
        squares += (_total(setup._replace(model=model), engine, stage) - total) ** 2
    return np.sqrt(squares / TRIALS)


def terrain_correction(
    stations: Stations,
    terrain: Terrain,
    *,
    station_type: str = GROUND,
    sensor_height: ArrayLike = 0.0,
    uncertainty: bool = False,
    feedback: Feedback | None = None,
) -> TerrainCorrection:
    """The pull of a rock cap up to each station's height, less that of the real rock and water.

    Both reach to `terrain.radius_outer`, on a sphere. The result is in mGal and is added to
    gravity. It can be negative, as distant hills sink below the horizon. A station with no height
    stands on the DEM.

    `station_type` is "ground", "water_surface", "sea_floor" or "airborne"; an airborne station's
    cap reaches the ground or water under it. `sensor_height` is in metres above the station.
    `uncertainty`, or a DEM with a `height_sd`, adds what `reduce` needs for a standard deviation.
    """
    feedback = Recorder(feedback)
    noisy = any(dem.height_sd for dem in given_dems(terrain).values())
    runs = 1 + 2 * (uncertainty or noisy) + TRIALS * noisy
    engine = open_engine(terrain.engine, len(stations) * runs, terrain.tolerance, feedback)
    with closing(engine):
        setup = set_up(stations, terrain, station_type, sensor_height, feedback)
        zones = zones_of(terrain)
        sites, sums = sum_terrain(setup, zones, engine, Stage(feedback, 0, 1 / runs))
        missing, whole = missing_area(zones, sums)
        check_coverage(zones, stations, missing / np.maximum(whole, 1e-30), feedback)
        sums[:, :, ~(sums[:, AREA].sum(axis=0) > 0)] = np.nan
        by_zone = sums[:, ROCK] + sums[:, WATER]
        total = by_zone.sum(axis=0)
        gradient, sd = np.full((2, len(stations)), np.nan)
        if runs > 1:
            gradient = _height_gradient(setup, sites, engine, Stage(feedback, 1 / runs, 3 / runs))
        if noisy:
            sd = _dem_sd(setup, total, engine, Stage(feedback, 3 / runs, 1))

    on_water = _on_water(setup, sites)
    floor = np.where(on_water, sites.bed, sites.cap)
    depth = np.where(np.isnan(sites.bed), np.nan, np.fmax(sites.water_level - floor, 0))
    return TerrainCorrection(
        tc_mgal=total,
        tc_inner_mgal=by_zone[0],
        tc_middle_mgal=by_zone[1],
        tc_outer_mgal=by_zone[2],
        tc_water_mgal=sums[:, WATER].sum(axis=0),
        coverage=np.where(np.isnan(total), 0, 1 - missing.sum(axis=0) / whole.sum()),
        dem_misfit_m=_misfit(setup, sites),
        tc_ground_m=sites.cap,
        tc_sensor_m=sites.sensor,
        tc_density=np.full(len(stations), float(terrain.density)),
        water_depth_m=depth * on_water,
        water_above_m=depth * ~on_water,
        tc_sd_mgal=sd,
        tc_gradient_mgal_m=gradient,
    )
