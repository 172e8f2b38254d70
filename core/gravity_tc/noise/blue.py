"""Readings from raw samples, through the BLUE filter."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..common.arrays import Array, Tabular, columns
from ..common.compat import keyword_only, zip_equal
from ..common.errors import InputError, counted, listing, require_choice, require_range
from ..common.feedback import Feedback, Stage
from ..common.record import about, assume, gathered
from ..instruments.readings import Readings, Samples
from ..tables.names import station_key, station_keys, station_name
from ..tables.times import seconds
from .estimation import Estimates, Records, estimate
from .transients import find_transients

COVARIANCES = ("stationary", "sample")
TRAININGS = ("all", "base")
TRANSIENTS = ("drop", "flag", "notch")
_LONGEST_PAUSE = 300.0  # s between two readings of one occupation


@keyword_only
@dataclass(frozen=True)
class Blue:
    """How to train and apply the BLUE filter.

    Parameters
    ----------
    covariance : {"stationary", "sample"}
        How the noise's covariance is estimated. "sample" is the way of Boddice et al. (2018), and
        needs far more readings.
    training : {"all", "base"}
        Train on all of a meter's readings, or only on those at the base station.
    base_station : str, optional
        The base, for ``training="base"``. By default, the station with the most readings.
    window : float
        The filter is trained again along a moving window of this many hours. 0 trains it once.
    transients : {"drop", "flag", "notch"}
        A reading with a bump from traffic or wind gets use = 0 ("drop"), is only marked ("flag"),
        or has the bump tapered out ("notch").
    """

    covariance: str = "stationary"
    training: str = "all"
    base_station: str | None = None
    window: float = 6.0
    transients: str = "drop"

    def __post_init__(self) -> None:
        require_choice("The covariance", self.covariance, COVARIANCES)
        require_choice("The training", self.training, TRAININGS)
        require_choice("The treatment of transients", self.transients, TRANSIENTS)
        require_range("The window", self.window, 0, 1e5, "hours")


class MeterFit(NamedTuple):
    """The filter's work on one meter."""

    rows: Array  # of the readings, in order of time
    records: Records
    estimates: Estimates
    rate: float  # samples a second


@dataclass(frozen=True)
class Filtered(Tabular):
    """The readings that `blue_filter` made, and how it made them.

    Attributes
    ----------
    readings : Readings
        The n readings. gravity_mgal is filtered; sd_mgal and se_mgal are both its standard
        deviation.
    boxcar_mgal : ndarray, shape (n,)
        The plain mean of the same samples, in mGal.
    scatter_mgal : ndarray, shape (n,)
        The standard deviation that the meter gave, in mGal.
    transient_s : ndarray, shape (n,)
        How long the reading's transients lasted, in seconds.
    estimator : ndarray of str, shape (n,)
        "blue", or "mean" where the filter was no better.
    weights : list of n ndarrays
        The weight of each sample. A reading's weights sum to 1.
    meters : dict
        For each meter's name: its rows, records and estimates, which the noise report uses.
    """

    readings: Readings
    boxcar_mgal: Array
    scatter_mgal: Array
    transient_s: Array
    estimator: Array
    weights: list[Array]
    meters: dict[str, MeterFit]

    def to_columns(self) -> dict[str, Array]:
        """Return one row for each reading.

        Returns
        -------
        dict of ndarray, each of shape (n,)
            The fields of `readings`, then boxcar_mgal, scatter_mgal, transient_s and estimator.
        """
        return columns(self.readings) | columns(self)


def _rows_by_meter(readings: Readings, rates: Array) -> dict[str, Array]:
    """Each meter's rows, in order of time. One that logged at two rates counts as two."""
    keys = station_keys(readings.meter)
    by_meter = {}
    for key in dict.fromkeys(keys):
        rows = np.flatnonzero(keys == key)
        rows = rows[np.argsort(readings.time_utc[rows], kind="stable")]
        name = readings.meter[rows.min()]
        own_rates = np.array([f"{rate:.2g}" for rate in rates[rows]])
        for rate in dict.fromkeys(own_rates):
            at_rate = rows[own_rates == rate]
            by_meter[name if len(at_rate) == len(rows) else f"{name} at {rate} Hz"] = at_rate
    return by_meter


def _at_base(readings: Readings, rows: Array, base: str | None, feedback: Feedback) -> Array:
    """Which of one meter's rows were read at the base."""
    meter = readings.meter[rows[0]]
    names = readings.station[rows]
    keys = station_keys(names)
    if not base:
        _, first_row, counts = np.unique(keys, return_index=True, return_counts=True)
        base = names[first_row[np.argmax(counts)]]
        cause = "the filter was trained at the station with the most readings."
        assume(feedback, about(f"Meter {meter} (station {base})", cause))
    at_base = keys == station_key(base)
    if not at_base.any():
        raise InputError(
            f"Meter {meter} has no raw readings at the base {station_name(base)!r}. "
            f"Its stations are: {listing(np.unique(names.astype(str)))}."
        )
    return at_base


def _occupations(readings: Readings, rows: Array) -> Array:
    """Number one meter's occupations from 0. A new station or a long pause starts one."""
    keys = station_keys(readings.station[rows])
    pause = np.diff(seconds(readings.time_utc[rows])) - readings.duration_s[rows][:-1]
    starts_one = (keys[1:] != keys[:-1]) | (pause > _LONGEST_PAUSE)
    return np.cumsum(np.append(0, starts_one))


def _fit_meter(
    samples: Samples, rows: Array, transients: list[Array], settings: Blue, feedback: Feedback
) -> MeterFit:
    readings = samples.readings
    own_transients = [transients[row] for row in rows]
    has_transient = np.array([mask.any() for mask in own_transients])
    usable = ~has_transient & (readings.use[rows] != 0)

    trainable = np.ones(len(rows), dtype=bool)
    if settings.training == "base":
        trainable = _at_base(readings, rows, settings.base_station, feedback)
    if (trainable & usable).any():  # or else poor records are better than none
        trainable &= usable

    records = Records(
        values=[samples.values[row] for row in rows],
        seconds=seconds(readings.time_utc[rows]),
        occupation=_occupations(readings, rows),
        trainable=trainable,
    )
    estimates = estimate(
        records,
        usable=usable,
        covariance=settings.covariance,
        window_hours=settings.window,
        notches=own_transients if settings.transients == "notch" else None,
        feedback=feedback,
    )
    return MeterFit(rows, records, estimates, float(samples.rates[rows[0]]))


def _rows_to_drop(fit: MeterFit, transient_s: Array) -> Array:
    """Those with a transient, unless that would leave an occupation with no reading."""
    is_clean = transient_s[fit.rows] == 0
    occupation = fit.records.occupation
    has_clean_reading = np.bincount(occupation, is_clean) > 0
    return fit.rows[~is_clean & has_clean_reading[occupation]]


def _report_meter(meter: str, estimates: Estimates, was_asked: bool, feedback: Feedback) -> None:
    filtered = 1000 * estimates.held_out.filtered
    plain = 1000 * estimates.held_out.plain
    if estimates.uses_filter:
        noisy = counted(int(estimates.left_out.sum()), "noisy reading")
        feedback.info(
            f"Meter {meter}: in cross-validation, the filter scatters by {filtered:.2f} µGal and "
            f"the plain mean by {plain:.2f} µGal. Training left out {noisy}."
        )
        return
    evidence = "too few readings to test it"
    if plain:
        evidence = f"scatter of {filtered:.2f} µGal filtered, {plain:.2f} µGal plain"
    cause = "the filter is not clearly better than the plain mean, so the mean is used."
    say = feedback.warn if was_asked else feedback.info
    say(about(f"Meter {meter} ({evidence})", cause))


def _report_transients(
    readings: Readings, transient_s: Array, use: Array, feedback: Feedback
) -> None:
    sources = readings.source[transient_s > 0]
    if not len(sources):
        return
    message = (
        f"Transients were found in {counted(len(sources), 'reading')} ({listing(sources, 3)}): "
        "see transient_s."
    )
    dropped = int(((use == 0) & (readings.use != 0)).sum())
    if dropped:
        message += f" {dropped:,} of them got use = 0, and won't be adjusted."
    feedback.warn(message)


def blue_filter(
    samples: Samples, blue: Blue | None = None, *, feedback: Feedback | None = None
) -> Filtered:
    """Make each reading a weighted mean of its samples, with weights that suit the meter's noise.

    The weights are those of the best linear unbiased estimator (BLUE), C⁻¹1 / 1ᵀC⁻¹1, for the
    noise's covariance C (Boddice et al. 2018, eq. 6). If they don't beat the plain mean in
    cross-validation, the mean is used, with a warning.

    Parameters
    ----------
    samples : Samples
        Raw samples in mGal, from `read_samples`.
    blue : Blue, optional
        How to train and apply the filter.
    feedback : Feedback, optional
        Receives progress and messages.

    Returns
    -------
    Filtered
        One reading for each of those in `samples`, in mGal.

    Examples
    --------
    Forty simulated readings of 5000 mGal, in a swell of 0.3 mGal. The plain mean is wrong by up
    to 5 µGal, and the filter by less than 1.

    >>> import numpy as np
    >>> import gravity_tc as gt
    >>> seconds = np.arange(40 * 360) / 6
    >>> noise = np.random.default_rng(0).normal(0, 0.002, len(seconds))
    >>> values = (5000 + 0.3 * np.sin(1.1 * seconds + 1) + noise).reshape(40, 360)
    >>> readings = gt.Readings.from_columns({
    ...     "station": ["base"] * 40,
    ...     "time_utc": np.datetime64("2024-05-01T08:00") + np.arange(40),
    ...     "duration_s": [60] * 40,
    ...     "gravity_mgal": values.mean(axis=1),
    ... })
    >>> filtered = gt.blue_filter(gt.Samples(readings, list(values)))
    >>> print(f"{np.abs(filtered.boxcar_mgal - 5000).max():.3f}")
    0.005
    >>> print(f"{np.abs(filtered.readings.gravity_mgal - 5000).max():.3f}")
    0.000
    """
    return filter_samples(samples, blue or Blue(), True, feedback or Feedback())


def filter_samples(
    samples: Samples, settings: Blue, was_asked: bool, feedback: Feedback
) -> Filtered:
    """Unless the user asked for the filter, it is no cause for a warning if it doesn't help."""
    readings = samples.readings
    transients = [find_transients(*record) for record in zip_equal(samples.values, samples.rates)]
    transient_s = np.array([mask.sum() for mask in transients]) / samples.rates

    meters = {}
    rows_by_meter = _rows_by_meter(readings, samples.rates)
    with gathered(feedback) as gatherer:
        for done, (meter, rows) in enumerate(rows_by_meter.items()):
            stage = Stage(gatherer, done / len(rows_by_meter), (done + 1) / len(rows_by_meter))
            meters[meter] = _fit_meter(samples, rows, transients, settings, stage)
            _report_meter(meter, meters[meter].estimates, was_asked, gatherer)

    gravity = np.empty(len(readings))
    sd = np.empty(len(readings))
    estimator = np.empty(len(readings), dtype=object)
    weights = [np.empty(0)] * len(readings)
    use = readings.use.copy()
    for fit in meters.values():
        gravity[fit.rows] = fit.estimates.values
        sd[fit.rows] = fit.estimates.sd
        estimator[fit.rows] = "blue" if fit.estimates.uses_filter else "mean"
        for row, row_weights in zip_equal(fit.rows, fit.estimates.weights):
            weights[row] = row_weights
        if settings.transients == "drop":
            use[_rows_to_drop(fit, transient_s)] = 0
    _report_transients(readings, transient_s, use, feedback)

    return Filtered(
        readings=replace(readings, gravity_mgal=gravity, sd_mgal=sd, se_mgal=sd, use=use),
        boxcar_mgal=readings.gravity_mgal,
        scatter_mgal=readings.sd_mgal,
        transient_s=transient_s,
        estimator=estimator,
        weights=weights,
        meters=meters,
    )
