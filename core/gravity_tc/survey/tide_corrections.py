"""Choosing each reading's corrections for the Earth tide and for ocean loading."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..common.arrays import Array, select
from ..common.constants import EARTH_RADIUS
from ..common.errors import InputError, counted, listing
from ..common.feedback import Feedback
from ..common.files import PathLike
from ..common.record import about, gathered
from ..instruments.readings import (
    ADDED_TIDE,
    LONGMAN_TIDE,
    METER_TIDE,
    NO_TIDE,
    SERIES_TIDE,
    Readings,
)
from ..instruments.tide_check import TIDES_DISAGREE, tide_misfit
from ..tables.names import station_key, station_keys
from ..tides.longman import longman_tide
from ..tides.ocean_loading import LoadingSite, loading_correction, read_blq
from .meters import meter_names
from .series import read_series

_FARTHEST_LOADING_SITE = 50_000.0  # m; empirical
_FROM_THE_METER = (METER_TIDE, ADDED_TIDE)


class Places(NamedTuple):
    """When and where each reading was made. NaN where the station table doesn't say."""

    time: Array  # UTC, at the middle of the reading
    longitude: Array
    latitude: Array
    height: Array


class Tide(NamedTuple):
    """Each reading's correction, and where it came from."""

    mgal: Array
    source: Array


def _positions(readings: Readings, places: Places) -> tuple[Array, Array]:
    """A station with no position takes that of the one read nearest in time, else the meter's."""
    is_known = np.isfinite(places.longitude)
    if not is_known.any():
        return readings.longitude, readings.latitude
    moments = readings.time_utc.astype(np.int64)
    known = np.flatnonzero(is_known)
    known = known[np.argsort(moments[known])]
    rank = np.interp(moments[~is_known], moments[known], np.arange(len(known)))
    row = np.arange(len(readings))
    row[~is_known] = known[np.rint(rank).astype(int)]
    return places.longitude[row], places.latitude[row]


def _meters_tide(readings: Readings) -> Tide:
    replaced = ~np.isin(readings.tide_source, _FROM_THE_METER)
    lacking = replaced & np.isnan(readings.meter_tide_mgal)
    if lacking.any():
        raise InputError(f"{readings.source[lacking][0]}: there is no meter's tide. Use Longman's.")
    return Tide(
        mgal=np.where(replaced, readings.meter_tide_mgal, readings.tide_mgal),
        source=np.where(replaced, METER_TIDE, readings.tide_source),
    )


def _longman_at(readings: Readings, places: Places, wanted: Array) -> Array:
    """NaN for a reading that isn't wanted, or has no position."""
    longitude, latitude = _positions(readings, places)
    impossible = wanted & (np.abs(latitude) > 90)
    if impossible.any():
        raise InputError(
            f"{readings.source[impossible][0]}: the latitude is {latitude[impossible][0]:g}, so "
            "there is no tide for it. Correct it, or give a station table."
        )
    height = np.nan_to_num(places.height)
    tide = np.full(len(readings), np.nan)
    tide[wanted] = longman_tide(
        places.time[wanted], longitude[wanted], latitude[wanted], height[wanted]
    )
    return tide


def _no_position(unplaced: Array) -> str:
    return f"There is no position for Longman's tide at {counted(int(unplaced.sum()), 'reading')}"


def _longmans_tide(readings: Readings, places: Places) -> Tide:
    tide = _longman_at(readings, places, np.ones(len(readings), dtype=bool))
    if np.isnan(tide).any():
        raise InputError(f"{_no_position(np.isnan(tide))}. Give a station table.")
    return Tide(tide, np.full(len(readings), LONGMAN_TIDE, dtype=object))


def _automatic_tide(readings: Readings, places: Places, feedback: Feedback) -> Tide:
    """Longman's for the readings that came without a tide, where there is a position."""
    has_none = readings.tide_source == NO_TIDE
    if has_none.any():
        feedback.warn(
            "Some readings have no tide_mgal, so they are taken to lack the tide correction. "
            "If they already include it, set the tide to none."
        )
    wanted = has_none | (readings.tide_source == ADDED_TIDE)
    longman = _longman_at(readings, places, wanted)
    found = ~np.isnan(longman)
    if (has_none & ~found).any():
        feedback.warn(
            f"{_no_position(has_none & ~found)}, so an error of up to 0.3 mGal remains. "
            "Give a station table."
        )
    return Tide(
        mgal=np.where(found, longman, readings.tide_mgal),
        source=np.where(found, LONGMAN_TIDE, readings.tide_source),
    )


def _check_meters(readings: Readings, places: Places, tide: Tide, feedback: Feedback) -> None:
    """Warn of meters whose own tide is used, but doesn't fit the stations' positions."""
    cause = (
        "the meter's tide differs from Longman's at the stations. Its position or clock was "
        "wrong, or the stations' coordinates are. Check them, then set the tide to Longman."
    )
    meters = meter_names(readings)
    from_meter = np.isin(tide.source, _FROM_THE_METER)
    with gathered(feedback) as gathering:
        for meter in dict.fromkeys(meters.tolist()):
            own = from_meter & (meters == meter)
            misfit = tide_misfit(select(readings, own), places.longitude[own], places.latitude[own])
            if misfit > TIDES_DISAGREE:
                gathering.warn(about(f"Meter {meter} ({misfit * 1000:.0f} µGal RMS)", cause))


def earth_tide(
    readings: Readings,
    places: Places,
    choice: str,
    series_path: PathLike | None,
    feedback: Feedback,
) -> Tide:
    """`choice` is the `tide` of `Corrections`."""
    count = len(readings)
    if series_path:
        series = read_series(series_path, "tide", feedback)
        return Tide(series.at(readings, places.time), np.full(count, SERIES_TIDE, dtype=object))
    if choice == "none":
        return Tide(np.zeros(count), np.full(count, NO_TIDE, dtype=object))
    if choice == "longman":
        return _longmans_tide(readings, places)
    if choice == "meter":
        tide = _meters_tide(readings)
    else:
        tide = _automatic_tide(readings, places, feedback)
    _check_meters(readings, places, tide, feedback)
    return tide


def _distance(site: LoadingSite, longitude: Array, latitude: Array) -> Array:
    """In metres, on a sphere."""
    north = np.radians(latitude)
    site_north = np.radians(site.latitude)
    apart = np.radians(longitude - site.longitude)
    cosine = np.sin(north) * np.sin(site_north) + np.cos(north) * np.cos(site_north) * np.cos(apart)
    return EARTH_RADIUS * np.arccos(np.clip(cosine, -1, 1))


def _choose_sites(
    sites: list[LoadingSite], readings: Readings, places: Places, feedback: Feedback
) -> Array:
    """Each reading takes the site of its station's name, else the nearest."""
    longitude, latitude = _positions(readings, places)
    keys = station_keys(readings.station)
    chosen = np.zeros(len(readings), dtype=int)
    nearest = np.full(len(readings), np.inf)
    for number, site in enumerate(sites):
        distance = _distance(site, longitude, latitude)
        distance[keys == station_key(site.name)] = -1  # nearer than any other can be
        chosen[distance < nearest] = number
        nearest = np.fmin(nearest, distance)
    unmatched = np.isinf(nearest)
    if len(sites) > 1 and unmatched.any():
        stations = listing(dict.fromkeys(readings.station[unmatched]))
        raise InputError(
            f"No ocean loading site matches station {stations}. Name the sites after the "
            "stations, or give the stations' coordinates."
        )
    far = ~unmatched & (nearest > _FARTHEST_LOADING_SITE)
    if far.any():
        stations = listing(dict.fromkeys(readings.station[far]))
        feedback.warn(
            f"The nearest ocean loading site is up to {nearest[far].max() / 1000:,.0f} km from "
            f"station {stations}. Get coefficients for the survey's area."
        )
    return chosen


def ocean_loading(readings: Readings, places: Places, path: PathLike, feedback: Feedback) -> Array:
    """Each reading's correction in mGal, from a BLQ file."""
    sites = read_blq(path)
    chosen = _choose_sites(sites, readings, places, feedback)
    correction = np.zeros(len(readings))
    for number in np.unique(chosen):
        own = chosen == number
        correction[own] = loading_correction(sites[number], places.time[own])
    return correction
