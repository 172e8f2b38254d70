"""Why stations don't fit a DEM. Each usual mistake is undone, to see if their heights then do."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...common.arrays import Array
from ...geo.crs import parse_crs
from ...stations.points import Stations
from .geometry import nominal_cell
from .model import TerrainModel

_SOUTHERN_NORTHING = 10_000_000.0  # m; what a southern UTM zone gives to the equator
_STATIONS_TRIED = 60  # at each of some hundred other places

# The limits below are empirical.
_MOSTLY = 0.8  # of the stations
_FEWEST_FOR_A_FIT = 6  # stations; fewer could fit another place by chance
_FEWEST_FOR_A_SHIFT = 10
_FAR_BETTER = 3.0  # times less misfit
_LEAST_SCATTER = 0.5  # m; a DEM that fits as well as this is in its place
_LEAST_IN_CELLS = 0.05  # and so is a coarse one that fits within this
_FARTHEST_SHIFT = 600.0  # m; old datums differ by up to about this
_SHIFT_STEPS = 12  # to each side, in each pass
_POLE = (1.0, 3.0)  # m; the length of an antenna's pole
_POLE_IN_SPREADS = 6.0
_FEWEST_WITH_A_POLE = 3


class _Trial(NamedTuple):
    cause: str
    x: Array
    y: Array


def some_of(stations: Stations, which: Array) -> Stations:
    rows = np.flatnonzero(which)
    rows = rows[:: len(rows) // _STATIONS_TRIED + 1]
    return Stations(stations.x[rows], stations.y[rows], stations.height[rows], crs=stations.crs)


def _unpacked(degrees: Array) -> Array:
    """From 47.3015 that stands for 47° 30.15′."""
    fraction, whole = np.modf(degrees)
    return np.where(np.abs(fraction) < 0.6, whole + fraction / 0.6, np.nan)


def _trials(stations: Stations) -> Iterator[_Trial]:
    x = stations.x
    y = stations.y
    crs = parse_crs(stations.crs)
    yield _Trial("their x and y swapped. Swap the columns", y, x)
    if crs.is_geographic:
        yield _Trial("the other sign of longitude. West needs a minus", -x, y)
        yield _Trial("the other sign of latitude. South needs a minus", x, -y)
        yield _Trial("the other sign of both coordinates. West and south need a minus", -x, -y)
        packed = "their decimals read as minutes. Write 47°30.5', or decimal degrees"
        yield _Trial(packed, _unpacked(x), _unpacked(y))
    elif "utm" in crs.name.lower():
        for shift in (_SOUTHERN_NORTHING, -_SOUTHERN_NORTHING):
            yield _Trial("the UTM zone of the other hemisphere. Correct their CRS", x, y + shift)


def _ground(model: TerrainModel, dem: int, crs: str, x: Array, y: Array) -> Array:
    row, column = model.locate(dem, parse_crs(crs), x, y)
    return model.rasters[dem].sample(row, column, True)


def _size(misfit: Array) -> float:
    """The usual misfit. Infinite if the DEM lacks many of the stations."""
    known = misfit[np.isfinite(misfit)]
    return float(np.median(np.abs(known))) if len(known) >= _MOSTLY * len(misfit) else np.inf


def _scatter(misfit: Array) -> Array:
    """Of each row, about its own level. Infinite where the DEM lacks any station."""
    centred = misfit - np.median(misfit, axis=-1, keepdims=True)
    return np.nan_to_num(np.abs(centred).mean(axis=-1), nan=np.inf)


def way_onto_a_dem(model: TerrainModel, stations: Stations) -> str | None:
    """For stations that lie outside every DEM."""
    for trial in _trials(stations):
        for dem in range(len(model.rasters)):
            ground = _ground(model, dem, stations.crs, trial.x, trial.y)
            if np.isfinite(ground).mean() >= _MOSTLY:
                return f"They would lie on it with {trial.cause}."
    return None


def _wrong_coordinates(model: TerrainModel, dem: int, stations: Stations) -> str | None:
    misfit = stations.height - _ground(model, dem, stations.crs, stations.x, stations.y)
    if _size(misfit) < max(
        _LEAST_SCATTER, _LEAST_IN_CELLS * nominal_cell(model.rasters[dem].lattice)
    ):
        return None
    for trial in _trials(stations):
        tried = stations.height - _ground(model, dem, stations.crs, trial.x, trial.y)
        if _FAR_BETTER * _size(tried) < _size(misfit):
            return f"the stations' heights fit it far better with {trial.cause}."
    return None


def _best_shift(
    model: TerrainModel, dem: int, cells: Array, height: Array, reach: float
) -> tuple[Array, float]:
    """In rows and columns, with the scatter that it leaves. `cells` is (2, stations)."""
    steps = np.linspace(-1, 1, 2 * _SHIFT_STEPS + 1)
    unit_shifts = np.reshape(np.meshgrid(steps, steps), (2, -1))
    best = np.zeros(2)
    for span in (reach, reach / _SHIFT_STEPS):
        shifts = best[:, None] + span * unit_shifts
        row, column = cells[:, None, :] + shifts[:, :, None]
        scatter = _scatter(height - model.rasters[dem].sample(row, column, True))
        best = shifts[:, np.argmin(scatter)]
    return best, float(scatter.min())


def _wrong_dem_place(model: TerrainModel, dem: int, stations: Stations) -> str | None:
    raster = model.rasters[dem]
    cells = np.array(model.locate(dem, parse_crs(stations.crs), stations.x, stations.y))
    row, column = cells
    scatter = float(_scatter(stations.height - raster.sample(row, column, True)))
    if scatter < _LEAST_SCATTER:
        return None
    flipped = raster.sample(raster.lattice.rows - row, column, True)
    if _FAR_BETTER * _scatter(stations.height - flipped) < scatter:
        return "the stations' heights fit it far better upside down. Check the order of its rows."
    cell = nominal_cell(raster.lattice)
    if len(stations) < _FEWEST_FOR_A_SHIFT or cell > _FARTHEST_SHIFT:
        return None
    shift, left = _best_shift(model, dem, cells, stations.height, _FARTHEST_SHIFT / cell)
    if _FAR_BETTER * left < scatter:
        return (
            f"the stations' heights fit it {scatter / max(left, 0.01):.0f} times better after a "
            f"shift of about {cell * np.hypot(*shift):,.0f} m. Check the datum in both CRSs."
        )
    return None


def why_misplaced(model: TerrainModel, dem: int, stations: Stations) -> str | None:
    """For a sample of stations that have heights, and lie on the DEM."""
    if len(stations) < _FEWEST_FOR_A_FIT:
        return None
    return _wrong_dem_place(model, dem, stations) or _wrong_coordinates(model, dem, stations)


def with_a_pole(misfit: Array, median: float, spread: float) -> Array:
    """A group of stations that all stand a pole's length above the rest. It takes a good DEM."""
    above = misfit - median
    group = (above > max(_POLE[0], _POLE_IN_SPREADS * spread)) & (above < _POLE[1])
    if group.sum() < _FEWEST_WITH_A_POLE:
        return np.zeros_like(group)
    alike = group & (np.abs(above - np.median(above[group])) < 3 * spread)
    is_one_group = alike.sum() >= max(
        _FEWEST_WITH_A_POLE, _MOSTLY * (np.abs(above) > _POLE[0]).sum()
    )
    return alike & is_one_group
