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
from .surfaces import filled

_LONGEST_REACH = {1: 300, 2: 20}  # cells from the filter's centre, on a profile and on a grid
_NOISE_FLOOR = 1e-3  # of the noise's variance; no real band is as empty as a model's can be


@keyword_only
@dataclass(frozen=True)
class Energy:
    """Models for what no sample shows. Lengths are in metres.

    The signal is that of a compact source at `depth`. The noise is `white_share` white, and the
    rest correlated over `noise_length`. `length` is the filter's; by default it suits the signal.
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
    """`gain` is the output's ratio of signal to noise power over the input's.

    The squares of `coefficients` sum to 1. `values` is scaled to match the signal as well as it
    can.
    """

    values: Array
    coefficients: Array
    gain: float


def _autocorrelation(values: Array, lags: Array) -> Array:
    """Out to ± `lags`. With blanks as 0 and one divisor, it stays positive definite."""
    from scipy import fft

    shape = [
        fft.next_fast_len(int(size + 2 * lag), True) for size, lag in zip_equal(values.shape, lags)
    ]
    whole = fft.irfft2(np.abs(fft.rfft2(np.nan_to_num(values), shape)) ** 2, shape)
    return np.asarray(
        whole[np.ix_(*(np.arange(-lag, lag + 1) for lag in lags))] / np.isfinite(values).sum()
    )


def _distances(lags: Array, steps: Array) -> Array:
    down, across = (np.arange(-lag, lag + 1) * step for lag, step in zip_equal(lags, steps))
    return np.hypot(down[:, None], across)


def _source_autocorrelation(depth: float, lags: Array, steps: Array) -> Array:
    if lags[0]:  # over a plane, a point mass's field correlates as its field from twice the depth
        return (1 + (_distances(lags, steps) / (2 * depth)) ** 2) ** -1.5
    along = _distances(lags + np.array([0, min(int(20 * depth / steps[1]), 100_000)]), steps)
    return _autocorrelation((1 + (along / depth) ** 2) ** -1.5, lags)


def _sample(values: ArrayLike, what: str, dimensions: int) -> Array:
    sample = np.atleast_2d(np.asarray(values, dtype=float))
    known = sample[np.isfinite(sample)]
    if np.ndim(values) != dimensions or len(known) < 16 or known.min() == known.max():
        raise InputError(
            f"The {what} has too few values, or they are all alike. Give a larger one."
        )
    return sample


def _reach(settings: Energy, signal: Array, most: Array, steps: Array, feedback: Feedback) -> Array:
    """Cells from the filter's centre. By default, to where the signal's autocorrelation halves."""
    outwards = signal[len(signal) // 2, signal.shape[1] // 2 :]
    half_width = np.argmax(np.append(outwards < outwards[0] / 2, True)) * steps[1]
    wanted = np.maximum(
        np.rint((settings.length / 2 if settings.length else half_width) / steps), 1
    )
    if (wanted > most)[most > 0].any():
        feedback.warn(
            f"The filter was cut to {2 * most[1] + 1} cells, or {2 * most[1] * steps[1]:g} m. "
            "For a longer one, use larger cells or a larger area."
        )
    return np.minimum(wanted, most).astype(int)


def _best_filter(signal: Array, noise: Array, reach: Array) -> tuple[Array, float, float]:
    """The coefficients, the gain, and the scale that best restores the signal's size."""
    from scipy.linalg import eigh

    offsets = np.indices((2 * reach + 1).tolist()).reshape(2, -1)
    apart = offsets[:, :, None] - offsets[:, None] + np.array(signal.shape)[:, None, None] // 2
    size, middle = offsets.shape[1], offsets.shape[1] // 2
    r, q = signal[apart[0], apart[1]], noise[apart[0], apart[1]]
    q = q + _NOISE_FLOOR * q[0, 0] * np.eye(size)
    # Only a filter that is the same turned end for end leaves anomalies where they are.
    even = (np.eye(size) + np.eye(size)[::-1])[:, : middle + 1]
    ratio, vector = eigh(even.T @ r @ even, even.T @ q @ even, subset_by_index=[middle, middle])
    coefficients = even @ vector[:, 0]
    coefficients /= np.linalg.norm(coefficients) * np.copysign(1, coefficients @ r[middle])
    scale = coefficients @ r[middle] / (coefficients @ r @ coefficients)
    return coefficients.reshape(2 * reach + 1), float(ratio[0] * q[0, 0] / r[0, 0]), float(scale)


def energy_filter(
    values: ArrayLike,
    spacing: float | tuple[float, float],
    energy: Energy | None = None,
    *,
    signal: ArrayLike | None = None,
    noise: ArrayLike | None = None,
    feedback: Feedback | None = None,
) -> Enhanced:
    """Filter an evenly spaced profile, or a grid; `spacing` is in metres, between rows and columns.

    `signal` and `noise` are samples at the same spacing, with NaN for blanks; a quiet part of the
    data is a sample of the noise. With noise alone, the signal is the data's excess over it.
    """
    from scipy.signal import fftconvolve

    feedback, settings, dimensions = feedback or Feedback(), energy or Energy(), np.ndim(values)
    data, steps = (
        _sample(values, "profile or grid", dimensions),
        np.abs(np.broadcast_to(spacing, 2)),
    )
    most = np.minimum(_LONGEST_REACH[dimensions], np.array(data.shape) // 4)
    lags, level = 2 * most, float(np.nanmedian(data))
    if noise is not None:
        quiet = _sample(noise, "sample of the noise", dimensions)
        noise_correlation = _autocorrelation(quiet - np.nanmean(quiet), lags)
    else:
        distance = _distances(lags, steps)
        coloured = np.exp(-distance / max(settings.noise_length, 1e-9))
        noise_correlation = (
            settings.white_share * (distance == 0) + (1 - settings.white_share) * coloured
        )
    if signal is not None:
        clean = _sample(signal, "sample of the signal", dimensions)
        signal_correlation = _autocorrelation(clean - np.nanmedian(clean), lags)
    elif settings.depth:
        signal_correlation = _source_autocorrelation(settings.depth, lags, steps)
    elif noise is not None:
        signal_correlation = _autocorrelation(data - level, lags) - noise_correlation
        if signal_correlation[tuple(lags)] <= 0:
            raise InputError(
                "The data vary no more than the noise does, so they show no signal. Give a "
                "source depth."
            )
    else:
        raise InputError(
            "Nothing describes the signal. Give a source depth, a sample of it, or a quiet area."
        )
    advance(feedback, 0.3)
    reach = _reach(settings, signal_correlation, most, steps, feedback)
    coefficients, gain, scale = _best_filter(signal_correlation, noise_correlation, reach)
    advance(feedback, 0.7)
    padded = np.pad(filled(data - level), [(cells, cells) for cells in reach], "reflect")
    output = np.where(
        np.isnan(data), np.nan, scale * fftconvolve(padded, coefficients, "valid") + level
    )
    feedback.info(
        f"The ratio of signal to noise power rises {gain:.3g} times, or {10 * np.log10(gain):.1f} "
        "dB."
    )
    return Enhanced(
        output.reshape(np.shape(values)), coefficients[0] if dimensions == 1 else coefficients, gain
    )
