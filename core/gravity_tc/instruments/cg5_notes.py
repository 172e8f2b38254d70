"""The stations' names in a CG-5 dump whose rows have positions: only its notes give them."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, NamedTuple

from ..common.compat import zip_equal
from ..common.errors import counted
from ..common.feedback import Feedback
from ..common.record import about, assume
from ..tables.names import station_key, station_name

if TYPE_CHECKING:
    from .cg5 import Row

# The sizes are empirical.
_MOVED = 0.0005  # degrees; about 50 m, more than a GPS fix wanders at one station
_SAME_SETUP = 0.03  # mGal; a meter that is still settling moves this much
_LONGEST_PAUSE = 300  # s between two readings of one set-up
_SAME_STATION = 0.1  # mGal between two set-ups, before drift
_FASTEST_DRIFT = 1.0  # mGal a day
_NO_FIX = (0, 0)
_MEASUREMENT = re.compile(r"[-+]?\d*[.,]\d+\w*|\d+[cm]?m|.*=.*")  # as 46.5, 46cm or h=46


class Name(NamedTuple):
    station: str
    note: str  # "" once the meter has left the noted station
    position: tuple[float, float]  # latitude and longitude, with a late fix in place of a stale one


class _Stay:
    """A run of rows at one place, under one note."""

    def __init__(self, row: Row, note: str, before: _Stay | None) -> None:
        self.rows = [row]
        self.note = note
        self.position = _position(row)
        self.has_late_fix = False
        # Until it has a new fix, the meter repeats the position of the station before.
        self._may_be_stale = before is None or not (
            _are_apart(before.position, self.position)
            or abs(row.gravity - before.rows[-1].gravity) <= _SAME_SETUP
        )

    def takes(self, row: Row) -> bool:
        """Add a row, unless the meter has moved.

        A fix that comes late jumps while the meter stands still, as its readings show.
        """
        last = self.rows[-1]
        if self.position == _NO_FIX:
            self.position = _position(row)
        elif _are_apart(self.position, _position(row)):
            pause = (row.time_utc - last.time_utc).total_seconds() - last.duration
            stood_still = abs(row.gravity - last.gravity) <= _SAME_SETUP and pause <= _LONGEST_PAUSE
            if not (stood_still and self._may_be_stale):
                return False
            self.position = _position(row)
            self.has_late_fix = True
            self._may_be_stale = False
        self.rows.append(row)
        return True


def _position(row: Row) -> tuple[float, float]:
    return row.gps_latitude, row.gps_longitude


def _note(row: Row) -> tuple[int, str]:
    return row.note_line, row.note


def _are_apart(position: tuple[float, float], other: tuple[float, float]) -> bool:
    return _NO_FIX not in (position, other) and math.dist(position, other) > _MOVED


def _stays(rows: Sequence[Row]) -> list[_Stay]:
    """A note names the station until the meter moves."""
    stays: list[_Stay] = []
    for row in rows:
        before = stays[-1] if stays else None
        if before is None or _note(row) != _note(before.rows[-1]):
            stays.append(_Stay(row, row.note, before))
        elif not before.takes(row):
            stays.append(_Stay(row, "", before))
    return stays


def _is_one_station(stay: _Stay, other: _Stay) -> bool:
    row = stay.rows[-1]
    other_row = other.rows[-1]
    days = abs((row.time_utc - other_row.time_utc).total_seconds()) / 86400
    reads_alike = abs(row.gravity - other_row.gravity) <= _SAME_STATION + _FASTEST_DRIFT * days
    return reads_alike and not _are_apart(stay.position, other.position)


def _label(note: str) -> list[str]:
    """A note's words up to the first measurement, such as the instrument's height."""
    first, *others = note.split()
    words = [first]
    for word in others:
        if _MEASUREMENT.fullmatch(word):
            break
        words.append(word)
    return words


def _numbers_are_heights(stays: list[_Stay], groups: Iterable[list[_Stay]]) -> bool:
    """Whether a whole number after a note's first word is a measurement, as in "Base 46".

    It is where it follows a name that has a number already, or changes on a return to a station.
    """
    neighbours = set(zip_equal(stays[:-1], stays[1:]))
    for group in groups:
        labels = [_label(stay.note) for stay in group]
        numbers = {label[1] for label in labels if len(label) > 1 and label[1].isdigit()}
        if numbers and _has_digit(labels[0][0]):
            return True
        are_returns = neighbours.isdisjoint(zip_equal(group[:-1], group[1:]))
        if (
            len(numbers) > 1
            and are_returns
            and all(_is_one_station(own, group[0]) for own in group)
        ):
            return True
    return False


def _has_digit(word: str) -> bool:
    return any(letter.isdigit() for letter in word)


def _names(stays: list[_Stay], numbers_are_heights: bool) -> list[str]:
    """For stays whose notes have one first word: the fewest words that tell the stations apart.

    A station's number may follow "BM", and a remark or a height may follow "Base".
    """
    labels = [_label(stay.note) for stay in stays]
    # A word and a whole number, as "BM 12", are one name even where a file has only that one.
    is_numbered = not numbers_are_heights and all(
        len(own) > 1 and own[1].isdigit() for own in labels
    )
    longest = max(len(label) for label in labels)
    for count in range(2 if is_numbered else 1, longest + 1):
        names = [station_name(" ".join(label[:count])) for label in labels]
        first_stays: dict[str, _Stay] = {}
        if all(
            _is_one_station(stay, first_stays.setdefault(station_key(name), stay))
            for stay, name in zip_equal(stays, names)
        ):
            break
    return names


def names_from_notes(source: str, rows: Sequence[Row], feedback: Feedback) -> list[Name]:
    """One for each row. A row with no note is named by its position."""
    stays = _stays(rows)
    by_first_word = defaultdict(list)
    for stay in stays:
        if stay.note:
            by_first_word[station_key(stay.note.split()[0])].append(stay)
    name_of: dict[_Stay, str] = {}
    numbers_are_heights = _numbers_are_heights(stays, by_first_word.values())
    for alike in by_first_word.values():
        name_of.update(zip_equal(alike, _names(alike, numbers_are_heights)))

    names = []
    for stay in stays:
        for row in stay.rows:
            by_position = f"{row.gps_latitude:.5f} {row.gps_longitude:.5f}"
            is_stale = stay in name_of and _are_apart(stay.position, _position(row))
            position = stay.position if is_stale else _position(row)
            names.append(Name(name_of.get(stay, by_position), stay.note, position))
    if len(name_of) < len(stays):
        cause = (
            "some rows have a position but no note that names the station. They are named by "
            "position."
        )
        feedback.warn(about(source, cause))
    if late := sum(stay.has_late_fix for stay in name_of):
        cause = "the GPS position jumped while the readings stayed the same, so the fix came late."
        assume(feedback, about(f"{source} ({counted(late, 'set-up')})", cause))
    return names
