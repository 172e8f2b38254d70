"""The meter's offset and drift, from ties in port."""

from __future__ import annotations

import numpy as np

from ..common.arrays import Array
from ..common.errors import InputError
from ..common.feedback import Feedback
from ..common.files import PathLike
from ..instruments.at1m import Track
from ..tables.reading import read_table
from ..tables.table import TO_MGAL, Table
from ..tables.times import TIME, read_times, seconds
from ..tides.longman import longman_tide

_GRAVITY, _METER = "gravity absolutegravity absolute tie g", "meter reading metergravity"
_AVERAGED = 300.0  # s on each side of a tie's time
_LARGE_DRIFT = 0.3  # mGal a day; an AT1M drifts 1 to 3 mGal a month


def read_port_tie_file(path: PathLike, feedback: Feedback, sheet: str | None = None) -> Table:
    known = " ".join([*TIME, _GRAVITY, _METER]).split()
    return read_table(path, known, "time_utc,gravity_mgal,meter_mgal", feedback, sheet)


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
    column = table.require("absolute gravity", _GRAVITY)
    moments, gravity = seconds(read_times(table)[0]), table.filled(column, TO_MGAL)
    readings = table.numbers(table.find("meter's reading", _METER), TO_MGAL)
    for row in range(len(moments)):
        if not 975_000 < gravity[row] < 985_000:
            table.refuse(row, column, "but it must be absolute gravity in mGal, about 980,000.")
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
