"""Absolute ties: stations whose gravity is known."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..common.arrays import Array
from ..common.constants import ABSOLUTE_GRAVITY
from ..common.errors import InputError, counted, listing, require_range
from ..common.feedback import Feedback
from ..common.record import assume
from ..tables import schema
from ..tables.names import station_key
from ..tables.reading import TableKind
from ..tables.table import Table
from .identity.matching import Matched

TIE_TABLE = TableKind(
    (schema.STATION, schema.TIE_GRAVITY, schema.TIE_SD), "station,gravity_mgal,sd_mgal"
)
_UNSTATED_SD = 0.01  # mGal
_GRAVITY_UNITS = {"mGal": 1.0, "µGal": 1e-3, "m/s²": 1e5, "µm/s²": 0.1, "nm/s²": 1e-4}
# With no unit in a heading, a value's size shows it.
_GRADIENT_UNITS = {"mGal/m": 1.0, "µGal/cm": 0.1, "µGal/m": 1e-3, "nm/s² per m": 1e-4}
_USUAL_GRADIENT = (0.1, 1.0)  # mGal/m
_HIGHEST_IN_METRES = 10  # a height above the mark that is larger is in cm
_LEAST_MICROGAL_SD = 1.0
_WIDEST_SPREAD = 20_000.0  # mGal; ties further apart mix absolute and relative values


@dataclass(frozen=True)
class Tie:
    """Known gravity at a station.

    Up to a height h above the mark, gravity falls by `gradient` h + `gradient_change` h².

    Parameters
    ----------
    gravity : float
        In mGal.
    sd : float, optional
        Its standard deviation in mGal. 0 holds it fixed.
    height : float, optional
        Where it has that value, in metres above the station's mark.
    gradient : float, optional
        In mGal/m, as a positive number. By default, the survey's.
    gradient_change : float, optional
        In mGal/m².
    measured_height : float, optional
        Where the absolute meter measured, if `gravity` has been moved from there to `height`.
        A gradient that the survey solves then applies from there.
    """

    gravity: float
    sd: float = 0.0
    height: float = 0.0
    gradient: float | None = None
    gradient_change: float = 0.0
    measured_height: float | None = None

    def __post_init__(self) -> None:
        require_range("A tie's gravity", self.gravity, -1e6, 1e6, "mGal")
        require_range("A tie's standard deviation", self.sd, 0, 100, "mGal")
        require_range("A tie's height above its mark", self.height, -10, 10, "m")
        require_range("A tie's gradient", self.gradient or 0, 0, 1, "mGal/m")
        require_range("A tie's measured height", self.measured_height or 0, -10, 10, "m")

    @classmethod
    def from_columns(cls, mapping: Any, *, feedback: Feedback | None = None) -> dict[str, Tie]:
        """Make the ties of each station from columns by name, such as a DataFrame.

        The headings are as for `read_ties`.
        """
        return ties_from_table(Table.from_columns(mapping, "The ties"), feedback or Feedback())


def _gravity(table: Table, feedback: Feedback) -> tuple[Array, float]:
    """The values in mGal, and the size of their unit. Absolute gravity shows its unit by itself."""
    index = table.require(schema.TIE_GRAVITY)
    values = table.filled(index)
    lowest, highest = ABSOLUTE_GRAVITY
    for unit, size in _GRAVITY_UNITS.items():
        if ((values * size > lowest) & (values * size < highest)).all():
            if size not in (1, table.stated_size(index, schema.TIE_GRAVITY)):
                assume(feedback, f"{table.source}: {table.headings[index]} is in {unit}.")
            return values * size, size
    raise InputError(
        f"{table.source}: {table.headings[index]} isn't absolute gravity in every row. "
        "Give whole values in mGal (about 980,000) or in µGal."
    )


def _in_microgal(sd: Array, table: Table, index: int, feedback: Feedback) -> Array:
    if np.isfinite(sd).any():
        feedback.warn(
            f"{table.source}: {table.headings[index]} is too large for mGal, and was taken as "
            "µGal. Give its unit in the heading, as in sd_ugal."
        )
    return sd / 1000


def _sd(table: Table, gravity_size: float, feedback: Feedback) -> Array:
    index = table.find(schema.TIE_SD)
    sd = table.numbers(index, schema.TIE_SD)
    if index is not None and table.stated_size(index, schema.TIE_SD) is None:
        sd *= gravity_size
        if gravity_size == 1 and not (sd < _LEAST_MICROGAL_SD).any():
            sd = _in_microgal(sd, table, index, feedback)
    if np.isnan(sd).any():
        feedback.warn(
            f"{table.source}: ties with no standard deviation were given {_UNSTATED_SD} mGal."
        )
    return np.where(np.isnan(sd), _UNSTATED_SD, sd)


def _heights(table: Table, feedback: Feedback) -> Array:
    index = table.find(schema.TIE_HEIGHT)
    if index is None:
        return np.zeros(len(table.rows))
    height = table.numbers(index, schema.TIE_HEIGHT)
    heading = table.headings[index]
    if table.stated_size(index, schema.TIE_HEIGHT) is None and (height > _HIGHEST_IN_METRES).any():
        assume(feedback, f"{table.source}: {heading} is in cm.")
        height = height / 100
    empty = np.isnan(height)
    if empty.any() and not empty.all():
        names = np.array(table.names(table.require(schema.STATION)))
        feedback.warn(
            f"{table.source}: {heading} is empty for {listing(names[empty])}, whose gravity was "
            "taken as on the mark. Each metre is 0.3 mGal. Fill it in, with 0 if that is right."
        )
    return np.nan_to_num(height)


def _fall(table: Table, index: int, feedback: Feedback) -> Array:
    """A column of gradients of either sign, as positive mGal/m."""
    values = np.abs(table.numbers(index, schema.TIE_GRADIENT))
    if table.stated_size(index, schema.TIE_GRADIENT) is not None:
        return values
    lowest, highest = _USUAL_GRADIENT
    fall = values.copy()
    for unit, size in _GRADIENT_UNITS.items():
        in_unit = (values * size > lowest) & (values * size <= highest)
        fall[in_unit] = values[in_unit] * size
        if in_unit.any() and size != 1:
            assume(feedback, f"{table.source}: {table.headings[index]} is in {unit}.")
    return fall


def _gradients(table: Table, feedback: Feedback) -> tuple[Array, Array]:
    """The fall with height in mGal/m, and its change in mGal/m²."""
    index = table.find(schema.TIE_GRADIENT)
    change = np.zeros(len(table.rows))
    if table.has(schema.TIE_LINEAR_TERM) and table.has(schema.TIE_QUADRATIC_TERM):
        change = -1e-3 * np.nan_to_num(table.read(schema.TIE_QUADRATIC_TERM))
        if index is None:
            index = table.require(schema.TIE_LINEAR_TERM)
    if index is None:
        return np.full(len(table.rows), np.nan), change
    return _fall(table, index, feedback), change


def ties_from_table(table: Table, feedback: Feedback) -> dict[str, Tie]:
    station_index = table.require(schema.STATION)
    gravity, size = _gravity(table, feedback)
    sd = _sd(table, size, feedback)
    height = _heights(table, feedback)
    gradient, change = _gradients(table, feedback)
    ties: dict[str, Tie] = {}
    for row, name in enumerate(table.names(station_index)):
        if not name:
            table.refuse(row, station_index, "but every tie needs its station.")
        if station_key(name) in map(station_key, ties):
            table.refuse(row, station_index, "which an earlier row has too. Keep one.")
        own_gradient = None if np.isnan(gradient[row]) else float(gradient[row])
        try:
            ties[name] = Tie(
                float(gravity[row]),
                float(sd[row]),
                float(height[row]),
                own_gradient,
                float(change[row]),
            )
        except InputError as error:
            raise InputError(f"{table.where(row)}: {error}") from None
    return ties


def with_base(
    ties: Mapping[str, Tie], base: str | None, gravity: float, sd: float, feedback: Feedback
) -> dict[str, Tie]:
    """The ties with the base's first. A `gravity` of 0 means that the base's isn't known."""
    if not gravity:
        return dict(ties)
    if not base:
        raise InputError(
            f"BASE_GRAVITY is {gravity:g}, but no station is named for it. Give BASE_STATION."
        )
    if not ABSOLUTE_GRAVITY[0] < gravity < ABSOLUTE_GRAVITY[1]:
        feedback.warn(
            f"BASE_GRAVITY is {gravity:g}, and absolute gravity is about 980,000 mGal. The survey "
            "is taken as relative."
        )
    others = {name: tie for name, tie in ties.items() if station_key(name) != station_key(base)}
    return {base: Tie(gravity, sd), **others}


def _one_station(name: str, matched: Matched) -> int | None:
    found = matched.find(name)
    if len(found) > 1:
        raise InputError(
            f"The base {name!r} is on several lines: {listing(matched.stations.name[found])}. "
            "Name it as line/station, or list it once with no line in the station table."
        )
    return found[0] if found else None


def _never_read(names: str, matched: Matched) -> InputError:
    visits = np.bincount(matched.of_reading)
    most_read = matched.stations.name[np.argsort(-visits, kind="stable")]
    return InputError(
        f"The base station {names!r} has no readings. The stations, most read first, are: "
        f"{listing(most_read)}."
    )


def locate_ties(
    ties: Mapping[str, Tie | float], matched: Matched, base: str | None, feedback: Feedback
) -> dict[int, Tie]:
    """The ties by station index. The base must have been read; a table may list others."""
    if base is not None and _one_station(base, matched) is None:
        raise _never_read(base, matched)
    located: dict[int, Tie] = {}
    unread = []
    for name, tie in ties.items():
        station = _one_station(str(name), matched)
        if station is None:
            unread.append(str(name))
        elif station in located:
            raise InputError(
                f"Station {name} is tied twice. Give it as the base or as a tie, not both."
            )
        else:
            located[station] = tie if isinstance(tie, Tie) else Tie(float(tie))
    if not located:
        raise _never_read(listing(unread), matched)
    if unread:
        feedback.warn(
            f"Left out {counted(len(unread), 'tie')} with no readings: {listing(unread)}."
        )
    values = [tie.gravity for tie in located.values()]
    if max(values) - min(values) > _WIDEST_SPREAD:
        raise InputError(
            f"The ties run from {min(values):g} to {max(values):g} mGal. "
            "Give the base its absolute gravity too, or leave the base out."
        )
    return located
