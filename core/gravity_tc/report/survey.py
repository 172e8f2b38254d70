"""The reports of a network adjustment, a grid and a whole survey."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from ..common.arrays import Array
from ..common.files import PathLike
from ..common.record import Record
from ..maps.result import Gridded
from ..reduction.anomalies import Anomalies
from ..stations.points import Stations
from ..survey.adjusted import Network
from ..terrain.ground.model import Ranking
from ..terrain.ground.settings import Terrain
from ..terrain.result import TerrainCorrection
from .dems import add_dem_map
from .maps import add_map
from .network import add_network, station_columns
from .page import Page


def write_network_report(
    path: PathLike,
    network: Network,
    inputs: Mapping[str, str],
    settings: Mapping[str, str],
    log: Record,
) -> None:
    page = Page("Gravity network adjustment")
    page.warnings(log)
    add_network(page, network)
    page.heading("Stations")
    page.table(station_columns(network))
    page.inputs(inputs, settings, log)
    page.save(path)


def write_grid_report(
    path: PathLike, gridded: Gridded, label: str, inputs: Mapping[str, str], log: Record
) -> None:
    page = Page(f"Grid of {label}")
    page.warnings(log)
    add_map(page, gridded, label)
    page.inputs(inputs, gridded.grid.settings, log)
    page.save(path)


class MappedSurvey(NamedTuple):
    """What the report of a whole survey shows. Each array has a value for each of `stations`."""

    title: str
    stations: Stations
    gravity_mgal: Array
    correction: TerrainCorrection
    anomalies: Anomalies
    gridded: Gridded
    values: Array  # that were gridded
    ground: tuple[Terrain, Ranking] | None  # None without a DEM
    network: Network | None  # None if gravity was given


def write_map_report(
    path: PathLike,
    survey: MappedSurvey,
    inputs: Mapping[str, str],
    settings: Mapping[str, str],
    log: Record,
) -> None:
    page = Page(survey.title)
    page.warnings(log)
    add_map(page, survey.gridded, survey.title)
    if survey.ground is not None:
        add_dem_map(page, survey.stations, *survey.ground, log)
    if survey.network is None:
        observed = {"station": survey.stations.name, "gravity, mGal": survey.gravity_mgal}
    else:
        add_network(page, survey.network)
        observed = station_columns(survey.network)
    page.heading("Stations")
    columns = {
        "height, m": survey.stations.height,
        "terrain, mGal": survey.correction.tc_mgal,
        "free air, mGal": survey.anomalies.free_air_mgal,
        "simple Bouguer, mGal": survey.anomalies.simple_bouguer_mgal,
        "complete Bouguer, mGal": survey.anomalies.complete_bouguer_mgal,
    }
    page.table(observed | columns, {"height, m": 2})
    page.inputs(inputs, settings, log)
    page.save(path)
