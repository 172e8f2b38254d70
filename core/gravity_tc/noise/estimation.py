"""Training the BLUE filter on one meter's records, checking it, and applying it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..common.arrays import Array
from ..common.compat import zip_equal
from ..common.feedback import Feedback, advance
from .transients import notch
from .weights import SampleNoise, StationaryNoise, lag_sums

_RETRAININGS_IN_WINDOW = 6
_FEWEST_TRAINING_SAMPLES = 3000
_FEWEST_PAIRS = 20
_LEAST_GAIN = 0.99  # of the variance


@dataclass(frozen=True)
class Records:
    """One meter's records in order of time."""

    values: Sequence[Array]
    seconds: Array
    occupation: Array
    trainable: Array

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

    def successive(self, estimates: Array) -> Array:
        """Differences between neighbours in one occupation, scaled to one reading's error."""
        return np.diff(estimates)[np.diff(self.occupation) == 0] / np.sqrt(2)


@dataclass(frozen=True)
class Estimates:
    """`held_out` is the scatter of the filter and of the plain mean on records not trained on."""

    values: Array
    sd: Array
    weights: list[Array]
    uses_filter: bool
    held_out: tuple[float, float]
    left_out: Array  # of training, for their variance


class _Filter:
    def __init__(self, records: Records, training: Array, covariance: str) -> None:
        lengths = records.lengths[training]
        self.noise = StationaryNoise(
            records.sums[training].sum(axis=0), lengths.sum(), int(np.median(lengths))
        )
        self._source: StationaryNoise | SampleNoise = self.noise
        if covariance == "sample":
            group = np.unique(records.occupation[training], return_inverse=True)[1]
            level = (np.bincount(group, records.means[training]) / np.bincount(group))[group]
            self._source = SampleNoise(
                [records.values[n] - own for n, own in zip_equal(training, level)]
            )
        self._made: dict[tuple[int, bool], tuple[Array, float]] = {}

    def weights(self, length: int, plain: bool = False) -> tuple[Array, float]:
        """The weights, and the variance that they leave."""
        if (length, plain) not in self._made:
            weights = np.full(length, 1 / length) if plain else self._source.weights(length)
            self._made[length, plain] = weights, self.noise.variance(weights)
        return self._made[length, plain]


def _windows(records: Records, hours: float) -> Iterator[tuple[Array, Array]]:
    """Blocks of records, each with the records that train its filter."""
    span = 3600 * hours if hours else np.inf
    block = ((records.seconds - records.seconds[0]) * _RETRAININGS_IN_WINDOW / span).astype(int)
    candidates = np.flatnonzero(records.trainable)
    for number in np.unique(block):
        own = np.flatnonzero(block == number)
        distance = np.abs(records.seconds[candidates] - records.seconds[own].mean())
        order = np.argsort(distance, kind="stable")
        enough = (
            np.searchsorted(np.cumsum(records.lengths[candidates[order]]), _FEWEST_TRAINING_SAMPLES)
            + 1
        )
        yield own, np.sort(candidates[order[: max(enough, (distance <= span / 2).sum())]])


def _quiet(records: Records, training: Array) -> Array:
    """Without the records that have over twice the mean variance of the others."""
    variances = records.variances[training]
    # Capped, so that one earthquake doesn't hide every other loud record.
    usual = np.minimum(variances, 10 * np.median(variances)).mean()
    return training[variances <= 2 * usual]


def _apply(weights: Array, record: Array) -> float:
    return float(record[0] + weights @ (record - record[0]))


def _halves(trained: _Filter, record: Array, plain: bool) -> float:
    """Half the difference of a record's two halves: a measure of its error that needs no repeat."""
    weights = trained.weights(len(record) // 2, plain)[0]
    return (_apply(weights, record[: len(weights)]) - _apply(weights, record[-len(weights) :])) / 2


def _cross_validate(
    records: Records, windows: list[tuple[Array, Array]], covariance: str, usable: Array
) -> tuple[float, float]:
    """Each record is filtered as trained on every second record, and not on itself."""
    whole, halves = records.means.copy(), np.zeros((2, len(records.values)))
    pairs = np.isfinite(records.successive(np.where(usable, 0.0, np.nan)))
    for own, training in windows:
        for parity in (0, 1):
            tested, others = own[own % 2 == parity], training[training % 2 != parity]
            others = others if len(others) else np.setdiff1d(training, tested)
            if not (len(tested) and len(others)):
                continue
            trained = _Filter(records, others, covariance)
            for number in tested:
                record = records.values[number]
                whole[number] = _apply(trained.weights(len(record))[0], record)
                if pairs.sum() < _FEWEST_PAIRS:
                    halves[:, number] = [_halves(trained, record, plain) for plain in (False, True)]
    errors = halves[:, usable]
    if pairs.sum() >= _FEWEST_PAIRS:
        errors = np.array([records.successive(whole), records.successive(records.means)])[:, pairs]
    filtered, plain = np.sqrt(np.mean(errors**2, axis=1)) if errors.size else (0.0, 0.0)
    return float(filtered), float(plain)


def _slow_variance(records: Records, values: Array, variance: Array, usable: Array) -> float:
    """Noise slower than a record can't be seen inside one, but it shows between neighbours."""
    steps = records.successive(np.where(usable, values, np.nan))
    expected = ((variance[1:] + variance[:-1]) / 2)[np.diff(records.occupation) == 0]
    known = np.isfinite(steps)
    if known.sum() < _FEWEST_PAIRS:
        return 0.0
    squares = np.minimum(steps[known] ** 2, 25 * np.median(steps[known] ** 2))  # a tare isn't noise
    return max(float(np.mean(squares - expected[known])), 0.0)


def estimate(
    records: Records,
    transients: Sequence[Array],
    usable: Array,
    notched: bool,
    covariance: str,
    hours: float,
    feedback: Feedback,
) -> Estimates:
    """Only the `usable` records test the filter."""
    count = len(records.values)
    left_out, windows = np.zeros(count, dtype=bool), []
    for own, training in _windows(records, hours):
        windows.append((own, _quiet(records, training)))
        left_out[np.setdiff1d(np.intersect1d(own, training), windows[-1][1])] = True
    held_out = _cross_validate(records, windows, covariance, usable)
    filters: dict[int, _Filter] = {}
    for done, (own, training) in enumerate(windows):
        advance(feedback, 0.5 + 0.5 * done / len(windows))
        filters |= dict.fromkeys(own.tolist(), _Filter(records, training, covariance))
    expected = np.mean(
        [
            filters[n].weights(length)[1] / filters[n].weights(length, True)[1]
            for n, length in enumerate(records.lengths)
        ]
    )
    # On white noise the two are alike, and which of them wins a trial is chance.
    uses_filter = bool(held_out[0] < held_out[1] and expected < _LEAST_GAIN)

    values, variance, used = np.empty(count), np.empty(count), []
    for number, (record, found) in enumerate(zip_equal(records.values, transients)):
        trained = filters[number]
        weights = trained.weights(len(record), not uses_filter)[0]
        if notched and 0 < found.mean() < 0.5:
            weights = weights * notch(found) / (weights @ notch(found))
        values[number] = _apply(weights, record)
        variance[number] = trained.noise.variance(weights, record)
        used.append(weights)
    variance += _slow_variance(records, values, variance, usable)
    return Estimates(values, np.sqrt(variance), used, uses_filter, held_out, left_out)
