"""Hammer's (1939) zones B to M, from the same DEMs, for comparing with old surveys."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import closing
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...common.arrays import Array, Tabular
from ...common.errors import InputError
from ...common.feedback import Feedback, Stage
from ...common.files import PathLike
from ...common.record import Record
from ...stations.placement import GROUND
from ...stations.points import Stations, named
from ...tables.table import Table
from ..correction import checked_sites, set_up
from ..ground.settings import Terrain, Zone
from ..overview.checks import check_surroundings
from ..result import fill_missing_fields
from ..running.tasks import LocalRunner
from ..summation import numpy_engine
from ..summation.engines import ThreadedEngine
from .hammer_chart import (
    AREA,
    COUNTS,
    LETTERS,
    NUMBER,
    RADII,
    ZONE,
    compartment_outlines,
    compartment_pull,
    sum_by_zone,
)
from .hammer_estimates import read_estimates, spread_estimates
from .hammer_heights import MeanHeights, mean_heights

__all__ = [
    "LETTERS",
    "NUMBER",
    "ZONE",
    "HammerCorrection",
    "compartment_outlines",
    "hammer_correction",
]


@dataclass(frozen=True)
class HammerCorrection(Tabular):
    """The terrain correction of each station by Hammer's zones, and what it was made with.

    The 132 compartments run zone by zone from B to M, and clockwise from true north.

    Attributes
    ----------
    tc_hammer_mgal : ndarray, shape (stations,)
        The correction, in mGal. Add it to gravity.
    coverage : ndarray, shape (stations,)
        The share of the zones' area that has heights or estimates, from 0 to 1.
    zone_mgal : ndarray, shape (stations, 12)
        Each zone's part, in mGal.
    compartment_mgal : ndarray, shape (stations, 132)
        Each compartment's part, in mGal. NaN where no DEM covers it.
    height_difference_m : ndarray, shape (stations, 132)
        The compartment's mean ground less the station's height, in metres.
    is_estimated : ndarray of bool, shape (stations, 132)
        True where a field estimate replaced the DEM.
    hammer_density : ndarray, shape (stations,)
        The rock density, in kg/m³.
    hammer_per_density : ndarray, shape (stations,)
        The change of `tc_hammer_mgal` with the rock density, in mGal for each kg/m³. The
        densities of water are held. A field estimate in mGal scales with the density.
    hammer_ground_m : ndarray, shape (stations,)
        The station's height that was used, in metres above sea level.
    hammer_geoid_m : ndarray, shape (stations,)
        The geoid height that was taken off the station's height, in metres. 0 if none was.
    """

    tc_hammer_mgal: Array
    coverage: Array
    zone_mgal: Array
    compartment_mgal: Array
    height_difference_m: Array  # the compartment's mean ground less the station's height
    is_estimated: Array
    hammer_density: Array = None  # type: ignore[assignment]
    hammer_per_density: Array = None  # type: ignore[assignment]
    hammer_ground_m: Array = None  # type: ignore[assignment]
    hammer_geoid_m: Array = None  # type: ignore[assignment]

    def __post_init__(self) -> None:
        fill_missing_fields(self, len(self.tc_hammer_mgal))

    def to_columns(self) -> dict[str, Array]:
        """Return the values that each station has one of, named like the plugin's output fields.

        Returns
        -------
        dict of ndarray, each of shape (stations,)
            `tc_hammer_mgal`, the zones `tc_b_mgal` to `tc_m_mgal`, `hammer_coverage`, and the
            attributes whose names start with ``hammer_``.
        """
        zones = {
            f"tc_{letter.lower()}_mgal": self.zone_mgal[:, zone]
            for zone, letter in enumerate(LETTERS)
        }
        return {
            "tc_hammer_mgal": self.tc_hammer_mgal,
            **zones,
            "hammer_coverage": self.coverage,
            "hammer_density": self.hammer_density,
            "hammer_per_density": self.hammer_per_density,
            "hammer_ground_m": self.hammer_ground_m,
            "hammer_geoid_m": self.hammer_geoid_m,
        }


def _pull_from_dems(means: MeanHeights, height: Array, terrain: Terrain) -> tuple[Array, Array]:
    """Each compartment's correction in mGal, and its change for each kg/m³ of rock."""
    to_top = compartment_pull(means.top - height[:, None])
    to_bed = compartment_pull(means.bed - height[:, None])
    to_lake_bed = compartment_pull(means.lake_bed - height[:, None])
    water = terrain.water
    rock = terrain.density * to_top
    all_water_as_sea = (terrain.density - water.density) * (to_bed - to_top)
    lighter_lakes = (water.density - water.lake_density) * (to_lake_bed - to_top)
    return (rock + all_water_as_sea + lighter_lakes) * means.covered, to_bed * means.covered


def _water_part(means: MeanHeights, height: Array, terrain: Terrain) -> Array:
    """Of each compartment's correction, in mGal, with lakes taken as sea."""
    to_top = compartment_pull(means.top - height[:, None])
    to_bed = compartment_pull(means.bed - height[:, None])
    return np.asarray((terrain.density - terrain.water.density) * (to_bed - to_top) * means.covered)


def hammer_correction(
    stations: Stations,
    terrain: Terrain,
    *,
    estimates: Table | PathLike | Mapping[str, ArrayLike] | None = None,
    feedback: Feedback | None = None,
) -> HammerCorrection:
    """Compute the terrain correction from 2 m to 21.9 km, as Hammer's (1939) charts gave it.

    The Earth is flat, and each compartment is level at its mean height. One of the n compartments
    between the radii r and R, with ground h above or below the station, adds::

        2πGρ / n · (R - r + √(r² + h²) - √(R² + h²))

    Use this to compare with old surveys, and `terrain_correction` for new work.

    Parameters
    ----------
    stations : Stations
        Ground stations. One with no height stands on the DEM.
    terrain : Terrain
        The DEMs, the densities and the water. Its radii only choose each zone's DEM.
    estimates : path or mapping of columns, optional
        Field estimates, which replace the DEM. The columns are station, zone, compartment (from
        1; empty for the whole zone), and height_difference_m or tc_mgal.
    feedback : Feedback, optional
        Takes the progress and the warnings, and can cancel the run.

    Returns
    -------
    HammerCorrection
        The correction in mGal, by station, zone and compartment.

    Examples
    --------
    A ship on a simulated sea, 100 m deep. The formula gives 6.73 mGal for the 1640 kg/m³ that the
    water lacks.

    >>> import numpy as np
    >>> import gravity_tc as gt
    >>> corner_and_cells = (475_000, 500, 0, 5_025_000, 0, -500)
    >>> gt.Grid(np.full((100, 100), -100.0), corner_and_cells, "EPSG:32632", "m").save("sea.tif")
    >>> ship = gt.Stations([500_000], [5_000_000], [0.0], crs="EPSG:32632")
    >>> result = gt.hammer_correction(ship, gt.Terrain(dem_outer="sea.tif"))
    >>> print(f"{result.tc_hammer_mgal[0]:.2f} mGal")
    6.73 mGal
    """
    feedback = Record(feedback)
    if terrain.density_grid is not None or terrain.ice_thickness is not None:
        raise InputError(
            "Hammer's chart has one density, so it takes no density_grid or ice_thickness. Use "
            "terrain_correction."
        )
    setup = set_up(stations, terrain, GROUND, 0.0, feedback, RADII[-1])
    table = None if estimates is None else read_estimates(estimates, feedback)
    estimated_height, estimated_mgal = spread_estimates(table, stations, LETTERS, COUNTS, feedback)
    from_height = terrain.density * compartment_pull(estimated_height)
    estimated = np.where(np.isnan(estimated_mgal), from_height, estimated_mgal)
    is_estimated = np.isfinite(estimated)

    # With one empty zone, the stations are placed and checked, and nothing is summed.
    with closing(LocalRunner(ThreadedEngine(numpy_engine))) as runner:
        sites = checked_sites(
            setup, [Zone(0, 0, setup.model.zones[0].dem)], runner, Stage(feedback, 0, 0.1)
        )
    means = mean_heights(setup, sites.usable, Stage(feedback, 0.1, 1))
    dem_pull, dem_per_density = _pull_from_dems(means, sites.cap, terrain)

    pull = np.where(is_estimated, estimated, dem_pull)
    per_density = np.where(is_estimated, estimated / terrain.density, dem_per_density)
    uncovered = np.where(is_estimated, 0, 1 - means.covered)
    by_zone = sum_by_zone(pull)
    by_zone[~sites.usable] = np.nan
    incomplete = sites.usable & (uncovered > 0).any(axis=1)
    if incomplete.any():
        feedback.warn(
            f"No DEM covers all the compartments of {named(stations, incomplete)}. That ground is "
            "left out: see the coverage field. Add a coarser DEM that reaches 21.9 km."
        )
    water = np.where(is_estimated, 0, _water_part(means, sites.cap, terrain))
    from_dems = ZONE[~is_estimated[sites.usable].all(axis=0)]
    if len(from_dems):
        radii = RADII[from_dems[0]], RADII[-1]
        water_mgal = np.nansum(water, axis=1)
        check_surroundings(setup.model, stations, GROUND, sites, water_mgal, feedback, radii)
    dem_height_difference = means.bed - sites.cap[:, None]
    return HammerCorrection(
        tc_hammer_mgal=by_zone.sum(axis=1),
        coverage=np.where(sites.usable, 1 - uncovered @ AREA / AREA.sum(), 0),
        zone_mgal=by_zone,
        compartment_mgal=pull,
        height_difference_m=np.where(is_estimated, estimated_height, dem_height_difference),
        is_estimated=is_estimated,
        hammer_density=np.full(len(stations), float(terrain.density)),
        hammer_per_density=np.where(sites.usable, np.nansum(per_density, axis=1), np.nan),
        hammer_ground_m=sites.cap,
        hammer_geoid_m=stations.geoid_m.copy(),
    )
