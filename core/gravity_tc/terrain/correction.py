"""The terrain correction of a set of stations."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..common.arrays import Array
from ..common.errors import InputError
from ..common.feedback import Feedback, Quiet, Stage
from ..common.files import PathLike
from ..common.record import Record
from ..stations.placement import AIRBORNE, GROUND, WATER_SURFACE, sensor_heights
from ..stations.points import Stations, longitude_latitude
from .ground.checks import check_coverage, check_heights, check_sites
from .ground.geometry import nominal_cell, ring_area
from .ground.settings import Terrain, Zone, given_dems, zones_of
from .ground.sites import Sites, is_afloat
from .ground.uncertainty import TRIALS, open_model
from .result import TerrainCorrection
from .running.checkpoint import CheckpointRunner
from .running.cluster import ClusterRunner
from .running.engine_choice import open_engine
from .running.tasks import LocalRunner, Runner, Setup, find_sites, sum_zones
from .summation.pyramid import AREA, GAP, PER_DENSITY, ROCK, WATER

_AREA_NOISE = 2e-3  # of a zone; a smaller shortfall in the summed area is only rounding
_SMALLEST_HOLE = 1e-3  # m²; less is rounding
_HEIGHT_STEP = 0.25  # m
_CELLS_IN_STATION = 50_000  # what compiling saves on one station, it saves on this many cells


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
    return Setup(stations, station_type, above, terrain, open_model(terrain, None, feedback))


def workload(setup: Setup) -> float:
    """The stations, and the DEMs' cells counted as stations that would take as long."""
    count, work = len(setup.stations), 0.0
    for dem, raster in enumerate(setup.model.rasters):
        radius = max((z.outer for z in zones_of(setup.terrain) if z.dem == dem), default=0.0)
        lattice = raster.lattice
        work += min(
            lattice.rows * lattice.columns, count * (2 * radius / nominal_cell(lattice)) ** 2
        )
    return count + work / _CELLS_IN_STATION


def checked_sites(setup: Setup, zones: Sequence[Zone], runner: Runner, feedback: Feedback) -> Sites:
    stations, station_type, _, _, model = setup
    sites = find_sites(setup, zones, runner, feedback)
    check_sites(model, stations, station_type, sites, feedback)
    check_heights(model, stations, sites, _misfit(setup, sites), feedback)
    return sites


def sum_terrain(
    setup: Setup, zones: Sequence[Zone], runner: Runner, feedback: Feedback
) -> tuple[Sites, Array]:
    """The stations' sites, and the sums of each zone as (zone, sum, station)."""
    sites = checked_sites(setup, zones, runner, Stage(feedback, 0, 0.2))
    sums = sum_zones(setup, zones, sites, runner, Stage(feedback, 0.2, 1))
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
    return np.where(missing < _SMALLEST_HOLE, 0, np.minimum(missing, whole)), whole


def _total(setup: Setup, runner: Runner, feedback: Feedback) -> Array:
    sums = sum_terrain(setup, zones_of(setup.terrain), runner, feedback)[1]
    return np.asarray(sums[:, [ROCK, WATER]].sum(axis=(0, 1)))


def _height_gradient(setup: Setup, sites: Sites, runner: Runner, feedback: Feedback) -> Array:
    height = sites.sensor - setup.sensor_height
    totals = []
    for half, step in enumerate((-_HEIGHT_STEP, _HEIGHT_STEP)):
        # A station that was afloat must not be moved onto land.
        afloat = _on_water(setup, sites) & (setup.station_type == GROUND)
        moved = replace(setup.stations, height=height + step * ~afloat)
        stage = Quiet(feedback, half / 2, (half + 1) / 2)
        totals.append(_total(setup._replace(stations=moved), runner, stage))
    return (totals[1] - totals[0]) / (2 * _HEIGHT_STEP)


def _dem_sd(setup: Setup, total: Array, runner: Runner, feedback: Feedback) -> Array:
    """The RMS change over DEMs with simulated errors, which includes the bias that noise adds."""
    terrain, squares = setup.terrain, np.zeros(len(total))
    for trial in range(TRIALS):
        stage = Quiet(feedback, trial / TRIALS, (trial + 1) / TRIALS)
        model = open_model(terrain, trial, stage)
        squares += (_total(setup._replace(model=model), runner, stage) - total) ** 2
    return np.sqrt(squares / TRIALS)


def _open_runner(
    setup: Setup, runs: int, checkpoint: PathLike | None, scheduler: str | None, feedback: Feedback
) -> Runner:
    terrain, work = setup.terrain, runs * workload(setup)
    runner: Runner = (
        ClusterRunner(scheduler, work, feedback)
        if scheduler
        else LocalRunner(open_engine(terrain.engine, work, terrain.tolerance, feedback))
    )
    try:
        return CheckpointRunner(runner, checkpoint, setup.model, feedback) if checkpoint else runner
    except InputError:
        runner.close()
        raise


def terrain_correction(
    stations: Stations,
    terrain: Terrain,
    *,
    station_type: str = GROUND,
    sensor_height: ArrayLike = 0.0,
    uncertainty: bool = False,
    checkpoint: PathLike | None = None,
    scheduler: str | None = None,
    feedback: Feedback | None = None,
) -> TerrainCorrection:
    """The pull of a rock cap up to each station's height, less that of the real rock and water.

    Both reach to `terrain.radius_outer`, on a sphere. The result is in mGal and is added to
    gravity. It can be negative, as distant hills sink below the horizon. A station with no height
    stands on the DEM.

    `station_type` is "ground", "water_surface", "sea_floor" or "airborne"; an airborne station's
    cap reaches the ground or water under it. `sensor_height` is in metres above the station.
    `uncertainty`, or a DEM with a `height_sd`, adds what `reduce` needs for a standard deviation.

    Finished tiles are kept in the folder `checkpoint`, and a run with the same inputs goes on from
    them. `scheduler` is the address of a dask.distributed scheduler that runs the tiles.
    """
    feedback = Record(feedback)
    noisy = any(dem.height_sd for dem in given_dems(terrain).values())
    runs = 1 + 2 * (uncertainty or noisy) + TRIALS * noisy
    setup = set_up(stations, terrain, station_type, sensor_height, feedback)
    with closing(_open_runner(setup, runs, checkpoint, scheduler, feedback)) as runner:
        zones = zones_of(terrain)
        sites, sums = sum_terrain(setup, zones, runner, Stage(feedback, 0, 1 / runs))
        missing, whole = missing_area(zones, sums)
        check_coverage(zones, stations, missing / np.maximum(whole, 1e-30), feedback)
        sums[:, :, ~(sums[:, AREA].sum(axis=0) > 0)] = np.nan
        by_zone = sums[:, ROCK] + sums[:, WATER]
        total = by_zone.sum(axis=0)
        gradient, sd = np.full((2, len(stations)), np.nan)
        if runs > 1:
            gradient = _height_gradient(setup, sites, runner, Stage(feedback, 1 / runs, 3 / runs))
        if noisy:
            sd = _dem_sd(setup, total, runner, Stage(feedback, 3 / runs, 1))

    on_water = _on_water(setup, sites)
    floor = np.where(on_water, sites.bed, sites.cap)
    depth = np.where(np.isnan(sites.bed), np.nan, np.fmax(sites.water_level - floor, 0))
    water_density = np.where(sites.in_lake, terrain.water.lake_density, terrain.water.density)
    return TerrainCorrection(
        tc_mgal=total,
        tc_inner_mgal=by_zone[0],
        tc_middle_mgal=by_zone[1],
        tc_outer_mgal=by_zone[2],
        tc_water_mgal=sums[:, WATER].sum(axis=0),
        coverage=np.where(np.isnan(total), 0, 1 - missing.sum(axis=0) / whole.sum()),
        dem_misfit_m=_misfit(setup, sites),
        height_from_dem=np.where(sites.usable, np.isnan(stations.height), np.nan),
        tc_ground_m=sites.cap,
        tc_sensor_m=sites.sensor,
        tc_density=np.full(len(stations), float(terrain.density)),
        water_depth_m=depth * on_water,
        water_above_m=depth * ~on_water,
        tc_sd_mgal=sd,
        tc_gradient_mgal_m=gradient,
        tc_geoid_m=stations.geoid_m.copy(),
        tc_per_density=sums[:, PER_DENSITY].sum(axis=0),
        water_density=np.where(depth > 0, water_density, np.nan),
    )
