"""Warnings for terrain corrections whose inputs don't fit together."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...common.arrays import Array
from ...common.compat import zip_equal
from ...common.constants import CAP_RADIUS, FOOT
from ...common.errors import InputError, listing
from ...common.feedback import Feedback
from ...common.record import about, assume, gathered
from ...geo.crs import parse_crs
from ...stations.geoid import geoid_offer
from ...stations.placement import AIRBORNE, GROUND, SEA_FLOOR, UNDERGROUND, WATER_SURFACE
from ...stations.points import Stations, is_located, named
from .bodies import Root
from .geometry import nominal_cell
from .misplaced import way_onto_a_dem, why_misplaced, with_a_pole
from .model import TerrainModel
from .roughness import FINE_CELL, hidden_relief
from .settings import ZONE_NAMES, Terrain, Zone
from .sites import Sites, credible_misfit, is_afloat
from .vetting.looks import LARGEST_GEOID_HEIGHT
from .vetting.relations import median_and_spread
from .vetting.units import WIDEST_CELL_FOR_RATIO

_MGAL_IN_METRE = 0.2  # of a Bouguer anomaly, for an error of height
_MGAL_OVERHEAD = 0.11  # of a metre of rock over a station
_STATIONS_SAMPLED = 200  # enough for a median
_STATIONS_TRIED = 60  # at each of some hundred other places

# The limits below are empirical. These tell heights in feet:
_LOWEST_FOR_RATIO = 10  # m; the ratio of two heights near sea level means nothing
_RATIO_SLACK = 0.08  # as a share of the ratio of a metre to a foot
_LARGEST_RATIO_SPREAD = 0.15  # as a share of the median ratio
# These tell a shared offset, and a wrong place. They grow with the cell, which smooths the ground.
_SEVERAL = 3  # stations; one or two can be a few metres off by chance
_LEAST_OFFSET_OF_SEVERAL = 2.0  # m
_LEAST_OFFSET_OF_FEW = 8.0  # m
_LEAST_OFFSET_IN_CELLS = 0.05
_LEAST_OFFSET_IN_SPREADS = 1.5
_LARGEST_SCATTER = 3.0  # m
_LARGEST_SCATTER_IN_CELLS = 0.2
_LEFT_BY_THE_GEOID = 0.35  # of an offset, if the geoid that was taken off explains it
_MOST_IN_USUAL_MISFITS = 12.0  # real misfits have long tails
_ONE_SIDE = 0.8  # of the stations that are far from the DEM
# Misfits on a coarse DEM, over the RMS relief inside its cells. Roads keep to the valleys.
_USUAL_IN_RELIEFS = 2.0
_MOST_IN_RELIEFS = 8.0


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


def _sampled(stations: Stations, which: Array) -> Stations:
    rows = np.flatnonzero(which)
    rows = rows[:: len(rows) // _STATIONS_TRIED + 1]
    return Stations(stations.x[rows], stations.y[rows], stations.height[rows], crs=stations.crs)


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
        cure = way_onto_a_dem(model, _sampled(stations, located)) or (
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


def _feet_warning(name: str, surveyed: Array, mapped: Array) -> str | None:
    tall = (np.abs(surveyed) > _LOWEST_FOR_RATIO) & np.isfinite(mapped)
    if not tall.any():
        return None
    ratio, spread = median_and_spread(mapped[tall] / surveyed[tall])
    if spread >= _LARGEST_RATIO_SPREAD * ratio:
        return None
    if abs(ratio * FOOT - 1) < _RATIO_SLACK:
        return about(
            f"{name} ({ratio:.2f} times as high as the stations)",
            "the DEM's heights look like feet. Set the DEM's height unit.",
        )
    if abs(ratio / FOOT - 1) < _RATIO_SLACK:
        return about(
            f"{name} (the stations are {1 / ratio:.2f} times as high)",
            "the stations' heights look like feet. Convert them to metres.",
        )
    for unit, size in {"decimetres": 0.1, "centimetres": 0.01}.items():
        if abs(ratio * size - 1) < _RATIO_SLACK:
            return about(
                f"{name} ({ratio:.1f} times as high as the stations)",
                f"the DEM's heights look like {unit}. Convert them to metres.",
            )
    return None


def _offset_cause(offset: float, geoid: float) -> str:
    """Of a steady offset from the DEM. `geoid` has been taken off the stations' heights."""
    if abs(offset + geoid) < _LEFT_BY_THE_GEOID * abs(offset):
        return (
            "that is the geoid that was taken off. Either the stations' heights were above sea "
            "level already, so leave GEOID out; or the DEM has ellipsoidal heights."
        )
    if geoid:
        return "a geoid has been taken off already. Check GEOID, and the datum of the heights."
    return (
        "the stations or the DEM may have ellipsoidal heights. "
        f"Give a geoid raster as GEOID, or heights above sea level. {geoid_offer()}"
    )


def _is_far(cell: float, sites: Sites, misfit: Array) -> Array:
    """More than the DEM's cells explain. That is less on smooth ground that the others fit well."""
    limit = credible_misfit(cell)
    known = misfit[np.isfinite(misfit)]
    if len(known) and cell < FINE_CELL:
        roughness, _, _, slope, _ = sites.relief
        usual = np.sqrt(roughness) + np.median(np.abs(known)) * (len(known) >= _SEVERAL)
        smooth = np.maximum(_MOST_IN_USUAL_MISFITS * usual + slope * cell, _LEAST_OFFSET_OF_FEW)
        limit = np.fmin(limit, smooth)
    return np.asarray(np.abs(misfit) > limit)


def _other_station_type(far: Array) -> str:
    """For stations that were taken to be on the ground, if the `far` misfits lie to one side."""
    if len(far) and np.mean(far < 0) >= _ONE_SIDE:
        return (
            " If they are in a tunnel, a mine or a borehole, set STATION_TYPE to Under the ground: "
            f"that is worth up to about {_MGAL_OVERHEAD * -far.min():,.1f} mGal."
        )
    if len(far) and np.mean(far > 0) >= _ONE_SIDE:
        return (
            " If the meter stood on a tower, a bridge or a roof, give the ground's height, and the "
            "rest as SENSOR_HEIGHT or SENSOR_HEIGHT_FIELD. For an aircraft, set STATION_TYPE."
        )
    return ""


def _misfit_warning(
    name: str, cell: float, stations: Stations, misfit: Array, far: Array, offer: str
) -> str | None:
    known = misfit[np.isfinite(misfit)]
    median, spread = median_and_spread(known)
    several = len(known) >= _SEVERAL
    least_offset = max(
        _LEAST_OFFSET_OF_SEVERAL if several else _LEAST_OFFSET_OF_FEW,
        _LEAST_OFFSET_IN_CELLS * cell,
        _LEAST_OFFSET_IN_SPREADS * spread,
    )
    if least_offset < abs(median) <= LARGEST_GEOID_HEIGHT:
        side = "above" if median > 0 else "below"
        return about(
            f"{name} (the stations stand {abs(median):.1f} m {side} it; spread {spread:.1f} m; "
            f"{_MGAL_IN_METRE * abs(median):.1f} mGal or more)",
            _offset_cause(median, float(np.median(stations.geoid_m[np.isfinite(misfit)]))) + offer,
        )
    largest_scatter = max(_LARGEST_SCATTER, _LARGEST_SCATTER_IN_CELLS * cell)
    if several and max(spread, abs(median)) > largest_scatter:
        return about(
            f"{name} (the stations' heights differ by {median:.1f} m; spread {spread:.1f} m)",
            f"the stations may be in the wrong place on the DEM. Check both CRSs.{offer}",
        )
    if far.any():
        return about(
            f"{name} (by up to {np.abs(misfit[far]).max():.1f} m, at {named(stations, far)})",
            "the surveyed height differs from the DEM. "
            f"Check the stations' heights and positions (dem_misfit_m).{offer}",
        )
    raised = with_a_pole(misfit, median, spread)
    if raised.any():
        pole = np.median(misfit[raised]) - median
        size = f"{pole:.1f} m or {_MGAL_IN_METRE * pole:.1f} mGal"
        return about(
            f"{name} ({named(stations, raised)}, by {size})",
            "these stand higher above the DEM than the rest, all by the same. If an antenna's pole "
            "is still in their heights, take it off.",
        )
    return None


def _is_hidden_relief(model: TerrainModel, dem: int, stations: Stations, misfit: Array) -> bool:
    """Whether the hills and valleys inside a coarse DEM's cells explain the misfits."""
    if nominal_cell(model.rasters[dem].lattice) < FINE_CELL:
        return False
    row, column = model.locate(dem, parse_crs(stations.crs), stations.x, stations.y)
    relief = hidden_relief(model, dem, row, column)
    size = np.abs(misfit[np.isfinite(misfit)])
    return bool(
        np.median(size) < _USUAL_IN_RELIEFS * relief and size.max() < _MOST_IN_RELIEFS * relief
    )


def check_heights(
    model: TerrainModel,
    stations: Stations,
    station_type: str,
    sites: Sites,
    misfit: Array,
    feedback: Feedback,
) -> None:
    """Warn when misfits suggest feet, ellipsoidal heights or a wrong CRS."""
    known = np.flatnonzero(np.isfinite(misfit))
    sample = known[:: len(known) // _STATIONS_SAMPLED + 1]
    crs = parse_crs(stations.crs)
    with gathered(feedback) as log:
        for dem, raster in enumerate(model.rasters):
            if any(tile.is_doubted for tile in raster.tiles):
                continue  # its comparison with the other DEMs has given the cause
            cell = nominal_cell(raster.lattice)
            warning = None
            if cell < WIDEST_CELL_FOR_RATIO:
                row, column = model.locate(dem, crs, stations.x[sample], stations.y[sample])
                mapped = raster.sample(row, column, True)
                warning = _feet_warning(raster.name, sites.cap[sample], mapped)
            own = np.where((sites.dem == dem) & np.isfinite(stations.height), misfit, np.nan)
            if not warning and np.isfinite(own).any():
                tried = _sampled(stations, np.isfinite(own))
                cause = why_misplaced(model, dem, tried)
                if cause:
                    warning = about(raster.name, cause)
                else:
                    far = _is_far(cell, sites, own)
                    offer = _other_station_type(own[far]) if station_type == GROUND else ""
                    warning = _misfit_warning(raster.name, cell, stations, own, far, offer)
                    if warning and _is_hidden_relief(model, dem, tried, own):
                        warning = None
            if warning:
                log.warn(warning)


def heights_in_doubt(model: TerrainModel, stations: Stations, sites: Sites, misfit: Array) -> Array:
    """The stations whose misfit is more than their DEM explains, as `check_heights` judges it."""
    in_doubt = np.zeros(len(misfit), dtype=bool)
    for dem, raster in enumerate(model.rasters):
        own = np.where((sites.dem == dem) & np.isfinite(stations.height), misfit, np.nan)
        far = _is_far(nominal_cell(raster.lattice), sites, own)
        if not far.any() or any(tile.is_doubted for tile in raster.tiles):
            continue
        if not _is_hidden_relief(model, dem, _sampled(stations, np.isfinite(own)), own):
            in_doubt |= far
    return in_doubt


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
