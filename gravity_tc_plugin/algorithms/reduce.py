from __future__ import annotations

from gravity_tc.workflows import REDUCTION_COLUMNS, ReductionFields, reduce_table

from ..base import REDUCTION, Algorithm
from ..inputs import read_points
from ..outputs import write_with_input
from ..parameter_groups import placement, reduction, terrain
from ..parameters import FeaturesOutput
from ..run import Run

OUTPUT = FeaturesOutput(
    "OUTPUT",
    "Anomalies",
    required=True,
    help="The stations, with each correction and the anomalies.",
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
        reduction.GRAVITY_FIELD,
        reduction.HEIGHT_FIELD,
        reduction.TC_FIELD,
        terrain.DENSITY,
        *reduction.FORMULAS,
        reduction.BASE_STATION,
        placement.GEOID,
        *placement.SENSOR,
        reduction.GROUND_FIELD,
        reduction.DEPTH_FIELD,
        terrain.WATER_DENSITY,
        reduction.GRAVITY_SD_FIELD,
        reduction.HEIGHT_SD,
        reduction.HEIGHT_SD_FIELD,
        OUTPUT,
    )

    def execute(self, run: Run) -> None:
        points = read_points(
            run, placement.INPUT, REDUCTION_COLUMNS, (*placement.FIELDS, *reduction.FIELDS)
        )
        anomalies = reduce_table(
            points.data,
            reduction.read_reduction(run),
            placement.read_placement(run),
            ReductionFields(**run.keywords(reduction.FIELDS)),
            run.log,
            base=run[reduction.BASE_STATION],
            height_sd=run[reduction.HEIGHT_SD],
        )
        write_with_input(run, OUTPUT, points, anomalies.to_columns())
