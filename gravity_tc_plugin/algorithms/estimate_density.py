from __future__ import annotations

from dataclasses import replace

import numpy as np

import gravity_tc
from gravity_tc.report.analysis import write_density_report

from ..base import MAPS, Algorithm
from ..inputs import Points
from ..outputs import write_features, write_report
from ..parameter_groups import placement, reduction, terrain
from ..parameters import REPORT, TABLE, FeaturesOutput, Field, Number
from ..run import Run

FREE_AIR_FIELD = Field(
    "FREE_AIR_FIELD", "Free-air anomaly field, mGal", help="If empty: free_air_mgal."
)
HEIGHT_FIELD = replace(
    placement.HEIGHT_FIELD,
    help="Above sea level. If empty: tc_ground_m, else height_m, else the points' Z.",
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
)
OUTPUT = FeaturesOutput("OUTPUT", "Densities", kind=TABLE, help="One row for each method.")
_METHODS = ("parasnis", "nettleton", "neighbours")


class EstimateDensity(Algorithm):
    """Estimates the Bouguer density, in kg/m³, from how gravity follows the relief.

    Parasnis's method regresses the free-air anomaly on the topography's pull. Nettleton's finds the
    density that leaves the Bouguer anomaly uncorrelated with height. The third is Parasnis's on
    differences between neighbouring stations, which deep geology disturbs least.

    Each has a standard deviation that allows for the geology's correlation. All are wrong where the
    geology follows the relief, as under a mountain range's root.
    """

    ID, TITLE, GROUP = "estimate_density", "Estimate density", MAPS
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
    NUMBERS = tuple(
        (f"{name.upper()}{suffix}", f"{name.title()}{label}, kg/m³")
        for name in _METHODS
        for suffix, label in (("", " density"), ("_SD", " standard deviation"))
    )

    def execute(self, run: Run) -> None:
        anomaly = run[FREE_AIR_FIELD] or "free_air_mgal"
        points = Points(
            run,
            placement.INPUT,
            [anomaly, run[HEIGHT_FIELD], run[reduction.TC_FIELD]],
            ["height_m", *reduction.TERRAIN_FIELDS],
        )
        height = points.numbers(
            run[HEIGHT_FIELD] or points.find("tc_ground_m") or "height_m", is_length=True
        )
        correction = reduction.read_correction(run, points)
        estimate = gravity_tc.estimate_density(
            points.stations if height is None else replace(points.stations, height=height),
            points.required(anomaly),
            correction if np.isfinite(correction.tc_mgal).any() else None,
            terrain_density=run[TC_DENSITY],
            water_density=run[terrain.WATER_DENSITY],
            trend_degree=run[TREND_DEGREE],
            feedback=run.log,
        )
        values, errors = np.array(list(estimate.densities.values())).T
        write_features(
            run,
            OUTPUT,
            {"method": np.array(list(estimate.densities)), "density": values, "density_sd": errors},
        )
        inputs, settings = (
            {"stations": points.name},
            {"trend degree": str(run[TREND_DEGREE])},
        )
        write_report(
            run, lambda path: write_density_report(path, estimate, inputs, settings, run.log)
        )
        for name, (value, error) in estimate.densities.items():
            run.results |= {name.upper(): value, f"{name.upper()}_SD": error}
