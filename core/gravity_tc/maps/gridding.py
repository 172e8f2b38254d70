"""From values at stations to a grid."""

from __future__ import annotations

from collections.abc import Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..common.arrays import Array, per_station
from ..common.errors import InputError
from ..common.feedback import Feedback, Stage
from ..common.parallel import core_count, serial_blas
from ..geo.grid import USUAL_MOST_CELLS, Grid, blank_grid
from ..stations.metric import in_metres
from ..stations.points import Stations
from .blending import Model, Surface, blend
from .equivalent_sources import Regional, SourceLayer
from .error_scale import scales_on
from .given import Given, given_stations
from .layout import Layout
from .levels import level_of
from .messages import described, say_findings, say_settings
from .patches import Patchwork
from .result import Gridded
from .settings import SOURCES, Gridding
from .spacing import Points, means_by, merged, squares_of
from .spline import THIN_PLATE, Spline
from .survey_fit import SurveyFit, blunders_among
from .target import fill_holes, grid_margin, map_margin, target_on
from .titles import STANDARD_DEVIATION
from .tuning import EXACT_SMOOTHING, POWERS, Freedom, choose_cell
from .unsurveyed import unsurveyed_variance
from .verdicts import judged

# The sizes here, and the ratios of lengths in the functions below, are empirical.
_MANY_POINTS = 20_000
_STIFFEST_ON_A_LINE = 1.5  # the spline's power
_DEEPEST = 0.5  # of the survey's extent
_NARROW_ERROR = 0.15  # of a narrow anomaly's own field, since its shape is assumed
_TUNED = 0.3  # of the progress bar
_SCREENED = 0.55


@contextmanager
def _threads() -> Iterator[Executor]:
    pool = ThreadPoolExecutor(core_count())
    with serial_blas():
        try:
            yield pool
        finally:
            pool.shutdown(cancel_futures=True)


def _laid_out(given: Given, position: Array) -> tuple[Layout, Points]:
    place = position[:, :2]
    is_used = ~given.is_left_out
    same_place = max(1e-6 * np.ptp(place[is_used], axis=0).max(), 0.001)  # metres
    square = squares_of(place[is_used], same_place)
    if square.max() < 2:
        raise InputError(
            "The stations stand on fewer than three different places, so there is nothing to "
            "grid. Check their coordinates."
        )
    layout = Layout(means_by(square, place[is_used]))
    gaps = np.zeros(len(place))
    areas = np.zeros(len(place))
    gaps[is_used] = layout.gaps[square]
    areas[is_used] = (layout.areas / np.bincount(square))[square]
    return layout, Points(position, given.values, given.weights, gaps, areas, given.is_kept)


def _finest_cell(spacing: float, sides: Array) -> float:
    """The smallest cell that is chosen for the user."""
    area = (sides + 2 * spacing).prod()
    return max(spacing / 10, float(np.sqrt(area / USUAL_MOST_CELLS)))


def _merging_size(count: int, cell: float, spacing: float, extent: float) -> float:
    """Stations in one square of this size are gridded as their mean."""
    # Detail within a quarter of a cell can't show, but only a large survey gains time from that.
    size = cell / 4 if count > _MANY_POINTS else spacing / 100
    return min(size, extent / 50)


def _start_and_freedom(
    settings: Gridding, layout: Layout, extent: float, level: float | None
) -> tuple[Spline, Freedom]:
    start = Spline(layout.spacing, sloping=not layout.is_line)
    freedom = Freedom(
        powers=POWERS,
        depths=(0.0, _DEEPEST * extent / layout.spacing),
        may_smooth=settings.smoothing is None,
        may_elongate=not layout.is_line,
        by_likelihood=settings.method == "kriging",
    )
    if settings.method == SOURCES:
        ceiling = np.inf if level is None else level
        start = SourceLayer(layout.spacing, sloping=start.sloping, depth=2.0, ceiling=ceiling)
        depths = (1.0, max(freedom.depths[1], start.depth))
        freedom = freedom._replace(powers=[start.power], depths=depths, may_elongate=False)
    elif layout.is_line:
        freedom = freedom._replace(powers=[one for one in POWERS if one <= _STIFFEST_ON_A_LINE])
    elif settings.method == "minimum_curvature":
        start = replace(start, power=THIN_PLATE)
        freedom = freedom._replace(powers=[THIN_PLATE], depths=(0.0, 0.0), may_elongate=False)
    if settings.smoothing is not None:
        start = replace(start, smoothing=max(settings.smoothing, EXACT_SMOOTHING))
    return start, freedom


def _standard_deviations(
    result: Grid, surface: Surface, model: Model, heights: Array
) -> Grid | None:
    if surface.variance is None or surface.trials is None or surface.narrow is None:
        return None
    scales = scales_on(result, surface.trials, model.points.place[surface.trials.point])
    variance = scales * surface.variance + (_NARROW_ERROR * surface.narrow) ** 2
    if isinstance(model.spline, SourceLayer):
        variance += unsurveyed_variance(result, heights, model.points, model.spline)
    settings = {**result.settings, "statistic": STANDARD_DEVIATION}
    return replace(result, values=np.sqrt(variance), settings=settings)


def grid(
    stations: Stations,
    values: ArrayLike,
    gridding: Gridding | None = None,
    *,
    weights: ArrayLike = 1.0,
    feedback: Feedback | None = None,
) -> Gridded:
    """Fit a smooth surface to values at stations, on square cells in a metric CRS.

    The surface is a smoothing spline, which is also a kriging. Its settings are chosen by leaving
    out single stations, and blocks as wide as the gaps between them. Blunders are left out, with a
    warning; a narrow anomaly that the neighbours confirm is kept. Repeated points are averaged. A
    large survey is fitted in overlapping patches.

    Parameters
    ----------
    stations : Stations
        In any CRS. Only equivalent sources use their heights.
    values : array_like, shape (stations,)
        Usually in mGal, which is how the grid is labelled. A station with NaN is left out, with a
        warning.
    gridding : Gridding, optional
        The settings. By default they are chosen from the data.
    weights : float or array_like, shape (stations,)
        Relative weights, such as 1 / sd². A station with 0 or NaN is left out.
    feedback : Feedback, optional
        Receives progress, warnings and what was assumed, and can cancel.

    Returns
    -------
    Gridded
        The grid, and each station's cross-validation error.

    Examples
    --------
    A simulated field that rises eastwards by 1 mGal in 100 m rises by 0.25 mGal in a 25 m cell:

    >>> import numpy as np
    >>> import gravity_tc as gt
    >>> east, north = np.mgrid[0:600:100, 0:600:100].reshape(2, -1)
    >>> stations = gt.Stations(500_000 + east, 6_000_000 + north, crs="EPSG:32630")
    >>> gridded = gt.grid(stations, east / 100, gt.Gridding(cell_size=25))
    >>> print(f"{gridded.grid.values[15, 16] - gridded.grid.values[15, 15]:.3f}")
    0.250
    """
    feedback = feedback or Feedback()
    settings = gridding or Gridding()
    count = len(stations)
    values = per_station(values, count, "the values")
    given = given_stations(
        stations, values, per_station(weights, count, "the weights"), settings, feedback
    )
    stations = in_metres(stations, settings.crs)
    position = np.column_stack([stations.x[given.rows], stations.y[given.rows], given.heights])
    place = position[~given.is_left_out, :2]
    if settings.cell_size:  # refuse a grid that is too large before the slow work
        blank_grid(place, settings.cell_size, 0, stations.crs)

    # Measure the survey, merge stations that stand together, and cut it into patches.
    layout, each = _laid_out(given, position)
    if layout.is_line:
        feedback.warn("The stations lie along one line, so the grid says little away from it.")
    spacing = layout.spacing
    sides = np.ptp(place, axis=0)
    extent = sides.max()
    finest = _finest_cell(spacing, sides)
    merging_size = _merging_size(len(place), settings.cell_size or finest, spacing, extent)
    square = squares_of(each.place, merging_size)
    points = merged(each, square)
    level = level_of(settings, given.heights[~given.is_left_out], feedback)
    margin = grid_margin(layout, settings)
    # The patches reach past the margin, since the grid's edges are whole cells.
    beyond = margin + 2 * (settings.cell_size or max(spacing, 2 * finest))
    patchwork = Patchwork(points.place, beyond)

    with _threads() as pool:
        # Choose the spline, and find the blunders.
        start, freedom = _start_and_freedom(settings, layout, extent, level)
        survey = SurveyFit(patchwork, points, settings.robust, pool)
        spline, samples, tested = survey.tuned(start, freedom, Stage(feedback, 0, _TUNED))
        findings, fits = survey.screened(spline, Stage(feedback, _TUNED, _SCREENED))
        is_blunder = blunders_among(each, points, square, findings)
        sound = merged(replace(each, weights=np.where(is_blunder, 0, each.weights)), square)
        cleaned = findings._replace(blunders=findings.blunders[:0]).taken_from(sound)
        has_changed = (cleaned.values != points.values) | (cleaned.weights != points.weights)
        fits = {number: fit for number, fit in fits.items() if not has_changed[fit.members].any()}
        regional = None
        if isinstance(spline, SourceLayer) and len(patchwork.patches) > 1:
            regional = Regional.under(cleaned, spline)
        model = Model(patchwork, cleaned, spline, findings.anomalies, fits, regional)

        # Fill the cells.
        largest = min(spacing / 2, extent / 100)
        cell = settings.cell_size or choose_cell(spline, samples, largest, finest)
        if not settings.blank_distance:
            fill_holes(layout, model, tested, feedback)
        empty = blank_grid(place, cell, margin, stations.crs)
        target = target_on(empty, layout, model, settings, level, feedback)
        with_variance = settings.method == "kriging" or settings.uncertainty
        surface = blend(model, target, with_variance, pool, Stage(feedback, _SCREENED, 1))

    verdicts = judged(given, count, square, is_blunder, findings, sound, surface)
    gaps = surface.trials or tested.gaps
    gap_rms = float(np.sqrt(np.average(gaps.error**2, weights=gaps.area)))

    blanking = settings.blank_distance or map_margin(layout)
    made = described(settings, spline, cell, blanking, level, verdicts.cv_rms, gap_rms)
    result = replace(empty, values=surface.values, settings=made)
    sd = _standard_deviations(result, surface, model, target.heights)
    gridded = Gridded(result, sd, stations, *verdicts, gap_rms)
    say_settings(settings, made, feedback)
    say_findings(gridded, feedback)
    return gridded
