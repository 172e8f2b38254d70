"""How the stations' gravity differs from an earlier result."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...common.arrays import Array

_NOTICEABLE = 0.0005  # mGal; less rounds to nothing in three decimals


class Changes(NamedTuple):
    """One value for each station."""

    mgal: Array  # now less before; NaN if either is missing
    is_changed: Array  # noticeably, or by gaining or losing its value

    def largest_first(self) -> Array:
        """The changed stations. Those that gained or lost a value lead."""
        changed = np.flatnonzero(self.is_changed)
        size = np.nan_to_num(np.abs(self.mgal[changed]), nan=np.inf)
        return np.asarray(changed[np.argsort(-size, kind="stable")])


def changes_since(
    gravity: Array, earlier_station: Array, earlier_gravity: Array, is_partial: bool = False
) -> Changes:
    """`earlier_station` holds each earlier value's place in `gravity`, or -1.

    `is_partial` says that the earlier result is filtered, so a station that it lacks isn't new.
    """
    before = np.full(len(gravity), np.nan)
    is_found = earlier_station >= 0
    before[earlier_station[is_found]] = earlier_gravity[is_found]
    change = gravity - before
    is_changed = (np.abs(change) >= _NOTICEABLE) | (np.isnan(gravity) != np.isnan(before))
    if is_partial:
        is_changed &= np.isin(np.arange(len(gravity)), earlier_station)
    return Changes(change, is_changed)
