"""Reading a table from a CSV file or a workbook, whatever stands above its header."""

from __future__ import annotations

import csv
import io
import os
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any, NamedTuple

from ..common.errors import InputError, listing
from ..common.feedback import Feedback
from ..common.files import PathLike
from ..common.record import about
from .column import Column
from .table import Table
from .text import decode, guessed_code_page, read_bytes, tidy
from .units import LENGTH, heading_words, is_unit, quantity_in
from .values import is_blank, is_number_or_angle
from .workbook import read_sheets

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".tab", ".dat", ".xlsx", ".m77t")
_SEPARATORS = (",", ";", "\t", "|", " ")
_TITLE_ROWS = 60  # the most that may stand above the header
_LONGEST_HEADING = 80
_NARROWEST_LIST = 3  # columns: a name and two coordinates
_TOTALS = ("total", "totals", "grand total", "sum", "average")
_MGD77T_START = ["SURVEY_ID", "TIMEZONE"]
_OLD_EXCEL_START = b"\xd0\xcf\x11\xe0"
_ZIP_START = b"PK\x03\x04"

Records = Sequence[tuple[int, Sequence[Any]]]  # each row's number, and its cells


@dataclass(frozen=True)
class TableKind:
    """How to know a table's header: it names at least `least` of the `columns`.

    With no `columns`, any words count if a row of numbers as wide stands under them. `example` is
    a header to suggest. If no header is found, `other_format` is tried on the file's name and
    text; and with `may_be_list`, rows of numbers are read under whatever stands above them.
    """

    columns: Sequence[Column]
    example: str
    least: int = 2
    may_be_list: bool = False
    other_format: Callable[[str, str, Feedback], Table | None] | None = None


class NoHeaderError(InputError):
    """The file isn't a table of the kind that was asked for."""


class _Header(NamedTuple):
    score: int  # how many usual headings it has
    row: int


def _records(text: str, separator: str, source: str) -> Iterator[tuple[int, list[str]]]:
    lines: Any = io.StringIO(text)
    if separator == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    line_number = 1
    try:
        for cells in reader:
            yield line_number, [cell.strip() for cell in cells]
            line_number = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"{source}, line {line_number}: it isn't a row of a table ({error}). Look for a stray "
            "quote."
        ) from None


def _is_empty(cell: Any) -> bool:
    return cell is None or cell == ""


def _is_number(cell: Any) -> bool:
    return not _is_empty(cell) and bool(re.fullmatch(r"[-+.,\d][-+.,:/\dTZeE ]*", str(cell)))


def _score(cells: Sequence[Any], rows_below: list[Sequence[Any]], kind: TableKind) -> int:
    headings = {
        heading_words(cell): cell
        for cell in cells
        if isinstance(cell, str) and 0 < len(cell) < _LONGEST_HEADING
    }
    if kind.columns:
        return sum(
            any(column.rank(heading) is not None for column in kind.columns)
            for heading in headings.values()
            if not _is_number(heading)
        )
    with_numbers = [row for row in rows_below if any(map(_is_number, row))]
    fits = with_numbers and len(with_numbers[-1]) == len(cells) and not any(map(_is_number, cells))
    return len(headings) if fits else 0


def _best_header(records: Records, kind: TableKind) -> _Header:
    rows = [cells for _, cells in records[:_TITLE_ROWS]]
    headers = [
        _Header(_score(cells, rows[row + 1 : row + 3], kind), row) for row, cells in enumerate(rows)
    ]
    return max(headers, key=lambda header: header.score, default=_Header(0, 0))


def _headings(cells: Sequence[Any]) -> list[str]:
    headings = [tidy("" if cell is None else str(cell)).strip() for cell in cells]
    headings[0] = headings[0].lstrip("#/ ")
    while not headings[-1]:
        headings.pop()
    return headings


def _check_width(where: str, cells: Sequence[Any], width: int) -> None:
    if len(cells) < width:
        raise InputError(
            f"{where}: the row stops after {len(cells)} of {width} columns. "
            "Was the file cut short? Give every row all its separators."
        )
    if not all(_is_empty(cell) for cell in cells[width:]):
        raise InputError(
            f"{where}: the row has {len(cells)} columns but the header has {width}. "
            "Put quotes round a value that holds the separator, such as a decimal comma."
        )


def _with_unit(where: str, heading: str, unit: str) -> str:
    """A heading with the unit from a row of units. It may have the same one already."""
    quantity = quantity_in(f"value {unit}") or LENGTH
    stated = quantity.size_in(heading)
    if stated is None:
        return f"{heading} ({unit})"
    if stated != (quantity.size_in(f"value {unit}") or stated):
        raise InputError(f"{where}: {heading} is given a second unit, {unit}. Keep the right one.")
    return heading  # m twice would read as mm


def _is_total(cells: Sequence[Any]) -> bool:
    first = next((cell for cell in cells if not _is_empty(cell)), "")
    return " ".join(heading_words(str(first))) in _TOTALS


def _is_plainly_data(cells: Sequence[Any], header_cells: list[Any]) -> bool:
    """A quick test, which most rows of a large file pass: two cells that end in digits."""
    first, second = str(cells[0]), str(cells[1])
    are_values = first[-1:].isdigit() and second[-1:].isdigit()
    return are_values and first[0] != "#" and cells[0] != header_cells[0]


def _table(source: str, records: Records, header: int, word: str, feedback: Feedback) -> Table:
    """`word` is "line" for a text file, and "row" for a workbook."""
    header_cells = list(records[header][1])
    headings = _headings(header_cells)
    width = len(headings)
    may_be_short = headings[:2] == _MGD77T_START  # its rows leave out their last empty cells
    rows: list[list[Any]] = []
    places = []
    remarks = []
    for place, cells in records[header + 1 :]:
        if rows and len(cells) == width > 1 and _is_plainly_data(cells, header_cells):
            rows.append(list(cells))
            places.append(place)
            continue
        filled = [cell for cell in cells if cell is not None and cell != ""]
        if all(map(is_blank, filled)) or list(cells) == header_cells:
            continue
        stated = [] if rows else [cell for cell in filled if not is_blank(cell)]
        if stated and all(map(is_unit, stated)):  # a row of units under the header
            for index, cell in enumerate(cells[:width]):
                if not is_blank(cell):
                    unit = str(cell).strip("()[]")
                    headings[index] = _with_unit(f"{source}, {word} {place}", headings[index], unit)
            continue
        if (len(filled) == 1 and width > 1) or str(filled[0]).startswith("# "):
            remarks.append(f"{word} {place}: {str(filled[0])[:60]!r}")
            continue
        if word == "line" and not (may_be_short and len(cells) < width):
            _check_width(f"{source}, line {place}", cells, width)
        rows.append([*cells[:width], *[None] * (width - len(cells))])
        places.append(place)
    if len(rows) > 1 and _is_total(rows[-1]):
        remarks.append(f"{word} {places.pop()}: the totals")
        rows.pop()
    if remarks:
        subject = f"{source} ({listing(remarks, 5)})"
        feedback.warn(about(subject, "text that isn't a row of data was left out."))
    if not rows:
        raise InputError(f"{source}: there are no rows under its header. Is it the right file?")
    return Table(source, headings, rows, places, word)


def _no_header(source: str, kind: TableKind, first_line: str = "") -> InputError:
    start = f" It starts: {first_line[:_LONGEST_HEADING]!r}." if first_line else ""
    return NoHeaderError(
        f"{source}: no row names the columns that are needed.{start} Add a header such as: "
        f"{kind.example}"
    )


def _is_list_row(cells: Sequence[Any]) -> bool:
    is_remark = bool(cells) and str(cells[0]).startswith("#")
    has_numbers = sum(map(is_number_or_angle, cells)) >= 2
    return len(cells) >= _NARROWEST_LIST and has_numbers and not is_remark


def _list_table(source: str, records: Records, word: str, feedback: Feedback) -> Table | None:
    """Rows of numbers, under a header that we don't know or under none."""
    filled = [record for record in records if not all(map(_is_empty, record[1]))]
    starts = (row for row, (_, cells) in enumerate(filled[:_TITLE_ROWS]) if _is_list_row(cells))
    first = next(starts, None)
    if first is None:
        return None
    rows = [list(cells) for _, cells in filled if _is_list_row(cells)]
    width = max(max(n for n, cell in enumerate(row, 1) if not _is_empty(cell)) for row in rows)
    above = filled[first - 1][1] if first else []
    words_above = [cell for cell in above if not _is_empty(cell) and not is_number_or_angle(cell)]
    if len(words_above) == width and not str(above[0]).startswith("# "):
        return _table(source, filled, first - 1, word, feedback)

    # A code at the end of a row may be left out. A gap before it would shift the numbers.
    least = max(n for row in rows for n, cell in enumerate(row, 1) if is_number_or_angle(cell))
    padded = [
        (place, [*cells, *[""] * (width - len(cells))] if len(cells) >= least else cells)
        for place, cells in filled[first:]
    ]
    # Titles are reported with the remarks, since one of them may be a damaged row.
    titles = [
        (place, [" ".join(str(cell or "") for cell in cells)]) for place, cells in filled[:first]
    ]
    header = (0, [f"column {number}" for number in range(1, width + 1)])
    table = _table(source, [header, *titles, *padded], 0, word, feedback)
    return replace(table, has_header=False)


def _list_from_text(source: str, text: str, feedback: Feedback) -> Table | None:
    def rows_found(separator: str) -> int:
        start = islice(_records(text[:100_000], separator, source), _TITLE_ROWS)
        return sum(_is_list_row(cells) for _, cells in start)

    # Of equals the first wins. A comma may be a decimal mark, so it comes late.
    separator = max((";", "\t", "|", ",", " "), key=rows_found)
    if separator == "," and rows_found(" ") == rows_found(",") and re.search(r",\d+ +-?\d+,", text):
        separator = " "
    text = re.sub(r'^"?sep=."?', "", text, flags=re.IGNORECASE)
    return _list_table(source, list(_records(text, separator, source)), "line", feedback)


def _separator_and_header(source: str, text: str, kind: TableKind) -> tuple[str, _Header]:
    """The separator that shows the most usual headings. Spaces serve only if no other does."""
    declared = re.match(r'"?sep=(.)"?\s*\n', text, re.IGNORECASE)
    best_separator = ","
    best = _Header(0, 0)
    for separator in [declared[1]] if declared else _SEPARATORS:
        if separator == " " and best.score >= kind.least:
            break
        start = list(islice(_records(text[:100_000], separator, source), _TITLE_ROWS))
        header = _best_header(start, kind)
        if header.score > best.score:
            best_separator = separator
            best = header
    return best_separator, best


def table_from_text(source: str, text: str, kind: TableKind, feedback: Feedback) -> Table:
    separator, header = _separator_and_header(source, text, kind)
    if kind.may_be_list and header.score >= kind.least:
        # In a row of data, N and E are sides of the globe, not northing and easting.
        cells = next(islice(_records(text[:100_000], separator, source), header.row, None))[1]
        if _is_list_row(cells) and not _score([one for one in cells if len(one) > 1], [], kind):
            header = _Header(0, 0)
    if header.score < kind.least:
        table = kind.other_format(source, text, feedback) if kind.other_format else None
        if table is None and kind.may_be_list:
            table = _list_from_text(source, text, feedback)
        if table is None:
            raise _no_header(source, kind, text.strip().partition("\n")[0])
        return table
    records = list(_records(text, separator, source))
    width = len(records[header.row][1])
    for place, cells in records[header.row + 1 :] if '"' in text else ():
        if any("\n" in cell and cell.count(separator) >= width for cell in cells):
            raise InputError(
                f"{source}, line {place}: a quote opens here and isn't closed. Close it."
            )
    return _table(source, records, header.row, "line", feedback)


def _table_from_workbook(
    path: PathLike, kind: TableKind, sheet: str | None, feedback: Feedback
) -> Table:
    source = os.path.basename(path)
    sheets = {name: rows for name, rows in read_sheets(path).items() if sheet in (None, name)}
    headers = {name: _best_header(records, kind) for name, records in sheets.items()}
    usable = [name for name, header in headers.items() if header.score >= kind.least]
    if not usable:
        with_rows = [records for records in sheets.values() if records]
        if kind.may_be_list and len(with_rows) == 1:
            table = _list_table(source, with_rows[0], "row", feedback)
            if table is not None:
                return table
        raise _no_header(source, kind)
    name = max(usable, key=lambda name: headers[name].score)
    if len(usable) > 1:
        cause = "several sheets look like this table, and only one was read."
        feedback.warn(about(f"{source} (sheet {name})", cause))
    return _table(source, sheets[name], headers[name].row, "row", feedback)


def read_table(
    path: PathLike, kind: TableKind, feedback: Feedback, sheet: str | None = None
) -> Table:
    source = os.path.basename(path)
    data = read_bytes(path)
    if data.startswith(_OLD_EXCEL_START):
        raise InputError(f"{source}: it is an old Excel file. Save it as .xlsx or as CSV.")
    if data.startswith(_ZIP_START):
        return _table_from_workbook(path, kind, sheet, feedback)
    text = decode(data)
    table = table_from_text(source, text, kind, feedback)
    if "\ufffd" in text:
        line = text.count("\n", 0, text.index("\ufffd")) + 1
        cause = "a character is damaged. If it is in a name, type that again."
        feedback.warn(about(f"{source} (line {line})", cause))
    if page := guessed_code_page(data):
        feedback.warn(
            about(
                source,
                f"the text isn't in UTF-8, and was read as Windows-{page}. If its names come out "
                "wrong, save it as UTF-8.",
            )
        )
    return table


def as_table(source: Any, kind: TableKind, feedback: Feedback, name: str = "The table") -> Table:
    """A Table from a Table, a file's path, or columns by name. `name` is the last in messages."""
    if isinstance(source, Table):
        return source
    if isinstance(source, (str, os.PathLike)):
        return read_table(source, kind, feedback)
    return Table.from_columns(source, name)
