"""Stations from a receiver's NMEA sentences."""

from __future__ import annotations

import re
from functools import reduce
from operator import xor
from typing import NamedTuple

import numpy as np

from ..common.constants import EARTH_RADIUS
from ..common.errors import InputError, counted, listing
from ..common.feedback import Feedback
from ..common.record import assume
from ..tables.table import Table

_SENTENCE = re.compile(r"(?P<before>[^$]*)\$(?P<body>[A-Z]{5},[^*]*)(?:\*(?P<sum>[0-9A-Fa-f]{2}))?")
_POSITION = re.compile(r"(\d\d)([0-5]\d(?:\.\d*)?),([NS]),(\d{2,3})([0-5]\d(?:\.\d*)?),([EW])")
_TIME_STAMP = re.compile(r".*\d:\d\d.*|\d{6,}.*")  # loggers put one before each sentence
_SAME_PLACE = 2.0  # m, between a waypoint and the fixes that give its height
_WPL_FIELDS = 6
_GGA_FIELDS = 11  # as far as the height's unit


class _Fix(NamedTuple):
    line: int
    name: str
    longitude: float
    latitude: float
    height: float


def _position(fields: list[str]) -> tuple[float, float]:
    match = _POSITION.fullmatch(",".join(fields))
    if not match:
        raise ValueError
    latitude = int(match[1]) + float(match[2]) / 60
    longitude = int(match[4]) + float(match[5]) / 60
    return longitude * (-1 if match[6] == "W" else 1), latitude * (-1 if match[3] == "S" else 1)


def _fix(line: int, sentence: re.Match[str]) -> _Fix:
    """Raises ValueError for a sentence that is damaged, or has no fix."""
    fields = [field.strip() for field in sentence["body"].split(",")]
    if fields[0].endswith("WPL") and len(fields) >= _WPL_FIELDS:
        return _Fix(line, fields[5], *_position(fields[1:5]), np.nan)
    if len(fields) < _GGA_FIELDS or fields[6] == "0" or (fields[9] and fields[10] != "M"):
        raise ValueError
    before = sentence["before"].strip(' \t,;:"')
    name = "" if _TIME_STAMP.fullmatch(before) else before
    return _Fix(line, name, *_position(fields[2:6]), float(fields[9] or "nan"))


def _fails_its_checksum(sentence: re.Match[str]) -> bool:
    stated = sentence["sum"]
    return bool(stated) and reduce(xor, sentence["body"].encode()) != int(stated, 16)


def _fixes(source: str, sentences: dict[int, re.Match[str]], feedback: Feedback) -> list[_Fix]:
    damaged = {line for line, sentence in sentences.items() if _fails_its_checksum(sentence)}
    if damaged and len(damaged) == len(sentences):
        feedback.warn(f"{source}: every checksum is wrong. It was read as a file that was edited.")
        damaged = set()
    fixes = []
    for line in sorted(sentences.keys() - damaged):
        try:
            fixes.append(_fix(line, sentences[line]))
        except ValueError:
            damaged.add(line)
    if damaged:
        feedback.warn(
            f"{source}: sentences that are damaged or have no fix were left out, on lines "
            f"{listing(sorted(damaged))}."
        )
    return fixes


def _with_heights(stations: list[_Fix], fixes: list[_Fix]) -> list[_Fix]:
    """A waypoint has no height, so it takes the median of the fixes at its place."""
    known = [(fix.longitude, fix.latitude, fix.height) for fix in fixes if np.isfinite(fix.height)]
    longitude, latitude, height = np.array(known).reshape(-1, 3).T
    result = []
    for station in stations:
        east = (longitude - station.longitude) * np.cos(np.radians(station.latitude))
        near = EARTH_RADIUS * np.radians(np.hypot(east, latitude - station.latitude)) < _SAME_PLACE
        if np.isnan(station.height) and near.any():
            result.append(station._replace(height=float(np.median(height[near]))))
        else:
            result.append(station)
    return result


def table_from_nmea(source: str, text: str, feedback: Feedback) -> Table | None:
    """The waypoints, and the fixes that have a name before them. None if it isn't NMEA."""
    matches = enumerate(map(_SENTENCE.match, text.split("\n")), 1)
    sentences = {line: match for line, match in matches if match}
    if not sentences:
        return None
    useful = {line: one for line, one in sentences.items() if one["body"][2:5] in ("GGA", "WPL")}
    fixes = _fixes(source, useful, feedback)
    stations = [fix for fix in fixes if fix.name]
    if not stations:
        kinds = listing(dict.fromkeys(one["body"][2:5] for one in sentences.values()))
        raise InputError(
            f"{source}: it is an NMEA log with no station names. It has "
            f"{counted(len(sentences), 'sentence')} ({kinds}). Export the receiver's waypoints, "
            "or keep one GGA sentence for each station and write its name before the $."
        )
    rows = [
        [fix.name, fix.longitude, fix.latitude, None if np.isnan(fix.height) else fix.height]
        for fix in _with_heights(stations, fixes)
    ]
    assume(feedback, f"{source}: any heights are the receiver's, with no antenna pole taken off.")
    headings = ["station", "longitude", "latitude", "altitude"]
    return Table(source, headings, rows, [fix.line for fix in stations])
