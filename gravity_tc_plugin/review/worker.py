"""One job at a time, off the main thread. A new job cancels the one before."""

from __future__ import annotations

import sys
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, NamedTuple

from qgis.PyQt.QtCore import QObject, QTimer, pyqtSignal

from gravity_tc import Feedback, GravityError
from gravity_tc.common import check_cancelled

from ..requirements import missing_message
from ..translation import tr

_POLL_MS = 20
# The main thread waits this long for Python's lock after each call into QGIS. The usual 5 ms adds
# up to seconds in one click.
_SWITCH_SECONDS = 0.0002


class Outcome(NamedTuple):
    result: Any = None
    problem: str = ""


class _Job(Feedback):
    future: Future[Outcome]

    def __init__(self, done: Callable[[Outcome], None], tidy: Callable[[], None]) -> None:
        self.done = done
        self.tidy = tidy
        self.fraction = 0.0
        self.is_cancelled = False

    def progress(self, fraction: float) -> None:
        self.fraction = fraction

    def warn(self, message: str) -> None:
        """The work keeps its own record."""

    def cancelled(self) -> bool:
        return self.is_cancelled

    def attempt(self, work: Callable[[Feedback], Any]) -> Outcome:
        try:
            check_cancelled(self)
            return Outcome(work(self))
        except GravityError as error:
            return Outcome(problem=str(error))
        except ImportError as error:
            return Outcome(problem=missing_message(error))
        except MemoryError:
            return Outcome(problem=tr("There isn't enough memory to adjust these readings."))


class Worker(QObject):
    """Its threads are Python's own, since SciPy crashes on QGIS's pooled ones."""

    progressed = pyqtSignal(float)

    def __init__(self, parent: Any = None) -> None:
        super().__init__(parent)
        # With two, a job needn't wait for the one before to notice that it is cancelled.
        self._threads = ThreadPoolExecutor(2, thread_name_prefix="gravity-tc-review")
        self._jobs: list[_Job] = []
        self._usual_switch = sys.getswitchinterval()
        self._timer = QTimer(self)
        self._timer.setInterval(_POLL_MS)
        self._timer.timeout.connect(self._collect)

    def start(
        self,
        work: Callable[[Feedback], Any],
        done: Callable[[Outcome], None],
        tidy: Callable[[], None] = lambda: None,
    ) -> None:
        """On the main thread, `tidy` is called after any job, and `done` unless it is cancelled."""
        self.cancel()
        if not self._timer.isActive():
            self._usual_switch = sys.getswitchinterval()
            sys.setswitchinterval(min(_SWITCH_SECONDS, self._usual_switch))
            self._timer.start()
        job = _Job(done, tidy)
        job.future = self._threads.submit(job.attempt, work)
        self._jobs.append(job)

    def cancel(self) -> None:
        for job in self._jobs:
            job.is_cancelled = True

    def close(self) -> None:
        """Wait for the threads, since the library may be unloaded next."""
        self.cancel()
        self._threads.shutdown()
        self._collect()

    def _collect(self) -> None:
        ended = [job for job in self._jobs if job.future.done()]
        self._jobs = [job for job in self._jobs if job not in ended]
        if self._jobs:
            self.progressed.emit(self._jobs[-1].fraction)
        elif self._timer.isActive():
            self._timer.stop()
            sys.setswitchinterval(self._usual_switch)
        for job in ended:
            job.tidy()
            if not job.is_cancelled:
                self._report(job)

    def _report(self, job: _Job) -> None:
        error = job.future.exception()
        if error is None:
            job.done(job.future.result())
            return
        job.done(Outcome(problem=tr("The adjustment failed: {error}").format(error=repr(error))))
        raise error  # a bug of ours, which QGIS shows with its traceback
