"""Sparse weighted least squares for: observation = its station's gravity + columns @ parameters.

Most stations are read a few times, so they are eliminated first. What remains is small enough to
invert, which gives every variance.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..common.arrays import Array
from ..common.errors import InputError

MOST_PARAMETERS = 10_000
_BUSY_STATION = 20  # observations; eliminating such a station would fill the matrix
_SOLVED_AT_ONCE = 256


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

    @property
    def redundancy(self) -> Array:
        return self.residual_variance / self.variance

    def residual_covariance(self, rows: Array) -> Array:
        block = self.reduced[rows]
        used = np.unique(block.indices)
        dense = block[:, used].toarray()
        same = self.station[rows, None] == self.station[rows]
        fitted = dense @ self.covariance[np.ix_(used, used)] @ dense.T + same * self.shared[rows]
        return np.asarray(np.diag(self.variance[rows]) - fitted)


def _row_variances(matrix: Any, covariance: Array) -> Array:
    """The diagonal of matrix @ covariance @ matrix.T, touching only the entries that it needs."""
    lengths, variances = np.diff(matrix.indptr), np.zeros(matrix.shape[0])
    for length in np.unique(lengths[lengths > 0]).tolist():
        rows = np.flatnonzero(lengths == length)
        for part in np.array_split(rows, len(rows) * length**2 // 2_000_000 + 1):
            entries = matrix.indptr[part, None] + np.arange(length)
            columns, values = matrix.indices[entries], matrix.data[entries]
            block = covariance[columns[:, :, None], columns[:, None, :]]
            variances[part] = np.einsum("ni,nij,nj->n", values, block, values)
    return variances


def _inverse(normal: Any) -> Array:
    from scipy.sparse import diags
    from scipy.sparse.linalg import splu

    size, scale = normal.shape[0], normal.diagonal() ** -0.5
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


def solve(
    station: Array, columns: Any, values: Array, variance: Array, prior_sd: Array
) -> Solution:
    """`prior_sd` holds each parameter near 0; infinity leaves it free."""
    from scipy import sparse

    count, weight = len(station), 1 / variance
    is_busy = np.bincount(station) > _BUSY_STATION
    member = sparse.csr_matrix((np.ones(count), (np.arange(count), station)))
    busy = sparse.identity(len(is_busy), format="csc")[:, np.flatnonzero(is_busy)]
    size = columns.shape[1] + busy.shape[1]
    if size > MOST_PARAMETERS:
        raise InputError(
            f"The network has {size:,} offsets, drift terms and bases, and the limit is "
            f"{MOST_PARAMETERS:,}. Adjust it in parts, or lower the drift's degree."
        )
    shared = np.where(is_busy, 0, 1 / np.bincount(station, weight))
    averaging = sparse.diags(shared) @ member.T @ sparse.diags(weight)
    # A station's gravity is averaging @ values + to_station @ unknowns.
    to_station = sparse.hstack([-averaging @ columns, busy]).tocsr()
    padded = sparse.hstack([columns, sparse.csr_matrix((count, busy.shape[1]))])
    reduced = (padded + member @ to_station).tocsr()
    prior = np.concatenate([prior_sd**-2.0, np.zeros(busy.shape[1])])
    covariance = _inverse(reduced.T @ sparse.diags(weight) @ reduced + sparse.diags(prior))

    mean, unknowns = averaging @ values, np.zeros(size)
    residual = centred = values - mean[station]
    for _ in range(2):  # the second pass removes the first's rounding
        unknowns += covariance @ (reduced.T @ (weight * residual) - prior * unknowns)
        residual = centred - reduced @ unknowns
    fitted_variance = shared[station] + _row_variances(reduced, covariance)
    return Solution(
        gravity=mean + to_station @ unknowns,
        gravity_variance=shared + _row_variances(to_station, covariance),
        parameters=unknowns[: columns.shape[1]],
        parameter_variance=np.diag(covariance)[: columns.shape[1]].copy(),
        residual=residual,
        residual_variance=np.maximum(variance - fitted_variance, 0),
        variance=variance,
        station=station,
        shared=shared[station],
        reduced=reduced,
        covariance=covariance,
    )
