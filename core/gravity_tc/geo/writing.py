"""Writing a raster in the format that its name asks for."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import closing
from pathlib import Path

import numpy as np

from ..common.arrays import Array
from ..common.errors import listing
from ..common.files import PathLike, WriteError, replacing, require_room
from .backend import Band, RasterFormat, backend
from .lattice import Lattice, is_rotated

_GEOTIFF = RasterFormat(
    "GTiff", {"COMPRESS": "DEFLATE", "PREDICTOR": "3", "TILED": "YES", "BIGTIFF": "IF_SAFER"}
)
RASTER_FORMATS = {
    "tif": _GEOTIFF,
    "tiff": _GEOTIFF,
    "nc": RasterFormat("netCDF", {"FORMAT": "NC2"}),
    "asc": RasterFormat("AAIGrid", {"SIGNIFICANT_DIGITS": "10"}, nodata=-9_999_999.0),
}
_ROWS_CHECKED_AT_ONCE = 512


def raster_format(path: PathLike) -> RasterFormat:
    """A name with no extension gets a GeoTIFF."""
    extension = Path(path).suffix.lower().lstrip(".") or "tif"
    if extension not in RASTER_FORMATS:
        endings = listing(f".{known}" for known in RASTER_FORMATS)
        raise WriteError(path, f"Grids aren't saved as .{extension}. Use one of: {endings}.")
    return RASTER_FORMATS[extension]


def write_raster(
    path: PathLike, values: Array, lattice: Lattice, unit: str, tags: Mapping[str, str]
) -> None:
    """An earlier file is replaced only once the new one has been read back."""
    file_format = raster_format(path)
    if file_format is not _GEOTIFF:
        values, lattice = _north_up(path, values, lattice)
    if not np.isnan(file_format.nodata):
        values = np.where(np.isnan(values), values.dtype.type(file_format.nodata), values)
    with replacing(path) as new:
        if file_format.driver == "netCDF":  # its library aborts the host if the disk fills
            axis_bytes = 8 * sum(values.shape)  # a double for each row and each column
            require_room(new.parent, values.nbytes + axis_bytes)
        backend().write_raster(
            str(new), file_format, values, lattice.transform, lattice.crs.wkt, unit, tags
        )
        _read_back(new, values, lattice)


def _north_up(path: PathLike, values: Array, lattice: Lattice) -> tuple[Array, Lattice]:
    west, width, _, first_y, _, height = lattice.transform
    if is_rotated(lattice.transform) or width < 0:
        raise WriteError(path, "This format can't hold a rotated grid. Use .tif.")
    if height < 0:
        return values, lattice
    transform = (west, width, 0.0, first_y + height * lattice.rows, 0.0, -height)
    return values[::-1], Lattice(lattice.crs, transform, lattice.rows, lattice.columns)


def _holds(band: Band, values: Array, lattice: Lattice) -> bool:
    if (band.rows, band.columns) != values.shape or band.transform is None or not band.crs:
        return False
    for top in range(0, band.rows, _ROWS_CHECKED_AT_ONCE):
        wanted = values[top : top + _ROWS_CHECKED_AT_ONCE]
        found, _ = band.read(top, 0, *wanted.shape)
        # GDAL reads a text grid in single precision.
        if not np.allclose(found, wanted, rtol=1e-6, atol=1e-30, equal_nan=True):
            return False
    return bool(np.allclose(band.transform, lattice.transform, rtol=1e-6, atol=1e-9))


def _read_back(path: Path, values: Array, lattice: Lattice) -> None:
    """GDAL reports few of the errors that happen as it closes a file."""
    try:
        with closing(backend().open_band(str(path), 1)) as band:
            is_whole = _holds(band, values, lattice)
    except (OSError, ValueError):
        is_whole = False
    if not is_whole:
        raise OSError("It doesn't read back as it was written")
