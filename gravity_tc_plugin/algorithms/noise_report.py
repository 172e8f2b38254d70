from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np

import gravity_tc
from gravity_tc.common import Array, Stage
from gravity_tc.instruments import is_raw
from gravity_tc.report import flatten, write_noise_report
from gravity_tc.tables import SERIES_TABLE, even_series, read_table

from ..base import SURVEY, Algorithm
from ..outputs import write_features, write_report
from ..parameter_groups import noise, readings
from ..parameters import REPORT, TABLE, Features, FeaturesOutput, Number
from ..run import Run
from ..steps import Step

INPUT = replace(
    noise.RAW,
    label="File of raw samples or of a series",
    help="As for the BLUE filter, or a CSV file or workbook of an evenly sampled series.",
)
SERIES = Features(
    "SERIES",
    "Layer of a series, in place of a file",
    step=Step.SERIES,
    help="One row for each sample, in order of time.",
)
RECORD_LENGTH = Number(
    "RECORD_LENGTH",
    "Length of one reading, s",
    default=60.0,
    advanced=True,
    step=Step.SERIES,
    help="The series is cut into such readings, for the filter and the estimators' scatter.",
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
    table = read_table(paths[0], SERIES_TABLE, run.log)
    return even_series(table, *(run[option] for option in noise.SERIES)), paths[0]


def _joined(noises: list[gravity_tc.Noise], *names: str) -> dict[str, Array]:
    """Some of each meter's arrays, as one table."""
    meters = [np.full(len(getattr(own, names[0])), own.name) for own in noises]
    fields = {name: np.concatenate([getattr(own, name) for own in noises]) for name in names}
    return {"meter": np.concatenate(meters), **fields}


class NoiseReport(Algorithm):
    """Describes the noise of a CG-5's or a CG-6's raw samples, or of any evenly sampled series.

    The report shows the amplitude spectrum in µGal/√Hz, the overlapping Allan deviation with the
    best reading time in seconds, the BLUE filter's response beside the boxcar's, and the scatter of
    the BLUE, boxcar and meter's estimates. A series is taken to be in mGal, and should already be
    free of tide and drift.
    """

    ID = "noise_report"
    TITLE = "Noise report"
    GROUP = SURVEY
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
        write_features(run, OUTPUT, _joined(noises, "averaging_s", "allan_mgal"))
        write_features(run, OUTPUT_SPECTRUM, _joined(noises, "frequency_hz", "amplitude_mgal"))
        write_report(
            run,
            lambda path: write_noise_report(
                path, noises, {"source": name}, flatten(settings), run.log
            ),
        )
        run.results["BEST_TIME"] = noises[0].best_time
