"""Where a meter's GPS says that it stood, and how that fits the station table."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...common.arrays import Array, rows_by
from ...common.errors import counted, listing
from ...common.feedback import Feedback
from ...common.record import assume
from ...geo.sphere import distances, on_sphere
from ...instruments.readings import Readings
from ...stations.points import Stations, longitude_latitude
from .matching import SAME_PLACE, Matched
from .setups import in_time_order

# A meter's GPS is a small one, often in a poor spot. These sizes are empirical.
GPS_SCATTER = 40.0  # m
_MISPLACED = 250.0  # m
_LEAST_STEP = 0.04  # mGal between two readings, if the meter has moved


@dataclass(frozen=True)
class Stays:
    """Each stay of a meter at one place, with its last fix. An earlier fix is often stale."""

    of_reading: Array  # -1 for a reading in a stay with no fix
    station: Array
    longitude: Array
    latitude: Array

    @property
    def points(self) -> Array:
        return on_sphere(self.longitude, self.latitude)


def find_stays(readings: Readings, station: Array) -> Stays | None:
    """None if the readings have no positions, or the same one all through."""
    points = on_sphere(readings.gps_longitude, readings.gps_latitude)
    has_fix = np.isfinite(points).all(axis=1) & (readings.use != 0)
    has_fix &= (readings.gps_longitude != 0) | (readings.gps_latitude != 0)
    if not has_fix.any() or not np.ptp(points[has_fix], axis=0).any():
        return None
    order, starts = in_time_order(readings, station)
    # Under one name, the meter has moved if both its position and its reading say so.
    has_stepped = np.abs(np.diff(readings.gravity_mgal[order])) > _LEAST_STEP
    has_moved = distances(points[order][1:], points[order][:-1]) > GPS_SCATTER
    starts[1:] |= has_stepped & has_moved

    stay = np.empty(len(order), dtype=int)
    stay[order] = np.cumsum(starts) - 1
    latest_first = order[has_fix[order]][::-1]
    with_fix, first = np.unique(stay[latest_first], return_index=True)
    last_fixes = latest_first[first]
    number = np.full(int(starts.sum()), -1)
    number[with_fix] = np.arange(len(with_fix))
    return Stays(
        of_reading=number[stay],
        station=station[last_fixes],
        longitude=readings.gps_longitude[last_fixes],
        latitude=readings.gps_latitude[last_fixes],
    )


def placed_by_gps(matched: Matched, stays: Stays, feedback: Feedback) -> Matched:
    """Each station at the middle one of its fixes."""
    longitude = np.full(len(matched.stations), np.nan)
    latitude = longitude.copy()
    points = stays.points
    for own in rows_by(stays.station):
        middle = own[np.argmin(distances(points[own], np.median(points[own], axis=0)))]
        longitude[stays.station[middle]] = stays.longitude[middle]
        latitude[stays.station[middle]] = stays.latitude[middle]
    assume(feedback, "with no station table, the stations are where the readings' positions say.")
    return replace(matched, stations=Stations(longitude, latitude, None, matched.stations.name))


def _length(metres: float) -> str:
    return f"{metres:.0f} m" if metres < 1000 else f"{metres / 1000:,.1f} km"


def warn_of_misplaced(matched: Matched, stays: Stays, source: str, feedback: Feedback) -> None:
    """Of stations that the table puts far from every fix that the meter had there."""
    points = stays.points
    listed = on_sphere(*longitude_latitude(matched.stations))
    away = distances(points, listed[stays.station])
    # A receiver with no new fix repeats its last.
    is_fresh = np.append(True, distances(points[1:], points[:-1]) > SAME_PLACE)
    nearest = np.full(len(listed), np.nan)
    np.fmin.at(nearest, stays.station, away)
    is_checked = np.isin(np.arange(len(listed)), stays.station[is_fresh]) & np.isfinite(nearest)
    far = np.flatnonzero(is_checked & (nearest > _MISPLACED))
    if not len(far):
        return
    if len(far) > max(2, is_checked.sum() / 2):
        which = f"{counted(len(far), 'station')}, by about {_length(np.median(nearest[far]))}"
        cure = "Check the table's CRS, its signs, and which column is which."
    else:
        which = listing(f"{matched.stations.name[n]} ({_length(nearest[n])})" for n in far)
        cure = "Check their coordinates, and their names in the readings."
    feedback.warn(
        f"{source} and the positions in the readings disagree for {which}. The table was used. "
        f"A kilometre north or south is up to 0.8 mGal. {cure}"
    )
