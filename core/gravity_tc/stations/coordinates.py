"""Which columns of a table hold its coordinates, and in which CRS."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np

from ..common.arrays import Array
from ..common.constants import EARTH_RADIUS
from ..common.errors import InputError, listing
from ..common.feedback import Feedback
from ..common.record import assume
from ..geo.crs import WGS84, Transformer, parse_crs, scale_error
from ..tables import schema
from ..tables.column import Column
from ..tables.table import Table
from ..tables.units import DEGREES, LENGTH, heading_words
from ..tables.values import is_blank
from .points import Stations

_IN_DEGREES = (schema.LONGITUDE, schema.LATITUDE)
_ON_A_MAP = [(schema.EASTING, schema.NORTHING), (schema.X, schema.Y)]
COORDINATE_COLUMNS = (*_IN_DEGREES, *_ON_A_MAP[0], *_ON_A_MAP[1])

_SIDE = re.compile(r"^[NSEW]|[NSEW]$")
_BETWEEN_THE_TWO_FEET = 1e-5  # "ft" in a heading means whichever foot the CRS has
_SCALE_ERROR_IN_A_ZONE = 0.01
_SCALE_ERROR_FAR_OUTSIDE = 0.03  # 1,500 km from the zone's middle
_DECIMALS_OF_METRES = 3  # pegs are given to the millimetre at best; 0.001° is 100 m
_SMALLEST_SITE = 2.0  # m
_CLOSEST_PEGS = 0.25  # m
_GIVE_A_CRS = (
    "Give the stations' CRS (STATIONS_CRS, or the layer's own); for degrees it is EPSG:4326. For "
    "a site grid, give its SITE_ORIGIN and SITE_BEARING in Adjust network, Survey to map or "
    "Stations to map (site_grid_crs in the library)."
)


class Coordinates(NamedTuple):
    points: Stations
    x_index: int
    y_index: int


def is_projected(crs: str | None, table: Table) -> bool:
    return bool(crs) and not parse_crs(crs or "", table.source).is_geographic


def _is_empty(table: Table, index: int) -> bool:
    return all(is_blank(row[index]) for row in table.rows)


def _indexes(
    table: Table, crs: str | None, chosen_x: str | None, chosen_y: str | None
) -> tuple[int, int]:
    pairs = [*_ON_A_MAP, _IN_DEGREES] if is_projected(crs, table) else [_IN_DEGREES, *_ON_A_MAP]
    empty_pair = None
    lacking = "no pair of columns holds the coordinates"
    for x_column, y_column in pairs:
        x_index = table.find(x_column, chosen_x)
        y_index = table.find(y_column, chosen_y)
        if x_index is not None and y_index is not None:
            if x_index == y_index:
                raise InputError(
                    f"{table.source}: {table.headings[x_index]} can't be both coordinates. "
                    "Choose both columns."
                )
            if not _is_empty(table, x_index):
                return x_index, y_index
            empty_pair = empty_pair or (x_index, y_index)
        elif table.has(x_column) or table.has(y_column):
            absent = x_column if x_index is None else y_column
            lacking = f"its coordinates lack the {absent.label}"
    if empty_pair:
        return empty_pair
    raise InputError(
        f"{table.source}: {lacking}. It has: {listing(table.headings)}. Name them longitude and "
        "latitude, or easting and northing."
    )


def _zone_scale_error(x: Array, y: Array, crs: str) -> float:
    """At the middle of the points. NaN unless the CRS is a transverse Mercator zone, like UTM."""
    parsed = parse_crs(crs)
    known = np.isfinite(x + y)
    if "transverse mercator" not in parsed.wkt.lower().replace("_", " ") or not known.any():
        return np.nan
    move = Transformer(parsed, parse_crs(WGS84))
    longitude, latitude = move(np.median(x[known])[None], np.median(y[known])[None])
    return scale_error(parsed, longitude[0], latitude[0]) if np.isfinite(latitude[0]) else np.inf


def fits_its_zone(x: Array, y: Array, crs: str) -> bool:
    return _zone_scale_error(x, y, crs) < _SCALE_ERROR_IN_A_ZONE


def _map_values(table: Table, index: int, crs: str, feedback: Feedback) -> Array:
    """In the CRS's unit, if the heading gives another."""
    heading = table.headings[index]
    if unit := table.unknown_unit(index, schema.X):
        feedback.warn(
            f"{table.source}: {heading} was read in the CRS's unit, since {unit!r} is no unit "
            "that is known. If it is a unit, convert the column. Then correct the heading."
        )
    parsed = parse_crs(crs)
    ratio = (LENGTH.size_in(heading) or parsed.unit) / parsed.unit
    if abs(ratio - 1) < _BETWEEN_THE_TWO_FEET:
        return table.numbers(index)
    assume(feedback, f"{table.source}: {heading} was converted to the unit of {parsed.name}.")
    return ratio * table.numbers(index)


def _on_a_map(
    table: Table, x_index: int, y_index: int, crs: str, feedback: Feedback
) -> Coordinates:
    x = _map_values(table, x_index, crs, feedback)
    y = _map_values(table, y_index, crs, feedback)
    if _zone_scale_error(x, y, crs) > _SCALE_ERROR_FAR_OUTSIDE and fits_its_zone(y, x, crs):
        feedback.warn(
            f"{table.source}: {table.headings[x_index]} and {table.headings[y_index]} were "
            f"swapped, since only then do the stations lie in {parse_crs(crs).name}. Check the "
            "CRS, and choose the easting in X_COLUMN and the northing in Y_COLUMN."
        )
        return Coordinates(Stations(y, x, crs=crs), y_index, x_index)
    return Coordinates(Stations(x, y, crs=crs), x_index, y_index)


def _check_degrees(table: Table, x_index: int, y_index: int, feedback: Feedback) -> None:
    """For columns such as x and y, with no CRS. A site's metres can fit the range of degrees."""
    headings = [table.headings[x_index], table.headings[y_index]]
    subject = f"{table.source}: {' and '.join(headings)}"
    try:
        places = np.column_stack([table.numbers(x_index), table.numbers(y_index)])
    except InputError:
        return  # degrees and minutes, or an error that reading them as degrees raises again
    places = places[np.isfinite(places).all(axis=1)]
    if not len(places) or all(DEGREES.size_in(heading) for heading in headings):
        return
    if (np.abs(places) > (360, 90)).any() or any(map(LENGTH.size_in, headings)):
        raise InputError(f"{subject} aren't in degrees. {_GIVE_A_CRS}")

    has_fix = places.any(axis=1)
    width, length = np.ptp(places[has_fix], axis=0) if has_fix.any() else (0, 0)
    spread = max(width, length)
    spacing = max(np.sqrt(width * length / len(places)), spread / len(places))
    is_round = np.allclose(places, places.round(_DECIMALS_OF_METRES), rtol=0, atol=1e-9)
    if is_round and spread >= _SMALLEST_SITE and spacing >= _CLOSEST_PEGS:
        raise InputError(
            f"{subject} look like metres of a site grid. As degrees, the stations would spread "
            f"over {np.radians(spread) * EARTH_RADIUS / 1000:,.0f} km. {_GIVE_A_CRS}"
        )
    if 0 < spread < _SMALLEST_SITE and (not is_round or not table.has_header):
        assume(feedback, f"{subject} are WGS84 degrees, being too close together for metres.")
    else:
        feedback.warn(f"{subject} were taken as WGS84 degrees, but may be metres. {_GIVE_A_CRS}")


def _degrees(table: Table, index: int, column: Column, sides: tuple[str, str]) -> Array:
    """`sides` names the positive and the negative side.

    A value's own letter counts first, then a column of letters after it, and then a heading that
    names only the negative side, such as ``Latitude (S)``.
    """
    values = table.numbers(index, column)
    positive, negative = (side[0] for side in sides)
    if index + 1 < len(table.headings):
        letters = (str(row[index + 1] or "").strip().lower() for row in table.rows)
        if all(letter in (positive, negative, "") for letter in letters):
            is_negative = np.char.lower(table.texts(index + 1)) == negative
            if is_negative.any():
                return np.where(is_negative, -np.abs(values), values)
    words = set(heading_words(table.headings[index])[1:])
    if not words & {sides[1], negative} or words & {sides[0], positive}:
        return values
    has_letter = np.array([bool(_SIDE.search(text)) for text in table.texts(index)])
    if (values[~has_letter] < 0).any():
        return values
    return np.where(has_letter, values, -values)


def find_coordinates(
    table: Table,
    feedback: Feedback,
    crs: str | None = None,
    chosen_x: str | None = None,
    chosen_y: str | None = None,
) -> Coordinates:
    x_index, y_index = _indexes(table, crs, chosen_x, chosen_y)
    names = f"{table.headings[x_index]} and {table.headings[y_index]}"
    x_heading = table.headings[x_index]
    named_as_degrees = any(column.rank(x_heading) is not None for column in _IN_DEGREES)
    if crs and is_projected(crs, table):
        if not named_as_degrees:
            return _on_a_map(table, x_index, y_index, crs, feedback)
        feedback.warn(
            f"{table.source}: {names} were taken as WGS84 degrees, and the given CRS ignored."
        )
        crs = None
    elif not crs and not named_as_degrees:
        _check_degrees(table, x_index, y_index, feedback)

    longitude = _degrees(table, x_index, schema.LONGITUDE, ("east", "west"))
    latitude = _degrees(table, y_index, schema.LATITUDE, ("north", "south"))
    has_no_fix = (longitude == 0) & (latitude == 0)  # as a GPS writes it
    longitude[has_no_fix] = np.nan
    latitude[has_no_fix] = np.nan
    return Coordinates(Stations(longitude, latitude, crs=crs or WGS84), x_index, y_index)
