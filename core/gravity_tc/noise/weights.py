"""The best linear unbiased estimator (BLUE) of a record's constant, for a given noise.

Its weights are C⁻¹1 / 1ᵀC⁻¹1 (Boddice et al. 2018, eq. 6), with C the noise's covariance.
"Loading" is white noise that is added to C's diagonal, to keep the weights stable.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from ..common.arrays import Array

LONGEST_LAG = 60  # samples; two periods of the microseism at 6 Hz
MOST_GAIN = 10 ** (10 / 20)  # 10 dB, as a ratio of amplitudes
MOST_CONDITION = 1e8  # of the covariance matrix

# These keep a constant record from making the covariance singular.
_LEAST_VARIANCE = 1e-30
_LEAST_LOADING = 1e-12  # as a share of the variance

# These are empirical. They keep each estimate from having more unknowns than its data support.
_SAMPLES_FOR_EACH_LAG = 50
_RECORD_IN_LONGEST_LAGS = 3
_PIECES_FOR_EACH_SAMPLE = 10
_LONGEST_PIECE = 384  # samples
_BINS_IN_BAND = 8
_MOST_BANDS = 16

_LOADING_GROWTH = 3  # from one trial to the next
_SPECTRUM_SIZE = 4096  # the shortest FFT for a model's spectrum
_BESIDE_ZERO = 1.5  # cycles in a record; just outside the taper's main lobe


def _power_of_two_above(count: int) -> int:
    return 1 << count.bit_length()


def mean_weights(length: int) -> Array:
    """The weights of the plain mean."""
    return np.full(length, 1 / length)


def _tukey_taper(length: int) -> Array:
    """Rises over the first quarter of a record, and falls over the last."""
    samples = np.arange(length)
    from_edge = np.minimum(samples, samples[::-1]) + 1
    return np.sin(np.pi / 2 * np.minimum(4 * from_edge / (length + 1), 1)) ** 2


def lag_sums(record: Array) -> Array:
    """A record's tapered autocovariance times its length, so that records add up."""
    taper = _tukey_taper(len(record))
    size = _power_of_two_above(len(record) + LONGEST_LAG)
    centred = record - np.average(record, weights=taper)
    power, taper_power = np.abs(np.fft.rfft([centred * taper, taper], size)) ** 2
    # Taking the mean out leaves a hole in the spectrum at zero. The power beside it fills that.
    beside_zero = min(round(_BESIDE_ZERO * size / len(record)), len(power) - 1)
    filled = power + power[beside_zero] * taper_power / taper_power[0]
    return np.fft.irfft(filled)[: LONGEST_LAG + 1] / np.mean(taper**2)


def response(weights: Array, size: int = 0) -> Array:
    """The filter's gain from 0 to half the sample rate, by an FFT of `size` points."""
    size = size or _power_of_two_above(4 * len(weights))
    return np.abs(np.fft.rfft(weights, size))


def _with_limited_gain(weights_for_loading: Callable[[float], Array], loading: float) -> Array:
    """Raise the loading until no frequency is amplified by over 10 dB."""
    weights = weights_for_loading(loading)
    while response(weights).max() > MOST_GAIN:
        loading *= _LOADING_GROWTH
        weights = weights_for_loading(loading)
    return weights


class StationaryNoise:
    """An autoregressive model, whose Toeplitz covariance serves a record of any length.

    `sums` is the total of `lag_sums` over records that hold `samples` samples in all, and
    `record_length` is their usual length. The filter `whitener` turns the noise into white noise
    whose variance is `innovation`.
    """

    def __init__(self, sums: Array, samples: int, record_length: int) -> None:
        supported = min(samples // _SAMPLES_FOR_EACH_LAG, record_length // _RECORD_IN_LONGEST_LAGS)
        order = int(np.clip(supported, 1, LONGEST_LAG))
        self._covariance = sums[: order + 1] / samples
        self._covariance[0] += _LEAST_VARIANCE
        self.whitener, self.innovation = self._model(_LEAST_LOADING * self._covariance[0])
        self._spectra: dict[int, Array] = {}

    def _model(self, loading: float) -> tuple[Array, float]:
        """The whitener and the innovation's variance, from the Yule-Walker equations."""
        from scipy.linalg import solve_toeplitz

        covariance = self._covariance.copy()
        covariance[0] += loading
        whitener = np.append(1, -solve_toeplitz(covariance[:-1], covariance[1:]))
        return whitener, float(whitener @ covariance)

    def _weights(self, length: int, loading: float) -> Array:
        """C⁻¹1 is constant, except for running sums of the whitener at both ends."""
        whitener, _ = self._model(loading)
        running_sum = np.cumsum(whitener)
        from_start = running_sum[np.minimum(np.arange(length), len(running_sum) - 1)]
        weights = from_start + from_start[::-1] - running_sum[-1]
        return weights / weights.sum()

    def _spectrum(self, size: int) -> Array:
        if size not in self._spectra:
            self._spectra[size] = self.innovation / response(self.whitener, size) ** 2
        return self._spectra[size]

    def _band_levels(self, record: Array) -> Array:
        """A record's power over the model's, in equal bands of frequency."""
        whitened = np.convolve(record - record.mean(), self.whitener, "valid")
        ratios = np.abs(np.fft.rfft(whitened)[1:]) ** 2 / (len(whitened) * self.innovation)
        bands = np.array_split(ratios, min(len(ratios) // _BINS_IN_BAND, _MOST_BANDS))
        # A band has few bins, so each is averaged with as many bins of the model, whose ratio is 1.
        levels = [(band.sum() + _BINS_IN_BAND) / (len(band) + _BINS_IN_BAND) for band in bands]
        return np.array(levels)

    def weights(self, length: int) -> Array:
        if length < len(self.whitener):
            return mean_weights(length)
        # A Toeplitz matrix's eigenvalues lie within the range of its spectrum.
        least_loading = self._spectrum(_SPECTRUM_SIZE).max() / MOST_CONDITION
        return _with_limited_gain(partial(self._weights, length), least_loading)

    def variance(self, weights: Array, record: Array | None = None) -> float:
        """wᵀCw, with C scaled band by band to a record's own noise if one is given."""
        size = max(_power_of_two_above(2 * len(weights)), _SPECTRUM_SIZE)
        power = response(weights, size) ** 2 * self._spectrum(size)
        if record is not None and len(record) >= len(self.whitener) + 2 * _BINS_IN_BAND:
            levels = self._band_levels(record)
            band = np.arange(len(power)) * len(levels) // len(power)
            power *= levels[band]
        # Every frequency but the first and the last also stands for a negative one.
        return float((2 * power.sum() - power[0] - power[-1]) / size)


class SampleNoise:
    """The paper's sample covariance, of pieces short enough for there to be many of them.

    Take each occupation's mean off its `records` first. A record's own mean would make C singular.
    """

    def __init__(self, records: Sequence[Array]) -> None:
        self._piece_length = _piece_length(records)
        trimmed = []
        for record in records:
            whole_pieces = len(record) // self._piece_length
            trimmed.append(record[: whole_pieces * self._piece_length])
        pieces = np.concatenate(trimmed).reshape(-1, self._piece_length)
        eigenvalues, eigenvectors = np.linalg.eigh(pieces.T @ pieces / len(pieces))

        def weights_for_loading(loading: float) -> Array:
            weights = eigenvectors @ (eigenvectors.sum(axis=0) / (eigenvalues + loading))
            return weights / weights.sum()

        least_loading = eigenvalues[-1] / MOST_CONDITION + _LEAST_VARIANCE
        self._piece_weights = _with_limited_gain(weights_for_loading, least_loading)

    def weights(self, length: int) -> Array:
        """The mean of the piece's filter, laid end to end along the record."""
        if length < self._piece_length:
            return mean_weights(length)
        count = math.ceil(length / self._piece_length)
        weights = np.zeros(length)
        for start in np.linspace(0, length - self._piece_length, count).astype(int):
            weights[start : start + self._piece_length] += self._piece_weights / count
        return weights


def _piece_length(records: Sequence[Array]) -> int:
    """The longest piece that divides the shortest record evenly, and leaves enough pieces."""
    lengths = [len(record) for record in records]
    longest_piece = min(math.sqrt(sum(lengths) / _PIECES_FOR_EACH_SAMPLE), _LONGEST_PIECE)
    pieces_in_shortest = math.ceil(min(lengths) / longest_piece)
    return max(min(lengths) // pieces_in_shortest, 1)
