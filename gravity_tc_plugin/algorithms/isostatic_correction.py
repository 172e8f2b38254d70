from __future__ import annotations

from dataclasses import replace

from gravity_tc import InputError
from gravity_tc.common import Stage
from gravity_tc.workflows import ISOSTASY_COLUMNS, isostasy_of_table

from ..base import REDUCTION, Algorithm
from ..inputs import read_points
from ..outputs import write_with_input
from ..parameter_groups import isostasy, placement, terrain
from ..parameters import FeaturesOutput, Field, Raster
from ..run import Run
from ..steps import Step

DEM = Raster(
    "DEM",
    "DEM",
    step=Step.DEMS,
    help=(
        "Heights above sea level, with the sea's depths, out to the outer radius. Cells of some "
        "kilometres are fine enough."
    ),
)
FIELD = Field(
    "FIELD",
    "Bouguer anomaly field, mGal",
    step=Step.STATIONS,
    help="If empty: complete_bouguer_mgal, else simple_bouguer_mgal.",
)
OUTPUT = FeaturesOutput(
    "OUTPUT",
    "Isostatic anomalies",
    required=True,
    help="The stations, with the root's pull and the residual.",
)
_SUMMING = [
    one for one in terrain.SUMMING if one.name in ("RADIUS_OUTER", "TOLERANCE", "ENGINE", "MEMORY")
]


class IsostaticCorrection(Algorithm):
    """Takes the pull of the Airy root off the Bouguer anomaly, on land and at sea.

    High ground floats on a root of light crust, which is height × density / density contrast thick.
    Under the sea the mantle rises instead. isostatic_mgal is the pull of both, on the sphere: it is
    negative under mountains, and positive at sea. isostatic_residual_mgal is the complete Bouguer
    anomaly less that, so a dense body in the crust shows as a high.

    Give it the stations from Reduce to anomalies, with the same density and outer radius. Ground
    and roots beyond that radius are left out. They add a smooth field of up to some tens of mGal.
    """

    ID = "isostatic_correction"
    TITLE = "Isostatic correction"
    GROUP = REDUCTION
    PARAMETERS = (
        placement.INPUT,
        placement.HEIGHT_FIELD,
        FIELD,
        DEM,
        *(replace(one, advanced=True) for one in (terrain.DEM_LAYERS, terrain.DEM_FOLDER)),
        terrain.DEM_CRS,
        terrain.DENSITY,
        *isostasy.ROOT,
        *_SUMMING,
        *terrain.WATER,
        replace(placement.GEOID, advanced=True),
        *placement.SENSOR,
        *terrain.LARGE_RUNS,
        OUTPUT,
    )

    def execute(self, run: Run) -> None:
        if not (run[DEM] or terrain.has_dem(run)):
            raise InputError("No DEM was given. Give DEM, or several as DEM_LAYERS or DEM_FOLDER.")
        settings = terrain.read_terrain(run, [run[DEM]] if run[DEM] else [])
        points = read_points(run, placement.INPUT, ISOSTASY_COLUMNS, (*placement.FIELDS, FIELD))
        columns = isostasy_of_table(
            points.data,
            settings,
            placement.read_placement(run),
            run[FIELD],
            Stage(run.log, 0, 0.95),
            **run.keywords((*isostasy.ROOT, *terrain.LARGE_RUNS)),
        )
        write_with_input(run, OUTPUT, points, columns)
