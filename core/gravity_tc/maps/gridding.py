"""From values at stations to a grid."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ..common.arrays import Array, Tabular, per_station
from ..common.compat import keyword_only
from ..common.errors import InputError, listing, require_choice, require_range
from ..common.feedback import Feedback, Stage
from ..common.record import assume
from ..geo.grid import USUAL_MOST_CELLS, Grid, blank_grid
from ..stations.metric import in_metres
from ..stations.points import Stations, is_located, named
from .blending import blend, cells_near, sample_of
from .patches import Patchwork, is_profile
from .spacing import Points, merged, spacing_and_reach
from .spline import CUBIC, THIN_PLATE, Spline
from .tuning import POWERS, Sample, choose_cell, tune

METHODS = ("spline", "minimum_curvature", "kriging")

# The sizes here, and the ratios of lengths in the functions below, are empirical.
_PATCHES_SAMPLED = 32  # to choose the spline; up to twice as many are taken
_MANY_POINTS = 20_000
_STIFFEST_ON_A_PROFILE = 1.5  # the spline's power
_LINES_APART = 3  # station spacings; a longer reach means that the survey is in lines
_LEAST_BLANKING = 0.75  # cells; over half a diagonal, so a station's own cell is never blank
_TUNING_SHARE = 0.4  # of the progress bar

_WORST_LISTED = 5
_OUTLIER = 6.0  # standard deviations
_LEAST_OUTLIER = 1e-3  # in the values' unit: 1 µGal
_NEIGHBOURS = 8
_SHARED_ERROR = 0.4  # a neighbour with this share of a station's error confirms its value


@keyword_only
@dataclass(frozen=True)
class Gridding:
    """The settings of `grid`. One that is None is chosen from the data.

    Parameters
    ----------
    cell_size : float, optional
        The side of a cell, in metres.
    method : {"spline", "minimum_curvature", "kriging"}
        "spline" chooses its stiffness by cross-validation. "minimum_curvature" is the thin plate.
        "kriging" chooses a power variogram by likelihood.
    smoothing : float, optional
        The noise's variance, relative to that of the signal over one station spacing. With 0 the
        surface passes through every station.
    blank_distance : float, optional
        Cells farther than this from every station are left blank, in metres.
    crs : str, optional
        The grid's CRS, which must be in metres.
    uncertainty : bool
        Whether to add a grid of standard deviations. Kriging always does.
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
class Gridded(Tabular):
    """The result of `grid`.

    Attributes
    ----------
    grid : Grid
        The surface, in the unit of the values.
    sd : Grid or None
        Its standard deviation on the same cells, for kriging or if `uncertainty` was set.
    stations : Stations
        All the stations, in the grid's CRS.
    cv_error : ndarray, shape (stations,)
        Each station's value minus the surface that is made without it. NaN if it wasn't used.
    cv_rms : float
        The root mean square of `cv_error`.
    """

    grid: Grid
    sd: Grid | None
    stations: Stations
    cv_error: Array
    cv_rms: float

    def to_columns(self) -> dict[str, Array]:
        """Return the cross-validation as a table, with one row for each station.

        Returns
        -------
        dict of str to ndarray, each of shape (stations,)
            ``station``, ``x`` and ``y`` (metres in the grid's CRS), and ``cv_error``.
        """
        return {
            "station": self.stations.name,
            "x": self.stations.x,
            "y": self.stations.y,
            "cv_error": self.cv_error,
        }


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


def _distinct_places(points: Points, extent: float) -> Array:
    same_place = max(1e-6 * extent, 0.001)  # metres
    distinct, _ = merged(points, same_place)
    if len(distinct.values) < 3:
        raise InputError(
            "The stations stand on fewer than three different places, so there is nothing to "
            "grid. Check their coordinates."
        )
    return distinct.place


def _finest_cell(spacing: float, sides: Array) -> float:
    """The smallest cell that is chosen for the user."""
    area = (sides + 2 * spacing).prod()
    return max(spacing / 10, float(np.sqrt(area / USUAL_MOST_CELLS)))


def _merging_size(count: int, cell: float, spacing: float, extent: float) -> float:
    """Stations in one square of this size are gridded as their mean."""
    # Detail within a quarter of a cell can't show, but only a large survey gains time from that.
    size = cell / 4 if count > _MANY_POINTS else spacing / 100
    return min(size, extent / 50)


def _powers_to_try(method: str, start: Spline, reach: float) -> Sequence[float]:
    if not start.sloping:
        return [power for power in POWERS if power <= _STIFFEST_ON_A_PROFILE]
    if method == "minimum_curvature":
        return [THIN_PLATE]
    if reach > _LINES_APART * start.spacing:
        # Between survey lines the stiffest spline swings, which no left-out station would show.
        return [power for power in POWERS if power != CUBIC]
    return POWERS


def _samples_for_tuning(patchwork: Patchwork, points: Points) -> list[Sample]:
    """Some patches, taken evenly from the fullest to the emptiest."""
    patches = [patch for patch in patchwork.patches if len(patch.inside)]
    patches.sort(key=lambda patch: len(patch.inside), reverse=True)
    step = max(len(patches) // _PATCHES_SAMPLED, 1)
    chosen = patches[::step][: 2 * _PATCHES_SAMPLED]
    return [sample_of(patchwork, patch, points) for patch in chosen]


def _described(
    method: str, spline: Spline, cell: float, blank_distance: float, cv_rms: float
) -> dict[str, str]:
    elongation = f"{spline.elongation:g}"
    if spline.elongation != 1:
        elongation += f" along {spline.strike:g}°"
    return {
        "method": method,
        "cell_size_m": f"{cell:g}",
        "power": f"{spline.power:g}",
        "smoothing": f"{spline.smoothing:.3g}",
        "elongation": elongation,
        "blank_distance_m": f"{blank_distance:.4g}",
        "cv_rms": f"{cv_rms:.4g}",
    }


def _log_settings(asked: Gridding, made: Mapping[str, str], feedback: Feedback) -> None:
    chosen = []
    if asked.cell_size is None:
        chosen.append(f"cell size {made['cell_size_m']} m")
    if asked.smoothing is None:
        chosen.append(f"smoothing {made['smoothing']}")
    if asked.blank_distance is None:
        chosen.append(f"blanking distance {float(made['blank_distance_m']):g} m")
    if chosen:
        assume(feedback, f"For the grid, these were chosen from the data: {listing(chosen)}.")
    feedback.info("Grid: " + ", ".join(f"{name} {value}" for name, value in made.items()) + ".")


def _log_worst(stations: Stations, error: Array, used: int, feedback: Feedback) -> None:
    size = np.nan_to_num(np.abs(error), nan=-1)  # unused stations come last
    worst = np.argsort(-size)[: min(_WORST_LISTED, used)]
    names = listing(f"{stations.name[row]} ({error[row]:+.3g})" for row in worst)
    feedback.info(f"Stations that their neighbours predict worst: {names}.")


def _outliers(place: Array, error: Array, sd: Array) -> Array:
    """Whether each point has a large left-out error that none of its neighbours shares."""
    from scipy.spatial import cKDTree

    is_outlier = np.zeros(len(error), dtype=bool)
    far = np.flatnonzero(np.abs(error) > np.maximum(_OUTLIER * sd, _LEAST_OUTLIER))
    if len(far) and len(place) > _NEIGHBOURS + 1:
        _, nearest = cKDTree(place).query(place[far], _NEIGHBOURS + 1)
        neighbours = nearest[:, 1:]  # the first is the point itself
        # A real peak is missed in the same direction at a neighbour too.
        shared = error[neighbours] / error[far, None]
        is_outlier[far] = shared.max(axis=1) < _SHARED_ERROR
    return is_outlier


def grid(
    stations: Stations,
    values: ArrayLike,
    gridding: Gridding | None = None,
    *,
    weights: ArrayLike = 1.0,
    feedback: Feedback | None = None,
) -> Gridded:
    """Fit a smooth surface to values at stations, on square cells in a metric CRS.

    The surface is a smoothing spline with the kernel rᵖ, which is also kriging with a power
    variogram. The power, the smoothing and the cell size are chosen by leaving out each station in
    turn. Repeated points are averaged. A large survey is fitted in overlapping patches.

    Parameters
    ----------
    stations : Stations
        In any CRS. Their heights aren't used.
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
    weights = per_station(weights, count, "the weights")
    usable = _usable(stations, values, weights, feedback)
    stations = in_metres(stations, settings.crs)
    place = np.column_stack([stations.x, stations.y])[usable]
    given = Points(place, values[usable], weights[usable] / np.median(weights[usable]))
    if settings.cell_size:  # refuse a grid that is too large before the slow work
        blank_grid(place, settings.cell_size, 0, stations.crs)

    # Measure the survey, and merge stations that stand together.
    sides = np.ptp(place, axis=0)
    extent = sides.max()
    spacing, reach = spacing_and_reach(_distinct_places(given, extent))
    finest = _finest_cell(spacing, sides)
    merging_size = _merging_size(len(place), settings.cell_size or finest, spacing, extent)
    points, point_of_station = merged(given, merging_size)

    # Cut it into patches. They reach past the margin, since the grid's edges are whole cells.
    margin = max(min(reach, 2 * spacing), 2 * (settings.cell_size or 0))
    largest_cell = settings.cell_size or max(spacing, 2 * finest)
    patchwork = Patchwork(points.place, margin + 2 * largest_cell)

    # Choose the spline and the cells.
    start = Spline(spacing, sloping=not is_profile(points.place))
    if not start.sloping:
        feedback.warn("The stations lie along one line, so the grid says little away from it.")
    powers = _powers_to_try(settings.method, start, reach)
    samples = _samples_for_tuning(patchwork, points)
    is_kriging = settings.method == "kriging"
    tuning = Stage(feedback, 0, _TUNING_SHARE)
    spline = tune(start, samples, powers, settings.smoothing, is_kriging, tuning)
    cell = settings.cell_size
    if cell is None:
        cell = choose_cell(spline, samples, largest=min(spacing / 2, extent / 100), smallest=finest)
    blank_distance = settings.blank_distance or max(reach, 2 * cell)
    blank_distance = max(blank_distance, _LEAST_BLANKING * cell)

    # Fill the cells.
    filling = Stage(feedback, _TUNING_SHARE, 1)
    empty = blank_grid(place, cell, margin, stations.crs)
    near = cells_near(empty, points.place, blank_distance, filling)
    with_variance = is_kriging or settings.uncertainty
    surface = blend(empty, near, patchwork, points, spline, with_variance, filling)

    # Compare each station with the surface that is made without it.
    predicted = points.values - surface.left_out_error
    cv_error = np.full(count, np.nan)
    cv_error[usable] = given.values - predicted[point_of_station]
    cv_rms = float(np.sqrt(np.nanmean(cv_error**2)))
    variance_factor = float(np.mean(surface.left_out_error**2 / surface.left_out_variance))
    cv_sd = np.sqrt(variance_factor * surface.left_out_variance)[point_of_station]

    made = _described(settings.method, spline, cell, blank_distance, cv_rms)
    _log_settings(settings, made, feedback)
    _log_worst(stations, cv_error, len(place), feedback)
    is_outlier = np.zeros(count, dtype=bool)
    is_outlier[usable] = _outliers(place, cv_error[usable], cv_sd)
    if is_outlier.any():
        feedback.warn(
            f"Far from what their neighbours predict: {named(stations, is_outlier)}. Check their "
            "values and heights."
        )

    result = replace(empty, values=surface.values, settings=made)
    sd = None
    if surface.variance is not None:
        sd = replace(result, values=np.sqrt(variance_factor * surface.variance))
    return Gridded(result, sd, stations, cv_error, cv_rms)
