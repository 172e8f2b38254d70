"""Readings in a plain table: typed from a field book, or written earlier by this library."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..common.arrays import Array
from ..common.errors import InputError
from ..common.feedback import Feedback
from ..common.record import about, assume
from ..tables import schema
from ..tables.column import Column
from ..tables.names import station_key
from ..tables.reading import TableKind
from ..tables.table import Table
from ..tables.times import ClockTimes
from ..tables.units import heading_words
from ..tables.values import is_blank
from . import sheet_checks
from .lacoste import Calibration
from .readings import METER_TIDE, NO_TIDE, TIDE_SOURCES, Readings, make_readings, standard_error
from .sheet_times import TIME_COLUMNS, Start, sheet_times

EXAMPLE = "station,time_utc,gravity_mgal"
READINGS_TABLE = TableKind((schema.STATION, schema.READING, *TIME_COLUMNS), EXAMPLE, least=3)
_NUMBERS = (
    schema.METER_READING,
    schema.SCATTER,
    schema.STANDARD_ERROR,
    schema.READING_DURATION,
    schema.METER_TIDE,
    schema.TILT_X,
    schema.TILT_Y,
    schema.LONGITUDE,
    schema.LATITUDE,
    schema.GPS_LONGITUDE,
    schema.GPS_LATITUDE,
    schema.UTC_OFFSET,
    schema.INSTRUMENT_HEIGHT,
    schema.PRESSURE,
    schema.WATER_TABLE,
)
_YES = ("1", "yes", "y", "true", "x")
_NO = ("0", "no", "n", "false")
_HIGHEST_COUNTER = 7000  # of a LaCoste & Romberg meter
_COUNTER_EXCESS = 0.05  # a model G's counter unit is about this much more than a mGal
_MORE_THAN_ANY_MGAL = 1e6


def _flags(table: Table, column: Column) -> Array:
    """1, 0, or NaN for an empty cell."""
    index = table.find(column)
    flags = np.full(len(table.rows), np.nan)
    for row, text in enumerate(table.texts(index)):
        if index is None or is_blank(text):
            continue
        if station_key(text) not in _YES + _NO:
            table.refuse(row, index, "but it must be 1, 0 or empty.")
        flags[row] = station_key(text) in _YES
    return flags


def is_our_output(table: Table) -> bool:
    return table.has(schema.TIDE_SOURCE) and table.has(schema.METER_READING)


def says_its_unit(table: Table) -> bool:
    index = table.require(schema.READING)
    return "gal" in table.headings[index].lower() or bool(table.stated_size(index, schema.READING))


def _calibrated(table: Table, index: int, calibration: Calibration, feedback: Feedback) -> Array:
    if says_its_unit(table):
        cause = (
            "the heading gives a unit of gravity, but the readings were taken as counter units "
            f"for {calibration.source}. If they need no calibration, clear CALIBRATION."
        )
        feedback.warn(about(table.source, cause))
    mgal = calibration.to_mgal(table.filled(index))
    table.refuse_first(np.isnan(mgal), index, f"which is outside {calibration.source}. Check both.")
    return mgal


def _uncalibrated(table: Table, index: int, feedback: Feedback) -> Array:
    heading = table.headings[index]
    values = table.filled(index, schema.READING)
    if says_its_unit(table):
        return values
    words = "".join(heading_words(heading))
    if "counter" in words or "dial" in words:
        raise InputError(
            f"{table.source}: the column {heading} holds counter units, not mGal. Give the meter's "
            "calibration table."
        )
    if np.median(np.abs(values)) > _MORE_THAN_ANY_MGAL:
        cause = (
            "the readings are too large for mGal, and were taken as µGal. Name them gravity_ugal."
        )
        feedback.warn(about(table.source, cause))
        return values / 1000
    could_be_counter = values.min() >= 0 and values.max() <= _HIGHEST_COUNTER
    if "reading" in words and could_be_counter and not table.has(schema.TIDE):
        cause = (
            "the readings have no unit, and were taken as mGal. If they are a LaCoste's counter "
            "units, give CALIBRATION. If they are mGal, name the column reading_mgal."
        )
        effect = _COUNTER_EXCESS * np.ptp(values)
        feedback.warn(about(f"{table.source} (about {effect:.2f} mGal at stake)", cause))
    else:
        assume(feedback, about(table.source, "the readings are in mGal."))
    return values


def _gravity(table: Table, calibration: Calibration | None, feedback: Feedback) -> Array:
    index = table.require(schema.READING)
    if calibration is None:
        return _uncalibrated(table, index, feedback)
    return _calibrated(table, index, calibration, feedback)


def counter_tables(tables: list[Table]) -> list[Table]:
    """The tables that a calibration is meant for. One in mGal is so only if there is no other."""
    typed = [table for table in tables if not is_our_output(table)]
    return [table for table in typed if not says_its_unit(table)] or typed


def _tide(table: Table) -> dict[str, Array]:
    """A column named tide_mgal says that the gravity column includes it."""
    index = table.find(schema.TIDE)
    if table.without([index]).has(schema.UNEXPLAINED_TIDE):
        raise InputError(
            f"{table.source}: it has a tide column, but doesn't say if the readings include it. "
            "If they do, name it tide_mgal; if not, remove it and Longman's tide will be added."
        )
    tide = table.numbers(index, schema.TIDE)
    stated = np.array(table.texts(table.find(schema.TIDE_SOURCE)), dtype=object)
    implied = np.where(np.isnan(tide), NO_TIDE, METER_TIDE)
    return {
        "tide_mgal": np.nan_to_num(tide),
        "tide_source": np.where(np.isin(stated, TIDE_SOURCES), stated, implied),
    }


def _times(
    table: Table, utc_offset: float | None, start: Start | None, feedback: Feedback
) -> ClockTimes:
    times = sheet_times(table, start, feedback)
    unzoned = np.isnan(times.hours_ahead)
    if utc_offset is None and unzoned.any() and table.has(schema.TIDE):
        assume(feedback, about(table.source, "the times have no zone, and are UTC."))
    elif utc_offset is None and unzoned.any():
        cause = (
            "the times have no zone and were taken as UTC. If they are local, set UTC_OFFSET, "
            "or the tide may be wrong by 0.2 mGal."
        )
        feedback.warn(about(table.source, cause))
    if utc_offset is None:
        return times
    return times._replace(hours_ahead=np.where(unzoned, utc_offset, times.hours_ahead))


def _as_typed(table: Table, fields: dict[str, Any], times: ClockTimes) -> dict[str, Array]:
    """What a sheet's own columns say of the clock, and of where the meter stood."""
    # A heading of time_utc alone isn't the user's word on the clock: our own example has it.
    says_utc = (times.hours_ahead == 0).all() and "utc" in " ".join(table.headings).lower()
    offset = np.full(len(table.rows), np.nan) if says_utc else times.hours_ahead
    return {
        "utc_offset_h": _filled_from(fields["utc_offset_h"], offset),
        "gps_longitude": _filled_from(fields["gps_longitude"], fields["longitude"]),
        "gps_latitude": _filled_from(fields["gps_latitude"], fields["latitude"]),
    }


def _filled_from(values: Array, fallback: Array) -> Array:
    return np.where(np.isnan(values), fallback, values)


def _check_typing(table: Table, readings: Readings, feedback: Feedback) -> None:
    sheet_checks.warn_of_merged_names(table, table.require(schema.STATION), feedback)
    sheet_checks.warn_of_misplaced_times(table, readings, feedback)
    sheet_checks.warn_of_impossible_steps(table, readings, feedback)
    for column in schema.OTHER_CORRECTIONS:
        sheet_checks.warn_of_empty_corrections(table, column, feedback)


def readings_from_table(
    table: Table,
    utc_offset: float | None,
    calibration: Calibration | None,
    feedback: Feedback,
    start: Start | None = None,
) -> Readings:
    station_index = table.require(schema.STATION)
    stations = np.array(table.names(station_index), dtype=object)
    table.refuse_first(stations == "", station_index, "but every reading needs a station.")
    times = _times(table, utc_offset, start, feedback)
    gravity = _gravity(table, calibration, feedback)

    fields: dict[str, Any] = {column.name: table.read(column) for column in _NUMBERS}
    corrections = {
        column.name: np.nan_to_num(table.read(column)) for column in schema.OTHER_CORRECTIONS
    }
    tide = _tide(table)
    uncorrected = gravity - tide["tide_mgal"] - sum(corrections.values())
    fields["meter_mgal"] = _filled_from(fields["meter_mgal"], uncorrected)
    from_scatter = standard_error(fields["sd_mgal"], fields["duration_s"])
    fields["se_mgal"] = _filled_from(fields["se_mgal"], from_scatter)

    if not is_our_output(table):
        fields |= _as_typed(table, fields, times)

    sources = table.texts(table.find(schema.SOURCE))
    readings = make_readings(
        times.in_utc(),
        meter=[name or table.source for name in table.names(table.find(schema.METER))],
        line=table.names(table.find(schema.LINE)),
        station=stations,
        gravity_mgal=gravity,
        loop=table.names(table.find(schema.LOOP)),
        tare=_flags(table, schema.TARE),
        use=_flags(table, schema.USE),
        note=table.texts(table.find(schema.NOTE)),
        source=[source or table.where(row) for row, source in enumerate(sources)],
        **fields,
        **corrections,
        **tide,
    )
    if not is_our_output(table):
        _check_typing(table, readings, feedback)
    return readings
