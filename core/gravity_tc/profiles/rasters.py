"""Grids and DEMs along a line. Only the cells near it are read."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..common.arrays import Array
from ..common.errors import InputError
from ..common.feedback import Feedback
from ..common.record import about, assume
from ..geo.crs import WGS84, Transformer, parse_crs
from ..geo.grid import Grid, round_size
from ..geo.lattice import Box
from ..geo.raster import Dem, HeightRaster
from ..maps.titles import grid_title
from .ellipsoid import to_degrees
from .route import SAME_PLACE, Route

_FEWEST_STEPS = 200  # so that the curve is smooth
_USUAL_MOST_STEPS = 10_000
_MOST_STEPS = 1_000_000


class GridRaster(HeightRaster):
    """A raster of any values, which are read as they are and in double precision."""

    def __init__(self, source: Dem, feedback: Feedback) -> None:
        # Naming a height unit turns off the checks that are for a DEM.
        super().__init__(replace(source, height_unit="m"), feedback)
        self.unit = self.band.unit or "mGal"
        tags = self.band.tags.items()
        settings = {tag.partition("GRAVITY_TC_")[2].lower(): value for tag, value in tags}
        bare = Grid(np.empty((0, 0)), self.lattice.transform, self.crs_text, self.unit, settings)
        self.title = grid_title(bare, self.name)
        if not self.band.unit:
            assume(feedback, about(self.name, "no unit is stated, so the values are in mGal."))

    def read(self, box: Box) -> Array:
        values = np.full(box.shape, np.nan)
        for shift in self.lattice.repeats(box):
            part = box.overlap(Box(0, self.lattice.rows, shift, shift + self.lattice.columns))
            if part.cells:
                stored, mask = self._stored(part.top, part.left - shift, *part.shape)
                scaled = stored.astype(float) * self.band.scale + self.band.offset
                is_blank = self._holes(stored, mask) | ~np.isfinite(scaled)
                values[part.within(box)] = np.where(is_blank, np.nan, scaled)
        return values


def _cells(raster: HeightRaster, points: Array) -> tuple[Array, Array]:
    move = Transformer(parse_crs(WGS84), raster.lattice.crs)
    return raster.lattice.cell(*move(*to_degrees(points)))


def values_at(raster: HeightRaster, points: Array) -> Array:
    """Bilinear between the cells' centres. NaN in a blank cell, and beyond the edges."""
    if not len(points):
        return np.empty(0)
    return raster.sample(*_cells(raster, points), smooth=True)


def cell_length(raster: HeightRaster, route: Route) -> float:
    """How far the route goes on the ground, in metres, to cross a cell."""
    row, column = _cells(raster, route.evenly(_FEWEST_STEPS + 1))
    crossed = np.hypot(np.diff(row), np.diff(column))
    crossed = crossed[crossed > 0]
    return route.length / _FEWEST_STEPS / np.median(crossed) if len(crossed) else route.length


def usual_step(raster: HeightRaster, route: Route) -> float:
    """A round distance, which is about half a cell unless the line is very short or long."""
    half = cell_length(raster, route) / 2
    limits = route.length / _USUAL_MOST_STEPS, route.length / _FEWEST_STEPS
    return round_size(float(np.clip(half, *limits)))


def steps_along(route: Route, step: float) -> Array:
    """Even distances from the start, and then the end."""
    if route.length > _MOST_STEPS * step:
        raise InputError(
            f"A step of {step:g} m makes {route.length / step:,.0f} points on a line, and the "
            f"limit is {_MOST_STEPS:,}. STEP is in metres: give a longer one, or leave it empty."
        )
    return np.append(np.arange(0, route.length - SAME_PLACE, step), route.length)
