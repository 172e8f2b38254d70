"""The Bouguer density that a survey's own relief shows."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..common.arrays import Array, Tabular, per_station
from ..common.compat import zip_equal
from ..common.constants import ROCK_DENSITY, SEA_DENSITY
from ..common.errors import InputError, require_density, require_range
from ..common.feedback import Feedback
from ..common.record import assume
from ..maps.surfaces import polynomial_terms
from ..stations.metric import in_metres
from ..stations.points import Stations, is_located, named
from ..terrain.ground.grouping import station_tiles
from ..terrain.result import TerrainCorrection, partial_correction
from .corrections import curvature_correction, slab
from .density_choice import Choice, Measured, choose_density

_METHODS = ("parasnis", "nettleton", "neighbours")
_NEIGHBOURS = 4  # of each station, as on a square grid
_HIGHEST_DEGREE = 4
_SPARE_STATIONS = 4  # beyond the trend's terms: one for the density, and three for its error

# Limits on what is compared pair by pair, which keep each matrix to 32 MB.
_MOST_BLOCKS = 2048
_MOST_PAIRED = 2000

# The variogram. These sizes are empirical.
_POWERS = (0.5, 1.0, 1.5)
_LONGEST_LAG = 0.25  # of the survey's width; beyond it, fitting the trend has flattened it
_FEWEST_PAIRS = 30
_FIRST_BIN_PAIRS = 10
_BINS = 14
_REWEIGHTINGS = 3
_TINY = 1e-30  # keeps a division away from zero

_LEAST_RELIEF = 0.05  # metres RMS, which is empirical too


@dataclass(frozen=True)
class DensityEstimate(Tabular):
    """The result of `estimate_density`.

    The arrays are for the stations that were used. The regional trend is taken out of each.

    Attributes
    ----------
    densities : dict of str to (float, float)
        The density and its standard deviation in kg/m³, for "parasnis", "nettleton" and
        "neighbours".
    free_air_mgal : ndarray, shape (used stations,)
        The free-air anomaly without the pull of any water, in mGal.
    pull_mgal : ndarray, shape (used stations,)
        The pull of the topography, in mGal for each kg/m³.
    height_m : ndarray, shape (used stations,)
        The height, in metres.
    recommended : float
        The one density to use, in kg/m³. It is the usual 2670 if the survey can't tell.
    recommended_sd : float
        Its standard deviation in kg/m³. NaN if the survey can't tell.
    whole_sd : float
        The standard deviation of the neighbours' density in kg/m³, widened for any sign of geology
        that follows the relief. The recommendation rests on it.
    reason : str
        Why that density is recommended.
    """

    densities: dict[str, tuple[float, float]]
    free_air_mgal: Array
    pull_mgal: Array
    height_m: Array
    recommended: float = ROCK_DENSITY
    recommended_sd: float = math.nan
    whole_sd: float = math.nan
    reason: str = ""

    def to_columns(self) -> dict[str, Array]:
        """Return the estimates as a table, with one row for each method.

        Returns
        -------
        dict of str to ndarray, each of shape (3,)
            ``method``, and ``density`` and ``density_sd`` in kg/m³.
        """
        density, density_sd = np.array(list(self.densities.values())).T
        return {
            "method": np.array(list(self.densities)),
            "density": density,
            "density_sd": density_sd,
        }


class _Variogram(NamedTuple):
    """Half the mean squared difference between two stations: `nugget` plus `rise(distance)`."""

    nugget: float
    coefficients: Array  # of the distance to each of _POWERS

    def rise(self, distance: Array) -> Array:
        terms = (size * distance**power for size, power in zip_equal(self.coefficients, _POWERS))
        return np.asarray(sum(terms))


def _binned_differences(place: Array, residual: Array) -> tuple[Array, Array]:
    """The mean distance, and half the mean squared difference, in bins of pairs of stations."""
    from scipy.spatial.distance import pdist

    some = np.random.default_rng(0).permutation(len(place))[:_MOST_PAIRED]
    distance = pdist(place[some])
    half_square = pdist(residual[some, None], "sqeuclidean") / 2
    apart = distance > 0
    distance = distance[apart]
    half_square = half_square[apart]

    count = max(int((distance < _LONGEST_LAG).sum()), _FEWEST_PAIRS)
    nearest_first = np.argsort(distance)[:count]
    # The bins grow, so that short distances are seen in the most detail.
    bin_ends = np.unique(np.geomspace(_FIRST_BIN_PAIRS, len(nearest_first), _BINS).astype(int))
    bins = np.split(nearest_first, bin_ends[:-1])
    lag = np.array([distance[pairs].mean() for pairs in bins])
    level = np.array([half_square[pairs].mean() for pairs in bins])
    return lag, level + _TINY


def _fit_variogram(place: Array, residual: Array) -> _Variogram:
    from scipy.optimize import nnls

    lag, level = _binned_differences(place, residual)
    terms = np.column_stack([np.ones(len(lag)), *(lag**power for power in _POWERS)])
    # Each bin is weighted by the last fit. Its own noisy level would favour the low bins.
    fitted = level
    for _ in range(_REWEIGHTINGS):
        coefficients, _ = nnls(terms / fitted[:, None], level / fitted)
        fitted = terms @ coefficients + _TINY
    return _Variogram(nugget=coefficients[0], coefficients=coefficients[1:])


def _standard_deviations(weights: Array, place: Array, residual: Array) -> Array:
    """Of each row of `weights` times the geology, which makes neighbours' errors alike."""
    from scipy.spatial.distance import cdist

    variogram = _fit_variogram(place, residual)
    x, y = place.T
    blocks = station_tiles(x, y, math.ceil(len(place) / _MOST_BLOCKS))
    centres = np.array([place[block].mean(axis=0) for block in blocks])
    block_weights = np.array([weights[:, block].sum(axis=1) for block in blocks])

    # What varies inside a block counts as each station's own error.
    half_block = np.mean([np.ptp(place[block], axis=0).max() for block in blocks]) / 2
    own_variance = (variogram.nugget + variogram.rise(half_block)) * (weights**2).sum(axis=1)
    # The weights add up to 0, so minus the variogram serves as the covariance.
    between_blocks = variogram.rise(cdist(centres, centres))
    shared_variance = -(block_weights * (between_blocks @ block_weights)).sum(axis=0)
    return np.sqrt(np.maximum(own_variance + shared_variance, 0))


def _guides(pull: Array, height: Array, place: Array) -> Array:
    """For each of _METHODS, a row g that makes its density g·anomaly / g·pull.

    A last row takes differences of the neighbours' differences, to see shorter wavelengths still.
    """
    from scipy.spatial import cKDTree

    _, nearest = cKDTree(place).query(place, _NEIGHBOURS + 1)
    neighbours = nearest[:, 1:]  # the first is the station itself

    def differences(values: Array) -> Array:
        # Each difference counts for its station, and against the neighbour.
        steps = values[:, None] - values[neighbours]
        as_neighbour = np.bincount(neighbours.ravel(), steps.ravel(), len(values))
        return np.asarray(steps.sum(axis=1) - as_neighbour)

    return np.array([pull, height, differences(pull), differences(differences(pull))])


def _terrain_terms(
    terrain: TerrainCorrection | ArrayLike | None,
    count: int,
    terrain_density: float,
    water_density: float,
    feedback: Feedback,
) -> tuple[Array, Array]:
    """The parts of the correction for rock, and for water in its place, in mGal per kg/m³."""
    if terrain is None:
        feedback.warn(
            "There is no terrain correction, so the density will come out too low on steep ground."
        )
        return np.zeros(count), np.zeros(count)
    if not isinstance(terrain, TerrainCorrection):
        terrain = partial_correction(tc_mgal=per_station(terrain, count, "the terrain correction"))
    lacks_density = np.isnan(terrain.tc_density)
    if (lacks_density & np.isfinite(terrain.tc_mgal)).any():
        assume(feedback, f"The terrain correction was made with {terrain_density:g} kg/m³.")
    made_with = np.where(lacks_density, terrain_density, terrain.tc_density)
    water_mgal = np.nan_to_num(terrain.tc_water_mgal)
    contrast = np.where(water_mgal == 0, 1, made_with - water_density)
    rock = (terrain.tc_mgal - water_mgal) / made_with
    water = water_mgal / contrast
    # Our own corrections give both exactly, whatever water they were made with.
    is_exact = np.isfinite(terrain.tc_per_density) & (water_density > 0)
    own_pull_of_water = made_with * terrain.tc_per_density - terrain.tc_mgal
    water = np.where(is_exact, own_pull_of_water / (water_density or 1), water)
    return np.where(is_exact, terrain.tc_per_density - water, rock), water


def _usable(stations: Stations, data: Array, trend_degree: int, feedback: Feedback) -> Array:
    usable = np.isfinite(data).all(axis=1) & is_located(stations)
    trend_terms = (trend_degree + 1) * (trend_degree + 2) // 2
    needed = trend_terms + _SPARE_STATIONS
    if usable.sum() < needed:
        raise InputError(
            f"{usable.sum()} stations have an anomaly, a height and a position, and {needed} are "
            "needed. Check the fields."
        )
    if not usable.all():
        feedback.warn(f"Left out, with a value missing: {named(stations, ~usable)}.")
    return usable


def _without_trend(values: Array, trend: Array) -> Array:
    """Each column of `values`, minus its least-squares fit by the columns of `trend`."""
    coefficients, *_ = np.linalg.lstsq(trend, values, rcond=1e-6)  # a profile leaves some open
    return np.asarray(values - trend @ coefficients)


def _log_densities(found: dict[str, Measured], choice: Choice, feedback: Feedback) -> None:
    texts = [f"{method} {density:.0f} ± {sd:.0f}" for method, (density, sd) in found.items()]
    feedback.info(f"Density, kg/m³: {'; '.join(texts)}.")
    density, sd = choice.recommended
    if choice.cure:
        feedback.info(choice.reason)
        feedback.warn(
            f"These stations can't tell the density, so keep the usual {density:.0f} kg/m³ unless "
            f"you know the rocks. {choice.cure}"
        )
    else:
        feedback.info(f"Recommended density: {density:.0f} ± {sd:.0f} kg/m³.")


def estimate_density(
    stations: Stations,
    free_air: ArrayLike,
    terrain: TerrainCorrection | ArrayLike | None = None,
    *,
    terrain_density: float = ROCK_DENSITY,
    water_density: float = SEA_DENSITY,
    trend_degree: int = 1,
    feedback: Feedback | None = None,
) -> DensityEstimate:
    """Estimate the density of the topography from how gravity follows the relief.

    The model is: free-air anomaly = density times the topography's pull + a regional trend.
    "parasnis" fits it by least squares. "nettleton" leaves the Bouguer anomaly uncorrelated with
    height. "neighbours" fits the differences between nearby stations, which deep geology disturbs
    least. All three are wrong where the geology follows the relief.

    Parameters
    ----------
    stations : Stations
        With the ground's heights, in metres above sea level.
    free_air : array_like, shape (stations,)
        The free-air anomalies, in mGal. A station with NaN is left out, with a warning.
    terrain : TerrainCorrection or array_like, shape (stations,), optional
        The terrain correction, in mGal. Without it, the density is too low on steep ground.
    terrain_density : float
        The density that `terrain` was made with, in kg/m³, if it doesn't carry its own.
    water_density : float
        The density of the water in `terrain`, in kg/m³.
    trend_degree : int
        The degree of the regional polynomial, from 0 to 4.
    feedback : Feedback, optional
        Receives warnings, and what was assumed.

    Returns
    -------
    DensityEstimate
        Each method's density, with a standard deviation that allows for correlated geology, and
        the one that is recommended.

    Examples
    --------
    A simulated hill of 2400 kg/m³, whose slab pulls 0.1006 mGal for each metre. The Earth's
    curvature adds about 1 % to that.

    >>> import numpy as np
    >>> import gravity_tc as gt
    >>> east, north = np.mgrid[-500:501:100, -500:501:100].reshape(2, -1)
    >>> height = 30 * np.exp(-(east**2 + north**2) / 300**2)
    >>> stations = gt.Stations(500_000 + east, 6_000_000 + north, height, crs="EPSG:32630")
    >>> estimate = gt.estimate_density(stations, 0.1006 * 1.013 * height, terrain=0.0)
    >>> print(f"{estimate.recommended / 1000:.2f} g/cm³")
    2.40 g/cm³
    """
    feedback = feedback or Feedback()
    count = len(stations)
    require_density("The terrain correction's density", terrain_density)
    require_range("The trend's degree", trend_degree, 0, _HIGHEST_DEGREE, "(a whole number)")

    # Split gravity into a part that grows with the rock's density, and a part that doesn't.
    rock, water = _terrain_terms(terrain, count, terrain_density, water_density, feedback)
    height = stations.height
    pull = slab(height, 1) + curvature_correction(height, height, 1) - rock - water
    anomaly = per_station(free_air, count, "the anomaly") - water_density * water
    data = np.column_stack([anomaly, pull, height])
    usable = _usable(stations, data, trend_degree, feedback)

    # From here on, places are in widths of the survey from its middle.
    metric = in_metres(stations)
    place = np.column_stack([metric.x, metric.y])[usable]
    width = max(np.ptp(place, axis=0).max(), 1e-9)
    place = (place - place.mean(axis=0)) / width
    x, y = place.T
    trend = polynomial_terms(x, y, trend_degree)
    anomaly, pull, height = _without_trend(data[usable], trend).T
    if height.std() < _LEAST_RELIEF:
        raise InputError(
            "The stations have no relief beyond the trend, so they can't show a density. Survey "
            "across a hill, or lower the trend's degree."
        )

    # Each method's density is a weighted sum of the anomalies.
    guides = _without_trend(_guides(pull, height, place).T, trend).T
    parasnis, nettleton, neighbours, shorter = guides / (guides @ pull)[:, None]
    changes = [parasnis - neighbours, shorter - neighbours]
    weights = np.array([parasnis, nettleton, neighbours, *changes])
    geology = anomaly - (neighbours @ anomaly) * pull
    sd = _standard_deviations(weights, place, geology)

    *by_method, long_change, short_change = map(Measured, (weights @ anomaly).tolist(), sd.tolist())
    found = dict(zip_equal(_METHODS, by_method))
    choice = choose_density(found["neighbours"], long_change, short_change, len(place))
    _log_densities(found, choice, feedback)
    pairs = {method: (density, error) for method, (density, error) in found.items()}
    return DensityEstimate(
        pairs, anomaly, pull, height, *choice.recommended, choice.found.sd, choice.reason
    )
