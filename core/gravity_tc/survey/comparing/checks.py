"""Mistakes that look like a change of gravity."""

from __future__ import annotations

import numpy as np

from ...common.arrays import Array
from ...common.errors import InputError, listing
from ...common.feedback import Feedback
from ...geo.sphere import distances, on_sphere
from ...stations.points import is_located, longitude_latitude, named
from .datum import is_absolute
from .visits import Visit

_FALSE_ALARM = 0.001
# These are empirical.
_MOVED = 100.0  # m; a meter's GPS scatters by less
_LARGE_CHANGE = 0.5  # mGal, or 12 m of water
_FEWEST_STATIONS = 5
_SCALE_EXPLAINS = 0.7  # of the changes' variance
_OTHER_UNIT = 2.0  # a factor between the surveys' ranges of gravity
_LEAST_RANGE = 0.5  # mGal; over less, real changes can double it


def _limit(tests: int) -> float:
    """In standard deviations, for the largest of so many."""
    from scipy.special import ndtri

    return float(-ndtri(_FALSE_ALARM / 2 / tests))


def require_same_unit(earlier: Visit, later: Visit) -> None:
    """By the quartiles, so that one wrong station doesn't count."""
    first, second = (np.ptp(np.percentile(visit.gravity, [25, 75])) for visit in (earlier, later))
    is_wide = max(first, second) > _LEAST_RANGE and len(earlier.gravity) >= _FEWEST_STATIONS
    if is_wide and max(first, second) > _OTHER_UNIT * min(first, second):
        raise InputError(
            f"The middle half of the stations span {first:.4g} mGal in {earlier.source}, but "
            f"{second:.4g} in {later.source}. Check that both are the same stations, and that a "
            "column in µGal says so, as in gravity_ugal."
        )


def warn_of_moved_stations(earlier: Visit, later: Visit, feedback: Feedback) -> None:
    if not (is_located(earlier.stations) & is_located(later.stations)).any():
        return
    places = (on_sphere(*longitude_latitude(visit.stations)) for visit in (earlier, later))
    apart = distances(*places)
    if (moved := apart > _MOVED).any():
        feedback.warn(
            f"The two surveys put {named(earlier.stations, moved)} up to {np.nanmax(apart):,.0f} m "
            "apart. If they are different marks, their change means nothing. Check their names, "
            "their coordinates and the layers' CRSs."
        )


def warn_of_same_survey(earlier: Visit, later: Visit, feedback: Feedback) -> None:
    if len(earlier.gravity) > 1 and np.array_equal(earlier.gravity, later.gravity):
        feedback.warn(
            f"{earlier.source} and {later.source} have exactly the same gravity. Check that the "
            "same survey wasn't given twice."
        )


def warn_of_large_changes(visit: Visit, change: Array, sd: Array, feedback: Feedback) -> None:
    large = (np.abs(change) > _LARGE_CHANGE) & (np.abs(change) > _limit(len(change)) * sd)
    if large.any():
        feedback.warn(
            f"Gravity has changed by up to {np.abs(change).max():.2f} mGal at "
            f"{named(visit.stations, large)}, which is more than water or magma usually does. "
            "Check their names and instrument heights in both surveys, and the reference's."
        )


def warn_of_unsteady_reference(
    visit: Visit, change: Array, sd: Array, is_reference: Array, feedback: Feedback
) -> None:
    count = int(is_reference.sum())
    if count > 1 and (is_reference & (np.abs(change) > _limit(count) * sd)).any():
        rows = np.flatnonzero(is_reference)
        rows = rows[np.argsort(-np.abs(change[rows]))]
        each = listing(f"{visit.stations.name[row]} {1000 * change[row]:+.0f}" for row in rows)
        feedback.warn(
            f"The reference stations haven't changed alike: against their mean, {each} µGal. One "
            "that has changed shifts every result. Leave it out of REFERENCE."
        )


def report_absolute_change(earlier: Visit, later: Visit, weight: Array, feedback: Feedback) -> None:
    """Two surveys with ties of their own measure the reference's change too."""
    change = weight @ (later.gravity - earlier.gravity)
    if not (is_absolute(earlier) and is_absolute(later) and change):
        return
    sd = np.hypot(weight @ earlier.sd, weight @ later.sd)
    message = (
        f"By the surveys' absolute values, the reference itself has changed by "
        f"{1000 * change:+.0f} ± {1000 * sd:.0f} µGal. That is not in the changes."
    )
    if abs(change) > _limit(1) * sd:
        feedback.warn(f"{message} If both surveys have absolute ties of their own, set ABSOLUTE.")
    else:
        feedback.info(message)


def _follows(gravity: Array, change: Array) -> bool:
    from scipy.special import stdtr

    if not np.ptp(change) or not np.ptp(gravity):
        return False
    freedom = len(change) - 2
    explained = min(np.corrcoef(gravity, change)[0, 1] ** 2, 1 - 1e-12)
    chance = 2 * stdtr(freedom, -np.sqrt(freedom * explained / (1 - explained)))
    return bool(explained > _SCALE_EXPLAINS and chance < _FALSE_ALARM)


def warn_of_scale(gravity: Array, change: Array, sd: Array, feedback: Feedback) -> None:
    """A meter whose scale differs between the visits gives changes that follow gravity itself."""
    # One station that is far from the rest, and has really changed, would make a line too.
    others = np.argsort(np.abs(gravity - np.median(gravity)))[:-1]
    if len(change) < _FEWEST_STATIONS or not _follows(gravity[others], change[others]):
        return
    slope = np.polyfit(gravity - gravity.mean(), change, 1)[0]
    size = abs(slope) * np.ptp(gravity)
    if size > _limit(1) * np.median(sd):
        feedback.warn(
            f"The changes follow gravity itself, by {1000 * size:.0f} µGal from the lowest station "
            f"to the highest, as if the later meter's scale were {1 + slope:.5f} times the "
            "earlier's. Unless the real change follows the relief, calibrate the meters, and "
            "adjust with METER_SCALE."
        )
