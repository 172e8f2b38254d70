from __future__ import annotations

from dataclasses import replace

import numpy as np

import gravity_tc
from gravity_tc.report import write_density_report
from gravity_tc.tables import schema
from gravity_tc.workflows import DENSITY_COLUMNS, correction_in, heights_of_anomalies

from ..base import MAPS, Algorithm
from ..inputs import read_points
from ..outputs import write_features, write_report
from ..parameter_groups import placement, reduction, terrain
from ..parameters import REPORT, TABLE, FeaturesOutput, Field, Number
from ..run import Run
from ..steps import Step

FREE_AIR_FIELD = Field(
    "FREE_AIR_FIELD", "Free-air anomaly field, mGal", help="If empty: free_air_mgal."
)
HEIGHT_FIELD = replace(
    placement.HEIGHT_FIELD,
    help="Above sea level. If empty: the heights that the anomalies were made with.",
)
TREND_DEGREE = Number(
    "TREND_DEGREE",
    "Degree of the regional trend",
    default=1,
    whole=True,
    help="0 to 4. It is fitted along with the density.",
)
TC_DENSITY = Number(
    "TC_DENSITY",
    "Density of the terrain correction, kg/m³",
    default=2670.0,
    advanced=True,
    help="Only for a correction from elsewhere; ours carries its own.",
    step=Step.TERRAIN,
)
OUTPUT = FeaturesOutput("OUTPUT", "Densities", kind=TABLE, help="One row for each method.")
_METHODS = ("parasnis", "nettleton", "neighbours")


class EstimateDensity(Algorithm):
    """Recommends a Bouguer density, in kg/m³, from how gravity follows the relief.

    Parasnis's method regresses the free-air anomaly on the topography's pull. Nettleton's finds the
    density that leaves the Bouguer anomaly uncorrelated with height. The third is Parasnis's on
    differences between neighbouring stations, which deep geology disturbs least.

    DENSITY is the recommended value, from the third, and DENSITY_SD its standard deviation. If the
    stations can't tell, there is a warning, DENSITY is the usual 2670, and DENSITY_SD is empty.

    All three are wrong where the geology follows the relief. A deep cause, such as a mountain
    range's root, is noticed and widens DENSITY_SD. A shallow one, such as a valley's fill, may not.
    """

    ID = "estimate_density"
    TITLE = "Estimate density"
    GROUP = MAPS
    PARAMETERS = (
        placement.INPUT,
        FREE_AIR_FIELD,
        HEIGHT_FIELD,
        reduction.TC_FIELD,
        TREND_DEGREE,
        TC_DENSITY,
        terrain.WATER_DENSITY,
        REPORT,
        OUTPUT,
    )
    NUMBERS = (
        *(
            (f"{name.upper()}{suffix}", f"{name.title()}{label}, kg/m³")
            for name in _METHODS
            for suffix, label in (("", " density"), ("_SD", " standard deviation"))
        ),
        ("DENSITY", "Recommended density, kg/m³"),
        ("DENSITY_SD", "Recommended density's standard deviation, kg/m³"),
    )

    def execute(self, run: Run) -> None:
        fields = (FREE_AIR_FIELD, HEIGHT_FIELD, reduction.TC_FIELD)
        points = read_points(run, placement.INPUT, DENSITY_COLUMNS, fields)
        free_air = points.table.require(schema.FREE_AIR, run[FREE_AIR_FIELD])
        correction = correction_in(points.table, run[reduction.TC_FIELD])
        estimate = gravity_tc.estimate_density(
            heights_of_anomalies(points.data, run[HEIGHT_FIELD], run.log),
            points.table.numbers(free_air, schema.FREE_AIR),
            correction if np.isfinite(correction.tc_mgal).any() else None,
            terrain_density=run[TC_DENSITY],
            water_density=run[terrain.WATER_DENSITY],
            trend_degree=run[TREND_DEGREE],
            feedback=run.log,
        )
        write_features(run, OUTPUT, estimate.to_columns())
        inputs = {"stations": points.table.source}
        settings = {
            "trend degree": str(run[TREND_DEGREE]),
            "water density": f"{run[terrain.WATER_DENSITY]:g}",
        }
        write_report(
            run, lambda path: write_density_report(path, estimate, inputs, settings, run.log)
        )
        for name, (value, error) in estimate.densities.items():
            run.results |= {name.upper(): value, f"{name.upper()}_SD": error}
        run.results["DENSITY"] = estimate.recommended
        is_measured = np.isfinite(estimate.recommended_sd)
        run.results["DENSITY_SD"] = estimate.recommended_sd if is_measured else None
