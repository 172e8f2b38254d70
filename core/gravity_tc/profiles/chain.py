"""The shape of a chain of places on a plan: its stray ends, whether it is a road, and its line.

The limits are empirical. They were set on simulated traverses and areal surveys.
"""

from __future__ import annotations

import numpy as np

from ..common.arrays import Array

MOST_STRAYS = 0.2  # the share of a traverse's places that may lie off it

_FEWEST_TO_BEND = 5  # places; fewer would fit a bend by chance
_FEWEST_TO_SMOOTH = 7
_FEWEST_TO_RETURN = 20
_FEWEST_BESIDE_A_STRAY = 4
_LONG_GAP = 3.0  # in usual steps
_FAR = 0.5  # of the rest of the chain's length
_LONGEST_END_STEP = 0.8  # of the chain's length
_SIDEWAYS = 1.5  # in usual steps
_SLIGHT_TURN = np.radians(15)
_SHARP_TURN = np.radians(60)
_RETURNING = np.radians(150)
_TIGHTEST_CURVE = np.radians(35)  # at each place
# The mean turn at a place, by their number. A walk through scattered stations has about 55°.
_MEAN_TURNS = ([_FEWEST_TO_BEND, 8, 12, 25], np.radians([4, 13, 23, 34]))
_JUMP = 1.8  # in usual steps: from the end of one survey line to the next
_LEAST_JUMP = 0.02  # of the chain's length
_DETOUR = 3.5  # along the chain to a place, over the direct distance; a ring stays just under it
_DETOUR_SAMPLES = 200
_STRAIGHT_IN_STEPS = 0.6
_STRAIGHT_IN_LENGTHS = 0.03  # a bow of this depth is 0.24 % longer than its chord
_LEG_IN_LENGTHS = 0.003
_TOLERANCE_IN_SCATTERS = 5.0


def steps_of(chain: Array) -> Array:
    return np.asarray(np.linalg.norm(np.diff(chain, axis=0), axis=1))


def _cross(first: Array, second: Array) -> Array:
    return np.asarray(first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0])


def _angle(first: Array, second: Array) -> Array:
    """Between two directions, from 0 to pi."""
    return np.asarray(np.abs(np.arctan2(_cross(first, second), (first * second).sum(axis=-1))))


def _turns(chain: Array) -> Array:
    legs = np.diff(chain, axis=0)
    return _angle(legs[:-1], legs[1:])


def _strays_at_start(chain: Array, most: int) -> int:
    """How many of the first places lie apart from the rest, as a base does."""
    steps = steps_of(chain)
    usual = np.quantile(steps, 0.75)
    for count in range(min(most, len(chain) - _FEWEST_BESIDE_A_STRAY), 0, -1):
        gap = steps[count - 1]
        step = max(usual, steps[count : count + 3].max())
        if gap <= step and count > 1:
            continue
        rest = steps[count:].sum()
        turn = _angle(chain[count] - chain[count - 1], chain[count + 2] - chain[count])
        sideways = gap * np.sin(np.minimum(turn, np.pi / 2))
        if gap > _LONG_GAP * step and (gap > _FAR * rest or sideways > _FAR * rest / 2):
            return count
        if count <= 2 and turn > _SLIGHT_TURN and sideways > _SIDEWAYS * step:
            return count
        if count == 1 and turn > _SHARP_TURN and np.median(_turns(chain)) < _SLIGHT_TURN:
            return count
    return 0


def without_stray_ends(chain: Array) -> Array:
    """The indexes of the places that are left."""
    kept = np.arange(len(chain))
    spare = max(int(MOST_STRAYS * len(chain)), 1)
    for _ in range(4):  # each end twice, since a stray at one end hides those at the other
        count = _strays_at_start(chain[kept], spare)
        spare -= count
        kept = kept[count:][::-1]
    return kept


def _jumps_between_lines(chain: Array) -> bool:
    """Whether a long link with no stations leaves one line, and meets another, at sharp angles."""
    steps = steps_of(chain)
    is_sharp = _turns(chain) > _SHARP_TURN
    is_long = steps > max(_JUMP * np.median(steps), _LEAST_JUMP * steps.sum())
    return bool((is_long[1:-1] & is_sharp[:-1] & is_sharp[1:]).any())


def _doubles_back(chain: Array) -> bool:
    """Whether most of it runs beside another part of itself, as the lines of a grid do."""
    along = np.append(0, np.cumsum(steps_of(chain)))
    samples = np.linspace(0, along[-1], _DETOUR_SAMPLES)
    x, y = (np.interp(samples, along, values) for values in chain.T)
    direct = np.hypot(x - x[:, None], y - y[:, None])
    is_detour = np.abs(samples - samples[:, None]) > _DETOUR * direct
    return bool(is_detour.any(axis=1).mean() > 0.5)


def _is_a_road(chain: Array) -> bool:
    if len(chain) < _FEWEST_TO_BEND:
        return False
    legs = np.diff(chain, axis=0)
    turns = _turns(chain)
    to_left = np.copysign(turns, _cross(legs[:-1], legs[1:]))
    curve = to_left.mean().clip(-_TIGHTEST_CURVE, _TIGHTEST_CURVE)
    but_one_corner = np.sort(turns)[:-1].mean()
    but_one_curve = np.abs(to_left - curve).mean()
    if min(but_one_corner, but_one_curve) > np.interp(len(chain), *_MEAN_TURNS):
        return False
    is_sharp = turns > _SHARP_TURN
    if len(chain) < _FEWEST_TO_RETURN and abs(to_left[is_sharp].sum()) > _RETURNING:
        return False  # it runs round the edge of a small grid
    return not _jumps_between_lines(chain) and not _doubles_back(chain)


def _scatter(chain: Array) -> float:
    """The standard deviation of the places about a smooth curve."""
    if len(chain) < _FEWEST_TO_SMOOTH:
        return 0.0
    steps = steps_of(chain)
    chords = chain[2:] - chain[:-2]
    bulges = _cross(chords, chain[1:-1] - chain[:-2]) / np.linalg.norm(chords, axis=1)
    spans = steps[:-1] * steps[1:]
    bends = bulges / spans
    unexpected = bulges[1:-1] - spans[1:-1] * (bends[:-2] + bends[2:]) / 2
    # At even steps this weighs five places by 1/4, -1, 3/2, -1 and 1/4, which multiplies their
    # scatter by 2.09. The median size of a normal error is 0.6745 of its standard deviation.
    return float(np.median(np.abs(unexpected)) / (2.09 * 0.6745))


def _without_side_steps(chain: Array) -> Array:
    """Leave out single places that stand beside the line, as one moved round an obstacle does."""
    if len(chain) < _FEWEST_TO_SMOOTH:
        return chain
    turns = _turns(chain)
    with_it = turns[:-2] + turns[1:-1] + turns[2:]
    bridge = chain[3:-1] - chain[1:-3]
    without = _angle(chain[1:-3] - chain[:-4], bridge) + _angle(bridge, chain[4:] - chain[3:-1])
    is_sharpest = (turns[1:-1] > turns[:-2]) & (turns[1:-1] > turns[2:])
    is_aside = is_sharpest & (turns[1:-1] > _SLIGHT_TURN) & (without < with_it / 3)
    return chain[~np.pad(is_aside, 2)]


def _straight_line(chain: Array, tolerance: float) -> Array | None:
    """The ends of a line that every place is near: that from end to end, else the best fit."""
    centre = chain.mean(axis=0)
    direction = np.linalg.svd(chain - centre, full_matrices=False)[2][0]
    along = (chain - centre) @ direction
    slight = min(
        _STRAIGHT_IN_STEPS * np.median(steps_of(chain)), _STRAIGHT_IN_LENGTHS * np.ptp(along)
    )
    outermost = [np.argmin(along), np.argmax(along)]
    for start, end in (chain[outermost], centre + np.outer(along[outermost], direction)):
        across = _cross(end - start, chain - start) / np.linalg.norm(end - start)
        if np.abs(across).max() <= max(tolerance, slight):
            return np.array([start, end])
    return None


def _corners(chain: Array, tolerance: float) -> Array:
    """Douglas and Peucker's simplification, so that scatter doesn't add to the length."""
    widest = _STRAIGHT_IN_STEPS * np.median(steps_of(chain))
    kept = [0, len(chain) - 1]
    legs = [(0, len(chain) - 1)]
    while legs:
        first, last = legs.pop()
        if last - first < 2:
            continue
        chord = chain[last] - chain[first]
        length = np.linalg.norm(chord)
        inner = chain[first + 1 : last] - chain[first]
        feet = (inner @ chord / length**2).clip(0, 1)[:, None] * chord
        gaps = np.linalg.norm(inner - feet, axis=1)
        if gaps.max() > max(tolerance, min(widest, _LEG_IN_LENGTHS * length)):
            corner = first + 1 + int(np.argmax(gaps))
            kept.append(corner)
            legs += [(first, corner), (corner, last)]
    return chain[sorted(kept)]


def line_of(chain: Array) -> Array | None:
    """The vertices of the line that the chain follows. None if it wanders over an area."""
    steps = steps_of(chain)
    if max(steps[0], steps[-1]) > _LONGEST_END_STEP * steps.sum():
        return None  # any small survey is in line with a base that is far enough away
    step = float(np.median(steps))
    tolerance = min(_TOLERANCE_IN_SCATTERS * _scatter(chain), _STRAIGHT_IN_STEPS * step)
    smooth = _without_side_steps(chain)
    straight = _straight_line(smooth, tolerance)
    if straight is not None:
        return straight
    return _corners(smooth, tolerance) if _is_a_road(chain) else None
