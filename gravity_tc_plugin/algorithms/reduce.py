from __future__ import annotations

from dataclasses import replace

from gravity_tc.workflows import REDUCTION_COLUMNS, ReductionFields, reduce_table

from ..base import REDUCTION, Algorithm
from ..inputs import read_points
from ..outputs import write_with_input
from ..parameter_groups import placement, reduction, terrain
from ..parameters import FeaturesOutput, Field, Text
from ..run import Run

GRAVITY_FIELD = Field("GRAVITY_FIELD", "Gravity field, mGal", help="If empty: gravity_mgal.")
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


class Reduce(Algorithm):
    """Reduces station gravity to free-air, simple Bouguer and complete Bouguer anomalies.

    Every field is in mGal. On land, free air = gravity - normal gravity + free-air correction +
    atmosphere; simple Bouguer = free air - slab; complete Bouguer = free air - slab - curvature +
    terrain.

    On or under water, the simple anomaly also takes off water_slab_mgal. On the sea floor the
    free-air anomaly includes water_column_mgal, which the Bouguer anomalies take off again.

    A survey with no absolute base gives anomalies relative to its base. anomaly_sd_mgal combines
    the errors of gravity, height and the DEMs, as far as they are given.

    A terrain correction from this plugin carries its density, heights, geoid and water. It is
    rescaled if the density here is another.

    No-data numbers such as -9999 are left out. Anomalies that no geology gives bring a warning with
    the likely cause, such as swapped coordinates, heights in feet or gravity in µGal.
    """

    ID = "reduce"
    TITLE = "Reduce to anomalies"
    GROUP = REDUCTION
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
        points = read_points(run, placement.INPUT, REDUCTION_COLUMNS, (*placement.FIELDS, *_CHOSEN))
        anomalies = reduce_table(
            points.data,
            reduction.read_reduction(run),
            placement.read_placement(run),
            ReductionFields(**run.keywords(_CHOSEN)),
            run.log,
            base=run[BASE_STATION],
            height_sd=run[reduction.HEIGHT_SD],
        )
        write_with_input(run, OUTPUT, points, anomalies.to_columns())
