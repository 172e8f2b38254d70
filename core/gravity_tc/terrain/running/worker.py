"""The compiled engine in a process of its own, so that a crash in numba can't take QGIS down."""

from __future__ import annotations

import gc
import mmap
import os
import signal
import socket
import sys
import threading
from contextlib import suppress
from dataclasses import replace
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...common.arrays import Array
from ...common.feedback import Feedback, advance
from ..summation.engines import ThreadedEngine
from ..summation.nodes import Accuracy
from ..summation.pyramid import Ground

# numba would load scipy, which our loops don't use.
_START = """
import gc, sys
gc.disable()
sys.path[:] = sys.argv[1:]
sys.modules["scipy"] = None
from gravity_tc.terrain.running.worker import serve
serve()
"""
_SHARED_FILE = 3  # the worker's descriptor of the memory that carries the arrays
_ALIGNMENT = 64  # bytes
_POLL_SECONDS = 0.1
_LONGEST_FAILURE = 300  # characters; numba's errors run to pages


def _python() -> str:
    # Inside QGIS, sys.executable can be QGIS itself.
    if Path(sys.executable).name.startswith("python"):
        return sys.executable
    return str(Path(sys.exec_prefix, "bin", "python{}.{}".format(*sys.version_info)))


def _collect(process: int) -> None:
    with suppress(ChildProcessError):  # the host's own signal handler may do it first
        os.waitpid(process, 0)


class _Shared(NamedTuple):
    """Where an array lies in the shared memory."""

    start: int
    shape: tuple[int, ...]
    dtype: str

    def within(self, memory: mmap.mmap) -> Array:
        return np.ndarray(self.shape, self.dtype, memory, self.start)


class WorkerEngine:
    """Starts the worker at once, so that numba loads while the DEMs are being read.

    A call raises OSError or EOFError if the worker has died.
    """

    def __init__(self) -> None:
        self._shared = open(os.memfd_create("gravity-tc"), "wb")  # noqa: SIM115
        ours, theirs = socket.socketpair()
        with ours, theirs:
            library_parent = Path(__file__).parents[3]  # the folder that holds gravity_tc
            paths = [str(library_parent), *map(str, sys.path)]
            # posix_spawn, since a fork of a process with Qt's threads can deadlock.
            self._process = os.posix_spawn(
                _python(),
                [_python(), "-c", _START, *paths],
                {**os.environ, "OPENBLAS_NUM_THREADS": "1"},
                file_actions=[
                    (os.POSIX_SPAWN_DUP2, theirs.fileno(), 0),
                    (os.POSIX_SPAWN_DUP2, self._shared.fileno(), _SHARED_FILE),
                    # A script that reads QGIS's output would wait for a worker that outlives it.
                    (os.POSIX_SPAWN_OPEN, 1, os.devnull, os.O_WRONLY, 0),
                    (os.POSIX_SPAWN_DUP2, 1, 2),
                ],
            )
            self._connection = Connection(ours.detach())

    def close(self) -> None:
        self._connection.close()
        self._shared.close()
        with suppress(ProcessLookupError):
            os.kill(self._process, signal.SIGKILL)
            # The system takes a while to free its memory, and the run needn't wait for that.
            threading.Thread(target=_collect, args=[self._process], daemon=True).start()

    def _reply(self, feedback: Feedback) -> Any:
        done = 0.0
        while True:
            advance(feedback, done)
            if self._connection.poll(_POLL_SECONDS):
                kind, value = self._connection.recv()
                if kind == "failure":
                    raise OSError(value)
                if kind != "progress":
                    return value
                done = value

    def _share(self, values: Array) -> _Shared:
        """Memory that both processes see is several times quicker than the socket."""
        self._shared.write(bytes(-self._shared.tell() % _ALIGNMENT))
        start = self._shared.tell()
        self._shared.write(np.ascontiguousarray(values).data)
        return _Shared(start, values.shape, values.dtype.str)

    def _call(
        self, method: str, ground: Ground, table: Array, feedback: Feedback, *more: Any
    ) -> Array:
        self._shared.seek(0)
        top = self._share(ground.top)
        bed = self._share(ground.bed) if ground.wet else None
        weights = None if ground.weights is None else self._share(ground.weights)
        arrays = top, bed, weights, self._share(table)
        self._shared.flush()
        nothing = ground.top[:0]
        self._reply(feedback)  # wait until the worker is ready
        bare = replace(ground, top=nothing, bed=nothing, weights=None)
        self._connection.send((method, bare, arrays, more))
        sums: Array = self._reply(feedback)
        return sums

    def rings(self, ground: Ground, table: Array, accuracy: Accuracy, feedback: Feedback) -> Array:
        return self._call("rings", ground, table, feedback, accuracy)

    def discs(self, ground: Ground, table: Array, feedback: Feedback) -> Array:
        return self._call("discs", ground, table, feedback)


class _Relay(Feedback):
    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def progress(self, fraction: float) -> None:
        self._connection.send(("progress", fraction))


def _answer(connection: Connection, engine: ThreadedEngine) -> Any:
    method, ground, (top, bed, weights, table), more = connection.recv()
    memory = mmap.mmap(_SHARED_FILE, 0)
    tops = top.within(memory)
    beds = bed.within(memory) if bed else tops
    ground = replace(ground, top=tops, bed=beds, weights=weights and weights.within(memory))
    return getattr(engine, method)(ground, table.within(memory), *more, _Relay(connection))


def serve() -> None:
    """The worker's main loop, on the socket that is its standard input."""
    connection = Connection(0)
    try:
        from ..summation import numba_engine

        numba_engine.warm_up()
        gc.freeze()  # searching all that the imports made would take a tenth of the start
        gc.enable()
        engine = ThreadedEngine(numba_engine)
        while True:
            connection.send(("ready", None))
            connection.send(("sums", _answer(connection, engine)))
    except (EOFError, ConnectionError):
        os._exit(0)  # the host has gone; don't wait for running batches
    except Exception as error:
        connection.send(("failure", f"{type(error).__name__}: {error}"[:_LONGEST_FAILURE]))
