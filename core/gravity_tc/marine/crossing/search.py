"""Where the segments of a path cross. Places and directions are complex numbers, x + iy."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...common.arrays import Array
from ...common.errors import InputError
from ...common.feedback import Feedback, check_cancelled

MOST_CROSSINGS = 1_000_000
_PAIRS_AT_ONCE = 100_000
_END_TOLERANCE = 1e-9  # of a segment


class Hits(NamedTuple):
    """Segment a comes before segment b. A share is from 0 at its start to 1 at its end."""

    segment_a: Array
    segment_b: Array
    share_a: Array
    share_b: Array
    sine: Array  # of the angle between them


def _boxes(start: Array, end: Array) -> list[Array]:
    """For runs of 1, 2, 4 and more segments: rows of west, south, and minus east and north."""
    corners = np.array([[start.real, start.imag], [end.real, end.imag]])
    slack = _END_TOLERANCE * np.abs(end - start)
    levels = [np.vstack([corners.min(axis=0), -corners.max(axis=0)]) - slack]
    while levels[-1].shape[1] > 1:
        if levels[-1].shape[1] % 2:  # the filler overlaps nothing
            levels[-1] = np.hstack([levels[-1], np.full((4, 1), np.inf)])
        levels.append(np.minimum(levels[-1][:, ::2], levels[-1][:, 1::2]))
    return levels


def _halves(first: Array, second: Array, boxes: Array) -> tuple[Array, Array]:
    """The pairs of these runs' halves whose boxes overlap."""
    first = (2 * first[:, None] + [0, 0, 1, 1]).ravel()
    second = (2 * second[:, None] + [0, 1, 0, 1]).ravel()
    kept = first <= second
    for low, high in ((0, 2), (1, 3)):
        kept &= boxes[low, first] + boxes[high, second] <= 0
        kept &= boxes[low, second] + boxes[high, first] <= 0
    return first[kept], second[kept]


def _cross_product(first: Array, second: Array) -> Array:
    return (first.conjugate() * second).imag


def _hits(start: Array, end: Array, first: Array, second: Array) -> Hits:
    step_a = end[first] - start[first]
    step_b = end[second] - start[second]
    area = _cross_product(step_a, step_b)
    apart = start[second] - start[first]
    with np.errstate(divide="ignore", invalid="ignore"):  # parallel ones don't cross
        share_a = _cross_product(apart, step_b) / area
        share_b = _cross_product(apart, step_a) / area
    meet = np.maximum(np.abs(share_a - 0.5), np.abs(share_b - 0.5)) <= 0.5 + _END_TOLERANCE
    sine = np.abs(area[meet] / (step_a[meet] * step_b[meet]))
    return Hits(first[meet], second[meet], share_a[meet], share_b[meet], sine)


def find_hits(start: Array, end: Array, goes_on: Array, feedback: Feedback) -> Hits:
    """`goes_on` says which segments start where the one before ends. That is no crossing."""
    nothing = np.empty(0, dtype=np.int64)
    found = [_hits(start, end, nothing, nothing)]
    count = 0
    levels = _boxes(start, end) if len(start) > 1 else []
    waiting = [(len(levels) - 1, np.zeros(1, np.int64), np.zeros(1, np.int64))] if levels else []
    while waiting:
        check_cancelled(feedback)
        level, first, second = waiting.pop()
        if level:
            first, second = _halves(first, second, levels[level - 1])
            for begin in range(0, len(first), _PAIRS_AT_ONCE):
                part = slice(begin, begin + _PAIRS_AT_ONCE)
                waiting.append((level - 1, first[part], second[part]))
            continue
        are_apart = second - first > goes_on[second]
        found.append(_hits(start, end, first[are_apart], second[are_apart]))
        count += len(found[-1].sine)
        if count > MOST_CROSSINGS:
            raise InputError(
                f"The track crosses itself over {MOST_CROSSINGS:,} times. Check that its points "
                "are in the order sailed, and leave out any time in port."
            )
    return Hits._make(map(np.concatenate, zip(*found)))
