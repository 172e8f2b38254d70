"""A gridding's part of a report: its map, the stations that stand out, and its errors."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..common.arrays import Array
from ..maps.result import BLUNDER, KEPT, LEFT_OUT, NARROW, USED, Gridded
from ..maps.titles import STANDARD_DEVIATION, grid_title
from ..stations.points import is_located
from ..terrain.overview.wording import length_text
from .drawing import LIGHT_GREY, draw_stations
from .grid_map import add_grid_map, add_provenance
from .page import Page
from .profile import add_traverse
from .section import Section
from .station_map import name_stations
from .wording import measure_text, range_text, with_unit

# These sizes were chosen by eye.
_MOST_NAMED = 8  # on the map, with one mark
_MARK_AREA = 70  # square points, while there are few
_AREA_OF_ALL_MARKS = 2000
_FAR = 4  # standard deviations, which noise alone gives at one station in 16,000
_IN_GRID = (USED, NARROW, KEPT)


class _Mark(NamedTuple):
    shape: str
    colour: str
    heading: str
    text: str


_MARKS = {
    BLUNDER: _Mark(
        "X",
        "#e31a1c",
        "Blunders, which were left out of the grid",
        "They are far from what their neighbours predict. Check their values, heights and "
        "positions. Name any that are right in KEEP.",
    ),
    NARROW: _Mark(
        "^",
        "#ff9f1c",
        "Stations on narrow anomalies",
        "Their neighbours confirm them, so they are in the grid. The prediction is that of the "
        "broad field alone. Name any that are wrong in LEAVE_OUT.",
    ),
    KEPT: _Mark("s", "#4fc3f7", "Stations that you kept in the grid", ""),
    LEFT_OUT: _Mark("X", LIGHT_GREY, "Stations that you left out of the grid", ""),
}


def _draw_stations(gridded: Gridded, axes: Any) -> Array:
    """Returns the places of those with a mark."""
    stations = gridded.stations
    is_used = gridded.grid_status == USED
    if is_used.any():
        draw_stations(axes, stations.x[is_used], stations.y[is_used])
    drawn = []
    to_name: list[int] = []
    for rank, (status, mark) in enumerate(_MARKS.items()):
        rows = np.flatnonzero(gridded.grid_status == status)
        if not len(rows):
            continue
        marks = axes.scatter(
            stations.x[rows],
            stations.y[rows],
            s=np.clip(_AREA_OF_ALL_MARKS / len(rows), 12, _MARK_AREA),
            c=mark.colour,
            marker=mark.shape,
            edgecolors="black",
            linewidths=0.5,
            label=f"{status.capitalize()} ({len(rows):,})",
            zorder=3 + len(_MARKS) - rank,
        )
        drawn.append(marks)
        if status != NARROW and len(rows) <= _MOST_NAMED:  # those on one anomaly stand too close
            to_name += rows.tolist()
    span = max(np.ptp(axes.get_xlim()), np.ptp(axes.get_ylim()))
    name_stations(axes, stations.name[to_name], stations.x[to_name], stations.y[to_name], span)
    if drawn:
        place = {"loc": "lower center", "bbox_to_anchor": (0.5, 1), "borderaxespad": 0.1}
        axes.legend(handles=drawn, ncol=2, frameon=False, fontsize=9, **place)
    is_marked = np.isin(gridded.grid_status, list(_MARKS)) & is_located(stations)
    return np.column_stack([stations.x, stations.y])[is_marked]


def _surface_note(made: Mapping[str, str]) -> str:
    """Where equivalent sources give the field. Other methods have no such settings."""
    if "draped_on" in made:
        return f" The map shows the field {made['clearance_m']} m above {made['draped_on']}."
    if "height_m" in made:
        return f" The map shows the field at {made['height_m']} m above sea level."
    return ""


def _survey_facts(gridded: Gridded) -> dict[str, str]:
    in_grid = int(np.isin(gridded.grid_status, _IN_GRID).sum())
    count = len(gridded.stations)
    facts = {"Stations used": f"{in_grid:,}" + (f" of {count:,}" if in_grid < count else "")}
    density = f"{gridded.grid.settings.get('density')} kg/m³"
    if density in grid_title(gridded.grid):  # which leaves it out where it has no effect
        facts["Density"] = density
    return facts


def _map_facts(gridded: Gridded) -> dict[str, str]:
    grid = gridded.grid
    facts = {
        "Range of the map": range_text(grid.values, grid.unit),
        "Cell size": length_text(abs(grid.transform[1])),
        "Error at a station": measure_text(gridded.cv_rms, grid.unit),
    }
    if np.isfinite(gridded.gap_rms):
        facts["Error in the gaps"] = measure_text(gridded.gap_rms, grid.unit)
    return facts


def add_opening(
    page: Page, gridded: Gridded, label: str, values: Array | None, sd: Array | None = None
) -> None:
    """The map and its key figures. For stations on one line, their profile takes the map's place.

    `values` are those that were gridded, and `sd` their standard deviations.
    """
    grid = gridded.grid
    caption = f"The dots are the stations.{_surface_note(grid.settings)}"
    overlay = partial(_draw_stations, gridded)
    status = gridded.grid_status
    if values is not None and add_traverse(
        page, gridded.stations, values, sd, label, grid.unit, status
    ):
        spread = range_text(values[np.isin(status, _IN_GRID)], grid.unit)
        page.facts(_survey_facts(gridded) | {"Range of the values": spread})
        page.details.heading("Map")
        add_grid_map(page.details, grid, label, caption, overlay, is_main=False)
        page.details.facts(_map_facts(gridded))
    else:
        add_grid_map(page, grid, label, caption, overlay)
        page.facts(_survey_facts(gridded) | _map_facts(gridded))
    add_provenance(page, grid)


def _add_stations(
    section: Section, gridded: Gridded, rows: Array, dem_misfit: Array | None
) -> None:
    unit = gridded.grid.unit
    errors = {
        with_unit("Value minus prediction", unit): gridded.cv_error[rows],
        with_unit("Expected standard deviation", unit): gridded.cv_sd[rows],
    }
    columns = {"Station": gridded.stations.name[rows], **errors}
    if dem_misfit is not None and np.nan_to_num(dem_misfit[rows]).round(1).any():
        columns["Above the DEM, m"] = dem_misfit[rows]
    section.table(columns, {"Above the DEM, m": 1})


def add_grid_checks(section: Section, gridded: Gridded, dem_misfit: Array | None = None) -> None:
    """List the stations with each mark, and the worst of the rest, from the largest error down."""
    worst_first = np.argsort(-np.abs(gridded.cv_error))
    status_in_order = gridded.grid_status[worst_first]
    for status, mark in _MARKS.items():
        rows = worst_first[status_in_order == status]
        if len(rows):
            section.heading(mark.heading)
            if mark.text:
                section.text(mark.text)
            _add_stations(section, gridded, rows, dem_misfit)
    is_far = np.abs(gridded.cv_error) > _FAR * gridded.cv_sd
    rows = worst_first[(status_in_order == USED) & is_far[worst_first]]
    if len(rows):
        section.heading("Stations in the grid that fit it badly")
        section.text(
            f"They are over {_FAR} standard deviations from what their neighbours predict. That "
            "may be geology, so they are not taken for blunders, and have no mark on the map."
        )
        _add_stations(section, gridded, rows, dem_misfit)


def add_accuracy(section: Section, gridded: Gridded) -> None:
    unit = gridded.grid.unit
    usual = np.nanmedian(np.abs(gridded.cv_error[np.isin(gridded.grid_status, _IN_GRID)]))
    errors = [
        f"At a station: {measure_text(gridded.cv_rms, unit)} RMS. Each station was left out in "
        f"turn, and predicted from the others. Half of them were within "
        f"{measure_text(usual, unit)}. This includes the stations' own noise."
    ]
    if np.isfinite(gridded.gap_rms):
        errors.append(
            f"In the gaps: {measure_text(gridded.gap_rms, unit)} RMS. Stations were left out "
            "together with their neighbours, in blocks about as wide as the gaps that the map "
            "fills. This is the better guide to the map between lines, and far from stations."
        )
    section.heading("The map's errors")
    section.text("How well the map predicts values that it wasn't given:")
    section.items(errors)
    if np.isin(gridded.grid_status, [BLUNDER, LEFT_OUT]).any():
        section.text("Stations that were left out of the grid don't count in these errors.")
    if gridded.sd is not None:
        caption = "The grid's standard deviation. About 95 % of true values lie within twice it."
        overlay = partial(_draw_stations, gridded)
        sd = replace(gridded.sd, settings={"statistic": STANDARD_DEVIATION})
        add_grid_map(section, sd, "Standard deviation", caption, overlay, is_main=False)
