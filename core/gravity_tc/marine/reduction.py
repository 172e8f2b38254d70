"""From a ship's meter to the free-air anomaly along its track."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..common.arrays import Array
from ..common.compat import keyword_only, zip_equal
from ..common.errors import InputError, counted, require_choice, require_range
from ..common.feedback import Feedback, advance
from ..common.files import PathLike
from ..instruments.at1m import MONITORS, Track
from ..reduction.corrections import ELLIPSOIDS, atmosphere_correction, normal_gravity
from ..stations.points import Stations
from ..tables.table import Table
from ..tides.longman import longman_tide
from . import dynamics
from .cross_coupling import fit_gains
from .filtering import WINDOWS, Clock, bridge_gaps, find_spikes, low_pass
from .lines import FLAGS, split_lines
from .navigation import LONGEST_OUTAGE, Motion, motion_of, read_navigation_file, with_navigation
from .port_ties import offset_at, offsets_from_ties, read_port_tie_file

EOTVOS = ("auto", "course", "positions")
TILTS = ("accelerometers", "platform", "none")
_TIDE_STEP = 60  # slots; the tide is smooth enough to interpolate
_RIPPLE_FILTER, _LARGEST_RIPPLE = 30.0, 0.5  # s, mGal
_LARGEST_ANOMALY = 700.0  # mGal


@keyword_only
@dataclass(frozen=True)
class Marine:
    """How to reduce a cruise. Times are in seconds.

    `offset` in mGal is added to the meter, and `drift` in mGal a day taken off from the first
    record on; port ties replace both. `clock_offset` is added to the meter's times. `eotvos` is
    from the "course" and speed, from the "positions", or "auto". `tilt` is from the
    "accelerometers", from a model of the "platform", or "none". `gains` are of VE, VCC, AL and AX,
    unless `fit_gains`. `window` is "blackman" or "gaussian". `longest_bridge` is the longest gap in
    the log that may be filled. `turn_rate` is in degrees a minute.
    """

    offset: float | None = None
    drift: float = 0.0
    clock_offset: float = 0.0
    filter_length: float = 240.0
    window: str = "blackman"
    eotvos: str = "auto"
    tilt: str = "accelerometers"
    platform_period: float = 240.0
    platform_damping: float = 0.707
    gains: tuple[float, float, float, float] = (0.0, 0.0, 0.0, 0.0)
    fit_gains: bool = False
    ellipsoid: str = "GRS80"
    atmosphere: bool = False
    longest_bridge: float = 3.0
    turn_rate: float = 10.0
    shortest_line: float = 120.0

    def __post_init__(self) -> None:
        require_choice("The filter's window", self.window, WINDOWS)
        require_choice("The Eötvös method", self.eotvos, EOTVOS)
        require_choice("The tilt method", self.tilt, TILTS)
        require_choice("The ellipsoid", self.ellipsoid, ELLIPSOIDS)
        require_range("The offset", self.offset or 0, -2e6, 2e6, "mGal")
        require_range("The drift", self.drift, -100, 100, "mGal a day")
        require_range("The clock offset", self.clock_offset, -1e9, 1e9, "s")
        require_range("The filter length", self.filter_length, 0, 20_000, "s")
        require_range("The platform's period", self.platform_period, 10, 10_000, "s")
        require_range("The platform's damping", self.platform_damping, 0.05, 5, "(of critical)")
        require_range("The longest gap to bridge", self.longest_bridge, 0, LONGEST_OUTAGE, "s")
        require_range("The rate of a turn", self.turn_rate, 0.01, 1e4, "degrees a minute")
        require_range("The shortest line", self.shortest_line, 0, 1e7, "s")


@dataclass(frozen=True)
class Cruise:
    """One value for each record, in mGal. Every correction was added, and is shown unfiltered.

    `gravity_mgal` and `free_air_mgal` are filtered, and NaN where the filter would reach a gap.
    `line` is NaN off the lines. `gains` holds each monitor's gain and its standard deviation.
    """

    time_utc: Array
    line: Array
    flag: Array
    longitude: Array
    latitude: Array
    course: Array
    meter_mgal: Array
    offset_mgal: Array  # with the drift
    eotvos_mgal: Array
    tide_mgal: Array
    tilt_mgal: Array
    cross_coupling_mgal: Array
    gravity_mgal: Array
    normal_gravity_mgal: Array
    free_air_mgal: Array
    gains: dict[str, tuple[float, float]]

    @property
    def stations(self) -> Stations:
        """The points at sea level, for `terrain_correction`, `reduce` and `grid`."""
        return Stations(self.longitude, self.latitude, 0.0)


def _eotvos(motion: Motion, method: str, clock: Clock, feedback: Feedback) -> Array:
    logged, derived = dynamics.eotvos_from_course(motion), dynamics.eotvos_from_positions(motion)
    if method == "course" and np.isnan(logged).all() and np.isfinite(derived).any():
        raise InputError(
            "The navigation has no speed and course. Take the Eötvös correction from positions."
        )
    difference = low_pass(logged - derived, clock.taps(240))
    difference = np.abs(difference[np.isfinite(difference)])
    disagree = len(difference) > 0 and np.quantile(difference, 0.9) > 2
    if disagree and method != "positions":
        used = "The positions were used" if method == "auto" else "Check that the speed is in knots"
        feedback.warn(
            "The Eötvös correction from speed and course differs from that from positions by "
            f"{np.quantile(difference, 0.9):.1f} mGal or more on a tenth of the track. {used}."
        )
    if method == "positions" or (method == "auto" and disagree):
        return derived
    return logged if method == "course" else np.where(np.isnan(logged), derived, logged)


def _tilt(
    track: Track, motion: Motion, clock: Clock, settings: Marine, feedback: Feedback
) -> Array:
    if settings.tilt == "accelerometers" and np.isnan(track.long_mgal + track.cross_mgal).all():
        feedback.warn("The .ini has no LongCal and CrossCal, so there is no tilt correction.")
    if settings.tilt == "accelerometers":
        long, cross = (
            clock.fill(clock.spread(axis), LONGEST_OUTAGE)
            for axis in (track.long_mgal, track.cross_mgal)
        )
        return dynamics.tilt_from_accelerometers(motion, clock, long, cross)
    if settings.tilt == "platform":
        return dynamics.tilt_from_platform(
            motion, clock, settings.platform_period, settings.platform_damping
        )
    return np.zeros(len(motion.east))


def _tide(moments: Array, motion: Motion) -> Array:
    known = np.isfinite(motion.latitude + moments)
    ends = known & ~(np.roll(known, 1) & np.roll(known, -1))
    some = np.flatnonzero(ends | (known & (np.arange(len(known)) % _TIDE_STEP == 0)))
    if not len(some):
        return np.full(len(known), np.nan)
    some = np.union1d(some, np.flatnonzero(known)[[0, -1]])
    tide = longman_tide(
        moments[some].astype("M8[s]"), motion.longitude[some], motion.latitude[some]
    )
    return np.where(known, np.interp(moments, moments[some], tide), np.nan)


def _meter(track: Track, clock: Clock, taps: Array, longest: float, feedback: Feedback) -> Array:
    """The readings on the even clock, with spikes out and short gaps bridged where that is safe."""
    values = clock.spread(track.meter_mgal)
    if (spikes := find_spikes(values)).any():
        values[spikes] = np.nan
        feedback.warn(
            f"Left out {counted(int(spikes.sum()), 'reading')} that no motion of the ship explains."
        )
    short = np.isnan(values) & np.isfinite(clock.fill(values, longest))
    bridged = bridge_gaps(values, short, float(taps.max()))
    if filled := int((short & np.isfinite(bridged)).sum()):
        feedback.info(
            f"Filled {counted(filled, 'missing sample')} from the ship's motion round them."
        )
    if gaps := int((np.diff(np.isnan(bridged).astype(int)) == 1).sum()):
        feedback.warn(
            f"The log has {counted(gaps, 'gap')}. There is no anomaly within half a filter length "
            "of one."
        )
    return bridged


def _offset(
    track: Track, settings: Marine, ties: Table | None, feedback: Feedback
) -> tuple[Array, Array] | None:
    if ties is None:
        return (track.seconds[:1], np.array([settings.offset])) if settings.offset else None
    times, offsets = offsets_from_ties(ties, track, feedback)
    if settings.offset or (settings.drift and len(times) > 1):
        raise InputError(
            f"{ties.source} gives the offset and, with two ties, the drift. Don't give them as "
            "well."
        )
    return times, offsets


def marine_reduce(
    track: Track,
    marine: Marine | None = None,
    *,
    ties: Table | PathLike | None = None,
    navigation: Table | PathLike | None = None,
    feedback: Feedback | None = None,
) -> Cruise:
    """Gravity = meter + offset + Eötvös + tide + tilt + cross-coupling, and its free-air anomaly.

    `ties` is a table of time_utc, gravity_mgal and, if the logs don't cover it, meter_mgal.
    `navigation` is a table of time_utc, longitude and latitude that replaces the logs' own.
    """
    feedback, settings = feedback or Feedback(), marine or Marine()
    track = replace(track, seconds=track.seconds + settings.clock_offset)
    if navigation is not None:
        table = (
            navigation
            if isinstance(navigation, Table)
            else read_navigation_file(navigation, feedback)
        )
        track = with_navigation(track, table, feedback)
    ties = ties if ties is None or isinstance(ties, Table) else read_port_tie_file(ties, feedback)
    tied = _offset(track, settings, ties, feedback)
    clock = Clock.of(track.seconds, settings.longest_bridge)
    taps, moments = (
        clock.taps(settings.filter_length, settings.window),
        clock.fill(clock.spread(track.seconds), np.inf),
    )
    motion = motion_of(track, clock, feedback)
    advance(feedback, 0.2)
    eotvos, tide = _eotvos(motion, settings.eotvos, clock, feedback), _tide(moments, motion)
    tilt = _tilt(track, motion, clock, settings, feedback)
    tie_times, offsets = tied or (track.seconds[:1], np.zeros(1))
    offset = offset_at(moments, tie_times, offsets, settings.drift)
    normal = normal_gravity(motion.latitude, settings.ellipsoid)
    advance(feedback, 0.5)
    anomaly: Array = (
        _meter(track, clock, taps, settings.longest_bridge, feedback)
        + offset
        + eotvos
        + tide
        + tilt
        - normal
    )
    flag, line, course = split_lines(
        motion,
        clock,
        low_pass(anomaly, taps),
        len(taps) // 2,
        settings.turn_rate,
        settings.shortest_line,
    )
    advance(feedback, 0.7)

    monitors = [clock.fill(clock.spread(getattr(track, name)), LONGEST_OUTAGE) for name in MONITORS]
    gains, gain_sd = np.array(settings.gains), np.full(len(MONITORS), np.nan)
    if settings.fit_gains:
        gains, gain_sd = fit_gains(anomaly, monitors, line, course, taps, feedback)
        feedback.info(
            "Cross-coupling gains: "
            + ", ".join(f"{n} {g:.4g} ± {e:.2g}" for n, g, e in zip_equal(MONITORS, gains, gain_sd))
            + "."
        )
    coupling: Array = gains @ monitors
    del monitors
    smooth = low_pass(anomaly + coupling, taps)
    gravity = smooth + normal
    free_air: Array = smooth + atmosphere_correction(np.zeros(1)) * settings.atmosphere
    _check_ripple(np.where(line > 0, smooth, np.nan), clock, feedback)
    _report(flag[clock.slot], line, free_air, tied is not None, feedback)
    if tied is None:
        gravity[:] = np.nan
        free_air -= np.nanmedian(free_air) if np.isfinite(free_air).any() else 0

    slot = clock.slot
    return Cruise(
        time_utc=np.round(track.seconds * 1000).astype("M8[ms]"),
        line=np.where(line > 0, line, np.nan)[slot],
        flag=FLAGS[flag[slot]],
        longitude=(motion.longitude[slot] + 180) % 360 - 180,
        latitude=motion.latitude[slot],
        course=course[slot],
        meter_mgal=track.meter_mgal,
        offset_mgal=offset[slot],
        eotvos_mgal=eotvos[slot],
        tide_mgal=tide[slot],
        tilt_mgal=tilt[slot],
        cross_coupling_mgal=coupling[slot],
        gravity_mgal=gravity[slot],
        normal_gravity_mgal=normal[slot],
        free_air_mgal=free_air[slot],
        gains=dict(zip_equal(MONITORS, zip_equal(gains.tolist(), gain_sd.tolist()))),
    )


def _check_ripple(filtered: Array, clock: Clock, feedback: Feedback) -> None:
    """No geology changes in the time of a few waves."""
    ripple = filtered - low_pass(filtered, clock.taps(_RIPPLE_FILTER))
    ripple = ripple[np.isfinite(ripple)]
    if len(ripple) and (size := ripple.std()) > _LARGEST_RIPPLE:
        feedback.warn(f"{size:.1f} mGal RMS of swell is left along the lines. Use a longer filter.")


def _report(flag: Array, line: Array, free_air: Array, is_tied: bool, feedback: Feedback) -> None:
    counts = dict(zip_equal(FLAGS, np.bincount(flag, minlength=len(FLAGS)).tolist()))
    flagged = "".join(
        f" {count:,} are flagged {name}." for name, count in counts.items() if name and count
    )
    feedback.info(f"{counted(int(line.max()), 'line')} in {counted(len(flag), 'record')}.{flagged}")
    if lost := counts["no navigation"]:
        feedback.warn(
            f"No position, and so no anomaly, for {counted(lost, 'record')}. A navigation table "
            "can supply it."
        )
    if not np.isfinite(free_air).any():
        feedback.warn("No stretch of the track is as long as the filter, so there is no anomaly.")
    elif not is_tied:
        feedback.warn(
            "There is no offset or port tie, so gravity_mgal is empty and free_air_mgal is "
            "relative to its median."
        )
    elif abs(middle := np.nanmedian(free_air)) > _LARGEST_ANOMALY:
        feedback.warn(
            f"The anomaly's median is {middle:,.0f} mGal, which no sea has. Check the offset and "
            "the .ini."
        )
