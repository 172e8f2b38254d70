"""The report of a density estimate."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from ..common.compat import zip_equal
from ..common.constants import ROCK_DENSITY
from ..common.files import PathLike
from ..common.record import Record
from ..reduction.density import DensityEstimate
from . import terms
from .drawing import BLUE, DARK_GREY, LIGHT_GREY, ORANGE, thinning_step
from .page import Page
from .settings import in_plain_words
from .wording import measure_text

_WATER_DENSITY = 1000  # kg/m³; the pull is drawn for this, so the line's slope is in g/cm³
_LIGHTEST_TRIAL = 1500  # kg/m³; the range of trial densities holds all usual rocks
_HEAVIEST_TRIAL = 3500
_TRIAL_MARGIN = 300  # on each side of an estimate that is near or beyond those ends
_MOST_DOTS = 20_000
_NEAR_USUAL = 2  # standard deviations
_METHODS = {
    "neighbours": ("Neighbours", "Fits differences between nearby stations"),
    "parasnis": ("Parasnis", "Fits gravity to the topography's pull"),
    "nettleton": ("Nettleton", "Leaves no correlation with height"),
}


def _draw_parasnis(axes: Any, estimate: DensityEstimate) -> None:
    density, _ = estimate.densities["parasnis"]
    pull = _WATER_DENSITY * estimate.pull_mgal
    step = thinning_step(len(pull), _MOST_DOTS)
    size = float(np.clip(80 / np.sqrt(len(pull)), 1.5, 8))
    axes.plot(pull[::step], estimate.free_air_mgal[::step], ".", color=BLUE, markersize=size)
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


def _draw_estimates(estimate: DensityEstimate, figure: Any) -> None:
    axes = figure.subplots()
    rows = {name: estimate.densities[method] for method, (name, _) in _METHODS.items()}
    if math.isfinite(estimate.recommended_sd):
        rows = {"Recommended": (estimate.recommended, estimate.recommended_sd), **rows}
    else:
        widened = (estimate.densities["neighbours"][0], estimate.whole_sd)
        rows = {"Neighbours, whole error": widened, **rows}
    for row, (density, sd) in enumerate(rows.values()):
        colour = DARK_GREY if row else BLUE
        axes.errorbar(density, row, xerr=sd, fmt="o", color=colour, capsize=3, linewidth=2)
        axes.errorbar(density, row, xerr=2 * sd, fmt="none", color=colour, linewidth=0.7)
    usual = axes.axvline(ROCK_DENSITY, color=ORANGE, linestyle="--", linewidth=1.2, zorder=1)
    place = {"loc": "lower right", "bbox_to_anchor": (1, 1), "borderaxespad": 0}
    axes.legend(
        [usual], [f"The usual {ROCK_DENSITY:.0f} kg/m³"], frameon=False, fontsize=9, **place
    )
    axes.set_yticks(range(len(rows)))
    axes.set_yticklabels(list(rows))
    axes.set(ylim=(len(rows) - 0.4, -0.6), xlabel="Density, kg/m³")
    axes.ticklabel_format(axis="x", useOffset=False)
    axes.grid(axis="x", alpha=0.25)


def _add_recommendation(page: Page, estimate: DensityEstimate) -> None:
    density = estimate.recommended
    sd = estimate.recommended_sd
    if math.isnan(sd):
        page.text(f"The data can't tell. Keep the usual {density:.0f} kg/m³.", "answer")
        page.text(estimate.reason)
        return
    page.text(f"Use {density:.0f} ± {sd:.0f} kg/m³", "answer")
    if abs(density - ROCK_DENSITY) <= _NEAR_USUAL * sd:
        usual = f"The usual {ROCK_DENSITY:.0f} kg/m³ fits these stations too."
    else:
        side = "high" if density < ROCK_DENSITY else "low"
        usual = f"The usual {ROCK_DENSITY:.0f} kg/m³ is too {side} for these stations."
    page.text(f"{estimate.reason} The ± is one standard deviation. {usual}")
    page.checks.text(
        "Compare the density with the rocks that make the hills. Shallow geology that follows the "
        "relief, such as light fill in every valley, shifts all the estimates alike."
    )


def write_density_report(
    path: PathLike,
    estimate: DensityEstimate,
    inputs: Mapping[str, str],
    settings: Mapping[str, str],
    log: Record,
) -> None:
    page = Page("Bouguer density", log)
    _add_recommendation(page, estimate)
    page.figure(
        "The thick bars reach one standard deviation each way, and the thin ones two. A method's "
        "own error, in grey, leaves out geology that follows the relief.",
        partial(_draw_estimates, estimate),
        size=(9, 2.5),
    )
    page.facts(
        {
            "Stations": f"{len(estimate.height_m):,}",
            "Relief beyond the trend": measure_text(float(estimate.height_m.std()), "m RMS"),
        }
    )

    page.details.heading("The three methods")
    names, meanings = zip_equal(*_METHODS.values())
    values, errors = zip_equal(*(estimate.densities[method] for method in _METHODS))
    columns = {
        "Method": names,
        "What it does": meanings,
        "Density, kg/m³": values,
        "Standard deviation, kg/m³": errors,
    }
    page.details.table(columns, decimals=0)
    page.details.figure(
        "Parasnis's density is the slope of the line, and Nettleton's is where the curve crosses "
        "zero. The regional trend is taken out in both.",
        partial(_draw_density, estimate),
    )
    page.inputs(inputs)
    page.settings(in_plain_words(settings, terms.DENSITY))
    page.save(path)
