"""A ship's track from DGS AT1M logs: laptop files, or raw serial records."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..common.arrays import Array, Tabular, columns
from ..common.errors import InputError, counted, listing
from ..common.feedback import Feedback, advance, check_cancelled
from ..common.files import PathLike
from ..common.record import about, gathered
from ..tables.text import decode, line_batches, read_start, read_text
from .at1m_records import CLOCKS_AGREE, LAPTOP_FIELDS, MGAL_PER_GAL, Form, find_form, parse_lines
from .loading import files_under

MOST_RECORDS = 10_000_000
MONITORS = ("ve", "vcc", "al", "ax")

_FULL_SCALE = 2**23 - 1  # counts, of a signed 24-bit number
_MONITOR_PER_COUNT = 1e-5
_INI_NUMBER = re.compile(r"^\s*(\w+)\s*=\s*\"?([-+]?[\d.,]+(?:e[-+]?\d+)?)", re.MULTILINE)

_LARGEST_VALUE = 1e10  # more than any count, or any time in seconds since 1970
_BLANKS = "\0\ufeff\x1a \t\n"  # with a byte order mark, and the end-of-file mark of DOS
_EMPTY_CELLS = ',;"'  # as a spreadsheet writes an empty row
_SAME_TIME = 0.3  # of the usual step between records


@dataclass(frozen=True)
class Track(Tabular):
    """A marine meter's n records, in order of time.

    Parameters
    ----------
    seconds : ndarray, shape (n,)
        Since 1970, in UTC.
    meter_mgal : ndarray, shape (n,)
        Unfiltered gravity on the meter's scale, in mGal.
    long_mgal, cross_mgal : ndarray, shape (n,)
        The platform's two horizontal accelerometers, in mGal.
    ve, vcc, al, ax : ndarray, shape (n,)
        The cross-coupling monitors, in the units of the laptop's file.
    latitude, longitude : ndarray, shape (n,)
        In degrees. NaN marks lost navigation, here and in the speed and course.
    speed_knots : ndarray, shape (n,)
        The speed over the ground, in knots.
    course : ndarray, shape (n,)
        In degrees clockwise from north.
    """

    seconds: Array
    meter_mgal: Array
    long_mgal: Array
    cross_mgal: Array
    ve: Array
    vcc: Array
    al: Array
    ax: Array
    latitude: Array
    longitude: Array
    speed_knots: Array
    course: Array

    def __len__(self) -> int:
        return len(self.seconds)

    def to_columns(self) -> dict[str, Array]:
        """Return one row for each record.

        Returns
        -------
        dict of ndarray, each of shape (n,)
            time_utc, to the millisecond, in place of `seconds`; then the other fields.
        """
        fields = columns(self)
        milliseconds = np.round(fields.pop("seconds") * 1000)
        return {"time_utc": milliseconds.astype("datetime64[ms]"), **fields}


class _Log(NamedTuple):
    name: str
    is_raw: bool
    rows: Array  # shape (Track's fields, records)

    @property
    def track(self) -> Track:
        """The rows by name. It is a view, so writing to it changes them."""
        return Track(*self.rows)

    @property
    def middle_time(self) -> float:
        return float(np.median(self.track.seconds))


def _is_usable(track: Track) -> Array:
    """Which records have a time and all of the sensors' values. Navigation may be missing."""
    needed = ("seconds", "meter_mgal", "long_mgal", "cross_mgal", *MONITORS)
    return np.all([np.abs(getattr(track, name)) < _LARGEST_VALUE for name in needed], axis=0)


def _is_blank_or_comment(line: str) -> bool:
    text = line.strip(_BLANKS + _EMPTY_CELLS)
    return not text or text.startswith("#")


def _read_log(path: Path, form: Form, feedback: Feedback) -> _Log:
    batches = []
    garbled = []
    first_line = 1
    for lines in line_batches(path):
        check_cancelled(feedback)
        rows = parse_lines(lines, form)
        usable = _is_usable(Track(*rows))
        batches.append(rows[:, usable])
        for number in np.flatnonzero(~usable).tolist():
            if not _is_blank_or_comment(lines[number]):
                garbled.append(first_line + number)
        first_line += len(lines)

    rows = np.hstack(batches)
    if not rows.size:
        need = "whole records"
        if form.is_raw:
            need = "a time in front of each record, or a synchronised meter"
        raise InputError(f"{path.name}: none of its lines can be used. It needs {need}.")
    if garbled:
        subject = f"{path.name} ({counted(len(garbled), 'line')}: {listing(garbled, 5)})"
        feedback.warn(about(subject, "garbled lines were skipped."))
    return _Log(path.name, form.is_raw, rows)


def _read_logs(
    files: list[Path], searched: bool, feedback: Feedback
) -> tuple[list[_Log], list[str]]:
    """The logs, and the names of the other files. An .ini file in a folder is expected."""
    logs = []
    others = []
    records = 0
    for number, path in enumerate(files):
        advance(feedback, number / len(files))
        form = find_form(decode(read_start(path)))
        if form is None:
            if not (searched and _is_ini(path)):
                others.append(path.name)
            continue
        log = _read_log(path, form, feedback)
        logs.append(log)
        records += len(log.track)
        if records > MOST_RECORDS:
            raise InputError(
                f"{path.name}: with this file the cruise has over {MOST_RECORDS:,} records. "
                "Reduce it in parts."
            )
    return logs, others


def _without_raw_copies(logs: list[_Log], feedback: Feedback) -> list[_Log]:
    """A raw log and its laptop file are stamped by different clocks, so they can't be merged."""
    # Quantiles, so that a few wrong times don't stretch a file's span.
    spans = [np.quantile(log.track.seconds, [0.01, 0.99]) for log in logs if not log.is_raw]

    def is_covered(time: float) -> bool:
        return any(start - CLOCKS_AGREE < time < end + CLOCKS_AGREE for start, end in spans)

    kept = []
    copies = []
    for log in logs:
        if log.is_raw and is_covered(log.middle_time):
            copies.append(log.name)
        else:
            kept.append(log)
    if copies:
        feedback.warn(f"Left out raw logs whose time the laptop files cover: {listing(copies)}.")
    return kept


def _is_ini(path: Path) -> bool:
    return path.suffix.lower() == ".ini"


def _ini_beside(files: list[Path], raw_name: str, feedback: Feedback) -> Path:
    folders = {file.parent for file in files}
    found = [path for folder in folders for path in folder.iterdir() if _is_ini(path)]
    if len(found) != 1:
        raise InputError(
            f"{raw_name}: it holds raw counts. Give the meter's .ini file, which has GravCal "
            "and g0."
        )
    feedback.warn(
        f"Raw counts were calibrated with {found[0].name}, found beside them. Check that it is "
        "this meter's."
    )
    return found[0]


def _read_ini(path: PathLike) -> dict[str, float]:
    """The meter's calibration constants, by their names in lower case."""
    refusal = InputError(
        f"{Path(path).name}: it must give numbers for GravCal and g0. Give the meter's own .ini "
        "file."
    )
    constants = {}
    for name, value in _INI_NUMBER.findall(read_text(path).lower()):
        if name == "g0" or name.endswith(("cal", "offset")):
            try:
                constants[name] = float(value.replace(",", "."))
            except ValueError:
                raise refusal from None
    if "gravcal" not in constants or "g0" not in constants:
        raise refusal
    return constants


def _calibrate(track: Track, constants: dict[str, float]) -> None:
    """Turn raw counts into Track's units, in place. An axis with no constant becomes NaN."""
    track.meter_mgal[:] = track.meter_mgal * constants["gravcal"] / _FULL_SCALE + constants["g0"]
    for axis, counts in (("long", track.long_mgal), ("cross", track.cross_mgal)):
        scale = constants.get(f"{axis}cal", np.nan)
        offset = constants.get(f"{axis}offset", 0)
        counts[:] = MGAL_PER_GAL * (counts * scale / _FULL_SCALE + offset)
    for name in MONITORS:
        getattr(track, name)[:] *= _MONITOR_PER_COUNT


def _in_order(rows: Array, feedback: Feedback) -> Track:
    """The records by time, with only the first of those that share a time."""
    seconds = Track(*rows).seconds
    backward = int((np.diff(seconds) < 0).sum())
    if backward:
        feedback.warn(
            f"The time runs backwards at {counted(backward, 'place')}. The records were sorted by "
            "time."
        )
        order = np.argsort(seconds, kind="stable")
        rows = rows[:, order]
        seconds = seconds[order]

    steps = np.diff(seconds)
    usual_step = np.median(steps[steps > 0]) if (steps > 0).any() else 1
    repeated = steps < _SAME_TIME * usual_step
    if repeated.any():
        feedback.warn(
            f"Left out {counted(int(repeated.sum()), 'record')} with the time of an earlier one."
        )
        rows = rows[:, np.append(True, ~repeated)]
    return Track(*rows)


def _blank_lost_navigation(track: Track) -> None:
    """The meter writes 0, 0 when it has no position."""
    is_zero = (track.latitude == 0) & (track.longitude == 0)
    is_possible = (np.abs(track.latitude) <= 90) & (np.abs(track.longitude) <= 360)
    lost = is_zero | ~is_possible
    for values in (track.latitude, track.longitude, track.speed_knots, track.course):
        values[lost] = np.nan


def read_track(
    source: PathLike | Iterable[PathLike],
    *,
    ini: PathLike | None = None,
    feedback: Feedback | None = None,
) -> Track:
    """Read a DGS AT1M's laptop files or raw serial logs.

    A ship's logger may write its own name and time in front of each record, and a spreadsheet may
    have saved the log again with semicolons, tabs or quotes. Garbled lines are skipped, with a
    warning. Raw gravity is counts × GravCal / 8,388,607 + g0.

    Parameters
    ----------
    source : path, or several
        Files, or a cruise's folder.
    ini : path, optional
        The meter's .ini file, for raw logs. By default, the only one beside them.
    feedback : Feedback, optional
        Receives progress and messages.

    Returns
    -------
    Track
        All of the records, in order of time.

    Examples
    --------
    A simulated laptop file of one record:

    >>> from pathlib import Path
    >>> import gravity_tc as gt
    >>> sensors = "0,10250.5,0.01,0.02,0,0,0,0,0,0,0,0,0,0"
    >>> navigation = "-20.5,170.25,9.8,45.0,0"
    >>> _ = Path("cruise.dat").write_text(f"{sensors},{navigation},2024,05,01,08,30,00.00,0")
    >>> track = gt.read_track("cruise.dat")
    >>> print(f"{track.meter_mgal[0]:.1f} mGal at {track.to_columns()['time_utc'][0]}")
    10250.5 mGal at 2024-05-01T08:30:00.000
    """
    feedback = feedback or Feedback()
    files, searched = files_under(source)
    with gathered(feedback) as gatherer:
        logs, others = _read_logs(files, searched, gatherer)
    if not logs or (others and not searched):
        raise InputError(
            f"{listing(others) or source}: this is not an AT1M log. It needs lines of "
            f"{LAPTOP_FIELDS} plain numbers between commas, as the laptop writes them, or raw "
            "records that start with $AT1M or $UW."
        )
    if others:
        feedback.warn(
            f"Left out {counted(len(others), 'file')} with no AT1M records: {listing(others)}."
        )

    logs = sorted(_without_raw_copies(logs, feedback), key=lambda log: log.middle_time)
    raw_logs = [log for log in logs if log.is_raw]
    if raw_logs:
        constants = _read_ini(ini or _ini_beside(files, raw_logs[0].name, feedback))
        for log in raw_logs:
            _calibrate(log.track, constants)
    rows = np.hstack([log.rows for log in logs])
    feedback.info(f"{counted(rows.shape[1], 'record')} in {counted(len(logs), 'file')}.")
    del logs, raw_logs  # free their memory before the rows are copied again

    track = _in_order(rows, feedback)
    _blank_lost_navigation(track)
    return track
