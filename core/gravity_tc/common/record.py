"""The record of a run: what it assumed, and its warnings by cause.

Whatever is inferred is checked against other evidence in the data. Then:

- If the evidence agrees, call `assume`.
- If the evidence says otherwise and the right reading is clear, take that reading and warn.
- If it is ambiguous and changes the result, warn or refuse. Give the size of the effect, and the
  parameter that settles it.

One cause gives one warning. For a cause that can touch several files or meters, word the message
with `about`, and loop over them inside `gathered`.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from .errors import listing
from .feedback import Feedback, Stage

ASSUMED = "Assumed: "


class _About(str):
    """A message that can be merged with others of the same `cause`. To a Feedback it is text."""

    subjects: list[str]
    cause: str
    prefix: str


def _message(subjects: list[str], cause: str, prefix: str = "") -> _About:
    message = _About(f"{prefix}{listing(subjects)}: {cause}")
    message.subjects = subjects
    message.cause = cause
    message.prefix = prefix
    return message


def about(subject: str, cause: str) -> str:
    """``subject: cause``. Word the cause to suit one subject or several.

    Figures that differ between subjects belong in the subject: ``day1.txt (12 µGal)``.
    """
    return _message([subject], cause)


def assume(feedback: Feedback, message: str) -> None:
    """Record something that was inferred, and that no evidence contradicts."""
    if isinstance(message, _About):
        feedback.info(_message(message.subjects, message.cause, ASSUMED))
    else:
        feedback.info(ASSUMED + message)


def _merge_into(messages: list[str], message: str) -> bool:
    """Add a message, or its subjects to an earlier one of its cause. False if it is not new."""
    for place, earlier in enumerate(messages):
        if isinstance(message, _About) and isinstance(earlier, _About):
            if (earlier.cause, earlier.prefix) == (message.cause, message.prefix):
                subjects = list(dict.fromkeys([*earlier.subjects, *message.subjects]))
                messages[place] = _message(subjects, message.cause, message.prefix)
                return subjects != earlier.subjects
        elif earlier == message:
            return False
    messages.append(message)
    return True


class Record(Stage):
    """Passes each distinct message on once, and keeps it for a report."""

    def __init__(self, parent: Feedback | None = None) -> None:
        super().__init__(parent or Feedback())
        self.warnings: list[str] = []
        self._facts: list[str] = []

    @property
    def assumptions(self) -> list[str]:
        return [fact.removeprefix(ASSUMED) for fact in self._facts if fact.startswith(ASSUMED)]

    @property
    def notes(self) -> list[str]:
        return [fact for fact in self._facts if not fact.startswith(ASSUMED)]

    def info(self, message: str) -> None:
        if _merge_into(self._facts, message):
            super().info(message)

    def warn(self, message: str) -> None:
        if _merge_into(self.warnings, message):
            super().warn(message)


class _Gatherer(Stage):
    def __init__(self, parent: Feedback) -> None:
        super().__init__(parent)
        self.warnings: list[str] = []
        self.facts: list[str] = []

    def info(self, message: str) -> None:
        if isinstance(message, _About):
            _merge_into(self.facts, message)
        else:
            super().info(message)

    def warn(self, message: str) -> None:
        if isinstance(message, _About):
            _merge_into(self.warnings, message)
        else:
            super().warn(message)


@contextmanager
def gathered(feedback: Feedback) -> Iterator[Feedback]:
    """Hold back the block's messages from `about`, and then give one for each cause."""
    gatherer = _Gatherer(feedback)
    try:
        yield gatherer
    finally:
        for fact in gatherer.facts:
            feedback.info(fact)
        for warning in gatherer.warnings:
            feedback.warn(warning)
