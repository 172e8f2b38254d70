from __future__ import annotations

from dataclasses import replace

from gravity_tc.downloads import using_transport
from gravity_tc.workflows import MAP_COLUMNS, MapOptions, ReductionFields, stations_to_map

from .. import sheet
from ..base import START, Algorithm
from ..inputs import read_points
from ..outputs import write_report, write_with_input
from ..outputs.contours import OUTPUT_CONTOURS
from ..outputs.maps import OUTPUT_GRID, OUTPUT_SD, write_map
from ..outputs.residuals import NUMBERS, OUTPUT_RESIDUALS
from ..parameter_groups import (
    download,
    gridding,
    isostasy,
    placement,
    reduction,
    station_table,
    terrain,
)
from ..parameters import REPORT, FeaturesOutput, Text
from ..run import Run
from ..steps import Step
from ..transport import qgis_transport
from .grid import WEIGHT_FIELD

INPUT = replace(
    placement.INPUT,
    help="Points, or a CSV file or workbook, with each station's place, height and gravity.",
)
TC_FIELD = replace(
    reduction.TC_FIELD,
    advanced=True,
    help="A correction that the table has already, in place of DEMs.",
)
FIELD = Text(
    "FIELD",
    "Result to map",
    step=Step.GRID,
    advanced=True,
    help=(
        "free_air_mgal, simple_bouguer_mgal, complete_bouguer_mgal, isostatic_residual_mgal or "
        "tc_mgal. If empty: the most complete anomaly that the run gives."
    ),
)
OUTPUT = FeaturesOutput(
    "OUTPUT",
    "Gravity stations",
    required=True,
    help="The stations, with each correction and the anomalies.",
)
_OPTIONS = (
    FIELD,
    WEIGHT_FIELD,
    reduction.BASE_STATION,
    reduction.HEIGHT_SD,
    terrain.UNCERTAINTY,
    *terrain.LARGE_RUNS,
    download.DOWNLOAD,
    download.MIRROR,
)


class StationsToMap(Algorithm):
    """Takes a table of observed gravity to a complete Bouguer anomaly map.

    It corrects for terrain, reduces and grids, as those three algorithms do. Gravity is in mGal,
    heights in metres above sea level and density in kg/m³, unless a heading gives another unit.
    Complete Bouguer anomaly = free air - slab - curvature + terrain, so a dense body shows as a
    high. Gravity that isn't absolute gives anomalies relative to a base.

    With no DEM of your own, tick the box that downloads them; else the map is of the simple
    Bouguer anomaly. Read what the report asks you to check before using the map.

    A station far from what its neighbours predict is left out of the map as a blunder, with a
    warning. It keeps its anomalies in the stations' layer.
    """

    ID = "stations_to_map"
    TITLE = "Stations to map"
    GROUP = START
    PARAMETERS = (
        INPUT,
        *station_table.PLACING,
        reduction.GRAVITY_FIELD,
        placement.HEIGHT_FIELD,
        placement.GEOID,
        *placement.SENSOR,
        *terrain.MODEL,
        download.DOWNLOAD,
        download.MIRROR,
        terrain.UNCERTAINTY,
        *terrain.ERRORS,
        *terrain.LARGE_RUNS,
        TC_FIELD,
        *reduction.FORMULAS,
        *isostasy.AS_A_STEP,
        reduction.BASE_STATION,
        reduction.GROUND_FIELD,
        reduction.DEPTH_FIELD,
        reduction.GRAVITY_SD_FIELD,
        reduction.HEIGHT_SD,
        reduction.HEIGHT_SD_FIELD,
        FIELD,
        *(replace(parameter, advanced=True) for parameter in gridding.PARAMETERS),
        WEIGHT_FIELD,
        gridding.CONTOUR_INTERVAL,
        replace(sheet.TITLE, advanced=True),
        OUTPUT,
        OUTPUT_GRID,
        replace(OUTPUT_CONTOURS, made=True),
        sheet.OUTPUT_SHEET,
        REPORT,
        OUTPUT_RESIDUALS,
        OUTPUT_SD,
    )
    NUMBERS = NUMBERS

    def execute(self, run: Run) -> None:
        options = MapOptions(**run.keywords(_OPTIONS), root=isostasy.read_root(run))
        ground = terrain.read_terrain_if_any(run, options.download)
        settings = gridding.read_gridding(run, run.is_given(OUTPUT_SD.name))
        fields = (*placement.FIELDS, *reduction.FIELDS, WEIGHT_FIELD)
        placing = station_table.read_placing(run, INPUT)
        points = read_points(run, INPUT, MAP_COLUMNS, fields, placing=placing)
        with using_transport(qgis_transport):
            made = stations_to_map(
                points.data,
                ground,
                placement.read_placement(run),
                ReductionFields(**run.keywords(reduction.FIELDS)),
                reduction.read_reduction(run),
                settings,
                options,
                run.log,
            )
        write_with_input(run, OUTPUT, points, made.columns)
        write_map(run, made.survey.gridded, made.residuals(), made.survey.stations, made.columns)
        write_report(run, made.save_report)
