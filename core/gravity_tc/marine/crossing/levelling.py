"""The shifts and drifts that make a track agree at its crossings, with bad crossings left out."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ...common.arrays import Array
from ...common.constants import SD_PER_MEDIAN_DEVIATION
from ...common.feedback import Feedback, check_cancelled

# Weights, against a crossing's 1. They settle only what the crossings leave open.
_NEAR_ZERO = 1e-9
_CONTINUITY = 1e-5
_LEAST_DRIFT_WEIGHT = 1e-6
_FALSE_ALARM = 0.003  # the chance that a survey with normal errors loses a crossing
_SUSPECT = 3  # standard deviations
_LEAST_NOISE = 0.1  # mGal; no ship does better
_FEWEST_CHECKS = 3
_ROUNDS = 15  # towards the least absolute misfits
_DENSE = 0.05  # a matrix with this share of entries is quicker to solve as a full one


class Network(NamedTuple):
    """The parts that are levelled, such as lines, and the crossings between them."""

    count: int  # type: ignore[assignment]
    part_a: Array
    part_b: Array
    along_a: Array  # from -0.5 at the part's start to 0.5 at its end
    along_b: Array
    misfit: Array
    joins: Array  # the parts that the next one goes on from, with no break


class Levels(NamedTuple):
    shift: Array  # at each part's middle
    drift: Array  # its change from the start to the end
    misfit: Array  # after levelling
    is_outlier: Array
    group: Array  # the same number for parts that crossings join


def _differences(
    count: int, a: Array, b: Array, along_a: Array, along_b: Array, drifts: bool
) -> Any:
    """The matrix from the shifts, and then the drifts, to each correction at a less that at b."""
    from scipy.sparse import csr_matrix

    ones = np.ones(len(a))
    terms = [(a, ones), (b, -ones), *drifts * [(count + a, along_a), (count + b, -along_b)]]
    columns, values = map(np.concatenate, zip(*terms))
    rows = np.tile(np.arange(len(a)), len(terms))
    return csr_matrix((values, (rows, columns)), (len(a), count * (1 + drifts)))


class _Problem:
    def __init__(self, network: Network, drifts: bool) -> None:
        self._network = network
        self._drifts = drifts
        count, part_a, part_b, along_a, along_b, _, joins = network
        self._design = _differences(count, part_a, part_b, along_a, along_b, drifts)
        half = np.full(len(joins), 0.5)
        steps = _differences(count, joins, joins + 1, half, -half, drifts)
        self._continuity = _CONTINUITY * (steps.T @ steps)
        self.drift_weight = _LEAST_DRIFT_WEIGHT

    def solve(self, weight: Array) -> tuple[Array, Array]:
        """The unknowns, and the misfits that they leave."""
        from scipy.sparse import diags
        from scipy.sparse.linalg import spsolve

        count = self._network.count
        priors = np.repeat([_NEAR_ZERO, self.drift_weight][: 1 + self._drifts], count)
        weighted = self._design.T @ diags(weight)
        normal = weighted @ self._design + self._continuity + diags(priors)
        right = -(weighted @ self._network.misfit)
        if normal.nnz > _DENSE * len(priors) ** 2:
            unknowns = np.linalg.solve(normal.toarray(), right)
        else:
            unknowns = spsolve(normal.tocsc(), right, permc_spec="MMD_AT_PLUS_A")
        return unknowns, self._network.misfit + self._design @ unknowns

    def groups(self, used: Array, with_joins: bool = False) -> Array:
        from scipy.sparse import coo_matrix
        from scipy.sparse.csgraph import connected_components

        network = self._network
        joins = network.joins if with_joins else network.joins[:0]
        ends = np.append(network.part_a[used], joins), np.append(network.part_b[used], joins + 1)
        links = coo_matrix((np.ones(len(ends[0])), ends), (network.count, network.count))
        return np.asarray(connected_components(links, directed=False)[1])

    def unknown_count(self, used: Array) -> int:
        """How many of the unknowns these crossings measure, at most."""
        network = self._network
        shifts = network.count - len(np.unique(self.groups(used)))
        crossed = np.bincount(np.append(network.part_a[used], network.part_b[used]))
        return int(shifts + self._drifts * np.count_nonzero(crossed > 1))

    def noise(self, left: Array, used: Array) -> tuple[float, int]:
        """The error of one crossing, and its degrees of freedom."""
        freedom = int(used.sum()) - self.unknown_count(used)
        return float(np.sqrt(np.sum(left[used] ** 2) / max(freedom, 1))), freedom


def _suspects(problem: _Problem, left: Array, feedback: Feedback) -> Array:
    """By the least absolute misfits, which a few bad crossings hardly move."""
    for _ in range(_ROUNDS):
        check_cancelled(feedback)
        small = max(0.1 * np.median(np.abs(left)), 0.01 * _LEAST_NOISE)
        _, left = problem.solve(small / np.maximum(np.abs(left), small))
    # That fit passes through as many crossings as it has unknowns.
    free = np.sort(np.abs(left))[problem.unknown_count(np.ones(len(left), dtype=bool)) :]
    noise = max(SD_PER_MEDIAN_DEVIATION * np.median(free), _LEAST_NOISE)
    return np.asarray(np.abs(left) > _SUSPECT * noise)


def _outliers(problem: _Problem, count: int, feedback: Feedback) -> Array:
    """The suspects that a fit of the other crossings doesn't explain."""
    from scipy.special import stdtrit

    every = np.ones(count, dtype=bool)
    _, left = problem.solve(every.astype(float))
    if problem.noise(left, every)[1] <= _FEWEST_CHECKS:
        return ~every
    suspects = _suspects(problem, left, feedback)
    while suspects.any():
        _, left = problem.solve((~suspects).astype(float))
        noise, freedom = problem.noise(left, ~suspects)
        if freedom < _FEWEST_CHECKS:
            return ~every
        # A crossing that is left out has the fit's own error as well.
        expected = max(noise, _LEAST_NOISE) * np.sqrt(np.count_nonzero(~suspects) / freedom)
        guilty = suspects & (np.abs(left) > -stdtrit(freedom, _FALSE_ALARM / 2 / count) * expected)
        if (guilty == suspects).all():
            break
        suspects = guilty
    return suspects


def _weigh_drifts(problem: _Problem, misfit: Array, used: Array) -> None:
    """A drift is about as large as the misfits. Two crossings close together then can't set it."""
    _, left = problem.solve(used.astype(float))
    noise, freedom = problem.noise(left, used)
    size = max(float(np.sqrt(np.mean(misfit[used] ** 2))), _LEAST_NOISE)
    noise = noise if freedom >= _FEWEST_CHECKS else min(_LEAST_NOISE, size / 100)
    problem.drift_weight = max((noise / (2 * size)) ** 2, _LEAST_DRIFT_WEIGHT)


def level(network: Network, drifts: bool, find_outliers: bool, feedback: Feedback) -> Levels:
    """The shifts of the crossed parts average 0 in each group, so the survey keeps its level."""
    problem = _Problem(network, drifts)
    is_outlier = np.zeros(len(network.misfit), dtype=bool)
    if find_outliers and len(is_outlier):
        is_outlier = _outliers(problem, len(is_outlier), feedback)
    used = ~is_outlier
    if drifts and used.any():
        _weigh_drifts(problem, network.misfit, used)
    unknowns, _ = problem.solve(used.astype(float))
    shift = unknowns[: network.count]
    drift = unknowns[network.count :] if drifts else np.zeros(network.count)

    group = problem.groups(used, with_joins=True)
    is_crossed = np.isin(np.arange(network.count), [network.part_a[used], network.part_b[used]])
    means = np.bincount(group, shift * is_crossed) / np.maximum(np.bincount(group, is_crossed), 1)
    shift = np.round(shift - means[group], 7) + 0.0
    at_a = shift[network.part_a] + drift[network.part_a] * network.along_a
    at_b = shift[network.part_b] + drift[network.part_b] * network.along_b
    return Levels(shift, drift, network.misfit + at_a - at_b, is_outlier, group)
