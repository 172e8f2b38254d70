"""Where survey lines cross, and the shift of each line that makes them agree best."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..common.arrays import Array, per_station
from ..common.errors import InputError, counted, listing
from ..common.feedback import Feedback, advance
from ..geo.crs import Transformer, parse_crs
from ..stations.metric import in_metres
from ..stations.points import Stations, is_located
from ..tables.names import station_name

MOST_LINES = 5000
_SHALLOWEST = np.sin(np.radians(10))  # a line run twice weaves across itself, and crosses nothing
_GAP = 5.0  # times a line's usual step


@dataclass(frozen=True)
class Crossovers:
    """One value for each crossing; but `shift_mgal`, to be added, has one for each point."""

    places: Stations
    line_a: Array
    line_b: Array
    value_a_mgal: Array
    value_b_mgal: Array
    misfit_mgal: Array  # a less b
    levelled_misfit_mgal: Array
    shift_mgal: Array


class _Segments(NamedTuple):
    start: Array  # complex: x + iy
    step: Array
    value: Array
    rise: Array
    tree: Any
    longest: float


def _segments(place: Array, values: Array) -> _Segments | None:
    from scipy.spatial import cKDTree

    step, rise = np.diff(place), np.diff(values)
    whole = np.isfinite(step + rise) & (step != 0)
    if not whole.any():
        return None
    whole &= np.abs(step) <= _GAP * np.median(np.abs(step[whole]))
    start, step = place[:-1][whole], step[whole]
    middle = start + step / 2
    tree = cKDTree(np.column_stack([middle.real, middle.imag]))
    return _Segments(start, step, values[:-1][whole], rise[whole], tree, float(np.abs(step).max()))


def _crossings(a: _Segments, b: _Segments) -> tuple[Array, Array, Array]:
    """The places, and each line's value there."""
    pairs = a.tree.sparse_distance_matrix(
        b.tree, 0.501 * (a.longest + b.longest), output_type="ndarray"
    )
    i, j = pairs["i"], pairs["j"]
    turn = (a.step[i].conjugate() * b.step[j]).imag
    steep = np.abs(turn) > _SHALLOWEST * np.abs(a.step[i] * b.step[j])
    i, j, turn = i[steep], j[steep], turn[steep]
    apart = (b.start[j] - a.start[i]).conjugate()
    along_a, along_b = (apart * b.step[j]).imag / turn, (apart * a.step[i]).imag / turn
    hit = np.flatnonzero(np.maximum(np.abs(along_a - 0.5), np.abs(along_b - 0.5)) <= 0.5 + 1e-9)
    # A crossing on a vertex is found on both of its segments.
    hit = hit[np.unique(np.round(i[hit] + along_a[hit], 6), return_index=True)[1]]
    i, j, along_a, along_b = i[hit], j[hit], along_a[hit], along_b[hit]
    return (
        a.start[i] + along_a * a.step[i],
        a.value[i] + along_a * a.rise[i],
        b.value[j] + along_b * b.rise[j],
    )


def _level(first: Array, second: Array, misfit: Array, count: int) -> tuple[Array, Array]:
    """Least-squares shifts that average 0 in each joined group of lines, and each line's group."""
    from scipy.sparse import coo_matrix
    from scipy.sparse.csgraph import connected_components, laplacian

    links = coo_matrix((np.ones(len(first)), (first, second)), (count, count))
    group = connected_components(links, directed=False)[1]
    normal = laplacian(links + links.T).toarray() + (group[:, None] == group)
    pull = np.bincount(second, misfit, count) - np.bincount(first, misfit, count)
    return np.linalg.solve(normal, pull), group


def find_crossovers(
    points: Stations, line: ArrayLike, values: ArrayLike, *, feedback: Feedback | None = None
) -> Crossovers:
    """Each line's points must be in the order sailed. A point with an empty `line` is on none."""
    feedback, values = feedback or Feedback(), per_station(values, len(points), "the values")
    labels = np.array(
        [
            station_name(None if label != label else label)
            for label in np.asarray(line, dtype=object)
        ]
    )
    names, member = np.unique(labels, return_inverse=True)
    if len(names) > MOST_LINES:
        raise InputError(
            f"There are {len(names):,} lines, and the limit is {MOST_LINES:,}. Check the line "
            "field."
        )
    if (names != "").sum() < 2 or not is_located(points).any():
        raise InputError("Crossovers need at least two lines with positions. Check the line field.")
    metric = in_metres(points)
    members = np.split(np.argsort(member, kind="stable"), np.cumsum(np.bincount(member))[:-1])
    place = metric.x + 1j * metric.y
    lines = {
        n: s
        for n, rows in enumerate(members)
        if names[n] and (s := _segments(place[rows], values[rows]))
    }
    numbers = np.array(list(lines), dtype=int)
    low = np.array([own.tree.mins - own.longest for own in lines.values()])
    high = np.array([own.tree.maxes + own.longest for own in lines.values()])
    found = [np.empty((5, 0))]
    for done, a in enumerate(numbers):
        advance(feedback, done / len(numbers))
        for b in numbers[(numbers > a) & ((low <= high[done]) & (high >= low[done])).all(axis=1)]:
            found.append(np.array(np.broadcast_arrays(*_crossings(lines[a], lines[b]), a, b)))
    where, *rest = np.hstack(found)
    value_a, value_b, first, second = np.real(rest)
    first, second, misfit = first.astype(int), second.astype(int), value_a - value_b
    shift, group = _level(first, second, misfit, len(names))
    after = misfit + shift[first] - shift[second]

    crossed = np.isin(np.arange(len(names)), [first, second])
    if len(misfit):
        before_rms, after_rms = np.sqrt(np.mean(np.square([misfit, after]), axis=1))
        feedback.info(
            f"{counted(len(misfit), 'crossing')}: {before_rms:.3f} mGal RMS before levelling, and "
            f"{after_rms:.3f} after."
        )
    if (alone := ~crossed & (names != "")).any():
        feedback.warn(f"Line {listing(names[alone])} crosses no other, and isn't shifted.")
    if (groups := len(np.unique(group[crossed]))) > 1:
        feedback.warn(
            f"The lines form {groups} groups that don't cross. Each is levelled about its own mean."
        )
    x, y = Transformer(parse_crs(metric.crs), parse_crs(points.crs))(where.real, where.imag)
    shifts = np.where(labels == "", np.nan, shift[member])
    return Crossovers(
        Stations(x, y, crs=points.crs),
        names[first],
        names[second],
        value_a,
        value_b,
        misfit,
        after,
        shifts,
    )
