"""Profiles from a table of points and a layer of lines: which column, and which error."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..common.arrays import Array
from ..common.compat import zip_equal
from ..common.errors import InputError
from ..common.feedback import Feedback
from ..common.record import assume
from ..profiles.drawn import Drawn, lines_from_shape
from ..profiles.result import Observed
from ..stations.heights import HEIGHT_COLUMNS
from ..stations.measured import without_no_data
from ..stations.table import PointTable, row_numbers
from ..tables import schema
from ..tables.column import Column, any_column
from ..tables.table import Table
from ..tables.units import GRAVITY, TEXT, quantity_in, split_brackets
from .steps import anomaly_index, has_values, heights_of_anomalies

_ANOMALY_SD = schema.FIELDS["anomaly_sd_mgal"]
_TC_SD = schema.FIELDS["tc_sd_mgal"]
_STATUS = schema.FIELDS["grid_status"]
_LINE_NAME = replace(schema.LINE, aliases=(*schema.LINE.aliases, "name profile section label"))
PROFILE_COLUMNS = (
    *schema.ANOMALIES,
    schema.CHANGE,
    schema.CHANGE_SD,
    _ANOMALY_SD,
    _TC_SD,
    _STATUS,
    *HEIGHT_COLUMNS,
    schema.BOUGUER_HEIGHT,
    schema.TC_GROUND,
    schema.WATER_DEPTH,
    schema.GRAVITY_SD,
    schema.IS_BASE,
    schema.LINE,
)

_GRAVITY_UNITS = {1.0: "mGal", 1e-3: "µGal", 1e3: "Gal", 0.1: "g.u.", 1e-4: "nm/s²", 1e5: "m/s²"}
_ROUNDING = 1e-3  # of an error, which may have been through a text file


@dataclass(frozen=True)
class ProfileFields:
    """The headings that the user has chosen. None finds the usual one."""

    field: str | None = None
    error_field: str | None = None
    height_field: str | None = None
    line_field: str | None = None


def _value_index(table: Table, chosen: str | None, feedback: Feedback) -> int:
    """As for a grid, but a ship's track has only the free-air anomaly."""
    if chosen:
        return table.require(any_column(chosen), chosen)
    if has_values(table, schema.COMPLETE_BOUGUER):
        index = table.require(schema.COMPLETE_BOUGUER)
    elif has_values(table, schema.SIMPLE_BOUGUER):
        index = anomaly_index(table, None, feedback)  # which warns of it
    elif has_values(table, schema.FREE_AIR):
        index = table.require(schema.FREE_AIR)
    elif table.has(schema.CHANGE):
        index = table.require(schema.CHANGE)
    else:
        raise InputError(
            f"{table.source}: it has no Bouguer or free-air anomaly. Choose the field to plot as "
            "FIELD, or run Reduce first."
        )
    assume(feedback, f"{table.source}: the values are from {table.headings[index]}.")
    return index


def _own_column(table: Table, heading: str) -> Column | None:
    """A plain word, such as level, may mean something else in the user's table."""
    for column in (*schema.ANOMALIES, schema.GRAVITY, *schema.FIELDS.values()):
        is_ours = "_" in column.name and column.is_own_name(heading, table.may_be_cut)
        if is_ours and column.quantity is not TEXT:
            return column
    return None


def _label_and_unit(table: Table, heading: str, feedback: Feedback) -> tuple[str, str]:
    if column := _own_column(table, heading):
        return column.label[0].upper() + column.label[1:], column.quantity.unit
    name, in_brackets = split_brackets(heading)
    if size := GRAVITY.size_in(heading):
        return name.strip() or heading, _GRAVITY_UNITS[size]
    if in_brackets or quantity_in(heading) or schema.HEIGHT.rank(heading) is not None:
        return heading, ""  # it isn't gravity, and says what it is
    assume(feedback, f"{table.source}: {heading} states no unit, so it is labelled as mGal.")
    return heading, GRAVITY.unit


def _what_anomaly_sd_holds(table: Table, sd: Array, has_terrain: bool) -> str:
    """It is the root of a sum of squares, so what its known terms leave is the heights' term."""
    gravity = np.nan_to_num(table.read(schema.GRAVITY_SD))
    terrain = np.nan_to_num(table.read(_TC_SD))
    if not table.has(schema.GRAVITY_SD):
        return "They are anomaly_sd_mgal, which holds only the errors that Reduce knew of."
    has_rest = bool((sd > (1 + _ROUNDING) * np.hypot(gravity, terrain)).any())
    terms = {"gravity": gravity.any(), "the heights": has_rest}
    if has_terrain:
        terms["the terrain correction"] = terrain.any()
    held = _in_words([term for term, is_held in terms.items() if is_held], "and")
    lacking = _in_words([term for term, is_held in terms.items() if not is_held], "or")
    if not held:
        return "They are anomaly_sd_mgal, which is 0."
    if not lacking:
        return f"They hold the errors of {held}."
    return f"They hold the error of {held}, but not of {lacking}, so the true error is larger."


def _in_words(terms: Sequence[str], last_joint: str) -> str:
    return f" {last_joint} ".join(filter(None, [", ".join(terms[:-1]), *terms[-1:]]))


def _chosen_errors(data: PointTable, chosen: str, heading: str, feedback: Feedback) -> Array:
    """In the unit of the values, if the error's heading states another unit of gravity."""
    table = data.table
    index = table.require(any_column(chosen), chosen)
    own = table.headings[index]
    sd = without_no_data(table.numbers(index), f"{table.source}: {own}", data.points, feedback)
    table.refuse_first(sd < 0, index, "but an error can't be negative. Check ERROR_FIELD.")
    size = GRAVITY.size_in(own)
    return sd * size / (GRAVITY.size_in(heading) or 1.0) if size else sd


def _usual_errors(table: Table, column: Column | None) -> tuple[Array, str]:
    """The field's own error, else the part of it that the table has; and what that holds."""
    has_terrain = has_values(table, schema.COMPLETE_BOUGUER)
    best = schema.COMPLETE_BOUGUER if has_terrain else schema.SIMPLE_BOUGUER
    if column == best and has_values(table, _ANOMALY_SD):
        sd = table.read(_ANOMALY_SD)
        return sd, _what_anomaly_sd_holds(table, sd, has_terrain)
    if column in schema.ANOMALIES and has_values(table, schema.GRAVITY_SD):
        text = "They hold only the error of gravity, so the true error is larger."
        return table.read(schema.GRAVITY_SD), text
    for measured, error in (
        (schema.GRAVITY, schema.GRAVITY_SD),
        (schema.TC, _TC_SD),
        (schema.CHANGE, schema.CHANGE_SD),
    ):
        if column == measured and has_values(table, error):
            return table.read(error), f"They are {error.name}."
    text = "There are no error bars, since the table has no errors for this field."
    return table.numbers(None), text


def observed_in(data: PointTable, fields: ProfileFields, feedback: Feedback) -> Observed:
    """The values keep their field's own unit."""
    table = data.table
    index = _value_index(table, fields.field, feedback)
    heading = table.headings[index]
    values = table.numbers(index, any_column(heading))
    values = without_no_data(values, f"{table.source}: {heading}", data.points, feedback)
    if np.isnan(values).all():
        raise InputError(f"{table.source}: {heading} is empty. Choose another FIELD.")
    if fields.error_field:
        sd = _chosen_errors(data, fields.error_field, heading, feedback)
        errors = f"They are {fields.error_field}."
        if np.isnan(sd).all():
            errors = f"There are no error bars, since {fields.error_field} is empty."
            feedback.warn(f"{table.source}: {fields.error_field} is empty. Check ERROR_FIELD.")
    else:
        sd, errors = _usual_errors(table, _own_column(table, heading))
    feedback.info(errors.replace("They", "The error bars", 1))
    return Observed(
        heights_of_anomalies(data, fields.height_field, feedback),
        values,
        np.where(np.isnan(values), np.nan, sd),
        *_label_and_unit(table, heading, feedback),
        errors=errors,
        field=heading,
        status=np.array(table.texts(table.find(_STATUS))),
        line=np.array(table.names(table.find(schema.LINE, fields.line_field)), dtype=str),
        is_base=table.read(schema.IS_BASE) == 1,
        water_depth=table.read(schema.WATER_DEPTH),
        has_names=table.has(schema.STATION),
    )


def lines_from_table(shapes: Sequence[Mapping[str, Any]], table: Table, crs: str) -> list[Drawn]:
    """From GeoJSON lines. Each is named by a field such as line or name, else by its number."""
    if not shapes:
        raise InputError(f"{table.source}: it has no lines, or none is selected. Draw one.")
    given = table.names(next(iter(table.candidates(_LINE_NAME)), None))
    names = [name or str(number) for number, name in enumerate(given, 1)]
    counts = Counter(names)
    lines = []
    for row, (shape, name, number) in enumerate(zip_equal(shapes, names, row_numbers(table))):
        unique = name if counts[name] == 1 else f"{name} (feature {number})"
        try:
            lines += lines_from_shape(shape, crs, unique)
        except InputError as error:
            raise InputError(f"{table.where(row)}: {error}") from None
    return lines
