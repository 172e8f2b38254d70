"""Two names at one place, as the coordinates or the readings suggest."""

from __future__ import annotations

import numpy as np

from ..common.arrays import Array
from ..geo.crs import parse_crs
from ..geo.sphere import on_sphere
from ..stations.points import Stations, is_located, longitude_latitude
from .adjusted import LoopFit, Network
from .identity.matching import SAME_PLACE
from .solving.network_model import UNKNOWN_DRIFT

_DRIFT_ALLOWED = 3 * UNKNOWN_DRIFT  # mGal/h
_FEWEST_IN_A_LOOP = 3  # occupations
_ROUNDINGS = (0.1, 0.01, 0.001)  # degrees
_FEWEST_FALLEN_TOGETHER = 4  # stations; fewer may be on a tower, or have two names


def twins(stations: Stations) -> Array:
    """Pairs of stations with the same coordinates and height. Those on a tower differ in height."""
    from scipy.spatial import cKDTree

    points = on_sphere(*longitude_latitude(stations))
    places = np.column_stack([points, np.nan_to_num(stations.height)])
    located = np.flatnonzero(np.isfinite(points).all(axis=1))
    if len(located) < 2:
        return np.empty((0, 2), dtype=int)
    # Each is paired with one neighbour, so that a table full of zeros makes no flood of pairs.
    _, first, group = np.unique(places[located], axis=0, return_index=True, return_inverse=True)
    leader = np.arange(len(first))
    for one, other in sorted(cKDTree(places[located[first]]).query_pairs(SAME_PLACE / 2)):
        leader[other] = leader[one]
    partner = located[first[leader[group.ravel()]]]
    return np.sort(np.column_stack([partner, located])[partner != located], axis=1)


def rounding_of(stations: Stations) -> float | None:
    """The step in degrees, if the coordinates are so rounded that stations fall together."""
    located = is_located(stations)
    if not located.any() or not parse_crs(stations.crs).is_geographic:
        return None
    places = np.column_stack([stations.x, stations.y])[located]
    for step in _ROUNDINGS:
        steps = np.round(places / step)
        if np.allclose(places / step, steps, rtol=0, atol=1e-4):
            fallen_together = len(steps) - len(np.unique(steps, axis=0))
            return step if fallen_together >= _FEWEST_FALLEN_TOGETHER else None
    return None


def misnamed_closure(loop: LoopFit, network: Network) -> str | None:
    """``A2=A``, if a loop with no repeat ends with a reading much like its first."""
    if len(loop.station) < _FEWEST_IN_A_LOOP or loop.station[0] == loop.station[-1]:
        return None
    first, last = (network.stations.name == name for name in loop.station[[0, -1]])
    hours = (loop.times[-1] - loop.times[0]) / np.timedelta64(1, "h")
    gap = np.abs(network.gravity_mgal[last] - network.gravity_mgal[first])[0]
    return f"{loop.station[-1]}={loop.station[0]}" if gap < _DRIFT_ALLOWED * hours else None
