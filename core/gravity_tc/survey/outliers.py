"""Finding blunders and tares, by Baarda's test on the residuals.

Where two faults would explain the residuals equally well, neither is chosen: the observations
that they touch are marked as in doubt, and their stations' standard deviations grow to match.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..common.arrays import Array
from .least_squares import Solution
from .network_model import NetworkModel

PRIOR_FREEDOM = 2.0  # the stated errors count as this many degrees of freedom
_FALSE_ALARM = 0.01  # for a whole network
_UNTESTABLE = 1e-4  # redundancy
_AS_GOOD = 4.0  # a rival whose squared statistic is within this explains the residuals too
_ALIKE = 0.7  # correlation of two tests that see the same fault
_LONGEST_TESTED_LOOP = 1000


class Fault(NamedTuple):
    statistic: float
    row: int
    size: float  # mGal
    is_tare: bool
    rivals: tuple[int, ...]  # rows that other explanations would change


def variance_factor(model: NetworkModel, solution: Solution) -> tuple[float, float, float]:
    """The occupations' weighted squared residuals, their freedom, and the factor to use."""
    own = np.flatnonzero(model.trusted[: model.count])
    squares = float(np.sum(solution.residual[own] ** 2 / solution.variance[own]))
    freedom = float(solution.redundancy[own].sum())
    return squares, freedom, (squares + PRIOR_FREEDOM) / (freedom + PRIOR_FREEDOM)


def _statistics(model: NetworkModel, solution: Solution) -> Array:
    testable = model.trusted & (solution.redundancy > _UNTESTABLE)
    return np.where(
        testable, np.abs(solution.residual) / np.sqrt(solution.residual_variance + 1e-300), 0
    )


def _threshold(model: NetworkModel, solution: Solution, statistics: Array) -> tuple[float, float]:
    """The noise without the worst fault, and the test's limit, both in stated errors."""
    from scipy.special import stdtrit

    tested = statistics[statistics > 0]
    squares, freedom, _ = variance_factor(model, solution)
    freedom = max(freedom - 1, 0)
    without_worst = max(squares - tested.max() ** 2, 0)
    robust = freedom * (1.4826 * np.median(tested)) ** 2
    noise = np.sqrt((min(without_worst, robust) + PRIOR_FREEDOM) / (freedom + PRIOR_FREEDOM))
    noise = max(noise, 0.7)  # a very quiet survey doesn't make a few µGal a blunder
    # The stated errors are worth more here, or a small network could never show a blunder.
    limit = stdtrit(freedom + 5 * PRIOR_FREEDOM, 1 - _FALSE_ALARM / (2 * len(tested)))
    return float(noise), float(limit * noise)


def _tare_tests(solution: Solution, rows: Array) -> tuple[Array, Array]:
    """For a step before each row of a loop: the test's numerator, and the tests' covariance."""
    weight = 1 / solution.variance[rows]
    covariance = solution.residual_covariance(rows) * weight * weight[:, None]
    backwards = covariance[::-1, ::-1].cumsum(axis=0).cumsum(axis=1)
    return (weight * solution.residual[rows])[::-1].cumsum()[::-1], backwards[::-1, ::-1]


def _best_tare(solution: Solution, rows: Array, noise: float) -> Fault | None:
    score, covariance = _tare_tests(solution, rows)
    variance = np.diag(covariance)
    testable = variance > _UNTESTABLE / np.median(solution.variance[rows])
    testable[0] = False
    if not testable.any():
        return None
    statistic = np.where(testable, np.abs(score) / np.sqrt(np.maximum(variance, 1e-300)), 0)
    best = int(np.argmax(statistic))
    alike = np.abs(covariance[best]) > _ALIKE * np.sqrt(np.abs(variance * variance[best]))
    places = np.flatnonzero(
        testable & alike & (statistic**2 > statistic[best] ** 2 - _AS_GOOD * noise**2)
    )
    between = rows[places.min() : places.max()]
    return Fault(statistic[best], rows[best], score[best] / variance[best], True, tuple(between))


def _blunder(solution: Solution, statistics: Array, row: int, noise: float) -> Fault:
    near = np.flatnonzero(
        (statistics > 0) & (statistics**2 > statistics[row] ** 2 - _AS_GOOD * noise**2)
    )
    near = near[np.argsort(np.abs(statistics[near] - statistics[row]))[:50]]
    near = np.append(row, near[near != row])
    covariance = solution.residual_covariance(near)
    alike = np.abs(covariance[0]) > _ALIKE * np.sqrt(np.abs(np.diag(covariance) * covariance[0, 0]))
    size = solution.residual[row] / solution.redundancy[row]
    return Fault(statistics[row], row, size, False, tuple(near[1:][alike[1:]]))


def _loop_faults(
    model: NetworkModel, solution: Solution, statistics: Array, noise: float, limit: float
) -> Iterator[tuple[Array, Fault]]:
    """Each loop's likeliest fault, if it passes the limit. Each tie counts as a loop."""
    groups = np.split(np.arange(model.count), np.flatnonzero(np.diff(model.loop)) + 1)
    groups += list(np.arange(model.count, len(statistics))[:, None])
    protected = np.append(
        model.occupations.protected, np.zeros(len(statistics) - model.count, dtype=bool)
    )
    for rows in groups:
        worst = int(rows[np.argmax(statistics[rows] * ~protected[rows])])
        level = statistics[worst] * ~protected[worst]
        tare = None
        if 3 < len(rows) <= _LONGEST_TESTED_LOOP and statistics[rows].max() > limit / 2:
            tare = _best_tare(solution, rows, noise)
        # A step before the last occupation, or after the first, is the same as a blunder there.
        ceiling = statistics[rows].max()
        if (
            tare
            and tare.statistic > limit
            and tare.statistic**2 > ceiling**2 + 0.01 * noise**2 + 1e-6 * ceiling**2
        ):
            yield rows, tare
        elif level > limit:
            yield rows, _blunder(solution, statistics, worst, noise)


def mark_faults(model: NetworkModel, solution: Solution) -> bool:
    """Act on the worst fault of each neighbourhood; its neighbours may be only its echoes."""
    statistics = _statistics(model, solution)
    if not statistics.any():
        return False
    noise, limit = _threshold(model, solution, statistics)
    found = sorted(
        _loop_faults(model, solution, statistics, noise, limit), key=lambda pair: -pair[1].statistic
    )
    visits = np.bincount(model.station)
    touched = np.zeros(len(visits), dtype=bool)
    for rows, fault in found:
        stations = model.station[np.append(rows, fault.rivals).astype(int)]
        stations = stations[visits[stations] < 30]
        if not touched[stations].any() and fault.statistic > 0.2 * found[0][1].statistic:
            _act(model, solution, fault)
        touched[stations] = True
    return bool(found)


def _act(model: NetworkModel, solution: Solution, fault: Fault) -> None:
    rivals = np.array(fault.rivals, dtype=int)
    if fault.is_tare:
        model.tares[fault.row] = True
        model.doubt[rivals] += fault.size**2 / 2
    elif len(rivals) or fault.row >= model.count:
        rows = np.append(rivals, fault.row)
        model.doubt[rows] += (solution.residual[rows] / solution.redundancy[rows]) ** 2 / 2
    else:
        model.rejected[fault.row] = True


def clear_innocent(model: NetworkModel, solution: Solution) -> bool:
    """Take back occupations that fit after all, now that the real faults are out."""
    noise2 = variance_factor(model, solution)[2]
    fitted_variance = solution.variance - solution.residual_variance
    allowed = (
        9 * noise2 * (model.prior_variance + np.minimum(fitted_variance, model.prior_variance))
    )
    innocent = model.rejected & (solution.residual**2 < allowed)
    model.rejected &= ~innocent
    return bool(innocent.any())
