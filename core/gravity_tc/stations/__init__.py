"""Stations: their places, their heights, and the tables that list them."""

from .metric import in_metres
from .points import has_name, is_located, longitude_latitude, named
from .table import (
    Placing,
    PointTable,
    point_table,
    row_numbers,
    station_list_kind,
    station_table_kind,
    stations_from_table,
)

__all__ = [
    "Placing",
    "PointTable",
    "has_name",
    "in_metres",
    "is_located",
    "longitude_latitude",
    "named",
    "point_table",
    "row_numbers",
    "station_list_kind",
    "station_table_kind",
    "stations_from_table",
]
