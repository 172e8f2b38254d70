"""What each output is called, where it goes among the others, and how it is drawn.

All of it follows from what is written, so an algorithm needs to say nothing about it.
"""

from __future__ import annotations

from collections.abc import Mapping
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from qgis.core import QgsWkbTypes

from gravity_tc import Grid
from gravity_tc.common import Array
from gravity_tc.maps import (
    ABOUT_ZERO,
    EQUALISED,
    LINEAR,
    LOGARITHMIC,
    colour_scale,
    filter_title,
    grid_title,
)
from gravity_tc.tables import schema

from ..styles import (
    GridStyle,
    PointStyle,
    ShadingStyle,
    Style,
    Values,
    combined,
    line_style,
    polygon_style,
)
from .shapes import Shapes


class Role(IntEnum):
    """In the order of the Layers panel, from the top."""

    CROSSOVERS = 0
    STATIONS = 1
    RESIDUALS = 2
    TIES = 3
    LINES = 4
    POINTS = 5
    CONTOURS = 6
    POLYGONS = 7
    ERRORS = 8
    GRID = 9  # with its shading
    TABLE = 10


# A layer starts unticked if it would clutter or hide one of the other role.
GIVES_WAY_TO = {Role.RESIDUALS: Role.STATIONS, Role.TIES: Role.GRID, Role.ERRORS: Role.GRID}
# The fields that points and polygons are coloured by. The first that has values is taken.
_SHOWN = {
    "levelled_misfit_mgal": ABOUT_ZERO,
    "residual_mgal": ABOUT_ZERO,
    "model_mgal": ABOUT_ZERO,
    "change_mgal": ABOUT_ZERO,
    "filtered_mgal": EQUALISED,
    "levelled_mgal": EQUALISED,
    "isostatic_residual_mgal": ABOUT_ZERO,
    "complete_bouguer_mgal": EQUALISED,
    "simple_bouguer_mgal": EQUALISED,
    "free_air_mgal": EQUALISED,
    "tc_hammer_mgal": EQUALISED,
    "tc_mgal": EQUALISED,
    "gz_mgal": ABOUT_ZERO,
    "gravity_mgal": EQUALISED,
    "value": EQUALISED,
}

_DENSITY_OF = {
    "complete_bouguer_mgal": "bouguer_density",
    "simple_bouguer_mgal": "bouguer_density",
    "tc_mgal": "tc_density",
    "tc_hammer_mgal": "hammer_density",
}
_TOLD_BY_LABEL = ("gravity_mgal", "value", "filtered_mgal", "levelled_mgal")
_ROUNDING_ERROR = 1e-9  # mGal; colours would make a pattern of it


class Look(NamedTuple):
    name: str
    role: Role
    style: Style = combined()
    shading: ShadingStyle | None = None
    step: str = ""  # what was done, to name the group, if it says more than the algorithm's title


def grid_look(grid: Grid, kind: str | None, unknown: str) -> Look:
    """`unknown` names what the grid was made from, if its settings don't."""
    style = GridStyle(grid, kind)
    role = Role.ERRORS if "statistic" in grid.settings else Role.GRID
    shading = None if style.kind in (LINEAR, LOGARITHMIC) else ShadingStyle(grid)
    return Look(grid_title(grid, unknown), role, style, shading, filter_title(grid))


def _shown_field(columns: Mapping[str, Array]) -> str | None:
    """The main result among the columns."""
    present = (name for name in _SHOWN if name in columns and columns[name].dtype.kind == "f")
    return next((name for name in present if np.isfinite(columns[name]).any()), None)


def _values(columns: Mapping[str, Array], unit: str) -> Values | None:
    name = _shown_field(columns)
    if name is None or np.nanmax(columns[name]) - np.nanmin(columns[name]) < _ROUNDING_ERROR:
        return None
    scale = colour_scale(columns[name], _SHOWN[name])
    return Values(name, schema.FIELDS[name].quantity.unit or unit, scale)


def _named_for(label: str, columns: Mapping[str, Array], field: str) -> str:
    """The name must say what the legend's classes are of."""
    what = schema.FIELDS[field].label
    densities = columns.get(_DENSITY_OF.get(field, ""), np.empty(0))
    densities = np.unique(densities[np.isfinite(densities)])
    if len(densities) == 1:
        return f"{what[0].upper()}{what[1:]} at stations, {densities[0]:g} kg/m³"
    return label if field in _TOLD_BY_LABEL else f"{label}: {what}"


def _points_look(
    label: str, columns: Mapping[str, Array], shapes: Shapes, name_field: str | None, unit: str
) -> Look:
    count = len(next(iter(columns.values())))
    if "grid_status" in columns:  # they stand on their grid, which shows their values
        role = Role.RESIDUALS if "cv_error" in columns else Role.STATIONS
        return Look(label, role, PointStyle(count, shapes.width, name_field))
    role = Role.STATIONS if name_field else Role.POINTS
    if "misfit_mgal" in columns:
        role = Role.CROSSOVERS
    values = _values(columns, unit)
    name = _named_for(label, columns, values.field) if values else label
    noun = "Station" if name_field else "Point"
    return Look(name, role, PointStyle(count, shapes.width, name_field, values, noun))


def features_look(
    label: str, columns: Mapping[str, Array], shapes: Shapes, name_field: str | None, unit: str
) -> Look:
    """`label` is the output's own, and `unit` is that of the columns whose names have none."""
    kind = QgsWkbTypes.geometryType(shapes.wkb_type)
    if kind == QgsWkbTypes.GeometryType.PointGeometry:
        return _points_look(label, columns, shapes, name_field, unit)
    if kind == QgsWkbTypes.GeometryType.PolygonGeometry:
        values = _values(columns, unit)
        name = _named_for(label, columns, values.field) if values else label
        return Look(name, Role.POLYGONS, polygon_style(values))
    if kind != QgsWkbTypes.GeometryType.LineGeometry:
        return Look(label, Role.TABLE)
    if "from_station" in columns:
        return Look(label, Role.TIES, line_style())
    return Look(label, Role.LINES, line_style("line"))
