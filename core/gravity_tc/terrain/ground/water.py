"""Where the water is: the sea, dry land below it, and lakes."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...common.arrays import Array
from ...common.compat import unwrap
from ...common.constants import HIGHEST_GROUND, LAKE_DENSITY, LOWEST_GROUND, SEA_DENSITY
from ...common.errors import InputError, require_density, require_range
from ...geo.backend import Crs, backend
from ...geo.crs import WGS84, Transformer, parse_crs
from ...geo.lattice import Lattice

_LONGEST_EDGE = 2000.0  # m; longer ones are divided, since they bend in another CRS


@dataclass(frozen=True)
class Lake:
    """A GeoJSON Polygon or MultiPolygon, and the height of its water above sea level in metres.

    Ground in the outline below `level` is under water. Most DEMs show a lake's surface and not its
    bed: `depth` then makes the whole lake at least that deep.
    """

    outline: Mapping[str, Any]
    level: float
    depth: float = 0.0


@dataclass(frozen=True)
class Water:
    """Ground below `sea_level` is sea, unless `sea` is False or a polygon covers it.

    `dry_land` holds GeoJSON polygons; they and the lakes' outlines are in `crs`.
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


class Outlines:
    """Polygons that can be burnt into any grid, by cell centres."""

    def __init__(self, geometries: Sequence[Mapping[str, Any]], crs: str, what: str) -> None:
        self._crs = parse_crs(crs, what) if geometries else None
        self._polygons: list[tuple[int, list[Array]]] = []
        self._moved: dict[Crs, list[tuple[int, list[Array]]]] = {}
        for number, geometry in enumerate(geometries, 1):
            kind = geometry.get("type")
            if kind not in ("Polygon", "MultiPolygon"):
                raise InputError(f"{what}, outline {number}: it is a {kind}. Give polygons.")
            parts = geometry["coordinates"]
            for rings in [parts] if kind == "Polygon" else parts:
                self._polygons.append((number, [self._divided(ring) for ring in rings]))

    def _divided(self, ring: Any) -> Array:
        points = np.array(ring, dtype=float)[:, :2]
        crs = self._crs
        metres = crs.unit * (crs.semi_major if crs.is_geographic else 1) if crs else 1
        steps = np.ceil(np.hypot(*np.diff(points, axis=0).T) * metres / _LONGEST_EDGE)
        along = np.concatenate([[0], np.cumsum(np.clip(steps, 1, 10_000))])
        wanted = np.arange(along[-1] + 1)
        return np.array([np.interp(wanted, along, axis) for axis in points.T])

    def _in(self, crs: Crs) -> list[tuple[int, list[Array]]]:
        if crs not in self._moved:
            move = Transformer(self._crs or crs, crs)
            self._moved[crs] = []
            for number, rings in self._polygons:
                moved = [np.array(move(*ring)) for ring in rings]
                moved = [ring[:, np.isfinite(ring[0])] for ring in moved]
                if crs.is_geographic and not move.is_identity:
                    for ring in moved:
                        ring[0] = unwrap(ring[0], period=2 * math.pi / crs.unit)
                if moved and moved[0].shape[1] > 3:
                    self._moved[crs].append((number, [r for r in moved if r.shape[1] > 3]))
        return self._moved[crs]

    def burn(self, lattice: Lattice) -> Array | None:
        """Each cell's polygon, counted from 1, or 0; None if no polygon comes near the grid."""
        shapes = []
        for number, rings in self._in(lattice.crs) if self._polygons else []:
            cells = [np.column_stack(lattice.unwrapped_cell(*ring)[::-1]) for ring in rings]
            (left, top), (right, bottom) = cells[0].min(axis=0), cells[0].max(axis=0)
            for shift in (-lattice.turn, 0.0, lattice.turn) if lattice.turn else (0.0,):
                across = right + shift > 0 and left + shift < lattice.columns
                if across and bottom > 0 and top < lattice.rows:
                    coordinates = [(ring + np.array([shift, 0])).tolist() for ring in cells]
                    shapes.append(({"type": "Polygon", "coordinates": coordinates}, number))
        return backend().burn(shapes, lattice.rows, lattice.columns) if shapes else None
