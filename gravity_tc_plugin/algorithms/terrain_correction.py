from __future__ import annotations

from dataclasses import replace

from gravity_tc.common import Stage
from gravity_tc.report import write_terrain_report
from gravity_tc.terrain import head_start, run_terrain, start_worker_early

from ..base import REDUCTION, Algorithm
from ..outputs import write_report, write_with_input
from ..parameter_groups import placement, terrain
from ..parameters import REPORT, FeaturesOutput
from ..run import Run

OUTPUT = FeaturesOutput(
    "OUTPUT",
    "Terrain-corrected stations",
    required=True,
    help="The stations, with the correction's fields.",
)


class CorrectTerrain(Algorithm):
    """Computes each station's terrain correction from any number of DEMs, with the sea and the
    Earth's curvature.

    tc_mgal is the pull of a rock cap from sea level to the station's height, less the pull of the
    real rock and water, out to the outer radius. It is in mGal and is added to gravity. It can be
    negative, since distant hills sink below the horizon. tc_water_mgal is the part due to water.

    coverage is the share of the area that the DEMs cover; nothing is invented for the rest.
    dem_misfit_m is the station's height less the DEM's. A station outside every DEM gets no value.

    tc_sd_mgal is the likely error from relief too small for the DEMs' cells, as their roughness and
    the stations' misfits show it. About 95 % of corrections are within twice it, and most are low.

    Stations can be under the ground, and the ground can have ice or rock of other densities.
    """

    ID = "terrain_correction"
    TITLE = "Terrain correction"
    GROUP = REDUCTION
    PARAMETERS = (
        placement.INPUT,
        placement.HEIGHT_FIELD,
        *terrain.MODEL,
        placement.GEOID,
        *placement.SENSOR,
        terrain.UNCERTAINTY,
        *terrain.ERRORS,
        *terrain.LARGE_RUNS,
        OUTPUT,
        replace(
            REPORT,
            made=False,
            help="One HTML file, with every warning and a map of which DEM served where.",
        ),
    )

    @classmethod
    def expect_run(cls) -> None:
        start_worker_early()

    def execute(self, run: Run) -> None:
        settings = terrain.read_terrain(run)
        station_type = run[placement.STATION_TYPE]
        layer = run[placement.INPUT].layer
        with head_start(settings.engine, layer.count if layer else 0, settings.tolerance):
            points, placed = placement.read_placed(run)
            result = run_terrain(
                placed.stations,
                settings,
                station_type=station_type,
                sensor_height=placed.sensor_height,
                uncertainty=run[terrain.UNCERTAINTY],
                **run.keywords(terrain.LARGE_RUNS),
                feedback=Stage(run.log, 0, 0.95),
            )
        write_with_input(run, OUTPUT, points, result.correction.to_columns())
        write_report(
            run,
            lambda path: write_terrain_report(
                path, placed.stations, result, settings, station_type, run.log
            ),
        )
