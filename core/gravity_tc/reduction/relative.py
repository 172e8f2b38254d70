"""Telling relative gravity from absolute, and which station a relative survey counts from."""

from __future__ import annotations

import numpy as np

from ..common.arrays import Array
from ..common.constants import ABSOLUTE_GRAVITY
from ..common.errors import InputError
from ..common.feedback import Feedback
from ..common.record import assume
from ..stations.points import Stations, has_name, named

_LARGEST_RELATIVE = 20_000.0  # mGal; more than any meter's range
_AT_THE_SURFACE = (976_000.0, 984_000.0)  # mGal
_MGAL_IN_LARGER_UNITS = (1e5, 1e3)  # m/s² and Gal
_OTHER_UNITS = {"µGal": 1e-3, "µm/s²": 0.1, "nm/s²": 1e-4, "Gal": 1e3, "m/s²": 1e5}  # in mGal


def _within(values: Array, limits: tuple[float, float]) -> Array:
    return (values > limits[0]) & (values < limits[1])


def _likely_unit(odd: Array, values: Array) -> str:
    for unit, size in _OTHER_UNITS.items():
        if _within(odd * size, _AT_THE_SURFACE).all():
            return f" It looks like {unit}: put that unit in the heading."
    is_scattered = np.ptp(values) > _LARGEST_RELATIVE and len(odd) == len(values)
    return " If it is relative and in µGal, put µGal in the heading." if is_scattered else ""


def is_relative(stations: Stations, gravity: Array) -> bool:
    known = np.isfinite(gravity)
    if not known.any():
        raise InputError("No station has a gravity value. Check the gravity field.")
    values = gravity[known]
    if _within(values, ABSOLUTE_GRAVITY).all():
        return False
    in_other_units = any(
        _within(values * size, _AT_THE_SURFACE).all() for size in _MGAL_IN_LARGER_UNITS
    )
    if (np.abs(values) < _LARGEST_RELATIVE).all() and not in_other_units:
        return True
    odd = known & ~_within(gravity, ABSOLUTE_GRAVITY)
    raise InputError(
        f"The gravity of {named(stations, odd)} isn't absolute gravity in mGal, about 980,000: "
        f"the first is {gravity[odd][0]:.10g}.{_likely_unit(gravity[odd], values)} Give every "
        "station in mGal, either all absolute or all relative to a base, and leave unknown "
        "values empty."
    )


def reference_station(
    stations: Stations, gravity: Array, usable: Array, base: str | None, feedback: Feedback
) -> int:
    """The base, which by default is the station whose gravity is 0; else the first usable one."""
    is_base = has_name(stations, base) if base else gravity == 0
    if base and not is_base.any():
        raise InputError(f"The base {base!r} isn't among the {named(stations, ~is_base)}.")
    if (is_base & usable).any():
        index = int(np.argmax(is_base & usable))
        assume(
            feedback, f"Gravity is relative, so anomalies are relative to {stations.name[index]}."
        )
        return index
    index = int(np.argmax(usable))
    cause = "no base is named"
    if is_base.any():
        cause = "its base has no position, height or terrain correction"
    feedback.warn(
        f"Gravity is relative, and {cause}. "
        f"Anomalies are relative to station {stations.name[index]} instead."
    )
    return index
