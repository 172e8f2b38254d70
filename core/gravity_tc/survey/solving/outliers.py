"""Finding blunders and tares, by Baarda's test on the residuals.

Where two faults would explain the residuals equally well, neither is chosen: the observations
that they touch are marked as in doubt, and their stations' standard deviations grow to match.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...common.arrays import Array
from ...common.constants import SD_PER_MEDIAN_DEVIATION
from .least_squares import Solution
from .network_model import NetworkModel

_FALSE_ALARM = 0.003  # the chance of one in a whole network
_TINY = 1e-300  # keeps a variance of 0 out of a division

# The sizes below are empirical.
PRIOR_FREEDOM = 2.0  # the stated errors count as this many degrees of freedom
_LIMIT_PRIOR_FREEDOM = 10.0  # more for the test's limit, or a small network could show no blunder
_LEAST_NOISE = 0.7  # in stated errors; a very quiet survey doesn't make a few µGal a blunder
_UNTESTABLE = 1e-4  # redundancy
_AS_GOOD = 4.0  # a rival whose squared statistic is within this explains the residuals too
_ALIKE = 0.7  # correlation of two tests that see the same fault
_MOST_RIVALS = 50
_TESTED_LOOP_LENGTHS = range(4, 1001)  # occupations; the tare test's memory grows as the square
_TARE_MARGIN = 0.01  # by which a tare must beat a blunder, as a share of the noise's variance
_ROUNDING = 1e-6  # of a squared statistic
_WELL_KNOWN_VISITS = 30  # a station with this many passes no fault on to its other loops
_ECHO_SHARE = 0.2  # a fault under this share of the worst one's statistic waits for the next round
_INNOCENT = 3  # standard deviations


class Fault(NamedTuple):
    statistic: float
    row: int
    size: float  # mGal
    is_tare: bool
    rivals: Array  # rows that other explanations would change


class Misfit(NamedTuple):
    squares: float  # the sum of the occupations' weighted squared residuals
    freedom: float
    factor: float  # for the stated variances


class _Test(NamedTuple):
    """Baarda's test of every row. All three are in stated errors."""

    statistics: Array  # 0 for a row that can't be tested
    noise: float  # without the worst fault
    limit: float


def _factor(squares: float, freedom: float) -> float:
    return (squares + PRIOR_FREEDOM) / (freedom + PRIOR_FREEDOM)


def variance_factor(model: NetworkModel, solution: Solution) -> Misfit:
    """How well the trusted occupations fit their stated errors."""
    rows = np.flatnonzero(model.trusted[: model.count])
    squares = float(np.sum(solution.residual[rows] ** 2 / solution.variance[rows]))
    freedom = float(solution.redundancy[rows].sum())
    return Misfit(squares, freedom, _factor(squares, freedom))


def _test_rows(model: NetworkModel, solution: Solution) -> _Test | None:
    """None if there is nothing to test."""
    from scipy.special import stdtrit

    testable = model.trusted & (solution.redundancy > _UNTESTABLE)
    residual_sd = np.sqrt(solution.residual_variance + _TINY)
    statistics = np.where(testable, np.abs(solution.residual) / residual_sd, 0)
    tested = statistics[statistics > 0]
    if not len(tested):
        return None

    # Faults inflate the squares, so take the smaller of two estimates that resist them.
    misfit = variance_factor(model, solution)
    freedom = max(misfit.freedom - 1, 0)
    without_worst = max(misfit.squares - tested.max() ** 2, 0)
    from_median = freedom * (SD_PER_MEDIAN_DEVIATION * np.median(tested)) ** 2
    noise = max(np.sqrt(_factor(min(without_worst, from_median), freedom)), _LEAST_NOISE)

    tail = _FALSE_ALARM / (2 * len(tested))
    student_limit = stdtrit(freedom + _LIMIT_PRIOR_FREEDOM, 1 - tail)
    return _Test(statistics, float(noise), float(student_limit * noise))


def _as_good(statistics: Array, best: int, noise: float) -> Array:
    """Which tests explain the residuals about as well as the best one."""
    return statistics**2 > statistics[best] ** 2 - _AS_GOOD * noise**2


def _alike(covariance: Array, best: int) -> Array:
    """Which tests see the same fault as the best one."""
    variance = np.diag(covariance)
    return np.abs(covariance[best]) > _ALIKE * np.sqrt(np.abs(variance * variance[best]))


def _sums_to_end(values: Array, axis: int = 0) -> Array:
    return np.flip(np.flip(values, axis).cumsum(axis), axis)


def _best_tare(solution: Solution, rows: Array, noise: float) -> Fault | None:
    """Test for a step before each row of a loop. A step moves that row and all later ones."""
    weight = 1 / solution.variance[rows]
    score = _sums_to_end(weight * solution.residual[rows])
    weighted_covariance = solution.residual_covariance(rows) * weight * weight[:, None]
    covariance = _sums_to_end(_sums_to_end(weighted_covariance, axis=0), axis=1)
    variance = np.diag(covariance)
    testable = variance > _UNTESTABLE / np.median(solution.variance[rows])
    testable[0] = False  # a step before the first row is the loop's offset
    if not testable.any():
        return None
    statistics = np.where(testable, np.abs(score) / np.sqrt(np.maximum(variance, _TINY)), 0)
    best = int(np.argmax(statistics))
    places = np.flatnonzero(testable & _alike(covariance, best) & _as_good(statistics, best, noise))
    between = rows[places.min() : places.max()]
    size = score[best] / variance[best]
    return Fault(statistics[best], rows[best], size, is_tare=True, rivals=between)


def _blunder(solution: Solution, test: _Test, row: int) -> Fault:
    statistics = test.statistics
    candidates = np.flatnonzero((statistics > 0) & _as_good(statistics, row, test.noise))
    closest_first = np.argsort(np.abs(statistics[candidates] - statistics[row]))
    candidates = candidates[closest_first[:_MOST_RIVALS]]
    others = candidates[candidates != row]
    covariance = solution.residual_covariance(np.append(row, others))
    rivals = others[_alike(covariance, 0)[1:]]
    size = solution.residual[row] / solution.redundancy[row]
    return Fault(statistics[row], row, size, is_tare=False, rivals=rivals)


def _likeliest_fault(
    solution: Solution, test: _Test, rows: Array, protected: Array
) -> Fault | None:
    """Of one loop, if it passes the limit. A protected row is never a blunder."""
    largest = test.statistics[rows].max()
    # A tare spreads over many residuals, so look for one even if none reaches the limit.
    if len(rows) in _TESTED_LOOP_LENGTHS and largest > test.limit / 2:
        tare = _best_tare(solution, rows, test.noise)
        # A step before the last occupation, or after the first, is the same as a blunder there.
        to_beat = largest**2 + _TARE_MARGIN * test.noise**2 + _ROUNDING * largest**2
        if tare and tare.statistic > test.limit and tare.statistic**2 > to_beat:
            return tare
    statistics = np.where(protected[rows], 0, test.statistics[rows])
    if statistics.max() > test.limit:
        return _blunder(solution, test, int(rows[np.argmax(statistics)]))
    return None


def _faults(model: NetworkModel, solution: Solution, test: _Test) -> list[tuple[Fault, Array]]:
    """Each faulty loop's fault and rows, the worst first. Each tie counts as a loop."""
    ties = [np.array([row]) for row in range(model.count, len(model.values))]
    protected = np.append(model.occupations.protected, np.zeros(len(ties), dtype=bool))
    found = []
    for rows in model.loop_rows() + ties:
        if fault := _likeliest_fault(solution, test, rows, protected):
            found.append((fault, rows))
    return sorted(found, key=lambda fault_and_rows: -fault_and_rows[0].statistic)


def _mark(model: NetworkModel, solution: Solution, fault: Fault) -> None:
    """A row in doubt is as likely wrong as right, so it gains half its fault's square."""
    is_tie = fault.row >= model.count
    if fault.is_tare:
        model.tares[fault.row] = True
        model.doubt[fault.rivals] += fault.size**2 / 2
    elif is_tie or len(fault.rivals):
        rows = np.append(fault.rivals, fault.row)
        sizes = solution.residual[rows] / solution.redundancy[rows]
        model.doubt[rows] += sizes**2 / 2
    else:
        model.rejected[fault.row] = True


def mark_faults(model: NetworkModel, solution: Solution) -> bool:
    """Mark the worst fault of each neighbourhood, since the others may be only its echoes.

    True if there was any fault.
    """
    test = _test_rows(model, solution)
    found = _faults(model, solution, test) if test else []
    if not found:
        return False
    worst, _ = found[0]
    visits = np.bincount(model.station)
    touched = np.zeros(len(visits), dtype=bool)
    for fault, rows in found:
        stations = model.station[np.append(rows, fault.rivals)]
        stations = stations[visits[stations] < _WELL_KNOWN_VISITS]
        if not touched[stations].any() and fault.statistic > _ECHO_SHARE * worst.statistic:
            _mark(model, solution, fault)
        touched[stations] = True
    return True


def clear_innocent(model: NetworkModel, solution: Solution) -> bool:
    """Take back occupations that fit after all, now that the real faults are out."""
    fitted_variance = solution.variance - solution.residual_variance
    expected = model.prior_variance + np.minimum(fitted_variance, model.prior_variance)
    allowed = _INNOCENT**2 * variance_factor(model, solution).factor * expected
    innocent = model.rejected & (solution.residual**2 < allowed)
    model.rejected &= ~innocent
    return bool(innocent.any())
