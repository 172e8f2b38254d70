"""A table of cells, read by the columns of the schema."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NoReturn

import numpy as np

from ..common.arrays import Array
from ..common.compat import zip_equal
from ..common.errors import InputError, listing
from . import schema
from .column import Column, cut_name
from .names import station_name
from .text import tidy
from .units import DEGREES, MOMENT, NUMBER, heading_words, quantity_in, split_brackets
from .values import decimal_mark, is_blank, parse_angle, parse_number

_VALUE_WITH_UNIT = re.compile(r"(.*\d)\s*([^\W\d]+)")
_HEMISPHERES = {"longitude": "EW", "latitude": "NS", "gps_longitude": "EW", "gps_latitude": "NS"}
_PLAIN_NUMBERS = re.compile(r"[-+.0-9]*")
_ROWS_TO_TELL_THE_MARK = 2000


def _cells_of(values: Any) -> list[Any]:
    """Python values, with None for each of NumPy's and pandas's ways to mark a missing one."""
    array = np.asarray(values, dtype=object if isinstance(values, (list, tuple)) else None)
    if array.ndim != 1:
        raise ValueError
    cells = array.astype("datetime64[us]").tolist() if array.dtype.kind == "M" else array.tolist()
    cells = [
        cell.astype("datetime64[us]") if isinstance(cell, np.datetime64) else cell for cell in cells
    ]
    cells = [cell.item() if isinstance(cell, np.generic) else cell for cell in cells]
    return [
        None if type(cell).__name__ in ("NAType", "NaTType") or cell != cell else cell
        for cell in cells
    ]


@dataclass(frozen=True)
class Table:
    """Cells are text, numbers, dates or None. `places` gives each row's line in `source`.

    `may_be_cut` says that the headings may have been through a shapefile. Without
    `has_header`, they are only "column 1", "column 2" and so on.
    """

    source: str
    headings: Sequence[str]
    rows: Sequence[Sequence[Any]]
    places: Sequence[int]
    place_word: str = "line"
    may_be_cut: bool = False
    has_header: bool = True

    @classmethod
    def from_columns(cls, mapping: Any, source: str = "The table") -> Table:
        """From equally long columns by name, such as a dict of arrays or a DataFrame."""
        if getattr(getattr(mapping, "index", None), "name", None):  # a DataFrame's named index
            mapping = mapping.reset_index(drop=mapping.index.name in mapping)
        try:
            names = list(mapping.keys())
            rows = [list(row) for row in zip_equal(*(_cells_of(mapping[name]) for name in names))]
        except (AttributeError, ValueError):
            raise InputError(
                f"{source}: give columns by name, each a list or an array of the same length."
            ) from None
        if not rows:
            raise InputError(f"{source}: it has no rows.")
        return cls(source, [str(name) for name in names], rows, range(len(rows)), "row")

    def where(self, row: int) -> str:
        return f"{self.source}, {self.place_word} {self.places[row]}"

    def refuse(self, row: int, index: int, problem: str) -> NoReturn:
        cell = self.rows[row][index]
        value = "" if cell is None else str(cell)[:60]
        raise InputError(f"{self.where(row)}: {self.headings[index]} is {value!r}, {problem}")

    def _index_of(self, heading: str) -> int:
        wanted = str(heading).strip()
        spellings = [own.strip() for own in self.headings]
        folded = [own.casefold() for own in spellings]
        if wanted in spellings:
            return spellings.index(wanted)
        if wanted.casefold() in folded:
            return folded.index(wanted.casefold())
        if self.may_be_cut and cut_name(wanted).casefold() in folded:
            return folded.index(cut_name(wanted).casefold())
        if wanted.isdecimal() and 1 <= int(wanted) <= len(self.headings):
            return int(wanted) - 1
        raise InputError(
            f"{self.source}: there is no column {heading!r}. It has: {listing(self.headings)}."
        )

    def candidates(self, column: Column) -> list[int]:
        """The indexes of the headings that name a column best. Our own heading beats its equals."""
        ranks = [column.rank(heading, self.may_be_cut) for heading in self.headings]
        best = min((rank for rank in ranks if rank is not None), default=None)
        found = [index for index, rank in enumerate(ranks) if rank is not None and rank == best]
        own = [
            index for index in found if column.is_own_name(self.headings[index], self.may_be_cut)
        ]
        return own or found

    def find(self, column: Column, chosen: str | None = None) -> int | None:
        """The index of the heading that the user chose, else of the one that names the column.

        A column can also be chosen by its number, counted from 1.
        """
        if chosen:
            return self._index_of(chosen)
        found = self.candidates(column)
        if any(self.cells(index) != self.cells(found[0]) for index in found[1:]):
            raise InputError(
                f"{self.source}: the {column.label} could be in any of the columns "
                f"{listing(self.headings[index] for index in found)}. Choose one, or rename the "
                "others."
            )
        if not found:
            self.refuse_unknown_units(column)
        return found[0] if found else None

    def unknown_unit(self, index: int, column: Column) -> str:
        """What a heading has in brackets, if that is neither a unit nor a remark that we know."""
        heading = self.headings[index]
        quantity = column.quantity
        inside = split_brackets(heading)[1]
        if not inside or not quantity.sizes or quantity is MOMENT:
            return ""
        if quantity.size_of(heading_words(inside)) or quantity.size_in(heading):
            return ""
        names_a_height = schema.ELLIPSOIDAL_HEIGHT.rank(heading) is not None
        return "" if quantity_in(heading) or names_a_height else inside

    def refuse_unknown_units(self, column: Column) -> None:
        """A heading that names the column but for its brackets must not be passed over."""
        for index, heading in enumerate(self.headings):
            unit = self.unknown_unit(index, column)
            is_named = unit and column.rank(split_brackets(heading)[0]) is not None
            if is_named and not all(map(is_blank, self.cells(index))):
                raise InputError(
                    f"{self.source}: {heading} seems to be the {column.label}, but {unit!r} is no "
                    f"unit that is known. Give it in {column.quantity.unit or 'm'} and correct "
                    "the heading, or rename the column if it holds something else."
                )

    def require(self, column: Column, chosen: str | None = None) -> int:
        index = self.find(column, chosen)
        if index is None:
            raise InputError(
                f"{self.source}: no column holds the {column.label}. It has: "
                f"{listing(self.headings)}. Name one {column.name!r}."
            )
        return index

    def has(self, column: Column) -> bool:
        return bool(self.candidates(column))

    def without(self, indexes: Collection[int | None]) -> Table:
        """The same rows, with some columns hidden from `find`."""
        headings = ["" if index in indexes else own for index, own in enumerate(self.headings)]
        return replace(self, headings=headings)

    def with_degrees(self, longitude: Array, latitude: Array) -> Table:
        """The same rows, with these positions in place of any that they had."""
        hidden = self.candidates(schema.LONGITUDE) + self.candidates(schema.LATITUDE)
        headings = [*self.without(hidden).headings, "longitude", "latitude"]
        places = zip_equal(self.rows, longitude.tolist(), latitude.tolist())
        return replace(self, headings=headings, rows=[[*row, x, y] for row, x, y in places])

    def cells(self, index: int) -> list[Any]:
        return [row[index] for row in self.rows]

    def texts(self, index: int | None) -> list[str]:
        if index is None:
            return [""] * len(self.rows)
        return ["" if cell is None else tidy(str(cell)).strip() for cell in self.cells(index)]

    def names(self, index: int | None) -> list[str]:
        """Names of stations, lines or meters, each in its one spelling."""
        return [station_name(text) for text in self.texts(index)]

    def read(self, column: Column, chosen: str | None = None) -> Array:
        """A column's numbers in our unit: NaN where a cell, or the whole column, is missing."""
        return self.numbers(self.find(column, chosen), column)

    def read_filled(self, column: Column, chosen: str | None = None) -> Array:
        """As `read`, but the column and every cell of it must be there."""
        return self.filled(self.require(column, chosen), column)

    def filled(self, index: int, column: Column | None = None) -> Array:
        values = self.numbers(index, column)
        self.refuse_first(
            np.isnan(values), index, "but a number is needed. Fill it in, or remove the row."
        )
        return values

    def refuse_first(self, wrong: Array, index: int, problem: str) -> None:
        if wrong.any():
            self.refuse(int(np.argmax(wrong)), index, problem)

    def stated_size(self, index: int, column: Column) -> float | None:
        """The size of the unit in a heading, if it has one. Another quantity's unit is refused."""
        heading = self.headings[index]
        quantity = column.quantity
        size = quantity.size_in(heading)
        other = quantity_in(heading)
        if (
            size is None
            and other
            and quantity.sizes
            and column.rank(heading, self.may_be_cut) is None
        ):
            raise InputError(
                f"{self.source}: {heading} is in a unit of {other.name}, so it can't be the "
                f"{column.label}. Choose another column, or correct its heading."
            )
        return size

    def numbers(self, index: int | None, column: Column | None = None) -> Array:
        """The numbers under a heading. With a `column`, they are converted and checked."""
        if index is None:
            return np.full(len(self.rows), np.nan)
        column = column or Column("", "", NUMBER)
        values = self._parsed(index, column)
        self.require_plausible(values, index, column)
        return values

    def require_plausible(self, values: Array, index: int, column: Column) -> None:
        if column.plausible:
            lowest, highest = column.plausible
            self.refuse_first(
                (values < lowest) | (values > highest),
                index,
                f"but the {column.label} must be from {lowest:,g} to {highest:,g} "
                f"{column.quantity.unit}. {column.cure}",
            )

    @cached_property
    def _decimal_mark(self) -> str | None:
        return decimal_mark(cell for row in self.rows[:_ROWS_TO_TELL_THE_MARK] for cell in row)

    def _parsed(self, index: int, column: Column) -> Array:
        cells = self.cells(index)
        size = self.stated_size(index, column) or 1.0
        if set(map(type, cells)) <= {float, int, type(None)}:  # a layer's numeric field
            values = np.array(cells, dtype=float)
            if not np.isinf(values).any():
                return values * size
        plain = _plain_numbers(cells)
        # A number such as 1.234 may be one of thousands in a table with decimal commas.
        if plain is not None and self._decimal_mark != ",":
            return plain * size
        mark = decimal_mark(cells) or self._decimal_mark
        values = np.empty(len(cells))
        for row, cell in enumerate(cells):
            try:
                values[row] = _value(cell, column, size, mark)
            except ValueError as error:
                self.refuse(row, index, f"{error}.")
        return values


def _plain_numbers(cells: list[Any]) -> Array | None:
    """Many times quicker, for text that has only digits, points and signs, or nothing."""
    try:
        if not _PLAIN_NUMBERS.fullmatch("".join(cell for cell in cells if cell is not None)):
            return None
        values = np.array([np.nan if cell in ("", None) else float(cell) for cell in cells])
    except (TypeError, ValueError):
        return None
    return None if np.isinf(values).any() else values


def _value(cell: Any, column: Column, size: float, mark: str | None) -> float:
    """`size` is that of the heading's unit. A unit in the cell itself overrules it."""
    if is_blank(cell):
        return np.nan
    if column.quantity is DEGREES and column.name in _HEMISPHERES:
        return size * parse_angle(cell, _HEMISPHERES[column.name])
    if isinstance(cell, str) and (parts := _VALUE_WITH_UNIT.fullmatch(cell)):
        unit = "".join(heading_words(parts[2]))
        if unit in column.quantity.sizes:
            return column.quantity.sizes[unit] * parse_number(parts[1], mark)
    return size * parse_number(cell, mark)
