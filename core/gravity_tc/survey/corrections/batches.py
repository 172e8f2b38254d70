"""Readings that share a meter, a file and a clock, and so share their mistakes."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...common.arrays import Array, numbered, rows_by
from ...instruments.readings import Readings


class Batch(NamedTuple):
    meter: str
    file: str
    tide_source: str
    utc_offset: float  # NaN where nobody has said
    rows: Array  # in the order of the file

    def named(self, figures: str = "") -> str:
        """The subject of a message."""
        if self.meter == self.file:  # a meter with no name is called after its file
            return f"{self.file} ({figures})" if figures else self.file
        details = ", ".join(part for part in (self.file, figures) if part)
        return f"Meter {self.meter} ({details})" if details else f"Meter {self.meter}"


def rows_of(batches: list[Batch]) -> Array:
    return np.concatenate([batch.rows for batch in batches])


def batches_of(readings: Readings, meters: Array) -> list[Batch]:
    files = np.array([source.rsplit(", ", 1)[0] for source in readings.source], dtype=object)
    offsets = np.nan_to_num(readings.utc_offset_h, nan=np.inf)  # NaN doesn't equal itself
    number = numbered(meters, files, readings.tide_source, offsets)
    batches = []
    for rows in rows_by(number):
        first = rows[0]
        offset = float(readings.utc_offset_h[first])
        batches.append(
            Batch(str(meters[first]), files[first], readings.tide_source[first], offset, rows)
        )
    return batches
