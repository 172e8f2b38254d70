"""From a ship's meter to the free-air anomaly along its track.

Until the result is made, each array has one value for each slot of an even `Clock`.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ..common.arrays import Array, Tabular, columns
from ..common.compat import keyword_only, zip_equal
from ..common.errors import InputError, counted, require_choice, require_range
from ..common.feedback import Feedback, Stage, advance
from ..common.files import PathLike
from ..common.record import assume
from ..geo.sphere import within_180
from ..instruments.at1m import MONITORS, Track
from ..reduction.corrections import ELLIPSOIDS, atmosphere_correction, normal_gravity
from ..stations.points import Stations
from ..tables.reading import as_table
from ..tables.table import Table
from . import dynamics
from .clock_offset import Platform, synchronised
from .cross_coupling import Gains, fit_gains
from .filtering import WINDOWS, Clock, low_pass
from .lines import FLAGS, Lines, split_lines
from .navigation import LONGEST_OUTAGE, Motion, motion_of
from .port_ties import PORT_TIE_TABLE, offset_at, offsets_from_ties
from .repair import repaired_readings
from .sources import read_fixes

EOTVOS = ("auto", "course", "positions")
TILTS = ("accelerometers", "platform", "none")

# The limits of the checks. All are empirical.
_EOTVOS_FILTER = 240.0  # s; the two Eötvös corrections are compared without the waves
_EOTVOS_DISAGREES = 2.0  # mGal, on a tenth of the track
_RIPPLE_FILTER = 30.0  # s; no geology changes in the time of a few waves
_LARGEST_RIPPLE = 0.5  # mGal RMS
_LARGEST_ANOMALY = 700.0  # mGal, for a cruise's median


@keyword_only
@dataclass(frozen=True)
class Marine:
    """How to reduce a cruise.

    Parameters
    ----------
    offset : float, optional
        Absolute gravity less the meter's reading, in mGal. Port ties replace it. With neither, the
        anomaly is relative.
    drift : float
        The rise of the meter's reading in mGal a day, from the first record or the only port tie.
    clock_offset : float
        Seconds that are added to the meter's times, to bring them to UTC.
    filter_length : float
        The low-pass filter's whole window, in seconds. 0 leaves the swell in.
    window : {"blackman", "gaussian"}
        The filter's shape.
    eotvos : {"auto", "course", "positions"}
        The Eötvös correction comes from the logged speed and course, or from the positions. "auto"
        takes speed and course, unless they are missing or the positions contradict them.
    tilt : {"accelerometers", "platform", "none"}
        The tilt correction comes from the accelerometers, or from a model of the platform.
    platform_period : float
        The model's natural period, in seconds.
    platform_damping : float
        The model's damping, as a share of critical damping.
    gains : tuple of 4 floats
        Of the cross-coupling monitors VE, VCC, AL and AX, in mGal for each unit of the monitor.
    fit_gains : bool
        Fit the gains from the anomaly's curvature, in place of `gains` and `tilt_gain`.
    ellipsoid : str
        Of normal gravity, as for `Reduction`.
    atmosphere : bool
        Add the atmospheric correction, 0.87 mGal, to the free-air anomaly.
    longest_bridge : float
        The longest gap in the log that may be filled, in seconds.
    turn_rate : float
        A change of course that is faster than this, in degrees a minute, is a turn.
    shortest_line : float
        A straight stretch of fewer seconds than this gets no line number.
    find_clock_offset : bool
        With separate navigation, find the clock offset from the data. It is applied, with a
        warning, if `clock_offset` is 0; else it only checks that.
    tilt_gain : float
        The factor of the tilt correction.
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
    find_clock_offset: bool = True
    tilt_gain: float = 1.0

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
        require_range("The tilt's gain", self.tilt_gain, 0, 10, "(a factor)")


@dataclass(frozen=True)
class Cruise(Tabular):
    """A reduced cruise, with one value for each of the track's n records.

    Attributes
    ----------
    time_utc : ndarray of datetime64, shape (n,)
        With the clock offset.
    line : ndarray, shape (n,)
        The survey line's number, from 1. NaN off the lines.
    flag : ndarray of str, shape (n,)
        "turn", "stopped", "edge" (of a gap or an end), "no navigation", or "" for a good record.
    longitude, latitude : ndarray, shape (n,)
        In degrees.
    course : ndarray, shape (n,)
        Smoothed, in degrees clockwise from north.
    meter_mgal : ndarray, shape (n,)
        The meter's unfiltered reading, in mGal.
    offset_mgal, eotvos_mgal, tide_mgal, tilt_mgal, cross_coupling_mgal : ndarray, shape (n,)
        The corrections that were added, unfiltered, in mGal. The offset includes the drift.
    gravity_mgal : ndarray, shape (n,)
        Filtered absolute gravity, in mGal. NaN where the filter would reach a gap or an end, and
        everywhere if there is no offset or port tie.
    normal_gravity_mgal : ndarray, shape (n,)
        On the ellipsoid, in mGal.
    free_air_mgal : ndarray, shape (n,)
        The filtered anomaly, in mGal. With no offset or port tie, it is relative to its median.
    gains : dict
        For each monitor: its gain, and the gain's standard deviation (NaN unless it was fitted).
    tilt_gain : tuple of float
        The same for the tilt correction. `tilt_mgal` includes it.
    clock_offset : float
        The seconds that were added to the meter's times, as given or found.
    """

    time_utc: Array
    line: Array
    flag: Array
    longitude: Array
    latitude: Array
    course: Array
    meter_mgal: Array
    offset_mgal: Array
    eotvos_mgal: Array
    tide_mgal: Array
    tilt_mgal: Array
    cross_coupling_mgal: Array
    gravity_mgal: Array
    normal_gravity_mgal: Array
    free_air_mgal: Array
    gains: dict[str, tuple[float, float]]
    tilt_gain: tuple[float, float] = (1.0, np.nan)
    clock_offset: float = 0.0

    @property
    def stations(self) -> Stations:
        """The points at sea level, for `terrain_correction`, `reduce` and `grid`."""
        return Stations(self.longitude, self.latitude, 0.0)

    def to_columns(self) -> dict[str, Array]:
        """Return one row for each record.

        Returns
        -------
        dict of ndarray, each of shape (n,)
            Every array above, and height_m, which is 0.
        """
        return columns(self) | {"height_m": np.zeros(len(self.time_utc))}


def _offset(
    seconds: Array, track: Track, settings: Marine, ties: Table | None, feedback: Feedback
) -> Array:
    """With the drift. It comes from the port ties, or else from the settings."""
    if ties is None:
        first_offset = np.array([settings.offset or 0.0])
        return offset_at(seconds, track.seconds[:1], first_offset, settings.drift)
    tie_times, offsets = offsets_from_ties(ties, track, feedback)
    if settings.offset or (settings.drift and len(tie_times) > 1):
        raise InputError(
            f"{ties.source} gives the offset and, with two ties, the drift. Don't give them as "
            "well."
        )
    return offset_at(seconds, tie_times, offsets, settings.drift)


def _worst_tenth(difference: Array, clock: Clock) -> float:
    """The size that a filtered difference reaches on a tenth of the track; 0 if it is unknown."""
    smooth = low_pass(difference, clock.taps(_EOTVOS_FILTER))
    sizes = np.abs(smooth[np.isfinite(smooth)])
    return float(np.quantile(sizes, 0.9)) if len(sizes) else 0.0


def _eotvos(motion: Motion, method: str, clock: Clock, feedback: Feedback) -> Array:
    from_positions = dynamics.eotvos_from_positions(motion)
    if method == "positions":
        return from_positions
    from_course = dynamics.eotvos_from_course(motion)
    if np.isnan(from_course).all() and np.isfinite(from_positions).any():
        if method == "course":
            raise InputError(
                "The navigation has no speed and course. Take the Eötvös correction from positions."
            )
        assume(
            feedback, "There is no speed and course, so the Eötvös correction is from positions."
        )
        return from_positions

    misfit = _worst_tenth(from_course - from_positions, clock)
    disagreement = (
        "The Eötvös correction from speed and course differs from that from positions by "
        f"{misfit:.1f} mGal or more on a tenth of the track."
    )
    if method == "course":
        if misfit > _EOTVOS_DISAGREES:
            feedback.warn(f"{disagreement} Check that the speed is in knots.")
        return from_course
    if misfit > _EOTVOS_DISAGREES:
        feedback.warn(f"{disagreement} The positions were used.")
        return from_positions
    if np.isfinite(from_course).any():
        assume(feedback, "The Eötvös correction is from the logged speed, in knots, and course.")
    return np.where(np.isnan(from_course), from_positions, from_course)


def _tilt(
    track: Track, motion: Motion, clock: Clock, settings: Marine, feedback: Feedback
) -> Array:
    if settings.tilt == "none":
        return np.zeros(len(motion.east))
    if settings.tilt == "platform":
        return dynamics.tilt_from_platform(
            motion, clock, settings.platform_period, settings.platform_damping
        )
    if np.isnan(track.long_mgal + track.cross_mgal).all():
        feedback.warn("The .ini has no LongCal and CrossCal, so there is no tilt correction.")
    long = clock.resample(track.long_mgal, LONGEST_OUTAGE)
    cross = clock.resample(track.cross_mgal, LONGEST_OUTAGE)
    return dynamics.tilt_from_accelerometers(motion, clock, long, cross)


def _check_ripple(filtered: Array, lines: Lines, clock: Clock, feedback: Feedback) -> None:
    on_lines = np.where(lines.number > 0, filtered, np.nan)
    ripple = on_lines - low_pass(on_lines, clock.taps(_RIPPLE_FILTER))
    ripple = ripple[np.isfinite(ripple)]
    size = ripple.std() if len(ripple) else 0.0
    if size > _LARGEST_RIPPLE:
        feedback.warn(f"{size:.1f} mGal RMS of swell is left along the lines. Use a longer filter.")


def _report_lines(lines: Lines, clock: Clock, feedback: Feedback) -> None:
    flags = lines.flag[clock.slot]
    counts = dict(zip_equal(FLAGS, np.bincount(flags, minlength=len(FLAGS)).tolist()))
    sentences = [f"{counted(int(lines.number.max()), 'line')} in {counted(len(flags), 'record')}."]
    for name, count in counts.items():
        if name and count:
            sentences.append(f"{count:,} are flagged {name}.")
    feedback.info(" ".join(sentences))
    if counts["no navigation"]:
        feedback.warn(
            "There is no position, and so no anomaly, for "
            f"{counted(counts['no navigation'], 'record')}. A navigation table can supply it."
        )


def _gravity_and_free_air(
    filtered: Array, normal: Array, settings: Marine, is_tied: bool, feedback: Feedback
) -> tuple[Array, Array]:
    """From the filtered anomaly. Without a tie to absolute gravity, only its changes are known."""
    gravity: Array = filtered + normal
    free_air = filtered
    if settings.atmosphere:
        free_air = filtered + atmosphere_correction(np.zeros(1))
    if not np.isfinite(free_air).any():
        feedback.warn("No stretch of the track is as long as the filter, so there is no anomaly.")
        return gravity, free_air

    median = np.nanmedian(free_air)
    if not is_tied:
        feedback.warn(
            "There is no offset or port tie, so gravity_mgal is empty and free_air_mgal is "
            "relative to its median."
        )
        return np.full(len(gravity), np.nan), free_air - median
    if abs(median) > _LARGEST_ANOMALY:
        feedback.warn(
            f"The anomaly's median is {median:,.0f} mGal, which is too large to be real. Check "
            "the offset and the .ini."
        )
    return gravity, free_air


def marine_reduce(
    track: Track,
    marine: Marine | None = None,
    *,
    ties: Table | PathLike | Mapping[str, ArrayLike] | None = None,
    navigation: Table | PathLike | Mapping[str, ArrayLike] | None = None,
    feedback: Feedback | None = None,
) -> Cruise:
    """Reduce a ship's track to gravity and the free-air anomaly.

    Gravity = meter + offset and drift + Eötvös + tide + tilt + cross-coupling, low-pass filtered.
    The free-air anomaly is that less normal gravity.

    Parameters
    ----------
    track : Track
        The meter's n records, from `read_track`.
    marine : Marine, optional
        The settings.
    ties : path or mapping of columns, optional
        Port ties, as a file or a data frame: time_utc, absolute gravity_mgal at the meter, and
        meter_mgal where the track doesn't cover the time.
    navigation : path or mapping of columns, optional
        Replaces the track's own. NMEA logs, as a file or a folder; or a table of time_utc,
        longitude and latitude in degrees, and if they are known, speed_knots and course.
    feedback : Feedback, optional
        Receives progress and messages.

    Returns
    -------
    Cruise
        The n records, with each correction in mGal.

    Examples
    --------
    A simulated ship sails east along the equator at 10 knots, which makes its meter read 75 mGal
    too little.

    >>> import numpy as np
    >>> import gravity_tc as gt
    >>> seconds = np.arange(600.0)
    >>> zero = np.zeros(600)
    >>> track = gt.Track(
    ...     seconds=1.7e9 + seconds,
    ...     meter_mgal=zero + 10_000,
    ...     long_mgal=zero, cross_mgal=zero, ve=zero, vcc=zero, al=zero, ax=zero,
    ...     latitude=zero,
    ...     longitude=-30 + seconds * 5.144 / 111_319,
    ...     speed_knots=zero + 10,
    ...     course=zero + 90,
    ... )
    >>> cruise = gt.marine_reduce(track, gt.Marine(offset=968_000))
    >>> print(f"{cruise.eotvos_mgal[300]:.1f}")
    75.4
    >>> print(f"{cruise.gravity_mgal[300]:.0f}")
    978075
    """
    feedback = feedback or Feedback()
    settings = marine or Marine()
    track = replace(track, seconds=track.seconds + settings.clock_offset)
    clock_offset = settings.clock_offset
    if navigation is not None:
        fixes = read_fixes(navigation, track.seconds, Stage(feedback, 0, 0.15))
        fixes.require_cover(track)
        if settings.find_clock_offset:
            platform = Platform(settings.platform_period, settings.platform_damping)
            track, clock_offset = synchronised(track, fixes, clock_offset, platform, feedback)
        track = fixes.on(track)
    if ties is not None:
        ties = as_table(ties, PORT_TIE_TABLE, feedback, "The table of port ties")

    clock = Clock.of(track.seconds, settings.longest_bridge)
    seconds = clock.resample(track.seconds, np.inf)
    offset = _offset(seconds, track, settings, ties, feedback)
    motion = motion_of(track, clock, feedback)
    advance(feedback, 0.2)

    eotvos = _eotvos(motion, settings.eotvos, clock, feedback)
    tide = dynamics.tide_along_track(seconds, motion)
    tilt = _tilt(track, motion, clock, settings, feedback)
    normal = normal_gravity(motion.latitude, settings.ellipsoid)
    advance(feedback, 0.5)

    taps = clock.taps(settings.filter_length, settings.window)
    meter = repaired_readings(track.meter_mgal, clock, taps, settings.longest_bridge, feedback)
    anomaly: Array = meter + offset + eotvos + tide - normal
    del meter  # a long cruise's arrays are large
    lines = split_lines(
        motion,
        clock,
        low_pass(anomaly + tilt, taps),
        reach=len(taps) // 2,
        turn_rate=settings.turn_rate,
        shortest=settings.shortest_line,
    )
    advance(feedback, 0.7)

    monitors = [clock.resample(getattr(track, name), LONGEST_OUTAGE) for name in MONITORS]
    gains = Gains.given(settings.gains, settings.tilt_gain)
    if settings.fit_gains:
        gains = fit_gains(anomaly, monitors, tilt, lines, taps, feedback)
    cross_coupling = np.array([gain for gain, _ in gains.monitors.values()]) @ monitors
    del monitors
    tilt *= gains.tilt[0]
    filtered = low_pass(anomaly + tilt + cross_coupling, taps)
    _check_ripple(filtered, lines, clock, feedback)
    _report_lines(lines, clock, feedback)
    is_tied = ties is not None or bool(settings.offset)
    gravity, free_air = _gravity_and_free_air(filtered, normal, settings, is_tied, feedback)

    slot = clock.slot
    return Cruise(
        time_utc=track.to_columns()["time_utc"],
        line=np.where(lines.number > 0, lines.number, np.nan)[slot],
        flag=FLAGS[lines.flag[slot]],
        longitude=within_180(motion.longitude[slot]),
        latitude=motion.latitude[slot],
        course=lines.course[slot],
        meter_mgal=track.meter_mgal,
        offset_mgal=offset[slot],
        eotvos_mgal=eotvos[slot],
        tide_mgal=tide[slot],
        tilt_mgal=tilt[slot],
        cross_coupling_mgal=cross_coupling[slot],
        gravity_mgal=gravity[slot],
        normal_gravity_mgal=normal[slot],
        free_air_mgal=free_air[slot],
        gains=gains.monitors,
        tilt_gain=gains.tilt,
        clock_offset=clock_offset,
    )
