"""A sheet's own layers.

Their files are attached to the project, so the layout outlives temporary outputs, and a rerun
can't put new data under an earlier layout's colour bar.
"""

from __future__ import annotations

from pathlib import Path
from typing import Any, NamedTuple

from qgis.core import QgsRasterLayer, QgsVectorLayer

from gravity_tc.common import WriteError

from ..crs import qgis_crs
from ..styles import shading_layer
from .content import Content
from .layer_files import RASTER, VECTOR

FILE_PREFIX = "gravitytc-sheet-"


class Layers(NamedTuple):
    """Each list runs from the top of the map down."""

    vectors: list[Any]
    rasters: list[Any]

    @property
    def all(self) -> list[Any]:
        return self.vectors + self.rasters


def _layer(project: Any, name: str, extension: str, content: bytes, crs: str) -> Any:
    path = project.createAttachedFile(f"{FILE_PREFIX}{name.lower()}.{extension}")
    cure = "Check the free space for temporary files."
    try:
        Path(path).write_bytes(content)
    except OSError as error:
        raise WriteError(path, f"{error.strerror}. {cure}") from error
    kind, provider = (QgsRasterLayer, "gdal") if extension == RASTER else (QgsVectorLayer, "ogr")
    options = kind.LayerOptions()
    options.loadDefaultStyle = False
    options.skipCrsValidation = True
    layer = kind(path, name, provider, options)
    if not layer.isValid():
        raise WriteError(path, f"It doesn't read back as it was written. {cure}")
    layer.setCrs(qgis_crs(crs))
    return layer


def add_layers(project: Any, content: Content) -> Layers:
    """They go into the project, but not into its tree of layers."""
    vectors = []
    for name, part in (("Stations", content.stations), ("Contours", content.contours)):
        if part:
            file, style = part
            vectors.append(_layer(project, name, VECTOR, file, content.crs))
            style(vectors[-1])
    grid = _layer(project, "Grid", RASTER, content.grid, content.crs)
    content.colours(grid)
    layers = Layers(vectors, [shading_layer(grid, content.shading), grid])
    project.addMapLayers(layers.all, False)
    return layers
