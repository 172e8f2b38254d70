"""The part of a change of gravity that comes from the marks' own rise or fall."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...common.arrays import Array
from ...common.feedback import Feedback
from ...common.record import assume
from ...stations.points import named
from .datum import variance_from_mean
from .visits import Visit

_DECIMALS = 6  # of a metre; a smaller difference is rounding
# These are empirical.
_LARGE_EFFECT = 0.1  # mGal, of some 30 cm; water or magma hardly ever hides so much
_HIDDEN = 4  # times the change that was observed
_MUCH_WORSE = 2  # times the changes' squares
_FEWEST_TO_JUDGE = 3
_LEAST_EFFECT = 0.005  # mGal RMS


class Uplift(NamedTuple):
    metres: Array  # NaN where a height is missing
    effect_mgal: Array  # against the reference's
    variance: Array  # of the effect


def no_uplift(count: int) -> Uplift:
    return Uplift(np.full(count, np.nan), np.zeros(count), np.zeros(count))


def _height_variance(earlier: Visit, later: Visit, rise: Array, sd: float | None) -> Array:
    """A height that is the same in both was measured once, so its error cancels."""
    if sd is not None:
        return np.full(len(rise), sd**2)
    stated = np.nan_to_num(earlier.height_sd) ** 2 + np.nan_to_num(later.height_sd) ** 2
    return np.where(np.nan_to_num(rise) == 0, 0, stated)


def _without_unseen(
    effect: Array, observed: Array, rise: Array, visit: Visit, feedback: Feedback
) -> Array:
    unseen = (np.abs(effect) > _LARGE_EFFECT) & (np.abs(effect) > _HIDDEN * np.abs(observed))
    if unseen.any():
        feedback.warn(
            f"The heights differ between the surveys by up to {np.nanmax(np.abs(rise)):.2f} m, "
            f"but gravity at {named(visit.stations, unseen)} shows no such move. So their effect, "
            f"of up to {np.abs(effect[unseen]).max():.3f} mGal, wasn't taken off there. Check the "
            "heights, the reference's too, and that both tables have the same unit and datum."
        )
    return np.where(unseen, 0, effect)


def _report_unstated_error(
    effect: Array, observed: Array, gradient: float, feedback: Feedback
) -> None:
    moved = effect != 0
    if not moved.any():
        return
    size = np.sqrt(np.mean(effect[moved] ** 2))
    is_worse = np.sum((observed - effect)[moved] ** 2) > _MUCH_WORSE * np.sum(observed[moved] ** 2)
    if is_worse and moved.sum() >= _FEWEST_TO_JUDGE and size > _LEAST_EFFECT:
        feedback.warn(
            f"The changes of height were taken off ({1000 * size:.0f} µGal RMS), but gravity "
            "doesn't follow them. If they are only the scatter of two GPS surveys, turn "
            "CORRECT_HEIGHTS off. If they are real, give their error as HEIGHT_SD."
        )
    else:
        assume(
            feedback,
            f"The changes of height are exact. Each centimetre is {10 * gradient:.1f} µGal; "
            "HEIGHT_SD adds their error.",
        )


def find_uplift(
    earlier: Visit,
    later: Visit,
    observed: Array,
    weight: Array,
    gradient: float,
    height_sd: float | None,
    feedback: Feedback,
) -> Uplift:
    """`observed` is the change against the reference, which is a mean with these weights."""
    rise = np.round(later.stations.height - earlier.stations.height, _DECIMALS) + 0.0
    unknown = np.isnan(rise)
    variance = _height_variance(earlier, later, rise, height_sd)
    effect_variance = gradient**2 * variance_from_mean(variance, weight)
    if not np.nan_to_num(rise).any():
        why = "don't both have heights" if unknown.all() else "have the same heights"
        assume(feedback, f"No mark has risen or sunk, since the surveys {why}.")
        return Uplift(rise, np.zeros(len(rise)), effect_variance)
    if unknown.any():
        feedback.warn(
            f"There is no height in both surveys for {named(earlier.stations, unknown)}, so they "
            "were taken not to have moved, though other stations have. Fill in their heights."
        )
    known = np.nan_to_num(rise)
    effect = np.round(-gradient * (known - weight @ known), 9) + 0.0
    effect = _without_unseen(effect, observed, rise, earlier, feedback)
    if height_sd is None and not variance.any():
        _report_unstated_error(effect, observed, gradient, feedback)
    return Uplift(rise, effect, effect_variance)
