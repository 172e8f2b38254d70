"""Coordinates and rasters, over GDAL inside QGIS and over rasterio and pyproj outside it."""

from typing import TYPE_CHECKING

from ..common.lazy import import_on_first_use

if TYPE_CHECKING:
    from .crs import WGS84, Transformer, parse_crs
    from .datums import DatumChoice, using_datum_choices
    from .grid import blank_grid, cell_steps, lattice_of, round_size
    from .writing import RASTER_FORMATS, raster_format
else:
    __getattr__, __dir__ = import_on_first_use(__name__)

__all__ = [
    "RASTER_FORMATS",
    "WGS84",
    "DatumChoice",
    "Transformer",
    "blank_grid",
    "cell_steps",
    "lattice_of",
    "parse_crs",
    "raster_format",
    "round_size",
    "using_datum_choices",
]
