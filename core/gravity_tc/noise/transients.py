"""Bumps from traffic and wind, by the spectrogram and CFAR detector of Boddice et al. (2018)."""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..common.arrays import Array

FRAME = 32  # samples in one frame of the spectrogram
HOP = 8  # samples from one frame to the next
_BANDS = np.array([9, 10, 11])  # cycles in a frame: 1.7, 1.9 and 2.1 Hz at 6 Hz
_SLOWEST_RATE = 5.0  # Hz; slower samples would have the microseism in those bands
_FEWEST_LOUD_BANDS = 2
_THRESHOLD = 10 ** (17 / 10)  # 17 dB, as a ratio of powers
_LEAST_POWER = 1e-20  # so that rounding errors in a constant record are not transients
_FEWEST_FRAMES = 5  # to tell the usual power
_TAPER = 12  # samples over which a notch fades

_WINDOW = np.hanning(FRAME + 2)[1:-1]  # without the zeros at its ends
# A frame times this matrix is its windowed Fourier transform, in the three bands only.
_BASIS = _WINDOW[:, None] * np.exp(-2j * np.pi * np.arange(FRAME)[:, None] * _BANDS / FRAME)


def find_transients(record: Array, rate: float) -> Array:
    """A mask of the samples where two of the three bands are 17 dB over their usual power."""
    is_transient = np.zeros(len(record), dtype=bool)
    if rate < _SLOWEST_RATE or len(record) < FRAME + HOP * (_FEWEST_FRAMES - 1):
        return is_transient
    # Mirrored ends let a bump in the first or last seconds reach the middle of a frame.
    padded = np.pad(record - record.mean(), FRAME // 2, "reflect")
    frames = sliding_window_view(padded, FRAME)[::HOP]
    power = np.abs(frames @ _BASIS) ** 2
    # The power of Gaussian noise has a median of ln 2 times its mean. A bump hardly moves that.
    usual_power = np.median(power, axis=0) / np.log(2)
    loud_bands = (power > _THRESHOLD * usual_power + _LEAST_POWER).sum(axis=1)
    for frame in np.flatnonzero(loud_bands >= _FEWEST_LOUD_BANDS):
        middle = frame * HOP
        is_transient[max(middle - HOP, 0) : middle + HOP] = True
    return is_transient


def notch(is_transient: Array) -> Array:
    """0 on the transients, rising to 1 along a raised cosine on each side."""
    samples = np.arange(len(is_transient))
    distance = np.abs(samples[:, None] - np.flatnonzero(is_transient)).min(axis=1)
    return np.sin(np.pi / 2 * np.minimum(distance / _TAPER, 1)) ** 2
