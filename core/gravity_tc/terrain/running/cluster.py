"""Running tasks on dask.distributed. Workers need this library, and read the DEMs themselves."""

from __future__ import annotations

import os
import time
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import closing, suppress
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ...common.errors import InputError, counted
from ...common.feedback import Feedback, Quiet, advance, check_cancelled
from ...common.record import Record
from ...geo.archives import file_on_disk
from ...geo.datums import DatumChoice, datum_choices, using_datum_choices
from ...geo.tiles import Tile
from ..ground.model import Ranking, TerrainModel
from ..ground.settings import Terrain
from ..ground.uncertainty import open_model
from .engine_choice import open_engine
from .fingerprint import edition, files_of
from .tasks import Keep, Result, Setup, Task

CONNECT_SECONDS = 10
NO_WORKER_SECONDS = 60
_POLL_SECONDS = 0.05  # for finished tasks
_CANCEL_SECONDS = 0.2  # between looks for a cancel, while the network is awaited
_RECOUNT_SECONDS = 1  # between counts of the workers
_TASKS_FOR_THREAD = 2  # one that runs, and one that waits
_INSTALL = "Install the same gravity-tc for the scheduler and every worker."

Value = TypeVar("Value")


class Job(NamedTuple):
    """What a worker needs to see the ground as the client does."""

    terrain: Terrain
    trial: int | None
    ranking: Ranking
    sizes: dict[str, int]  # of the DEMs' files. Not dates, so that a copy on each machine will do
    datum_choices: tuple[DatumChoice, ...]


def _with_whole_path(tile: Tile) -> Tile:
    """A worker has another working folder. The file may be named inside a path of GDAL's."""
    path = os.fspath(tile.dem.path)
    on_disk = file_on_disk(path)
    if os.path.isabs(on_disk) or not os.path.exists(on_disk):
        return tile
    whole = path.replace(on_disk, os.path.abspath(on_disk), 1)
    return replace(tile, dem=replace(tile.dem, path=whole))


def _sent(ranking: Ranking) -> Ranking:
    sources = [one._replace(tiles=[*map(_with_whole_path, one.tiles)]) for one in ranking.sources]
    density, ice = (tile and _with_whole_path(tile) for tile in (ranking.density, ranking.ice))
    return ranking._replace(sources=sources, density=density, ice=ice)


def _sizes(ranking: Ranking) -> dict[str, int]:
    tiles = [tile for source in ranking.sources for tile in source.tiles]
    tiles += filter(None, (ranking.density, ranking.ice))
    names = (name for tile in tiles for name in files_of(tile))
    return {name: os.path.getsize(name) for name in names if os.path.exists(name)}


def _job(terrain: Terrain, model: TerrainModel) -> Job:
    ranking = _sent(model.ranking)
    return Job(terrain, model.trial, ranking, _sizes(ranking), datum_choices())


def _worker_model(wanted_edition: str, job: Job) -> TerrainModel:
    from distributed import get_worker

    worker = "A worker"
    with suppress(ValueError):
        worker = f"Worker {get_worker().address}"
    if edition() != wanted_edition:
        raise InputError(f"{worker} has gravity-tc {edition()}, not {wanted_edition}. {_INSTALL}")
    cure = "Put the DEMs at the same path on every worker, on a shared disk or as copies."
    for name, size in job.sizes.items():
        if not os.path.exists(name):
            raise InputError(f"{worker} can't see a DEM. {name} isn't there. {cure}")
        if os.path.getsize(name) != size:
            raise InputError(f"{worker} sees another {os.path.basename(name)}. {cure}")
    return open_model(job.ranking, job.terrain, job.trial, Quiet(Feedback()))


def run_task(wanted_edition: str, job: Job, task: Task, workload: float) -> Result:
    """Runs on a worker. It checks every time, since workers can join during a run."""
    model = _worker_model(wanted_edition, job)
    log = Record(Quiet(Feedback()))
    terrain = job.terrain
    engine = open_engine(terrain.engine, workload, terrain.tolerance, log)
    with closing(engine), using_datum_choices(job.datum_choices):
        result = task.run(model, terrain.tolerance, engine, log)
    return {**result, "warnings": np.append(result["warnings"], np.array(log.warnings, dtype=str))}


def _patiently(call: Callable[[], Value], feedback: Feedback) -> Value:
    """Wait for a call to the network, and still answer a cancel."""
    pool = ThreadPoolExecutor(1)
    future = pool.submit(call)
    pool.shutdown(wait=False)
    while wait([future], timeout=_CANCEL_SECONDS).not_done:
        check_cancelled(feedback)
    return future.result()


class ClusterRunner:
    def __init__(self, address: str, workload: float, feedback: Feedback) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError(
                "A scheduler was given, but dask.distributed isn't installed. Install it with "
                'pip install "dask[distributed]", or leave the scheduler out.'
            ) from None
        self._address = address
        self._workload = workload
        self._feedback = feedback
        self._distributed = distributed
        try:
            self._client = _patiently(
                lambda: distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False),
                feedback,
            )
        except (OSError, ValueError, TimeoutError, RuntimeError) as error:
            raise InputError(
                f"The scheduler at {address} can't be reached ({error}). Check that it is "
                "running, and give its address as tcp://host:port."
            ) from None
        self._threads = 0
        self._counted_at = 0.0
        self._last_worker_at = time.monotonic()
        try:
            self._check_workers()
        except BaseException:
            self.close()
            raise

    def _ask(self, call: Callable[[], Value]) -> Value:
        try:
            return _patiently(call, self._feedback)
        except (OSError, RuntimeError) as error:
            raise self._lost(error) from None

    def _lost(self, error: BaseException) -> InputError:
        return InputError(
            f"The scheduler at {self._address} was lost or gave up ({type(error).__name__}). See "
            "its log, check that it has gravity-tc too, and run again: with a checkpoint folder, "
            "finished tiles are kept."
        )

    def _check_workers(self) -> None:
        editions = self._ask(lambda: self._client.run(edition, on_error="return"))
        for worker, found in editions.items():
            if found != edition():
                if isinstance(found, Exception):
                    has = f"no gravity-tc that loads: {found}"
                else:
                    has = f"gravity-tc {found}"
                raise InputError(f"Worker {worker} has {has}, not {edition()}. {_INSTALL}")
        self._feedback.info(f"Cluster: {counted(len(editions), 'worker')} at {self._address}.")

    def _slots(self) -> int:
        """How many tasks to have out: enough to keep the workers busy, few enough for memory."""
        if time.monotonic() - self._counted_at > _RECOUNT_SECONDS:
            self._threads = sum(self._ask(self._client.nthreads).values())
            self._counted_at = time.monotonic()
            if self._threads:
                self._last_worker_at = self._counted_at
            elif self._counted_at - self._last_worker_at > NO_WORKER_SECONDS:
                raise InputError(
                    f"The scheduler at {self._address} has had no worker for "
                    f"{NO_WORKER_SECONDS} s. Start one with: dask worker {self._address}"
                )
        return _TASKS_FOR_THREAD * max(self._threads, 1)

    def _result(self, future: Any) -> Result:
        if future.cancelled():
            raise self._lost(ConnectionError())
        try:
            result: Result | str = self._ask(future.result)
        except self._distributed.KilledWorker:
            raise InputError(
                "One tile killed several workers in turn, most likely for lack of memory. "
                "Lower the memory budget, or give the workers more."
            ) from None
        except (ImportError, AttributeError) as error:
            raise InputError(f"The cluster can't load a task ({error}). {_INSTALL}") from None
        if isinstance(result, str):
            raise InputError(result)
        return result

    def run(self, setup: Setup, tasks: Iterable[Task], keep: Keep, feedback: Feedback) -> None:
        job = _job(setup.terrain, setup.model)
        waiting = iter(tasks)
        running: dict[Any, Task] = {}  # by dask's future
        done = 0.0
        while True:
            while len(running) < self._slots() and (task := next(waiting, None)):
                sealed = _Sealed((edition(), job, task, self._workload))
                running[self._client.submit(_run_sealed, sealed, pure=False)] = task
            if not running:
                return
            finished = [future for future in running if future.done()]
            for future in finished:
                task = running.pop(future)
                keep(task, self._result(future))
                _, end = task.progress
                done = max(done, end)
            advance(feedback, done)
            time.sleep(_POLL_SECONDS)

    def close(self) -> None:
        # Closing waits for the network; the scheduler then drops this client's tasks.
        pool = ThreadPoolExecutor(1)
        wait([pool.submit(self._client.close)], timeout=1)
        pool.shutdown(wait=False)


class _Sealed:
    """Dask would search tuples and dataclasses for its own objects, and rebuild them."""

    def __init__(self, arguments: tuple[Any, ...]) -> None:
        self.arguments = arguments


def _run_sealed(sealed: _Sealed) -> Result | str:
    try:
        return run_task(*sealed.arguments)
    except InputError as error:  # as text, since GDAL's errors behind it can't be sent
        return str(error)
