"""The Bouguer density that a survey's own relief shows."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..common.arrays import Array, per_station
from ..common.compat import zip_equal
from ..common.constants import ROCK_DENSITY, SEA_DENSITY
from ..common.errors import InputError, require_density, require_range
from ..common.feedback import Feedback
from ..maps.surfaces import polynomial_terms
from ..stations.metric import in_metres
from ..stations.points import Stations, is_located, named
from ..terrain.result import TerrainCorrection, partial_correction
from .corrections import curvature_correction, slab

_BLOCK_HALVINGS = 11  # stations are pooled into at most 2,048 blocks for the errors
_MOST_PAIRED = 2000
_POWERS = (0.5, 1.0, 1.5)
_NEIGHBOURS = 4
_USELESS_SD = 200.0  # kg/m³


@dataclass(frozen=True)
class DensityEstimate:
    """`densities` holds each method's density and its standard deviation, in kg/m³.

    The arrays are for the stations used, with the regional trend taken out of each.
    """

    densities: dict[str, tuple[float, float]]
    free_air_mgal: Array
    pull_mgal: Array  # of the topography, for each kg/m³
    height_m: Array


def _blocks(place: Array, members: Array, halvings: int) -> list[Array]:
    if not halvings or len(members) < 2:
        return [members]
    order = members[
        np.argsort(place[members, np.argmax(np.ptp(place[members], axis=0))], kind="stable")
    ]
    return [
        block for half in np.array_split(order, 2) for block in _blocks(place, half, halvings - 1)
    ]


def _guides(pull: Array, height: Array, place: Array) -> Array:
    """For each method, the g that makes its density g·anomaly / g·pull."""
    from scipy.spatial import cKDTree

    neighbours = cKDTree(place).query(place, _NEIGHBOURS + 1)[1][:, 1:]
    steps = pull[:, None] - pull[neighbours]
    return np.array(
        [
            pull,
            height,
            steps.sum(axis=1) - np.bincount(neighbours.ravel(), steps.ravel(), len(pull)),
        ]
    )


def _variogram(place: Array, residual: Array) -> Array:
    """A nugget, and the coefficients of distance to each of _POWERS."""
    from scipy.optimize import nnls
    from scipy.spatial.distance import pdist

    some = np.random.default_rng(0).permutation(len(place))[:_MOST_PAIRED]
    distance, halves = pdist(place[some]), pdist(residual[some, None], "sqeuclidean") / 2
    distance, halves = distance[distance > 0], halves[distance > 0]
    # Beyond a quarter of the survey, fitting the trend has flattened it.
    order = np.argsort(distance)[: max(int((distance < 0.25).sum()), min(len(distance), 30))]
    bins = np.split(order, np.unique(np.geomspace(10, len(order), 14).astype(int))[:-1])
    lag, level = np.array([(distance[part].mean(), halves[part].mean() + 1e-30) for part in bins]).T
    terms = np.column_stack([np.ones(len(lag)), *(lag**power for power in _POWERS)])
    fitted = level
    for _ in range(3):  # weights from the noisy levels themselves would favour the low ones
        coefficients = nnls(terms / fitted[:, None], level / fitted)[0]
        fitted = terms @ coefficients + 1e-30
    return np.asarray(coefficients)


def _errors(weights: Array, place: Array, residual: Array) -> Array:
    """Of weighted sums of the geology, which makes neighbours' errors alike."""
    from scipy.spatial.distance import cdist

    nugget, *coefficients = _variogram(place, residual)
    blocks = _blocks(place, np.arange(len(place)), _BLOCK_HALVINGS)
    centres, summed = (
        np.array([place[b].mean(axis=0) for b in blocks]),
        np.array([weights[:, b].sum(axis=1) for b in blocks]),
    )
    distance = cdist(centres, centres)
    variogram = sum(size * distance**power for size, power in zip_equal(coefficients, _POWERS))
    within = np.mean([np.ptp(place[b], axis=0).max() for b in blocks]) / 2  # a block's own spread
    nugget += sum(size * within**power for size, power in zip_equal(coefficients, _POWERS))
    variance = nugget * (weights**2).sum(axis=1) - (summed * (variogram @ summed)).sum(axis=0)
    return np.sqrt(np.maximum(variance, 0))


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
    """Estimate the density of the topography from free-air anomalies in mGal.

    "parasnis" regresses the anomaly on the topography's pull; "nettleton" leaves the Bouguer
    anomaly uncorrelated with height; "neighbours" is Parasnis's on differences between nearby
    stations, which deep geology disturbs least. `terrain_density` is that of a `terrain` given as
    values.
    """
    feedback, count = feedback or Feedback(), len(stations)
    require_density("The terrain correction's density", terrain_density)
    require_range("The trend's degree", trend_degree, 0, 4, "(a whole number)")
    if terrain is None:
        feedback.warn(
            "There is no terrain correction, so the density will come out too low on steep ground."
        )
    if not isinstance(terrain, TerrainCorrection):
        terrain = partial_correction(
            tc_mgal=per_station(0 if terrain is None else terrain, count, "the terrain correction")
        )
    made_for, wet = (
        np.where(np.isnan(terrain.tc_density), terrain_density, terrain.tc_density),
        np.nan_to_num(terrain.tc_water_mgal),
    )
    water = wet / np.where(wet == 0, 1, made_for - water_density)
    height = stations.height
    pull = (
        slab(height, 1)
        + curvature_correction(height, height, 1)
        - (terrain.tc_mgal - wet) / made_for
        - water
    )
    data = np.column_stack(
        [per_station(free_air, count, "the anomaly") - water_density * water, pull, height]
    )
    usable = np.isfinite(data).all(axis=1) & is_located(stations)
    terms = (trend_degree + 1) * (trend_degree + 2) // 2
    if usable.sum() < terms + 4:
        raise InputError(
            f"{usable.sum()} stations have an anomaly, a height and a position, and {terms + 4} "
            "are needed. Check the fields."
        )
    if not usable.all():
        feedback.warn(f"Left out, with a value missing: {named(stations, ~usable)}.")
    metric, data = in_metres(stations), data[usable]
    place = np.column_stack([metric.x, metric.y])[usable]
    scaled = (place - place.mean(axis=0)) / max(np.ptp(place, axis=0).max(), 1e-9)
    trend = polynomial_terms(scaled[:, 0], scaled[:, 1], trend_degree)

    def less_trend(values: Array) -> Array:
        return np.asarray(values - trend @ np.linalg.lstsq(trend, values, rcond=1e-6)[0])

    centred = less_trend(data)
    if centred[:, 2].std() < 0.05:
        raise InputError(
            "The stations have no relief beyond the trend, so they can't show a density. Survey "
            "across a hill, or lower the trend's degree."
        )

    guides = less_trend(_guides(centred[:, 1], centred[:, 2], scaled).T).T
    weights = guides / (guides @ centred[:, 1])[:, None]
    densities = weights @ centred[:, 0]
    sd = _errors(weights, scaled, centred[:, 0] - densities[-1] * centred[:, 1])
    found = {
        name: (float(value), float(error))
        for name, value, error in zip_equal(("parasnis", "nettleton", "neighbours"), densities, sd)
    }
    feedback.info(
        "Density, kg/m³: "
        + "; ".join(f"{name} {value:.0f} ± {error:.0f}" for name, (value, error) in found.items())
        + "."
    )
    if sd.min() > _USELESS_SD or not 1000 < densities[np.argmin(sd)] < 3600:
        feedback.warn(
            "The density is too uncertain, or no rock's. The geology may follow the relief: try "
            "a higher trend, or a smaller area."
        )
    return DensityEstimate(found, centred[:, 0], centred[:, 1], centred[:, 2])
