"""One HTML page with its pictures inside it, in the order that all reports share."""

from __future__ import annotations

from collections.abc import Mapping
from datetime import datetime, timezone
from html import escape

from ..common.constants import VERSION
from ..common.errors import counted
from ..common.files import PathLike, write_bytes
from ..common.record import Record
from .section import Section
from .settings import flatten
from .style import STYLE
from .table import MOST_UNFOLDED

__all__ = ["Page", "flatten"]


class Page(Section):
    """A report: the result, what to check, what was assumed, the details, and how it was made.

    What is added to the page itself is its opening: the map, or the main picture or result.
    `checks` follows the warnings, and `details` follows what was assumed. The order of the calls
    matters only inside each part. `log` is read when the page is saved.
    """

    def __init__(self, title: str, log: Record) -> None:
        super().__init__()
        self.checks = Section("h3")
        self.details = Section()
        self._title = title
        self._log = log
        self._inputs: dict[str, str] = {}
        self._settings: dict[str, Mapping[str, str]] = {}

    def inputs(self, inputs: Mapping[str, str]) -> None:
        self._inputs |= {name[:1].upper() + name[1:]: value for name, value in inputs.items()}

    def settings(self, settings: Mapping[str, str], group: str = "") -> None:
        """Give plain names, and values with their units, as `in_plain_words` does."""
        if settings:
            self._settings[group] = settings

    def _status(self) -> str:
        count = len(self._log.warnings)
        if not count:
            return '<p class="status">The run gave no warnings.</p>'
        return (
            f'<p class="status warned"><strong>{counted(count, "warning")}.</strong> Read '
            '<a href="#check">What to check</a>, below, before you use this result.</p>'
        )

    def _what_to_check(self) -> str:
        warnings = Section()
        if self._log.warnings:
            warnings.items(self._log.warnings, "warnings", may_fold=False)
        else:
            warnings.text("There are no warnings.")
        return f'<a id="check"></a><h2>What to check</h2>\n{warnings.html()}\n{self.checks.html()}'

    def _what_was_assumed(self) -> str:
        assumed = Section()
        assumed.heading("What was assumed")
        if self._log.assumptions:
            assumed.items(self._log.assumptions)
        else:
            assumed.text("Nothing beyond the settings below.")
        return assumed.html()

    def _how_it_was_made(self) -> str:
        made = Section()
        if self._inputs:
            made.heading("Inputs")
            made.pairs(self._inputs)
        if self._settings:
            made.heading("Settings")
            groups = Section("h3")
            for group, rows in self._settings.items():
                if len(self._settings) > 1:
                    groups.heading(group)
                groups.pairs(rows)
            count = sum(len(rows) for rows in self._settings.values())
            made.include(groups, f"All {count} settings" if count > MOST_UNFOLDED else "")
        if self._log.notes:
            made.heading("Log")
            notes = Section()
            notes.items(self._log.notes, may_fold=False)
            made.include(notes, counted(len(self._log.notes), "message"))
        return made.html()

    def save(self, path: PathLike) -> None:
        title = escape(self._title)
        made = f"Made by Gravity TC {VERSION} at {datetime.now(timezone.utc):%Y-%m-%d %H:%M} UTC."
        lines = [
            '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f"<title>{title}</title><style>{STYLE}</style></head>",
            f"<body>\n<h1>{title}</h1>",
            self._status(),
            self.html(),
            self._what_to_check(),
            self._what_was_assumed(),
            self.details.html(),
            self._how_it_was_made(),
            f"<footer><p>{made}</p></footer></body></html>\n",
        ]
        write_bytes(path, "\n".join(lines).encode("utf-8", errors="replace"))
