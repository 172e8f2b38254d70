"""A model of a series' noise that is fine where a template needs it, and the model's exact inverse.

A short autoregression takes out the broad shape of the spectrum. A second one is fitted to what is
left in the template's own band, where it spans far more time with few terms. Each has only as many
terms as the data support, so white noise stays white.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..common.arrays import Array

_MOST_BROAD_TERMS = 60
_MOST_BAND_TERMS = 400
_LONGEST_WHITENER = 8192  # samples
_TAPERED = 0.1  # of the series at each end, so that a loud frequency doesn't leak into quiet ones
_BAND_ENERGY = 0.99  # the share of the whitened template that the band must hold
_BAND_MARGIN = 1.5
_FEWEST_IN_BAND = 16  # independent values
_VALUES_FOR_A_TERM = 8
_BAND_PENALTY = 2.5  # for each term; Akaike's 2 often gives white noise a colour
_WHITE_BONUS = 6.0  # the deviance that a colour must gain beyond its terms' penalty
_LEAST_SHARE = 1e-12  # of the variance that is left after any number of terms


class Whitener(NamedTuple):
    """Convolved with `taps`, the noise is white, and has this `variance`."""

    taps: Array
    variance: float
    memory: int  # the lags, in samples, whose covariance was estimated
    samples: float  # that it was estimated from
    optimism: float = 1.0  # the variance of noise that it wasn't fitted to, over that of its own

    def _tail(self) -> Array:
        return self.taps[:0:-1]

    def solve(self, values: Array) -> Array:
        """C⁻¹ values, exactly to both ends, by Gohberg and Semencul's formula."""
        from scipy.signal import oaconvolve

        order = len(self.taps) - 1
        if not order:
            return values / self.variance
        whitened = oaconvolve(values, self.taps)[: len(values)]
        solved = oaconvolve(whitened, self.taps[::-1])[order:]
        # The first values have no past, which the whitener has taken for zeros.
        start = oaconvolve(values[:order], self._tail())[:order]
        solved[:order] -= oaconvolve(start, self._tail()[::-1])[order - 1 :]
        return np.asarray(solved / self.variance)

    def energies(self, shape: Array, count: int) -> Array:
        """sᵀC⁻¹s, for the shape at each start that it can have among `count` samples."""
        from scipy.signal import oaconvolve

        order = len(self.taps) - 1
        so_far = np.cumsum(oaconvolve(shape, self.taps) ** 2)
        energy = np.full(count - len(shape) + 1, so_far[-1])
        edge = min(order, len(energy))
        if edge:
            energy[-edge:] = so_far[len(shape) - 1 :][:edge][::-1]
            at_start = np.cumsum(oaconvolve(shape, self._tail())[:order] ** 2)
            energy[:edge] -= at_start[::-1][:edge]
        return energy / self.variance


class _Autoregression(NamedTuple):
    taps: Array
    variance: float
    score: float  # the deviance gained over white noise, less the terms' penalty


def _autoregression(covariance: Array, samples: float, penalty: float) -> _Autoregression:
    """By Levinson's recursion, with the order that scores best."""
    taps = np.ones(1)
    variance = float(covariance[0])
    best = _Autoregression(taps, variance, 0.0)
    for order in range(1, len(covariance)):
        reflection = -(taps @ covariance[order:0:-1]) / variance
        variance *= 1 - reflection**2
        if not variance > _LEAST_SHARE * covariance[0]:
            break
        taps = np.append(taps, 0)
        taps = taps + reflection * taps[::-1]
        score = samples * math.log(covariance[0] / variance) - penalty * order
        if score > best.score:
            best = _Autoregression(taps, variance, score)
    return best


def _taper(count: int) -> Array:
    from scipy.signal.windows import tukey

    return np.asarray(tukey(count + 2, 2 * _TAPERED)[1:-1])


def _power(values: Array, weight: Array) -> tuple[Array, float]:
    """The periodogram, padded so that no lag wraps round, and the samples that it is worth."""
    from scipy.fft import next_fast_len, rfft

    size = 2 * next_fast_len(len(values) // 2 + min(len(values) // 2, _LONGEST_WHITENER) + 1, True)
    squares = weight**2
    power = np.abs(rfft(values * weight, size)) ** 2 / squares.sum()
    return power, float(squares.sum() ** 2 / (squares @ squares))


def _broad(values: Array, weight: Array) -> _Autoregression:
    tapered = values * weight
    lags = range(min(_MOST_BROAD_TERMS, len(values) // _VALUES_FOR_A_TERM) + 1)
    covariance = np.array([tapered[lag:] @ tapered[: len(values) - lag] for lag in lags])
    samples = float(weight @ weight)
    return _autoregression(covariance / samples, samples, math.log(len(values)))


def _band(probe: Array) -> float:
    """The share of all frequencies, from 0 up, that holds a whitened template."""
    energy = np.cumsum(np.abs(np.fft.rfft(probe, 16 * len(probe))) ** 2)
    needed = np.searchsorted(energy, _BAND_ENERGY * energy[-1]) + 1
    return min(_BAND_MARGIN * needed / len(energy), 1.0)


def _with_band(
    broad: Whitener, in_band: _Autoregression, band: float, beyond: float, longest: int
) -> Whitener:
    """One whitener for a spectrum that is the band's model times the broad one."""
    from scipy.linalg import solve_toeplitz

    memory = math.ceil(len(in_band.taps) / band)
    order = min(2 * memory, longest)
    share = np.linspace(0, 1, 16 * order + 1)
    response = np.polyval(in_band.taps, np.exp(1j * np.pi * np.minimum(share / band, 1)))
    spectrum = in_band.variance / np.abs(response) ** 2
    # The top of the band holds little of the template, and fades into the level beyond it.
    fade = np.clip((share / band - 1 / _BAND_MARGIN) / (1 - 1 / _BAND_MARGIN), 0, 1) * (band < 1)
    covariance = np.fft.irfft(spectrum ** (1 - fade) * beyond**fade)[: order + 1]
    taps = np.append(1, -solve_toeplitz(covariance[:-1], covariance[1:]))
    whole = np.convolve(broad.taps, taps)
    return Whitener(whole, float(taps @ covariance), memory + broad.memory, broad.samples)


def white_noise(values: Array, weight: Array) -> Whitener:
    """`weight` is from 0 to 1 for each value, and fades out those that aren't only noise."""
    variance = np.average(values**2, weights=weight**2)
    return Whitener(np.ones(1), float(variance), 0, float(weight @ weight))


def broad_noise(values: Array, weight: Array) -> Whitener:
    from scipy.signal import oaconvolve

    taps = _broad(values, weight * _taper(len(values))).taps
    white = white_noise(oaconvolve(values, taps, "valid"), weight[len(taps) - 1 :])
    return white._replace(taps=taps, memory=len(taps) - 1)


def noise_for(values: Array, weight: Array, shape: Array) -> Whitener:
    """The model that serves to find `shape`. The values have no mean."""
    from scipy.signal import oaconvolve

    broad = broad_noise(values, weight)
    left = oaconvolve(values, broad.taps, "valid")
    power, samples = _power(left, weight[len(broad.taps) - 1 :] * _taper(len(left)))
    band = _band(oaconvolve(shape, broad.taps))
    bins = min(math.ceil(max(band, _FEWEST_IN_BAND / samples) * len(power)), len(power))
    band = (bins - 1) / (len(power) - 1)
    longest = min(len(values) // 3, _LONGEST_WHITENER)
    independent = samples * band
    terms = int(min(independent / _VALUES_FOR_A_TERM, band * longest / 2, _MOST_BAND_TERMS))
    covariance = np.fft.irfft(power[:bins])[: terms + 1]
    if longest < _VALUES_FOR_A_TERM or not covariance[0] > 0:
        return broad
    in_band = _autoregression(covariance, independent, _BAND_PENALTY)
    level = covariance[0] / broad.variance
    if in_band.score + independent * (level - 1 - math.log(level)) < _WHITE_BONUS:
        return broad
    beyond = float(power[bins:].mean()) if bins < len(power) else broad.variance
    share = (len(in_band.taps) - 1) / independent
    whole = _with_band(broad, in_band, band, beyond, longest)
    return whole._replace(optimism=(1 + share) / (1 - share))  # Akaike's final prediction error
