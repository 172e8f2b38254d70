"""The positions that a meter's own GPS gives."""

from __future__ import annotations

import numpy as np

from ..common.arrays import Array


def gps_fixes(longitude: Array, latitude: Array) -> tuple[Array, Array]:
    """NaN where there was no fix. A receiver then writes nothing, 0 and 0, or nonsense."""
    is_possible = (np.abs(longitude) <= 360) & (np.abs(latitude) <= 90)
    is_fix = is_possible & ((longitude != 0) | (latitude != 0))
    return np.where(is_fix, longitude, np.nan), np.where(is_fix, latitude, np.nan)
