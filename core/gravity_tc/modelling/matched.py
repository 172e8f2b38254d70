"""Finding a known signal in a noisy series."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..common.arrays import Array
from ..common.errors import InputError, counted, require_range
from ..common.feedback import Feedback, advance
from ..noise.weights import StationaryNoise, lag_sums
from ..tables.series import EvenSeries

_SHORTEST_PIECE = 512
_TEMPLATES_TO_CHECK_SCALE = 20


@dataclass(frozen=True)
class Matches:
    """One value for each detection, but `score`, which is the ratio at each sample of the series.

    A time is that of the template's largest value. `snr` is in standard deviations of the filtered
    noise, and `scale` is the size of the match against the template.
    """

    elapsed_s: Array
    snr: Array
    scale: Array
    peak_mgal: Array
    score: Array
    threshold: float


def _at_rate(template: EvenSeries, rate: float) -> Array:
    from scipy.ndimage import uniform_filter1d

    ratio = template.rate / rate
    if abs(ratio - 1) < 1e-6:
        return template.values
    smooth = uniform_filter1d(template.values, 2 * int(ratio / 2) + 1)
    return np.interp(np.arange(0, len(smooth) - 1 + 1e-9, ratio), np.arange(len(smooth)), smooth)


def _whitener(values: Array, is_clean: Array, piece: int) -> tuple[Array, float]:
    """From the pieces that hold no known signal."""
    parts = np.array_split(np.arange(len(values)), max(len(values) // piece, 1))
    parts = [part for part in parts if is_clean[part].all()] or parts
    model = StationaryNoise(
        np.sum([lag_sums(values[part]) for part in parts], axis=0),
        sum(map(len, parts)),
        len(parts[0]),
    )
    return model.whitener, model.innovation


def threshold_for(chance: float, likeness: float) -> float:
    """The level that a unit Gaussian series rises through with that chance at each sample.

    `likeness` is the correlation between one sample and the next.
    """
    from scipy.optimize import brentq
    from scipy.special import owens_t

    spread = np.sqrt((1 - likeness) / (1 + likeness))
    if 2 * owens_t(1.0, spread) <= chance:
        return 1.0
    return float(brentq(lambda level: 2 * owens_t(level, spread) - chance, 1, 40))


def matched_filter(
    series: EvenSeries,
    template: EvenSeries,
    *,
    false_alarm_rate: float = 0.01,
    whiten: bool = True,
    either_sign: bool = False,
    feedback: Feedback | None = None,
) -> Matches:
    """Detect `template` in `series`, with `false_alarm_rate` an hour on Gaussian noise.

    The series' own noise sets the whitening filter. A template at another rate is resampled.
    """
    from scipy.signal import detrend, find_peaks, oaconvolve

    feedback, shape = feedback or Feedback(), _at_rate(template, series.rate)
    require_range("The false-alarm rate", false_alarm_rate, 1e-30, 1e9, "an hour")
    if not 2 <= len(shape) <= len(series.values) / 2 or not shape.any():
        raise InputError(
            f"The template has {len(shape):,} samples at the series' rate, and the series "
            f"{len(series.values):,}. Give a template that isn't all zero, and a series at least "
            "twice as long."
        )
    values, peak = detrend(series.values), int(np.argmax(np.abs(shape)))
    if not values.std() > 1e-12 * np.abs(series.values).max():
        raise InputError(
            "The series has no noise, so there is no scale for a detection. Give real data."
        )
    is_clean = np.ones(len(values), dtype=bool)
    # A strong signal would be whitened away as noise, so the second pass learns without it.
    for done in (0.3, 0.7):
        advance(feedback, done)
        whitener, power = (
            np.ones(1),
            float(values[is_clean if is_clean.any() else slice(None)].var()),
        )
        if whiten:
            whitener, power = _whitener(values, is_clean, max(4 * len(shape), _SHORTEST_PIECE))
        probe = np.convolve(shape, whitener)
        # The whitener's first outputs lack their past, and would ring.
        whitened = np.pad(oaconvolve(values, whitener, "valid"), len(whitener) - 1)
        energy = probe @ probe
        fit = oaconvolve(whitened, probe[::-1], "valid") / energy
        sd = np.sqrt(power / energy)
        if len(values) > _TEMPLATES_TO_CHECK_SCALE * len(shape):  # noise slower than the model sees
            sd = max(sd, 1.4826 * np.median(np.abs(fit)))
        chance = false_alarm_rate / (3600 * series.rate * (1 + either_sign))
        threshold = threshold_for(
            chance, float(np.clip(probe[1:] @ probe[:-1] / energy, -0.999, 1 - 1e-12))
        )
        strength = np.pad(np.abs(fit) if either_sign else fit, 1) / sd
        found = find_peaks(strength, threshold, distance=len(shape))[0] - 1
        for start in found:
            is_clean[start : start + len(shape)] = False
    score = np.full(len(values), np.nan)
    score[peak : peak + len(fit)] = fit / sd
    feedback.info(
        f"{counted(len(found), 'detection')} over the threshold of {threshold:.2f} standard "
        "deviations."
    )
    if 1 / sd < threshold:
        feedback.warn(
            f"A signal of the template's own size would score {1 / sd:.1f}, under the threshold "
            f"of {threshold:.1f}, so most would be missed."
        )
    return Matches(
        (found + peak) / series.rate,
        fit[found] / sd,
        fit[found],
        fit[found] * shape[peak],
        score,
        threshold,
    )
