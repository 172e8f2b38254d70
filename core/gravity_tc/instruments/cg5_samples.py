"""A CG-5's raw 6 Hz samples, corrected for tilt, temperature, tide and drift."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from itertools import compress, product
from pathlib import Path

import numpy as np

from ..common.arrays import Array, select
from ..common.compat import zip_equal
from ..common.errors import InputError, counted, listing, require_range
from ..common.feedback import Feedback, advance
from ..common.files import PathLike
from ..tables.text import decode, read_bytes, read_start, read_text
from ..tables.values import parse_angle, parse_number
from ..tides.longman import longman_tide
from .cg5 import Row, is_cg5, read_rows, rows_to_readings
from .cg5_binary import Record, Setup, byte_order, read_records
from .loading import files_under, first_appearances
from .readings import ADDED_TIDE, METER_TIDE, Readings, join_readings
from .tide_check import check_meter_tide

RATE = 6.0  # samples a second
SUFFIXES = (".sgd", ".raw", ".smp")
_FULL_SCALE = 2.0**29
_ARC_SECOND = np.pi / 648_000
_SAME_TIDE = 0.0025  # mGal RMS
_REBUILT = 0.02  # mGal; the meter's own filter and our mean differ by a few µGal


@dataclass(frozen=True)
class Samples:
    """For each reading, its corrected samples in mGal at 6 Hz. Its gravity_mgal is their mean."""

    readings: Readings
    values: list[Array]


def is_raw(path: Path) -> bool:
    return path.suffix.lower() in SUFFIXES or byte_order(read_start(path)) is not None


def companion_dump(path: Path) -> Path | None:
    """The text dump that has the same name as a raw file."""
    names = (
        other for other in path.parent.iterdir() if other.stem.casefold() == path.stem.casefold()
    )
    return next((other for other in sorted(names) if other.suffix.lower() == ".txt"), None)


def _text_setup(source: str, row: Row) -> Setup:
    try:
        constants = [
            parse_number(row.header[name].replace(",", ".")) for name in Setup._fields[:-1]
        ]
        stamp = f"{row.header['driftdate start'].replace(' ', '')} {row.header['drifttime start']}"
        return Setup._make([*constants, datetime.strptime(stamp, "%Y/%m/%d %H:%M:%S")])
    except (KeyError, ValueError):
        raise InputError(
            f"{source}, line {row.number}: no whole SETUP PARAMETERS block stands above this row, "
            "so its samples can't be calibrated. Use the dump as the meter wrote it."
        ) from None


def _counts(path: Path) -> Array:
    text = read_text(path)
    try:
        return np.loadtxt(
            text.splitlines() if text.strip() else ["0 0 0 0"], dtype=np.int32, ndmin=2
        ).reshape(-1, 4)
    except (ValueError, OverflowError):
        lines = enumerate(text.split("\n"), 1)
        bad = (
            n
            for n, line in lines
            if line.strip()
            and (len(line.split()) != 4 or not "".join(line.replace("-", "").split()).isdigit())
        )
        raise InputError(
            f"{path.name}, line {next(bad, 1)}: it isn't four whole numbers. Was the file cut "
            "short?"
        ) from None


def _text_records(path: Path, feedback: Feedback) -> tuple[list[Record], Array]:
    """An .smp file's records on the meter's clock, and the hours from that clock to UTC."""
    dump = companion_dump(path)
    if dump is None or not is_cg5(decode(read_start(dump))):
        raise InputError(f"{path.name}: it needs its text dump beside it, as {path.stem}.txt.")
    rows = read_rows(dump.name, read_text(dump), None, feedback)
    counts, lengths = _counts(path), [round(RATE * row.duration) for row in rows]
    if sum(lengths) != len(counts):
        raise InputError(
            f"{path.name}: it has {len(counts):,} samples, but the {len(rows):,} readings of "
            f"{dump.name} need {sum(lengths):,}. Give the dump that was made with it, with none "
            "of its rows removed."
        )
    hours = np.array([parse_angle(row.header.get("gmt diff") or "0", "EW") for row in rows])
    records = [
        Record(
            row._replace(time_utc=row.time_utc - timedelta(hours=ahead)),
            _text_setup(dump.name, row),
            part,
        )
        for row, ahead, part in zip_equal(rows, hours, np.split(counts, np.cumsum(lengths)[:-1]))
    ]
    return records, hours


def _clock_and_signs(source: str, readings: Readings, feedback: Feedback) -> tuple[float, int, int]:
    """Hours to UTC and the position's signs, which only the tide shows in a binary file."""
    some = select(readings, slice(None, None, len(readings) // 200 + 1))
    trials = sorted(
        product(np.arange(-14, 12.1, 0.25), (1, -1), (1, -1)),
        key=lambda t: (abs(t[0]), -t[1], -t[2]),
    )

    def misfit(hours: float, east: int, north: int) -> float:
        times = some.time_utc + np.timedelta64(round(hours * 3600), "s")
        ours = longman_tide(times, east * some.longitude, north * some.latitude)
        return float(np.sqrt(np.mean((ours - some.meter_tide_mgal) ** 2)))

    if not misfit(*trials[0]) > _SAME_TIDE:
        return trials[0]
    # A clock keeps near the sun's time, which parts a wrong sign from a wrong hour.
    likely = [
        t
        for t in trials
        if not t[0] or abs((t[0] + t[1] * some.longitude[0] / 15 + 12) % 24 - 12) <= 3
    ]
    hours, east, north = best = min(likely, key=lambda trial: misfit(*trial))
    if misfit(*best) > _SAME_TIDE:
        return trials[0]
    feedback.warn(
        f"{source}: it doesn't show its GMT DIFF. or its hemisphere. The meter's tide fits a "
        f"clock {-hours + 0:+g} h from UTC at {east * some.longitude[0]:g}° E, "
        f"{north * some.latitude[0]:g}° N, which were used. Set the UTC offset if that is wrong."
    )
    return best


def _corrected(records: list[Record]) -> list[Array]:
    """Each reading's samples with tilt, temperature and drift corrected, but not the tide."""
    temperatures = [1000 * record.counts[:, 3] / _FULL_SCALE for record in records]
    # The sensor's zero isn't in the file, so it is fitted to the temperatures that the meter gave.
    zero = np.median([t.mean() - r.row.temperature for t, r in zip_equal(temperatures, records)])
    values = []
    for (row, setup, counts), temperature in zip_equal(records, temperatures):
        volts = counts[:, 1:3] * 0.000076295 - 2.5
        tilt = (volts * [setup.tiltxs, setup.tiltys] - [setup.tiltxo, setup.tiltyo]) * _ARC_SECOND
        days = (row.time_utc - setup.drift_start) / timedelta(1) + np.arange(len(counts)) / (
            RATE * 86400
        )
        gravity = setup.gcal1 / _FULL_SCALE * counts[:, 0] + 980_600 * (
            1 - np.cos(tilt).prod(axis=1)
        )
        values.append(gravity - setup.drift * days - setup.tempco * (temperature - zero))
    return values


def _check_rebuilt(source: str, readings: Readings, means: Array, feedback: Feedback) -> None:
    """The samples' mean is a check on every fact of the format that went into it."""
    misfit: Array = means + readings.meter_tide_mgal - readings.gravity_mgal
    limit = _REBUILT + 5 * np.nan_to_num(readings.se_mgal)
    if (wrong := np.abs(misfit - np.median(misfit)) > limit + 0.2).mean() > 0.05:
        raise InputError(
            f"{source}: its samples don't give the meter's own readings, first at "
            f"{readings.source[wrong][0]}. If it is an .smp file, give the dump that was made "
            "with it."
        )
    if (odd := np.abs(misfit) > limit).any():
        feedback.warn(
            f"{source}: the samples of {counted(int(odd.sum()), 'reading')} differ from the "
            f"meter's value by up to {np.abs(misfit).max():.3f} mGal. Don't mix its filtered and "
            "its dumped readings in one loop."
        )


def _read_file(path: Path, utc_offset: float | None, feedback: Feedback) -> Samples | None:
    order, hours = byte_order(read_start(path)), None
    if order:
        records = read_records(path.name, read_bytes(path), order, feedback)
    elif path.suffix.lower() == ".smp":
        records, hours = _text_records(path, feedback)
    else:
        raise InputError(
            f"{path.name}: it isn't a CG-5 raw file. Give an .sgd, a .raw, or an .smp with its "
            "text dump."
        )
    has_samples = [len(record.counts) > 1 for record in records]
    if lacking := [record.row.number for record in records if len(record.counts) <= 1]:
        feedback.warn(f"{path.name}: left out readings with no samples: {listing(lacking)}.")
    if not (records := list(compress(records, has_samples))):
        return None
    readings = rows_to_readings(
        path.name, [record.row for record in records], "reading" if order else "dump line"
    )
    east = north = 1
    if hours is None:
        ahead, east, north = _clock_and_signs(path.name, readings, feedback)
        hours = np.full(len(has_samples), ahead)
    hours = hours[has_samples] if utc_offset is None else np.full(len(records), -utc_offset)
    times = readings.time_utc + (hours * 3600).astype("timedelta64[s]")
    readings = replace(
        readings,
        time_utc=times,
        longitude=east * readings.longitude,
        latitude=north * readings.latitude,
    )
    values = _corrected(records)
    limits = np.array(
        [(record.counts[:, 0].min(), record.counts[:, 0].max()) for record in records]
    )
    if (clipped := (limits[:, 0] <= 0) | (limits[:, 1] >= _FULL_SCALE)).any():
        readings.use[clipped], readings.note[clipped] = 0, "off scale"
        feedback.warn(
            f"{path.name}: the sensor was off its scale in "
            f"{counted(int(clipped.sum()), 'reading')}, at station "
            f"{listing(dict.fromkeys(readings.station[clipped]))}. They are not gravity, and got "
            "use = 0."
        )
    _check_rebuilt(path.name, readings, np.array([part.mean() for part in values]), feedback)
    check_meter_tide(path.name, readings, feedback)
    return _with_tide(readings, values, trust_clock=utc_offset is not None)


def _with_tide(readings: Readings, values: list[Array], trust_clock: bool) -> Samples:
    """Longman's tide follows each sample; the meter's is one rounded value for them all."""
    spans = np.array([len(part) - 1 for part in values]) * (1000 / RATE)
    ends = (readings.time_utc, readings.time_utc + spans.astype("timedelta64[ms]"))
    start, end = (longman_tide(times, readings.longitude, readings.latitude) for times in ends)
    misfit = np.sqrt(np.mean((start - readings.meter_tide_mgal) ** 2))
    is_ours = bool(misfit <= _SAME_TIDE or (trust_clock and np.isfinite(misfit)))
    if not is_ours:
        start = end = readings.meter_tide_mgal
    values = [part + np.linspace(a, b, len(part)) for part, a, b in zip_equal(values, start, end)]
    corrected = replace(
        readings,
        gravity_mgal=np.array([part.mean() for part in values]),
        tide_mgal=(start + end) / 2,
        tide_source=np.full(len(values), ADDED_TIDE if is_ours else METER_TIDE, dtype=object),
    )
    return Samples(corrected, values)


def read_samples(
    source: PathLike | Iterable[PathLike],
    *,
    utc_offset: float | None = None,
    feedback: Feedback | None = None,
) -> Samples:
    """Read CG-5 raw files (.sgd, .raw, or .smp beside its text dump): a file, several, or a folder.

    `utc_offset` is the hours by which the meter's clock was ahead of UTC.
    """
    feedback = feedback or Feedback()
    require_range("The UTC offset", utc_offset or 0, -24, 24, "hours")
    files, searched = files_under(source)
    raw = [path for path in files if is_raw(path)] if searched else files
    dumps = {companion_dump(path) for path in raw} if searched else set()
    if others := [path.name for path in files if path not in raw and path not in dumps]:
        feedback.warn(
            f"Left out {counted(len(others), 'file')} with no raw samples: {listing(others)}."
        )
    found = []
    for number, path in enumerate(raw):
        advance(feedback, number / len(raw))
        if samples := _read_file(path, utc_offset, feedback):
            feedback.info(f"{path.name}: {counted(len(samples.values), 'reading')} with samples.")
            found.append((path.name, samples))
    if not found:
        raise InputError(
            f"{listing(path.name for path in files) or source}: there are no raw samples here. "
            "Give an .sgd, .raw or .smp file that was dumped with Raw Data on."
        )
    masks = first_appearances([(name, part.readings, True) for name, part in found], feedback)
    kept = list(zip_equal((part for _, part in found), masks))
    return Samples(
        join_readings([select(part.readings, new) for part, new in kept]),
        [values for part, new in kept for values in compress(part.values, new)],
    )
