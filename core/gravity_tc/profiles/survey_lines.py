"""Profiles along the survey's own lines."""

from __future__ import annotations

import re

import numpy as np

from ..common.arrays import Array, rows_by
from ..common.feedback import Feedback, advance
from ..tables.names import station_keys
from .result import NO_LINE, NOT_ALONG_A_LINE, OFF_THE_LINE, LineProfile
from .route import Route
from .traverse import Traverse, find_traverse

_PARALLEL = 20.0  # degrees


def _runs_against(route: Route, other: Route) -> bool:
    turn = route.end_bearings[1] - other.end_bearings[1]
    return bool(np.cos(np.radians(turn)) < -np.cos(np.radians(_PARALLEL)))


def _profile(
    name: str, found: Traverse, points: Array, rows: Array, width: float | None
) -> LineProfile:
    """From the first station in the corridor to the last."""
    route = found.route
    reach = found.reach if width is None else width / 2
    distance, offset = route.locate(points[rows])
    inside = (np.abs(offset) <= reach) & (np.maximum(-distance, distance - route.length) <= reach)
    order = np.flatnonzero(inside)[np.argsort(distance[inside], kind="stable")]
    distance = distance[order]
    if len(order) and np.ptp(distance) > route.length / 2:
        route = route.between(distance[0], distance[-1])
        distance = distance - distance[0]
    return LineProfile(name, route, 2 * reach, rows[order], distance, offset[order])


def one_traverse(points: Array, width: float | None = None) -> LineProfile | None:
    """The profile of all the stations, if they lie on one line."""
    found = find_traverse(points)
    rows = np.flatnonzero(np.isfinite(points).all(axis=1))
    return None if found is None else _profile("1", found, points, rows, width)


def _natural_order(name: str) -> list[str | int]:
    """So that L2 comes before L10."""
    parts = re.split(r"([0-9]+)", name)
    return [int(part) if index % 2 else part for index, part in enumerate(parts)]


def named_traverses(
    points: Array, line: Array, width: float | None, feedback: Feedback
) -> tuple[list[LineProfile], Array]:
    """A profile for each name in `line`, and why each station is left out if it is on none."""
    why = np.full(len(points), NO_LINE, dtype=object)
    usable = np.flatnonzero(np.isfinite(points).all(axis=1) & (line != ""))
    groups = [usable[rows] for rows in rows_by(station_keys(line[usable]))] if len(usable) else []
    groups.sort(key=lambda rows: _natural_order(line[rows[0]]))
    profiles: list[LineProfile] = []
    for count, rows in enumerate(groups):
        advance(feedback, count / len(groups))
        found = find_traverse(points[rows])
        why[rows] = NOT_ALONG_A_LINE if found is None else OFF_THE_LINE
        if found is None:
            continue
        if profiles and _runs_against(found.route, profiles[0].route):
            found = found._replace(route=found.route.reversed())
        profiles.append(_profile(str(line[rows[0]]), found, points, rows, width))
    return profiles, why
