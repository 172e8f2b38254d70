"""Named points with heights."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..common.arrays import Array, Tabular, per_station
from ..common.errors import InputError, counted, listing
from ..common.feedback import Feedback
from ..geo.crs import WGS84, Transformer, parse_crs
from ..tables.names import station_key, station_keys


@dataclass(frozen=True, init=False)
class Stations(Tabular):
    """Named points with heights, in any CRS. NaN marks a value that isn't known.

    Parameters
    ----------
    x, y : array_like, shape (stations,)
        Easting and northing, or longitude and latitude in degrees.
    height : array_like, optional
        In metres above sea level.
    name : array_like, optional
        By default 1, 2, 3, ...
    crs : str, optional
        An EPSG code, WKT or a PROJ string. WGS84 by default.
    geoid_m : array_like, optional
        What has been taken off ellipsoidal heights, in metres. `above_sea_level` sets it.
    """

    x: Array
    y: Array
    height: Array
    name: Array
    crs: str
    geoid_m: Array

    def __init__(
        self,
        x: ArrayLike,
        y: ArrayLike,
        height: ArrayLike | None = None,
        name: ArrayLike | None = None,
        crs: str = WGS84,
        *,
        geoid_m: ArrayLike = 0.0,
    ) -> None:
        count = int(np.size(x))
        names = np.arange(1, count + 1) if name is None else np.atleast_1d(name)
        if len(names) != count:
            raise InputError(f"There are {count} stations but {len(names)} names.")
        if not np.any(geoid_m):  # so that `dataclasses.replace` may change their number
            geoid_m = 0.0
        object.__setattr__(self, "x", per_station(x, count, "x"))
        object.__setattr__(self, "y", per_station(y, count, "y"))
        object.__setattr__(self, "height", per_station(height, count, "height"))
        object.__setattr__(self, "name", names.astype(str))
        object.__setattr__(self, "crs", crs)
        object.__setattr__(self, "geoid_m", per_station(geoid_m, count, "the geoid"))

    def __len__(self) -> int:
        return len(self.x)

    @classmethod
    def from_columns(
        cls, mapping: Any, *, crs: str | None = None, feedback: Feedback | None = None
    ) -> Stations:
        """Make stations from columns by name, such as a DataFrame.

        The headings and `crs` are as for `read_stations`, but the stations need no names.

        Examples
        --------
        >>> stations = Stations.from_columns({"lon": [10], "lat": [50], "height_ft": [1000]})
        >>> print(f"{stations.height[0]:.1f}")
        304.8
        """
        # These modules build on this one.
        from ..tables import Table, schema
        from .coordinates import find_coordinates
        from .heights import choose_heights

        feedback = feedback or Feedback()
        table = Table.from_columns(mapping, "The stations")
        points = find_coordinates(table, feedback, crs).points
        index = table.find(schema.STATION)
        points = cls(
            points.x, points.y, None, None if index is None else table.names(index), points.crs
        )
        return choose_heights(table, points, feedback).stations

    def to_columns(self) -> dict[str, Array]:
        """Return the names, the coordinates and the heights, under the usual headings."""
        in_degrees = parse_crs(self.crs, "The stations").is_geographic
        x_name, y_name = ("longitude", "latitude") if in_degrees else ("easting", "northing")
        return {"station": self.name, x_name: self.x, y_name: self.y, "height_m": self.height}


def is_located(stations: Stations) -> Array:
    return np.isfinite(stations.x) & np.isfinite(stations.y)


def has_name(stations: Stations, name: str) -> Array:
    """Which stations a typed name means."""
    return np.asarray(station_keys(stations.name) == station_key(name))


def named(stations: Stations, which: Array) -> str:
    """``3 stations (a, b, c)``, for a message about the stations in a mask."""
    names = stations.name[which]
    return f"{counted(len(names), 'station')} ({listing(names)})"


def longitude_latitude(stations: Stations) -> tuple[Array, Array]:
    """WGS84 degrees, NaN for a station without a position. Refuses a position off the globe."""
    crs = parse_crs(stations.crs, "The stations")
    longitude, latitude = Transformer(crs, parse_crs(WGS84))(stations.x, stations.y)
    impossible = is_located(stations) & ~((np.abs(latitude) <= 90) & (np.abs(longitude) <= 360))
    if impossible.any():
        first = np.flatnonzero(impossible)[0]
        raise InputError(
            f"No place on Earth in {crs.name} for {named(stations, impossible)}: the first is at "
            f"x = {stations.x[first]:.10g}, y = {stations.y[first]:.10g}. "
            "Set the stations' real CRS, and check that x and y aren't swapped."
        )
    return longitude, latitude
