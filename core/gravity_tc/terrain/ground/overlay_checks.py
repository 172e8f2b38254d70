"""Telling the unit of a raster of density or ice, and whether it is one and lies at the survey."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...common.arrays import Array
from ...common.errors import InputError
from ...common.feedback import Feedback, Quiet
from ...common.files import PathLike
from ...common.record import assume
from ...geo.lattice import Box
from ...geo.pile import identity
from ...geo.raster import Dem, HeightRaster, as_dem
from ...geo.tiles import Tile, tile_of
from .geometry import nominal_cell
from .overlays import DENSITY, ICE, Overlay, Quantity
from .ranking import is_beyond
from .settings import Terrain, given_dems

_STRIPS = 16  # that are read, spread over the raster
_CELLS_IN_STRIP = 250_000
_GRAMS = (0.5, 10.0)  # g/cm³
_LIGHTEST_USUAL_ROCK = 1500.0  # kg/m³
_MUCH_FINER = 3.0


def _some_values(tile: Tile, quantity: Quantity, feedback: Feedback) -> Array:
    """All that aren't 0 in a small raster, and those of some strips across a large one."""
    overlay = Overlay(tile, quantity, Quiet(feedback))
    rows = tile.lattice.rows
    columns = tile.lattice.columns
    height = max(_CELLS_IN_STRIP // columns, 1)
    tops = range(0, rows, max(height, rows // _STRIPS))
    strips = [overlay.unchecked(Box(top, top + height, 0, columns)) for top in tops]
    return np.concatenate([strip[strip != 0] for strip in strips])


def _density_tile(tile: Tile, density: float, feedback: Feedback) -> Tile:
    values = _some_values(tile, DENSITY, feedback)
    if not len(values):
        return tile
    lightest, heaviest = _GRAMS
    if lightest <= values.min() and values.max() <= heaviest:
        if (values == values.round()).all():
            raise InputError(
                f"{tile.name}: its values are whole numbers from {values.min():g} to "
                f"{values.max():g}, like classes of rock. Give each class its density in kg/m³, "
                "with Reclassify by table."
            )
        feedback.warn(
            f"{tile.name}: its values, {values.min():g} to {values.max():g}, were taken as g/cm³. "
            "Multiply the raster by 1000 to confirm that."
        )
        tile = replace(tile, factor=1000.0)
        values = 1000 * values
    if values.min() >= DENSITY.lowest and values.max() < _LIGHTEST_USUAL_ROCK:
        feedback.warn(
            f"{tile.name}: no density in it is over {values.max():g} kg/m³, which is lighter than "
            f"rock. If these are contrasts, add {density:g} to them."
        )
    assume(
        feedback,
        f"{tile.name}: the rock above sea level has its densities, about {values.min():.0f} to "
        f"{values.max():.0f} kg/m³. Where it is 0 or has no value, the rock has {density:g}.",
    )
    return tile


def _ice_tile(tile: Tile, feedback: Feedback) -> Tile:
    raster = HeightRaster(tile.dem, feedback)  # which says what it takes the unit to be
    raster.band.close()
    tile = replace(tile, factor=raster.metres_in_unit)
    values = _some_values(tile, ICE, feedback)
    if len(values) and (values == 1).all():
        feedback.warn(
            f"{tile.name}: all its ice is 1 m thick, as in a mask of glaciers. Give a raster of "
            "thickness: each 10 m of ice under a station is 0.7 mGal."
        )
    elif len(values):
        assume(
            feedback,
            f"{tile.name}: its ice, up to about {values.max():.0f} m thick, hangs from the DEM's "
            "surface. So the DEM must show the ice and not its bed.",
        )
    return tile


def _opened(source: Dem | PathLike, quantity: Quantity, terrain: Terrain) -> Tile:
    dem = as_dem(source)
    named = [*given_dems(terrain).values(), *map(as_dem, terrain.dems)]
    if identity(dem) in map(identity, named):
        raise InputError(
            f"{dem.path} is given both as a DEM and as {quantity.parameter}. Give it as only one."
        )
    return tile_of(dem, terrain.dem_crs)


def vetted_overlays(
    terrain: Terrain, places: Array, radius: float, feedback: Feedback
) -> tuple[Tile | None, Tile | None]:
    """The rasters of density and of ice. `places` are the stations as points in space."""
    density = ice = None
    if terrain.density_grid is not None:
        tile = _opened(terrain.density_grid, DENSITY, terrain)
        density = _density_tile(tile, terrain.density, feedback)
    if terrain.ice_thickness is not None:
        ice = _ice_tile(_opened(terrain.ice_thickness, ICE, terrain), feedback)
    for tile in filter(None, (density, ice)):
        if is_beyond([tile], places, radius).all():
            feedback.warn(
                f"{tile.name}: it lies beyond the outer radius of every station, so it changes "
                "nothing. Check its CRS."
            )
    return density, ice


def say_if_averaged(overlays: Sequence[Overlay], finest_cell: float, feedback: Feedback) -> None:
    for overlay in overlays:
        if finest_cell > _MUCH_FINER * nominal_cell(overlay.lattice):
            assume(
                feedback,
                f"{overlay.name}: it is averaged over each cell of the DEMs, of {finest_cell:,.0f} "
                "m or more. That blurs a boundary within a cell or two of a station.",
            )
