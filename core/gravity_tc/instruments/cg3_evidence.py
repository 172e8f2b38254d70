"""What a CG-3 dump leaves unsaid, from its own tide: each row's day, the clock, and the tide."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..common.arrays import Array, numbered, run_starts
from ..common.feedback import Feedback
from ..common.record import about, assume
from ..tables.names import station_keys
from ..tables.times import seconds
from ..tides.zones import has_wrong_sign
from .dump_clock import at_offset, has_own_tide, own_tide_misfit
from .readings import ADDED_TIDE, METER_TIDE, Readings
from .tide_check import SAME_TIDE, TIDES_DISAGREE, unchecked_tide

_DAY = 86_400  # s
_ONE_DAY = np.timedelta64(1, "D")
_MOST_DAYS = 14  # under one header; after that, the tide nearly repeats
_OVER_MIDNIGHT = 16 * 3600  # s; a smaller step back is that of rows sorted by station
_LONGEST_PAUSE = 1800  # s, inside one set-up
_ROUNDED_TIDE = 0.001  # mGal RMS; a day that fits this well is as good as any
# These are empirical.
_FAR_BETTER = 3  # times less scatter
_FEWEST_CHECKS = 3
_LEAST_SCATTER = 0.002  # mGal; a better fit is luck
_MOST_COMPARED = 500  # readings


def _days_by_tide(readings: Readings, usual: Array, hours_ahead: float) -> Array | None:
    """The days after the header's that give the meter's tide; None if no day does for a set-up."""
    steps = np.diff(seconds(readings.time_utc), prepend=np.inf)
    starts = run_starts(readings.station) | (steps < 0) | (steps > _LONGEST_PAUSE)
    setup = np.cumsum(starts) - 1
    times = at_offset(readings, hours_ahead).time_utc
    misfits = []
    for days in (usual, *range(_MOST_DAYS)):
        tide = unchecked_tide(times + days * _ONE_DAY, readings.longitude, readings.latitude)
        squares = np.bincount(setup, (tide - readings.meter_tide_mgal) ** 2)
        misfits.append(np.sqrt(squares / np.bincount(setup)))
        if misfits[0].max() <= SAME_TIDE:
            return usual
    if not np.min(misfits, axis=0).max() <= SAME_TIDE:
        return None
    # The first of the best, so the usual day or else the earliest.
    best = np.argmin(np.maximum(misfits, _ROUNDED_TIDE), axis=0)[setup]
    return np.where(best == 0, usual, best - 1)


def on_their_days(
    source: str, readings: Readings, gmt_difference: float, feedback: Feedback
) -> Readings:
    """`readings` are the rows under one header, all on its day. They may be sorted by station."""
    usual = np.cumsum(np.diff(seconds(readings.time_utc), prepend=-np.inf) < -_OVER_MIDNIGHT)
    trials = (_days_by_tide(readings, usual, sign * gmt_difference) for sign in (-1, 1))
    found = [days for days in trials if days is not None] if has_own_tide(readings) else []
    days = min(found, key=lambda days: np.count_nonzero(days != usual), default=usual)
    if days.any():
        evidence = "the meter's own tide shows" if found else "the time goes back at midnight"
        cause = f"some rows are from later days than their header, as {evidence}."
        assume(feedback, about(source, cause))
    return replace(readings, time_utc=readings.time_utc + days * _ONE_DAY)


def by_gmt_difference(
    source: str, readings: Readings, hours: float, feedback: Feedback
) -> Readings:
    """Its sign is that which gives the meter's tide, or else a CG-5's: UTC = time + difference."""
    as_cg5 = at_offset(readings, -hours)
    opposite = at_offset(readings, hours)
    fits_as_cg5, fits_opposite = (
        has_own_tide(readings) and own_tide_misfit(one) <= TIDES_DISAGREE
        for one in (as_cg5, opposite)
    )
    longitude = readings.longitude[0]
    if fits_as_cg5 != fits_opposite:
        chosen = as_cg5 if fits_as_cg5 else opposite
        reason = "the one that gives the meter's own tide"
    elif has_wrong_sign(-hours, longitude):
        chosen = opposite
        reason = "the one that suits the meter's longitude"
    else:
        chosen = as_cg5
        reason = "as on a CG-5, which the file can't confirm"
    ahead = chosen.utc_offset_h[0]
    subject = f"{source} (UTC{ahead:+g})"
    if has_wrong_sign(ahead, longitude):
        cause = (
            "the GMT Difference doesn't suit the meter's longitude, which a CG-3 counts to the "
            "west. If either has the wrong sign, the meter's tide is wrong by up to 0.3 mGal. "
            "Import the readings with the clock's real UTC_OFFSET, and give a station table."
        )
        feedback.warn(about(subject, cause))
    else:
        assume(feedback, about(subject, f"the GMT Difference's sign is {reason}."))
    return chosen


def _scatters(readings: Readings) -> tuple[float, float] | None:
    """Of the repeats about each day's drift: as they are, and with the tide added once more."""
    some = np.arange(len(readings))[:: len(readings) // _MOST_COMPARED + 1]
    days = seconds(readings.time_utc[some]) / _DAY
    day = numbered(
        (days + np.nan_to_num(readings.longitude[some]) / 360) // 1, readings.meter[some]
    )
    level = numbered(day, station_keys(readings.station[some]))
    drifts = (day[:, None] == np.unique(day)) * (days - days[0])[:, None]
    design = np.hstack([level[:, None] == np.unique(level), drifts])
    gravity = readings.gravity_mgal[some]
    trials = np.column_stack([gravity, gravity + readings.tide_mgal[some]])
    terms, _, rank, _ = np.linalg.lstsq(design, trials, rcond=None)
    if len(some) - rank < _FEWEST_CHECKS:
        return None
    squares = np.sum((trials - design @ terms) ** 2, axis=0)
    as_given, once_more = np.hypot(np.sqrt(squares / (len(some) - rank)), _LEAST_SCATTER)
    return as_given, once_more


def with_tide(source: str, readings: Readings, feedback: Feedback) -> Readings:
    """No header says whether Grav. includes E.T.C., but repeated readings may show it."""
    has_tide = readings.tide_source == METER_TIDE
    if not has_tide.any():
        return readings
    as_given, once_more = _scatters(readings) or (1.0, 1.0)
    if _FAR_BETTER * once_more < as_given:
        cause = "the repeated readings show that Grav. lacks the tide in E.T.C., so it was added."
        size = f"up to {np.abs(readings.tide_mgal).max():.3f} mGal"
        feedback.warn(about(f"{source} ({size})", cause))
        return replace(
            readings,
            gravity_mgal=np.round(readings.gravity_mgal + readings.tide_mgal, 6),
            tide_source=np.where(has_tide, ADDED_TIDE, readings.tide_source),
        )
    is_shown = _FAR_BETTER * as_given < once_more
    evidence = "as the repeated readings show" if is_shown else "which the readings can't confirm"
    assume(feedback, about(source, f"Grav. includes the tide in E.T.C., {evidence}."))
    return readings
