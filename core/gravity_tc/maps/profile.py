"""Values along a profile, moved to even steps and back."""

from __future__ import annotations

import numpy as np

from ..common.arrays import Array
from ..common.errors import InputError
from ..stations.metric import in_metres
from ..stations.points import Stations, is_located

_MOST_STEPS = 5_000_000  # 40 MB for each array
_MOST_WINDING = 5  # a profile's length over the diagonal of its extent; empirical


def distances_along(stations: Stations) -> Array:
    """Metres from point to point, in their order; NaN for one with no position."""
    metric = in_metres(stations)
    located = is_located(stations)
    x = metric.x[located]
    y = metric.y[located]
    distances = np.full(len(stations), np.nan)
    distances[located] = np.append(0, np.cumsum(np.hypot(np.diff(x), np.diff(y))))
    if np.nanmax(distances) > _MOST_WINDING * np.hypot(np.ptp(x), np.ptp(y)):
        raise InputError(
            "The points don't follow one profile in their order. Sort them, or give a distance "
            "field."
        )
    return distances


class Profile:
    """Even steps along points at `distances` in metres, about as far apart as most points are."""

    def __init__(self, distances: Array) -> None:
        self._distances = distances
        places = np.unique(distances[np.isfinite(distances)])
        steps = np.ptp(places) / np.median(np.diff(places)) if len(places) > 2 else np.inf
        if steps > _MOST_STEPS:
            raise InputError(
                "The profile's distances are too few, or too uneven. Check the distance field."
            )
        self.even, self.step = np.linspace(places[0], places[-1], round(steps) + 1, retstep=True)

    def evened(self, values: Array) -> Array:
        """Repeats are averaged, and gaps bridged with straight lines."""
        known = np.isfinite(self._distances + values)
        if not known.any():
            raise InputError("The profile has no values. Check the field.")
        places, member = np.unique(self._distances[known], return_inverse=True)
        means = np.bincount(member, values[known]) / np.bincount(member)
        return np.interp(self.even, places, means)

    def at_points(self, values: Array) -> Array:
        """From values at the even steps back to the points."""
        return np.interp(self._distances, self.even, values)
