"""Choosing a spline and a cell size by leave-one-out cross-validation."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..common.arrays import Array
from ..common.feedback import Feedback, advance
from ..geo.grid import round_size
from .spline import CUBIC, THIN_PLATE, Fit, Spline

POWERS = (1.0, 1.25, 1.5, 1.75, THIN_PLATE, CUBIC)

# The limits and steps of the search are empirical.
_LEAST_SMOOTHING = 1e-6
_MOST_SMOOTHING = 1e3
_EXACT_SMOOTHING = _LEAST_SMOOTHING / 100  # stands for 0, which can make the system singular
_COARSE_STEP = 9  # a factor on the smoothing
_FINE_STEP = 3
_LEAST_GAIN = 1e-4  # in the loss, for a step to be taken
_FEWEST_TO_TUNE = 8  # tested points
_FEWEST_FOR_STRIKE = 200
_STRIKE_STEP = 30  # degrees
_TRIAL_ELONGATION = 1.5  # while the strike is sought
_ELONGATIONS = (1.25, 1.5, 2.0)
_USUAL_TRIALS = 45  # for the progress bar

_MOST_CELL_VARIANCE = 0.1  # of the squared cross-validation error, which adds 5 % to its root
_CENTRE_AND_CORNERS = np.array([[0, 0], [-0.5, -0.5], [0.5, -0.5], [-0.5, 0.5], [0.5, 0.5]])


class Sample(NamedTuple):
    """One patch's points; the first `tested` are left out in turn."""

    points: Array
    values: Array
    weights: Array
    tested: int

    def fit(self, spline: Spline) -> Fit:
        return Fit(spline, self.points, self.values, self.weights)


def _losses(spline: Spline, samples: Sequence[Sample], by_likelihood: bool) -> Array:
    """One for each tested point; their mean is the logarithm of a mean squared error."""
    error, variance = np.hstack([sample.fit(spline).left_out(sample.tested) for sample in samples])
    weights = np.concatenate([sample.weights[: sample.tested] for sample in samples])
    squares = error**2 / variance if by_likelihood else error**2 * np.minimum(weights, 1)
    mean = squares.mean() + 1e-300  # not 0, even for a perfect fit
    losses = squares / mean + np.log(mean)
    if by_likelihood:
        losses += np.log(variance)
    return np.asarray(losses)


class _Search:
    """Compares splines on the samples. Each spline is fitted only once."""

    def __init__(
        self, samples: Sequence[Sample], by_likelihood: bool, may_smooth: bool, feedback: Feedback
    ) -> None:
        self._samples = samples
        self._by_likelihood = by_likelihood
        self._may_smooth = may_smooth
        self._feedback = feedback
        self._tried: dict[Spline, Array] = {}

    def losses(self, spline: Spline) -> Array:
        if spline not in self._tried:
            advance(self._feedback, min(len(self._tried) / _USUAL_TRIALS, 1))
            self._tried[spline] = _losses(spline, self._samples, self._by_likelihood)
        return self._tried[spline]

    def loss(self, spline: Spline) -> float:
        return float(self.losses(spline).mean())

    def smoothed(self, spline: Spline, factor: float) -> Spline:
        """Raise the smoothing by `factor` for as long as that helps, and then lower it likewise."""
        if not self._may_smooth:
            return spline
        for step in (factor, 1 / factor):
            while _LEAST_SMOOTHING <= spline.smoothing * step <= _MOST_SMOOTHING:
                trial = replace(spline, smoothing=spline.smoothing * step)
                if self.loss(trial) > self.loss(spline) - _LEAST_GAIN:
                    break
                spline = trial
        return spline

    def elongated(self, spline: Spline) -> Spline:
        """The spline with its best strike and elongation, if the gain is beyond chance."""
        best = replace(spline, elongation=_TRIAL_ELONGATION)
        trials = [replace(best, strike=strike) for strike in range(0, 180, _STRIKE_STEP)]
        best = min(trials, key=self.loss)

        turns = (0, -_STRIKE_STEP // 2, _STRIKE_STEP // 2)
        trials = [replace(best, strike=(best.strike + turn) % 180) for turn in turns]
        best = min(trials, key=self.loss)

        trials = [replace(best, elongation=ratio) for ratio in _ELONGATIONS]
        best = min(trials, key=self.loss)

        gain = self.losses(spline) - self.losses(best)
        standard_error = gain.std() / np.sqrt(len(gain))
        if gain.mean() > 2 * standard_error:
            return self.smoothed(best, _FINE_STEP)
        return spline


def tune(
    start: Spline,
    samples: Sequence[Sample],
    powers: Sequence[float],
    smoothing: float | None,
    by_likelihood: bool,
    feedback: Feedback,
) -> Spline:
    """The best spline. `powers` and `smoothing` restrict the choice."""
    nearest_power = min(powers, key=lambda power: abs(power - start.power))
    best = replace(start, power=nearest_power)
    if smoothing is not None:
        best = replace(best, smoothing=max(smoothing, _EXACT_SMOOTHING))
    tested = sum(sample.tested for sample in samples)
    if tested < _FEWEST_TO_TUNE:
        return best if smoothing is not None else replace(best, smoothing=_LEAST_SMOOTHING)

    search = _Search(samples, by_likelihood, may_smooth=smoothing is None, feedback=feedback)
    best = search.smoothed(best, _COARSE_STEP)
    trials = [search.smoothed(replace(best, power=power), _FINE_STEP) for power in powers]
    best = min(trials, key=search.loss)
    if tested < _FEWEST_FOR_STRIKE or not start.sloping or len(powers) == 1:
        return best
    return search.elongated(best)


def _cell_errors(fit: Fit, sample: Sample, cell: float) -> Array:
    """For a cell on each tested point: the mean of the spline at its corners, less its centre."""
    places = sample.points[: sample.tested, None] + cell * _CENTRE_AND_CORNERS
    values = fit.predict(places.reshape(-1, 2)).reshape(-1, len(_CENTRE_AND_CORNERS))
    return values[:, 1:].mean(axis=1) - values[:, 0]


def _next_smaller(cell: float) -> float:
    return round_size(0.99 * cell)


def choose_cell(
    spline: Spline, samples: Sequence[Sample], largest: float, smallest: float
) -> float:
    """The largest round cell that adds under 5 % to the cross-validation error."""
    fits = [(sample.fit(spline), sample) for sample in samples]
    error, _ = np.hstack([fit.left_out(sample.tested) for fit, sample in fits])
    allowed = _MOST_CELL_VARIANCE * np.mean(error**2)
    cell = round_size(max(largest, 2 * smallest))
    while _next_smaller(cell) >= smallest:
        added = np.concatenate([_cell_errors(fit, sample, cell) for fit, sample in fits])
        if np.mean(added**2) <= allowed:
            break
        cell = _next_smaller(cell)
    return cell
