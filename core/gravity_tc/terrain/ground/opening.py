"""From the settings to a model of the ground: find the DEMs, rank them, and set their reaches."""

from __future__ import annotations

import math
from collections.abc import Sequence

from ...common.arrays import Array
from ...common.errors import listing
from ...common.feedback import Feedback
from ...common.record import assume
from ...geo.sphere import on_sphere
from ...stations.points import Stations, longitude_latitude
from .geometry import nominal_cell
from .handover import cells_within, find_reaches
from .model import Ranking, TerrainModel
from .overlay_checks import say_if_averaged, vetted_overlays
from .ranking import ranked_sources
from .settings import Terrain
from .uncertainty import open_model

_MANY_CELLS = 1e9  # these take about a minute to read
_MOST_LISTED = 10


def _use_of(model: TerrainModel, dem: int) -> str:
    raster = model.rasters[dem]
    cell = float(f"{nominal_cell(raster.lattice):.3g}")
    text = f"{raster.name} ({cell:,g} m cells"
    if math.isfinite(model.reaches[dem]):
        text += f"; beyond {model.reaches[dem]:,.0f} m a coarser one gives the same answer"
    return text + ")"


def _say_the_order(model: TerrainModel, count: int, radius: float, feedback: Feedback) -> None:
    dems = range(len(model.rasters))
    uses = listing(dict.fromkeys(_use_of(model, dem) for dem in dems), _MOST_LISTED)
    assume(feedback, f"A zone with no DEM of its own takes the finest at each place: {uses}.")
    for dem in dems[:-1]:
        cells = cells_within(model, dem, count, min(radius, model.reaches[dem]))
        if cells > _MANY_CELLS:
            feedback.info(
                f"{model.rasters[dem].name}: about {cells / 1e9:,.0f} billion cells will be read, "
                "since no coarser DEM gives the same answer within TOLERANCE. To read fewer, "
                "raise TOLERANCE, or give coarser DEMs as DEM_MIDDLE and DEM_OUTER."
            )


def _keeping_overlays(model: TerrainModel, reaches: Sequence[float]) -> Sequence[float]:
    """Ice and densities are averaged over a DEM's cells. Wider ones would blur them."""
    finest = min((nominal_cell(overlay.lattice) for overlay in model.overlays), default=math.inf)
    next_cells = [*(nominal_cell(raster.lattice) for raster in model.rasters[1:]), 0.0]
    return [math.inf if cell > finest else reach for reach, cell in zip(reaches, next_cells)]


def open_ground(
    terrain: Terrain,
    stations: Stations,
    station_type: str,
    sensors: Array,
    radius: float,
    feedback: Feedback,
) -> TerrainModel:
    """`sensors` are heights above sea level, and `radius` is the farthest that will be summed."""
    places = on_sphere(*longitude_latitude(stations))
    overlays = vetted_overlays(terrain, places, radius, feedback)
    sources = ranked_sources(terrain, stations, station_type, places, radius, feedback)
    ranking = Ranking(sources, (math.inf,) * len(sources), *overlays)
    model = open_model(ranking, terrain, None, feedback)
    say_if_averaged(model.overlays, nominal_cell(model.rasters[0].lattice), feedback)
    last = model.zones[-1]
    free = [zone.outer for zone in model.zones if zone.dem is None and zone.inner < zone.outer]
    if last.dem is None and radius > last.outer:
        free.append(radius)
    if free and len(sources) > 1:
        reaches = find_reaches(model, stations, sensors, max(free), terrain.tolerance, feedback)
        model.reaches = _keeping_overlays(model, reaches)
        _say_the_order(model, len(stations), max(free), feedback)
    return model
