"""Which of a profile's stations are named, and where. Lengths are in inches."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..common.arrays import Array

FONT_SIZE = 7.5  # points
TICK = 0.07
CLEARANCE = 0.04  # between a tick and its name

# These sizes were chosen by eye.
_LETTER = 0.068
_LINE = 0.14
_LONGEST = 16  # letters
_LONGEST_FLAT = 7  # a longer name at an end would run off the page
_FARTHEST_MOVE = 0.15  # from its station, to make room for a neighbour


class Names(NamedTuple):
    indexes: Array  # of the stations that are named
    texts: list[str]
    inches: Array  # from the panel's left edge
    are_upright: bool
    height: float
    are_all: bool = True


def _short(name: str) -> str:
    name = " ".join(name.split())
    half = _LONGEST // 2  # names often differ only at their ends
    return name if len(name) <= _LONGEST else f"{name[: half - 1]}…{name[-half:]}"


def _spread(inches: Array, pitch: float) -> Array | None:
    """Places at least `pitch` apart, or None if that takes some too far from their own."""
    packed = pitch * np.arange(len(inches))
    pushed_right = np.maximum.accumulate(inches - packed)
    pushed_left = np.minimum.accumulate((inches - packed)[::-1])[::-1]
    spread = packed + (pushed_right + pushed_left) / 2
    return spread if np.abs(spread - inches).max() <= _FARTHEST_MOVE else None


def _thinned(inches: Array, is_marked: Array, pitch: float) -> Array:
    """Marked stations have the first claim, and then the ends."""
    count = len(inches)
    is_free = np.ones(count, dtype=bool)
    named = []
    for index in (*np.flatnonzero(is_marked), 0, count - 1, *range(count)):
        if is_free[index]:
            named.append(index)
            is_free &= np.abs(inches - inches[index]) >= pitch
    return np.sort(named)


def place_names(names: Array, inches: Array, is_marked: Array) -> Names:
    """All of them if they fit, lying flat or else upright. The stations are in order."""
    if not len(names):
        return Names(np.empty(0, dtype=int), [], inches, False, 0.0)
    longest = min(int(np.char.str_len(names).max()), _LONGEST)
    flat = _LETTER * (longest + 1)
    may_lie_flat = longest <= _LONGEST_FLAT
    is_repeat = np.append(False, (names[1:] == names[:-1]) & (np.diff(inches) < _LINE))
    indexes = np.flatnonzero(~is_repeat | is_marked)

    places = _spread(inches[indexes], flat) if may_lie_flat else None
    are_upright = places is None
    if places is None:
        places = _spread(inches[indexes], _LINE)
    are_all = places is not None
    if places is None:
        are_upright = not may_lie_flat
        pitch = 1.5 * _LINE if are_upright else flat + _LETTER
        indexes = indexes[_thinned(inches[indexes], is_marked[indexes], pitch)]
        places = inches[indexes]
    height = TICK + CLEARANCE + (_LETTER * longest if are_upright else _LINE)
    texts = [_short(name) for name in names[indexes]]
    return Names(indexes, texts, places, are_upright, height, are_all)
