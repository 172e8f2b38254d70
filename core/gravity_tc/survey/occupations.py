"""Grouping readings into loops and occupations, and the rules that reject a reading."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..common.arrays import Array
from ..common.compat import keyword_only, zip_equal
from ..common.errors import InputError, require_range
from ..instruments.readings import Readings
from ..tables.times import seconds
from .corrections import mid_times

HOUR = 3600.0
_NIGHT_GAP, _LONG_GAP, _LONGEST_LOOP = 3 * HOUR, 10 * HOUR, 30 * HOUR
_OCCUPATION_GAP, _LONGEST_OCCUPATION = 0.5 * HOUR, HOUR
_READING_FLOOR = 0.002  # mGal; no reading is better than this, whatever its scatter
_UNSTATED_ERROR = 0.005
_LEAST_STRAY = 0.03  # mGal; a meter that is still settling moves this much
REJECTED_BY_USER = "use is 0"


@keyword_only
@dataclass(frozen=True)
class Rules:
    """Limits for a reading: tilt in arc seconds, scatter in mGal, duration in seconds.

    `settling_time` rejects the readings in the first seconds of an occupation, but never its last.
    """

    max_tilt: float = 60.0
    max_sd: float = 1.0
    min_duration: float = 10.0
    settling_time: float = 0.0

    def __post_init__(self) -> None:
        require_range("The largest tilt", self.max_tilt, 0, 1e6, "arc seconds")
        require_range("The largest scatter", self.max_sd, 0, 1e6, "mGal")
        require_range("The shortest duration", self.min_duration, 0, 1e6, "s")
        require_range("The settling time", self.settling_time, 0, 1e6, "s")


@dataclass(frozen=True)
class Occupations:
    """One value for each set-up that has a usable reading, in order of loop and time."""

    station: Array
    loop: Array
    seconds: Array
    gravity: Array
    variance: Array  # of the mean of its readings
    readings: Array  # how many
    protected: Array  # the user has said to keep one of them
    after_tare: Array

    def __len__(self) -> int:
        return len(self.station)


@dataclass(frozen=True)
class Grouped:
    occupations: Occupations
    loop_name: Array
    loop_meter: Array
    loop_of_reading: Array
    occupation_of_reading: Array  # -1 where none of its readings is usable
    reason: Array  # why a reading was rejected, or ""


def _starts(*keys: Array) -> Array:
    """True where any of the sorted keys changes."""
    changed = np.any([key[1:] != key[:-1] for key in keys], axis=0)
    return np.concatenate([[True], changed])


def _since_start(starts: Array, moments: Array) -> Array:
    return moments - moments[starts][np.cumsum(starts) - 1]


def _loop_starts(meter: Array, label: Array, moments: Array, local_day: Array) -> Array:
    """A loop is a day's work: it ends with a night's rest, and may run through midnight."""
    gap, new_day = np.diff(moments, prepend=moments[0]), _starts(local_day)
    unlabelled = label == ""
    starts = _starts(meter, label) | (
        unlabelled & ((gap >= _LONG_GAP) | (new_day & (gap >= _NIGHT_GAP)))
    )
    length = np.maximum.reduceat(_since_start(starts, moments), np.flatnonzero(starts))
    return starts | (unlabelled & new_day & (length[np.cumsum(starts) - 1] > _LONGEST_LOOP))


def _medians(values: Array, group: Array) -> Array:
    """The median of each value's group; groups are numbered from 0 in order."""
    ordered, counts = values[np.lexsort((values, group))], np.bincount(group)
    first = np.cumsum(counts) - counts
    return ((ordered[first + (counts - 1) // 2] + ordered[first + counts // 2]) / 2)[group]


def _broken_rules(readings: Readings, rules: Rules) -> Array:
    tilt = np.fmax(np.abs(readings.tilt_x_arcsec), np.abs(readings.tilt_y_arcsec))
    reason = np.full(len(readings), "", dtype=object)
    reason[readings.sd_mgal > rules.max_sd] = f"scatter over {rules.max_sd:g} mGal"
    reason[tilt > rules.max_tilt] = f"tilt over {rules.max_tilt:g} arc seconds"
    reason[readings.duration_s < rules.min_duration] = f"shorter than {rules.min_duration:g} s"
    return reason


def _strays(gravity: Array, error: Array, group: Array) -> Array:
    """Readings far from the others of their occupation, where there are enough to tell."""
    group = np.unique(group, return_inverse=True)[1]
    away = np.abs(gravity - _medians(gravity, group))
    limit = np.maximum(5 * np.maximum(1.4826 * _medians(away, group), error), _LEAST_STRAY)
    return (away > limit) & (np.bincount(group)[group] >= 3)


def _loop_names(meter: Array, label: Array, day: Array) -> Array:
    names: dict[str, int] = {}
    made = []
    for own_meter, own_label, own_day in zip_equal(meter, label, day.astype("datetime64[D]")):
        name = f"{own_meter} {own_label or own_day}"
        names[name] = names.get(name, 0) + 1
        made.append(name if names[name] == 1 else f"{name} ({names[name]})")
    return np.array(made, dtype=object)


def group_readings(readings: Readings, station: Array, longitude: float, rules: Rules) -> Grouped:
    """`longitude` places local midnight for readings that have no position of their own."""
    meter, label = readings.meter.astype(str), readings.loop.astype(str)
    order = np.lexsort((readings.time_utc, label, meter))
    meter, label, station = meter[order], label[order], station[order]
    moments, gravity, use = (
        seconds(mid_times(readings))[order],
        readings.gravity_mgal[order],
        readings.use[order],
    )
    east = np.where(np.isnan(readings.longitude), longitude, readings.longitude)[order]
    local_day = ((moments + ((east + 180) % 360 - 180) * 240) // 86400).astype(np.int64)
    loop_starts = _loop_starts(meter, label, moments, local_day)
    loop, tares = np.cumsum(loop_starts) - 1, readings.tare[order] == 1

    began = seconds(readings.time_utc)[order]
    visits = _starts(loop, station) | tares | (np.diff(began, prepend=began[0]) > _OCCUPATION_GAP)
    elapsed = _since_start(visits, began)
    group = np.cumsum(visits | _starts(elapsed // _LONGEST_OCCUPATION)) - 1

    error = np.hypot(np.nan_to_num(readings.se_mgal[order], nan=_UNSTATED_ERROR), _READING_FLOOR)
    reason = _broken_rules(readings, rules)[order]
    reason[(reason == "") & (elapsed < rules.settling_time) & ~np.roll(visits, -1)] = "settling"
    reason[use == 1], reason[use == 0] = "", REJECTED_BY_USER
    kept = np.flatnonzero(reason == "")
    if not len(kept):
        raise InputError(
            f"Every reading is rejected; the first, at {readings.source[order[0]]}, as: "
            f"{reason[0]}. Loosen the rules, or set use to 1."
        )
    strays = kept[_strays(gravity[kept], error[kept], group[kept]) & (use[kept] != 1)]
    reason[strays] = "far from the occupation's other readings"
    kept = np.flatnonzero(reason == "")

    usable, first, member = np.unique(group[kept], return_index=True, return_inverse=True)
    weight, counts = error[kept] ** -2.0, np.bincount(member)
    total = np.bincount(member, weight)

    def mean(values: Array) -> Array:
        start = values[kept][first]
        return np.asarray(
            start + np.bincount(member, weight * (values[kept] - start[member])) / total
        )

    # Readings that disagree by more than their errors make the occupation less certain.
    scatter = np.bincount(member, weight * (gravity[kept] - mean(gravity)[member]) ** 2)
    excess = np.maximum(scatter / np.maximum(counts - 1, 1), 1)
    own_loop = loop[kept][first]
    occupations = Occupations(
        station=station[kept][first],
        loop=own_loop,
        seconds=mean(moments),
        gravity=mean(gravity),
        variance=excess / total,
        readings=counts,
        protected=np.bincount(member, use[kept] == 1) > 0,
        after_tare=_starts(np.cumsum(tares)[kept][first]) & ~_starts(own_loop),
    )
    number = np.full(group[-1] + 1, -1)
    number[usable] = np.arange(len(usable))
    back = np.argsort(order)
    names = _loop_names(meter[loop_starts], label[loop_starts], local_day[loop_starts])
    return Grouped(
        occupations, names, meter[loop_starts], loop[back], number[group][back], reason[back]
    )
