"""Parameters for gridding."""

from __future__ import annotations

from gravity_tc import Gridding

from ..parameters import Choice, Crs, Number
from ..run import Run

CELL_SIZE = Number(
    "CELL_SIZE", "Cell size, m", default=0.0, help="0 chooses it by cross-validation."
)
METHOD = Choice(
    "METHOD",
    "Gridding method",
    options={"spline": "Spline", "minimum_curvature": "Minimum curvature", "kriging": "Kriging"},
    advanced=True,
    help=(
        "The spline's stiffness and strike are fitted to predict best. Kriging's are fitted to "
        "give honest errors."
    ),
)
SMOOTHING = Number(
    "SMOOTHING",
    "Smoothing",
    advanced=True,
    help=(
        "0 passes through every station, and 1 smooths over about one spacing. If empty, it is "
        "cross-validated."
    ),
)
BLANK_DISTANCE = Number(
    "BLANK_DISTANCE",
    "Blanking distance, m",
    default=0.0,
    advanced=True,
    help="Cells this far from any station are blank. 0 chooses it from their spacing.",
)
GRID_CRS = Crs(
    "GRID_CRS",
    "Grid's CRS",
    advanced=True,
    help="If empty: the stations' own if it is in true metres, else the local UTM zone.",
)
PARAMETERS = (CELL_SIZE, METHOD, SMOOTHING, BLANK_DISTANCE, GRID_CRS)


def read_gridding(run: Run, uncertainty: bool = False) -> Gridding:
    return Gridding(
        cell_size=run[CELL_SIZE] or None,
        blank_distance=run[BLANK_DISTANCE] or None,
        crs=run[GRID_CRS],
        uncertainty=uncertainty,
        **run.keywords((METHOD, SMOOTHING)),
    )
