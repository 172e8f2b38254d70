"""Other names for stations, so that nobody has to edit a dump."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping

from ...common.compat import zip_equal
from ...common.errors import InputError
from ...tables import schema
from ...tables.names import station_key, station_name
from ...tables.reading import TableKind
from ...tables.table import Table

ALIAS_TABLE = TableKind((schema.STATION_OR_NEW_NAME, schema.ALIAS_OR_OLD_NAME), "station,alias")


def line_and_station_key(name: str) -> str:
    """The key of a name that may be written as line/station."""
    return "/".join(station_key(part) for part in name.split("/"))


def aliases_from_table(table: Table) -> list[tuple[str, str]]:
    """Each row's other name, and its station's. A row with no other name says nothing."""
    station_index = table.require(schema.STATION_OR_NEW_NAME)
    rows = zip_equal(
        table.names(table.require(schema.ALIAS_OR_OLD_NAME)), table.names(station_index)
    )
    pairs = []
    for row, (alias, station) in enumerate(rows):
        if alias and not station:
            table.refuse(row, station_index, f"but the alias {alias} needs its station.")
        if alias:
            pairs.append((alias, station))
    return pairs


def aliases_from_text(text: str) -> list[tuple[str, str]]:
    """From ``88888=base; 202=102``."""
    pairs = []
    for part in filter(str.strip, re.split(r"[;\n]|,(?=[^,=;]*=)", text)):
        names = [station_name(name) for name in part.split("=")]
        if len(names) != 2 or not all(names):
            raise InputError(
                f"{part.strip()!r} isn't two names for one station. Write 88888=base; 202=102"
            )
        pairs.append((names[0], names[1]))
    return pairs


def as_mapping(pairs: Iterable[tuple[str, str]]) -> dict[str, str]:
    """From each other name to its station's. Pairs may chain, and may be written either way."""
    by_key: dict[str, str] = {}
    spelling = {}
    for alias, station in pairs:
        alias = by_key.get(line_and_station_key(alias), alias)
        station = by_key.get(line_and_station_key(station), station)
        key = line_and_station_key(alias)
        if key == line_and_station_key(station):
            continue
        for earlier, name in by_key.items():
            if line_and_station_key(name) == key:
                by_key[earlier] = station
        by_key[key] = station
        spelling[key] = alias
    return {spelling[key]: station for key, station in by_key.items()}


class Aliases:
    """Gives each name the one that its station goes by."""

    def __init__(self, mapping: Mapping[str, str]) -> None:
        pairs = [(station_name(alias), station_name(name)) for alias, name in mapping.items()]
        self.pairs = as_mapping(pairs)
        self._by_key = {line_and_station_key(alias): name for alias, name in self.pairs.items()}

    def of(self, name: str) -> str:
        return self._by_key.get(line_and_station_key(name), name) if self._by_key else name

    def on_line(self, line: str, name: str) -> tuple[str, str]:
        """The line and the name. An alias takes a station off its line, unless it names another."""
        if not self._by_key:
            return line, name
        station = self._by_key.get(line_and_station_key(f"{line}/{name}"))
        if station is None:
            return line, self.of(name)
        new_line, _, new_name = station.rpartition("/")
        return new_line, new_name
