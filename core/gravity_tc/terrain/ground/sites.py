"""The ground at each station, and the pull of the disc of continuous ground round it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...common.arrays import Array, select
from ...common.feedback import Feedback, Stage, advance
from ...geo.crs import parse_crs
from ...geo.lattice import Box
from ...stations.placement import AIRBORNE, GROUND, WATER_SURFACE
from ...stations.points import Stations
from ..summation.disc import DISC_CELLS, NO_WATER, Disc
from ..summation.engines import Engine
from ..summation.numpy_engine import ground_at
from ..summation.pyramid import WEIGHTED_ROWS, Ground
from .geometry import Frames, frames
from .grouping import boxes_round, group_boxes
from .model import TerrainModel
from .settings import Zone

_AT_WATER_LEVEL = 0.005  # m
_NEAR_CELLS = 4  # a DEM with no height of its own this near a station isn't the ground under it
_MOST_WIDENING = 8.0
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

    @classmethod
    def unknown(cls, zones: int, count: int) -> Sites:
        bed, level, cap, sensor = np.full((4, count), np.nan)
        sums = np.zeros((zones, WEIGHTED_ROWS, count))
        in_lake = np.zeros(count, dtype=bool)
        return cls(np.full(count, -1), bed, level, in_lake, cap, sensor, np.zeros(count), sums)

    def take(self, which: Array) -> Sites:
        return select(self, (..., which))

    @property
    def usable(self) -> Array:
        return np.isfinite(self.cap + self.sensor)


def ground_under(ground: Ground, row: Array, column: Array) -> tuple[Array, Array]:
    """The bed's height, and the water's where there is any."""
    if ground.sloping:
        spot = ground_at(ground, row, column)
        bed, level = np.where(spot.known > 0, spot.bed, np.nan), spot.level
    else:
        cell = row.astype(int), column.astype(int)
        bed, level = ground.bed[cell].astype(float), ground.top[cell].astype(float)
    return bed, np.where((level > bed) & (level > NO_WATER), level, np.nan)


def is_in_lake(grounds: list[Ground], row: Array, column: Array) -> Array:
    in_lake = np.zeros(np.shape(row), dtype=bool)
    for ground in grounds:
        if ground.densities.is_lake_term:
            _, level = ground_under(ground, row, column)
            in_lake |= np.isfinite(level)
    return in_lake


def is_afloat(height: Array, water_level: Array) -> Array:
    return np.abs(height - water_level) <= _AT_WATER_LEVEL


def _place(station_type: str, height: Array, bed: Array, level: Array) -> tuple[Array, ...]:
    """The station's height, the cap's, and how far the ground must be raised to meet it."""
    top = np.fmax(bed, level)
    if station_type == AIRBORNE:
        return height, np.minimum(top, height), np.minimum(height - bed, 0)
    if station_type == WATER_SURFACE:
        height = np.where(np.isnan(height), top, height)
        return height, height, np.minimum(height - bed, 0)
    height = np.where(np.isnan(height), bed, height)
    afloat = is_afloat(height, level) & (station_type == GROUND)
    return height, height, np.where(afloat, 0, height - bed)


def credible_misfit(cell: Array | float) -> Array:
    """The most that real ground can differ from a DEM: a steep slope across a cell, or trees."""
    return np.maximum(5.0, 0.6 * cell)


def _disc_radius(frame: Frames, bend: Array | float, limit: float) -> Array:
    """A misfit beyond belief is a wrong height or position, and no spire or shaft.

    It is spread wider, so that the bend itself adds no more than a credible one's does.
    """
    across, down, _ = frame.sides()
    cell = np.sqrt(frame.area[:, 0])
    widening = np.clip((bend / credible_misfit(cell)) ** 2, 1, _MOST_WIDENING)
    radius = np.minimum(DISC_CELLS * cell * widening, _WIDEST_DISC * np.minimum(across, down))
    # Its rays are straight on the grid, which holds only well away from a pole.
    return np.minimum(np.minimum(radius, 0.25 / frame.distortion()), limit)


def _has_own_ground(model: TerrainModel, dem: int, box: Box, row: Array, column: Array) -> Array:
    known = ~np.isnan(model.rasters[dem].read(box))
    cell = row.astype(int), column.astype(int)
    found = known[cell]
    for index in np.flatnonzero(~found):
        near = Box(cell[0][index], cell[0][index] + 1, cell[1][index], cell[1][index] + 1)
        found[index] = known[near.grown(_NEAR_CELLS).within(Box(0, 0, 0, 0))].any()
    return found


def survey_sites(
    model: TerrainModel,
    zones: Sequence[Zone],
    stations: Stations,
    station_type: str,
    sensor_height: Array,
    engine: Engine,
    feedback: Feedback,
) -> Sites:
    """Stand each station on the finest DEM that has ground there."""
    count, crs = len(stations), parse_crs(stations.crs, "The stations")
    sites, done = Sites.unknown(len(zones), count), 0
    for dem, raster in enumerate(model.rasters):
        # A station in a hole goes on to the coarser DEMs, and stays here if they have nothing.
        waiting = np.flatnonzero(np.isnan(sites.bed))
        row, column = model.locate(dem, crs, stations.x[waiting], stations.y[waiting])
        inside = raster.lattice.contains(row, column)
        waiting = waiting[inside]
        if not len(waiting):
            continue
        frame = frames(raster.lattice, row[inside], column[inside], 0, raster.name)
        limit = max((zone.outer for zone in zones if zone.dem <= dem), default=0.0) * model.sloping
        widest = _disc_radius(frame, np.inf, limit)
        half_rows, half_columns, _ = np.maximum(frame.extents(widest), _NEAR_CELLS)
        for box, members in group_boxes(
            boxes_round(frame.row, frame.column, half_rows, half_columns), model.window_cells
        ):
            stage = Stage(feedback, min(done / count, 1), min((done + len(members)) / count, 1))
            advance(stage, 0)
            done += len(members)
            local, which = frame.take(members).shifted(box), waiting[members]
            grounds = model.window(dem, box, stage)
            bed, level = ground_under(grounds[0], local.row, local.column)
            if model.has_coarser(dem):
                bed[~_has_own_ground(model, dem, box, local.row, local.column)] = np.nan
            height, cap, bend = _place(station_type, stations.height[which], bed, level)
            sensor = height + sensor_height[which]
            sites.dem[which], sites.bed[which], sites.water_level[which] = dem, bed, level
            sites.cap[which], sites.sensor[which] = cap, sensor
            sites.in_lake[which] = is_in_lake(grounds, local.row, local.column)
            bend = np.nan_to_num(bend)
            sites.disc_radius[which] = radius = _disc_radius(local, bend, limit)
            disc = Disc(
                sensor, cap, 0.0, 0.0, radius, bend,
                local.row, local.column, *local.cell_sides(),
            )  # fmt: skip
            sites.disc_sums[:, :, which] = _sum_discs(grounds, zones, disc, engine, stage)
    return sites


def _sum_discs(
    grounds: list[Ground], zones: Sequence[Zone], disc: Disc, engine: Engine, feedback: Feedback
) -> Array:
    inner, outer, _ = np.array(zones).T[:, :, None]
    needed = (inner < np.minimum(outer, disc.radius)) & np.isfinite(disc.sensor + disc.cap)
    table = np.array(np.broadcast_arrays(*disc._replace(inner=inner, outer=outer)))[:, needed]
    sums = np.zeros((WEIGHTED_ROWS, *needed.shape))
    for ground in grounds if needed.any() else []:
        sums[:, needed] += ground.weighted(engine.discs(ground, table, feedback))
    return sums.transpose(1, 0, 2)
