"""The meter's offset and drift, from ties in port."""

from __future__ import annotations

import numpy as np

from ..common.arrays import Array
from ..common.errors import InputError
from ..common.feedback import Feedback
from ..common.files import PathLike
from ..instruments.at1m import Track
from ..tables import schema
from ..tables.reading import TableKind, read_table
from ..tables.table import Table
from ..tables.times import read_times, seconds
from ..tides.longman import longman_tide

PORT_TIE_TABLE = TableKind(
    (schema.TIME, schema.PORT_GRAVITY, schema.PORT_READING), "time_utc,gravity_mgal,meter_mgal"
)
_AVERAGED = 300.0  # s on each side of a tie's time
_LARGE_DRIFT = 0.3  # mGal a day; an AT1M drifts 1 to 3 mGal a month


def read_port_tie_file(path: PathLike, feedback: Feedback, sheet: str | None = None) -> Table:
    return read_table(path, PORT_TIE_TABLE, feedback, sheet)


def _reading_at(track: Track, moment: float, where: str) -> tuple[float, float]:
    """The meter's mean reading round a time, and the tide correction if its place is known."""
    own = slice(*np.searchsorted(track.seconds, [moment - _AVERAGED, moment + _AVERAGED]))
    values = track.meter_mgal[own]
    if len(values) < 10:
        raise InputError(
            f"{where}: the logs don't cover this tie's time. Give the meter's reading as "
            "meter_mgal."
        )
    if (track.speed_knots[own] > 1).mean() > 0.5:
        raise InputError(
            f"{where}: the ship was under way at this tie's time. Check that it is in UTC."
        )
    times = track.seconds[own].astype("M8[s]")
    tide = longman_tide(times, track.longitude[own], track.latitude[own])
    tide = tide[np.isfinite(tide)]
    return float(np.average(values, weights=np.hanning(len(values)))), float(tide.mean()) if len(
        tide
    ) else 0.0


def offsets_from_ties(table: Table, track: Track, feedback: Feedback) -> tuple[Array, Array]:
    """Each tie's time and offset, in order. Its gravity is absolute, at the meter's place."""
    gravity = table.read_filled(schema.PORT_GRAVITY)
    moments = seconds(read_times(table)[0])
    readings = table.read(schema.PORT_READING)
    for row in range(len(moments)):
        if np.isnan(readings[row]):
            readings[row] = sum(_reading_at(track, moments[row], table.where(row)))
    moments, member = np.unique(moments, return_inverse=True)
    offsets = np.bincount(member, gravity - readings) / np.bincount(member)
    for rate in -np.diff(offsets) / np.diff(moments) * 86400:
        say = feedback.warn if abs(rate) > _LARGE_DRIFT else feedback.info
        say(f"Between two port ties the meter drifted by {rate:+.4f} mGal a day.")
    return moments, offsets


def offset_at(moments: Array, tie_times: Array, offsets: Array, drift: float) -> Array:
    """Straight between ties. Beyond them, at their mean drift, or `drift` mGal a day if one."""
    rate = (
        -drift / 86400
        if len(offsets) == 1
        else (offsets[-1] - offsets[0]) / (tie_times[-1] - tie_times[0])
    )
    return np.interp(moments, tie_times, offsets) + rate * (
        moments - np.clip(moments, tie_times[0], tie_times[-1])
    )
