"""True ground distances and areas on a DEM's own grid, as polynomials round each station.

The kernels then need no trigonometry and no projection library, whatever the CRS.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ...common.arrays import Array, select
from ...common.constants import EARTH_RADIUS
from ...common.errors import InputError
from ...geo.crs import Transformer, meridian, parse_crs
from ...geo.lattice import Box, Lattice
from ..summation.nodes import AREA_TERMS, CHORD_TERMS, Query, cell_sides

HIGHEST_LATITUDE = 89.9  # on a DEM in degrees; beyond it the cells are slivers
_DEGREE = 6
_SAMPLES = np.cos(np.pi * (np.arange(_DEGREE + 1) + 0.5) / (_DEGREE + 1))
_FIT = np.linalg.inv(np.vander(_SAMPLES, increasing=True))
_POWERS = np.arange(_DEGREE + 1)
_ANCHOR_SPACING = 20_000.0  # m; stations this close share one call to the projection
_SMALLEST_RADIUS_OF_CURVATURE = 6_330_000.0


@dataclass(frozen=True)
class Frames:
    """How the grid lies on the ground at each station."""

    row: Array
    column: Array
    chord: Array  # (stations, CHORD_TERMS)
    area: Array  # (stations, AREA_TERMS)
    latitude: Array  # radians; used only on a grid in degrees
    turns: float

    def sides(self) -> tuple[Array, Array, Array]:
        """Ground length of a column's step and of a row's, and their dot product."""
        across2, down2, cross = (
            self.chord[:, CHORD_TERMS.index(t)] for t in ((2, 0), (0, 2), (1, 1))
        )
        return np.sqrt(across2), np.sqrt(down2), cross / 2

    def take(self, which: Array) -> Frames:
        return select(self, which)

    def shifted(self, window: Box) -> Frames:
        """The same frames, counted from a window's corner."""
        return replace(self, row=self.row - window.top, column=self.column - window.left)

    def cell_sides(self) -> tuple[Array, Array, Array]:
        return cell_sides(tuple(self.chord.T))

    def distortion(self) -> Array:
        across, down, _ = self.sides()
        area, by_row, by_column = (
            self.area[:, AREA_TERMS.index(t)] for t in ((0, 0), (0, 1), (1, 0))
        )
        return 1 / EARTH_RADIUS + (np.abs(by_column) / across + np.abs(by_row) / down) / area

    def extents(self, radius: Array | float) -> tuple[Array, Array, Array]:
        """Half the rows and columns that hold a circle, and the widest cell inside it."""
        across, down, dot = self.sides()
        if not self.turns:
            margin = 1.001 + radius * self.distortion()
            reach = radius * margin / self.area[:, 0]
            widest = np.sqrt((across**2 + down**2) / 2 + np.abs(dot)) * margin
            return reach * across, reach * down, widest
        angle = radius / _SMALLEST_RADIUS_OF_CURVATURE
        cosine = np.cos(self.latitude)
        ratio = np.sin(angle) / cosine
        # A circle round or near a pole takes every column, wherever the window's seam is.
        longitudes = np.where(ratio < 0.9, np.arcsin(np.minimum(ratio, 1)) / (2 * np.pi), 1.0)
        widest_across = across * np.minimum(cosine + 1.5 * angle, 1) / cosine
        widest = 1.005 * np.sqrt((widest_across**2 + down**2) / 2)
        return 1.002 * radius / down, longitudes / self.turns, widest

    def queries(self, sensor: Array, cap: Array, inner: Array, outer: Array) -> Query:
        """One ring for each frame, between two radii on the ground."""
        half_rows, half_columns, width = self.extents(outer)
        return Query(
            sensor, cap, chord_of(inner), chord_of(outer), self.row, self.column,
            half_rows, half_columns, width, self.turns, self.distortion(),
            tuple(self.chord.T), tuple(self.area.T),
        )  # fmt: skip


def chord_of(arc: Array) -> Array:
    return 2 * EARTH_RADIUS * np.sin(arc / (2 * EARTH_RADIUS))


def ring_area(inner: Array, outer: Array) -> Array:
    return np.pi * (chord_of(outer) ** 2 - chord_of(inner) ** 2)


def nominal_cell(lattice: Lattice) -> float:
    """A cell's size in metres as the CRS states it; north to south for degrees."""
    _, x_column, x_row, _, y_column, y_row = lattice.transform
    if lattice.crs.is_geographic:
        return abs(y_row) * lattice.crs.unit * EARTH_RADIUS
    return math.sqrt(abs(x_column * y_row - x_row * y_column)) * lattice.crs.unit


def frames(lattice: Lattice, row: Array, column: Array, radius: float, name: str) -> Frames:
    """Frames that hold out to `radius` from each station. `name` is the DEM's, for errors."""
    if lattice.crs.is_geographic:
        latitude = lattice.position(row, column)[1] * lattice.crs.unit
        if (np.abs(latitude) > math.radians(HIGHEST_LATITUDE)).any():
            raise InputError(
                f"{name}: a DEM in degrees can't serve a station beyond {HIGHEST_LATITUDE}° of "
                "latitude. Warp it to a polar stereographic CRS."
            )
        chord, area = _geographic(lattice, latitude)
        turns = 1 / lattice.turn
    else:
        chord, area = _projected(lattice, row, column, radius, name)
        latitude, turns = np.zeros(len(row)), 0.0
    return Frames(
        row,
        column,
        np.column_stack([chord[i, j] for i, j in CHORD_TERMS]),
        np.column_stack([area[i, j] for i, j in AREA_TERMS]),
        latitude,
        turns,
    )


def _squared_offset(position: Array) -> Array:
    """|X - X(0)|² to the fifth degree, from coefficients (power, power, axis, station)."""
    terms = [(i, j) for i in range(len(position)) for j in range(5) if 1 <= i + j <= 4]
    square = np.zeros((6, 6, position.shape[-1]))
    for i, j in terms:
        for k, m in terms:
            if i + j + k + m <= 5:
                square[i + k, j + m] += (position[i, j] * position[k, m]).sum(axis=0)
    return square


def _geographic(lattice: Lattice, latitude: Array) -> tuple[Array, Array]:
    """chord² = (chord along the meridian)² + r r₀ (2 sin(Δλ/2))², with r the parallel's radius."""
    span = 0.05  # radians
    row_angle = lattice.transform[5] * lattice.crs.unit
    column_angle = 2 * np.pi / lattice.turn
    to_rows = _FIT * ((row_angle / span) ** _POWERS)[:, None]
    radius, height, curvature = meridian(lattice.crs, latitude + span * _SAMPLES[:, None])
    parallel = to_rows @ radius
    chord = _squared_offset(np.stack([parallel, to_rows @ height], axis=1)[None])
    chord[2] = parallel[:6] * parallel[0] * column_angle**2
    area = np.zeros((4, _DEGREE + 1, len(latitude)))
    area[0] = to_rows @ (radius * curvature) * abs(row_angle) * column_angle
    return chord, area


def _projected(
    lattice: Lattice, row: Array, column: Array, radius: float, name: str
) -> tuple[Array, Array]:
    """Fit Earth-centred positions round a few anchors, and re-centre the fit on each station."""
    _, x_column, x_row, _, y_column, y_row = lattice.transform
    sides = np.array([math.hypot(x_column, y_column), math.hypot(x_row, y_row)]) * lattice.crs.unit
    spacing = _ANCHOR_SPACING / sides
    span = (_ANCHOR_SPACING + radius) / sides
    place = np.column_stack([column, row])
    keys, owner = np.unique(np.round(place / spacing) @ [1, 1j], return_inverse=True)
    anchors = np.column_stack([keys.real, keys.imag]) * spacing

    columns = anchors[:, 0, None, None] + span[0] * _SAMPLES[:, None]
    rows = anchors[:, 1, None, None] + span[1] * _SAMPLES
    to_angles = Transformer(lattice.crs, parse_crs(lattice.crs.geodetic_wkt))
    longitude, latitude = (
        np.array(to_angles(*lattice.position(rows, columns))) * lattice.crs.angle_unit
    )
    parallel, height, _ = meridian(lattice.crs, latitude)
    position = np.stack(
        [parallel * np.cos(longitude), parallel * np.sin(longitude), height], axis=1
    )
    fit = _FIT @ position @ _FIT.T
    # A smooth projection leaves next to nothing in the highest powers.
    if not (np.abs(fit[..., -1, 0]) + np.abs(fit[..., 0, -1]) < 1e-3 * (span * sides)[0]).all():
        raise InputError(
            f"{name}: its CRS, {lattice.crs.name}, breaks down within {radius:,.0f} m of a "
            "station. Check that the CRS is right, or warp the DEM to one made for this area."
        )
    slope = np.vander(_SAMPLES, _DEGREE + 1, increasing=True)[:, :-1] * _POWERS[1:] @ _FIT[1:]
    normal = np.cross(slope @ position, position @ slope.T, axis=1)
    area_fit = _FIT @ (np.linalg.norm(normal, axis=1) / span.prod()) @ _FIT.T

    offset = (place - anchors[owner]) / span
    left, right = (_recentring(offset[:, axis], span[axis]) for axis in (0, 1))
    right = right.transpose(0, 2, 1)
    position = (left[:, None] @ fit[owner] @ right[:, None]).transpose(2, 3, 1, 0)
    area = (left @ area_fit[owner] @ right).transpose(1, 2, 0)
    return _squared_offset(np.ascontiguousarray(position)), area


def _recentring(offset: Array, span: float) -> Array:
    """Matrices from coefficients in u to the first five in p, where u = offset + p / span."""
    kept = _POWERS[:5, None]
    binomial = np.array([[math.comb(n, k) for n in range(_DEGREE + 1)] for k in range(5)])
    powers = np.vander(offset, _DEGREE + 1, increasing=True)
    return powers[:, np.maximum(_POWERS - kept, 0)] * (binomial / span**kept)
