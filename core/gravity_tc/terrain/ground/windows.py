"""The windows in which each DEM's cells are read, for the rings that it serves."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...common.arrays import Array
from ...common.feedback import Feedback
from ...geo.lattice import Box, Lattice, overlapping
from ...stations.points import Stations
from ..summation.pyramid import Ground
from .footprint import Footprint
from .geometry import Frames, frames, nominal_cell
from .grouping import LEFT, RIGHT, blocks_over, boxes_round, group_boxes, largest_box
from .model import TerrainModel
from .serving import Rings, rings_by_dem
from .settings import Zone

_LARGEST_MAP_SCALE = 12.0  # Web Mercator's, at its edge
_VISIT_COST = 200  # cells that take as long to prepare as a station takes to visit one more block
_LARGEST_WHOLE_BOX = 0.6  # of a window; empirical. Stations with larger boxes can hardly share one

# The margin is the ground beyond a DEM's tiles, which the other DEMs fill. In its own cells, a
# small, fine DEM would have billions. So from each of these distances, in cells, the margin's cells
# are this many times as wide. That is at most 1/128 of their distance.
_MARGIN_STEPS = {1024: 8, 4096: 32, 16_384: 128, 65_536: 256}


@dataclass(frozen=True)
class Reach:
    """The stations that need one DEM, or its margin, and the cells that each of them needs."""

    dem: int
    margin: int  # 0 for the DEM's own cells, else the margin's cell size in those
    footprint: Footprint | None  # what parts the own cells from the margin; None takes both
    stations: Array
    frames: Frames
    boxes: Array
    rings: Rings  # their stations are counted in `stations`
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
    def rings(self) -> Rings:
        """Their stations are counted in `members`."""
        members = self.members
        place = np.full(len(self.reach.stations), -1)
        place[members] = np.arange(len(members))
        rings = replace(self.reach.rings, station=place[self.reach.rings.station])
        return rings.take(rings.station >= 0)


def _near_extent(lattice: Lattice, row: Array, column: Array, radius: float) -> Array:
    """A rough test that keeps stations far outside a projection's area away from it."""
    reach = _LARGEST_MAP_SCALE * radius / nominal_cell(lattice) + 1
    near = (row > -reach) & (row < lattice.rows + reach)
    if lattice.turn:
        return near
    return near & (column > -reach) & (column < lattice.columns + reach)


class _Planner:
    """Divides the rings that one DEM serves among its own cells and its margin's."""

    def __init__(
        self, model: TerrainModel, dem: int, rings: Rings, row: Array, column: Array
    ) -> None:
        self._dem = dem
        self._raster = model.rasters[dem]
        self._has_margin = model.has_margin(dem)
        self._lattice = self._raster.lattice
        self._radius = float(rings.outer.max())
        rings = rings.take(_near_extent(self._lattice, row, column, self._radius)[rings.station])
        self._stations, member = np.unique(rings.station, return_inverse=True)
        self._rings = replace(rings, station=member)
        self._cells = row[self._stations], column[self._stations]

    def reaches(self, largest_radius: float) -> Iterator[Reach]:
        if not len(self._rings):
            return
        self._frames = frames(self._lattice, *self._cells, self._radius, self._raster.name)
        _, polar = self._boxes(self._rings)
        is_polar = polar[self._rings.station]
        yield from self._unparted(self._rings.take(is_polar), is_polar=True)
        rings = self._rings.take(~is_polar)
        cell = nominal_cell(self._lattice)
        bands = {cells * cell: step for cells, step in _MARGIN_STEPS.items()}
        # The steps don't depend on the stations, so that no station's result does on the others.
        bands = {start: step for start, step in bands.items() if start < largest_radius}
        if self._has_margin and bands:
            yield from self._parted(rings, bands)
        else:
            yield from self._unparted(rings, is_polar=False)

    def _boxes(self, rings: Rings) -> tuple[Array, Array]:
        """A box round each station's rings, and whether it is a whole turn round a pole."""
        frame = self._frames
        outer = np.zeros(len(self._stations))
        np.maximum.at(outer, rings.station, rings.outer)
        extents = frame.extents(outer)
        boxes = boxes_round(frame.row, frame.column, extents.half_rows, extents.half_columns)
        polar = extents.half_columns * frame.turns > 0.5
        left = round((self._lattice.columns - self._lattice.turn) / 2)
        boxes[polar, LEFT] = left
        boxes[polar, RIGHT] = left + round(self._lattice.turn)
        return boxes, polar

    def _unparted(self, rings: Rings, is_polar: bool) -> Iterator[Reach]:
        if not len(rings):
            return
        boxes, _ = self._boxes(rings)
        if not self._has_margin:
            boxes = _clipped(boxes, Footprint(self._raster, 1).extent)
        yield from self._reach(rings, boxes, is_polar=is_polar)

    def _parted(self, rings: Rings, bands: dict[float, int]) -> Iterator[Reach]:
        footprint = Footprint(self._raster, max(bands.values()))

        def leaves_the_tiles(part: Rings) -> Array:
            boxes, _ = self._boxes(part)
            return ~footprint.holds(boxes)

        # Near a station, the margin shares the DEM's cells and window, so that no seam shows.
        near = rings.between(0, min(bands))
        at_edge = leaves_the_tiles(near)
        yield from self._unparted(near.take(at_edge[near.station]), is_polar=False)

        own = rings.between(np.where(at_edge, min(bands), 0)[rings.station], np.inf)
        boxes, _ = self._boxes(own)
        own = own.take(footprint.touches(boxes)[own.station])
        yield from self._reach(own, _clipped(boxes, footprint.extent), footprint)

        for (start, step), end in zip(bands.items(), [*list(bands)[1:], np.inf]):
            band = rings.between(start, end)
            if len(band):
                band = band.take(leaves_the_tiles(band)[band.station])
            if not len(band):
                continue
            boxes, _ = self._boxes(band)
            # Rounded outwards, with one more cell all round for the slopes.
            yield from self._reach(band, boxes // step + np.array([-1, 2, -1, 2]), footprint, step)

    def _reach(
        self,
        rings: Rings,
        boxes: Array,
        footprint: Footprint | None = None,
        margin: int = 0,
        is_polar: bool = False,
    ) -> Iterator[Reach]:
        top, bottom, left, right = boxes.T
        rings = rings.take(((bottom > top) & (right > left))[rings.station])
        if len(rings):
            part, member = np.unique(rings.station, return_inverse=True)
            yield Reach(
                dem=self._dem,
                margin=margin,
                footprint=footprint,
                stations=self._stations[part],
                frames=self._frames.take(part),
                boxes=boxes[part],
                rings=replace(rings, station=member),
                radius=self._radius,
                is_polar=is_polar,
            )


def _clipped(boxes: Array, extent: Box) -> Array:
    lowest = [extent.top, extent.top, extent.left, extent.left]
    highest = [extent.bottom, extent.bottom, extent.right, extent.right]
    return np.clip(boxes, lowest, highest)


def _blocks(reach: Reach, most_cells: int) -> list[Window]:
    blocks = list(blocks_over(reach.boxes, most_cells))
    if reach.footprint and not reach.margin:
        has_tiles = reach.footprint.touches(np.array(blocks))
        blocks = [block for block, wanted in zip(blocks, has_tiles) if wanted]
    return [Window(reach, block, None) for block in blocks]


def _cheapest_windows(reach: Reach, most_cells: int) -> list[Window]:
    """Whole rings overlap, so their cells are read many times; blocks repeat the stations."""
    whole = []
    if largest_box(reach.boxes) <= _LARGEST_WHOLE_BOX * most_cells:
        whole = [Window(reach, *group) for group in group_boxes(reach.boxes, most_cells)]
    cells = sum(window.box.cells for window in whole)
    if whole and cells <= 2 * most_cells:
        return whole
    blocks = _blocks(reach, most_cells)
    if not whole:
        return blocks
    cost = 0
    for block in blocks:
        cost += block.box.cells + _VISIT_COST * len(block.members)
        if cost > cells:
            return whole
    return blocks


def plan_windows(
    model: TerrainModel, zones: Sequence[Zone], stations: Stations, rings: Rings
) -> list[Window]:
    largest_radius = max(zone.outer for zone in zones)
    return [
        window
        for dem, own, row, column in rings_by_dem(model, zones, stations, rings)
        for reach in _Planner(model, dem, own, row, column).reaches(largest_radius)
        for window in _cheapest_windows(reach, model.window_cells)
    ]


def load_window(
    model: TerrainModel, window: Window, feedback: Feedback
) -> tuple[list[Ground], Frames]:
    """The window's ground, and its stations' frames counted from its corner."""
    reach = window.reach
    box = window.box
    rim = 1 if window.is_block else 0  # a block's edge cells need their neighbours for a slope
    own = reach.frames.take(window.members)
    if not (reach.margin and reach.footprint):
        return model.window(reach.dem, box, feedback, rim, reach.footprint), own.shifted(box)
    raster = model.rasters[reach.dem]
    step = reach.margin
    lattice = raster.lattice.coarsened(step)
    coarse = frames(lattice, own.row / step, own.column / step, reach.radius, raster.name)
    return model.margin(reach.dem, box, step, feedback, rim, reach.footprint), coarse.shifted(box)
