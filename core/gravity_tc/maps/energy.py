"""The output energy filter of Ganguli et al.: the one whose output has most signal for its noise.

Its coefficients c solve R c = λ Q c, with R and Q the autocorrelations of signal and noise. A
profile is handled as a grid of one row.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..common.arrays import Array
from ..common.compat import keyword_only, zip_equal
from ..common.errors import InputError, require_range
from ..common.feedback import Feedback, advance
from ..common.record import assume
from .surfaces import filled

# Cells from the filter's centre, on a profile and on a grid. They keep the eigenproblem small.
_LONGEST_REACH = {1: 300, 2: 20}
_NOISE_FLOOR = 1e-3  # of the noise's variance; no real band is as empty as a model's can be
_FEWEST_VALUES = 16  # empirical
_SOURCE_REACH = 20  # depths; there, a point mass's field is 1 / 8000 of its peak
_MOST_SOURCE_CELLS = 100_000


@keyword_only
@dataclass(frozen=True)
class Energy:
    """Models of the signal and the noise, for `energy_filter` to use where it has no sample.

    Parameters
    ----------
    depth : float, optional
        The signal is that of a compact source at this depth, in metres.
    noise_length : float
        The distance in metres over which the noise that isn't white is correlated.
    white_share : float
        The share of the noise's variance that is white, from 0 to 1.
    length : float, optional
        The filter's length in metres. By default it suits the signal.
    """

    depth: float | None = None
    noise_length: float = 0.0
    white_share: float = 0.1
    length: float | None = None

    def __post_init__(self) -> None:
        require_range("The source's depth", self.depth or 0, 0, 1e7, "m")
        require_range("The noise's correlation length", self.noise_length, 0, 1e7, "m")
        require_range("The share of white noise", self.white_share, 0, 1, "(a share)")
        require_range("The filter's length", self.length or 0, 0, 1e8, "m")


@dataclass(frozen=True)
class Enhanced:
    """The result of `energy_filter`.

    Attributes
    ----------
    values : ndarray, shaped like the input
        The filtered values, in the input's unit. They are scaled to match the signal as well as
        they can. Blank cells stay NaN.
    coefficients : ndarray, 1-D for a profile and 2-D for a grid
        The filter, with an odd length on each axis. Its squares sum to 1.
    gain : float
        The output's ratio of signal to noise power, over the input's.
    """

    values: Array
    coefficients: Array
    gain: float


def _autocorrelation(values: Array, lags: Array) -> Array:
    """Out to ± `lags`. With blanks as 0 and one divisor, it stays positive definite."""
    from scipy import fft

    # The padding stops the transform from wrapping one edge onto the other.
    padded_sizes = np.array(values.shape) + 2 * lags
    shape = [fft.next_fast_len(int(size), True) for size in padded_sizes]
    power = np.abs(fft.rfft2(np.nan_to_num(values), shape)) ** 2
    every_lag = fft.irfft2(power, shape)
    wanted = np.ix_(*(np.arange(-lag, lag + 1) for lag in lags))
    return np.asarray(every_lag[wanted] / np.isfinite(values).sum())


def _distances(lags: Array, steps: Array) -> Array:
    """Metres from the middle cell to each cell out to ± `lags`."""
    down, across = (np.arange(-lag, lag + 1) * step for lag, step in zip_equal(lags, steps))
    return np.hypot(down[:, None], across)


def _point_mass_field(distance: Array, depth: float) -> Array:
    """As a share of its peak."""
    return (1 + (distance / depth) ** 2) ** -1.5


def _source_autocorrelation(depth: float, lags: Array, steps: Array) -> Array:
    row_lags, _ = lags
    _, column_step = steps
    if row_lags:  # over a plane, a point mass's field correlates as its field from twice the depth
        return _point_mass_field(_distances(lags, steps), 2 * depth)
    tail = min(int(_SOURCE_REACH * depth / column_step), _MOST_SOURCE_CELLS)
    along = _distances(lags + np.array([0, tail]), steps)
    return _autocorrelation(_point_mass_field(along, depth), lags)


def _modelled_noise_autocorrelation(settings: Energy, lags: Array, steps: Array) -> Array:
    distance = _distances(lags, steps)
    white = np.where(distance == 0, 1.0, 0.0)
    coloured = np.exp(-distance / max(settings.noise_length, 1e-9))  # white at a length of 0
    return settings.white_share * white + (1 - settings.white_share) * coloured


def _excess_autocorrelation(data: Array, noise_correlation: Array, lags: Array) -> Array:
    """That of what the data hold beyond the noise."""
    excess = _autocorrelation(data, lags) - noise_correlation
    variance = excess[tuple(lags)]  # the middle cell
    if variance <= 0:
        raise InputError(
            "The data vary no more than the noise does, so they show no signal. Give a source "
            "depth."
        )
    return excess


def _sample(values: ArrayLike, what: str, dimensions: int) -> Array:
    """The values as a grid, if they are enough to show an autocorrelation."""
    sample = np.atleast_2d(np.asarray(values, dtype=float))
    known = sample[np.isfinite(sample)]
    if np.ndim(values) != dimensions or len(known) < _FEWEST_VALUES or known.min() == known.max():
        raise InputError(
            f"The {what} has too few values, or they are all alike. Give a larger one."
        )
    return sample


def _reach(settings: Energy, signal: Array, most: Array, steps: Array, feedback: Feedback) -> Array:
    """Cells from the filter's centre. By default, to where the signal's autocorrelation halves."""
    _, column_step = steps
    if settings.length:
        half_length = settings.length / 2
    else:
        rows, columns = signal.shape
        outwards = signal[rows // 2, columns // 2 :]
        has_halved = np.append(outwards < outwards[0] / 2, True)
        half_length = np.argmax(has_halved) * column_step
    wanted = np.maximum(np.rint(half_length / steps), 1)
    reach = np.minimum(wanted, most).astype(int)
    if (wanted > most)[most > 0].any():  # a profile has no reach across it
        _, most_columns = most
        feedback.warn(
            f"The filter was cut to {2 * most_columns + 1} cells, or "
            f"{2 * most_columns * column_step:g} m. For a longer one, use larger cells or a larger "
            "area."
        )
    elif not settings.length:
        _, column_reach = reach
        length = 2 * column_reach * column_step
        assume(feedback, f"The filter is {length:g} m long, to suit the width of the signal.")
    return reach


def _between_taps(autocorrelation: Array, reach: Array) -> Array:
    """The matrix of the autocorrelation between each pair of the filter's cells."""
    row, column = np.indices((2 * reach + 1).tolist()).reshape(2, -1)
    rows, columns = autocorrelation.shape
    return autocorrelation[row[:, None] - row + rows // 2, column[:, None] - column + columns // 2]


def _best_filter(
    signal_correlation: Array, noise_correlation: Array, reach: Array
) -> tuple[Array, float, float]:
    """The coefficients, the gain, and the scale that best restores the signal's size."""
    from scipy.linalg import eigh

    signal = _between_taps(signal_correlation, reach)
    noise = _between_taps(noise_correlation, reach)
    identity = np.eye(len(signal))
    middle = len(signal) // 2
    noise = noise + _NOISE_FLOOR * noise[0, 0] * identity

    # Only a symmetric filter leaves anomalies where they are. These columns span all such filters.
    symmetric = (identity + identity[::-1])[:, : middle + 1]
    ratios, vectors = eigh(
        symmetric.T @ signal @ symmetric,
        symmetric.T @ noise @ symmetric,
        subset_by_index=[middle, middle],  # the largest eigenvalue only
    )
    coefficients = symmetric @ vectors[:, 0]
    # An eigenvector has no sign of its own: take the one that keeps a high anomaly high.
    sign = np.copysign(1, coefficients @ signal[middle])
    coefficients /= np.linalg.norm(coefficients) * sign

    gain = ratios[0] * noise[0, 0] / signal[0, 0]
    scale = coefficients @ signal[middle] / (coefficients @ signal @ coefficients)
    return coefficients.reshape(2 * reach + 1), float(gain), float(scale)


def energy_filter(
    values: ArrayLike,
    spacing: float | tuple[float, float],
    energy: Energy | None = None,
    *,
    signal: ArrayLike | None = None,
    noise: ArrayLike | None = None,
    feedback: Feedback | None = None,
) -> Enhanced:
    """Filter a profile or a grid so that its signal stands out most from its noise.

    This is the output energy filter of Ganguli et al. Its coefficients c solve R c = λ Q c for the
    largest λ, where R and Q are the autocorrelation matrices of the signal and the noise. It shows
    where anomalies are, but it changes their shapes and sizes.

    Parameters
    ----------
    values : array_like, shape (points,) or (rows, columns)
        An evenly spaced profile or grid, in any unit. NaN is blank.
    spacing : float or (float, float)
        Metres between points, or between rows and between columns.
    energy : Energy, optional
        Models of the signal and the noise, and the filter's length.
    signal : array_like, optional
        A sample of the signal, with the same spacing and number of dimensions. It takes the place
        of the source's depth.
    noise : array_like, optional
        A sample of the noise, such as a quiet part of the data. If nothing describes the signal,
        the signal is what the data hold beyond this noise.
    feedback : Feedback, optional
        Receives progress and warnings, and can cancel.

    Returns
    -------
    Enhanced
        The filtered values, the coefficients and the gain.

    Examples
    --------
    A simulated source 50 m under the 1,000 m mark, in noise of a third of its peak:

    >>> import numpy as np
    >>> import gravity_tc as gt
    >>> distance = np.arange(0.0, 2000.0, 10.0)
    >>> anomaly = (1 + ((distance - 1000) / 50) ** 2) ** -1.5
    >>> noisy = anomaly + np.random.default_rng(0).normal(0, 0.33, len(distance))
    >>> enhanced = gt.energy_filter(noisy, 10.0, gt.Energy(depth=50))
    >>> print(f"The peak is near {distance[np.argmax(enhanced.values)] / 1000:.1f} km.")
    The peak is near 1.0 km.
    """
    from scipy.signal import fftconvolve

    feedback = feedback or Feedback()
    settings = energy or Energy()
    dimensions = np.ndim(values)
    data = _sample(values, "profile or grid", dimensions)
    level = float(np.nanmedian(data))
    steps = np.abs(np.broadcast_to(spacing, 2))
    # The filter spans at most half of the data, and the lags span the whole filter.
    most_reach = np.minimum(_LONGEST_REACH[dimensions], np.array(data.shape) // 4)
    lags = 2 * most_reach

    if noise is not None:
        quiet = _sample(noise, "sample of the noise", dimensions)
        noise_correlation = _autocorrelation(quiet - np.nanmean(quiet), lags)
    else:
        noise_correlation = _modelled_noise_autocorrelation(settings, lags, steps)

    if signal is not None:
        clean = _sample(signal, "sample of the signal", dimensions)
        signal_correlation = _autocorrelation(clean - np.nanmedian(clean), lags)
    elif settings.depth:
        signal_correlation = _source_autocorrelation(settings.depth, lags, steps)
    elif noise is not None:
        signal_correlation = _excess_autocorrelation(data - level, noise_correlation, lags)
    else:
        raise InputError(
            "Nothing describes the signal. Give a source depth, a sample of it, or a quiet area."
        )
    advance(feedback, 0.3)

    reach = _reach(settings, signal_correlation, most_reach, steps, feedback)
    coefficients, gain, scale = _best_filter(signal_correlation, noise_correlation, reach)
    advance(feedback, 0.7)

    padded = np.pad(filled(data - level), [(cells, cells) for cells in reach], "reflect")
    output = scale * fftconvolve(padded, coefficients, "valid") + level
    output[np.isnan(data)] = np.nan
    decibels = 10 * np.log10(gain)
    feedback.info(
        f"The ratio of signal to noise power rises {gain:.3g} times, or {decibels:.1f} dB."
    )
    if dimensions == 1:
        coefficients = coefficients[0]
    return Enhanced(output.reshape(np.shape(values)), coefficients, gain)
