"""Judging the tide that readings came with: the meter's own, a typed column, or none."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...common.arrays import Array, select
from ...common.feedback import Feedback
from ...common.record import about, assume
from ...instruments.readings import Readings
from ...instruments.tide_check import TIDES_DISAGREE, fitting_shift, rms, tide_misfit
from ...tides.longman import LARGEST_TIDE
from ...tides.zones import has_wrong_sign
from .batches import Batch
from .repeats import LIKELY, Repeats
from .tide_places import Places, position_text

_SAME_SHAPE = 0.25  # the misfit of two tides of one shape, as a share of their size; empirical
_SAME_SIZE = 2.0  # a factor; a wrong unit is one of 10 or more
_LARGEST_LOADING = 0.02  # mGal RMS, on the coasts with the highest tides
_LONG_ENOUGH = np.timedelta64(2, "h")
_SMALLEST_TO_JUDGE = 0.01  # mGal RMS


class Verdict(NamedTuple):
    """On a meter's own tide."""

    is_wrong: bool = False
    follows_clock: bool = True  # the tide to be used is for the readings' times
    message: str = ""
    is_news: bool = True  # the import has not warned of the same cause
    blames_clock: bool = False


def gmt_diff_was_doubted(readings: Readings, batch: Batch) -> bool:
    """Whether the import has warned that GMT DIFF. and the meter's longitude don't agree."""
    if not has_wrong_sign(batch.utc_offset, readings.longitude[batch.rows[0]]):
        return False
    own = select(readings, batch.rows)
    return 0 < tide_misfit(own, own.longitude, own.latitude) <= TIDES_DISAGREE


def judge_meter(
    readings: Readings, places: Places, longman: Array, batch: Batch, repeats: Repeats
) -> Verdict:
    """`longman` is the tide at the places. The message says what "auto" does about it."""
    own = select(readings, batch.rows)
    longitude = places.longitude[batch.rows]
    latitude = places.latitude[batch.rows]
    if tide_misfit(own, longitude, latitude) <= TIDES_DISAGREE:
        return Verdict()

    error = np.abs(longman[batch.rows] - own.meter_tide_mgal)
    size = f"up to {np.nanmax(error):.3f} mGal"
    has_position = bool(np.isfinite(own.longitude).any())
    if has_position and tide_misfit(own, own.longitude, own.latitude) <= TIDES_DISAGREE:
        worst = np.nanargmax(error)
        figures = (
            f"{size}; set to {position_text(own.longitude[worst], own.latitude[worst])}, but "
            f"used at {position_text(longitude[worst], latitude[worst])}"
        )
        cause = (
            "the meter's tide is for another position than the stations', so Longman's tide at "
            "the stations replaced it. That cures a stale position or clock in the meter. If the "
            "meter was right, correct the stations' coordinates or CRS."
        )
        is_news = not gmt_diff_was_doubted(readings, batch)
        return Verdict(True, message=about(batch.named(figures), cause), is_news=is_news)

    if has_position:
        shift = fitting_shift(own, own.longitude, own.latitude)
    else:
        # The meter's position may have been stale too, and a short tide fits many a shift.
        is_long = np.ptp(own.time_utc) >= _LONG_ENOUGH
        shift = fitting_shift(own, longitude, latitude) if is_long else None
    if shift is not None and np.isfinite(batch.utc_offset):
        figures = f"{size}; for UTC{batch.utc_offset + shift:+g}, and not UTC{batch.utc_offset:+g}"
        cause = (
            "the meter computed its tide for another clock than the UTC offset says, so Longman's "
            "tide at the corrected times replaced it."
        )
        return Verdict(True, message=about(batch.named(figures), cause), blames_clock=True)

    evidence = repeats.evidence(*repeats.swapped(readings.tide_mgal, longman, batch.rows))
    if shift is not None and evidence < LIKELY:
        cause = "the meter's tide is right, and was kept. It shows that the times are not UTC."
        message = about(batch.named(f"UTC{shift:+g}"), cause)
        return Verdict(follows_clock=False, message=message, is_news=False)
    doubt = "the meter's tide differs from Longman's, so its position or clock was wrong"
    if evidence < -LIKELY:
        cause = (
            f"{doubt}, or the times or coordinates here are. The repeated stations fit the "
            "meter's tide better, so it was kept. Check the dates, times and coordinates."
        )
        return Verdict(False, False, about(batch.named(size), cause), is_news=not has_position)
    cause = f"{doubt}. Longman's tide replaced it. To keep the meter's, set TIDE to the meter's."
    return Verdict(True, True, about(batch.named(size), cause), is_news=not has_position)


def _factor(typed: Array, longman: Array) -> float:
    """By which a column is a multiple of Longman's tide. NaN if it has another shape."""
    if rms(longman) < _SMALLEST_TO_JUDGE or np.ptp(typed) == 0:
        return np.nan
    factor = float(typed @ longman / (longman @ longman))
    has_shape = np.std(typed - factor * longman) < _SAME_SHAPE * np.std(typed)
    has_level = rms(typed - factor * longman) < _SAME_SHAPE * rms(typed)
    return factor if has_shape and has_level else np.nan


def check_tide_series(source: str, series: Array, longman: Array, feedback: Feedback) -> None:
    """Warn of a series of the tide that Longman's contradicts. Both are given at the readings."""
    known = np.isfinite(longman)
    if not known.any():
        return
    # Without their means, since a series may leave out the permanent tide.
    series = series[known] - series[known].mean()
    longman = longman[known] - longman[known].mean()
    misfit = rms(series - longman)
    if misfit > _LARGEST_LOADING:
        is_opposite = rms(series + longman) < _SAME_SHAPE * misfit
        hint = "It has the opposite sign. " if is_opposite else ""
        feedback.warn(
            f"{source}: its tide differs from Longman's by {misfit:.3f} mGal RMS, which is more "
            f"than ocean loading explains. {hint}Check its unit, its place, and that it is in UTC. "
            "A table holds the correction to add, and a TSoft file its opposite."
        )


def check_tide_column(
    readings: Readings,
    tide: Array,
    longman: Array,
    batch: Batch,
    repeats: Repeats,
    feedback: Feedback,
) -> bool:
    """Warn of a typed tide_mgal with the wrong sign or unit, or that the readings don't include.

    Returns whether it is Longman's tide for the readings' times, and so shares their mistakes.
    """
    typed = readings.tide_mgal[batch.rows]
    expected = longman[batch.rows]
    factor = _factor(typed, expected)
    if np.abs(typed).max() > LARGEST_TIDE or abs(np.log(abs(factor))) > np.log(_SAME_SIZE):
        cause = (
            "tide_mgal has the wrong size for a tide in mGal. Convert it, and check that the "
            "readings include it in their own unit."
        )
        feedback.warn(about(batch.named(f"it reaches {np.abs(typed).max():g}"), cause))
        return False
    if np.isnan(expected).any():
        return False

    largest = np.abs(expected).max()
    as_given, once_more = repeats.swapped(tide, tide + longman, batch.rows)
    _, twice_more = repeats.swapped(tide, tide + 2 * longman, batch.rows)
    lacks_tide = repeats.clearly_prefer(as_given, once_more)
    if lacks_tide and not (factor < 0 and repeats.evidence(once_more, twice_more) > 0):
        cause = (
            "a tide_mgal column says that the readings include the tide correction, but the "
            "repeated stations show that they don't. Remove the column, and Longman's is added."
        )
        feedback.warn(about(batch.named(f"up to {largest:.3f} mGal"), cause))
        return False
    if factor < 0 and repeats.evidence(as_given, twice_more) < -LIKELY:
        cause = "tide_mgal has the opposite sign to the correction that the readings include."
        assume(feedback, about(batch.named(), cause))
    elif factor < 0:
        cause = (
            "tide_mgal has the opposite sign to the tide correction. If it was added to the "
            "readings as it stands, the tide is doubled: set TIDE to Longman to replace it."
        )
        feedback.warn(about(batch.named(f"up to {2 * largest:.3f} mGal"), cause))
    return bool(factor > 0 and rms(typed - expected) <= 2 * TIDES_DISAGREE)
