"""Parameters for the reduction to anomalies."""

from __future__ import annotations

from dataclasses import replace

from gravity_tc import Reduction

from ..parameters import Choice, Field, Number, Switch, Text
from ..run import Run
from ..steps import Step
from . import placement
from .terrain import DENSITY, WATER_DENSITY

ELLIPSOID = Choice(
    "ELLIPSOID",
    "Normal gravity",
    options={name: name for name in ("GRS80", "WGS84", "GRS67")},
    advanced=True,
    step=Step.REDUCTION,
    help="Somigliana's closed form. Older maps use GRS67.",
)
FREE_AIR = Choice(
    "FREE_AIR",
    "Free-air correction",
    options={"second_order": "Second order, by latitude", "linear": "0.3086 mGal/m"},
    advanced=True,
    step=Step.REDUCTION,
    help="The linear one is for matching older work.",
)
ATMOSPHERE = Switch(
    "ATMOSPHERE",
    "Atmospheric correction",
    default=True,
    advanced=True,
    step=Step.REDUCTION,
    help="Adds 0.87 mGal at sea level. Older maps leave it out.",
)
FORMULAS = (ELLIPSOID, FREE_AIR, ATMOSPHERE)
HEIGHT_SD = Number(
    "HEIGHT_SD",
    "Station height error, m",
    default=0.0,
    advanced=True,
    decimals=3,
    step=Step.UNCERTAINTY,
    help="A standard deviation, for anomaly_sd_mgal.",
)
TC_FIELD = Field(
    "TC_FIELD",
    "Terrain correction field, mGal",
    step=Step.TERRAIN,
    help="If empty: tc_mgal, else tc_hammer_mgal. The complete anomaly needs one.",
)
GRAVITY_FIELD = Field(
    "GRAVITY_FIELD",
    "Field of observed gravity, mGal",
    step=Step.STATIONS,
    help="If empty: gravity_mgal.",
)
HEIGHT_FIELD = replace(
    placement.HEIGHT_FIELD,
    help=(
        "Above sea level. If empty: the heights that the terrain correction used, with its geoid; "
        "else a field named as a height; else the points' Z."
    ),
)
BASE_STATION = Text(
    "BASE_STATION",
    "Base of a relative survey",
    advanced=True,
    step=Step.REDUCTION,
    help="Its anomalies are set to 0. If empty: the base of the network adjustment.",
)
GROUND_FIELD = Field(
    "GROUND_FIELD",
    "Ground height field, m",
    advanced=True,
    step=Step.STATIONS,
    help="Of the ground under an aircraft. If empty: tc_ground_m.",
)
DEPTH_FIELD = Field(
    "DEPTH_FIELD",
    "Water depth field, m",
    advanced=True,
    step=Step.STATIONS,
    help="For stations on or under water. If empty: the terrain correction's.",
)
GRAVITY_SD_FIELD = Field(
    "GRAVITY_SD_FIELD",
    "Gravity error field, mGal",
    advanced=True,
    step=Step.UNCERTAINTY,
    help="A standard deviation. If empty: gravity_sd_mgal.",
)
HEIGHT_SD_FIELD = Field(
    "HEIGHT_SD_FIELD",
    "Station height error field, m",
    advanced=True,
    step=Step.UNCERTAINTY,
    help="A standard deviation. Where it is empty, the station height error is used.",
)
FIELDS = (
    GRAVITY_FIELD,
    TC_FIELD,
    GROUND_FIELD,
    DEPTH_FIELD,
    GRAVITY_SD_FIELD,
    HEIGHT_SD_FIELD,
)


def read_reduction(run: Run) -> Reduction:
    return Reduction(**run.keywords((DENSITY, WATER_DENSITY, *FORMULAS)))
