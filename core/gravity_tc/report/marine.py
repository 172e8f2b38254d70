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
from .drawing import BLUE, LIGHT_GREY, ORANGE, envelope, thinning_step, time_axis
from .page import Page

# These sizes were chosen by eye.
_MOST_POINTS = 4000  # along a series
_MOST_TRACK_POINTS = 20_000
_GAP = 5  # usual steps; the plot is broken at a longer one
_NARROWEST_DEGREE = 0.05  # of longitude, against one of latitude; it limits the map near a pole
_PANELS = {
    "meter_mgal": "Meter",
    "offset_mgal": "Offset, drift",
    "eotvos_mgal": "Eötvös",
    "tide_mgal": "Tide",
    "tilt_mgal": "Tilt",
    "cross_coupling_mgal": "Cross-coupling",
    "free_air_mgal": "Free air",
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


def _draw_series(cruise: Cruise, figure: Any) -> None:
    count = len(cruise.line)
    starts = np.arange(0, count, thinning_step(count, _MOST_POINTS))
    times = cruise.time_utc[starts]
    follows_gap = _follows_gap(times)
    panels = figure.subplots(len(_PANELS), sharex=True)
    for axes, (name, label) in zip_equal(panels, _PANELS.items()):
        low, high = envelope(getattr(cruise, name), starts)
        low[follows_gap] = np.nan  # matplotlib breaks the band at NaN
        high[follows_gap] = np.nan
        axes.fill_between(times, low, high, color=BLUE, linewidth=0.8)
        axes.set_ylabel(f"{label}\nmGal", fontsize=9)
        axes.ticklabel_format(axis="y", useOffset=False)
        axes.tick_params(labelsize=8)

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


def write_cruise_report(
    path: PathLike,
    cruise: Cruise,
    inputs: Mapping[str, str],
    settings: Mapping[str, str],
    log: Record,
) -> None:
    page = Page("Marine gravity")
    page.warnings(log)
    if np.isfinite(cruise.line).any():
        page.heading("Lines")
        caption = "The ship's track. Its lines are coloured by the free-air anomaly."
        page.figure(caption, partial(_draw_track, cruise), size=(8, 5.5))
        page.table(line_columns(cruise), decimals=1)
    page.heading("Corrections")
    caption = (
        "Each correction as it was added, and the filtered anomaly. In the shaded times the ship "
        "was not on a line."
    )
    page.figure(caption, partial(_draw_series, cruise), size=(9, 10))
    gains, errors = zip_equal(*cruise.gains.values())
    page.table({"monitor": list(cruise.gains), "gain": gains, "sd": errors}, decimals=4)
    page.inputs(inputs, settings, log)
    page.save(path)
