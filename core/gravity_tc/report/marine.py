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
from ..marine.navigation import unwrapped
from ..marine.reduction import Cruise
from . import terms
from .drawing import BLUE, LIGHT_GREY, ORANGE, envelope, thinning_step, time_axis
from .page import Page
from .section import Section
from .settings import in_plain_words
from .wording import range_text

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

    bottom = panels[-1]
    off_line = np.isnan(cruise.line[starts])
    full_height = bottom.get_xaxis_transform()  # in which y runs from 0 to 1
    bottom.fill_between(
        times, 0, 1, where=off_line, transform=full_height, color=ORANGE, alpha=0.2, linewidth=0
    )
    bottom.set_xlabel("Time, UTC")
    time_axis(bottom, with_date=True)


def _draw_track(cruise: Cruise, figure: Any) -> None:
    step = thinning_step(len(cruise.line), _MOST_TRACK_POINTS)
    longitude = unwrapped(cruise.longitude[::step])
    latitude = cruise.latitude[::step]
    free_air = cruise.free_air_mgal[::step]
    on_line = np.isfinite(cruise.line[::step])

    axes = figure.subplots()
    axes.plot(longitude, latitude, color=LIGHT_GREY, linewidth=0.7, zorder=1)
    dots = axes.scatter(longitude[on_line], latitude[on_line], s=6, c=free_air[on_line], zorder=2)
    axes.set(xlabel="Longitude, °", ylabel="Latitude, °")
    degree_width = max(np.cos(np.radians(np.nanmean(latitude))), _NARROWEST_DEGREE)
    axes.set_aspect(1 / degree_width, "datalim")
    axes.ticklabel_format(useOffset=False)
    figure.colorbar(dots, ax=axes, label="Free-air anomaly, mGal")


def _cruise_facts(cruise: Cruise) -> dict[str, str]:
    on_line = np.isfinite(cruise.line)
    start, end = (_time_text(cruise.time_utc[row])[:-3] for row in (0, -1))
    return {
        "Time, UTC": f"{start} to {end}",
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
    shown = {
        name: label
        for name, label in _CORRECTIONS.items()
        if np.nan_to_num(getattr(cruise, name)).any()
    }
    shown = {"meter_mgal": "Meter"} | shown
    caption = "The meter's reading, and each correction as it was added, before the filter."
    zero = [label for name, label in _CORRECTIONS.items() if name not in shown]
    if zero:
        caption += f" These are 0 throughout: {'; '.join(zero)}."
    size = (9, 0.6 + _PANEL_HEIGHT * len(shown))
    section.figure(caption, partial(_draw_series, cruise, shown), size)
    gains, errors = zip_equal(*cruise.gains.values())
    if np.isfinite(errors).any():  # else they are among the settings
        columns = {
            "Cross-coupling monitor": [name.upper() for name in cruise.gains],
            "Fitted gain, mGal for each unit": gains,
            "Standard deviation": errors,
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
    has_lines = np.isfinite(cruise.line).any()
    if has_lines:
        caption = "The ship's track. Its lines are coloured by the free-air anomaly."
        page.figure(caption, partial(_draw_track, cruise), size=(9, 4.8))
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
