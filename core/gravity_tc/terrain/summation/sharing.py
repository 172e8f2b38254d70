"""Letting stations that stand close together share a far ring.

Its sum is then a smooth function of their places and heights. So it is summed at some of them, a
cubic is fitted to those, and the rest take the cubic's values if it fits well enough.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from ...common.arrays import Array, compact_groups
from .nodes import Query
from .pyramid import AREA, ENGINE_ROWS, GAP, ROCK, WATER, unpack_queries

_POWERS = np.array([powers for powers in product(range(4), repeat=3) if sum(powers) <= 3]).T
_SAMPLES_FOR_A_TERM = 2
_FEWEST = 100  # stations; about twice as many as are summed
_WIDEST = 0.2  # a group's radius over the ring's inner one; a wider one seldom fits
_LEAST_VARIANCE = 1e-12  # of the largest; a term with less only repeats the others
_ROUNDING = 1e-12
_AREA_MISFIT = 2e-4  # of the ring's area, or of its holes'

SumRings = Callable[[Array], Array]  # from the indices of some queries to their sums


class _Group(NamedTuple):
    members: Array
    terms: Array  # orthonormal, as (member, term)
    samples: Array  # counted among the members


def _near_groups(places: Array, members: Array, widest: float) -> Iterator[Array]:
    """`places` has a row for each axis, in metres."""
    if len(members) < _FEWEST:
        return
    if np.linalg.norm(np.ptp(places[:, members], axis=1)) <= 2 * widest:
        yield members
        return
    for half in _halves(places, members):
        yield from _near_groups(places, half, widest)


def _halves(places: Array, members: Array) -> list[Array]:
    return compact_groups(places, members, (len(members) + 1) // 2)


def _is_crowded(places: Array, widest: float) -> bool:
    """Whether any group may be near enough. It would lie in at most 2 x 2 squares of its width."""
    if widest == 0:
        return False
    squares = np.floor(places[:2] / (2 * widest))
    _, counts = np.unique(squares[0] + 1j * squares[1], return_counts=True)
    return bool(4 * counts.max() >= _FEWEST)


def _scaled(values: Array) -> Array:
    """From -1 to 1 along the last axis. What varies by under a micrometre is 0."""
    centred = values - values.mean(axis=-1, keepdims=True)
    size = np.abs(centred).max(axis=-1, keepdims=True)
    return np.asarray(centred / np.where(size > 1e-6, size, np.inf))


def _pivots(rows: Array, count: int) -> list[int]:
    """Each is the row farthest from the span of those before it, as in a pivoted QR.

    SciPy's takes longer to import than this takes to run, and numba's process goes without it.
    """
    left = np.einsum("ij,ij->i", rows, rows)
    span = np.zeros((count, rows.shape[1]))
    chosen = []
    for step in range(count):
        best = int(np.argmax(left))
        beyond = rows[best] - span.T @ (span @ rows[best])
        span[step] = beyond / (np.linalg.norm(beyond) + _ROUNDING)
        left -= np.square(rows @ span[step])
        left[best] = -np.inf
        chosen.append(best)
    return chosen


def _with_samples(query: Query, places: Array, members: Array) -> _Group:
    """The samples are the stations that say most about the terms, so the outermost are in."""
    scaled = _scaled(places[:, members])
    east, north, up = np.stack([scaled**0, scaled, scaled * scaled, scaled * scaled * scaled], 1)
    clearance = _scaled(query.sensor[members] - query.cap[members])
    cubic = east[_POWERS[0]] * north[_POWERS[1]] * up[_POWERS[2]]
    terms = np.vstack([cubic, clearance, clearance * clearance, clearance * up[1]])
    variances, axes = np.linalg.eigh(terms @ terms.T)
    kept = variances > _LEAST_VARIANCE * variances[-1]
    terms = terms.T @ (axes[:, kept] / np.sqrt(variances[kept]))

    is_sample = np.zeros(len(members), dtype=bool)
    for _ in range(_SAMPLES_FOR_A_TERM):
        rest = np.flatnonzero(~is_sample)
        is_sample[rest[_pivots(terms[rest], len(cubic))]] = True
    return _Group(members, terms, np.flatnonzero(is_sample))


def _fitted(group: _Group, sums: Array, allowed: float) -> Array | None:
    """The members' sums, from those at the samples, if a cubic fits them."""
    known = sums[:, group.members[group.samples]]
    weights, *_ = np.linalg.lstsq(group.terms[group.samples], known.T, rcond=None)
    fitted = (group.terms @ weights).T
    misfit = np.abs(fitted[:, group.samples] - known).max(axis=1)
    fits = (
        misfit[ROCK] + misfit[WATER] <= allowed
        and misfit[AREA] <= _AREA_MISFIT * known[AREA].min()
        and misfit[GAP] <= _AREA_MISFIT * known[GAP].min()
    )
    return np.asarray(fitted) if fits else None


def shared_sums(table: Array, allowed: float, sum_rings: SumRings) -> Array:
    """Each query's sums. `allowed` is the misfit, in the unit of the sums; 0 shares nothing."""
    count = table.shape[1]
    if not allowed or count < _FEWEST:
        return sum_rings(np.arange(count))
    query = unpack_queries(table)
    width = query.width.max()
    places = np.array([query.column * width, query.row * width, query.sensor])
    radii, ring, counts = np.unique(
        query.inner + 1j * query.outer, return_inverse=True, return_counts=True
    )
    pending: list[Array] = []
    for number in np.flatnonzero(counts >= _FEWEST):
        members = np.flatnonzero(ring == number)
        widest = _WIDEST * radii[number].real
        if _is_crowded(places[:, members], widest):
            pending += _near_groups(places, members, widest)
    sums = np.zeros((ENGINE_ROWS, count))
    is_known = np.zeros(count, dtype=bool)

    def find(wanted: Array) -> None:
        wanted = np.sort(wanted[~is_known[wanted]])
        if len(wanted):
            sums[:, wanted] = sum_rings(wanted)
            is_known[wanted] = True

    while pending:
        groups = [_with_samples(query, places, members) for members in pending]
        find(np.concatenate([group.members[group.samples] for group in groups]))
        pending = []
        for group in groups:
            fitted = _fitted(group, sums, allowed)
            if fitted is not None:
                sums[:, group.members] = fitted
                is_known[group.members] = True
            elif len(group.members) >= 2 * _FEWEST:
                pending += _halves(places, group.members)
    find(np.arange(count))
    return sums
