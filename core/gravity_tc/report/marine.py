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
from .network import time_axis
from .page import Page

_MOST_POINTS = 4000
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
    return np.split(rows, np.flatnonzero(np.diff(cruise.line[rows])) + 1) if len(rows) else []


def line_columns(cruise: Cruise) -> dict[str, Array]:
    lines = line_rows(cruise)
    first, last = (np.array([rows[end] for rows in lines], dtype=int) for end in (0, -1))
    courses = [
        np.angle(np.nansum(np.exp(1j * np.radians(cruise.course[rows]))), deg=True) % 360
        for rows in lines
    ]
    return {
        "line": cruise.line[first].astype(int),
        "start_utc": cruise.time_utc[first].astype("M8[s]"),
        "end_utc": cruise.time_utc[last].astype("M8[s]"),
        "course": np.array(courses, dtype=float),
        "mean_free_air_mgal": np.array(
            [cruise.free_air_mgal[rows].mean() for rows in lines], dtype=float
        ),
    }


def _draw_series(cruise: Cruise, figure: Any) -> None:
    starts = np.arange(0, len(cruise.line), -(-len(cruise.line) // _MOST_POINTS))
    times = cruise.time_utc[starts]
    steps = np.diff(times).astype(float)
    after_gap = (
        np.append(False, steps > 5 * np.median(steps)) if len(steps) else np.zeros(1, dtype=bool)
    )
    panels = figure.subplots(len(_PANELS), sharex=True)
    for axes, (name, label) in zip_equal(panels, _PANELS.items()):
        # The band from lowest to highest, since thinning would alias the swell.
        low, high = (
            np.where(after_gap, np.nan, end.reduceat(getattr(cruise, name), starts))
            for end in (np.fmin, np.fmax)
        )
        axes.fill_between(times, low, high, color="#1f6fb2", linewidth=0.8)
        axes.set_ylabel(f"{label}\nmGal", fontsize=9)
        axes.ticklabel_format(axis="y", useOffset=False)
        axes.tick_params(labelsize=8)
    shade = {
        "transform": panels[-1].get_xaxis_transform(),
        "color": "#d98c00",
        "alpha": 0.2,
        "linewidth": 0,
    }
    panels[-1].fill_between(times, 0, 1, where=np.isnan(cruise.line[starts]), **shade)
    panels[-1].set_xlabel("Time, UTC")
    time_axis(panels[-1], with_date=True)


def _draw_track(cruise: Cruise, figure: Any) -> None:
    some = slice(None, None, -(-len(cruise.line) // (5 * _MOST_POINTS)))
    axes, longitude, latitude = (
        figure.subplots(),
        unwrapped(cruise.longitude[some]),
        cruise.latitude[some],
    )
    axes.plot(longitude, latitude, color="#bbb", linewidth=0.7, zorder=1)
    on_line = np.isfinite(cruise.line[some])
    dots = axes.scatter(
        longitude[on_line], latitude[on_line], 6, cruise.free_air_mgal[some][on_line], zorder=2
    )
    axes.set(xlabel="Longitude, °", ylabel="Latitude, °")
    axes.set_aspect(1 / max(np.cos(np.radians(np.nanmean(latitude))), 0.05), "datalim")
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
        page.figure("The track, coloured along its lines.", partial(_draw_track, cruise), (8, 5.5))
        page.table(line_columns(cruise), 1)
    page.heading("Corrections")
    caption = (
        "Each correction as it was added, and the filtered anomaly. Shading marks what is off "
        "the lines."
    )
    page.figure(caption, partial(_draw_series, cruise), (9, 10))
    gains, errors = zip_equal(*cruise.gains.values())
    page.table({"monitor": list(cruise.gains), "gain": gains, "sd": errors}, 4)
    page.inputs(inputs, settings, log)
    page.save(path)
