"""A grid of values on regular cells."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..common.arrays import Array
from ..common.constants import VERSION
from ..common.errors import GravityError, InputError
from ..common.feedback import Feedback
from ..common.files import PathLike
from ..common.record import about, assume
from .backend import GeoTransform
from .crs import parse_crs
from .lattice import Lattice, is_rotated
from .raster import Dem, HeightRaster, as_dem
from .steps import ground_steps, report_scale
from .writing import write_raster

MOST_CELLS = 50_000_000  # 400 MB in double precision
USUAL_MOST_CELLS = 4_000_000  # when the cell size is chosen for the user
MOST_FILTERED_CELLS = 25_000_000  # fewer, since a filter holds several padded copies

_LARGEST_IN_SINGLE_PRECISION = 10_000  # up to here it keeps 0.001 of the unit
_TAG = "GRAVITY_TC_"
_FEWEST_VALUES = 4  # one more than a plane needs


@dataclass(frozen=True)
class Grid:
    """Values on regular cells, in a projected CRS or in degrees.

    Parameters
    ----------
    values : ndarray, shape (rows, columns)
        In `unit`. NaN is a blank cell.
    transform : tuple of 6 floats
        GDAL's geotransform, in the CRS's unit. With north up it is
        (west edge, cell width, 0, north edge, 0, -cell height).
    crs : str
        An EPSG code, WKT or a PROJ string.
    unit : str
        The unit of the values.
    settings : mapping of str to str
        How the grid was made. It is saved with the grid.
    """

    values: Array
    transform: GeoTransform
    crs: str
    unit: str = "mGal"
    settings: Mapping[str, str] = field(default_factory=dict)

    def save(self, path: PathLike) -> None:
        """Write the grid to a file. An earlier file is replaced once the new one is whole.

        Parameters
        ----------
        path : str or path
            Its ending gives the format: .tif, .nc or .asc.
        """
        tags = {f"{_TAG}VERSION": VERSION}
        tags |= {f"{_TAG}{name.upper()}": value for name, value in self.settings.items()}
        # Single precision would round absolute gravity to 0.06 mGal.
        largest = np.fmax.reduce(np.abs(self.values), axis=None)
        precision = np.float64 if largest > _LARGEST_IN_SINGLE_PRECISION else np.float32
        write_raster(path, self.values.astype(precision), lattice_of(self), self.unit, tags)

    def to_xarray(self) -> Any:
        """Return the grid as an `xarray.DataArray`. This needs xarray, which is optional.

        Returns
        -------
        xarray.DataArray, shape (rows, columns)
            A copy of the values, with the dimensions ``("y", "x")``. The coordinates are the
            cells' centres, in the CRS's unit. The attributes are ``units``, ``crs``, and each of
            the settings.

        Raises
        ------
        GravityError
            If xarray isn't installed, or the grid is rotated.
        """
        if is_rotated(self.transform):
            raise InputError(
                "The grid is rotated, so its cells have no x and y axes. Save it as .tif, and warp "
                "it to north up."
            )
        try:
            import xarray
        except ImportError as error:
            raise GravityError(
                "Grid.to_xarray needs xarray, which isn't installed: pip install xarray"
            ) from error
        x, y = cell_axes(self)
        return xarray.DataArray(
            np.array(self.values),
            coords={"y": y, "x": x},
            dims=("y", "x"),
            attrs={**self.settings, "units": self.unit, "crs": self.crs},
        )


def lattice_of(grid: Grid) -> Lattice:
    return Lattice(parse_crs(grid.crs, "The grid"), grid.transform, *grid.values.shape)


def cell_axes(grid: Grid) -> tuple[Array, Array]:
    """x of each column's centre, and y of each row's."""
    west, width, _, north, _, height = grid.transform
    rows, columns = grid.values.shape
    x = west + width * (np.arange(columns) + 0.5)
    y = north + height * (np.arange(rows) + 0.5)
    return x, y


def _check_for_filters(name: str, lattice: Lattice) -> None:
    if is_rotated(lattice.transform):
        raise InputError(f"{name}: it is rotated. Warp it to north up.")
    cells = lattice.rows * lattice.columns
    if cells > MOST_FILTERED_CELLS:
        raise InputError(
            f"{name}: it has {cells:,} cells, and a filter takes {MOST_FILTERED_CELLS:,}. Clip it, "
            "or resample it to larger cells."
        )


def _settings_in(tags: Mapping[str, str]) -> dict[str, str]:
    """netCDF puts words of its own before each tag's name."""
    named = {tag.partition(_TAG)[2].lower(): value for tag, value in tags.items()}
    return {name: value for name, value in named.items() if name not in ("", "version")}


def read_grid(source: Dem | PathLike, *, feedback: Feedback | None = None) -> Grid:
    """Read a raster, in a projected CRS or in degrees, to filter it.

    Parameters
    ----------
    source : str, path or Dem
        A raster that GDAL reads, and that isn't rotated. Give a `Dem` to choose its band, or to
        set its CRS or its nodata values.
    feedback : Feedback, optional
        Receives warnings, and what was assumed.

    Returns
    -------
    Grid
        The values in the file's unit, or in mGal if it states none. Nodata becomes NaN. The
        settings are those that `Grid.save` wrote.

    Examples
    --------
    >>> import numpy as np
    >>> import gravity_tc as gt
    >>> values = np.array([[1.0, 2.0, 3.0], [4.0, 5.0, np.nan]])
    >>> gt.Grid(values, (500_000, 10, 0, 6_000_000, 0, -10), "EPSG:32630").save("anomaly.tif")
    >>> grid = gt.read_grid("anomaly.tif")
    >>> print(f"{grid.values.shape}, mean {np.nanmean(grid.values):.1f} {grid.unit}")
    (2, 3), mean 3.0 mGal
    """
    feedback = feedback or Feedback()
    # The values aren't heights. Naming a height unit turns off the checks that are for a DEM.
    raster = HeightRaster(replace(as_dem(source), height_unit="m"), feedback)
    lattice = raster.lattice
    _check_for_filters(raster.name, lattice)
    values, unit = raster.values()
    known = np.isfinite(values)
    if known.sum() < _FEWEST_VALUES:
        raise InputError(f"{raster.name}: it has almost no values. Check its nodata value.")
    if not unit:
        unit = "mGal"
        assume(feedback, about(raster.name, "no unit is stated, so the values are in mGal."))
    settings = _settings_in(raster.band.tags)
    return Grid(np.where(known, values, np.nan), lattice.transform, lattice.crs.wkt, unit, settings)


def cell_steps(grid: Grid, feedback: Feedback | None = None) -> tuple[float, float]:
    """Ground metres at the grid's middle: north to the next row and east to the next column.

    `feedback` is warned if they don't hold for the whole grid.
    """
    lattice = lattice_of(grid)
    steps = ground_steps(lattice, np.isfinite(grid.values)).at_middle()
    if feedback:
        report_scale(lattice, steps, feedback)
    return float(steps.north[0]), float(steps.east[0])


def round_size(size: float) -> float:
    """The largest of 1, 2, 2.5 and 5 times a power of ten that isn't above `size`."""
    decade = 10.0 ** np.floor(np.log10(size))
    limit = size * (1 + 1e-9)  # so that rounding error can't lose a size that is round already
    return float(max(step * decade for step in (1, 2, 2.5, 5) if step * decade <= limit))


def blank_grid(place: Array, cell: float, margin: float, crs: str) -> Grid:
    """A grid round some points. It takes no memory, and refuses to be too large."""
    west, south = np.floor((place.min(axis=0) - margin) / cell)
    east, north = np.ceil((place.max(axis=0) + margin) / cell)
    rows = int(north - south)
    columns = int(east - west)
    if rows * columns > MOST_CELLS:
        suggested = round_size(2 * cell * np.sqrt(rows * columns / USUAL_MOST_CELLS))
        raise InputError(
            f"Cells of {cell:g} m make a grid of {columns:,} x {rows:,}, and the limit is "
            f"{MOST_CELLS:,} cells. The cell size is in metres: try {suggested:g}."
        )
    blank = np.broadcast_to(np.nan, (rows, columns))
    return Grid(blank, (west * cell, cell, 0.0, north * cell, 0.0, -cell), crs)
