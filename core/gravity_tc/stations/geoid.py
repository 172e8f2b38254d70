"""Ellipsoidal heights to heights above sea level."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..common.errors import InputError
from ..common.feedback import Feedback
from ..common.files import PathLike
from ..geo.crs import Transformer, parse_crs
from ..geo.raster import Dem, HeightRaster, as_dem
from .points import Stations, is_located, named

_LARGEST_UNDULATION = 120.0


def above_sea_level(
    stations: Stations, geoid: Dem | PathLike, feedback: Feedback | None = None
) -> Stations:
    """Subtract a raster of the geoid's height above the ellipsoid from the stations' heights."""
    raster = HeightRaster(as_dem(geoid), feedback or Feedback(), assume_degrees=True)
    move = Transformer(parse_crs(stations.crs, "The stations"), raster.lattice.crs)
    undulation = raster.sample(*raster.lattice.cell(*move(stations.x, stations.y)), smooth=True)
    outside = np.isnan(undulation) & is_located(stations) & np.isfinite(stations.height)
    if outside.any():
        raise InputError(
            f"{raster.name}: the geoid has no value at {named(stations, outside)}. "
            "Give a geoid raster that covers every station."
        )
    if (np.abs(undulation) > _LARGEST_UNDULATION).any():
        raise InputError(
            f"{raster.name}: it reaches {np.nanmax(np.abs(undulation)):.0f} m at the stations, but "
            "the geoid stays within 110 m of the ellipsoid. Check that it is a geoid, in metres."
        )
    return replace(stations, height=stations.height - undulation, geoid_m=undulation)
