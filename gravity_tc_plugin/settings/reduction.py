"""Parameters for the reduction to anomalies."""

from __future__ import annotations

from gravity_tc import Reduction

from ..parameters import Choice, Number, Switch
from ..run import Run
from .terrain import DENSITY, WATER_DENSITY

FORMULAS = (
    Choice(
        "ELLIPSOID",
        "Normal gravity",
        {name: name for name in ("GRS80", "WGS84", "GRS67")},
        advanced=True,
        help="Somigliana's closed form. Older maps use GRS67.",
    ),
    Choice(
        "FREE_AIR",
        "Free-air correction",
        {"second_order": "Second order, by latitude", "linear": "0.3086 mGal/m"},
        advanced=True,
        help="The linear one is for matching older work.",
    ),
    Switch(
        "ATMOSPHERE",
        "Correct for the atmosphere",
        default=True,
        advanced=True,
        help="Adds 0.87 mGal at sea level. Older maps leave it out.",
    ),
)
HEIGHT_SD = Number(
    "HEIGHT_SD",
    "Stations' height error, m",
    default=0.0,
    advanced=True,
    help="A standard deviation, for anomaly_sd_mgal.",
)


def read_reduction(run: Run) -> Reduction:
    return Reduction(**run.keywords((DENSITY, WATER_DENSITY, *FORMULAS)))
