"""The report of a cruise."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from ..common.arrays import Array
from ..common.compat import zip_equal
from ..common.files import PathLike
from ..common.record import Record
from ..maps.colours import colour_scale
from ..marine.navigation import unwrapped
from ..marine.reduction import Cruise
from . import terms
from .colour_bar import UNEVEN_NOTE, colours_of, draw_bar
from .drawing import BLUE, LIGHT_GREY, ORANGE, envelope, thinning_step, time_axis
from .page import Page
from .section import Section
from .settings import in_plain_words
from .wording import measure_text, range_text

# These sizes were chosen by eye.
_MOST_POINTS = 4000  # along a series
_MOST_TRACK_POINTS = 20_000
_GAP = 5  # usual steps; the plot is broken at a longer one
_NARROWEST_DEGREE = 0.05  # of longitude, against one of latitude; it limits the map near a pole
_PANEL_HEIGHT = 1.25  # inches
_CORRECTIONS = {
    "offset_mgal": "Offset and drift",
    "eotvos_mgal": "Eötvös",
    "tide_mgal": "Tide",
    "tilt_mgal": "Tilt",
    "cross_coupling_mgal": "Cross-coupling",
}
_FLAGS = {
    "turn": "The ship was turning",
    "stopped": "The ship was not under way",
    "edge": "Too near a gap or an end of the log for the filter",
    "no navigation": "There is no position",
}


def line_rows(cruise: Cruise) -> list[Array]:
    """The records of each line."""
    rows = np.flatnonzero(np.isfinite(cruise.line))
    if not len(rows):
        return []
    line_starts = np.flatnonzero(np.diff(cruise.line[rows])) + 1
    return np.split(rows, line_starts)


def _mean_course(degrees: Array) -> float:
    """As a mean of directions, which is right on both sides of north."""
    return float(np.angle(np.nansum(np.exp(1j * np.radians(degrees))), deg=True) % 360)


def line_columns(cruise: Cruise) -> dict[str, Array]:
    """A table with one row for each line."""
    lines = line_rows(cruise)
    first = np.array([rows[0] for rows in lines], dtype=int)
    last = np.array([rows[-1] for rows in lines], dtype=int)
    courses = [_mean_course(cruise.course[rows]) for rows in lines]
    anomalies = [cruise.free_air_mgal[rows].mean() for rows in lines]
    return {
        "line": cruise.line[first].astype(int),
        "start_utc": cruise.time_utc[first].astype("M8[s]"),
        "end_utc": cruise.time_utc[last].astype("M8[s]"),
        "course": np.array(courses, dtype=float),
        "mean_free_air_mgal": np.array(anomalies, dtype=float),
    }


def _follows_gap(times: Array) -> Array:
    follows_gap = np.zeros(len(times), dtype=bool)
    if len(times) > 1:
        steps = np.diff(times).astype(float)
        follows_gap[1:] = steps > _GAP * np.median(steps)
    return follows_gap


def _draw_series(cruise: Cruise, labels: Mapping[str, str], figure: Any) -> None:
    """A panel for each of the cruise's fields in `labels`."""
    count = len(cruise.line)
    starts = np.arange(0, count, thinning_step(count, _MOST_POINTS))
    times = cruise.time_utc[starts]
    follows_gap = _follows_gap(times)
    panels = figure.subplots(len(labels), sharex=True, squeeze=False).ravel()
    for axes, (name, label) in zip_equal(panels, labels.items()):
        low, high = envelope(getattr(cruise, name), starts)
        low[follows_gap] = np.nan  # matplotlib breaks the band at NaN
        high[follows_gap] = np.nan
        axes.fill_between(times, low, high, color=BLUE, linewidth=0.8)
        axes.set_ylabel(f"{label},\nmGal")
        axes.ticklabel_format(axis="y", useOffset=False, style="plain")
    figure.align_ylabels()

    off_line = np.isnan(cruise.line[starts])
    shade = {"where": off_line, "color": ORANGE, "alpha": 0.2, "linewidth": 0}
    for axes in panels:
        axes.set_ylim(axes.get_ylim())  # or the shading's own 0 and 1 would widen it
        axes.fill_between(times, 0, 1, transform=axes.get_xaxis_transform(), **shade)
    bottom = panels[-1]
    bottom.set_xlabel("Time, UTC")
    time_axis(bottom, with_date=True)


def _degree_width(cruise: Cruise) -> float:
    return float(max(np.cos(np.radians(np.nanmean(cruise.latitude))), _NARROWEST_DEGREE))


def _draw_track(cruise: Cruise, figure: Any) -> None:
    step = thinning_step(len(cruise.line), _MOST_TRACK_POINTS)
    longitude = unwrapped(cruise.longitude[::step])
    latitude = cruise.latitude[::step]
    on_line = np.isfinite(cruise.line[::step])
    free_air = cruise.free_air_mgal[np.isfinite(cruise.line)]
    scale = colour_scale(free_air)
    colours = colours_of(cruise.free_air_mgal[::step][on_line], scale)

    axes = figure.subplots()
    axes.plot(longitude, latitude, color=LIGHT_GREY, linewidth=0.7, zorder=1)
    axes.scatter(longitude[on_line], latitude[on_line], s=14, c=colours, linewidths=0, zorder=2)
    axes.set(xlabel="Longitude, °", ylabel="Latitude, °")
    axes.set_aspect(1 / _degree_width(cruise), "datalim")
    axes.ticklabel_format(useOffset=False)
    axes.locator_params(nbins=6)
    draw_bar(axes, scale, free_air, "Free-air anomaly, mGal")


def _add_track(section: Section, cruise: Cruise) -> None:
    longitude = unwrapped(cruise.longitude)
    width = (np.nanmax(longitude) - np.nanmin(longitude)) * _degree_width(cruise)
    height = np.nanmax(cruise.latitude) - np.nanmin(cruise.latitude)
    size = (9, float(np.clip(7 * height / max(width, 1e-9), 2.8, 5.5)))
    caption = f"The ship's track, with its lines coloured by the free-air anomaly. {UNEVEN_NOTE}"
    section.figure(caption, partial(_draw_track, cruise), size)


def _cruise_facts(cruise: Cruise) -> dict[str, str]:
    on_line = np.isfinite(cruise.line)
    start, end = (_time_text(cruise.time_utc[row])[:-3] for row in (0, -1))
    return {
        "Time, UTC": f"{start} to {end}",
        "Added to the meter's clock": f"{cruise.clock_offset:g} s",
        "Lines": f"{len(line_rows(cruise)):,}",
        "Records on a line": f"{on_line.sum():,} of {len(on_line):,}",
        "Free-air anomaly on the lines": range_text(cruise.free_air_mgal[on_line], "mGal"),
    }


def _time_text(time: np.datetime64) -> str:
    return str(time.astype("M8[s]")).replace("T", " ")


def _add_flags(section: Section, cruise: Cruise) -> None:
    flags, counts = np.unique(cruise.flag[cruise.flag != ""], return_counts=True)
    if not len(flags):
        return
    section.heading("Records that are on no line")
    columns = {
        "Flag": flags,
        "Meaning": [_FLAGS.get(flag, "") for flag in flags],
        "Records": counts,
        "Share, %": 100 * counts / len(cruise.flag),
    }
    section.table(columns, decimals=1)


def _add_lines(section: Section, cruise: Cruise) -> None:
    lines = line_columns(cruise)
    section.heading("Lines")
    columns = {
        "Line": lines["line"],
        "Start, UTC": [_time_text(time) for time in lines["start_utc"]],
        "End, UTC": [_time_text(time) for time in lines["end_utc"]],
        "Course, °": lines["course"],
        "Mean free-air anomaly, mGal": lines["mean_free_air_mgal"],
    }
    section.table(columns, decimals=1, folded="lines")


def _add_corrections(section: Section, cruise: Cruise) -> None:
    section.heading("Corrections")
    shown = {"meter_mgal": "Meter"}
    caption = "The meter's reading, and each correction as it was added, before the filter."
    for name, label in _CORRECTIONS.items():
        values = getattr(cruise, name)
        known = values[np.isfinite(values)]
        if len(known) and np.ptp(known):
            shown[name] = label
        elif len(known):
            caption += f" {label}: {measure_text(known[0], 'mGal', 9)} throughout."
    size = (9, 0.6 + _PANEL_HEIGHT * len(shown))
    section.figure(caption, partial(_draw_series, cruise, shown), size)
    gains, errors = zip_equal(*cruise.gains.values())
    if np.isfinite(errors).any():  # else they are among the settings
        columns = {
            "Monitor": [*(name.upper() for name in cruise.gains), "Tilt"],
            "Fitted gain, mGal for each unit": [*gains, cruise.tilt_gain[0]],
            "Standard deviation": [*errors, cruise.tilt_gain[1]],
        }
        section.table(columns, decimals=4)


def write_cruise_report(
    path: PathLike,
    cruise: Cruise,
    inputs: Mapping[str, str],
    settings: Mapping[str, str],
    log: Record,
) -> None:
    page = Page("Marine gravity", log)
    if np.isfinite(cruise.line).any():
        _add_track(page, cruise)
        _add_lines(page.details, cruise)
    page.figure(
        "The filtered anomaly. In the shaded times the ship was not on a line.",
        partial(_draw_series, cruise, {"free_air_mgal": "Free-air anomaly"}),
        size=(9, 2.4),
    )
    page.facts(_cruise_facts(cruise))
    _add_flags(page.checks, cruise)
    _add_corrections(page.details, cruise)
    page.inputs(inputs)
    page.settings(in_plain_words(settings, terms.MARINE))
    page.save(path)
