"""How a long call reports progress and warnings, and learns that it should stop."""

from __future__ import annotations

import warnings

from .errors import CancelledError, GravityWarning


class Feedback:
    """Follows a run. Subclass it, and give an instance to a function as `feedback`.

    By default, warnings go to Python's `warnings` as `GravityWarning`, and the rest is ignored.

    Examples
    --------
    >>> class Printer(Feedback):
    ...     def warn(self, message):
    ...         print("Look:", message)
    >>> Printer().warn("a station has no height")
    Look: a station has no height
    """

    def progress(self, fraction: float) -> None:
        """Receive the share of the work that is done, from 0 to 1."""

    def info(self, message: str) -> None:
        """Receive a fact that needs no action. What the run assumed starts with "Assumed: "."""

    def warn(self, message: str) -> None:
        """Receive a warning: the run goes on, but its result needs a look."""
        warnings.warn(message, GravityWarning, stacklevel=2)

    def cancelled(self) -> bool:
        """Return True to stop the run with a `CancelledError`."""
        return False


def check_cancelled(feedback: Feedback) -> None:
    if feedback.cancelled():
        raise CancelledError("Cancelled.")


def advance(feedback: Feedback, fraction: float) -> None:
    """Report progress, and stop here if the user has asked to."""
    check_cancelled(feedback)
    feedback.progress(fraction)


class Stage(Feedback):
    """One step of a longer run: its progress fills a part of the parent's."""

    def __init__(self, parent: Feedback, start: float = 0.0, end: float = 1.0) -> None:
        self._parent = parent
        self._start = start
        self._end = end

    def progress(self, fraction: float) -> None:
        self._parent.progress(self._start + fraction * (self._end - self._start))

    def info(self, message: str) -> None:
        self._parent.info(message)

    def warn(self, message: str) -> None:
        self._parent.warn(message)

    def cancelled(self) -> bool:
        return self._parent.cancelled()


class Quiet(Stage):
    """Progress and cancel only, for a repeat of work whose messages were already given."""

    def info(self, message: str) -> None:
        pass

    def warn(self, message: str) -> None:
        pass
