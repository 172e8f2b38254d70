"""The network's part of a report: drift, residuals, repeats and the ties."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from ..common.arrays import Array
from ..common.compat import zip_equal
from ..common.errors import counted
from ..stations.metric import in_metres
from ..stations.points import is_located
from ..survey.adjusted import DOUBTFUL, REJECTED, USED, LoopFit, Network
from .maps import map_axes
from .page import Page, plain

_MOST_PANELS = 12
_MOST_LABELS = 40
_MARKS = {USED: ("o", "#1f6fb2"), DOUBTFUL: ("D", "#d98c00"), REJECTED: ("X", "#c62828")}


def time_axis(axes: Any, with_date: bool = False) -> None:
    from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

    locator = AutoDateLocator(minticks=2, maxticks=6, tz="UTC")
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(ConciseDateFormatter(locator, tz="UTC", show_offset=with_date))


def _by_status(axes: Any, times: Array, values: Array, status: Array) -> None:
    for kind, (marker, colour) in _MARKS.items():
        if (own := status == kind).any():
            axes.plot(
                times[own], 1000 * values[own], marker, color=colour, markersize=4, label=kind
            )
    time_axis(axes)


def _draw_drift(loops: list[LoopFit], figure: Any) -> None:
    columns = min(len(loops), 3)
    panels = figure.subplots(-(-len(loops) // columns), columns, squeeze=False).ravel()
    for axes, loop in zip(panels, loops):
        axes.plot(
            loop.curve[0], 1000 * loop.curve[1], "-" if loop.is_measured else "--", color="#444"
        )
        free = ~loop.is_checked & (loop.status == USED)
        axes.plot(loop.times[free], 1000 * loop.observed_mgal[free], "|", color="#999")
        _by_status(axes, loop.times[~free], loop.observed_mgal[~free], loop.status[~free])
        axes.set_title(plain(loop.name), fontsize=10)
    for axes in panels[len(loops) :]:
        axes.set_visible(False)
    figure.supylabel("Drift, µGal", fontsize=10)
    figure.supxlabel("Time, UTC", fontsize=10)


def _joined(loops: list[LoopFit], name: str) -> Array:
    return np.concatenate([getattr(loop, name) for loop in loops])


def repeat_differences(network: Network) -> Array:
    """Each occupation less the one before it at the same station, after drift, in mGal."""
    station, times = _joined(network.loops, "station"), _joined(network.loops, "times")
    order = np.lexsort((times, station))
    order = order[_joined(network.loops, "status")[order] != REJECTED]
    same = station[order][1:] == station[order][:-1]
    return np.asarray(np.diff(_joined(network.loops, "residual_mgal")[order])[same])


def _draw_residuals(network: Network, figure: Any) -> None:
    left, right = figure.subplots(1, 2, gridspec_kw={"width_ratios": [2, 1]})
    status = _joined(network.loops, "status")
    shown = _joined(network.loops, "is_checked") | (status != USED)
    times, residual = _joined(network.loops, "times"), _joined(network.loops, "residual_mgal")
    left.axhline(0, color="#999", linewidth=0.8)
    _by_status(left, times[shown], residual[shown], status[shown])
    if np.abs(residual).max() > 0.1:
        left.set_yscale("symlog", linthresh=20)
    left.set(xlabel="Time, UTC", ylabel="Residual, µGal")
    time_axis(left, with_date=True)
    left.legend(fontsize=9)
    right.hist(1000 * repeat_differences(network), 21, color="#1f6fb2")
    right.set(xlabel="Repeat difference, µGal", ylabel="Repeats")


def _draw_network(network: Network, figure: Any) -> None:
    from matplotlib.collections import LineCollection

    axes, stations = figure.subplots(), in_metres(network.stations)
    place = np.column_stack([stations.x, stations.y]) / 1000
    index = {name: number for number, name in enumerate(stations.name)}
    ends = [
        [index[name] for name in names]
        for names in (network.links.from_station, network.links.to_station)
    ]
    axes.add_collection(
        LineCollection(
            place[np.array(ends, dtype=int).T], colors="#9aa5b1", linewidths=0.6, zorder=1
        )
    )
    size = float(np.clip(6000 / len(stations), 1, 30))
    untied = np.isnan(network.gravity_mgal)
    dots = axes.scatter(*place[~untied].T, size, 1000 * network.gravity_sd_mgal[~untied], zorder=2)
    axes.scatter(*place[untied].T, size, "#c62828", marker="x", zorder=2)
    axes.scatter(*place[index[network.base]], 130, "none", marker="^", edgecolors="black", zorder=3)
    for name, point in zip_equal(stations.name, place) if len(stations) <= _MOST_LABELS else ():
        if np.isfinite(point).all():
            axes.annotate(plain(name), point, xytext=(5, 2), textcoords="offset points", fontsize=8)
    map_axes(axes, stations.crs)
    axes.set_adjustable("datalim")
    figure.colorbar(dots, ax=axes, label="Standard deviation, µGal", shrink=0.8)


def _variance_test(network: Network) -> str:
    if np.isnan(network.variance_factor):
        return "No reading checks another, so there is no variance test."
    verdict = "passes" if network.passes_variance_test else "fails"
    cause = (
        ""
        if network.passes_variance_test
        else f" The stated errors were too {'small' if network.variance_factor > 1 else 'large'}."
    )
    return (
        f"The variance factor is {network.variance_factor:.2f} with {network.freedom:.0f} degrees "
        f"of freedom, which {verdict} the χ² test at 95 %.{cause} The standard deviations are "
        "scaled by it."
    )


def add_network(page: Page, network: Network) -> None:
    loops = network.loops
    page.heading("Drift")
    if moving := [loop for loop in loops if len(loop.times) > 1]:
        worst = sorted(moving, key=lambda loop: -np.abs(loop.residual_mgal).max())[:_MOST_PANELS]
        shown = [loop for loop in moving if any(loop is other for other in worst)]
        page.figure(
            "Drift as it was applied; dashed where no repeat measures it. Dots are occupations "
            "that others check, and ticks those that nothing checks."
            + (
                f" These {len(shown)} loops have the largest residuals."
                * (len(shown) < len(moving))
            ),
            partial(_draw_drift, shown),
            (9, 0.7 + 2.4 * -(-len(shown) // 3)),
        )
    page.table(
        {
            "loop": [loop.name for loop in loops],
            "occupations": [len(loop.times) for loop in loops],
            "drift, µGal/h": [1000 * float(loop.drift_mgal_h) for loop in loops],
            "sd, µGal/h": [1000 * float(loop.drift_sd_mgal_h) for loop in loops],
        },
        decimals=1,
    )
    page.heading("Network")
    facts = [
        f"{counted(len(network.readings), 'reading')} at "
        f"{counted(len(network.stations), 'station')}, tied to {network.base}."
    ]
    facts += [_variance_test(network), *(f"Tare of {tare}." for tare in network.tares)]
    facts += [
        f"Meter {meter}: scale {scale:.6f} ± {sd:.6f}."
        for meter, (scale, sd) in network.scales.items()
    ]
    page.items(facts)
    if _joined(loops, "is_checked").any():
        caption = "Residuals of the occupations that others check, and differences between repeats."
        page.figure(caption, partial(_draw_residuals, network), (9, 3.4))
    if (is_located(network.stations) & np.isfinite(network.gravity_mgal)).any():
        caption = (
            "The meters' routes. The triangle is the base, and a cross a station with no value."
        )
        page.figure(caption, partial(_draw_network, network), (8, 6))
    if (odd := network.fit.status != USED).any():
        page.heading("Readings that weren't simply used")
        page.table(
            {
                "reading": network.readings.source[odd],
                "station": network.readings.station[odd],
                "status": network.fit.status[odd],
                "reason": network.fit.reason[odd],
            }
        )


def station_columns(network: Network) -> dict[str, Array]:
    return {
        "station": network.stations.name,
        "occupations": network.occupations,
        "gravity, mGal": network.gravity_mgal,
        "sd, mGal": network.gravity_sd_mgal,
    }
