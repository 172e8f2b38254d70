"""One HTML page with its pictures inside it. All text is escaped here."""

from __future__ import annotations

import base64
import dataclasses
import io
import math
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import datetime, timezone
from html import escape
from typing import Any

from ..common.compat import zip_equal
from ..common.constants import VERSION
from ..common.files import PathLike, write_bytes
from ..common.record import Record

MOST_ROWS = 2000  # of one table, so that the page stays quick to open
_USUAL_DECIMALS = 3  # of mGal: 1 µGal
_DOTS_PER_INCH = 105  # a picture of 9 inches then fills the page's width
_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1d2329; background: #fff;
       max-width: 62em; margin: 2em auto; padding: 0 1em }
h2 { border-bottom: 1px solid #ccd3da; margin-top: 1.8em }
table { border-collapse: collapse; margin: .6em 0 } img { max-width: 100% }
th, td { padding: .15em .7em; border-bottom: 1px solid #e4e8ec; text-align: left }
td.number { text-align: right; font-variant-numeric: tabular-nums; white-space: nowrap }
ul.warnings { background: #fff6e0; border-left: 4px solid #d98c00; padding: .6em 1em .6em 2em }
figure { margin: 1em 0 } figcaption, footer { color: #59636e; font-size: 90% }
"""


def flatten(settings: Any, prefix: str = "") -> dict[str, str]:
    """Nested settings as one row each, without those that are unset."""
    rows: dict[str, str] = {}
    for field in dataclasses.fields(settings):
        name = prefix + field.name.replace("_", " ")
        value = getattr(settings, field.name)
        if dataclasses.is_dataclass(value):
            rows |= flatten(value, f"{name}: ")
        elif isinstance(value, (str, os.PathLike)):
            rows[name] = os.fspath(value)
        elif isinstance(value, float):
            rows[name] = f"{value:.10g}"
        elif isinstance(value, Sequence):
            if value:
                rows[name] = f"{len(value)} given"
        elif value is not None and value != {}:
            rows[name] = str(value)
    return rows


def _number(value: float, decimals: int) -> str:
    if math.isnan(value):
        return ""
    rounded = round(value, decimals) + 0.0  # adding 0 turns -0.0 into 0.0
    return f"{rounded:.{decimals}f}"


def _cell(value: Any, decimals: int) -> str:
    if isinstance(value, float):
        return f'<td class="number">{_number(value, decimals)}</td>'
    if isinstance(value, int):
        return f'<td class="number">{value}</td>'
    return f"<td>{escape(str(value))}</td>"


def _row(values: Sequence[Any], decimals: Sequence[int]) -> str:
    cells = "".join(_cell(value, places) for value, places in zip_equal(values, decimals))
    return f"<tr>{cells}</tr>"


class Page:
    """A report, built from the top down. Each starts with `warnings` and ends with `inputs`."""

    def __init__(self, title: str) -> None:
        self._title = escape(title)
        self._parts = [f"<h1>{self._title}</h1>"]

    def heading(self, text: str) -> None:
        self._parts.append(f"<h2>{escape(text)}</h2>")

    def text(self, text: str) -> None:
        self._parts.append(f"<p>{escape(text)}</p>")

    def items(self, items: Iterable[str], style: str = "") -> None:
        rows = "".join(f"<li>{escape(item)}</li>" for item in items)
        self._parts.append(f'<ul class="{style}">{rows}</ul>')

    def warnings(self, log: Record) -> None:
        """Add the record of the run: its warnings, and what it assumed."""
        self.heading("Warnings")
        if log.warnings:
            self.items(log.warnings, "warnings")
        else:
            self.text("None.")
        self.heading("What was assumed")
        if log.assumptions:
            self.items(log.assumptions)
        else:
            self.text("Nothing beyond the settings below.")

    def inputs(self, inputs: Mapping[str, str], settings: Mapping[str, str], log: Record) -> None:
        """Add the inputs, the settings, and the rest of the log."""
        for heading, rows in (("Inputs", inputs), ("Settings", settings)):
            if rows:
                self.heading(heading)
                self.table({"": list(rows), "value": list(rows.values())})
        if log.notes:
            self.heading("Log")
            self.items(log.notes)

    def table(
        self, columns: Mapping[str, Any], decimals: int | Mapping[str, int] = _USUAL_DECIMALS
    ) -> None:
        """`decimals` is one number for all the columns, or a number for each of some of them."""
        if isinstance(decimals, int):
            places = [decimals] * len(columns)
        else:
            places = [decimals.get(name, _USUAL_DECIMALS) for name in columns]
        values = [
            column.tolist() if hasattr(column, "tolist") else column for column in columns.values()
        ]
        rows = list(zip_equal(*values))
        head = "".join(f"<th>{escape(name)}</th>" for name in columns)
        body = "\n".join(_row(row, places) for row in rows[:MOST_ROWS])
        self._parts.append(f"<table><tr>{head}</tr>\n{body}</table>")
        if len(rows) > MOST_ROWS:
            self.text(f"These are the first {MOST_ROWS:,} of {len(rows):,} rows.")

    def figure(
        self, caption: str, draw: Callable[[Any], None], size: tuple[float, float] = (9, 4)
    ) -> None:
        """`draw` fills a matplotlib Figure of `size`, in inches."""
        # Not through pyplot, which would start a Qt window.
        try:
            from matplotlib.backends.backend_agg import FigureCanvasAgg
            from matplotlib.figure import Figure
        except ImportError:
            self.text(f"Install matplotlib to see this picture: {caption}")
            return
        figure = Figure(figsize=size, dpi=_DOTS_PER_INCH, constrained_layout=True)
        canvas: Any = FigureCanvasAgg(figure)
        draw(figure)
        image = io.BytesIO()
        canvas.print_png(image)
        data = base64.b64encode(image.getvalue()).decode()
        self._parts.append(
            f'<figure><img alt="{escape(caption)}" src="data:image/png;base64,{data}">'
            f"<figcaption>{escape(caption)}</figcaption></figure>"
        )

    def save(self, path: PathLike) -> None:
        made = f"Made by Gravity TC {VERSION} at {datetime.now(timezone.utc):%Y-%m-%d %H:%M} UTC."
        body = "\n".join(self._parts)
        page = (
            f'<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
            f"<title>{self._title}</title>"
            f"<style>{_STYLE}</style></head>\n"
            f"<body>\n{body}\n<footer><p>{made}</p></footer></body></html>\n"
        )
        write_bytes(path, page.encode("utf-8", errors="replace"))
