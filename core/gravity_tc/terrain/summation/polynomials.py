"""The distance and the cell area round a station, as polynomials in columns and rows.

Shared by both engines. A polynomial is evaluated in two steps: first for a row, which leaves a
polynomial in the column. Points on one row then share the first step.
"""

from __future__ import annotations

from itertools import product

import numpy as np

from .kernels import TINY, Real

CHORD_DEGREE = 5
AREA_DEGREE = 3


def _terms(lowest: int, highest: int) -> list[tuple[int, int]]:
    powers = product(range(highest + 1), repeat=2)
    return [(across, down) for across, down in powers if lowest <= across + down <= highest]


# The (power of the column, power of the row) that each coefficient goes with.
CHORD_TERMS = _terms(2, CHORD_DEGREE)
AREA_TERMS = _terms(0, AREA_DEGREE)
CHORD_FIELDS = len(CHORD_TERMS)
AREA_FIELDS = len(AREA_TERMS)

ACROSS_SQUARED = CHORD_TERMS.index((2, 0))
DOWN_SQUARED = CHORD_TERMS.index((0, 2))
ACROSS_BY_DOWN = CHORD_TERMS.index((1, 1))

Coefficients = tuple[Real, ...]


def along_chord(turns: Real, across: Real) -> Real:
    """Columns along a parallel's chord and not its arc, so that distances hold up to the poles."""
    if turns == 0:
        return across
    turn = turns * across
    whole_turns = np.rint(turn)
    square = (np.pi * (turn - whole_turns)) ** 2
    # The Taylor series of sin(x) / x. Unlike the sine itself, it vectorises.
    tail = 1 / 362880 - square * (1 / 39916800)
    sinc = 1 + square * (square * (1 / 120 + square * (square * tail - 1 / 5040)) - 1 / 6)
    return (across - whole_turns / turns) * sinc


def chord_row(terms: Coefficients, down: Real) -> Coefficients:
    """The squared chord on one row: a coefficient for each power of the column, from 0 to 5."""
    return (
        down * down * (terms[0] + down * (terms[1] + down * (terms[2] + down * terms[3]))),
        down * (terms[4] + down * (terms[5] + down * (terms[6] + down * terms[7]))),
        terms[8] + down * (terms[9] + down * (terms[10] + down * terms[11])),
        terms[12] + down * (terms[13] + down * terms[14]),
        terms[15] + down * terms[16],
        terms[17],
    )


def chord2_at(row: Coefficients, across: Real) -> Real:
    """The squared chord, m², at one column of a `chord_row`."""
    value = row[3] + across * (row[4] + across * row[5])
    value = row[0] + across * (row[1] + across * (row[2] + across * value))
    return np.maximum(value, TINY)


def area_row(terms: Coefficients, down: Real) -> Coefficients:
    """A cell's area on one row: a coefficient for each power of the column, from 0 to 3."""
    return (
        terms[0] + down * (terms[1] + down * (terms[2] + down * terms[3])),
        terms[4] + down * (terms[5] + down * terms[6]),
        terms[7] + down * terms[8],
        terms[9],
    )


def area_at(row: Coefficients, across: Real) -> Real:
    """A cell's area, m², at one column of an `area_row`."""
    # A row of cells centred on a pole reaches past it, where there is no ground.
    return np.maximum(row[0] + across * (row[1] + across * (row[2] + across * row[3])), 0.0)


def cell_sides(chord: Coefficients) -> tuple[Real, Real, Real]:
    """At the station, a column's step is (width, 0) metres and a row's is (skew, length)."""
    width = np.sqrt(chord[ACROSS_SQUARED])
    skew = 0.5 * chord[ACROSS_BY_DOWN] / width
    length = np.sqrt(chord[DOWN_SQUARED] - skew * skew)
    return width, skew, length
