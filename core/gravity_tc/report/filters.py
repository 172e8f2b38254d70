"""The report of a grid's filter: the spectrum to choose a cut by, and the maps."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from ..common.feedback import Stage
from ..common.files import PathLike
from ..common.record import Record
from ..geo.grid import Grid
from ..maps.filters import cuts_of, radial_gain
from ..maps.spectrum import Segment, Spectrum, radial_spectrum
from ..maps.titles import grid_title
from . import terms
from .drawing import BLUE, DARK_GREY, METRES_PER_KM, ORANGE, RED, plain, plain_decades
from .grid_map import add_grid_map, add_input_map, add_provenance, short_title
from .page import Page
from .section import Section
from .settings import in_plain_words
from .wording import range_text

# These were chosen by eye.
_WAVELENGTH_TICKS = 7
_GAIN_POINTS = 500
_SHALLOWEST = 0.5  # cells; a flatter segment is noise


def _per_km(wavenumber: Any) -> Any:
    """From radians a metre to cycles a kilometre."""
    return wavenumber * METRES_PER_KM / (2 * np.pi)


def _has_depth(segment: Segment, spectrum: Spectrum) -> bool:
    return segment.depth >= _SHALLOWEST * spectrum.cell


def _wavelength_axis(axes: Any, is_logarithmic: bool) -> None:
    low, high = axes.get_xlim()
    spread = np.geomspace if is_logarithmic else np.linspace
    places = spread(low, high, _WAVELENGTH_TICKS + 2)[1:-1]
    wavelengths = [float(f"{METRES_PER_KM / place:.2g}") for place in places]
    top = axes.twiny()
    top.set_xscale(axes.get_xscale())
    top.set_xticks([METRES_PER_KM / wavelength for wavelength in wavelengths])
    top.set_xticklabels([f"{wavelength:,.10g}" for wavelength in wavelengths])
    top.minorticks_off()
    top.set(xlim=(low, high), xlabel="Wavelength, m")


def _draw_gain(axes: Any, spectrum: Spectrum, filtered: Grid) -> None:
    wavenumber = np.geomspace(spectrum.wavenumber[0], spectrum.wavenumber[-1], _GAIN_POINTS)
    gain = radial_gain(filtered, wavenumber)
    if gain is None:
        return
    right = axes.twinx()
    right.plot(_per_km(wavenumber), gain, color=ORANGE)
    right.set_ylim(0, 1.05)
    right.set_ylabel("Filter's gain", color=ORANGE)
    for cut in cuts_of(filtered):
        right.axvline(METRES_PER_KM / cut, color=ORANGE, linestyle=":")
        place = (METRES_PER_KM / cut, 0.03)
        style = {"textcoords": "offset points", "rotation": 90, "color": DARK_GREY}
        right.annotate(f"cut {cut:,.10g} m", place, (4, 0), **style)


def _draw_spectrum(
    figure: Any, spectrum: Spectrum, unit: str, filtered: Grid, is_logarithmic: bool
) -> None:
    axes = figure.subplots()
    cycles = _per_km(spectrum.wavenumber)
    axes.semilogy(cycles, spectrum.power / METRES_PER_KM**2, ".-", color=BLUE, markersize=4)
    axes.set(xlabel="Wavenumber, cycles/km", ylabel=plain(f"Power, ({unit})² km²"))
    if is_logarithmic:
        axes.set_xscale("log")
    else:
        for segment in spectrum.segments:
            if _has_depth(segment, spectrum):
                ends = np.array([segment.lowest, segment.highest])
                power = np.exp(segment.intercept - 2 * segment.depth * ends) / METRES_PER_KM**2
                axes.plot(_per_km(ends), power, color=RED, linewidth=1.2)
                middle = (_per_km(ends.mean()), np.sqrt(power.prod()))
                label = f"depth {_rounded(segment.depth):,.10g} m"
                axes.annotate(label, middle, (8, 8), textcoords="offset points", color=RED)
    _draw_gain(axes, spectrum, filtered)
    axes.set_xlim(0.9 * cycles[0] if is_logarithmic else 0, cycles[-1])
    if is_logarithmic:
        plain_decades(axes.xaxis)
    _wavelength_axis(axes, is_logarithmic)


def _rounded(metres: float) -> float:
    return float(f"{metres:.2g}")


def _add_depths(page: Section, spectrum: Spectrum) -> None:
    segments = spectrum.segments
    if not segments:
        return
    page.heading("Depths of the sources")
    page.table(
        {
            "Longest wavelength, m": [_rounded(2 * np.pi / segment.lowest) for segment in segments],
            "Shortest wavelength, m": [
                _rounded(2 * np.pi / segment.highest) for segment in segments
            ],
            "Depth, m": [
                _rounded(segment.depth) if _has_depth(segment, spectrum) else "too flat: noise"
                for segment in segments
            ],
        },
        decimals=0,
    )
    page.text(
        "Sources at one depth give a straight segment, whose slope is that depth below the level "
        "of the survey (Spector and Grant, 1970). These depths are rough, and can be out by a "
        "factor of two. Wide bodies and smooth gridding both look deeper than the truth, and so "
        "does a field from many depths. A depth of more than a sixth of the grid's width isn't "
        "resolved. Wavelengths under twice the stations' spacing show the gridding, not the "
        "ground. Anomalies near an edge or a hole are tapered, so they count less and can bend the "
        "slope.",
        "note",
    )


def _add_spectrum(section: Section, grid: Grid, filtered: Grid, log: Record) -> None:
    spectrum = radial_spectrum(grid, Stage(log, 0.95, 1))
    section.heading("Radial spectrum of the input")
    if len(spectrum.power) < 2:
        section.text("The grid is level, or has too few cells, so it has no spectrum.")
        return
    section.text(
        "To part deep sources from shallow ones, put the cut at a wavelength where the slope "
        "changes. To take out noise, put it where the spectrum turns flat."
    )
    caption = "Power, averaged over all directions."
    if radial_gain(filtered, spectrum.wavenumber) is not None:
        caption += " The orange line is the filter's gain, as a share of its greatest."
    draw = partial(_draw_spectrum, spectrum=spectrum, unit=grid.unit, filtered=filtered)
    section.figure(caption, partial(draw, is_logarithmic=False))
    section.figure("The same, with the long waves spread out.", partial(draw, is_logarithmic=True))
    _add_depths(section, spectrum)


def write_filter_report(
    path: PathLike, grid: Grid, filtered: Grid, inputs: Mapping[str, str], log: Record
) -> None:
    name = filtered.settings["filter"].replace("_", " ").capitalize()
    page = Page(grid_title(filtered), log)
    add_grid_map(page, filtered, short_title(filtered, ""), "The filtered grid.")
    page.facts(
        {
            "Result": range_text(filtered.values, filtered.unit),
            "Input": range_text(grid.values, grid.unit),
            "Cells": f"{grid.values.shape[1]:,} by {grid.values.shape[0]:,}",
        }
    )
    add_provenance(page, filtered)
    add_input_map(page.details, grid)
    _add_spectrum(page.details, grid, filtered, log)
    page.inputs(inputs)
    settings = {**filtered.settings, "filter": name}
    for unlisted in ("colours", "field"):  # "filtered_from" names the field
        settings.pop(unlisted, None)
    page.settings(in_plain_words(settings, terms.filter_terms(grid.unit)))
    page.save(path)
