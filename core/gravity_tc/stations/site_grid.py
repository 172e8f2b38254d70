"""A site's own grid in metres, as a CRS."""

from __future__ import annotations

import numpy as np

from ..common.errors import InputError, require_range
from ..geo.crs import WGS84, Transformer, parse_crs
from ..geo.sphere import within_180

# Over a site, any central line of the oblique Mercator is as true as another, but the formulas
# fail for some. So the line is fixed, and only the grid is turned.
_CENTRAL_LINE = 45.0  # degrees from north
_HIGHEST_LATITUDE = 89.9  # at a pole there is no north
_FARTHEST_ORIGIN = 1e7  # m
_WKT = (
    'PROJCS["Site grid",GEOGCS["WGS 84",DATUM["WGS_1984",SPHEROID["WGS 84",6378137,298.257223563]],'
    'PRIMEM["Greenwich",0],UNIT["degree",0.0174532925199433],AUTHORITY["EPSG","4326"]],'
    'PROJECTION["Hotine_Oblique_Mercator_Azimuth_Center"],'
    'PARAMETER["latitude_of_center",{latitude:.10f}],'
    'PARAMETER["longitude_of_center",{longitude:.10f}],'
    'PARAMETER["azimuth",{azimuth:g}],PARAMETER["rectified_grid_angle",{turn:.8f}],'
    'PARAMETER["scale_factor",1],PARAMETER["false_easting",{x:.4f}],'
    'PARAMETER["false_northing",{y:.4f}],UNIT["metre",1]]'
)


def site_grid_crs(
    longitude: float,
    latitude: float,
    bearing: float = 0.0,
    *,
    x: float = 0.0,
    y: float = 0.0,
    crs: str = WGS84,
) -> str:
    """Make a CRS for a site's own grid in metres, to give as `crs`.

    The x axis points 90° clockwise from the y axis, as east does from north.

    Parameters
    ----------
    longitude, latitude : float
        The place of the grid's origin, in degrees.
    bearing : float, optional
        Of the grid's y axis, in degrees clockwise from true north.
    x, y : float, optional
        The grid's own coordinates at that place, in metres.
    crs : str, optional
        The CRS of `longitude` and `latitude`. If it is projected, they are easting and northing.

    Returns
    -------
    str
        The WKT of an oblique Mercator projection on WGS84.

    Examples
    --------
    >>> import gravity_tc as gt
    >>> site = gt.site_grid_crs(28.36, -25.62, bearing=30)
    >>> stations = gt.Stations([0, 5], [0, 0], [100, 100], crs=site)
    >>> print(f"{gt.reduce(stations, [0, 0.02], terrain=0).free_air_mgal[1]:.3f}")
    0.018
    """
    require_range("The site grid's bearing", bearing, -360, 360, "degrees")
    require_range("The site grid's x", x, -_FARTHEST_ORIGIN, _FARTHEST_ORIGIN, "m")
    require_range("The site grid's y", y, -_FARTHEST_ORIGIN, _FARTHEST_ORIGIN, "m")
    given = parse_crs(crs, "The site grid's origin")
    move = Transformer(given, parse_crs(WGS84))
    east, north = move(np.array([longitude], dtype=float), np.array([latitude], dtype=float))
    if not (abs(east[0]) <= 360 and abs(north[0]) <= _HIGHEST_LATITUDE):
        raise InputError(
            f"The site grid's origin can't be at {longitude:.10g}, {latitude:.10g} in "
            f"{given.name}. Give the longitude or easting first, and the point's own CRS."
        )
    return _WKT.format(
        longitude=within_180(east[0]),
        latitude=north[0],
        azimuth=_CENTRAL_LINE,
        turn=(_CENTRAL_LINE - bearing) % 360,
        x=x,
        y=y,
    )
