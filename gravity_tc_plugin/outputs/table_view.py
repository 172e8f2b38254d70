"""Which of an output's fields come first in its attribute table, and how each is shown."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from gravity_tc.common import Array
from gravity_tc.tables import schema

from ..fields import field_label, has_reals, our_field
from ..styles import TableStyle

_NAMES = "station from_station to_station sensor line_a line_b zone compartment".split()
_EDITED = ("use", "tare", "loop")
_READINGS = ("time_utc", *_EDITED, "gravity_mgal", "residual_mgal", "status", "reason")
_RESULTS = """
    distance_m offset_m level levelled_misfit_mgal misfit_mgal levelled_mgal shift_mgal
    filtered_mgal model_mgal residual_mgal value value_sd grid_value cv_error cv_sd
    isostatic_residual_mgal isostatic_mgal
    complete_bouguer_mgal simple_bouguer_mgal free_air_mgal anomaly_sd_mgal grid_status
    tc_hammer_mgal tc_mgal tc_sd_mgal gz_mgal gravity_mgal gravity_sd_mgal height_m dem_misfit_m
    coverage hammer_coverage flag
""".split()
_DECIMALS = {"mGal": 4, "m": 3, "kg/m³": 1, "°": 7, "s": 2}
_OTHER_DECIMALS = 4
_OWN_DECIMALS = {"tc_per_density": 7, "hammer_per_density": 7, "course": 1, "snr": 2}
_LEAST_DIGITS = 3  # of a column's largest value
_MOST_SAMPLED = 10_000
_MOST_DECIMALS = 12
_SURVEYED = ("longitude", "latitude", "height_m")  # those of an input keep all their digits
_IN_GIVEN_UNIT = ("level", "value", "value_sd", "cv_error", "cv_sd")


def _decimals(name: str, values: Array | None) -> int | None:
    """None for values that are short as they are, such as those that were typed."""
    decimals = _OWN_DECIMALS.get(name) or _DECIMALS.get(
        schema.FIELDS[name].quantity.unit, _OTHER_DECIMALS
    )
    if values is None:
        return None if name in _SURVEYED else decimals
    known = values[np.isfinite(values)]
    known = known[:: len(known) // _MOST_SAMPLED + 1]
    if (np.round(known, decimals) == known).all():
        return None
    largest = float(np.abs(known).max())
    needed = _LEAST_DIGITS - 1 - math.floor(math.log10(largest))
    return max(decimals, needed) if needed <= _MOST_DECIMALS else decimals


def _is_empty(values: Array) -> bool:
    return values.dtype.kind == "f" and not np.isfinite(values).any()


def table_style(
    fields: Any,
    columns: Mapping[str, Array],
    stored_names: Mapping[str, str],
    name_field: str | None,
    unit: str,
) -> TableStyle:
    """`stored_names` has the name in `fields` of each of `columns`. The rest are the input's."""
    new = {stored: name for name, stored in stored_names.items()}
    ours = {field.name(): new.get(field.name()) or our_field(field.name()) for field in fields}
    aliases = {}
    decimals = {}
    for field in fields:
        stored = field.name()
        name = ours[stored]
        if name is None or name not in schema.FIELDS:
            continue
        aliases[stored] = field_label(name)
        if unit and name in _IN_GIVEN_UNIT:
            aliases[stored] += f", {unit}"
        if stored not in new and field.alias():
            aliases[stored] = field.alias()
        values = columns[name] if stored in new else None
        if has_reals(field) and (digits := _decimals(name, values)) is not None:
            decimals[stored] = digits

    results: Sequence[str] = _READINGS if "tare" in columns else ["line", "time_utc", *_RESULTS]

    def place(stored: str) -> tuple[int, int]:
        name = ours[stored]
        if stored == name_field:
            return 0, 0
        if stored in new and name in _NAMES:
            return 1, _NAMES.index(name)
        is_empty = stored in new and _is_empty(columns[new[stored]])
        if name in results and (name in _EDITED or not is_empty):
            return (2 if stored in new else 3), results.index(name)
        return (4 if stored in new else 5), 0

    order = sorted((stored for stored in ours if stored.lower() != "fid"), key=place)
    return TableStyle(aliases, decimals, order)
