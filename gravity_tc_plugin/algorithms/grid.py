from __future__ import annotations

from dataclasses import replace

from gravity_tc.common import Stage
from gravity_tc.report import write_grid_report
from gravity_tc.workflows import GRID_COLUMNS, grid_table

from ..base import MAPS, Algorithm
from ..inputs import read_points
from ..outputs import write_grid, write_report
from ..outputs.contours import OUTPUT_CONTOURS, write_contours
from ..outputs.residuals import NUMBERS, OUTPUT_RESIDUALS, write_residuals
from ..parameter_groups import gridding, placement
from ..parameters import REPORT, Field, RasterOutput
from ..run import Run
from ..steps import Step

FIELD = Field(
    "FIELD",
    "Field to grid",
    help="If empty: complete_bouguer_mgal, else simple_bouguer_mgal or change_mgal.",
)
WEIGHT_FIELD = Field(
    "WEIGHT_FIELD",
    "Weight field",
    advanced=True,
    step=Step.GRID,
    help=(
        "Relative, as 1 / sd². A weight of 0 leaves the station out. If empty, an anomaly is "
        "weighted by gravity_sd_mgal, as in Survey to map."
    ),
)
HEIGHT_FIELD = Field(
    "HEIGHT_FIELD",
    "Height field, m",
    advanced=True,
    step=Step.GRID,
    help=(
        "For equivalent sources. The sensor's height above sea level, negative below it. If empty: "
        "the heights that the anomalies were made with, else a field named as a height, else the "
        "points' Z."
    ),
)
OUTPUT = RasterOutput("OUTPUT", "Grid", required=True, help="A GeoTIFF.")
OUTPUT_SD = RasterOutput(
    "OUTPUT_SD",
    "Grid's standard deviation",
    help=(
        "Each cell's likely error, in the field's unit. It is scaled to the errors that are made "
        "when blocks of stations are left out, so about 95 % of true values lie within twice it."
    ),
)


class MakeGrid(Algorithm):
    """Grids a field with a smoothing spline or equivalent sources, into a GeoTIFF in a metric CRS.

    The grid has the field's unit and sign. Its settings are chosen by leaving out single stations,
    and blocks as wide as the gaps between them; CV_RMS and GAP_RMS are those two errors, in the
    field's unit. Cells that the stations don't support are blank, so a traverse gives a strip.
    Repeated points are averaged.

    A station far from what its neighbours predict is left out as a blunder, with a warning. A
    narrow anomaly that its neighbours confirm is kept. To overrule either, name the station among
    those to keep or to leave out. A residual is the value minus the prediction, so a station that
    is too high has a positive one.

    Equivalent sources allow for the stations' heights. They give the field at one height, in
    metres above sea level, or draped on a surface. The other methods ignore heights.

    Stations in degrees are gridded in their UTM zone. A grid may have 50 million cells.
    """

    ID = "grid"
    TITLE = "Grid"
    GROUP = MAPS
    PARAMETERS = (
        placement.INPUT,
        FIELD,
        *gridding.PARAMETERS,
        HEIGHT_FIELD,
        WEIGHT_FIELD,
        gridding.CONTOUR_INTERVAL,
        OUTPUT,
        OUTPUT_SD,
        OUTPUT_CONTOURS,
        OUTPUT_RESIDUALS,
        replace(REPORT, made=False),
    )
    NUMBERS = NUMBERS

    def execute(self, run: Run) -> None:
        fields = (FIELD, WEIGHT_FIELD, HEIGHT_FIELD)
        points = read_points(run, placement.INPUT, GRID_COLUMNS, fields)
        settings = gridding.read_gridding(run, run.is_given(OUTPUT_SD.name))
        feedback = Stage(run.log, 0, 0.95)
        made = grid_table(
            points.data, run[FIELD], run[WEIGHT_FIELD], settings, feedback, run[HEIGHT_FIELD]
        )
        gridded = made.gridded
        grid = gridded.grid
        name = grid.settings["field"]
        write_contours(run, grid, run[gridding.CONTOUR_INTERVAL])
        write_residuals(run, gridded, made.residuals(), points.stations)
        write_grid(run, OUTPUT, grid)
        if gridded.sd:
            write_grid(run, OUTPUT_SD, gridded.sd)
        inputs = {"stations": points.table.source}
        write_report(
            run, lambda path: write_grid_report(path, gridded, name, inputs, run.log, made.values)
        )
