"""Tables as people save them, and the schema of their columns."""

from . import schema
from .column import SHAPEFILE_NAME, Column, any_column, cut_name
from .names import names_from_text
from .reading import TABLE_SUFFIXES, NoHeaderError, TableKind, read_table
from .series import SERIES_TABLE, even_series, has_clock, series_times
from .table import Table
from .text import read_start
from .times import iso_times, parse_stamp, seconds
from .units import split_brackets
from .values import parse_number

__all__ = [
    "SERIES_TABLE",
    "SHAPEFILE_NAME",
    "TABLE_SUFFIXES",
    "Column",
    "NoHeaderError",
    "Table",
    "TableKind",
    "any_column",
    "cut_name",
    "even_series",
    "has_clock",
    "iso_times",
    "names_from_text",
    "parse_number",
    "parse_stamp",
    "read_start",
    "read_table",
    "schema",
    "seconds",
    "series_times",
    "split_brackets",
]
