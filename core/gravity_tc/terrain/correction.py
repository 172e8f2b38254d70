"""The terrain correction of a set of stations."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..common.arrays import Array
from ..common.errors import InputError
from ..common.feedback import Feedback, Quiet, Stage
from ..common.files import PathLike
from ..common.parallel import serial_blas
from ..common.record import Record
from ..stations.placement import AIRBORNE, GROUND, UNDERGROUND, WATER_SURFACE, sensor_heights
from ..stations.points import Stations
from .error import relief_error
from .ground.bodies import Root
from .ground.checks import (
    check_coverage,
    check_reach,
    check_root,
    check_sites,
)
from .ground.geometry import ring_area
from .ground.handover import cells_within
from .ground.height_checks import check_heights, heights_in_doubt
from .ground.model import Ranking
from .ground.opening import open_ground
from .ground.settings import Terrain, Zone, all_dems, zone_radii
from .ground.sites import Sites, is_afloat
from .ground.uncertainty import TRIALS, open_model
from .overview.checks import check_surroundings
from .result import TerrainCorrection
from .running.checkpoint import CheckpointRunner
from .running.cluster import ClusterRunner
from .running.engine_choice import is_large, open_engine
from .running.tasks import LocalRunner, Runner, Setup, find_sites, sum_zones
from .summation.kernels import TINY
from .summation.pyramid import AREA, GAP, PER_DENSITY, ROCK, WATER

_AREA_NOISE = 2e-3  # of a zone; a smaller shortfall in the summed area is only rounding
_SMALLEST_HOLE = 1e-3  # m²; less is rounding
_HEIGHT_STEP = 0.25  # m up and down, for the change of the correction with height
_GRADIENT_RUNS = 2
_SITES_SHARE = 0.2  # of the progress of one run
_CELLS_IN_STATION = 50_000  # what compiling saves on one station, it saves on this many cells


class TerrainRun(NamedTuple):
    correction: TerrainCorrection
    ranking: Ranking  # the DEMs as they were used, for the report's map
    isostatic_mgal: Array | None = None


def set_up(
    stations: Stations,
    terrain: Terrain,
    station_type: str,
    sensor_height: ArrayLike,
    feedback: Feedback,
    radius: float | None = None,
) -> Setup:
    """`radius` is how far the ground is needed, if that isn't the terrain's outer radius."""
    if not len(stations):
        raise InputError("There are no stations. Give at least one point.")
    above = sensor_heights(stations, station_type, sensor_height)
    sensors = stations.height + above
    radius = radius or terrain.radius_outer
    model = open_ground(terrain, stations, station_type, sensors, radius, feedback)
    return Setup(stations, station_type, above, terrain, model)


def workload(setup: Setup) -> float:
    """The stations, and the DEMs' cells counted as stations that would take as long."""
    count = len(setup.stations)
    model = setup.model
    cells = 0.0
    for dem, reach in enumerate(model.reaches):
        radii = [zone.outer for zone in model.zones if zone.dem == dem]
        radii += [min(zone.outer, reach) for zone in model.zones if zone.dem is None]
        cells += cells_within(model, dem, count, max(radii, default=0.0))
    return count + cells / _CELLS_IN_STATION


def checked_sites(setup: Setup, zones: Sequence[Zone], runner: Runner, feedback: Feedback) -> Sites:
    sites = find_sites(setup, zones, runner, feedback)
    check_sites(setup.model, setup.stations, setup.station_type, sites, feedback)
    misfit = _misfit(setup, sites)
    check_heights(setup.model, setup.stations, setup.station_type, sites, misfit, feedback)
    return sites


def sum_terrain(
    setup: Setup, zones: Sequence[Zone], runner: Runner, feedback: Feedback
) -> tuple[Sites, Array]:
    """The stations' sites, and the sums of each zone as (zone, sum, station)."""
    sites = checked_sites(setup, zones, runner, Stage(feedback, 0, _SITES_SHARE))
    sums = sum_zones(setup, zones, sites, runner, Stage(feedback, _SITES_SHARE, 1))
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
    misfit = sites.cap - surface
    if setup.station_type == UNDERGROUND:
        return np.where(misfit < 0, np.nan, misfit)
    return misfit


def checked_coverage(
    zones: Sequence[Zone], stations: Stations, sums: Array, feedback: Feedback
) -> Array:
    """The share of the zones' area that has heights, with a warning where any is missing."""
    whole = ring_area(*zone_radii(zones))
    shortfall = whole - sums[:, AREA]
    # GAP counts holes exactly, but not the ground beyond a DEM's edge.
    missing = np.where(shortfall > _AREA_NOISE * whole, shortfall, sums[:, GAP])
    missing = np.where(missing < _SMALLEST_HOLE, 0, np.minimum(missing, whole))
    check_coverage(zones, stations, missing / np.maximum(whole, TINY), feedback)
    return 1 - missing.sum(axis=0) / whole.sum()


def _total(setup: Setup, runner: Runner, feedback: Feedback) -> Array:
    _, sums = sum_terrain(setup, setup.model.zones, runner, feedback)
    return np.asarray(sums[:, [ROCK, WATER]].sum(axis=(0, 1)))


def _height_gradient(setup: Setup, sites: Sites, runner: Runner, feedback: Feedback) -> Array:
    height = sites.sensor - setup.sensor_height
    # A station that was afloat must not be moved onto land.
    afloat = _on_water(setup, sites) & (setup.station_type == GROUND)
    step = np.where(afloat, 0, _HEIGHT_STEP)

    def total_at(new_height: Array, stage: Feedback) -> Array:
        moved = replace(setup.stations, height=new_height)
        return _total(setup._replace(stations=moved), runner, stage)

    lower = total_at(height - step, Quiet(feedback, 0, 0.5))
    higher = total_at(height + step, Quiet(feedback, 0.5, 1))
    return (higher - lower) / (2 * _HEIGHT_STEP)


def _dem_sd(setup: Setup, total: Array, runner: Runner, feedback: Feedback) -> Array:
    """The RMS change over DEMs with simulated errors, which includes the bias that noise adds."""
    squares = np.zeros(len(total))
    for trial in range(TRIALS):
        stage = Quiet(feedback, trial / TRIALS, (trial + 1) / TRIALS)
        model = open_model(setup.model.ranking, setup.terrain, trial, stage)
        squares += (_total(setup._replace(model=model), runner, stage) - total) ** 2
    return np.sqrt(squares / TRIALS)


def _open_runner(
    terrain: Terrain, work: float, scheduler: str | None, feedback: Feedback
) -> Runner:
    if scheduler:
        return ClusterRunner(scheduler, work, feedback)
    return LocalRunner(open_engine(terrain.engine, work, terrain.tolerance, feedback))


def _one_run(setup: Setup, runner: Runner, feedback: Feedback) -> tuple[Sites, TerrainCorrection]:
    """The stations' sites, and their correction without its uncertainty."""
    stations = setup.stations
    water = setup.terrain.water
    zones = setup.model.zones
    check_reach(setup.model, zones, feedback)
    sites, sums = sum_terrain(setup, zones, runner, feedback)
    coverage = checked_coverage(zones, stations, sums, feedback)
    has_ground = sums[:, AREA].sum(axis=0) > 0
    sums[:, :, ~has_ground] = np.nan
    by_zone = sums[:, ROCK] + sums[:, WATER]
    inner, middle, outer = by_zone
    total = by_zone.sum(axis=0)
    water_mgal = sums[:, WATER].sum(axis=0)
    probes = check_surroundings(
        setup.model, stations, setup.station_type, sites, water_mgal, feedback
    )

    on_water = _on_water(setup, sites)
    floor = np.where(on_water | (setup.station_type == UNDERGROUND), sites.bed, sites.cap)
    no_water = np.where(np.isnan(sites.bed), np.nan, 0.0)  # but NaN where the ground is unknown
    depth = np.fmax(sites.water_level - floor, 0) + no_water
    water_density = np.where(sites.in_lake, water.lake_density, water.density)
    misfit = _misfit(setup, sites)
    in_doubt = heights_in_doubt(setup.model, stations, sites, misfit)
    _, sd = relief_error(setup, sites, misfit, np.isfinite(misfit) & ~on_water, probes)
    return sites, TerrainCorrection(
        tc_mgal=total,
        tc_inner_mgal=inner,
        tc_middle_mgal=middle,
        tc_outer_mgal=outer,
        tc_water_mgal=water_mgal,
        coverage=np.where(np.isnan(total), 0, coverage),
        dem_misfit_m=misfit,
        height_in_doubt=np.where(sites.usable, in_doubt, np.nan),
        height_from_dem=np.where(sites.usable, np.isnan(stations.height), np.nan),
        tc_ground_m=sites.cap,
        tc_sensor_m=sites.sensor,
        tc_density=np.full(len(stations), float(setup.terrain.density)),
        water_depth_m=np.where(on_water, depth, no_water),
        water_above_m=np.where(on_water, no_water, depth),
        tc_sd_mgal=np.where(np.isnan(total), np.nan, sd),
        tc_gradient_mgal_m=np.full(len(stations), np.nan),
        tc_geoid_m=stations.geoid_m.copy(),
        tc_per_density=sums[:, PER_DENSITY].sum(axis=0),
        water_density=np.where(depth > 0, water_density, np.nan),
    )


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
    """Compute the terrain correction of each station from DEMs.

    It is the pull of a rock cap from sea level to the station's height, less the pull of the real
    rock and water. Both reach to `terrain.radius_outer`, on a sphere. It is added to gravity. It
    can be negative, as distant hills sink below the horizon.

    Parameters
    ----------
    stations : Stations
        The stations. One with no height stands on the DEM.
    terrain : Terrain
        The DEMs, the zones, the densities and the water.
    station_type : {"ground", "water_surface", "sea_floor", "airborne", "underground"}
        Where the stations are. An airborne station's cap reaches the ground or water under it.
        Over one that is underground the DEM is left as it is, so the rock overhead is terrain.
    sensor_height : float or array_like, shape (stations,)
        The sensor's height above the station, in metres.
    uncertainty : bool
        Also find the change with height, which `reduce` needs for a standard deviation. This
        takes 2 more runs. A DEM with a `height_sd` turns it on, and takes 32 more to add to
        `tc_sd_mgal`.
    checkpoint : path, optional
        A folder that keeps finished tiles. A run with the same inputs goes on from them.
    scheduler : str, optional
        The address of a dask.distributed scheduler that runs the tiles.
    feedback : Feedback, optional
        Takes the progress and the warnings, and can cancel the run.

    Returns
    -------
    TerrainCorrection
        The correction in mGal, its parts, and what it was made with, each of shape (stations,).

    Examples
    --------
    A ship on a simulated sea, 100 m deep. Water lacks 1640 kg/m³ of the rock's density. An endless
    slab of that pulls 6.88 mGal, and the part within 20 km a little less.

    >>> import numpy as np
    >>> import gravity_tc as gt
    >>> corner_and_cells = (475_000, 500, 0, 5_025_000, 0, -500)
    >>> gt.Grid(np.full((100, 100), -100.0), corner_and_cells, "EPSG:32632", "m").save("sea.tif")
    >>> ship = gt.Stations([500_000], [5_000_000], [0.0], crs="EPSG:32632")
    >>> terrain = gt.Terrain(dem_outer="sea.tif", radius_outer=20_000)
    >>> result = gt.terrain_correction(ship, terrain, station_type="water_surface")
    >>> print(f"{result.tc_mgal[0]:.2f} mGal, over {result.water_depth_m[0]:.0f} m of water")
    6.87 mGal, over 100 m of water
    """
    return run_terrain(
        stations,
        terrain,
        station_type=station_type,
        sensor_height=sensor_height,
        uncertainty=uncertainty,
        checkpoint=checkpoint,
        scheduler=scheduler,
        feedback=feedback,
    ).correction


@contextmanager
def running(
    stations: Stations,
    terrain: Terrain,
    station_type: str,
    sensor_height: ArrayLike,
    runs: int,
    checkpoint: PathLike | None,
    scheduler: str | None,
    feedback: Feedback,
) -> Iterator[tuple[Setup, Runner]]:
    """The checked ground, and what will sum it `runs` times."""
    with ExitStack() as stack:
        stack.enter_context(serial_blas())

        def opened(work: float) -> Runner:
            return stack.enter_context(closing(_open_runner(terrain, work, scheduler, feedback)))

        # Where the stations alone decide the engine, it starts up while the DEMs are checked.
        least_work = runs * len(stations)
        is_decided = not scheduler and is_large(least_work, terrain.tolerance)
        runner = opened(least_work) if is_decided else None
        setup = set_up(stations, terrain, station_type, sensor_height, feedback)
        runner = runner or opened(runs * workload(setup))
        if checkpoint:
            runner = CheckpointRunner(runner, checkpoint, setup.model, feedback)
            stack.callback(runner.close)
        yield setup, runner


def sum_root(setup: Setup, root: Root, runner: Runner, feedback: Feedback) -> Array:
    """The root's pull in mGal. The ground's own run has given the warnings."""
    quiet = Quiet(feedback)
    ranking = setup.model.ranking._replace(density=None, ice=None, root=root)
    setup = setup._replace(model=open_model(ranking, setup.terrain, None, quiet))
    zones = setup.model.zones
    sites = find_sites(setup, zones, runner, Stage(quiet, 0, _SITES_SHARE))
    sums = sum_zones(setup, zones, sites, runner, Stage(quiet, _SITES_SHARE, 1)).sum(axis=0)
    check_root(setup.terrain, root, setup.stations, sites, feedback)
    return np.where(sites.usable & (sums[AREA] > 0), sums[ROCK], np.nan)


def run_terrain(
    stations: Stations,
    terrain: Terrain,
    *,
    station_type: str = GROUND,
    sensor_height: ArrayLike = 0.0,
    uncertainty: bool = False,
    root: Root | None = None,
    checkpoint: PathLike | None = None,
    scheduler: str | None = None,
    feedback: Feedback | None = None,
) -> TerrainRun:
    """`terrain_correction`, for a caller that also writes a report, or wants the `root` too."""
    log = Record(feedback)
    if root:
        root.check()
    needs_sd = any(dem.height_sd for dem in all_dems(terrain))
    needs_gradient = uncertainty or needs_sd
    ends = np.cumsum([1, _GRADIENT_RUNS * needs_gradient, TRIALS * needs_sd, root is not None])
    runs = int(ends[-1])
    first, of_gradient, of_sd, of_root = (
        Stage(log, start / runs, end / runs) for start, end in zip([0, *ends], ends)
    )
    run = running(stations, terrain, station_type, sensor_height, runs, checkpoint, scheduler, log)
    with run as (setup, runner):
        sites, result = _one_run(setup, runner, first)
        if needs_gradient:
            gradient = _height_gradient(setup, sites, runner, of_gradient)
            result = replace(result, tc_gradient_mgal_m=gradient)
        if needs_sd:
            sd = _dem_sd(setup, result.tc_mgal, runner, of_sd)
            result = replace(result, tc_sd_mgal=np.hypot(result.tc_sd_mgal, sd))
        isostatic = sum_root(setup, root, runner, of_root) if root else None
    return TerrainRun(result, setup.model.ranking, isostatic)
