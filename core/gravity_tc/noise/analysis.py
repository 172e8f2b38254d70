"""A meter's noise: its spectrum, its Allan deviation and the estimators' scatter."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..common.arrays import Array, Tabular
from ..common.errors import InputError, require_range
from ..common.feedback import Feedback, Stage
from ..common.record import assume
from ..instruments.readings import Samples
from ..tables.series import EvenSeries
from .blue import Blue, Filtered, blue_filter
from .estimation import Estimates, Records, estimate

_LONGEST_SEGMENT = 8192  # samples in one FFT of the spectrum
_SHORTEST_RECORD = 12  # samples
_MOST_AVERAGING_TIMES = 60  # enough for a smooth curve
# An Allan deviation from fewer averages than these would be too uncertain. Both are empirical.
_FEWEST_AVERAGES = 8
_FEWEST_AVERAGES_IN_RUN = 3
_LINE_UNKNOWNS = 2  # a straight line's level and slope
_TINY = 1e-30  # in place of a division by zero, when readings share one time


@dataclass(frozen=True)
class Noise(Tabular):
    """The noise of one meter, or of one series.

    Attributes
    ----------
    name : str
        "Meter" and its name, or "Series".
    rate : float
        Samples a second.
    frequency_hz : ndarray, shape (f,)
        The frequencies of the spectrum, in Hz.
    amplitude_mgal : ndarray, shape (f,)
        The one-sided amplitude spectrum, in mGal/√Hz.
    averaging_s : ndarray, shape (t,)
        The reading times of the Allan deviation, in seconds.
    allan_mgal : ndarray, shape (t,)
        The overlapping Allan deviation, in mGal.
    weights : ndarray
        The weight of each sample, in a reading of the usual length.
    deviations_mgal : dict of ndarray
        For each estimator: its readings less their occupation's straight line, in mGal.
    scatter_mgal : dict of float
        For each estimator: its scatter from one reading to the next, in mGal.
    """

    name: str
    rate: float
    frequency_hz: Array
    amplitude_mgal: Array
    averaging_s: Array
    allan_mgal: Array
    weights: Array
    deviations_mgal: dict[str, Array]
    scatter_mgal: dict[str, float]

    @property
    def best_time(self) -> float:
        """The reading time, in seconds, with the least Allan deviation."""
        return float(self.averaging_s[np.argmin(self.allan_mgal)])

    def to_columns(self) -> dict[str, Array]:
        """Return the Allan deviation, with one row for each reading time.

        Returns
        -------
        dict of ndarray, each of shape (t,)
            meter (the `name`), averaging_s and allan_mgal.
        """
        return {
            "meter": np.full(len(self.averaging_s), self.name),
            "averaging_s": self.averaging_s,
            "allan_mgal": self.allan_mgal,
        }


def amplitude_spectrum(records: Sequence[Array], rate: float) -> tuple[Array, Array]:
    """Frequencies, and the root of Welch's one-sided power density, pooled over records."""
    from scipy.signal import welch

    usual_length = int(np.median([len(record) for record in records]))
    segment = min(usual_length, _LONGEST_SEGMENT)
    powers = []
    lengths = []
    for record in records:
        if len(record) >= segment:
            _, power = welch(record, rate, nperseg=segment)
            powers.append(power)
            lengths.append(len(record))
    mean_power = np.average(powers, axis=0, weights=lengths)
    frequency = np.fft.rfftfreq(segment, 1 / rate)
    return frequency[1:], np.sqrt(mean_power[1:])


def allan_deviation(runs: Sequence[Array], rate: float) -> tuple[Array, Array]:
    """Averaging times, and the overlapping Allan deviation, pooled over unbroken runs."""
    lengths = [len(run) for run in runs]
    longest_span = min(max(lengths) // _FEWEST_AVERAGES_IN_RUN, sum(lengths) // _FEWEST_AVERAGES)
    spans = np.geomspace(1, max(longest_span, 1), _MOST_AVERAGING_TIMES)
    spans = np.unique(spans.round().astype(int))
    squares = np.zeros(len(spans))
    counts = np.zeros(len(spans))
    for run in runs:
        total = np.append(0, np.cumsum(run - run.mean()))
        for number, span in enumerate(spans[2 * spans <= len(run)].tolist()):
            # The mean of each `span` samples, less the mean of those just before them.
            steps = (total[2 * span :] - 2 * total[span:-span] + total[: -2 * span]) / span
            squares[number] += steps @ steps
            counts[number] += len(steps)
    return spans / rate, np.sqrt(squares / (2 * counts))


def _about_trend(records: Records, values: Array) -> Array:
    """Residuals from each occupation's straight line, enlarged for what the fit takes away."""
    residuals = [np.empty(0)]
    for occupation in np.flatnonzero(np.bincount(records.occupation) > _LINE_UNKNOWNS):
        rows = np.flatnonzero(records.occupation == occupation)
        time = records.seconds[rows] - records.seconds[rows].mean()
        centred = values[rows] - values[rows].mean()
        trend = time * (time @ centred) / (time @ time + _TINY)
        enlargement = np.sqrt(len(rows) / (len(rows) - _LINE_UNKNOWNS))
        residuals.append((centred - trend) * enlargement)
    return np.concatenate(residuals)


def _successive_scatter(records: Records, values: Array) -> float:
    steps = records.successive(values)
    return float(np.sqrt(np.mean(steps**2))) if len(steps) else np.nan


def _occupation_runs(records: Records) -> list[Array]:
    """Each occupation's samples, end to end."""
    starts = np.flatnonzero(np.diff(records.occupation)) + 1
    runs = []
    for numbers in np.split(np.arange(len(records)), starts):
        runs.append(np.concatenate([records.values[number] for number in numbers]))
    return runs


def _describe(
    name: str,
    records: Records,
    estimates: Estimates,
    *,
    rate: float,
    spectrum_of: Sequence[Array],
    allan_of: Sequence[Array],
    meter_mgal: Array | None = None,
) -> Noise:
    filter_label = "BLUE" if estimates.uses_filter else "mean (BLUE was no better)"
    estimators = {filter_label: estimates.values, "boxcar": records.means}
    if meter_mgal is not None:
        estimators["meter"] = meter_mgal
    deviations = {}
    scatter = {}
    for label, values in estimators.items():
        deviations[label] = _about_trend(records, values)
        scatter[label] = _successive_scatter(records, values)

    frequency, amplitude = amplitude_spectrum(spectrum_of, rate)
    averaging, allan = allan_deviation(allan_of, rate)
    median_record = np.argsort(records.lengths, kind="stable")[len(records) // 2]
    return Noise(
        name=name,
        rate=rate,
        frequency_hz=frequency,
        amplitude_mgal=amplitude,
        averaging_s=averaging,
        allan_mgal=allan,
        weights=estimates.weights[median_record],
        deviations_mgal=deviations,
        scatter_mgal=scatter,
    )


def describe_filtered(filtered: Filtered) -> list[Noise]:
    """The noise of each meter, from the work that the filter has already done."""
    return [
        _describe(
            f"Meter {meter}",
            fit.records,
            fit.estimates,
            rate=fit.rate,
            spectrum_of=fit.records.values,
            allan_of=_occupation_runs(fit.records),
            meter_mgal=filtered.readings.meter_mgal[fit.rows],
        )
        for meter, fit in filtered.meters.items()
    ]


def _cut_into_records(series: EvenSeries, record_length: float, feedback: Feedback) -> Records:
    """At least two records, as one occupation."""
    require_range("The reading length", record_length, 1e-6, 1e9, "s")
    longest = len(series.values) // 2
    if longest < _SHORTEST_RECORD:
        raise InputError(
            f"The series has {len(series.values)} samples. Give at least {2 * _SHORTEST_RECORD}."
        )
    wanted = round(record_length * series.rate)
    length = min(max(wanted, _SHORTEST_RECORD), longest)
    if length != wanted:
        assume(
            feedback,
            f"The series was cut into readings of {length / series.rate:g} s, to suit its rate "
            "and length.",
        )
    count = len(series.values) // length
    return Records(
        values=list(series.values[: count * length].reshape(count, length)),
        seconds=np.arange(count) * length / series.rate,
        occupation=np.zeros(count, dtype=int),
        trainable=np.ones(count, dtype=bool),
    )


def analyse_noise(
    source: Samples | EvenSeries,
    blue: Blue | None = None,
    *,
    record_length: float = 60.0,
    feedback: Feedback | None = None,
) -> list[Noise]:
    """Describe the noise of raw samples, or of any evenly sampled series.

    The spectrum is Welch's. The Allan deviation for a time τ is the root of half the mean square
    difference between neighbouring means over τ.

    Parameters
    ----------
    source : Samples or EvenSeries
        In mGal. A series should be free of tide and drift.
    blue : Blue, optional
        The filter that is compared with the plain mean.
    record_length : float
        A series is cut into readings of this many seconds.
    feedback : Feedback, optional
        Receives progress and messages.

    Returns
    -------
    list of Noise
        One for each meter, or one for the series.

    Examples
    --------
    Simulated white noise of 0.01 mGal. The mean of four samples is twice as good as one.

    >>> import numpy as np
    >>> import gravity_tc as gt
    >>> values = np.random.default_rng(0).normal(0, 0.01, 10_000)
    >>> (noise,) = gt.analyse_noise(gt.EvenSeries(values, rate=1.0))
    >>> for row in (0, 3):
    ...     print(f"{noise.averaging_s[row]:.0f} s: {noise.allan_mgal[row]:.3f} mGal")
    1 s: 0.010 mGal
    4 s: 0.005 mGal
    """
    feedback = feedback or Feedback()
    settings = blue or Blue()
    filtering = Stage(feedback, 0, 0.8)
    if isinstance(source, Samples):
        return describe_filtered(blue_filter(source, settings, feedback=filtering))

    records = _cut_into_records(source, record_length, feedback)
    estimates = estimate(
        records,
        usable=records.trainable,
        covariance=settings.covariance,
        window_hours=settings.window,
        feedback=filtering,
    )
    whole = [source.values]
    noise = _describe(
        "Series", records, estimates, rate=source.rate, spectrum_of=whole, allan_of=whole
    )
    return [noise]
