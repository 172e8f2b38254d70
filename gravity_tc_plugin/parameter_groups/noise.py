"""Parameters for the BLUE filter, and for a series in a table."""

from __future__ import annotations

from dataclasses import replace

import gravity_tc
from gravity_tc.common import Stage
from gravity_tc.tables import SERIES_TABLE, even_series, has_clock

from ..inputs import read_table
from ..parameters import Choice, Features, Number, Text
from ..run import Run
from ..steps import Step
from . import network, readings

RAW = replace(
    readings.INPUT,
    label="File of raw samples",
    help=(
        "A CG-6 Lynx file; or a CG-5's .sgd or .raw file, or its .smp with the text dump beside "
        "it. A folder's path works too."
    ),
)
COVARIANCE = Choice(
    "COVARIANCE",
    "Noise covariance",
    options={"stationary": "Stationary", "sample": "Sample covariance of pieces"},
    advanced=True,
    step=Step.BLUE,
    help="The sample covariance is the BLUE paper's, and needs far more records.",
)
WINDOW = Number(
    "WINDOW",
    "Training window, hours",
    default=gravity_tc.Blue.window,
    advanced=True,
    step=Step.BLUE,
    help="The filter is trained again over this moving window. 0 trains one for each meter.",
)
FILTER = (
    COVARIANCE,
    WINDOW,
    Choice(
        "TRAINING",
        "Training readings",
        options={"all": "All readings", "base": "The base station's readings"},
        advanced=True,
        step=Step.BLUE,
        help="Readings with over twice the mean variance are left out.",
    ),
    Choice(
        "TRANSIENTS",
        "Readings with a transient",
        options={"drop": "Dropped", "flag": "Only flagged", "notch": "Notched"},
        advanced=True,
        step=Step.BLUE,
        help=(
            "A dropped reading stays in the table with use = 0. An occupation's last readings "
            "are kept."
        ),
    ),
)
BASE_STATION = replace(
    network.BASE_STATION,
    advanced=True,
    step=Step.BLUE,
    help="For training on the base. If empty: the station most read.",
)
VALUE_COLUMN = Text(
    "VALUE_COLUMN",
    "Value column of the series",
    step=Step.SERIES,
    help=(
        "In mGal, unless its heading says ugal. If empty: gravity, gz, value, or the only other "
        "column."
    ),
)
TIME_COLUMN = Text(
    "TIME_COLUMN",
    "Time column",
    advanced=True,
    step=Step.SERIES,
    help="Dates and times, or seconds. Found by its name if left empty.",
)
SAMPLE_RATE = Number(
    "SAMPLE_RATE",
    "Sample rate, Hz",
    advanced=True,
    decimals=6,
    step=Step.SERIES,
    help="For a table with no time column.",
)
SERIES = (VALUE_COLUMN, TIME_COLUMN, SAMPLE_RATE)


def read_blue(run: Run) -> gravity_tc.Blue:
    return gravity_tc.Blue(**run.keywords((*FILTER, BASE_STATION)))


def read_samples(run: Run) -> gravity_tc.Samples:
    return gravity_tc.read_samples(
        readings.sources(run), utc_offset=run[readings.UTC_OFFSET], feedback=Stage(run.log, 0, 0.3)
    )


def read_series(
    run: Run, parameter: Features, value: Text = VALUE_COLUMN, usual_rate: float | None = None
) -> gravity_tc.EvenSeries:
    """A second series, with a `usual_rate`, has that rate unless it has times of its own."""
    table, _ = read_table(run, parameter, SERIES_TABLE)
    if usual_rate:
        return even_series(table, run[value], rate=None if has_clock(table) else usual_rate)
    return even_series(table, run[value], run[TIME_COLUMN], run[SAMPLE_RATE])
