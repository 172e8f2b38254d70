"""A CG-5's raw 6 Hz samples, corrected for tilt, temperature, tide and drift."""

from __future__ import annotations

from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import numpy as np

from ..common.arrays import Array
from ..common.compat import zip_equal
from ..common.errors import InputError, counted, listing
from ..common.feedback import Feedback
from ..common.record import about, assume
from ..tables.text import decode, read_bytes, read_start
from ..tides.longman import longman_tide
from .cg5 import is_cg5, rows_to_readings
from .cg5_binary import Record, byte_order, read_records
from .cg5_clock import AS_WRITTEN, fit_clock_and_signs, require_possible_latitude
from .cg5_smp import hours_to_utc, read_smp
from .dump_clock import at_offset
from .readings import ADDED_TIDE, CG5_RATE, METER_TIDE, Readings, Samples
from .tide_check import SAME_TIDE, check_meter_tide

SUFFIXES = (".sgd", ".raw", ".smp")

# With these constants the samples give the meter's own readings.
_FULL_SCALE = 2.0**29  # counts, of gravity and of temperature
_FULL_SCALE_TEMPERATURE = 1000  # mK
_TILT_VOLTS_PER_COUNT = 0.000076295  # 5 V in 16 bits
_TILT_VOLTS_AT_LEVEL = 2.5
_MEAN_GRAVITY = 980_600  # mGal
_ARC_SECOND = np.pi / (180 * 3600)

# How far the samples' mean may be from the meter's reading. All are empirical.
_REBUILT = 0.02  # mGal; the meter's own filter and our mean differ by a few µGal
_REBUILT_STANDARD_ERRORS = 5  # are allowed as well
_GROSS_MISFIT = 0.2  # mGal beyond that
_MOST_GROSS_MISFITS = 0.05  # share of the readings; with more, the samples are not theirs


def is_cg5_raw(path: Path) -> bool:
    return path.suffix.lower() in SUFFIXES or byte_order(read_start(path)) is not None


def companion_dump(path: Path) -> Path | None:
    """The text dump that has the same name as a CG-5's raw file."""
    if not is_cg5_raw(path):
        return None
    stem = path.stem.lower()
    dumps = [
        other
        for other in path.parent.iterdir()
        if other.stem.lower() == stem and other.suffix.lower() == ".txt"
    ]
    return min(dumps, default=None)


def _read_smp_with_dump(path: Path, feedback: Feedback) -> list[Record]:
    if path.suffix.lower() != ".smp":
        raise InputError(
            f"{path.name}: it isn't a CG-5 raw file or a CG-6 Lynx file. Give one of those: a "
            "CG-5's is an .sgd, a .raw, or an .smp with its text dump."
        )
    dump = companion_dump(path)
    if dump is None or not is_cg5(decode(read_start(dump))):
        raise InputError(f"{path.name}: it needs its text dump beside it, as {path.stem}.txt.")
    return read_smp(path, dump, CG5_RATE, feedback)


def _with_samples(source: str, records: list[Record], feedback: Feedback) -> list[Record]:
    lacking = [record.row.number for record in records if len(record.counts) <= 1]
    if lacking:
        subject = f"{source} (at {listing(lacking)})"
        feedback.warn(about(subject, "readings with no samples were left out."))
    return [record for record in records if len(record.counts) > 1]


def _shifted(readings: Readings, hours: Array | float) -> Readings:
    """With `hours` added to the clock. Adding 0 says nothing of the clock's zone."""
    shift = np.multiply(hours, 3600).astype("timedelta64[s]")
    offset = np.where(np.equal(hours, 0), np.nan, np.negative(hours)) + np.zeros(len(readings))
    return replace(readings, time_utc=readings.time_utc + shift, utc_offset_h=offset)


def _smp_readings(source: str, records: list[Record], utc_offset: float | None) -> Readings:
    readings = rows_to_readings(source, [record.row for record in records], "dump line")
    if utc_offset is not None:
        return at_offset(readings, utc_offset)
    return _shifted(readings, np.array([hours_to_utc(record.row) for record in records]))


def _binary_readings(
    source: str, records: list[Record], utc_offset: float | None, feedback: Feedback
) -> Readings:
    readings = rows_to_readings(source, [record.row for record in records], "reading")
    fit = fit_clock_and_signs(readings)
    readings = replace(
        readings,
        longitude=fit.longitude_sign * readings.longitude,
        latitude=fit.latitude_sign * readings.latitude,
    )
    place = f"{readings.longitude[0]:g}° E, {readings.latitude[0]:g}° N"

    if utc_offset is not None:
        if fit.longitude_sign < 0 or fit.latitude_sign < 0:
            cause = "a binary file doesn't show its hemisphere, so the meter's tide chose it."
            feedback.warn(about(f"{source} ({place})", cause))
        return at_offset(readings, utc_offset)

    if fit == AS_WRITTEN:
        cause = "a binary file doesn't show its GMT DIFF., so the clock was taken to be on UTC."
        assume(feedback, about(source, cause))
    else:
        ahead = 0 - fit.hours_to_utc  # a plain minus would print -0
        cause = (
            "a binary file doesn't show its GMT DIFF. or its hemisphere, so those that fit the "
            "meter's tide were used. Set the UTC offset if that is wrong."
        )
        feedback.warn(about(f"{source} (clock {ahead:+g} h from UTC, at {place})", cause))
    return _shifted(readings, fit.hours_to_utc)


def _tilt_correction(record: Record) -> Array:
    """A tilted sensor feels only g cos X cos Y, so the correction is positive."""
    setup = record.setup
    volts = record.tilt_counts * _TILT_VOLTS_PER_COUNT - _TILT_VOLTS_AT_LEVEL
    arc_seconds = volts * [setup.tiltxs, setup.tiltys] - [setup.tiltxo, setup.tiltyo]
    return _MEAN_GRAVITY * (1 - np.cos(arc_seconds * _ARC_SECOND).prod(axis=1))


def _drift(record: Record) -> Array:
    days_at_start = (record.row.time_utc - record.setup.drift_start) / timedelta(days=1)
    days = days_at_start + np.arange(len(record.counts)) / (CG5_RATE * 86400)
    return record.setup.drift * days


def _temperatures(records: list[Record]) -> list[Array]:
    """In mK. The sensor's zero isn't in the file, so it is fitted to the meter's own values."""
    temperatures = []
    offsets = []
    for record in records:
        temperature = _FULL_SCALE_TEMPERATURE * record.temperature_counts / _FULL_SCALE
        temperatures.append(temperature)
        offsets.append(temperature.mean() - record.row.temperature)
    zero = np.median(offsets)
    return [temperature - zero for temperature in temperatures]


def _corrected(records: list[Record]) -> list[Array]:
    """Each reading's samples in mGal, with tilt, drift and temperature corrected, but not tide."""
    values = []
    for record, temperature in zip_equal(records, _temperatures(records)):
        sensed = record.setup.gcal1 / _FULL_SCALE * record.gravity_counts
        level = sensed + _tilt_correction(record)
        values.append(level - _drift(record) - record.setup.tempco * temperature)
    return values


def _reject_off_scale(
    source: str, records: list[Record], readings: Readings, feedback: Feedback
) -> None:
    lowest = np.array([record.gravity_counts.min() for record in records])
    highest = np.array([record.gravity_counts.max() for record in records])
    off_scale = (lowest <= 0) | (highest >= _FULL_SCALE)
    if not off_scale.any():
        return
    readings.use[off_scale] = 0
    readings.note[off_scale] = "off scale"
    stations = listing(dict.fromkeys(readings.station[off_scale]))
    subject = f"{source} ({counted(int(off_scale.sum()), 'reading')}, at station {stations})"
    cause = "the sensor was off its scale. Those readings are not gravity, and got use = 0."
    feedback.warn(about(subject, cause))


def _check_rebuilt(
    source: str, readings: Readings, values: list[Array], feedback: Feedback
) -> None:
    """The samples' mean must be the meter's reading. That checks every constant of the format."""
    means = np.array([samples.mean() for samples in values])
    misfit: Array = means + readings.meter_tide_mgal - readings.gravity_mgal
    limit = _REBUILT + _REBUILT_STANDARD_ERRORS * np.nan_to_num(readings.se_mgal)
    is_gross = np.abs(misfit - np.median(misfit)) > limit + _GROSS_MISFIT
    if is_gross.mean() > _MOST_GROSS_MISFITS:
        raise InputError(
            f"{source}: its samples don't give the meter's own readings, first at "
            f"{readings.source[is_gross][0]}. If it is an .smp file, give the dump that was made "
            "with it."
        )
    differing = int((np.abs(misfit) > limit).sum())
    if differing:
        size = f"{counted(differing, 'reading')}, by up to {np.abs(misfit).max():.3f} mGal"
        cause = (
            "the samples differ from the meter's value. Don't mix filtered and dumped readings in "
            "one loop."
        )
        feedback.warn(about(f"{source} ({size})", cause))


def _with_tide(readings: Readings, values: list[Array], trust_clock: bool) -> Samples:
    """Longman's tide follows each sample, so it is better than the meter's one rounded value.

    It is used if it agrees with the meter's, or if the user has given the clock's offset.
    """
    milliseconds = np.array([len(samples) - 1 for samples in values]) * (1000 / CG5_RATE)
    end_time = readings.time_utc + milliseconds.astype("timedelta64[ms]")
    start_tide = longman_tide(readings.time_utc, readings.longitude, readings.latitude)
    misfit = np.sqrt(np.mean((start_tide - readings.meter_tide_mgal) ** 2))
    if misfit <= SAME_TIDE or (trust_clock and np.isfinite(misfit)):
        tide_source = ADDED_TIDE
        end_tide = longman_tide(end_time, readings.longitude, readings.latitude)
    else:
        tide_source = METER_TIDE
        start_tide = readings.meter_tide_mgal
        end_tide = readings.meter_tide_mgal

    values = [
        samples + np.linspace(start, end, len(samples))
        for samples, start, end in zip_equal(values, start_tide, end_tide)
    ]
    corrected = replace(
        readings,
        gravity_mgal=np.array([samples.mean() for samples in values]),
        tide_mgal=(start_tide + end_tide) / 2,
        tide_source=np.full(len(values), tide_source, dtype=object),
    )
    return Samples(corrected, values)


def read_cg5_samples(path: Path, utc_offset: float | None, feedback: Feedback) -> Samples | None:
    """None if no reading in the file has samples."""
    order = byte_order(read_start(path))
    if order:
        records = read_records(path.name, read_bytes(path), order, feedback)
    else:
        records = _read_smp_with_dump(path, feedback)
    records = _with_samples(path.name, records, feedback)
    if not records:
        return None

    if order:
        readings = _binary_readings(path.name, records, utc_offset, feedback)
    else:
        readings = _smp_readings(path.name, records, utc_offset)
    require_possible_latitude(readings)
    values = _corrected(records)
    _reject_off_scale(path.name, records, readings, feedback)
    _check_rebuilt(path.name, readings, values, feedback)
    check_meter_tide(path.name, readings, feedback)
    return _with_tide(readings, values, trust_clock=utc_offset is not None)
