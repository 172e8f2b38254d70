"""A grid of values in a metric CRS."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ..common.arrays import Array
from ..common.constants import VERSION
from ..common.errors import InputError
from ..common.feedback import Feedback
from ..common.files import PathLike
from .backend import GeoTransform
from .crs import WGS84, Transformer, parse_crs, scale_error
from .lattice import Lattice
from .raster import Dem, HeightRaster, as_dem
from .writing import write_raster

MOST_CELLS = 50_000_000
USUAL_MOST_CELLS = 4_000_000
MOST_FILTERED_CELLS = 25_000_000


@dataclass(frozen=True)
class Grid:
    """NaN is blank. `transform` is GDAL's, and `settings` records how the grid was made."""

    values: Array
    transform: GeoTransform
    crs: str
    unit: str = "mGal"
    settings: Mapping[str, str] = field(default_factory=dict)

    def save(self, path: PathLike) -> None:
        """Write a .tif, .nc or .asc file. An earlier one is replaced once the new one is whole."""
        tags = {"GRAVITY_TC_VERSION": VERSION}
        tags |= {f"GRAVITY_TC_{name.upper()}": value for name, value in self.settings.items()}
        # Single precision would round absolute gravity to 0.06 mGal.
        is_large = np.fmax.reduce(np.abs(self.values), axis=None) > 10_000
        write_raster(
            path,
            self.values.astype(float if is_large else np.float32),
            lattice_of(self),
            self.unit,
            tags,
        )


def lattice_of(grid: Grid) -> Lattice:
    return Lattice(parse_crs(grid.crs, "The grid"), grid.transform, *grid.values.shape)


def cell_axes(grid: Grid) -> tuple[Array, Array]:
    """x of each column's centre, and y of each row's."""
    west, width, _, north, _, height = grid.transform
    rows, columns = grid.values.shape
    return west + width * (np.arange(columns) + 0.5), north + height * (np.arange(rows) + 0.5)


def read_grid(source: Dem | PathLike, *, feedback: Feedback | None = None) -> Grid:
    """Read a raster in a projected CRS, to filter it."""
    feedback = feedback or Feedback()
    raster = HeightRaster(replace(as_dem(source), height_unit="m"), feedback)
    lattice, crs = raster.lattice, raster.lattice.crs
    if crs.is_geographic or lattice.transform[2] or lattice.transform[4]:
        raise InputError(
            f"{raster.name}: it is in degrees, or rotated. Warp it to a metric CRS, such as its "
            "UTM zone."
        )
    if lattice.rows * lattice.columns > MOST_FILTERED_CELLS:
        raise InputError(
            f"{raster.name}: it has {lattice.rows * lattice.columns:,} cells, and a filter takes "
            f"{MOST_FILTERED_CELLS:,}. Clip it, or resample it to larger cells."
        )
    middle = lattice.position(np.array([lattice.rows / 2]), np.array([lattice.columns / 2]))
    longitude, latitude = Transformer(crs, parse_crs(WGS84))(*middle)
    if (error := scale_error(crs, longitude[0], latitude[0])) > 0.03:
        feedback.warn(
            f"{raster.name}: lengths in {crs.name} are {100 * error:.0f} % off here, and so is "
            "the filter. Warp it to its UTM zone."
        )
    values, unit = raster.values()
    if np.isfinite(values).sum() < 4:
        raise InputError(f"{raster.name}: it has next to no values. Check its nodata value.")
    return Grid(
        np.where(np.isfinite(values), values, np.nan), lattice.transform, crs.wkt, unit or "mGal"
    )


def cell_steps(grid: Grid) -> tuple[float, float]:
    """Metres north from one row to the next, and east from one column to the next."""
    unit = parse_crs(grid.crs, "The grid").unit
    return grid.transform[5] * unit, grid.transform[1] * unit


def round_size(size: float) -> float:
    """The largest of 1, 2, 2.5 and 5 times a power of ten that isn't above `size`."""
    decade = 10.0 ** np.floor(np.log10(size))
    return float(
        max(step * decade for step in (1, 2, 2.5, 5) if step * decade <= size * (1 + 1e-9))
    )


def blank_grid(place: Array, cell: float, margin: float, crs: str) -> Grid:
    """A grid round some points. It takes no memory, and refuses to be too large."""
    west, south = np.floor((place.min(axis=0) - margin) / cell)
    east, north = np.ceil((place.max(axis=0) + margin) / cell)
    rows, columns = int(north - south), int(east - west)
    if rows * columns > MOST_CELLS:
        suggested = round_size(2 * cell * np.sqrt(rows * columns / USUAL_MOST_CELLS))
        raise InputError(
            f"Cells of {cell:g} m make a grid of {columns:,} x {rows:,}, and the limit is "
            f"{MOST_CELLS:,} cells. The cell size is in metres: try {suggested:g}."
        )
    blank = np.broadcast_to(np.nan, (rows, columns))
    return Grid(blank, (west * cell, cell, 0.0, north * cell, 0.0, -cell), crs)
