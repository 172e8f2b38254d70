"""Stations in a CRS whose metres are metres on the ground."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..common.arrays import Array
from ..common.errors import InputError
from ..geo.crs import Transformer, parse_crs, scale_error, utm_zone
from ..geo.sphere import within_180
from .points import Stations, is_located, longitude_latitude

_LARGEST_SCALE_ERROR = 0.03
_WIDEST_IN_UTM = 14.0  # degrees from the middle, where UTM's scale is 3 % off


def _local_crs(longitude: Array, latitude: Array) -> str:
    middle = np.degrees(np.angle(np.exp(1j * np.radians(longitude)).mean()))
    spread = np.abs(within_180(longitude - middle)) * np.cos(np.radians(latitude))
    if spread.max() <= _WIDEST_IN_UTM:
        return utm_zone(longitude, latitude)
    return f"+proj=laea +lon_0={middle:.0f} +lat_0={latitude.mean():.0f} +datum=WGS84 +units=m"


def in_metres(stations: Stations, crs: str | None = None) -> Stations:
    """In `crs` if given, else in their own if it is in true metres, else in the local UTM zone."""
    own = parse_crs(stations.crs, "The stations")
    located = is_located(stations)
    if crs is None:
        longitude, latitude = (values[located] for values in longitude_latitude(stations))
        is_metric = not own.is_geographic and own.unit == 1
        is_true = is_metric and scale_error(own, longitude[0], latitude[0]) < _LARGEST_SCALE_ERROR
        crs = stations.crs if is_true else _local_crs(longitude, latitude)
    else:
        longitude_latitude(stations)  # refuses a position off the globe
    target = parse_crs(crs, "The grid")
    if target.is_geographic or target.unit != 1:
        raise InputError(f"The grid's CRS, {target.name}, isn't in metres. Choose one that is.")
    x, y = Transformer(own, target)(stations.x, stations.y)
    if np.isnan(x[located]).any():
        raise InputError(f"Some stations lie outside {target.name}. Choose a CRS that covers them.")
    return replace(stations, x=x, y=y, crs=crs)
