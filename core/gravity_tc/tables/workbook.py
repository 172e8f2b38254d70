"""The cells of an .xlsx workbook (ECMA-376), as their stored values.

A stock QGIS may lack openpyxl, and GDAL misreads dates. So one small reader serves everywhere.
"""

from __future__ import annotations

import os
import posixpath
import re
import zipfile
import zlib
from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import Any, NamedTuple
from xml.parsers import expat

from ..common.errors import InputError
from ..common.files import PathLike

_LARGEST_UNPACKED = 500_000_000  # bytes
_MOST_CELLS = 50_000_000  # the empty ones to the left of a value included
_CHUNK_BYTES = 65_536
_SECONDS_IN_DAY = 86_400
# The numbers of Excel's own date and time formats, the East Asian ones included.
_DATE_FORMAT_IDS = {*range(14, 23), *range(27, 37), *range(45, 48), *range(50, 59)}
# Quoted text, an escaped or padding character, and a colour or locale in brackets.
_NOT_A_FORMAT_CODE = re.compile(r'"[^"]*"|[\\_*].|\[(?![hms]+\])[^\]]*\]', re.IGNORECASE)

Rows = list[tuple[int, list[Any]]]


class _Element(NamedTuple):
    """An XML element that has just ended. Names have no namespace."""

    name: str
    attributes: dict[str, str]
    text: str
    parent: str


def _refuse_doctype(*_: object) -> None:
    raise ValueError("it has a document type, which no spreadsheet writes")


def _elements(archive: zipfile.ZipFile, part: str) -> Iterator[_Element]:
    """Each element of one of the workbook's XML files, after its children."""
    unclosed: list[tuple[str, dict[str, str], list[str]]] = [("", {}, [])]
    ended: list[_Element] = []

    def start(name: str, attributes: dict[str, str]) -> None:
        local = {key.rpartition(":")[2]: value for key, value in attributes.items()}
        unclosed.append((name.rpartition(":")[2], local, []))

    def end(_: str) -> None:
        name, attributes, pieces = unclosed.pop()
        ended.append(_Element(name, attributes, "".join(pieces), unclosed[-1][0]))

    parser = expat.ParserCreate()
    parser.StartElementHandler = start
    parser.EndElementHandler = end
    parser.CharacterDataHandler = lambda text: unclosed[-1][2].append(text)
    parser.StartDoctypeDeclHandler = _refuse_doctype
    with archive.open(part) as file:
        while chunk := file.read(_CHUNK_BYTES):
            parser.Parse(chunk, False)
            yield from ended
            ended.clear()
    parser.Parse(b"", True)
    yield from ended


def _related_parts(archive: zipfile.ZipFile, part: str) -> dict[str, tuple[str, str]]:
    """The kind and the path of each file that `part` refers to, by its id."""
    folder, name = posixpath.split(part)
    related = {}
    for element in _elements(archive, posixpath.join(folder, "_rels", f"{name}.rels")):
        if element.name == "Relationship":
            path = posixpath.normpath(posixpath.join(folder, element.attributes["Target"]))
            kind = element.attributes["Type"].rpartition("/")[2]
            related[element.attributes["Id"]] = kind, path.lstrip("/")
    return related


def _is_text(element: _Element) -> bool:
    return element.name == "t" and element.parent != "rPh"  # rPh is a pronunciation guide


def _joined(pieces: list[str]) -> str:
    return re.sub("_x([0-9A-Fa-f]{4})_", lambda code: chr(int(code[1], 16)), "".join(pieces))


def _shared_texts(archive: zipfile.ZipFile, part: str) -> list[str]:
    texts: list[str] = []
    pieces: list[str] = []
    for element in _elements(archive, part):
        if _is_text(element):
            pieces.append(element.text)
        elif element.name == "si":
            texts.append(_joined(pieces))
            pieces = []
    return texts


def _date_styles(archive: zipfile.ZipFile, part: str) -> set[int]:
    """The numbers of the cell styles that show a date or a time."""
    is_date = dict.fromkeys(_DATE_FORMAT_IDS, True)
    format_ids = []
    for element in _elements(archive, part):
        if element.name == "numFmt" and element.parent == "numFmts":
            code = _NOT_A_FORMAT_CODE.sub("", element.attributes["formatCode"])
            is_date[int(element.attributes["numFmtId"])] = bool(re.search("(?i)[dmyhs]", code))
        elif element.name == "xf" and element.parent == "cellXfs":
            format_ids.append(int(element.attributes.get("numFmtId", 0)))
    return {style for style, format_id in enumerate(format_ids) if is_date.get(format_id)}


def _column_index(reference: str) -> int:
    """0 for A7, and 27 for AB7."""
    number = 0
    for letter in reference.rstrip("0123456789").upper():
        number = 26 * number + ord(letter) - ord("A") + 1
    if not 1 <= number <= 16_384:
        raise ValueError(f"it has a cell at {reference[:20]}")
    return number - 1


class _Workbook:
    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        self._cells_read = 0
        main = dict(_related_parts(archive, "").values())["officeDocument"]
        related = _related_parts(archive, main)
        by_kind = dict(related.values())
        self._texts: list[str] = []
        if "sharedStrings" in by_kind:
            self._texts = _shared_texts(archive, by_kind["sharedStrings"])
        self._date_styles: set[int] = set()
        if "styles" in by_kind:
            self._date_styles = _date_styles(archive, by_kind["styles"])

        self._day_zero = datetime(1899, 12, 30)
        self.sheet_parts: dict[str, str] = {}
        for element in _elements(archive, main):
            if element.name == "workbookPr" and element.attributes.get("date1904") in ("1", "true"):
                self._day_zero = datetime(1904, 1, 1)  # as older Excel for the Mac counts
            elif element.name == "sheet":
                kind, path = related[element.attributes["id"]]
                if kind == "worksheet":
                    self.sheet_parts[element.attributes["name"]] = path

    def _moment(self, days: float) -> Any:
        """A time of day if there is no date. A number that no calendar holds stays a number."""
        if not 0 <= days < 2_900_000:
            return days
        milliseconds = round(days * _SECONDS_IN_DAY * 1000)
        moment = self._day_zero + timedelta(milliseconds=milliseconds)
        return moment.time() if days < 1 else moment

    def _value(self, cell: dict[str, str], stored: str) -> Any:
        kind = cell.get("t", "n")
        if kind == "s":
            return self._texts[int(stored)]
        if kind == "b":
            return stored in ("1", "true")
        if kind != "n":  # a formula's text, an error such as #N/A, or an ISO 8601 date
            return stored
        if int(cell.get("s", 0)) in self._date_styles:
            return self._moment(float(stored))
        return int(stored) if re.fullmatch(r"-?\d{1,18}", stored) else float(stored)

    def rows(self, part: str) -> Rows:
        """The rows that hold a value. The sheet's own statement of its size is often stale."""
        rows: Rows = []
        row: list[Any] = []
        row_number = 0
        column = -1
        pieces: list[str] = []
        formula = None
        for element in _elements(self._archive, part):
            if element.name == "v" or _is_text(element):
                pieces.append(element.text)
            elif element.name == "f" and element.parent == "c":
                formula = element.text
            elif element.name == "c":
                reference = element.attributes.get("r")
                column = _column_index(reference) if reference else column + 1
                if stored := _joined(pieces):
                    self._put(row, column, self._value(element.attributes, stored))
                elif formula is not None and element.attributes.get("t") != "str":
                    # It was never calculated. As text, it can't pass for an empty cell.
                    self._put(row, column, f"={formula}")
                pieces = []
                formula = None
            elif element.name == "row" and element.parent == "sheetData":
                row_number = int(element.attributes.get("r", row_number + 1))
                if row:
                    rows.append((row_number, row))
                row = []
                column = -1
        return self._padded(rows)

    def _count(self, cells: int) -> None:
        self._cells_read += cells
        if self._cells_read > _MOST_CELLS:
            raise ValueError(f"it spreads over more than {_MOST_CELLS:,} cells")

    def _put(self, row: list[Any], column: int, value: Any) -> None:
        missing = max(column + 1 - len(row), 0)
        self._count(missing)
        row.extend([None] * missing)
        row[column] = value

    def _padded(self, rows: Rows) -> Rows:
        width = max((len(row) for _, row in rows), default=0)
        self._count(sum(width - len(row) for _, row in rows))
        return [(number, row + [None] * (width - len(row))) for number, row in rows]


def read_sheets(path: PathLike) -> dict[str, Rows]:
    """Each sheet's rows, with their numbers. A cell is text, a number, a date, a time or None."""
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > _LARGEST_UNPACKED:
                raise ValueError(f"it unpacks to over {_LARGEST_UNPACKED // 10**6} MB")
            book = _Workbook(archive)
            return {name: book.rows(part) for name, part in book.sheet_parts.items()}
    except (
        OSError,
        EOFError,
        ValueError,
        LookupError,
        RuntimeError,  # an encrypted zip, or a kind of compression that Python lacks
        zipfile.BadZipFile,
        zlib.error,
        expat.ExpatError,
    ) as error:
        raise InputError(
            f"{os.path.basename(path)}: it can't be read as an .xlsx workbook ({error}). "
            "Save it again, or as CSV."
        ) from error
