"""Profiles of stations and of a grid, along drawn lines or the survey's own."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace

import numpy as np

from ..common.arrays import Array
from ..common.compat import zip_equal
from ..common.errors import InputError, counted, listing, require_range
from ..common.feedback import Feedback, Stage, advance
from ..common.record import assume
from ..geo.raster import Dem, HeightRaster
from . import messages
from .drawn import Drawn, Neighbourhood
from .ellipsoid import points_of
from .messages import length_text, lines_named
from .rasters import GridRaster, cell_length, steps_along, usual_step, values_at
from .result import (
    NO_POSITION,
    OFF_THE_LINE,
    OUTSIDE,
    Label,
    LineProfile,
    Observed,
    Profiles,
    Sampled,
)
from .survey_lines import named_traverses, one_traverse
from .traverse import FEWEST_PLACES

_SHORTEST = 0.001  # m, for a corridor's width or a step
_LONGEST = 2e6
_BOW_IN_WIDTHS = 0.25  # more than this changes which stations are in the corridor


def _count(lines: Sequence[LineProfile]) -> int:
    return sum(len(line.rows) for line in lines)


def _own_lines(
    observed: Observed, points: Array, width: float | None, feedback: Feedback
) -> tuple[list[LineProfile], Array]:
    """By the line field if that accounts for most of the stations that it names, else as one."""
    lines: list[LineProfile] = []
    why = np.full(len(points), OFF_THE_LINE, dtype=object)
    names = np.full(len(points), "") if observed.line is None else observed.line
    located = np.isfinite(points[:, 0])
    distinct = set(names[located])
    if len(distinct) > 1:
        lines, why_by_name = named_traverses(points, names, width, feedback)
        if lines and 2 * _count(lines) > (names[located] != "").sum():
            assume(feedback, f"The line field gives {counted(len(lines), 'line')} of stations.")
            return lines, why_by_name
    line = one_traverse(points, width)
    if line is None:
        too_few = located.sum() < FEWEST_PLACES
        cause = "are too few to form a line" if too_few else "don't lie along one line"
        by_field = (
            "Their line field doesn't part them into lines either."
            if distinct != {""}
            else "If they lie on several lines, give each station its line in LINE_FIELD."
        )
        raise InputError(
            f"The stations {cause}. Draw the profile's line, and give it as LINES. {by_field}"
        )
    if len(distinct) > 1:
        assume(feedback, "The stations lie along one line, so their line field was not used.")
    elif distinct != {""}:
        line = replace(line, name=str(names[located][0]))
    return [line], why


def _beside(
    drawn: Sequence[Drawn], points: Array, width: float | None, has_grid: bool, feedback: Feedback
) -> list[LineProfile]:
    near = Neighbourhood(points)
    lines = []
    for count, line in enumerate(drawn):
        advance(feedback, count / len(drawn))
        lines.append(near.profile(line, width or near.usual_width(line.route)))
    if width is None:
        widths = [length_text(line.width) for line in lines]
        each = listing(f"{own} on line {line.name}" for own, line in zip_equal(widths, lines))
        assume(
            feedback,
            f"The corridor's width suits the stations' spacing: "
            f"{widths[0] if len(set(widths)) == 1 else each}. Set CORRIDOR_WIDTH to change it.",
        )
    empty = [line for line in lines if not len(line.rows)]
    if empty:
        gap = min(near.nearest(line.route) for line in empty)
        problem = (
            f"No station is in the corridor of {lines_named([line.name for line in empty])}. The "
            f"nearest is about {length_text(gap)} away. Check the line's place and its CRS, or "
            "give a larger CORRIDOR_WIDTH."
        )
        if len(empty) == len(lines) and not has_grid:
            raise InputError(problem)
        feedback.warn(problem)
    return lines


def _warn_of_bows(drawn: Sequence[Drawn], limits: Sequence[float], feedback: Feedback) -> None:
    bowed = [line for line, limit in zip_equal(drawn, limits) if line.bow > limit]
    if bowed:
        feedback.warn(
            f"The profile takes the shortest way between the vertices of "
            f"{lines_named([line.name for line in bowed])}, which is up to "
            f"{length_text(max(line.bow for line in bowed))} from the straight line in the "
            "layer's CRS. To follow that line, run Densify by count on it first."
        )


def _sampled(
    raster: HeightRaster, line: LineProfile, places: Array, step: float | None = None
) -> Sampled:
    distance = steps_along(line.route, step or usual_step(raster, line.route))
    return Sampled(distance, values_at(raster, line.route.at(distance)), values_at(raster, places))


def _with_rasters(
    line: LineProfile,
    points: Array | None,
    grid: GridRaster | None,
    dem: HeightRaster | None,
    step: float | None,
) -> LineProfile:
    """With no stations, the places where the grid is sampled stand for them."""
    places = np.empty((0, 3)) if points is None else points[line.rows]
    gridded = _sampled(grid, line, places, step) if grid else None
    if gridded and points is None:
        places = line.route.at(gridded.distance)
    return replace(line, grid=gridded, ground=_sampled(dem, line, places) if dem else None)


def _check_rasters(
    lines: Sequence[LineProfile],
    observed: Observed | None,
    grid: GridRaster | None,
    dem: HeightRaster | None,
    feedback: Feedback,
) -> None:
    if grid:
        samples = {line.name: line.grid for line in lines if line.grid}
        if not _count(lines) and not any(one.has_values for one in samples.values()):
            raise InputError(
                f"{grid.name}: it has no values on {lines_named(list(samples))}. Draw LINES over "
                "the grid, and check the CRSs of both."
            )
        messages.report_cover(grid.name, samples, False, feedback)
    if dem:
        samples = {line.name: line.ground for line in lines if line.ground}
        messages.report_cover(dem.name, samples, True, feedback)
    if grid and observed:
        messages.compare_grid(grid, observed, lines, feedback)
    if dem and observed:
        messages.compare_dem(dem.name, observed, lines, feedback)


def _station_profiles(
    observed: Observed,
    points: Array,
    drawn: Sequence[Drawn],
    width: float | None,
    has_grid: bool,
    feedback: Feedback,
) -> tuple[list[LineProfile], Array]:
    """The profiles, and why each station is on none of them."""
    if np.isnan(points).all():
        raise InputError("No station has a position. Check the layer's geometry or coordinates.")
    if drawn:
        lines = _beside(drawn, points, width, has_grid, feedback)
        _warn_of_bows(drawn, [_BOW_IN_WIDTHS * line.width for line in lines], feedback)
        why = np.full(len(points), OUTSIDE, dtype=object)
    else:
        lines, why = _own_lines(observed, points, width, feedback)
        if not _count(lines):
            raise InputError(
                f"No station is in a corridor of {width:g} m. Give a larger CORRIDOR_WIDTH, or "
                "leave it empty."
            )
    why[np.isnan(points[:, 0])] = NO_POSITION
    for line in lines:
        why[line.rows] = ""
    messages.report_left_out(observed, why, feedback)
    return lines, why


def make_profiles(
    observed: Observed | None,
    drawn: Sequence[Drawn],
    feedback: Feedback,
    *,
    grid: Dem | None = None,
    dem: Dem | None = None,
    width: float | None = None,
    step: float | None = None,
) -> Profiles:
    """With no `drawn` lines, the stations' own are found.

    `width` is the corridor's, and `step` the distance between the grid's samples, in metres.
    """
    if observed is None and grid is None:
        raise InputError("There is nothing to plot. Give stations as INPUT, or a GRID, or both.")
    if observed is None and not drawn:
        raise InputError("A grid has no line of its own. Draw one, and give it as LINES.")
    for name, value in (("CORRIDOR_WIDTH", width), ("STEP", step)):
        if value is not None:
            require_range(name, value, _SHORTEST, _LONGEST, "m")

    with ExitStack() as files:
        gridded = GridRaster(grid, feedback) if grid else None
        if gridded:
            files.callback(gridded.band.close)
        ground = HeightRaster(dem, feedback, assume_degrees=True) if dem else None
        if ground:
            files.callback(ground.band.close)

        points = None
        why = np.empty(0, dtype=object)
        lines = [LineProfile(one.name, one.route, 0.0, *np.empty((3, 0), int)) for one in drawn]
        if observed:
            points = points_of(observed.stations)
            finding = Stage(feedback, 0, 0.6)
            lines, why = _station_profiles(observed, points, drawn, width, bool(grid), finding)
        elif gridded:
            _warn_of_bows(drawn, [cell_length(gridded, one.route) for one in drawn], feedback)
        for count, line in enumerate(lines):
            advance(feedback, 0.6 + 0.4 * count / len(lines))
            lines[count] = _with_rasters(line, points, gridded, ground, step)
        _check_rasters(lines, observed, gridded, ground, feedback)

    crs = observed.stations.crs if observed else gridded.crs_text if gridded else ""
    label = Label(gridded.title, gridded.unit) if gridded else None
    return Profiles(lines, crs, observed, why, not drawn, label, ground.name if ground else "")
