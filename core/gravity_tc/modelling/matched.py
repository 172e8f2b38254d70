"""Finding a known signal in a noisy series."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..common.arrays import Array, Tabular
from ..common.constants import SD_PER_MEDIAN_DEVIATION
from ..common.errors import InputError, counted, require_range
from ..common.feedback import Feedback, advance
from ..noise.weights import StationaryNoise, lag_sums
from ..tables.series import EvenSeries

# The noise is modelled from pieces of the series. Their lengths are empirical.
_SHORTEST_PIECE = 512  # samples
_TEMPLATES_IN_A_PIECE = 4
_TEMPLATES_TO_CHECK_SCALE = 20  # a series this long shows the scatter of the filter's output
_LOWEST_THRESHOLD = 1.0  # standard deviations
_HIGHEST_THRESHOLD = 40.0  # there, the chance is too small for a float


@dataclass(frozen=True)
class Matches(Tabular):
    """The detections of `matched_filter`.

    Attributes
    ----------
    elapsed_s : ndarray, shape (detections,)
        Seconds from the series' first sample to the template's largest value.
    snr : ndarray, shape (detections,)
        The match, in standard deviations of the filtered noise. Negative if it is upside down.
    scale : ndarray, shape (detections,)
        The size of the match, as a multiple of the template.
    peak_mgal : ndarray, shape (detections,)
        The template's largest value at that scale, in mGal.
    score : ndarray, shape (samples,)
        The same ratio as `snr`, at each sample of the series. NaN where the template doesn't fit.
    threshold : float
        The `snr` that a detection must reach.
    """

    elapsed_s: Array
    snr: Array
    scale: Array
    peak_mgal: Array
    score: Array
    threshold: float

    def to_columns(self) -> dict[str, Array]:
        """Return the detections as a table, with one row for each.

        Returns
        -------
        dict of str to ndarray, each of shape (detections,)
            ``elapsed_s``, ``snr``, ``scale`` and ``peak_mgal``. Add the series' `first_second` to
            ``elapsed_s`` for the time on the series' own clock.
        """
        return {
            "elapsed_s": self.elapsed_s,
            "snr": self.snr,
            "scale": self.scale,
            "peak_mgal": self.peak_mgal,
        }


class _NoiseModel(NamedTuple):
    whitener: Array  # the filter that makes the noise white
    variance: float  # of the noise after that filter


class _Fit(NamedTuple):
    scale: Array  # the best multiple of the template, for each sample that it could start at
    sd: float  # of `scale`, in noise alone
    likeness: float  # the correlation between one value of `scale` and the next


def _at_rate(template: EvenSeries, rate: float) -> Array:
    from scipy.ndimage import uniform_filter1d

    ratio = template.rate / rate
    if abs(ratio - 1) < 1e-6:
        return template.values
    # Average over about one new step first, so that fast detail doesn't alias.
    odd_width = 2 * int(ratio / 2) + 1
    smooth = uniform_filter1d(template.values, odd_width)
    last = len(smooth) - 1
    return np.interp(np.arange(0, last + 1e-9, ratio), np.arange(len(smooth)), smooth)


def _white_noise(values: Array, is_clean: Array) -> _NoiseModel:
    quiet = values[is_clean] if is_clean.any() else values
    return _NoiseModel(np.ones(1), float(quiet.var()))


def _coloured_noise(values: Array, is_clean: Array, template_length: int) -> _NoiseModel:
    """From the pieces that hold no known signal, or from all of them if none is clean."""
    piece_length = max(_TEMPLATES_IN_A_PIECE * template_length, _SHORTEST_PIECE)
    pieces = np.array_split(np.arange(len(values)), max(len(values) // piece_length, 1))
    pieces = [piece for piece in pieces if is_clean[piece].all()] or pieces
    sums = np.sum([lag_sums(values[piece]) for piece in pieces], axis=0)
    samples = sum(len(piece) for piece in pieces)
    model = StationaryNoise(sums, samples, len(pieces[0]))
    return _NoiseModel(model.whitener, model.innovation)


def _fit(values: Array, shape: Array, noise: _NoiseModel) -> _Fit:
    """Whiten both the series and the template, and fit one to the other by least squares."""
    from scipy.signal import oaconvolve

    probe = np.convolve(shape, noise.whitener)
    # The whitener's first outputs lack their past, and would ring.
    whitened = np.pad(oaconvolve(values, noise.whitener, "valid"), len(noise.whitener) - 1)
    energy = probe @ probe
    scale = oaconvolve(whitened, probe[::-1], "valid") / energy
    sd = np.sqrt(noise.variance / energy)
    if len(values) > _TEMPLATES_TO_CHECK_SCALE * len(shape):
        # The scatter also shows noise that is too slow for the model.
        sd = max(sd, SD_PER_MEDIAN_DEVIATION * np.median(np.abs(scale)))
    likeness = np.clip(probe[1:] @ probe[:-1] / energy, -0.999, 1 - 1e-12)  # never quite ±1
    return _Fit(scale, sd, float(likeness))


def threshold_for(chance: float, likeness: float) -> float:
    """The level that a unit Gaussian series rises through with that chance at each sample.

    `likeness` is the correlation between one sample and the next. The chance that one is under the
    level and the next is over it is twice Owen's T function.
    """
    from scipy.optimize import brentq
    from scipy.special import owens_t

    spread = np.sqrt((1 - likeness) / (1 + likeness))

    def excess_chance(level: float) -> float:
        return 2 * owens_t(level, spread) - chance

    if excess_chance(_LOWEST_THRESHOLD) <= 0:
        return _LOWEST_THRESHOLD
    return float(brentq(excess_chance, _LOWEST_THRESHOLD, _HIGHEST_THRESHOLD))


def _detections(fit: _Fit, threshold: float, length: int, either_sign: bool) -> Array:
    """The sample that each match starts at. They are at least `length` apart."""
    from scipy.signal import find_peaks

    size = np.abs(fit.scale) if either_sign else fit.scale
    # A zero at each end lets the first and the last sample be peaks.
    peaks, _ = find_peaks(np.pad(size, 1) / fit.sd, threshold, distance=length)
    return peaks - 1


def matched_filter(
    series: EvenSeries,
    template: EvenSeries,
    *,
    false_alarm_rate: float = 0.01,
    whiten: bool = True,
    either_sign: bool = False,
    feedback: Feedback | None = None,
) -> Matches:
    """Find a signal of a known shape in a noisy series.

    The series loses its linear trend, and is whitened with a model of its own noise. With d the
    whitened series, s the whitened template and σ the standard deviation of the whitened noise,
    the score at each time is d·s / (σ |s|). A detection is a peak of the score over a threshold.

    Parameters
    ----------
    series : EvenSeries
        In mGal, free of the tide, and at least twice as long as the template.
    template : EvenSeries
        The signal that is sought, in mGal. It is resampled if it has another rate.
    false_alarm_rate : float
        False detections in an hour of Gaussian noise. It sets the threshold.
    whiten : bool
        Without it, the threshold holds only on white noise or a long series.
    either_sign : bool
        Whether to find the template upside down too.
    feedback : Feedback, optional
        Receives progress and warnings, and can cancel.

    Returns
    -------
    Matches
        The detections, and the score at each sample.

    Examples
    --------
    A simulated bump, at twice the template's size, peaks 620 s into the series:

    >>> import numpy as np
    >>> import gravity_tc as gt
    >>> bump = 0.05 * np.hanning(41)
    >>> values = np.random.default_rng(0).normal(0, 0.002, 2000)
    >>> values[600:641] += 2 * bump
    >>> matches = gt.matched_filter(gt.EvenSeries(values, 1.0), gt.EvenSeries(bump, 1.0))
    >>> print(f"{len(matches.snr)} at {matches.elapsed_s[0]:.0f} s, scale {matches.scale[0]:.1f}")
    1 at 620 s, scale 2.0
    """
    from scipy.signal import detrend

    feedback = feedback or Feedback()
    shape = _at_rate(template, series.rate)
    require_range("The false-alarm rate", false_alarm_rate, 1e-30, 1e9, "an hour")
    if not 2 <= len(shape) <= len(series.values) / 2 or not shape.any():
        raise InputError(
            f"The template has {len(shape):,} samples at the series' rate, and the series "
            f"{len(series.values):,}. Give a template that isn't all zero, and a series at least "
            "twice as long."
        )
    values = detrend(series.values)
    if not values.std() > 1e-12 * np.abs(series.values).max():  # no more than rounding error
        raise InputError(
            "The series has no noise, so there is no scale for a detection. Give real data."
        )
    chance = false_alarm_rate / (3600 * series.rate)  # at each sample
    if either_sign:
        chance /= 2

    # A strong signal would be whitened away as noise, so the second pass learns without it.
    is_clean = np.ones(len(values), dtype=bool)
    for done in (0.3, 0.7):
        advance(feedback, done)
        if whiten:
            noise = _coloured_noise(values, is_clean, len(shape))
        else:
            noise = _white_noise(values, is_clean)
        fit = _fit(values, shape, noise)
        threshold = threshold_for(chance, fit.likeness)
        starts = _detections(fit, threshold, len(shape), either_sign)
        for start in starts:
            is_clean[start : start + len(shape)] = False

    feedback.info(
        f"{counted(len(starts), 'detection')} over the threshold of {threshold:.2f} standard "
        "deviations."
    )
    template_score = 1 / fit.sd
    if template_score < threshold:
        feedback.warn(
            f"A signal of the template's own size would score {template_score:.1f}, under the "
            f"threshold of {threshold:.1f}, so most would be missed."
        )

    peak = int(np.argmax(np.abs(shape)))
    score = np.full(len(values), np.nan)
    score[peak : peak + len(fit.scale)] = fit.scale / fit.sd
    scale = fit.scale[starts]
    return Matches(
        elapsed_s=(starts + peak) / series.rate,
        snr=scale / fit.sd,
        scale=scale,
        peak_mgal=scale * shape[peak],
        score=score,
        threshold=threshold,
    )
