from __future__ import annotations

import numpy as np

import gravity_tc
from gravity_tc.common.arrays import columns, select
from gravity_tc.common.feedback import Stage

from ..base import MARINE, Algorithm
from ..inputs import Points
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


class MarineCrossovers(Algorithm):
    """Finds where survey lines cross, and levels them by least squares.

    misfit_mgal is line a's value less line b's. Each line gets one shift in mGal, which is added,
    and the shifts average 0, so the survey keeps its level. levelled_mgal is the shifted field. For
    a levelled Bouguer anomaly, give levelled_gravity_mgal to Reduce.

    Lines that meet at under 10° don't count as crossing.
    """

    ID, TITLE, GROUP = "marine_crossovers", "Crossovers and levelling", MARINE
    PARAMETERS = (INPUT, FIELD, LINE_FIELD, OUTPUT, OUTPUT_LEVELLED)
    NUMBERS = (
        ("RMS_BEFORE", "RMS misfit, mGal"),
        ("RMS_AFTER", "RMS misfit after levelling, mGal"),
    )

    def execute(self, run: Run) -> None:
        field, line = run[FIELD] or "free_air_mgal", run[LINE_FIELD] or "line"
        points = Points(run, INPUT, [field, line], ["gravity_mgal", "time_utc"])
        values, order = points.required(field), np.argsort(points.texts("time_utc"), kind="stable")
        found = gravity_tc.find_crossovers(
            select(points.stations, order),
            points.texts(line)[order],
            values[order],
            feedback=Stage(run.log, 0, 0.8),
        )
        crossings = columns(found)
        shift = crossings.pop("shift_mgal")[np.argsort(order)]
        write_features(run, OUTPUT, crossings, point_shapes(found.places))
        levelled = {"shift_mgal": shift, "levelled_mgal": values + shift}
        if (gravity := points.numbers("gravity_mgal")) is not None:
            levelled["levelled_gravity_mgal"] = gravity + shift
        write_with_input(run, OUTPUT_LEVELLED, points, levelled)
        for name, misfit in (
            ("RMS_BEFORE", found.misfit_mgal),
            ("RMS_AFTER", found.levelled_misfit_mgal),
        ):
            run.results[name] = float(np.sqrt(np.mean(misfit**2))) if len(misfit) else None
