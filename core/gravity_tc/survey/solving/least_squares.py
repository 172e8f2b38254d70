"""Sparse weighted least squares for: observation = its station's gravity + columns @ parameters.

Most stations are read a few times, so they are eliminated first. What remains is small enough to
invert, which gives every variance.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...common.arrays import Array
from ...common.errors import InputError

MOST_PARAMETERS = 10_000  # their covariance takes 800 MB
_BUSY_STATION = 20  # observations; eliminating such a station would fill the matrix
# These two bound the memory of temporary arrays.
_SOLVED_AT_ONCE = 256  # columns of the inverse
_GATHERED_AT_ONCE = 2_000_000  # entries of the covariance


@dataclass(frozen=True)
class Solution:
    gravity: Array
    gravity_variance: Array
    parameters: Array
    parameter_variance: Array
    residual: Array  # observed less fitted
    residual_variance: Array
    variance: Array  # of the observations
    station: Array
    shared: Array  # for each observation, the variance that its station's other ones share with it
    reduced: Any  # the observations' rows, with the stations eliminated
    covariance: Array  # of the parameters, then the busy stations
    to_station: Any  # how each station's gravity depends on those
    mean_variance: Array  # of each station's gravity, were they known

    @property
    def redundancy(self) -> Array:
        """The share of an observation's error that shows in its residual, from 0 to 1."""
        return self.residual_variance / self.variance

    def covariance_with(self, weights: Array) -> Array:
        """Of each station's gravity with a weighted sum of all the stations'."""
        through_unknowns = self.to_station @ (self.covariance @ (self.to_station.T @ weights))
        return np.asarray(self.mean_variance * weights + through_unknowns)

    def residual_covariance(self, rows: Array) -> Array:
        block = self.reduced[rows]
        used = np.unique(block.indices)
        dense = block[:, used].toarray()
        through_unknowns = dense @ self.covariance[np.ix_(used, used)] @ dense.T
        same_station = self.station[rows, None] == self.station[rows]
        fitted = through_unknowns + np.where(same_station, self.shared[rows], 0)
        return np.asarray(np.diag(self.variance[rows]) - fitted)


def _row_variances(matrix: Any, covariance: Array) -> Array:
    """The diagonal of matrix @ covariance @ matrix.T, touching only the entries that it needs."""
    lengths = np.diff(matrix.indptr)
    variances = np.zeros(matrix.shape[0])
    # Rows with equally many entries make a dense array.
    for length in np.unique(lengths[lengths > 0]).tolist():
        rows = np.flatnonzero(lengths == length)
        part_count = len(rows) * length**2 // _GATHERED_AT_ONCE + 1
        for part in np.array_split(rows, part_count):
            entries = matrix.indptr[part, None] + np.arange(length)
            columns = matrix.indices[entries]
            values = matrix.data[entries]
            block = covariance[columns[:, :, None], columns[:, None, :]]
            variances[part] = np.einsum("ni,nij,nj->n", values, block, values)
    return variances


def _inverse(normal: Any) -> Array:
    """The dense inverse of a sparse, symmetric, positive definite matrix."""
    from scipy.sparse import diags
    from scipy.sparse.linalg import splu

    size = normal.shape[0]
    scale = normal.diagonal() ** -0.5  # to a diagonal of ones, which needs no pivoting
    factors = splu(
        (diags(scale) @ normal @ diags(scale)).tocsc(),
        permc_spec="MMD_AT_PLUS_A",
        diag_pivot_thresh=0,
        options={"SymmetricMode": True},
    )
    inverse = np.empty((size, size))
    for first in range(0, size, _SOLVED_AT_ONCE):
        count = min(_SOLVED_AT_ONCE, size - first)
        unit = np.eye(count, size, first).T * scale[first : first + count]
        inverse[first : first + count] = factors.solve(unit).T * scale
    return inverse


def _require_solvable(unknown_count: int) -> None:
    if unknown_count > MOST_PARAMETERS:
        raise InputError(
            f"The network has {unknown_count:,} offsets, drift terms and bases, and the limit is "
            f"{MOST_PARAMETERS:,}. Adjust it in parts, or lower the drift's degree."
        )


def solve(
    station: Array, columns: Any, values: Array, variance: Array, prior_sd: Array
) -> Solution:
    """`prior_sd` holds each parameter near 0; infinity leaves it free."""
    from scipy import sparse

    count = len(station)
    weight = 1 / variance
    is_busy = np.bincount(station) > _BUSY_STATION
    # The unknowns are the parameters, and then the gravity of the busy stations.
    parameter_count = columns.shape[1]
    busy_count = int(is_busy.sum())
    _require_solvable(parameter_count + busy_count)

    # Eliminate the other stations: gravity = averaging @ values + to_station @ unknowns.
    at_station = sparse.csr_matrix((np.ones(count), (np.arange(count), station)))
    mean_variance = np.where(is_busy, 0, 1 / np.bincount(station, weight))
    averaging = sparse.diags(mean_variance) @ at_station.T @ sparse.diags(weight)
    busy = sparse.identity(len(is_busy), format="csc")[:, np.flatnonzero(is_busy)]
    to_station = sparse.hstack([-averaging @ columns, busy]).tocsr()
    padded = sparse.hstack([columns, sparse.csr_matrix((count, busy_count))])
    reduced = (padded + at_station @ to_station).tocsr()

    prior_weight = np.concatenate([prior_sd**-2.0, np.zeros(busy_count)])
    covariance = _inverse(reduced.T @ sparse.diags(weight) @ reduced + sparse.diags(prior_weight))
    mean = averaging @ values
    centred = values - mean[station]
    unknowns = np.zeros(parameter_count + busy_count)
    residual = centred
    for _ in range(2):  # the second pass removes the first's rounding
        unknowns += covariance @ (reduced.T @ (weight * residual) - prior_weight * unknowns)
        residual = centred - reduced @ unknowns

    fitted_variance = mean_variance[station] + _row_variances(reduced, covariance)
    return Solution(
        gravity=mean + to_station @ unknowns,
        gravity_variance=mean_variance + _row_variances(to_station, covariance),
        parameters=unknowns[:parameter_count],
        parameter_variance=np.diag(covariance)[:parameter_count].copy(),
        residual=residual,
        residual_variance=np.maximum(variance - fitted_variance, 0),
        variance=variance,
        station=station,
        shared=mean_variance[station],
        reduced=reduced,
        covariance=covariance,
        to_station=to_station,
        mean_variance=mean_variance,
    )
