"""The compiled engine in a process of its own, so that a crash in numba can't take QGIS down."""

from __future__ import annotations

import os
import signal
import socket
import sys
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from ...common.arrays import Array
from ...common.feedback import Feedback, advance
from ..summation.engines import ThreadedEngine
from ..summation.nodes import Accuracy
from ..summation.pyramid import Ground

_START = "import sys; sys.path[:] = sys.argv[1:]; from {} import serve; serve()"
_POLL_SECONDS = 0.1
_LONGEST_FAILURE = 300  # characters; numba's errors run to pages


def _python() -> str:
    # Inside QGIS, sys.executable can be QGIS itself.
    if Path(sys.executable).name.startswith("python"):
        return sys.executable
    return str(Path(sys.exec_prefix, "bin", "python{}.{}".format(*sys.version_info)))


class WorkerEngine:
    """Starts the worker at once, so that numba loads while the DEMs are being read.

    A call raises OSError or EOFError if the worker has died.
    """

    def __init__(self) -> None:
        ours, theirs = socket.socketpair()
        with ours, theirs:
            library_parent = Path(__file__).parents[3]  # the folder that holds gravity_tc
            paths = [str(library_parent), *map(str, sys.path)]
            # posix_spawn, since a fork of a process with Qt's threads can deadlock.
            self._process = os.posix_spawn(
                _python(),
                [_python(), "-c", _START.format(__name__), *paths],
                os.environ,
                file_actions=[(os.POSIX_SPAWN_DUP2, theirs.fileno(), 0)],
            )
            self._connection = Connection(ours.detach())

    def close(self) -> None:
        self._connection.close()
        try:
            os.kill(self._process, signal.SIGKILL)
            os.waitpid(self._process, 0)
        except (ProcessLookupError, ChildProcessError):
            return  # the host's own signal handler has already collected it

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

    def _call(self, method: str, arguments: tuple[Any, ...], feedback: Feedback) -> Array:
        self._reply(feedback)  # sending blocks, so wait until the worker is ready to read
        self._connection.send((method, arguments))
        sums: Array = self._reply(feedback)
        return sums

    def rings(self, ground: Ground, table: Array, accuracy: Accuracy, feedback: Feedback) -> Array:
        return self._call("rings", (ground, table, accuracy), feedback)

    def discs(self, ground: Ground, table: Array, feedback: Feedback) -> Array:
        return self._call("discs", (ground, table), feedback)


class _Relay(Feedback):
    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def progress(self, fraction: float) -> None:
        self._connection.send(("progress", fraction))


def serve() -> None:
    """The worker's main loop, on the socket that is its standard input."""
    connection = Connection(0)
    try:
        from ..summation import numba_engine

        engine = ThreadedEngine(numba_engine)
        while True:
            connection.send(("ready", None))
            method, arguments = connection.recv()
            sums = getattr(engine, method)(*arguments, _Relay(connection))
            connection.send(("sums", sums))
            del arguments  # free this window before the next one comes
    except (EOFError, ConnectionError):
        os._exit(0)  # the host has gone; don't wait for running batches
    except Exception as error:
        connection.send(("failure", f"{type(error).__name__}: {error}"[:_LONGEST_FAILURE]))
