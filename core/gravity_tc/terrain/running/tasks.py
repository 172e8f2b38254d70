"""A run cut into tasks, each of which can be stored, or sent to another machine."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Protocol

import numpy as np

from ...common.arrays import Array, columns, select
from ...common.feedback import Feedback, Stage, check_cancelled
from ...stations.points import Stations
from ..ground.grouping import station_tiles
from ..ground.model import TerrainModel
from ..ground.serving import Rings
from ..ground.settings import Terrain, Zone
from ..ground.sites import Sites, survey_sites
from ..ground.windows import Window, plan_windows
from ..summation.engines import Engine
from .rings import relative_cost, sum_windows, work_in

_USUAL_TILE = 20_000  # stations, at a tolerance of 1 µGal; empirical
_CELLS_FOR_A_STATION = 1500  # a tile's stations then take a twentieth of the window's memory
# Each tile reads its ground again, so a large run takes larger ones; but a cluster needs several.
_MOST_GROWTH = 5
_FEWEST_GROWN_TILES = 10
_WINDOWS_IN_TASK = 4  # of the largest size

Result = dict[str, Array]


class Setup(NamedTuple):
    """Stations on their terrain, checked and ready to sum."""

    stations: Stations
    station_type: str
    sensor_height: Array
    terrain: Terrain
    model: TerrainModel


@dataclass(frozen=True)
class Task:
    """Work for one tile of stations: their sites if `sites` is None, else some of their windows."""

    tile: Array  # the stations' places in the whole run
    progress: tuple[float, float]
    zones: Sequence[Zone]
    stations: Stations
    station_type: str
    sensor_height: Array
    sites: Sites | None = None
    windows: Sequence[Window] = ()

    def inputs(self) -> Iterator[Any]:
        """With the terrain, all that decides the result."""
        stations = self.stations
        yield from (self.zones, self.station_type, stations.crs, self.sites is None)
        yield from (stations.x, stations.y, stations.height, self.sensor_height)
        for window in self.windows:
            yield from (window.reach.dem, window.reach.margin, window.box)
            yield from (window.reach.footprint is None, window.stations)
            rings = window.rings
            # Rounded, since two machines differ in the last digits.
            yield from (rings.zone, rings.station, rings.inner.round(2), rings.outer.round(2))

    def run(
        self, model: TerrainModel, tolerance: float, engine: Engine, feedback: Feedback
    ) -> Result:
        if self.sites is None:
            sites = survey_sites(
                model,
                self.zones,
                self.stations,
                self.station_type,
                self.sensor_height,
                engine,
                feedback,
            )
            result = columns(sites)
        else:
            sums = sum_windows(model, self.windows, self.sites, tolerance, engine, feedback)
            result = {"sums": sums}
        rasters = (*model.rasters, *model.overlays)
        warnings = [message for raster in rasters for message in raster.read_warnings]
        return {**result, "warnings": np.array(warnings, dtype=str)}


Keep = Callable[[Task, Result], None]


class Runner(Protocol):
    def run(self, setup: Setup, tasks: Iterable[Task], keep: Keep, feedback: Feedback) -> None:
        """Call `keep` with each task's result, in any order."""

    def close(self) -> None: ...


class LocalRunner:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine

    def run(self, setup: Setup, tasks: Iterable[Task], keep: Keep, feedback: Feedback) -> None:
        for task in tasks:
            stage = Stage(feedback, *task.progress)
            keep(task, task.run(setup.model, setup.terrain.tolerance, self._engine, stage))

    def close(self) -> None:
        self._engine.close()


def _tiles(setup: Setup, zones: Sequence[Zone], feedback: Feedback) -> Iterator[Task]:
    stations = setup.stations
    growth = np.clip(len(stations) / (_FEWEST_GROWN_TILES * _USUAL_TILE), 1, _MOST_GROWTH)
    most_for_time = _USUAL_TILE / max(relative_cost(setup.terrain.tolerance), 1)
    most_for_memory = setup.model.window_cells / _CELLS_FOR_A_STATION
    most = int(growth * min(most_for_time, most_for_memory))
    done = 0
    for tile in station_tiles(stations.x, stations.y, most):
        progress = done / len(stations), (done + len(tile)) / len(stations)
        check_cancelled(feedback)
        done += len(tile)
        yield Task(
            tile=tile,
            progress=progress,
            zones=zones,
            stations=select(stations, tile),
            station_type=setup.station_type,
            sensor_height=setup.sensor_height[tile],
        )


def _window_tasks(model: TerrainModel, tile: Task, sites: Sites) -> Iterator[Task]:
    """A tile's windows, in tasks of about `_WINDOWS_IN_TASK` full windows' work."""
    rings = Rings.of_zones(tile.zones, sites.usable, sites.disc_radius)
    windows = plan_windows(model, tile.zones, tile.stations, rings)
    work = np.cumsum([0, *map(work_in, windows)])
    progress = np.interp(work, [0, work[-1]], tile.progress)
    first = 0
    for last in range(1, len(windows) + 1):
        if last == len(windows) or work[last] - work[first] > _WINDOWS_IN_TASK * model.window_cells:
            span = progress[first], progress[last]
            yield replace(tile, progress=span, sites=sites, windows=windows[first:last])
            first = last


def _warn(result: Result, feedback: Feedback) -> None:
    for message in result["warnings"].tolist():
        feedback.warn(message)


def find_sites(setup: Setup, zones: Sequence[Zone], runner: Runner, feedback: Feedback) -> Sites:
    sites = Sites.unknown(len(zones), len(setup.stations))

    def keep(task: Task, result: Result) -> None:
        _warn(result, feedback)
        sites.put(task.tile, result)

    runner.run(setup, _tiles(setup, zones, feedback), keep, feedback)
    return sites


def sum_zones(
    setup: Setup, zones: Sequence[Zone], sites: Sites, runner: Runner, feedback: Feedback
) -> Array:
    """(zone, sum, station): the rows are those of `Ground.weighted`, the discs included."""
    sums = sites.disc_sums.copy()

    def keep(task: Task, result: Result) -> None:
        _warn(result, feedback)
        sums[:, :, task.tile] += result["sums"]

    tasks = (
        task
        for tile in _tiles(setup, zones, feedback)
        for task in _window_tasks(setup.model, tile, sites.take(tile.tile))
    )
    runner.run(setup, tasks, keep, feedback)
    return sums
