"""Bumps from traffic and wind, by the spectrogram and CFAR detector of Boddice et al. (2018)."""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..common.arrays import Array

FRAME, HOP = 32, 8  # samples
_BANDS = np.array([9, 10, 11])  # 1.7, 1.9 and 2.1 Hz at 6 Hz
_THRESHOLD = 10 ** (17 / 10)
_FEWEST_FRAMES = 5
_TAPER = 12  # samples over which a notch fades
_BASIS = np.hanning(FRAME + 2)[1:-1, None] * np.exp(
    -2j * np.pi * np.arange(FRAME)[:, None] * _BANDS / FRAME
)


def find_transients(record: Array) -> Array:
    """The samples where two of the three bands are 17 dB over their usual power."""
    found = np.zeros(len(record), dtype=bool)
    if len(record) < FRAME + HOP * (_FEWEST_FRAMES - 1):
        return found
    # Mirrored ends let a bump in the first or last seconds reach the middle of a frame.
    padded = np.pad(record - record.mean(), FRAME // 2, "reflect")
    power = np.abs(sliding_window_view(padded, FRAME)[::HOP] @ _BASIS) ** 2
    usual = np.median(power, axis=0) / np.log(2)  # the mean, had there been no transient
    for frame in np.flatnonzero((power > _THRESHOLD * usual + 1e-20).sum(axis=1) >= 2):
        found[max(frame * HOP - HOP, 0) : frame * HOP + HOP] = True
    return found


def notch(found: Array) -> Array:
    """0 on the transients, rising to 1 along a raised cosine on each side."""
    distance = np.abs(np.arange(len(found))[:, None] - np.flatnonzero(found)).min(axis=1)
    return np.sin(np.pi / 2 * np.minimum(distance / _TAPER, 1)) ** 2
