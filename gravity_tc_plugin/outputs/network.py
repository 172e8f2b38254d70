"""The layers that a network adjustment gives."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress

import numpy as np

from gravity_tc import InputError, Network, StationTable
from gravity_tc.common import Array, zip_equal
from gravity_tc.stations import is_located
from gravity_tc.tables import Table

from ..fields import make_field, to_attributes
from ..parameters import LINES, TABLE, FeaturesOutput
from ..run import Run
from .features import Kept, write_features
from .shapes import NO_SHAPES, line_shapes, point_shapes

_MOST_DIGITS = 15  # that a real number holds exactly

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


def _is_code(text: str) -> bool:
    """Digits that a number would change, such as 007 or a long serial number."""
    has_leading_zero = text[:1] == "0" and text[1:2].isdigit()
    return has_leading_zero or (text.isdigit() and len(text) > _MOST_DIGITS)


def _typed(table: Table, index: int) -> Array:
    """Numbers if every cell is one; else text."""
    texts = table.texts(index)
    if not any(map(_is_code, texts)):
        with suppress(InputError):
            return table.numbers(index)
    return np.array(texts, dtype=object)


def _table_fields(network: Network, stations: StationTable | None) -> Kept | None:
    """The station table's columns, but for those that the output has already."""
    if stations is None:
        return None
    table = stations.table
    repeated = {(stations.columns["height"], "height_m"), (stations.columns["station"], "station")}
    fields = []
    cells = []
    for index, heading in enumerate(table.headings):
        if (index, heading.lower()) not in repeated and heading.lower() != "fid":
            typed = _typed(table, index)
            fields.append(make_field(heading, typed))
            cells.append(to_attributes(typed))
    rows = ([None if row < 0 else own[row] for own in cells] for row in network.table_row)
    return Kept(fields, rows, first=False)


def write_network(
    run: Run, network: Network, stations: StationTable | None, fields: Mapping[str, Array]
) -> None:
    """`fields` has a value for each of the network's stations."""
    points = network.stations
    shapes = point_shapes(points) if is_located(points).any() else NO_SHAPES
    write_features(run, OUTPUT, fields, shapes, _table_fields(network, stations))
    write_features(run, OUTPUT_READINGS, network.readings.to_columns() | network.fit.to_columns())
    place = dict(zip_equal(points.name, np.column_stack([points.x, points.y])))
    ends = zip_equal(network.links.from_station, network.links.to_station)
    lines = (np.column_stack([place[start], place[end]]) for start, end in ends)
    write_features(run, OUTPUT_TIES, network.links.to_columns(), line_shapes(lines, points.crs))
