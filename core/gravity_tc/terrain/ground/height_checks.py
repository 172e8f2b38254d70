"""Warnings for stations whose heights don't fit the DEM."""

from __future__ import annotations

import numpy as np

from ...common.arrays import Array
from ...common.constants import FOOT
from ...common.feedback import Feedback
from ...common.record import about, gathered
from ...geo.crs import parse_crs
from ...stations.geoid import geoid_offer
from ...stations.placement import GROUND
from ...stations.points import Stations, named
from .geometry import nominal_cell
from .misplaced import some_of, why_misplaced, with_a_pole
from .model import TerrainModel
from .roughness import FINE_CELL, hidden_relief
from .sites import Sites, credible_misfit
from .vetting.looks import LARGEST_GEOID_HEIGHT
from .vetting.relations import median_and_spread
from .vetting.units import WIDEST_CELL_FOR_RATIO

_MGAL_IN_METRE = 0.2  # of a Bouguer anomaly, for an error of height
_MGAL_OVERHEAD = 0.11  # of a metre of rock over a station
_STATIONS_SAMPLED = 200  # enough for a median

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
                tried = some_of(stations, np.isfinite(own))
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
        if not _is_hidden_relief(model, dem, some_of(stations, np.isfinite(own)), own):
            in_doubt |= far
    return in_doubt
