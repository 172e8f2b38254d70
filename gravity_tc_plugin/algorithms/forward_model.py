from __future__ import annotations

from dataclasses import replace

import numpy as np

import gravity_tc
from gravity_tc.common import Array, Stage, require_range
from gravity_tc.geo import blank_grid, round_size
from gravity_tc.modelling import Body, model_on_grid
from gravity_tc.stations import in_metres, named
from gravity_tc.tables import schema

from ..base import MODELLING, Algorithm
from ..inputs import Points, read_points
from ..outputs import write_grid, write_with_input
from ..parameter_groups import bodies, placement
from ..parameters import Extent, FeaturesOutput, Field, Number, RasterOutput
from ..run import Run
from ..steps import Step

INPUT = replace(placement.INPUT, required=False)
HEIGHT_FIELD = replace(
    placement.HEIGHT_FIELD,
    help="The sensor's, in the bodies' datum. If empty: the points' Z, else the height below.",
)
OBSERVED_FIELD = Field(
    "OBSERVED_FIELD",
    "Observed anomaly field, mGal",
    help="Gives residual_mgal: this less the model.",
)
HEIGHT = Number(
    "HEIGHT",
    "Height of the grid, m",
    default=0.0,
    decimals=3,
    step=Step.GRID,
    help="Also that of stations with no height.",
)
EXTENT = Extent(
    "EXTENT",
    "Extent",
    advanced=True,
    step=Step.GRID,
    help="If empty: the bodies and the ground that they affect.",
)
CELL_SIZE = Number(
    "CELL_SIZE",
    "Cell size (0 for automatic), m",
    default=0.0,
    advanced=True,
    decimals=3,
    step=Step.GRID,
    help="0 gives about 200 cells across.",
)
OUTPUT = FeaturesOutput(
    "OUTPUT", "Modelled stations", made=True, help="The stations, with model_mgal."
)
OUTPUT_GRID = RasterOutput("OUTPUT_GRID", "Modelled grid", help="A GeoTIFF in mGal.")


def _grid(run: Run, model: list[Body], crs: str) -> gravity_tc.Grid:
    if area := run[EXTENT]:
        corners = area.outline(crs)
        margin = 0.0
    else:
        corners = np.vstack([body.corners for body in model])
        deepest = max(abs(run[HEIGHT] - body.bottom) for body in model)
        margin = 0.25 * np.ptp(corners, axis=0).max() + 2 * deepest  # where the anomaly has faded
    cell = run[CELL_SIZE] or round_size((np.ptp(corners, axis=0).max() + 2 * margin) / 200)
    require_range("The cell size", cell, 1e-3, 1e7, "m")
    return model_on_grid(
        model, blank_grid(corners, cell, margin, crs), run[HEIGHT], Stage(run.log, 0.3, 1)
    )


def _at_stations(run: Run, points: Points, model: list[Body], crs: str) -> dict[str, Array]:
    stations = in_metres(points.stations, crs)
    height = stations.height
    if run[HEIGHT_FIELD]:
        height = points.table.read(schema.HEIGHT, run[HEIGHT_FIELD])
    elif np.isnan(height).all():
        run.log.warn(f"The stations have no heights, so all were put at {run[HEIGHT]:g} m.")
        height = np.full(len(stations), run[HEIGHT])
    pull = gravity_tc.forward_model(
        model, stations.x, stations.y, height, feedback=Stage(run.log, 0, 0.3)
    )
    if np.isnan(pull).any():
        run.log.warn(
            f"No model value for {named(stations, np.isnan(pull))}: no position or no height."
        )
    residual = np.full(len(pull), np.nan)
    if run[OBSERVED_FIELD]:
        residual = points.table.read(schema.GRAVITY, run[OBSERVED_FIELD]) - pull
    if np.isfinite(residual).any():
        run.log.info(
            f"The residual has a mean of {np.nanmean(residual):.4f} mGal and a standard deviation "
            f"of {np.nanstd(residual):.4f}."
        )
    return {"model_mgal": pull, "residual_mgal": residual}


class ForwardModel(Algorithm):
    """Computes the gravity of prisms, spheres and cylinders, at stations or on a grid.

    Each body has a top and a bottom, as heights in metres, upwards, and a density contrast in
    kg/m³: negative for a void or a duct, positive for a building. model_mgal is the downward pull,
    so a dense body below a station raises it and one above lowers it.

    residual_mgal is the observed anomaly with the bodies removed. The Earth is taken as flat.
    """

    ID = "forward_model"
    TITLE = "Forward model"
    GROUP = MODELLING
    PARAMETERS = (
        *bodies.PARAMETERS,
        INPUT,
        HEIGHT_FIELD,
        OBSERVED_FIELD,
        HEIGHT,
        EXTENT,
        CELL_SIZE,
        OUTPUT,
        OUTPUT_GRID,
    )

    def execute(self, run: Run) -> None:
        if not (run.is_given(INPUT.name) or run.is_given(OUTPUT_GRID.name)):
            raise gravity_tc.InputError(
                "There is nowhere to compute the model. Give stations, or ask for the grid."
            )
        crs = bodies.model_crs(run)
        model = bodies.read_bodies(run, crs)
        if run.is_given(INPUT.name):
            points = read_points(run, INPUT, (), (HEIGHT_FIELD, OBSERVED_FIELD))
            write_with_input(run, OUTPUT, points, _at_stations(run, points, model, crs))
        if run.is_given(OUTPUT_GRID.name):
            write_grid(run, OUTPUT_GRID, _grid(run, model, crs))
