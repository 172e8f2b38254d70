from __future__ import annotations

from dataclasses import replace

import gravity_tc
from gravity_tc.common.feedback import Stage
from gravity_tc.report.survey import write_grid_report

from ..base import MAPS, Algorithm
from ..inputs import Points
from ..outputs import (
    ABOUT_ZERO,
    LINEAR,
    contour_lines,
    line_shapes,
    write_features,
    write_grid,
    write_report,
)
from ..parameter_groups import gridding, placement
from ..parameters import LINES, REPORT, FeaturesOutput, Field, Number, RasterOutput
from ..run import Run

FIELD = Field("FIELD", "Field to grid", help="If empty: complete_bouguer_mgal.")
WEIGHT_FIELD = Field(
    "WEIGHT_FIELD",
    "Weight field",
    advanced=True,
    help="Relative, as 1 / sd². A weight of 0 leaves the station out.",
)
OUTPUT = RasterOutput("OUTPUT", "Grid", required=True, help="A GeoTIFF.")
OUTPUT_SD = RasterOutput(
    "OUTPUT_SD", "Grid's standard deviation", help="The kriging error of the surface."
)
CONTOUR_INTERVAL = Number(
    "CONTOUR_INTERVAL",
    "Contour interval",
    default=0.0,
    advanced=True,
    help="In the field's unit. 0 gives about 15 levels.",
)
OUTPUT_CONTOURS = FeaturesOutput(
    "OUTPUT_CONTOURS", "Contours", kind=LINES, help="Lines, with their level."
)


class MakeGrid(Algorithm):
    """Grids a field with a smoothing spline, into a GeoTIFF in a metric CRS.

    The grid has the field's unit and sign. Cells far from any station are left blank. The cell
    size and the smoothing are chosen by leaving each station out in turn; the log gives that
    cross-validation error and the stations that fit worst. Repeated points are averaged.

    Stations in degrees are gridded in their UTM zone. A grid may have 50 million cells.
    """

    ID, TITLE, GROUP = "grid", "Grid", MAPS
    PARAMETERS = (
        placement.INPUT,
        FIELD,
        *gridding.PARAMETERS,
        WEIGHT_FIELD,
        CONTOUR_INTERVAL,
        OUTPUT,
        OUTPUT_SD,
        OUTPUT_CONTOURS,
        replace(REPORT, made=False),
    )
    NUMBERS = (("CV_RMS", "Cross-validation error, RMS"),)

    def execute(self, run: Run) -> None:
        name = run[FIELD] or "complete_bouguer_mgal"
        points = Points(run, placement.INPUT, [name, run[WEIGHT_FIELD]])
        weights = points.numbers(run[WEIGHT_FIELD])
        gridded = gravity_tc.grid(
            points.stations,
            points.required(name),
            gridding.read_gridding(run, run.is_given(OUTPUT_SD.name)),
            weights=1.0 if weights is None else weights,
            feedback=Stage(run.log, 0, 0.95),
        )
        unit = "m" if name.lower().endswith("_m") and len(name) != 10 else "mGal"
        grid = replace(gridded.grid, unit=unit, settings={**gridded.grid.settings, "field": name})
        gridded = replace(gridded, grid=grid, sd=gridded.sd and replace(gridded.sd, unit=unit))
        if run.is_given(OUTPUT_CONTOURS.name):
            levels, lines = contour_lines(grid, abs(run[CONTOUR_INTERVAL]))
            write_features(run, OUTPUT_CONTOURS, {"level": levels}, line_shapes(lines, grid.crs))
        run.results["CV_RMS"] = gridded.cv_rms
        write_grid(run, OUTPUT, grid, ABOUT_ZERO if "resid" in name.lower() else LINEAR)
        if gridded.sd:
            write_grid(run, OUTPUT_SD, gridded.sd)
        inputs = {"stations": points.name}
        write_report(run, lambda path: write_grid_report(path, gridded, name, inputs, run.log))
