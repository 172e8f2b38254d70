"""The outputs that both routes to a map have."""

from __future__ import annotations

from collections.abc import Mapping

from gravity_tc import Gridded, Stations
from gravity_tc.common import Array

from ..parameter_groups.gridding import CONTOUR_INTERVAL
from ..parameters import RasterOutput
from ..run import Run
from ..sheet import OUTPUT_SHEET, TITLE, write_sheet
from .contours import write_contours
from .files import write_grid
from .residuals import write_residuals

OUTPUT_GRID = RasterOutput(
    "OUTPUT_GRID", "Bouguer anomaly map", made=True, help="A GeoTIFF in mGal."
)
OUTPUT_SD = RasterOutput(
    "OUTPUT_SD",
    "Map's standard deviation",
    help="Each cell's likely error in mGal. About 95 % of true values lie within twice it.",
)


def write_map(
    run: Run,
    gridded: Gridded,
    residuals: Mapping[str, Array],
    stations: Stations,
    results: Mapping[str, Array],
) -> None:
    """`stations` are the grid's, in the CRS that their layers are to have. `results` are
    their fields.
    """
    write_grid(run, OUTPUT_GRID, gridded.grid)
    if gridded.sd:
        write_grid(run, OUTPUT_SD, gridded.sd)
    write_contours(run, gridded.grid, run[CONTOUR_INTERVAL])
    write_residuals(run, gridded, residuals, stations)
    write_sheet(
        run, OUTPUT_SHEET, gridded.grid, stations, results, run[TITLE], run[CONTOUR_INTERVAL]
    )
