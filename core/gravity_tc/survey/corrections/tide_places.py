"""The position for each reading's tide: from the station table, the GPS or the meter."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...common.arrays import Array
from ...common.constants import EARTH_RADIUS
from ...common.errors import listing
from ...common.feedback import Feedback
from ...common.record import about, assume
from ...geo.sphere import within_180
from ...instruments.readings import Readings
from ...instruments.tide_check import TIDES_DISAGREE, rms, unchecked_tide
from ...tables.times import seconds
from ...tides.zones import suits
from .batches import Batch
from .repeats import LIKELY, Repeats

_NEAR = 100_000.0  # m; within this, the tide differs by 3 µGal at most
_SAME_REGION = 300_000.0  # m; a position that was typed into a meter can be this rough
_FASTEST_TRAVEL = 300.0  # m/s, more than an airliner's


class Places(NamedTuple):
    """When and where each reading was made. NaN where the station table doesn't say."""

    time: Array  # UTC, at the middle of the reading
    longitude: Array
    latitude: Array
    height: Array


def some_places(places: Places, rows: Array) -> Places:
    return Places._make(values[rows] for values in places)


def tide_at(places: Places) -> Array:
    return unchecked_tide(places.time, places.longitude, places.latitude)


def position_text(longitude: float, latitude: float) -> str:
    east = within_180(longitude)
    return (
        f"{abs(latitude):.1f}° {'S' if latitude < 0 else 'N'} "
        f"{abs(east):.1f}° {'W' if east < 0 else 'E'}"
    )


def distance(
    longitude: Array, latitude: Array, to_longitude: Array | float, to_latitude: Array | float
) -> Array:
    """In metres, on a sphere."""
    north = np.radians(latitude)
    to_north = np.radians(to_latitude)
    apart = np.radians(longitude - to_longitude)
    cosine = np.sin(north) * np.sin(to_north) + np.cos(north) * np.cos(to_north) * np.cos(apart)
    return EARTH_RADIUS * np.arccos(np.clip(cosine, -1, 1))


def _apart(places: Places, others: Places) -> Array:
    return distance(places.longitude, places.latitude, others.longitude, others.latitude)


def _moved(places: Places, where: Array, longitude: Array, latitude: Array) -> Places:
    return places._replace(
        longitude=np.where(where, longitude, places.longitude),
        latitude=np.where(where, latitude, places.latitude),
    )


def _nearest_in_time(times: Array, is_known: Array) -> Array:
    """For each row: itself if it is known, else the known row that is nearest in time."""
    moments = seconds(times)
    known = np.flatnonzero(is_known)
    known = known[np.argsort(moments[known])]
    rank = np.interp(moments[~is_known], moments[known], np.arange(len(known)))
    row = np.arange(len(times))
    row[~is_known] = known[np.rint(rank).astype(int)]
    return row


def completed_places(readings: Readings, places: Places) -> Places:
    """A station with no position takes its GPS's, else that of the one read nearest in time.

    If no station has one, the meter's serves.
    """
    lacking = np.isnan(places.longitude)
    places = _moved(places, lacking, readings.gps_longitude, readings.gps_latitude)
    is_known = np.isfinite(places.longitude)
    if not is_known.any():
        return places._replace(longitude=readings.longitude, latitude=readings.latitude)
    row = _nearest_in_time(places.time, is_known)
    return places._replace(longitude=places.longitude[row], latitude=places.latitude[row])


def _out_of_reach(places: Places) -> Array:
    """Which of one meter's readings are too far from the others to have been reached in time."""
    middle = np.argsort(places.longitude)[len(places.time) // 2]
    is_central = _apart(places, some_places(places, middle)) < _SAME_REGION
    if is_central.all() or not is_central.any():
        return np.zeros(len(is_central), dtype=bool)
    nearest = some_places(places, _nearest_in_time(places.time, is_central))
    reach = _FASTEST_TRAVEL * np.abs(seconds(places.time) - seconds(nearest.time))
    return np.asarray(_apart(places, nearest) > _SAME_REGION + reach)


def without_strays(
    readings: Readings, given: Places, batches: list[Batch], feedback: Feedback
) -> Places:
    """The given places, less those of stations that the meter can't have travelled to."""
    is_stray = np.zeros(len(readings), dtype=bool)
    for batch in batches:
        rows = batch.rows[np.isfinite(given.longitude[batch.rows])]
        if len(rows):
            strays = rows[_out_of_reach(some_places(given, rows))]
            is_stray[rows] = np.isin(given.longitude[rows], given.longitude[strays]) & np.isin(
                given.latitude[rows], given.latitude[strays]
            )
    # Where a GPS disagrees with the table, the matching of stations has warned of that.
    from_gps = distance(
        given.longitude, given.latitude, readings.gps_longitude, readings.gps_latitude
    )
    is_news = is_stray & ~(from_gps > _NEAR)
    if is_news.any():
        first = np.argmax(is_news)
        position = position_text(given.longitude[first], given.latitude[first])
        feedback.warn(
            f"Station {listing(dict.fromkeys(readings.station[is_news]))} (at {position}) is too "
            "far from the others to have been reached between two readings. Is a minus sign or a "
            "digit wrong? Correct its coordinates. Its tide was computed where the others are."
        )
    nowhere = np.full(len(readings), np.nan)
    return _moved(given, is_stray, nowhere, nowhere)


def _is_mirrored(table: Places, own: Places) -> bool:
    """Whether the two differ by a lost minus sign, or by swapped coordinates."""
    east = table.longitude
    north = table.latitude
    mirrors = ((-east, north), (east, -north), (-east, -north), (north, east))
    nearest = min(np.median(distance(*mirror, own.longitude, own.latitude)) for mirror in mirrors)
    return bool(nearest < min(_SAME_REGION, np.median(_apart(table, own)) / 2))


def _doubt_of_table(
    readings: Readings, batch: Batch, table: Places, own: Places, evidence: float
) -> str:
    """Why the table loses against the meter's own position, or "" if it wins.

    `batch` has only the readings for which the two differ. `evidence` is for the meter's.
    """
    rows = batch.rows
    if evidence < -LIKELY:
        return ""
    if np.isfinite(readings.gps_longitude[rows]).any():
        typed = table._replace(longitude=readings.longitude[rows], latitude=readings.latitude[rows])
        gps_is_stale = np.median(_apart(table, typed)) < _NEAR and evidence < LIKELY
        return "" if gps_is_stale else "the positions in the readings were used"
    if _is_mirrored(table, own):
        offset = batch.utc_offset
        clock_suits_table = suits(offset, table.longitude[0]) and not suits(
            offset, own.longitude[0]
        )
        if offset != 0 and clock_suits_table and evidence < LIKELY:
            return ""
        return "the two differ only by a minus sign or by swapped coordinates"
    return "the repeated stations fit the meter's position better" if evidence > 2 * LIKELY else ""


def settled_places(
    readings: Readings, places: Places, batches: list[Batch], repeats: Repeats, feedback: Feedback
) -> tuple[Places, Array]:
    """The places, with the meter's own wherever the table seems mistaken; and where that is."""
    own = places._replace(longitude=readings.longitude, latitude=readings.latitude)
    has_gps = np.isfinite(readings.gps_longitude)
    if has_gps.any():
        fixes = completed_places(readings, own._replace(longitude=np.full(len(readings), np.nan)))
        for batch in batches:
            has_gps[batch.rows] = has_gps[batch.rows].any()
        own = _moved(own, has_gps, fixes.longitude, fixes.latitude)
    differs = (_apart(places, own) > _NEAR) & (np.abs(own.latitude) <= 90)
    is_doubted = np.zeros(len(readings), dtype=bool)
    if not differs.any():
        return places, is_doubted

    table_tide = tide_at(places)
    own_tide = tide_at(own)
    for batch in batches:
        rows = batch.rows[differs[batch.rows]]
        change = table_tide[rows] - own_tide[rows]
        if rms(change) <= TIDES_DISAGREE:
            continue
        # Other files with the same position in the meter have the same mistake.
        alike = differs & (_apart(own, some_places(own, rows[0])) < _SAME_REGION)
        evidence = repeats.evidence(*repeats.swapped(table_tide, own_tide, np.flatnonzero(alike)))
        table_there = some_places(places, rows)
        own_there = some_places(own, rows)
        doubt = _doubt_of_table(
            readings, batch._replace(rows=rows), table_there, own_there, evidence
        )
        is_doubted[rows] = bool(doubt)
        if doubt and has_gps[rows[0]]:  # the matching of stations has warned of the difference
            assume(feedback, about(batch.named(), f"for the tide, {doubt}."))
        elif doubt:
            figures = (
                f"at {position_text(own_there.longitude[0], own_there.latitude[0])}, but station "
                f"{readings.station[rows[0]]} at "
                f"{position_text(table_there.longitude[0], table_there.latitude[0])}; up to "
                f"{np.abs(change).max():.3f} mGal of tide"
            )
            cause = (
                f"the station table's coordinates seem wrong: {doubt}. The tide is for the "
                "meter's position. Correct the table; or, if it is right, set TIDE to Longman."
            )
            feedback.warn(about(batch.named(figures), cause))
    return _moved(places, is_doubted, own.longitude, own.latitude), is_doubted
