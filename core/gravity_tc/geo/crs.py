"""Coordinate reference systems, and positions on the ellipsoid."""

from __future__ import annotations

from functools import lru_cache
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import InputError
from .backend import Crs, backend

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


class Transformer:
    """Moves x and y between two CRSs. A point that can't be moved comes back as NaN."""

    def __init__(self, source: Crs, target: Crs) -> None:
        self.is_identity = source.wkt == target.wkt
        if not self.is_identity:
            try:
                self._project = backend().projection(source.wkt, target.wkt)
            except (ValueError, OSError) as error:
                raise InputError(
                    f"There is no transformation from {source.name} to {target.name} ({error}). "
                    "Check both CRSs."
                ) from error

    def __call__(self, x: Array, y: Array) -> tuple[Array, Array]:
        if self.is_identity:
            return x, y
        moved = np.full((2, *np.shape(x)), np.nan)
        known = np.isfinite(x) & np.isfinite(y)
        if known.any():
            moved[:, known] = self._project(x[known], y[known])
        moved[:, ~np.isfinite(moved).all(axis=0)] = np.nan
        return moved[0], moved[1]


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


def utm_zone(longitude: Array, latitude: Array) -> str:
    """The UTM zone, or polar grid, at the middle of some points in WGS84 degrees."""
    middle = np.degrees(np.angle(np.exp(1j * np.radians(longitude)).mean()))
    north = float(latitude.mean())
    if not -80 <= north <= 84:
        return "EPSG:5041" if north > 0 else "EPSG:5042"
    return f"EPSG:{(32600 if north >= 0 else 32700) + int((middle + 180) // 6) % 60 + 1}"
