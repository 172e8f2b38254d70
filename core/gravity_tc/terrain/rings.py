"""Summing each zone beyond the disc: which DEM serves it, in which windows, and how finely."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..constants import G_MGAL
from ..errors import InputError
from ..feedback import Feedback, Stage, advance
from ..geo.crs import parse_crs
from ..geo.lattice import Box, Lattice
from ..stations import Stations
from .engines import Engine
from .geometry import Frames, frames, nominal_cell
from .grouping import boxes_round, group_boxes
from .model import TerrainModel
from .nodes import Accuracy
from .pyramid import Ground, pack_queries
from .settings import Zone
from .sites import Sites

LARGEST_WINDOW = 300_000_000  # cells round one station; about 5 GB with the pyramid
_FINEST_TOLERANCE = 0.001  # µGal; cut cells and prisms are this exact when every cell is summed
# A node may spend area / distance² of the tolerance over this. The zones hold about 100 such
# units, but the nodes' error estimates are bounds whose signs differ: see docs/accuracy.md.
_SHARES = 5.0
_LARGEST_MAP_SCALE = 12.0  # Web Mercator's, at its edge


def accuracy_for(model: TerrainModel, tolerance: float) -> Accuracy:
    density = max(model.density, model.water.density)
    metres = max(tolerance, _FINEST_TOLERANCE) / 1000 / (G_MGAL * density)
    return Accuracy(metres / _SHARES, np.inf if tolerance else 1.0, not model.sloping)


@dataclass(frozen=True)
class Group:
    """Stations that share a window of one DEM."""

    dem: int
    box: Box
    margin: int  # 0 for the DEM's own cells, else the margin's cell size in those
    stations: Array
    frames: Frames
    needed: Array  # (zone, station)
    radius: float
    is_polar: bool  # the window is one whole turn, and every ring may cross its seam


def _near_extent(lattice: Lattice, row: Array, column: Array, radius: float) -> Array:
    """A rough test that keeps stations far outside a projection's area away from it."""
    reach = _LARGEST_MAP_SCALE * radius / nominal_cell(lattice) + 1
    near = (row > -reach) & (row < lattice.rows + reach)
    return near if lattice.turn else near & (column > -reach) & (column < lattice.columns + reach)


def plan_windows(
    model: TerrainModel, zones: Sequence[Zone], stations: Stations, needed: Array
) -> Iterator[Group]:
    """A ring that misses its own DEM altogether goes to the next coarser one."""
    crs, needed = parse_crs(stations.crs), needed.copy()
    _, outer, first_dem = np.array(zones).T[:, :, None]
    for dem, raster in enumerate(model.rasters):
        lattice, own = raster.lattice, needed & (first_dem <= dem)
        which = np.flatnonzero(own.any(axis=0))
        radius = max((zone.outer for zone in zones if zone.dem <= dem), default=0.0)
        row, column = model.locate(dem, crs, stations.x[which], stations.y[which])
        near = _near_extent(lattice, row, column, radius)
        if not near.any():
            continue
        which = which[near]
        frame = frames(lattice, row[near], column[near], radius, raster.name)
        half_rows, half_columns, _ = frame.extents(outer)
        own = own[:, which] & (np.abs(frame.row - lattice.rows / 2) < half_rows + lattice.rows / 2)
        own &= np.abs(frame.column - lattice.columns / 2) < half_columns + lattice.columns / 2
        needed[:, which] &= ~own
        half_rows, half_columns = (own * half_rows).max(axis=0), (own * half_columns).max(axis=0)
        boxes = boxes_round(frame.row, frame.column, half_rows, half_columns)
        polar = half_columns * frame.turns > 0.5
        left = round((lattice.columns - lattice.turn) / 2)
        boxes[polar, 2:] = left, left + round(lattice.turn)
        for is_polar, step in ((False, model.margin_step(dem, radius)), (True, 1)):
            members = np.flatnonzero((polar == is_polar) & own.any(axis=0))
            for box, part, margin in _windows(model, dem, boxes[members], step, radius):
                part = members[part]
                yield Group(
                    dem, box, margin, which[part], frame.take(part), own[:, part], radius, is_polar
                )


def _windows(
    model: TerrainModel, dem: int, boxes: Array, step: int, radius: float
) -> Iterator[tuple[Box, Array, int]]:
    """Windows on the DEM's own cells, then on its margin, each with the boxes that it serves."""
    own, extent = boxes, model.extent(dem, step)
    if step > 1 or not model.has_coarser(dem):
        own = np.clip(boxes, np.repeat(extent[::2], 2), np.repeat(extent[1::2], 2))
    largest = ((own[:, 1] - own[:, 0]) * (own[:, 3] - own[:, 2])).max(initial=0)
    if largest > LARGEST_WINDOW:
        raise InputError(
            f"{model.rasters[dem].name}: a radius of {radius:,.0f} m takes {largest:,} of its "
            f"cells round one station, and the limit is {LARGEST_WINDOW:,}. "
            "Give a coarser DEM for the outer zones, or a smaller radius."
        )
    for box, members in group_boxes(own):
        yield box, members, 0
    beyond = np.flatnonzero((own != boxes).any(axis=1) & (step > 1))
    for box, members in group_boxes(boxes[beyond] // step + np.array([-1, 2, -1, 2])):
        yield box, beyond[members], step


def load_window(
    model: TerrainModel, group: Group, feedback: Feedback
) -> tuple[list[Ground], Frames]:
    if not group.margin:
        return model.window(group.dem, group.box, feedback), group.frames.shifted(group.box)
    raster, step = model.rasters[group.dem], group.margin
    row, column = group.frames.row / step, group.frames.column / step
    coarse = frames(raster.lattice.coarsened(step), row, column, group.radius, raster.name)
    return model.margin(group.dem, group.box, step, feedback), coarse.shifted(group.box)


def sum_zones(
    model: TerrainModel,
    zones: Sequence[Zone],
    stations: Stations,
    sites: Sites,
    tolerance: float,
    engine: Engine,
    feedback: Feedback,
) -> Array:
    """(zone, sum, station): ROCK and WATER in mGal, AREA and GAP in m², the discs included."""
    inner, outer, _ = np.array(zones).T
    start = np.maximum(inner[:, None], sites.disc_radius)
    groups = list(plan_windows(model, zones, stations, (start < outer[:, None]) & sites.usable))
    work = np.cumsum([0, *(group.needed.sum() + group.box.cells / 2000 for group in groups)])
    accuracy, sums = accuracy_for(model, tolerance), sites.disc_sums.copy()
    for number, group in enumerate(groups):
        stage = Stage(feedback, work[number] / work[-1], work[number + 1] / work[-1])
        advance(stage, 0)
        grounds, local = load_window(model, group, stage)
        zone, member = np.nonzero(group.needed)
        # Neighbours in turn find their nodes still in the processor's cache.
        order = np.lexsort((local.column[member], local.row[member] // 32, zone))
        zone, member = zone[order], member[order]
        station = group.stations[member]
        query = local.take(member).queries(
            sites.sensor[station], sites.cap[station], start[zone, station], outer[zone]
        )
        if group.is_polar:
            query = query._replace(half_columns=2 / local.turns)
        for ground in grounds:
            found = engine.rings(ground, pack_queries(query), accuracy, stage)
            sums[zone, :, station] += found.T * ground.weights
        del grounds, ground  # free this window before the next is read
    return sums
