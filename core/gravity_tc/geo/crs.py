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
WGS84_AXES = (6_378_137.0, 6_356_752.314245)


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
    route = leaving[:1] if source.datum != world else []
    return route + (arriving[:1] if target.datum != world else [])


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
            x, y = moved[0], moved[1]
        return x, y


def ellipsoid(crs: Crs) -> tuple[float, float]:
    """Semi-major axis and squared eccentricity."""
    # A sphere in a CRS is a shortcut of the projection: its latitudes are still geodetic.
    major, minor = (
        WGS84_AXES if crs.semi_major == crs.semi_minor else (crs.semi_major, crs.semi_minor)
    )
    return major, 1 - (minor / major) ** 2


def meridian(crs: Crs, latitude: Array) -> tuple[Array, Array, Array]:
    """Distance from the axis, from the equator's plane, and the meridian's radius of curvature."""
    major, eccentricity2 = ellipsoid(crs)
    sine = np.sin(latitude)
    squeeze = 1 - eccentricity2 * sine**2
    normal = major / np.sqrt(squeeze)
    polar = normal * (1 - eccentricity2)
    return normal * np.cos(latitude), polar * sine, polar / squeeze


def offset_degrees(
    longitude: Array, latitude: Array, east: Array | float, north: Array | float
) -> tuple[Array, Array]:
    """The WGS84 position some metres east and north of another; good to 1 m in 25 km."""
    crs, start = parse_crs(WGS84), np.radians(latitude)
    parallel, _, curvature = meridian(crs, start)
    # On the sphere that touches the parallel, with latitude stretched back to the meridian's.
    normal = parallel / np.cos(start)
    angle, bearing = np.hypot(east, north) / normal, np.arctan2(east, north)
    sine = np.sin(start) * np.cos(angle) + np.cos(start) * np.sin(angle) * np.cos(bearing)
    turn = np.arctan2(
        np.sin(bearing) * np.sin(angle) * np.cos(start), np.cos(angle) - np.sin(start) * sine
    )
    rise = (np.arcsin(sine) - start) * normal / curvature
    return longitude + np.degrees(turn), np.degrees(start + rise)


def scale_error(crs: Crs, longitude: float, latitude: float) -> float:
    """How far a metre of the CRS is from a metre on the ground, as a share."""
    step = 1e-3
    latitude = float(np.clip(latitude, -89.9, 89.9))
    east = longitude + np.array([0, step / np.cos(np.radians(latitude)), 0])
    x, y = Transformer(parse_crs(WGS84), crs)(east, latitude + np.array([0, 0, step]))
    scales = crs.unit * np.hypot(x[1:] - x[0], y[1:] - y[0]) / (np.radians(step) * EARTH_RADIUS)
    return float(np.nan_to_num(np.abs(scales - 1).max(), nan=np.inf))


def utm_zone(longitude: Array, latitude: Array) -> str:
    """The UTM zone, or polar grid, at the middle of some points in WGS84 degrees."""
    middle = np.degrees(np.angle(np.exp(1j * np.radians(longitude)).mean()))
    north = float(latitude.mean())
    if not -80 <= north <= 84:
        return "EPSG:5041" if north > 0 else "EPSG:5042"
    return f"EPSG:{(32600 if north >= 0 else 32700) + int((middle + 180) // 6) % 60 + 1}"
