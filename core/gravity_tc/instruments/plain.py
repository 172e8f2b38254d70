"""Readings in a plain table: typed from a field book, or written earlier by this library."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..common.arrays import Array
from ..common.errors import InputError
from ..common.feedback import Feedback
from ..tables.names import station_name
from ..tables.table import LATITUDE, LINE, LONGITUDE, STATION, TO_METRES, TO_MGAL, Table
from ..tables.times import TIME, read_times
from ..tables.values import is_blank
from .lacoste import Calibration
from .readings import (
    ADDED_TIDE,
    CORRECTIONS,
    LONGMAN_TIDE,
    METER_TIDE,
    NO_TIDE,
    SERIES_TIDE,
    Readings,
    make_readings,
    standard_error,
)

GRAVITY = ("gravity grav", "reading meterreading", "counter counterreading dial", "g value mgal")
HEADINGS = " ".join([*STATION, *GRAVITY, *TIME]).split()
EXAMPLE = "station,time_utc,gravity_mgal"
_NUMBERS: dict[str, tuple[str, dict[str, float]]] = {
    "sd_mgal": ("sd stddev", TO_MGAL),
    "se_mgal": ("se stderr", TO_MGAL),
    "duration_s": ("duration dur", {}),
    "meter_tide_mgal": ("metertide", TO_MGAL),
    "tilt_x_arcsec": ("tiltx", {}),
    "tilt_y_arcsec": ("tilty", {}),
    "instrument_height_m": ("instrumentheight instrheight meterheight", TO_METRES),
}
_YES_NO = dict.fromkeys(("1", "yes", "y", "true", "x"), 1.0) | dict.fromkeys(
    ("0", "no", "n", "false"), 0.0
)


def _flags(table: Table, name: str) -> Array:
    column = table.find(name, name)
    flags = np.full(len(table.rows), np.nan)
    for row, text in enumerate(table.texts(column)):
        if column is not None and not is_blank(text):
            if station_name(text).lower() not in _YES_NO:
                table.refuse(row, column, "but it must be 1, 0 or empty.")
            flags[row] = _YES_NO[station_name(text).lower()]
    return flags


def _gravity(table: Table, calibration: Calibration | None, feedback: Feedback) -> Array:
    column = table.require("gravity reading", *GRAVITY)
    values, heading = table.filled(column, TO_MGAL), table.headings[column].lower()
    if calibration is None:
        if "counter" in heading or "dial" in heading:
            raise InputError(
                f"{table.source}: the column {table.headings[column]} holds counter units, not "
                "mGal. Give the meter's calibration table."
            )
        return values
    if "gal" in heading:
        feedback.info(f"{table.source} is already in mGal, so the calibration isn't applied to it.")
        return values
    mgal = calibration.to_mgal(values)
    for row in np.flatnonzero(np.isnan(mgal))[:1]:
        table.refuse(int(row), column, f"which is outside {calibration.source}. Check both.")
    return mgal


def _tide(table: Table) -> tuple[Array, Array]:
    """A tide column says that the gravity column includes it."""
    column = table.find("tide", chosen=table.named("tide_mgal"))
    tide = table.numbers(column)
    sources = np.array(table.texts(table.find("tide source", "tidesource")), dtype=object)
    known = np.isin(sources, (METER_TIDE, ADDED_TIDE, LONGMAN_TIDE, SERIES_TIDE, NO_TIDE))
    return np.nan_to_num(tide), np.where(
        known, sources, np.where(np.isnan(tide), NO_TIDE, METER_TIDE)
    )


def readings_from_table(
    table: Table, utc_offset: float | None, calibration: Calibration | None, feedback: Feedback
) -> Readings:
    station_column = table.require("station", *STATION)
    stations = [station_name(text) for text in table.texts(station_column)]
    if "" in stations:
        table.refuse(stations.index(""), station_column, "but every reading needs a station.")
    times, in_utc = read_times(table)
    if utc_offset is None and not in_utc.all():
        feedback.warn(
            f"{table.source}: its times have no zone and were taken as UTC. "
            "If they are local, set the UTC offset, or the tide will be wrong."
        )
    times = times - np.timedelta64(round((utc_offset or 0) * 3600), "s") * ~in_utc

    # Our own fields go by their whole names: meter and meter_mgal differ only in the unit.
    own = ("meter_mgal", "pressure_hpa", "water_table_m", *CORRECTIONS[1:])
    given: dict[str, Any] = {
        name: table.numbers(table.find(name, chosen=table.named(name))) for name in own
    }
    given |= {name: np.nan_to_num(given[name]) for name in CORRECTIONS[1:]}
    given["tide_mgal"], given["tide_source"] = _tide(table)
    rest = table.without([table.named(name) for name in (*own, "tide_mgal")])
    given |= {
        name: rest.numbers(rest.find(name, keys), units) for name, (keys, units) in _NUMBERS.items()
    }
    for name, keys in (
        ("pressure_hpa", "pressure airpressure"),
        ("water_table_m", "groundwater waterlevel watertable"),
    ):
        given[name] = np.where(
            np.isnan(given[name]), rest.numbers(rest.find(name, keys)), given[name]
        )
    if rest.find("tide", "tide tidecorr tidecorrection") is not None:
        raise InputError(
            f"{table.source}: it has a tide column, but doesn't say if the readings include it. "
            "If they do, name it tide_mgal; if not, remove it and Longman's tide will be added."
        )
    error = standard_error(given["sd_mgal"], given["duration_s"])
    given["se_mgal"] = np.where(np.isnan(given["se_mgal"]), error, given["se_mgal"])
    gravity = _gravity(rest, calibration, feedback)
    uncorrected = gravity - sum(given[name] for name in CORRECTIONS)
    given["meter_mgal"] = np.where(np.isnan(given["meter_mgal"]), uncorrected, given["meter_mgal"])

    def names(what: str, *keys: str) -> list[str]:
        return [station_name(text) for text in rest.texts(rest.find(what, *keys))]

    sources = rest.texts(rest.find("source", "source"))
    return make_readings(
        times,
        meter=[
            name or table.source for name in names("meter", "meter", "instrument gravimeter serial")
        ],
        line=names("line", *LINE),
        station=stations,
        gravity_mgal=gravity,
        longitude=rest.numbers(rest.find("longitude", *LONGITUDE), hemispheres="EW"),
        latitude=rest.numbers(rest.find("latitude", *LATITUDE), hemispheres="NS"),
        loop=names("loop", "loop"),
        tare=_flags(rest, "tare"),
        use=_flags(rest, "use"),
        note=rest.texts(rest.find("note", "note", "notes", "comment", "remarks")),
        source=[source or table.where(row) for row, source in enumerate(sources)],
        **given,
    )
