"""The clock of a file that doesn't state its time zone, as the meter's own tide shows it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..common.feedback import Feedback
from ..common.record import about, assume
from ..tides.zones import suits
from .readings import Readings
from .tide_check import TIDES_DISAGREE, fitting_shift, tide_misfit

_LONG_ENOUGH = np.timedelta64(1, "h")  # a shorter tide fits many a clock


def at_offset(readings: Readings, utc_offset: float) -> Readings:
    """From the times on a clock that was so many hours ahead of UTC."""
    return replace(
        readings,
        time_utc=readings.time_utc - np.timedelta64(round(utc_offset * 3600), "s"),
        utc_offset_h=np.full(len(readings), float(utc_offset)),
    )


def has_own_tide(readings: Readings) -> bool:
    """Whether the file holds a tide, and the position that it is for."""
    known = readings.meter_tide_mgal + readings.longitude + readings.latitude
    return bool(np.isfinite(known).any())


def own_tide_misfit(readings: Readings) -> float:
    return tide_misfit(readings, readings.longitude, readings.latitude)


def in_utc(
    source: str, readings: Readings, utc_offset: float | None, feedback: Feedback
) -> Readings:
    """`readings` have the times that the meter's clock showed."""
    if utc_offset is not None:
        return at_offset(readings, utc_offset)
    if not has_own_tide(readings):
        cause = "the times are UTC. The file has no tide of its own to check that by."
        assume(feedback, about(source, cause))
        return readings
    if own_tide_misfit(readings) <= TIDES_DISAGREE:
        assume(feedback, about(source, "the times are UTC, as the meter's own tide takes them."))
        return readings
    ahead = fitting_shift(readings, readings.longitude, readings.latitude)
    longitude = float(np.nanmedian(readings.longitude))
    if ahead is None or not suits(ahead, longitude) or np.ptp(readings.time_utc) < _LONG_ENOUGH:
        return readings  # the check of the meter's tide warns of it
    cause = (
        "the meter's own tide shows that its clock was on local time, so the times were moved to "
        "UTC. Set UTC_OFFSET to confirm or change that."
    )
    feedback.warn(about(f"{source} (UTC{ahead:+g})", cause))
    return at_offset(readings, ahead)
