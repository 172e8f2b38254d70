"""Parameters for the reduction to anomalies."""

from __future__ import annotations

from gravity_tc import Reduction

from ..parameters import Choice, Field, Number, Switch
from ..run import Run
from .terrain import DENSITY, WATER_DENSITY

ELLIPSOID = Choice(
    "ELLIPSOID",
    "Normal gravity",
    options={name: name for name in ("GRS80", "WGS84", "GRS67")},
    advanced=True,
    help="Somigliana's closed form. Older maps use GRS67.",
)
FREE_AIR = Choice(
    "FREE_AIR",
    "Free-air correction",
    options={"second_order": "Second order, by latitude", "linear": "0.3086 mGal/m"},
    advanced=True,
    help="The linear one is for matching older work.",
)
ATMOSPHERE = Switch(
    "ATMOSPHERE",
    "Correct for the atmosphere",
    default=True,
    advanced=True,
    help="Adds 0.87 mGal at sea level. Older maps leave it out.",
)
FORMULAS = (ELLIPSOID, FREE_AIR, ATMOSPHERE)
HEIGHT_SD = Number(
    "HEIGHT_SD",
    "Stations' height error, m",
    default=0.0,
    advanced=True,
    help="A standard deviation, for anomaly_sd_mgal.",
)
TC_FIELD = Field(
    "TC_FIELD",
    "Terrain correction field, mGal",
    help="If empty: tc_mgal, else tc_hammer_mgal. The complete anomaly needs one.",
)


def read_reduction(run: Run) -> Reduction:
    return Reduction(**run.keywords((DENSITY, WATER_DENSITY, *FORMULAS)))
