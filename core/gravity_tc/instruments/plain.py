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
from ..tables.times import read_times
from ..tables.values import is_blank
from .lacoste import Calibration
from .readings import METER_TIDE, NO_TIDE, TIDE_SOURCES, Readings, make_readings, standard_error

EXAMPLE = "station,time_utc,gravity_mgal"
READINGS_TABLE = TableKind((schema.STATION, schema.READING, schema.TIME), EXAMPLE, least=3)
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


def _gravity(table: Table, calibration: Calibration | None, feedback: Feedback) -> Array:
    index = table.require(schema.READING)
    values = table.filled(index, schema.READING)
    heading = table.headings[index].lower()
    if calibration is None:
        if "counter" in heading or "dial" in heading:
            raise InputError(
                f"{table.source}: the column {table.headings[index]} holds counter units, not "
                "mGal. Give the meter's calibration table."
            )
        return values
    if "gal" in heading:
        assume(feedback, about(table.source, "the readings are in mGal, and need no calibration."))
        return values
    mgal = calibration.to_mgal(values)
    table.refuse_first(np.isnan(mgal), index, f"which is outside {calibration.source}. Check both.")
    return mgal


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


def _times_in_utc(table: Table, utc_offset: float | None, feedback: Feedback) -> Array:
    times, in_utc = read_times(table)
    if utc_offset is None and not in_utc.all():
        feedback.warn(
            about(
                table.source,
                "the times have no zone and were taken as UTC. If they are local, set the UTC "
                "offset, or the tide will be wrong.",
            )
        )
    offset = np.timedelta64(round((utc_offset or 0) * 3600), "s")
    return np.where(in_utc, times, times - offset)


def _filled_from(values: Array, fallback: Array) -> Array:
    return np.where(np.isnan(values), fallback, values)


def readings_from_table(
    table: Table, utc_offset: float | None, calibration: Calibration | None, feedback: Feedback
) -> Readings:
    station_index = table.require(schema.STATION)
    stations = np.array(table.names(station_index), dtype=object)
    table.refuse_first(stations == "", station_index, "but every reading needs a station.")
    times = _times_in_utc(table, utc_offset, feedback)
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

    sources = table.texts(table.find(schema.SOURCE))
    return make_readings(
        times,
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
