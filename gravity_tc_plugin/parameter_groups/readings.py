"""Parameters for reading the meters' files."""

from __future__ import annotations

import gravity_tc
from gravity_tc.common import Stage

from ..parameters import File, Number, Text
from ..run import Run
from ..steps import Step

INPUT = File(
    "INPUT",
    "Meter file",
    step=Step.READINGS,
    help=(
        "A text file from a CG-3, CG-5, CG-6 or Burris meter, or a table of readings. A folder's "
        "path works too."
    ),
)
FOLDER = File(
    "FOLDER",
    "Folder of meter files",
    folder=True,
    step=Step.READINGS,
    help="Subfolders are searched too. Other files are named and left out.",
)
UTC_OFFSET = Number(
    "UTC_OFFSET",
    "Clock's offset from UTC, hours",
    advanced=True,
    step=Step.READINGS,
    help=(
        "How far it was ahead: 2 for UTC+2. It overrides a dump's GMT DIFF., which has the "
        "opposite sign."
    ),
)
CALIBRATION = File(
    "CALIBRATION",
    "LaCoste calibration table",
    advanced=True,
    step=Step.READINGS,
    help="Rows of counter reading, mGal and factor, for tables of counter readings.",
)
START = Text(
    "START",
    "Start date of an undated field sheet",
    advanced=True,
    step=Step.READINGS,
    help=(
        "By the sheet's own clock: 2024-03-21, or 2024-03-21 08:30 for elapsed times. It also "
        "shows the order of a date such as 03/04/05."
    ),
)
PARAMETERS = (INPUT, FOLDER, UTC_OFFSET, CALIBRATION, START)


def sources(run: Run) -> list[str]:
    paths = [path for path in (run[INPUT], run[FOLDER]) if path]
    if not paths:
        raise gravity_tc.InputError("There is nothing to read. Give a file as INPUT, or a folder.")
    return paths


def read_readings(
    run: Run, share_of_run: float, blue: gravity_tc.Blue | None = None
) -> gravity_tc.Readings:
    """With `blue`, raw files are read too."""
    options = run.keywords([UTC_OFFSET, CALIBRATION, START])
    options["feedback"] = Stage(run.log, 0, share_of_run)
    if blue:
        return gravity_tc.read_survey(sources(run), blue, **options)
    return gravity_tc.read_readings(sources(run), **options)
