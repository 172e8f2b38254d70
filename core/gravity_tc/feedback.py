"""How a long call reports progress and warnings, and learns that it should stop."""

from __future__ import annotations

import warnings

from .errors import CancelledError, GravityWarning


class Feedback:
    """Subclass this to follow a run. By default, warnings go to Python's `warnings`."""

    def progress(self, fraction: float) -> None:
        """Called with the share of the work that is done, 0 to 1."""

    def info(self, message: str) -> None:
        """Called with a fact about the run that needs no action."""

    def warn(self, message: str) -> None:
        """Called when the run goes on but its result needs a look."""
        warnings.warn(message, GravityWarning, stacklevel=2)

    def cancelled(self) -> bool:
        """Return True to stop the run with a CancelledError."""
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
        self._parent, self._start, self._end = parent, start, end

    def progress(self, fraction: float) -> None:
        self._parent.progress(self._start + fraction * (self._end - self._start))

    def info(self, message: str) -> None:
        self._parent.info(message)

    def warn(self, message: str) -> None:
        self._parent.warn(message)

    def cancelled(self) -> bool:
        return self._parent.cancelled()


class Recorder(Stage):
    """Passes each distinct message on once, and keeps it for a report."""

    def __init__(self, parent: Feedback | None = None) -> None:
        super().__init__(parent or Feedback())
        self.notes: list[str] = []
        self.warnings: list[str] = []

    def info(self, message: str) -> None:
        if message not in self.notes:
            self.notes.append(message)
            super().info(message)

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)
            super().warn(message)


class Quiet(Stage):
    """Progress and cancel only, for a repeat of work whose messages were already given."""

    def info(self, message: str) -> None:
        pass

    def warn(self, message: str) -> None:
        pass
