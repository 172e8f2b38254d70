"""All that a sheet shows, as plain values and files' bytes. It is made on the worker."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from gravity_tc import Feedback, Grid, Stations
from gravity_tc.common import Array, check_cancelled
from gravity_tc.geo import Transformer, parse_crs
from gravity_tc.maps import grid_title

from ..outputs.contours import contour_interval, contour_lines
from ..styles import MARKED_FIELDS, ContourStyle, GridStyle, PointStyle, ShadingStyle
from . import layer_files
from .drawn_grid import Bounds, drawn_grid, filled_bounds, outer_bounds
from .notes import Note, credits_of, notes_on, tidy
from .options import Options
from .rounding import STEPS, round_up

_BEYOND_GRID = 0.05  # of its size; stations farther out don't widen the map
_USUAL_MAP = 200.0  # mm along its longer side
_LEAST_CONTOUR_GAP = 0.7  # mm, on average
_NAME = "station"


@dataclass(frozen=True)
class Content:
    title: str
    subtitle: str
    unit: str
    notes: list[Note]
    credits: str
    options: Options
    crs: str
    is_own_crs: bool  # the grid's, and projected, so its coordinates are worth showing
    bounds: Bounds
    grid: bytes
    colours: GridStyle
    shading: ShadingStyle
    extremes: tuple[float, float]
    contours: tuple[bytes, ContourStyle] | None
    stations: tuple[bytes, PointStyle] | None


def _are_crowded(drawn: Grid, interval: float) -> bool:
    """Whether contours would hide the colours, as on a noisy grid. They'd take minutes, too."""
    bands = np.floor(drawn.values / interval)
    crossings = sum(np.nansum(np.abs(np.diff(bands, axis=axis))) for axis in (0, 1))
    known = np.isfinite(bands)
    cell = _USUAL_MAP / max(known.any(axis=0).sum(), known.any(axis=1).sum())
    return bool(cell * known.sum() < _LEAST_CONTOUR_GAP * crossings)


def _contours(
    grid: Grid, drawn: Grid, given: float, feedback: Feedback
) -> tuple[bytes, ContourStyle] | None:
    interval = contour_interval(grid, given)
    if not given and _are_crowded(drawn, interval):
        usual = interval
        interval = round_up(2 * usual, STEPS)
        if _are_crowded(drawn, interval):
            feedback.info(
                f"The sheet has no contours: at {usual:g} or {interval:g} apart, they would hide "
                "the map. To draw them anyway, set CONTOUR_INTERVAL."
            )
            return None
        feedback.info(f"The sheet's contours are {interval:g} apart; {usual:g} would hide the map.")
    is_level = np.nanmin(drawn.values) // interval == np.nanmax(drawn.values) // interval
    levels, lines = (np.empty(0), []) if is_level else contour_lines(drawn, interval)
    if not lines:
        feedback.info(f"The sheet has no contours: the grid crosses no multiple of {interval:g}.")
        return None
    return layer_files.contours(levels, lines, drawn.crs), ContourStyle(interval, grid.unit)


def _on_map(stations: Stations, drawn: Grid, feedback: Feedback) -> tuple[Array, Array, Array]:
    """Which stations are shown, and their x and y."""
    crs = parse_crs(drawn.crs)
    x, y = Transformer(parse_crs(stations.crs, "The stations"), crs)(stations.x, stations.y)
    bounds = outer_bounds(drawn)
    if crs.is_geographic:  # the grid may run from 0 to 360
        turn = 2 * np.pi / crs.unit
        x = x - turn * np.round((x - bounds.centre[0]) / turn)
    beyond = _BEYOND_GRID * max(bounds.width, bounds.height)
    shown = (x >= bounds.west - beyond) & (x <= bounds.east + beyond)
    shown &= (y >= bounds.south - beyond) & (y <= bounds.north + beyond)
    if not shown.any():
        feedback.warn(
            "None of the stations lies on the grid, so the sheet shows none. Check that they are "
            "from the same survey, and check their CRS."
        )
    elif not shown.all():
        feedback.info(
            f"The sheet leaves out {np.count_nonzero(~shown):,} of the {len(shown):,} stations, "
            "which lie beyond the grid or have no position."
        )
    return shown, x[shown], y[shown]


def _including(bounds: Bounds, x: Array, y: Array) -> Bounds:
    return Bounds(
        float(x.min(initial=bounds.west)),
        float(y.min(initial=bounds.south)),
        float(x.max(initial=bounds.east)),
        float(y.max(initial=bounds.north)),
    )


def content_of(
    grid: Grid,
    stations: Stations | None,
    station_columns: Mapping[str, Array],
    title: str | None,
    interval: float,
    options: Options,
    feedback: Feedback,
) -> Content:
    drawn = drawn_grid(grid)
    crs = parse_crs(drawn.crs)
    bounds = filled_bounds(drawn)
    check_cancelled(feedback)
    contours = _contours(grid, drawn, interval, feedback) if options.has_contours else None
    spacing = contours[1].every(contours[1].interval) if contours else ""
    check_cancelled(feedback)

    points = None
    counted = ""
    if stations is not None:
        shown, x, y = _on_map(stations, drawn, feedback)
        if shown.any():
            bounds = _including(bounds, x, y)
            columns = {
                name: station_columns[name] for name in MARKED_FIELDS if name in station_columns
            }
            columns[_NAME] = stations.name
            columns = {name: np.asarray(values)[shown] for name, values in columns.items()}
            width = max(np.ptp(x), np.ptp(y)) * crs.metres_in_unit
            style = PointStyle(len(x), width, _NAME if options.names_stations else None)
            points = layer_files.stations(x, y, columns, drawn.crs), style
            counted = f"{len(x):,}" if shown.all() else f"{len(x):,} on the map, of {len(shown):,}"

    held = tidy(grid_title(grid, options.grid_name)) or "Grid"
    is_described = grid_title(grid, "?") != "?"  # by its settings, and not only by its name
    title = tidy(title) or held
    return Content(
        title=title,
        subtitle=held if is_described and title != held else "",
        unit=tidy(grid.unit),
        notes=notes_on(grid, title, drawn.crs, spacing, counted, options),
        credits=credits_of(grid, options),
        options=options,
        crs=drawn.crs,
        is_own_crs=drawn.crs == grid.crs and not crs.is_geographic,
        bounds=bounds,
        grid=layer_files.grid(drawn),
        colours=GridStyle(grid),  # of the grid as it was given, so they match its layer's
        shading=ShadingStyle(drawn),
        extremes=(np.nanmin(grid.values), np.nanmax(grid.values)),
        contours=contours,
        stations=points,
    )
