from __future__ import annotations

import numpy as np

import gravity_tc
from gravity_tc.common.arrays import columns, select
from gravity_tc.common.errors import listing
from gravity_tc.report.terrain import write_inspection_report
from gravity_tc.tables.names import station_name

from ..base import REDUCTION, Algorithm
from ..inputs import Points
from ..outputs import LOGARITHMIC, write_features, write_grid, write_report
from ..parameter_groups import placement, terrain
from ..parameters import REPORT, TABLE, Choice, FeaturesOutput, RasterOutput, Text
from ..run import Run

STATION = Text(
    "STATION",
    "Station",
    help="Its name, or 'feature 12'. Not needed if there is one station, or one is selected.",
)
ZONE = Choice(
    "ZONE",
    "Show the cells of",
    options={
        "inner": "The inner zone's DEM",
        "middle": "The middle zone's DEM",
        "outer": "The outer zone's DEM",
    },
    help="The raster holds every zone that this DEM serves.",
)
OUTPUT = RasterOutput(
    "OUTPUT", "Each cell's part", required=True, help="µGal, on the DEM's own grid."
)
OUTPUT_PROFILE = FeaturesOutput(
    "OUTPUT_PROFILE",
    "Correction against radius",
    kind=TABLE,
    help="The correction from the ground inside each radius.",
)


def _chosen(stations: gravity_tc.Stations, name: str | None) -> int:
    names = [station_name(own).casefold() for own in stations.name]
    found = [
        n for n, own in enumerate(names) if name is None or own == station_name(name).casefold()
    ]
    if len(found) != 1:
        cause = (
            f"{len(found) or 'No'} stations are named {name!r}"
            if name
            else "There are several stations"
        )
        raise gravity_tc.InputError(
            f"{cause}. Select one, or give STATION as one of: {listing(stations.name)}."
        )
    return found[0]


class TerrainInspect(Algorithm):
    """Shows where one station's terrain correction comes from.

    The raster holds each cell's part in µGal, and sums to the correction of the zones that its DEM
    serves. A positive part raises the correction, which is added to gravity. The report plots the
    correction in mGal against radius in metres, which shows how far out each DEM must reach.
    """

    ID, TITLE, GROUP = "terrain_inspect", "Inspect a terrain correction", REDUCTION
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
        points = Points(run, placement.INPUT, placement.height_fields(run))
        index, sensor = _chosen(points.stations, run[STATION]), placement.read_sensor(run, points)
        station = select(placement.read_stations(run, points), [index])
        sensor["sensor_height"] = np.broadcast_to(sensor["sensor_height"], len(points.stations))[
            index
        ]
        inspection = gravity_tc.inspect_terrain(
            station, settings, zone=run[ZONE], **sensor, feedback=run.log
        )
        write_grid(run, OUTPUT, inspection.cells, LOGARITHMIC)
        write_features(run, OUTPUT_PROFILE, columns(inspection))
        write_report(
            run,
            lambda path: write_inspection_report(
                path, station.name[0], inspection, settings, run.log
            ),
        )
