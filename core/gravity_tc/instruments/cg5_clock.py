"""The time zone and hemisphere of a CG-5 binary file, which only the meter's own tide shows."""

from __future__ import annotations

from itertools import product
from typing import NamedTuple

import numpy as np

from ..common.arrays import select
from ..common.errors import InputError
from ..tides.longman import longman_tide
from .readings import Readings
from .tide_check import SAME_TIDE

_MOST_READINGS = 200  # that each trial compares
_HOURS_TO_UTC = np.arange(-14, 12.1, 0.25)  # every time zone
_FARTHEST_FROM_SUN = 3  # hours between a time zone and solar time


class ClockAndSigns(NamedTuple):
    hours_to_utc: float  # added to the meter's clock
    longitude_sign: int
    latitude_sign: int


AS_WRITTEN = ClockAndSigns(0.0, 1, 1)


def _trials(longitude: float) -> list[ClockAndSigns]:
    """The nearest to the file's own values come first, so that they win a tie.

    A clock is on UTC or near solar time. That tells a wrong sign from a wrong hour.
    """
    trials = []
    for hours, longitude_sign, latitude_sign in product(_HOURS_TO_UTC, (1, -1), (1, -1)):
        behind_sun = hours + longitude_sign * longitude / 15
        behind_sun = (behind_sun + 12) % 24 - 12
        if hours == 0 or abs(behind_sun) <= _FARTHEST_FROM_SUN:
            trials.append(ClockAndSigns(hours, longitude_sign, latitude_sign))
    return sorted(
        trials,
        key=lambda trial: (abs(trial.hours_to_utc), -trial.longitude_sign, -trial.latitude_sign),
    )


def require_possible_latitude(readings: Readings) -> None:
    impossible = np.abs(readings.latitude) > 90
    if impossible.any():
        raise InputError(
            f"{readings.source[impossible][0]}: the meter's latitude is "
            f"{readings.latitude[impossible][0]:g}, so there is no tide for it. Is the file "
            "damaged? Dump it again, or give the text dump."
        )


def fit_clock_and_signs(readings: Readings) -> ClockAndSigns:
    """Those that give the meter's tide. AS_WRITTEN if that gives it, or if nothing does."""
    require_possible_latitude(readings)
    stride = len(readings) // _MOST_READINGS + 1
    some = select(readings, slice(None, None, stride))

    def misfit(trial: ClockAndSigns) -> float:
        tide = longman_tide(
            some.time_utc + np.timedelta64(round(trial.hours_to_utc * 3600), "s"),
            trial.longitude_sign * some.longitude,
            trial.latitude_sign * some.latitude,
        )
        return float(np.sqrt(np.mean((tide - some.meter_tide_mgal) ** 2)))

    as_written = misfit(AS_WRITTEN)
    if np.isnan(as_written) or as_written <= SAME_TIDE:  # NaN if the file has no position
        return AS_WRITTEN
    best = min(_trials(some.longitude[0]), key=misfit)
    return best if misfit(best) <= SAME_TIDE else AS_WRITTEN
