"""The ship's position and velocity, and a separate table of them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..common.arrays import Array
from ..common.compat import unwrap
from ..common.constants import EARTH_RADIUS
from ..common.errors import InputError, counted
from ..common.feedback import Feedback
from ..geo.crs import WGS84, meridian, parse_crs
from ..geo.sphere import within_180
from ..instruments.at1m import Track
from ..stations.coordinates import find_coordinates
from ..stations.points import longitude_latitude
from ..tables import schema
from ..tables.reading import TableKind
from ..tables.table import Table
from ..tables.times import read_times, seconds
from .filtering import Clock

NAVIGATION_TABLE = TableKind(
    (schema.TIME, schema.LONGITUDE, schema.LATITUDE), "time_utc,longitude,latitude"
)
KNOT = 1852 / 3600  # m/s
LONGEST_OUTAGE = 10.0  # s of lost navigation that a straight line may bridge
_FASTEST = 150.0  # m/s; a fix that is reached and left faster than this is garbled
# Between the rows of a navigation table.
_LONGEST_STEP = 130.0  # s; a fix every two minutes is enough
_USUAL_STEPS_IN_GAP = 2.5  # one missing row is not a gap


@dataclass(frozen=True)
class Motion:
    """On the even clock, in degrees and m/s. Longitude runs on past ± 180°."""

    longitude: Array
    latitude: Array
    east: Array  # velocity, from the positions
    north: Array
    logged_east: Array  # velocity, from the speed and the course
    logged_north: Array


def unwrapped(degrees: Array) -> Array:
    """Angles without their jumps of 360°. NaN stays."""
    known = np.isfinite(degrees)
    result = degrees.copy()
    result[known] = unwrap(degrees[known], period=360)
    return result


def rate(values: Array, step: float) -> Array:
    """Centred differences, and one-sided ones beside a NaN or an end."""
    slopes = np.diff(values, prepend=np.nan, append=np.nan) / step
    before = slopes[:-1]
    after = slopes[1:]
    before = np.where(np.isnan(before), after, before)
    after = np.where(np.isnan(after), before, after)
    return (before + after) / 2


def _stray_fixes(track: Track) -> Array:
    """A mask of the fixes that are too far from those on both sides."""
    is_stray = np.zeros(len(track), dtype=bool)
    known = np.flatnonzero(np.isfinite(track.latitude))
    if len(known) < 3:
        return is_stray
    latitude = track.latitude[known]
    longitude_steps = within_180(np.diff(track.longitude[known]))
    degrees = np.hypot(np.diff(latitude), longitude_steps * np.cos(np.radians(latitude[1:])))
    too_fast = np.radians(degrees) * EARTH_RADIUS > _FASTEST * np.diff(track.seconds[known])

    is_stray[known[1:-1]] = too_fast[:-1] & too_fast[1:]
    # An end has one neighbour. It is the stray one if that neighbour agrees with the next fix.
    is_stray[known[0]] = too_fast[0] and not too_fast[1]
    is_stray[known[-1]] = too_fast[-1] and not too_fast[-2]
    return is_stray


def motion_of(track: Track, clock: Clock, feedback: Feedback) -> Motion:
    is_stray = _stray_fixes(track)
    if is_stray.any():
        feedback.warn(
            f"Left out {counted(int(is_stray.sum()), 'position')} far from the fixes on both sides."
        )

    def on_clock(degrees: Array) -> Array:
        return clock.resample(unwrapped(np.where(is_stray, np.nan, degrees)), LONGEST_OUTAGE)

    longitude = on_clock(track.longitude)
    latitude = on_clock(track.latitude)
    parallel_radius, _, meridian_radius = meridian(parse_crs(WGS84), np.radians(latitude))
    speed = track.speed_knots * KNOT
    speed = np.where(np.abs(speed) < _FASTEST, speed, np.nan)
    course = np.radians(np.where(np.abs(track.course) <= 360, track.course, np.nan))
    return Motion(
        longitude=longitude,
        latitude=latitude,
        east=parallel_radius * np.radians(rate(longitude, clock.step)),
        north=meridian_radius * np.radians(rate(latitude, clock.step)),
        # Gaps are filled in the components, since a course jumps as it passes north.
        logged_east=clock.resample(speed * np.sin(course), LONGEST_OUTAGE),
        logged_north=clock.resample(speed * np.cos(course), LONGEST_OUTAGE),
    )


def _span_text(times: Array) -> str:
    first, last = times[[0, -1]].astype("datetime64[s]")
    return f"{first} to {last}"


class Fixes(NamedTuple):
    """Separate navigation, in order of time. Longitude runs on past ± 180°."""

    source: str
    seconds: Array  # since 1970, in UTC
    longitude: Array
    latitude: Array
    east_knots: Array  # NaN where there is no speed and course
    north_knots: Array
    longest_step: float  # s between two fixes that a straight line may join

    @classmethod
    def in_order(cls, source: str, times: Array, columns: Sequence[Array]) -> Fixes:
        """From longitude, latitude, knots and course. Of fixes at one time, the first is kept."""
        located = np.flatnonzero(np.isfinite(columns[0] + columns[1]))
        times, first_at_time = np.unique(times[located], return_index=True)
        if len(times) < 2:
            raise InputError(
                f"{source}: it has fewer than two fixes. Give the cruise's navigation."
            )
        longitude, latitude, knots, course = (own[located[first_at_time]] for own in columns)
        usual_gap = _USUAL_STEPS_IN_GAP * float(np.median(np.diff(times)))
        return cls(
            source=source,
            seconds=times,
            longitude=unwrapped(longitude),
            latitude=latitude,
            east_knots=knots * np.sin(np.radians(course)),
            north_knots=knots * np.cos(np.radians(course)),
            longest_step=min(max(LONGEST_OUTAGE + 1, usual_gap), _LONGEST_STEP),
        )

    def at(self, times: Array) -> list[Array]:
        """Longitude, latitude, and knots east and north. NaN where no two fixes are near enough."""
        after = np.clip(np.searchsorted(self.seconds, times), 1, len(self.seconds) - 1)
        start = self.seconds[after - 1]
        step = self.seconds[after] - start
        share = (times - start) / step
        share[(share < 0) | (share > 1) | (step > self.longest_step)] = np.nan
        columns = (self.longitude, self.latitude, self.east_knots, self.north_knots)
        return [own[after - 1] + share * (own[after] - own[after - 1]) for own in columns]

    def on(self, track: Track) -> Track:
        """The track with these positions, speeds and courses in place of its own."""
        longitude, latitude, east, north = self.at(track.seconds)
        return replace(
            track,
            longitude=longitude,
            latitude=latitude,
            speed_knots=np.hypot(east, north),
            course=np.degrees(np.arctan2(east, north)),
        )

    def require_cover(self, track: Track) -> None:
        if np.isnan(self.at(track.seconds)[0]).all():
            raise InputError(
                f"{self.source}: its times, {_span_text(self.seconds)}, don't cover the meter's, "
                f"{_span_text(track.seconds)}. Give it in UTC with a fix at least every "
                f"{_LONGEST_STEP:.0f} s, and check the clock offset."
            )


def columns_of_table(table: Table, feedback: Feedback) -> Array:
    """Rows of the seconds since 1970, and then the columns for `Fixes.in_order`."""
    longitude, latitude = longitude_latitude(find_coordinates(table, feedback).points)
    times = seconds(read_times(table)[0])
    return np.array(
        [times, longitude, latitude, table.read(schema.SPEED), table.read(schema.COURSE)]
    )
