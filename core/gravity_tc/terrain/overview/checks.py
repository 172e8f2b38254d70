"""The checks that look at the ground round the stations, once for each run."""

from __future__ import annotations

import numpy as np

from ...common.arrays import Array
from ...common.feedback import Feedback
from ...stations.points import Stations
from ..ground.model import TerrainModel
from ..ground.sites import Sites
from .cells import check_cells
from .probes import Probe, take_probes
from .sea import check_basins, check_depths, state_sea


def check_surroundings(
    model: TerrainModel,
    stations: Stations,
    station_type: str,
    sites: Sites,
    water_mgal: Array,
    feedback: Feedback,
    radii: tuple[float, float] = (0.0, np.inf),
    needs_detail: bool = True,
) -> list[Probe]:
    """Say what was taken as sea, and warn of a doubtful sea, a wrong order and coarse cells.

    `water_mgal` is the water's part of each station's correction. `radii` are where that
    correction starts and ends, if it takes less from the DEMs than the model's zones do. Returns
    the probes that it took.
    """
    start = max(radii[0], model.zones[0].inner)
    end = min(radii[1], model.zones[-1].outer)
    if not sites.usable.any() or end <= start:
        return []
    sensor = np.where(sites.usable, sites.sensor, np.nan)
    probes = take_probes(model, stations, sensor, water_mgal, (start, end))
    if needs_detail:
        check_cells(model, stations, station_type, sites, probes, feedback)
    if model.water.sea:
        state_sea(model, stations, probes, water_mgal, feedback)
        check_depths(model, stations, station_type, sites, probes, feedback)
        check_basins(model, stations, station_type, sites, probes, water_mgal, feedback)
    return probes
