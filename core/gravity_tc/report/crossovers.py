"""The report of a track's crossings, before and after levelling."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from ..common.arrays import Array, run_starts, select
from ..common.files import PathLike
from ..common.record import Record
from ..maps.colours import ABOUT_ZERO, colour_scale
from ..marine.crossing.crossovers import Crossovers, Levelling, rms_misfits
from ..stations.metric import in_metres
from ..stations.points import Stations
from . import terms
from .colour_bar import colours_of, draw_bar
from .drawing import BLUE, LIGHT_GREY, ORANGE, label_lengths, thinning_step
from .page import Page
from .section import Section
from .settings import flatten, in_plain_words
from .station_map import crs_note
from .wording import measure_text

_MOST_TRACK_POINTS = 50_000
_AREA_OF_ALL_DOTS = 5000  # square points
_BINS = 31


def _track(points: Stations, line: Array) -> tuple[Stations, Array]:
    """Few enough points to draw, in metres, and where each line starts among them."""
    rows = np.flatnonzero(line != "")
    rows = rows[np.argsort(line[rows], kind="stable")]
    starts = run_starts(line[rows])
    kept = starts | np.roll(starts, -1)
    kept[:: thinning_step(len(rows), _MOST_TRACK_POINTS)] = True
    return in_metres(select(points, rows[kept])), np.flatnonzero(starts[kept])


def _draw_maps(found: Crossovers, track: Stations, starts: Array, figure: Any) -> None:
    places = in_metres(found.places, track.crs) if len(found.places) else found.places
    panels = figure.subplots(1, 2, sharex=True, sharey=True)
    misfits = {"Before levelling": found.misfit_mgal, "After": found.levelled_misfit_mgal}
    size = float(np.clip(_AREA_OF_ALL_DOTS / max(len(places), 1), 2, 45))
    span = max(np.ptp(track.x), np.ptp(track.y))
    scale = colour_scale(found.misfit_mgal, ABOUT_ZERO) if len(places) else None
    for axes, (title, misfit) in zip(panels, misfits.items()):
        x, y = (np.insert(values, starts, np.nan) for values in (track.x, track.y))
        axes.plot(x, y, color=LIGHT_GREY, linewidth=0.7, zorder=1)
        if scale:
            colours = colours_of(misfit, scale)
            axes.scatter(
                places.x, places.y, size, colours, edgecolors="black", linewidths=size / 100
            )
            bad = found.is_outlier
            axes.scatter(places.x[bad], places.y[bad], 70, "black", marker="x", linewidths=1)
        axes.set_title(title)
        label_lengths(axes, span, "Easting", "Northing")
    panels[1].set_ylabel("")
    if scale:
        draw_bar(panels[1], scale, found.misfit_mgal, "Misfit, mGal")


def _draw_histogram(found: Crossovers, figure: Any) -> None:
    axes = figure.subplots()
    used = ~found.is_outlier
    before = found.misfit_mgal[used]
    after = found.levelled_misfit_mgal[used]
    largest = max(np.abs([before, after]).max(), 0.001)
    edges = np.linspace(-largest, largest, _BINS + 1)
    axes.hist([before, after], edges, color=[ORANGE, BLUE], label=["Before levelling", "After"])
    axes.set(xlabel="Misfit, mGal", ylabel="Crossings")
    axes.locator_params(axis="y", integer=True)
    axes.legend(fontsize=9)


def _add_lines(section: Section, found: Crossovers) -> None:
    on_line = found.line != ""
    names, first, line = np.unique(found.line[on_line], return_index=True, return_inverse=True)
    shift = found.shift_mgal[on_line]
    last = len(line) - 1 - np.unique(line[::-1], return_index=True)[1]
    used = np.tile(~found.is_outlier, 2)
    crossed = np.searchsorted(names, np.append(found.line_a, found.line_b))[used]
    counts = np.bincount(crossed, minlength=len(names))

    def rms(misfit: Array) -> Array:
        squares = np.bincount(crossed, np.tile(misfit, 2)[used] ** 2, len(names))
        return np.sqrt(squares / np.where(counts, counts, np.nan))

    columns = {
        "Line": names,
        "Crossings": counts,
        "Shift at its start, mGal": shift[first],
        "At its end, mGal": shift[last],
        "RMS misfit before, mGal": rms(found.misfit_mgal),
        "After, mGal": rms(found.levelled_misfit_mgal),
    }
    section.heading("Lines")
    in_order = np.argsort(first)
    section.table({name: values[in_order] for name, values in columns.items()}, decimals=2)


def _add_worst(section: Section, found: Crossovers) -> None:
    worst_first = np.argsort(-np.abs(found.levelled_misfit_mgal), kind="stable")
    columns = {
        "Line a": found.line_a,
        "Line b": found.line_b,
        "Misfit before, mGal": found.misfit_mgal,
        "After, mGal": found.levelled_misfit_mgal,
        "In the levelling": np.where(found.is_outlier, "Left out", "Yes"),
    }
    section.heading("Crossings, from the worst fit down")
    section.table({name: values[worst_first] for name, values in columns.items()}, decimals=2)


def write_crossover_report(
    path: PathLike,
    points: Stations,
    found: Crossovers,
    inputs: Mapping[str, str],
    settings: Levelling,
    log: Record,
) -> None:
    page = Page("Crossovers and levelling", log)
    track, starts = _track(points, found.line)
    caption = "The misfit at each crossing, on one scale."
    if found.is_outlier.any():
        caption += " A cross marks one that was left out."
    shape = np.ptp(track.y) / max(np.ptp(track.x), 1.0)
    size = (9, float(np.clip(3.6 * shape, 1.5, 6)) + 1)
    page.figure(f"{caption} {crs_note(track.crs)}", partial(_draw_maps, found, track, starts), size)
    used = ~found.is_outlier
    before, after = rms_misfits(found)
    page.facts(
        {
            "Crossings used": f"{used.sum():,} of {len(used):,}",
            "Lines": f"{len(starts):,}",
            "RMS misfit before": measure_text(before, "mGal"),
            "After levelling": measure_text(after, "mGal"),
        }
    )
    if used.any():
        caption = (
            "The misfits of the crossings that were used. With few for each line, levelling fits "
            "their noise too."
        )
        page.figure(caption, partial(_draw_histogram, found), size=(9, 2.6))
        _add_worst(page.checks, found)
    _add_lines(page.details, found)
    page.inputs(inputs)
    page.settings(in_plain_words(flatten(settings), terms.LEVELLING))
    page.save(path)
