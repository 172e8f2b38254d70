"""Checking the clock against the longitude, the repeated stations and the hours of work.

A wrong clock gives a wrong tide. The times are never changed here: the user is told what to set.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from datetime import datetime
from functools import partial
from typing import NamedTuple

import numpy as np

from ...common.arrays import Array
from ...common.feedback import Feedback
from ...common.record import about, assume
from ...instruments.readings import Readings
from ...tides.zones import has_wrong_sign, is_night, local_offsets, solar_hours, suits
from .batches import Batch, rows_of
from .repeats import CLEAR, LIKELY, Repeats
from .tide_places import Places, position_text, some_places, tide_at

_MOST_AT_NIGHT = 0.1  # share of the arrivals at stations; empirical
_WORKING_HOURS = (5.0, 21.5)  # by the Sun
_GPS_ROLLOVER = 1024 * 7  # days, after which an old receiver's date starts again
_RARER = LIKELY  # the evidence that a rare mistake needs beyond a common one's


class _Trial(NamedTuple):
    """A mistake that may have been made."""

    undo: Callable[[Places], Places]
    figures: str
    cause: str
    handicap: float = 0.0


class Finding(NamedTuple):
    """A mistake that the repeats show in some batches."""

    batches: list[Batch]
    trial: _Trial
    evidence: float
    scatters: tuple[float, float]  # mGal, with the mistake and without it


def _earlier(hours: float, places: Places) -> Places:
    return places._replace(time=places.time - np.timedelta64(round(hours * 3600), "s"))


def _mirrored(east: int, north: int, places: Places) -> Places:
    return places._replace(longitude=east * places.longitude, latitude=north * places.latitude)


def _day_for_month(places: Places) -> Places:
    def swapped(time: datetime) -> datetime:
        return time.replace(month=time.day, day=time.month) if time.day <= 12 else time

    times = [swapped(time) for time in places.time.astype("datetime64[ms]").tolist()]
    return places._replace(time=np.array(times, dtype="datetime64[ms]"))


def _offset_trial(offset: float, applied: float, handicap: float = 0.0) -> _Trial:
    cause = (
        "the clock seems to be on another time than was taken, so the tide is wrong. Check it, "
        "and import the readings with its UTC_OFFSET. If it was right, check the longitude's sign."
    )
    undo = partial(_earlier, offset - applied)
    return _Trial(undo, f"UTC_OFFSET={offset + 0:g}", cause, handicap)


def _half_day_trials(applied: float) -> list[_Trial]:
    cause = (
        "the clock seems to be 12 hours out, so the tide is wrong. Check a.m. and p.m., and "
        "import the readings with that UTC_OFFSET."
    )
    trials = [_offset_trial(applied + hours, applied, _RARER) for hours in (12, -12)]
    return [trial._replace(cause=cause) for trial in trials]


def _trials(applied: float, longitude: float) -> list[_Trial]:
    """`applied` is the UTC offset that the times already allow for."""
    # Local time, UTC, and the offset with its other sign.
    offsets = dict.fromkeys([*local_offsets(longitude), 0.0, -applied])
    trials = [_offset_trial(offset, applied, _RARER * (offset % 1 != 0)) for offset in offsets]
    # A clock that was set from another zone, or corrected the wrong way.
    trials += [_offset_trial(offset, applied, _RARER) for offset in range(-11, 12)]
    trials += _half_day_trials(applied)

    wrong_date = "the date seems wrong, and so is the tide. Correct it, and set TIDE to Longman."
    days_ahead = {
        "dates a day earlier": 1,
        "dates a day later": -1,
        "dates a year earlier": 365,
        "dates a year later": -365,
        "dates 1024 weeks later, as after a GPS rollover": -_GPS_ROLLOVER,
    }
    for figures, days in days_ahead.items():
        trials.append(_Trial(partial(_earlier, 24 * days), figures, wrong_date, _RARER))
    trials.append(_Trial(_day_for_month, "the day and the month swapped", wrong_date, _RARER))

    wrong_side = "a minus sign seems wrong, and so is the tide. Correct the coordinates."
    for name, signs in {"longitude": (-1, 1), "latitude": (1, -1)}.items():
        undo = partial(_mirrored, *signs)
        trials.append(_Trial(undo, f"the {name}'s other sign", wrong_side, _RARER / 2))
    return trials


def _applied(batch: Batch) -> float:
    return float(np.nan_to_num(batch.utc_offset))


def _suspects(batches: list[Batch]) -> list[list[Batch]]:
    """The sets that may share a mistake: all with one offset, each meter's, and each alone."""
    sets: dict[tuple[object, ...], list[Batch]] = defaultdict(list)
    for number, batch in enumerate(batches):
        for sharing in ((), (batch.meter,), (batch.meter, number)):
            sets[(_applied(batch), *sharing)].append(batch)
    distinct = {tuple(batch.rows[0] for batch in own): own for own in sets.values()}
    return sorted(distinct.values(), key=len, reverse=True)


class Clocks:
    """The evidence on the clocks. `tide` is the one that each reading is to get."""

    def __init__(self, readings: Readings, places: Places, tide: Array, repeats: Repeats) -> None:
        self._readings = readings
        self._places = places
        self._repeats = repeats
        self._tide = tide[repeats.rows]
        self._at_repeats = some_places(places, repeats.rows)
        self._changes: dict[tuple[float, str], Array] = {}
        self._longman = tide_at(self._at_repeats)

    def _rival(self, trial: _Trial, applied: float, is_suspect: Array) -> Array:
        """The tide at the repeats, with the mistake undone for the suspects."""
        key = (applied, trial.figures)
        if key not in self._changes:
            self._changes[key] = tide_at(trial.undo(self._at_repeats)) - self._longman
        return np.asarray(self._tide + np.where(is_suspect, self._changes[key], 0))

    def _longitude(self, batch: Batch) -> float:
        return float(self._places.longitude[batch.rows[0]])

    def _size(self, batch: Batch, trial: _Trial) -> str:
        places = some_places(self._places, batch.rows)
        error = np.nanmax(np.abs(tide_at(trial.undo(places)) - tide_at(places)))
        return f"up to {error:.3f} mGal"

    def best_finding(self, batches: list[Batch]) -> Finding | None:
        """The mistake that best explains the repeats, if they clearly show one."""
        repeats = self._repeats
        is_repeat = np.zeros(len(self._readings), dtype=bool)
        is_repeat[repeats.rows] = True
        best = None
        for suspects in _suspects([batch for batch in batches if is_repeat[batch.rows].any()]):
            is_suspect = np.isin(repeats.rows, rows_of(suspects))
            applied = _applied(suspects[0])
            for trial in _trials(applied, self._longitude(suspects[0])):
                rival = self._rival(trial, applied, is_suspect)
                evidence = repeats.evidence(self._tide, rival) - trial.handicap
                is_best = evidence > (CLEAR if best is None else best.evidence)
                if is_best and repeats.clearly_prefer(self._tide, rival):
                    scatters = (repeats.scatter(self._tide), repeats.scatter(rival))
                    best = Finding(suspects, trial, evidence, scatters)
        return best

    def _warn_of_repeats(self, finding: Finding, feedback: Feedback) -> None:
        before, after = finding.scatters
        for batch in finding.batches:
            figures = (
                f"{self._size(batch, finding.trial)}; the repeated stations agree to "
                f"{before * 1000:.0f} µGal, but to {after * 1000:.0f} with {finding.trial.figures}"
            )
            feedback.warn(about(batch.named(figures), finding.trial.cause))

    def _evidence(self, batch: Batch, trial: _Trial) -> float:
        is_suspect = np.isin(self._repeats.rows, batch.rows)
        if not is_suspect.any():
            return 0.0
        return self._repeats.evidence(self._tide, self._rival(trial, _applied(batch), is_suspect))

    def _check_sign(self, batch: Batch, feedback: Feedback) -> bool:
        """Warn if only the opposite of the offset is a local time."""
        if not has_wrong_sign(batch.utc_offset, self._longitude(batch)):
            return False
        trial = _offset_trial(-batch.utc_offset, batch.utc_offset)
        if self._evidence(batch, trial) < -LIKELY:
            return False
        figures = (
            f"{self._size(batch, trial)}; UTC{batch.utc_offset:+g} at longitude "
            f"{self._longitude(batch):.1f}°, where {trial.figures} would suit"
        )
        cause = (
            "the UTC offset or the longitude seems to have the wrong sign, so the tide is wrong. "
            "Both are negative in the west. Correct the one that is wrong."
        )
        feedback.warn(about(batch.named(figures), cause))
        return True

    def _arrivals(self, batch: Batch) -> Places:
        """Only a move shows that people were at work: a meter can run all night by itself."""
        rows = batch.rows[np.argsort(self._places.time[batch.rows], kind="stable")]
        has_moved = np.diff(self._repeats.station[rows], prepend=-1) != 0
        return some_places(self._places, rows[has_moved])

    def _check_hours(self, batch: Batch, feedback: Feedback) -> bool:
        """Warn if the work was at night, and another clock would put it all in the day."""
        arrivals = self._arrivals(batch)
        at_night = is_night(arrivals.time, arrivals.longitude, arrivals.latitude)
        if len(at_night) < 2 or at_night.mean() < _MOST_AT_NIGHT:
            return False
        local = [_offset_trial(offset, 0) for offset in local_offsets(self._longitude(batch))]
        by_day = [
            trial for trial in local + _half_day_trials(0) if _is_by_day(trial.undo(arrivals))
        ]
        evidence = [self._evidence(batch, trial) for trial in by_day]
        if not by_day or max(evidence) < -LIKELY:
            return False
        # The trials are in order of likelihood, which only evidence overrules.
        trial = by_day[int(np.argmax(np.array(evidence) > max(evidence) - LIKELY))]
        hour = solar_hours(arrivals.time, arrivals.longitude)[at_night][0]
        figures = (
            f"{self._size(batch, trial)}; at work at {int(hour):02}:{int(hour % 1 * 60):02} local "
            f"solar time, but by day with {trial.figures}"
        )
        cause = (
            "taken as UTC, the times put the work in the night, so the clock was probably on "
            "local time or 12 hours out, and the tide is wrong. Import the readings with the "
            "clock's UTC_OFFSET, which is 1 more in summer time; 0 confirms UTC. If the clock "
            "was right, check the longitude's sign."
        )
        feedback.warn(about(batch.named(figures), cause))
        return True

    def check(self, batches: list[Batch], feedback: Feedback) -> list[Batch]:
        """Warn of each batch whose clock seems wrong, once. Returns the others."""
        finding = self.best_finding(batches)
        found = set()
        if finding:
            self._warn_of_repeats(finding, feedback)
            found = {batch.rows[0] for batch in finding.batches}
        sound = []
        for batch in batches:
            check = self._check_hours if np.isnan(batch.utc_offset) else self._check_sign
            if batch.rows[0] not in found and not check(batch, feedback):
                sound.append(batch)
                if np.isnan(batch.utc_offset):
                    cause = "the clock was on UTC. Nothing in the readings shows otherwise."
                    assume(feedback, about(batch.named(), cause))
        return sound


def _is_by_day(arrivals: Places) -> bool:
    hours = solar_hours(arrivals.time, arrivals.longitude)
    start, end = _WORKING_HOURS
    return bool(np.mean((hours < start) | (hours > end)) < _MOST_AT_NIGHT / 2)


def check_meters_zone(readings: Readings, batch: Batch, feedback: Feedback) -> None:
    """With no other position to go by, only the clock can show that the meter's is stale."""
    first = batch.rows[0]
    longitude = readings.longitude[first]
    offset = _applied(batch)
    if offset and not suits(offset, longitude) and not suits(-offset, longitude):
        position = position_text(longitude, readings.latitude[first])
        cause = (
            "the clock isn't on the local time of the meter's position. If that position is left "
            "from another survey, the tide is wrong by up to 0.3 mGal. Give a station table."
        )
        feedback.warn(about(batch.named(f"UTC{offset:+g}, at {position}"), cause))
