from __future__ import annotations

import numpy as np

import gravity_tc
from gravity_tc.common import Stage
from gravity_tc.geo import WGS84
from gravity_tc.stations import longitude_latitude
from gravity_tc.terrain import ESTIMATE_TABLE, hammer

from ..base import REDUCTION, Algorithm
from ..inputs import read_optional_table
from ..outputs import polygon_shapes, write_features, write_with_input
from ..parameter_groups import placement, terrain
from ..parameters import POLYGONS, Features, FeaturesOutput
from ..run import Run
from ..steps import Step

ESTIMATES = Features(
    "ESTIMATES",
    "Estimates made in the field",
    step=Step.TERRAIN,
    help=(
        "A table of station, zone, compartment, and height_difference_m or tc_mgal. They replace "
        "the DEM there."
    ),
)
OUTPUT = FeaturesOutput(
    "OUTPUT",
    "Hammer-corrected stations",
    required=True,
    help="The stations, with each zone's correction.",
)
OUTPUT_COMPARTMENTS = FeaturesOutput(
    "OUTPUT_COMPARTMENTS", "Compartments", kind=POLYGONS, help="132 polygons for each station."
)


def _write_compartments(
    run: Run, stations: gravity_tc.Stations, result: gravity_tc.HammerCorrection
) -> None:
    done = np.isfinite(result.tc_hammer_mgal)
    count = int(done.sum())
    columns = {
        "station": np.repeat(stations.name[done], len(hammer.ZONE)),
        "zone": np.tile(np.array(list(hammer.LETTERS))[hammer.ZONE], count),
        "compartment": np.tile(hammer.NUMBER + 1, count),
        "height_difference_m": result.height_difference_m[done].ravel(),
        "tc_mgal": result.compartment_mgal[done].ravel(),
        "source": np.where(result.is_estimated[done].ravel(), "field", "dem"),
    }
    places = np.column_stack(longitude_latitude(stations))[done]
    rings = (ring for place in places for ring in hammer.compartment_outlines(*place))
    write_features(run, OUTPUT_COMPARTMENTS, columns, polygon_shapes(rings, WGS84))


class TerrainHammer(Algorithm):
    """Computes the terrain correction of Hammer's zones B to M, for comparing with old surveys.

    The zones run from 2 m to 21.9 km. As on the charts, the Earth is flat and each compartment is
    level at its mean height, which can be 10 % off or more: use Terrain correction for new
    work. tc_hammer_mgal is in mGal and is added to gravity.

    Compartments are numbered from 1, clockwise from true north. A field estimate with no
    compartment stands for its whole zone.
    """

    ID = "terrain_hammer"
    TITLE = "Terrain correction by Hammer zones"
    GROUP = REDUCTION
    PARAMETERS = (
        placement.INPUT,
        placement.HEIGHT_FIELD,
        *terrain.ALL_DEMS,
        terrain.DENSITY,
        ESTIMATES,
        *terrain.ZONE_RADII,
        *terrain.UNITS,
        *terrain.WATER,
        placement.GEOID,
        OUTPUT,
        OUTPUT_COMPARTMENTS,
    )

    def execute(self, run: Run) -> None:
        settings = terrain.read_terrain(run)
        estimates = read_optional_table(run, ESTIMATES, ESTIMATE_TABLE)
        points, placed = placement.read_placed(run)
        result = gravity_tc.hammer_correction(
            placed.stations, settings, estimates=estimates, feedback=Stage(run.log, 0, 0.9)
        )
        write_with_input(run, OUTPUT, points, result.to_columns())
        if run.is_given(OUTPUT_COMPARTMENTS.name):
            _write_compartments(run, placed.stations, result)
