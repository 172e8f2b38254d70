"""The fixes in one file of a ship's NMEA sentences, bare or under a logger's time stamps."""

from __future__ import annotations

import math
import re
from array import array
from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date
from functools import lru_cache
from pathlib import Path

import numpy as np

from ..common.arrays import Array
from ..common.feedback import Feedback, check_cancelled
from ..tables.text import decode, line_batches, read_start, tidy
from .logger_times import logger_time

DAY = 86_400  # s
# Where a date comes from.
SENTENCES, MONTH_FIRST, DAY_FIRST = DATE_SOURCES = range(3)
LONGEST_STEP = 600  # s; after a longer one, the date must be found again
POSITIONS = ("GGA", "RMC", "GLL")  # the better first

_SENTENCE = re.compile(r"\$([A-Z]{2})(GGA|RMC|GLL|ZDA|VTG),?([^*$\n]*)(?:\*([0-9A-Fa-f]{2}))?")
_RESAVED = re.compile(r'\$[A-Z]{5}(?:[";\t ]|, )')  # by a spreadsheet
_SEPARATOR = re.compile(r'[ "]*[,;\t][ "]*')
_POSITION = r"(\d\d)([0-5]\d(?:\.\d+)?),([NS]),(\d\d\d)([0-5]\d(?:\.\d+)?),([EW])"
_TIME = r"([01]\d|2[0-3])([0-5]\d)([0-6]\d(?:\.\d+)?)"
# A receiver with no fix has a quality of 0, or a status of V. Qualities from 6 up aren't measured.
_FIELDS = {
    "GGA": re.compile(rf"{_TIME},{_POSITION},[1-59],"),
    "RMC": re.compile(rf"{_TIME},A,{_POSITION},([\d.]*),([\d.]*),(\d\d)(\d\d)(\d\d)"),
    "GLL": re.compile(rf"{_POSITION},{_TIME},A"),
    "ZDA": re.compile(rf"{_TIME},(\d\d?),(\d\d?),(\d{{4}})"),
    "VTG": re.compile(r"([\d.]*),T,[^,]*,[^,]*,([\d.]*),N"),
}
_STAMPED_FIXES = 500  # a logger's stamp is read once in so many
_SAME_MOMENT = 60  # s, between a fix and a sentence with its date
_EDITED = 0.75  # with this share of wrong checksums, the file was edited
_MOST_LISTED = 5
_FIRST_YEAR = 1980
_EPOCH = date(1970, 1, 1).toordinal()


@dataclass
class Stream:
    """One kind of sentence from one receiver, in the file's order."""

    # Five for each fix: the second of the day, longitude, latitude, knots and course.
    numbers: array[float] = field(default_factory=lambda: array("d"))
    # For each source of dates: some fixes' numbers, each with its rough time since 1970.
    dates: tuple[list[tuple[int, float]], ...] = field(default_factory=lambda: ([], [], []))

    def __len__(self) -> int:
        return len(self.numbers) // 5

    @property
    def columns(self) -> Array:
        return np.frombuffer(self.numbers).reshape(-1, 5).T

    def add(self, second: float, place: tuple[float, float], before: str) -> None:
        follows = self.numbers and 0 <= (second - self.numbers[-5]) % DAY <= LONGEST_STEP
        if not follows or not len(self) % _STAMPED_FIXES:
            for source in (MONTH_FIRST, DAY_FIRST):
                self.dates[source].append((len(self), logger_time(before, source == DAY_FIRST)))
        self.numbers.extend((second, *place, math.nan, math.nan))

    def add_date(self, second: float, midnight: float) -> None:
        if not self.numbers:
            return
        dates = self.dates[SENTENCES]
        is_news = not dates or abs(midnight + second - dates[-1][1]) > _SAME_MOMENT
        if is_news and abs((second - self.numbers[-5] + DAY / 2) % DAY - DAY / 2) < _SAME_MOMENT:
            dates.append((len(self) - 1, midnight + second))

    def add_motion(self, knots: str, course: str) -> None:
        if self.numbers and knots and (course or not float(knots)):
            self.numbers[-2:] = array("d", (float(knots), float(course or 0)))


@dataclass
class NmeaLog:
    name: str
    streams: dict[tuple[str, str], Stream] = field(default_factory=lambda: defaultdict(Stream))
    bad_count: int = 0
    first_bad_lines: list[int] = field(default_factory=list)
    is_edited: bool = False  # its checksums are wrong throughout


def is_nmea(path: Path) -> bool:
    return bool(_SENTENCE.search(decode(read_start(path))))


def _second(hour: str, minute: str, second: str) -> float:
    return 3600 * int(hour) + 60 * int(minute) + float(second)


def _place(*parts: str) -> tuple[float, float]:
    north_degrees, north_minutes, north, east_degrees, east_minutes, east = parts
    latitude = int(north_degrees) + float(north_minutes) / 60
    longitude = int(east_degrees) + float(east_minutes) / 60
    if latitude > 90 or longitude > 180 or not (latitude or longitude):
        raise ValueError
    return -longitude if east == "W" else longitude, -latitude if north == "S" else latitude


@lru_cache(maxsize=64)
def _midnight(day: str, month: str, year: str) -> float:
    whole_year = int(year) if len(year) > 2 else _FIRST_YEAR + (int(year) - _FIRST_YEAR) % 100
    return float(DAY * (date(whole_year, int(month), int(day)).toordinal() - _EPOCH))


def _take(log: NmeaLog, sentence: re.Match[str]) -> None:
    """Raises ValueError for a sentence that is damaged, or has no fix."""
    talker, kind, body, _ = sentence.groups()
    match = _FIELDS[kind].match(body)
    if not match:
        raise ValueError
    parts = match.groups()
    if kind in POSITIONS:
        time, place = (parts[6:], parts[:6]) if kind == "GLL" else (parts[:3], parts[3:9])
        text = sentence.string
        before = text[text.rfind("\n", 0, sentence.start()) + 1 : sentence.start()]
        position = _place(*place)
        log.streams[talker, kind].add(_second(*time), position, before)
    if kind in ("ZDA", "RMC"):
        second = _second(*parts[:3])
        midnight = _midnight(*parts[-3:])
        for stream in log.streams.values():
            stream.add_date(second, midnight)
    if kind in ("VTG", "RMC"):
        knots, course = parts[::-1] if kind == "VTG" else parts[9:11]
        for (own_talker, _), stream in log.streams.items():
            if own_talker == talker:
                stream.add_motion(knots, course)


def _checksums(text: str, sentences: list[re.Match[str]]) -> tuple[Array, Array]:
    """For each sentence: whether it has a checksum, and whether that is right."""
    so_far = np.bitwise_xor.accumulate(np.frombuffer(text.encode("ascii", "replace"), np.uint8))
    spans = np.array([(one.start(), one.end(3) - 1) for one in sentences])
    stated = np.array([int(one[4] or "-1", 16) for one in sentences])
    return stated >= 0, stated == so_far[spans[:, 0]] ^ so_far[spans[:, 1]]


def read_nmea_log(path: Path, feedback: Feedback) -> NmeaLog:
    log = NmeaLog(path.name)
    first_line = 1
    is_checked = None  # the start of the file shows whether its checksums can be trusted
    for lines in line_batches(path):
        check_cancelled(feedback)
        text = "".join(lines)
        text = text if text.isascii() else tidy(text)
        if _RESAVED.search(text):
            text = _SEPARATOR.sub(",", text).replace('"', "")
        sentences = list(_SENTENCE.finditer(text))
        is_sound = np.ones(len(sentences), dtype=bool)
        if sentences:
            has_sum, is_right = _checksums(text, sentences)
            if is_checked is None:
                log.is_edited = (has_sum & ~is_right).mean() > _EDITED
                is_checked = has_sum.mean() >= 0.5 and not log.is_edited
            is_sound = is_right if is_checked else is_right | ~has_sum | log.is_edited
        for sentence, sound in zip(sentences, is_sound.tolist()):
            try:
                if not sound:
                    raise ValueError
                _take(log, sentence)
            except ValueError:
                log.bad_count += 1
                if len(log.first_bad_lines) < _MOST_LISTED:
                    log.first_bad_lines.append(first_line + text.count("\n", 0, sentence.start()))
        first_line += len(lines)
    return log
