"""Which columns of a table hold heights, and whether above the ellipsoid or the sea."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..common.arrays import Array
from ..tables import schema
from ..tables.table import Table
from ..tables.units import SEA_LEVEL_WORDS, heading_words

ELLIPSOIDAL = "ellipsoidal"
SEA_LEVEL = "sea_level"
UNSTATED = "unstated"
SAME_HEIGHT = 0.01  # m

_ANY_HEIGHT = replace(schema.HEIGHT, plausible=None)


def mostly_equal(first: Array, second: Array) -> bool:
    """Whether two sets of heights are one set, though the user may have corrected a few."""
    differences = np.abs(first - second)
    differences = differences[np.isfinite(differences)]
    return bool(len(differences)) and bool(np.mean(differences <= SAME_HEIGHT) >= 0.5)


def _letter(table: Table, letter: str) -> list[int]:
    """The columns named by this one letter, in this case."""
    return [
        index
        for index, heading in enumerate(table.headings)
        if heading[:1] == letter and schema.LETTER_HEIGHT.rank(heading) is not None
    ]


def ellipsoidal_indexes(table: Table) -> list[int]:
    """The columns that are named as ellipsoidal heights. Geodesists write h for one, beside H."""
    named = [
        index
        for index, heading in enumerate(table.headings)
        if schema.ELLIPSOIDAL_HEIGHT.rank(heading) is not None
    ]
    if _letter(table, "H"):
        named += [index for index in _letter(table, "h") if index not in named]
    return named


def kind_by_heading(table: Table, index: int) -> str:
    words = heading_words(table.headings[index])
    joined = "".join(words)
    if index in ellipsoidal_indexes(table) or "ellips" in joined or "hae" in words:
        return ELLIPSOIDAL
    if SEA_LEVEL_WORDS & set(words) or "sealevel" in joined or joined.endswith("masl"):
        return SEA_LEVEL
    return UNSTATED


def unchecked_heights(table: Table, index: int) -> Array:
    """In metres, for comparing columns. One that isn't used needn't be plausible."""
    return table.numbers(index, _ANY_HEIGHT)


def other_indexes(table: Table, ellipsoidal: Array | None) -> list[int]:
    """The best-named columns of heights that aren't empty, and don't repeat the `ellipsoidal`.

    With no geoid model, a receiver leaves its Elevation empty or 0, or copies the other into it.
    """
    hidden = ellipsoidal_indexes(table)
    for column in (schema.HEIGHT, schema.LETTER_HEIGHT):
        while found := table.without(hidden).candidates(column):
            kept = [index for index in found if _adds_heights(table, index, ellipsoidal)]
            if kept:
                return kept
            hidden += found
    return []


def _adds_heights(table: Table, index: int, ellipsoidal: Array | None) -> bool:
    if ellipsoidal is None:
        return any(row[index] not in (None, "") for row in table.rows)
    values = unchecked_heights(table, index)
    return bool(np.nan_to_num(values).any()) and not mostly_equal(values, ellipsoidal)
