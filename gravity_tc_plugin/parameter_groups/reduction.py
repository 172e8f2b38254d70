"""Parameters for the reduction to anomalies."""

from __future__ import annotations

from dataclasses import fields

import numpy as np

from gravity_tc import Reduction, TerrainCorrection
from gravity_tc.terrain.result import partial_correction

from ..inputs import Points
from ..parameters import Choice, Field, Number, Switch
from ..run import Run
from .terrain import DENSITY, WATER_DENSITY

FORMULAS = (
    Choice(
        "ELLIPSOID",
        "Normal gravity",
        options={name: name for name in ("GRS80", "WGS84", "GRS67")},
        advanced=True,
        help="Somigliana's closed form. Older maps use GRS67.",
    ),
    Choice(
        "FREE_AIR",
        "Free-air correction",
        options={"second_order": "Second order, by latitude", "linear": "0.3086 mGal/m"},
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
TC_FIELD = Field(
    "TC_FIELD",
    "Terrain correction field, mGal",
    help="If empty: tc_mgal. Without one there is no complete Bouguer anomaly.",
)
TERRAIN_FIELDS = [field.name for field in fields(TerrainCorrection)]


def read_correction(run: Run, points: Points) -> TerrainCorrection:
    """Our own correction comes with the heights and the density that it was made for."""
    chosen = points.find(run[TC_FIELD] or "tc_mgal")
    names = TERRAIN_FIELDS if chosen == points.find("tc_mgal") else []
    known = {name: values for name in names if (values := points.numbers(name)) is not None}
    values = points.numbers(chosen)
    return partial_correction(
        **known | {"tc_mgal": np.full(len(points.stations), np.nan) if values is None else values}
    )


def read_reduction(run: Run) -> Reduction:
    return Reduction(**run.keywords((DENSITY, WATER_DENSITY, *FORMULAS)))
