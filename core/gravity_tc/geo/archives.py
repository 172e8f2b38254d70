"""Finding the raster in a zip, tar or gzip file."""

from __future__ import annotations

import os
import re
import tarfile
import zipfile

from ..common.errors import listing
from .backend import Band, backend

_PREFIXES = {
    ".zip": "/vsizip/",
    ".tar": "/vsitar/",
    ".tgz": "/vsitar/",
    ".tar.gz": "/vsitar/",
    ".gz": "/vsigzip/",
}
# Downloads often hold previews and overviews as well, which GDAL would also open.
_RASTER_ENDINGS = tuple(".tif .tiff .hgt .asc .img .bil .flt .dem .dt1 .dt2 .grd .nc .xyz".split())


def _prefix(path: str) -> str | None:
    """GDAL's prefix for this kind of archive, or None if the name isn't an archive's."""
    for ending, prefix in _PREFIXES.items():
        if path.lower().endswith(ending):
            return prefix
    return None


def file_on_disk(name: str) -> str:
    """The archive that holds a file of one of GDAL's paths; any other name as it is."""
    inside = re.fullmatch(r"/vsi(?:zip|tar|gzip)/(.+)", name)
    if not inside:
        return name
    path = inside[1]
    while not os.path.isfile(path) and os.path.dirname(path) != path:
        path = os.path.dirname(path)
    return path if os.path.isfile(path) else name


def _members(archive: str, prefix: str) -> list[str]:
    try:
        if prefix == "/vsizip/":
            with zipfile.ZipFile(archive) as zipped:
                return zipped.namelist()
        with tarfile.open(archive) as packed:
            return packed.getnames()
    except (zipfile.BadZipFile, tarfile.TarError, EOFError) as error:
        raise ValueError("the archive is damaged or cut short") from error


def _raster_inside(archive: str, prefix: str) -> str:
    if prefix == "/vsigzip/":
        return prefix + archive
    rasters = [
        name
        for name in _members(archive, prefix)
        if name.lower().endswith(_RASTER_ENDINGS) and not os.path.basename(name).startswith(".")
    ]
    if not rasters:
        raise ValueError("the archive holds no raster")
    if len(rasters) > 1:
        raise ValueError(f"the archive holds several: {listing(rasters, 5)}; unpack it")
    return f"{prefix}{archive}/{rasters[0]}"


def open_raster(path: str, band: int, options: tuple[str, ...]) -> Band:
    """Open what GDAL opens by itself, and else the one raster in an archive."""
    try:
        return backend().open_band(path, band, options)
    except (OSError, ValueError):
        archive = file_on_disk(path)
        prefix = _prefix(archive)
        if prefix is None or not os.path.isfile(archive) or not path.endswith(archive):
            raise
    return backend().open_band(_raster_inside(archive, prefix), band, options)
