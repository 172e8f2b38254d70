"""Smooth surfaces under a grid: polynomials, and a fill for its holes and margins."""

from __future__ import annotations

import numpy as np
from numpy.polynomial import legendre

from ..common.arrays import Array

_MOST_FITTED = 250_000
_SWEEPS = 12


def polynomial_terms(x: Array, y: Array, degree: int) -> Array:
    """One column for each term up to `degree`, for x and y between -1 and 1."""
    order = np.add.outer(np.arange(degree + 1), np.arange(degree + 1)).ravel()
    return np.asarray(legendre.legvander2d(x, y, [degree, degree])[:, order <= degree])


def fit_polynomial(values: Array, where: Array, degree: int) -> Array:
    """The least-squares polynomial through some cells, at every cell."""
    row, column = np.nonzero(where)
    if len(row) > _MOST_FITTED:
        chosen = np.random.default_rng(0).choice(len(row), _MOST_FITTED, replace=False)
        row, column = row[chosen], column[chosen]
    down, across = (np.linspace(-1, 1, size) for size in values.shape)
    fitted = np.linalg.lstsq(
        polynomial_terms(down[row], across[column], degree), values[row, column], rcond=None
    )[0]
    coefficients = np.zeros((degree + 1, degree + 1))
    coefficients[np.add.outer(np.arange(degree + 1), np.arange(degree + 1)) <= degree] = fitted
    return np.asarray(legendre.leggrid2d(down, across, coefficients))


def filled(values: Array) -> Array:
    """NaN replaced by a membrane stretched between the known cells, relaxed from coarse to fine."""
    from scipy.ndimage import correlate1d

    holes = np.isnan(values)
    if not holes.any():
        return values
    padded = np.pad(values, [(0, size % 2) for size in values.shape], constant_values=np.nan)
    blocks = padded.reshape(len(padded) // 2, 2, -1, 2)
    counts = np.isfinite(blocks).sum(axis=(1, 3))
    coarse = filled(np.nansum(blocks, axis=(1, 3)) / np.where(counts, counts, np.nan))
    guess = coarse.repeat(2, axis=0).repeat(2, axis=1)[: values.shape[0], : values.shape[1]]
    for _ in range(_SWEEPS):
        guess = np.where(holes, guess, values)
        for axis in (0, 1):
            guess = correlate1d(guess, [0.25, 0.5, 0.25], axis, mode="nearest")
    return np.where(holes, guess, values)
