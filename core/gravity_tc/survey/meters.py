"""Which readings came from the same meter."""

from __future__ import annotations

import numpy as np

from ..common.arrays import Array
from ..instruments.readings import Readings
from ..tables.names import station_key


def meter_names(readings: Readings) -> Array:
    """Each reading's meter. One that is written in several ways takes its first spelling."""
    first_of_key: dict[str, str] = {}
    spelling = {}
    for name in dict.fromkeys(readings.meter):
        spelling[name] = first_of_key.setdefault(station_key(name), name)
    return np.array([spelling[name] for name in readings.meter], dtype=str)
