"""A table as HTML. A long one folds."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from html import escape
from typing import Any, NamedTuple

from ..common.compat import zip_equal

MOST_ROWS = 5000  # of one table, so that the page stays quick to open
USUAL_DECIMALS = 3  # of mGal: 1 µGal
MOST_UNFOLDED = 15  # rows or items; of more, only the first few show
FIRST_FEW = 10
_MOST_PRINTED = 100  # rows or items; a longer fold prints only if the reader has opened it
_WIDEST_COLUMN = 30  # characters; longer text wraps


class _Column(NamedTuple):
    heading: str
    cells: list[str]


def fold(summary: str, html: str, length: int = 0) -> str:
    """`html`, of `length` rows or items, behind a line that opens it."""
    style = ' class="long"' if length > _MOST_PRINTED else ""
    return f"<details{style}><summary>{escape(summary)}</summary>{html}</details>"


def _text(value: Any, decimals: int) -> str:
    if not isinstance(value, float):
        return str(value)
    if math.isnan(value):
        return ""
    rounded = round(value, decimals) + 0.0  # adding 0 turns -0.0 into 0.0
    return f"{rounded:.{decimals}f}"


def _column(name: str, values: Any, decimals: int) -> _Column:
    shown = values[:MOST_ROWS]
    shown = shown.tolist() if hasattr(shown, "tolist") else shown
    texts = [_text(value, decimals) for value in shown]
    style = ' class="number"' if any(isinstance(value, (int, float)) for value in shown) else ""
    # The width is stated, so that the folded rows line up with those above them.
    width = min(max(map(len, texts), default=0) + 1, _WIDEST_COLUMN)
    heading = f'<th{style} style="min-width: {width}ch">{escape(name)}</th>'
    return _Column(heading, [f"<td{style}>{escape(text)}</td>" for text in texts])


def _table(columns: Sequence[_Column], rows: slice) -> str:
    head = "".join(column.heading for column in columns)
    cells = zip_equal(*(column.cells[rows] for column in columns))
    body = "\n".join(f"<tr>{''.join(row)}</tr>" for row in cells)
    table = f"<table><thead><tr>{head}</tr></thead>\n<tbody>{body}</tbody></table>"
    return f'<div class="table">{table}</div>'


def table_html(values: Mapping[str, Any], decimals: int | Mapping[str, int], folded: str) -> str:
    """See `Section.table`."""
    places = dict.fromkeys(values, decimals) if isinstance(decimals, int) else decimals
    columns = [_column(name, values[name], places.get(name, USUAL_DECIMALS)) for name in values]
    count = max(len(column) for column in values.values())
    if count <= MOST_UNFOLDED:
        return _table(columns, slice(None))

    is_cut = count > MOST_ROWS
    if folded:
        summary = f"The first {MOST_ROWS:,} of" if is_cut else "All"
        return fold(f"{summary} {count:,} {folded}", _table(columns, slice(None)), count)
    summary = f"{min(count, MOST_ROWS) - FIRST_FEW:,} more"
    if is_cut:
        summary += f", of {count:,} in all"
    rest = fold(summary, _table(columns, slice(FIRST_FEW, None)), count)
    return _table(columns, slice(FIRST_FEW)) + rest
