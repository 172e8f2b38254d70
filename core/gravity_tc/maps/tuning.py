"""Choosing a spline and a cell size by leave-one-out cross-validation."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..common.arrays import Array
from ..common.feedback import Feedback, advance
from ..geo.grid import round_size
from .spline import CUBIC, THIN_PLATE, Fit, Spline

POWERS = (1.0, 1.25, 1.5, 1.75, THIN_PLATE, CUBIC)
_LEAST_SMOOTHING, _MOST_SMOOTHING = 1e-6, 1e3
_FEWEST_TO_TUNE = 8
_FEWEST_FOR_STRIKE = 200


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
    mean = squares.mean() + 1e-300
    return np.asarray(squares / mean + np.log(mean) + by_likelihood * np.log(variance))


def _downhill(spline: Spline, loss: Callable[[Spline], float], factor: float) -> Spline:
    for step in (factor, 1 / factor):
        while _LEAST_SMOOTHING <= spline.smoothing * step <= _MOST_SMOOTHING:
            trial = replace(spline, smoothing=spline.smoothing * step)
            if loss(trial) > loss(spline) - 1e-4:
                break
            spline = trial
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
    tried: dict[Spline, Array] = {}

    def loss(spline: Spline) -> float:
        if spline not in tried:
            advance(feedback, min(len(tried) / 45, 1))
            tried[spline] = _losses(spline, samples, by_likelihood)
        return float(tried[spline].mean())

    def smoothed(spline: Spline, factor: float) -> Spline:
        return spline if smoothing is not None else _downhill(spline, loss, factor)

    best = replace(start, power=min(powers, key=lambda power: abs(power - start.power)))
    if smoothing is not None:
        best = replace(best, smoothing=max(smoothing, _LEAST_SMOOTHING / 100))
    tested = sum(sample.tested for sample in samples)
    if tested < _FEWEST_TO_TUNE:
        return best if smoothing is not None else replace(best, smoothing=_LEAST_SMOOTHING)
    best = smoothed(best, 9)
    best = min((smoothed(replace(best, power=power), 3) for power in powers), key=loss)
    if tested < _FEWEST_FOR_STRIKE or not start.sloping or len(powers) == 1:
        return best
    turned = min((replace(best, elongation=1.5, strike=s) for s in range(0, 180, 30)), key=loss)
    turned = min(
        (replace(turned, strike=(turned.strike + s) % 180) for s in (0, -15, 15)), key=loss
    )
    turned = min((replace(turned, elongation=ratio) for ratio in (1.25, 1.5, 2.0)), key=loss)
    gain = tried[best] - tried[turned]
    # A strike is kept only where its gain is beyond chance.
    return smoothed(turned, 3) if gain.mean() > 2 * gain.std() / np.sqrt(len(gain)) else best


def choose_cell(
    spline: Spline, samples: Sequence[Sample], largest: float, smallest: float
) -> float:
    """The largest round cell that adds under 5 % to the cross-validation error."""
    fits = [(sample.fit(spline), sample) for sample in samples]
    error = np.concatenate([fit.left_out(sample.tested)[0] for fit, sample in fits])
    corners = np.array([[0, 0], [-0.5, -0.5], [0.5, -0.5], [-0.5, 0.5], [0.5, 0.5]])
    cell = round_size(max(largest, 2 * smallest))
    while round_size(0.99 * cell) >= smallest:
        around = [
            fit.predict((sample.points[: sample.tested, None] + cell * corners).reshape(-1, 2))
            for fit, sample in fits
        ]
        values = np.hstack(around).reshape(-1, 5)
        if np.mean((values[:, 1:].mean(axis=1) - values[:, 0]) ** 2) <= 0.1 * np.mean(error**2):
            break
        cell = round_size(0.99 * cell)
    return cell
