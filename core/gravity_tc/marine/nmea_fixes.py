"""A cruise's fixes from its NMEA logs: which receiver, and on which dates."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..common.arrays import Array
from ..common.compat import unwrap
from ..common.errors import InputError, counted, listing
from ..common.feedback import Feedback, advance
from ..common.record import about, assume, gathered
from ..instruments.nmea_log import (
    DATE_SOURCES,
    DAY,
    DAY_FIRST,
    LONGEST_STEP,
    MONTH_FIRST,
    POSITIONS,
    SENTENCES,
    NmeaLog,
    Stream,
    read_nmea_log,
)
from .navigation import Fixes

MOST_FIXES = 30_000_000
_MOSTLY = 0.9  # of the most sentences of any kind; with as many, a better kind is taken
_SAMPLED_RECORDS = 2000
_NEAR = 3600.0  # s between a record and a fix, for their dates to agree
_DATES_FROM = {
    SENTENCES: "the ZDA or RMC sentences",
    MONTH_FIRST: "the logger's stamps (month first, where a date doesn't show its order)",
    DAY_FIRST: "the logger's stamps (day first, which fits the meter's dates)",
}


def _read_logs(files: Sequence[Path], feedback: Feedback) -> list[NmeaLog]:
    logs = []
    fixes = 0
    with gathered(feedback) as gathering:
        for number, path in enumerate(files):
            advance(gathering, number / len(files))
            log = read_nmea_log(path, gathering)
            logs.append(log)
            fixes += sum(map(len, log.streams.values()))
            if fixes > MOST_FIXES:
                raise InputError(
                    f"{path.name}: with this file the logs have over {MOST_FIXES:,} positions. "
                    "Give only one receiver's logs, or reduce the cruise in parts."
                )
            if log.is_edited:
                cause = (
                    "the checksums are wrong throughout, as after an edit, so they weren't used."
                )
                gathering.warn(about(log.name, cause))
            if log.bad_count:
                lines = listing(log.first_bad_lines)
                subject = f"{log.name} ({counted(log.bad_count, 'sentence')}, from line {lines})"
                gathering.warn(
                    about(subject, "sentences that are damaged or have no fix were skipped.")
                )
    return logs


def _one_receiver(logs: list[NmeaLog], source: str, feedback: Feedback) -> list[tuple[str, Stream]]:
    """Two antennas are metres apart, so a mix of their fixes would seem to be fast motion."""
    counts: Counter[tuple[str, str]] = Counter()
    for log in logs:
        counts.update({key: len(stream) for key, stream in log.streams.items()})
    if max(counts.values(), default=0) < 2:
        raise InputError(
            f"{source}: it has fewer than two fixes. Give logs with GGA, RMC or GLL sentences."
        )
    plenty = [key for key, count in counts.items() if count >= _MOSTLY * max(counts.values())]
    talker, kind = min(plenty, key=lambda key: (POSITIONS.index(key[1]), -counts[key]))
    others = sorted({f"${own}" for own, _ in counts if own != talker})
    unused = f" Those of {listing(others)} weren't used." if others else ""
    assume(feedback, f"{source}: the positions and their times are from ${talker}{kind}.{unused}")
    return [
        (log.name, log.streams[talker, kind]) for log in logs if log.streams.get((talker, kind))
    ]


def _running_seconds(of_day: Array) -> Array:
    """From the first midnight, with a new day wherever the time of day falls by half of one."""
    return unwrap(of_day, period=DAY)


def _dated(stream: Stream, source: int) -> Array | None:
    """Each fix's seconds since 1970, or None if this source has no dates."""
    of_day = stream.columns[0]
    fixes, rough = np.array(stream.dates[source]).reshape(-1, 2).T
    known = np.isfinite(rough)
    if not known.any():
        return None
    fixes = fixes[known].astype(int)
    running = _running_seconds(of_day)
    days_later = np.round((rough[known] - running[fixes]) / DAY)
    # Each fix takes the latest date before it, or the first one after a gap.
    run = np.cumsum(np.abs(np.diff(running, prepend=running[0])) > LONGEST_STEP)
    before = np.maximum(np.searchsorted(fixes, np.arange(len(run)), "right") - 1, 0)
    after = np.minimum(before + 1, len(fixes) - 1)
    nearest = np.where((run[fixes[before]] != run) & (run[fixes[after]] == run), after, before)
    return np.asarray(running + DAY * days_later[nearest])


def _agreement(times: Array, records: Array) -> int:
    """How many of some of the meter's records have a fix near their time."""
    some = records[:: len(records) // _SAMPLED_RECORDS + 1]
    ordered = np.sort(times)
    return int(
        np.count_nonzero(
            np.searchsorted(ordered, some + _NEAR) - np.searchsorted(ordered, some - _NEAR)
        )
    )


def _by_the_meters_dates(streams: list[Stream], records: Array) -> list[Array]:
    """For logs with no dates at all, which follow each other in the order of their names."""
    of_day = np.concatenate([stream.columns[0] for stream in streams])
    running = of_day + DAY * np.cumsum(np.diff(of_day, prepend=of_day[0]) < -LONGEST_STEP)
    first_day = records[0] // DAY
    midnights = DAY * np.arange(first_day - running[-1] // DAY - 1, records[-1] // DAY + 1)
    nearest_first = midnights[np.argsort(np.abs(midnights + running[0] - records[0]))]
    midnight = max(nearest_first, key=lambda own: _agreement(running + own, records))
    return np.split(running + midnight, np.cumsum([len(stream) for stream in streams])[:-1])


def _times(streams: list[Stream], records: Array, source: str, feedback: Feedback) -> list[Array]:
    """By the source of dates that fits the meter's best. A file that lacks it takes another."""
    dated = [[_dated(stream, own) for own in DATE_SOURCES] for stream in streams]
    if not all(any(times is not None for times in options) for options in dated):
        cause = "a log has no dates, so the meter's were taken, with the files in order of name."
        say = feedback.warn if np.ptp(records) > DAY else lambda message: assume(feedback, message)
        say(f"{source}: {cause} Logs with ZDA or RMC sentences, or time stamps, need no guess.")
        return _by_the_meters_dates(streams, records)

    def by(own: int) -> list[Array]:
        return [
            next(one for one in (options[own], *options) if one is not None) for options in dated
        ]

    offered = [own for own in DATE_SOURCES if any(options[own] is not None for options in dated)]
    best = max(offered, key=lambda own: _agreement(np.concatenate(by(own)), records))
    assume(feedback, f"{source}: the dates are from {_DATES_FROM[best]}.")
    return by(best)


def _is_new(names: list[str], times: list[Array], feedback: Feedback) -> list[Array]:
    """Of logs that cover the same time, as two receivers' do, the first by name is used."""
    spans = np.empty((0, 2))
    masks = []
    for own in times:
        is_new = np.ones(len(own), dtype=bool)
        for start, end in spans[(spans[:, 0] <= own.max()) & (spans[:, 1] >= own.min())]:
            is_new &= (own < start) | (own > end)
        masks.append(is_new)
        ordered = np.sort(own)
        runs = np.split(ordered, np.flatnonzero(np.diff(ordered) > LONGEST_STEP) + 1)
        spans = np.vstack([spans, *(run[[0, -1]] for run in runs)])
    if repeats := [name for name, is_new in zip(names, masks) if is_new.mean() < 0.5]:
        feedback.warn(
            f"{listing(repeats)}: other logs cover the same time, and were used there. If these "
            "are another receiver's, give only one receiver's logs."
        )
    return masks


def read_nmea_fixes(
    files: Sequence[Path], source: str, records: Array, feedback: Feedback
) -> Fixes:
    """`records` are the meter's times, which settle a date that the logs leave open."""
    named = _one_receiver(_read_logs(files, feedback), source, feedback)
    streams = [stream for _, stream in named]
    times = _times(streams, records, source, feedback)
    kept = np.concatenate(_is_new([name for name, _ in named], times, feedback))
    _, *columns = np.hstack([stream.columns for stream in streams])[:, kept]
    feedback.info(
        f"{source}: {counted(int(kept.sum()), 'position')} in {counted(len(named), 'file')}."
    )
    return Fixes.in_order(source, np.round(np.concatenate(times)[kept], 4), columns)
