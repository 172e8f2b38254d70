"""The layers that a network adjustment gives."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from gravity_tc import InputError, Network, StationTable
from gravity_tc.common.arrays import Array, columns
from gravity_tc.common.compat import zip_equal
from gravity_tc.stations.points import is_located
from gravity_tc.tables.table import Table

from ..fields import make_field, to_attributes
from ..outputs import NO_SHAPES, Kept, line_shapes, point_shapes, write_features
from ..parameters import LINES, TABLE, FeaturesOutput
from ..run import Run

OUTPUT = FeaturesOutput(
    "OUTPUT", "Gravity stations", required=True, help="One feature for each station with readings."
)
OUTPUT_READINGS = FeaturesOutput(
    "OUTPUT_READINGS",
    "Adjusted readings",
    kind=TABLE,
    help=(
        "Every reading with its corrections, status and residual. Edit use, tare or loop, and "
        "adjust it again."
    ),
)
OUTPUT_TIES = FeaturesOutput(
    "OUTPUT_TIES", "Ties", kind=LINES, help="A line for each move of a meter, with its residual."
)


def _typed(table: Table, column: int) -> Array:
    """Numbers if every cell is one and none is a code such as 007; else text."""
    texts = table.texts(column)
    if all(isinstance(cell, int) for cell in table.cells(column)) and all(
        len(text) < 10 for text in texts
    ):
        return np.array(table.cells(column), dtype=float)
    if not any(
        (text[:1] == "0" and text[1:2].isdigit()) or (len(text) > 15 and text.isdigit())
        for text in texts
    ):
        try:
            return table.numbers(column)
        except InputError:
            return np.array(texts, dtype=object)
    return np.array(texts, dtype=object)


def _table_fields(network: Network, stations: StationTable | None) -> Kept | None:
    """The station table's other columns."""
    if stations is None:
        return None
    table, fields, values = stations.table, [], []
    for column, heading in enumerate(table.headings):
        is_ours = column == stations.columns["height"] and heading.lower() == "height_m"
        if (
            is_ours
            or (column == stations.columns["station"] and heading.lower() == "station")
            or heading.lower() == "fid"
        ):
            continue
        typed = _typed(table, column)
        fields.append(make_field(heading, typed))
        values.append([*to_attributes(typed), None])
    rows: Any = ([column[row] for column in values] for row in network.table_row)
    return Kept(fields, rows, first=False)


def write_network(
    run: Run,
    network: Network,
    stations: StationTable | None,
    more: Mapping[str, Array] | None = None,
) -> None:
    points = network.stations
    fields = {
        "station": points.name,
        "gravity_mgal": network.gravity_mgal,
        "gravity_sd_mgal": network.gravity_sd_mgal,
        "occupations": network.occupations,
        "is_base": points.name == network.base,
        "height_m": points.height,
        **(more or {}),
    }
    shapes = point_shapes(points) if is_located(points).any() else NO_SHAPES
    write_features(run, OUTPUT, fields, shapes, _table_fields(network, stations))
    write_features(run, OUTPUT_READINGS, columns(network.readings) | columns(network.fit))
    place = dict(zip_equal(points.name, np.column_stack([points.x, points.y])))
    ends = zip_equal(network.links.from_station, network.links.to_station)
    lines = (np.column_stack([place[start], place[end]]) for start, end in ends)
    write_features(run, OUTPUT_TIES, columns(network.links), line_shapes(lines, points.crs))
