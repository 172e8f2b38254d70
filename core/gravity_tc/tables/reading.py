"""Reading a table from a CSV file or a workbook, whatever stands above its header."""

from __future__ import annotations

import csv
import io
import os
import re
from collections.abc import Collection, Iterator, Sequence
from itertools import islice
from typing import Any

from ..common.errors import InputError
from ..common.feedback import Feedback
from ..common.files import PathLike
from .table import Table, heading_key, is_unit
from .text import decode, guessed_code_page, read_bytes, tidy
from .values import is_blank
from .workbook import read_sheets

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".tab", ".dat", ".xlsx")
_SEPARATORS = (",", ";", "\t", "|", " ")
_TITLE_ROWS = 60

Records = Sequence[tuple[int, Sequence[Any]]]


def _records(text: str, separator: str, source: str) -> Iterator[tuple[int, list[str]]]:
    lines: Any = io.StringIO(text)
    if separator == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    first = 1
    try:
        for cells in reader:
            yield first, [cell.strip() for cell in cells]
            first = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"{source}, line {first}: it isn't a row of a table ({error}). Look for a stray quote."
        ) from None


def _is_empty(cell: Any) -> bool:
    return cell is None or cell == ""


def _has_number(cell: Any) -> bool:
    return not _is_empty(cell) and bool(re.fullmatch(r"[-+.,\d][-+.,:/\dTZeE ]*", str(cell)))


def _header(records: Records, known: Collection[str] | None) -> tuple[int, int]:
    """How many usual headings the best row has, and its index.

    With no `known` headings, any words count if a row of numbers as wide stands under them.
    """
    scores, rows = [], [cells for _, cells in records[:_TITLE_ROWS]]
    for number, cells in enumerate(rows):
        words = {
            heading_key(cell) for cell in cells if isinstance(cell, str) and 0 < len(cell) < 80
        }
        if known is not None:
            scores.append(len(words & set(known)))
            continue
        below = [row for row in rows[number + 1 : number + 3] if any(map(_has_number, row))]
        fits = below and len(below[-1]) == len(cells) and not any(map(_has_number, cells))
        scores.append(len(words) if fits else 0)
    return (max(scores), scores.index(max(scores))) if scores else (0, 0)


def _table(source: str, records: Records, header: int, word: str, feedback: Feedback) -> Table:
    headings = [tidy("" if cell is None else str(cell)).strip() for cell in records[header][1]]
    headings[0] = headings[0].lstrip("#/ ")
    while not headings[-1]:
        headings.pop()
    rows: list[list[Any]] = []
    width, places = len(headings), []
    for place, cells in records[header + 1 :]:
        filled = [cell for cell in cells if not _is_empty(cell)]
        if not filled or list(cells) == list(records[header][1]):
            continue
        units = [cell for cell in filled if not is_blank(cell)]
        if not rows and units and all(map(is_unit, units)):  # a row of units under the header
            for column, cell in enumerate(cells[:width]):
                headings[column] += "" if is_blank(cell) else f" ({str(cell).strip('()[]')})"
            continue
        where = f"{source}, {word} {place}"
        if len(filled) == 1 < width or str(filled[0]).startswith("# "):
            feedback.warn(f"{where}: {str(filled[0])[:60]!r} isn't a row of data, and is left out.")
            continue
        if word == "line" and len(cells) < width:
            raise InputError(
                f"{where}: the row stops after {len(cells)} of {width} columns. "
                "Was the file cut short? Give every row all its separators."
            )
        if word == "line" and not all(_is_empty(cell) for cell in cells[width:]):
            raise InputError(
                f"{where}: the row has {len(cells)} columns but the header has {width}. "
                "Put quotes round a value that holds the separator, such as a decimal comma."
            )
        rows.append([*cells[:width], *[None] * (width - len(cells))])
        places.append(place)
    if not rows:
        raise InputError(f"{source}: there are no rows under its header. Is it the right file?")
    return Table(source, headings, rows, places, word)


class NoHeaderError(InputError):
    """The file isn't a table of the kind that was asked for."""


def _no_header(source: str, example: str) -> InputError:
    return NoHeaderError(
        f"{source}: no row names the columns that are needed. Add a header such as: {example}"
    )


def table_from_text(
    source: str,
    text: str,
    known: Collection[str] | None,
    example: str,
    feedback: Feedback,
    least: int,
) -> Table:
    """The separator and the header are those that show most of the `known` heading keys."""
    declared = re.match(r'"?sep=(.)"?\s*\n', text, re.IGNORECASE)
    best = (0, 0, ",")
    for separator in [declared[1]] if declared else _SEPARATORS:
        start = list(islice(_records(text[:100_000], separator, source), _TITLE_ROWS))
        score, header = _header(start, known)
        if score > best[0] and not (separator == " " and best[0] >= least):
            best = score, header, separator
    if best[0] < least:
        raise _no_header(source, example)
    records = list(_records(text, best[2], source))
    for place, cells in records[best[1] + 1 :]:
        if any(
            cell.count("\n") and cell.count(best[2]) >= len(records[best[1]][1]) for cell in cells
        ):
            raise InputError(
                f"{source}, line {place}: a quote opens here and isn't closed. Close it."
            )
    return _table(source, records, best[1], "line", feedback)


def read_table(
    path: PathLike,
    known: Collection[str] | None,
    example: str,
    feedback: Feedback,
    sheet: str | None = None,
    least: int = 2,
) -> Table:
    """The header needs `least` of the `known` keys; `example` is one to suggest if it has none."""
    source, data = os.path.basename(path), read_bytes(path)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{source}: it is an old Excel file. Save it as .xlsx or as CSV.")
    if not data.startswith(b"PK\x03\x04"):
        table = table_from_text(source, decode(data), known, example, feedback, least)
        if page := guessed_code_page(data):
            feedback.warn(
                f"{source} isn't in UTF-8, and was read as Windows-{page}. If its names come out "
                "wrong, save it as UTF-8."
            )
        return table
    sheets = {name: rows for name, rows in read_sheets(path).items() if sheet in (None, name)}
    headers = {name: _header(records, known) for name, records in sheets.items()}
    usable = [name for name, (score, _) in headers.items() if score >= least]
    if not usable:
        raise _no_header(source, example)
    name = max(usable, key=lambda name: headers[name][0])
    if len(usable) > 1:
        feedback.warn(f"{source}: several sheets look like this table. Only {name!r} was read.")
    return _table(source, sheets[name], headers[name][1], "row", feedback)
