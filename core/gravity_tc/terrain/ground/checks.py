"""Warnings for terrain corrections whose inputs don't fit together."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...common.arrays import Array
from ...common.compat import zip_equal
from ...common.constants import CAP_RADIUS
from ...common.errors import InputError, listing
from ...common.feedback import Feedback
from ...common.record import assume
from ...geo.crs import parse_crs
from ...stations.placement import AIRBORNE, GROUND, SEA_FLOOR, UNDERGROUND, WATER_SURFACE
from ...stations.points import Stations, is_located, named
from .bodies import Root
from .geometry import nominal_cell
from .misplaced import some_of, way_onto_a_dem
from .model import TerrainModel
from .settings import ZONE_NAMES, Terrain, Zone
from .sites import Sites, is_afloat


def check_sites(
    model: TerrainModel, stations: Stations, station_type: str, sites: Sites, feedback: Feedback
) -> None:
    """Name the stations that get no correction, or one that rests on an assumption."""
    _check_placed(model, stations, station_type, sites, feedback)
    _check_fallbacks(model, stations, sites, feedback)
    if station_type == GROUND:
        _check_ground_by_water(stations, sites, feedback)
    elif station_type in (WATER_SURFACE, SEA_FLOOR):
        dry = sites.usable & np.isnan(sites.water_level)
        if dry.any():
            feedback.warn(
                f"The DEM has no water at {named(stations, dry)}. "
                "Give a DEM with depths, or the lake's polygon."
            )
    elif station_type == AIRBORNE:
        buried = stations.height < sites.bed
        if buried.any():
            feedback.warn(
                f"The flight height of {named(stations, buried)} is below the DEM. "
                "Give it above sea level, not above ground."
            )
    elif station_type == UNDERGROUND:
        _check_underground(stations, sites, feedback)


def _check_underground(stations: Stations, sites: Sites, feedback: Feedback) -> None:
    depth = sites.bed - stations.height
    below = depth > 0
    if not below.any():
        feedback.warn(
            "No station is below the DEM, although they were declared to be under the ground. Give "
            "their heights above sea level, and not their depths or the surface's height."
        )
        return
    span = " to ".join(dict.fromkeys(f"{end:,.1f}" for end in np.quantile(depth[below], [0, 1])))
    assume(feedback, f"Under the ground, by {span} m: {named(stations, below)}.")
    if (depth <= 0).any():
        assume(
            feedback, f"On the ground, being no lower than the DEM: {named(stations, depth <= 0)}."
        )


def _check_placed(
    model: TerrainModel, stations: Stations, station_type: str, sites: Sites, feedback: Feedback
) -> None:
    located = is_located(stations)
    outside = sites.dem < 0
    dems = listing(raster.name for raster in model.rasters)
    if not located.any():
        raise InputError("No station has coordinates. Give points with a geometry.")
    if outside.all():
        first = np.flatnonzero(located)[0]
        cure = way_onto_a_dem(model, some_of(stations, located)) or (
            "Check the CRS of the stations and of the DEMs, or give a DEM that covers them."
        )
        raise InputError(
            f"Every station lies outside every DEM ({dems}). Station {stations.name[first]} is at "
            f"{stations.x[first]:.10g}, {stations.y[first]:.10g} in "
            f"{parse_crs(stations.crs).name}. {cure}"
        )
    no_dem = f"outside every DEM ({dems}). Check the coordinates, or give a DEM that covers them."
    if station_type == AIRBORNE:
        no_height = "a flight height and the DEM's height under it are both needed."
    elif station_type == UNDERGROUND:
        no_height = "its own height and the DEM's height over it are both needed."
    else:
        no_height = "no height, and a hole in the DEM there."
    for which, cause in (
        (~located, "no coordinates."),
        (located & outside, no_dem),
        (~outside & ~sites.usable, no_height),
    ):
        if which.any():
            feedback.warn(f"No terrain correction for {named(stations, which)}: {cause}")


def _check_fallbacks(
    model: TerrainModel, stations: Stations, sites: Sites, feedback: Feedback
) -> None:
    from_dem = sites.usable & np.isnan(stations.height)
    if from_dem.any():
        if np.isfinite(stations.height).any():
            feedback.warn(
                f"No surveyed height for {named(stations, from_dem)}: the DEM's height was used."
            )
        else:
            assume(feedback, "No station has a height, so each one stands on the DEM.")
    first = model.order(model.zones[0])[0]
    on_coarser = sites.usable & (sites.dem != first)
    if on_coarser.any():
        message = (
            f"{model.rasters[first].name} has no ground under {named(stations, on_coarser)}: "
            "another DEM was used there."
        )
        # In a pile, the finest DEM often covers only some of the stations.
        if model.sources[first].slot is None:
            assume(feedback, message)
        else:
            feedback.warn(message)


def _check_ground_by_water(stations: Stations, sites: Sites, feedback: Feedback) -> None:
    afloat = is_afloat(stations.height, sites.water_level)
    above = (stations.height > sites.water_level) & ~afloat
    below = (sites.cap < sites.water_level) & ~afloat
    if above.any():
        feedback.warn(
            f"The DEM has water under {named(stations, above)}, which were taken to be on land. "
            "If they were afloat, set the station type to the water surface."
        )
    if below.any():
        feedback.warn(
            f"The water is higher than {named(stations, below)}, which were taken to be on the "
            "sea or lake floor. If the land there is dry, switch the sea off or give a dry-land "
            "polygon."
        )
    if afloat.any():
        assume(
            feedback, f"Taken to be afloat, being at the water's level: {named(stations, afloat)}."
        )


def check_reach(model: TerrainModel, zones: Sequence[Zone], feedback: Feedback) -> None:
    """Warn of a radius that looks like kilometres."""
    radius = zones[-1].outer
    cell = nominal_cell(model.rasters[0].lattice)
    is_usual_in_km = np.isclose(radius, CAP_RADIUS / 1000, atol=0.4)
    if radius < cell or is_usual_in_km:
        feedback.warn(
            f"The outer radius is {radius:g} m, and a cell of {model.rasters[0].name} is "
            f"{cell:,.0f} m, so the correction leaves out nearly all the terrain. Give radii in "
            "metres, not kilometres."
        )


def check_root(
    terrain: Terrain, root: Root, stations: Stations, sites: Sites, feedback: Feedback
) -> None:
    depth = np.nan_to_num(sites.water_level - sites.bed)
    rise = depth * (terrain.density - terrain.water.density) / root.density_contrast
    is_bare = (depth > 0) & (rise - root.crust_thickness > sites.bed)
    if is_bare.any():
        feedback.warn(
            f"Under {named(stations, is_bare)} the sea is up to {depth[is_bare].max():,.0f} m "
            "deep, so the mantle that balances it rises above the sea floor. It was summed as it "
            "is. For a real crust there, raise DENSITY_CONTRAST or CRUST_THICKNESS."
        )


def check_coverage(
    zones: Sequence[Zone], stations: Stations, missing: Array, feedback: Feedback
) -> None:
    """`missing` is the share of each zone that no DEM covers, as (zone, station)."""
    for name, zone, share in zip_equal(ZONE_NAMES, zones, missing):
        if (share > 0).any():
            feedback.warn(
                f"No DEM covers up to {100 * np.nanmax(share):.3g} % of the {name} zone "
                f"({zone.inner:,.0f} to {zone.outer:,.0f} m) of {named(stations, share > 0)}. "
                "That ground is left out of the correction: see the coverage field. "
                "Add a coarser DEM that covers it, or use a smaller outer radius."
            )
