"""Meters' files, read into readings."""

from .at1m import MONITORS
from .loading import SheetSettings, readings_of_layer
from .plain import READINGS_TABLE, readings_from_table
from .samples import is_raw

__all__ = [
    "MONITORS",
    "READINGS_TABLE",
    "SheetSettings",
    "is_raw",
    "readings_from_table",
    "readings_of_layer",
]
