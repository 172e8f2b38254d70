"""The one density to use, or the usual one where the survey can't tell."""

from __future__ import annotations

import math
from typing import NamedTuple

from ..common.constants import ROCK_DENSITY

# With these, about 95 % of simulated surveys lie within two standard deviations.
_SMOOTH_GEOLOGY = 1.3  # the variogram can't be as smooth as deep geology, so its errors are small
_SPENT_STATIONS = 6  # the errors of n stations are too small by about 1 + this / n
# What is left of a bias from geology, as a multiple of each change with the wavelength.
_OF_LONG_CHANGE = 0.3
_OF_SHORT_CHANGE = 2.0

_USEFUL_SD = 150.0  # kg/m³; usual rocks differ by little more
_CLEARLY_NOT_USUAL = 4.0  # standard deviations; then even a rough value beats the usual one
_LIGHTEST_ROCK = 1000.0
_HEAVIEST_ROCK = 3600.0
_FEWEST_STATIONS = 12  # fewer can't show their own error
_ROUND_TO_TENS_FROM = 20.0  # kg/m³ of standard deviation


class Measured(NamedTuple):
    """A value and its standard deviation, in kg/m³."""

    value: float
    sd: float


class Choice(NamedTuple):
    found: Measured  # with its whole error
    reason: str
    cure: str = ""  # only if the density that was found is of no use

    @property
    def recommended(self) -> Measured:
        return Measured(ROCK_DENSITY, math.nan) if self.cure else self.found


def _rounded(value: float, sd: float) -> Measured:
    digits = -1 if sd >= _ROUND_TO_TENS_FROM else 0
    return Measured(round(value, digits), max(round(sd, digits), 1.0))


def _beyond_chance(change: Measured) -> float:
    return math.sqrt(max(change.value**2 - change.sd**2, 0))


def choose_density(
    neighbours: Measured, long_change: Measured, short_change: Measured, station_count: int
) -> Choice:
    """Judge the neighbours' density, which geology disturbs least.

    The changes are how far it moves when longer wavelengths count, and when only shorter ones do.
    The pull of buried sources fades at short wavelengths, and that of the topography doesn't. So a
    change beyond chance shows geology that follows the relief, which no scatter would reveal.
    """
    scatter = _SMOOTH_GEOLOGY * (1 + _SPENT_STATIONS / station_count) * neighbours.sd
    bias = math.hypot(
        _OF_LONG_CHANGE * _beyond_chance(long_change),
        _OF_SHORT_CHANGE * _beyond_chance(short_change),
    )
    found = _rounded(neighbours.value, math.hypot(scatter, bias))
    given = (
        f"Differences between neighbouring stations give {found.value:.0f} ± {found.sd:.0f} kg/m³"
    )

    if station_count < _FEWEST_STATIONS:
        reason = f"{given}, but {station_count} stations are too few to trust that error."
        return Choice(found, reason, f"Give at least {_FEWEST_STATIONS} stations.")
    is_not_usual = abs(found.value - ROCK_DENSITY) > _CLEARLY_NOT_USUAL * found.sd
    if found.sd > _USEFUL_SD and not is_not_usual:
        if scatter < _USEFUL_SD and bias > scatter:
            reason = (
                f"{given}, which is too uncertain. The value changes with the distance between "
                "the stations that are compared. So the geology may follow the relief, or the "
                "heights or the DEM may be too rough."
            )
            cure = "Try stations that are close together across one hill, with a fine DEM."
        else:
            reason = f"{given}, which is too uncertain. The relief is too low for the scatter."
            cure = "Survey across a higher hill, with the stations closer together."
        return Choice(found, reason, cure)
    if not _LIGHTEST_ROCK < found.value < _HEAVIEST_ROCK:
        cure = (
            "Check that the field is the free-air anomaly in mGal, and the heights are in metres."
        )
        return Choice(found, f"{given}, which is not the density of a rock.", cure)

    reason = (
        "It comes from the differences between neighbouring stations, which deep geology disturbs "
        "least. Its error allows for the geology and for the stations' own noise."
    )
    if bias > scatter:
        reason += " It is widened, since the value changes with the distance between the stations."
    return Choice(found, reason)
