"""A land survey from readings to a map, in one call."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ..common.errors import InputError, listing
from ..common.feedback import Feedback, Stage
from ..common.files import PathLike
from ..common.record import Record
from ..geo.raster import Dem
from ..instruments.readings import Readings
from ..maps.gridding import Gridded, Gridding, grid
from ..reduction.anomalies import Anomalies, Reduction, reduce
from ..report.maps import add_map
from ..report.network import add_network, station_columns
from ..report.page import Page, flatten
from ..stations.geoid import above_sea_level
from ..stations.points import is_located
from ..stations.table import StationTable
from ..survey.adjusted import Network
from ..survey.network import Adjustment, adjust_network
from ..survey.ties import Tie
from ..terrain.correction import terrain_correction
from ..terrain.ground.settings import Terrain
from ..terrain.result import TerrainCorrection, partial_correction


@dataclass(frozen=True)
class SurveyMap:
    """Each step's result, with one value for each of `network.stations`."""

    network: Network
    terrain: TerrainCorrection
    anomalies: Anomalies
    gridded: Gridded
    title: str  # which anomaly the grid shows
    inputs: Mapping[str, str]
    settings: Mapping[str, str]
    _log: Record

    @property
    def warnings(self) -> list[str]:
        return self._log.warnings

    def save_report(self, path: PathLike) -> None:
        """Write one HTML file with the map, the drift, the settings and every warning."""
        page = Page(self.title)
        page.warnings(self._log)
        add_map(page, self.gridded, self.title)
        add_network(page, self.network)
        page.heading("Stations")
        columns = {
            "height, m": self.network.stations.height,
            "terrain, mGal": self.terrain.tc_mgal,
            "free air, mGal": self.anomalies.free_air_mgal,
            "simple Bouguer, mGal": self.anomalies.simple_bouguer_mgal,
            "complete Bouguer, mGal": self.anomalies.complete_bouguer_mgal,
        }
        page.table(station_columns(self.network) | columns, {"height, m": 2})
        page.inputs(self.inputs, self.settings, self._log)
        page.save(path)


def describe_inputs(
    readings: Readings, stations: StationTable | None, ties: Mapping[str, Tie | float] | None
) -> dict[str, str]:
    files = dict.fromkeys(source.rpartition(",")[0] for source in readings.source)
    values = {
        name: tie.gravity if isinstance(tie, Tie) else tie for name, tie in (ties or {}).items()
    }
    return {
        "readings": listing(files, 200),
        "meters": listing(dict.fromkeys(readings.meter)),
        "time, UTC": (
            f"{readings.time_utc.min().astype('M8[s]')} to "
            f"{readings.time_utc.max().astype('M8[s]')}"
        ),
        "stations": stations.table.source if stations else "none",
        "ties, mGal": listing((f"{name} = {value:.3f}" for name, value in values.items()), 200)
        or "none",
    }


def survey_to_map(
    readings: Readings,
    stations: StationTable,
    ties: Mapping[str, Tie | float] | None = None,
    terrain: Terrain | None = None,
    *,
    adjustment: Adjustment | None = None,
    reduction: Reduction | None = None,
    gridding: Gridding | None = None,
    base: str | None = None,
    geoid: Dem | PathLike | None = None,
    height_sd: ArrayLike | None = None,
    feedback: Feedback | None = None,
) -> SurveyMap:
    """Adjust the network, correct for terrain, reduce, and grid the complete Bouguer anomaly.

    With no `terrain`, the map is of the simple Bouguer anomaly. The densities are the terrain's
    unless `reduction` is given. With a `geoid`, the stations' heights are taken as ellipsoidal.
    """
    log = feedback if isinstance(feedback, Record) else Record(feedback)
    adjustment, gridding = adjustment or Adjustment(), gridding or Gridding()
    if reduction is None:
        reduction = (
            Reduction(density=terrain.density, water_density=terrain.water.density)
            if terrain
            else Reduction()
        )
    network = adjust_network(
        readings, ties, stations, adjustment, base=base, feedback=Stage(log, 0, 0.1)
    )
    if not is_located(network.stations).any():
        raise InputError(
            f"{stations.table.source}: none of its stations "
            f"({listing(stations.stations.name, 5)}) is among those read "
            f"({listing(network.stations.name, 5)}). Use the same names in both."
        )
    if geoid is not None:
        network = replace(network, stations=above_sea_level(network.stations, geoid, log))
    points, title = network.stations, "Complete Bouguer anomaly"
    if terrain is None:
        log.warn(
            "No DEM was given, so there is no terrain correction: the map is the simple Bouguer "
            "anomaly."
        )
        correction, title = (
            partial_correction(tc_mgal=np.full(len(points), np.nan)),
            "Simple Bouguer anomaly",
        )
    else:
        uncertainty = height_sd is not None and bool(np.any(np.asarray(height_sd) > 0))
        correction = terrain_correction(
            points, terrain, uncertainty=uncertainty, feedback=Stage(log, 0.1, 0.7)
        )
    anomalies = reduce(
        points,
        network.gravity_mgal,
        correction,
        reduction,
        base=network.base,
        gravity_sd=network.gravity_sd_mgal,
        height_sd=height_sd,
        feedback=log,
    )
    values = anomalies.complete_bouguer_mgal if terrain else anomalies.simple_bouguer_mgal
    # Only a station that is far less certain than the rest should count for less.
    typical = np.nanmedian(network.gravity_sd_mgal) + 0.02
    weights = np.nan_to_num(1 / np.maximum(network.gravity_sd_mgal / typical, 1) ** 2)
    gridded = grid(points, values, gridding, weights=weights, feedback=Stage(log, 0.7, 1))
    if anomalies.relative_to is not None:
        title += f", relative to station {anomalies.relative_to}"

    settings = flatten(reduction) | (flatten(terrain, "terrain: ") if terrain else {})
    settings |= flatten(adjustment, "network: ") | {
        f"grid: {k}": v for k, v in gridded.grid.settings.items()
    }
    made = {**gridded.grid.settings, "field": title, "density": f"{reduction.density:g}"}
    gridded = replace(gridded, grid=replace(gridded.grid, settings=made))
    inputs = describe_inputs(readings, stations, ties)
    if geoid is not None:
        inputs["geoid"] = str(geoid.path if isinstance(geoid, Dem) else geoid)
    return SurveyMap(network, correction, anomalies, gridded, title, inputs, settings, log)
