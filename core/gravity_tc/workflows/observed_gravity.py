"""A table of observed gravity to a map, in one call. It chooses as the separate steps do."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..common.arrays import Array
from ..common.compat import zip_equal
from ..common.errors import InputError, listing
from ..common.feedback import Feedback, Stage
from ..common.files import PathLike
from ..common.record import Record, assume
from ..maps.given import overruled
from ..maps.settings import Gridding
from ..reduction.anomalies import Reduction
from ..report.survey import MappedSurvey, write_map_report
from ..stations.measured import read_measured
from ..stations.points import has_name
from ..stations.table import PointTable
from ..tables import schema
from ..tables.table import Table
from ..terrain.correction import run_terrain
from ..terrain.ground.bodies import Root
from ..terrain.ground.settings import Terrain
from . import mapping
from .isostasy import isostatic_columns
from .placing import Placement, place_stations
from .steps import (
    GRID_COLUMNS,
    REDUCTION_COLUMNS,
    GriddedField,
    ReductionFields,
    correction_in,
    described,
    grid_table,
    reduce_table,
)

MAP_COLUMNS = (*REDUCTION_COLUMNS, schema.SENSOR_HEIGHT, schema.LINE)
_MAPPABLE = (*schema.ANOMALIES, schema.TC)


@dataclass(frozen=True)
class MapOptions:
    """What the user has chosen besides the steps' own settings."""

    field: str | None = None  # the result to grid
    weight_field: str | None = None
    base_station: str | None = None
    height_sd: float = 0.0
    uncertainty: bool = False
    checkpoint: PathLike | None = None
    scheduler: str | None = None
    download: bool = False
    mirror: str | None = None
    root: Root | None = None


class StationsMap(NamedTuple):
    survey: MappedSurvey
    columns: dict[str, Array]  # to add to the table
    inputs: dict[str, str]
    settings: dict[str, str]
    log: Record

    def residuals(self) -> dict[str, Array]:
        return GriddedField(self.survey.gridded, self.survey.values).residuals()

    def save_report(self, path: PathLike) -> None:
        write_map_report(path, self.survey, self.inputs, self.settings, self.log)


def _field_to_grid(options: MapOptions, has_correction: bool, feedback: Feedback) -> str:
    chosen = options.field
    if not chosen and options.root:
        return schema.ISOSTATIC_RESIDUAL.name
    if not chosen:
        if not has_correction:
            mapping.warn_of_no_dem(feedback)
        return (schema.COMPLETE_BOUGUER if has_correction else schema.SIMPLE_BOUGUER).name
    column = next((column for column in _MAPPABLE if column.is_own_name(chosen)), None)
    if column is None:
        raise InputError(
            f"FIELD is {chosen!r}. Give one of {listing(column.name for column in _MAPPABLE)}. "
            "To map any other field, use the algorithm Grid."
        )
    if not has_correction and column in (schema.COMPLETE_BOUGUER, schema.TC):
        raise InputError(
            f"{column.name} needs a terrain correction. Give a DEM or TC_FIELD, or switch on "
            "DOWNLOAD."
        )
    if column is schema.ISOSTATIC_RESIDUAL and options.root is None:
        raise InputError(f"FIELD is {column.name}. Switch on ISOSTASY, which makes it.")
    return column.name


def _has_correction(
    table: Table, fields: ReductionFields, has_dem: bool, feedback: Feedback
) -> bool:
    if has_dem and fields.tc_field:
        raise InputError(
            f"{table.source}: the terrain correction can come from the DEMs or from "
            f"{fields.tc_field}, but not from both. Clear TC_FIELD, or give no DEM."
        )
    if has_dem:
        return True
    has_own = bool(np.isfinite(correction_in(table, fields.tc_field).tc_mgal).any())
    if has_own and not fields.tc_field:
        assume(feedback, f"{table.source}: there is no DEM, so its own terrain correction is used.")
    return has_own


def _observed_gravity(
    data: PointTable, fields: ReductionFields, options: MapOptions, feedback: Feedback
) -> Array:
    """Also refuses what the later steps would, so that a slip doesn't wait for the slow work."""
    table = data.table
    index = table.require(schema.OBSERVED_GRAVITY, fields.gravity_field)
    base = options.base_station
    if base and not has_name(data.points, base).any():
        raise InputError(
            f"{table.source}: it has no station {base}, which is given as the base. It has "
            f"{listing(data.points.name, 5)}."
        )
    return read_measured(table, index, schema.OBSERVED_GRAVITY, data.points, feedback)


def _with_results(data: PointTable, columns: dict[str, Array]) -> PointTable:
    """What the grid would read of the reduced layer. New fields replace those of the same name."""
    table = data.table
    wanted = {column.name for column in (*GRID_COLUMNS, *_MAPPABLE)}
    new = Table.from_columns({name: columns[name] for name in columns if name in wanted})
    kept = [
        index
        for index, heading in enumerate(table.headings)
        if not any(
            schema.FIELDS[name].is_own_name(heading, table.may_be_cut) for name in new.headings
        )
    ]
    rows = [
        [*(old[index] for index in kept), *added] for old, added in zip_equal(table.rows, new.rows)
    ]
    headings = [*(table.headings[index] for index in kept), *new.headings]
    return PointTable(replace(table, headings=headings, rows=rows), data.points)


def stations_to_map(
    data: PointTable,
    terrain: Terrain | None,
    placement: Placement,
    fields: ReductionFields,
    reduction: Reduction,
    gridding: Gridding,
    options: MapOptions,
    log: Record,
) -> StationsMap:
    table = data.table
    has_dem = terrain is not None or options.download
    mapping.require_dem_for(options.root, has_dem)
    has_correction = _has_correction(table, fields, has_dem, log)
    field = _field_to_grid(options, has_correction, log)
    gravity = _observed_gravity(data, fields, options, log)
    overruled(data.points, gridding)

    files = None
    ground = None
    correction = None
    root_mgal = None
    if options.download:
        placed = place_stations(data, placement, log, geoid_if_needed=True)
        terrain, files = mapping.with_downloads(
            terrain,
            placed.stations,
            reduction,
            placed.lacks_geoid,
            options.mirror,
            Stage(log, 0, 0.3),
        )
        placement = replace(placement, geoid=files.geoid or placement.geoid)
    if terrain is not None:
        placed = place_stations(data, placement, log)
        correction, ranking, root_mgal = run_terrain(
            placed.stations,
            terrain,
            station_type=placement.station_type,
            sensor_height=placed.sensor_height,
            uncertainty=options.uncertainty or bool(options.height_sd or fields.height_sd_field),
            root=options.root,
            checkpoint=options.checkpoint,
            scheduler=options.scheduler,
            feedback=Stage(log, 0.3 if files else 0, 0.7),
        )
        ground = terrain, ranking
    anomalies = reduce_table(
        data,
        reduction,
        placement,
        fields,
        log,
        base=options.base_station,
        height_sd=options.height_sd,
        correction=None if correction is None else mapping.without_coverage(correction),
    )
    columns = ({} if correction is None else correction.to_columns()) | anomalies.to_columns()
    if root_mgal is not None:
        columns |= isostatic_columns(root_mgal, anomalies.complete_bouguer_mgal)
    reduced = _with_results(data, columns)
    gridded, values = grid_table(reduced, field, options.weight_field, gridding, Stage(log, 0.7, 1))

    title = mapping.map_title(field, anomalies)
    settings = mapping.settings_of(reduction, terrain) | mapping.grid_settings(gridded)
    has_terrain = field not in (schema.FREE_AIR.name, schema.SIMPLE_BOUGUER.name)
    root = options.root if field == schema.ISOSTATIC_RESIDUAL.name else None
    made = {"field": title}
    made |= mapping.provenance(
        reduction, ground if has_terrain else None, files, [table.source], root
    )
    survey = MappedSurvey(
        title=title,
        stations=replace(data.points, height=np.asarray(anomalies.bouguer_height_m)),
        gravity_mgal=gravity,
        correction=correction_in(table, fields.tc_field) if correction is None else correction,
        anomalies=anomalies,
        gridded=described(gridded, "mGal", made),
        values=values,
        ground=ground,
        network=None,
    )
    inputs = {"stations": table.source} | mapping.other_inputs(placement.geoid, files)
    return StationsMap(
        survey, columns | {"grid_status": gridded.grid_status}, inputs, settings, log
    )
