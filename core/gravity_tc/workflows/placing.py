"""The heights of a table's stations and of their sensors."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..common.arrays import Array
from ..common.feedback import Feedback
from ..common.files import PathLike
from ..common.record import assume
from ..geo.raster import Dem
from ..reduction.made_with import surveyed_heights
from ..stations.height_columns import ELLIPSOIDAL
from ..stations.heights import HEIGHT_COLUMNS, EarlierHeights, choose_heights
from ..stations.placement import GROUND
from ..stations.points import Stations
from ..stations.table import PointTable
from ..tables import schema
from ..tables.column import Column
from ..tables.table import Table
from ..terrain.result import TerrainCorrection

PLACEMENT_COLUMNS = (*HEIGHT_COLUMNS, schema.TC_GROUND, schema.TC_GEOID)


@dataclass(frozen=True)
class Placement:
    """What the user has said of where the stations and their sensors are."""

    height_field: str | None = None
    geoid: Dem | PathLike | None = None
    station_type: str = GROUND
    sensor_height: float = 0.0
    sensor_height_field: str | None = None


class Placed(NamedTuple):
    stations: Stations  # with heights above sea level
    sensor_height: Array
    lacks_geoid: bool = False  # the heights are plainly ellipsoidal, and none has been taken off


def _chosen_or(table: Table, column: Column, chosen: str | None, usual: float) -> Array:
    """The chosen field, with `usual` where it is empty or none is chosen."""
    values = table.read(column, chosen) if chosen else np.full(len(table.rows), np.nan)
    return np.where(np.isnan(values), usual, values)


def place_stations(
    data: PointTable,
    placement: Placement,
    feedback: Feedback,
    correction: TerrainCorrection | None = None,
    geoid_if_needed: bool = False,
) -> Placed:
    """Give the points their heights. With a `correction`, they are those that it was made for.

    `geoid_if_needed` says that the caller will get a geoid if the heights lack one.
    """
    table = data.table
    above = _chosen_or(
        table, schema.SENSOR_HEIGHT, placement.sensor_height_field, placement.sensor_height
    )
    if correction is not None:
        earlier = surveyed_heights(correction, placement.station_type, above)
    else:  # even a step that starts afresh must know if a geoid has been taken off already
        earlier = EarlierHeights(table.read(schema.TC_GROUND), table.read(schema.TC_GEOID), False)
    heights = choose_heights(
        table,
        data.points,
        feedback,
        chosen=placement.height_field,
        geoid=placement.geoid,
        earlier=earlier,
        geoid_if_needed=geoid_if_needed,
    )
    stations = heights.stations
    if np.isnan(stations.height).all():
        if placement.geoid is not None:
            feedback.warn(f"{table.source}: it has no heights, so the geoid was not used.")
        elif correction is None:
            assume(
                feedback, f"{table.source}: it has no heights, so each station stands on the DEM."
            )
    lacks_geoid = heights.kind == ELLIPSOIDAL and not np.nan_to_num(stations.geoid_m).any()
    return Placed(stations, above, lacks_geoid)
