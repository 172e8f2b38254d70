from __future__ import annotations

import gravity_tc
from gravity_tc.common import Stage
from gravity_tc.noise import describe_filtered
from gravity_tc.report import flatten, write_noise_report

from ..base import SURVEY, Algorithm
from ..outputs import write_features, write_report
from ..parameter_groups import noise, readings
from ..parameters import REPORT, TABLE, FeaturesOutput
from ..run import Run

OUTPUT = FeaturesOutput(
    "OUTPUT",
    "Filtered readings",
    kind=TABLE,
    required=True,
    help="One row for each reading, ready for Adjust network.",
)


class BlueFilter(Algorithm):
    """Makes readings from a CG-5's or a CG-6's raw samples, with less noise than their plain mean.

    Each sample is corrected for tilt, temperature, tide and drift. A reading is then a weighted
    mean of its own samples: the best linear unbiased estimate (BLUE) for the noise that the meter
    saw. Where that doesn't beat the plain mean in cross-validation, the mean is used, with a
    warning.

    All values are in mGal on the meter's scale, with the tide correction added. sd_mgal is the
    standard deviation of gravity_mgal, boxcar_mgal the plain mean, and meter_mgal the meter's
    value.
    """

    ID = "blue_filter"
    TITLE = "BLUE filter for raw samples"
    GROUP = SURVEY
    PARAMETERS = (
        noise.RAW,
        readings.FOLDER,
        readings.UTC_OFFSET,
        *noise.FILTER,
        noise.BASE_STATION,
        OUTPUT,
        REPORT,
    )

    def execute(self, run: Run) -> None:
        settings = noise.read_blue(run)
        filtered = gravity_tc.blue_filter(
            noise.read_samples(run), settings, feedback=Stage(run.log, 0.3, 0.9)
        )
        write_features(run, OUTPUT, filtered.to_columns())
        inputs = {"raw files": ", ".join(readings.sources(run))}
        write_report(
            run,
            lambda path: write_noise_report(
                path, describe_filtered(filtered), inputs, flatten(settings), run.log
            ),
        )
