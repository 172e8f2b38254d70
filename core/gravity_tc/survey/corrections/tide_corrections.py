"""Choosing each reading's corrections for the Earth tide and for ocean loading."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...common.arrays import Array
from ...common.errors import InputError, counted, listing
from ...common.feedback import Feedback
from ...common.files import PathLike
from ...common.record import about, assume, gathered
from ...instruments.readings import (
    ADDED_TIDE,
    LONGMAN_TIDE,
    METER_TIDE,
    NO_TIDE,
    SERIES_TIDE,
    Readings,
)
from ...instruments.tide_check import TIDES_DISAGREE, rms
from ...tables.names import station_key, station_keys
from ...tides.longman import LARGEST_TIDE, longman_tide
from ...tides.ocean_loading import LoadingSite, loading_correction, read_blq
from .batches import Batch, batches_of, rows_of
from .clock import Clocks, check_meters_zone
from .given_tide import check_tide_column, check_tide_series, gmt_diff_was_doubted, judge_meter
from .repeats import Repeats
from .series import Series, read_series
from .tide_places import Places, completed_places, distance, settled_places, without_strays
from .time_order import check_order

__all__ = ["Places", "Tide", "earth_tide", "ocean_loading"]

_FARTHEST_LOADING_SITE = 50_000.0  # m; empirical
_FROM_THE_METER = (METER_TIDE, ADDED_TIDE)
_ALWAYS_COMPUTED = (NO_TIDE, ADDED_TIDE, LONGMAN_TIDE)


class Tide(NamedTuple):
    """Each reading's correction, and where it came from."""

    mgal: Array
    source: Array


def _meters_tide(readings: Readings) -> Tide:
    replaced = ~np.isin(readings.tide_source, _FROM_THE_METER)
    lacking = replaced & np.isnan(readings.meter_tide_mgal)
    if lacking.any():
        raise InputError(f"{readings.source[lacking][0]}: there is no meter's tide. Use Longman's.")
    return Tide(
        mgal=np.where(replaced, readings.meter_tide_mgal, readings.tide_mgal),
        source=np.where(replaced, METER_TIDE, readings.tide_source),
    )


def _longman_at(readings: Readings, places: Places, needed: Array) -> Array:
    """NaN for a reading with no position, or with an impossible one whose tide isn't needed."""
    impossible = np.abs(places.latitude) > 90
    if (impossible & needed).any():
        row = np.argmax(impossible & needed)
        raise InputError(
            f"{readings.source[row]}: the latitude is {places.latitude[row]:g}, so "
            "there is no tide for it. Correct it, or give a station table."
        )
    latitude = np.where(impossible, np.nan, places.latitude)
    return longman_tide(places.time, places.longitude, latitude, np.nan_to_num(places.height))


def _no_position(unplaced: Array) -> str:
    return f"There is no position for Longman's tide at {counted(int(unplaced.sum()), 'reading')}"


def _require_removable(readings: Readings) -> None:
    too_large = np.abs(readings.tide_mgal) > LARGEST_TIDE
    if too_large.any():
        raise InputError(
            f"{readings.source[too_large][0]}: tide_mgal is {readings.tide_mgal[too_large][0]:g}, "
            "and the Earth's tide stays under 0.3 mGal, so it can't be taken off. Give it in mGal."
        )


class _Choice:
    """Chooses the tide batch by batch, and then checks the clocks that it depends on."""

    def __init__(self, readings: Readings, given: Places, choice: str, feedback: Feedback) -> None:
        self._readings = readings
        self._choice = choice
        self._feedback = feedback
        self._repeats = Repeats(readings, given.longitude, given.latitude)
        self._batches = batches_of(readings, self._repeats.meter)
        self._has_places = np.isfinite([given.longitude, readings.gps_longitude]).any()
        self._places = completed_places(
            readings, without_strays(readings, given, self._batches, feedback)
        )
        # Where a warning has already said that the times or the positions are in doubt.
        self._is_doubted = np.zeros(len(readings), dtype=bool)
        if choice in ("auto", "meter"):
            self._places, self._is_doubted = settled_places(
                readings, self._places, self._batches, self._repeats, feedback
            )
        is_computed = np.isin(readings.tide_source, _ALWAYS_COMPUTED) & (choice == "auto")
        self._longman = _longman_at(readings, self._places, is_computed | (choice == "longman"))
        self.tide = Tide(readings.tide_mgal.copy(), readings.tide_source.copy())
        self._on_the_clock: list[Batch] = []
        self._unless_clock_is_wrong: dict[int, str] = {}  # a warning, by its batch's first row

    def _is_placed(self, batch: Batch) -> bool:
        return bool(np.isfinite(self._longman[batch.rows]).all())

    def _take_longman(self, batch: Batch) -> None:
        rows = batch.rows[np.isfinite(self._longman[batch.rows])]
        self.tide.mgal[rows] = self._longman[rows]
        self.tide.source[rows] = LONGMAN_TIDE

    def _take(self, tide: Tide) -> None:
        """Use a tide that was computed for the readings' times."""
        self.tide = tide
        self._on_the_clock = list(self._batches)

    def take_series(self, series: Series) -> None:
        tide = series.at(self._readings, self._places.time)
        check_tide_series(series.source, tide, self._longman, self._feedback)
        self._take(Tide(tide, np.full(len(tide), SERIES_TIDE, dtype=object)))

    def take_none(self) -> None:
        """Warn where that is unlikely to be what the user meant."""
        readings = self._readings
        self.tide = Tide(np.zeros(len(readings)), np.full(len(readings), NO_TIDE, dtype=object))
        removed = readings.tide_mgal != 0
        rows = self._repeats.rows
        if removed.any() and (readings.tide_source == NO_TIDE).any():
            self._feedback.warn(
                f"With TIDE set to none, a tide of up to {np.abs(readings.tide_mgal).max():.3f} "
                f"mGal was taken off {counted(int(removed.sum()), 'reading')}, the first at "
                f"{readings.source[removed][0]}. If you meant that a typed table already includes "
                "the tide, give it a tide_mgal column of zeros, and leave TIDE on automatic."
            )
        elif self._repeats.clearly_prefer(self.tide.mgal[rows], self._longman[rows]):
            self._feedback.warn(
                "TIDE is set to none, but the repeated stations show a tide in the readings, of up "
                f"to {np.nanmax(np.abs(self._longman)):.3f} mGal. Set TIDE to automatic."
            )

    def take_longman(self) -> None:
        if np.isnan(self._longman).any():
            raise InputError(f"{_no_position(np.isnan(self._longman))}. Give a station table.")
        self._take(Tide(self._longman, np.full(len(self._longman), LONGMAN_TIDE, dtype=object)))

    def _judge_meter(self, batch: Batch) -> None:
        verdict = judge_meter(self._readings, self._places, self._longman, batch, self._repeats)
        if verdict.is_wrong and self._choice == "meter":
            error = np.nanmax(np.abs(self._longman - self.tide.mgal)[batch.rows])
            cause = (
                "the meter's tide differs from Longman's at the stations, so its position or clock "
                "was wrong. Set TIDE to automatic, and Longman's replaces it."
            )
            self._feedback.warn(about(batch.named(f"up to {error:.3f} mGal"), cause))
            return
        if verdict.is_wrong:
            self._take_longman(batch)
        if verdict.follows_clock:
            self._on_the_clock.append(batch)
        if verdict.blames_clock:
            self._unless_clock_is_wrong[batch.rows[0]] = verdict.message
        elif verdict.message and verdict.is_news:
            self._feedback.warn(verdict.message)
        elif verdict.message:
            assume(self._feedback, verdict.message)

    def judge_given_tides(self) -> None:
        """Of the batches whose tide comes from a meter or from a typed column."""
        readings = self._readings
        for batch in self._batches:
            has_own = np.isfinite(readings.meter_tide_mgal[batch.rows]).any()
            if self.tide.source[batch.rows[0]] not in _FROM_THE_METER:
                continue
            if has_own:
                self._judge_meter(batch)
            elif check_tide_column(
                readings, self.tide.mgal, self._longman, batch, self._repeats, self._feedback
            ):
                self._on_the_clock.append(batch)

    def _warn_of_lost_table(self, batch: Batch) -> None:
        change = (self._longman - self._readings.tide_mgal)[batch.rows]
        from_meter = np.isfinite(self._readings.meter_tide_mgal[batch.rows]).any()
        if from_meter and not self._has_places and rms(change) > TIDES_DISAGREE:
            cause = (
                "with no station table, Longman's tide is now for the meter's own position, and "
                "differs from that of the earlier adjustment. Give the station table."
            )
            size = f"up to {np.nanmax(np.abs(change)):.3f} mGal"
            self._feedback.warn(about(batch.named(size), cause))

    def compute_where_needed(self) -> None:
        """Longman's for readings with no tide, and afresh for those that had it before."""
        for batch in self._batches:
            if batch.tide_source == LONGMAN_TIDE:
                self._warn_of_lost_table(batch)
            if batch.tide_source in _ALWAYS_COMPUTED:
                self._take_longman(batch)
                self._on_the_clock.append(batch)
        unplaced = self.tide.source == NO_TIDE
        if unplaced.any():
            self._feedback.warn(
                f"{_no_position(unplaced)}, so an error of up to 0.3 mGal remains. "
                "Give a station table."
            )

    def _already_include_tide(self, sheets: list[Batch]) -> bool:
        """Whether the repeats show that, and no wrong clock explains them better."""
        repeats = self._repeats
        added, not_added = repeats.swapped(
            self.tide.mgal, self._readings.tide_mgal, rows_of(sheets)
        )
        if not repeats.clearly_prefer(added, not_added):
            return False
        finding = Clocks(self._readings, self._places, self.tide.mgal, repeats).best_finding(sheets)
        return finding is None or finding.evidence < repeats.evidence(added, not_added)

    def check_added_tides(self) -> None:
        """Take Longman's tide off again where the readings turn out to have included one."""
        sheets = [
            own for own in self._batches if own.tide_source == NO_TIDE and self._is_placed(own)
        ]
        all_do = len(sheets) > 1 and self._already_include_tide(sheets)
        for batch in sheets:
            rows = batch.rows
            evidence = self._repeats.evidence(
                *self._repeats.swapped(self.tide.mgal, self._readings.tide_mgal, rows)
            )
            if not (all_do and evidence >= 0) and not self._already_include_tide([batch]):
                cause = "with no tide_mgal, the readings lack the tide, so Longman's was added."
                assume(self._feedback, about(batch.named(), cause))
                continue
            cause = (
                "the repeated stations show that the readings already include the tide, so none "
                "was added. To confirm that, give the table a tide_mgal column of zeros. To add "
                "the tide all the same, set TIDE to Longman."
            )
            size = f"up to {np.abs(self._longman[rows]).max():.3f} mGal"
            self._feedback.warn(about(batch.named(size), cause))
            self.tide.mgal[rows] = self._readings.tide_mgal[rows]
            self.tide.source[rows] = NO_TIDE
            self._is_doubted[rows] = True

    def check_clocks(self) -> None:
        readings = self._readings
        for batch in self._batches:
            if check_order(readings, batch, self._feedback):
                self._is_doubted[batch.rows] = True
        batches = [
            batch
            for batch in self._on_the_clock
            if self._is_placed(batch)
            and not self._is_doubted[batch.rows].any()
            and not gmt_diff_was_doubted(readings, batch)
        ]
        sound = batches
        if batches:
            clocks = Clocks(readings, self._places, self.tide.mgal, self._repeats)
            sound = clocks.check(batches, self._feedback)
        wrong = {batch.rows[0] for batch in batches} - {batch.rows[0] for batch in sound}
        for first_row, warning in self._unless_clock_is_wrong.items():
            if first_row in wrong:
                assume(self._feedback, warning)
            else:
                self._feedback.warn(warning)
        if not self._has_places:
            for batch in sound:
                check_meters_zone(readings, batch, self._feedback)


def earth_tide(
    readings: Readings,
    places: Places,
    choice: str,
    series_path: PathLike | None,
    feedback: Feedback,
) -> Tide:
    """Each reading's tide, with a check of the clocks. `choice` is the `tide` of `Corrections`."""
    if series_path or choice in ("none", "longman"):
        _require_removable(readings)
    with gathered(feedback) as gathering:
        chosen = _Choice(readings, places, "series" if series_path else choice, gathering)
        if series_path:
            chosen.take_series(read_series(series_path, "tide", gathering))
        elif choice == "none":
            chosen.take_none()
        elif choice == "longman":
            chosen.take_longman()
        elif choice == "meter":
            chosen.tide = _meters_tide(readings)
            chosen.judge_given_tides()
        else:
            chosen.compute_where_needed()
            chosen.judge_given_tides()
            chosen.check_added_tides()
        chosen.check_clocks()
    return chosen.tide


def _choose_sites(
    sites: list[LoadingSite], readings: Readings, places: Places, feedback: Feedback
) -> Array:
    """Each reading takes the site of its station's name, else the nearest."""
    _, longitude, latitude, _ = completed_places(readings, places)
    keys = station_keys(readings.station)
    chosen = np.zeros(len(readings), dtype=int)
    nearest = np.full(len(readings), np.inf)
    for number, site in enumerate(sites):
        away = distance(longitude, latitude, site.longitude, site.latitude)
        away[keys == station_key(site.name)] = -1  # nearer than any other can be
        chosen[away < nearest] = number
        nearest = np.fmin(nearest, away)
    unmatched = np.isinf(nearest)
    if len(sites) > 1 and unmatched.any():
        stations = listing(dict.fromkeys(readings.station[unmatched]))
        raise InputError(
            f"No ocean loading site matches station {stations}. Name the sites after the "
            "stations, or give the stations' coordinates."
        )
    far = ~unmatched & (nearest > _FARTHEST_LOADING_SITE)
    if far.any():
        stations = listing(dict.fromkeys(readings.station[far]))
        feedback.warn(
            f"The nearest ocean loading site is up to {nearest[far].max() / 1000:,.0f} km from "
            f"station {stations}. Get coefficients for the survey's area."
        )
    return chosen


def ocean_loading(readings: Readings, places: Places, path: PathLike, feedback: Feedback) -> Array:
    """Each reading's correction in mGal, from a BLQ file."""
    sites = read_blq(path, feedback)
    chosen = _choose_sites(sites, readings, places, feedback)
    correction = np.zeros(len(readings))
    for number in np.unique(chosen):
        own = chosen == number
        correction[own] = loading_correction(sites[number], places.time[own])
    return correction
