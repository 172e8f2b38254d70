"""The table of readings that every reader gives and the adjustment takes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from ..common.arrays import Array, columns

# Where a reading's tide_mgal came from. "added" was added on import, for the meter's position.
METER_TIDE, ADDED_TIDE, LONGMAN_TIDE, SERIES_TIDE, NO_TIDE = (
    "meter",
    "added",
    "longman",
    "series",
    "none",
)
TEXT_FIELDS = ("meter", "line", "station", "tide_source", "loop", "note", "source")
CORRECTIONS = (
    "tide_mgal",
    "ocean_mgal",
    "pressure_mgal",
    "groundwater_mgal",
    "height_mgal",
    "scale_mgal",
)


@dataclass(frozen=True)
class Readings:
    """One value for each reading; NaN or "" where there is none. docs/formats.md has each field.

    `gravity_mgal` always includes the corrections that stand beside it, so a correction can be
    replaced but never applied twice. `time_utc` is the start of the reading.
    """

    meter: Array
    line: Array
    station: Array
    time_utc: Array
    gravity_mgal: Array
    sd_mgal: Array  # the scatter of the samples
    tide_mgal: Array
    duration_s: Array
    se_mgal: Array  # the standard error of the reading
    meter_mgal: Array  # as the meter recorded it
    meter_tide_mgal: Array
    tide_source: Array
    ocean_mgal: Array
    pressure_mgal: Array
    groundwater_mgal: Array
    height_mgal: Array
    scale_mgal: Array
    tilt_x_arcsec: Array
    tilt_y_arcsec: Array
    longitude: Array  # where the meter took itself to be
    latitude: Array
    instrument_height_m: Array
    pressure_hpa: Array
    water_table_m: Array
    loop: Array  # set by the user: readings with one label share an offset and a drift
    tare: Array  # set by the user: 1 on the first reading after a tare
    use: Array  # set by the user: 1 keeps a reading and 0 rejects it, whatever the rules say
    note: Array
    source: Array

    def __len__(self) -> int:
        return len(self.station)


def make_readings(time_utc: Any, **given: Any) -> Readings:
    """Readings from the columns that a file has; a single value stands for every row."""
    times = np.asarray(time_utc, dtype="datetime64[ms]")
    made = {"time_utc": times}
    for name in (field.name for field in fields(Readings) if field.name != "time_utc"):
        is_text = name in TEXT_FIELDS
        default = "" if is_text else 0.0 if name in CORRECTIONS else np.nan
        values = np.asarray(given.pop(name, default), dtype=object if is_text else float)
        made[name] = np.broadcast_to(values, times.shape).copy()
    return Readings(**made, **given)


def join_readings(parts: Sequence[Readings]) -> Readings:
    names = columns(parts[0])
    return Readings(**{n: np.concatenate([getattr(part, n) for part in parts]) for n in names})


def standard_error(scatter: Any, duration: Any) -> Array:
    """Of a mean of one-second samples. A scatter of 0 means that the meter gave none."""
    error = np.asarray(scatter) / np.sqrt(np.fmax(duration, 1))
    return np.where(error > 0, error, np.nan)
