"""The meter's height above the mark at each reading, wherever the user has written it."""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from ...common.arrays import Array
from ...common.constants import TALLEST_INSTRUMENT
from ...common.errors import InputError, counted, listing
from ...common.feedback import Feedback, Quiet
from ...common.files import PathLike
from ...common.record import assume
from ...instruments.readings import Readings
from ...instruments.sheet_times import TIME_COLUMNS, sheet_times
from ...tables import schema
from ...tables.dates import date_order
from ...tables.names import station_key, station_keys
from ...tables.reading import TableKind, read_table
from ...tables.table import Table
from ...tables.times import STAMP, parse_stamps, seconds, time_text
from ..identity.aliases import line_and_station_key
from ..identity.matching import Matched
from ..identity.meters import meter_names
from ..identity.setups import in_time_order

_HEIGHT_TABLE = TableKind(
    (schema.STATION, schema.LISTED_INSTRUMENT_HEIGHT), "station,instrument_height_m"
)
_FAR_TALLER = 4  # times the usual height, which a slip of the decimal point gives
_LEAST_ODD = 1.25  # m
_TALLEST_TRIPOD = 2.0  # m
_STEP_OF_A_NEW_HEIGHT = 0.045  # mGal, which is 15 cm
_FARTHEST_IN_TIME = 18 * 3600.0  # s; covers a day's length from its noon, or any zone


def _row_times(table: Table, feedback: Feedback) -> Array | None:
    """Seconds since 1970, by the table's own clock. A date alone stands for its noon."""
    date_index = table.find(schema.DATE)
    has_clock = any(map(table.without([date_index]).has, TIME_COLUMNS))
    if has_clock or (date_index is not None and STAMP.fullmatch(table.texts(date_index)[0])):
        return seconds(sheet_times(table, None, feedback).in_utc())
    if date_index is None:
        return None
    stamps = [f"{time_text(cell, is_date=True)} 12:00" for cell in table.cells(date_index)]
    return seconds(parse_stamps(table, date_index, stamps, date_order(stamps).order).shown)


def _rows_by_station(table: Table, matched: Matched, feedback: Feedback) -> dict[int, list[int]]:
    stations = {line_and_station_key(name): n for n, name in enumerate(matched.stations.name)}
    lines = table.names(table.find(schema.LINE))
    rows = defaultdict(list)
    unread = []
    for row, own_name in enumerate(table.names(table.require(schema.STATION))):
        line, name = matched.aliases.on_line(lines[row], own_name)
        keys = [line_and_station_key(f"{line}/{name}"), line_and_station_key(name)]
        found = [stations[key] for key in keys if key in stations] or matched.find(name)
        if found:
            rows[found[0]].append(row)
        else:
            unread.append(own_name)
    if unread:
        feedback.info(f"{table.source}: no readings are at {listing(dict.fromkeys(unread))}.")
    return rows


def _paired(table: Table, name: str, rows: list[int], times: Array | None, starts: Array) -> Array:
    """The table's row for each of a station's set-ups, which began at `starts`. -1 for none."""
    if times is not None:
        rows = sorted(rows, key=lambda row: times[row])
    if len(rows) == len(starts):
        return np.array(rows)[np.argsort(np.argsort(starts))]
    if times is None:
        if len(rows) == 1:
            return np.full(len(starts), rows[0])
        raise InputError(
            f"{table.source}: station {name} has {len(rows)} heights, but "
            f"{counted(len(starts), 'set-up')}. Give one for each set-up, or add a time column."
        )
    apart = np.abs(starts[:, None] - times[rows])
    return np.where(
        apart.min(axis=1) <= _FARTHEST_IN_TIME, np.array(rows)[apart.argmin(axis=1)], -1
    )


def _with_changes_of_height(
    table: Table,
    readings: Readings,
    matched: Matched,
    order: Array,
    starts: Array,
    feedback: Feedback,
) -> Array:
    """`starts`, and more where a station has a row in the table for each step in its readings.

    To measure a gradient, a meter is raised and lowered with no other station in between.
    """
    raw = (readings.gravity_mgal - readings.height_mgal)[order]
    with_steps = starts | (np.abs(np.diff(raw, prepend=raw[0])) > _STEP_OF_A_NEW_HEIGHT)
    station = matched.of_reading[order]
    counts = np.bincount(station, with_steps)
    rows = _rows_by_station(table, matched, Quiet(feedback))
    stepped = [number for number, own in rows.items() if len(own) == counts[number]]
    return np.where(np.isin(station, stepped), with_steps, starts)


def _from_side_table(
    table: Table, readings: Readings, matched: Matched, first_rows: Array, feedback: Feedback
) -> Array:
    """A height for each set-up, given by its first reading. NaN where the table has none."""
    heights = table.numbers(
        table.require(schema.LISTED_INSTRUMENT_HEIGHT), schema.LISTED_INSTRUMENT_HEIGHT
    )
    times = _row_times(table, feedback)
    row_meters = station_keys(table.names(table.find(schema.METER)))
    meters = station_keys(readings.meter[first_rows])
    # The table was written by the same clock as the readings, unless it says UTC.
    is_utc = "utc" in " ".join(table.headings).lower()
    ahead = 0 if is_utc else np.nan_to_num(readings.utc_offset_h[first_rows]) * 3600
    starts = seconds(readings.time_utc[first_rows]) + ahead

    found = np.full(len(first_rows), np.nan)
    for station, station_rows in _rows_by_station(table, matched, feedback).items():
        here = matched.of_reading[first_rows] == station
        for meter in {station_key(row_meters[row]) for row in station_rows}:
            rows = [row for row in station_rows if row_meters[row] == meter]
            if len(set(heights[rows])) == 1 and times is None:
                rows = rows[:1]
            setups = np.flatnonzero(here & ((meters == meter) | (meter == "")))
            paired = _paired(table, matched.stations.name[station], rows, times, starts[setups])
            found[setups] = np.where(paired >= 0, heights[paired], np.nan)
    if np.isnan(found).all():
        raise InputError(
            f"{table.source}: none of its rows fits a set-up. The stations that were read are: "
            f"{listing(matched.stations.name)}. Check its names, meters and times."
        )
    return found


def _through_setups(heights: Array, starts: Array) -> Array:
    """In time order. A height holds until the next, and a set-up's first also for those before."""
    rows = np.arange(len(heights))
    setup = np.cumsum(starts) - 1
    known = np.isfinite(heights)
    before = np.maximum.accumulate(np.where(known, rows, 0))
    after = np.minimum.accumulate(np.where(known, rows, rows[-1])[::-1])[::-1]
    from_before = np.where(setup[before] == setup, heights[before], np.nan)
    from_after = np.where(setup[after] == setup, heights[after], np.nan)
    return np.where(np.isnan(from_before), from_after, from_before)


def _with_usual_height(
    heights: Array, readings: Readings, matched: Matched, gradient: float, feedback: Feedback
) -> Array:
    """An empty height isn't 0: it is more likely to be the meter's usual one."""
    meters = meter_names(readings)
    filled = heights.copy()
    widest = 0.0
    for meter in np.unique(meters[np.isfinite(heights)]):
        own = heights[meters == meter]
        if np.isnan(own).any():
            usual = np.nanmedian(own)
            filled[meters == meter] = np.where(np.isnan(own), usual, own)
            widest = max(widest, abs(usual), np.nanmax(np.abs(own - usual)))
    guessed = np.isnan(heights) & np.isfinite(filled)
    if guessed.any():
        names = matched.stations.name[np.unique(matched.of_reading[guessed])]
        feedback.warn(
            f"No instrument height is given for a set-up at {listing(names)} (the first is "
            f"{readings.source[guessed][0]}). The meter's usual height was taken, "
            f"{filled[guessed][0]:.3g} m, which may be {gradient * widest:.3f} mGal off. Fill it "
            "in, or set INSTRUMENT_HEIGHT."
        )
    return filled


def _check_sizes(
    heights: Array, readings: Readings, station: Array, gradient: float, feedback: Feedback
) -> None:
    too_tall = np.abs(heights) > TALLEST_INSTRUMENT
    if too_tall.any():
        raise InputError(
            f"{readings.source[too_tall][0]}: the instrument height is {heights[too_tall][0]:g}. "
            "Give metres, or the unit in the heading, as in instrument_height_cm."
        )
    if (heights < 0).any() and not (heights > 0).any():
        feedback.warn(
            "Every instrument height is negative, which puts the meter below its marks. If they "
            f"were measured downwards, gravity is up to {-2 * gradient * np.nanmin(heights):.2f} "
            "mGal too low. Give heights above the mark."
        )
    usual = np.median(heights[heights > 0]) if (heights > 0).any() else 0.0
    is_tall = heights > max(_LEAST_ODD, _FAR_TALLER * usual)
    # A station that is read both low and high is having its gradient measured.
    odd = is_tall & (~np.isin(station, station[~is_tall]) | (heights > _TALLEST_TRIPOD))
    if odd.any():
        feedback.warn(
            f"{readings.source[odd][0]}: the instrument height is {heights[odd][0]:g} m, which "
            f"adds {gradient * heights[odd][0]:.2f} mGal. The usual one is {usual:.3g} m. Check it."
        )


def instrument_heights(
    readings: Readings,
    matched: Matched,
    side_table: PathLike | None,
    default: float,
    gradient: float,
    feedback: Feedback,
) -> Array:
    """In metres. NaN for a meter that has none, if `default` is 0 too."""
    heights = readings.instrument_height_m.copy()
    if side_table or 0 < np.isnan(heights).sum() < len(heights):
        order, starts = in_time_order(readings, matched.of_reading)
        in_order = _through_setups(heights[order], starts)
        if (np.isfinite(in_order) & np.isnan(heights[order])).any():
            assume(feedback, "An instrument height that is written once holds for its set-up.")
        heights[order] = in_order
        if side_table:
            table = read_table(side_table, _HEIGHT_TABLE, feedback)
            starts = _with_changes_of_height(table, readings, matched, order, starts, feedback)
            listed = _from_side_table(table, readings, matched, order[starts], feedback)
            # A meter writes 0 where no height was entered.
            if not np.nan_to_num(heights).any():
                in_order = np.full(len(heights), np.nan)
            listed = listed[np.cumsum(starts) - 1]
            heights[order] = np.where(np.isnan(listed), in_order, listed)
    _check_sizes(heights, readings, matched.of_reading, gradient, feedback)
    if default:
        return np.where(np.isnan(heights), default, heights)
    return _with_usual_height(heights, readings, matched, gradient, feedback)
