"""A surveyor's table of estimates for the Hammer zones near each station."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...common.arrays import Array
from ...common.errors import InputError, listing
from ...common.feedback import Feedback
from ...stations.points import Stations
from ...tables import schema
from ...tables.names import station_key, station_keys
from ...tables.reading import TableKind, as_table
from ...tables.table import Table

ESTIMATE_TABLE = TableKind(
    (
        schema.STATION,
        schema.ZONE,
        schema.COMPARTMENT,
        schema.HEIGHT_DIFFERENCE,
        schema.ESTIMATED_TC,
    ),
    "station,zone,compartment,height_difference_m",
)


def read_estimates(source: Any, feedback: Feedback) -> Table:
    """From a Table, a path, or columns by name."""
    return as_table(source, ESTIMATE_TABLE, feedback, "The estimates")


def _compartments(table: Table, letters: str, counts: Array) -> list[Array]:
    """For each row, its compartments' places among all. With no number, it has its whole zone."""
    zone_index = table.require(schema.ZONE)
    number_index = table.find(schema.COMPARTMENT)
    numbers = table.numbers(number_index)
    places = []
    for row, letter in enumerate(table.texts(zone_index)):
        if letter.upper() not in tuple(letters):
            table.refuse(row, zone_index, f"but the zones are {letters[0]} to {letters[-1]}.")
        zone = letters.index(letter.upper())
        in_zone = counts[:zone].sum() + np.arange(counts[zone])
        if number_index is None or np.isnan(numbers[row]):
            places.append(in_zone)
        elif numbers[row] in range(1, counts[zone] + 1):
            places.append(in_zone[[int(numbers[row]) - 1]])
        else:
            problem = f"but zone {letters[zone]} has compartments 1 to {counts[zone]}."
            table.refuse(row, number_index, problem)
    return places


def spread_estimates(
    table: Table | None, stations: Stations, letters: str, counts: Array, feedback: Feedback
) -> Array:
    """Height differences and corrections, as (2, station, compartment); NaN where there is none."""
    found = np.full((2, len(stations), counts.sum()), np.nan)
    if table is None:
        return found
    names = table.texts(table.require(schema.STATION))
    if not (table.has(schema.HEIGHT_DIFFERENCE) or table.has(schema.ESTIMATED_TC)):
        raise InputError(f"{table.source}: it needs a column height_difference_m or tc_mgal.")
    height = table.read(schema.HEIGHT_DIFFERENCE)
    correction = table.read(schema.ESTIMATED_TC)
    keys = station_keys(stations.name)
    unknown = []
    for row, compartments in enumerate(_compartments(table, letters, counts)):
        if np.isnan(height[row]) == np.isnan(correction[row]):
            raise InputError(
                f"{table.where(row)}: give either a height difference or a correction."
            )
        matches = np.flatnonzero(keys == station_key(names[row]))[:, None]
        if not len(matches):
            unknown.append(names[row])
        if np.isfinite(found[:, matches, compartments]).any():
            raise InputError(
                f"{table.where(row)}: an earlier row has estimated this already. Keep one."
            )
        found[0, matches, compartments] = height[row]
        found[1, matches, compartments] = correction[row] / len(compartments)
    if unknown:
        feedback.warn(
            f"{table.source}: left out estimates for unknown stations: "
            f"{listing(dict.fromkeys(unknown))}."
        )
    return found
