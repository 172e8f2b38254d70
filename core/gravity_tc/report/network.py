"""The network's part of a report: its map, its doubtful readings, the drift and the residuals."""

from __future__ import annotations

import math
from functools import partial
from typing import Any

import numpy as np

from ..common.arrays import Array
from ..common.errors import counted
from ..maps.colours import LINEAR
from ..stations.metric import in_metres
from ..stations.points import Stations, is_located
from ..survey.adjusted import DOUBTFUL, REJECTED, USED, LoopFit, Network
from .drawing import (
    BLUE,
    DARK_GREY,
    GREY,
    LIGHT_GREY,
    MICROGAL_PER_MGAL,
    ORANGE,
    RED,
    plain,
    time_axis,
)
from .section import Section
from .station_map import crs_note, draw_station_values, station_map_size
from .wording import measure_text

# These sizes were chosen by eye.
_MOST_PANELS = 12
_PANELS_IN_A_ROW = 3
_FEWEST_IN_HISTOGRAM = 10
_LARGE_RESIDUAL_MGAL = 0.1  # with a larger one, the axis becomes logarithmic
_LINEAR_RANGE_MICROGAL = 20  # but it stays linear this near to 0
_MARKS = {USED: ("o", BLUE), DOUBTFUL: ("D", ORANGE), REJECTED: ("X", RED)}


def _draw_by_status(axes: Any, times: Array, values_mgal: Array, status: Array) -> None:
    for kind, (marker, colour) in _MARKS.items():
        own = status == kind
        if own.any():
            values = MICROGAL_PER_MGAL * values_mgal[own]
            axes.plot(
                times[own], values, marker, color=colour, markersize=4, label=kind.capitalize()
            )
    time_axis(axes)


def _draw_loop(axes: Any, loop: LoopFit) -> None:
    curve_times, curve_mgal = loop.curve
    line_style = "-" if loop.is_measured else "--"
    axes.plot(curve_times, MICROGAL_PER_MGAL * curve_mgal, line_style, color=DARK_GREY)
    as_tick = ~loop.is_checked & (loop.status == USED)
    axes.plot(loop.times[as_tick], MICROGAL_PER_MGAL * loop.observed_mgal[as_tick], "|", color=GREY)
    as_dot = ~as_tick
    _draw_by_status(axes, loop.times[as_dot], loop.observed_mgal[as_dot], loop.status[as_dot])
    axes.set_title(plain(loop.name))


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

    repeats = MICROGAL_PER_MGAL * repeat_differences(network)
    if len(repeats) < _FEWEST_IN_HISTOGRAM:
        left = figure.subplots()
    else:
        left, right = figure.subplots(1, 2, gridspec_kw={"width_ratios": [2, 1]})
        right.hist(repeats, bins=21, color=BLUE)
        right.set(xlabel="Difference between repeats, µGal", ylabel="Repeats")
        right.locator_params(axis="y", integer=True)
    left.axhline(0, color=GREY, linewidth=0.8)
    _draw_by_status(left, times[shown], residual[shown], status[shown])
    if np.abs(residual).max() > _LARGE_RESIDUAL_MGAL:
        left.set_yscale("symlog", linthresh=_LINEAR_RANGE_MICROGAL)
    left.set(xlabel="Time, UTC", ylabel="Residual, µGal")
    time_axis(left, with_date=True)
    if (status != USED).any():
        left.legend(fontsize=9)


def _draw_network(network: Network, stations: Stations, figure: Any) -> None:
    from matplotlib.collections import LineCollection

    sd = np.where(np.isnan(network.gravity_mgal), np.nan, network.gravity_sd_mgal)
    label = "Standard deviation, µGal"
    axes = draw_station_values(figure, stations, MICROGAL_PER_MGAL * sd, LINEAR, label)
    place = np.column_stack([stations.x, stations.y])
    row_of = {name: row for row, name in enumerate(stations.name)}
    starts = [row_of[name] for name in network.links.from_station]
    ends = [row_of[name] for name in network.links.to_station]
    routes = np.stack([place[starts], place[ends]], axis=1)
    axes.add_collection(LineCollection(routes, colors=LIGHT_GREY, linewidths=0.6, zorder=1))
    base_x, base_y = place[row_of[network.base]]
    axes.scatter(base_x, base_y, s=260, c="none", marker="^", edgecolors="black", zorder=3)


def _variance_test(network: Network) -> str:
    if np.isnan(network.variance_factor):
        return "No reading checks another, so there is no variance test."
    if network.passes_variance_test:
        verdict = "It passes the χ² test at 95 %."
    else:
        size = "small" if network.variance_factor > 1 else "large"
        verdict = f"It fails the χ² test at 95 %: the stated errors were too {size}."
    degrees = counted(round(network.freedom), "degree")
    return (
        f"The variance factor is {network.variance_factor:.2f} with {degrees} of freedom. "
        f"{verdict} The standard deviations are scaled to match."
    )


def _worst_loops(loops: list[LoopFit]) -> list[LoopFit]:
    """As many as fit in the picture, in their own order."""
    largest = np.array([np.abs(loop.residual_mgal).max() for loop in loops])
    worst = np.argsort(-largest, kind="stable")[:_MOST_PANELS]
    return [loops[number] for number in sorted(worst)]


def add_routes(section: Section, network: Network, is_main: bool = True) -> None:
    """The map of the network, if `has_map`."""
    stations = in_metres(network.stations)
    caption = "The stations' errors, and the meters' routes. The triangle is the base."
    if np.isnan(network.gravity_mgal).any():
        caption += " A red cross is a station with no value."
    draw = partial(_draw_network, network, stations)
    section.figure(f"{caption} {crs_note(stations.crs)}", draw, station_map_size(stations, is_main))


def has_map(network: Network) -> bool:
    """Whether there are places enough to draw."""
    has_value = np.isfinite(network.gravity_mgal) & np.isfinite(network.gravity_sd_mgal)
    return bool((is_located(network.stations) & has_value).sum() > 1)


def add_drift_plots(section: Section, loops: list[LoopFit]) -> None:
    drawable = [loop for loop in loops if len(loop.times) > 1]
    if not drawable:
        return
    shown = _worst_loops(drawable)
    caption = (
        "The drift that was applied. A dot is an occupation that others check, and a tick is one "
        "that nothing checks."
    )
    if not all(loop.is_measured for loop in shown):
        caption += " The line is dashed where no repeat measures it."
    if any((loop.status != USED).any() for loop in shown):
        caption += " An orange diamond is doubtful, and a red cross is rejected."
    if len(shown) < len(drawable):
        caption += f" These {len(shown)} loops have the largest residuals."
    height = 0.7 + 2.4 * _panel_rows(shown)  # inches for the labels, and for each row
    section.figure(caption, partial(_draw_drift, shown), size=(9, height))


def add_drift_rates(section: Section, loops: list[LoopFit]) -> None:
    columns = {
        "Loop": [loop.name for loop in loops],
        "Occupations": [len(loop.times) for loop in loops],
        "Drift, µGal/h": [MICROGAL_PER_MGAL * float(loop.drift_mgal_h) for loop in loops],
        "Standard deviation, µGal/h": [
            MICROGAL_PER_MGAL * float(loop.drift_sd_mgal_h) for loop in loops
        ],
    }
    section.table(columns, decimals=1, folded="loops")


def add_adjustment(section: Section, network: Network) -> None:
    section.heading("Network")
    readings = counted(len(network.readings), "reading")
    stations = counted(len(network.stations), "station")
    facts = [f"{readings} at {stations}, tied to {network.base}.", _variance_test(network)]
    facts += [f"Tare of {tare}." for tare in network.tares]
    for meter, (scale, sd) in network.scales.items():
        facts.append(f"Meter {meter}: scale {scale:.6f} ± {sd:.6f}.")
    section.items(facts)
    solved = np.isfinite(network.gradient_mgal_m)
    if solved.any():
        gradients = {
            "Station": network.stations.name[solved],
            "Vertical gradient, mGal/m": network.gradient_mgal_m[solved],
            "Standard deviation, mGal/m": network.gradient_sd_mgal_m[solved],
        }
        section.table(gradients, decimals=4, folded="gradients")
    if _joined(network.loops, "is_checked").any():
        caption = "The residuals of the occupations that others check."
        section.figure(caption, partial(_draw_residuals, network), size=(9, 3))


def _flagged_runs(network: Network) -> tuple[Array, Array]:
    """The first reading and the length of each run of readings that are flagged alike."""
    fit = network.fit
    readings = network.readings
    is_new = np.zeros(len(readings), dtype=bool)
    is_new[0] = True
    for values in (readings.meter, readings.station, fit.status, fit.reason):
        is_new[1:] |= values[1:] != values[:-1]
    starts = np.flatnonzero(is_new)
    lengths = np.diff(starts, append=len(readings))
    status = fit.status[starts]
    # The doubtful ones come first, since they are in the result.
    order = np.lexsort((status != REJECTED, status != DOUBTFUL))
    order = order[status[order] != USED]
    return starts[order], lengths[order]


def add_network_checks(section: Section, network: Network) -> None:
    first, lengths = _flagged_runs(network)
    if not len(first):
        return
    section.heading("Readings that are doubtful, rejected or not tied")
    section.table(
        {
            "Station": network.readings.station[first],
            "Readings": lengths,
            "The first of them": network.readings.source[first],
            "Status": network.fit.status[first],
            "Reason": network.fit.reason[first],
        }
    )


def network_facts(network: Network) -> dict[str, str]:
    used = int(np.isin(network.fit.status, [USED, DOUBTFUL]).sum())
    facts = {
        "Stations": f"{len(network.stations):,}",
        "Readings used": f"{used:,} of {len(network.readings):,}",
        "Loops": f"{len(network.loops):,}",
        "Base": network.base,
    }
    sd = network.gravity_sd_mgal[network.gravity_sd_mgal > 0]
    if len(sd):
        facts["Median error"] = measure_text(MICROGAL_PER_MGAL * np.median(sd), "µGal")
    repeats = MICROGAL_PER_MGAL * repeat_differences(network)
    repeats = repeats[np.isfinite(repeats)]
    if len(repeats):
        facts["RMS between repeats"] = measure_text(np.sqrt(np.mean(repeats**2)), "µGal")
    return facts


def station_columns(network: Network) -> dict[str, Array]:
    return {
        "Station": network.stations.name,
        "Occupations": network.occupations,
        "Gravity, mGal": network.gravity_mgal,
        "Standard deviation, mGal": network.gravity_sd_mgal,
    }
