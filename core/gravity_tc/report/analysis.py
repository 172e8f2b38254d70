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
from .drawing import BLUE, LIGHT_GREY, MICROGAL_PER_MGAL, ORANGE, envelope, thinning_step
from .page import Page

_WATER_DENSITY = 1000  # kg/m³; the pull is drawn for this, so the line's slope is in g/cm³
_LIGHTEST_TRIAL = 1500  # kg/m³; the range of trial densities holds all usual rocks
_HEAVIEST_TRIAL = 3500
_TRIAL_MARGIN = 300  # on each side of an estimate that is near or beyond those ends
_MOST_PIXELS = 800  # along a side of a map
_MOST_POINTS = 4000  # along a series


def _draw_parasnis(axes: Any, estimate: DensityEstimate) -> None:
    density, _ = estimate.densities["parasnis"]
    pull = _WATER_DENSITY * estimate.pull_mgal
    axes.plot(pull, estimate.free_air_mgal, ".", color=BLUE, markersize=3)
    ends = np.array([pull.min(), pull.max()])
    axes.plot(ends, ends * density / _WATER_DENSITY, color="black", linewidth=1)
    axes.set(
        title="Parasnis",
        xlabel=f"Topography's pull at {_WATER_DENSITY} kg/m³, mGal",
        ylabel="Free-air anomaly, mGal",
    )


def _correlation_with_height(estimate: DensityEstimate, density: float) -> float:
    """Of the Bouguer anomaly. The means are 0 already, since the trend is taken out."""
    bouguer = estimate.free_air_mgal - density * estimate.pull_mgal
    sizes = np.linalg.norm(bouguer) * np.linalg.norm(estimate.height_m)
    return float(bouguer @ estimate.height_m / (sizes + 1e-30))


def _draw_nettleton(axes: Any, estimate: DensityEstimate) -> None:
    density, _ = estimate.densities["nettleton"]
    lightest = min(_LIGHTEST_TRIAL, density - _TRIAL_MARGIN)
    heaviest = max(_HEAVIEST_TRIAL, density + _TRIAL_MARGIN)
    trials = np.linspace(lightest, heaviest, 201)
    axes.plot(trials, [_correlation_with_height(estimate, trial) for trial in trials], color=BLUE)
    axes.axhline(0, color=LIGHT_GREY)
    axes.axvline(density, color="black", linewidth=1)
    axes.set(
        title="Nettleton",
        xlabel="Density, kg/m³",
        ylabel="Bouguer anomaly's correlation with height",
    )


def _draw_density(estimate: DensityEstimate, figure: Any) -> None:
    left, right = figure.subplots(1, 2)
    _draw_parasnis(left, estimate)
    _draw_nettleton(right, estimate)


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
    columns = {"method": list(estimate.densities), "density, kg/m³": values, "sd, kg/m³": errors}
    page.table(columns, decimals=0)
    page.figure("The regional trend is taken out in both plots.", partial(_draw_density, estimate))
    page.inputs(inputs, settings, log)
    page.save(path)


def _draw_coefficients(axes: Any, coefficients: Array, spacing: float) -> None:
    from_centre = (np.arange(len(coefficients)) - len(coefficients) // 2) * spacing
    axes.plot(from_centre, coefficients, ".-", color=BLUE)
    axes.set(title="Coefficients", xlabel="From the centre, m")


def _draw_filtered_profile(before: Array, enhanced: Enhanced, spacing: float, figure: Any) -> None:
    left, right = figure.subplots(1, 2, gridspec_kw={"width_ratios": [3, 1]})
    distance = np.arange(len(before)) * spacing
    left.plot(distance, before, color=LIGHT_GREY, linewidth=1, label="input")
    left.plot(distance, enhanced.values, color=BLUE, linewidth=1, label="filtered")
    left.set(xlabel="Distance, m", ylabel="mGal")
    left.legend()
    _draw_coefficients(right, enhanced.coefficients, spacing)


def _draw_filtered_grid(before: Array, enhanced: Enhanced, spacing: float, figure: Any) -> None:
    left, middle, right = figure.subplots(1, 3)
    step = thinning_step(max(before.shape), _MOST_PIXELS)
    for axes, values, title in ((left, before, "Input"), (middle, enhanced.values, "Filtered")):
        image = axes.imshow(values[::step, ::step])
        figure.colorbar(image, ax=axes, label="mGal", location="bottom")
        axes.set(title=title, xticks=[], yticks=[])
    middle_row = enhanced.coefficients[len(enhanced.coefficients) // 2]
    _draw_coefficients(right, middle_row, spacing)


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
    draw = _draw_filtered_profile if before.ndim == 1 else _draw_filtered_grid
    page.figure(
        "The filter shows where anomalies are. It changes their shapes and sizes.",
        partial(draw, before, enhanced, spacing),
    )
    page.inputs({}, settings, log)
    page.save(path)


def _draw_matches(series: EvenSeries, matches: Matches, figure: Any) -> None:
    above, below = figure.subplots(2, sharex=True)
    count = len(series.values)
    starts = np.arange(0, count, thinning_step(count, _MOST_POINTS))
    about_mean = MICROGAL_PER_MGAL * (series.values - series.values.mean())
    for axes, values in ((above, about_mean), (below, matches.score)):
        low, high = envelope(values, starts)
        axes.fill_between(starts / series.rate, low, high, color=BLUE, linewidth=0.6)
    below.axhline(matches.threshold, color=ORANGE, linewidth=1)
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
        "Above: the series minus its mean. Below: the filter's output and its threshold.",
        partial(_draw_matches, series, matches),
        size=(9, 5),
    )
    page.table(
        {
            "seconds": matches.elapsed_s,
            "signal to noise": matches.snr,
            "peak, µGal": MICROGAL_PER_MGAL * matches.peak_mgal,
        },
        decimals=2,
    )
    page.inputs({}, settings, log)
    page.save(path)
