"""The crossings of a path at which both passes have a value."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...common.arrays import Array, select
from ...common.errors import counted
from ...common.feedback import Feedback
from ...common.record import assume
from .path import Path
from .search import find_hits

_SAME_PLACE_DECIMALS = 3  # of a metre


@dataclass(frozen=True)
class Passes:
    """Pass a is the earlier on the path. `row` is the point before the crossing."""

    place: Array
    row_a: Array
    row_b: Array
    distance_a: Array
    distance_b: Array
    sine: Array


def _every_crossing(path: Path, feedback: Feedback) -> Passes:
    is_moving = ~(path.is_stopped[:-1] & path.is_stopped[1:])
    rows = np.flatnonzero(~path.starts[1:] & (np.diff(path.place) != 0) & is_moving)
    start = path.place[rows]
    end = path.place[rows + 1]
    goes_on = np.append(False, (start[1:] == end[:-1]) & (np.diff(path.run[rows]) == 0))
    hits = find_hits(start, end, goes_on[: len(rows)], feedback)
    step = end - start
    a = hits.segment_a
    b = hits.segment_b
    found = Passes(
        place=start[a] + hits.share_a * step[a],
        row_a=rows[a],
        row_b=rows[b],
        distance_a=path.distance[rows[a]] + hits.share_a * np.abs(step[a]),
        distance_b=path.distance[rows[b]] + hits.share_b * np.abs(step[b]),
        sine=hits.sine,
    )
    # A crossing on a vertex is found on both of its segments, and must count once.
    both = np.round(found.distance_a + 1j * found.distance_b, _SAME_PLACE_DECIMALS)
    steepest_first = np.argsort(-found.sine, kind="stable")
    _, distinct = np.unique(both[steepest_first], return_index=True)
    return select(found, steepest_first[distinct])


def _gap_at(path: Path, distance: Array) -> tuple[Array, Array]:
    """The gap between the values round each place, as its number and its length."""
    known = path.distance[path.valued]
    number = np.clip(np.searchsorted(known, distance) - 1, 0, len(known) - 2)
    nearest = np.minimum(np.abs(known[number] - distance), np.abs(known[number + 1] - distance))
    is_between = (known[number] <= distance) & (distance <= known[number + 1])
    length = np.where(is_between, path.gaps[number], np.inf)
    return number, np.where(nearest < 10.0**-_SAME_PLACE_DECIMALS, 0, length)


def _report_gaps(lengths: Array, found: int, feedback: Feedback) -> None:
    """`lengths` has the longer gap of each crossing that lacks a value."""
    if not len(lengths):
        return
    message = f"At {counted(len(lengths), 'more crossing')}, a pass has no value near enough."
    if np.isfinite(lengths).any():
        shortest = np.ceil(lengths.min())
        message += f" The shortest such gap is {shortest:,.0f} m; LONGEST_GAP sets the limit."
    say = feedback.warn if len(lengths) > found else feedback.info
    say(message)


def find_passes(
    path: Path, longest_gap: float | None, least_angle: float, feedback: Feedback
) -> Passes:
    passes = _every_crossing(path, feedback)
    if stopped := int(path.is_stopped.sum()):
        feedback.info(f"The ship was stopped at {counted(stopped, 'point')}, which cross nothing.")
    is_steep = passes.sine > np.sin(np.radians(least_angle))
    if shallow := int((~is_steep).sum()):
        feedback.info(f"Left out {counted(shallow, 'crossing')} at under {least_angle:g}°.")
    passes = select(passes, is_steep)

    limits = path.usual_limits() if longest_gap is None else np.full(len(path.gaps), longest_gap)
    if longest_gap is None and limits.any():
        assume(
            feedback,
            "A value is interpolated across a gap of up to five usual steps, which is about "
            f"{np.median(limits[limits > 0]):,.0f} m.",
        )
    number_a, length_a = _gap_at(path, passes.distance_a)
    number_b, length_b = _gap_at(path, passes.distance_b)
    has_values = (length_a <= limits[number_a]) & (length_b <= limits[number_b])
    _report_gaps(np.maximum(length_a, length_b)[~has_values], int(has_values.sum()), feedback)
    return select(passes, has_values)
