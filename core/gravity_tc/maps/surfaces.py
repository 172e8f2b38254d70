"""Smooth surfaces under a grid: polynomials, and a fill for its holes and margins."""

from __future__ import annotations

import numpy as np
from numpy.polynomial import legendre

from ..common.arrays import Array

_MOST_FITTED = 250_000  # cells; a random sample of this many is ample for 45 terms
_SWEEPS = 12  # of smoothing at each scale; empirical


def _is_term(degree: int) -> Array:
    """For each power of x and each power of y, whether their sum is within `degree`."""
    powers = np.arange(degree + 1)
    return np.add.outer(powers, powers) <= degree


def polynomial_terms(x: Array, y: Array, degree: int) -> Array:
    """One column for each term up to `degree`, for x and y between -1 and 1."""
    products = legendre.legvander2d(x, y, [degree, degree])
    return np.asarray(products[:, _is_term(degree).ravel()])


def fit_polynomial(values: Array, where: Array, degree: int) -> Array:
    """The least-squares polynomial through some cells, at every cell."""
    row, column = np.nonzero(where)
    if len(row) > _MOST_FITTED:
        chosen = np.random.default_rng(0).choice(len(row), _MOST_FITTED, replace=False)
        row = row[chosen]
        column = column[chosen]
    down, across = (np.linspace(-1, 1, size) for size in values.shape)
    terms = polynomial_terms(down[row], across[column], degree)
    fitted, *_ = np.linalg.lstsq(terms, values[row, column], rcond=None)
    coefficients = np.zeros((degree + 1, degree + 1))
    coefficients[_is_term(degree)] = fitted
    return np.asarray(legendre.leggrid2d(down, across, coefficients))


def _halved(values: Array) -> Array:
    """The mean of the known cells in each block of 2 x 2, or NaN if it has none."""
    padded = np.pad(values, [(0, size % 2) for size in values.shape], constant_values=np.nan)
    blocks = padded.reshape(len(padded) // 2, 2, -1, 2)
    counts = np.isfinite(blocks).sum(axis=(1, 3))
    return np.nansum(blocks, axis=(1, 3)) / np.where(counts > 0, counts, np.nan)


def filled(values: Array) -> Array:
    """NaN replaced by a membrane stretched between the known cells, relaxed from coarse to fine."""
    from scipy.ndimage import correlate1d

    holes = np.isnan(values)
    if not holes.any():
        return values
    rows, columns = values.shape
    coarse = filled(_halved(values))
    guess = coarse.repeat(2, axis=0).repeat(2, axis=1)[:rows, :columns]
    for _ in range(_SWEEPS):
        guess = np.where(holes, guess, values)
        for axis in (0, 1):
            guess = correlate1d(guess, [0.25, 0.5, 0.25], axis, mode="nearest")
    return np.where(holes, guess, values)
