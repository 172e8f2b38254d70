"""The meter's own tide, as a check on the time and position that were read from its file."""

from __future__ import annotations

import numpy as np

from ..common.arrays import Array
from ..common.feedback import Feedback
from ..common.record import about
from ..tides.longman import GRAVIMETRIC_FACTOR, moon_and_sun
from .readings import Readings

TIDES_DISAGREE = 0.005  # mGal RMS; meters agree with Longman to 0.002 at worst
SAME_TIDE = 0.0025  # mGal RMS
_PERMANENT_TIDE = 0.0304  # mGal; the mean correction at the equator of a rigid Earth
_MOST_READINGS = 100  # that each trial of a clock compares
_SHIFTS = np.arange(-28, 28.1, 0.25)  # hours; a time zone with the wrong sign counts twice


def unchecked_tide(times: Array, longitude: Array, latitude: Array) -> Array:
    """Longman's tide. An impossible position in a meter should show as a misfit, not an error."""
    lunar, solar = moon_and_sun(times, longitude, latitude)
    return GRAVIMETRIC_FACTOR * (lunar + solar)


def permanent_excess(latitude: Array) -> Array:
    """By how much Longman's tide exceeds one that doesn't amplify its constant part, in mGal.

    Programs such as ETGTAB, which Lynx uses, don't. That is no fault, and cancels in a survey.
    """
    permanent = _PERMANENT_TIDE * (1 - 3 * np.sin(np.radians(latitude)) ** 2)
    return np.asarray((GRAVIMETRIC_FACTOR - 1) * permanent)


def rms(values: Array) -> float:
    """Of the values that are known; 0 if none is."""
    known = values[np.isfinite(values)]
    return float(np.sqrt(np.mean(known**2))) if len(known) else 0.0


def tide_misfit(readings: Readings, longitude: Array, latitude: Array) -> float:
    """RMS of the meter's tide less Longman's at these positions, in mGal; 0 if nothing compares."""
    misfit = readings.meter_tide_mgal - unchecked_tide(readings.time_utc, longitude, latitude)
    return min(rms(misfit), rms(misfit + permanent_excess(latitude)))


def fitting_shift(readings: Readings, longitude: Array, latitude: Array) -> float | None:
    """The hours by which the times are ahead of those that the meter's tide is for, if any fit."""
    known = np.flatnonzero(np.isfinite(readings.meter_tide_mgal + longitude + latitude))
    if not len(known):
        return None
    some = known[:: len(known) // _MOST_READINGS + 1]
    times = readings.time_utc[some] - (_SHIFTS[:, None] * 3600).astype("timedelta64[s]")
    tides = unchecked_tide(times, longitude[some], latitude[some])
    misfit = readings.meter_tide_mgal[some] - tides
    either = np.array([misfit, misfit + permanent_excess(latitude[some])])
    misfits = np.sqrt(np.mean(either**2, axis=2).min(axis=0))
    return float(_SHIFTS[np.argmin(misfits)]) if misfits.min() <= SAME_TIDE else None


def check_meter_tide(source: str, readings: Readings, feedback: Feedback) -> None:
    """Warn if the meter's tide doesn't fit the times and the position in its file.

    If a corrected clock explains that, the adjustment warns instead, when it replaces the tide.
    """
    misfit = tide_misfit(readings, readings.longitude, readings.latitude)
    if misfit <= TIDES_DISAGREE:
        return
    subject = f"{source} ({misfit * 1000:.0f} µGal RMS)"
    shift = fitting_shift(readings, readings.longitude, readings.latitude)
    if shift is None:
        cause = (
            "the meter's tide differs from Longman's at the meter's own position, so the position, "
            "the time or the date was changed. Check them. The adjustment takes Longman's tide, "
            "unless the repeated stations fit the meter's better."
        )
        feedback.warn(about(subject, cause))
    elif np.isfinite(readings.utc_offset_h).any():
        cause = "the meter's tide is for another UTC offset. The adjustment will replace it."
        feedback.info(about(subject, cause))
    else:
        cause = (
            "the meter's tide differs from Longman's at the meter's own position, but fits if the "
            "times are not UTC. Import the readings with that UTC_OFFSET."
        )
        feedback.warn(about(f"{source} ({misfit * 1000:.0f} µGal RMS; UTC{shift:+g} fits)", cause))
