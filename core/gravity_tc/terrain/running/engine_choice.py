"""Choosing between the compiled engine and the NumPy one, and falling back on the second."""

from __future__ import annotations

import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from importlib.util import find_spec
from typing import Any

from ...common.arrays import Array
from ...common.errors import CancelledError
from ...common.feedback import Feedback
from ...common.parallel import core_count
from ...geo import backend
from ..summation import numpy_engine
from ..summation.engines import Engine, ThreadedEngine
from ..summation.nodes import Accuracy
from ..summation.pyramid import Ground
from .rings import relative_cost

_WORTH_COMPILING = 2000  # stations at a tolerance of 1 µGal; empirical
_OLDEST_NUMBA = (0, 56)
_started: ContextVar[list[Engine]] = ContextVar("started")  # workers that no run has taken yet
_early: list[Engine] = []


def _has_numba() -> bool:
    """Whether one is installed that can compile our kernels. QGIS for macOS ships an older one."""
    if not find_spec("numba"):
        return False
    from importlib import metadata  # it is slow to import, and a stock QGIS never gets here

    try:
        version = metadata.version("numba")
    except metadata.PackageNotFoundError:
        return True  # trying it will tell
    major_and_minor = tuple(int(number) for number in re.findall(r"\d+", version)[:2])
    return major_and_minor >= _OLDEST_NUMBA


def is_large(stations: float, tolerance: float) -> bool:
    return stations * relative_cost(tolerance) >= _WORTH_COMPILING


def _wants_numba(choice: str, stations: float, tolerance: float) -> bool:
    return choice == "numba" or (choice == "auto" and is_large(stations, tolerance))


def _needs_worker() -> bool:
    return sys.platform == "linux" and backend.inside_qgis()


def _new_worker() -> list[Engine]:
    """One worker, if numba would run in one."""
    if _needs_worker() and find_spec("numba"):
        from .worker import WorkerEngine

        with suppress(OSError):  # the run tries again, and says why it failed
            return [WorkerEngine()]
    return []


def start_worker_early() -> None:
    """Start numba's process on a spare core, before it is known whether the run will want it."""
    if not _early and core_count() > 1:
        _early.extend(_new_worker())


@contextmanager
def head_start(choice: str, stations: int, tolerance: float) -> Iterator[None]:
    """Let numba's process start up now, while the caller is still reading its stations."""
    started = _early.copy()
    _early.clear()
    if _wants_numba(choice, stations, tolerance):
        started = started or _new_worker()
    elif started:
        started.pop().close()
    token = _started.set(started)
    try:
        yield
    finally:
        _started.reset(token)
        for unused in started:
            unused.close()


def open_engine(choice: str, stations: float, tolerance: float, feedback: Feedback) -> Engine:
    if _wants_numba(choice, stations, tolerance):
        if _has_numba():
            feedback.info(f"Terrain engine: numba, on {core_count()} cores.")
            return _CompiledOrNumPy(feedback)
        if choice == "numba":
            feedback.warn(
                "numba 0.56 or later isn't installed. The NumPy engine gives the same numbers."
            )
    feedback.info(f"Terrain engine: NumPy, on {core_count()} cores.")
    return ThreadedEngine(numpy_engine)


def _compiled() -> Engine:
    if _needs_worker():
        from .worker import WorkerEngine

        started = _started.get([])
        return started.pop() if started else WorkerEngine()
    from ..summation import numba_engine

    return ThreadedEngine(numba_engine)


class _CompiledOrNumPy:
    """numba fails in many ways, from a clash with NumPy's version to a crash in LLVM."""

    def __init__(self, feedback: Feedback) -> None:
        self._feedback = feedback
        self._is_compiled = True
        try:
            self._engine = _compiled()
        except Exception as error:
            self._fall_back(error)

    def _fall_back(self, error: Exception) -> None:
        reason = str(error).strip().partition("\n")[0] or "its process ended"
        self._feedback.warn(
            f"The compiled engine failed ({reason}). "
            "The run goes on with the NumPy engine, which gives the same numbers more slowly."
        )
        self._engine = ThreadedEngine(numpy_engine)
        self._is_compiled = False

    def _call(self, method: str, *arguments: Any) -> Array:
        try:
            sums: Array = getattr(self._engine, method)(*arguments)
        except Exception as error:
            if isinstance(error, CancelledError) or not self._is_compiled:
                raise
            self._engine.close()
            self._fall_back(error)
            return self._call(method, *arguments)
        return sums

    def rings(self, ground: Ground, table: Array, accuracy: Accuracy, feedback: Feedback) -> Array:
        return self._call("rings", ground, table, accuracy, feedback)

    def discs(self, ground: Ground, table: Array, feedback: Feedback) -> Array:
        return self._call("discs", ground, table, feedback)

    def close(self) -> None:
        self._engine.close()
