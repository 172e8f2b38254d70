"""The isostatic residual of a table of anomalies."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ..common.arrays import Array
from ..common.constants import ROCK_DENSITY
from ..common.errors import InputError
from ..common.feedback import Feedback
from ..stations.measured import read_measured
from ..stations.table import PointTable
from ..tables import schema
from ..tables.table import Table
from ..terrain.ground.settings import Terrain
from ..terrain.isostasy import isostatic_correction
from .placing import Placement, place_stations
from .steps import (
    REDUCTION_COLUMNS,
    anomaly_index,
    correction_in,
)

ISOSTASY_COLUMNS = (*REDUCTION_COLUMNS, *schema.ANOMALIES, schema.BOUGUER_DENSITY)


def isostatic_columns(root_mgal: Array, bouguer_mgal: Array) -> dict[str, Array]:
    return {
        schema.ISOSTATIC.name: root_mgal,
        schema.ISOSTATIC_RESIDUAL.name: bouguer_mgal - root_mgal,
    }


def _with_own_density(table: Table, terrain: Terrain, feedback: Feedback) -> Terrain:
    """The root must hold up the load that the Bouguer anomaly took off."""
    densities = table.read(schema.BOUGUER_DENSITY)
    made_for = np.unique(densities[np.isfinite(densities)])
    if np.allclose(made_for, terrain.density, rtol=0, atol=0.01):
        return terrain
    if len(made_for) > 1 or terrain.density != ROCK_DENSITY:
        other = made_for[made_for != terrain.density][0]
        raise InputError(
            f"{table.source}: its anomalies were made for {other:g} "
            f"kg/m³, but DENSITY is {terrain.density:g}. Give both steps the same density."
        )
    feedback.warn(
        f"{table.source}: its anomalies were made for {made_for[0]:g} kg/m³, so the root was too. "
        "Set DENSITY to that to confirm it."
    )
    return replace(terrain, density=float(made_for[0]))


def _anomalies(data: PointTable, field: str | None, feedback: Feedback) -> Array:
    table = data.table
    if field or table.has(schema.COMPLETE_BOUGUER) or table.has(schema.SIMPLE_BOUGUER):
        index = anomaly_index(table, field, feedback)
        return read_measured(table, index, schema.COMPLETE_BOUGUER, data.points, feedback)
    feedback.warn(
        f"{table.source}: it has no Bouguer anomaly, so isostatic_residual_mgal is empty. Run "
        "Reduce to anomalies first, or choose FIELD."
    )
    return table.numbers(None)


def isostasy_of_table(
    data: PointTable,
    terrain: Terrain,
    placement: Placement,
    field: str | None,
    feedback: Feedback,
    **options: Any,
) -> dict[str, Array]:
    """`options` are those of `isostatic_correction`."""
    bouguer = _anomalies(data, field, feedback)
    terrain = _with_own_density(data.table, terrain, feedback)
    correction = correction_in(data.table)
    has_heights = np.isfinite(correction.tc_ground_m).any()
    placed = place_stations(data, placement, feedback, correction if has_heights else None)
    root = isostatic_correction(
        placed.stations,
        terrain,
        station_type=placement.station_type,
        sensor_height=placed.sensor_height,
        feedback=feedback,
        **options,
    )
    return isostatic_columns(root, bouguer)
