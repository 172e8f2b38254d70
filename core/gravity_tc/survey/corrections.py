"""Corrections to readings. Each replaces its own earlier value, so none is applied twice."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ..common.arrays import Array, select
from ..common.compat import keyword_only
from ..common.constants import EARTH_RADIUS, LAKE_DENSITY, SLAB_MGAL
from ..common.errors import InputError, counted, listing, require_choice, require_range
from ..common.feedback import Feedback
from ..common.files import PathLike
from ..instruments import readings as fields
from ..instruments.readings import Readings
from ..instruments.tide_check import TIDES_DISAGREE, tide_misfit
from ..stations.points import longitude_latitude
from ..tables.names import station_name
from ..tides.longman import longman_tide
from ..tides.ocean_loading import loading_correction, read_blq
from .matching import Matched
from .series import read_series
from .ties import Tie

TIDES = ("auto", "meter", "longman", "series", "none")
_FARTHEST_LOADING_SITE = 50_000.0  # m


@keyword_only
@dataclass(frozen=True)
class Corrections:
    """What to apply to readings. A correction with no data here keeps the value that it has.

    `tide` is "auto" (a series if given, else the meter's where it applied one, else Longman's),
    "meter", "longman", "series" or "none". The series are TSoft files or tables, and
    `ocean_loading` is a BLQ file. `admittance` is in µGal/hPa, and `gradient` in mGal/m.
    `instrument_height` serves readings that have none, and `sensor_offset` is added to every
    height. `scales` multiplies each meter's readings; the key "" means any meter.
    """

    tide: str = "auto"
    tide_series: PathLike | None = None
    ocean_loading: PathLike | None = None
    pressure_series: PathLike | None = None
    admittance: float = -0.3
    groundwater_series: PathLike | None = None
    specific_yield: float = 0.2
    instrument_height: float = 0.0
    sensor_offset: float = 0.0
    gradient: float = 0.3086
    scales: Mapping[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        require_choice("The tide", self.tide, TIDES)
        if (self.tide == "series") != bool(self.tide_series) and self.tide != "auto":
            raise InputError(
                "A tide series needs both its file and the tide set to series or auto."
            )
        require_range("The pressure admittance", self.admittance, -1, 0, "µGal/hPa")
        require_range("The specific yield", self.specific_yield, 0, 1, "(a share)")
        require_range("The instrument height", self.instrument_height, -10, 10, "m")
        require_range("The sensor offset", self.sensor_offset, -2, 2, "m")
        require_range("The vertical gradient", self.gradient, 0, 1, "mGal/m")
        for meter, scale in self.scales.items():
            require_range(f"The scale of meter {meter}".strip(), scale, 0.01, 100, "(a factor)")


def _tide(
    readings: Readings, middle: Array, place: Array, settings: Corrections, feedback: Feedback
) -> tuple[Array, Array]:
    """`place` is each reading's station's longitude, latitude and height."""
    count = len(readings)
    if settings.tide_series:
        series = read_series(settings.tide_series, "tide", feedback)
        return series.at(readings, middle), np.full(count, fields.SERIES_TIDE, dtype=object)
    if settings.tide == "none":
        return np.zeros(count), np.full(count, fields.NO_TIDE, dtype=object)
    tide, source = readings.tide_mgal.copy(), readings.tide_source.copy()
    if settings.tide == "meter":
        other = ~np.isin(source, (fields.METER_TIDE, fields.ADDED_TIDE))
        if (lacking := other & np.isnan(readings.meter_tide_mgal)).any():
            raise InputError(
                f"{readings.source[lacking][0]}: there is no meter's tide. Use Longman's."
            )
        tide[other], source[other] = readings.meter_tide_mgal[other], fields.METER_TIDE
    else:
        wanted = np.isin(source, (fields.ADDED_TIDE, fields.NO_TIDE)) | (settings.tide == "longman")
        if settings.tide == "auto" and (source == fields.NO_TIDE).any():
            feedback.warn(
                "Some readings have no tide_mgal, so they are taken to lack the tide correction. "
                "If they already include it, set the tide to none."
            )
        ours = longman_tide(middle, *_tide_positions(readings, place), np.nan_to_num(place[2]))
        if (unplaced := wanted & np.isnan(ours)).any():
            cause = f"{counted(int(unplaced.sum()), 'reading')} have no position for Longman's tide"
            if settings.tide == "longman":
                raise InputError(f"{cause}. Give a station table.")
            if (source[unplaced] == fields.NO_TIDE).any():
                feedback.warn(
                    f"{cause}, and keep the tide's error of up to 0.3 mGal. Give a station table."
                )
        tide[wanted & ~unplaced], source[wanted & ~unplaced] = (
            ours[wanted & ~unplaced],
            fields.LONGMAN_TIDE,
        )
    for meter in dict.fromkeys(readings.meter):
        own = (readings.meter == meter) & np.isin(source, (fields.METER_TIDE, fields.ADDED_TIDE))
        if (
            misfit := tide_misfit(select(readings, own), place[0, own], place[1, own])
        ) > TIDES_DISAGREE:
            feedback.warn(
                f"Meter {meter}'s tide differs from Longman's at the stations by "
                f"{misfit * 1000:.0f} µGal RMS: its position or clock was wrong, or the stations' "
                "coordinates are. Check them, then set the tide to Longman."
            )
    return tide, source


def _tide_positions(readings: Readings, place: Array) -> tuple[Array, Array]:
    """A station with no position takes that of the one read nearest in time, else the meter's."""
    longitude, latitude = place[0].copy(), place[1].copy()
    known = np.flatnonzero(np.isfinite(longitude))
    if not len(known):
        return readings.longitude, readings.latitude
    moments = readings.time_utc.astype(np.int64)
    known = known[np.argsort(moments[known])]
    lacking = np.isnan(longitude)
    nearest = known[
        np.rint(np.interp(moments[lacking], moments[known], np.arange(len(known)))).astype(int)
    ]
    longitude[lacking], latitude[lacking] = longitude[nearest], latitude[nearest]
    return longitude, latitude


def _ocean(
    readings: Readings, middle: Array, place: Array, path: PathLike, feedback: Feedback
) -> Array:
    """Each station takes the site of its name, else the nearest."""
    sites = read_blq(path)
    longitude, latitude = np.radians(_tide_positions(readings, place))
    names = np.array([name.casefold() for name in readings.station])
    chosen, distance = np.zeros(len(readings), dtype=int), np.full(len(readings), np.inf)
    for number, site in enumerate(sites):
        north, east = np.radians(site.latitude), np.radians(site.longitude)
        cosine = np.sin(latitude) * np.sin(north) + np.cos(latitude) * np.cos(north) * np.cos(
            longitude - east
        )
        away = np.where(
            names == site.name.casefold(), -1, EARTH_RADIUS * np.arccos(np.clip(cosine, -1, 1))
        )
        chosen[away < distance], distance = number, np.fmin(distance, away)
    if len(sites) > 1 and np.isinf(distance).any():
        raise InputError(
            "No ocean loading site matches station "
            f"{listing(dict.fromkeys(readings.station[np.isinf(distance)]))}. Name the sites "
            "after the stations, or give the stations' coordinates."
        )
    if (far := np.isfinite(distance) & (distance > _FARTHEST_LOADING_SITE)).any():
        feedback.warn(
            f"The nearest ocean loading site is up to {distance[far].max() / 1000:,.0f} km from "
            f"station {listing(dict.fromkeys(readings.station[far]))}. Get coefficients for the "
            "survey's area."
        )
    correction = np.zeros(len(readings))
    for number in np.unique(chosen):
        correction[chosen == number] = loading_correction(sites[number], middle[chosen == number])
    return correction


def _completed(
    values: Array, readings: Readings, what: str, kept: Array, feedback: Feedback
) -> Array:
    """`values` where there are any, else the correction that the readings came with."""
    lacking = np.isnan(values)
    if lacking.any() and not lacking.all():
        feedback.warn(
            f"No new {what} correction for {counted(int(lacking.sum()), 'reading')}, the first at "
            f"{readings.source[lacking][0]}: a value that it needs is empty."
        )
    return np.where(lacking, kept, values)


def _pressure(
    readings: Readings, middle: Array, height: Array, settings: Corrections, feedback: Feedback
) -> Array:
    if settings.pressure_series:
        # One barometer, at a height that we don't know: its own mean stands for the normal
        # pressure.
        series = read_series(settings.pressure_series, "pressure", feedback)
        excess = series.at(readings, middle) - series.means(readings)
    else:
        excess = readings.pressure_hpa - 1013.25 * (1 - 0.0065 * height / 288.15) ** 5.2559
        if np.isfinite(readings.pressure_hpa).any() and np.isnan(excess).all():
            feedback.warn(
                "The readings' pressures weren't used: the correction needs the stations' heights."
            )
    if (odd := np.abs(excess) > 120).any():
        raise InputError(
            f"{readings.source[odd][0]}: the pressure is {excess[odd][0]:+.0f} hPa from normal, "
            "which no weather gives. Give hPa as measured at the station, not reduced to sea "
            "level."
        )
    return _completed(
        -1e-3 * settings.admittance * excess, readings, "pressure", readings.pressure_mgal, feedback
    )


def _groundwater(
    readings: Readings, middle: Array, settings: Corrections, feedback: Feedback
) -> Array:
    rise = readings.water_table_m
    if settings.groundwater_series:
        series = read_series(settings.groundwater_series, "groundwater", feedback)
        rise = series.at(readings, middle) - series.means(readings)
    pull = SLAB_MGAL * LAKE_DENSITY * settings.specific_yield * rise
    return _completed(-pull, readings, "groundwater", readings.groundwater_mgal, feedback)


def fall_with_height(
    height: Array | float, tie: Tie | None, settings: Corrections
) -> Array | float:
    """How much less gravity is at `height` above a station's mark than on it."""
    if tie is None or tie.gradient is None:
        return settings.gradient * height
    return (tie.gradient + tie.gradient_change * height) * height


def _height(
    readings: Readings, matched: Matched, ties: Mapping[int, Tie], settings: Corrections
) -> Array:
    own = readings.instrument_height_m
    if (odd := np.abs(own) > 10).any():
        raise InputError(
            f"{readings.source[odd][0]}: the instrument height is {own[odd][0]:g}. Give metres."
        )
    height = np.where(np.isnan(own), settings.instrument_height, own) + settings.sensor_offset
    correction = np.asarray(fall_with_height(height, None, settings))
    for station, tie in ties.items():
        here = matched.of_reading == station
        correction[here] = fall_with_height(height[here], tie, settings)
    stated = np.isfinite(own) | bool(settings.instrument_height or settings.sensor_offset)
    return np.where(stated, correction, readings.height_mgal)


def _scale(readings: Readings, settings: Corrections) -> Array:
    scales = {station_name(meter).casefold(): scale for meter, scale in settings.scales.items()}
    meters = [meter.casefold() for meter in readings.meter]
    if unknown := set(scales) - {"", *meters}:
        raise InputError(
            f"A scale is given for meter {listing(sorted(unknown))}, which has no readings. "
            f"The meters are: {listing(dict.fromkeys(readings.meter))}."
        )
    factor = np.array([scales.get(meter, scales.get("", np.nan)) for meter in meters])
    uncorrected = readings.gravity_mgal - sum(
        getattr(readings, name) for name in fields.CORRECTIONS
    )
    return np.where(np.isnan(factor), readings.scale_mgal, (factor - 1) * uncorrected)


def mid_times(readings: Readings) -> Array:
    return readings.time_utc + (np.nan_to_num(readings.duration_s) * 500).astype("timedelta64[ms]")


def correct_readings(
    readings: Readings,
    matched: Matched,
    ties: Mapping[int, Tie],
    settings: Corrections,
    feedback: Feedback,
) -> Readings:
    place = np.array([*longitude_latitude(matched.stations), matched.stations.height])[
        :, matched.of_reading
    ]
    middle = mid_times(readings)
    tide, tide_source = _tide(readings, middle, place, settings, feedback)
    new = {
        "tide_mgal": tide,
        "pressure_mgal": _pressure(readings, middle, place[2], settings, feedback),
        "groundwater_mgal": _groundwater(readings, middle, settings, feedback),
        "height_mgal": _height(readings, matched, ties, settings),
        "scale_mgal": _scale(readings, settings),
    }
    if settings.ocean_loading:
        new["ocean_mgal"] = _ocean(readings, middle, place, settings.ocean_loading, feedback)
    change = sum(values - getattr(readings, name) for name, values in new.items())
    return replace(
        readings, gravity_mgal=readings.gravity_mgal + change, tide_source=tide_source, **new
    )
