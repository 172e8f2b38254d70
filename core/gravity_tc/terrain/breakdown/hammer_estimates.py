"""A surveyor's table of estimates for the Hammer zones near each station."""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from ...common.arrays import Array
from ...common.compat import zip_equal
from ...common.errors import InputError, listing
from ...common.feedback import Feedback
from ...common.files import PathLike
from ...stations.points import Stations
from ...tables.names import station_name
from ...tables.reading import read_table
from ...tables.table import STATION, TO_METRES, TO_MGAL, Table

_HEIGHT = "heightdifference difference dh dz height"
_HEADINGS = " ".join([*STATION, "zone compartment sector tc", _HEIGHT]).split()


def read_estimate_file(path: PathLike, feedback: Feedback, sheet: str | None = None) -> Table:
    return read_table(
        path, _HEADINGS, "station,zone,compartment,height_difference_m", feedback, sheet
    )


def spread_estimates(
    table: Table | None, stations: Stations, letters: str, counts: Array, feedback: Feedback
) -> Array:
    """Height differences and corrections, as (2, station, compartment); NaN where there is none.

    A row with no compartment stands for its whole zone.
    """
    found = np.full((2, len(stations), counts.sum()), np.nan)
    if table is None:
        return found
    station, zone = table.require("station", *STATION), table.require("zone", "zone")
    compartment = table.find("compartment", "compartment sector")
    height, mgal = (
        table.find("height difference", _HEIGHT),
        table.find("correction", "tc correction"),
    )
    if height is None and mgal is None:
        raise InputError(f"{table.source}: it needs a column height_difference_m or tc_mgal.")
    values = np.array([table.numbers(height, TO_METRES), table.numbers(mgal, TO_MGAL)])
    index, unknown = defaultdict(list), []
    for number, name in enumerate(stations.name):
        index[station_name(name).casefold()].append(number)
    rows = zip_equal(table.texts(station), table.texts(zone), table.numbers(compartment))
    for row, (name, letter, number) in enumerate(rows):
        if letter.upper() not in tuple(letters):
            table.refuse(row, zone, f"but the zones are {letters[0]} to {letters[-1]}.")
        ring = letters.index(letter.upper())
        if (
            compartment is not None
            and not np.isnan(number)
            and number not in range(1, counts[ring] + 1)
        ):
            table.refuse(
                row, compartment, f"but zone {letters[ring]} has compartments 1 to {counts[ring]}."
            )
        if np.isfinite(values[:, row]).sum() != 1:
            raise InputError(
                f"{table.where(row)}: give either a height difference or a correction."
            )
        own = counts[:ring].sum() + (
            np.arange(counts[ring]) if np.isnan(number) else np.array([int(number) - 1])
        )
        matches = np.array(index.get(station_name(name).casefold(), []), dtype=int)[:, None]
        unknown += [name] * (not len(matches))
        if np.isfinite(found[:, matches, own]).any():
            raise InputError(
                f"{table.where(row)}: an earlier row has estimated this already. Keep one."
            )
        found[:, matches, own] = (values[:, row] / [1, len(own)])[:, None, None]
    if unknown:
        feedback.warn(
            f"{table.source}: left out estimates for unknown stations: "
            f"{listing(dict.fromkeys(unknown))}."
        )
    return found
