from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np

import gravity_tc
from gravity_tc.common.feedback import Stage
from gravity_tc.instruments.cg5_samples import is_raw
from gravity_tc.report.noise import write_noise_report
from gravity_tc.report.page import flatten
from gravity_tc.tables.series import even_series, read_series_file

from ..base import SURVEY, Algorithm
from ..outputs import write_features, write_report
from ..parameter_groups import noise, readings
from ..parameters import REPORT, TABLE, Features, FeaturesOutput, Number
from ..run import Run

INPUT = replace(
    noise.RAW,
    label="CG-5 raw file, or a file of a series",
    help="As for the BLUE filter, or a CSV file or workbook of an evenly sampled series.",
)
SERIES = Features(
    "SERIES", "Or a layer of a series", help="One row for each sample, in order of time."
)
RECORD_LENGTH = Number(
    "RECORD_LENGTH",
    "Cut a series into readings of, s",
    default=60.0,
    advanced=True,
    help="For the filter and the estimators' scatter.",
)
OUTPUT = FeaturesOutput(
    "OUTPUT", "Allan deviation", kind=TABLE, help="In mGal, against the reading time in seconds."
)
OUTPUT_SPECTRUM = FeaturesOutput(
    "OUTPUT_SPECTRUM", "Amplitude spectrum", kind=TABLE, help="In mGal/√Hz, one-sided."
)


def _source(run: Run) -> tuple[gravity_tc.Samples | gravity_tc.EvenSeries, str]:
    if run.is_given(SERIES.name):
        return noise.read_series(run, SERIES), str(run.given(SERIES.name))
    paths = readings.sources(run)
    if Path(paths[0]).is_dir() or is_raw(Path(paths[0])):
        return noise.read_samples(run), ", ".join(paths)
    return even_series(read_series_file(paths[0], run.log), *(run[p] for p in noise.SERIES)), paths[
        0
    ]


class NoiseReport(Algorithm):
    """Describes the noise of a CG-5's raw samples, or of any evenly sampled series.

    The report shows the amplitude spectrum in µGal/√Hz, the overlapping Allan deviation with the
    best reading time in seconds, the BLUE filter's response beside the boxcar's, and the scatter of
    the BLUE, boxcar and meter's estimates. A series is taken to be in mGal, and should already be
    free of tide and drift.
    """

    ID, TITLE, GROUP = "noise_report", "Noise report", SURVEY
    PARAMETERS = (
        INPUT,
        readings.FOLDER,
        SERIES,
        *noise.SERIES,
        RECORD_LENGTH,
        readings.UTC_OFFSET,
        noise.COVARIANCE,
        noise.WINDOW,
        REPORT,
        OUTPUT,
        OUTPUT_SPECTRUM,
    )
    NUMBERS = (("BEST_TIME", "Best reading time of the first meter, s"),)

    def execute(self, run: Run) -> None:
        settings = gravity_tc.Blue(
            **run.keywords((noise.COVARIANCE, noise.WINDOW)), transients="flag"
        )
        source, name = _source(run)
        noises = gravity_tc.analyse_noise(
            source, settings, record_length=run[RECORD_LENGTH], feedback=Stage(run.log, 0.3, 0.9)
        )
        for output, names in (
            (OUTPUT, ("averaging_s", "allan_mgal")),
            (OUTPUT_SPECTRUM, ("frequency_hz", "amplitude_mgal")),
        ):
            table = {
                "meter": np.concatenate(
                    [np.full(len(getattr(own, names[0])), own.name) for own in noises]
                )
            }
            write_features(
                run,
                output,
                table
                | {
                    field: np.concatenate([getattr(own, field) for own in noises])
                    for field in names
                },
            )
        write_report(
            run,
            lambda path: write_noise_report(
                path, noises, {"source": name}, flatten(settings), run.log
            ),
        )
        run.results["BEST_TIME"] = noises[0].best_time
