"""The error that a terrain correction has from relief too small for its DEMs to show.

Ground that stands h about the DEM, from r outwards, adds πGρh² / r, whichever its sign. On a slope
s it also adds or takes a few times Gρhs. h follows from how rough the DEM is between its cells,
and from the stations' misfits, which are samples of it. docs/terrain-errors.md has the trials.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ..common.arrays import Array
from ..common.constants import G_MGAL, MICROGAL_IN_MGAL
from ..geo.crs import WGS84, parse_crs
from .ground.geometry import nominal_cell
from .ground.local_relief import RING_CELLS
from .ground.model import TerrainModel
from .ground.roughness import hidden_relief
from .ground.sites import Sites
from .overview.probes import BEARINGS, Probe
from .running.tasks import Setup

# These were fitted to simulated ground and three real DEMs, each averaged to coarser cells.
_USUAL_MISFIT = 0.65  # the RMS, over that of the DEM's roughness
_MISFIT_POWER = 2.8  # ground with larger misfits is also rougher at the finest scales
_OF_NEAR = 8.4
_OF_MISFIT = 10.4
_OF_MIDDLE = 0.36  # this and the next are from πh² / r
_OF_FAR = 0.2
_STEEPNESS = 4.7  # relief that is tall for its cell pulls less than its square says
_GROWTH = 0.1  # with the cell, since a wider one hides more octaves
_USUAL_CELL = 30.0  # m
_ON_A_SLOPE = 5.3
_LEVELLING = 17.0  # of that, on steep ground
_UNKNOWN_MISFIT = 2.7  # its square, over the roughness, for a station with no height
_OF_A_STEP = 4.2  # between a station and the flat top of its cell
_OF_STAIRS = 0.3
_LEFT_BY_STEPS = 0.3  # of the variance; their error has the other sign
_OFF_THE_GROUND = 3.2
_FADING = 2.8  # with the distance from the ground, in cells

_LEFT_OUT = 9.0  # a minimum radius of r leaves 1 / (1 + this r / cell) of the near terms
_OF_TOLERANCE = 0.1
_CELLS_WORTH_THE_DEM = 3  # misfits in this many cells say as much as the DEM's roughness
_ENOUGH_STATIONS = 500
_MISFIT_RANGE = (0.4, 2.0)  # times the usual; beyond, they have another cause
_READ_OFF_THE_DEM = 0.02  # times the usual
_OUTLIER = 25.0  # times the mean square
_LEVEL_SHARE = 0.1  # of the mean roughness; it keeps stations on level ground from ruling
_SAMPLES_OF_A_DEM = 2 * BEARINGS  # the nearest, in each probe


def _misfit_ratio(misfit: Array, rough: Array, cells: int) -> float | None:
    """The misfits over what is usual for this roughness. None if they say nothing of the ground."""
    if not len(misfit) or not rough.any():
        return 1.0
    softened = rough + _LEVEL_SHARE * rough.mean()
    shared = np.median(misfit)
    relief = math.sqrt(rough.mean())
    offset = shared - np.clip(shared, -relief, relief)  # more than relief gives is a datum
    squares = (misfit - offset) ** 2 / softened
    square = np.minimum(squares, _OUTLIER * squares.mean()).mean() / np.mean(rough / softened)
    ratio = math.sqrt(square) / _USUAL_MISFIT
    if ratio < _READ_OFF_THE_DEM:
        return None
    weight = cells / (cells + _CELLS_WORTH_THE_DEM)
    return float(np.clip(ratio, *_MISFIT_RANGE) ** weight)


def _cells_with(setup: Setup, dem: int, rows: Array) -> int:
    """How many cells hold some stations. Those in one cell say much the same."""
    rows = rows[:: len(rows) // _ENOUGH_STATIONS + 1]
    stations = setup.stations
    row, column = setup.model.locate(
        dem, parse_crs(stations.crs), stations.x[rows], stations.y[rows]
    )
    return len(np.unique(np.floor(row) + 1j * np.floor(column)))


def _rescaled(setup: Setup, sites: Sites, misfit: Array) -> tuple[Array, Array]:
    """What the misfits make of each station's roughness, as a factor, and its own misfit²."""
    near = sites.relief[0]
    factor = np.ones(len(near))
    misfit2 = np.where(np.isnan(setup.stations.height), np.nan, misfit * misfit)
    for dem in np.unique(sites.dem[np.isfinite(misfit2)]):
        on_it = sites.dem == dem
        surveyed = on_it & np.isfinite(misfit2)
        cells = _cells_with(setup, dem, np.flatnonzero(surveyed))
        # A flat top's misfit is mostly the slope across its cell.
        ratio = (
            _misfit_ratio(misfit[surveyed], near[surveyed], cells) if setup.model.sloping else 1.0
        )
        if ratio is None:
            misfit2[on_it] = np.nan
        else:
            factor[on_it] = ratio**_MISFIT_POWER
    return factor, misfit2


def _on_the_ground(
    setup: Setup, sites: Sites, factor: Array, misfit2: Array
) -> tuple[Array, Array]:
    """The bias and the variance, over Gρ."""
    near, middle, far, slope, cell = sites.relief
    near = factor * near
    zones = setup.model.zones
    own2 = misfit2 if setup.model.sloping else np.nan
    own2 = np.where(np.isnan(own2), _UNKNOWN_MISFIT * near, own2)
    kept = cell / (cell + _LEFT_OUT * zones[0].inner)
    bias = (_OF_NEAR * near + _OF_MISFIT * own2) / (cell + _STEEPNESS * np.sqrt(near + own2))
    bias *= kept * (cell / _USUAL_CELL) ** _GROWTH
    for weight, rough, cells in (
        (_OF_MIDDLE, middle, RING_CELLS[2]),
        (_OF_FAR, far, RING_CELLS[3]),
    ):
        is_summed = (zones[0].inner < 2 * cells * cell) & (cells * cell < zones[-1].outer)
        bias += is_summed * weight * factor * rough / cell
    slope2 = slope * slope / (1 + _LEVELLING * slope * slope)
    variance = (kept * _ON_A_SLOPE) ** 2 * near * slope2
    if setup.model.sloping:
        return bias, variance
    steps = kept * (_OF_A_STEP * np.sqrt(np.nan_to_num(misfit2)) + _OF_STAIRS * cell * slope2)
    return math.sqrt(_LEFT_BY_STEPS) * bias, _LEFT_BY_STEPS * variance + steps * steps


def _off_the_ground(sites: Sites, factor: Array) -> Array:
    """The standard deviation over Gρ, where the DEM isn't bent to the station."""
    near, *_, cell = sites.relief
    clearance = np.abs(sites.sensor - sites.bed)
    return np.asarray(_OFF_THE_GROUND * np.sqrt(factor * near) / (1 + _FADING * clearance / cell))


def _of_coarser_dems(model: TerrainModel, sites: Sites, probes: Sequence[Probe]) -> Array:
    """The bias over Gρ from DEMs that take over farther out, for a station on each DEM."""
    bias = np.zeros(len(model.rasters))
    stands_on = sites.dem[[probe.station for probe in probes]]
    for dem in range(stands_on.min(initial=len(bias)) + 1, len(bias)):
        cell = nominal_cell(model.rasters[dem].lattice)
        nearness = []
        places = []
        for probe in (probe for probe, own in zip(probes, stands_on) if own < dem):
            served = np.flatnonzero(probe.places.dem == dem)
            inner, outer = (
                np.maximum(edge[served], cell / 2) for edge in (probe.inner, probe.outer)
            )
            nearness.append((1 / inner - 1 / outer).sum() / BEARINGS)
            places.append(
                np.array([probe.longitude, probe.latitude])[:, served[:_SAMPLES_OF_A_DEM]]
            )
        if any(nearness):
            relief = hidden_relief(
                model, dem, *model.locate(dem, parse_crs(WGS84), *np.hstack(places))
            )
            bias[:dem] += math.pi * relief * relief * np.mean(nearness)
    return bias


def relief_error(
    setup: Setup, sites: Sites, misfit: Array, is_on_ground: Array, probes: Sequence[Probe]
) -> tuple[Array, Array]:
    """How much too low each correction is expected to be, and its RMS error; both in mGal."""
    terrain = setup.terrain
    factor, misfit2 = _rescaled(setup, sites, np.where(is_on_ground, misfit, np.nan))
    bias, variance = _on_the_ground(setup, sites, factor, misfit2)
    bias = np.where(is_on_ground, bias, 0) + _of_coarser_dems(setup.model, sites, probes)[sites.dem]
    variance = np.where(is_on_ground, variance, _off_the_ground(sites, factor) ** 2)
    in_water = np.isfinite(sites.water_level)
    size = G_MGAL * np.abs(terrain.density - in_water * terrain.water.density)
    of_the_sum = _OF_TOLERANCE * terrain.tolerance / MICROGAL_IN_MGAL
    return size * bias, np.hypot(size * np.sqrt(bias * bias + variance), of_the_sum)
