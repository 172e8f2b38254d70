"""Named points with heights."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..common.arrays import Array, per_station
from ..common.errors import InputError, counted, listing
from ..geo.crs import WGS84, Transformer, parse_crs


@dataclass(frozen=True, init=False)
class Stations:
    """Points in any CRS: `x` is easting or longitude, `y` northing or latitude.

    `height` is in metres above sea level. NaN marks a value that isn't known.
    `name` defaults to 1, 2, 3, ... `geoid_m` is what was taken off ellipsoidal heights.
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
        object.__setattr__(self, "x", per_station(x, count, "x"))
        object.__setattr__(self, "y", per_station(y, count, "y"))
        object.__setattr__(self, "height", per_station(height, count, "height"))
        object.__setattr__(self, "name", names.astype(str))
        object.__setattr__(self, "crs", crs)
        object.__setattr__(self, "geoid_m", per_station(geoid_m, count, "the geoid"))

    def __len__(self) -> int:
        return len(self.x)


def is_located(stations: Stations) -> Array:
    return np.isfinite(stations.x) & np.isfinite(stations.y)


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
