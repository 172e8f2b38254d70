"""The meter's offset and drift, from ties in port."""

from __future__ import annotations

import numpy as np

from ..common.arrays import Array, select
from ..common.errors import InputError, listing
from ..common.feedback import Feedback
from ..instruments.at1m import Track
from ..tables import schema
from ..tables.reading import TableKind
from ..tables.table import Table
from ..tables.times import read_times, seconds
from ..tides.longman import longman_tide

PORT_TIE_TABLE = TableKind(
    (schema.TIME, schema.PORT_GRAVITY, schema.PORT_READING), "time_utc,gravity_mgal,meter_mgal"
)
_AVERAGED = 300.0  # s on each side of a tie's time
_FEWEST_RECORDS = 10  # in that time
_FASTEST_IN_PORT = 1.0  # knots
_LARGE_DRIFT = 0.3  # mGal a day; an AT1M drifts 1 to 3 mGal a month
_DAY = 86400  # s


def _reading_at(track: Track, time: float, where: str) -> float:
    """The meter's mean reading round a time, corrected for the tide if its place is known."""
    first, last = np.searchsorted(track.seconds, [time - _AVERAGED, time + _AVERAGED])
    in_port = select(track, slice(first, last))
    if len(in_port) < _FEWEST_RECORDS:
        raise InputError(
            f"{where}: the logs don't cover this tie's time. Give the meter's reading as "
            "meter_mgal."
        )
    if (in_port.speed_knots > _FASTEST_IN_PORT).mean() > 0.5:
        raise InputError(
            f"{where}: the ship was under way at this tie's time. Check that it is in UTC."
        )
    # A tapered mean lets less of the waves through.
    reading = float(np.average(in_port.meter_mgal, weights=np.hanning(len(in_port))))
    times = in_port.seconds.astype("datetime64[s]")
    tide = longman_tide(times, in_port.longitude, in_port.latitude)
    tide = tide[np.isfinite(tide)]
    if not len(tide):
        return reading
    return reading + float(tide.mean())


def _report_drifts(tie_times: Array, offsets: Array, feedback: Feedback) -> None:
    drifts = -np.diff(offsets) / np.diff(tie_times) * _DAY
    if not len(drifts):
        return
    figures = listing(f"{drift:+.4f}" for drift in drifts)
    message = f"From one port tie to the next, the meter drifted by {figures} mGal a day."
    if (np.abs(drifts) > _LARGE_DRIFT).any():
        feedback.warn(f"{message} Over {_LARGE_DRIFT:g} is unusual: check the ties.")
    else:
        feedback.info(message)


def offsets_from_ties(table: Table, track: Track, feedback: Feedback) -> tuple[Array, Array]:
    """Each tie's time and offset, in order. Ties at one time are averaged.

    A tie's gravity is absolute, at the meter's place.
    """
    gravity = table.read_filled(schema.PORT_GRAVITY)
    times = seconds(read_times(table)[0])
    readings = table.read(schema.PORT_READING).copy()
    for row in np.flatnonzero(np.isnan(readings)).tolist():
        readings[row] = _reading_at(track, times[row], table.where(row))
    tie_times, tie_of_row = np.unique(times, return_inverse=True)
    offsets = np.bincount(tie_of_row, gravity - readings) / np.bincount(tie_of_row)
    _report_drifts(tie_times, offsets, feedback)
    return tie_times, offsets


def offset_at(times: Array, tie_times: Array, offsets: Array, drift: float) -> Array:
    """Straight between ties. Beyond them, at their mean drift, or `drift` mGal a day if one."""
    if len(offsets) == 1:
        slope = -drift / _DAY  # the offset falls as the reading rises
    else:
        slope = (offsets[-1] - offsets[0]) / (tie_times[-1] - tie_times[0])
    beyond_ties = times - np.clip(times, tie_times[0], tie_times[-1])
    return np.interp(times, tie_times, offsets) + slope * beyond_ties
