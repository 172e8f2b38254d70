"""Training the BLUE filter on one meter's records, checking it, and applying it.

A record is the samples of one reading.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..common.arrays import Array
from ..common.compat import zip_equal
from ..common.feedback import Feedback, advance
from .transients import notch
from .weights import SampleNoise, StationaryNoise, lag_sums, mean_weights

# These are all empirical.
_RETRAININGS_IN_WINDOW = 6
_FEWEST_TRAINING_SAMPLES = 3000  # a window with fewer is widened
_FEWEST_PAIRS = 20  # of neighbouring readings, to measure a scatter
_MOST_VARIANCE_LEFT = 0.99  # by a filter that is worth using, as a share of the mean's
_LOUD = 2  # times the mean variance; a louder record doesn't train the filter
_VARIANCE_CAP = 10  # times the median, so that one earthquake doesn't hide other loud records
_SQUARED_STEP_CAP = 25  # times the median, so that a tare doesn't count as noise
_MOST_NOTCHED = 0.5  # share of a record's samples


@dataclass(frozen=True)
class Records:
    """One meter's records in order of time."""

    values: Sequence[Array]  # each record's samples
    seconds: Array  # the time of its start
    occupation: Array  # numbered from 0
    trainable: Array  # whether it may train the filter

    def __len__(self) -> int:
        return len(self.values)

    @cached_property
    def sums(self) -> Array:
        return np.array([lag_sums(record) for record in self.values])

    @cached_property
    def lengths(self) -> Array:
        return np.array([len(record) for record in self.values])

    @cached_property
    def means(self) -> Array:
        return np.array([record.mean() for record in self.values])

    @cached_property
    def variances(self) -> Array:
        return np.array([record.var() for record in self.values])

    @cached_property
    def is_pair(self) -> Array:
        """For each record but the last: whether the next one is of the same occupation."""
        return np.diff(self.occupation) == 0

    def successive(self, estimates: Array) -> Array:
        """Differences between neighbours in one occupation, scaled to one reading's error."""
        return np.diff(estimates)[self.is_pair] / np.sqrt(2)

    def usable_pairs(self, usable: Array) -> Array:
        """For each difference from `successive`: whether both of its records are usable."""
        return (usable[:-1] & usable[1:])[self.is_pair]


class Scatter(NamedTuple):
    """In mGal, on records that didn't train the filter. Both are 0 if no record could test it."""

    filtered: float
    plain: float


@dataclass(frozen=True)
class Estimates:
    """A value, its standard deviation and its weights, for each record."""

    values: Array
    sd: Array
    weights: list[Array]
    uses_filter: bool  # or else the plain mean
    held_out: Scatter
    left_out: Array  # a mask of the records that were too loud to train the filter


class _Window(NamedTuple):
    """The numbers of the records that share a filter, and of those that train it."""

    served: Array
    training: Array


class _Filter:
    """Weights for a record of any length, from the noise of the training records."""

    def __init__(self, records: Records, training: Array, covariance: str) -> None:
        lengths = records.lengths[training]
        sums = records.sums[training].sum(axis=0)
        self.noise = StationaryNoise(sums, lengths.sum(), int(np.median(lengths)))
        self._model: StationaryNoise | SampleNoise = self.noise
        if covariance == "sample":
            self._model = SampleNoise(_about_occupation_means(records, training))
        self._weights: dict[int, Array] = {}
        self._variance_left: dict[int, float] = {}

    def weights(self, length: int) -> Array:
        if length not in self._weights:
            self._weights[length] = self._model.weights(length)
        return self._weights[length]

    def variance_left(self, length: int) -> float:
        """The variance that the model expects of the filter, as a share of the plain mean's."""
        if length not in self._variance_left:
            filtered = self.noise.variance(self.weights(length))
            plain = self.noise.variance(mean_weights(length))
            self._variance_left[length] = filtered / plain
        return self._variance_left[length]


def _about_occupation_means(records: Records, numbers: Array) -> list[Array]:
    _, occupation = np.unique(records.occupation[numbers], return_inverse=True)
    means = np.bincount(occupation, records.means[numbers]) / np.bincount(occupation)
    return [records.values[number] - mean for number, mean in zip_equal(numbers, means[occupation])]


def _moving_windows(records: Records, hours: float) -> Iterator[_Window]:
    """Blocks of records, each trained on the records within half of `hours`. 0 gives one block."""
    span = 3600 * hours if hours else np.inf
    elapsed = records.seconds - records.seconds[0]
    block = (elapsed * _RETRAININGS_IN_WINDOW / span).astype(int)
    candidates = np.flatnonzero(records.trainable)
    for number in np.unique(block):
        served = np.flatnonzero(block == number)
        distance = np.abs(records.seconds[candidates] - records.seconds[served].mean())
        nearest_first = candidates[np.argsort(distance, kind="stable")]
        samples_so_far = np.cumsum(records.lengths[nearest_first])
        fewest = np.searchsorted(samples_so_far, _FEWEST_TRAINING_SAMPLES) + 1
        within_span = (distance <= span / 2).sum()
        yield _Window(served, np.sort(nearest_first[: max(fewest, within_span)]))


def _quiet_windows(records: Records, hours: float) -> tuple[list[_Window], Array]:
    """The windows without their loud training records, and a mask of those records."""
    windows = []
    left_out = np.zeros(len(records), dtype=bool)
    for served, training in _moving_windows(records, hours):
        variances = records.variances[training]
        usual = np.minimum(variances, _VARIANCE_CAP * np.median(variances)).mean()
        is_quiet = variances <= _LOUD * usual
        windows.append(_Window(served, training[is_quiet]))
        left_out[np.intersect1d(served, training[~is_quiet])] = True
    return windows, left_out


def _weighted_mean(weights: Array, record: Array) -> float:
    """About the first sample, so that thousands of mGal don't cost precision."""
    return float(record[0] + weights @ (record - record[0]))


def _error_from_halves(half_weights: Array, record: Array) -> float:
    """Half the difference of a record's two halves: a measure of its error that needs no repeat."""
    first = _weighted_mean(half_weights, record[: len(half_weights)])
    last = _weighted_mean(half_weights, record[-len(half_weights) :])
    return (first - last) / 2


def _held_out_filters(
    records: Records, windows: list[_Window], covariance: str
) -> Iterator[tuple[int, _Filter]]:
    """Each record's number, with a filter that it didn't train: odd records train even ones."""
    for served, training in windows:
        for parity in (0, 1):
            tested = served[served % 2 == parity]
            others = training[training % 2 != parity]
            if not len(others):
                others = np.setdiff1d(training, tested)
            if len(tested) and len(others):
                trained = _Filter(records, others, covariance)
                for number in tested:
                    yield number, trained


def _rms(errors: Array) -> float:
    return float(np.sqrt(np.mean(errors**2))) if len(errors) else 0.0


def _cross_validate(
    records: Records, windows: list[_Window], covariance: str, usable: Array
) -> Scatter:
    """Between neighbouring records if there are enough, or else between each record's halves."""
    filters = _held_out_filters(records, windows, covariance)
    pairs = records.usable_pairs(usable)
    if pairs.sum() >= _FEWEST_PAIRS:
        values = records.means.copy()
        for number, trained in filters:
            record = records.values[number]
            values[number] = _weighted_mean(trained.weights(len(record)), record)
        filtered_errors = records.successive(values)
        plain_errors = records.successive(records.means)
        return Scatter(_rms(filtered_errors[pairs]), _rms(plain_errors[pairs]))

    filtered_errors = np.zeros(len(records))
    plain_errors = np.zeros(len(records))
    for number, trained in filters:
        record = records.values[number]
        half = len(record) // 2
        filtered_errors[number] = _error_from_halves(trained.weights(half), record)
        plain_errors[number] = _error_from_halves(mean_weights(half), record)
    return Scatter(_rms(filtered_errors[usable]), _rms(plain_errors[usable]))


def _train(
    records: Records, windows: list[_Window], covariance: str, feedback: Feedback
) -> list[_Filter]:
    """Each record's filter."""
    filters: dict[int, _Filter] = {}
    for done, (served, training) in enumerate(windows):
        advance(feedback, 0.5 + 0.5 * done / len(windows))
        trained = _Filter(records, training, covariance)
        for number in served.tolist():
            filters[number] = trained
    return [filters[number] for number in range(len(records))]


def _beats_the_mean(records: Records, filters: list[_Filter], held_out: Scatter) -> bool:
    """On white noise, chance decides the cross-validation. So the model must expect a gain too."""
    shares = [
        trained.variance_left(length) for trained, length in zip_equal(filters, records.lengths)
    ]
    return bool(held_out.filtered < held_out.plain and np.mean(shares) < _MOST_VARIANCE_LEFT)


def _slow_variance(records: Records, values: Array, variance: Array, usable: Array) -> float:
    """Noise slower than a record can't be seen inside one, but it shows between neighbours."""
    steps = records.successive(np.where(usable, values, np.nan))
    expected = ((variance[1:] + variance[:-1]) / 2)[records.is_pair]
    known = np.isfinite(steps)
    if known.sum() < _FEWEST_PAIRS:
        return 0.0
    squares = steps[known] ** 2
    squares = np.minimum(squares, _SQUARED_STEP_CAP * np.median(squares))
    return max(float(np.mean(squares - expected[known])), 0.0)


def estimate(
    records: Records,
    *,
    usable: Array,
    covariance: str,
    window_hours: float,
    notches: Sequence[Array] | None = None,
    feedback: Feedback,
) -> Estimates:
    """Filter each record, or take its plain mean if the filter is no better.

    Only the `usable` records test the filter. `notches` has a mask for each record, of the samples
    to taper out.
    """
    windows, left_out = _quiet_windows(records, window_hours)
    held_out = _cross_validate(records, windows, covariance, usable)
    filters = _train(records, windows, covariance, feedback)
    uses_filter = _beats_the_mean(records, filters, held_out)

    values = np.empty(len(records))
    variance = np.empty(len(records))
    all_weights = []
    for number, (record, trained) in enumerate(zip_equal(records.values, filters)):
        weights = trained.weights(len(record)) if uses_filter else mean_weights(len(record))
        if notches is not None and 0 < notches[number].mean() < _MOST_NOTCHED:
            taper = notch(notches[number])
            weights = weights * taper / (weights @ taper)
        values[number] = _weighted_mean(weights, record)
        variance[number] = trained.noise.variance(weights, record)
        all_weights.append(weights)
    variance += _slow_variance(records, values, variance, usable)
    return Estimates(values, np.sqrt(variance), all_weights, uses_filter, held_out, left_out)
