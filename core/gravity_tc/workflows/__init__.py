"""Several steps in one call, and the steps as they apply to a table of stations."""

from typing import TYPE_CHECKING

from ..common.lazy import import_on_first_use

if TYPE_CHECKING:
    from .isostasy import ISOSTASY_COLUMNS, isostasy_of_table
    from .land_survey import describe_inputs
    from .observed_gravity import MAP_COLUMNS, MapOptions, stations_to_map
    from .placing import PLACEMENT_COLUMNS, Placed, Placement, place_stations
    from .profiling import PROFILE_COLUMNS, ProfileFields, lines_from_table, observed_in
    from .shapes import DENSITY_PROFILE_TABLE, bodies_from_table, lakes_from_table
    from .steps import (
        DENSITY_COLUMNS,
        GRID_COLUMNS,
        REDUCTION_COLUMNS,
        GriddedField,
        ReductionFields,
        anomaly_index,
        correction_in,
        grid_table,
        heights_of_anomalies,
        reduce_table,
    )
    from .tracks import TRACK_COLUMNS, TrackFields, level_table
else:
    __getattr__, __dir__ = import_on_first_use(__name__)

__all__ = [
    "DENSITY_COLUMNS",
    "DENSITY_PROFILE_TABLE",
    "GRID_COLUMNS",
    "ISOSTASY_COLUMNS",
    "MAP_COLUMNS",
    "PLACEMENT_COLUMNS",
    "PROFILE_COLUMNS",
    "REDUCTION_COLUMNS",
    "TRACK_COLUMNS",
    "GriddedField",
    "MapOptions",
    "Placed",
    "Placement",
    "ProfileFields",
    "ReductionFields",
    "TrackFields",
    "anomaly_index",
    "bodies_from_table",
    "correction_in",
    "describe_inputs",
    "grid_table",
    "heights_of_anomalies",
    "isostasy_of_table",
    "lakes_from_table",
    "level_table",
    "lines_from_table",
    "observed_in",
    "place_stations",
    "reduce_table",
    "stations_to_map",
]
