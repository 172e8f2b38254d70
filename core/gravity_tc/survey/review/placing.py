"""Each reading against the fitted network, also where its whole set-up was left out of that."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...common.arrays import Array
from ...tables.times import seconds
from ..corrections.applied import mid_times
from ..fitted import Fitted, row_of_reading
from ..summary import Solved

_CURVE_POINTS = 25  # enough to draw a cubic
_STEP_SECONDS = 0.001  # that a tare takes on a curve


class Curve(NamedTuple):
    """A loop's drift over all its readings, with its tares. Empty if the loop has no solution."""

    seconds: Array
    mgal: Array


class Placed(NamedTuple):
    """Each array has a value for each reading: NaN where its loop or station has no solution."""

    seconds: Array  # since 1970, at its middle
    drift_mgal: Array
    residual_mgal: Array
    is_checked: Array  # other set-ups have a say in its residual
    marked_tare_mgal: Array  # on a reading that the user has marked, if its tare was solved for
    found_tare_mgal: Array  # on the first reading after a tare that the adjustment found
    curves: list[Curve]  # for each loop


def _neighbours(solved: Solved, row: Array, order: Array) -> Array:
    """For each reading, a row of the model in the same loop, or -1. It shares that row's offset.

    `order` puts the readings in order of loop and time.
    """
    own = row[order]
    place = np.arange(len(own))
    before = np.maximum.accumulate(np.where(own >= 0, place, 0))
    after = np.minimum.accumulate(np.where(own >= 0, place, place[-1])[::-1])[::-1]
    loop = solved.grouped.loop_of_reading[order]
    stretch = loop + np.cumsum(solved.readings.tare[order] == 1)
    nearest = np.full(len(own), -1)
    for side in (after, before):
        nearest = np.where((own[side] >= 0) & (stretch[side] == stretch), own[side], nearest)
    return np.asarray(nearest[np.argsort(order)])


def _tare_sizes(solved: Solved, fitted: Fitted, row: Array, order: Array) -> tuple[Array, Array]:
    """Of the marked tares and of the found ones. Each is on the first reading that shares it."""
    sizes = np.full(len(row), np.nan)
    rows, first = np.unique(row[order], return_index=True)
    first_reading = order[first[rows >= 0]]
    sizes[first_reading[solved.model.tares]] = fitted.parameters.tares
    is_marked = solved.readings.tare == 1
    return np.where(is_marked, sizes, np.nan), np.where(is_marked, np.nan, sizes)


def _curve(fitted: Fitted, rows: Array, moments: Array, tares: Array) -> Curve:
    """The arrays are of one loop's readings. A tare is midway from the reading before it."""
    if not (rows >= 0).any():
        return Curve(np.empty(0), np.empty(0))
    after = np.flatnonzero(np.isfinite(tares))
    steps = (moments[after - 1] + moments[after]) / 2
    even = np.linspace(moments[0], moments[-1], _CURVE_POINTS)
    along = np.sort(np.concatenate([even, steps, steps + _STEP_SECONDS]))
    before_any_tare = np.full(len(along), rows[rows >= 0].min())
    jumps = np.append(0, np.cumsum(tares[after]))[np.searchsorted(steps, along)]
    return Curve(along, fitted.drift(before_any_tare, along) + jumps)


def place_readings(solved: Solved, rows_of_loop: list[Array]) -> Placed:
    """`rows_of_loop` holds each loop's readings, in time order."""
    order = np.concatenate(rows_of_loop)
    readings, matched, grouped, modelled, model, fit, _ = solved
    fitted = Fitted(model, fit.solution, matched.stations.name, grouped)
    own_row = row_of_reading(grouped, modelled)
    row = _neighbours(solved, own_row, order)

    gravity = np.full(len(matched.stations), np.nan)
    gravity[model.stations] = fit.solution.gravity
    scales = model.scales(fit.solution)
    scale = np.array([scales.get(str(meter), (1.0, 0.0))[0] for meter in model.meters])
    # The readings were corrected with the usual gradient, so a solved one's excess is left in them.
    excess = np.zeros(len(matched.stations))
    gradients = model.gradients(fit.solution)
    excess[gradients.stations] = gradients.excess
    row_station = model.occupations.station[row]
    at_row = gravity[row_station] - excess[row_station] * model.occupations.height[row]
    own_station = matched.of_reading
    above_row = gravity[own_station] - excess[own_station] * grouped.height_of_reading - at_row

    moments = seconds(mid_times(readings))
    drift = np.where(row >= 0, fitted.drift(row, moments), np.nan)
    fitted_at_row = model.occupations.gravity[row] - fitted.residual[row]
    drift_since_row = drift - fitted.drift(row, fitted.moments[row])
    expected = fitted_at_row + above_row / scale[model.meter[row]] + drift_since_row
    marked_tares, found_tares = _tare_sizes(solved, fitted, row, order)
    tares = np.where(np.isnan(marked_tares), found_tares, marked_tares)
    return Placed(
        seconds=moments,
        drift_mgal=drift,
        residual_mgal=readings.gravity_mgal - expected,
        is_checked=(own_row < 0) | fitted.is_checked[own_row],
        marked_tare_mgal=marked_tares,
        found_tare_mgal=found_tares,
        curves=[_curve(fitted, own_row[own], moments[own], tares[own]) for own in rows_of_loop],
    )
