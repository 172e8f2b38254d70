"""The pull of the Airy root under the ground and the sea."""

from __future__ import annotations

from dataclasses import replace

from numpy.typing import ArrayLike

from ..common.arrays import Array
from ..common.constants import CRUST_THICKNESS, MOHO_CONTRAST
from ..common.feedback import Feedback, Stage
from ..common.files import PathLike
from ..common.record import Record
from ..stations.placement import GROUND
from ..stations.points import Stations
from .correction import checked_coverage, running, sum_root, sum_terrain
from .ground.bodies import Root
from .ground.checks import check_reach
from .ground.settings import Terrain
from .overview.checks import check_surroundings
from .summation.pyramid import WATER

_TOLERANCE_OF_CHECKS = 100.0  # µGal
_SHARE_OF_CHECKS = 0.4  # of the progress


def isostatic_correction(
    stations: Stations,
    terrain: Terrain,
    *,
    crust_thickness: float = CRUST_THICKNESS,
    density_contrast: float = MOHO_CONTRAST,
    station_type: str = GROUND,
    sensor_height: ArrayLike = 0.0,
    checkpoint: PathLike | None = None,
    scheduler: str | None = None,
    feedback: Feedback | None = None,
) -> Array:
    """Compute the pull of the Airy root that holds up the ground, on a sphere.

    The root hangs from `crust_thickness` below sea level, and is height × density /
    `density_contrast` thick. Under the sea the mantle rises by what the water lacks of rock.
    The isostatic residual is the complete Bouguer anomaly less this pull. Ground and roots beyond
    `terrain.radius_outer` are left out.

    Parameters
    ----------
    stations : Stations
        The stations. One with no height stands on the DEM.
    terrain : Terrain
        The DEMs, the outer radius, the densities and the water. The load has the one `density`,
        whatever its `density_grid` and `ice_thickness`.
    crust_thickness : float
        In metres.
    density_contrast : float
        The mantle's density less the root's, in kg/m³.
    station_type, sensor_height, checkpoint, scheduler
        As in `terrain_correction`.
    feedback : Feedback, optional

    Returns
    -------
    ndarray, shape (stations,)
        In mGal: negative under high ground, and positive at sea. NaN outside the DEMs.

    Examples
    --------
    A simulated plateau, 1000 m high. An endless root would pull as much as its slab, 112 mGal.

    >>> import numpy as np
    >>> import gravity_tc as gt
    >>> corner_and_cells = (300_000, 4000, 0, 5_200_000, 0, -4000)
    >>> gt.Grid(np.full((100, 100), 1000.0), corner_and_cells, "EPSG:32632", "m").save("high.tif")
    >>> station = gt.Stations([500_000], [5_000_000], [1000.0], crs="EPSG:32632")
    >>> print(f"{gt.isostatic_correction(station, gt.Terrain(dems='high.tif'))[0]:.0f} mGal")
    -89 mGal
    """
    log = Record(feedback)
    root = Root(crust_thickness, density_contrast)
    root.check()
    terrain = replace(terrain, density_grid=None, ice_thickness=None, surface="sloping")
    run = running(stations, terrain, station_type, sensor_height, 2, checkpoint, scheduler, log)
    with run as (setup, runner):
        # A sea with no depths, or a dry basin, spoils the root as it does the terrain correction.
        zones = setup.model.zones
        check_reach(setup.model, zones, log)
        rough = setup._replace(terrain=replace(terrain, tolerance=_TOLERANCE_OF_CHECKS))
        sites, sums = sum_terrain(rough, zones, runner, Stage(log, 0, _SHARE_OF_CHECKS))
        checked_coverage(zones, stations, sums, log)
        water_mgal = sums[:, WATER].sum(axis=0)
        check_surroundings(
            setup.model, stations, station_type, sites, water_mgal, log, needs_detail=False
        )
        return sum_root(setup, root, runner, Stage(log, _SHARE_OF_CHECKS, 1))
