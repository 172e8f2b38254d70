"""The table of readings that every reader gives and the adjustment takes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from ..common.arrays import Array, Tabular, columns
from ..common.feedback import Feedback
from ..tables.table import Table

# Where a reading's tide_mgal came from. "added" was added on import, for the meter's position.
METER_TIDE = "meter"
ADDED_TIDE = "added"
LONGMAN_TIDE = "longman"
SERIES_TIDE = "series"
NO_TIDE = "none"
TIDE_SOURCES = (METER_TIDE, ADDED_TIDE, LONGMAN_TIDE, SERIES_TIDE, NO_TIDE)
CG5_RATE = 6.0  # samples a second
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
class Readings(Tabular):
    """A table of gravity readings. `read_readings` and `from_columns` make one.

    Each attribute is an array with one value for each reading, and NaN or "" where there is none.
    `gravity_mgal` always includes the corrections that stand beside it, so a correction can be
    replaced but never applied twice.

    Attributes
    ----------
    meter, line, station : array of str
    time_utc : array of datetime64
        The start of the reading, which lasted `duration_s` seconds.
    gravity_mgal : array
        On the meter's own scale. `meter_mgal` is the value as the meter recorded it.
    sd_mgal, se_mgal : array
        The scatter of the samples, and the standard error of the reading.
    tide_mgal, ocean_mgal, pressure_mgal, groundwater_mgal, height_mgal, scale_mgal : array
        The corrections that were added. `tide_source` says where the tide came from, and
        `meter_tide_mgal` is the meter's own.
    tilt_x_arcsec, tilt_y_arcsec, instrument_height_m, pressure_hpa, water_table_m : array
        From the file, where it has them.
    longitude, latitude : array
        The position that the meter's tide is for, in degrees. It can be stale.
    gps_longitude, gps_latitude : array
        Where the meter stood, by its GPS or by the field sheet, in degrees.
    utc_offset_h : array
        The hours by which the clock was ahead of UTC, where the user or the time's own zone has
        said so. `time_utc` already allows for it.
    loop, tare, use : array
        Set by the user: a loop's name; 1 on the first reading after a tare; 1 to keep a reading
        or 0 to reject it, whatever the rules say.
    note, source : array of str
        Any remark; the file and the line.
    """

    meter: Array
    line: Array
    station: Array
    time_utc: Array
    gravity_mgal: Array
    sd_mgal: Array
    tide_mgal: Array
    duration_s: Array
    se_mgal: Array
    meter_mgal: Array
    meter_tide_mgal: Array
    tide_source: Array
    ocean_mgal: Array
    pressure_mgal: Array
    groundwater_mgal: Array
    height_mgal: Array
    scale_mgal: Array
    tilt_x_arcsec: Array
    tilt_y_arcsec: Array
    longitude: Array
    latitude: Array
    instrument_height_m: Array
    pressure_hpa: Array
    water_table_m: Array
    loop: Array
    tare: Array
    use: Array
    note: Array
    source: Array
    gps_longitude: Array = None  # type: ignore[assignment]
    gps_latitude: Array = None  # type: ignore[assignment]
    utc_offset_h: Array = None  # type: ignore[assignment]

    def __post_init__(self) -> None:
        for name in ("gps_longitude", "gps_latitude", "utc_offset_h"):
            if getattr(self, name) is None:
                object.__setattr__(self, name, np.full(len(self), np.nan))

    def __len__(self) -> int:
        return len(self.station)

    @classmethod
    def from_columns(
        cls, mapping: Any, *, utc_offset: float | None = None, feedback: Feedback | None = None
    ) -> Readings:
        """Make readings from columns by name, such as a DataFrame.

        Parameters
        ----------
        mapping : dict of arrays, or DataFrame
            `station`, `time_utc` and `gravity_mgal`, and any of the other attributes. Other usual
            names and units serve too.
        utc_offset : float, optional
            The hours by which the clock was ahead of UTC, for times that don't say.
        feedback : Feedback, optional

        Examples
        --------
        >>> table = {"station": [7], "time_utc": ["2024-03-21 08:00"], "gravity_ugal": [3500]}
        >>> print(Readings.from_columns(table).gravity_mgal)
        [3.5]
        """
        from .plain import readings_from_table  # which builds on this module

        table = Table.from_columns(mapping, "The readings")
        return readings_from_table(table, utc_offset, None, feedback or Feedback())


@dataclass(frozen=True)
class Samples:
    """A meter's n readings, each with its samples.

    Attributes
    ----------
    readings : Readings
        Their gravity_mgal is the plain mean of their samples.
    values : list of n ndarrays
        Each reading's samples in mGal, corrected for tilt, temperature, tide and drift.
    rate : float or ndarray, shape (n,)
        Samples a second. By default, a CG-5's 6.
    """

    readings: Readings
    values: list[Array]
    rate: Array | float = CG5_RATE

    @property
    def rates(self) -> Array:
        """The rate of each reading's samples, in Hz."""
        return np.broadcast_to(self.rate, len(self.values))


def make_readings(time_utc: Any, **given: Any) -> Readings:
    """Readings from the columns that a file has; a single value stands for every row."""
    times = np.asarray(time_utc, dtype="datetime64[ms]")
    made = {"time_utc": times}
    for name in (field.name for field in fields(Readings) if field.name != "time_utc"):
        is_text = name in TEXT_FIELDS
        number = 0.0 if name in CORRECTIONS else np.nan
        default = "" if is_text else number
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
