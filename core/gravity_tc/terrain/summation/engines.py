"""Running an engine's kernels on all cores, in batches, with progress and cancel."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial
from typing import Any, Protocol

import numpy as np

from ...common.arrays import Array
from ...common.feedback import Feedback, Stage, advance
from ...common.parallel import core_count, serial_blas
from .arrays import discs
from .disc import Disc
from .nodes import Accuracy
from .pyramid import Ground, Pyramid
from .sharing import shared_sums

# Empirical: enough work to be worth a thread, and little enough for a prompt cancel.
_NODES_IN_TASK = 250_000
_FEWEST_SHARED_NODES = 4000
_DISCS_IN_BATCH = 256
_POLL_SECONDS = 0.2
_FEWEST_FOR_SINGLE_PRECISION = 500  # rings; fewer gain little, and so match numba to every digit


class Engine(Protocol):
    """Each table has one column for each ring; each result has the rows ROCK, WATER, AREA, GAP."""

    def rings(
        self, ground: Ground, table: Array, accuracy: Accuracy, feedback: Feedback
    ) -> Array: ...

    def discs(self, ground: Ground, table: Array, feedback: Feedback) -> Array: ...

    def close(self) -> None: ...


class ThreadedEngine:
    """Runs `numpy_engine` or `numba_engine` in this process."""

    def __init__(self, kernels: Any) -> None:
        self._kernels = kernels
        self._cores = core_count()
        self._pool = ThreadPoolExecutor(self._cores, thread_name_prefix="gravity-tc")
        self._stop = np.zeros(1, dtype=np.int64)  # an array, so that compiled loops see it change

    def close(self) -> None:
        self._stop[0] = 1
        self._pool.shutdown(cancel_futures=True)

    def _run(self, tasks: Sequence[Callable[[], Any]], feedback: Feedback) -> list[Any]:
        futures = [self._pool.submit(task) for task in tasks]
        for done, future in enumerate(futures):
            advance(feedback, done / len(futures))
            while wait([future], timeout=_POLL_SECONDS).not_done:
                advance(feedback, done / len(futures))
            future.result()
        return [future.result() for future in futures]

    def _batches(self, table: Array, most: int) -> list[Array]:
        count = table.shape[1]
        batches = min(math.ceil(count / most / self._cores) * self._cores, count)
        return np.array_split(table, batches, axis=1)

    def _build_rows(self, pyramid: Pyramid, level: int, first: int, last: int) -> None:
        self._kernels.build_rows(pyramid, level, first, last)
        pyramid.fill_detail(level, first, last)

    def _build(self, ground: Ground, feedback: Feedback) -> Pyramid:
        pyramid = Pyramid.empty(ground)
        for level in range(1, len(pyramid.levels)):
            _, rows, columns = pyramid.levels[level].tolist()
            build = partial(self._build_rows, pyramid, level)
            step = min(max(_NODES_IN_TASK // columns, 1), math.ceil(rows / self._cores))
            if rows * columns < _FEWEST_SHARED_NODES:
                build(0, rows)
            else:
                starts = range(0, rows, step)
                tasks = [partial(build, start, min(start + step, rows)) for start in starts]
                self._run(tasks, feedback)
        if ground.weights is None:
            return pyramid
        return pyramid.with_weights(self._build(ground.of_weights(), feedback))

    def rings(self, ground: Ground, table: Array, accuracy: Accuracy, feedback: Feedback) -> Array:
        pyramid = self._build(ground, Stage(feedback, 0, 0))
        if table.shape[1] < _FEWEST_FOR_SINGLE_PRECISION:
            accuracy = accuracy._replace(single_precision=False)
        # When every cell is summed, one station is work enough for a batch.
        most = self._kernels.STATIONS_IN_BATCH if accuracy.largest > 1 else 1
        done = 0.0

        def sum_rings(which: Array) -> Array:
            nonlocal done
            start = done
            done += len(which) / table.shape[1]
            tasks = [
                partial(self._kernels.sum_rings, pyramid, batch, accuracy, self._stop)
                for batch in self._batches(table[:, which], most)
            ]
            return np.hstack(self._run(tasks, Stage(feedback, start, done)))

        with serial_blas():
            return shared_sums(table, accuracy.fit, sum_rings)

    def discs(self, ground: Ground, table: Array, feedback: Feedback) -> Array:
        # A batch with no water is much quicker, so discs of like heights go together.
        order = np.argsort(Disc(*table).cap)
        batches = self._batches(table[:, order], _DISCS_IN_BATCH)
        # Weights are rare and discs are cheap, so only NumPy's loops know of them.
        sum_discs = self._kernels.sum_discs if ground.weights is None else discs.sum_discs
        tasks = [partial(sum_discs, ground, batch) for batch in batches]
        return np.hstack(self._run(tasks, feedback))[:, np.argsort(order)]
