"""Stations from a table, whose columns are found by name."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..common.arrays import Array, Tabular
from ..common.compat import zip_equal
from ..common.errors import InputError, listing, require_choice
from ..common.feedback import Feedback
from ..common.files import PathLike
from ..common.record import assume
from ..geo.crs import parse_crs
from ..geo.raster import Dem
from ..tables import schema
from ..tables.column import any_column
from ..tables.reading import TableKind, read_table
from ..tables.table import Table
from .coordinates import COORDINATE_COLUMNS, find_coordinates
from .geoid import above_sea_level
from .height_columns import ELLIPSOIDAL, SEA_LEVEL, UNSTATED
from .heights import HEIGHT_COLUMNS, choose_heights, warn_of_unused_geoid
from .lists import list_roles
from .nmea import table_from_nmea
from .points import Stations, longitude_latitude

ROLES = ("station", "line", "x", "y", "height")


def station_table_kind(chosen_headings: Sequence[str | None]) -> TableKind:
    chosen = [any_column(heading) for heading in chosen_headings if heading]
    columns = [schema.STATION, *COORDINATE_COLUMNS, *HEIGHT_COLUMNS, *chosen]
    return TableKind(columns, "station,longitude,latitude,height")


def station_list_kind(chosen_headings: Sequence[str | None]) -> TableKind:
    """A station table, a coordinate list with no header, or NMEA sentences."""
    kind = station_table_kind([str(heading or "") for heading in chosen_headings])
    return replace(kind, may_be_list=True, other_format=table_from_nmea)


@dataclass(frozen=True)
class StationTable(Tabular):
    """Stations, with the table that they came from. `read_stations` makes one.

    Attributes
    ----------
    stations : Stations
        One for each row.
    line : array of str, shape (stations,)
        "" for a station on no line.
    table : Table
        The rows as they were read.
    columns : mapping
        The index of the column that was used for "station", "line", "x", "y" and "height".
    height_kind : {"unstated", "sea_level", "ellipsoidal"}
        What the table shows that column's heights to be.
    ellipsoidal_column : int or None
        The index of the column that a geoid is to be taken off, if the table names one.
    """

    stations: Stations
    line: Array
    table: Table
    columns: Mapping[str, int | None]
    height_kind: str = UNSTATED
    ellipsoidal_column: int | None = None

    @classmethod
    def from_columns(
        cls,
        mapping: Any,
        *,
        crs: str | None = None,
        columns: Mapping[str, str] | None = None,
        feedback: Feedback | None = None,
    ) -> StationTable:
        """Make a station table from columns by name, such as a DataFrame.

        The headings, and the other arguments, are as for `read_stations`.
        """
        table = Table.from_columns(mapping, "The stations")
        return stations_from_table(table, crs, columns or {}, feedback or Feedback())

    def to_columns(self) -> dict[str, Array]:
        """Return each station's line, name, coordinates and height."""
        return {"line": self.line, **self.stations.to_columns()}


def as_station_table(
    source: Any, feedback: Feedback, geoid_follows: bool = False, geoid_if_needed: bool = False
) -> StationTable:
    """From a StationTable, Stations, or columns by name."""
    if isinstance(source, StationTable):
        return source
    if not isinstance(source, Stations):
        table = Table.from_columns(source, "The stations")
        return stations_from_table(table, None, {}, feedback, None, geoid_follows, geoid_if_needed)
    table = Table.from_columns(source.to_columns(), "The stations")
    indexes = {"station": 0, "line": None, "x": 1, "y": 2, "height": 3}
    stations = replace(source, name=np.array(table.names(0)))
    return StationTable(stations, np.full(len(source), ""), table, indexes)


def heights_for_geoid(listed: StationTable, feedback: Feedback) -> StationTable | None:
    """With the heights that a geoid is to be taken off. None if it has only sea-level heights."""
    table = listed.table
    index = listed.columns["height"]
    if listed.height_kind != SEA_LEVEL:
        return listed
    if listed.ellipsoidal_column is None:
        heading = "the points' Z" if index is None else table.headings[index]
        warn_of_unused_geoid(table.source, heading, feedback)
        return None
    stations, index, *_ = choose_heights(table, listed.stations, feedback, geoid_follows=True)
    columns = {**listed.columns, "height": index}
    return replace(listed, stations=stations, columns=columns, height_kind=ELLIPSOIDAL)


def stations_from_table(
    table: Table,
    crs: str | None,
    chosen: Mapping[str, str],
    feedback: Feedback,
    geometry: Stations | None = None,
    geoid_follows: bool = False,
    geoid_if_needed: bool = False,
) -> StationTable:
    """`geometry` holds a layer's points, which take the place of coordinate columns.

    `geoid_follows` says that the caller has a geoid, so ellipsoidal heights are no fault.
    `geoid_if_needed` says that it will get one if the table has no other heights.
    """
    for role in chosen:
        require_choice("A column's role", role, ROLES)
    if not table.has_header:
        chosen = list_roles(table, crs, chosen, feedback)
    indexes = {
        "station": table.require(schema.STATION, chosen.get("station")),
        "line": table.find(schema.LINE, chosen.get("line")),
    }
    if geometry is None or chosen.get("x") or chosen.get("y"):
        found = find_coordinates(table, feedback, crs, chosen.get("x"), chosen.get("y"))
        points, indexes["x"], indexes["y"] = found
    else:
        points = Stations(geometry.x, geometry.y, crs=geometry.crs or crs or "")
    used = [f"{role} from {table.headings[n]}" for role, n in indexes.items() if n is not None]
    assume(feedback, f"{table.source}: {listing(used)}.")

    # On land, a Z that is 0 everywhere was never filled in.
    has_z = geometry is not None and np.nan_to_num(geometry.height).any()
    z = geometry.height if geometry is not None and has_z else None
    points = Stations(points.x, points.y, z, table.names(indexes["station"]), points.crs)
    heights = choose_heights(
        table,
        points,
        feedback,
        chosen=chosen.get("height"),
        geoid_follows=geoid_follows,
        geoid_if_needed=geoid_if_needed,
    )
    stations = heights.stations
    indexes["height"] = heights.table_index
    if not table.has_header and heights.table_index is not None:
        assume(feedback, f"{table.source}: the heights are metres, from {chosen['height']}.")
    if np.isnan(stations.height).all():
        feedback.warn(
            f"{table.source}: no column has heights above sea level. It has: "
            f"{listing(table.headings)}. Choose the height column, or name it height."
        )
    try:
        longitude_latitude(stations)
    except InputError as error:
        raise InputError(f"{table.source}: {error}") from None
    lines = np.array(table.names(indexes["line"]), dtype=str)
    return StationTable(stations, lines, table, indexes, heights.kind, heights.ellipsoidal_index)


def read_stations(
    path: PathLike,
    *,
    crs: str | None = None,
    columns: Mapping[str, str] | None = None,
    geoid: Dem | PathLike | None = None,
    feedback: Feedback | None = None,
) -> StationTable:
    """Read a table of stations from a text file or an .xlsx workbook.

    Parameters
    ----------
    path : path
        It needs a station's name and its coordinates, and may have its height and its line.
        Columns are found by their usual names, and a heading may give a unit. A list with no
        header has a name, two coordinates and a height in each row. NMEA waypoints serve too.
    crs : str, optional
        Needed for eastings and northings; `site_grid_crs` makes one for a site's own grid.
        Degrees are WGS84 by default.
    columns : mapping, optional
        The heading for a role, where the usual names don't serve. The roles are "station",
        "line", "x", "y" and "height". A column's number, counted from 1, serves as its heading.
    geoid : Dem or path, optional
        It is taken off the table's ellipsoidal heights, as in `above_sea_level`, but never off
        heights that are plainly above sea level.
    feedback : Feedback, optional

    Returns
    -------
    StationTable
        With heights in metres.

    Examples
    --------
    >>> from pathlib import Path
    >>> import gravity_tc as gt
    >>> _ = Path("gps.csv").write_text("Name;Lat;Lon;Elevation (ft)\\nA;50,5;10,25;1000\\n")
    >>> stations = gt.read_stations("gps.csv").stations
    >>> print(f"{stations.name[0]} {stations.x[0]} {stations.height[0]:.1f}")
    A 10.25 304.8
    """
    feedback = feedback or Feedback()
    chosen = columns or {}
    table = read_table(path, station_list_kind(list(chosen.values())), feedback)
    listed = stations_from_table(table, crs, chosen, feedback, geoid_follows=geoid is not None)
    if geoid is None or heights_for_geoid(listed, feedback) is None:
        return listed
    stations = above_sea_level(listed.stations, geoid, feedback)
    return replace(listed, stations=stations)


class PointTable(NamedTuple):
    """A table that a step adds its fields to, and each row's point. The points' height is Z."""

    table: Table
    points: Stations


def row_numbers(table: Table) -> Sequence[int]:
    """The ids that QGIS gives to the rows. It numbers a text file's from 1."""
    return range(1, len(table.rows) + 1) if table.place_word == "line" else table.places


class Placing(NamedTuple):
    """What the user has said of a table's coordinates. `x` and `y` are headings."""

    crs: str | None = None
    x: str | None = None
    y: str | None = None


def point_table(
    table: Table,
    geometry: Stations | None,
    feedback: Feedback,
    needs_places: bool | None = True,
    placing: Placing | None = None,
) -> PointTable:
    """Unlike a station table, it needs no names: a point without one is named by its row.

    If `needs_places` is None, a table's coordinates are read only where it has any.
    """
    crs, x, y = placing or Placing()
    if needs_places is None:
        needs_places = sum(map(table.has, COORDINATE_COLUMNS)) > 1
    if x or y or (geometry is None and needs_places):
        geometry = find_coordinates(table, feedback, crs, x, y).points
    elif geometry is None:
        unknown = np.full(len(table.rows), np.nan)
        geometry = Stations(unknown, unknown)
    elif crs and not geometry.crs:
        geometry = replace(geometry, crs=crs)
    elif crs and parse_crs(crs, table.source) != parse_crs(geometry.crs, table.source):
        feedback.warn(
            f"{table.source}: the layer has a CRS of its own, so STATIONS_CRS wasn't used. If the "
            "layer's is wrong, correct it in the layer's properties."
        )
    parse_crs(geometry.crs, table.source)
    name_index = next(iter(table.candidates(schema.STATION)), None)
    names = [
        name or f"feature {number}"
        for name, number in zip_equal(table.texts(name_index), row_numbers(table))
    ]
    return PointTable(table, replace(geometry, name=np.array(names)))
