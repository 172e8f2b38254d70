from __future__ import annotations

from dataclasses import replace

import numpy as np

import gravity_tc
from gravity_tc.common.arrays import columns

from ..base import REDUCTION, Algorithm
from ..inputs import Points
from ..outputs import write_with_input
from ..parameter_groups import placement, reduction, terrain
from ..parameters import FeaturesOutput, Field, Text
from ..run import Run

GRAVITY_FIELD = Field("GRAVITY_FIELD", "Gravity field, mGal", help="If empty: gravity_mgal.")
HEIGHT_FIELD = replace(
    placement.HEIGHT_FIELD,
    help=(
        "Above sea level. If empty: the points' Z, else the height that the terrain correction "
        "used, else height_m."
    ),
)
BASE_STATION = Text(
    "BASE_STATION",
    "Base of a relative survey",
    advanced=True,
    help="Its anomalies are set to 0. If empty: the base of the network adjustment.",
)
GROUND_FIELD = Field(
    "GROUND_FIELD",
    "Ground height under an aircraft, m",
    advanced=True,
    help="If empty: tc_ground_m.",
)
DEPTH_FIELD = Field(
    "DEPTH_FIELD",
    "Water depth field, m",
    advanced=True,
    help="For stations on or under water. If empty: the terrain correction's.",
)
GRAVITY_SD_FIELD = Field(
    "GRAVITY_SD_FIELD",
    "Gravity's standard deviation field, mGal",
    advanced=True,
    help="If empty: gravity_sd_mgal.",
)
HEIGHT_SD_FIELD = Field(
    "HEIGHT_SD_FIELD",
    "Height error field, m",
    advanced=True,
    help="Where it is empty, the value above is used.",
)
OUTPUT = FeaturesOutput(
    "OUTPUT",
    "Anomalies",
    required=True,
    help="The stations, with each correction and the anomalies.",
)
_CHOSEN = (
    GRAVITY_FIELD,
    reduction.TC_FIELD,
    GROUND_FIELD,
    DEPTH_FIELD,
    GRAVITY_SD_FIELD,
    HEIGHT_SD_FIELD,
)


def _stations(
    run: Run, points: Points, correction: gravity_tc.TerrainCorrection
) -> gravity_tc.Stations:
    has_z = np.isfinite(points.stations.height).any()
    if run[HEIGHT_FIELD] or has_z:
        return placement.read_stations(run, points)
    if np.isfinite(correction.tc_sensor_m).any():
        return points.stations
    if not points.find("height_m"):
        raise gravity_tc.InputError(
            f"{points.name}: its points have no Z. Choose the height field."
        )
    return placement.read_stations(run, points, "height_m")


class Reduce(Algorithm):
    """Reduces station gravity to free-air, simple Bouguer and complete Bouguer anomalies.

    Every field is in mGal. On land, free air = gravity - normal gravity + free-air correction +
    atmosphere; simple Bouguer = free air - slab; complete Bouguer = free air - slab - curvature +
    terrain.

    On or under water, the simple anomaly also takes off water_slab_mgal. On the sea floor the
    free-air anomaly includes water_column_mgal, which the Bouguer anomalies take off again.

    A survey with no absolute base gives anomalies relative to its base. anomaly_sd_mgal combines
    the errors of gravity, height and the DEMs, as far as they are given.
    """

    ID, TITLE, GROUP = "reduce", "Reduce to anomalies", REDUCTION
    PARAMETERS = (
        placement.INPUT,
        GRAVITY_FIELD,
        HEIGHT_FIELD,
        reduction.TC_FIELD,
        terrain.DENSITY,
        *reduction.FORMULAS,
        BASE_STATION,
        placement.GEOID,
        *placement.SENSOR,
        GROUND_FIELD,
        DEPTH_FIELD,
        terrain.WATER_DENSITY,
        GRAVITY_SD_FIELD,
        reduction.HEIGHT_SD,
        HEIGHT_SD_FIELD,
        OUTPUT,
    )

    def execute(self, run: Run) -> None:
        gravity = run[GRAVITY_FIELD] or "gravity_mgal"
        chosen = [gravity, *placement.height_fields(run), *(run[field] for field in _CHOSEN)]
        points = Points(
            run,
            placement.INPUT,
            chosen,
            ["gravity_sd_mgal", "is_base", "height_m", *reduction.TERRAIN_FIELDS],
        )
        correction, is_base = reduction.read_correction(run, points), points.numbers("is_base")
        bases = [] if is_base is None else points.stations.name[is_base == 1].tolist()
        own_sd, usual_sd = (
            points.numbers(run[HEIGHT_SD_FIELD], is_length=True),
            run[reduction.HEIGHT_SD] or np.nan,
        )
        anomalies = gravity_tc.reduce(
            _stations(run, points, correction),
            points.required(gravity),
            correction,
            reduction.read_reduction(run),
            base=run[BASE_STATION] or next(iter(bases), None),
            **placement.read_sensor(run, points),
            ground_height=points.numbers(run[GROUND_FIELD], is_length=True),
            water_depth=points.numbers(run[DEPTH_FIELD], is_length=True),
            gravity_sd=points.numbers(run[GRAVITY_SD_FIELD] or "gravity_sd_mgal"),
            height_sd=usual_sd if own_sd is None else np.where(np.isnan(own_sd), usual_sd, own_sd),
            feedback=run.log,
        )
        write_with_input(run, OUTPUT, points, columns(anomalies))
