"""The three fields by which a user overrules the adjustment, and the edits that a click means."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass, replace
from enum import IntEnum
from itertools import count
from typing import ClassVar, NamedTuple

import numpy as np

from ...common.arrays import Array
from ...instruments.readings import Readings
from ...tables.names import station_name
from ..adjusted import DOUBTFUL, REJECTED, UNTIED
from .result import Review


class State(IntEnum):
    """What has become of a reading."""

    USED = 0
    KEPT_BY_USER = 1
    DOUBTFUL = 2
    UNTIED = 3
    REJECTED_BY_ADJUSTMENT = 4
    REJECTED_BY_USER = 5


class Edit(NamedTuple):
    """One value for one field of some readings. None empties the field."""

    field: str
    rows: Array
    value: int | str | None


@dataclass(frozen=True)
class Marks:
    """Each reading's use, tare and loop, as they are now. A review may be of earlier ones."""

    FIELDS: ClassVar[tuple[str, ...]] = ("use", "tare", "loop")

    use: Array
    tare: Array
    loop: Array

    @classmethod
    def of(cls, readings: Readings) -> Marks:
        return cls(readings.use.copy(), readings.tare.copy(), readings.loop.copy())

    def put_on(self, readings: Readings) -> Readings:
        return replace(readings, use=self.use.copy(), tare=self.tare.copy(), loop=self.loop.copy())

    def take(self, field: str, row: int, cell: object) -> bool:
        """Take a table's new cell. False if it isn't plain, and the table must be read again."""
        if field == "loop":
            self.loop[row] = station_name(cell)
        elif cell is None or cell in (0, 1, "0", "1"):
            getattr(self, field)[row] = np.nan if cell is None else float(cell)  # type: ignore[arg-type]
        else:
            return False
        return True

    def digest(self) -> str:
        """Changes with any mark."""
        flags = np.nan_to_num([self.use, self.tare], nan=-1).astype(np.int8)
        return hashlib.sha256(flags.tobytes() + "\n".join(self.loop).encode()).hexdigest()

    def states(self, review: Review, rows: Array) -> Array:
        """A reading whose `use` has changed since the review already shows as the user wants."""
        status = review.network.fit.status[rows]
        use = self.use[rows]
        was_left_out = review.network.readings.use[rows] == 0
        states = np.full(len(rows), State.USED.value)
        states[(status == REJECTED) & ~was_left_out] = State.REJECTED_BY_ADJUSTMENT
        states[use == 1] = State.KEPT_BY_USER
        states[status == DOUBTFUL] = State.DOUBTFUL
        states[status == UNTIED] = State.UNTIED
        states[use == 0] = State.REJECTED_BY_USER
        return states

    def reject_or_restore(self, review: Review, rows: Array) -> list[Edit]:
        """Reject the readings. If all of them are rejected already, restore them.

        The user's own rejection is only taken back, so the adjustment may reject that reading in
        its turn. One that the adjustment has rejected is kept against it.
        """
        states = self.states(review, rows)
        by_user = states == State.REJECTED_BY_USER
        by_adjustment = states == State.REJECTED_BY_ADJUSTMENT
        if not (by_user | by_adjustment).all():
            return [Edit("use", rows[~by_user], 0)]
        edits = [Edit("use", rows[by_user], None), Edit("use", rows[by_adjustment], 1)]
        return [edit for edit in edits if len(edit.rows)]

    def toggle_tare(self, row: int) -> list[Edit]:
        """Mark a tare before this reading, or take its mark off."""
        return [Edit("tare", np.array([row]), None if self.tare[row] == 1 else 1)]

    def toggle_loop(self, review: Review, row: int) -> list[Edit]:
        """Start a loop at this reading. If a named loop starts there, join it to the one before.

        There is no edit for the start of a loop with no name, which a night's rest has made.
        """
        rows = review.loops[review.loop[row]].rows
        rows = rows[self.loop[rows] == self.loop[row]]  # it may have been split since the review
        if row != rows[0]:
            later = rows[np.argmax(rows == row) :]
            return [Edit("loop", later, self._new_label(review.network.readings.time_utc[row]))]
        earlier_label = self._label_before(review, row)
        if not self.loop[row] or earlier_label == self.loop[row]:
            return []
        return [Edit("loop", rows, earlier_label or None)]

    def _label_before(self, review: Review, row: int) -> str:
        readings = review.network.readings
        is_earlier = readings.time_utc < readings.time_utc[row]
        earlier = np.flatnonzero(is_earlier & (readings.meter == readings.meter[row]))
        if not len(earlier):
            return ""
        return str(self.loop[earlier[np.argmax(readings.time_utc[earlier])]])

    def _new_label(self, start: np.datetime64) -> str:
        stamp = str(start.astype("datetime64[m]")).replace("T", " ")
        taken = set(self.loop)
        labels = (stamp if number == 1 else f"{stamp} ({number})" for number in count(1))
        return next(label for label in labels if label not in taken)
