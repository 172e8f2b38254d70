"""Corrections to readings. Each replaces its own earlier value, so none is applied twice."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ...common.arrays import Array
from ...common.compat import keyword_only
from ...common.constants import (
    LAKE_DENSITY,
    LINEAR_FREE_AIR_GRADIENT,
    SLAB_MGAL,
    TALLEST_INSTRUMENT,
)
from ...common.errors import InputError, counted, listing, require_choice, require_range
from ...common.feedback import Feedback, Quiet
from ...common.files import PathLike
from ...instruments.readings import CORRECTIONS, Readings
from ...stations.points import longitude_latitude
from ...tables.names import station_key
from ..identity.matching import Matched
from ..identity.meters import meter_names
from ..ties import Tie
from .instrument_heights import instrument_heights
from .series import read_series
from .tide_corrections import Places, earth_tide, ocean_loading

TIDES = ("auto", "meter", "longman", "series", "none")
_WILDEST_WEATHER = 120  # hPa from the normal pressure
_MGAL_PER_MICROGAL = 1e-3

# The standard atmosphere.
_SEA_LEVEL_PRESSURE = 1013.25  # hPa
_SEA_LEVEL_TEMPERATURE = 288.15  # K
_LAPSE_RATE = 0.0065  # K/m
_PRESSURE_EXPONENT = 5.2559


@keyword_only
@dataclass(frozen=True)
class Corrections:
    """What to apply to readings. A correction with no data here keeps the value that it has.

    Parameters
    ----------
    tide : {"auto", "meter", "longman", "series", "none"}
        "auto" takes a series if one is given, else the meter's tide where it applied a right one,
        else Longman's.
    tide_series : str or path, optional
        A TSoft file of the tide, or a table of its correction.
    ocean_loading : str or path, optional
        A BLQ file of gravity coefficients, in the unit that it states or that its size shows.
    pressure_series : str or path, optional
        A TSoft file or a table of air pressure. It counts from its own mean.
    admittance : float
        The change of gravity with air pressure, in µGal/hPa.
    groundwater_series : str or path, optional
        A TSoft file or a table of the water table's level. It counts from its own mean.
    specific_yield : float
        The share of the ground that fills as the water table rises, from 0 to 1.
    instrument_height : float
        The meter's height above the mark in metres, for readings that have none.
    sensor_offset : float
        Metres to add to every instrument height, to reach the sensor.
    gradient : float
        The fall of gravity with height, in mGal/m.
    scales : mapping of str to float
        A factor for each meter's readings, by its name. The key "" means any other meter.
    instrument_heights : str or path, optional
        A table of station and instrument height, which overrules the readings' own. It has one row
        for each station, or one for each set-up, in order or with its time.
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
    gradient: float = LINEAR_FREE_AIR_GRADIENT
    scales: Mapping[str, float] = field(default_factory=dict)
    instrument_heights: PathLike | None = None

    def __post_init__(self) -> None:
        require_choice("The tide", self.tide, TIDES)
        lacks_series = self.tide == "series" and not self.tide_series
        ignores_series = self.tide_series and self.tide not in ("series", "auto")
        if lacks_series or ignores_series:
            raise InputError(
                "A tide series needs both its file and the tide set to series or auto."
            )
        require_range("The pressure admittance", self.admittance, -1, 0, "µGal/hPa")
        require_range("The specific yield", self.specific_yield, 0, 1, "(a share)")
        require_range(
            "The instrument height",
            self.instrument_height,
            -TALLEST_INSTRUMENT,
            TALLEST_INSTRUMENT,
            "m",
        )
        require_range("The sensor offset", self.sensor_offset, -2, 2, "m")
        require_range("The vertical gradient", self.gradient, 0, 1, "mGal/m")
        for meter, scale in self.scales.items():
            require_range(f"The scale of meter {meter}".strip(), scale, 0.01, 100, "(a factor)")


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


def _normal_pressure(height: Array) -> Array:
    cooling = _LAPSE_RATE * height / _SEA_LEVEL_TEMPERATURE
    return _SEA_LEVEL_PRESSURE * (1 - cooling) ** _PRESSURE_EXPONENT


def _pressure(
    readings: Readings, places: Places, settings: Corrections, feedback: Feedback
) -> Array:
    if settings.pressure_series:
        # The barometer's height isn't known, so its own mean stands for the normal pressure.
        series = read_series(settings.pressure_series, "pressure", feedback)
        excess = series.at(readings, places.time) - series.means(readings)
    else:
        excess = readings.pressure_hpa - _normal_pressure(places.height)
        if np.isfinite(readings.pressure_hpa).any() and np.isnan(excess).all():
            feedback.warn(
                "The readings' pressures weren't used: the correction needs the stations' heights."
            )
    impossible = np.abs(excess) > _WILDEST_WEATHER
    if impossible.any():
        raise InputError(
            f"{readings.source[impossible][0]}: the pressure is {excess[impossible][0]:+.0f} hPa "
            "from normal, which is more than weather can cause. Give hPa as measured at the "
            "station, not reduced to sea level."
        )
    effect = _MGAL_PER_MICROGAL * settings.admittance * excess
    return _completed(-effect, readings, "pressure", readings.pressure_mgal, feedback)


def _groundwater(
    readings: Readings, places: Places, settings: Corrections, feedback: Feedback
) -> Array:
    rise = readings.water_table_m
    if settings.groundwater_series:
        series = read_series(settings.groundwater_series, "groundwater", feedback)
        rise = series.at(readings, places.time) - series.means(readings)
    pull = SLAB_MGAL * LAKE_DENSITY * settings.specific_yield * rise
    return _completed(-pull, readings, "groundwater", readings.groundwater_mgal, feedback)


def fall_with_height(
    height: Array | float, tie: Tie | None, settings: Corrections
) -> Array | float:
    """How much less gravity is at `height` above a station's mark than on it."""
    if tie is None or tie.gradient is None:
        return settings.gradient * height
    return (tie.gradient + tie.gradient_change * height) * height


def applied_gradient(tie: Tie | None, settings: Corrections) -> float:
    """At a station's mark, in mGal/m."""
    return settings.gradient if tie is None or tie.gradient is None else tie.gradient


def _instrument_heights(
    readings: Readings, matched: Matched, settings: Corrections, feedback: Feedback
) -> Array:
    return instrument_heights(
        readings,
        matched,
        settings.instrument_heights,
        settings.instrument_height,
        settings.gradient,
        feedback,
    )


def sensor_heights(
    readings: Readings, matched: Matched, settings: Corrections, feedback: Feedback
) -> Array:
    """Above the mark in metres, as `correct_readings` takes them. That gives their warnings."""
    own = _instrument_heights(readings, matched, settings, Quiet(feedback))
    return np.nan_to_num(own) + settings.sensor_offset


def _height(
    readings: Readings,
    matched: Matched,
    ties: Mapping[int, Tie],
    settings: Corrections,
    feedback: Feedback,
) -> Array:
    own = _instrument_heights(readings, matched, settings, feedback)
    height = np.nan_to_num(own) + settings.sensor_offset
    correction = np.asarray(fall_with_height(height, None, settings))
    for station, tie in ties.items():
        here = matched.of_reading == station
        correction[here] = fall_with_height(height[here], tie, settings)
    if settings.instrument_height or settings.sensor_offset:
        return correction
    return np.where(np.isfinite(own), correction, readings.height_mgal)


def _scale(readings: Readings, settings: Corrections) -> Array:
    if not settings.scales:
        return readings.scale_mgal.copy()
    scales = {station_key(meter): scale for meter, scale in settings.scales.items()}
    for_any_meter = scales.pop("", np.nan)
    meters = [station_key(meter) for meter in readings.meter]
    if unknown := set(scales) - set(meters):
        raise InputError(
            f"A scale is given for meter {listing(sorted(unknown))}, which has no readings. "
            f"The meters are: {listing(dict.fromkeys(meter_names(readings)))}."
        )
    factor = np.array([scales.get(meter, for_any_meter) for meter in meters])
    applied = sum(getattr(readings, name) for name in CORRECTIONS)
    uncorrected = readings.gravity_mgal - applied
    return np.where(np.isnan(factor), readings.scale_mgal, (factor - 1) * uncorrected)


def mid_times(readings: Readings) -> Array:
    """A reading is a mean over its duration, so it belongs to the middle of that."""
    milliseconds = np.nan_to_num(readings.duration_s) * 1000
    return readings.time_utc + (milliseconds / 2).astype("timedelta64[ms]")


def correct_readings(
    readings: Readings,
    matched: Matched,
    ties: Mapping[int, Tie],
    settings: Corrections,
    feedback: Feedback,
) -> Readings:
    longitude, latitude = longitude_latitude(matched.stations)
    places = Places(
        time=mid_times(readings),
        longitude=longitude[matched.of_reading],
        latitude=latitude[matched.of_reading],
        height=matched.stations.height[matched.of_reading],
    )
    tide = earth_tide(readings, places, settings.tide, settings.tide_series, feedback)
    new = {
        "tide_mgal": tide.mgal,
        "pressure_mgal": _pressure(readings, places, settings, feedback),
        "groundwater_mgal": _groundwater(readings, places, settings, feedback),
        "height_mgal": _height(readings, matched, ties, settings, feedback),
        "scale_mgal": _scale(readings, settings),
    }
    if settings.ocean_loading:
        new["ocean_mgal"] = ocean_loading(readings, places, settings.ocean_loading, feedback)
    change = sum(values - getattr(readings, name) for name, values in new.items())
    gravity = readings.gravity_mgal + change
    return replace(readings, gravity_mgal=gravity, tide_source=tide.source, **new)
