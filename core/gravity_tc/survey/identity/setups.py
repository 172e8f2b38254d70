"""Set-ups: a meter's unbroken stays at one station."""

from __future__ import annotations

import numpy as np

from ...common.arrays import Array
from ...instruments.readings import Readings
from ...tables.times import seconds
from .meters import meter_names

LONGEST_PAUSE = 1800.0  # s; after a longer one, the meter may have been set up afresh


def in_time_order(readings: Readings, station: Array) -> tuple[Array, Array]:
    """The readings' rows by meter and time, and for each of those whether a set-up starts."""
    meters = meter_names(readings)
    order = np.lexsort((readings.time_utc, meters))
    pause = np.diff(seconds(readings.time_utc[order]))
    moved = (np.diff(station[order]) != 0) | (meters[order][1:] != meters[order][:-1])
    return order, np.append(True, moved | (pause > LONGEST_PAUSE))
