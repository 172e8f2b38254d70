"""Fitting the polynomials for the squared chord and the cell area round each station.

Each fit gives two arrays of coefficients, as (power of the column, power of the row, station).
"""

from __future__ import annotations

import math
from itertools import product

import numpy as np

from ...common.arrays import Array
from ...common.errors import InputError
from ...geo.crs import Transformer, meridian, parse_crs
from ...geo.lattice import Lattice
from ..summation.polynomials import AREA_DEGREE, CHORD_DEGREE

_DEGREE = 6  # of the fit to positions; the powers above _KEPT_DEGREE only make the others exact
_KEPT_DEGREE = CHORD_DEGREE - 1  # higher powers of an offset don't reach the chord's terms
_POWERS = np.arange(_DEGREE + 1)
_SAMPLES = np.cos(np.pi * (_POWERS + 0.5) / (_DEGREE + 1))  # Chebyshev's nodes, from 1 to -1
_VANDERMONDE = np.vander(_SAMPLES, increasing=True)
_FIT = np.linalg.inv(_VANDERMONDE)  # from values at the samples to coefficients
_DERIVATIVE = (_VANDERMONDE[:, :-1] * _POWERS[1:]) @ _FIT[1:]  # from values to slopes there
_KNOTS = np.cos(np.pi * (np.arange(4) + 0.5) / 4)
_FROM_KNOTS = np.linalg.inv(np.vander(_KNOTS))  # from values there to a cubic's coefficients

_LATITUDE_SPAN = 0.05  # radians (320 km) that are sampled on each side of a station
_ANCHOR_SPACING = 20_000.0  # m; stations this close share one call to the projection
_STATIONS_AT_ONCE = 1000  # whose coefficients then stay in the cache
_DENSE_STATIONS = 200  # for each anchor; so many are quicker to interpolate
_LARGEST_LAST_TERM = 1e-3  # of the span; a smooth projection leaves next to nothing there


def _squared_offset(position: Array) -> Array:
    """|X - X(0)|², from the coefficients of X as (power, power, axis, station)."""
    powers = product(range(len(position)), range(_KEPT_DEGREE + 1))
    terms = [term for term in powers if 1 <= sum(term) <= _KEPT_DEGREE]
    square = np.zeros((CHORD_DEGREE + 1, CHORD_DEGREE + 1, position.shape[-1]))
    for first, second in product(terms, terms):
        across, down = map(sum, zip(first, second))
        if across + down <= CHORD_DEGREE:
            square[across, down] += (position[first] * position[second]).sum(axis=0)
    return square


def fit_geographic(lattice: Lattice, latitude: Array) -> tuple[Array, Array]:
    """chord² = (chord along the meridian)² + r r₀ (2 sin(Δλ/2))², with r the parallel's radius."""
    *_, y_row = lattice.transform
    row_angle = y_row * lattice.crs.unit
    column_angle = 2 * np.pi / lattice.turn
    fit_in_rows = _FIT * ((row_angle / _LATITUDE_SPAN) ** _POWERS)[:, None]
    sampled = latitude + _LATITUDE_SPAN * _SAMPLES[:, None]
    radius, height, curvature = meridian(lattice.crs, sampled)

    parallel = fit_in_rows @ radius
    along_meridian = np.stack([parallel, fit_in_rows @ height], axis=1)
    chord = _squared_offset(along_meridian[None])
    chord[2] = parallel[: CHORD_DEGREE + 1] * parallel[0] * column_angle**2  # with the column²
    area = np.zeros((AREA_DEGREE + 1, _DEGREE + 1, len(latitude)))
    area[0] = fit_in_rows @ (radius * curvature) * abs(row_angle) * column_angle
    return chord, area


def _sampled_positions(lattice: Lattice, anchors: Array, span: Array) -> Array:
    """Earth-centred positions round each anchor, as (anchor, axis, column, row)."""
    anchor_column, anchor_row = anchors.T
    column_span, row_span = span
    columns = anchor_column[:, None, None] + column_span * _SAMPLES[:, None]
    rows = anchor_row[:, None, None] + row_span * _SAMPLES
    to_angles = Transformer(lattice.crs, parse_crs(lattice.crs.geodetic_wkt))
    angles = np.array(to_angles(*lattice.position(rows, columns)))
    longitude, latitude = angles * lattice.crs.angle_unit
    parallel, height, _ = meridian(lattice.crs, latitude)
    return np.stack([parallel * np.cos(longitude), parallel * np.sin(longitude), height], axis=1)


def _recentred(terms: Array, offset: Array, span: float) -> Array:
    """From coefficients in u along the first axis to the kept ones in p, for u = offset + p / span.

    This is Horner's scheme, once for each power that is kept. It overwrites `terms`.
    """
    for done in range(_KEPT_DEGREE + 1):
        for power in range(_DEGREE - 1, done - 1, -1):
            terms[power] += offset * terms[power + 1]
        terms[done] *= span**-done
    return terms[: _KEPT_DEGREE + 1]


def _at_offsets(fits: Array, owner: Array, offsets: Array, span: Array) -> Array:
    """The chord's coefficients and then the area's, in rows, with a column for each station.

    `offsets` has a row of columns and one of rows. They are from each one's anchor, in spans.
    """
    column_span, row_span = span
    own = np.empty((_KEPT_DEGREE + 1, _KEPT_DEGREE + 1, 4, len(owner)))
    for first in range(0, len(owner), _STATIONS_AT_ONCE):
        part = slice(first, first + _STATIONS_AT_ONCE)
        column_offset, row_offset = offsets[:, part]
        terms = _recentred(fits.take(owner[part], axis=-1), column_offset, column_span)
        own[..., part] = _recentred(terms.swapaxes(0, 1), row_offset, row_span).swapaxes(0, 1)
    parts = _squared_offset(own[:, :, :3]), own[:, :, 3]
    return np.vstack([part.reshape(-1, len(owner)) for part in parts])


def _between_knots(fits: Array, owner: Array, offsets: Array, span: Array) -> Array:
    """As `_at_offsets`, but interpolated: the coefficients change only over thousands of km."""
    reach = np.abs(offsets).max() or 1.0
    anchors = np.arange(fits.shape[-1])
    knots = np.reshape(np.meshgrid(_KNOTS, _KNOTS, indexing="ij"), (2, -1))
    count = knots.shape[1]
    at_knots = _at_offsets(fits, anchors.repeat(count), np.tile(reach * knots, len(anchors)), span)
    across, down = (_FROM_KNOTS.T @ np.vander(axis / reach, len(_KNOTS)).T for axis in offsets)
    weights = (across[:, None] * down).reshape(count, len(owner))
    if len(anchors) == 1:
        return np.asarray(at_knots @ weights)
    own = np.empty((len(at_knots), len(owner)))
    for anchor, values in enumerate(np.split(at_knots, len(anchors), axis=1)):
        own[:, owner == anchor] = values @ weights[:, owner == anchor]
    return own


def fit_projected(
    lattice: Lattice, row: Array, column: Array, radius: float, name: str
) -> tuple[Array, Array]:
    """Fit Earth-centred positions round a few anchors, and re-centre the fit on each station."""
    _, x_column, x_row, _, y_column, y_row = lattice.transform
    # Pairs here are (column, row).
    sides = np.array([math.hypot(x_column, y_column), math.hypot(x_row, y_row)]) * lattice.crs.unit
    spacing = _ANCHOR_SPACING / sides
    span_metres = _ANCHOR_SPACING + radius
    span = span_metres / sides
    place = np.column_stack([column, row])
    # As complex numbers, since `unique` is much slower on rows.
    keys, owner = np.unique(np.round(place / spacing) @ [1, 1j], return_inverse=True)
    anchors = np.column_stack([keys.real, keys.imag]) * spacing

    position = _sampled_positions(lattice, anchors, span)
    position_fit = _FIT @ position @ _FIT.T
    last_terms = np.abs(position_fit[..., -1, 0]) + np.abs(position_fit[..., 0, -1])
    if not (last_terms < _LARGEST_LAST_TERM * span_metres).all():
        raise InputError(
            f"{name}: its CRS, {lattice.crs.name}, breaks down within {radius:,.0f} m of a "
            "station. Check that the CRS is right, or warp the DEM to one made for this area."
        )
    normal = np.cross(_DERIVATIVE @ position, position @ _DERIVATIVE.T, axis=1)
    area_fit = _FIT @ (np.linalg.norm(normal, axis=1) / span.prod()) @ _FIT.T

    offsets = np.ascontiguousarray(((place - anchors[owner]) / span).T)
    fits = np.concatenate([position_fit, area_fit[:, None]], axis=1).transpose(2, 3, 1, 0)
    is_dense = len(owner) > _DENSE_STATIONS * len(anchors)
    own = (_between_knots if is_dense else _at_offsets)(fits, owner, offsets, span)
    chord, area = np.split(own, [(CHORD_DEGREE + 1) ** 2])
    return chord.reshape(CHORD_DEGREE + 1, -1, len(owner)), area.reshape(
        _KEPT_DEGREE + 1, -1, len(owner)
    )
