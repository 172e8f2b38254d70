"""The report of an energy filter."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..common.arrays import Array
from ..common.files import PathLike
from ..common.record import Record
from ..geo.grid import Grid
from ..maps.colours import colour_scale
from ..maps.energy import Enhanced
from ..maps.titles import filtered_settings
from . import terms
from .colour_bar import colours_of, draw_bar
from .drawing import BLUE, LIGHT_GREY, length_unit, map_size, thinning_step
from .grid_map import add_grid_map, add_input_map
from .page import Page
from .settings import in_plain_words
from .wording import measure_text

_MOST_PIXELS = 1000  # along a side


def _draw_coefficients(coefficients: Array, spacing: float, figure: Any) -> None:
    axes = figure.subplots()
    metres, unit = length_unit(len(coefficients) * spacing)
    from_centre = (np.arange(len(coefficients)) - len(coefficients) // 2) * spacing
    axes.axhline(0, color=LIGHT_GREY, linewidth=0.8)
    axes.plot(from_centre / metres, coefficients, ".-", color=BLUE)
    axes.set(xlabel=f"Distance from the centre, {unit}", ylabel="Coefficient")


def _draw_profiles(before: Array, after: Array, spacing: float, figure: Any) -> None:
    axes = figure.subplots()
    metres, unit = length_unit(len(before) * spacing)
    distance = np.arange(len(before)) * spacing / metres
    axes.plot(distance, before, color=LIGHT_GREY, linewidth=1, label="Input")
    axes.plot(distance, after, color=BLUE, linewidth=1.5, label="Filtered")
    axes.set(xlabel=f"Distance, {unit}", ylabel="Anomaly, mGal")
    axes.ticklabel_format(useOffset=False)
    axes.legend(fontsize=9)


def _draw_cells(values: Array, figure: Any) -> None:
    step = thinning_step(max(values.shape), _MOST_PIXELS)
    shown = values[::step, ::step]
    scale = colour_scale(values)
    axes = figure.subplots()
    picture = np.dstack([colours_of(np.nan_to_num(shown), scale), np.isfinite(shown)])
    axes.imshow(picture, extent=(0, values.shape[1], values.shape[0], 0))
    axes.set(xlabel="Column", ylabel="Row")
    draw_bar(axes, scale, values, "mGal")


def _add_result(page: Page, before: Array | Grid, after: Array, spacing: float) -> None:
    caption = (
        "The filter shows where anomalies are. It changes their shapes and sizes, so don't model "
        "the result."
    )
    if isinstance(before, Grid):
        settings = filtered_settings(before, {"filter": "energy"})
        add_grid_map(page, replace(before, values=after, settings=settings), "Filtered", caption)
        add_input_map(page.details, before)
    elif before.ndim == 1:
        page.figure(caption, partial(_draw_profiles, before, after, spacing))
    else:
        rows, columns = before.shape
        page.figure(caption, partial(_draw_cells, after), map_size(columns, rows))


def write_energy_report(
    path: PathLike,
    before: Array | Grid,
    enhanced: Enhanced,
    spacing: float,
    settings: Mapping[str, str],
    log: Record,
) -> None:
    """`before` is the input: a profile's values, or a grid."""
    page = Page("Energy filter", log)
    _add_result(page, before, enhanced.values, spacing)
    page.facts(
        {
            "Gain in signal to noise power": (
                f"{measure_text(enhanced.gain, 'times', 3)} ({10 * np.log10(enhanced.gain):.1f} dB)"
            ),
            "Spacing": measure_text(spacing, "m", 3),
        }
    )
    page.checks.text("The gain holds only if the signal and the noise are as they were described.")

    coefficients = enhanced.coefficients
    is_profile = coefficients.ndim == 1
    middle_row = coefficients if is_profile else coefficients[len(coefficients) // 2]
    page.details.heading("The filter")
    page.details.figure(
        "Its coefficients." if is_profile else "The middle row of its coefficients.",
        partial(_draw_coefficients, middle_row, spacing),
        size=(6.5, 2.8),
    )
    page.settings(in_plain_words(settings, terms.ENERGY))
    page.save(path)
