"""The report of a meter's noise and of the filter made for it."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from ..common.arrays import Array
from ..common.files import PathLike
from ..common.record import Record
from ..noise.analysis import Noise
from ..noise.weights import response
from .drawing import BLUE, DARK_GREY, GREY, MICROGAL_PER_MGAL, ORANGE
from .page import Page

_COLOURS = (BLUE, ORANGE, DARK_GREY)
_FLOOR = 1e-12  # µGal; a logarithmic axis can't show 0
_LOWEST_GAIN = 1e-9  # -180 dB, likewise
_STEPS_IN_A_BAND = 8  # of frequency; a band is half as wide as a boxcar's sidelobe
_SHOWN_QUANTILE = 0.995  # of the deviations, so that a few outliers don't squeeze the histogram
_HISTOGRAM_BINS = 25


def _draw_spectrum(axes: Any, noise: Noise) -> None:
    amplitude = MICROGAL_PER_MGAL * noise.amplitude_mgal + _FLOOR
    axes.loglog(noise.frequency_hz, amplitude, color=BLUE, linewidth=1)
    axes.set(title="Amplitude spectrum", xlabel="Frequency, Hz", ylabel="µGal/√Hz")


def _draw_allan(axes: Any, noise: Noise) -> None:
    axes.loglog(noise.averaging_s, MICROGAL_PER_MGAL * noise.allan_mgal + _FLOOR, color=BLUE)
    axes.axvline(noise.best_time, color=GREY, linewidth=0.8)
    axes.set(title="Overlapping Allan deviation", xlabel="Reading time, s", ylabel="µGal")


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
    axes.plot(frequency, _peak_gain_db(noise.weights), color=BLUE, label="filter")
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


def _draw(noise: Noise, figure: Any) -> None:
    (top_left, top_right), (bottom_left, bottom_right) = figure.subplots(2, 2)
    _draw_spectrum(top_left, noise)
    _draw_allan(top_right, noise)
    _draw_response(bottom_left, noise)
    _draw_deviations(bottom_right, noise)


def _add_noise(page: Page, noise: Noise) -> None:
    page.heading(noise.name)
    summary = (
        f"The best reading time is {noise.best_time:.3g} s, with an Allan deviation of "
        f"{MICROGAL_PER_MGAL * noise.allan_mgal.min():.2f} µGal."
    )
    if noise.best_time == noise.averaging_s[-1]:
        summary += " The deviation is still falling, so a longer record may show a better time."
    page.text(summary)
    scatter = [MICROGAL_PER_MGAL * value for value in noise.scatter_mgal.values()]
    page.table(
        {"estimator": list(noise.scatter_mgal), "scatter of successive readings, µGal": scatter},
        decimals=2,
    )
    page.figure(
        "For the Allan deviation, an occupation's readings are joined across their pauses.",
        partial(_draw, noise),
        size=(9, 6.6),
    )


def write_noise_report(
    path: PathLike,
    noises: list[Noise],
    inputs: Mapping[str, str],
    settings: Mapping[str, str],
    log: Record,
) -> None:
    page = Page("Noise and the BLUE filter")
    page.warnings(log)
    for noise in noises:
        _add_noise(page, noise)
    page.inputs(inputs, settings, log)
    page.save(path)
