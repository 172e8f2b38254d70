"""Where one station's terrain correction comes from."""

from __future__ import annotations

from contextlib import closing
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...common.arrays import Array, Tabular
from ...common.constants import MICROGAL_IN_MGAL
from ...common.errors import InputError, require_choice
from ...common.feedback import Feedback, Quiet, Stage, advance
from ...common.record import Record
from ...geo.crs import Transformer, parse_crs
from ...geo.grid import MOST_CELLS, Grid
from ...geo.lattice import Box, Lattice
from ...stations.placement import GROUND
from ...stations.points import Stations
from ..correction import checked_coverage, set_up, sum_terrain, workload
from ..ground.geometry import nominal_cell
from ..ground.grouping import union
from ..ground.model import Ranking
from ..ground.serving import Rings, rings_by_dem
from ..ground.settings import ZONE_NAMES, Terrain, Zone
from ..ground.windows import plan_windows
from ..overview.checks import check_surroundings
from ..running.engine_choice import open_engine
from ..running.tasks import LocalRunner, Setup
from ..summation import numpy_engine
from ..summation.arrays.discs import sectors
from ..summation.arrays.walk import walk
from ..summation.engines import ThreadedEngine
from ..summation.kernels import Sums
from ..summation.nodes import BLOCK_NODES, Accuracy
from ..summation.pulls import NODE_ACROSS, NODE_DOWN
from ..summation.pyramid import ENGINE_ROWS, ROCK, WATER, Ground

_RINGS_IN_DECADE = 16
_RING_POWERS = np.arange(-2 * _RINGS_IN_DECADE, 6 * _RINGS_IN_DECADE)  # from 1 cm to 1000 km
_RING_RADII = 10 ** (_RING_POWERS / _RINGS_IN_DECADE)
_THINNEST_RING = 1.02  # its outer radius over its inner one
_SMALLEST_RING_IN_CELLS = 0.25
# These two are enough to share the disc evenly among its cells.
_RAYS = 720
_POINTS_IN_SECTOR = 8
_NODES_ACROSS_CELL = 8  # of a finer DEM, so that few of them lie in two cells
_ROUNDING = 1e-6  # of a cell
_AREA_NOISE = 1e-9  # of a whole cell; a cell with less is outside the zone


@dataclass(frozen=True)
class Inspection(Tabular):
    """Where one station's terrain correction comes from. Its table has one row for each radius.

    Attributes
    ----------
    cells : Grid
        Each cell's part of the correction, in µGal, on one DEM's own grid.
    station_cell : tuple of float
        The station's fractional row and column in `cells`.
    radius_m : ndarray, shape (radii,)
        Rising distances from the station, in metres.
    tc_mgal : ndarray, shape (radii,)
        The correction from the ground inside each radius, in mGal.
    tc_water_mgal : ndarray, shape (radii,)
        The part of `tc_mgal` that is due to water, in mGal.
    """

    cells: Grid
    station_cell: tuple[float, float]
    radius_m: Array
    tc_mgal: Array
    tc_water_mgal: Array


class InspectionRun(NamedTuple):
    inspection: Inspection
    ranking: Ranking  # the DEMs as they were used, for the report's map


class _Piece(NamedTuple):
    """What one window adds to each cell of the DEM that is shown."""

    box: Box  # in the DEM's cells
    to_cells: Array  # from a row, a column and 1 in the window, to a row and a column in `box`
    microgal: Array
    area: Array

    def add(self, ground: Ground, row: Array, column: Array, sums: Sums) -> None:
        weighted = ground.weighted(sums)
        microgal = MICROGAL_IN_MGAL * (weighted[ROCK] + weighted[WATER])
        place = [
            by_row * row + by_column * column + first for by_row, by_column, first in self.to_cells
        ]
        cell = np.ravel_multi_index(
            [along.astype(int) for along in place], self.box.shape, "clip"
        ).ravel()
        first = cell.min()
        for layer, values in ((self.microgal, microgal), (self.area, sums.area)):
            added = np.bincount(cell - first, np.broadcast_to(values, row.shape).ravel())
            layer.reshape(-1)[first : first + len(added)] += added


class _CellRecord(ThreadedEngine):
    """An engine that keeps what each cell of one DEM adds, for a single station. Its sums are 0.

    Where a finer DEM serves, its ground is added to the cell that it lies in.
    """

    def __init__(self, lattice: Lattice) -> None:
        super().__init__(numpy_engine)
        self._lattice = lattice
        self.pieces: list[_Piece] = []

    def _new_piece(self, ground: Ground) -> _Piece | None:
        """None for a window of coarser cells."""
        own = self._lattice
        window = ground.lattice
        if nominal_cell(window) > nominal_cell(own):
            return None
        row = np.array([0, 0, 1, 1]) * window.rows
        column = np.array([0, 1, 0, 1]) * window.columns
        x, y = Transformer(window.crs, own.crs)(*window.position(row, column))
        is_own = window.crs == own.crs and window.transform[1:3] == own.transform[1:3]
        corners = np.array(own.unwrapped_cell(x, y) if is_own else own.cell(x, y))
        top, left = np.floor(corners.min(axis=1) + _ROUNDING).astype(int).tolist()
        bottom, right = np.ceil(corners.max(axis=1) - _ROUNDING).astype(int).tolist()
        box = Box(top, bottom, left, right)
        # A plane is exact for the DEM's own windows, and near enough for a picture of others.
        terms = np.column_stack([row, column, np.ones(4)])
        to_cells = np.linalg.lstsq(terms, corners.T - [top, left], rcond=None)[0].T
        piece = _Piece(box, to_cells, np.zeros(box.shape), np.zeros(box.shape))
        self.pieces.append(piece)
        return piece

    def rings(self, ground: Ground, table: Array, accuracy: Accuracy, feedback: Feedback) -> Array:
        piece = self._new_piece(ground)
        if piece is not None:
            pyramid = self._build(ground, feedback)
            in_one_cell = nominal_cell(self._lattice) / nominal_cell(ground.lattice)
            accuracy = accuracy._replace(largest=max(in_one_cell / _NODES_ACROSS_CELL, 1))
            done = 0
            for blocks, sums in walk(pyramid, table, accuracy, by_node=True):
                done += BLOCK_NODES * len(blocks.owner)
                advance(feedback, min(done / ground.top.size, 1))
                size = 2.0**blocks.level
                row = (blocks.row + 0.5 + NODE_DOWN[:, None]) * size
                column = (blocks.column + 0.5 + NODE_ACROSS[:, None]) * size
                piece.add(ground, row, column, Sums(*np.broadcast_arrays(row, *sums)[1:]))
        return np.zeros((ENGINE_ROWS, table.shape[1]))

    def discs(self, ground: Ground, table: Array, feedback: Feedback) -> Array:
        piece = self._new_piece(ground)
        if piece is not None:
            ray_rows, ray_columns, sums = sectors(ground, table, _RAYS)
            shared = Sums(*(values / _POINTS_IN_SECTOR for values in sums))
            for along in (np.arange(_POINTS_IN_SECTOR) + 0.5) / _POINTS_IN_SECTOR:
                row = ray_rows[:-1] + along * np.diff(ray_rows, axis=0)
                column = ray_columns[:-1] + along * np.diff(ray_columns, axis=0)
                piece.add(ground, row, column, shared)
        return np.zeros((ENGINE_ROWS, table.shape[1]))


def _check_size(setup: Setup, zones: list[Zone], dem: int) -> None:
    rings = Rings.of_zones(zones, np.ones(1, dtype=bool))
    cells = 0
    for window in plan_windows(setup.model, zones, setup.stations, rings):
        if window.reach.dem == dem and not window.reach.margin:
            cells += window.box.cells
    if cells > MOST_CELLS:
        raise InputError(
            f"{setup.model.rasters[dem].name}: the zone holds {cells:,} cells, and a raster of "
            f"them may have {MOST_CELLS:,}. Use a smaller radius."
        )


def _joined(pieces: list[_Piece]) -> tuple[Array, Box]:
    """The pieces as one array of µGal, with NaN outside the zone, and its box."""
    whole = union(np.array([piece.box for piece in pieces]))
    microgal = np.zeros(whole.shape, dtype=np.float32)
    area = np.zeros(whole.shape, dtype=np.float32)
    for piece in pieces:
        microgal[piece.box.within(whole)] += piece.microgal
        area[piece.box.within(whole)] += piece.area
    return np.where(area > _AREA_NOISE * area.max(), microgal, np.nan), whole


def _shown(setup: Setup, chosen: int) -> tuple[int, list[Zone]]:
    """The DEM that serves a zone, and the zones with those made empty that it doesn't serve."""
    model = setup.model
    zones = model.zones
    if len(model.rasters) == 1:
        return 0, zones
    serves = np.zeros((len(zones), len(model.rasters)), dtype=bool)
    whole = Rings.of_zones(zones, np.ones(1, dtype=bool))
    for serving, rings, *_ in rings_by_dem(model, zones, setup.stations, whole):
        serves[rings.zone, serving] = True
    dem = zones[chosen].dem
    if dem is None:
        # Near the station the detail matters. Farther out, finer DEMs fit into the coarsest.
        candidates = np.flatnonzero(serves[chosen]).tolist() or [0]
        dem = candidates[-1] if chosen else candidates[0]
    is_own = ~np.delete(serves, dem, axis=1).any(axis=1)
    is_own[chosen] = True
    emptied = [zone._replace(inner=zone.outer) for zone in zones]
    return dem, [zones[zone] if own else emptied[zone] for zone, own in enumerate(is_own)]


def _cells(setup: Setup, own: list[Zone], dem: int, feedback: Feedback) -> tuple[Grid, Box]:
    """What each cell of one DEM adds, and where those cells are in it."""
    raster = setup.model.rasters[dem]
    _check_size(setup, own, dem)
    every_cell = setup._replace(terrain=replace(setup.terrain, tolerance=0))
    with closing(_CellRecord(raster.lattice)) as recorder:
        sum_terrain(every_cell, own, LocalRunner(recorder), feedback)
    if not recorder.pieces:
        raise InputError(
            f"{raster.name}: none of its cells is in this station's zones. Choose another zone."
        )
    values, box = _joined(recorder.pieces)
    lattice = raster.lattice.cropped(box)
    return Grid(values, lattice.transform, lattice.crs.wkt, "µGal", {"dem": raster.name}), box


def _rings(zones: list[Zone], smallest: float) -> list[Zone]:
    """The zones, cut into rings whose radii rise evenly on a logarithmic axis."""
    rings = []
    for inner, outer, dem in zones:
        lowest = max(_THINNEST_RING * inner, smallest)
        highest = outer / _THINNEST_RING
        between = [radius for radius in _RING_RADII if lowest < radius < highest]
        edges = [inner, *between, outer]
        rings += [Zone(start, end, dem) for start, end in zip(edges, edges[1:]) if end > start]
    return rings


def inspect_terrain(
    station: Stations,
    terrain: Terrain,
    *,
    zone: str = "inner",
    station_type: str = GROUND,
    sensor_height: float = 0.0,
    feedback: Feedback | None = None,
) -> Inspection:
    """Break one station's terrain correction down by distance, and cell by cell.

    The sums are those of `terrain_correction`.

    Parameters
    ----------
    station : Stations
        Exactly one station.
    terrain : Terrain
        The DEMs, the zones, the densities and the water.
    zone : {"inner", "middle", "outer"}
        The cells are those of the DEM that serves this zone.
    station_type : {"ground", "water_surface", "sea_floor", "airborne", "underground"}
        Where the station is.
    sensor_height : float
        The sensor's height above the station, in metres.
    feedback : Feedback, optional
        Takes the progress and the warnings, and can cancel the run.

    Returns
    -------
    Inspection
        The correction in mGal inside each radius, and a grid of each cell's part in µGal.

    Examples
    --------
    A ship on a simulated sea, 100 m deep. The water within 1 km gives 95 % of the 6.88 mGal of an
    endless slab.

    >>> import numpy as np
    >>> import gravity_tc as gt
    >>> corner_and_cells = (475_000, 500, 0, 5_025_000, 0, -500)
    >>> gt.Grid(np.full((100, 100), -100.0), corner_and_cells, "EPSG:32632", "m").save("sea.tif")
    >>> ship = gt.Stations([500_000], [5_000_000], [0.0], crs="EPSG:32632")
    >>> terrain = gt.Terrain(dem_outer="sea.tif", radius_outer=5000)
    >>> result = gt.inspect_terrain(ship, terrain, station_type="water_surface")
    >>> print(f"{np.interp(1000, result.radius_m, result.tc_mgal):.1f} mGal")
    6.5 mGal
    """
    return run_inspection(station, terrain, zone, station_type, sensor_height, feedback).inspection


def run_inspection(
    station: Stations,
    terrain: Terrain,
    zone: str,
    station_type: str,
    sensor_height: float,
    feedback: Feedback | None,
) -> InspectionRun:
    """`inspect_terrain`, for a caller that also writes a report."""
    require_choice("The zone", zone, ZONE_NAMES)
    if len(station) != 1:
        raise InputError(f"There are {len(station):,} stations. Choose the one to inspect.")
    feedback = Record(feedback)
    setup = set_up(station, terrain, station_type, sensor_height, feedback)
    zones = setup.model.zones
    dem, shown = _shown(setup, ZONE_NAMES.index(zone))
    finest_cell = nominal_cell(setup.model.rasters[0].lattice)
    rings = _rings(zones, _SMALLEST_RING_IN_CELLS * finest_cell)
    engine = open_engine(terrain.engine, workload(setup), terrain.tolerance, feedback)
    with closing(LocalRunner(engine)) as runner:
        # An ordinary run comes first, for its warnings.
        sites, zone_sums = sum_terrain(setup, zones, runner, Stage(feedback, 0, 0.1))
        if not sites.usable[0]:
            raise InputError(
                f"Station {station.name[0]} has no height, and the DEM has a hole there."
            )
        checked_coverage(zones, station, zone_sums, feedback)
        water_mgal = zone_sums[:, WATER].sum(axis=0)
        check_surroundings(setup.model, station, station_type, sites, water_mgal, feedback)
        cells, box = _cells(setup, shown, dem, Quiet(feedback, 0.1, 0.8))
        _, ring_sums = sum_terrain(setup, rings, runner, Quiet(feedback, 0.8, 1))
    rock = ring_sums[:, ROCK, 0]
    water = ring_sums[:, WATER, 0]
    row, column = setup.model.locate(dem, parse_crs(station.crs), station.x, station.y)
    inspection = Inspection(
        cells=cells,
        station_cell=(float(row[0] - box.top), float(column[0] - box.left)),
        radius_m=np.array([ring.outer for ring in rings]),
        tc_mgal=np.cumsum(rock + water),
        tc_water_mgal=np.cumsum(water),
    )
    return InspectionRun(inspection, setup.model.ranking)
