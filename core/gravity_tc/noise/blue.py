"""Readings from raw samples, through the BLUE filter."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..common.arrays import Array
from ..common.compat import keyword_only, zip_equal
from ..common.errors import InputError, counted, listing, require_choice, require_range
from ..common.feedback import Feedback, Stage
from ..instruments.cg5_samples import RATE, Samples
from ..instruments.readings import Readings
from ..tables.names import station_name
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
    """How to train and apply the filter.

    `covariance` is "stationary" or the paper's "sample". `training` is on "all" records, or on the
    "base" station's, by default the one most read. The filter is retrained along a moving `window`
    of hours; 0 trains it once. A reading with a transient gets use = 0 ("drop"), is only marked
    ("flag"), or has it tapered out ("notch").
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


@dataclass(frozen=True)
class Filtered:
    """`readings` has the filtered gravity, with its standard deviation as sd_mgal and se_mgal."""

    readings: Readings
    boxcar_mgal: Array  # the plain mean of the same samples
    scatter_mgal: Array  # the meter's own SD
    transient_s: Array
    estimator: Array  # "blue" or "mean"
    weights: list[Array]
    meters: dict[str, tuple[Array, Records, Estimates]]  # each one's rows, records and estimates


def _records(samples: Samples, rows: Array, settings: Blue, is_spoilt: Array) -> Records:
    readings = samples.readings
    station, moments = readings.station[rows], seconds(readings.time_utc[rows])
    pause = np.diff(moments) - readings.duration_s[rows][:-1]
    occupation = np.cumsum(np.append(0, (station[1:] != station[:-1]) | (pause > _LONGEST_PAUSE)))
    trainable = np.ones(len(rows), dtype=bool)
    if settings.training == "base":
        names, counts = np.unique(station.astype(str), return_counts=True)
        base = station_name(settings.base_station or names[np.argmax(counts)])
        trainable = station == base
        if not trainable.any():
            raise InputError(
                f"Meter {readings.meter[rows[0]]} has no raw readings at the base {base!r}. "
                f"Its stations are: {listing(names)}."
            )
    if (trainable & ~is_spoilt[rows]).any():
        trainable &= ~is_spoilt[rows]
    return Records([samples.values[row] for row in rows], moments, occupation, trainable)


def _report(meter: str, found: Estimates, feedback: Feedback) -> None:
    filtered, plain = (1000 * scatter for scatter in found.held_out)
    trial = (
        f"on records not trained on, the filter scatters by {filtered:.2f} µGal and the mean by "
        f"{plain:.2f}"
    )
    if found.uses_filter:
        feedback.info(
            f"Meter {meter}: {trial}. {counted(int(found.left_out.sum()), 'noisy record')} didn't "
            "train it."
        )
    else:
        cause = trial if plain else "there are too few records to test it"
        feedback.warn(
            f"Meter {meter}: the filter doesn't clearly beat the plain mean, so the mean is used "
            f"({cause})."
        )


def blue_filter(
    samples: Samples, blue: Blue | None = None, *, feedback: Feedback | None = None
) -> Filtered:
    """Each reading as a weighted mean of its own samples, with weights that suit the meter's noise.

    Where the filter doesn't beat the plain mean in cross-validation, the mean is used.
    """
    feedback, settings, readings = feedback or Feedback(), blue or Blue(), samples.readings
    transients = [find_transients(record) for record in samples.values]
    lasting = np.array([found.sum() / RATE for found in transients])
    gravity, sd, use = np.empty(len(readings)), np.empty(len(readings)), readings.use.copy()
    estimator, weights = np.empty(len(readings), dtype=object), list(samples.values)
    names, meters = list(dict.fromkeys(readings.meter)), {}
    for done, meter in enumerate(names):
        rows = np.flatnonzero(readings.meter == meter)
        rows = rows[np.argsort(readings.time_utc[rows], kind="stable")]
        records = _records(samples, rows, settings, (lasting > 0) | (readings.use == 0))
        found = estimate(
            records,
            [transients[row] for row in rows],
            (lasting[rows] == 0) & (readings.use[rows] != 0),
            settings.transients == "notch",
            settings.covariance,
            settings.window,
            Stage(feedback, done / len(names), (done + 1) / len(names)),
        )
        _report(meter, found, feedback)
        gravity[rows], sd[rows], estimator[rows] = (
            found.values,
            found.sd,
            "blue" if found.uses_filter else "mean",
        )
        for row, own in zip_equal(rows, found.weights):
            weights[row] = own
        if settings.transients == "drop":  # but an occupation is never left with nothing
            has_clean = np.bincount(records.occupation, lasting[rows] == 0) > 0
            use[rows[(lasting[rows] > 0) & has_clean[records.occupation]]] = 0
        meters[meter] = rows, records, found
    if lasting.any():
        count = int(((use == 0) & (readings.use != 0)).sum())
        dropped = f" {count:,} of them got use = 0, and won't be adjusted." * bool(count)
        feedback.warn(
            f"Transients were found in {counted(int((lasting > 0).sum()), 'reading')} "
            f"({listing(readings.source[lasting > 0], 3)}): see transient_s.{dropped}"
        )
    filtered = replace(readings, gravity_mgal=gravity, sd_mgal=sd, se_mgal=sd, use=use)
    return Filtered(
        filtered, readings.gravity_mgal, readings.sd_mgal, lasting, estimator, weights, meters
    )
