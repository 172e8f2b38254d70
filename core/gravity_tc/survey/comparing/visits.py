"""The adjusted stations of one visit, and those that two visits share."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...common.arrays import Array, select
from ...common.errors import InputError, counted, listing
from ...common.feedback import Feedback
from ...stations.heights import HEIGHT_COLUMNS, choose_heights
from ...stations.measured import read_measured
from ...stations.points import Stations, named
from ...stations.table import Placing, PointTable, point_table
from ...tables import schema
from ...tables.names import station_keys
from ...tables.table import Table
from ..adjusted import Network
from ..identity.aliases import Aliases, line_and_station_key

VISIT_COLUMNS = (
    *HEIGHT_COLUMNS,
    schema.OBSERVED_GRAVITY,
    schema.GRAVITY_SD,
    schema.SCATTER,
    schema.OWN_SD,
    schema.IS_BASE,
    schema.HEIGHT_SD,
)
_UNSTATED_SD = 0.01  # mGal


@dataclass(frozen=True)
class Visit:
    """Each array has a value for each station. NaN marks one that isn't known."""

    source: str
    stations: Stations
    gravity: Array
    sd: Array
    own_sd: Array
    height_sd: Array
    is_base: Array

    def take(self, rows: Array) -> Visit:
        return replace(select(self, rows), stations=select(self.stations, rows))

    def keys(self, aliases: Aliases) -> list[str]:
        return [line_and_station_key(aliases.of(name)) for name in self.stations.name]


def _sd(data: PointTable, gravity: Array, feedback: Feedback) -> Array:
    table = data.table
    column = schema.GRAVITY_SD if table.has(schema.GRAVITY_SD) else schema.SCATTER
    index = table.find(column)
    sd = read_measured(table, index, column, data.points, feedback)
    if index is not None:
        table.refuse_first(sd < 0, index, "but an error can't be negative. Correct it.")
    unstated = np.isnan(sd) & np.isfinite(gravity)
    if unstated.any():
        feedback.warn(
            f"{table.source}: there is no gravity_sd_mgal for {named(data.points, unstated)}, so "
            f"{_UNSTATED_SD} mGal was taken. That decides what is significant: give real errors."
        )
    return np.where(unstated, _UNSTATED_SD, sd)


def visit_from_table(data: PointTable, feedback: Feedback) -> Visit:
    table = data.table
    if table.has(schema.TIDE_SOURCE):
        raise InputError(
            f"{table.source}: it holds readings. Give the stations that Adjust network makes."
        )
    index = table.require(schema.STATION)
    names = np.array(table.names(index))
    table.refuse_first(names == "", index, "but stations are matched by name. Fill it in.")
    data = data._replace(points=replace(data.points, name=names))
    gravity_index = table.require(schema.OBSERVED_GRAVITY)
    gravity = read_measured(table, gravity_index, schema.OBSERVED_GRAVITY, data.points, feedback)
    return Visit(
        source=table.source,
        stations=choose_heights(table, data.points, feedback).stations,
        gravity=gravity,
        sd=_sd(data, gravity, feedback),
        own_sd=table.read(schema.OWN_SD),
        height_sd=table.read(schema.HEIGHT_SD),
        is_base=np.isin(station_keys(table.texts(table.find(schema.IS_BASE))), ["1", "true"]),
    )


def as_visit(survey: Any, source: str, crs: str | None, feedback: Feedback) -> Visit:
    """From a Network, a result that holds one, or columns by name."""
    network = getattr(survey, "network", survey)
    if isinstance(network, Network):
        return Visit(
            source=source,
            stations=network.stations,
            gravity=network.gravity_mgal,
            sd=network.gravity_sd_mgal,
            own_sd=network.own_sd_mgal,
            height_sd=np.full(len(network.stations), np.nan),
            is_base=network.stations.name == network.base,
        )
    table = Table.from_columns(survey, source)
    data = point_table(table, None, feedback, None, Placing(crs))
    return visit_from_table(data, feedback)


def _rows_by_key(visit: Visit, aliases: Aliases) -> dict[str, int]:
    """Of the stations that have gravity."""
    rows = np.flatnonzero(np.isfinite(visit.gravity))
    keys = visit.take(rows).keys(aliases)
    counts = Counter(keys)
    twice = [name for name, key in zip(visit.stations.name[rows], keys) if counts[key] > 1]
    if twice:
        raise InputError(
            f"{visit.source}: station {listing(dict.fromkeys(twice))} is in it more than once. "
            "Give one row for each station, and name those on lines as line/station."
        )
    return dict(zip(keys, rows.tolist()))


def shared_stations(
    earlier: Visit, later: Visit, aliases: Aliases, feedback: Feedback
) -> tuple[Visit, Visit]:
    """Both visits, with the same stations in the earlier one's order."""
    first = _rows_by_key(earlier, aliases)
    second = _rows_by_key(later, aliases)
    shared = [key for key in first if key in second]
    if not shared:
        raise InputError(
            f"No station has gravity in both surveys. {earlier.source} has "
            f"{listing(earlier.stations.name, 5)}; {later.source} has "
            f"{listing(later.stations.name, 5)}. Pair their names in SAME_STATIONS."
        )
    unshared = [
        f"{named(visit.stations, left)} of {visit.source}"
        for visit in (earlier, later)
        if (left := ~np.isin(visit.keys(aliases), shared)).any()
    ]
    if unshared:
        feedback.warn(
            f"Left out {' and '.join(unshared)}, for lack of gravity in both surveys. If a "
            "station has another name in one of them, say so in SAME_STATIONS."
        )
    feedback.info(f"The surveys share {counted(len(shared), 'station')}.")
    return (
        earlier.take(np.array([first[key] for key in shared])),
        later.take(np.array([second[key] for key in shared])),
    )
