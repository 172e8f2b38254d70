"""Which DEM's grid each part of a ring is summed on.

A DEM takes the part from its nearest ground to its farthest. The circles between the parts are
exact, so no ground is counted twice or lost. What a DEM lacks in its part, the others fill.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...common.arrays import Array, columns, select
from ...geo.crs import parse_crs
from ...stations.points import Stations
from .footprint import distance_range
from .model import TerrainModel
from .settings import Zone


@dataclass(frozen=True)
class Rings:
    """Each is a zone of one station, or a part of one between two radii."""

    zone: Array
    station: Array
    inner: Array
    outer: Array

    @classmethod
    def of_zones(cls, zones: Sequence[Zone], usable: Array, start: Array | float = 0.0) -> Rings:
        """Each usable station's zones, beyond its `start`."""
        zone, station = np.nonzero(np.tile(usable, (len(zones), 1)))
        inner = np.array([one.inner for one in zones], dtype=float)[zone]
        outer = np.array([one.outer for one in zones], dtype=float)[zone]
        whole = cls(zone, station, inner, outer)
        return whole.between(np.broadcast_to(start, usable.shape)[station], np.inf)

    def __len__(self) -> int:
        return len(self.zone)

    def take(self, which: Array) -> Rings:
        return self if which.dtype == bool and which.all() else select(self, which)

    def between(self, start: Array | float, end: Array | float) -> Rings:
        """What is left of each ring between two radii."""
        cut = replace(self, inner=np.maximum(self.inner, start), outer=np.minimum(self.outer, end))
        return cut.take(cut.inner < cut.outer)


def joined(parts: Sequence[Rings]) -> Rings:
    return Rings(*map(np.concatenate, zip(*(columns(part).values() for part in parts))))


def rings_by_dem(
    model: TerrainModel, zones: Sequence[Zone], stations: Stations, rings: Rings
) -> Iterator[tuple[int, Rings, Array, Array]]:
    """Each DEM that has any, with its rings, and every station's row and column in it."""
    crs = parse_crs(stations.crs)
    radius = max(zone.outer for zone in zones)
    cells: dict[int, tuple[Array, Array]] = {}
    ranges: dict[int, tuple[Array, Array]] = {}
    taken: dict[int, list[Rings]] = {}
    for number, zone in enumerate(zones):
        free = rings.take(rings.zone == number)
        for dem, reach in model.turns(zone):
            if not len(free):
                break
            if dem not in cells:
                cells[dem] = model.locate(dem, crs, stations.x, stations.y)
                ranges[dem] = distance_range(model.rasters[dem], *cells[dem], radius)
            start, end = (distance[free.station] for distance in ranges[dem])
            end = np.minimum(end, reach)
            taken.setdefault(dem, []).append(free.between(start, end))
            free = joined([free.between(0, start), free.between(np.maximum(start, end), np.inf)])
    for dem in sorted(taken):
        own = joined(taken[dem])
        if len(own):
            yield (dem, own, *cells[dem])
