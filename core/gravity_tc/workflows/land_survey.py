"""A land survey from readings to a map, in one call."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from ..common.arrays import Array, Tabular, per_station
from ..common.errors import InputError, listing
from ..common.feedback import Feedback, Stage
from ..common.files import PathLike
from ..common.record import Record
from ..geo.raster import Dem
from ..instruments.readings import Readings
from ..maps.given import overruled
from ..maps.gridding import grid
from ..maps.result import Gridded
from ..maps.settings import Gridding
from ..reduction.anomalies import Anomalies, Reduction, reduce
from ..report.page import flatten
from ..report.survey import MappedSurvey, write_map_report
from ..stations.geoid import above_sea_level
from ..stations.height_columns import ELLIPSOIDAL
from ..stations.placement import GROUND
from ..stations.points import Stations, is_located
from ..stations.table import StationTable, as_station_table, heights_for_geoid
from ..survey.adjusted import Network
from ..survey.network import Adjustment, adjust_network
from ..survey.ties import Tie
from ..tables import schema
from ..terrain.correction import run_terrain
from ..terrain.ground.bodies import Root
from ..terrain.ground.model import Ranking
from ..terrain.ground.settings import Terrain
from ..terrain.result import TerrainCorrection, partial_correction
from . import mapping
from .isostasy import isostatic_columns
from .steps import GriddedField, anomaly_weights, described


@dataclass(frozen=True)
class SurveyMap(Tabular):
    """The result of each step of `survey_to_map`, with a value for each of `network.stations`.

    Attributes
    ----------
    network : Network
    terrain : TerrainCorrection
    anomalies : Anomalies
    gridded : Gridded
    title : str
        Which anomaly the grid shows.
    inputs, settings : mapping of str
        What the report lists, by the names that the code has for them.
    warnings, assumptions : list of str
        What needs a look, and what was inferred with no evidence against it.
    """

    network: Network
    terrain: TerrainCorrection
    anomalies: Anomalies
    gridded: Gridded
    title: str
    inputs: Mapping[str, str]
    settings: Mapping[str, str]
    _log: Record
    _ground: tuple[Terrain, Ranking] | None = None
    _isostatic: Mapping[str, Array] = field(default_factory=dict)

    @property
    def warnings(self) -> list[str]:
        return self._log.warnings

    @property
    def assumptions(self) -> list[str]:
        return self._log.assumptions

    def to_columns(self) -> dict[str, Array]:
        """Return each station's gravity, terrain correction, anomalies and status in the grid."""
        steps = self.network.to_columns() | self.terrain.to_columns() | self.anomalies.to_columns()
        in_doubt = steps.pop("height_in_doubt")  # released fields keep their places
        steps |= {"height_in_doubt": in_doubt, "grid_status": self.gridded.grid_status}
        return {**steps, **self._isostatic}

    @property
    def _values(self) -> Array:
        return _mapped(self.anomalies, bool(self._ground), self._isostatic)[1]

    def residuals(self) -> dict[str, Array]:
        """Return each station's name, its gridded ``value`` in mGal, and `Gridded.residuals`."""
        return GriddedField(self.gridded, self._values).residuals()

    def save_report(self, path: PathLike) -> None:
        """Write one HTML file with the maps, the drift, the settings and every warning."""
        shown = MappedSurvey(
            title=self.title,
            stations=self.network.stations,
            gravity_mgal=self.network.gravity_mgal,
            correction=self.terrain,
            anomalies=self.anomalies,
            gridded=self.gridded,
            values=self._values,
            ground=self._ground,
            network=self.network,
        )
        write_map_report(path, shown, self.inputs, self.settings, self._log)


def _mapped(
    anomalies: Anomalies, has_dem: bool, isostatic: Mapping[str, Array]
) -> tuple[str, Array]:
    """The name and the values of the most complete anomaly."""
    column = schema.COMPLETE_BOUGUER if has_dem else schema.SIMPLE_BOUGUER
    name = (schema.ISOSTATIC_RESIDUAL if isostatic else column).name
    return name, {**anomalies.to_columns(), **isostatic}[name]


def _files_of(readings: Readings) -> list[str]:
    return list(dict.fromkeys(source.rpartition(",")[0] for source in readings.source))


def describe_inputs(
    readings: Readings, stations: StationTable | None, ties: Mapping[str, Tie | float] | None
) -> dict[str, str]:
    tied = [
        f"{name} = {tie.gravity if isinstance(tie, Tie) else tie:.3f}"
        for name, tie in (ties or {}).items()
    ]
    times = readings.time_utc.astype("datetime64[s]")
    return {
        "readings": listing(_files_of(readings), mapping.MOST_LISTED),
        "meters": listing(dict.fromkeys(readings.meter)),
        "time, UTC": f"{times.min()} to {times.max()}".replace("T", " "),
        "stations": stations.table.source if stations else "none",
        "ties, mGal": listing(tied, mapping.MOST_LISTED) or "none",
    }


def _require_places(network: Network, stations: StationTable | None, has_dem: bool) -> None:
    has_places = is_located(network.stations).any()
    if stations is None and not (has_places and has_dem):
        lacking = "a DEM for their heights" if has_places else "GPS positions"
        raise InputError(
            f"There is no station table, and the readings can't do without one: that needs "
            f"{lacking}. Give the stations' coordinates and heights."
        )
    if stations is not None and not has_places:
        raise InputError(
            f"{stations.table.source}: none of its stations "
            f"({listing(stations.stations.name, 5)}) is among those read "
            f"({listing(network.stations.name, 5)}). Use the same names in both."
        )


def _in_network_order(
    height_sd: ArrayLike | None, network: Network, table: StationTable | None
) -> Array:
    """From the station table's order. A sequence that fits only the network is left as it is."""
    what = "the height's standard deviation"
    if table is None or np.size(height_sd) == len(network.stations) != len(table.stations):  # type: ignore[arg-type]
        return per_station(height_sd, len(network.stations), what)
    by_row = per_station(height_sd, len(table.stations), what)
    return np.where(network.table_row >= 0, by_row[network.table_row], np.nan)


def _default_reduction(terrain: Terrain | None) -> Reduction:
    if terrain is None:
        return Reduction()
    return Reduction(density=terrain.density, water_density=terrain.water.density)


def _lacks_geoid(table: StationTable | None) -> bool:
    """Only if the table shows that its heights are ellipsoidal, and none has been taken off."""
    if table is None or table.height_kind != ELLIPSOIDAL:
        return False
    return not np.nan_to_num(table.stations.geoid_m).any()


def survey_to_map(
    readings: Readings,
    stations: StationTable | Stations | None,
    ties: Mapping[str, Tie | float] | None = None,
    terrain: Terrain | None = None,
    *,
    adjustment: Adjustment | None = None,
    reduction: Reduction | None = None,
    gridding: Gridding | None = None,
    base: str | None = None,
    geoid: Dem | PathLike | None = None,
    height_sd: ArrayLike | None = None,
    download: bool = False,
    mirror: str | None = None,
    station_type: str = GROUND,
    isostasy: tuple[float, float] | None = None,
    feedback: Feedback | None = None,
) -> SurveyMap:
    """Adjust the network, correct for terrain, reduce, and grid the complete Bouguer anomaly.

    Parameters
    ----------
    readings : Readings
    stations : StationTable, Stations or None
        The stations' places and heights. Columns by name, such as a DataFrame, serve too. With
        None, the places are from the meter's GPS, and the heights from the DEM.
    ties : mapping, optional
        Known gravity in mGal, or a `Tie`, by station name. Without any, the survey is relative.
    terrain : Terrain, optional
        Without it or `download`, the map is of the simple Bouguer anomaly.
    adjustment : Adjustment, optional
    reduction : Reduction, optional
        By default it has the terrain's densities.
    gridding : Gridding, optional
    base : str, optional
        As in `adjust_network`.
    geoid : Dem or path, optional
        It is taken off the stations' ellipsoidal heights. Heights whose kind the table doesn't
        show are taken as ellipsoidal.
    height_sd : array_like, optional
        The standard deviation of the heights in metres: one for all, or one for each row of
        `stations`.
    download : bool
        Whether to fetch DEMs from the internet, with `download_dems`. They join the terrain's own.
        With no `geoid`, EGM2008 is taken off heights that the table shows to be ellipsoidal.
    mirror : str, optional
        As in `download_dems`.
    station_type : str
        As in `terrain_correction`.
    isostasy : tuple of 2 floats, optional
        The `crust_thickness` and `density_contrast` of `isostatic_correction`. With them, the map
        is of the isostatic residual, and `to_columns` has it too.
    feedback : Feedback, optional

    Returns
    -------
    SurveyMap

    Examples
    --------
    The simulated survey has a buried body of about 5 mGal.

    >>> import gravity_tc as gt
    >>> files = gt.write_example("example")
    >>> terrain = gt.Terrain(
    ...     dem_inner=files.dem_inner, dem_middle=files.dem_middle, dem_outer=files.dem_outer
    ... )
    >>> result = gt.survey_to_map(
    ...     gt.read_readings(files.dump),
    ...     gt.read_stations(files.stations),
    ...     {files.base_station: files.base_gravity},
    ...     terrain,
    ... )
    >>> print(f"{result.anomalies.complete_bouguer_mgal.max():.0f} mGal")
    5 mGal
    """
    log = feedback if isinstance(feedback, Record) else Record(feedback)
    root = None if isostasy is None else Root(*isostasy)
    mapping.require_dem_for(root, terrain is not None or download)
    adjustment = adjustment or Adjustment()
    reduction = reduction or _default_reduction(terrain)
    table = None
    if stations is not None:
        table = as_station_table(stations, log, geoid is not None, geoid_if_needed=download)
    if table is not None and geoid is not None:
        ellipsoidal = heights_for_geoid(table, log)
        if ellipsoidal is None:
            geoid = None
        else:
            table = ellipsoidal

    network = adjust_network(
        readings, ties, table, adjustment, base=base, feedback=Stage(log, 0, 0.1)
    )
    _require_places(network, table, terrain is not None or download)
    if gridding is not None:
        overruled(network.stations, gridding)  # refuses a wrong name before the slow work
    if table is None:
        log.warn(
            "There is no station table, so the heights are the DEM's. Each metre that it is off "
            "costs 0.2 mGal. Give surveyed heights as STATIONS; a field sheet that has them serves."
        )
    files = None
    if download:
        lacks_geoid = geoid is None and _lacks_geoid(table)
        terrain, files = mapping.with_downloads(
            terrain, network.stations, reduction, lacks_geoid, mirror, Stage(log, 0.1, 0.4)
        )
        geoid = files.geoid or geoid
    if geoid is not None:
        network = replace(network, stations=above_sea_level(network.stations, geoid, log))
    points = network.stations
    height_sd = _in_network_order(height_sd, network, table)
    stage = Stage(log, 0.4 if download else 0.1, 0.7)
    ranking = root_mgal = None
    if terrain is None:
        mapping.warn_of_no_dem(log)
        correction = partial_correction(tc_mgal=np.full(len(points), np.nan))
    else:
        correction, ranking, root_mgal = run_terrain(
            points,
            terrain,
            station_type=station_type,
            uncertainty=bool((height_sd > 0).any()),
            root=root,
            feedback=stage,
        )
    anomalies = reduce(
        points,
        network.gravity_mgal,
        mapping.without_coverage(correction),
        reduction,
        base=network.base,
        station_type=station_type,
        gravity_sd=network.gravity_sd_mgal,
        height_sd=height_sd,
        feedback=log,
    )

    isostatic = {}
    if root_mgal is not None:
        isostatic = isostatic_columns(root_mgal, anomalies.complete_bouguer_mgal)
    name, values = _mapped(anomalies, terrain is not None, isostatic)
    if np.isnan(points.height).all():  # equivalent sources need heights, so they get the DEM's
        points = replace(points, height=correction.tc_ground_m)
    weights = anomaly_weights(network.gravity_sd_mgal, log)
    gridded = grid(points, values, gridding, weights=weights, feedback=Stage(log, 0.7, 1))
    title = mapping.map_title(name, anomalies)

    settings = mapping.settings_of(reduction, terrain) | flatten(adjustment, "network: ")
    settings |= mapping.grid_settings(gridded)
    inputs = describe_inputs(readings, table, ties) | mapping.other_inputs(geoid, files)
    ground = (terrain, ranking) if terrain and ranking else None
    sources = [*_files_of(readings), *([table.table.source] if table else [])]
    made = {"field": title, "density": f"{reduction.density:g}"}
    gridded = described(
        gridded, "mGal", made | mapping.provenance(reduction, ground, files, sources, root)
    )
    return SurveyMap(
        network, correction, anomalies, gridded, title, inputs, settings, log, ground, isostatic
    )
