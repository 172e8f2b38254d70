from __future__ import annotations

import numpy as np

from gravity_tc import Levelling
from gravity_tc.common import Stage
from gravity_tc.marine import rms_misfits
from gravity_tc.report import write_crossover_report
from gravity_tc.workflows import TRACK_COLUMNS, TrackFields, level_table

from ..base import MARINE, Algorithm
from ..inputs import read_points
from ..outputs import point_shapes, write_features, write_report, write_with_input
from ..parameters import REPORT, Choice, Features, FeaturesOutput, Field, Number, Switch
from ..run import Run
from ..steps import Step

INPUT = Features(
    "INPUT",
    "Track points",
    required=True,
    help="In the order sailed, or with their times. An MGD77T file (.m77t) is read as it is.",
)
FIELD = Field("FIELD", "Field to compare, mGal", help="If empty: free_air_mgal, FREEAIR or faa.")
LINE_FIELD = Field(
    "LINE_FIELD",
    "Line field",
    help=(
        "If empty: line. Points with no line are left out. With no such field, the track is split "
        "at its turns."
    ),
)
CRUISE_FIELD = Field(
    "CRUISE_FIELD",
    "Cruise field",
    advanced=True,
    step=Step.LINES,
    help="For a table of several cruises. If empty: cruise or SURVEY_ID.",
)
SPLIT_LINES = Switch(
    "SPLIT_LINES",
    "Lines from the track's turns",
    default=False,
    advanced=True,
    is_added=True,
    step=Step.LINES,
    help="In place of the line field.",
)
SETTINGS = (
    Choice(
        "FIT",
        "Levelling",
        options={
            "shift": "A shift for each line",
            "drift": "A shift and a drift for each line",
            "cruise": "A shift and a drift for each cruise",
        },
        is_added=True,
        help="A drift for each line needs three or more crossings on most lines.",
    ),
    Number(
        "LONGEST_GAP",
        "Longest gap between values, m",
        help="A value is interpolated across it. If empty: five of the usual steps between values.",
    ),
    Number(
        "LEAST_ANGLE",
        "Least angle of a crossing, degrees",
        default=Levelling.least_angle,
        advanced=True,
        is_added=True,
        step=Step.REJECTION,
        help="Two runs of one line weave across each other at smaller angles.",
    ),
    Switch(
        "FIND_OUTLIERS",
        "Search for bad crossings",
        default=Levelling.find_outliers,
        advanced=True,
        is_added=True,
        step=Step.REJECTION,
        help="One that fits far worse than the rest is reported, and has no say in the levelling.",
    ),
)
OUTPUT = FeaturesOutput("OUTPUT", "Crossovers", required=True, help="A point for each crossing.")
OUTPUT_LEVELLED = FeaturesOutput(
    "OUTPUT_LEVELLED", "Levelled points", made=True, help="The input, with each line's shift added."
)


class MarineCrossovers(Algorithm):
    """Finds where a ship's track crosses itself, and levels its lines by least squares.

    The track can be from any meter or archive, and needs a value only on some of its rows.
    misfit_mgal is line a's value less line b's; on one line, the earlier pass's less the later's.

    Each line gets a shift in mGal, and perhaps a drift, which are added. The shifts average 0, so
    the survey keeps its level. levelled_mgal is the shifted field. For a levelled Bouguer anomaly,
    give levelled_gravity_mgal to Reduce.

    A crossing that fits far worse than the others has is_outlier = 1. It is left out of the
    levelling, and of RMS_BEFORE and RMS_AFTER.
    """

    ID = "marine_crossovers"
    TITLE = "Crossovers and levelling"
    GROUP = MARINE
    PARAMETERS = (
        INPUT,
        FIELD,
        LINE_FIELD,
        *SETTINGS,
        CRUISE_FIELD,
        SPLIT_LINES,
        OUTPUT,
        OUTPUT_LEVELLED,
        REPORT,
    )
    NUMBERS = (
        ("RMS_BEFORE", "RMS misfit, mGal"),
        ("RMS_AFTER", "RMS misfit after levelling, mGal"),
    )

    def execute(self, run: Run) -> None:
        settings = Levelling(**run.keywords(SETTINGS))
        chosen = (FIELD, LINE_FIELD, CRUISE_FIELD)
        points = read_points(run, INPUT, TRACK_COLUMNS, chosen)
        fields = TrackFields(**run.keywords((*chosen, SPLIT_LINES)))
        found, columns = level_table(points.data, fields, settings, Stage(run.log, 0, 0.8))
        write_features(run, OUTPUT, found.to_columns(), point_shapes(found.places))
        if run.is_given(OUTPUT_LEVELLED.name):
            write_with_input(run, OUTPUT_LEVELLED, points, columns)
        inputs = {"track": points.table.source}
        write_report(
            run,
            lambda path: write_crossover_report(
                path, points.stations, found, inputs, settings, run.log
            ),
        )
        for name, rms in zip(("RMS_BEFORE", "RMS_AFTER"), rms_misfits(found)):
            run.results[name] = None if np.isnan(rms) else rms
