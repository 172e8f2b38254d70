"""Finding a known signal in a noisy series."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..common.arrays import Array, Tabular
from ..common.constants import SD_PER_MEDIAN_DEVIATION
from ..common.errors import InputError, counted, require_range
from ..common.feedback import Feedback, advance
from ..noise.whitening import Whitener, broad_noise, noise_for, white_noise
from ..tables.series import EvenSeries

_MOST_PASSES = 4
_TEMPLATES_TO_CHECK_SCALE = 20  # a series this long shows the scatter of the filter's output
_TEMPLATES_TO_IGNORE_TREND = 1000  # in a longer series, the trend takes nothing from a signal
_STRONG = 3  # times the threshold; even the misfit of such a match is no part of the noise
_SURELY_LOUDER = 3  # standard errors of the output's scatter
_MEDIAN_EFFICIENCY = 0.37  # of a scatter from the median, against one from the squares
_FEWEST_DEGREES = 4.0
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


class _Fit(NamedTuple):
    """The arrays have a value for each sample that the template could start at."""

    scale: Array  # the best multiple of the template
    sd: Array  # of `scale`, in noise alone
    likeness: float  # the correlation between one value of `scale` and the next
    freedom: float  # with which `sd` is known

    @property
    def score(self) -> Array:
        return np.asarray(self.scale / self.sd)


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


def _along(values: Array, shape: Array) -> Array:
    from scipy.signal import oaconvolve

    return np.asarray(oaconvolve(values, shape[::-1], "valid"))


def _matches(values: Array, shape: Array, noise: Whitener) -> tuple[Array, Array]:
    """sᵀC⁻¹d and sᵀC⁻¹s at each start, for a series whose level and slope are unknown too."""
    solved = noise.solve(values)
    energy = noise.energies(shape, len(values))
    if len(values) > _TEMPLATES_TO_IGNORE_TREND * len(shape):
        return _along(solved, shape), energy
    # C is symmetric in time, so a level and a slope about the middle don't interfere.
    for term in (np.ones(len(values)), np.linspace(-1, 1, len(values))):
        solved_term = noise.solve(term)
        size = term @ solved_term
        solved = solved - solved_term * (solved_term @ values) / size
        energy = energy - _along(solved_term, shape) ** 2 / size
    return _along(solved, shape), energy


def _fit(values: Array, shape: Array, noise: Whitener, is_modelled: bool) -> _Fit:
    """By generalised least squares. Unless the noise `is_modelled`, scatter sets the scale."""
    from scipy.signal import oaconvolve

    match, energy = _matches(values, shape, noise)
    energy = np.maximum(energy, 1e-12 * energy.max())
    probe = oaconvolve(shape, noise.taps)
    # The output's correlation with itself, from a lag of 0 up.
    correlation = oaconvolve(probe, probe[::-1])[len(probe) - 1 :] / (probe @ probe)
    samples_for_one = 2 * np.cumsum(correlation**2) - 1
    freedom = noise.samples / samples_for_one[min(noise.memory, len(probe) - 1)]
    sd = energy**-0.5
    if len(values) > _TEMPLATES_TO_CHECK_SCALE * len(shape):
        # The scatter also shows noise that is too slow for the model.
        scatter = SD_PER_MEDIAN_DEVIATION * np.median(np.abs(match * sd))
        known_from = _MEDIAN_EFFICIENCY * len(values) / samples_for_one[-1]
        if scatter > 1 + is_modelled * _SURELY_LOUDER / np.sqrt(2 * known_from):
            sd *= scatter
    likeness = np.clip(correlation[1], -0.999, 1 - 1e-12)  # never quite ±1
    return _Fit(match / energy, sd, float(likeness), max(freedom, _FEWEST_DEGREES))


def _calibrated(noise: Whitener, rest: Array, weight: Array, shape: Array) -> Whitener:
    """A model of a colour is never exact. The filter's output on noise alone shows by how much."""
    match, energy = _matches(rest, shape, noise)
    at_middle = weight[len(shape) // 2 :][: len(match)]
    variance = np.average(match**2, weights=at_middle) / np.average(energy, weights=at_middle)
    return noise._replace(variance=noise.variance * max(variance, 1) * noise.optimism)


def _with_freedom(threshold: float, freedom: float) -> float:
    """The level that Student's series rises through as often as a Gaussian one does `threshold`."""
    exponent = min(threshold**2 / (freedom - 1), _HIGHEST_THRESHOLD)
    return float(np.sqrt(freedom * np.expm1(exponent)))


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


def _peaks(fit: _Fit, threshold: float, length: int, either_sign: bool) -> tuple[Array, int]:
    """The samples that the matches start at, at least `length` apart; and the best start of all."""
    from scipy.signal import find_peaks

    size = np.abs(fit.score) if either_sign else fit.score
    # A zero at each end lets the first and the last sample be peaks.
    peaks, _ = find_peaks(np.pad(size, 1), threshold, distance=length)
    return peaks - 1, int(np.argmax(size))


def _noise_alone(
    values: Array, shape: Array, fit: _Fit, starts: Array, threshold: float
) -> tuple[Array, Array]:
    """The series less its matches, and weights that fade out the strong ones."""
    from scipy.ndimage import uniform_filter1d
    from scipy.signal import detrend

    rest = values.copy()
    weight = np.ones(len(values))
    margin = len(shape) // 4 + 1
    for start in starts:
        rest[start : start + len(shape)] -= fit.scale[start] * shape
        if abs(fit.scale[start]) > _STRONG * threshold * fit.sd[start]:
            weight[max(start - margin, 0) : start + len(shape) + margin] = 0
    if weight.all() or weight.mean() < 0.5:
        return detrend(rest), np.ones(len(values))
    return detrend(rest), uniform_filter1d(uniform_filter1d(weight, margin), margin).clip(0, 1)


def _search(
    values: Array, shape: Array, chance: float, whiten: bool, either_sign: bool, feedback: Feedback
) -> tuple[_Fit, float, Array]:
    """The fit, its threshold, and the starts of the matches.

    A signal would be whitened away as noise, so the noise is learnt again without the matches. The
    best start is always left out, as a suspect is in Student's test; the threshold allows for that.
    """
    noise = (broad_noise if whiten else white_noise)(values, np.ones(len(values)))
    left_out = np.empty(0, dtype=int)
    for done in range(_MOST_PASSES):
        advance(feedback, done / _MOST_PASSES)
        fit = _fit(values, shape, noise, whiten)
        threshold = _with_freedom(threshold_for(chance, fit.likeness), fit.freedom)
        starts, best = _peaks(fit, threshold, len(shape), either_sign)
        suspects = np.union1d(starts, [best])
        is_long = len(values) > _TEMPLATES_TO_IGNORE_TREND * len(shape)
        is_settled = len(suspects) == len(left_out) and np.allclose(
            suspects, left_out, 0, len(shape) / 10
        )
        if done == _MOST_PASSES - 1 or (done and (is_settled or is_long)):
            break
        left_out = suspects
        rest, weight = _noise_alone(values, shape, fit, suspects, threshold)
        noise = noise_for(rest, weight, shape) if whiten else white_noise(rest, weight)
        if noise.memory:
            noise = _calibrated(noise, rest, weight, shape)
    return fit, threshold, starts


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

    With d the series, s the template and C the covariance of a model of the series' own noise, the
    score at each time is sᵀC⁻¹d / √(sᵀC⁻¹s). A linear trend is fitted along with it. A detection is
    a peak of the score over a threshold, which allows for how well the noise is known.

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

    fit, threshold, starts = _search(values, shape, chance, whiten, either_sign, feedback)
    feedback.info(
        f"{counted(len(starts), 'detection')} over the threshold of {threshold:.2f} standard "
        "deviations."
    )
    template_score = 1 / np.median(fit.sd)
    if template_score < threshold:
        feedback.warn(
            f"A signal of the template's own size would score {template_score:.1f}, under the "
            f"threshold of {threshold:.1f}, so most would be missed."
        )

    peak = int(np.argmax(np.abs(shape)))
    score = np.full(len(values), np.nan)
    score[peak : peak + len(fit.scale)] = fit.score
    scale = fit.scale[starts]
    return Matches(
        elapsed_s=(starts + peak) / series.rate,
        snr=scale / fit.sd[starts],
        scale=scale,
        peak_mgal=scale * shape[peak],
        score=score,
        threshold=threshold,
    )
