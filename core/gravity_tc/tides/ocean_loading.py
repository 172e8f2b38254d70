"""Ocean tide loading from gravity coefficients in the BLQ format."""

from __future__ import annotations

import os
import re
from dataclasses import dataclass, replace

import numpy as np

from ..common.arrays import Array
from ..common.compat import zip_equal
from ..common.errors import InputError, listing
from ..common.feedback import Feedback
from ..common.files import PathLike
from ..common.record import assume
from ..tables.names import station_name
from ..tables.text import read_text
from ..tables.units import GRAVITY, heading_words
from .longman import day_angle, mean_longitudes

# Doodson numbers, and amplitudes of the tidal potential in metres (Cartwright, Tayler and Edden).
# The main waves are in the order of BLQ's columns.
_MAIN_WAVES = {
    255555: 0.63221,  # M2
    273555: 0.29411,  # S2
    245655: 0.12105,  # N2
    275555: 0.07992,  # K2
    165555: 0.36865,  # K1
    145555: -0.26223,  # O1
    163555: -0.12200,  # P1
    135655: -0.05021,  # Q1
    75555: -0.06661,  # Mf
    65455: -0.03518,  # Mm
    57555: -0.03099,  # Ssa
}
_MINOR_WAVES = {
    # Twice a day.
    275565: 0.02382,
    255545: -0.02359,
    247455: 0.02299,
    237555: 0.01933,
    265455: -0.01787,
    272556: 0.01719,
    235755: 0.01602,
    227655: 0.00467,
    263655: -0.00466,
    245645: -0.00452,
    265655: 0.00447,
    285455: 0.00447,
    275575: 0.00259,
    274554: -0.00246,
    254556: -0.00217,
    256554: 0.00197,
    285465: 0.00195,
    225855: 0.00191,
    # Once a day.
    165565: 0.05003,
    145545: -0.04947,
    175455: 0.02062,
    155655: 0.02061,
    185555: 0.01128,
    137455: -0.00953,
    135645: -0.00947,
    127555: -0.00801,
    155455: 0.00741,
    165545: -0.00730,
    185565: 0.00723,
    162556: -0.00713,
    125755: -0.00664,
    167555: 0.00525,
    155665: 0.00414,
    175465: 0.00409,
    157455: 0.00394,
    173655: 0.00342,
    # Long periods.
    55565: 0.02793,
    75565: -0.02762,
    85455: -0.01275,
    63655: -0.00673,
    73555: -0.00584,
    85465: -0.00529,
    56554: -0.00492,
}
_WAVES = _MAIN_WAVES | _MINOR_WAVES
_POTENTIAL = np.array(list(_WAVES.values()))

# A Doodson number's six digits are multiples of six angles. All but the first have 5 added.
_DIGITS = np.array([[int(digit) for digit in f"{number:06}"] for number in _WAVES])
_MULTIPLES = _DIGITS - [0, 5, 5, 5, 5, 5]
_ANGLE_SPEEDS = [14.4920521, 0.5490165, 0.0410686, 0.0046418, 0.0022064, 0.000002]  # °/h
_FREQUENCY = _MULTIPLES @ _ANGLE_SPEEDS
_BAND = _MULTIPLES[:, 0]  # cycles a day: 0, 1 or 2
_BAND_PHASE = np.array([np.pi, np.pi / 2, 0])[_BAND]

# A site has three rows of amplitudes (up, west and south), and then three of lags.
_COLUMNS = len(_MAIN_WAVES)
_ROWS = 6
_UPWARD_AMPLITUDE_ROW = 0
_UPWARD_LAG_ROW = 3
_MGAL_PER_NM_S2 = 1e-4
# Of a site's largest wave, in nm/s²: from the middle of Asia to the Bay of Fundy.
_USUAL_AMPLITUDES = (1.0, 500.0)
_POSSIBLE_AMPLITUDES = (0.2, 2000.0)
_AMPLITUDE_UNIT = re.compile(r"AMPLITUDES?\s*[(\[]([^)\]\n]*)", re.IGNORECASE)
_NOT_GRAVITY = (
    "it isn't a BLQ file of gravity coefficients. Ask the loading service for gravity, in nm/s² "
    "or mGal, and not for displacements."
)
_NUMBER = re.compile(r"[-+]?(?:\d*\.?\d+)(?:[eE][-+]?\d+)?")
_POSITION = re.compile(rf"lon/lat:\s*({_NUMBER.pattern})\s+({_NUMBER.pattern})", re.IGNORECASE)


@dataclass(frozen=True)
class LoadingSite:
    name: str
    longitude: float  # NaN if the file gives none
    latitude: float
    amplitude: Array  # nm/s², upwards
    lag: Array  # degrees behind Greenwich


def _stated_size(source: str, text: str) -> float | None:
    """The size in nm/s² of the amplitudes' unit, if the header gives one."""
    units = _AMPLITUDE_UNIT.findall(text)
    sizes = {_unit_size(source, unit) for unit in units}
    if len(sizes) > 1:
        raise InputError(
            f"{source}: its headers give different units: {listing(dict.fromkeys(units))}. "
            "Ask the loading service for all of the sites at once."
        )
    if not sizes and not re.search(r"nm/s|gal\b|grav", text, re.IGNORECASE):
        raise InputError(f"{source}: {_NOT_GRAVITY}")
    return sizes.pop() if sizes else None


def _unit_size(source: str, unit: str) -> float:
    """The unit of gravity comes first, and those of tilt may follow: nm/s^2 / nrad / nrad."""
    words = heading_words(unit)
    for length in (3, 2, 1):
        if (size := GRAVITY.sizes.get("".join(words[:length]))) and words[:length] != ("nm",):
            return size / _MGAL_PER_NM_S2
    raise InputError(f"{source}: its amplitudes are in {unit.strip()!r}, so {_NOT_GRAVITY}")


def _size_by_values(source: str, largest: float, feedback: Feedback) -> float:
    """The service writes nm/s² or mGal, which differ too much to be mistaken."""
    low, high = _USUAL_AMPLITUDES
    for unit, size in (("nm/s²", 1.0), ("mGal", 1 / _MGAL_PER_NM_S2)):
        if low <= largest * size <= high:
            assume(feedback, f"{source}: by their size, its amplitudes are in {unit}.")
            return size
    raise InputError(
        f"{source}: it gives no unit, and an amplitude of {largest:g} is usual in neither nm/s² "
        "nor mGal. Put a line such as '$$ AMPLITUDES (nm/s^2)' at its top."
    )


def read_blq(path: PathLike, feedback: Feedback | None = None) -> list[LoadingSite]:
    """The sites, with their amplitudes converted from the file's unit to nm/s²."""
    source = os.path.basename(path)
    text = read_text(path)
    size = _stated_size(source, text)
    sites = _sites(source, text)
    largest = max(float(np.abs(site.amplitude).max()) for site in sites)
    if size is None:
        size = _size_by_values(source, largest, feedback or Feedback())
    low, high = _POSSIBLE_AMPLITUDES
    if not low <= largest * size <= high:
        raise InputError(
            f"{source}: its largest wave is {largest * size:g} nm/s², and ocean loading is from "
            f"{low:g} to {high:,g}. Correct the unit in its AMPLITUDES line."
        )
    return [replace(site, amplitude=site.amplitude * size) for site in sites]


def _sites(source: str, text: str) -> list[LoadingSite]:
    sites = []
    name = ""
    longitude = latitude = np.nan
    rows: list[list[float]] = []
    # The added last line reads as a name, so a site that the file leaves unfinished is refused.
    for number, line in enumerate([*text.split("\n"), "end"], 1):
        words = line.replace(",", ".").split()
        if position := _POSITION.search(" ".join(words)):
            longitude, latitude = map(float, position.groups())
        if not words or words[0].startswith("$"):
            continue
        is_numbers = len(words) > 1 and all(_NUMBER.fullmatch(word) for word in words)
        if is_numbers and len(words) == _COLUMNS:
            rows.append([float(word) for word in words])
        elif is_numbers or rows:
            raise InputError(
                f"{source}, line {number}: site {name} needs six rows of {_COLUMNS} numbers. "
                "Was the file cut short?"
            )
        else:
            name = station_name(line)
            longitude = latitude = np.nan
        if len(rows) == _ROWS:
            amplitude = np.array(rows[_UPWARD_AMPLITUDE_ROW])
            lag = np.array(rows[_UPWARD_LAG_ROW])
            sites.append(LoadingSite(name, longitude, latitude, amplitude, lag))
            rows = []
    if not sites:
        raise InputError(
            f"{source}: it holds no site's coefficients. Give the service's whole reply."
        )
    return sites


def _response(site: LoadingSite) -> Array:
    """The complex loading of each wave, for a unit of potential.

    The minor and nodal waves take theirs from the main waves on either side.
    """
    main = site.amplitude * np.exp(-1j * np.radians(site.lag)) / np.abs(_POTENTIAL[:_COLUMNS])
    response = np.empty(len(_WAVES), dtype=complex)
    for band in np.unique(_BAND):
        in_band = band == _BAND
        known = np.flatnonzero(in_band[:_COLUMNS])
        known = known[np.argsort(_FREQUENCY[known])]
        response[in_band] = np.interp(_FREQUENCY[in_band], _FREQUENCY[known], main[known])
    return response


def _doodson_angles(times: Array) -> Array:
    mean = mean_longitudes(times)
    lunar_time: Array = day_angle(times) + mean.sun - mean.moon
    return np.array(
        [lunar_time, mean.moon, mean.sun, mean.lunar_perigee, -mean.lunar_node, mean.solar_perigee]
    )


def loading_correction(site: LoadingSite, times: Array) -> Array:
    """The correction to add to a reading, in mGal."""
    angles = _doodson_angles(times)
    waves = _POTENTIAL * _response(site)
    total = np.zeros(len(times))
    for multiples, phase, wave in zip_equal(_MULTIPLES, _BAND_PHASE, waves):
        total += abs(wave) * np.cos(multiples @ angles + phase + np.angle(wave))
    return _MGAL_PER_NM_S2 * total
