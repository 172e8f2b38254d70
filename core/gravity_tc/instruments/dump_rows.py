"""The cells of a meter's text file, as the meter wrote them or as a spreadsheet saved them."""

from __future__ import annotations

import csv
from typing import NoReturn

from ..common.errors import InputError

_PADDING = ' \t;,"'


def unpadded(line: str) -> str:
    """Without the quotes and the empty cells that a spreadsheet puts round a line of text."""
    return line.strip(_PADDING)


def _separator(line: str) -> str | None:
    for separator in "\t;":
        if separator in line:
            return separator
    # A row with decimal commas has fewer of them than it has spaces.
    return "," if line.count(",") + 1 >= len(line.split()) else None


def split_cells(line: str) -> list[str]:
    line = line.strip().rstrip(" \t;,")
    separator = _separator(line)
    if separator is None:
        return line.replace('"', "").split()
    parts = line.split(separator)
    if '"' in line:
        parts = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    return [part.strip() for part in parts]


def refuse_width(source: str, number: int, found: int, wanted: int) -> NoReturn:
    cause = "Was the file cut short?" if found < wanted else "Are two rows joined?"
    raise InputError(
        f"{source}, line {number}: the row has {found} columns, and not {wanted}. {cause} Copy the "
        "file from the meter again, or put # before the row."
    )
