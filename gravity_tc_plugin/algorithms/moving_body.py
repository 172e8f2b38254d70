from __future__ import annotations

import re
from dataclasses import replace
from typing import Any

import numpy as np

import gravity_tc
from gravity_tc import InputError, Passage, Stations
from gravity_tc.common import Stage, select
from gravity_tc.stations import in_metres, is_located, named
from gravity_tc.tables import parse_number, parse_stamp, schema
from gravity_tc.workflows import DENSITY_PROFILE_TABLE

from ..base import MODELLING, Algorithm
from ..fields import Moments
from ..inputs import read_optional_table, read_points
from ..outputs import NO_SHAPES, point_shapes, temporal_style, write_features
from ..parameters import Features, FeaturesOutput, Field, Number, Text
from ..run import Run
from ..steps import Step

INPUT = Features(
    "INPUT",
    "Sensors",
    help="The body passes their centre. If empty: one sensor at height 0.",
)
HEIGHT_FIELD = Field(
    "HEIGHT_FIELD",
    "Sensor height field, m",
    advanced=True,
    step=Step.STATIONS,
    help="If empty: the points' Z, else 0.",
)
DENSITIES = Text(
    "DENSITIES",
    "Densities from tail to nose, kg/m³",
    default="1180 880 880 1210 1210 880 880 1120",
    help="Of equal slices. The default is a made-up body that floats at any depth in the sea.",
)
PROFILE = Features(
    "PROFILE",
    "Table of densities along the body",
    advanced=True,
    step=Step.BODIES,
    help=(
        "A table of density and end_m, the distance from the tail to the end of each slice. "
        "It replaces the list of densities."
    ),
)
SETTINGS = (
    Number("LENGTH", "Length of the body, m", default=Passage.length, help="Of the cylinder."),
    Number("RADIUS", "Radius of the body, m", default=Passage.radius, help="Of the cylinder."),
    Number(
        "HEIGHT",
        "Height of the body's axis, m",
        default=Passage.height,
        help="Upwards, in the sensors' datum.",
    ),
    Number("SPEED", "Speed, m/s", default=Passage.speed, help="Along its axis."),
    Number(
        "HEADING",
        "Heading, degrees",
        default=Passage.heading,
        advanced=True,
        step=Step.MOTION,
        help="Clockwise from grid north.",
    ),
    Number(
        "OFFSET",
        "Offset to the right of the sensors, m",
        default=0.0,
        advanced=True,
        step=Step.MOTION,
        help="Looking along its heading.",
    ),
    Number(
        "BACKGROUND_DENSITY",
        "Background density, kg/m³",
        default=Passage.background_density,
        advanced=True,
        step=Step.BODIES,
        help="Of what is round the body: 1030 for the sea, and 0 for air.",
    ),
    Number(
        "DISTANCE",
        "Distance travelled, m",
        default=Passage.distance,
        advanced=True,
        step=Step.MOTION,
        help="It is nearest half way.",
    ),
    Number(
        "STEP",
        "Time step, s",
        default=Passage.step,
        advanced=True,
        decimals=3,
        step=Step.MOTION,
        help="Between the output's rows.",
    ),
)
START = Text(
    "START",
    "Start time, UTC",
    default="2000-01-01 00:00:00",
    advanced=True,
    step=Step.MOTION,
    help="The time of the first step.",
)
OUTPUT = FeaturesOutput(
    "OUTPUT", "Passing signal", required=True, help="One feature for each sensor and time."
)


def _profile(run: Run) -> dict[str, Any]:
    table = read_optional_table(run, PROFILE, DENSITY_PROFILE_TABLE)
    if table is not None:
        return {
            "densities": table.read_filled(schema.BODY_DENSITY).tolist(),
            "positions": table.read_filled(schema.SLICE_END).tolist(),
        }
    words = re.split(r"[\s;,]+", run[DENSITIES] or "")
    try:
        return {"densities": [parse_number(word) for word in words]}
    except ValueError:
        raise InputError(
            f"DENSITIES is {run[DENSITIES]!r}. Give numbers with spaces between them."
        ) from None


def _start(run: Run) -> np.datetime64:
    try:
        moment = parse_stamp(run[START] or START.default)
    except ValueError as error:
        raise InputError(
            f"START is {run[START]!r}, {error}. Write it as 2024-03-21 14:05:30."
        ) from None
    return np.datetime64(moment.replace(tzinfo=None), "ms")


def _sensors(run: Run) -> Stations:
    points = read_points(run, INPUT, (), [HEIGHT_FIELD])
    height = np.nan_to_num(points.stations.height)
    if run[HEIGHT_FIELD]:
        height = points.table.read(schema.HEIGHT, run[HEIGHT_FIELD])
    sensors = replace(points.stations, height=height)
    lacking = ~is_located(sensors) | np.isnan(sensors.height)
    if lacking.any():
        raise InputError(
            f"There is no position or height for {named(sensors, lacking)}. Fill them in, or "
            "remove them."
        )
    return sensors


class MovingBody(Algorithm):
    """Computes the signal of a cylinder, with a density profile along it, that passes some sensors.

    gx_mgal, gy_mgal and gz_mgal are its pull towards grid east, grid north and down, for its
    density less that of what is round it. A meter reads gz. Lengths are in metres.

    The layer loads ready for the Temporal Controller, on its time field. One sensor's rows make a
    template for the Matched filter.
    """

    ID = "moving_body"
    TITLE = "Moving body"
    GROUP = MODELLING
    PARAMETERS = (INPUT, HEIGHT_FIELD, DENSITIES, PROFILE, *SETTINGS, START, OUTPUT)

    def execute(self, run: Run) -> None:
        passage = Passage(**_profile(run), **run.keywords(SETTINGS))
        start = _start(run)
        has_sensors = run.is_given(INPUT.name)
        sensors = _sensors(run) if has_sensors else Stations([0], [0], [0])
        metric = in_metres(sensors)
        signal = gravity_tc.moving_body(
            passage,
            metric.x - metric.x.mean(),
            metric.y - metric.y.mean(),
            sensors.height,
            feedback=Stage(run.log, 0, 0.7),
        )
        sensor, step = np.indices(signal.gz_mgal.shape).reshape(2, -1)
        times = start + np.round(1000 * signal.elapsed_s[step]).astype("timedelta64[ms]")
        fields = {"sensor": sensors.name[sensor], "time_utc": times, "time": times.view(Moments)}
        fields |= {name: values for name, values in signal.to_columns().items() if name != "sensor"}
        shapes = point_shapes(select(sensors, sensor)) if has_sensors else NO_SHAPES
        write_features(run, OUTPUT, fields, shapes, style=temporal_style("time", passage.step))
