"""The meter's own tide, as a check on the time and position that were read from its file."""

from __future__ import annotations

import numpy as np

from ..common.arrays import Array
from ..common.feedback import Feedback
from ..tides.longman import longman_tide
from .readings import Readings

TIDES_DISAGREE = 0.005  # mGal RMS; meters agree with Longman to 0.002 at worst


def tide_misfit(readings: Readings, longitude: Array, latitude: Array) -> float:
    """RMS of the meter's tide less Longman's at these positions, in mGal; 0 if nothing compares."""
    misfit = readings.meter_tide_mgal - longman_tide(readings.time_utc, longitude, latitude)
    misfit = misfit[np.isfinite(misfit)]
    return float(np.sqrt(np.mean(misfit**2))) if len(misfit) else 0.0


def check_meter_tide(source: str, readings: Readings, feedback: Feedback) -> None:
    """The meter's tide is a check on the time and position that were read from its file."""
    misfit = tide_misfit(readings, readings.longitude, readings.latitude)
    if misfit > TIDES_DISAGREE:
        feedback.warn(
            f"{source}: the meter's tide differs from Longman's by {misfit * 1000:.0f} µGal RMS "
            "at the meter's own position, so the meter and this import disagree on the time or "
            "the date. Check the UTC offset. If the meter's clock was wrong, use Longman's tide."
        )
