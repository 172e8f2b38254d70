"""What goes into a set of profiles, and what comes out."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..common.arrays import Array, Tabular, select
from ..geo.crs import WGS84, Transformer, parse_crs
from ..stations.points import Stations
from .ellipsoid import to_degrees
from .route import Route

# Why a station is on no profile.
NO_POSITION = "no position"
OFF_THE_LINE = "off the line"
NO_LINE = "no line in the table"
NOT_ALONG_A_LINE = "its line's stations form no line"
OUTSIDE = "outside the corridor"


@dataclass(frozen=True)
class Observed:
    """The stations and what is plotted. Each array has a value for each station.

    `errors` says in a sentence what `sd` holds, or why there is none. `field` is the heading that
    the values came from. `line` is "" for a station on no survey line.
    """

    stations: Stations
    values: Array
    sd: Array
    label: str
    unit: str
    errors: str
    field: str = ""
    status: Array | None = None  # in the grid
    line: Array | None = None
    is_base: Array | None = None
    water_depth: Array | None = None  # under the station, in metres
    has_names: bool = True


class Sampled(NamedTuple):
    """A raster's values along a line, NaN where it has none."""

    distance: Array
    values: Array
    at_stations: Array  # at their own places, which may be beside the line

    @property
    def has_values(self) -> bool:
        return bool(np.isfinite(self.values).any())


@dataclass(frozen=True)
class LineProfile:
    """One line. `rows` are its stations in order, and `distance` and `offset` are theirs."""

    name: str
    route: Route
    width: float  # of the corridor, in metres
    rows: Array
    distance: Array
    offset: Array
    grid: Sampled | None = None
    ground: Sampled | None = None


class Label(NamedTuple):
    text: str
    unit: str


@dataclass(frozen=True)
class Profiles(Tabular):
    """`left_out` says why each station is on no profile, and is "" for one that is on some."""

    lines: Sequence[LineProfile]
    crs: str  # of the outputs
    observed: Observed | None
    left_out: Array
    is_traverse: bool  # the lines were found from the stations
    grid_label: Label | None = None
    dem_name: str = ""

    @property
    def quantity(self) -> Label:
        """What the values are: the stations' field, or else the grid."""
        if self.observed:
            return Label(self.observed.label, self.observed.unit)
        return self.grid_label or Label("", "")

    def _in_crs(self, points: Array) -> tuple[Array, Array]:
        return Transformer(parse_crs(WGS84), parse_crs(self.crs))(*to_degrees(points))

    def _station_columns(self, observed: Observed, line: LineProfile) -> dict[str, Array]:
        columns = {
            "station": observed.stations.name[line.rows],
            "distance_m": line.distance,
            "offset_m": line.offset,
            "value": observed.values[line.rows],
            "value_sd": observed.sd[line.rows],
            "height_m": observed.stations.height[line.rows],
        }
        if line.grid:
            columns["grid_value"] = line.grid.at_stations
        if line.ground:
            columns["dem_height_m"] = line.ground.at_stations
        return columns

    def columns_of(self, line: LineProfile) -> dict[str, Array]:
        """A row for each station. With none given, for each place where the grid was sampled."""
        if self.observed:
            return self._station_columns(self.observed, line)
        if not line.grid:
            raise ValueError("A profile needs stations or a grid.")
        unknown = np.full(len(line.grid.distance), np.nan)
        return {
            "distance_m": line.grid.distance,
            "offset_m": np.zeros(len(unknown)),
            "value": line.grid.values,
            "value_sd": unknown,
            "height_m": line.ground.at_stations if line.ground else unknown,
        }

    def to_columns(self) -> dict[str, Array]:
        parts = [self.columns_of(line) for line in self.lines]
        counts = [len(part["distance_m"]) for part in parts]
        columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        return {"line": np.repeat([line.name for line in self.lines], counts), **columns}

    @property
    def places(self) -> Stations:
        """Of the rows of `to_columns`."""
        if self.observed:
            rows = np.concatenate([line.rows for line in self.lines])
            return select(self.observed.stations, rows)
        points = [line.route.at(line.grid.distance) for line in self.lines if line.grid]
        return Stations(*self._in_crs(np.vstack(points)), crs=self.crs)

    def line_columns(self) -> dict[str, Array]:
        return {
            "line": np.array([line.name for line in self.lines]),
            "length_m": np.array([line.route.length for line in self.lines]),
        }

    def line_vertices(self) -> list[Array]:
        """For each line, a row of x and a row of y."""
        shapes = [np.array(self._in_crs(line.route.vertices)) for line in self.lines]
        crs = parse_crs(self.crs)
        if crs.is_geographic:  # else a line across 180° would be drawn round the world
            for shape in shapes:
                shape[0] = np.unwrap(shape[0] * crs.unit) / crs.unit
        return shapes
