"""Choosing the stations' heights, and their kind. Every step asks `choose_heights`."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..common.arrays import Array
from ..common.errors import InputError
from ..common.feedback import Feedback
from ..common.files import PathLike
from ..common.record import assume
from ..geo.raster import Dem
from ..tables import schema
from ..tables.table import Table
from .geoid import above_sea_level, geoid_heights
from .points import Stations

HEIGHT_COLUMNS = (schema.HEIGHT, schema.LETTER_HEIGHT)
SAME_HEIGHT = 0.01  # m
_WORTH_A_WARNING = 0.05  # m, which moves a Bouguer anomaly by 0.01 mGal
_MGAL_IN_METRE = 0.2  # of a Bouguer anomaly


class EarlierHeights(NamedTuple):
    """The heights above sea level that an earlier step used, and the geoid that it took off.

    A height is NaN where the step had none of the station's own. The geoid is NaN if the step
    didn't record it. `binding` says that this step must use the same heights.
    """

    height: Array
    geoid: Array
    binding: bool = True


class ChosenHeights(NamedTuple):
    stations: Stations
    table_index: int | None  # None if they aren't from a column


class _Source(NamedTuple):
    name: str
    values: Array
    table_index: int | None = None


def mostly_equal(first: Array, second: Array) -> bool:
    """Whether two sets of heights are one set, though the user may have corrected a few."""
    differences = np.abs(first - second)
    differences = differences[np.isfinite(differences)]
    return bool(len(differences)) and bool(np.mean(differences <= SAME_HEIGHT) >= 0.5)


def _sources(table: Table, points: Stations, chosen: str | None) -> list[_Source]:
    """Each place that has heights, with the most trusted first."""

    def column(index: int) -> _Source:
        return _Source(table.headings[index], table.numbers(index, schema.HEIGHT), index)

    if chosen:
        return [column(table.require(schema.HEIGHT, chosen))]
    geometry = _Source("the points' Z", points.height)
    has_z = bool(np.nan_to_num(points.height).any())
    named = [column(index) for index in table.candidates(schema.HEIGHT)]
    if not has_z:
        table.find(schema.HEIGHT)  # refuses several that differ
    if has_z and len(named) > 1:
        sources = [geometry, *named]
    elif has_z:
        sources = [*named, geometry]
    else:
        letter = None if named else table.find(schema.LETTER_HEIGHT)
        sources = [*named, geometry] if letter is None else [column(letter), geometry]
    return [source for source in sources if np.isfinite(source.values).any()]


def _warn_of_others(table: Table, used: _Source, others: list[_Source], feedback: Feedback) -> None:
    for other in others:
        difference = np.nan_to_num(np.abs(other.values - used.values)).max()
        if difference > _WORTH_A_WARNING and np.nan_to_num(other.values).any():
            feedback.warn(
                f"{table.source}: the heights were taken from {used.name}, but {other.name} "
                f"differs by up to {difference:.2f} m, which is "
                f"{_MGAL_IN_METRE * difference:.2f} mGal. Choose the height field to settle it."
            )
            return


def _same_as_earlier(
    sources: list[_Source], earlier: EarlierHeights, geoid_here: Array | None
) -> _Source | None:
    """The source that the earlier step used, with or without a geoid."""
    offsets = [0.0, earlier.geoid] if geoid_here is None else [0.0, earlier.geoid, geoid_here]
    for source in sources:
        if any(mostly_equal(source.values - offset, earlier.height) for offset in offsets):
            return source
    return None


def choose_heights(
    table: Table,
    points: Stations,
    feedback: Feedback,
    *,
    chosen: str | None = None,
    geoid: Dem | PathLike | None = None,
    earlier: EarlierHeights | None = None,
) -> ChosenHeights:
    """The points with their heights above sea level; NaN where there are none.

    They come from the first of these that has any: the `chosen` column; the source that an
    `earlier` step used; a column named as a height; the points' Z; a column named z or h.
    With a `geoid` they are ellipsoidal, unless an earlier step has already taken one off.
    """
    sources = _sources(table, points, chosen)
    if earlier is not None and not np.isfinite(earlier.height).any():
        earlier = None
    used = None
    if earlier is not None and earlier.binding and not chosen:
        geoid_here = None if geoid is None else geoid_heights(points, geoid, feedback)
        used = _same_as_earlier(sources, earlier, geoid_here)
        if used is None:
            used = _Source("the terrain correction", earlier.height)
            _warn_of_others(table, used, sources, feedback)
            if geoid is not None and np.isnan(earlier.geoid).all():
                raise InputError(
                    f"{table.source}: its terrain correction doesn't record whether it took off a "
                    "geoid. Choose the field of ellipsoidal heights, or leave the geoid out."
                )
    elif sources:
        used = sources[0]
        _warn_of_others(table, used, sources[1:], feedback)
    if used is None:
        return ChosenHeights(replace(points, height=np.full(len(points), np.nan)), None)

    stations = replace(points, height=used.values)
    if earlier is not None and mostly_equal(used.values, earlier.height):
        stations = replace(stations, geoid_m=np.nan_to_num(earlier.geoid))
    if not chosen:
        _record(table, used, feedback)
    if geoid is not None:
        stations = above_sea_level(stations, geoid, feedback)
    return ChosenHeights(stations, used.table_index)


def _record(table: Table, used: _Source, feedback: Feedback) -> None:
    if used.table_index is None and not np.nan_to_num(used.values).any():
        feedback.warn(
            f"{table.source}: every station's height is 0, from {used.name}. Choose the height "
            "field, unless the stations are at sea level."
        )
    else:
        assume(feedback, f"{table.source}: the heights are from {used.name}.")


def with_earlier_geoid(stations: Stations, earlier: EarlierHeights, feedback: Feedback) -> Stations:
    """Take off the geoid that an earlier step took off these same heights, if none has been."""
    geoid = np.nan_to_num(earlier.geoid)
    if np.nan_to_num(stations.geoid_m).any() or mostly_equal(stations.height, earlier.height):
        return stations
    if not mostly_equal(stations.height - geoid, earlier.height):
        return stations
    assume(
        feedback, "The heights are ellipsoidal, and the terrain correction's geoid is taken off."
    )
    return replace(stations, height=stations.height - earlier.geoid, geoid_m=earlier.geoid)
