"""The report of profiles, and the profile that leads the report of a traverse."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from ..common.arrays import Array, per_station
from ..common.errors import counted, listing
from ..common.feedback import Feedback, advance
from ..common.files import PathLike
from ..common.record import Record
from ..profiles.ellipsoid import Plan, points_of
from ..profiles.messages import length_text
from ..profiles.result import OUTSIDE, LineProfile, Observed, Profiles
from ..profiles.survey_lines import one_traverse
from ..stations.points import Stations
from .drawing import BLUE, DARK_GREY, LIGHT_GREY, RED, label_lengths, map_size, number_text, plain
from .page import Page
from .profile_figure import ProfileFigure, compass_point
from .section import Section
from .wording import range_text, with_unit

_MOST_FIGURES = 100  # each takes a third of a second, and about 80 kB
_FEWEST_TO_LEAD = 4  # stations; three are often in a row by chance
_MOST_NAMED = 8
_MOST_LABELLED_LINES = 30


def _about_errors(line: LineProfile, observed: Observed) -> list[str]:
    if np.isnan(observed.sd).all():
        return [observed.errors]
    has_value = np.isfinite(observed.values[line.rows])
    lacking = int((has_value & np.isnan(observed.sd[line.rows])).sum())
    sentences = []
    if lacking < has_value.sum():
        sentences += ["The error bars reach one standard deviation each way.", observed.errors]
    if lacking:
        sentences.append(f"No error is known for {counted(lacking, 'station')}.")
    return sentences


def _about_terrain(figure: ProfileFigure, dem_name: str) -> str:
    if not figure.exaggeration:
        return "No terrain is drawn, for want of heights other than 0. A DEM would give it."
    if figure.has_dem:
        source = f"is from {dem_name}"
    elif figure.is_single_file:
        source = "joins the stations' heights"
    else:
        source = "follows the stations' mean height"
    times = number_text(figure.exaggeration)
    return f"The terrain {source}, with a vertical exaggeration of {times}×."


def _caption(figure: ProfileFigure, line: LineProfile, profiles: Profiles) -> str:
    start, end = (compass_point(bearing) for bearing in line.route.end_bearings)
    length = length_text(line.route.length)
    drawn = profiles.quantity if len(line.rows) else profiles.grid_label or profiles.quantity
    sentences = [f"{drawn.text}, along {length} from {start} to {end}."]
    if profiles.observed and not profiles.is_traverse:
        count = counted(len(line.rows), "station")
        sentences.append(f"It has {count} within {length_text(line.width / 2)} of the line.")
    if profiles.observed and len(line.rows):
        sentences += _about_errors(line, profiles.observed)
    if not figure.names.are_all:
        sentences.append("Not all the names fit: the ringed stations are named.")
    sentences.append(_about_terrain(figure, profiles.dem_name))
    if len(figure.bends):
        sentences.append("A dashed line marks a bend.")
    return " ".join(sentences)


def _add_figure(page: Section, line: LineProfile, profiles: Profiles, remark: str = "") -> None:
    figure = ProfileFigure(line, profiles)
    page.figure(_caption(figure, line, profiles) + remark, figure.draw, figure.size)


def add_traverse(
    page: Section,
    stations: Stations,
    values: Array,
    sd: Array | None,
    label: str,
    unit: str,
    status: Array | None = None,
) -> bool:
    """Add the profile if the stations lie on one line, and say whether they do."""
    line = one_traverse(points_of(stations))
    if line is None or np.isfinite(values[line.rows]).sum() < _FEWEST_TO_LEAD:
        return False
    known_sd = per_station(sd, len(stations), "the standard deviation")
    errors = "They hold only the errors that the run was given or could measure."
    if np.isnan(known_sd).all():
        errors = "There are no error bars, since no errors are known."
    observed = Observed(stations, values, known_sd, label, unit, errors, status=status)
    apart = np.delete(stations.name, line.rows)
    remark = ""
    if len(apart):
        remark = (
            f" Not on the line, and so not shown: {listing(dict.fromkeys(apart), _MOST_NAMED)}."
        )
    profiles = Profiles([line], stations.crs, observed, np.empty(0), is_traverse=True)
    _add_figure(page, line, profiles, remark)
    return True


def _facts(line: LineProfile, profiles: Profiles) -> dict[str, str]:
    facts = {"Length": length_text(line.route.length, 4)}
    values = profiles.columns_of(line)["value"]
    if profiles.observed:
        facts["Stations"] = f"{len(line.rows):,}"
    if len(line.rows):
        facts["Largest offset"] = length_text(round(np.abs(line.offset).max(), 2))
    facts["Values"] = range_text(values, profiles.quantity.unit)
    return facts


def _draw_plan(figure: Any, profiles: Profiles, routes: list[Array], places: Array) -> None:
    axes = figure.subplots()
    why = profiles.left_out
    is_stray = (why != "") & (why != OUTSIDE) & np.isfinite(places[:, 0])
    is_few = is_stray.sum() <= _MOST_NAMED
    kinds = ((why != "", RED if is_few and profiles.is_traverse else LIGHT_GREY), (why == "", BLUE))
    dot = float(np.clip(60 / np.sqrt(len(places) + 1), 1.2, 5))
    for which, colour in kinds:
        axes.plot(*places[which].T, "o", color=colour, ms=dot, mew=0)
    beside = {"xytext": (5, 5), "textcoords": "offset points", "fontsize": 8, "in_layout": False}
    if profiles.observed and is_few:
        for row in np.flatnonzero(is_stray):
            axes.annotate(plain(profiles.observed.stations.name[row]), places[row], **beside)
    for line, route in zip(profiles.lines, routes):
        axes.plot(*route.T, color="black", linewidth=0.8)
        axes.plot(*route[0], "s", color="white", mec="black", ms=5)
        if 1 < len(routes) <= _MOST_LABELLED_LINES:
            axes.annotate(plain(line.name), route[0], color=DARK_GREY, weight="bold", **beside)
    label_lengths(axes, np.ptp(np.vstack(routes), axis=0).max(), "East", "North")
    axes.set_aspect("equal", adjustable="datalim")


def _add_plan(page: Section, profiles: Profiles) -> None:
    plan = Plan(np.vstack([line.route.evenly(9) for line in profiles.lines]))
    routes = [plan.places(line.route.points) for line in profiles.lines]
    places = np.empty((0, 2))
    caption = "Each line starts at its square."
    if profiles.observed:
        places = plan.places(points_of(profiles.observed.stations))
        caption = f"The stations that are on a profile are blue. {caption}"
    everything = np.vstack([*routes, places])
    width, height = map_size(*(np.nanmax(everything, axis=0) - np.nanmin(everything, axis=0)))
    page.heading("The line on the ground" if len(routes) == 1 else "The lines on the ground")
    draw = partial(_draw_plan, profiles=profiles, routes=routes, places=places)
    page.figure(caption, draw, (min(width, 7), min(height, 4.6)))


def _add_left_out(page: Section, profiles: Profiles, observed: Observed) -> None:
    rows = np.flatnonzero(profiles.left_out != "")
    if len(rows):
        page.heading("Stations that are on no profile")
        columns = {"Station": observed.stations.name[rows], "Why": profiles.left_out[rows]}
        page.table(columns, folded="stations" if len(rows) > _MOST_NAMED else "")


def _add_table(page: Section, profiles: Profiles) -> None:
    grid_unit = profiles.grid_label.unit if profiles.grid_label else ""
    headings = {
        "line": "Line",
        "station": "Station",
        "distance_m": "Distance, m",
        "offset_m": "Offset, m",
        "value": with_unit("Value", profiles.quantity.unit),
        "value_sd": with_unit("Error", profiles.quantity.unit),
        "height_m": "Height, m",
        "grid_value": f"Grid, {grid_unit}",
        "dem_height_m": "DEM, m",
    }
    columns = {
        name: values
        for name, values in profiles.to_columns().items()
        if values.dtype.kind != "f" or np.isfinite(values).any()
    }
    if len(profiles.lines) == 1:
        del columns["line"]
    page.heading("Values")
    page.text(
        "Distances are metres on the ground. An offset is positive to the right of the line, "
        "looking from its start to its end."
    )
    page.table(
        {headings[name]: values for name, values in columns.items()},
        {headings[name]: 2 for name in columns if name.endswith("_m")},
        folded="stations" if profiles.observed else "points",
    )


def _settings(profiles: Profiles) -> dict[str, str]:
    lines = profiles.lines
    settings = {"Lines": "found from the stations" if profiles.is_traverse else "given"}
    if profiles.observed:
        settings["Field"] = profiles.observed.field
        widths = (length_text(line.width) for line in lines)
        settings["Corridor's width"] = listing(dict.fromkeys(widths))
    steps = [length_text(line.grid.distance[1]) for line in lines if line.grid]
    if steps:
        settings["Step along the grid"] = listing(dict.fromkeys(steps))
    return settings


def write_profile_report(
    path: PathLike,
    profiles: Profiles,
    inputs: Mapping[str, str],
    log: Record,
    feedback: Feedback | None = None,
) -> None:
    """`feedback` follows the drawing of the figures."""
    lines = profiles.lines
    page = Page("Gravity profile" if len(lines) == 1 else "Gravity profiles", log)
    shown = lines[:_MOST_FIGURES]
    if len(lines) > len(shown):
        log.warn(
            f"The report draws the first {len(shown)} of {len(lines):,} lines, though the output "
            "has them all. To draw others, select their stations or lines and run it again."
        )
    for count, line in enumerate(shown):
        advance(feedback or log, count / len(shown))
        if len(lines) > 1:
            page.heading(f"Line {line.name}")
        if len(line.rows) or (line.grid and line.grid.has_values):
            _add_figure(page, line, profiles)
            page.facts(_facts(line, profiles))
        else:
            page.text("There is nothing to draw on this line.")
    _add_plan(page.checks, profiles)
    if profiles.observed:
        _add_left_out(page.checks, profiles, profiles.observed)
    _add_table(page.details, profiles)
    page.inputs(inputs)
    page.settings(_settings(profiles))
    page.save(path)
