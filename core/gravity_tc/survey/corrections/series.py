"""Time series of tide, air pressure or groundwater, from TSoft files or tables."""

from __future__ import annotations

import os
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...common.arrays import Array
from ...common.errors import InputError, counted, listing
from ...common.feedback import Feedback
from ...common.files import PathLike
from ...common.record import assume
from ...instruments.readings import Readings
from ...tables import schema
from ...tables.column import Column
from ...tables.names import station_keys
from ...tables.reading import TableKind, read_table
from ...tables.text import decode, read_start, read_text
from ...tables.times import read_times, seconds
from ...tides.longman import LARGEST_TIDE
from .tsoft import Channel, is_tsoft, read_tsoft

_AIR_PRESSURES = (300.0, 1100.0)  # hPa, from the highest summit to the deepest basin
# A series may count from the normal pressure. One that stays near 30 is in inches of mercury.
_USUAL_DEPARTURE = 20.0  # hPa
_LARGEST_DEPARTURE = 120.0  # hPa
_LARGEST_SWING = 100.0  # m, of a water table


class _Kind(NamedTuple):
    column: Column
    longest_gap: float  # s; a longer one isn't bridged


# The gaps allow an hourly, a six-hourly and a monthly series, with a little to spare.
_KINDS = {
    "tide": _Kind(schema.TIDE_SERIES, 3700.0),
    "pressure": _Kind(schema.PRESSURE, 6.1 * 3600),
    "groundwater": _Kind(schema.GROUNDWATER_SERIES, 40 * 86400.0),
}


@dataclass(frozen=True)
class Series:
    source: str
    longest_gap: float  # s
    channels: dict[str, Channel]  # by station key

    def _channel_keys(self, readings: Readings) -> Array:
        """Each reading's channel: its station's, or the only one."""
        if len(self.channels) == 1:
            (only,) = self.channels
            return np.full(len(readings), only)
        keys = station_keys(readings.station)
        lacking = sorted(set(readings.station[~np.isin(keys, list(self.channels))]))
        if lacking:
            raise InputError(
                f"{self.source}: it has no channel for station {listing(lacking)}, only for "
                f"{listing(self.channels)}. Give one for each station, or a single one for all."
            )
        return keys

    def means(self, readings: Readings) -> Array:
        """The mean of each reading's whole channel."""
        means = {key: channel.values.mean() for key, channel in self.channels.items()}
        return np.array([means[key] for key in self._channel_keys(readings)])

    def _interpolate(self, channel: Channel, moments: Array) -> Array:
        """NaN outside the channel, and in its long gaps."""
        known = channel.seconds
        after = np.clip(np.searchsorted(known, moments), 1, len(known) - 1)
        gap = known[after] - known[after - 1]
        covered = (moments >= known[0]) & (moments <= known[-1]) & (gap <= self.longest_gap)
        return np.where(covered, np.interp(moments, known, channel.values), np.nan)

    def at(self, readings: Readings, times: Array) -> Array:
        """The value of each reading's channel at its time."""
        keys = self._channel_keys(readings)
        moments = seconds(times)
        values = np.full(len(readings), np.nan)
        for key, channel in self.channels.items():
            own = keys == key
            values[own] = self._interpolate(channel, moments[own])
        missed = np.flatnonzero(np.isnan(values))
        if len(missed):
            raise InputError(
                f"{self.source}: it doesn't cover {counted(len(missed), 'reading')}, the first at "
                f"{readings.time_utc[missed[0]].astype('datetime64[s]')} UTC "
                f"({readings.source[missed[0]]}). Give a series in UTC that spans the survey, "
                f"with no gap over {self.longest_gap / 3600:.0f} h."
            )
        return values


def _table_channels(path: PathLike, column: Column, feedback: Feedback) -> dict[str, Channel]:
    table = read_table(path, TableKind((column, schema.TIME), f"time_utc,{column.name}"), feedback)
    values = table.numbers(table.require(column), column)
    times, in_utc = read_times(table)
    if not in_utc.all():
        assume(feedback, f"{table.source}: its times have no zone, and are in UTC.")
    moments = seconds(times)
    keys = station_keys(table.texts(table.find(schema.SERIES_STATION)))
    channels = {}
    for key in dict.fromkeys(keys.tolist()):
        own = keys == key
        channels[key] = Channel(moments[own], values[own])
    return channels


def _impossibility(kind: str, values: Array) -> str:
    """What is wrong with the values, or ""."""
    largest = np.abs(values).max()
    if kind == "tide" and largest > LARGEST_TIDE:
        return (
            f"its tide reaches {largest:g} mGal, and the Earth's stays under 0.3. "
            "Put the unit in the heading: tide_mgal, tide_ugal or tide_nm_s2."
        )
    span = f"runs from {values.min():g} to {values.max():g}"
    cure = "Empty any cell that marks a gap, and state the unit"
    low, high = _AIR_PRESSURES
    is_air = low <= values.min() and values.max() <= high
    is_departure = abs(np.median(values)) < _USUAL_DEPARTURE and largest < _LARGEST_DEPARTURE
    if kind == "pressure" and not is_air and not is_departure:
        return f"its pressure {span} hPa, which air can't. {cure}, as in pressure_kpa."
    if kind == "groundwater" and np.ptp(values) > _LARGEST_SWING:
        return f"its level {span} m, which a water table can't. {cure}, as in level_cm."
    return ""


def _checked(source: str, kind: str, channel: Channel) -> Channel:
    """In order of time, and without its empty values."""
    order = np.argsort(channel.seconds, kind="stable")
    order = order[np.isfinite(channel.values[order])]
    if len(order) < 2:
        raise InputError(
            f"{source}: it has fewer than two values of {kind}. Give the whole series."
        )
    if problem := _impossibility(kind, channel.values[order]):
        raise InputError(f"{source}: {problem}")
    return Channel(channel.seconds[order], channel.values[order])


def read_series(path: PathLike, kind: str, feedback: Feedback) -> Series:
    """`kind` is "tide" (a correction in mGal), "pressure" (hPa) or "groundwater" (m, upwards)."""
    source = os.path.basename(path)
    column, longest_gap = _KINDS[kind]
    if is_tsoft(decode(read_start(path))):
        found = read_tsoft(source, read_text(path), kind, column.quantity)
        if kind == "tide":  # TSoft holds the tide's signal; the correction is its opposite
            found = {key: Channel(own.seconds, -own.values) for key, own in found.items()}
    else:
        found = _table_channels(path, column, feedback)
    channels = {key: _checked(source, kind, channel) for key, channel in found.items()}
    if empty := sum(len(found[key].values) - len(own.values) for key, own in channels.items()):
        feedback.info(f"{source}: {counted(empty, 'empty value')} left out.")
    if len(channels) == 1:
        assume(feedback, f"{source}: its one series of {kind} applies to every station.")
    return Series(source, longest_gap, channels)
