"""The lines of a meter's text file that a reader leaves out."""

from __future__ import annotations

from dataclasses import dataclass, field

from ..common.errors import counted, listing
from ..common.feedback import Feedback
from ..common.record import about

_MOST_LISTED = 5


def _lines(numbers: list[int]) -> str:
    word = "line" if len(numbers) == 1 else "lines"
    return f"{word} {listing(numbers, _MOST_LISTED)}"


@dataclass
class SkippedLines:
    """Line numbers, by the reason for leaving them out."""

    commented: list[int] = field(default_factory=list)
    unknown: list[int] = field(default_factory=list)

    def warn(self, source: str, feedback: Feedback) -> None:
        if self.commented:
            subject = f"{source} ({counted(len(self.commented), 'row')}: {_lines(self.commented)})"
            feedback.warn(about(subject, "rows marked with # were left out."))
        if self.unknown:
            subject = f"{source} ({_lines(self.unknown)})"
            feedback.warn(about(subject, "text that is not a header or a reading was left out."))
