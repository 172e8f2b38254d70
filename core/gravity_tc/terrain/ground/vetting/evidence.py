"""What the stations and the other rasters say of a family. Each sample is read once."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np

from ....common.arrays import Array
from ....geo.crs import parse_crs
from ....stations.placement import AIRBORNE, UNDERGROUND, WATER_SURFACE
from ....stations.points import Stations, is_located
from .families import Family
from .looks import STRONG, Look, look_of
from .overlaps import Overlap, Points, is_derived, overlap_of
from .relations import CORRELATED, SAME, UNKNOWN, Relation, correlation, relation
from .seams import seam_between, seam_relation

_STATIONS_SAMPLED = 24
_MOST_WITNESSES = 3  # for one family; those with the nearest cell size
_SAME_CELL = 0.05  # as a share of its size

# The limits below are empirical.
_FIT_IN_CELLS = 0.3
_FIT = (15.0, 300.0)  # m; the least and the most that stations may be off a DEM that they fit
_FAR_BETTER = 3.0  # times less misfit
_FEWEST_TO_CORRELATE = 5
_CLOSE_FIT = 0.05  # of the stations' heights


def sampled(stations: Stations) -> Stations:
    """A few stations from all through the table; those with heights, if there are any."""
    usable = is_located(stations)
    with_height = usable & np.isfinite(stations.height)
    rows = np.flatnonzero(with_height if with_height.any() else usable)
    if len(rows) > _STATIONS_SAMPLED:
        rows = rows[np.linspace(0, len(rows) - 1, _STATIONS_SAMPLED).astype(int)]
    return Stations(stations.x[rows], stations.y[rows], stations.height[rows], crs=stations.crs)


def has_same_cell(first: Family, second: Family) -> bool:
    return abs(first.cell / second.cell - 1) < _SAME_CELL


class Evidence:
    def __init__(self, stations: Stations, station_type: str) -> None:
        few = sampled(stations)
        self.station_type = station_type
        self.points = Points(parse_crs(few.crs), few.x, few.y)
        is_off_the_surface = station_type in (AIRBORNE, UNDERGROUND)
        self.heights = np.full(len(few), np.nan) if is_off_the_surface else few.height
        self._looks: dict[Family, Look] = {}
        self._under_stations: dict[Family, Array] = {}
        self._overlaps: dict[tuple[Family, Family], Overlap | None] = {}
        self._seams: dict[tuple[Family, Family], Array] = {}
        self._relations: dict[tuple[object, ...], Relation] = {}

    def look(self, family: Family) -> Look:
        if family not in self._looks:
            self._looks[family] = look_of(family)
        return self._looks[family]

    def span(self, family: Family) -> list[float]:
        """The lowest and the highest of the sampled heights."""
        look = self.look(family)
        return sorted([family.factor * look.lowest, family.factor * look.highest])

    def under_stations(self, family: Family) -> Array:
        if family not in self._under_stations:
            self._under_stations[family] = family.at(*self.points, smooth=True)
        return family.heights(self._under_stations[family])

    def surveyed_and_mapped(self, family: Family) -> tuple[Array, Array]:
        """The heights of the stations that stand on a family, and its own heights there."""
        mapped = self.under_stations(family)
        known = np.isfinite(self.heights + mapped) & (self.station_type != WATER_SURFACE)
        return self.heights[known], mapped[known]

    def misfit(self, family: Family) -> float:
        """How far the stations usually are from a family. NaN if none with a height is on it."""
        misfit = self.under_stations(family) - self.heights
        if self.station_type == WATER_SURFACE:
            misfit = np.maximum(misfit, 0)  # any depth suits a ship
        known = misfit[np.isfinite(misfit)]
        return float(np.median(np.abs(known))) if len(known) else np.nan

    def fits(self, family: Family) -> bool:
        return bool(self.misfit(family) <= np.clip(_FIT_IN_CELLS * family.cell, *_FIT))

    def stations_follow(self, family: Family) -> bool:
        """Whether the stations' heights fit too well for chance."""
        surveyed, mapped = self.surveyed_and_mapped(family)
        if not len(surveyed):
            return False
        if len(surveyed) >= _FEWEST_TO_CORRELATE and correlation(surveyed, mapped) > CORRELATED:
            return self.fits(family) or self.look(family).doubt < STRONG
        return self.misfit(family) < _CLOSE_FIT * float(np.median(np.abs(surveyed)))

    def nearer_the_stations(self, first: Family, second: Family) -> Family | None:
        """The one that the stations stand on, if they clearly don't stand on the other."""
        for own, other in ((first, second), (second, first)):
            if self.fits(own) and self.misfit(other) > _FAR_BETTER * self.misfit(own):
                return own
        return None

    def _overlap(self, first: Family, second: Family) -> tuple[Array, Array, Overlap] | None:
        """The patches of each, in that order."""
        fine, coarse = (first, second) if first.cell < second.cell else (second, first)
        if (coarse, fine) in self._overlaps:
            fine, coarse = coarse, fine
        if (fine, coarse) not in self._overlaps:
            self._overlaps[fine, coarse] = overlap_of(fine, coarse, self.points)
        overlap = self._overlaps[fine, coarse]
        if overlap is None:
            return None
        if fine is first:
            return overlap.fine, overlap.coarse, overlap
        return overlap.coarse, overlap.fine, overlap

    def relation(self, first: Family, second: Family) -> Relation:
        key = first, second, first.reading, second.reading
        reverse = second, first, second.reading, first.reading
        if reverse in self._relations:
            return self._relations[reverse].reversed()
        if key not in self._relations:
            self._relations[key] = self._new_relation(first, second)
        return self._relations[key]

    def _new_relation(self, first: Family, second: Family) -> Relation:
        patches = self._overlap(first, second)
        if patches:
            own, other, overlap = patches
            found = relation(
                first.heights(own).ravel(), second.heights(other).ravel(), overlap.step
            )
            if found.kind != UNKNOWN:
                return found
        if not has_same_cell(first, second):
            return Relation()
        if (first, second) not in self._seams:
            self._seams[first, second] = seam_between(first, second, self.points)
        inside, outside, step = self._seams[first, second]
        return seam_relation(np.array([first.heights(inside), second.heights(outside), step]))

    def is_derived(self, family: Family, ground: Family) -> bool:
        patches = self._overlap(family, ground) if has_same_cell(family, ground) else None
        return patches is not None and is_derived(patches[0], patches[1])

    def witnesses(self, family: Family, others: Sequence[Family]) -> Iterator[Family]:
        """A few that share ground or an edge with a family. Each is read when it is asked for."""

        def rank(other: Family) -> tuple[float, int]:
            return abs(np.log(other.cell / family.cell)), self.look(other).doubt

        ranked = sorted((other for other in others if other is not family), key=rank)
        related = (other for other in ranked if self.relation(family, other).kind != UNKNOWN)
        return islice(related, _MOST_WITNESSES)

    def agreeing(self, family: Family, others: Sequence[Family]) -> list[Family]:
        witnesses = self.witnesses(family, others)
        return [other for other in witnesses if self.relation(family, other).kind == SAME]

    def holds_stations(self, family: Family) -> bool:
        """Whether it is above 0 under most of the stations."""
        return 2 * int(np.sum(self.under_stations(family) > 0)) > len(self.heights)

    def in_majority(
        self, first: Family, second: Family, families: Sequence[Family]
    ) -> Family | None:
        """Of two that disagree, the one that more DEMs agree with, or that has more tiles."""
        lead = len(self.agreeing(first, families)) - len(self.agreeing(second, families))
        if not lead and self.relation(first, second).is_seam:
            lead = len(first.tiles) - len(second.tiles)
        if not lead:
            return None
        return first if lead > 0 else second

    def likelier(self, first: Family, second: Family, families: Sequence[Family]) -> Family | None:
        """Of two that disagree, the one that the stations or most of the DEMs agree with."""
        nearer = self.nearer_the_stations(first, second)
        if nearer:
            return nearer
        backed = [
            family
            for family in (first, second)
            if any(self.fits(other) for other in [family, *self.agreeing(family, families)])
        ]
        return backed[0] if len(backed) == 1 else self.in_majority(first, second, families)
