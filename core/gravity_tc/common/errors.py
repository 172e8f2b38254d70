"""The errors that the library raises, and helpers to word them."""

from __future__ import annotations

import math
from collections.abc import Iterable


class GravityError(Exception):
    """The base of the library's errors. Its message is written for the user."""


class InputError(GravityError):
    """A file or a setting can't be used. The message gives the place, the cause and the cure."""


class CancelledError(GravityError):
    """The run was stopped through its feedback."""


class GravityWarning(UserWarning):
    """The run went on, but its result needs a look."""


def listing(items: Iterable[object], most: int = 20) -> str:
    """Names for a message: ``a, b, c and 12 more``."""
    names = [str(item) for item in items]
    shown = ", ".join(names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def require_range(what: str, value: float, low: float, high: float, unit: str) -> None:
    if not (math.isfinite(value) and low <= value <= high):
        raise InputError(f"{what} is {value:g}. Give a value from {low:g} to {high:g} {unit}.")


def require_choice(what: str, value: object, choices: Iterable[str]) -> None:
    allowed = list(choices)
    if value not in allowed:
        raise InputError(f"{what} is {value!r}. Choose one of: {listing(allowed)}.")


def require_density(what: str, value: float) -> None:
    if 0 < value < 25:
        raise InputError(
            f"{what} is {value:g}, which looks like g/cm³. Give it in kg/m³: {value * 1000:g}."
        )
    require_range(what, value, 0, 25_000, "kg/m³")
