"""The reports of a density estimate, an energy filter and a matched filter."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from ..common.arrays import Array
from ..common.compat import zip_equal
from ..common.files import PathLike
from ..common.record import Record
from ..maps.energy import Enhanced
from ..modelling.matched import Matches
from ..reduction.density import DensityEstimate
from ..tables.series import EvenSeries
from .page import Page

_BLUE, _GREY, _ORANGE = "#1f6fb2", "#aab2ba", "#d98c00"


def _draw_density(estimate: DensityEstimate, figure: Any) -> None:
    left, right = figure.subplots(1, 2)
    pull, free_air, height = 1000 * estimate.pull_mgal, estimate.free_air_mgal, estimate.height_m
    left.plot(pull, free_air, ".", color=_BLUE, markersize=3)
    ends = np.array([pull.min(), pull.max()])
    left.plot(ends, ends * estimate.densities["parasnis"][0] / 1000, color="black", linewidth=1)
    left.set(
        title="Parasnis",
        xlabel="Topography's pull at 1000 kg/m³, mGal",
        ylabel="Free-air anomaly, mGal",
    )
    best = estimate.densities["nettleton"][0]
    trials = np.linspace(min(1500, best - 300), max(3500, best + 300), 201)
    bouguer = (free_air - density * estimate.pull_mgal for density in trials)
    right.plot(
        trials,
        [own @ height / (np.linalg.norm(own) * np.linalg.norm(height) + 1e-30) for own in bouguer],
        color=_BLUE,
    )
    right.axhline(0, color=_GREY)
    right.axvline(best, color="black", linewidth=1)
    right.set(
        title="Nettleton",
        xlabel="Density, kg/m³",
        ylabel="Bouguer anomaly's correlation with height",
    )


def write_density_report(
    path: PathLike,
    estimate: DensityEstimate,
    inputs: Mapping[str, str],
    settings: Mapping[str, str],
    log: Record,
) -> None:
    page = Page("Bouguer density")
    page.warnings(log)
    page.heading("Estimates")
    values, errors = zip_equal(*estimate.densities.values())
    page.table({"method": list(estimate.densities), "density, kg/m³": values, "sd": errors}, 0)
    page.figure(
        "Both are shown with the regional trend taken out.", partial(_draw_density, estimate)
    )
    page.inputs(inputs, settings, log)
    page.save(path)


def _draw_energy(before: Array, enhanced: Enhanced, spacing: float, figure: Any) -> None:
    coefficients = enhanced.coefficients
    if before.ndim == 1:
        data, taps = figure.subplots(1, 2, gridspec_kw={"width_ratios": [3, 1]})
        for values, colour, label in (
            (before, _GREY, "input"),
            (enhanced.values, _BLUE, "filtered"),
        ):
            data.plot(
                np.arange(len(values)) * spacing, values, color=colour, linewidth=1, label=label
            )
        data.set(xlabel="Distance, m", ylabel="mGal")
        data.legend()
    else:
        *maps, taps = figure.subplots(1, 3)
        step, coefficients = max(before.shape) // 800 + 1, coefficients[len(coefficients) // 2]
        for axes, values, title in zip_equal(
            maps, (before, enhanced.values), ("Input", "Filtered")
        ):
            figure.colorbar(
                axes.imshow(values[::step, ::step]), ax=axes, label="mGal", location="bottom"
            )
            axes.set(title=title, xticks=[], yticks=[])
    taps.plot(
        (np.arange(len(coefficients)) - len(coefficients) // 2) * spacing,
        coefficients,
        ".-",
        color=_BLUE,
    )
    taps.set(title="Coefficients", xlabel="From the centre, m")


def write_energy_report(
    path: PathLike,
    before: Array,
    enhanced: Enhanced,
    spacing: float,
    settings: Mapping[str, str],
    log: Record,
) -> None:
    page = Page("Energy filter")
    page.warnings(log)
    page.heading("Result")
    page.text(
        f"The ratio of signal to noise power rises {enhanced.gain:.3g} times, or "
        f"{10 * np.log10(enhanced.gain):.1f} dB, for the signal and noise as described."
    )
    page.figure(
        "The filter shows where anomalies are. It changes their shapes and sizes.",
        partial(_draw_energy, before, enhanced, spacing),
    )
    page.inputs({}, settings, log)
    page.save(path)


def _draw_matches(series: EvenSeries, matches: Matches, figure: Any) -> None:
    above, below = figure.subplots(2, sharex=True)
    starts = np.arange(0, len(series.values), len(series.values) // 4000 + 1)
    for axes, values in (
        (above, 1000 * (series.values - series.values.mean())),
        (below, matches.score),
    ):
        low, high = np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)
        axes.fill_between(starts / series.rate, low, high, color=_BLUE, linewidth=0.6)
    below.axhline(matches.threshold, color=_ORANGE, linewidth=1)
    below.plot(matches.elapsed_s, matches.snr, "v", color="black")
    above.set(ylabel="Series, µGal")
    below.set(xlabel="Seconds from the start", ylabel="Signal-to-noise ratio")


def write_matches_report(
    path: PathLike, series: EvenSeries, matches: Matches, settings: Mapping[str, str], log: Record
) -> None:
    page = Page("Matched filter")
    page.warnings(log)
    page.heading("Detections")
    page.figure(
        "The series about its mean, and the filter's output with its threshold.",
        partial(_draw_matches, series, matches),
        (9, 5),
    )
    page.table(
        {
            "seconds": matches.elapsed_s,
            "signal to noise": matches.snr,
            "peak, µGal": 1000 * matches.peak_mgal,
        },
        2,
    )
    page.inputs({}, settings, log)
    page.save(path)
