"""Which readings came from the same meter."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...common.arrays import Array
from ...common.compat import zip_equal
from ...common.errors import listing
from ...common.feedback import Feedback
from ...common.record import assume
from ...instruments.readings import Readings
from ...tables.names import station_key, station_keys
from ...tables.times import seconds

_DAY = 86_400.0
# How far one meter's reading at a station can move. Two meters differ by hundreds of mGal.
_LARGEST_JUMP = 5.0  # mGal
_FASTEST_DRIFT = 3.0  # mGal a day


def meter_names(readings: Readings) -> Array:
    """Each reading's meter. One that is written in several ways takes its first spelling."""
    first_of_key: dict[str, str] = {}
    spelling = {}
    for name in dict.fromkeys(readings.meter):
        spelling[name] = first_of_key.setdefault(station_key(name), name)
    return np.array([spelling[name] for name in readings.meter], dtype=str)


@dataclass
class _Meter:
    """The files of a meter with no name, in order of time."""

    files: list[str]
    start: float  # seconds since 1970
    end: float
    latest: dict[str, tuple[float, float]]  # the time and the reading, by station

    def may_go_on_as(self, later: _Meter) -> bool:
        shared = [station for station in later.latest if station in self.latest]
        if later.start < self.end or not shared:
            return False
        changes = np.array([np.subtract(later.latest[name], self.latest[name]) for name in shared])
        allowed = _LARGEST_JUMP + _FASTEST_DRIFT * changes[:, 0] / _DAY
        return bool(np.median(np.abs(changes[:, 1]) - allowed) <= 0)

    def take_in(self, later: _Meter) -> None:
        self.files += later.files
        self.end = later.end
        self.latest |= later.latest


def _unnamed_files(readings: Readings) -> list[_Meter]:
    """A file that names no meter has lent its own name to it."""
    rows_of_file: dict[str, list[int]] = {}
    for row, (meter, source) in enumerate(zip_equal(readings.meter, readings.source)):
        if source.startswith(f"{meter}, "):
            rows_of_file.setdefault(meter, []).append(row)
    moments = seconds(readings.time_utc)
    files = []
    for name, rows in rows_of_file.items():
        values = zip_equal(moments[rows], readings.gravity_mgal[rows])
        latest = dict(zip_equal(station_keys(readings.station[rows]), values))
        files.append(_Meter([name], moments[rows].min(), moments[rows].max(), latest))
    return sorted(files, key=lambda file: file.start)


def join_unnamed_meters(readings: Readings, kept_apart: set[str], feedback: Feedback) -> Readings:
    """Files with no meter's name are one meter's if they follow each other and read alike.

    `kept_apart` holds the keys of meters that the user has spoken of by their files' names.
    """
    meters: list[_Meter] = []
    for file in _unnamed_files(readings):
        if station_key(file.files[0]) in kept_apart:
            continue
        earlier = next((meter for meter in meters if meter.may_go_on_as(file)), None)
        if earlier is None:
            meters.append(file)
        else:
            earlier.take_in(file)
    new_names: dict[str, str] = {}
    for meter in meters:
        if len(meter.files) > 1:
            new_names |= dict.fromkeys(meter.files, meter.files[0])
            assume(
                feedback,
                f"{listing(meter.files)}: these name no meter, follow each other and read alike, "
                f"so they are one meter's, called {meter.files[0]}.",
            )
    if not new_names:
        return readings
    names = [new_names.get(name, name) for name in readings.meter]
    return replace(readings, meter=np.array(names, dtype=object))
