"""A meter's noise: its spectrum, its Allan deviation and the estimators' scatter."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..common.arrays import Array
from ..common.errors import InputError, require_range
from ..common.feedback import Feedback, Stage
from ..instruments.cg5_samples import RATE, Samples
from ..tables.series import EvenSeries
from .blue import Blue, Filtered, blue_filter
from .estimation import Estimates, Records, estimate

_LONGEST_SEGMENT = 8192
_FEWEST_AVERAGES = 8  # a longer averaging time than this allows would be known too poorly
_SHORTEST_RECORD = 12


@dataclass(frozen=True)
class Noise:
    """One meter's noise.

    `deviations_mgal` holds each estimator's values about their occupation's
    straight line, and `scatter_mgal` their scatter from one reading to the next.
    """

    name: str
    rate: float
    frequency_hz: Array
    amplitude_mgal: Array  # for each √Hz
    averaging_s: Array
    allan_mgal: Array
    weights: Array  # of a typical reading
    deviations_mgal: dict[str, Array]
    scatter_mgal: dict[str, float]

    @property
    def best_time(self) -> float:
        """The reading time, in seconds, with the least Allan deviation."""
        return float(self.averaging_s[np.argmin(self.allan_mgal)])


def amplitude_spectrum(records: Sequence[Array], rate: float) -> tuple[Array, Array]:
    """Welch's one-sided density, pooled over records."""
    from scipy.signal import welch

    length = min(int(np.median([len(record) for record in records])), _LONGEST_SEGMENT)
    long_enough = [record for record in records if len(record) >= length]
    power = np.average(
        [welch(record, rate, nperseg=length)[1] for record in long_enough],
        0,
        list(map(len, long_enough)),
    )
    return np.fft.rfftfreq(length, 1 / rate)[1:], np.sqrt(power[1:])


def allan_deviation(runs: Sequence[Array], rate: float) -> tuple[Array, Array]:
    """The overlapping Allan deviation, pooled over unbroken runs."""
    longest = max(min(max(map(len, runs)) // 3, sum(map(len, runs)) // _FEWEST_AVERAGES), 1)
    spans = np.unique(np.geomspace(1, longest, 60).round().astype(int))
    squares, counts = np.zeros((2, len(spans)))
    for run in runs:
        total = np.append(0, np.cumsum(run - run.mean()))
        for number, span in enumerate(spans[2 * spans <= len(run)].tolist()):
            steps = (total[2 * span :] - 2 * total[span:-span] + total[: -2 * span]) / span
            squares[number] += steps @ steps
            counts[number] += len(steps)
    return spans / rate, np.sqrt(squares / (2 * counts))


def _about_trend(records: Records, values: Array) -> Array:
    parts = [np.empty(0)]
    for occupation in np.flatnonzero(np.bincount(records.occupation) > 2):
        own = records.occupation == occupation
        moments, centred = (
            records.seconds[own] - records.seconds[own].mean(),
            values[own] - values[own].mean(),
        )
        residual = centred - moments * (moments @ centred) / (moments @ moments + 1e-30)
        parts.append(residual * np.sqrt(own.sum() / (own.sum() - 2)))
    return np.concatenate(parts)


def _noise(
    name: str,
    rate: float,
    records: Records,
    found: Estimates,
    others: dict[str, Array],
    whole: Array | None = None,
) -> Noise:
    edges = np.flatnonzero(np.diff(records.occupation)) + 1
    runs = [
        np.concatenate([records.values[n] for n in part])
        for part in np.split(np.arange(len(records.values)), edges)
    ]
    estimators = {
        "BLUE" if found.uses_filter else "mean (BLUE was no better)": found.values,
        "boxcar": records.means,
        **others,
    }
    steps = {label: records.successive(values) for label, values in estimators.items()}
    return Noise(
        name,
        rate,
        *amplitude_spectrum(records.values if whole is None else [whole], rate),
        *allan_deviation(runs if whole is None else [whole], rate),
        found.weights[np.argsort(records.lengths, kind="stable")[len(records.lengths) // 2]],
        {label: _about_trend(records, values) for label, values in estimators.items()},
        {
            label: float(np.sqrt(np.mean(own**2))) if len(own) else np.nan
            for label, own in steps.items()
        },
    )


def describe_filtered(filtered: Filtered) -> list[Noise]:
    return [
        _noise(
            f"Meter {meter}", RATE, records, found, {"meter": filtered.readings.meter_mgal[rows]}
        )
        for meter, (rows, records, found) in filtered.meters.items()
    ]


def analyse_noise(
    source: Samples | EvenSeries,
    blue: Blue | None = None,
    *,
    record_length: float = 60.0,
    feedback: Feedback | None = None,
) -> list[Noise]:
    """One Noise for each meter. A series is cut into readings of `record_length` seconds."""
    feedback, settings = feedback or Feedback(), blue or Blue()
    if isinstance(source, Samples):
        return describe_filtered(blue_filter(source, settings, feedback=Stage(feedback, 0, 0.8)))
    require_range("The reading length", record_length, 1e-6, 1e9, "s")
    length = min(max(round(record_length * source.rate), _SHORTEST_RECORD), len(source.values) // 2)
    if length < _SHORTEST_RECORD:
        raise InputError(
            f"The series has {len(source.values)} samples. Give at least {2 * _SHORTEST_RECORD}."
        )
    if length != round(record_length * source.rate):
        feedback.info(
            f"The series was cut into readings of {length / source.rate:g} s, to suit its rate "
            "and length."
        )
    pieces = source.values[: len(source.values) // length * length].reshape(-1, length)
    count = len(pieces)
    records = Records(
        list(pieces),
        np.arange(count) * length / source.rate,
        np.zeros(count, dtype=int),
        np.ones(count, dtype=bool),
    )
    clean = [np.zeros(length, dtype=bool)] * count
    found = estimate(
        records,
        clean,
        records.trainable,
        False,
        settings.covariance,
        settings.window,
        Stage(feedback, 0, 0.8),
    )
    return [_noise("Series", source.rate, records, found, {}, source.values)]
