"""True ground distances and areas on a DEM's own grid, as polynomials round each station.

The kernels then need no trigonometry and no projection library, whatever the CRS.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...common.arrays import Array, select
from ...common.constants import EARTH_RADIUS
from ...common.errors import InputError
from ...geo.lattice import Box, Lattice
from ..summation import polynomials
from ..summation.nodes import Query
from ..summation.polynomials import AREA_TERMS, CHORD_TERMS
from .fitting import fit_geographic, fit_projected

HIGHEST_LATITUDE = 89.9  # on a DEM in degrees; beyond it the cells are slivers
_SMALLEST_RADIUS_OF_CURVATURE = 6_330_000.0  # m; just under the meridian's at the equator

# Empirical margins, which keep `Extents` on the safe side.
_PROJECTED_MARGIN = 1.001
_ROW_MARGIN = 1.002
_WIDTH_MARGIN = 1.005
_WIDENING_MARGIN = 1.5  # on the angle over which cells widen towards the equator
_NEAR_POLE = 0.9  # a circle's radius over its distance from the Earth's axis


class Extents(NamedTuple):
    half_rows: Array  # these hold a circle
    half_columns: Array
    widest: Array  # m; the widest cell inside it


@dataclass(frozen=True)
class Frames:
    """How the grid lies on the ground at each station."""

    row: Array
    column: Array
    chord: Array  # (stations, CHORD_TERMS)
    area: Array  # (stations, AREA_TERMS)
    latitude: Array  # radians; used only on a grid in degrees
    turns: float  # of longitude in one column; 0 on a projected grid

    @cached_property
    def column_step(self) -> Array:
        """The ground length from one column to the next, m."""
        return np.sqrt(self.chord[:, polynomials.ACROSS_SQUARED])

    @cached_property
    def row_step(self) -> Array:
        return np.sqrt(self.chord[:, polynomials.DOWN_SQUARED])

    @property
    def cell_area(self) -> Array:
        return self.area[:, AREA_TERMS.index((0, 0))]

    def take(self, which: Array) -> Frames:
        is_all = np.array_equal(which, np.arange(len(self.row)))
        return self if is_all and which.dtype != bool else select(self, which)

    def shifted(self, window: Box) -> Frames:
        """The same frames, counted from a window's corner."""
        return replace(self, row=self.row - window.top, column=self.column - window.left)

    def cell_sides(self) -> tuple[Array, Array, Array]:
        return polynomials.cell_sides(tuple(self.chord.T))

    def distortion(self) -> Array:
        """How fast the ground departs from a flat, even grid, 1/m."""
        growth_across = np.abs(self.area[:, AREA_TERMS.index((1, 0))]) / self.column_step
        growth_down = np.abs(self.area[:, AREA_TERMS.index((0, 1))]) / self.row_step
        return 1 / EARTH_RADIUS + (growth_across + growth_down) / self.cell_area

    def extents(self, radius: Array | float) -> Extents:
        """The size on the grid of a circle round each station."""
        return self._geographic_extents(radius) if self.turns else self._projected_extents(radius)

    def _projected_extents(self, radius: Array | float) -> Extents:
        across = self.column_step
        down = self.row_step
        shear = np.abs(self.chord[:, polynomials.ACROSS_BY_DOWN] / 2)
        margin = _PROJECTED_MARGIN + radius * self.distortion()
        reach = radius * margin / self.cell_area
        widest = np.sqrt((across**2 + down**2) / 2 + shear) * margin
        return Extents(reach * across, reach * down, widest)

    def _geographic_extents(self, radius: Array | float) -> Extents:
        down = self.row_step
        angle = radius / _SMALLEST_RADIUS_OF_CURVATURE
        cosine = np.cos(self.latitude)
        ratio = np.sin(angle) / cosine
        half_turns = np.arcsin(np.minimum(ratio, 1)) / (2 * np.pi)
        # A circle round or near a pole takes every column, wherever the window's seam is.
        half_turns = np.where(ratio < _NEAR_POLE, half_turns, 1.0)
        widest_across = self.column_step * np.minimum(cosine + _WIDENING_MARGIN * angle, 1) / cosine
        widest = _WIDTH_MARGIN * np.sqrt((widest_across**2 + down**2) / 2)
        return Extents(_ROW_MARGIN * radius / down, half_turns / self.turns, widest)

    def queries(self, sensor: Array, cap: Array, inner: Array, outer: Array) -> Query:
        """One ring for each frame, between two radii on the ground."""
        extents = self.extents(outer)
        return Query(
            sensor=sensor,
            cap=cap,
            inner=chord_of(inner),
            outer=chord_of(outer),
            row=self.row,
            column=self.column,
            half_rows=extents.half_rows,
            half_columns=extents.half_columns,
            width=extents.widest,
            turns=self.turns,
            distortion=self.distortion(),
            chord=tuple(self.chord.T),
            area=tuple(self.area.T),
        )


def chord_of(arc: Array) -> Array:
    return 2 * EARTH_RADIUS * np.sin(arc / (2 * EARTH_RADIUS))


def ring_area(inner: Array, outer: Array) -> Array:
    return np.pi * (chord_of(outer) ** 2 - chord_of(inner) ** 2)


def nominal_cell(lattice: Lattice) -> float:
    """A cell's size in metres as the CRS states it; north to south for degrees."""
    *_, y_row = lattice.transform
    if lattice.crs.is_geographic:
        return abs(y_row) * lattice.crs.unit * EARTH_RADIUS
    return math.sqrt(lattice.cell_area)


def frames(lattice: Lattice, row: Array, column: Array, radius: float, name: str) -> Frames:
    """Frames that hold out to `radius` from each station. `name` is the DEM's, for errors."""
    if lattice.crs.is_geographic:
        _, y = lattice.position(row, column)
        latitude = y * lattice.crs.unit
        if (np.abs(latitude) > math.radians(HIGHEST_LATITUDE)).any():
            raise InputError(
                f"{name}: a DEM in degrees can't serve a station beyond {HIGHEST_LATITUDE}° of "
                "latitude. Warp it to a polar stereographic CRS."
            )
        chord, area = fit_geographic(lattice, latitude)
        turns = 1 / lattice.turn
    else:
        chord, area = fit_projected(lattice, row, column, radius, name)
        latitude = np.zeros(len(row))
        turns = 0.0
    # Each term lies in one run of memory, since it is used for all the stations at once.
    return Frames(
        row=row,
        column=column,
        chord=np.array([chord[term] for term in CHORD_TERMS]).T,
        area=np.array([area[term] for term in AREA_TERMS]).T,
        latitude=latitude,
        turns=turns,
    )
