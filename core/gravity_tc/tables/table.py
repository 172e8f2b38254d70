"""A table of cells, and finding its columns by name."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NoReturn

import numpy as np

from ..common.arrays import Array
from ..common.compat import zip_equal
from ..common.constants import FOOT
from ..common.errors import InputError, listing
from .text import tidy
from .values import decimal_mark, is_blank, parse_angle, parse_number

# Usual headings, as `Table.find` takes them.
STATION = (
    "station stationid stationname stationnumber stationno stn sta",
    "name site siteid sitename point pointid pointname pointnumber pt",
    "id label",
)
LINE = ("line lineid linenumber lineno linename",)
LONGITUDE = ("longitude lon long lng longitudee longitudew lone lonw",)
LATITUDE = ("latitude lat latituden latitudes latn lats",)

# The size of each unit that a heading may name, as `Table.numbers` takes them.
TO_METRES = {"m": 1.0, "ft": FOOT, "feet": FOOT, "foot": FOOT, "cm": 0.01, "mm": 0.001}
TO_MGAL = {"mgal": 1.0, "ugal": 1e-3, "microgal": 1e-3}

_UNIT_AFTER = re.compile(r"(.*\d)\s*([^\W\d]+)")
_UNIT_WORDS = frozenset(
    "m metres meters metre meter ft feet foot deg degrees degree dd decimal wgs84 wgs 84 "
    "mgal ugal microgal s sec seconds hpa mbar arcsec cm mm in masl asl amsl msl".split()
)


def heading_words(heading: object) -> list[str]:
    """``Elevation (m)``, ``elevation_m`` and ``ElevationM`` all give elevation, m."""
    text = re.sub("[µμ]", "u", str(heading))
    text = re.sub(r"(?i)(m|u|micro)gal", lambda unit: f" {unit[0].lower()} ", text)
    text = unicodedata.normalize("NFKD", re.sub(r"hPa", " hpa", text))
    text = re.sub(
        r"(?<=[a-z])(?=[A-Z])", " ", "".join(c for c in text if not unicodedata.combining(c))
    )
    return re.findall(r"[^\W_]+", text.casefold())


def is_unit(cell: object) -> bool:
    words = heading_words(cell)
    return isinstance(cell, str) and (
        cell == "°" or (bool(words) and set(words) <= _UNIT_WORDS - {"84"})
    )


def heading_key(heading: object) -> str:
    """A heading without its case, punctuation and unit."""
    words = heading_words(heading)
    while len(words) > 1 and words[-1] in _UNIT_WORDS:
        words.pop()
    return "".join(words)


@dataclass(frozen=True)
class Table:
    """Cells are text, numbers, dates or None. `places` gives each row's line in `source`."""

    source: str
    headings: Sequence[str]
    rows: Sequence[Sequence[Any]]
    places: Sequence[int]
    place_word: str = "line"

    def where(self, row: int) -> str:
        return f"{self.source}, {self.place_word} {self.places[row]}"

    def refuse(self, row: int, column: int, problem: str) -> NoReturn:
        value = str(self.rows[row][column])[:60]
        raise InputError(f"{self.where(row)}: {self.headings[column]} is {value!r}, {problem}")

    def find(self, what: str, *names: str, chosen: str | None = None) -> int | None:
        """The column that `chosen` names, else the one with a usual name for `what`.

        Each of `names` lists equally good headings, and an earlier list beats a later one.
        """
        if chosen:
            for fold in (str, str.casefold):
                folded = [fold(heading.strip()) for heading in self.headings]
                if fold(chosen.strip()) in folded:
                    return folded.index(fold(chosen.strip()))
            raise InputError(
                f"{self.source}: there is no column {chosen!r}. It has: {listing(self.headings)}."
            )
        for group in names:
            found = [n for n, key in enumerate(self._keys) if key in group.split()]
            if len(found) > 1:
                raise InputError(
                    f"{self.source}: the {what} could be in any of the columns "
                    f"{listing(self.headings[n] for n in found)}. Choose one, or rename the others."
                )
            if found:
                return found[0]
        return None

    def require(self, what: str, *names: str, chosen: str | None = None) -> int:
        column = self.find(what, *names, chosen=chosen)
        if column is None:
            raise InputError(
                f"{self.source}: no column holds the {what}. It has: {listing(self.headings)}. "
                f"Name one {names[0].split()[0]!r}."
            )
        return column

    @cached_property
    def _keys(self) -> list[str]:
        return [heading_key(heading) for heading in self.headings]

    def key(self, column: int) -> str:
        return self._keys[column]

    def named(self, heading: str) -> str | None:
        """The table's own spelling of a whole heading, if it has it."""
        return next(
            (own for own in self.headings if heading_words(own) == heading_words(heading)), None
        )

    def without(self, headings: Collection[str | None]) -> Table:
        """The same rows, with some columns hidden from `find`."""
        return replace(self, headings=["" if own in headings else own for own in self.headings])

    def with_degrees(self, longitude: Array, latitude: Array) -> Table:
        """The same rows, with these positions in place of any that they had."""
        ours = " ".join([*LONGITUDE, *LATITUDE]).split()
        headings = self.without(
            [name for name in self.headings if heading_key(name) in ours]
        ).headings
        rows = [
            [*row, x, y]
            for row, x, y in zip_equal(self.rows, longitude.tolist(), latitude.tolist())
        ]
        return replace(self, headings=[*headings, "longitude", "latitude"], rows=rows)

    def cells(self, column: int) -> list[Any]:
        return [row[column] for row in self.rows]

    def texts(self, column: int | None) -> list[str]:
        if column is None:
            return [""] * len(self.rows)
        return ["" if cell is None else tidy(str(cell)).strip() for cell in self.cells(column)]

    @cached_property
    def _table_mark(self) -> str | None:
        return decimal_mark(cell for row in self.rows[:2000] for cell in row)

    def numbers(
        self, column: int | None, units: Mapping[str, float] | None = None, hemispheres: str = ""
    ) -> Array:
        """NaN for a blank. `units` scales by a stated unit; `hemispheres` allows angles."""
        if column is None:
            return np.full(len(self.rows), np.nan)
        cells = self.cells(column)
        units = units or {}
        sizes = np.full(len(cells), _unit_size(heading_words(self.headings[column])[1:], units))
        if set(map(type, cells)) <= {float, type(None)}:  # a layer's numeric field
            values = np.array(cells, dtype=float)
            if not np.isinf(values).any():
                return values * sizes
        mark, values = decimal_mark(cells) or self._table_mark, np.empty(len(cells))
        for row, cell in enumerate(cells):
            if units and isinstance(cell, str) and (split := _UNIT_AFTER.fullmatch(cell)):
                unit = "".join(heading_words(split[2]))
                cell, sizes[row] = (split[1], units[unit]) if unit in units else (cell, 1)
            try:
                if is_blank(cell):
                    values[row] = np.nan
                elif hemispheres:
                    values[row] = parse_angle(cell, hemispheres)
                else:
                    values[row] = parse_number(cell, mark)
            except ValueError as error:
                self.refuse(row, column, f"{error}.")
        return values * sizes

    def filled(self, column: int, units: Mapping[str, float] | None = None) -> Array:
        values = self.numbers(column, units)
        for row in np.flatnonzero(np.isnan(values))[:1]:
            self.refuse(int(row), column, "but a number is needed. Fill it in, or remove the row.")
        return values


def _unit_size(words: Iterable[str], units: Mapping[str, float]) -> float:
    return next((units[word] for word in words if word in units), 1.0)
