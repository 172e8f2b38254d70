"""Which readings belong to which station, and which row of the station table it has."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from ..common.arrays import Array
from ..common.compat import zip_equal
from ..common.errors import InputError, counted, listing, require_choice
from ..common.feedback import Feedback
from ..geo.crs import parse_crs
from ..instruments.readings import Readings
from ..stations.points import Stations, is_located
from ..stations.table import StationTable
from ..tables.names import station_name

MATCHES = ("auto", "station", "line_and_station")
_SAME_PLACE = 0.05  # m


@dataclass(frozen=True)
class Matched:
    """The stations that have readings, in the order first read."""

    stations: Stations  # named line/station where both are needed
    line: Array
    table_row: Array  # -1 for a station that the table lacks
    of_reading: Array

    def find(self, name: str) -> list[int]:
        """The stations that a typed name can mean."""
        whole = station_name(name).casefold()
        parts = "/".join(station_name(part) for part in name.split("/")).casefold()
        names = (
            np.char.lower(self.stations.name)
            if whole.isascii()
            else np.array([n.casefold() for n in self.stations.name])
        )
        found = np.flatnonzero((names == whole) | (names == parts))
        if not len(found):
            found = np.flatnonzero(np.char.endswith(names, f"/{whole}") & (self.line != ""))
        return found.tolist()


def _by_line(match: str, table: StationTable | None, readings: Readings) -> bool:
    """A table that has one station number on several lines shows a grid survey."""
    require_choice("The way to match stations", match, MATCHES)
    if match != "auto" or table is None:
        return match == "line_and_station"
    names = [name.casefold() for name in table.stations.name]
    repeats = len(set(zip_equal(table.line, names))) > len(set(names))
    return repeats and any(readings.line)


def _one_row(table: StationTable, name: str, rows: list[int]) -> int:
    if len(rows) == 1:
        return rows[0]
    stations, crs = table.stations, parse_crs(table.stations.crs)
    located = [row for row in rows if np.isfinite(stations.x[row])] or rows
    metres = crs.unit * (crs.semi_major if crs.is_geographic else 1)
    places = np.array([stations.x * metres, stations.y * metres, stations.height])[:, located]
    if (np.fmax.reduce(places, axis=1) - np.fmin.reduce(places, axis=1) > _SAME_PLACE).any():
        raise InputError(
            f"{table.table.source}: station {name} has different coordinates on "
            f"{table.table.place_word}s {listing(table.table.places[row] for row in rows)}. "
            "Keep one, rename the others, or add a line column."
        )
    return max(located, key=lambda row: bool(np.isfinite(stations.height[row])))


def match_stations(
    readings: Readings, table: StationTable | None, match: str, feedback: Feedback
) -> Matched:
    by_line = _by_line(match, table, readings)
    rows: dict[tuple[str, str], list[int]] = defaultdict(list)
    for row, (line, name) in enumerate(zip_equal(table.line, table.stations.name) if table else []):
        rows[line.casefold() * by_line, name.casefold()].append(row)

    index: dict[tuple[str, str], int] = {}
    names: list[str] = []
    lines, of_reading = [], np.empty(len(readings), dtype=int)
    for row, (line, name) in enumerate(zip_equal(readings.line, readings.station)):
        key = line.casefold() * by_line, name.casefold()
        if key not in rows and ("", key[1]) in rows:  # a base that belongs to no line
            key = "", key[1]
        if key not in index:
            index[key] = len(names)
            names.append(f"{line}/{name}" if key[0] else name)
            lines.append(line if key[0] else "")
        of_reading[row] = index[key]

    if table is None:
        unknown = np.full(len(names), np.nan)
        return Matched(
            Stations(unknown, unknown, None, names),
            np.array(lines),
            np.full(len(names), -1),
            of_reading,
        )
    table_row = np.array(
        [_one_row(table, names[n], rows[key]) if key in rows else -1 for key, n in index.items()]
    )
    listed = table.stations
    x, y, height = (
        np.append(values, np.nan)[table_row] for values in (listed.x, listed.y, listed.height)
    )
    stations = Stations(x, y, height, names, listed.crs)
    source = table.table.source
    if (lacking := stations.name[~is_located(stations)]).size:
        feedback.warn(
            f"{source} has no coordinates for {counted(len(lacking), 'station')} with readings: "
            f"{listing(lacking, 200)}."
        )
    unread = [
        "/".join(filter(None, (key[0], listed.name[found[0]])))
        or f"({table.table.where(found[0])})"
        for key, found in rows.items()
        if key not in index
    ]
    if unread:
        feedback.warn(
            f"{source} has {counted(len(unread), 'station')} with no readings: "
            f"{listing(unread, 200)}."
        )
    return Matched(stations, np.array(lines), table_row, of_reading)
