from __future__ import annotations

import numpy as np

import gravity_tc
from gravity_tc.common import columns, listing, select
from gravity_tc.report import write_inspection_report
from gravity_tc.stations import has_name
from gravity_tc.terrain import run_inspection

from ..base import REDUCTION, Algorithm
from ..outputs import write_features, write_grid, write_report
from ..parameter_groups import placement, terrain
from ..parameters import REPORT, TABLE, Choice, FeaturesOutput, RasterOutput, Text
from ..run import Run

STATION = Text(
    "STATION",
    "Station to inspect",
    help="Its name, or 'feature 12'. Not needed if there is one station, or one is selected.",
)
ZONE = Choice(
    "ZONE",
    "Zone to show",
    options={
        "inner": "The inner zone's DEM",
        "middle": "The middle zone's DEM",
        "outer": "The outer zone's DEM",
    },
    help="The raster holds this zone, and any other that only this DEM serves.",
)
OUTPUT = RasterOutput(
    "OUTPUT", "Correction by cell", required=True, help="µGal, on the DEM's own grid."
)
OUTPUT_PROFILE = FeaturesOutput(
    "OUTPUT_PROFILE",
    "Correction against radius",
    kind=TABLE,
    help="The correction from the ground inside each radius.",
)


def _chosen(stations: gravity_tc.Stations, name: str | None) -> int:
    found = np.flatnonzero(has_name(stations, name)) if name else np.arange(len(stations))
    if len(found) == 1:
        return int(found[0])
    cause = "There are several stations"
    if name:
        cause = f"{len(found) or 'No'} stations are named {name!r}"
    raise gravity_tc.InputError(
        f"{cause}. Select one, or give STATION as one of: {listing(stations.name)}."
    )


class TerrainInspect(Algorithm):
    """Shows where one station's terrain correction comes from.

    The raster holds each cell's part in µGal, and sums to the correction of the rings that it
    shows. Rings that a coarser DEM serves are left out. A positive part raises the correction,
    which is added to gravity. The report plots the correction in mGal against radius in metres,
    which shows how far out each DEM must reach. It also maps which DEM served where.
    """

    ID = "terrain_inspect"
    TITLE = "Inspect a terrain correction"
    GROUP = REDUCTION
    PARAMETERS = (
        placement.INPUT,
        STATION,
        placement.HEIGHT_FIELD,
        *terrain.MODEL,
        ZONE,
        placement.GEOID,
        *placement.SENSOR,
        OUTPUT,
        OUTPUT_PROFILE,
        REPORT,
    )

    def execute(self, run: Run) -> None:
        settings = terrain.read_terrain(run)
        _, placed = placement.read_placed(run)
        index = _chosen(placed.stations, run[STATION])
        station = select(placed.stations, [index])
        inspection, ranking = run_inspection(
            station,
            settings,
            zone=run[ZONE],
            station_type=run[placement.STATION_TYPE],
            sensor_height=placed.sensor_height[index],
            feedback=run.log,
        )
        write_grid(run, OUTPUT, inspection.cells)
        write_features(run, OUTPUT_PROFILE, columns(inspection))
        write_report(
            run,
            lambda path: write_inspection_report(
                path, station.name[0], inspection, settings, run.log, station, ranking
            ),
        )
