"""The meter's own tide, as a check on the time and position that were read from its file."""

from __future__ import annotations

import numpy as np

from ..common.arrays import Array
from ..common.feedback import Feedback
from ..common.record import about
from ..tides.longman import GRAVIMETRIC_FACTOR, moon_and_sun
from .readings import Readings

TIDES_DISAGREE = 0.005  # mGal RMS; meters agree with Longman to 0.002 at worst


def tide_misfit(readings: Readings, longitude: Array, latitude: Array) -> float:
    """RMS of the meter's tide less Longman's at these positions, in mGal; 0 if nothing compares."""
    # Not `longman_tide`: an impossible position in a meter should show as a misfit, not an error.
    lunar, solar = moon_and_sun(readings.time_utc, longitude, latitude)
    misfit = readings.meter_tide_mgal - GRAVIMETRIC_FACTOR * (lunar + solar)
    misfit = misfit[np.isfinite(misfit)]
    return float(np.sqrt(np.mean(misfit**2))) if len(misfit) else 0.0


def check_meter_tide(source: str, readings: Readings, feedback: Feedback) -> None:
    """Warn if the meter's tide doesn't fit the times and the position in its file."""
    misfit = tide_misfit(readings, readings.longitude, readings.latitude)
    if misfit > TIDES_DISAGREE:
        cause = (
            "the meter's tide differs from Longman's at the meter's own position, so the time or "
            "the date may be wrong. Check the UTC offset. If the meter's clock was wrong, use "
            "Longman's tide."
        )
        feedback.warn(about(f"{source} ({misfit * 1000:.0f} µGal RMS)", cause))
