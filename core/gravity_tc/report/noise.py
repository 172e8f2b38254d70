"""The report of a meter's noise and of the filter made for it."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from itertools import cycle
from typing import Any

import numpy as np

from ..common.arrays import Array
from ..common.errors import listing
from ..common.files import PathLike
from ..common.record import Record
from ..noise.analysis import Noise
from ..noise.weights import response
from . import terms
from .drawing import BLUE, DARK_GREY, MICROGAL_PER_MGAL, ORANGE, RED, TEAL, plain, plain_decades
from .page import Page
from .section import Section
from .settings import in_plain_words
from .wording import measure_text

_COLOURS = (BLUE, ORANGE, DARK_GREY, TEAL, RED)
_FLOOR = 1e-12  # µGal; a logarithmic axis can't show 0
_LOWEST_GAIN = 1e-9  # -180 dB, likewise
_STEPS_IN_A_BAND = 8  # of frequency; a band is half as wide as a boxcar's sidelobe
_SHOWN_QUANTILE = 0.995  # of the deviations, so that a few outliers don't squeeze the histogram
_HISTOGRAM_BINS = 25


def _draw_noise(noises: list[Noise], figure: Any) -> None:
    left, right = figure.subplots(1, 2)
    for noise, colour in zip(noises, cycle(_COLOURS)):
        allan = MICROGAL_PER_MGAL * noise.allan_mgal + _FLOOR
        left.loglog(noise.averaging_s, allan, color=colour, label=plain(noise.name))
        left.plot(noise.best_time, allan.min(), "o", color=colour)
        amplitude = MICROGAL_PER_MGAL * noise.amplitude_mgal + _FLOOR
        right.loglog(noise.frequency_hz, amplitude, color=colour, linewidth=1)
    left.set(title="Overlapping Allan deviation", xlabel="Reading time, s", ylabel="µGal")
    right.set(title="Amplitude spectrum", xlabel="Frequency, Hz", ylabel="µGal/√Hz")
    for axes in (left, right):
        axes.grid(alpha=0.25)
        plain_decades(axes.xaxis)
        plain_decades(axes.yaxis)
    if len(noises) > 1:
        left.legend(fontsize=9)


def _peak_gain_db(weights: Array) -> Array:
    """The top of each sidelobe, in one band for each weight. The nulls would fill the plot."""
    gain = response(weights, 2 * _STEPS_IN_A_BAND * len(weights))[:-1]
    peaks = gain.reshape(-1, _STEPS_IN_A_BAND).max(axis=1)
    peaks = np.maximum(peaks, np.append(peaks[1:], 0))
    return 20 * np.log10(peaks + _LOWEST_GAIN)


def _draw_response(axes: Any, noise: Noise) -> None:
    length = len(noise.weights)
    frequency = np.arange(length) * noise.rate / (2 * length)
    boxcar = np.full(length, 1 / length)
    axes.plot(frequency, _peak_gain_db(boxcar), color=ORANGE, label="boxcar")
    axes.plot(frequency, _peak_gain_db(noise.weights), color=BLUE, label="BLUE")
    axes.set(title="Filter response (envelope)", xlabel="Frequency, Hz", ylabel="Gain, dB")
    axes.legend(fontsize=9)


def _draw_deviations(axes: Any, noise: Noise) -> None:
    everything = MICROGAL_PER_MGAL * np.concatenate(list(noise.deviations_mgal.values()))
    if everything.any():
        widest = max(np.quantile(np.abs(everything), _SHOWN_QUANTILE), 1e-9)
        bins = np.linspace(-1, 1, _HISTOGRAM_BINS + 1) * widest
        for (label, deviations), colour in zip(noise.deviations_mgal.items(), _COLOURS):
            values = MICROGAL_PER_MGAL * deviations
            axes.hist(values, bins, histtype="step", color=colour, linewidth=1.6, label=label)
        axes.legend(fontsize=9)
    else:
        message = "No occupation has three readings"
        axes.text(0.5, 0.5, message, ha="center", transform=axes.transAxes)
    axes.set(
        title="The estimators",
        xlabel="Difference from the occupation's trend, µGal",
        ylabel="Readings",
    )


def _draw_filter(noise: Noise, figure: Any) -> None:
    left, right = figure.subplots(1, 2)
    _draw_response(left, noise)
    _draw_deviations(right, noise)


def _add_best_times(page: Page, noises: list[Noise]) -> None:
    columns = {
        "Record": [noise.name for noise in noises],
        "Best reading time": [measure_text(noise.best_time, "s", 3) for noise in noises],
        "Allan deviation at that time": [
            f"{MICROGAL_PER_MGAL * noise.allan_mgal.min():.2f} µGal" for noise in noises
        ],
        "Sampling rate": [measure_text(noise.rate, "Hz", 3) for noise in noises],
    }
    if len(noises) == 1:
        page.facts({name: texts[0] for name, texts in columns.items()})
    else:
        page.table(columns)
    falling = [noise.name for noise in noises if noise.best_time == noise.averaging_s[-1]]
    if falling:
        page.checks.text(
            f"{listing(falling)}: the Allan deviation is still falling, so a longer record may "
            "show a better time."
        )


def _add_filter(section: Section, noise: Noise) -> None:
    section.heading(f"{noise.name}: the filter against other estimators")
    scatter = [MICROGAL_PER_MGAL * value for value in noise.scatter_mgal.values()]
    if np.isnan(scatter).all():
        section.text("Each occupation is one reading, so none can be compared with the next.")
    else:
        heading = "Scatter of successive readings, µGal"
        section.table({"Estimator": list(noise.scatter_mgal), heading: scatter}, decimals=2)
    section.figure(
        "Left: how much of each frequency gets into a reading. Right: how the readings scatter.",
        partial(_draw_filter, noise),
        size=(9, 3.4),
    )


def write_noise_report(
    path: PathLike,
    noises: list[Noise],
    inputs: Mapping[str, str],
    settings: Mapping[str, str],
    log: Record,
) -> None:
    page = Page("Noise and the BLUE filter", log)
    page.figure(
        "Left: the error of a reading of each length, with a dot at the best. An occupation's "
        "readings are joined across their pauses. Right: the noise at each frequency.",
        partial(_draw_noise, noises),
        size=(9, 3.8),
    )
    _add_best_times(page, noises)
    for noise in noises:
        _add_filter(page.details, noise)
    page.inputs(inputs)
    page.settings(in_plain_words(settings, terms.NOISE))
    page.save(path)
