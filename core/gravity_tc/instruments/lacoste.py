"""LaCoste & Romberg calibration tables, which turn counter readings into mGal."""

from __future__ import annotations

import os
import re
from dataclasses import dataclass

import numpy as np

from ..common.arrays import Array
from ..common.errors import InputError
from ..common.files import PathLike
from ..tables.text import read_text

_NUMBER = r'"?(\d+(?:[.,]\d*)?)"?'
_ROW = re.compile(rf"{_NUMBER}[\s;,|]+{_NUMBER}(?:[\s;,|]+{_NUMBER})?[\s;,|]*")
_LARGEST_STEP = 0.03  # mGal; the table's values are rounded to 0.01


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
        inside = (counter >= self.counter[0]) & (counter <= 2 * self.counter[-1] - self.counter[-2])
        if (lines := self.mistyped[row[inside]]).any():
            raise InputError(
                f"{self.source}, line {lines.max()}: a reading needs this row, but its value and "
                "factor don't lead to the next row's value. Check it for a typing error."
            )
        value = self.mgal[row] + self.factor[row] * (counter - self.counter[row])
        return np.where(inside, value, np.nan)


def _row(line: str) -> list[float] | None:
    # With commas alone between values, they can't be decimal commas too.
    if not re.search(r'[;|"]|\d\s+\d', line):
        line = line.replace(",", ";")
    match = _ROW.fullmatch(line.replace(", ", " "))
    return [float((text or "nan").replace(",", ".")) for text in match.groups()] if match else None


def read_calibration(path: PathLike) -> Calibration:
    """Rows of counter reading, value in mGal and factor for the interval, under any title."""
    source, rows, places = os.path.basename(path), [], []
    for number, line in enumerate(read_text(path).split("\n"), 1):
        if row := _row(line.strip()):
            rows.append(row)
            places.append(number)
        elif rows and re.match(r"\s*\d", line):
            raise InputError(
                f"{source}, line {number}: {line.strip()[:50]!r} isn't a counter reading, a value "
                "in mGal and a factor. Correct it."
            )
    if len(rows) < 2:
        raise InputError(
            f"{source}: it isn't a calibration table. "
            "Give rows of counter reading, value in mGal and factor, such as: 0100 105.97 1.05955"
        )
    counter, mgal, factor = np.array(rows).T
    with np.errstate(invalid="ignore", divide="ignore"):
        slope = np.diff(mgal) / np.diff(counter)
    factor = np.where(np.isnan(factor), np.append(slope, slope[-1]), factor)
    if not (rising := np.diff(counter) > 0).all():
        raise InputError(
            f"{source}, line {places[int(np.argmin(rising)) + 1]}: the counter readings must "
            "rise. Correct it."
        )
    miss = np.diff(mgal) - factor[:-1] * np.diff(counter)
    # A mistyped value shows twice, with opposite signs; the interval before it is still good.
    next_is_mistyped = np.abs(miss + np.append(miss[1:], 0)) <= _LARGEST_STEP
    mistyped = (np.abs(miss) > _LARGEST_STEP) & ~next_is_mistyped
    mistyped = np.append(mistyped, not abs(factor[-1] / slope[-1] - 1) < 0.005)
    return Calibration(source, counter, mgal, factor, np.where(mistyped, places, 0))
