from __future__ import annotations

import re
from dataclasses import replace
from typing import Any

import gravity_tc
from gravity_tc.downloads import using_transport
from gravity_tc.instruments import READINGS_TABLE, SheetSettings, readings_of_layer

from .. import sheet
from ..base import START, Algorithm
from ..inputs import read_table
from ..outputs import write_report
from ..outputs.contours import OUTPUT_CONTOURS
from ..outputs.maps import OUTPUT_GRID, OUTPUT_SD, write_map
from ..outputs.network import OUTPUT, OUTPUT_READINGS, OUTPUT_TIES, write_network
from ..outputs.residuals import NUMBERS, OUTPUT_RESIDUALS
from ..parameter_groups import (
    download,
    gridding,
    isostasy,
    network,
    noise,
    placement,
    readings,
    reduction,
    station_table,
    terrain,
)
from ..parameters import REPORT, Features
from ..review.record import remember_run
from ..run import Run, plain_value
from ..steps import Step
from ..transport import qgis_transport

READINGS = Features(
    "READINGS",
    "Edited readings",
    step=Step.READINGS,
    help=(
        "In place of the meter's files: the layer from Import readings, or the adjusted readings "
        "of an earlier run, with your edits of use, tare and loop."
    ),
)
STATION_TYPE = replace(placement.STATION_TYPE, is_added=True)
_LAYER_FILE = re.compile(r"\.(gpkg|shp|sqlite|geojson|fgb)($|\|)", re.IGNORECASE)


def _read_readings(run: Run) -> gravity_tc.Readings:
    if not run.is_given(READINGS.name):
        return readings.read_readings(run, 0.03, noise.read_blue(run))
    if run[readings.INPUT] or run[readings.FOLDER]:
        raise gravity_tc.InputError(
            "READINGS takes the place of the meter's files. Clear INPUT and FOLDER to use your "
            "edits, or clear READINGS to start afresh."
        )
    table, _ = read_table(run, READINGS, READINGS_TABLE)
    options = run.keywords([readings.UTC_OFFSET, readings.CALIBRATION, readings.START])
    return readings_of_layer(table, SheetSettings(**options), run.log)


class SurveyToMap(Algorithm):
    """Takes a land survey from the meter's file to a complete Bouguer anomaly map.

    It imports the readings, adjusts the network, corrects for terrain, reduces and grids. Raw
    samples go through the BLUE filter. Gravity is in mGal, lengths in metres and density in kg/m³.
    Complete Bouguer anomaly = free air - slab - curvature + terrain, so a dense body shows as a
    high.

    With no gravity for the base, anomalies are relative to it. With no DEM of your own, tick
    the box that downloads them; else the map is of the simple Bouguer anomaly. Read what the report
    asks you to check before using the map.

    A station far from what its neighbours predict is left out of the map as a blunder, with a
    warning. It keeps its anomalies in the stations' layer.

    To overrule the adjustment, ask for the adjusted readings, check them in the review panel, and
    run this again with that layer in place of the meter's file.
    """

    ID = "survey_to_map"
    TITLE = "Survey to map"
    GROUP = START
    PARAMETERS = (
        *(
            replace(one, advanced=True) if one is readings.FOLDER else one
            for one in readings.PARAMETERS
        ),
        READINGS,
        station_table.STATIONS,
        *network.PARAMETERS,
        *noise.FILTER,
        *terrain.MODEL,
        download.DOWNLOAD,
        download.MIRROR,
        placement.GEOID,
        STATION_TYPE,
        *reduction.FORMULAS,
        *isostasy.AS_A_STEP,
        reduction.HEIGHT_SD,
        *terrain.ERRORS,
        *(replace(parameter, advanced=True) for parameter in gridding.PARAMETERS),
        replace(gridding.CONTOUR_INTERVAL, is_added=True),
        replace(sheet.TITLE, advanced=True),
        OUTPUT,
        OUTPUT_GRID,
        replace(OUTPUT_CONTOURS, made=True),
        sheet.OUTPUT_SHEET,
        REPORT,
        OUTPUT_READINGS,
        OUTPUT_TIES,
        OUTPUT_RESIDUALS,
        OUTPUT_SD,
    )
    NUMBERS = NUMBERS

    def prepareAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> bool:
        """A layer of readings may also be given where the meter's file goes."""
        given = plain_value(parameters.get(readings.INPUT.name), context)
        if _LAYER_FILE.search(str(given)) and not parameters.get(READINGS.name):
            parameters = parameters | {readings.INPUT.name: None, READINGS.name: given}
        return super().prepareAlgorithm(parameters, context, feedback)

    def execute(self, run: Run) -> None:
        found = _read_readings(run)
        downloads = run[download.DOWNLOAD]
        stations = station_table.read_stations(run, geoid_if_needed=downloads)
        with using_transport(qgis_transport):
            survey = gravity_tc.survey_to_map(
                found,
                stations,
                network.read_ties(run, found),
                terrain.read_terrain_if_any(run, downloads),
                adjustment=network.read_adjustment(run),
                reduction=reduction.read_reduction(run),
                gridding=gridding.read_gridding(run, run.is_given(OUTPUT_SD.name)),
                base=run[network.BASE_STATION],
                geoid=run[placement.GEOID],
                height_sd=run[reduction.HEIGHT_SD] or None,
                download=downloads,
                mirror=run[download.MIRROR],
                station_type=run[STATION_TYPE],
                isostasy=isostasy.read_root(run),
                feedback=run.log,
            )
        results = survey.to_columns()
        write_network(run, survey.network, stations, results)
        remember_run(run, survey.network.readings)
        write_map(run, survey.gridded, survey.residuals(), survey.network.stations, results)
        write_report(run, survey.save_report)
