"""Which columns of a table hold its coordinates, and in which CRS."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..common.arrays import Array
from ..common.errors import InputError, listing
from ..common.feedback import Feedback
from ..geo.crs import WGS84, parse_crs
from ..tables import schema
from ..tables.column import Column
from ..tables.table import Table
from ..tables.units import heading_words
from .points import Stations

_IN_DEGREES = (schema.LONGITUDE, schema.LATITUDE)
_ON_A_MAP = [(schema.EASTING, schema.NORTHING), (schema.X, schema.Y)]
COORDINATE_COLUMNS = (*_IN_DEGREES, *_ON_A_MAP[0], *_ON_A_MAP[1])


class Coordinates(NamedTuple):
    points: Stations
    x_index: int
    y_index: int


def _is_projected(crs: str | None, table: Table) -> bool:
    return bool(crs) and not parse_crs(crs or "", table.source).is_geographic


def _indexes(
    table: Table, crs: str | None, chosen_x: str | None, chosen_y: str | None
) -> tuple[int, int]:
    pairs = [*_ON_A_MAP, _IN_DEGREES] if _is_projected(crs, table) else [_IN_DEGREES, *_ON_A_MAP]
    for x_column, y_column in pairs:
        x_index = table.find(x_column, chosen_x)
        y_index = table.find(y_column, chosen_y)
        if x_index is not None and y_index is not None:
            return x_index, y_index
    raise InputError(
        f"{table.source}: no pair of columns holds the coordinates. It has: "
        f"{listing(table.headings)}. Name them longitude and latitude, or easting and northing."
    )


def _fits_degrees(table: Table, x_index: int, y_index: int) -> bool:
    try:
        x = table.numbers(x_index)
        y = table.numbers(y_index)
    except InputError:
        return True  # degrees and minutes, or an error that reading them as degrees raises again
    return not ((np.abs(x) > 360) | (np.abs(y) > 90)).any()


def _degrees(table: Table, index: int, column: Column, negative_side: str) -> Array:
    """A heading such as ``Latitude (S)`` says that the numbers count towards that side."""
    values = table.numbers(index, column)
    words = set(heading_words(table.headings[index])[1:])
    if words & {negative_side, negative_side[0]} and not (values < 0).any():
        return -values
    return values


def find_coordinates(
    table: Table,
    feedback: Feedback,
    crs: str | None = None,
    chosen_x: str | None = None,
    chosen_y: str | None = None,
) -> Coordinates:
    x_index, y_index = _indexes(table, crs, chosen_x, chosen_y)
    names = f"{table.headings[x_index]} and {table.headings[y_index]}"
    named_as_degrees = schema.LONGITUDE.rank(table.headings[x_index]) is not None
    if crs and _is_projected(crs, table):
        if not named_as_degrees:
            points = Stations(table.numbers(x_index), table.numbers(y_index), crs=crs)
            return Coordinates(points, x_index, y_index)
        feedback.warn(
            f"{table.source}: {names} were taken as WGS84 degrees, and the given CRS ignored."
        )
        crs = None
    elif not crs and not named_as_degrees:
        if not _fits_degrees(table, x_index, y_index):
            raise InputError(f"{table.source}: {names} aren't in degrees. Give the stations' CRS.")
        feedback.warn(
            f"{table.source}: {names} were taken as WGS84 degrees. Give the stations' CRS if not."
        )

    longitude = _degrees(table, x_index, schema.LONGITUDE, "west")
    latitude = _degrees(table, y_index, schema.LATITUDE, "south")
    has_no_fix = (longitude == 0) & (latitude == 0)  # as a GPS writes it
    longitude[has_no_fix] = np.nan
    latitude[has_no_fix] = np.nan
    return Coordinates(Stations(longitude, latitude, crs=crs or WGS84), x_index, y_index)
