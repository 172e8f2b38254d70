"""Ocean tide loading from gravity coefficients in the BLQ format."""

from __future__ import annotations

import os
import re
from dataclasses import dataclass

import numpy as np

from ..common.arrays import Array
from ..common.compat import zip_equal
from ..common.errors import InputError
from ..common.files import PathLike
from ..tables.names import station_name
from ..tables.text import read_text
from .longman import day_angle, mean_longitudes

# Doodson numbers, and amplitudes of the tidal potential in metres (Cartwright, Tayler and Edden).
# The first eleven are BLQ's columns: M2 S2 N2 K2 K1 O1 P1 Q1 Mf Mm Ssa.
_WAVES = {
    255555: 0.63221, 273555: 0.29411, 245655: 0.12105, 275555: 0.07992, 165555: 0.36865,
    145555: -0.26223, 163555: -0.12200, 135655: -0.05021, 75555: -0.06661, 65455: -0.03518,
    57555: -0.03099,
    275565: 0.02382, 255545: -0.02359, 247455: 0.02299, 237555: 0.01933, 265455: -0.01787,
    272556: 0.01719, 235755: 0.01602, 227655: 0.00467, 263655: -0.00466, 245645: -0.00452,
    265655: 0.00447, 285455: 0.00447, 275575: 0.00259, 274554: -0.00246, 254556: -0.00217,
    256554: 0.00197, 285465: 0.00195, 225855: 0.00191,
    165565: 0.05003, 145545: -0.04947, 175455: 0.02062, 155655: 0.02061, 185555: 0.01128,
    137455: -0.00953, 135645: -0.00947, 127555: -0.00801, 155455: 0.00741, 165545: -0.00730,
    185565: 0.00723, 162556: -0.00713, 125755: -0.00664, 167555: 0.00525, 155665: 0.00414,
    175465: 0.00409, 157455: 0.00394, 173655: 0.00342,
    55565: 0.02793, 75565: -0.02762, 85455: -0.01275, 63655: -0.00673, 73555: -0.00584,
    85465: -0.00529, 56554: -0.00492,
}  # fmt: skip
_COLUMNS = 11
_MULTIPLES = np.array([[int(digit) for digit in f"{number:06}"] for number in _WAVES]) - [
    0,
    *[5] * 5,
]
_POTENTIAL = np.array(list(_WAVES.values()))
_FREQUENCY = _MULTIPLES @ [14.4920521, 0.5490165, 0.0410686, 0.0046418, 0.0022064, 0.000002]  # °/h
_BAND = _MULTIPLES[:, 0]
_BAND_PHASE = np.array([np.pi, np.pi / 2, 0])[_BAND]
_NUMBER = r"[-+]?\d*\.?\d+"


@dataclass(frozen=True)
class LoadingSite:
    name: str
    longitude: float  # NaN if the file gives none
    latitude: float
    amplitude: Array  # nm/s², upwards
    lag: Array  # degrees behind Greenwich


def read_blq(path: PathLike) -> list[LoadingSite]:
    source, text = os.path.basename(path), read_text(path)
    if not re.search(r"nm/s|gravity|GRAV", text) or re.search(r"AMPLITUDES \(m\)", text, re.I):
        raise InputError(
            f"{source}: it isn't a BLQ file of gravity coefficients. "
            "Ask the loading service for gravity in nm/s², not for displacements."
        )
    sites, name, position = [], "", (np.nan, np.nan)
    rows: list[list[float]] = []
    for number, line in enumerate([*text.split("\n"), "end"], 1):
        words = line.replace(",", ".").split()
        if found := re.search(rf"lon/lat:\s*({_NUMBER})\s+({_NUMBER})", " ".join(words), re.I):
            position = float(found[1]), float(found[2])
        if not words or words[0].startswith("$"):
            continue
        is_numbers = len(words) > 1 and all(re.fullmatch(_NUMBER, word) for word in words)
        if (is_numbers and len(words) != _COLUMNS) or (rows and not is_numbers):
            raise InputError(
                f"{source}, line {number}: site {name} needs six rows of {_COLUMNS} numbers. "
                "Was the file cut short?"
            )
        if not is_numbers:
            name, position = station_name(line), (np.nan, np.nan)
            continue
        rows.append([float(word) for word in words])
        if len(rows) == 6:
            sites.append(LoadingSite(name, *position, np.array(rows[0]), np.array(rows[3])))
            rows = []
    if not sites:
        raise InputError(
            f"{source}: it holds no site's coefficients. Give the service's whole reply."
        )
    return sites


def loading_correction(site: LoadingSite, times: Array) -> Array:
    """The correction to add to a reading, in mGal.

    The minor and nodal waves take the ocean's response from the main waves on either side.
    """
    main = site.amplitude * np.exp(-1j * np.radians(site.lag)) / np.abs(_POTENTIAL[:_COLUMNS])
    response = np.empty(len(_WAVES), dtype=complex)
    for band in range(3):
        known = np.flatnonzero(_BAND[:_COLUMNS] == band)
        known = known[np.argsort(_FREQUENCY[known])]
        response[band == _BAND] = np.interp(
            _FREQUENCY[band == _BAND], _FREQUENCY[known], main[known]
        )
    moon, sun, perigee, node, solar_perigee = mean_longitudes(times)
    arguments = np.array([day_angle(times) + sun - moon, moon, sun, perigee, -node, solar_perigee])
    total = np.zeros(len(times))
    for multiples, phase, wave in zip_equal(_MULTIPLES, _BAND_PHASE, _POTENTIAL * response):
        total += abs(wave) * np.cos(multiples @ arguments + phase + np.angle(wave))
    return 1e-4 * total
