"""The ship's position and velocity, and a separate table of them."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..common.arrays import Array
from ..common.compat import unwrap
from ..common.constants import EARTH_RADIUS
from ..common.errors import InputError, counted
from ..common.feedback import Feedback
from ..common.files import PathLike
from ..geo.crs import WGS84, meridian, parse_crs
from ..instruments.at1m import Track
from ..stations.coordinates import find_coordinates
from ..stations.points import longitude_latitude
from ..tables import schema
from ..tables.reading import TableKind, read_table
from ..tables.table import Table
from ..tables.times import read_times, seconds
from .filtering import Clock

NAVIGATION_TABLE = TableKind(
    (schema.TIME, schema.LONGITUDE, schema.LATITUDE), "time_utc,longitude,latitude"
)
KNOT = 1852 / 3600
LONGEST_OUTAGE = 10.0  # s of lost navigation that a straight line may bridge
_FASTEST = 150.0  # m/s; a fix that is reached and left faster than this is garbled
_LONGEST_STEP = 130.0  # s between the rows of a navigation table


@dataclass(frozen=True)
class Motion:
    """On the even clock, in degrees and m/s. Longitude runs on past ± 180°."""

    longitude: Array
    latitude: Array
    east: Array  # from the positions
    north: Array
    logged_east: Array  # from the speed and the course
    logged_north: Array


def unwrapped(degrees: Array) -> Array:
    known, result = np.isfinite(degrees), degrees.copy()
    result[known] = unwrap(degrees[known], period=360)
    return result


def rate(values: Array, step: float) -> Array:
    """Centred differences, and one-sided ones beside a NaN or an end."""
    steps = np.diff(values, prepend=np.nan, append=np.nan) / step
    before, after = steps[:-1], steps[1:]
    return (
        np.where(np.isnan(before), after, before) + np.where(np.isnan(after), before, after)
    ) / 2


def _jumps(track: Track) -> Array:
    known = np.flatnonzero(np.isfinite(track.latitude))
    north, east = (
        np.diff(track.latitude[known]),
        (np.diff(track.longitude[known]) + 180) % 360 - 180,
    )
    metres = (
        np.radians(np.hypot(north, east * np.cos(np.radians(track.latitude[known][1:]))))
        * EARTH_RADIUS
    )
    fast = metres > _FASTEST * np.diff(track.seconds[known])
    jumps = np.zeros(len(track), dtype=bool)
    if len(known) > 2:
        jumps[known] = np.append(~fast[1], fast) & np.append(fast, ~fast[-2])
    return jumps


def motion_of(track: Track, clock: Clock, feedback: Feedback) -> Motion:
    jumps = _jumps(track)
    if jumps.any():
        feedback.warn(
            f"Left out {counted(int(jumps.sum()), 'position')} far from the fixes on both sides."
        )

    def even(values: Array) -> Array:
        return clock.fill(clock.spread(values), LONGEST_OUTAGE)

    longitude, latitude = (
        even(unwrapped(np.where(jumps, np.nan, v))) for v in (track.longitude, track.latitude)
    )
    parallel, _, curvature = meridian(parse_crs(WGS84), np.radians(latitude))
    speed = np.where(np.abs(track.speed_knots) * KNOT < _FASTEST, track.speed_knots * KNOT, np.nan)
    course = np.radians(np.where(np.abs(track.course) <= 360, track.course, np.nan))
    return Motion(
        longitude,
        latitude,
        parallel * np.radians(rate(longitude, clock.step)),
        curvature * np.radians(rate(latitude, clock.step)),
        even(speed * np.sin(course)),  # components, so that a course through north is no jump
        even(speed * np.cos(course)),
    )


def read_navigation_file(path: PathLike, feedback: Feedback, sheet: str | None = None) -> Table:
    return read_table(path, NAVIGATION_TABLE, feedback, sheet)


def with_navigation(track: Track, table: Table, feedback: Feedback) -> Track:
    """The track with positions, and speed and course if it has them, from a table in UTC."""
    longitude, latitude = longitude_latitude(find_coordinates(table, feedback).points)
    speed = table.read(schema.SPEED)
    course = np.radians(table.read(schema.COURSE))
    located = np.flatnonzero(np.isfinite(longitude + latitude))
    moments, first = np.unique(seconds(read_times(table)[0])[located], return_index=True)
    if len(moments) < 2:
        raise InputError(
            f"{table.source}: it has fewer than two fixes. Give the cruise's navigation."
        )
    rows, steps = located[first], np.diff(moments)
    after = np.clip(np.searchsorted(moments, track.seconds), 1, len(moments) - 1)
    longest = min(max(LONGEST_OUTAGE + 1, 2.5 * np.median(steps)), _LONGEST_STEP)
    inside = (
        (track.seconds >= moments[0])
        & (track.seconds <= moments[-1])
        & (steps[after - 1] <= longest)
    )
    if not inside.any():
        spans = (np.array([t[0], t[-1]]).astype("M8[s]") for t in (moments, track.seconds))
        raise InputError(
            "{}: its times, {} to {}, don't cover the meter's, {} to {}. ".format(
                table.source, *np.concatenate(list(spans))
            )
            + (
                f"Give it in UTC with a fix at least every {_LONGEST_STEP:.0f} s, and check the "
                "clock offset."
            )
        )

    def along(values: Array) -> Array:
        return np.where(inside, np.interp(track.seconds, moments, values), np.nan)

    east, north = along((speed * np.sin(course))[rows]), along((speed * np.cos(course))[rows])
    return replace(
        track,
        longitude=along(unwrapped(longitude[rows])),
        latitude=along(latitude[rows]),
        speed_knots=np.hypot(east, north),
        course=np.degrees(np.arctan2(east, north)),
    )
