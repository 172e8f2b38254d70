"""The points that were given, as a path with its lines and cruises."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...common.arrays import Array, per_station, run_starts
from ...common.errors import InputError, counted
from ...common.feedback import Feedback
from ...common.record import assume
from ...stations.points import Stations, is_located
from ...tables.names import station_key, station_name
from ...tables.times import seconds
from .levelling import Network
from .passes import Passes
from .path import Path

MOST_LINES = 5000


class Names(NamedTuple):
    """Names in order, and each point's index into them."""

    names: Array
    of_point: Array


class Track(NamedTuple):
    """Each array has a value for each point of the path."""

    path: Path
    rows: Array  # among the points that were given
    line: Array
    line_names: Array
    cruise: Array
    cruise_names: Array
    is_split: bool  # the lines were found here, so each goes on from the one before


def names_of(cells: ArrayLike | None, count: int, what: str) -> Names:
    """The names are sorted, with "" for none."""
    if cells is None:
        return Names(np.array([""]), np.zeros(count, dtype=int))
    listed = [None if cell != cell else cell for cell in np.array(cells, dtype=object).tolist()]
    if len(listed) != count:
        raise InputError(
            f"There are {count:,} points but {len(listed):,} {what} names. Give one for each point."
        )
    # Cells with the same key are one line, which is spelled as it first was.
    name_of_key: dict[str, str] = {}
    name_of_cell = {}
    for cell in dict.fromkeys(listed):
        name_of_cell[cell] = name_of_key.setdefault(station_key(cell), station_name(cell))
        if len(name_of_key) > MOST_LINES:
            raise InputError(
                f"There are over {MOST_LINES:,} {what}s, the limit. Check the {what} field."
            )
    names = sorted(name_of_key.values())
    number_of_name = {name: number for number, name in enumerate(names)}
    numbers = [number_of_name[name_of_cell[cell]] for cell in listed]
    return Names(np.array(names, dtype=str), np.array(numbers, dtype=int))


def make_track(
    metric: Stations, values: Array, lines: Names, cruises: Names, feedback: Feedback
) -> Track:
    is_split = not any(lines.names)
    on_line = is_located(metric) & (is_split | (lines.names != "")[lines.of_point])
    rows = np.flatnonzero(on_line)
    if np.isfinite(values[rows]).sum() < 2:
        raise InputError(
            "Crossovers need points that have a position, a value and any line's name. Check the "
            "field to compare, and the line field."
        )
    run = cruises.of_point[rows] * len(lines.names) + lines.of_point[rows]
    order = np.argsort(run, kind="stable")
    rows = rows[order]
    path = Path((metric.x + 1j * metric.y)[rows], run[order], values[rows])
    cruise = cruises.of_point[rows]
    line = path.lines() if is_split else np.cumsum(path.starts) - 1
    first = run_starts(line)
    own_names = lines.names[lines.of_point[rows[first]]]
    if is_split:
        own_cruise = cruise[first]
        own_names = np.arange(len(own_cruise)) + 1 - np.searchsorted(own_cruise, own_cruise)
        found = counted(int(first.sum()), "line")
        assume(feedback, f"With no line names, the track is {found}, parted at its turns.")
    prefixes = cruises.names[cruise[first]] if len(cruises.names) > 1 else [""] * len(own_names)
    names = [
        f"{prefix}/{name}" if prefix else str(name) for prefix, name in zip(prefixes, own_names)
    ]
    return Track(path, rows, line, np.array(names), cruise, cruises.names, is_split)


def in_seconds(time: ArrayLike | None, count: int) -> Array | None:
    if time is None:
        return None
    times = np.asarray(time)
    if times.dtype.kind == "M":
        times = np.where(np.isnat(times), np.nan, seconds(times))
    return per_station(times, count, "the times")


def along_parts(track: Track, part: Array, time: Array | None, feedback: Feedback) -> Array:
    """Each point's place in its part, from -0.5 to 0.5: in time if all have one."""
    clock = None if time is None else time[track.rows]
    if clock is None or np.isnan(clock).any():
        if track.is_split:
            clock = track.path.distance
        else:  # named lines needn't be sorted as they were sailed
            sailed = np.argsort(track.rows)
            clock = np.empty(len(sailed))
            clock[sailed] = np.cumsum(np.abs(np.diff(track.path.place[sailed], prepend=0)))
        assume(feedback, "The points don't all have a time, so a drift is even along the track.")
    first = np.flatnonzero(run_starts(part))
    start = np.minimum.reduceat(clock, first)[part]
    span = np.maximum.reduceat(clock, first)[part] - start
    return np.asarray((clock - start) / np.where(span > 0, span, np.inf) - 0.5 * (span > 0))


def network_of(track: Track, passes: Passes, part: Array, along: Array, misfit: Array) -> Network:
    distance = track.path.distance
    goes_on = run_starts(part)[1:] & ~track.path.starts[1:]

    def at(row: Array, place: Array) -> Array:
        ends = distance[row], distance[row + 1]
        rise = np.where(part[row] == part[row + 1], along[row + 1], 0.5) - along[row]
        return np.asarray(along[row] + rise * (place - ends[0]) / (ends[1] - ends[0]))

    return Network(
        count=int(part[-1]) + 1,
        part_a=part[passes.row_a],
        part_b=part[passes.row_b],
        along_a=at(passes.row_a, passes.distance_a),
        along_b=at(passes.row_b, passes.distance_b),
        misfit=misfit,
        joins=part[:-1][goes_on],
    )
