"""The reports of a network adjustment, a grid and a whole survey."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..common.arrays import Array
from ..common.files import PathLike
from ..common.record import Record
from ..maps.result import Gridded
from ..maps.titles import grid_title
from ..reduction.anomalies import Anomalies
from ..stations.points import Stations
from ..survey.adjusted import Network
from ..terrain.ground.model import Ranking
from ..terrain.ground.settings import Terrain
from ..terrain.result import TerrainCorrection
from . import terms
from .dems import DEM_HEADING, add_dem_map
from .grid_map import short_title
from .heights import DECIMALS, add_terrain_checks
from .maps import add_accuracy, add_grid_checks, add_opening
from .network import (
    add_adjustment,
    add_drift_plots,
    add_drift_rates,
    add_network_checks,
    add_routes,
    has_map,
    network_facts,
    station_columns,
)
from .page import Page
from .settings import in_plain_words
from .terrain_error import add_terrain_error


def write_network_report(
    path: PathLike,
    network: Network,
    inputs: Mapping[str, str],
    settings: Mapping[str, str],
    log: Record,
) -> None:
    page = Page("Gravity network adjustment", log)
    page.details.heading("Drift")
    if has_map(network):
        add_routes(page, network)
        add_drift_plots(page.details, network.loops)
    else:
        add_drift_plots(page, network.loops)
    page.facts(network_facts(network))
    add_network_checks(page.checks, network)
    add_drift_rates(page.details, network.loops)
    add_adjustment(page.details, network)
    page.details.heading("Stations")
    page.details.table(station_columns(network), folded="stations")
    page.inputs(inputs)
    page.settings(in_plain_words(settings, terms.NETWORK))
    page.save(path)


def write_grid_report(
    path: PathLike,
    gridded: Gridded,
    label: str,
    inputs: Mapping[str, str],
    log: Record,
    values: Array | None = None,
) -> None:
    """With the `values` that were gridded, the report of a traverse leads with its profile."""
    grid = gridded.grid
    page = Page(grid_title(grid, label), log)
    add_opening(page, gridded, short_title(grid, label), values)
    add_grid_checks(page.checks, gridded)
    add_accuracy(page.details, gridded)
    page.inputs(inputs)
    page.settings(in_plain_words(grid.settings, terms.grid_terms(grid.unit)))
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


def _station_columns(survey: MappedSurvey) -> dict[str, Array]:
    if survey.network is None:
        columns = {"Station": survey.stations.name, "Gravity, mGal": survey.gravity_mgal}
    else:
        columns = station_columns(survey.network)
    results = {
        "Height, m": survey.stations.height,
        "Terrain correction, mGal": survey.correction.tc_mgal,
        "Free-air anomaly, mGal": survey.anomalies.free_air_mgal,
        "Simple Bouguer, mGal": survey.anomalies.simple_bouguer_mgal,
        "Complete Bouguer, mGal": survey.anomalies.complete_bouguer_mgal,
    }
    return columns | {name: values for name, values in results.items() if np.isfinite(values).any()}


def _sd_of_values(survey: MappedSurvey) -> Array | None:
    """The anomalies' errors are those of the complete Bouguer anomaly, or else the simple one."""
    anomalies = survey.anomalies
    has_terrain = np.isfinite(anomalies.complete_bouguer_mgal).any()
    own = anomalies.complete_bouguer_mgal if has_terrain else anomalies.simple_bouguer_mgal
    return anomalies.anomaly_sd_mgal if np.array_equal(own, survey.values, equal_nan=True) else None


def _add_settings(page: Page, settings: Mapping[str, str], unit: str) -> None:
    """Each step's settings start with its own prefix, but those of the reduction have none."""
    steps = {
        "network: ": ("Readings and network", terms.NETWORK),
        "terrain: ": ("Terrain correction", terms.TERRAIN),
        "": ("Reduction", terms.REDUCTION),
        "grid: ": ("Grid", terms.grid_terms(unit)),
    }
    own: dict[str, dict[str, str]] = {prefix: {} for prefix in steps}
    for name, value in settings.items():
        prefix = max((prefix for prefix in steps if name.startswith(prefix)), key=len)
        own[prefix][name.removeprefix(prefix)] = value
    for prefix, (step, step_terms) in steps.items():
        page.settings(in_plain_words(own[prefix], step_terms), step)


def write_map_report(
    path: PathLike,
    survey: MappedSurvey,
    inputs: Mapping[str, str],
    settings: Mapping[str, str],
    log: Record,
) -> None:
    page = Page(survey.title, log)
    network = survey.network
    label = short_title(survey.gridded.grid, survey.title)
    add_opening(page, survey.gridded, label, survey.values, _sd_of_values(survey))
    if network is not None:
        add_network_checks(page.checks, network)
    add_grid_checks(page.checks, survey.gridded, survey.correction.dem_misfit_m)
    add_terrain_checks(page.checks, survey.stations.name, survey.correction)

    details = page.details
    add_accuracy(details, survey.gridded)
    if survey.ground is not None:
        total_sd = survey.anomalies.anomaly_sd_mgal
        add_terrain_error(details, survey.correction, survey.ground[0], total_sd)
        details.heading(DEM_HEADING)
        add_dem_map(details, survey.stations, *survey.ground, log)
    if network is not None:
        details.heading("Drift")
        add_drift_plots(details, network.loops)
        add_drift_rates(details, network.loops)
        add_adjustment(details, network)
        if has_map(network):
            add_routes(details, network, is_main=False)
    details.heading("Stations")
    details.table(_station_columns(survey), DECIMALS, folded="stations")
    page.inputs(inputs)
    _add_settings(page, settings, survey.gridded.grid.unit)
    page.save(path)
