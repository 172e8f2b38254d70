"""Warnings for terrain corrections whose inputs don't fit together."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...common.arrays import Array
from ...common.compat import zip_equal
from ...common.constants import FOOT
from ...common.errors import InputError, listing
from ...common.feedback import Feedback
from ...geo.crs import parse_crs
from ...stations.placement import AIRBORNE, GROUND, SEA_FLOOR, WATER_SURFACE
from ...stations.points import Stations, is_located, named
from .geometry import nominal_cell
from .model import TerrainModel
from .settings import ZONE_NAMES, Zone
from .sites import Sites, credible_misfit, is_afloat

_LARGEST_GEOID_HEIGHT = 110.0
_STATIONS_SAMPLED = 200


def check_sites(
    model: TerrainModel, stations: Stations, station_type: str, sites: Sites, feedback: Feedback
) -> None:
    """Name the stations that get no correction, or one that rests on an assumption."""
    located, outside = is_located(stations), sites.dem < 0
    dems = listing(raster.name for raster in model.rasters)
    if not located.any():
        raise InputError("No station has coordinates. Give points with a geometry.")
    if outside.all():
        first = np.flatnonzero(located)[0]
        raise InputError(
            f"Every station lies outside every DEM ({dems}). Station {stations.name[first]} is at "
            f"{stations.x[first]:.10g}, {stations.y[first]:.10g} in "
            f"{parse_crs(stations.crs).name}. Check the CRS of the stations and of the DEMs, or "
            "give a DEM that covers them."
        )
    above = stations.height - sites.water_level
    afloat = is_afloat(stations.height, sites.water_level)
    on_ground = station_type == GROUND
    cases = [
        (~located, "No terrain correction for {}: no coordinates."),
        (
            located & outside,
            f"No terrain correction for {{}}: outside every DEM ({dems}). "
            "Check the coordinates, or give a DEM that covers them.",
        ),
        (
            ~outside & ~sites.usable,
            "No terrain correction for {}: "
            + (
                "a flight height and the DEM's height under it are both needed."
                if station_type == AIRBORNE
                else "no height, and a hole in the DEM there."
            ),
        ),
        (
            sites.usable & np.isnan(stations.height) & np.isfinite(stations.height).any(),
            "No surveyed height for {}: the DEM's height was used.",
        ),
        (
            (sites.dem > 0) & sites.usable,
            f"{model.rasters[0].name} has no ground under {{}}: a coarser DEM was used there.",
        ),
        (
            on_ground & (above > 0) & ~afloat,
            "The DEM has water under {}, which were taken to be on land. "
            "If they were afloat, set the station type to the water surface.",
        ),
        (
            on_ground & (sites.cap < sites.water_level) & ~afloat,
            "The water is higher than {}, which were taken to be on the sea or lake floor. "
            "If the land there is dry, switch the sea off or give a dry-land polygon.",
        ),
        (
            (station_type in (WATER_SURFACE, SEA_FLOOR))
            & sites.usable
            & np.isnan(sites.water_level),
            "The DEM has no water at {}. Give a DEM with depths, or the lake's polygon.",
        ),
        (
            (station_type == AIRBORNE) & (stations.height < sites.bed),
            "The flight height of {} is below the DEM. Give it above sea level, not above ground.",
        ),
    ]
    for which, message in cases:
        if which.any():
            feedback.warn(message.replace("{}", named(stations, which), 1))
    if on_ground and afloat.any():
        feedback.info(f"Taken to be afloat, being at the water's level: {named(stations, afloat)}.")


def _middle_and_spread(values: Array) -> tuple[float, float]:
    middle = float(np.median(values))
    return middle, 1.4826 * float(np.median(np.abs(values - middle)))


def _feet_warning(name: str, surveyed: Array, mapped: Array) -> str | None:
    tall = (np.abs(surveyed) > 10) & np.isfinite(mapped)
    if not tall.any():
        return None
    ratio, spread = _middle_and_spread(mapped[tall] / surveyed[tall])
    if abs(ratio * FOOT - 1) < 0.08 and spread < 0.15 * ratio:
        return (
            f"{name} is {ratio:.2f} times as high as the stations, so its heights look like feet. "
            "Set the DEM's height unit."
        )
    if abs(ratio / FOOT - 1) < 0.08 and spread < 0.15 * ratio:
        return (
            f"The stations are {1 / ratio:.2f} times as high as {name}, so their heights look like "
            "feet. Convert them to metres."
        )
    return None


def _misfit_warning(name: str, cell: float, stations: Stations, misfit: Array) -> str | None:
    """Limits grow with the cell, since a coarse DEM smooths real ground."""
    middle, spread = _middle_and_spread(misfit[np.isfinite(misfit)])
    # One or two stations can be a few metres off by chance.
    several = np.isfinite(misfit).sum() >= 3
    if max(2 if several else 8, 0.05 * cell, 1.5 * spread) < abs(middle) <= _LARGEST_GEOID_HEIGHT:
        return (
            f"The stations stand {abs(middle):.1f} m {'above' if middle > 0 else 'below'} {name} "
            f"(the median; spread {spread:.1f} m). One of them may have ellipsoidal heights: "
            "give a geoid raster, or heights above sea level."
        )
    if several and max(spread, abs(middle)) > max(3, 0.2 * cell):
        return (
            f"The stations' heights differ from {name} by {middle:.1f} m, with a spread of "
            f"{spread:.1f} m. They may be in the wrong place on it: check both CRSs."
        )
    far = np.abs(misfit) > credible_misfit(cell)
    if far.any():
        return (
            f"The height of {named(stations, far)} differs from {name} by up to "
            f"{np.abs(misfit[far]).max():.1f} m. Check their heights and positions (dem_misfit_m)."
        )
    return None


def check_heights(
    model: TerrainModel, stations: Stations, sites: Sites, misfit: Array, feedback: Feedback
) -> None:
    """Warn when misfits suggest feet, ellipsoidal heights or a wrong CRS."""
    known = np.flatnonzero(np.isfinite(misfit))
    some = known[:: len(known) // _STATIONS_SAMPLED + 1]
    for dem, raster in enumerate(model.rasters):
        place = model.locate(dem, parse_crs(stations.crs), stations.x[some], stations.y[some])
        cell = nominal_cell(raster.lattice)
        own = np.where((sites.dem == dem) & np.isfinite(stations.height), misfit, np.nan)
        warning = None
        if cell < 2500:  # a wider cell can be three times as high as a valley in it
            warning = _feet_warning(raster.name, sites.cap[some], raster.sample(*place, True))
        if not warning and np.isfinite(own).any():
            warning = _misfit_warning(raster.name, cell, stations, own)
        if warning:
            feedback.warn(warning)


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
