"""Places as points in space, for rough distances anywhere on Earth."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..common.arrays import Array
from ..common.constants import EARTH_RADIUS


def on_sphere(longitude: Array, latitude: Array) -> Array:
    """Rows of x, y and z, in metres."""
    east = np.radians(longitude)
    north = np.radians(latitude)
    directions = [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
    return EARTH_RADIUS * np.stack(directions, axis=-1)


def distances(points: Array, others: Array) -> Array:
    """Along the chord, which within 1,000 km is the distance on the ground to 0.1 %."""
    return np.asarray(np.linalg.norm(points - others, axis=-1))


def within_180(degrees: Any) -> Any:
    """A longitude, or a difference of two, from -180 to 180. It takes a number or an array."""
    with np.errstate(invalid="ignore"):  # NumPy 1.20 warns of a NaN
        return (degrees + 180) % 360 - 180
