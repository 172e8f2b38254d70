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
from .geometry import Frames, frames, nominal_cell
from .grouping import blocks_over, boxes_round, group_boxes, largest_box, overlapping
from .model import TerrainModel
from .settings import Zone

_LARGEST_MAP_SCALE = 12.0  # Web Mercator's, at its edge
_VISIT_COST = 200  # cells that take as long to prepare as a station takes to visit one more block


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
    return near if lattice.turn else near & (column > -reach) & (column < lattice.columns + reach)


def _reaches(
    model: TerrainModel, zones: Sequence[Zone], stations: Stations, needed: Array
) -> Iterator[Reach]:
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
            members = (polar == is_polar) & own.any(axis=0)
            for margin, cells, wanted in _own_and_margin(model, dem, boxes, step):
                part = np.flatnonzero(members & wanted)
                if len(part):
                    yield Reach(
                        dem, margin, which[part], frame.take(part), cells[part], own[:, part],
                        radius, is_polar,
                    )  # fmt: skip


def _own_and_margin(
    model: TerrainModel, dem: int, boxes: Array, step: int
) -> Iterator[tuple[int, Array, Array]]:
    """The boxes in the DEM's own cells, then in its margin's, each with which of them count."""
    own, extent = boxes, model.extent(dem, step)
    if step > 1 or not model.has_coarser(dem):
        own = np.clip(boxes, np.repeat(extent[::2], 2), np.repeat(extent[1::2], 2))
    yield 0, own, (own[:, 1] > own[:, 0]) & (own[:, 3] > own[:, 2])
    if step > 1:
        yield step, boxes // step + np.array([-1, 2, -1, 2]), (own != boxes).any(axis=1)


def _cheapest_windows(reach: Reach, most_cells: int) -> list[Window]:
    """Whole rings overlap, so their cells are read many times; blocks repeat the stations."""
    whole = []
    if largest_box(reach.boxes) <= 0.6 * most_cells:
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
    reach, box, rim = window.reach, window.box, int(window.holds is None)
    own = reach.frames.take(window.members)
    if not reach.margin:
        return model.window(reach.dem, box, feedback, rim), own.shifted(box)
    raster, step = model.rasters[reach.dem], reach.margin
    lattice = raster.lattice.coarsened(step)
    coarse = frames(lattice, own.row / step, own.column / step, reach.radius, raster.name)
    return model.margin(reach.dem, box, step, feedback, rim), coarse.shifted(box)
