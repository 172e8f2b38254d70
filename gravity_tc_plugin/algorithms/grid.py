from __future__ import annotations

from dataclasses import replace

from gravity_tc.common import Stage
from gravity_tc.report import write_grid_report
from gravity_tc.workflows import GRID_COLUMNS, grid_table

from ..base import MAPS, Algorithm
from ..inputs import read_points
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

FIELD = Field(
    "FIELD", "Field to grid", help="If empty: complete_bouguer_mgal, else simple_bouguer_mgal."
)
WEIGHT_FIELD = Field(
    "WEIGHT_FIELD",
    "Weight field",
    advanced=True,
    help=(
        "Relative, as 1 / sd². A weight of 0 leaves the station out. If empty, an anomaly is "
        "weighted by gravity_sd_mgal, as in Survey to map."
    ),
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

    ID = "grid"
    TITLE = "Grid"
    GROUP = MAPS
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
        points = read_points(run, placement.INPUT, GRID_COLUMNS, (FIELD, WEIGHT_FIELD))
        settings = gridding.read_gridding(run, run.is_given(OUTPUT_SD.name))
        gridded = grid_table(
            points.data, run[FIELD], run[WEIGHT_FIELD], settings, Stage(run.log, 0, 0.95)
        )
        grid = gridded.grid
        name = grid.settings["field"]
        if run.is_given(OUTPUT_CONTOURS.name):
            levels, lines = contour_lines(grid, abs(run[CONTOUR_INTERVAL]))
            write_features(run, OUTPUT_CONTOURS, {"level": levels}, line_shapes(lines, grid.crs))
        run.results["CV_RMS"] = gridded.cv_rms
        write_grid(run, OUTPUT, grid, ABOUT_ZERO if "resid" in name.lower() else LINEAR)
        if gridded.sd:
            write_grid(run, OUTPUT_SD, gridded.sd)
        inputs = {"stations": points.table.source}
        write_report(run, lambda path: write_grid_report(path, gridded, name, inputs, run.log))
