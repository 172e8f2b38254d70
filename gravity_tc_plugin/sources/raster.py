"""A raster parameter as a `Dem`: the file, with whatever is set only on its layer."""

from __future__ import annotations

import math
import os
from typing import Any

from gravity_tc import Dem, InputError

from ..run import Run


def _shown_band(layer: Any) -> int:
    bands = layer.renderer().usesBands() if layer.renderer() else []
    return bands[0] if len(bands) == 1 and bands[0] >= 1 else 1


def capture_raster(run: Run, name: str) -> Dem:
    layer = run.get("RasterLayer", name)
    if layer is None or not layer.isValid():
        given = run.given(name)
        path, *options = str(given).split("|option:")
        if isinstance(given, str) and (os.path.isfile(path) or path.startswith("/vsi")):
            return Dem(path, open_options=tuple(options))  # we may open it, or say why not
        raise InputError(f"{name}: {given} can't be opened as a raster. Check the path.")
    if layer.providerType() != "gdal":
        raise InputError(f"{name}: {layer.name()} isn't a raster file. Export it as a GeoTIFF.")

    provider = layer.dataProvider()
    band = _shown_band(layer)
    path, *options = layer.source().split("|option:")
    layer_crs = run.keep_crs(layer.crs())
    # QGIS tests its nodata ranges after the band's scale and offset, and the library before them.
    scale = provider.bandScale(band) or 1.0
    offset = provider.bandOffset(band)
    holes = []
    for span in provider.userNoDataValues(band):
        lowest, highest = _stored_range(span.min(), span.max(), scale, offset)
        holes.append((lowest, highest))
    has_nodata = provider.sourceHasNoDataValue(band)
    return Dem(
        path,
        crs=None if layer.crs() == provider.crs() else layer_crs or None,
        band=band,
        nodata=tuple(holes),
        use_file_nodata=not has_nodata or provider.useSourceNoDataValue(band),
        open_options=tuple(options),
    )


def _stored_range(lowest: float, highest: float, scale: float, offset: float) -> list[float]:
    """An end that is NaN is open."""
    ends = [
        -math.inf if math.isnan(lowest) else lowest,
        math.inf if math.isnan(highest) else highest,
    ]
    return sorted(
        round((end - offset) / scale, 6) if (scale, offset) != (1, 0) else end for end in ends
    )
