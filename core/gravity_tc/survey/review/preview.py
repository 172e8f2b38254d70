"""A quick estimate of what new marks will do, while a large survey is adjusted in full.

It keeps an earlier adjustment's corrections, stations and faults, and solves once.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ...common.arrays import Array, run_starts
from ...common.feedback import Feedback, check_cancelled
from ...instruments.readings import Readings
from ..fitted import row_of_reading
from ..identity.matching import Matched
from ..network import Adjustment, group_survey, tied_model
from ..solving.fitting import Fit
from ..solving.network_model import NetworkModel
from ..solving.outliers import variance_factor
from ..summary import Solved
from ..ties import Tie


@dataclass(frozen=True)
class Basis:
    """What a preview needs of the earlier adjustment. The solution's covariance is too large."""

    readings: Readings
    matched: Matched
    ties: Mapping[int, Tie]
    settings: Adjustment
    model: NetworkModel
    row_of_reading: Array

    @classmethod
    def of(cls, solved: Solved, settings: Adjustment) -> Basis:
        rows = row_of_reading(solved.grouped, solved.rows)
        return cls(solved.readings, solved.matched, solved.ties, settings, solved.model, rows)


def _differ(one: Array, other: Array) -> Array:
    return np.asarray(np.nan_to_num(one, nan=-1) != np.nan_to_num(other, nan=-1))


def _take_faults(
    loop: Array, model: NetworkModel, row: Array, basis: Basis, readings: Readings
) -> None:
    """Take over the faults that were found, but for those that the new marks may have settled.

    `loop` and `row` hold each reading's loop, and its row in `model`.
    """
    earlier = basis.model
    in_both = (row >= 0) & (basis.row_of_reading >= 0)
    source = np.full(model.count, -1)
    source[row[in_both]] = basis.row_of_reading[in_both]
    is_known = source >= 0

    is_regrouped = readings.loop != basis.readings.loop
    is_regrouped |= _differ(readings.tare, basis.readings.tare)
    is_edited = is_regrouped | _differ(readings.use, basis.readings.use)
    occupations = model.occupations
    in_regrouped_loop = np.isin(occupations.loop, loop[is_regrouped])
    is_near_edit = np.isin(occupations.loop, loop[is_edited])
    is_near_edit |= np.isin(occupations.station, basis.matched.of_reading[is_edited])

    own = slice(0, model.count)
    model.rejected[own] = is_known & earlier.rejected[source] & ~occupations.protected
    model.doubt[own] = np.where(is_known & ~is_near_edit, earlier.doubt[source], 0)
    was_found = (earlier.tares & ~earlier.occupations.after_tare)[source] & run_starts(source)
    model.tares |= is_known & was_found & ~in_regrouped_loop & ~run_starts(model.loop)


def solve_again(basis: Basis, readings: Readings, feedback: Feedback) -> Solved:
    """`readings` are the basis's, with new marks."""
    matched = basis.matched
    grouped = group_survey(readings, matched, basis.ties, basis.settings, feedback)
    check_cancelled(feedback)
    model, rows = tied_model(grouped, len(matched.stations), basis.ties, basis.settings)
    _take_faults(grouped.loop_of_reading, model, row_of_reading(grouped, rows), basis, readings)
    model.take_weights_and_scales(basis.model)
    check_cancelled(feedback)
    solution = model.settle()
    squares, freedom, _ = variance_factor(model, solution)
    fit = Fit(solution, squares * model.variance_factor, freedom)
    return Solved(readings, matched, grouped, rows, model, fit, basis.ties)
