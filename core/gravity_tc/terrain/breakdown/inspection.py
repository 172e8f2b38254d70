"""Where one station's terrain correction comes from."""

from __future__ import annotations

from contextlib import closing
from dataclasses import dataclass, replace

import numpy as np

from ...common.arrays import Array
from ...common.compat import zip_equal
from ...common.errors import InputError, require_choice
from ...common.feedback import Feedback, Quiet, Stage, advance
from ...common.record import Record
from ...geo.crs import parse_crs
from ...geo.grid import MOST_CELLS, Grid
from ...geo.lattice import Box, Lattice
from ...stations.placement import GROUND
from ...stations.points import Stations
from ..correction import missing_area, set_up, sum_terrain, workload
from ..ground.checks import check_coverage
from ..ground.geometry import nominal_cell
from ..ground.settings import ZONE_NAMES, Terrain, Zone, zones_of
from ..ground.windows import plan_windows
from ..running.engine_choice import open_engine
from ..running.tasks import LocalRunner, Setup
from ..summation import numpy_engine
from ..summation.engines import ThreadedEngine
from ..summation.nodes import Accuracy
from ..summation.pyramid import AREA, ROCK, WATER, Ground, unpack_queries

_RINGS_IN_DECADE = 16
_RAYS, _POINTS_IN_SECTOR = 720, 8  # enough to share the disc evenly among its cells


@dataclass(frozen=True)
class Inspection:
    """`cells` holds each cell's part of the correction in µGal, on one DEM's own grid.

    `tc_mgal` and `tc_water_mgal` are the correction from the ground inside each `radius_m`.
    """

    cells: Grid
    station_cell: tuple[float, float]  # row and column
    radius_m: Array
    tc_mgal: Array
    tc_water_mgal: Array


class _CellRecord(ThreadedEngine):
    """Keeps what each cell of one DEM adds, for a single station."""

    def __init__(self, lattice: Lattice) -> None:
        super().__init__(numpy_engine)
        self._lattice = lattice
        self.pieces: list[tuple[Box, Array]] = []

    def _canvas(self, ground: Ground) -> Array | None:
        """µGal and area for each cell of a window; None for another DEM's or a margin's."""
        own, window = self._lattice, ground.lattice
        if window.crs != own.crs or window.transform[1:3] != own.transform[1:3]:
            return None
        top, left = (
            round(float(edge))
            for edge in own.unwrapped_cell(*window.position(np.array(0), np.array(0)))
        )
        self.pieces.append(
            (
                Box(top, top + window.rows, left, left + window.columns),
                np.zeros((2, *ground.shape)),
            )
        )
        return self.pieces[-1][1]

    @staticmethod
    def _add(
        canvas: Array, ground: Ground, row: Array, column: Array, sums: tuple[Array, ...]
    ) -> None:
        weighted = ground.weighted(sums)
        pull = 1000 * (weighted[ROCK] + weighted[WATER])
        cell = np.ravel_multi_index(
            (row.astype(int), column.astype(int)), ground.shape, "clip"
        ).ravel()
        for layer, values in zip_equal(canvas.reshape(2, -1), (pull, sums[AREA])):
            added = np.bincount(cell - cell.min(), np.broadcast_to(values, row.shape).ravel())
            layer[cell.min() : cell.max() + 1] += added

    def rings(self, ground: Ground, table: Array, accuracy: Accuracy, feedback: Feedback) -> Array:
        if (canvas := self._canvas(ground)) is not None:
            query, done = unpack_queries(table), 0
            for owner, node, sums in numpy_engine.walk(
                self._build(ground, feedback), table, accuracy
            ):
                done += len(owner)
                advance(feedback, min(done / ground.top.size, 1))
                self._add(
                    canvas,
                    ground,
                    query.row[owner] + node.down,
                    query.column[owner] + node.across,
                    sums,
                )
        return np.zeros((4, table.shape[1]))

    def discs(self, ground: Ground, table: Array, feedback: Feedback) -> Array:
        if (canvas := self._canvas(ground)) is not None:
            row, column, sums = numpy_engine.sectors(ground, table, _RAYS)
            shared = tuple(values / _POINTS_IN_SECTOR for values in sums)
            for along in (np.arange(_POINTS_IN_SECTOR) + 0.5) / _POINTS_IN_SECTOR:
                between = [place[..., :-1] + along * np.diff(place) for place in (row, column)]
                self._add(canvas, ground, between[0], between[1], shared)
        return np.zeros((4, table.shape[1]))


def _cells(setup: Setup, zones: list[Zone], dem: int, feedback: Feedback) -> tuple[Grid, Box]:
    raster = setup.model.rasters[dem]
    own = [zone if zone.dem == dem else zone._replace(inner=zone.outer) for zone in zones]
    needed = np.array([[zone.inner < zone.outer] for zone in own])
    windows = plan_windows(setup.model, own, setup.stations, needed)
    cells = sum(w.box.cells for w in windows if w.reach.dem == dem and not w.reach.margin)
    if cells > MOST_CELLS:
        raise InputError(
            f"{raster.name}: the zone holds {cells:,} cells, and a raster of them may have "
            f"{MOST_CELLS:,}. Use a smaller radius."
        )
    every_cell = setup._replace(terrain=replace(setup.terrain, tolerance=0))
    with closing(_CellRecord(raster.lattice)) as recorder:
        sum_terrain(every_cell, own, LocalRunner(recorder), feedback)
    if not recorder.pieces:
        raise InputError(
            f"{raster.name}: none of its cells is in this station's zones. Choose another zone."
        )
    edges = np.array([box for box, _ in recorder.pieces])
    whole = Box(edges[:, 0].min(), edges[:, 1].max(), edges[:, 2].min(), edges[:, 3].max())
    total = np.zeros((2, *whole.shape), dtype=np.float32)
    for box, piece in recorder.pieces:
        total[(slice(None), *box.within(whole))] += piece
    lattice = raster.lattice.cropped(whole)
    values = np.where(total[1] > 1e-9 * total[1].max(), total[0], np.nan)
    return Grid(values, lattice.transform, lattice.crs.wkt, "µGal", {"dem": raster.name}), whole


def _rings(zones: list[Zone], smallest: float) -> list[Zone]:
    ladder = 10 ** (np.arange(-2 * _RINGS_IN_DECADE, 6 * _RINGS_IN_DECADE) / _RINGS_IN_DECADE)
    rings = []
    for inner, outer, dem in zones:
        edges = [
            inner,
            *ladder[(ladder > max(1.02 * inner, smallest)) & (ladder < outer / 1.02)],
            outer,
        ]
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
    """One station's correction against radius, and cell by cell on the DEM that serves `zone`."""
    require_choice("The zone", zone, ZONE_NAMES)
    if len(station) != 1:
        raise InputError(f"There are {len(station):,} stations. Choose the one to inspect.")
    feedback, zones = Record(feedback), zones_of(terrain)
    setup = set_up(station, terrain, station_type, sensor_height, feedback)
    rings = _rings(zones, nominal_cell(setup.model.rasters[0].lattice) / 4)
    engine = open_engine(terrain.engine, workload(setup), terrain.tolerance, feedback)
    with closing(LocalRunner(engine)) as runner:
        sites, sums = sum_terrain(setup, zones, runner, Stage(feedback, 0, 0.1))
        if not sites.usable[0]:
            raise InputError(
                f"Station {station.name[0]} has no height, and the DEM has a hole there."
            )
        missing, whole = missing_area(zones, sums)
        check_coverage(zones, station, missing / np.maximum(whole, 1e-30), feedback)
        dem = zones[ZONE_NAMES.index(zone)].dem
        cells, box = _cells(setup, zones, dem, Quiet(feedback, 0.1, 0.8))
        sums = sum_terrain(setup, rings, runner, Quiet(feedback, 0.8, 1))[1][:, :, 0]
    row, column = setup.model.locate(dem, parse_crs(station.crs), station.x, station.y)
    return Inspection(
        cells=cells,
        station_cell=(float(row[0] - box.top), float(column[0] - box.left)),
        radius_m=np.array([ring.outer for ring in rings]),
        tc_mgal=np.cumsum(sums[:, ROCK] + sums[:, WATER]),
        tc_water_mgal=np.cumsum(sums[:, WATER]),
    )
