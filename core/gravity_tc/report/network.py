"""The network's part of a report: drift, residuals, repeats and the ties."""

from __future__ import annotations

import math
from functools import partial
from typing import Any

import numpy as np

from ..common.arrays import Array
from ..common.compat import zip_equal
from ..common.errors import counted
from ..stations.metric import in_metres
from ..stations.points import is_located
from ..survey.adjusted import DOUBTFUL, REJECTED, USED, LoopFit, Network
from .drawing import (
    BLUE,
    DARK_GREY,
    GREY,
    LIGHT_GREY,
    METRES_PER_KM,
    MICROGAL_PER_MGAL,
    ORANGE,
    RED,
    map_axes,
    plain,
    time_axis,
)
from .page import Page

# These sizes were chosen by eye.
_MOST_PANELS = 12
_PANELS_IN_A_ROW = 3
_MOST_LABELS = 40
_AREA_OF_ALL_DOTS = 6000  # square points, shared between the stations
_LARGE_RESIDUAL_MGAL = 0.1  # with a larger one, the axis becomes logarithmic
_LINEAR_RANGE_MICROGAL = 20  # but it stays linear this near to 0
_MARKS = {USED: ("o", BLUE), DOUBTFUL: ("D", ORANGE), REJECTED: ("X", RED)}


def _draw_by_status(axes: Any, times: Array, values_mgal: Array, status: Array) -> None:
    for kind, (marker, colour) in _MARKS.items():
        own = status == kind
        if own.any():
            values = MICROGAL_PER_MGAL * values_mgal[own]
            axes.plot(times[own], values, marker, color=colour, markersize=4, label=kind)
    time_axis(axes)


def _draw_loop(axes: Any, loop: LoopFit) -> None:
    curve_times, curve_mgal = loop.curve
    line_style = "-" if loop.is_measured else "--"
    axes.plot(curve_times, MICROGAL_PER_MGAL * curve_mgal, line_style, color=DARK_GREY)
    as_tick = ~loop.is_checked & (loop.status == USED)
    axes.plot(loop.times[as_tick], MICROGAL_PER_MGAL * loop.observed_mgal[as_tick], "|", color=GREY)
    as_dot = ~as_tick
    _draw_by_status(axes, loop.times[as_dot], loop.observed_mgal[as_dot], loop.status[as_dot])
    axes.set_title(plain(loop.name), fontsize=10)


def _panel_rows(loops: list[LoopFit]) -> int:
    return math.ceil(len(loops) / _PANELS_IN_A_ROW)


def _draw_drift(loops: list[LoopFit], figure: Any) -> None:
    columns = min(len(loops), _PANELS_IN_A_ROW)
    panels = figure.subplots(_panel_rows(loops), columns, squeeze=False).ravel()
    for axes, loop in zip(panels, loops):
        _draw_loop(axes, loop)
    for axes in panels[len(loops) :]:
        axes.set_visible(False)
    for axes in panels[::columns]:
        axes.set_ylabel("Drift, µGal")
    for axes in panels[: len(loops)][-columns:]:
        axes.set_xlabel("Time, UTC")


def _joined(loops: list[LoopFit], name: str) -> Array:
    """One field of all the loops, end to end."""
    return np.concatenate([getattr(loop, name) for loop in loops])


def repeat_differences(network: Network) -> Array:
    """Each occupation minus the one before it at the same station, after drift, in mGal."""
    station = _joined(network.loops, "station")
    times = _joined(network.loops, "times")
    status = _joined(network.loops, "status")
    residual = _joined(network.loops, "residual_mgal")
    order = np.lexsort((times, station))  # by station, and then by time
    order = order[status[order] != REJECTED]
    is_repeat = station[order][1:] == station[order][:-1]
    return np.asarray(np.diff(residual[order])[is_repeat])


def _draw_residuals(network: Network, figure: Any) -> None:
    times = _joined(network.loops, "times")
    status = _joined(network.loops, "status")
    residual = _joined(network.loops, "residual_mgal")
    shown = _joined(network.loops, "is_checked") | (status != USED)

    left, right = figure.subplots(1, 2, gridspec_kw={"width_ratios": [2, 1]})
    left.axhline(0, color=GREY, linewidth=0.8)
    _draw_by_status(left, times[shown], residual[shown], status[shown])
    if np.abs(residual).max() > _LARGE_RESIDUAL_MGAL:
        left.set_yscale("symlog", linthresh=_LINEAR_RANGE_MICROGAL)
    left.set(xlabel="Time, UTC", ylabel="Residual, µGal")
    time_axis(left, with_date=True)
    left.legend(fontsize=9)
    right.hist(MICROGAL_PER_MGAL * repeat_differences(network), bins=21, color=BLUE)
    right.set(xlabel="Repeat difference, µGal", ylabel="Repeats")


def _label_stations(axes: Any, names: Array, place: Array) -> None:
    for name, point in zip_equal(names, place):
        if np.isfinite(point).all():
            axes.annotate(plain(name), point, xytext=(5, 2), textcoords="offset points", fontsize=8)


def _draw_network(network: Network, figure: Any) -> None:
    from matplotlib.collections import LineCollection

    axes = figure.subplots()
    stations = in_metres(network.stations)
    place = np.column_stack([stations.x, stations.y]) / METRES_PER_KM
    row_of = {name: row for row, name in enumerate(stations.name)}

    starts = [row_of[name] for name in network.links.from_station]
    ends = [row_of[name] for name in network.links.to_station]
    routes = np.stack([place[starts], place[ends]], axis=1)
    axes.add_collection(LineCollection(routes, colors=LIGHT_GREY, linewidths=0.6, zorder=1))

    x, y = place.T
    size = float(np.clip(_AREA_OF_ALL_DOTS / len(stations), 1, 30))
    tied = ~np.isnan(network.gravity_mgal)
    sd = MICROGAL_PER_MGAL * network.gravity_sd_mgal
    dots = axes.scatter(x[tied], y[tied], s=size, c=sd[tied], zorder=2)
    axes.scatter(x[~tied], y[~tied], s=size, c=RED, marker="x", zorder=2)
    base = row_of[network.base]
    axes.scatter(x[base], y[base], s=130, c="none", marker="^", edgecolors="black", zorder=3)
    if len(stations) <= _MOST_LABELS:
        _label_stations(axes, stations.name, place)

    map_axes(axes, stations.crs)
    axes.set_adjustable("datalim")
    figure.colorbar(dots, ax=axes, label="Standard deviation, µGal", shrink=0.8)


def _variance_test(network: Network) -> str:
    if np.isnan(network.variance_factor):
        return "No reading checks another, so there is no variance test."
    if network.passes_variance_test:
        verdict = "It passes the χ² test at 95 %."
    else:
        size = "small" if network.variance_factor > 1 else "large"
        verdict = f"It fails the χ² test at 95 %: the stated errors were too {size}."
    return (
        f"The variance factor is {network.variance_factor:.2f} with {network.freedom:.0f} degrees "
        f"of freedom. {verdict} The standard deviations are scaled to match."
    )


def _worst_loops(loops: list[LoopFit]) -> list[LoopFit]:
    """As many as fit in the picture, in their own order."""
    largest = np.array([np.abs(loop.residual_mgal).max() for loop in loops])
    worst = np.argsort(-largest, kind="stable")[:_MOST_PANELS]
    return [loops[number] for number in sorted(worst)]


def _add_drift(page: Page, loops: list[LoopFit]) -> None:
    page.heading("Drift")
    drawable = [loop for loop in loops if len(loop.times) > 1]
    if drawable:
        shown = _worst_loops(drawable)
        caption = (
            "The drift that was applied. The line is dashed where no repeat measures it. A dot is "
            "an occupation that others check, and a tick is one that nothing checks."
        )
        if len(shown) < len(drawable):
            caption += f" These {len(shown)} loops have the largest residuals."
        height = 0.7 + 2.4 * _panel_rows(shown)  # inches for the labels, and for each row
        page.figure(caption, partial(_draw_drift, shown), size=(9, height))
    page.table(
        {
            "loop": [loop.name for loop in loops],
            "occupations": [len(loop.times) for loop in loops],
            "drift, µGal/h": [MICROGAL_PER_MGAL * float(loop.drift_mgal_h) for loop in loops],
            "sd, µGal/h": [MICROGAL_PER_MGAL * float(loop.drift_sd_mgal_h) for loop in loops],
        },
        decimals=1,
    )


def _add_adjustment(page: Page, network: Network) -> None:
    page.heading("Network")
    readings = counted(len(network.readings), "reading")
    stations = counted(len(network.stations), "station")
    facts = [f"{readings} at {stations}, tied to {network.base}.", _variance_test(network)]
    for tare in network.tares:
        facts.append(f"Tare of {tare}.")
    for meter, (scale, sd) in network.scales.items():
        facts.append(f"Meter {meter}: scale {scale:.6f} ± {sd:.6f}.")
    page.items(facts)

    if _joined(network.loops, "is_checked").any():
        caption = "Residuals of the occupations that others check, and differences between repeats."
        page.figure(caption, partial(_draw_residuals, network), size=(9, 3.4))
    if (is_located(network.stations) & np.isfinite(network.gravity_mgal)).any():
        caption = (
            "The meters' routes. The triangle is the base. A cross is a station with no value."
        )
        page.figure(caption, partial(_draw_network, network), size=(8, 6))


def _add_flagged_readings(page: Page, network: Network) -> None:
    flagged = network.fit.status != USED
    if not flagged.any():
        return
    page.heading("Readings that are rejected, doubtful or not tied")
    page.table(
        {
            "reading": network.readings.source[flagged],
            "station": network.readings.station[flagged],
            "status": network.fit.status[flagged],
            "reason": network.fit.reason[flagged],
        }
    )


def add_network(page: Page, network: Network) -> None:
    _add_drift(page, network.loops)
    _add_adjustment(page, network)
    _add_flagged_readings(page, network)


def station_columns(network: Network) -> dict[str, Array]:
    return {
        "station": network.stations.name,
        "occupations": network.occupations,
        "gravity, mGal": network.gravity_mgal,
        "sd, mGal": network.gravity_sd_mgal,
    }
