"""Which readings belong to which station, and which row of the station table it has."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..common.arrays import Array
from ..common.compat import zip_equal
from ..common.errors import InputError, counted, listing, require_choice
from ..common.feedback import Feedback
from ..common.record import assume
from ..geo.crs import parse_crs
from ..instruments.readings import Readings
from ..stations.points import Stations, is_located
from ..stations.table import StationTable
from ..tables.names import station_key, station_keys

MATCHES = ("auto", "station", "line_and_station")
_SAME_PLACE = 0.05  # m
_MOST_LISTED = 200


class _Key(NamedTuple):
    line: str  # "" where the number alone names a station
    station: str


@dataclass(frozen=True)
class Matched:
    """The stations that have readings, in the order first read."""

    stations: Stations  # named line/station where both are needed
    line: Array
    table_row: Array  # -1 for a station that the table lacks
    of_reading: Array

    def find(self, name: str) -> list[int]:
        """The stations that a typed name can mean."""
        whole = station_key(name)
        in_parts = "/".join(station_key(part) for part in name.split("/"))
        keys = station_keys(self.stations.name)
        found = np.flatnonzero((keys == whole) | (keys == in_parts))
        if not len(found):
            found = np.flatnonzero(np.char.endswith(keys, f"/{whole}") & (self.line != ""))
        return [int(station) for station in found]


def _lines_tell_stations_apart(
    match: str, table: StationTable | None, readings: Readings, feedback: Feedback
) -> bool:
    require_choice("The way to match stations", match, MATCHES)
    if match != "auto" or table is None:
        return match == "line_and_station"
    names = station_keys(table.stations.name)
    has_repeats = len(set(zip_equal(station_keys(table.line), names))) > len(set(names))
    if has_repeats and any(readings.line):
        assume(
            feedback,
            f"{table.table.source} has one number on several lines, so a station is named by its "
            "line and its number.",
        )
        return True
    return False


def _key(line: str, name: str, by_line: bool) -> _Key:
    return _Key(station_key(line) if by_line else "", station_key(name))


def _table_rows(table: StationTable | None, by_line: bool) -> dict[_Key, list[int]]:
    rows: dict[_Key, list[int]] = defaultdict(list)
    if table is not None:
        for row, (line, name) in enumerate(zip_equal(table.line, table.stations.name)):
            rows[_key(line, name, by_line)].append(row)
    return dict(rows)


def _one_row(table: StationTable, name: str, rows: list[int]) -> int:
    """Of a station's rows, which must agree, the most complete."""
    if len(rows) == 1:
        return rows[0]
    stations = table.stations
    crs = parse_crs(stations.crs)
    metres = crs.unit * crs.semi_major if crs.is_geographic else crs.unit
    located = [row for row in rows if np.isfinite(stations.x[row])] or rows
    places = np.array([stations.x * metres, stations.y * metres, stations.height])[:, located]
    spread = np.fmax.reduce(places, axis=1) - np.fmin.reduce(places, axis=1)
    if (spread > _SAME_PLACE).any():
        raise InputError(
            f"{table.table.source}: station {name} has different coordinates on "
            f"{table.table.place_word}s {listing(table.table.places[row] for row in rows)}. "
            "Keep one, rename the others, or add a line column."
        )
    return max(located, key=lambda row: bool(np.isfinite(stations.height[row])))


def _from_table(table: StationTable, table_row: Array, names: list[str]) -> Stations:
    def taken(values: Array) -> Array:
        return np.where(table_row >= 0, values[table_row], np.nan)

    listed = table.stations
    return Stations(
        taken(listed.x),
        taken(listed.y),
        taken(listed.height),
        names,
        listed.crs,
        geoid_m=np.nan_to_num(taken(listed.geoid_m)),
    )


def _report_unmatched(
    table: StationTable,
    stations: Stations,
    unread_rows: list[int],
    by_line: bool,
    feedback: Feedback,
) -> None:
    source = table.table.source
    lacking = stations.name[~is_located(stations)]
    if len(lacking):
        feedback.warn(
            f"{source} has no coordinates for {counted(len(lacking), 'station')} with readings: "
            f"{listing(lacking, _MOST_LISTED)}."
        )
    unread = []
    for row in unread_rows:
        name = table.stations.name[row] or f"({table.table.where(row)})"
        unread.append(f"{table.line[row]}/{name}" if by_line and table.line[row] else name)
    if unread:
        feedback.warn(
            f"{source} has {counted(len(unread), 'station')} with no readings: "
            f"{listing(unread, _MOST_LISTED)}."
        )


def match_stations(
    readings: Readings, table: StationTable | None, match: str, feedback: Feedback
) -> Matched:
    by_line = _lines_tell_stations_apart(match, table, readings, feedback)
    rows = _table_rows(table, by_line)

    numbers: dict[_Key, int] = {}
    names: list[str] = []
    lines = []
    of_reading = np.empty(len(readings), dtype=int)
    for row, (line, name) in enumerate(zip_equal(readings.line, readings.station)):
        key = _key(line, name, by_line)
        if key not in rows and key._replace(line="") in rows:  # a base that belongs to no line
            key = key._replace(line="")
        if key not in numbers:
            numbers[key] = len(names)
            names.append(f"{line}/{name}" if key.line else name)
            lines.append(line if key.line else "")
        of_reading[row] = numbers[key]

    table_row = np.full(len(names), -1)
    if table is None:
        unknown = np.full(len(names), np.nan)
        return Matched(
            Stations(unknown, unknown, None, names), np.array(lines), table_row, of_reading
        )
    for key, number in numbers.items():
        if key in rows:
            table_row[number] = _one_row(table, names[number], rows[key])
    stations = _from_table(table, table_row, names)
    unread_rows = [own[0] for key, own in rows.items() if key not in numbers]
    _report_unmatched(table, stations, unread_rows, by_line, feedback)
    return Matched(stations, np.array(lines), table_row, of_reading)
