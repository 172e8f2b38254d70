"""Fitting a network's model: the ties' agreement, the scales, and then the faults."""

from __future__ import annotations

from copy import deepcopy
from typing import NamedTuple

import numpy as np

from ...common.arrays import Array
from ...common.errors import InputError, listing
from ...common.feedback import Feedback, Quiet, Stage, advance, check_cancelled
from .least_squares import Solution
from .network_model import NetworkModel, network_parts
from .outliers import clear_innocent, mark_faults, variance_factor
from .scale import LARGEST_SCALE_ERROR, TieMisfits, judge_ties

_MOST_ROUNDS = 40
_RELATIVE_SCALE_RANGE = 5.0  # mGal; over less, no difference of scale can be measured
_LOOSE_TIE_VARIANCE = 1e4  # mGal²; such a tie has no say


class Fit(NamedTuple):
    solution: Solution
    squares: float  # weighted, against the stated errors
    freedom: float


def _without_faults(model: NetworkModel, solution: Solution, feedback: Feedback) -> Solution:
    for done in range(_MOST_ROUNDS):
        advance(feedback, done / (done + 3))
        if not mark_faults(model, solution):
            break
        del solution  # its covariance is large
        check_cancelled(feedback)
        solution = model.settle()
    else:
        feedback.warn("The search for blunders stopped before it was done. Look at the residuals.")
    if clear_innocent(model, solution):
        del solution
        solution = model.solve()
    return solution


def _fit(
    model: NetworkModel, solve_scale: bool, from_ties: bool, find_faults: bool, feedback: Feedback
) -> Fit:
    solution = model.settle()
    relative = len(model.meters) > 1 and np.ptp(solution.gravity) > _RELATIVE_SCALE_RANGE
    if solve_scale and (from_ties or relative):
        model.scaled[:] = True
        model.scales_are_relative = not from_ties
        del solution
        check_cancelled(feedback)
        model.settle()
        check_cancelled(feedback)
        solution = model.solve()  # once more, since the scale's column holds the last solution
    if find_faults:
        solution = _without_faults(model, solution, feedback)
    squares, freedom, model.variance_factor = variance_factor(model, solution)
    del solution
    check_cancelled(feedback)
    return Fit(model.solve(), squares, freedom)


def _rows_of_joined_ties(model: NetworkModel, station_count: int) -> list[Array]:
    """For each part of the network that has several ties, their rows."""
    rows = np.arange(model.count, len(model.values))
    part = network_parts(model.occupations, station_count)[model.stations[model.station[rows]]]
    groups = [rows[part == own] for own in np.unique(part)]
    return [group for group in groups if len(group) > 1]


def _misfits(
    model: NetworkModel, rows: Array, names: Array, free: Solution, variance_factor: float
) -> TieMisfits:
    """`free` is a solution that only the first of these ties holds."""
    stations = model.station[rows]
    from_readings = np.maximum(free.gravity_variance[stations] - model.prior_variance[rows[0]], 0)
    # Residuals that happen to be small don't make the test stricter.
    from_readings /= min(variance_factor, 1)
    return TieMisfits(
        names=names[model.stations[stations]],
        gravity=free.gravity[stations],
        misfit=model.values[rows] - free.gravity[stations],
        variance=from_readings + model.prior_variance[rows],
        survey_range=float(np.ptp(free.gravity)),
    )


def _weigh_ties(
    model: NetworkModel, names: Array, solve_scale: bool, find_faults: bool, feedback: Feedback
) -> bool:
    """Loosen the ties that disagree. True if the others can give the scale."""
    groups = _rows_of_joined_ties(model, len(names))
    if not groups:
        return False
    free = deepcopy(model)
    for rows in groups:
        free.prior_variance[rows[1:]] = _LOOSE_TIE_VARIANCE
    solution = _fit(free, solve_scale, False, find_faults, Quiet(feedback)).solution
    shows_scale = False
    for rows in groups:
        misfits = _misfits(model, rows, names, solution, free.variance_factor)
        verdict = judge_ties(misfits, solve_scale, feedback)
        model.prior_variance[rows] += verdict.doubt
        shows_scale |= verdict.shows_scale
    return shows_scale


def _require_possible_scales(model: NetworkModel, solution: Solution) -> None:
    scales = {meter: scale for meter, (scale, _) in model.scales(solution).items()}
    spread = np.ptp(list(scales.values())) if scales else 0
    if model.scales_are_relative and spread > 2 * LARGEST_SCALE_ERROR:
        each = listing(f"{meter} {scale:.4f}" for meter, scale in scales.items())
        raise InputError(
            f"The meters' scales differ by {100 * spread:.1f} % ({each}), which calibrated meters' "
            "don't. Look for counter readings that need CALIBRATION, or for a misnamed station. "
            "If a meter's scale is known, give it as METER_SCALE."
        )


def fit_network(
    model: NetworkModel, names: Array, solve_scale: bool, find_faults: bool, feedback: Feedback
) -> Fit:
    """`names` are the survey's stations'. The model is left as it was fitted."""
    from_ties = _weigh_ties(model, names, solve_scale, find_faults, Stage(feedback, 0, 0.5))
    fit = _fit(model, solve_scale, from_ties, find_faults, Stage(feedback, 0.5, 1))
    _require_possible_scales(model, fit.solution)
    return fit
