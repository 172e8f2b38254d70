from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np

import gravity_tc
from gravity_tc import Marine
from gravity_tc.common import Array, Stage, require_range, select
from gravity_tc.geo import WGS84
from gravity_tc.instruments import MONITORS
from gravity_tc.marine import NAVIGATION_TABLE, PORT_TIE_TABLE, is_nmea, unwrapped
from gravity_tc.report import flatten, line_columns, line_rows, write_cruise_report
from gravity_tc.stations import longitude_latitude
from gravity_tc.tables import Table, seconds

from ..base import MARINE, Algorithm
from ..inputs import read_optional_table, read_table
from ..outputs import line_shapes, point_shapes, write_features, write_report
from ..parameter_groups import readings, reduction
from ..parameters import (
    LINES,
    REPORT,
    Choice,
    Features,
    FeaturesOrFolder,
    FeaturesOutput,
    File,
    Number,
    Switch,
)
from ..run import Run
from ..steps import Step

INPUT = replace(
    readings.INPUT,
    label="AT1M log",
    help=(
        "A laptop file or a raw serial log, bare or as a ship's logger wraps it. A folder's path "
        "works too."
    ),
)
INI = File(
    "INI",
    "Meter's .ini file",
    advanced=True,
    step=Step.READINGS,
    help="For raw logs: it has GravCal and g0.",
)
TIES = Features(
    "TIES",
    "Port ties, in place of an offset",
    step=Step.TIES,
    help=(
        "A table of time_utc, absolute gravity_mgal at the meter, and meter_mgal where the logs "
        "don't cover the time."
    ),
)
NAVIGATION = FeaturesOrFolder(
    "NAVIGATION",
    "Separate navigation",
    advanced=True,
    step=Step.READINGS,
    help=(
        "An NMEA log; or points, or a table of longitude and latitude, with time_utc. speed_knots "
        "and course are used if it has them. A folder's path works too."
    ),
)
NAVIGATION_FOLDER = File(
    "NAVIGATION_FOLDER",
    "Folder of navigation logs",
    folder=True,
    advanced=True,
    step=Step.READINGS,
    help="The ship's NMEA logs, bare or under its logger's time stamps.",
)
OFFSET = Number(
    "OFFSET",
    "Meter's offset (0 if unknown), mGal",
    default=0.0,
    step=Step.TIES,
    help=(
        "Absolute gravity less the meter's reading. With no offset or tie, the anomaly is relative."
    ),
)
SETTINGS = (
    Number(
        "FILTER_LENGTH",
        "Filter length, s",
        default=Marine.filter_length,
        step=Step.SWELL,
        help="The whole window. 0 leaves the swell in.",
    ),
    Choice(
        "WINDOW",
        "Filter shape",
        options={"blackman": "Blackman", "gaussian": "Gaussian"},
        advanced=True,
        step=Step.SWELL,
        help="Both have zero phase. Blackman lets less swell through.",
    ),
    Number(
        "DRIFT",
        "Drift, mGal/day",
        default=0.0,
        advanced=True,
        decimals=4,
        step=Step.CORRECTIONS,
        help="The rise of the meter's reading, from the first record or the only tie.",
    ),
    Number(
        "CLOCK_OFFSET",
        "Correction to the meter's clock, s",
        default=0.0,
        advanced=True,
        step=Step.READINGS,
        help="It is added, to bring the clock to UTC and to the navigation's time.",
    ),
    Switch(
        "FIND_CLOCK_OFFSET",
        "Search for the clock's correction",
        default=Marine.find_clock_offset,
        advanced=True,
        is_added=True,
        step=Step.READINGS,
        help="With separate navigation. It is applied if the correction above is 0.",
    ),
    Choice(
        "EOTVOS",
        "Eötvös correction",
        options={
            "auto": "Automatic",
            "course": "From speed and course",
            "positions": "From positions (Harlan)",
        },
        advanced=True,
        step=Step.CORRECTIONS,
        help=(
            "Automatic takes speed and course, unless they are missing or the positions "
            "contradict them."
        ),
    ),
    Choice(
        "TILT",
        "Tilt correction",
        options={
            "accelerometers": "From the accelerometers",
            "platform": "From a model of the platform",
            "none": "None",
        },
        advanced=True,
        step=Step.CORRECTIONS,
        help="It matters in and after turns.",
    ),
    Number(
        "PLATFORM_PERIOD",
        "Platform's period, s",
        default=Marine.platform_period,
        advanced=True,
        step=Step.CORRECTIONS,
        help="For the model.",
    ),
    Number(
        "PLATFORM_DAMPING",
        "Platform's damping",
        default=Marine.platform_damping,
        advanced=True,
        decimals=4,
        step=Step.CORRECTIONS,
        help="For the model, as a share of critical damping.",
    ),
    Switch(
        "FIT_GAINS",
        "Fitted cross-coupling and tilt gains",
        default=False,
        advanced=True,
        step=Step.CORRECTIONS,
        help="From the anomaly's curvature, in place of the gains below.",
    ),
    Number(
        "TILT_GAIN",
        "Gain of the tilt correction",
        default=Marine.tilt_gain,
        advanced=True,
        is_added=True,
        step=Step.CORRECTIONS,
        help="A factor. 1 is a platform that behaves as its accelerometers, or its model, say.",
    ),
    reduction.ELLIPSOID,
    replace(
        reduction.ATMOSPHERE,
        default=False,
        help="Adds 0.87 mGal to free_air_mgal, as Reduce does by default.",
    ),
    Number(
        "LONGEST_BRIDGE",
        "Longest gap to bridge, s",
        default=Marine.longest_bridge,
        advanced=True,
        step=Step.SWELL,
        help="It is bridged only if that moves the anomaly by under 0.1 mGal.",
    ),
    Number(
        "TURN_RATE",
        "Slowest turn, degrees/minute",
        default=Marine.turn_rate,
        advanced=True,
        decimals=2,
        step=Step.LINES,
        help="Half a filter length on each side is flagged too.",
    ),
    Number(
        "SHORTEST_LINE",
        "Shortest line, s",
        default=Marine.shortest_line,
        advanced=True,
        step=Step.LINES,
        help="A shorter stretch gets no line number.",
    ),
)
GAINS = tuple(
    Number(
        f"GAIN_{name.upper()}",
        f"Gain of {name.upper()}, mGal/unit",
        default=0.0,
        advanced=True,
        decimals=6,
        step=Step.CORRECTIONS,
        help="Times the monitor, it is added.",
    )
    for name in MONITORS
)
INTERVAL = Number(
    "INTERVAL",
    "Time between points (0 keeps all), s",
    default=0.0,
    step=Step.LINES,
    help="0 keeps every record. A tenth of the filter's length loses nothing.",
)
LINES_ONLY = Switch(
    "LINES_ONLY",
    "Points on survey lines only",
    default=False,
    step=Step.LINES,
    help="Leaves out turns, stops and edges, as for gridding.",
)
OUTPUT = FeaturesOutput(
    "OUTPUT",
    "Marine gravity",
    required=True,
    help="Points at sea level, ready for Terrain correction.",
)
OUTPUT_LINES = FeaturesOutput(
    "OUTPUT_LINES", "Survey lines", kind=LINES, help="One feature for each line."
)
_RECORDS_IN_VERTEX = 30


def _navigation(run: Run) -> Table | str | None:
    """A point layer's positions take the place of its own coordinate columns."""
    folder: str | None = run[NAVIGATION_FOLDER]
    if not run.is_given(NAVIGATION.name):
        return folder
    if folder:
        raise gravity_tc.InputError("Give NAVIGATION or NAVIGATION_FOLDER, and not both.")
    file = run[NAVIGATION].file
    if file and (Path(file.path).is_dir() or is_nmea(Path(file.path))):
        return str(file.path)
    table, points = read_table(run, NAVIGATION, NAVIGATION_TABLE)
    return table if points is None else table.with_degrees(*longitude_latitude(points))


def _thinned(run: Run, cruise: gravity_tc.Cruise) -> Array:
    kept = np.flatnonzero(np.isfinite(cruise.line) | (not run[LINES_ONLY]))
    if interval := run[INTERVAL]:
        kept = kept[np.unique(seconds(cruise.time_utc[kept]) // interval, return_index=True)[1]]
    return kept


def _vertices(cruise: gravity_tc.Cruise, rows: Array) -> Array:
    kept = np.append(rows[::_RECORDS_IN_VERTEX], rows[-1])
    return np.array([unwrapped(cruise.longitude[kept]), cruise.latitude[kept]])


class MarineReduce(Algorithm):
    """Reduces a DGS AT1M's logs to gravity and the free-air anomaly along the ship's track.

    All values are in mGal, and each correction is added: gravity = meter + offset + Eötvös + tide +
    tilt + cross-coupling. gravity_mgal and free_air_mgal are low-pass filtered. They are empty, and
    flagged edge, within half a filter length of a gap or an end, where the swell would get through.

    A meter that logs no position needs the ship's NMEA logs, or a table of them. The offset between
    the two clocks is then found from the data.

    The flag field also marks turns, stops and lost navigation, and the line field numbers the rest.
    Garbled lines are skipped and counted. For a Bouguer anomaly, give the points to Terrain
    correction with a DEM of the sea floor, and then to Reduce.
    """

    ID = "marine_reduce"
    TITLE = "Reduce marine gravity"
    GROUP = MARINE
    PARAMETERS = (
        INPUT,
        readings.FOLDER,
        INI,
        OFFSET,
        TIES,
        NAVIGATION,
        NAVIGATION_FOLDER,
        *SETTINGS,
        *GAINS,
        INTERVAL,
        LINES_ONLY,
        OUTPUT,
        OUTPUT_LINES,
        REPORT,
    )
    NUMBERS = (("CLOCK_CORRECTION", "Correction that was added to the meter's clock, s"),)

    def execute(self, run: Run) -> None:
        ve, vcc, al, ax = (run[gain] for gain in GAINS)
        settings = Marine(
            offset=run[OFFSET] or None, gains=(ve, vcc, al, ax), **run.keywords(SETTINGS)
        )
        require_range("The interval between points", run[INTERVAL], 0, 1e6, "s")
        ties = read_optional_table(run, TIES, PORT_TIE_TABLE)
        paths = readings.sources(run)
        cruise = gravity_tc.marine_reduce(
            gravity_tc.read_track(paths, ini=run[INI], feedback=Stage(run.log, 0, 0.5)),
            settings,
            ties=ties,
            navigation=_navigation(run),
            feedback=Stage(run.log, 0.5, 0.7),
        )
        points = select(cruise, _thinned(run, cruise))
        write_features(
            run,
            OUTPUT,
            points.to_columns(),
            point_shapes(points.stations),
        )
        lines = (_vertices(cruise, rows) for rows in line_rows(cruise))
        write_features(run, OUTPUT_LINES, line_columns(cruise), line_shapes(lines, WGS84))
        inputs = {"logs": ", ".join(paths)}
        write_report(
            run, lambda path: write_cruise_report(path, cruise, inputs, flatten(settings), run.log)
        )
        run.results["CLOCK_CORRECTION"] = cruise.clock_offset
