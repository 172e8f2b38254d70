"""The reports that Micro-g LaCoste's g software writes for an A10 or an FG5."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import date, timedelta
from typing import NamedTuple, NoReturn

import numpy as np

from ..common.constants import ABSOLUTE_GRAVITY, LINEAR_FREE_AIR_GRADIENT, MICROGAL_IN_MGAL
from ..common.errors import InputError, counted, listing
from ..common.feedback import Feedback
from ..common.record import about, assume
from ..instruments.dump_rows import unpadded
from ..tables.dates import MONTH_FIRST, TimeError, parse_date
from ..tables.names import station_key, station_name
from .ties import Tie

_TITLE = re.compile(r"g\W+Processing\W+Report|^\W*Total\W+Uncertainty:", re.I | re.MULTILINE)
_QUANTITY = re.compile(r"(?P<number>[-+]?\d+(?:[.,]\d+)?)[\s;,\"]*(?P<unit>[^\s;,\"(]*)")
# Each pattern allows for a µ that another code page has turned into something else.
_GRAVITY_UNIT = re.compile(r"(?!mgal).{1,3}gal", re.IGNORECASE)
_GRADIENT_UNIT = re.compile(r"(?!mgal).{1,3}gal/cm", re.IGNORECASE)
_LENGTH_UNIT = re.compile("cm", re.IGNORECASE)
_CM_IN_METRE = 100
_SAME_VISIT = timedelta(days=7)
_LONG_AGO = timedelta(days=365)
_MOST_SCATTER = 3  # standard deviations between two reports of one visit


class Report(NamedTuple):
    source: str
    station: str
    day: date | None
    tie: Tie


class _Lines:
    """The first line of each key. Some keys come again further down, with other meanings."""

    def __init__(self, source: str, text: str) -> None:
        self.source = source
        self._found: dict[str, tuple[int, str]] = {}
        for number, line in enumerate(text.split("\n"), 1):
            key, colon, value = line.partition(":")
            key = " ".join(re.findall(r"\w+", key.lower()))
            if colon:
                self._found.setdefault(key, (number, unpadded(value)))

    def text(self, key: str) -> str:
        return self._found.get(key.lower(), (0, ""))[1]

    def refuse(self, key: str, wanted: str) -> NoReturn:
        if key.lower() not in self._found:
            raise InputError(
                f"{self.source}: there is no line '{key}:'. Was the report cut short? Give the "
                "whole .project.txt file."
            )
        number, value = self._found[key.lower()]
        raise InputError(f"{self.source}, line {number}: {key} is {value[:40]!r}. Give {wanted}.")

    def number(self, key: str, unit: re.Pattern[str], example: str) -> float:
        match = _QUANTITY.match(self.text(key))
        if not match or not unit.fullmatch(match["unit"]):
            self.refuse(key, f"a number and its unit, as {example}")
        return float(match["number"].replace(",", "."))

    def mgal(self, key: str) -> float:
        return self.number(key, _GRAVITY_UNIT, "10.55 µGal") / MICROGAL_IN_MGAL

    def metres(self, key: str) -> float:
        return self.number(key, _LENGTH_UNIT, "100.00 cm") / _CM_IN_METRE


def is_report(text: str) -> bool:
    return bool(_TITLE.search(text))


def _day(lines: _Lines) -> date | None:
    """The day of the year leaves no doubt of the order of a date's parts."""
    try:
        if lines.text("Year") and lines.text("DOY"):
            return date(int(lines.text("Year")), 1, 1) + timedelta(int(lines.text("DOY")) - 1)
        return parse_date(lines.text("Date"), MONTH_FIRST)
    except (TimeError, ValueError, OverflowError):
        return None


def _tie(lines: _Lines, feedback: Feedback) -> Tie:
    gravity = lines.mgal("Gravity")
    if not ABSOLUTE_GRAVITY[0] < gravity < ABSOLUTE_GRAVITY[1]:
        lines.refuse("Gravity", "absolute gravity, of about 980000000 µGal")
    sd = lines.mgal("Total Uncertainty")
    height = lines.metres("Transfer Height")
    rise = lines.number("Gradient", _GRADIENT_UNIT, "-3.086 µGal/cm")
    fall = -rise * _CM_IN_METRE / MICROGAL_IN_MGAL
    measured_at = lines.metres("Actual Height") if lines.text("Actual Height") else height
    if fall <= 0 and measured_at != height:
        cause = (
            "the gradient isn't negative, so the value wasn't rightly moved to its transfer "
            "height. It was taken back to the height where it was measured, and the survey's "
            "gradient moves it from there. Process it again with the real gradient."
        )
        feedback.warn(about(f"{lines.source} ({rise:g} µGal/cm)", cause))
        gravity += fall * (height - measured_at)
        height = measured_at
    try:
        return Tie(gravity, sd, height, fall if fall > 0 else None, measured_height=measured_at)
    except InputError as error:
        raise InputError(f"{lines.source}: {error}") from None


def read_report(source: str, text: str, feedback: Feedback) -> Report:
    lines = _Lines(source, text)
    station = station_name(lines.text("Name") or lines.text("Site Code"))
    if not station:
        lines.refuse("Name", "the station's name, as it is in the readings")
    return Report(source, station, _day(lines), _tie(lines, feedback))


def _of_one_visit(
    reports: list[Report], survey_day: date | None, feedback: Feedback
) -> list[Report]:
    """One station's reports from the visit that is nearest to the survey, or else the latest."""
    days = [report.day for report in reports if report.day]
    if not days:
        return reports
    best = min(days, key=lambda day: abs(day - survey_day)) if survey_day else max(days)
    chosen = [one for one in reports if one.day and abs(one.day - best) <= _SAME_VISIT]
    subject = f"Station {reports[0].station} ({best})"
    if len(chosen) < len(reports) and survey_day:
        cause = "of the absolute reports, those that are nearest in time to the survey are used."
        assume(feedback, about(subject, cause))
    elif len(chosen) < len(reports):
        cause = (
            "the absolute reports are from several visits, and the latest was taken. Give the "
            "survey's date, or only the reports that go with it."
        )
        feedback.warn(about(subject, cause))
    if survey_day and abs(best - survey_day) > _LONG_AGO:
        cause = "gravity hasn't changed between the absolute measurement and the survey."
        assume(feedback, about(subject, cause))
    return chosen


def _combined(reports: Sequence[Report], feedback: Feedback) -> Tie:
    """Their mean. It is no more certain than one of them, since they share the meter's error."""
    first = reports[0].tie
    if len(reports) == 1:
        return first
    ties = [report.tie for report in reports]
    falls = [
        (tie.gradient or LINEAR_FREE_AIR_GRADIENT) * (first.height - tie.height) for tie in ties
    ]
    values = np.array([tie.gravity for tie in ties]) - falls
    sd = float(np.mean([tie.sd for tie in ties]))
    subject = f"Station {reports[0].station} ({counted(len(reports), 'report')})"
    if np.ptp(values) > _MOST_SCATTER * np.sqrt(2) * sd:
        feedback.warn(
            f"{listing(report.source for report in reports)}: these reports of station "
            f"{reports[0].station} are {np.ptp(values):.3f} mGal apart. Their mean is used, with "
            "a larger error. Check their stations' names, and remove any that is wrong."
        )
        sd = float(np.hypot(sd, np.ptp(values) / 2))
    else:
        assume(feedback, about(subject, "the tie is the mean of the reports from one visit."))
    return replace(first, gravity=float(values.mean()), sd=sd)


def ties_of_reports(
    reports: Sequence[Report], survey_day: date | None, feedback: Feedback
) -> dict[str, Tie]:
    by_station: dict[str, list[Report]] = {}
    for report in reports:
        by_station.setdefault(station_key(report.station), []).append(report)
    return {
        own[0].station: _combined(_of_one_visit(own, survey_day, feedback), feedback)
        for own in by_station.values()
    }
