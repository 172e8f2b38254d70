"""The report of an energy filter."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from ..common.arrays import Array
from ..common.files import PathLike
from ..common.record import Record
from ..maps.colours import EQUALISED
from ..maps.energy import Enhanced
from . import terms
from .drawing import BLUE, LIGHT_GREY, label_lengths, length_unit
from .grid_map import draw_surface
from .page import Page
from .settings import in_plain_words
from .wording import measure_text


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


def _draw_grids(before: Array, after: Array, spacing: float, figure: Any) -> None:
    rows, columns = before.shape
    x = spacing * (np.arange(columns) + 0.5)
    y = spacing * (np.arange(rows)[::-1] + 0.5)
    panels = figure.subplots(1, 2)
    for axes, values, title in zip(panels, (after, before), ("Filtered", "Input")):
        draw_surface(axes, x, y, values, EQUALISED, "mGal")
        label_lengths(axes, spacing * max(rows, columns), "Along the rows", "Up the columns")
        axes.set_title(title)


def write_energy_report(
    path: PathLike,
    before: Array,
    enhanced: Enhanced,
    spacing: float,
    settings: Mapping[str, str],
    log: Record,
) -> None:
    page = Page("Energy filter", log)
    is_profile = before.ndim == 1
    page.figure(
        "The filter shows where anomalies are. It changes their shapes and sizes, so don't model "
        "the result.",
        partial(_draw_profiles if is_profile else _draw_grids, before, enhanced.values, spacing),
    )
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
    middle_row = coefficients if is_profile else coefficients[len(coefficients) // 2]
    page.details.heading("The filter")
    page.details.figure(
        "Its coefficients." if is_profile else "The middle row of its coefficients.",
        partial(_draw_coefficients, middle_row, spacing),
        size=(6.5, 2.8),
    )
    page.settings(in_plain_words(settings, terms.ENERGY))
    page.save(path)
