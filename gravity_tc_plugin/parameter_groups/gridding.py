"""Parameters for gridding."""

from __future__ import annotations

from gravity_tc import Gridding
from gravity_tc.tables import names_from_text

from ..parameters import Choice, Crs, Number, Raster, Switch, Text
from ..run import Run
from ..steps import Step

CELL_SIZE = Number(
    "CELL_SIZE",
    "Cell size (0 for automatic), m",
    default=0.0,
    decimals=3,
    step=Step.GRID,
    help="0 chooses it by cross-validation.",
)
METHOD = Choice(
    "METHOD",
    "Gridding method",
    options={
        "spline": "Spline",
        "minimum_curvature": "Minimum curvature",
        "kriging": "Kriging",
        "equivalent_sources": "Equivalent sources",
    },
    advanced=True,
    step=Step.GRID,
    help=(
        "The spline's stiffness and strike are fitted to predict best, and kriging's by "
        "likelihood. Equivalent sources use the stations' heights, and give the field on a level "
        "or draped surface: choose them in high relief."
    ),
)
SMOOTHING = Number(
    "SMOOTHING",
    "Smoothing",
    advanced=True,
    decimals=4,
    step=Step.GRID,
    help=(
        "0 passes through every station, and 1 smooths over about one spacing. If empty, it is "
        "cross-validated."
    ),
)
BLANK_DISTANCE = Number(
    "BLANK_DISTANCE",
    "Blanking distance (0 for automatic), m",
    default=0.0,
    advanced=True,
    step=Step.GRID,
    help=(
        "Cells this far from any station are blank. 0 fills what the stations round each place "
        "support."
    ),
)
GRID_CRS = Crs(
    "GRID_CRS",
    "CRS of the grid",
    advanced=True,
    step=Step.GRID,
    help="If empty: the stations' own if it is in true metres, else the local UTM zone.",
)
KEEP = Text(
    "KEEP",
    "Stations to keep",
    advanced=True,
    step=Step.GRID,
    help="Their names, such as 104; 17. They are never taken for blunders.",
)
LEAVE_OUT = Text(
    "LEAVE_OUT",
    "Stations to leave out",
    advanced=True,
    step=Step.GRID,
    help="Their names, such as 104; 17. They still get a residual.",
)
KEEP_ALL = Switch(
    "KEEP_ALL",
    "All stations, with no search for blunders",
    advanced=True,
    step=Step.GRID,
    help=(
        "Every station is used, except those that you leave out. One wrong value can then "
        "flatten the whole map."
    ),
)
GRID_HEIGHT = Number(
    "GRID_HEIGHT",
    "Height of the grid, m",
    advanced=True,
    step=Step.GRID,
    help=(
        "For equivalent sources. Upwards from sea level, or from the draping surface; it may be 0 "
        "or negative. If empty, the grid is level with the highest station, or lies on that "
        "surface."
    ),
)
DRAPE = Raster(
    "DRAPE",
    "Draping surface",
    advanced=True,
    step=Step.GRID,
    help=(
        "For equivalent sources. Heights above sea level, such as a DEM in any CRS. The grid is "
        "blank where it has none. If empty, the grid is level."
    ),
)
CONTOUR_INTERVAL = Number(
    "CONTOUR_INTERVAL",
    "Contour interval (0 for automatic)",
    default=0.0,
    advanced=True,
    decimals=4,
    step=Step.GRID,
    help="In the field's unit. 0 gives about 15 levels.",
)
PARAMETERS = (
    CELL_SIZE,
    METHOD,
    SMOOTHING,
    BLANK_DISTANCE,
    GRID_CRS,
    KEEP,
    LEAVE_OUT,
    KEEP_ALL,
    GRID_HEIGHT,
    DRAPE,
)


def read_gridding(run: Run, uncertainty: bool = False) -> Gridding:
    return Gridding(
        cell_size=run[CELL_SIZE] or None,
        blank_distance=run[BLANK_DISTANCE] or None,
        crs=run[GRID_CRS],
        uncertainty=uncertainty,
        robust=not run[KEEP_ALL],
        keep=names_from_text(run[KEEP] or ""),
        leave_out=names_from_text(run[LEAVE_OUT] or ""),
        height=run[GRID_HEIGHT],
        **run.keywords((METHOD, SMOOTHING, DRAPE)),
    )
