"""Where survey lines cross, and the shift of each line that makes them agree best.

Places and directions are complex numbers here, x + iy, in metres.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..common.arrays import Array, Tabular, columns, per_station
from ..common.compat import zip_equal
from ..common.errors import InputError, counted, listing
from ..common.feedback import Feedback, advance
from ..geo.crs import Transformer, parse_crs
from ..stations.metric import in_metres
from ..stations.points import Stations, is_located
from ..tables.names import station_key, station_name

MOST_LINES = 5000
# Two runs of one line weave across each other at small angles. Those are not crossings.
_LEAST_SINE = np.sin(np.radians(10))
_GAP = 5.0  # times a line's usual step; nothing crosses a longer one
_SEARCH_SHARE = 0.501  # half of a segment, with room for rounding
_END_TOLERANCE = 1e-9  # of a segment
_SAME_PLACE_DECIMALS = 6  # of a segment


@dataclass(frozen=True)
class Crossovers(Tabular):
    """The c crossings of a survey of n points, and the shifts that level its lines.

    Attributes
    ----------
    places : Stations
        The c crossings, in the CRS of the points.
    line_a, line_b : ndarray of str, shape (c,)
        The two lines.
    value_a_mgal, value_b_mgal : ndarray, shape (c,)
        Each line's value at the crossing, in mGal.
    misfit_mgal : ndarray, shape (c,)
        Line a's value less line b's, in mGal.
    levelled_misfit_mgal : ndarray, shape (c,)
        The same after the shifts.
    shift_mgal : ndarray, shape (n,)
        To be added to each point's value, in mGal. NaN for a point on no line.
    """

    places: Stations
    line_a: Array
    line_b: Array
    value_a_mgal: Array
    value_b_mgal: Array
    misfit_mgal: Array
    levelled_misfit_mgal: Array
    shift_mgal: Array

    def to_columns(self) -> dict[str, Array]:
        """Return one row for each crossing. The positions are in `places`.

        Returns
        -------
        dict of ndarray, each of shape (c,)
            line_a, line_b, value_a_mgal, value_b_mgal, misfit_mgal and levelled_misfit_mgal.
        """
        table = columns(self)
        del table["shift_mgal"]
        return table


class _Segments(NamedTuple):
    """The straight pieces between one line's points."""

    start: Array
    step: Array  # from the start to the end
    value: Array  # at the start
    rise: Array  # of the value, to the end
    middles: Any  # a k-d tree
    longest: float


class _Crossings(NamedTuple):
    place: Array
    line_a: Array  # its number
    line_b: Array
    value_a: Array
    value_b: Array


def _line_names(line: ArrayLike) -> tuple[Array, Array]:
    """The lines' sorted names, with "" for no line, and each point's index into them."""
    cells = np.array(line, dtype=object)
    is_nan = cells != cells
    cells[is_nan] = None
    # Cells with the same key are one line, which is spelled as it first was.
    name_of_key: dict[str, str] = {}
    name_of_cell = {}
    for cell in dict.fromkeys(cells):
        name_of_cell[cell] = name_of_key.setdefault(station_key(cell), station_name(cell))
    names = sorted(name_of_key.values())
    number_of_name = {name: number for number, name in enumerate(names)}
    numbers = [number_of_name[name_of_cell[cell]] for cell in cells]
    return np.array(names, dtype=str), np.array(numbers, dtype=int)


def _segments(place: Array, values: Array) -> _Segments | None:
    """None if no two neighbouring points have a place and a value."""
    from scipy.spatial import cKDTree

    step = np.diff(place)
    rise = np.diff(values)
    usable = np.isfinite(step + rise) & (step != 0)
    if not usable.any():
        return None
    length = np.abs(step)
    usable &= length <= _GAP * np.median(length[usable])
    start = place[:-1][usable]
    middle = start + step[usable] / 2
    return _Segments(
        start=start,
        step=step[usable],
        value=values[:-1][usable],
        rise=rise[usable],
        middles=cKDTree(np.column_stack([middle.real, middle.imag])),
        longest=float(length[usable].max()),
    )


def _segments_by_line(
    metric: Stations, values: Array, names: Array, line_of_point: Array
) -> dict[int, _Segments]:
    place = metric.x + 1j * metric.y
    by_line = np.argsort(line_of_point, kind="stable")
    line_ends = np.cumsum(np.bincount(line_of_point))
    lines = {}
    for number, rows in enumerate(np.split(by_line, line_ends[:-1])):
        if names[number] == "":
            continue
        segments = _segments(place[rows], values[rows])
        if segments is not None:
            lines[number] = segments
    return lines


def _cross_product(first: Array, second: Array) -> Array:
    return (first.conjugate() * second).imag


def _is_on_segment(share: Array) -> Array:
    return np.abs(share - 0.5) <= 0.5 + _END_TOLERANCE


def _cross_two_lines(lines: dict[int, _Segments], line_a: int, line_b: int) -> _Crossings:
    a = lines[line_a]
    b = lines[line_b]
    reach = _SEARCH_SHARE * (a.longest + b.longest)
    pairs = a.middles.sparse_distance_matrix(b.middles, reach, output_type="ndarray")
    step_a = a.step[pairs["i"]]
    step_b = b.step[pairs["j"]]
    area = _cross_product(step_a, step_b)
    is_steep = np.abs(area) > _LEAST_SINE * np.abs(step_a * step_b)
    segment_a = pairs["i"][is_steep]
    segment_b = pairs["j"][is_steep]

    # How far along each segment the two meet, from 0 at its start to 1 at its end.
    apart = b.start[segment_b] - a.start[segment_a]
    share_a = _cross_product(apart, step_b[is_steep]) / area[is_steep]
    share_b = _cross_product(apart, step_a[is_steep]) / area[is_steep]
    hits = np.flatnonzero(_is_on_segment(share_a) & _is_on_segment(share_b))
    # A crossing on a vertex is found on both of its segments, and must count once.
    along_line = np.round(segment_a[hits] + share_a[hits], _SAME_PLACE_DECIMALS)
    _, distinct = np.unique(along_line, return_index=True)
    hits = hits[distinct]

    hit_a = segment_a[hits]
    hit_b = segment_b[hits]
    return _Crossings(
        place=a.start[hit_a] + share_a[hits] * a.step[hit_a],
        line_a=np.full(len(hits), line_a),
        line_b=np.full(len(hits), line_b),
        value_a=a.value[hit_a] + share_a[hits] * a.rise[hit_a],
        value_b=b.value[hit_b] + share_b[hits] * b.rise[hit_b],
    )


def _cross_all_lines(lines: dict[int, _Segments], feedback: Feedback) -> _Crossings:
    numbers = np.array(list(lines), dtype=int)
    # The corners of a box round each line. Only lines whose boxes overlap can cross.
    low = np.array([line.middles.mins - line.longest for line in lines.values()])
    high = np.array([line.middles.maxes + line.longest for line in lines.values()])
    no_lines = np.empty(0, dtype=int)
    no_values = np.empty(0)
    found = [_Crossings(np.empty(0, dtype=complex), no_lines, no_lines, no_values, no_values)]
    for done, line_a in enumerate(numbers):
        advance(feedback, done / len(numbers))
        overlaps = ((low <= high[done]) & (high >= low[done])).all(axis=1)
        for line_b in numbers[overlaps & (numbers > line_a)]:
            found.append(_cross_two_lines(lines, line_a, line_b))
    return _Crossings._make(np.concatenate(field) for field in zip_equal(*found))


def _level(line_a: Array, line_b: Array, misfit: Array, count: int) -> tuple[Array, Array]:
    """Least-squares shifts that average 0 in each joined group of lines, and each line's group."""
    from scipy.sparse import coo_matrix
    from scipy.sparse.csgraph import connected_components, laplacian

    links = coo_matrix((np.ones(len(misfit)), (line_a, line_b)), shape=(count, count))
    _, group = connected_components(links, directed=False)
    # The second term adds the condition that each group's shifts sum to 0.
    normal_matrix = laplacian(links + links.T).toarray() + (group[:, None] == group)
    right_side = np.bincount(line_b, misfit, count) - np.bincount(line_a, misfit, count)
    return np.linalg.solve(normal_matrix, right_side), group


def _report_misfits(before: Array, after: Array, feedback: Feedback) -> None:
    if len(before):
        rms_before = np.sqrt(np.mean(before**2))
        rms_after = np.sqrt(np.mean(after**2))
        feedback.info(
            f"{counted(len(before), 'crossing')}: {rms_before:.3f} mGal RMS before levelling, and "
            f"{rms_after:.3f} after."
        )


def _warn_of_loose_lines(
    names: Array, crossings: _Crossings, group: Array, feedback: Feedback
) -> None:
    is_crossed = np.isin(np.arange(len(names)), [crossings.line_a, crossings.line_b])
    alone = names[~is_crossed & (names != "")]
    if len(alone):
        feedback.warn(f"Line {listing(alone)} crosses no other, and isn't shifted.")
    groups = len(np.unique(group[is_crossed]))
    if groups > 1:
        feedback.warn(
            f"The lines form {groups} groups that don't cross. Each is levelled about its own mean."
        )


def find_crossovers(
    points: Stations, line: ArrayLike, values: ArrayLike, *, feedback: Feedback | None = None
) -> Crossovers:
    """Find where survey lines cross, and level them.

    Each line gets one shift. The shifts give the least sum of squared misfits, and average 0.
    Lines that meet at under 10° don't count as crossing.

    Parameters
    ----------
    points : Stations
        The n points, in any CRS. Each line's points must be in the order sailed.
    line : array_like, shape (n,)
        Each point's line, as a name or a number. A point with "", None or NaN is on no line.
    values : array_like, shape (n,)
        What is compared, in mGal.
    feedback : Feedback, optional
        Receives progress and messages.

    Returns
    -------
    Crossovers
        The crossings, and each point's shift in mGal.

    Examples
    --------
    Line A rises from 10 to 14 mGal, and crosses line B, of 11 mGal, at its middle.

    >>> import gravity_tc as gt
    >>> points = gt.Stations(x=[3.0, 3.2, 3.1, 3.1], y=[54.1, 54.1, 54.0, 54.2])
    >>> found = gt.find_crossovers(points, ["A", "A", "B", "B"], [10, 14, 11, 11])
    >>> print(f"{found.misfit_mgal[0]:.1f}")
    1.0
    >>> print(*(f"{shift:+.1f}" for shift in found.shift_mgal))
    -0.5 -0.5 +0.5 +0.5
    """
    feedback = feedback or Feedback()
    values = per_station(values, len(points), "the values")
    names, line_of_point = _line_names(line)
    if len(line_of_point) != len(points):
        raise InputError(
            f"There are {len(points):,} points but {len(line_of_point):,} line names. Give one "
            "for each point."
        )
    if len(names) > MOST_LINES:
        raise InputError(
            f"There are {len(names):,} lines, and the limit is {MOST_LINES:,}. Check the line "
            "field."
        )
    if (names != "").sum() < 2 or not is_located(points).any():
        raise InputError("Crossovers need at least two lines with positions. Check the line field.")

    metric = in_metres(points)
    lines = _segments_by_line(metric, values, names, line_of_point)
    crossings = _cross_all_lines(lines, feedback)
    misfit = crossings.value_a - crossings.value_b
    shift, group = _level(crossings.line_a, crossings.line_b, misfit, len(names))
    levelled_misfit = misfit + shift[crossings.line_a] - shift[crossings.line_b]
    shift[names == ""] = np.nan
    _report_misfits(misfit, levelled_misfit, feedback)
    _warn_of_loose_lines(names, crossings, group, feedback)

    from_metres = Transformer(parse_crs(metric.crs), parse_crs(points.crs))
    x, y = from_metres(crossings.place.real, crossings.place.imag)
    return Crossovers(
        places=Stations(x, y, crs=points.crs),
        line_a=names[crossings.line_a],
        line_b=names[crossings.line_b],
        value_a_mgal=crossings.value_a,
        value_b_mgal=crossings.value_b,
        misfit_mgal=misfit,
        levelled_misfit_mgal=levelled_misfit,
        shift_mgal=shift[line_of_point],
    )
