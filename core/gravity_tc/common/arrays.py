"""Array types, and helpers for dataclasses of arrays."""

from __future__ import annotations

import dataclasses
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .compat import zip_equal
from .errors import InputError

if TYPE_CHECKING:
    Array = np.ndarray[Any, np.dtype[Any]]
else:
    Array = np.ndarray  # NumPy 1.20 can't subscript it

Result = TypeVar("Result")


def columns(record: Any) -> dict[str, Array]:
    """The array fields of a dataclass, by name."""
    values = {field.name: getattr(record, field.name) for field in dataclasses.fields(record)}
    return {name: value for name, value in values.items() if isinstance(value, np.ndarray)}


class Tabular:
    """A result that is a table. One whose arrays are not all its columns overrides the method."""

    def to_columns(self) -> dict[str, Array]:
        """Return the table as equally long arrays, named like the plugin's output fields.

        Give the result to `pandas.DataFrame` for a data frame.
        """
        return columns(self)


def select(record: Result, rows: Any) -> Result:
    """A copy of a dataclass of arrays with only the given rows."""
    chosen = {name: value[rows] for name, value in columns(record).items()}
    return dataclasses.replace(record, **chosen)  # type: ignore[type-var]


def compact_groups(places: Array, members: Array, most: int) -> list[Array]:
    """`members` in even groups of at most `most`, cut across their longest axis again and again.

    `places` has a row for each axis, and `members` are some of its columns.
    """
    groups = -(-len(members) // most)
    if groups == 1:
        return [members]
    own = places[:, members]
    ordered = members[np.argsort(own[np.argmax(np.ptp(own, axis=1))], kind="stable")]
    cut = len(members) * (groups // 2) // groups
    return compact_groups(places, ordered[:cut], most) + compact_groups(places, ordered[cut:], most)


def per_station(values: ArrayLike | None, count: int, what: str) -> Array:
    """One float for each station, from a sequence or one value. None and infinity become NaN."""
    if values is None:
        return np.full(count, np.nan)
    try:
        array = np.broadcast_to(np.asarray(values, dtype=float), (count,))
    except (TypeError, ValueError):
        raise InputError(f"Give {what} as one number, or {count} numbers.") from None
    return np.where(np.isfinite(array), array, np.nan)


def numbered(*keys: Array) -> Array:
    """A number from 0 for each row, which is the same where all of the keys are."""
    numbers: dict[tuple[object, ...], int] = {}
    rows = zip_equal(*(key.tolist() for key in keys))
    return np.array([numbers.setdefault(row, len(numbers)) for row in rows], dtype=int)


def run_starts(*keys: Array) -> Array:
    """True in the first row, and wherever any of the keys changes."""
    changed = np.any([key[1:] != key[:-1] for key in keys], axis=0)
    return np.concatenate([[True], changed])


def rows_by(labels: Array) -> list[Array]:
    """The rows of each label, in the labels' sorted order."""
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.flatnonzero(run_starts(labels[order]))[1:])
