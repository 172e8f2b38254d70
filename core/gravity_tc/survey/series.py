"""Time series of tide, air pressure or groundwater, from TSoft files or tables."""

from __future__ import annotations

import os
import re
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from ..common.arrays import Array
from ..common.compat import zip_equal
from ..common.errors import InputError, counted, listing
from ..common.feedback import Feedback
from ..common.files import PathLike
from ..instruments.readings import Readings
from ..tables import schema
from ..tables.names import station_name
from ..tables.reading import TableKind, read_table
from ..tables.text import decode, read_start, read_text
from ..tables.times import read_times, seconds
from ..tables.units import heading_words

# For each kind: its column, and the longest gap that is bridged, in seconds.
_KINDS = {
    "tide": (schema.TIDE_SERIES, 3700.0),
    "pressure": (schema.PRESSURE, 6.1 * 3600),
    "groundwater": (schema.GROUNDWATER_SERIES, 40 * 86400.0),
}


@dataclass(frozen=True)
class Series:
    source: str
    longest_gap: float  # s
    channels: dict[str, tuple[Array, Array]]  # seconds and values, by station in lower case

    def _channel_names(self, readings: Readings) -> Array:
        """Each reading's channel: its station's, or the only one."""
        names = np.array([name.casefold() for name in readings.station])
        if len(self.channels) == 1:
            names = np.full(len(readings), next(iter(self.channels)))
        if lacking := sorted(set(readings.station[~np.isin(names, list(self.channels))])):
            raise InputError(
                f"{self.source}: it has no channel for station {listing(lacking)}, only for "
                f"{listing(self.channels)}. Give one for each station, or a single one for all."
            )
        return names

    def means(self, readings: Readings) -> Array:
        means = {name: values.mean() for name, (_, values) in self.channels.items()}
        return np.array([means[name] for name in self._channel_names(readings)])

    def at(self, readings: Readings, times: Array) -> Array:
        names = self._channel_names(readings)
        values, wanted = np.full(len(readings), np.nan), seconds(times)
        for name, (known, channel) in self.channels.items():
            own = np.flatnonzero(names == name)
            after = np.clip(np.searchsorted(known, wanted[own]), 1, len(known) - 1)
            inside = (wanted[own] >= known[0]) & (wanted[own] <= known[-1])
            inside &= known[after] - known[after - 1] <= self.longest_gap
            values[own[inside]] = np.interp(wanted[own[inside]], known, channel)
        if (missed := np.flatnonzero(np.isnan(values))).size:
            raise InputError(
                f"{self.source}: it doesn't cover {counted(len(missed), 'reading')}, the first at "
                f"{readings.time_utc[missed[0]].astype('datetime64[s]')} UTC "
                f"({readings.source[missed[0]]}). Give a series in UTC that spans the survey, "
                f"with no gap over {self.longest_gap / 3600:.0f} h."
            )
        return values


def _tsoft(source: str, text: str, kind: str) -> dict[str, tuple[Array, Array]]:
    sections: dict[str, list[tuple[int, str]]] = {}
    lines: list[tuple[int, str]] = []
    for number, line in enumerate(text.split("\n"), 1):
        if tag := re.match(r"\s*\[(.+?)\](.*)", line):
            lines, line = sections.setdefault(tag[1].upper(), []), tag[2]
        lines += [(number, line.strip())] if line.strip() else []
    names = [station_name(line.split(":")[0]) for _, line in sections.get("CHANNELS", [])]
    units = [heading_words(line)[:1] for _, line in sections.get("UNITS", [])]
    known_units = _KINDS[kind][0].quantity.sizes
    sizes = [known_units.get("".join(unit), np.nan) for unit in units]
    if not names or len(sizes) != len(names) or np.isnan(sizes).any():
        raise InputError(
            f"{source}: each of its [CHANNELS] must be {kind}, in one of these [UNITS]: "
            f"{listing(known_units)}. Export only those channels from TSoft."
        )
    if len({name.casefold() for name in names}) < len(names):
        raise InputError(
            f"{source}: two channels have the same location. Export one for each station."
        )
    first = 7 if any("FRAC" in line.upper() for _, line in sections.get("TIMEFORMAT", [])) else 6
    times, rows, undetermined = [], [], 9999.999
    number = 0
    try:
        for number, line in sections.get("UNDETVAL", []):  # noqa: B007  # the error names it
            undetermined = float(line.replace(",", "."))
        for number, line in sections.get("DATA", []):  # noqa: B007
            words = line.replace(",", ".").split()
            if len(words) != first + len(names):
                raise ValueError
            year, month, day, hour, minute, second = map(int, words[:6])
            times.append(datetime(year, month, day, hour, minute, second))
            rows.append([float(word) for word in words[first:]])
    except (ValueError, OverflowError):
        raise InputError(
            f"{source}, line {number}: it isn't a date, a time and {counted(len(names), 'value')}. "
            "Was the file cut short?"
        ) from None
    values = np.array(rows).reshape(-1, len(names))
    # TSoft holds the tide's signal; the correction is its opposite.
    values = (
        np.where(values == undetermined, np.nan, values) * sizes * (-1 if kind == "tide" else 1)
    )
    moments = seconds(np.array(times, dtype="datetime64[s]"))
    return {name: (moments, column) for name, column in zip_equal(names, values.T)}


def _tabled(path: PathLike, kind: str, feedback: Feedback) -> dict[str, tuple[Array, Array]]:
    column = _KINDS[kind][0]
    table = read_table(path, TableKind((column, schema.TIME), f"time_utc,{column.name}"), feedback)
    values = table.numbers(table.require(column), column)
    moments = seconds(read_times(table)[0])
    names = np.array(table.names(table.find(schema.SERIES_STATION)))
    return {name: (moments[names == name], values[names == name]) for name in set(names.tolist())}


def read_series(path: PathLike, kind: str, feedback: Feedback) -> Series:
    """`kind` is "tide" (a correction in mGal), "pressure" (hPa) or "groundwater" (m, upwards)."""
    source = os.path.basename(path)
    is_tsoft = "[tsf-file]" in decode(read_start(path)).lower()
    found = _tsoft(source, read_text(path), kind) if is_tsoft else _tabled(path, kind, feedback)
    channels = {}
    for name, (moments, values) in found.items():
        order = [row for row in np.argsort(moments, kind="stable") if np.isfinite(values[row])]
        if len(order) < 2:
            raise InputError(
                f"{source}: it has fewer than two values of {kind}. Give the whole series."
            )
        if kind == "tide" and np.abs(values[order]).max() > 0.5:
            raise InputError(
                f"{source}: its tide reaches {np.abs(values[order]).max():g} mGal, and the Earth's "
                "stays under 0.3. Put the unit in the heading: tide_mgal, tide_ugal or tide_nm_s2."
            )
        channels[name.casefold()] = moments[order], values[order]
    return Series(source, _KINDS[kind][1], channels)
