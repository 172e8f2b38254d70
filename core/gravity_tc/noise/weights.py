"""The best linear unbiased estimator (BLUE) of a record's constant, for a given noise.

Its weights are C⁻¹1 / 1ᵀC⁻¹1 (Boddice et al. 2018, eq. 6), with C the noise's covariance.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from ..common.arrays import Array

LONGEST_LAG = 60  # samples; two periods of the microseism at 6 Hz
MOST_GAIN = 10 ** (10 / 20)
MOST_CONDITION = 1e8
_SAMPLES_FOR_EACH_LAG = 50
_PIECES_FOR_EACH_SAMPLE = 10
_LONGEST_PIECE = 384
_BINS_IN_BAND, _MOST_BANDS = 8, 16


def lag_sums(record: Array) -> Array:
    """A record's tapered autocovariance times its length, so that records add up."""
    edge = np.minimum(np.arange(len(record)), np.arange(len(record))[::-1]) + 1
    taper = np.sin(np.pi / 2 * np.minimum(4 * edge / (len(record) + 1), 1)) ** 2  # Tukey's
    size = 1 << (len(record) + LONGEST_LAG).bit_length()
    centred = record - np.average(record, weights=taper)
    power, lobe = np.abs(np.fft.rfft([centred * taper, taper], size)) ** 2
    # Taking the mean out hollows the spectrum at zero frequency. The power beside it fills that.
    beside = power[min(round(1.5 * size / len(record)), len(power) - 1)]
    return np.fft.irfft(power + beside * lobe / lobe[0])[: LONGEST_LAG + 1] / np.mean(taper**2)


def response(weights: Array, size: int = 0) -> Array:
    """The filter's gain from 0 to half the sample rate."""
    return np.abs(np.fft.rfft(weights, size or 1 << (4 * len(weights)).bit_length()))


def _within_limits(weights_with: Callable[[float], Array], least_loading: float) -> Array:
    """Add white noise to the covariance until no frequency is amplified by over 10 dB."""
    loading = least_loading
    while response(weights := weights_with(loading)).max() > MOST_GAIN:
        loading *= 3
    return weights


class StationaryNoise:
    """An autoregressive model, whose Toeplitz covariance serves a record of any length."""

    def __init__(self, sums: Array, samples: int, shortest: int) -> None:
        order = int(np.clip(min(samples // _SAMPLES_FOR_EACH_LAG, shortest // 3), 1, LONGEST_LAG))
        self._covariance = sums[: order + 1] / samples
        self._covariance[0] += 1e-30
        self.whitener, self.innovation = self._model(1e-12 * self._covariance[0])
        self._spectra: dict[int, Array] = {}

    def _model(self, loading: float) -> tuple[Array, float]:
        from scipy.linalg import solve_toeplitz

        covariance = self._covariance + loading * (np.arange(len(self._covariance)) == 0)
        whitener = np.append(1, -solve_toeplitz(covariance[:-1], covariance[1:]))
        return whitener, float(whitener @ covariance)

    def _weights(self, length: int, loading: float) -> Array:
        """C⁻¹1 for such a model is level, but for running sums of the whitener at both ends."""
        rise = np.cumsum(self._model(loading)[0])
        start = rise[np.minimum(np.arange(length), len(rise) - 1)]
        weights = start + start[::-1] - rise[-1]
        return weights / weights.sum()

    def _spectrum(self, size: int) -> Array:
        if size not in self._spectra:
            self._spectra[size] = self.innovation / response(self.whitener, size) ** 2
        return self._spectra[size]

    def weights(self, length: int) -> Array:
        if length < len(self.whitener):
            return np.full(length, 1 / length)
        # A Toeplitz matrix's eigenvalues lie within the range of its spectrum.
        return _within_limits(
            partial(self._weights, length), self._spectrum(4096).max() / MOST_CONDITION
        )

    def variance(self, weights: Array, record: Array | None = None) -> float:
        """wᵀCw, with C scaled band by band to a record's own noise if one is given."""
        size = max(1 << (2 * len(weights)).bit_length(), 4096)
        power = response(weights, size) ** 2 * self._spectrum(size)
        if record is not None and len(record) >= len(self.whitener) + 2 * _BINS_IN_BAND:
            whitened = np.convolve(record - record.mean(), self.whitener, "valid")
            level = np.abs(np.fft.rfft(whitened)[1:]) ** 2 / (len(whitened) * self.innovation)
            bands = np.array_split(level, min(len(level) // _BINS_IN_BAND, _MOST_BANDS))
            # The model counts for as much as a band's own bins, which are few.
            levels = np.array(
                [(band.sum() + _BINS_IN_BAND) / (len(band) + _BINS_IN_BAND) for band in bands]
            )
            power *= levels[np.arange(len(power)) * len(levels) // len(power)]
        return float((2 * power.sum() - power[0] - power[-1]) / size)


class SampleNoise:
    """The paper's sample covariance, of pieces short enough for there to be many of them."""

    def __init__(self, records: Sequence[Array]) -> None:
        """Each record has had its occupation's mean taken off; its own would make C singular."""
        total, shortest = sum(map(len, records)), min(map(len, records))
        longest = min(np.sqrt(total / _PIECES_FOR_EACH_SAMPLE), _LONGEST_PIECE)
        self._length = max(shortest // int(np.ceil(shortest / longest)), 1)
        cut = [record[: len(record) // self._length * self._length] for record in records]
        pieces = np.concatenate(cut).reshape(-1, self._length)
        values, vectors = np.linalg.eigh(pieces.T @ pieces / len(pieces))

        def weights_with(loading: float) -> Array:
            weights = vectors @ (vectors.sum(axis=0) / (values + loading))
            return weights / weights.sum()

        self._piece = _within_limits(weights_with, values[-1] / MOST_CONDITION + 1e-30)

    def weights(self, length: int) -> Array:
        """The mean of the piece's filter, laid end to end along the record."""
        if length < self._length:
            return np.full(length, 1 / length)
        starts = np.linspace(0, length - self._length, -(-length // self._length)).astype(int)
        weights = np.zeros(length)
        for start in starts:
            weights[start : start + self._length] += self._piece / len(starts)
        return weights
