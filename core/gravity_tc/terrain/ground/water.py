"""Where the water is: the sea, dry land below it, and lakes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ...common.constants import HIGHEST_GROUND, LAKE_DENSITY, LOWEST_GROUND, SEA_DENSITY
from ...common.errors import require_density, require_range
from ...geo.crs import WGS84


@dataclass(frozen=True)
class Lake:
    """A lake: the ground inside its outline and below its level is under water.

    Parameters
    ----------
    outline : mapping
        A GeoJSON Polygon or MultiPolygon, in the CRS that `Water` names.
    level : float
        The height of the water, in metres above sea level.
    depth : float
        Makes the whole lake at least this deep, in metres. Most DEMs show a lake's surface and
        not its bed, so without a depth the lake holds no water.
    """

    outline: Mapping[str, Any]
    level: float
    depth: float = 0.0


@dataclass(frozen=True)
class Water:
    """Where the water is. Ground below `sea_level` is sea, unless a polygon covers it.

    Parameters
    ----------
    density : float
        The density of the sea, in kg/m³.
    sea_level : float
        The height of the sea on the DEMs, in metres.
    sea : bool
        False makes all ground outside the lakes dry.
    dry_land : sequence of mapping
        GeoJSON polygons of land that is dry although it is below sea level.
    lakes : sequence of Lake
        The lakes, each with its own level.
    lake_density : float
        The density of the lakes' water, in kg/m³.
    crs : str
        The CRS of `dry_land` and of the lakes' outlines.
    """

    density: float = SEA_DENSITY
    sea_level: float = 0.0
    sea: bool = True
    dry_land: Sequence[Mapping[str, Any]] = ()
    lakes: Sequence[Lake] = ()
    lake_density: float = LAKE_DENSITY
    crs: str = WGS84

    def __post_init__(self) -> None:
        require_density("The water density", self.density)
        require_density("The lake density", self.lake_density)
        require_range("The sea level", self.sea_level, LOWEST_GROUND, HIGHEST_GROUND, "m")
        for number, lake in enumerate(self.lakes, 1):
            require_range(f"Lake {number}'s level", lake.level, LOWEST_GROUND, HIGHEST_GROUND, "m")
            require_range(f"Lake {number}'s depth", lake.depth, 0, -LOWEST_GROUND, "m")
