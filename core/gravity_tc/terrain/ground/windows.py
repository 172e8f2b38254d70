"""Which DEM serves each ring, and in which windows its cells are read."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...common.arrays import Array
from ...common.feedback import Feedback
from ...geo.crs import parse_crs
from ...geo.lattice import Box, Lattice
from ...stations.points import Stations
from ..summation.pyramid import Ground
from .geometry import Extents, Frames, frames, nominal_cell
from .grouping import LEFT, RIGHT, blocks_over, boxes_round, group_boxes, largest_box, overlapping
from .model import TerrainModel
from .settings import Zone, reach_of_dem, zone_radii

_LARGEST_MAP_SCALE = 12.0  # Web Mercator's, at its edge
_VISIT_COST = 200  # cells that take as long to prepare as a station takes to visit one more block
_LARGEST_WHOLE_BOX = 0.6  # of a window; empirical. Stations with larger boxes can hardly share one


@dataclass(frozen=True)
class Reach:
    """The stations that need one DEM, or its margin, and the cells that each of them needs."""

    dem: int
    margin: int  # 0 for the DEM's own cells, else the margin's cell size in those
    stations: Array
    frames: Frames
    boxes: Array
    needed: Array  # (zone, station)
    radius: float
    is_polar: bool  # the window is one whole turn, and every ring may cross its seam


class Window(NamedTuple):
    """Cells that are read together: all that some stations need, or one block of that."""

    reach: Reach
    box: Box
    holds: Array | None  # the stations whose boxes it holds; None for a block

    @property
    def is_block(self) -> bool:
        return self.holds is None

    @property
    def members(self) -> Array:
        # Not stored for blocks, since thousands of them can serve the same stations.
        return overlapping(self.reach.boxes, self.box) if self.holds is None else self.holds

    @property
    def stations(self) -> Array:
        return self.reach.stations[self.members]

    @property
    def needed(self) -> Array:
        return self.reach.needed[:, self.members]


def _near_extent(lattice: Lattice, row: Array, column: Array, radius: float) -> Array:
    """A rough test that keeps stations far outside a projection's area away from it."""
    reach = _LARGEST_MAP_SCALE * radius / nominal_cell(lattice) + 1
    near = (row > -reach) & (row < lattice.rows + reach)
    if lattice.turn:
        return near
    return near & (column > -reach) & (column < lattice.columns + reach)


def _reaches(
    model: TerrainModel, zones: Sequence[Zone], stations: Stations, needed: Array
) -> Iterator[Reach]:
    """A ring that misses its own DEM altogether goes to the next coarser one."""
    crs = parse_crs(stations.crs)
    waiting = needed.copy()  # (zone, station): the rings that no DEM has taken yet
    _, outer = zone_radii(zones)
    for dem, raster in enumerate(model.rasters):
        lattice = raster.lattice
        radius = reach_of_dem(zones, dem)
        offered = waiting & np.array([[zone.dem <= dem] for zone in zones])
        which = np.flatnonzero(offered.any(axis=0))
        row, column = model.locate(dem, crs, stations.x[which], stations.y[which])
        near = _near_extent(lattice, row, column, radius)
        if not near.any():
            continue
        which = which[near]
        frame = frames(lattice, row[near], column[near], radius, raster.name)
        extents = frame.extents(outer)
        taken = offered[:, which] & _touches(lattice, frame, extents)
        waiting[:, which] &= ~taken
        boxes, polar = _boxes_of_rings(lattice, frame, extents, taken)
        for is_polar in (False, True):
            members = (polar == is_polar) & taken.any(axis=0)
            step = 1 if is_polar else model.margin_step(dem, radius)
            for margin, cells, wanted in _own_and_margin(model, dem, boxes, step):
                part = np.flatnonzero(members & wanted)
                if len(part):
                    yield Reach(
                        dem=dem,
                        margin=margin,
                        stations=which[part],
                        frames=frame.take(part),
                        boxes=cells[part],
                        needed=taken[:, part],
                        radius=radius,
                        is_polar=is_polar,
                    )


def _touches(lattice: Lattice, frame: Frames, extents: Extents) -> Array:
    """Whether the box round each (zone, station) overlaps the DEM."""
    middle_row = lattice.rows / 2
    middle_column = lattice.columns / 2
    in_rows = np.abs(frame.row - middle_row) < extents.half_rows + middle_row
    in_columns = np.abs(frame.column - middle_column) < extents.half_columns + middle_column
    return in_rows & in_columns


def _boxes_of_rings(
    lattice: Lattice, frame: Frames, extents: Extents, taken: Array
) -> tuple[Array, Array]:
    """A box round each station's taken rings, and whether it is a whole turn round a pole."""
    half_rows = np.where(taken, extents.half_rows, 0).max(axis=0)
    half_columns = np.where(taken, extents.half_columns, 0).max(axis=0)
    boxes = boxes_round(frame.row, frame.column, half_rows, half_columns)
    polar = half_columns * frame.turns > 0.5
    left = round((lattice.columns - lattice.turn) / 2)
    boxes[polar, LEFT] = left
    boxes[polar, RIGHT] = left + round(lattice.turn)
    return boxes, polar


def _own_and_margin(
    model: TerrainModel, dem: int, boxes: Array, step: int
) -> Iterator[tuple[int, Array, Array]]:
    """The boxes in the DEM's own cells, then in its margin's.

    Each comes as `Reach.margin`, the boxes, and which of them hold anything.
    """
    own = boxes
    if step > 1 or not model.has_coarser(dem):
        extent = model.extent(dem, step)
        lowest = [extent.top, extent.top, extent.left, extent.left]
        highest = [extent.bottom, extent.bottom, extent.right, extent.right]
        own = np.clip(boxes, lowest, highest)
    top, bottom, left, right = own.T
    yield 0, own, (bottom > top) & (right > left)
    if step > 1:
        # Rounded outwards, with one more cell all round for the slopes.
        coarse = boxes // step + np.array([-1, 2, -1, 2])
        yield step, coarse, (own != boxes).any(axis=1)


def _cheapest_windows(reach: Reach, most_cells: int) -> list[Window]:
    """Whole rings overlap, so their cells are read many times; blocks repeat the stations."""
    whole = []
    if largest_box(reach.boxes) <= _LARGEST_WHOLE_BOX * most_cells:
        whole = [Window(reach, *group) for group in group_boxes(reach.boxes, most_cells)]
    cells = sum(window.box.cells for window in whole)
    if whole and cells <= 2 * most_cells:
        return whole
    blocks = [Window(reach, block, None) for block in blocks_over(reach.boxes, most_cells)]
    if not whole:
        return blocks
    cost = 0
    for block in blocks:
        cost += block.box.cells + _VISIT_COST * len(block.members)
        if cost > cells:
            return whole
    return blocks


def plan_windows(
    model: TerrainModel, zones: Sequence[Zone], stations: Stations, needed: Array
) -> list[Window]:
    reaches = _reaches(model, zones, stations, needed)
    return [window for reach in reaches for window in _cheapest_windows(reach, model.window_cells)]


def load_window(
    model: TerrainModel, window: Window, feedback: Feedback
) -> tuple[list[Ground], Frames]:
    """The window's ground, and its stations' frames counted from its corner."""
    reach = window.reach
    box = window.box
    rim = 1 if window.is_block else 0  # a block's edge cells need their neighbours for a slope
    own = reach.frames.take(window.members)
    if not reach.margin:
        return model.window(reach.dem, box, feedback, rim), own.shifted(box)
    raster = model.rasters[reach.dem]
    step = reach.margin
    lattice = raster.lattice.coarsened(step)
    coarse = frames(lattice, own.row / step, own.column / step, reach.radius, raster.name)
    return model.margin(reach.dem, box, step, feedback, rim), coarse.shifted(box)
