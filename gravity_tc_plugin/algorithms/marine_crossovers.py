from __future__ import annotations

from dataclasses import replace

import numpy as np

import gravity_tc
from gravity_tc.common import Array, Stage, select
from gravity_tc.tables import schema

from ..base import MARINE, Algorithm
from ..inputs import read_points
from ..outputs import point_shapes, write_features, write_with_input
from ..parameters import Features, FeaturesOutput, Field
from ..run import Run

INPUT = Features(
    "INPUT",
    "Track points",
    required=True,
    help="In the order sailed, or with a time_utc field.",
)
FIELD = Field("FIELD", "Field to compare, mGal", help="If empty: free_air_mgal.")
LINE_FIELD = Field(
    "LINE_FIELD", "Line field", help="If empty: line. Points with no line are left out."
)
OUTPUT = FeaturesOutput("OUTPUT", "Crossovers", required=True, help="A point for each crossing.")
OUTPUT_LEVELLED = FeaturesOutput(
    "OUTPUT_LEVELLED", "Levelled points", made=True, help="The input, with each line's shift added."
)
_TIME_UTC = replace(schema.TIME, aliases=())  # only our own field is sure to sort as text
_COLUMNS = (schema.FREE_AIR, schema.LINE, schema.GRAVITY, _TIME_UTC)


def _rms(misfit: Array) -> float | None:
    return float(np.sqrt(np.mean(misfit**2))) if len(misfit) else None


class MarineCrossovers(Algorithm):
    """Finds where survey lines cross, and levels them by least squares.

    misfit_mgal is line a's value less line b's. Each line gets one shift in mGal, which is added,
    and the shifts average 0, so the survey keeps its level. levelled_mgal is the shifted field. For
    a levelled Bouguer anomaly, give levelled_gravity_mgal to Reduce.

    Lines that meet at under 10° don't count as crossing.
    """

    ID = "marine_crossovers"
    TITLE = "Crossovers and levelling"
    GROUP = MARINE
    PARAMETERS = (INPUT, FIELD, LINE_FIELD, OUTPUT, OUTPUT_LEVELLED)
    NUMBERS = (
        ("RMS_BEFORE", "RMS misfit, mGal"),
        ("RMS_AFTER", "RMS misfit after levelling, mGal"),
    )

    def execute(self, run: Run) -> None:
        points = read_points(run, INPUT, _COLUMNS, (FIELD, LINE_FIELD))
        table = points.table
        values = table.numbers(table.require(schema.FREE_AIR, run[FIELD]), schema.FREE_AIR)
        lines = np.array(table.texts(table.require(schema.LINE, run[LINE_FIELD])))
        order = np.argsort(table.texts(table.find(_TIME_UTC)), kind="stable")
        found = gravity_tc.find_crossovers(
            select(points.stations, order),
            lines[order],
            values[order],
            feedback=Stage(run.log, 0, 0.8),
        )
        write_features(
            run,
            OUTPUT,
            found.to_columns(),
            point_shapes(found.places),
        )

        shift = found.shift_mgal[np.argsort(order)]
        levelled = {"shift_mgal": shift, "levelled_mgal": values + shift}
        if table.has(schema.GRAVITY):
            levelled["levelled_gravity_mgal"] = table.read(schema.GRAVITY) + shift
        write_with_input(run, OUTPUT_LEVELLED, points, levelled)
        run.results["RMS_BEFORE"] = _rms(found.misfit_mgal)
        run.results["RMS_AFTER"] = _rms(found.levelled_misfit_mgal)
