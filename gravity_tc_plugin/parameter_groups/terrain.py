"""Parameters for the DEMs, the zones and the water."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from gravity_tc import Dem, InputError, Lake, Terrain, Water
from gravity_tc.common import listing, zip_equal
from gravity_tc.terrain import DEMS_TO_COME, ZONE_NAMES
from gravity_tc.workflows import lakes_from_table

from ..inputs import read_polygons
from ..parameters import (
    POLYGONS,
    Choice,
    Crs,
    Features,
    Field,
    File,
    Number,
    Raster,
    Rasters,
    Switch,
    Text,
)
from ..run import Run
from ..steps import Step

_UNITS = {
    None: "As the file says, else metres",
    "m": "Metres",
    "ft": "Feet",
    "us-ft": "US survey feet",
}
DEM_LAYERS = Rasters(
    "DEM_LAYERS",
    "DEMs",
    step=Step.DEMS,
    help=(
        "Heights above sea level: any number of layers or tiles, in any order, CRS and cell size. "
        "Each place takes the finest that covers it."
    ),
)
DEM_FOLDER = File(
    "DEM_FOLDER",
    "Folder of DEMs",
    folder=True,
    step=Step.DEMS,
    help="Its subfolders and archives are searched too. Files that are no DEM are left out.",
)
DEM_CRS = Crs(
    "DEM_CRS",
    "CRS of DEMs that have none",
    advanced=True,
    step=Step.DEMS,
    help="A DEM's own CRS is never replaced.",
)
DEMS = (
    Raster(
        "DEM_INNER",
        "Inner zone's own DEM",
        advanced=True,
        step=Step.DEMS,
        help="A zone with no DEM of its own takes the finest of all DEMs at each place.",
    ),
    Raster(
        "DEM_MIDDLE",
        "Middle zone's own DEM",
        advanced=True,
        step=Step.DEMS,
        help="It is used in this zone even where a finer DEM covers it.",
    ),
    Raster(
        "DEM_OUTER",
        "Outer zone's own DEM",
        advanced=True,
        step=Step.DEMS,
        help="A coarser DEM also fills a finer one's holes, margins and sea.",
    ),
)
DENSITY = Number(
    "DENSITY",
    "Rock density, kg/m³",
    default=Terrain.density,
    step=Step.TERRAIN,
    help="The Bouguer density.",
)
WATER_DENSITY = Number(
    "WATER_DENSITY",
    "Sea water density, kg/m³",
    default=Water.density,
    advanced=True,
    step=Step.WATER,
    help="Of all water but the lakes'.",
)
ZONE_RADII = (
    Number(
        "RADIUS_INNER",
        "Inner zone's radius, m",
        default=Terrain.radius_inner,
        advanced=True,
        step=Step.TERRAIN,
        help="On the ground, whatever the CRS.",
    ),
    Number(
        "RADIUS_MIDDLE",
        "Middle zone's radius, m",
        default=Terrain.radius_middle,
        advanced=True,
        step=Step.TERRAIN,
        help="At least the inner radius.",
    ),
)
SUMMING = (
    Number(
        "RADIUS_MIN",
        "Radius of the ground left out, m",
        default=Terrain.radius_min,
        advanced=True,
        step=Step.TERRAIN,
        help="For a near zone that was estimated in the field.",
    ),
    *ZONE_RADII,
    Number(
        "RADIUS_OUTER",
        "Outer radius, m",
        default=Terrain.radius_outer,
        advanced=True,
        step=Step.TERRAIN,
        help="It caps the other radii. 166,735 matches the curvature correction.",
    ),
    Choice(
        "SURFACE",
        "Ground surface",
        options={"sloping": "Sloping", "flat": "Flat-topped prisms"},
        advanced=True,
        step=Step.TERRAIN,
        help=(
            "Sloping ground is continuous near the station and passes through its height. Flat "
            "is the classical model."
        ),
    ),
    Number(
        "TOLERANCE",
        "Tolerance, µGal",
        default=Terrain.tolerance,
        advanced=True,
        step=Step.TERRAIN,
        help="The most that the result may differ from the sum over every cell. 0 sums every cell.",
    ),
    Choice(
        "ENGINE",
        "Terrain engine",
        options={"auto": "Automatic", "numba": "Compiled (numba)", "numpy": "NumPy"},
        advanced=True,
        step=Step.COMPUTING,
        help=(
            "Both give the same numbers. Automatic compiles for large jobs, if numba is installed."
        ),
    ),
    Number(
        "MEMORY",
        "Memory for the DEMs, MB",
        default=Terrain.memory,
        advanced=True,
        step=Step.COMPUTING,
        help=(
            "A DEM that needs more is read block by block, with the same result. QGIS itself and "
            "the stations take memory besides."
        ),
    ),
)
UNITS = tuple(
    Choice(
        f"DEM_{zone.upper()}_UNIT",
        f"{zone.title()} DEM's height unit",
        options=_UNITS,
        advanced=True,
        step=Step.DEMS,
        help=f"Of DEM_{zone.upper()} only. Many DEMs in feet don't say so.",
    )
    for zone in ZONE_NAMES
)
SEA = (
    Switch(
        "SEA",
        "Sea over all ground below sea level",
        default=True,
        advanced=True,
        step=Step.WATER,
        help="Switch it off in an inland depression.",
    ),
    Number(
        "SEA_LEVEL",
        "Sea level, m",
        default=0.0,
        advanced=True,
        step=Step.WATER,
        help="In the DEMs' height datum.",
    ),
    Number(
        "LAKE_DENSITY",
        "Lake water density, kg/m³",
        default=Water.lake_density,
        advanced=True,
        step=Step.WATER,
        help="Of the water in LAKES.",
    ),
)
DRY_LAND = Features(
    "DRY_LAND",
    "Dry land below sea level",
    kind=POLYGONS,
    advanced=True,
    step=Step.WATER,
    help="There is no sea inside these polygons.",
)
LAKES = Features(
    "LAKES",
    "Lakes",
    kind=POLYGONS,
    advanced=True,
    step=Step.WATER,
    help="Ground inside a polygon and below its level is under water.",
)
LAKE_LEVEL = Field(
    "LAKE_LEVEL_FIELD",
    "Lake level field, m",
    parent="LAKES",
    advanced=True,
    step=Step.WATER,
    help="Above sea level. A field named level is found by itself.",
)
LAKE_DEPTH = Field(
    "LAKE_DEPTH_FIELD",
    "Lake depth field, m",
    parent="LAKES",
    advanced=True,
    step=Step.WATER,
    help="For a DEM that shows the lake's surface: the whole lake is made this deep.",
)
DEM_SDS = tuple(
    Number(
        f"DEM_{zone.upper()}_SD",
        f"{zone.title()} DEM's height error, m",
        default=0.0,
        advanced=True,
        step=Step.UNCERTAINTY,
        help=(
            "A standard deviation, if its maker gives one. Above 0 it adds to tc_sd_mgal, and "
            "takes 35 runs."
        ),
    )
    for zone in ZONE_NAMES
)
ERROR_LENGTH = Number(
    "ERROR_LENGTH",
    "DEM error length, m",
    default=Terrain.error_length,
    advanced=True,
    step=Step.UNCERTAINTY,
    help="The distance over which a DEM's errors are alike. 0 makes each cell's independent.",
)
UNCERTAINTY = Switch(
    "UNCERTAINTY",
    "Sensitivity to station height",
    default=False,
    advanced=True,
    step=Step.UNCERTAINTY,
    help=(
        "Gives tc_gradient_mgal_m, the correction's change with height, with which Reduce carries "
        "height errors through the terrain. It takes three runs."
    ),
)
LARGE_RUNS = (
    File(
        "CHECKPOINT",
        "Checkpoint folder",
        folder=True,
        advanced=True,
        step=Step.COMPUTING,
        help="Finished tiles are kept here. Run again with the same inputs to go on from them.",
    ),
    Text(
        "SCHEDULER",
        "Dask scheduler's address",
        advanced=True,
        step=Step.COMPUTING,
        help=(
            "Such as tcp://host:8786, on a trusted network. Its workers read the DEMs at the "
            "same paths."
        ),
    ),
)
ROCK_AND_ICE = (
    Raster(
        "DENSITY_GRID",
        "Raster of rock density, kg/m³",
        advanced=True,
        step=Step.ROCK,
        help=(
            "In any CRS. It holds from sea level up, and the complete anomaly takes off those "
            "masses. Places with 0 or no value keep the one rock density."
        ),
    ),
    Raster(
        "ICE_THICKNESS",
        "Raster of ice thickness, m",
        advanced=True,
        step=Step.ROCK,
        help="In any CRS. The ice hangs from the DEM's surface. Places with no value have none.",
    ),
    Number(
        "ICE_DENSITY",
        "Ice density, kg/m³",
        default=Terrain.ice_density,
        advanced=True,
        step=Step.ROCK,
        is_added=True,
        help="Of all the ice. Firn is lighter.",
    ),
)
WATER = (WATER_DENSITY, *SEA, DRY_LAND, LAKES, LAKE_LEVEL, LAKE_DEPTH)
ALL_DEMS = (DEM_LAYERS, DEM_FOLDER, *DEMS, DEM_CRS)
MODEL = (*ALL_DEMS, DENSITY, *SUMMING, *UNITS, *ROCK_AND_ICE, *WATER)
ERRORS = (*DEM_SDS, ERROR_LENGTH)


def _lakes(run: Run) -> list[Lake]:
    outlines, table = read_polygons(run, LAKES)
    if table is None or not outlines:
        return []
    return lakes_from_table(outlines, table, run[LAKE_LEVEL], run[LAKE_DEPTH])


def has_dem(run: Run) -> bool:
    return bool(run[DEM_LAYERS]) or any(run.is_given(one.name) for one in (DEM_FOLDER, *DEMS))


def _pile(run: Run) -> list[Dem | str]:
    folder = run[DEM_FOLDER]
    if folder and not os.path.exists(folder):
        raise InputError(f"DEM_FOLDER: there is no folder {folder}. Check the path.")
    return [*run[DEM_LAYERS], *([folder] if folder else [])]


def read_terrain(run: Run, more_dems: Sequence[Dem | str] = ()) -> Terrain:
    """A parameter that the algorithm doesn't offer keeps the library's default."""
    offered = run.algorithm.PARAMETERS
    dems: dict[str, Any] = {}
    unused: list[str] = []
    for parameter, unit, sd in zip_equal(DEMS, UNITS, DEM_SDS):
        dem: Dem | None = run[parameter]
        if dem is not None:
            dems[parameter.name.lower()] = replace(dem, height_unit=run[unit], height_sd=run[sd])
        else:
            unused += [setting.name for setting in (unit, sd) if run[setting]]
    if not (has_dem(run) or more_dems):
        raise InputError(
            "No DEM was given. Give DEM_LAYERS or DEM_FOLDER, or one of DEM_INNER, DEM_MIDDLE and "
            "DEM_OUTER. The algorithm Download DEMs fetches public ones."
        )
    if unused:
        run.log.warn(
            f"{listing(unused)}: not used, since that zone was given no DEM of its own. A height "
            "unit or error applies only to DEM_INNER, DEM_MIDDLE or DEM_OUTER: give the DEM there."
        )
    water = Water(
        density=run[WATER_DENSITY],
        dry_land=read_polygons(run, DRY_LAND)[0],
        lakes=_lakes(run),
        **run.keywords(SEA),
    )
    options = run.keywords(
        option for option in (DENSITY, *SUMMING, *ROCK_AND_ICE, ERROR_LENGTH) if option in offered
    )
    pile = [*_pile(run), *more_dems]
    return Terrain(**dems, **options, water=water, dems=pile, dem_crs=run[DEM_CRS])


def read_terrain_if_any(run: Run, will_download: bool) -> Terrain | None:
    """For a one-step algorithm, which can do without."""
    if will_download or has_dem(run):
        return read_terrain(run, [DEMS_TO_COME] if will_download else [])
    for raster in ROCK_AND_ICE:
        if isinstance(raster, Raster) and run.is_given(raster.name):
            raise InputError(f"{raster.name} needs a DEM. Give one, or switch on DOWNLOAD.")
    return None
