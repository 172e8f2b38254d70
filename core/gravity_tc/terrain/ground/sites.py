"""The ground at each station, and the pull of the disc of continuous ground round it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...common.arrays import Array, columns, select
from ...common.feedback import Feedback, Stage, advance
from ...geo.crs import parse_crs
from ...geo.lattice import Box
from ...stations.placement import AIRBORNE, GROUND, UNDERGROUND, WATER_SURFACE
from ...stations.points import Stations
from ..summation.arrays.discs import ground_at
from ..summation.disc import DISC_CELLS, NO_WATER, Disc
from ..summation.engines import Engine
from ..summation.pyramid import LAKE, WEIGHTED_ROWS, Ground, summed
from .footprint import Footprint
from .geometry import Frames, frames
from .grouping import Group, boxes_round, group_boxes
from .local_relief import RELIEF_ROWS, WINDOW_CELLS, local_relief
from .model import TerrainModel
from .settings import Zone, zone_radii

_AT_WATER_LEVEL = 0.005  # m
_NEAR_CELLS = 4  # a DEM with no height of its own this near a station isn't the ground under it

# These are empirical.
_CREDIBLE_MISFIT = 5.0  # m, as from trees
_CREDIBLE_MISFIT_IN_CELLS = 0.6  # as from a steep slope across a cell
_MOST_WIDENING = 8.0  # of a disc, for a large misfit
_MOST_DISTORTION = 0.25  # of the grid, over a disc's radius
_WIDEST_DISC = 60  # in the narrower side of a cell


@dataclass(frozen=True)
class Sites:
    """One value for each station; NaN where it isn't known."""

    dem: Array  # the finest DEM with ground under the station; -1 outside them all
    bed: Array  # that DEM's height there
    water_level: Array  # NaN on dry ground
    in_lake: Array  # the water there is a lake's
    cap: Array  # the height that the Bouguer cap reaches
    sensor: Array
    disc_radius: Array
    disc_sums: Array  # (zone, sum, station)
    relief: Array  # as `local_relief` gives it

    @classmethod
    def unknown(cls, zones: int, count: int) -> Sites:
        return cls(
            dem=np.full(count, -1),
            bed=np.full(count, np.nan),
            water_level=np.full(count, np.nan),
            in_lake=np.zeros(count, dtype=bool),
            cap=np.full(count, np.nan),
            sensor=np.full(count, np.nan),
            disc_radius=np.zeros(count),
            disc_sums=np.zeros((zones, WEIGHTED_ROWS, count)),
            relief=np.full((RELIEF_ROWS, count), np.nan),
        )

    def put(self, which: Array, found: Mapping[str, Array]) -> None:
        """Fill in some stations, from arrays that are named like the fields."""
        for name, values in columns(self).items():
            values[..., which] = found[name]

    def take(self, which: Array) -> Sites:
        return select(self, (..., which))

    @property
    def usable(self) -> Array:
        return np.isfinite(self.cap + self.sensor)


def ground_under(ground: Ground, row: Array, column: Array) -> tuple[Array, Array]:
    """The bed's height, and the water's where there is any."""
    if ground.sloping:
        spot = ground_at(ground, row, column)
        bed = np.where(spot.known > 0, spot.bed, np.nan)
        level = spot.level
    else:
        cell = row.astype(int), column.astype(int)
        bed = ground.bed[cell].astype(float)
        level = ground.top[cell].astype(float)
    return bed, np.where((level > bed) & (level > NO_WATER), level, np.nan)


def is_in_lake(grounds: list[Ground], row: Array, column: Array) -> Array:
    in_lake = np.zeros(np.shape(row), dtype=bool)
    for ground in grounds:
        if ground.densities.role == LAKE:
            _, level = ground_under(ground, row, column)
            in_lake |= np.isfinite(level)
    return in_lake


def is_afloat(height: Array, water_level: Array) -> Array:
    return np.abs(height - water_level) <= _AT_WATER_LEVEL


class _Placement(NamedTuple):
    height: Array  # the station's
    cap: Array
    bend: Array  # how far the ground must be raised to meet the station


def _place(station_type: str, height: Array, bed: Array, level: Array) -> _Placement:
    top = np.fmax(bed, level)
    # In the air or on the water, the ground is only ever pushed down, out of the station's way.
    if station_type == AIRBORNE:
        return _Placement(height, cap=np.minimum(top, height), bend=np.minimum(height - bed, 0))
    if station_type == UNDERGROUND:  # one that is higher than the DEM must stand on the ground
        return _Placement(height, cap=height, bend=np.maximum(height - bed, 0))
    if station_type == WATER_SURFACE:
        height = np.where(np.isnan(height), top, height)
        return _Placement(height, cap=height, bend=np.minimum(height - bed, 0))
    height = np.where(np.isnan(height), bed, height)
    afloat = is_afloat(height, level) & (station_type == GROUND)
    return _Placement(height, cap=height, bend=np.where(afloat, 0, height - bed))


def credible_misfit(cell: Array | float) -> Array:
    """The most that real ground can differ from a DEM with cells of this size, m."""
    return np.maximum(_CREDIBLE_MISFIT, _CREDIBLE_MISFIT_IN_CELLS * cell)


def _disc_radius(frame: Frames, bend: Array | float, limit: float) -> Array:
    """A large misfit usually means a wrong height or position, so it is spread over a wider disc.

    The bend then adds no more to the correction than a credible one does.
    """
    cell = np.sqrt(frame.cell_area)
    widening = np.clip((bend / credible_misfit(cell)) ** 2, 1, _MOST_WIDENING)
    narrower_side = np.minimum(frame.column_step, frame.row_step)
    radius = np.minimum(DISC_CELLS * cell * widening, _WIDEST_DISC * narrower_side)
    # Its rays are straight on the grid, which holds only well away from a pole.
    radius = np.minimum(radius, _MOST_DISTORTION / frame.distortion())
    return np.minimum(radius, limit)


def _has_own_ground(model: TerrainModel, dem: int, box: Box, frame: Frames) -> Array:
    """Whether the DEM itself, with no hole filled, has a height at or near each station."""
    known = ~np.isnan(model.rasters[dem].read(box))
    whole = Box(0, known.shape[0], 0, known.shape[1])
    row = frame.row.astype(int)
    column = frame.column.astype(int)
    found = known[row, column]
    for index in np.flatnonzero(~found):
        cell = Box(row[index], row[index] + 1, column[index], column[index] + 1)
        found[index] = known[cell.grown(_NEAR_CELLS).within(whole)].any()
    return found


def _disc_on(ground: Ground, disc: Disc) -> Disc:
    """A root isn't bent to the station, and rock of another density not below sea level."""
    if ground.level is not None:
        return disc._replace(cap=ground.level, bend=0.0)
    if ground.weights is not None:
        height, _ = ground_under(ground, disc.row, disc.column)
        return disc._replace(bend=np.where(height > 0, np.maximum(disc.bend, -height), 0))
    return disc


def _sum_discs(
    grounds: list[Ground], zones: Sequence[Zone], disc: Disc, engine: Engine, feedback: Feedback
) -> Array:
    """Each zone's part of each disc, as (zone, sum, station)."""
    inner, outer = zone_radii(zones)
    needed = (inner < np.minimum(outer, disc.radius)) & np.isfinite(disc.sensor + disc.cap)
    sums = np.zeros((WEIGHTED_ROWS, *needed.shape))
    if needed.any():
        for ground in summed(grounds):
            rings = _disc_on(ground, disc)._replace(inner=inner, outer=outer)
            table = np.array(np.broadcast_arrays(*rings))[:, needed]
            sums[:, needed] += ground.weighted(engine.discs(ground, table, feedback))
    return sums.transpose(1, 0, 2)


@dataclass(frozen=True)
class _Survey:
    """Finds the sites of stations on one DEM."""

    model: TerrainModel
    dem: int
    zones: Sequence[Zone]
    station_type: str
    engine: Engine

    @property
    def largest_disc(self) -> float:
        """It ends at the first zone that wouldn't take this DEM. Flat-topped cells have no disc."""
        radius = 0.0
        is_finest_here = self.dem == 0 or not self.zones[0].dem
        for zone in self.zones if self.model.sloping else ():
            takes_it = is_finest_here if zone.dem is None else zone.dem <= self.dem
            if radius and not takes_it:
                break
            radius = zone.outer
        return radius

    def windows(self, frame: Frames) -> list[Group]:
        extents = frame.extents(_disc_radius(frame, np.inf, self.largest_disc))
        half_rows = np.maximum(extents.half_rows, WINDOW_CELLS)
        half_columns = np.maximum(extents.half_columns, WINDOW_CELLS)
        boxes = boxes_round(frame.row, frame.column, half_rows, half_columns)
        return group_boxes(boxes, self.model.window_cells)

    def sites_in(
        self, box: Box, frame: Frames, height: Array, sensor_height: Array, feedback: Feedback
    ) -> Sites:
        local = frame.shifted(box)
        grounds = self.model.window(self.dem, box, feedback)
        bed, level = ground_under(grounds[0], local.row, local.column)
        if self.dem != self.model.order(self.zones[0])[-1]:
            bed[~_has_own_ground(self.model, self.dem, box, local)] = np.nan
        placement = _place(self.station_type, height, bed, level)
        bend = np.nan_to_num(placement.bend)
        radius = _disc_radius(local, bend, self.largest_disc)
        width, skew, length = local.cell_sides()
        disc = Disc(
            sensor=placement.height + sensor_height,
            cap=placement.cap,
            inner=0.0,
            outer=radius,
            radius=radius,
            bend=bend,
            row=local.row,
            column=local.column,
            width=width,
            skew=skew,
            length=length,
        )
        return Sites(
            dem=np.full(len(bed), self.dem),
            bed=bed,
            water_level=level,
            in_lake=is_in_lake(grounds, local.row, local.column),
            cap=disc.cap,
            sensor=disc.sensor,
            disc_radius=radius,
            relief=local_relief(grounds[0].bed, local),
            disc_sums=_sum_discs(grounds, self.zones, disc, self.engine, feedback),
        )


def survey_sites(
    model: TerrainModel,
    zones: Sequence[Zone],
    stations: Stations,
    station_type: str,
    sensor_height: Array,
    engine: Engine,
    feedback: Feedback,
) -> Sites:
    """Stand each station on the first of the innermost zone's DEMs that has ground there."""
    count = len(stations)
    crs = parse_crs(stations.crs, "The stations")
    sites = Sites.unknown(len(zones), count)
    done = 0
    for dem in model.order(zones[0]):
        raster = model.rasters[dem]
        # A station in a hole goes on to the next DEMs, and stays here if they have nothing.
        waiting = np.flatnonzero(np.isnan(sites.bed))
        row, column = model.locate(dem, crs, stations.x[waiting], stations.y[waiting])
        inside = raster.lattice.contains(row, column)
        if len(raster.footprint) > 1:
            inside[inside] = Footprint(raster, 1).has_points(row[inside], column[inside])
        waiting = waiting[inside]
        if not len(waiting):
            continue
        frame = frames(raster.lattice, row[inside], column[inside], 0, raster.name)
        survey = _Survey(model, dem, zones, station_type, engine)
        for box, members in survey.windows(frame):
            stage = Stage(feedback, min(done / count, 1), min((done + len(members)) / count, 1))
            advance(stage, 0)
            done += len(members)
            which = waiting[members]
            found = survey.sites_in(
                box, frame.take(members), stations.height[which], sensor_height[which], stage
            )
            sites.put(which, columns(found))
    return sites
