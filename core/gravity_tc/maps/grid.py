"""A grid of values in a metric CRS."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from ..arrays import Array
from ..constants import VERSION
from ..files import PathLike
from ..geo.backend import GeoTransform
from ..geo.crs import parse_crs
from ..geo.lattice import Lattice
from ..geo.raster import write_geotiff

MOST_CELLS = 50_000_000


@dataclass(frozen=True)
class Grid:
    """NaN is blank. `transform` is GDAL's, and `settings` records how the grid was made."""

    values: Array
    transform: GeoTransform
    crs: str
    unit: str = "mGal"
    settings: Mapping[str, str] = field(default_factory=dict)

    def save(self, path: PathLike) -> None:
        """Write a GeoTIFF. An earlier file is replaced only once the new one is whole."""
        tags = {"GRAVITY_TC_VERSION": VERSION}
        tags |= {f"GRAVITY_TC_{name.upper()}": value for name, value in self.settings.items()}
        write_geotiff(path, self.values.astype(np.float32), lattice_of(self), self.unit, tags)


def lattice_of(grid: Grid) -> Lattice:
    return Lattice(parse_crs(grid.crs, "The grid"), grid.transform, *grid.values.shape)


def cell_axes(grid: Grid) -> tuple[Array, Array]:
    """x of each column's centre, and y of each row's."""
    west, width, _, north, _, height = grid.transform
    rows, columns = grid.values.shape
    return west + width * (np.arange(columns) + 0.5), north + height * (np.arange(rows) + 0.5)
