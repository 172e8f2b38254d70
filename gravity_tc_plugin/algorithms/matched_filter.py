from __future__ import annotations

from dataclasses import replace

import numpy as np

import gravity_tc
from gravity_tc.common import Stage
from gravity_tc.report import write_matches_report
from gravity_tc.tables import series_times

from ..base import MODELLING, Algorithm
from ..outputs import write_features, write_report
from ..parameter_groups import noise
from ..parameters import REPORT, TABLE, Features, FeaturesOutput, Number, Switch
from ..run import Run
from ..steps import Step

INPUT = Features(
    "INPUT", "Series", required=True, help="Evenly sampled, in order of time, and free of tide."
)
TEMPLATE = Features(
    "TEMPLATE",
    "Template",
    required=True,
    help="The signal sought, such as one sensor's rows from Moving body.",
)
TEMPLATE_COLUMN = replace(
    noise.VALUE_COLUMN, name="TEMPLATE_COLUMN", label="Value column of the template"
)
OPTIONS = (
    Number(
        "FALSE_ALARM_RATE",
        "False alarm rate, per hour",
        default=0.01,
        decimals=6,
        step=Step.FILTER,
        help="It sets the threshold, for Gaussian noise.",
    ),
    Switch(
        "WHITEN",
        "Noise whitening",
        default=True,
        advanced=True,
        step=Step.FILTER,
        help="Without it, the threshold holds only on white noise or a long series.",
    ),
    Switch(
        "EITHER_SIGN",
        "Matches of either sign",
        default=False,
        advanced=True,
        step=Step.FILTER,
        help="The template is found upside down too. Such a match has a negative snr.",
    ),
)
OUTPUT = FeaturesOutput("OUTPUT", "Detections", kind=TABLE, required=True, help="One row for each.")
OUTPUT_SERIES = FeaturesOutput(
    "OUTPUT_SERIES", "Filter's output", kind=TABLE, help="The signal-to-noise ratio at each sample."
)


class MatchedFilter(Algorithm):
    """Finds a known signal in a noisy series.

    Both are in mGal. The series is whitened with a model of its own noise, and then correlated with
    the template. snr is the match in standard deviations of the filtered noise; its square is the
    ratio of powers. scale is its size against the template.

    A detection's time is that of the template's largest value. Detections are at least one
    template's length apart. Knocks and other noise that isn't Gaussian raise the false alarms.
    """

    ID = "matched_filter"
    TITLE = "Matched filter"
    GROUP = MODELLING
    PARAMETERS = (
        INPUT,
        TEMPLATE,
        *noise.SERIES,
        TEMPLATE_COLUMN,
        *OPTIONS,
        OUTPUT,
        OUTPUT_SERIES,
        REPORT,
    )
    NUMBERS = (("THRESHOLD", "Threshold, in standard deviations"),)

    def execute(self, run: Run) -> None:
        series = noise.read_series(run, INPUT)
        template = noise.read_series(run, TEMPLATE, TEMPLATE_COLUMN, series.rate)
        options = run.keywords(OPTIONS)
        matches = gravity_tc.matched_filter(
            series, template, **options, feedback=Stage(run.log, 0.2, 0.8)
        )
        detections = matches.to_columns()
        times = series_times(series, detections.pop("elapsed_s"))
        write_features(run, OUTPUT, times | detections)
        every_sample = series_times(series, np.arange(len(matches.score)) / series.rate)
        write_features(run, OUTPUT_SERIES, every_sample | {"snr": matches.score})
        settings = {name: str(value) for name, value in options.items()}
        write_report(
            run, lambda path: write_matches_report(path, series, matches, settings, run.log)
        )
        run.results["THRESHOLD"] = matches.threshold
