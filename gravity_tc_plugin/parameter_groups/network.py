"""Parameters for the ties, the corrections and the adjustment."""

from __future__ import annotations

import os
import re

import gravity_tc
from gravity_tc import Adjustment, Corrections, InputError, Readings, Rules, Tie
from gravity_tc.survey import (
    ALIAS_TABLE,
    TIE_TABLE,
    aliases_from_table,
    aliases_from_text,
    as_mapping,
    is_report_file,
    joined_ties,
    middle_day,
    ties_from_table,
    with_base,
)
from gravity_tc.tables import parse_number

from ..inputs import read_optional_table
from ..parameters import Choice, Features, FeaturesOrFolder, File, Number, Switch, Text
from ..run import Run
from ..steps import Step
from . import station_table

BASE_STATION = Text(
    "BASE_STATION",
    "Base station",
    step=Step.TIES,
    help="Its name in the readings. With no base or tie, the most visited station is used.",
)
BASE_GRAVITY = Number(
    "BASE_GRAVITY",
    "Gravity at the base (0 if unknown), mGal",
    default=0.0,
    step=Step.TIES,
    help="0 gives gravity relative to the base.",
)
BASE_SD = Number(
    "BASE_SD",
    "Error of the base's gravity, mGal",
    default=0.0,
    advanced=True,
    step=Step.TIES,
    help="A standard deviation. 0 holds it fixed.",
)
TIES = FeaturesOrFolder(
    "TIES",
    "Table or report of more absolute ties",
    advanced=True,
    step=Step.TIES,
    help=(
        "A table of station, gravity and sd, in mGal or µGal; or a Micro-g report (.project.txt). "
        "A folder's path works too."
    ),
)
TIES_FOLDER = File(
    "TIES_FOLDER",
    "Folder of absolute reports",
    folder=True,
    advanced=True,
    step=Step.TIES,
    help="Of a station's Micro-g reports, those that are nearest in time to the survey are used.",
)
SAME_STATIONS = Text(
    "SAME_STATIONS",
    "Station aliases",
    advanced=True,
    step=Step.STATIONS,
    help="Two names for one station, such as 88888=base; 202=102. The name after each = is kept.",
)
ALIASES = Features(
    "ALIASES",
    "Table of aliases",
    advanced=True,
    step=Step.STATIONS,
    help="A table of station and alias. It holds for the readings, the stations and the ties.",
)
CORRECTIONS = (
    Choice(
        "TIDE",
        "Earth tide",
        options={
            "auto": "Automatic",
            "meter": "The meter's",
            "longman": "Longman, at each station",
            "series": "From a series",
            "none": "None",
        },
        advanced=True,
        step=Step.CORRECTIONS,
        help=(
            "Automatic takes a series if given, else the meter's where it was applied and "
            "is right, else Longman's."
        ),
    ),
    File(
        "TIDE_SERIES",
        "Tide series",
        advanced=True,
        step=Step.CORRECTIONS,
        help="A TSoft file of the signal, or a table of time_utc and the correction tide_mgal.",
    ),
    File(
        "OCEAN_LOADING",
        "Ocean loading coefficients",
        advanced=True,
        step=Step.CORRECTIONS,
        help=(
            "A BLQ file of gravity coefficients. A station takes the site of its name, else the "
            "nearest."
        ),
    ),
    File(
        "PRESSURE_SERIES",
        "Air pressure series",
        advanced=True,
        step=Step.CORRECTIONS,
        help="time_utc and pressure_hpa. Without it, the readings' pressure_hpa field is used.",
    ),
    Number(
        "ADMITTANCE",
        "Pressure admittance, µGal/hPa",
        default=Corrections.admittance,
        advanced=True,
        step=Step.CORRECTIONS,
        help="Negative: high pressure lowers gravity.",
    ),
    File(
        "GROUNDWATER_SERIES",
        "Groundwater level series",
        advanced=True,
        step=Step.CORRECTIONS,
        help=(
            "time_utc and level_m, upwards. Without it, the readings' water_table_m field is used."
        ),
    ),
    Number(
        "SPECIFIC_YIELD",
        "Specific yield",
        default=Corrections.specific_yield,
        advanced=True,
        step=Step.CORRECTIONS,
        help="0 to 1. A metre of water table pulls 41.9 µGal times this.",
    ),
    Number(
        "INSTRUMENT_HEIGHT",
        "Instrument height, m",
        default=0.0,
        advanced=True,
        decimals=3,
        step=Step.CORRECTIONS,
        help="Above the mark, for set-ups that have none of their own.",
    ),
    File(
        "INSTRUMENT_HEIGHTS",
        "Table of instrument heights",
        advanced=True,
        step=Step.CORRECTIONS,
        help=(
            "station and instrument_height_m, with a row for each station, or for each set-up in "
            "order or with its time. It overrules the readings' own."
        ),
    ),
    Number(
        "SENSOR_OFFSET",
        "Sensor offset, m",
        default=0.0,
        advanced=True,
        decimals=3,
        step=Step.CORRECTIONS,
        help=(
            "How far the sensor is above the measured instrument height. For a CG-5, 0.089 from "
            "its base or -0.211 from its top."
        ),
    ),
    Number(
        "GRADIENT",
        "Vertical gradient, mGal/m",
        default=Corrections.gradient,
        advanced=True,
        decimals=4,
        step=Step.CORRECTIONS,
        help="The fall of gravity with height, as a positive number.",
    ),
)
METER_SCALE = Text(
    "METER_SCALE",
    "Known meter scales",
    advanced=True,
    step=Step.CORRECTIONS,
    help="One factor for the readings, or one for each meter: 40443=1.0002; 41262=0.9998",
)
RULES = (
    Number(
        "MAX_TILT",
        "Largest tilt, arc seconds",
        default=Rules.max_tilt,
        advanced=True,
        decimals=1,
        step=Step.REJECTION,
        help="A reading with more tilt, on either axis, is rejected.",
    ),
    Number(
        "MAX_SD",
        "Largest scatter, mGal",
        default=Rules.max_sd,
        advanced=True,
        step=Step.REJECTION,
        help="A reading is rejected if the meter's SD for it is larger.",
    ),
    Number(
        "MIN_DURATION",
        "Shortest duration, s",
        default=Rules.min_duration,
        advanced=True,
        step=Step.REJECTION,
        help="A shorter reading is rejected. The default spares a meter that has no longer one.",
    ),
    Number(
        "SETTLING_TIME",
        "Settling time, s",
        default=Rules.settling_time,
        advanced=True,
        step=Step.REJECTION,
        help="Readings this soon after a set-up are rejected, but never the last one.",
    ),
)
FITTING = (
    Choice(
        "MATCH",
        "Station identifier",
        options={
            "auto": "Automatic",
            "station": "Station number",
            "line_and_station": "Line and station number",
        },
        advanced=True,
        step=Step.STATIONS,
        help=(
            "Automatic uses the line where the station table or the readings show that numbers "
            "start again on each. With Station number, a name is never split."
        ),
    ),
    Number(
        "DRIFT_DEGREE",
        "Degree of each loop's drift",
        default=Adjustment.drift_degree,
        whole=True,
        advanced=True,
        step=Step.ADJUSTMENT,
        help="0 to 3; 1 is linear.",
    ),
    Number(
        "SETUP_SD",
        "Set-up error, mGal",
        default=Adjustment.setup_sd,
        advanced=True,
        step=Step.ADJUSTMENT,
        help="The error of an occupation that more readings don't reduce.",
    ),
    Switch(
        "SOLVE_SCALE",
        "Estimation of the meters' scales",
        default=True,
        advanced=True,
        step=Step.ADJUSTMENT,
        help="From the ties where they allow it; otherwise several meters are made to agree.",
    ),
    Switch(
        "FIND_FAULTS",
        "Search for blunders and tares",
        default=True,
        advanced=True,
        step=Step.ADJUSTMENT,
        help="Blunders are rejected and tares solved for. Both are reported.",
    ),
    Switch(
        "SOLVE_GRADIENTS",
        "Estimation of vertical gradients",
        default=True,
        advanced=True,
        is_added=True,
        step=Step.ADJUSTMENT,
        help="At each station that one loop has read at instrument heights 0.3 m or more apart.",
    ),
)
PARAMETERS = (
    BASE_STATION,
    BASE_GRAVITY,
    BASE_SD,
    TIES,
    TIES_FOLDER,
    *station_table.OPTIONS,
    SAME_STATIONS,
    ALIASES,
    *CORRECTIONS,
    METER_SCALE,
    *RULES,
    *FITTING,
)


def _scales(text: str | None) -> dict[str, float]:
    scales = {}
    # A comma parts two meters only if a name and = follow it. Otherwise it is a decimal comma.
    parts = re.split(r";|,(?=[^,=;]*=)", text) if text else []
    for part in parts:
        meter, _, factor = part.rpartition("=")
        try:
            scales[meter.strip()] = parse_number(factor)
        except ValueError:
            raise InputError(
                f"METER_SCALE has {part!r}. Write 1.0002, or 40443=1.0002; 41262=0.9998"
            ) from None
    return scales


def read_aliases(run: Run) -> dict[str, str]:
    table = read_optional_table(run, ALIASES, ALIAS_TABLE)
    listed = [] if table is None else aliases_from_table(table)
    return as_mapping(listed + aliases_from_text(run[SAME_STATIONS] or ""))


def read_adjustment(run: Run) -> Adjustment:
    corrections = Corrections(**run.keywords(CORRECTIONS), scales=_scales(run[METER_SCALE]))
    return Adjustment(
        **run.keywords(FITTING),
        rules=Rules(**run.keywords(RULES)),
        corrections=corrections,
        aliases=read_aliases(run),
    )


def read_ties(run: Run, readings: Readings) -> dict[str, Tie]:
    def of_reports(path: str) -> dict[str, Tie]:
        return gravity_tc.read_ties(path, survey_day=middle_day(readings), feedback=run.log)

    file = run[TIES] and run[TIES].file
    if file and (os.path.isdir(file.path) or is_report_file(file.path)):
        ties = of_reports(file.path)
    else:
        table = read_optional_table(run, TIES, TIE_TABLE)
        ties = {} if table is None else ties_from_table(table, run.log)
    if run[TIES_FOLDER]:
        ties = joined_ties(ties, of_reports(run[TIES_FOLDER]), TIES_FOLDER.name)
    return with_base(ties, run[BASE_STATION], run[BASE_GRAVITY], run[BASE_SD], run.log)
