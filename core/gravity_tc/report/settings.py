"""Settings as text: by the names that the code has for them, and in plain words with units."""

from __future__ import annotations

import dataclasses
import math
import os
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from ..common.errors import InputError, listing
from ..geo.crs import parse_crs
from ..geo.raster import Dem

# What stands for the unit of a setting that has none.
UNITLESS = "(a pure number)"
TEXT = "(text)"
CRS = "(a CRS)"
YES_OR_NO = {"True": "Yes", "False": "No"}

_MOST_LISTED = 200  # files or names in one setting


class Term(NamedTuple):
    """How a report shows one setting.

    `unit` is its unit, one of the marks above, or the words for each of its values. With `needs`,
    the setting has an effect, and is shown, only if that other setting is given.
    """

    label: str
    unit: str | Mapping[str, str]
    needs: str = ""


def _crs_text(crs: str) -> str:
    """Its name, or its definition if it has none."""
    try:
        name = parse_crs(crs).name
    except InputError:  # a CRS for DEMs that have none is read only if there is such a DEM
        return crs
    return crs if name.lower() in ("", "unknown") else name


def _dem_text(dem: Dem) -> str:
    """Its path, and whatever was said of it beyond the file's own word."""
    said = []
    if dem.crs:
        said.append(_crs_text(dem.crs))
    if dem.band != 1:
        said.append(f"band {dem.band}")
    if dem.height_unit:
        said.append(f"heights in {dem.height_unit}")
    if dem.height_sd:
        said.append(f"height error {dem.height_sd:g} m")
    said += [f"no data from {low:g} to {high:g}" for low, high in dem.nodata]
    if not dem.use_file_nodata:
        said.append("its own nodata value is a height")
    said += dem.open_options
    return os.fspath(dem.path) + (f" ({'; '.join(said)})" if said else "")


def _text(value: Any) -> str:
    if isinstance(value, Dem):
        return _dem_text(value)
    if isinstance(value, (str, os.PathLike)):
        return str(os.fspath(value))
    if isinstance(value, float):
        return f"{value:.10g}"
    if isinstance(value, Mapping):
        pairs = (f"{name or 'any other'} = {_text(item)}" for name, item in value.items())
        return listing(pairs, _MOST_LISTED)
    if isinstance(value, Sequence):
        if any(not isinstance(item, (Dem, str, os.PathLike, int, float)) for item in value):
            return f"{len(value)} given"  # polygons
        return listing(map(_text, value), _MOST_LISTED)
    return "" if value is None else str(value)


def flatten(settings: Any, prefix: str = "") -> dict[str, str]:
    """Nested settings as one row each, without those that are unset.

    The names are the code's. A report puts them into plain words.
    """
    rows: dict[str, str] = {}
    for field in dataclasses.fields(settings):
        name = prefix + field.name.replace("_", " ")
        value = getattr(settings, field.name)
        if dataclasses.is_dataclass(value) and not isinstance(value, Dem):
            rows |= flatten(value, f"{name}: ")
        elif text := _text(value):
            rows[name] = text
    return rows


def _with_unit(value: str, unit: str | Mapping[str, str]) -> str:
    if not isinstance(unit, str):
        return unit.get(value, value)
    if unit == TEXT:
        return value
    if unit == CRS:
        return _crs_text(value)
    try:
        number = float(value)
    except ValueError:  # a list, or a number with a remark
        return value if unit == UNITLESS else f"{value} {unit}"
    if math.isnan(number):
        return "Not known"
    text = f"{number:,.10g}" if abs(number) >= 10_000 else f"{number:.10g}"
    return text if unit == UNITLESS else f"{text} {unit}"


def in_plain_words(settings: Mapping[str, str], terms: Mapping[str, Term]) -> dict[str, str]:
    """The settings that have an effect, in the order of `terms`. Unknown ones follow."""
    given = {name.replace("_", " "): value for name, value in settings.items()}
    rows = {
        term.label: _with_unit(given[name], term.unit)
        for name, term in terms.items()
        if name in given and (not term.needs or term.needs in given)
    }
    unknown = {name: value for name, value in given.items() if name not in terms}
    return rows | {name[:1].upper() + name[1:]: value for name, value in unknown.items()}
