"""The report of a density estimate."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from ..common.compat import zip_equal
from ..common.files import PathLike
from ..common.record import Record
from ..reduction.density import DensityEstimate
from . import terms
from .drawing import BLUE, LIGHT_GREY
from .page import Page
from .settings import in_plain_words

_WATER_DENSITY = 1000  # kg/m³; the pull is drawn for this, so the line's slope is in g/cm³
_LIGHTEST_TRIAL = 1500  # kg/m³; the range of trial densities holds all usual rocks
_HEAVIEST_TRIAL = 3500
_TRIAL_MARGIN = 300  # on each side of an estimate that is near or beyond those ends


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
    page = Page("Bouguer density", log)
    values, errors = zip_equal(*estimate.densities.values())
    columns = {"method": list(estimate.densities), "density, kg/m³": values, "sd, kg/m³": errors}
    page.table(columns, decimals=0)
    page.figure("The regional trend is taken out in both plots.", partial(_draw_density, estimate))
    page.inputs(inputs)
    page.settings(in_plain_words(settings, terms.DENSITY))
    page.save(path)
