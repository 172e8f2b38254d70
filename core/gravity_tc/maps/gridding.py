"""From values at stations to a grid."""

from __future__ import annotations

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..common.arrays import Array, per_station
from ..common.compat import keyword_only
from ..common.errors import InputError, listing, require_choice, require_range
from ..common.feedback import Feedback, Stage, advance
from ..common.parallel import core_count, serial_blas, tree_threads
from ..geo.grid import USUAL_MOST_CELLS, Grid, blank_grid, cell_axes
from ..stations.metric import in_metres
from ..stations.points import Stations, is_located, named
from .patches import BLEND, Patch, Patchwork, is_profile
from .spline import THIN_PLATE, Spline
from .tuning import POWERS, Sample, choose_cell, tune

METHODS = ("spline", "minimum_curvature", "kriging")
_PATCHES_SAMPLED = 32
_MANY_POINTS = 20_000
_OUTLIER = 6.0  # standard deviations


@keyword_only
@dataclass(frozen=True)
class Gridding:
    """How to grid. Lengths are in metres, and None means chosen from the data.

    `method` is "spline", "minimum_curvature" or "kriging". `smoothing` 0 passes through every
    station. Cells farther than `blank_distance` from a station are left blank. `uncertainty` adds a
    grid of standard deviations, which kriging always does.
    """

    cell_size: float | None = None
    method: str = "spline"
    smoothing: float | None = None
    blank_distance: float | None = None
    crs: str | None = None
    uncertainty: bool = False

    def __post_init__(self) -> None:
        require_choice("The gridding method", self.method, METHODS)
        for what, value in (
            ("The cell size", self.cell_size),
            ("The blanking distance", self.blank_distance),
        ):
            if value is not None:
                require_range(what, value, 0.001, 1e7, "m")
        require_range("The smoothing", self.smoothing or 0, 0, 1e6, "(a ratio)")


@dataclass(frozen=True)
class Gridded:
    """`cv_error` is each station's value less the surface made without it, or NaN if unused."""

    grid: Grid
    sd: Grid | None
    stations: Stations  # in the grid's CRS
    cv_error: Array
    cv_rms: float


class _Points(NamedTuple):
    place: Array
    values: Array
    weights: Array


def _usable(stations: Stations, values: Array, weights: Array, feedback: Feedback) -> Array:
    if (weights < 0).any():
        raise InputError(f"The weight of {named(stations, weights < 0)} is negative. Use 1 / sd².")
    usable = is_located(stations) & np.isfinite(values) & (weights > 0)
    if usable.sum() < 3:
        raise InputError(
            "A grid needs three stations with coordinates and a value, and there are "
            f"{usable.sum()}. Check the field."
        )
    if not usable.all():
        feedback.warn(
            "Left out of the grid, with no coordinates, value or weight: "
            f"{named(stations, ~usable)}."
        )
    return usable


def _merged(points: _Points, size: float) -> tuple[_Points, Array]:
    """Weighted means of the points in each square of `size`, and each point's square."""
    squares = np.floor((points.place - points.place.min(axis=0)) / size) @ [1, 1j]
    member = np.unique(squares, return_inverse=True)[1].ravel()
    total = np.bincount(member, points.weights)
    x, y, values = (
        np.bincount(member, points.weights * v) / total for v in (*points.place.T, points.values)
    )
    return _Points(np.column_stack([x, y]), values, total), member


def _spacings(place: Array) -> tuple[float, float]:
    """The usual distance between neighbours, and how far from a station the grid should reach."""
    from scipy.spatial import Delaunay, cKDTree

    extent = float(np.ptp(place, axis=0).max())
    nearest = cKDTree(place).query(place, 2)[0][:, 1]
    gap = 0.0
    if not is_profile(place):  # the triangles' long sides span the gaps between survey lines
        corners = place[Delaunay(place - place.mean(axis=0), qhull_options="QJ").simplices]
        sides = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2)
        gap = min(float(np.quantile(sides.max(axis=1), 0.75)), 0.2 * extent)
    spacing = max(float(np.median(nearest)), 0.25 * gap, extent * 1e-5)
    return spacing, max(2 * float(np.quantile(nearest, 0.9)), gap, spacing)


def _near_data(grid: Grid, place: Array, distance: float, feedback: Feedback) -> Array:
    from scipy.spatial import cKDTree

    tree, (x, y) = cKDTree(place), cell_axes(grid)
    near = np.empty(grid.values.shape, dtype=bool)
    for rows in np.array_split(np.arange(len(y)), near.size // 500_000 + 1):
        advance(feedback, 0)
        cells = np.stack(np.meshgrid(x, y[rows]), axis=-1)
        near[rows] = np.isfinite(
            tree.query(cells, distance_upper_bound=distance, **tree_threads())[0]
        )
    return near


def _sample(patchwork: Patchwork, patch: Patch, points: _Points) -> Sample:
    members = patchwork.members(patch)
    return Sample(
        points.place[members], points.values[members], points.weights[members], len(patch.inside)
    )


def _blend(
    grid: Grid,
    near: Array,
    patchwork: Patchwork,
    points: _Points,
    spline: Spline,
    with_variance: bool,
    feedback: Feedback,
) -> tuple[Array, Array]:
    """The grid's values (and variances), and each point's left-out error and its variance."""
    x, y = cell_axes(grid)
    sums, total = np.zeros((1 + with_variance, *near.shape)), np.zeros(near.shape, dtype=np.float32)
    left_out = np.empty((2, len(points.values)))

    def evaluate(patch: Patch) -> tuple[Array, Array, Array, Array] | None:
        reach = (0.5 + BLEND) * patch.width * np.array([-1, 1])
        left, right = np.searchsorted(x, patch.centre[0] + reach)
        top, bottom = np.searchsorted(-y, reach - patch.centre[1])
        row, column = np.nonzero(near[top:bottom, left:right])
        if feedback.cancelled() or not (len(row) or len(patch.inside)):
            return None
        fit = _sample(patchwork, patch, points).fit(spline)
        left_out[:, patch.inside] = fit.left_out(len(patch.inside))
        row, column = row + top, column + left
        weight = (patch.weight(x[column], 0) * patch.weight(y[row], 1)).astype(np.float32)
        return (
            row,
            column,
            weight,
            weight * fit.predict(np.column_stack([x[column], y[row]]), with_variance),
        )

    with serial_blas(), ThreadPoolExecutor(core_count()) as pool:
        for done, result in enumerate(pool.map(evaluate, patchwork.patches)):
            advance(feedback, done / len(patchwork.patches))
            if result:
                row, column, weight, values = result
                total[row, column] += weight
                sums[:, row, column] += values
    return np.divide(sums, np.where(total > 0, total, np.nan), out=sums), left_out


def grid(
    stations: Stations,
    values: ArrayLike,
    gridding: Gridding | None = None,
    *,
    weights: ArrayLike = 1.0,
    feedback: Feedback | None = None,
) -> Gridded:
    """A smoothing spline through the stations' values, on square cells in a metric CRS.

    `weights` are relative, as 1 / sd². Repeated points are averaged.
    """
    feedback, settings, count = feedback or Feedback(), gridding or Gridding(), len(stations)
    values, weights = (
        per_station(values, count, "the values"),
        per_station(weights, count, "the weights"),
    )
    usable = _usable(stations, values, weights, feedback)
    stations = in_metres(stations, settings.crs)
    place = np.column_stack([stations.x, stations.y])[usable]
    given = _Points(place, values[usable], weights[usable] / np.median(weights[usable]))
    extent = np.ptp(place, axis=0)
    if settings.cell_size:
        blank_grid(place, settings.cell_size, 0, stations.crs)
    distinct = _merged(given, max(1e-6 * extent.max(), 0.001))[0]
    if len(distinct.values) < 3:
        raise InputError(
            "The stations stand on fewer than three different places, so there is nothing to grid."
        )
    spacing, reach = _spacings(distinct.place)
    finest = max(spacing / 10, float(np.sqrt((extent + 2 * spacing).prod() / USUAL_MOST_CELLS)))
    # Detail within a quarter of a cell can't show, and only a large survey is the quicker for it.
    square = (settings.cell_size or finest) / 4 if len(place) > _MANY_POINTS else spacing / 100
    points, member = _merged(given, min(square, extent.max() / 50))

    start = Spline(spacing, sloping=not is_profile(points.place))
    # Between survey lines the stiffest spline swings, which no left-out station would show.
    powers = (
        [THIN_PLATE]
        if settings.method == "minimum_curvature"
        else POWERS[: -1 if reach > 3 * spacing else None]
    )
    if not start.sloping:
        feedback.warn("The stations lie along one line, so the grid says little away from it.")
        powers = POWERS[:3]
    margin = max(min(reach, 2 * spacing), 2 * (settings.cell_size or 0))
    patchwork = Patchwork(
        points.place, margin + 2 * (settings.cell_size or max(spacing, 2 * finest))
    )
    filled = [patch for patch in patchwork.patches if len(patch.inside)]
    filled.sort(key=lambda patch: -len(patch.inside) if len(filled) < 2 * _PATCHES_SAMPLED else 0)
    chosen = filled[:: max(len(filled) // _PATCHES_SAMPLED, 1)][: 2 * _PATCHES_SAMPLED]
    samples = [_sample(patchwork, patch, points) for patch in chosen]
    is_kriging = settings.method == "kriging"
    spline = tune(start, samples, powers, settings.smoothing, is_kriging, Stage(feedback, 0, 0.4))
    cell = settings.cell_size or choose_cell(
        spline, samples, min(spacing / 2, extent.max() / 100), finest
    )

    empty = blank_grid(place, cell, margin, stations.crs)
    blank_distance = max(settings.blank_distance or max(reach, 2 * cell), 0.75 * cell)
    near = _near_data(empty, points.place, blank_distance, Stage(feedback, 0.4, 0.4))
    with_variance = is_kriging or settings.uncertainty
    surface, (error, variance) = _blend(
        empty, near, patchwork, points, spline, with_variance, Stage(feedback, 0.4, 1)
    )

    cv_error = np.full(count, np.nan)
    cv_error[usable] = given.values - (points.values - error)[member]
    scale = float(np.mean(error**2 / variance))
    made = {
        "method": settings.method,
        "cell_size_m": f"{cell:g}",
        "power": f"{spline.power:g}",
        "smoothing": f"{spline.smoothing:.3g}",
        "elongation": f"{spline.elongation:g}"
        + (f" along {spline.strike:g}°" * (spline.elongation != 1)),
        "blank_distance_m": f"{blank_distance:.4g}",
        "cv_rms": f"{np.sqrt(np.nanmean(cv_error**2)):.4g}",
    }
    _report(stations, cv_error, usable, np.sqrt(scale * variance)[member], made, feedback)
    result = replace(empty, values=surface[0], settings=made)
    sd = replace(result, values=np.sqrt(scale * surface[1])) if with_variance else None
    return Gridded(result, sd, stations, cv_error, float(np.sqrt(np.nanmean(cv_error**2))))


def _report(
    stations: Stations,
    error: Array,
    usable: Array,
    sd: Array,
    made: dict[str, str],
    feedback: Feedback,
) -> None:
    from scipy.spatial import cKDTree

    feedback.info("Grid: " + ", ".join(f"{name} {value}" for name, value in made.items()) + ".")
    worst = np.argsort(-np.nan_to_num(np.abs(error), nan=-1))[: min(5, usable.sum())]
    feedback.info(
        "Stations that their neighbours predict worst: "
        f"{listing(f'{stations.name[n]} ({error[n]:+.3g})' for n in worst)}."
    )
    place, size = np.column_stack([stations.x, stations.y])[usable], np.abs(error[usable])
    far = np.flatnonzero(size > np.maximum(_OUTLIER * sd, 1e-3))
    odd = np.zeros(len(error), dtype=bool)
    if len(far) and len(place) > 9:  # a real peak is missed the same way at a neighbour too
        neighbours = cKDTree(place).query(place[far], 9)[1][:, 1:]
        alike = error[usable][neighbours] / error[usable][far, None]
        odd[np.flatnonzero(usable)[far]] = alike.max(axis=1) < 0.4
    if odd.any():
        feedback.warn(
            f"Far from what their neighbours predict: {named(stations, odd)}. Check their values "
            "and heights."
        )
