"""The DEMs, zones and densities of a terrain correction."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...common.arrays import Array
from ...common.compat import keyword_only
from ...common.constants import CAP_RADIUS, ICE_DENSITY, ROCK_DENSITY
from ...common.errors import InputError, require_choice, require_density, require_range
from ...common.files import PathLike
from ...geo.raster import Dem, as_dem
from .water import Water

ENGINES = ("auto", "numba", "numpy")
SURFACES = ("sloping", "flat")
ZONE_NAMES = ("inner", "middle", "outer")
LARGEST_RADIUS = 500_000.0  # m
# A `Terrain` needs a DEM. This stands in its `dems` until `survey_to_map` has the downloads.
DEMS_TO_COME = "<downloads>"


class Zone(NamedTuple):
    inner: float
    outer: float
    dem: int | None  # the rank of the DEM that it was given; None takes the finest at each place


@keyword_only
@dataclass(frozen=True)
class Terrain:
    """Any number of DEMs, and how to sum them.

    Give at least one DEM. A zone that has none of its own takes, at each place, the finest of
    them all, as far out as its detail matters.

    Parameters
    ----------
    dem_inner, dem_middle, dem_outer : path or Dem, optional
        The DEM of each zone, from the finest to the coarsest.
    radius_min : float
        Ground nearer than this is left out, in metres. All radii are measured on the ground.
    radius_inner, radius_middle : float
        Where the inner and the middle zone end, in metres.
    radius_outer : float
        Where the correction ends, in metres. It caps the other radii.
    density : float
        The rock density, in kg/m³.
    water : Water
        Where the sea and the lakes are, and their densities.
    surface : {"sloping", "flat"}
        "sloping" makes the ground near a station continuous, and bends it to meet the station.
        "flat" makes every cell a flat-topped prism.
    tolerance : float
        The most that the result may differ from the sum over every cell, in µGal. It is a
        calibrated target, and no proven bound. 0 sums every cell.
    engine : {"auto", "numba", "numpy"}
        Both give the same numbers. "auto" takes numba for a large run, if it is installed.
    error_length : float
        The distance over which a DEM's height errors are alike, in metres.
    memory : float
        The most that windows of the DEMs may take, in MB.
    dems : sequence of path or Dem
        More DEMs, in any order: files, archives and folders. Tiles are mosaicked, and files that
        are no DEM are left out. What a `Dem` sets for a folder holds for each file in it.
    dem_crs : str, optional
        The CRS of the DEMs that have none: an EPSG code, WKT or a PROJ string.
    density_grid : path or Dem, optional
        A raster of the rock's density above sea level, in kg/m³ and in any CRS. The cap, and
        places with 0 or no value, keep `density`.
    ice_thickness : path or Dem, optional
        A raster of the thickness of ice under the DEM's surface, in metres and in any CRS.
    ice_density : float
        In kg/m³.
    """

    dem_inner: Dem | PathLike | None = None
    dem_middle: Dem | PathLike | None = None
    dem_outer: Dem | PathLike | None = None
    radius_min: float = 0.0
    radius_inner: float = 1000.0
    radius_middle: float = 25_000.0
    radius_outer: float = CAP_RADIUS
    density: float = ROCK_DENSITY
    water: Water = field(default_factory=Water)
    surface: str = "sloping"
    tolerance: float = 1.0
    engine: str = "auto"
    error_length: float = 100.0
    memory: float = 1500.0
    dems: Sequence[Dem | PathLike] = ()
    dem_crs: str | None = None
    density_grid: Dem | PathLike | None = None
    ice_thickness: Dem | PathLike | None = None
    ice_density: float = ICE_DENSITY

    def __post_init__(self) -> None:
        is_one = isinstance(self.dems, (Dem, str, os.PathLike))
        object.__setattr__(self, "dems", (self.dems,) if is_one else tuple(self.dems or ()))
        if not all_dems(self):
            raise InputError("No DEM was given. Give at least one: inner, middle, outer or dems.")
        require_range("The outer radius", self.radius_outer, 0, LARGEST_RADIUS, "m")
        for name in ("min", "inner", "middle"):
            require_range(f"The {name} radius", getattr(self, f"radius_{name}"), 0, 1e9, "m")
        if self.radius_min >= self.radius_outer:
            raise InputError(
                f"The minimum radius, {self.radius_min:g} m, leaves nothing inside the outer "
                f"radius, {self.radius_outer:g} m. Make it smaller."
            )
        if self.radius_middle < min(self.radius_inner, self.radius_outer):
            raise InputError(
                f"The middle radius, {self.radius_middle:g} m, is less than the inner radius, "
                f"{self.radius_inner:g} m. Give the radii in rising order."
            )
        require_density("The density", self.density)
        require_range("The density", self.density, 25, 25_000, "kg/m³")
        require_density("The density of ice", self.ice_density)
        require_range("The density of ice", self.ice_density, 100, 2000, "kg/m³")
        require_choice("The surface", self.surface, SURFACES)
        require_choice("The engine", self.engine, ENGINES)
        require_range("The tolerance", self.tolerance, 0, 1e6, "µGal")
        require_range("The length of DEM errors", self.error_length, 0, 1e7, "m")
        require_range("The memory budget", self.memory, 10, 1e7, "MB")
        for dem in all_dems(self):
            require_range("A DEM's standard deviation", dem.height_sd, 0, 1000, "m")


def given_dems(terrain: Terrain) -> dict[int, Dem]:
    """The DEMs by the number of their zone, from the inside out."""
    sources = (terrain.dem_inner, terrain.dem_middle, terrain.dem_outer)
    return {zone: as_dem(source) for zone, source in enumerate(sources) if source is not None}


def all_dems(terrain: Terrain) -> list[Dem]:
    return [*given_dems(terrain).values(), *map(as_dem, terrain.dems)]


def zones_of(terrain: Terrain, given_for: Sequence[int | None] = ()) -> list[Zone]:
    """Always three; one that the radii leave no room for is empty.

    `given_for` has the zone that each ranked DEM was given for.
    """
    radii = (terrain.radius_min, terrain.radius_inner, terrain.radius_middle, terrain.radius_outer)
    edges = [min(max(radius, terrain.radius_min), terrain.radius_outer) for radius in radii]
    return [
        Zone(edges[zone], edges[zone + 1], given_for.index(zone) if zone in given_for else None)
        for zone in range(len(ZONE_NAMES))
    ]


def zone_radii(zones: Sequence[Zone]) -> tuple[Array, Array]:
    """The inner and the outer radii, each of shape (zones, 1) to go with (zones, stations)."""
    inner = np.array([[zone.inner] for zone in zones], dtype=float)
    outer = np.array([[zone.outer] for zone in zones], dtype=float)
    return inner, outer
