"""What newer versions have built in, for the Python 3.9 and NumPy 1.20 of QGIS on macOS."""

from __future__ import annotations

import functools
import inspect
import itertools
import sys
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

Class = TypeVar("Class", bound=type)


def _zip_checking_lengths(*iterables: Iterable[Any]) -> Iterator[tuple[Any, ...]]:
    ended = object()
    for row in itertools.zip_longest(*iterables, fillvalue=ended):
        if any(item is ended for item in row):
            raise ValueError("The zipped sequences differ in length.")
        yield row


# zip_equal is `zip(..., strict=True)`: a plain zip would drop the longer side's rows in silence.
if TYPE_CHECKING:
    zip_equal = zip
elif sys.version_info >= (3, 10):
    zip_equal = functools.partial(zip, strict=True)
else:
    zip_equal = _zip_checking_lengths


def keyword_only(cls: Class) -> Class:
    """Make a dataclass take its fields by name only, as `dataclass(kw_only=True)` does."""
    by_position = cls.__init__  # type: ignore[misc]
    signature = inspect.signature(by_position)
    instance, *fields = signature.parameters.values()

    @functools.wraps(by_position)
    def by_name(self: Any, **values: Any) -> None:
        by_position(self, **values)

    named = [field.replace(kind=field.KEYWORD_ONLY) for field in fields]
    by_name.__signature__ = signature.replace(parameters=[instance, *named])  # type: ignore[attr-defined]
    cls.__init__ = by_name  # type: ignore[misc]
    return cls


def unwrap(values: np.ndarray[Any, Any], period: float) -> np.ndarray[Any, Any]:
    """Take out the jumps of a whole period, as NumPy 1.21's `unwrap` does."""
    turns = np.cumsum(np.round(np.diff(values, prepend=values[:1]) / period))
    return values - period * turns
