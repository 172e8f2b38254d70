"""Station coordinates from a table, whose columns are found by name."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..common.arrays import Array
from ..common.errors import InputError, listing, require_choice
from ..common.feedback import Feedback
from ..common.files import PathLike
from ..geo.crs import WGS84, parse_crs
from ..tables.names import station_name
from ..tables.reading import read_table
from ..tables.table import (
    LATITUDE,
    LINE,
    LONGITUDE,
    STATION,
    TO_METRES,
    Table,
    heading_key,
    heading_words,
)
from .points import Stations, longitude_latitude

ROLES = ("station", "line", "x", "y", "height")
_EASTING, _NORTHING = (
    "easting east utme utmeasting utmx e",
    "northing north utmn utmnorthing utmy n",
)
_X, _Y = "x xcoord pointx", "y ycoord pointy"
HEIGHT = (
    "orthometricheight orthoheight heightsealevel heightabovesealevel orthometric",
    "height elevation elev altitude alt rl reducedlevel",
    "z h",
)
_HEADINGS = " ".join(
    [*STATION, *LONGITUDE, *LATITUDE, _EASTING, _NORTHING, _X, _Y, *HEIGHT]
).split()


@dataclass(frozen=True)
class StationTable:
    """Stations, with the line of each ("" if none) and the rows that they came from."""

    stations: Stations
    line: Array
    table: Table
    columns: Mapping[str, int | None]  # the column used for each role


def _coordinate_columns(
    table: Table, crs: str | None, chosen: Mapping[str, str]
) -> tuple[int, int, bool | None]:
    """The x and y columns, and whether their names say that they are in degrees."""
    if chosen.get("x") or chosen.get("y"):
        x = table.require("x", *LONGITUDE, _EASTING, _X, chosen=chosen.get("x"))
        y = table.require("y", *LATITUDE, _NORTHING, _Y, chosen=chosen.get("y"))
        return x, y, True if table.key(x) in " ".join(LONGITUDE).split() else None
    pairs = [(LONGITUDE, LATITUDE, True), ((_EASTING,), (_NORTHING,), None), ((_X,), (_Y,), None)]
    if crs and not parse_crs(crs, table.source).is_geographic:
        pairs = [*pairs[1:], pairs[0]]
    for x_names, y_names, degrees in pairs:
        found_x, found_y = table.find("x", *x_names), table.find("y", *y_names)
        if found_x is not None and found_y is not None:
            return found_x, found_y, degrees
    raise InputError(
        f"{table.source}: no pair of columns holds the coordinates. It has: "
        f"{listing(table.headings)}. Name them longitude and latitude, or easting and northing."
    )


def _coordinates(
    table: Table, x: int, y: int, in_degrees: bool | None, crs: str | None, feedback: Feedback
) -> tuple[Array, Array, str]:
    names = f"{table.headings[x]} and {table.headings[y]}"
    if crs and not parse_crs(crs, table.source).is_geographic:
        if not in_degrees:
            return table.numbers(x), table.numbers(y), crs
        feedback.warn(
            f"{table.source}: {names} were taken as WGS84 degrees, and the given CRS ignored."
        )
        crs = None
    if not crs and not in_degrees:
        try:
            fits = not ((np.abs(table.numbers(x)) > 360) | (np.abs(table.numbers(y)) > 90)).any()
        except InputError:
            fits = True  # degrees and minutes, or an error that is raised again below
        if not fits:
            raise InputError(f"{table.source}: {names} aren't in degrees. Give the stations' CRS.")
        feedback.warn(
            f"{table.source}: {names} were taken as WGS84 degrees. Give the stations' CRS if not."
        )
    longitude, latitude = table.numbers(x, hemispheres="EW"), table.numbers(y, hemispheres="NS")
    for column, values, limit, negative in (
        (x, longitude, 360, "w west"),
        (y, latitude, 90, "s south"),
    ):
        for row in np.flatnonzero(np.abs(values) > limit)[:1]:
            table.refuse(
                int(row),
                column,
                f"which is beyond {limit}°. Are the columns swapped, or projected?",
            )
        if (
            set(heading_words(table.headings[column])[1:]) & set(negative.split())
            and not (values < 0).any()
        ):
            values *= -1
    unset = (longitude == 0) & (latitude == 0)  # what a GPS writes without a fix
    return np.where(unset, np.nan, longitude), np.where(unset, np.nan, latitude), crs or WGS84


def coordinates_from_table(
    table: Table, crs: str | None, chosen: Mapping[str, str], feedback: Feedback
) -> tuple[Stations, int, int]:
    """The points, and the columns of their x and y."""
    x_column, y_column, in_degrees = _coordinate_columns(table, crs, chosen)
    x, y, crs = _coordinates(table, x_column, y_column, in_degrees, crs, feedback)
    return Stations(x, y, crs=crs), x_column, y_column


def _height_column(table: Table, chosen: str | None, has_z: bool, feedback: Feedback) -> int | None:
    column = table.find("height", *HEIGHT, chosen=chosen)
    if column is None and not has_z:
        feedback.warn(
            f"{table.source}: no column is named as a height above sea level. It has: "
            f"{listing(table.headings)}. Choose the height column, or name it height."
        )
    return column


def stations_from_table(
    table: Table,
    crs: str | None,
    chosen: Mapping[str, str],
    feedback: Feedback,
    points: Stations | None = None,
) -> StationTable:
    """`points` holds a layer's geometry, which takes the place of coordinate columns."""
    for role in chosen:
        require_choice("A column's role", role, ROLES)
    columns: dict[str, int | None] = {
        "station": table.require("station's name", *STATION, chosen=chosen.get("station")),
        "line": table.find("line", *LINE, chosen=chosen.get("line")),
    }
    has_z = points is not None and bool(np.nan_to_num(points.height).any())
    columns["height"] = _height_column(table, chosen.get("height"), has_z, feedback)
    height = table.numbers(columns["height"], TO_METRES)
    if points is None or chosen.get("x") or chosen.get("y"):
        places, columns["x"], columns["y"] = coordinates_from_table(table, crs, chosen, feedback)
        x, y, crs = places.x, places.y, places.crs
    else:
        x, y, crs = points.x, points.y, points.crs or crs or ""
    if points is not None and has_z and columns["height"] is None:
        height = points.height
    used = [f"{role} from {table.headings[n]}" for role, n in columns.items() if n is not None]
    feedback.info(f"{table.source}: {listing(used)}.")
    stations = Stations(
        x, y, height, [station_name(text) for text in table.texts(columns["station"])], crs
    )
    try:
        longitude_latitude(stations)
    except InputError as error:
        raise InputError(f"{table.source}: {error}") from None
    lines = np.array([station_name(text) for text in table.texts(columns["line"])], dtype=str)
    return StationTable(stations, lines, table, columns)


def read_stations(
    path: PathLike,
    *,
    crs: str | None = None,
    columns: Mapping[str, str] | None = None,
    feedback: Feedback | None = None,
) -> StationTable:
    """Read a CSV or .xlsx table of stations.

    `crs` is needed for projected coordinates. `columns` chooses headings by role where the usual
    names don't serve: "station", "line", "x", "y" and "height".
    """
    feedback, chosen = feedback or Feedback(), columns or {}
    table = read_station_file(path, chosen, feedback)
    return stations_from_table(table, crs, chosen, feedback)


def read_station_file(
    path: PathLike, chosen: Mapping[str, str], feedback: Feedback, sheet: str | None = None
) -> Table:
    known = [*_HEADINGS, *(heading_key(name) for name in chosen.values() if name)]
    return read_table(path, known, "station,longitude,latitude,height", feedback, sheet)
