"""The steps as they apply to a table of points: which column, which height, which base.

The plugin's algorithms call these, so steps that are chained through layers choose as
`survey_to_map` does. Each `..._COLUMNS` lists what its step may read besides the chosen fields.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import PurePath
from typing import NamedTuple

import numpy as np

from ..common.arrays import Array
from ..common.constants import LINEAR_FREE_AIR_GRADIENT, ROCK_DENSITY
from ..common.feedback import Feedback
from ..common.record import assume
from ..maps.gridding import grid
from ..maps.result import Gridded
from ..maps.settings import SOURCES, Gridding
from ..maps.weights import station_weights
from ..reduction.anomalies import Anomalies, Reduction, reduce
from ..stations.heights import HEIGHT_COLUMNS, choose_heights
from ..stations.measured import read_measured
from ..stations.points import Stations
from ..stations.table import PointTable
from ..tables import schema
from ..tables.column import Column, any_column
from ..tables.table import Table
from ..tables.units import GRAVITY, LENGTH
from ..terrain.result import TerrainCorrection, correction_from_hammer, partial_correction
from .placing import Placement, place_stations

_CORRECTED = (*HEIGHT_COLUMNS, *schema.TERRAIN, *schema.HAMMER, schema.HAMMER_COVERAGE)
REDUCTION_COLUMNS = (*_CORRECTED, schema.OBSERVED_GRAVITY, schema.GRAVITY_SD, schema.IS_BASE)
_SENSOR_COLUMNS = (
    *HEIGHT_COLUMNS,
    schema.TC_SENSOR,
    schema.BOUGUER_HEIGHT,
    schema.FREE_AIR_CORRECTION,
    schema.SENSOR_HEIGHT,
)
GRID_COLUMNS = (
    schema.CHANGE,
    *schema.ANOMALIES[:2],
    schema.GRAVITY_SD,
    schema.BOUGUER_DENSITY,
    *_SENSOR_COLUMNS,
)
DENSITY_COLUMNS = (*_CORRECTED, schema.FREE_AIR, schema.BOUGUER_HEIGHT)

_LOWEST_FLIGHT = 20.0  # m; well over the error of a height that is found from its correction


@dataclass(frozen=True)
class ReductionFields:
    """The headings that the user has chosen. None finds the usual one."""

    gravity_field: str | None = None
    tc_field: str | None = None
    ground_field: str | None = None
    depth_field: str | None = None
    gravity_sd_field: str | None = None
    height_sd_field: str | None = None


class GriddedField(NamedTuple):
    gridded: Gridded
    values: Array  # that were gridded, one for each station

    def residuals(self) -> dict[str, Array]:
        names = self.gridded.stations.name
        return {"station": names, "value": self.values, **self.gridded.residuals()}


def has_values(table: Table, column: Column) -> bool:
    return bool(np.isfinite(table.read(column)).any())


def correction_in(table: Table, chosen: str | None = None) -> TerrainCorrection:
    """The chosen correction, else ours, else Hammer's. Ours come with what they were made with."""
    index = table.find(schema.TC, chosen)
    if not chosen and not has_values(table, schema.TC):
        index = table.find(schema.HAMMER_TC)
    if index is not None and index == table.find(schema.TC):
        return partial_correction(**{column.name: table.read(column) for column in schema.TERRAIN})
    if index is not None and index == table.find(schema.HAMMER_TC):
        hammer = correction_from_hammer({one.name: table.read(one) for one in schema.HAMMER})
        return replace(hammer, coverage=table.read(schema.HAMMER_COVERAGE))
    return partial_correction(tc_mgal=table.numbers(index, schema.TC))


def _warn_of_unrecorded_density(
    table: Table,
    chosen: str | None,
    correction: TerrainCorrection,
    density: float,
    feedback: Feedback,
) -> None:
    """Release 0.1 recorded no density with a Hammer correction."""
    is_hammers = not chosen or table.find(schema.TC, chosen) == table.find(schema.HAMMER_TC)
    unrecorded = np.isfinite(correction.tc_mgal) & np.isnan(correction.tc_density)
    if is_hammers and table.has(schema.HAMMER_TC) and unrecorded.any() and density != ROCK_DENSITY:
        error = np.nanmax(np.abs(correction.tc_mgal)) * abs(1 - density / ROCK_DENSITY)
        feedback.warn(
            f"{table.source}: its Hammer correction doesn't record its density, and was not "
            f"rescaled. If it was made for {ROCK_DENSITY:g} kg/m³, it is up to {error:.2f} mGal "
            "off. Run the Hammer correction again."
        )


def reduce_table(
    data: PointTable,
    reduction: Reduction,
    placement: Placement,
    fields: ReductionFields,
    feedback: Feedback,
    base: str | None = None,
    height_sd: float = 0.0,
    correction: TerrainCorrection | None = None,
) -> Anomalies:
    """A `correction` takes the place of the table's own."""
    table = data.table
    gravity_index = table.require(schema.OBSERVED_GRAVITY, fields.gravity_field)
    if correction is None:
        correction = correction_in(table, fields.tc_field)
        _warn_of_unrecorded_density(table, fields.tc_field, correction, reduction.density, feedback)
    stations, sensor_height, _ = place_stations(data, placement, feedback, correction)
    marked_as_base = stations.name[table.read(schema.IS_BASE) == 1]

    def measured(column: Column, chosen: str | None) -> Array:
        return read_measured(table, table.find(column, chosen), column, stations, feedback)

    def if_chosen(column: Column, chosen: str | None) -> Array:
        return measured(column, chosen) if chosen else table.numbers(None)

    if fields.tc_field:
        correction = replace(correction, tc_mgal=measured(schema.TC, fields.tc_field))
    own_height_sd = if_chosen(schema.HEIGHT_SD, fields.height_sd_field)
    return reduce(
        stations,
        read_measured(table, gravity_index, schema.OBSERVED_GRAVITY, stations, feedback),
        correction,
        reduction,
        base=base or next(iter(marked_as_base), None),
        station_type=placement.station_type,
        sensor_height=sensor_height,
        ground_height=measured(schema.HEIGHT, fields.ground_field) if fields.ground_field else None,
        water_depth=if_chosen(schema.WATER_DEPTH, fields.depth_field),
        gravity_sd=measured(schema.GRAVITY_SD, fields.gravity_sd_field),
        height_sd=np.where(np.isnan(own_height_sd), height_sd or np.nan, own_height_sd),
        feedback=feedback,
    )


def heights_of_anomalies(data: PointTable, chosen: str | None, feedback: Feedback) -> Stations:
    """The points with the ground heights that their anomalies were made with."""
    for column in () if chosen else (schema.BOUGUER_HEIGHT, schema.TC_GROUND):
        if has_values(data.table, column):
            return replace(data.points, height=data.table.read(column))
    return choose_heights(data.table, data.points, feedback, chosen=chosen).stations


def _is_airborne(table: Table) -> bool:
    """Whether the free-air correction was made for a height far above the ground's."""
    sensor = table.read(schema.FREE_AIR_CORRECTION) / LINEAR_FREE_AIR_GRADIENT
    return bool((sensor - table.read(schema.BOUGUER_HEIGHT) > _LOWEST_FLIGHT).any())


def heights_of_sensors(data: PointTable, chosen: str | None, feedback: Feedback) -> Stations:
    """The points with the heights above sea level at which gravity was measured.

    The heights that an earlier step recorded come first, since they have had any geoid taken off.
    """
    table = data.table
    if chosen:
        return choose_heights(table, data.points, feedback, chosen=chosen).stations
    if has_values(table, schema.TC_SENSOR):
        assume(feedback, f"{table.source}: the heights are from {schema.TC_SENSOR.name}.")
        return replace(data.points, height=table.read(schema.TC_SENSOR))
    if has_values(table, schema.BOUGUER_HEIGHT) and not _is_airborne(table):
        assume(feedback, f"{table.source}: the heights are from {schema.BOUGUER_HEIGHT.name}.")
        heights = table.read(schema.BOUGUER_HEIGHT)
    else:
        heights = choose_heights(table, data.points, feedback).stations.height
    above = np.nan_to_num(table.read(schema.SENSOR_HEIGHT))
    if above.any():
        assume(feedback, f"{table.source}: {schema.SENSOR_HEIGHT.name} is added to the heights.")
    return replace(data.points, height=heights + above)


def anomaly_index(table: Table, chosen: str | None, feedback: Feedback) -> int:
    """The chosen field, else the complete Bouguer anomaly, else the simple one."""
    if chosen or has_values(table, schema.COMPLETE_BOUGUER) or not table.has(schema.SIMPLE_BOUGUER):
        return table.require(schema.COMPLETE_BOUGUER, chosen)
    feedback.warn(
        f"{table.source}: it has no terrain correction, so the simple Bouguer anomaly is used."
    )
    return table.require(schema.SIMPLE_BOUGUER)


def change_index(table: Table, chosen: str | None) -> int | None:
    """The change between two surveys, for a table that has no anomaly to show instead."""
    if chosen or any(map(table.has, schema.ANOMALIES)):
        return None
    return table.find(schema.CHANGE)


def _unit_of(table: Table, index: int) -> str:
    heading = table.headings[index]
    is_cut = table.may_be_cut and len(heading) == 10  # gravity_mgal may end in _m there
    if GRAVITY.size_in(heading) == 1e-3:
        return "µGal"
    is_length = heading.lower().endswith("_m") and not is_cut
    is_height = schema.HEIGHT.rank(heading) is not None and not is_cut
    if is_height and (table.stated_size(index, schema.HEIGHT) or 1.0) != 1:
        return ""  # it is gridded as it stands, in a unit of its own
    return LENGTH.unit if is_length or is_height else GRAVITY.unit


def grid_table(
    data: PointTable,
    field: str | None,
    weight_field: str | None,
    gridding: Gridding,
    feedback: Feedback,
    height_field: str | None = None,
) -> GriddedField:
    """The grid keeps the field's own unit, and records its name."""
    table = data.table
    index = change_index(table, field)
    index = anomaly_index(table, field, feedback) if index is None else index
    heading = table.headings[index]
    is_anomaly = any(column.is_own_name(heading, table.may_be_cut) for column in schema.ANOMALIES)
    weights = np.ones(len(table.rows))
    if weight_field:
        weights = table.read(schema.WEIGHT, weight_field)
    elif is_anomaly:
        weights = anomaly_weights(table.read(schema.GRAVITY_SD), feedback)
    values = table.numbers(index, any_column(heading))
    stations = data.points
    if gridding.method == SOURCES:
        stations = heights_of_sensors(data, height_field, feedback)
    elif height_field:
        feedback.warn(
            f"The heights in {height_field} were not used, since only equivalent sources use "
            "heights. Choose that method, or leave HEIGHT_FIELD empty."
        )
    if gridding.method != SOURCES and has_values(table, schema.BOUGUER_HEIGHT):
        stations = replace(stations, height=table.read(schema.BOUGUER_HEIGHT))  # for a profile
    gridded = grid(stations, values, gridding, weights=weights, feedback=feedback)

    settings = {"field": heading, "data": PurePath(table.source).name}
    densities = table.read(schema.BOUGUER_DENSITY)
    if is_anomaly and np.isfinite(densities).any():
        settings["density"] = f"{np.nanmedian(densities):g}"
    return GriddedField(described(gridded, _unit_of(table, index), settings), values)


def anomaly_weights(gravity_sd: Array, feedback: Feedback) -> Array:
    weights = station_weights(gravity_sd)
    if (weights < 1).any():
        assume(feedback, "Stations whose gravity is far less certain count for less in the grid.")
    return weights


def described(gridded: Gridded, unit: str, settings: dict[str, str]) -> Gridded:
    """With the unit, and more settings for the grid's metadata."""
    surface = replace(gridded.grid, unit=unit, settings={**gridded.grid.settings, **settings})
    sd = gridded.sd and replace(gridded.sd, unit=unit, settings={**gridded.sd.settings, **settings})
    return replace(gridded, grid=surface, sd=sd)
