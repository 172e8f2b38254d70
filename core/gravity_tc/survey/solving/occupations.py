"""Grouping readings into loops and occupations, and the rules that reject a reading."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass

import numpy as np

from ...common.arrays import Array, run_starts, select
from ...common.compat import keyword_only, zip_equal
from ...common.constants import SD_PER_MEDIAN_DEVIATION
from ...common.errors import InputError, require_range
from ...geo.sphere import within_180
from ...instruments.readings import Readings
from ...tables.times import seconds
from ..corrections.applied import mid_times
from ..identity.meters import meter_names
from ..identity.setups import LONGEST_PAUSE
from .gradients import OTHER_HEIGHT, read_at_several_heights

HOUR = 3600.0
_DAY = 24 * HOUR
_SECONDS_PER_DEGREE = _DAY / 360  # of longitude

# The sizes below are empirical.
_NIGHT_GAP = 3 * HOUR  # a rest this long over local midnight ends a loop
_LONG_GAP = 10 * HOUR  # and one this long does at any time
_LONGEST_LOOP = 30 * HOUR  # a longer one is cut at each local midnight
_LONGEST_OCCUPATION = HOUR
_READING_FLOOR = 0.002  # mGal; no reading is better than this, whatever its scatter
_UNSTATED_ERROR = 0.005  # mGal
_STRAY = 5  # standard deviations from the occupation's median
_LEAST_STRAY = 0.03  # mGal; a meter that is still settling moves this much
_FEWEST_TO_COMPARE = 3  # of two readings that differ, either could be the stray

REJECTED_BY_USER = "use is 0"
REJECTED_AS_SETTLING = "settling"
REJECTED_AS_STRAY = "far from the occupation's other readings"


@keyword_only
@dataclass(frozen=True)
class Rules:
    """The limits beyond which a reading is rejected. A reading's `use` field overrules them.

    Parameters
    ----------
    max_tilt : float
        The largest tilt on either axis, in arc seconds.
    max_sd : float
        The largest scatter of a reading's samples, in mGal.
    min_duration : float
        The shortest reading, in seconds.
    settling_time : float
        Readings that start in this many first seconds at a station are rejected, but never the
        last one there.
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
    seconds: Array  # since 1970, at its middle
    gravity: Array
    variance: Array  # of the mean of its readings
    readings: Array  # how many
    protected: Array  # the user has said to keep one of them
    after_tare: Array
    height: Array  # of the sensor above the mark, in metres
    for_gradient: Array  # its station was read at several heights

    def __len__(self) -> int:
        return len(self.station)


@dataclass(frozen=True)
class Grouped:
    """A survey's occupations and loops, and where each reading went."""

    occupations: Occupations
    loop_name: Array
    loop_meter: Array
    loop_of_reading: Array
    setup_of_reading: Array  # numbered in order of loop and time, usable or not
    occupation_of_reading: Array  # -1 where none of its readings is usable
    height_of_reading: Array  # of the sensor above the mark; 0 if no gradient may be solved
    reason: Array  # why a reading was rejected, or ""


@dataclass(frozen=True)
class _Sorted:
    """What grouping needs of each reading, in order of meter, loop label and time."""

    index: Array  # in the readings as they were given
    meter: Array
    label: Array  # the user's name for its loop, or ""
    station: Array
    start: Array  # seconds since 1970
    middle: Array
    local_day: Array  # days since 1970, counted from midnight at its longitude
    gravity: Array
    error: Array
    use: Array
    after_tare: Array
    height: Array
    broken_rule: Array  # or ""


def _numbered(starts: Array) -> Array:
    """Each row's group, counted from 0."""
    return np.cumsum(starts) - 1


def _since_start(starts: Array, moments: Array) -> Array:
    return moments - moments[starts][_numbered(starts)]


def _gaps(moments: Array) -> Array:
    return np.diff(moments, prepend=moments[0])


def _medians(values: Array, group: Array) -> Array:
    """The median of each value's group; groups are numbered from 0 in order."""
    ordered = values[np.lexsort((values, group))]
    counts = np.bincount(group)
    first = np.cumsum(counts) - counts
    lower = ordered[first + (counts - 1) // 2]
    upper = ordered[first + counts // 2]
    return ((lower + upper) / 2)[group]


def short_by_design(readings: Readings, rules: Rules) -> Array:
    """The usual limit is for readings that were cut short. It spares a meter that has no other."""
    is_short = readings.duration_s < rules.min_duration
    if rules.min_duration != Rules.min_duration or not is_short.any():
        return np.zeros(len(readings), dtype=bool)
    meters = meter_names(readings)
    return ~np.isin(meters, meters[~is_short])


def _broken_rules(readings: Readings, rules: Rules) -> Array:
    tilt = np.fmax(np.abs(readings.tilt_x_arcsec), np.abs(readings.tilt_y_arcsec))
    reason = np.full(len(readings), "", dtype=object)
    reason[readings.sd_mgal > rules.max_sd] = f"scatter over {rules.max_sd:g} mGal"
    reason[tilt > rules.max_tilt] = f"tilt over {rules.max_tilt:g} arc seconds"
    too_short = (readings.duration_s < rules.min_duration) & ~short_by_design(readings, rules)
    reason[too_short] = f"shorter than {rules.min_duration:g} s"
    return reason


def _sort(
    readings: Readings, station: Array, longitude: float, rules: Rules, height: Array | None
) -> _Sorted:
    middle = seconds(mid_times(readings))
    east = np.where(np.isnan(readings.longitude), longitude, readings.longitude)
    local_time = middle + within_180(east) * _SECONDS_PER_DEGREE
    stated_error = np.nan_to_num(readings.se_mgal, nan=_UNSTATED_ERROR)
    rows = _Sorted(
        index=np.arange(len(readings)),
        meter=meter_names(readings),
        label=readings.loop.astype(str),
        station=station,
        start=seconds(readings.time_utc),
        middle=middle,
        local_day=(local_time // _DAY).astype(np.int64),
        gravity=readings.gravity_mgal,
        error=np.hypot(stated_error, _READING_FLOOR),
        use=readings.use,
        after_tare=readings.tare == 1,
        height=np.zeros(len(readings)) if height is None else height,
        broken_rule=_broken_rules(readings, rules),
    )
    return select(rows, np.lexsort((readings.time_utc, rows.label, rows.meter)))


def _is_new_use(rows: _Sorted, earlier: Array, later: Array) -> bool:
    """Whether a label means a new loop after a rest. `earlier` and `later` are its rows."""
    in_rest = (rows.middle > rows.middle[earlier[-1]]) & (rows.middle < rows.middle[later[0]])
    if (in_rest & (rows.meter == rows.meter[later[0]])).any():
        return True
    visits = [rows.station[part][run_starts(rows.station[part])] for part in (earlier, later)]
    both_close = all(len(set(stations)) < len(stations) for stations in visits)
    return both_close and bool(set(visits[0]) & set(visits[1]))


def _reused_labels(rows: _Sorted, after_rest: Array) -> Array:
    """Where a label starts afresh, as when each day has a loop 1. A loop may also last days."""
    new_label = run_starts(rows.meter, rows.label)
    first_rows = np.flatnonzero(new_label | after_rest)
    parts = np.split(np.arange(len(after_rest)), first_rows[1:])
    reused = np.zeros(len(after_rest), dtype=bool)
    for earlier, later in zip_equal(parts[:-1], parts[1:]):
        if rows.label[later[0]] and not new_label[later[0]]:
            reused[later[0]] = _is_new_use(rows, earlier, later)
    return reused


def _loop_starts(rows: _Sorted) -> Array:
    """A loop is a day's work: it ends with a night's rest, and may run through midnight."""
    gap = _gaps(rows.middle)
    new_day = run_starts(rows.local_day)
    unlabelled = rows.label == ""
    after_rest = (gap >= _LONG_GAP) | (new_day & (gap >= _NIGHT_GAP))
    starts = run_starts(rows.meter, rows.label) | (unlabelled & after_rest)
    starts |= _reused_labels(rows, after_rest)
    length = np.maximum.reduceat(_since_start(starts, rows.middle), np.flatnonzero(starts))
    too_long = length[_numbered(starts)] > _LONGEST_LOOP
    return starts | (unlabelled & too_long & new_day)


def _loop_names(first_rows: _Sorted) -> Array:
    """The meter and the label or the day. A name that repeats gets a number."""
    days = first_rows.local_day.astype("datetime64[D]")
    uses: Counter[str] = Counter()
    names = []
    for meter, label, day in zip_equal(first_rows.meter, first_rows.label, days):
        name = f"{meter} {label or day}"
        uses[name] += 1
        names.append(name if uses[name] == 1 else f"{name} ({uses[name]})")
    return np.array(names, dtype=object)


def _strays(gravity: Array, error: Array, group: Array) -> Array:
    """Readings far from the others of their occupation, where there are enough to tell."""
    _, group = np.unique(group, return_inverse=True)
    away = np.abs(gravity - _medians(gravity, group))
    spread = np.maximum(SD_PER_MEDIAN_DEVIATION * _medians(away, group), error)
    limit = np.maximum(_STRAY * spread, _LEAST_STRAY)
    return (away > limit) & (np.bincount(group)[group] >= _FEWEST_TO_COMPARE)


def _reasons(rows: _Sorted, arrivals: Array, group: Array, rules: Rules) -> Array:
    """Why each reading is rejected; empty for one that is kept."""
    reason = rows.broken_rule.copy()
    is_early = _since_start(arrivals, rows.start) < rules.settling_time
    is_last = np.roll(arrivals, -1)
    reason[(reason == "") & is_early & ~is_last] = REJECTED_AS_SETTLING
    reason[rows.use == 1] = ""
    reason[rows.use == 0] = REJECTED_BY_USER
    kept = np.flatnonzero(reason == "")
    if len(kept):
        is_stray = _strays(rows.gravity[kept], rows.error[kept], group[kept])
        reason[kept[is_stray & (rows.use[kept] != 1)]] = REJECTED_AS_STRAY
    return reason


def _average(
    rows: _Sorted, kept: Array, group: Array, loop: Array, for_gradient: Array
) -> Occupations:
    """One occupation for each group that has a kept reading. `kept` holds their rows."""
    starts = run_starts(group[kept])
    member = _numbered(starts)
    first = kept[starts]
    weight = rows.error[kept] ** -2.0
    total_weight = np.bincount(member, weight)
    counts = np.bincount(member)

    def mean(values: Array) -> Array:
        # Sum the differences from the first reading, which keep their precision.
        difference = values[kept] - values[first][member]
        return np.asarray(values[first] + np.bincount(member, weight * difference) / total_weight)

    gravity = mean(rows.gravity)
    # Readings that disagree by more than their errors make the occupation less certain.
    squares = np.bincount(member, weight * (rows.gravity[kept] - gravity[member]) ** 2)
    excess = np.maximum(squares / np.maximum(counts - 1, 1), 1)
    tares_so_far = np.cumsum(rows.after_tare)  # a tare on a rejected reading still counts
    return Occupations(
        station=rows.station[first],
        loop=loop[first],
        seconds=mean(rows.middle),
        gravity=gravity,
        variance=excess / total_weight,
        readings=counts,
        protected=np.bincount(member, rows.use[kept] == 1) > 0,
        after_tare=run_starts(tares_so_far[first]) & ~run_starts(loop[first]),
        height=mean(rows.height),
        for_gradient=for_gradient[first],
    )


def group_readings(
    readings: Readings, station: Array, longitude: float, rules: Rules, height: Array | None = None
) -> Grouped:
    """`longitude` places local midnight for readings that have no position of their own.

    With each sensor's `height` above its mark, the stations are found that measure a gradient.
    """
    rows = _sort(readings, station, longitude, rules, height)
    loop_starts = _loop_starts(rows)
    loop = _numbered(loop_starts)

    # An occupation starts with each arrival at a station, and again each hour of a long stay.
    after_pause = _gaps(rows.start) > LONGEST_PAUSE
    arrivals = run_starts(loop, rows.station) | rows.after_tare | after_pause
    for_gradient = read_at_several_heights(rows.station, loop, rows.height)
    arrivals |= for_gradient & (np.abs(_gaps(rows.height)) > OTHER_HEIGHT)
    part_of_stay = _since_start(arrivals, rows.start) // _LONGEST_OCCUPATION
    group = _numbered(arrivals | run_starts(part_of_stay))

    reason = _reasons(rows, arrivals, group, rules)
    kept = np.flatnonzero(reason == "")
    if not len(kept):
        raise InputError(
            f"Every reading is rejected. For the first, at {readings.source[rows.index[0]]}, the "
            f"reason is: {reason[0]}. Loosen the rules, or set use to 1."
        )
    usable_groups = np.unique(group[kept])
    occupation_of_group = np.full(group[-1] + 1, -1)
    occupation_of_group[usable_groups] = np.arange(len(usable_groups))
    as_given = np.argsort(rows.index)
    return Grouped(
        occupations=_average(rows, kept, group, loop, for_gradient),
        loop_name=_loop_names(select(rows, loop_starts)),
        loop_meter=rows.meter[loop_starts],
        loop_of_reading=loop[as_given],
        setup_of_reading=group[as_given],
        occupation_of_reading=occupation_of_group[group][as_given],
        height_of_reading=rows.height[as_given],
        reason=reason[as_given],
    )
