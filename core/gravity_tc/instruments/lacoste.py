"""LaCoste & Romberg calibration tables, which turn counter readings into mGal."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..common.arrays import Array
from ..common.errors import InputError
from ..common.feedback import Feedback, Quiet
from ..common.files import PathLike
from ..tables import schema
from ..tables.reading import TableKind, read_table
from ..tables.text import read_text

_NUMBER = r'"?(\d+(?:[.,]\d*)?)"?'
_ROW = re.compile(rf"{_NUMBER}[\s;,|]+{_NUMBER}(?:[\s;,|]+{_NUMBER})?[\s;,|]*")
_LARGEST_STEP = 0.03  # mGal; the table's values are rounded to 0.01
_LAST_FACTOR_TOLERANCE = 0.005  # as a share of the factor before it; empirical
_WIDEST_FACTOR_RANGE = 0.03  # as a share of the usual one; a real table's is under 1 %
_TABLE = TableKind(
    (schema.COUNTER, schema.COUNTER_VALUE, schema.COUNTER_FACTOR), "counter,value_mgal,factor"
)


@dataclass(frozen=True)
class Calibration:
    source: str
    counter: Array
    mgal: Array
    factor: Array
    mistyped: Array  # the line of a row that doesn't lead to the next one; else 0

    def to_mgal(self, counter: Array) -> Array:
        """The value of the row below, plus its factor times the rest. NaN outside the table."""
        row = np.clip(np.searchsorted(self.counter, counter, "right") - 1, 0, None)
        last_interval = self.counter[-1] - self.counter[-2]
        inside = (counter >= self.counter[0]) & (counter <= self.counter[-1] + last_interval)
        bad_lines = self.mistyped[row[inside]]
        if bad_lines.any():
            raise InputError(
                f"{self.source}, line {bad_lines.max()}: a reading needs this row, but its value "
                "and factor don't lead to the next row's value. Check it for a typing error."
            )
        value = self.mgal[row] + self.factor[row] * (counter - self.counter[row])
        return np.where(inside, value, np.nan)


def _row(line: str) -> list[float] | None:
    """The counter reading, the value and the factor, which is NaN if the line has none."""
    # With commas alone between values, they can't be decimal commas too.
    if not re.search(r'[;|"]|\d\s+\d', line):
        line = line.replace(",", ";")
    match = _ROW.fullmatch(line.replace(", ", " "))
    if not match:
        return None
    return [float(text.replace(",", ".")) for text in match.groups(default="nan")]


def _read_rows(source: str, text: str) -> tuple[list[list[float]], list[int]]:
    """The table's rows, and the line of each."""
    rows = []
    line_numbers = []
    for number, line in enumerate(text.split("\n"), 1):
        if row := _row(line.strip()):
            rows.append(row)
            line_numbers.append(number)
        elif rows and re.match(r"\s*\d", line):
            raise InputError(
                f"{source}, line {number}: {line.strip()[:50]!r} isn't a counter reading, a value "
                "in mGal and a factor. Correct it."
            )
    return rows, line_numbers


def _read_columns(path: PathLike) -> tuple[Array, Sequence[int]] | None:
    """As `_read_rows`, from a table whose header names its columns. None if it has no such."""
    try:
        table = read_table(path, _TABLE, Quiet(Feedback()))
    except InputError:
        return None
    if not (table.has(schema.COUNTER) and table.has(schema.COUNTER_VALUE)):
        return None
    columns = [
        table.read_filled(schema.COUNTER),
        table.read_filled(schema.COUNTER_VALUE),
        table.read(schema.COUNTER_FACTOR),
    ]
    return np.column_stack(columns), table.places


def _is_mistyped(counter: Array, mgal: Array, factor: Array) -> Array:
    """For each row, whether its value and factor fail to lead to the next row's value."""
    miss = np.diff(mgal) - factor[:-1] * np.diff(counter)
    # A mistyped value shows twice, with opposite signs; the interval before it is still good.
    next_is_mistyped = np.abs(miss + np.append(miss[1:], 0)) <= _LARGEST_STEP
    mistyped = (np.abs(miss) > _LARGEST_STEP) & ~next_is_mistyped
    # The last row leads to nothing, so its factor is compared with the interval before it.
    last_slope = (mgal[-1] - mgal[-2]) / (counter[-1] - counter[-2])
    last_fits = abs(factor[-1] - last_slope) < _LAST_FACTOR_TOLERANCE * abs(last_slope)
    # A row with no factor of its own leads to the next whatever its value, so compare the rows.
    is_odd = np.abs(factor / np.median(factor) - 1) > _WIDEST_FACTOR_RANGE
    return np.append(mistyped, not last_fits) | is_odd


def read_calibration(path: PathLike) -> Calibration:
    """Rows of counter reading, value in mGal and factor for the interval, under any title."""
    source = os.path.basename(path)
    rows, line_numbers = _read_columns(path) or _read_rows(source, read_text(path))
    if len(rows) < 2:
        raise InputError(
            f"{source}: it isn't a calibration table. "
            "Give rows of counter reading, value in mGal and factor, such as: 0100 105.97 1.05955"
        )
    counter, mgal, factor = np.array(rows).T
    rising = np.diff(counter) > 0
    if not rising.all():
        line = line_numbers[int(np.argmin(rising)) + 1]
        raise InputError(f"{source}, line {line}: the counter readings must rise. Correct it.")
    slope = np.diff(mgal) / np.diff(counter)
    factor = np.where(np.isnan(factor), np.append(slope, slope[-1]), factor)
    mistyped = np.where(_is_mistyped(counter, mgal, factor), line_numbers, 0)
    return Calibration(source, counter, mgal, factor, mistyped)
