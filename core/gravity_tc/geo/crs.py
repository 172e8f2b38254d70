"""Coordinate reference systems, and positions on the ellipsoid."""

from __future__ import annotations

from functools import lru_cache
from typing import Any

import numpy as np

from ..common.arrays import Array
from ..common.constants import EARTH_RADIUS
from ..common.errors import InputError
from .backend import Crs, Projection, backend
from .datums import DatumChoice, datum_choices

WGS84 = "EPSG:4326"
WGS84_AXES = (6_378_137.0, 6_356_752.314245)  # semi-major and semi-minor, in metres

_UTM_SOUTH_LIMIT = -80  # degrees of latitude; the polar grids lie beyond these two
_UTM_NORTH_LIMIT = 84
_UTM_ZONE_WIDTH = 6  # degrees of longitude
_UTM_ZONES = 60
_UTM_NORTH_EPSG = 32600  # plus the zone's number
_UTM_SOUTH_EPSG = 32700
_NORTH_POLAR_GRID = "EPSG:5041"
_SOUTH_POLAR_GRID = "EPSG:5042"


@lru_cache(maxsize=64)
def _described(library: Any, text: str) -> Crs:
    return library.describe_crs(text)


def parse_crs(text: str, owner: str = "The data") -> Crs:
    """Read an EPSG code, WKT or PROJ string. `owner` names its source in an error."""
    if not text:
        raise InputError(
            f"{owner}: no CRS is set, so its place on Earth is unknown. "
            "Set the layer's CRS, or use Assign projection."
        )
    try:
        library: Any = backend()
        return _described(library, text)
    except (ValueError, OSError) as error:
        raise InputError(
            f"{owner}: the CRS {text[:60]!r} can't be used ({error}). "
            "Assign a geographic or projected CRS."
        ) from error


def _choices_from(crs: Crs) -> list[DatumChoice]:
    """The user's choices that start on a CRS's datum; those made for that very CRS come first."""
    both_ways = [way for choice in datum_choices() for way in (choice, choice.reversed())]
    starting = [choice for choice in both_ways if parse_crs(choice.source).datum == crs.datum]
    return sorted(starting, key=lambda choice: parse_crs(choice.source).name != crs.name)


def chosen_route(source: Crs, target: Crs) -> list[DatumChoice]:
    """The user's datum transformations on the way from one CRS to another.

    A choice between their two datums is taken. Otherwise each goes the way that QGIS draws it:
    through the other CRS of its own choice, which is the project's.
    """
    if source.datum == target.datum:
        return []
    leaving = _choices_from(source)
    direct = [choice for choice in leaving if parse_crs(choice.target).datum == target.datum]
    if direct:
        return direct[:1]
    arriving = [choice.reversed() for choice in _choices_from(target)]
    # Nearly every choice has WGS84 at one end, and is no reason to leave it by a detour.
    world = parse_crs(WGS84).datum
    route = []
    if source.datum != world:
        route += leaving[:1]
    if target.datum != world:
        route += arriving[:1]
    return route


def _default_steps(source: Crs, target: Crs) -> list[Projection]:
    if source.wkt == target.wkt:
        return []
    try:
        return [backend().projection(source.wkt, target.wkt)]
    except (ValueError, OSError) as error:
        raise InputError(
            f"There is no transformation from {source.name} to {target.name} ({error}). "
            "Check both CRSs."
        ) from error


def _chosen_step(choice: DatumChoice) -> Projection:
    try:
        return backend().pipeline(choice.pipeline)
    except (ValueError, OSError) as error:
        raise InputError(
            f"The project's transformation between {parse_crs(choice.source).name} and "
            f"{parse_crs(choice.target).name} can't be used ({error}). Install its grid file, or "
            "choose another under Project Properties > Transformations."
        ) from error


class Transformer:
    """Moves x and y between two CRSs. A point that can't be moved comes back as NaN."""

    def __init__(self, source: Crs, target: Crs) -> None:
        self._steps: list[Projection] = []
        reached = source
        for choice in chosen_route(source, target):
            self._steps += _default_steps(reached, parse_crs(choice.source))
            self._steps.append(_chosen_step(choice))
            reached = parse_crs(choice.target)
        self._steps += _default_steps(reached, target)
        self.is_identity = not self._steps

    def __call__(self, x: Array, y: Array) -> tuple[Array, Array]:
        for project in self._steps:
            moved = np.full((2, *np.shape(x)), np.nan)
            known = np.isfinite(x) & np.isfinite(y)
            if known.any():
                moved[:, known] = project(x[known], y[known])
            moved[:, ~np.isfinite(moved).all(axis=0)] = np.nan
            x, y = moved
        return x, y


def ellipsoid(crs: Crs) -> tuple[float, float]:
    """Semi-major axis and squared eccentricity."""
    major = crs.semi_major
    minor = crs.semi_minor
    if major == minor:
        # A sphere in a CRS is a shortcut of the projection: its latitudes are still geodetic.
        major, minor = WGS84_AXES
    return major, 1 - (minor / major) ** 2


def meridian(crs: Crs, latitude: Array) -> tuple[Array, Array, Array]:
    """Distance from the axis, from the equator's plane, and the meridian's radius of curvature.

    `latitude` is in radians, and the results are in metres.
    """
    major, eccentricity_squared = ellipsoid(crs)
    sine = np.sin(latitude)
    squeeze = 1 - eccentricity_squared * sine**2
    # The length of the ellipsoid's normal as far as the axis, and as far as the equator's plane.
    to_axis = major / np.sqrt(squeeze)
    to_equator = to_axis * (1 - eccentricity_squared)
    return to_axis * np.cos(latitude), to_equator * sine, to_equator / squeeze


def offset_degrees(
    longitude: Array, latitude: Array, east: Array | float, north: Array | float
) -> tuple[Array, Array]:
    """The WGS84 position some metres east and north of another; good to 1 m in 25 km."""
    start = np.radians(latitude)
    parallel_radius, _, meridian_radius = meridian(parse_crs(WGS84), start)

    # Follow a great circle on the sphere that touches the ellipsoid along this parallel.
    sphere_radius = parallel_radius / np.cos(start)
    arc = np.hypot(east, north) / sphere_radius
    bearing = np.arctan2(east, north)
    end_sine = np.sin(start) * np.cos(arc) + np.cos(start) * np.sin(arc) * np.cos(bearing)
    longitude_change = np.arctan2(
        np.sin(bearing) * np.sin(arc) * np.cos(start), np.cos(arc) - np.sin(start) * end_sine
    )

    # The meridian curves more tightly than that sphere, so a metre north is a larger angle.
    latitude_change = (np.arcsin(end_sine) - start) * sphere_radius / meridian_radius
    return longitude + np.degrees(longitude_change), np.degrees(start + latitude_change)


def scale_error(crs: Crs, longitude: float, latitude: float) -> float:
    """How far a metre of the CRS is from a metre on the ground, as a share."""
    step = 1e-3  # degrees: about 100 m
    latitude = float(np.clip(latitude, -89.9, 89.9))  # at a pole there is no east
    # Three points: the place itself, one step east of it, and one step north.
    longitudes = longitude + np.array([0, step / np.cos(np.radians(latitude)), 0])
    latitudes = latitude + np.array([0, 0, step])
    x, y = Transformer(parse_crs(WGS84), crs)(longitudes, latitudes)
    on_map = crs.unit * np.hypot(x[1:] - x[0], y[1:] - y[0])
    on_ground = np.radians(step) * EARTH_RADIUS
    return float(np.nan_to_num(np.abs(on_map / on_ground - 1).max(), nan=np.inf))


def utm_zone(longitude: Array, latitude: Array) -> str:
    """The UTM zone, or polar grid, at the middle of some points in WGS84 degrees."""
    middle_latitude = float(latitude.mean())
    if not _UTM_SOUTH_LIMIT <= middle_latitude <= _UTM_NORTH_LIMIT:
        return _NORTH_POLAR_GRID if middle_latitude > 0 else _SOUTH_POLAR_GRID
    # A mean of directions is also right for points on both sides of 180°.
    middle_longitude = np.degrees(np.angle(np.exp(1j * np.radians(longitude)).mean()))
    zone = int((middle_longitude + 180) // _UTM_ZONE_WIDTH) % _UTM_ZONES + 1
    hemisphere = _UTM_NORTH_EPSG if middle_latitude >= 0 else _UTM_SOUTH_EPSG
    return f"EPSG:{hemisphere + zone}"
