"""The report of a comparison of two surveys."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from ..common.arrays import Array
from ..common.errors import counted, listing
from ..common.files import PathLike
from ..common.record import Record
from ..maps.colours import ABOUT_ZERO
from ..stations.metric import in_metres
from ..stations.points import Stations, is_located
from ..survey.comparing.change import WATER_MGAL, Comparing, Comparison
from . import terms
from .drawing import BLUE, GREY, MICROGAL_PER_MGAL, RED, plain
from .page import Page
from .section import Section
from .settings import flatten, in_plain_words
from .station_map import crs_note, dot_size, draw_station_values, station_map_size
from .wording import measure_text, range_text, shortened

_MOST_NAMED = 60  # stations along an axis
_MOST_WITH_BARS = 500
_LONGEST_NAME = 14  # characters


def _draw_map(comparison: Comparison, stations: Stations, figure: Any) -> None:
    change = MICROGAL_PER_MGAL * comparison.change_mgal
    axes = draw_station_values(figure, stations, change, ABOUT_ZERO, "Change of gravity, µGal")
    size = dot_size(stations)
    for which, marker, scale in (
        (comparison.significant, "o", 2.6),
        (comparison.is_reference, "^", 5),
    ):
        axes.scatter(
            stations.x[which],
            stations.y[which],
            s=scale * size,
            c="none",
            marker=marker,
            edgecolors="black",
            linewidths=min(size / 40, 1.2),
            zorder=3,
        )


def _draw_changes(comparison: Comparison, limit: float, figure: Any) -> None:
    axes = figure.subplots()
    order = np.argsort(comparison.change_mgal, kind="stable")
    change = MICROGAL_PER_MGAL * comparison.change_mgal[order]
    bars = limit * MICROGAL_PER_MGAL * comparison.change_sd_mgal[order]
    place = np.arange(len(order))
    axes.axhline(0, color="black", linewidth=0.6)
    significant = comparison.significant[order]
    kinds = (
        (~significant, GREY, "o", "Not significant"),
        (significant & (change > 0), RED, "^", "Gain"),
        (significant & (change < 0), BLUE, "v", "Loss"),
    )
    for own, colour, marker, label in kinds:
        if own.any():
            errors = bars[own] if len(order) <= _MOST_WITH_BARS else None
            style = {"color": colour, "markersize": 4, "elinewidth": 0.8, "label": label}
            axes.errorbar(place[own], change[own], errors, fmt=marker, **style)
    if len(order) <= _MOST_NAMED:
        names = [plain(shortened(name, _LONGEST_NAME)) for name in comparison.stations.name[order]]
        axes.set_xticks(place)
        axes.set_xticklabels(names, rotation=90)
    axes.set(xlabel="Stations, in order of change", ylabel="Change of gravity, µGal")
    per_metre = MICROGAL_PER_MGAL * WATER_MGAL
    water = axes.secondary_yaxis(
        "right", functions=(lambda y: y / per_metre, lambda y: y * per_metre)
    )
    water.set_ylabel("Equivalent depth of water, m")
    axes.legend(fontsize=9, loc="upper left")


def _is_tested(comparison: Comparison) -> Array:
    """A lone reference has no change, by definition."""
    return np.asarray(comparison.change_sd_mgal > 0) | comparison.significant


def _answer(comparison: Comparison, settings: Comparing) -> str:
    tested = int(_is_tested(comparison).sum())
    by_chance = tested * (1 - settings.confidence / 100)
    return (
        f"Gravity has changed significantly at {comparison.significant.sum():,} of "
        f"{counted(tested, 'station')}. At the {settings.confidence:g} % level, chance alone would "
        f"give about {by_chance:,.1f}."
    )


def _facts(comparison: Comparison) -> dict[str, str]:
    sd = comparison.change_sd_mgal[_is_tested(comparison)]
    names = comparison.stations.name[comparison.is_reference]
    return {
        "Stations": f"{len(comparison.stations):,}",
        "Reference": listing(names, 4) or "None: absolute",
        "Change": range_text(MICROGAL_PER_MGAL * comparison.change_mgal, "µGal"),
        "As water": range_text(comparison.water_change_m, "m"),
        "Median error": measure_text(
            MICROGAL_PER_MGAL * np.median(sd) if len(sd) else np.nan, "µGal"
        ),
    }


def _station_columns(comparison: Comparison) -> dict[str, Array]:
    columns = {
        "Station": comparison.stations.name,
        "Change, µGal": MICROGAL_PER_MGAL * comparison.change_mgal,
        "Standard deviation, µGal": MICROGAL_PER_MGAL * comparison.change_sd_mgal,
        "Significant": np.where(comparison.significant, "Yes", "No"),
        "Water, m": comparison.water_change_m,
    }
    if np.nan_to_num(comparison.uplift_m).any():
        columns["Uplift, m"] = comparison.uplift_m
        columns["Its effect, µGal"] = MICROGAL_PER_MGAL * comparison.uplift_effect_mgal
    largest_first = np.argsort(-np.abs(comparison.change_mgal), kind="stable")
    return {name: values[largest_first] for name, values in columns.items()}


def write_comparison_report(
    path: PathLike,
    comparison: Comparison,
    inputs: Mapping[str, str],
    settings: Comparing,
    log: Record,
) -> None:
    page = Page("Change of gravity between two surveys", log)
    page.text(_answer(comparison, settings), "answer")
    changes_in: Section = page
    if is_located(comparison.stations).sum() > 1:
        stations = in_metres(comparison.stations)
        caption = (
            "Later less earlier. A ring marks a significant change, and a triangle a reference."
        )
        draw = partial(_draw_map, comparison, stations)
        page.figure(f"{caption} {crs_note(stations.crs)}", draw, station_map_size(stations))
        changes_in = page.details
    page.details.heading("Stations")
    caption = (
        f"Each change, with its {settings.confidence:g} % interval. A gain of mass is positive."
    )
    changes_in.figure(caption, partial(_draw_changes, comparison, settings.limit))
    page.facts(_facts(comparison))
    columns = _station_columns(comparison)
    page.details.table(columns, {name: 1 if "µGal" in name else 3 for name in columns})
    page.inputs(inputs)
    page.settings(in_plain_words(flatten(settings), terms.COMPARISON))
    page.save(path)
