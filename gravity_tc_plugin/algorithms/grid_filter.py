from __future__ import annotations

import gravity_tc
from gravity_tc.common import zip_equal
from gravity_tc.maps import FILTERS

from ..base import MAPS, Algorithm
from ..outputs import ABOUT_ZERO, LINEAR, write_grid
from ..parameters import Choice, Number, Raster, RasterOutput
from ..run import Run

_LABELS = (
    "Regional: polynomial",
    "Residual from a polynomial",
    "Regional: upward continuation",
    "Residual from upward continuation",
    "Vertical derivative",
    "Total horizontal derivative",
    "Derivative to the east",
    "Derivative to the north",
    "Tilt angle",
)
_ONE_SIDED = ("polynomial_regional", "upward_continuation", "horizontal_derivative")
INPUT = Raster("INPUT", "Grid", required=True, help="In a projected CRS.")
FILTER = Choice(
    "FILTER",
    "Filter",
    options=dict(zip_equal(FILTERS, _LABELS)),
    help="A residual is the grid less its regional.",
)
OPTIONS = (
    Number("DEGREE", "Polynomial's degree", default=1, whole=True, help="0 to 8; 1 is a plane."),
    Number(
        "HEIGHT",
        "Height to continue up, m",
        default=0.0,
        help=(
            "Needed for upward continuation. Derivatives are taken at this height, which quiets "
            "them."
        ),
    ),
)
OUTPUT = RasterOutput("OUTPUT", "Filtered grid", required=True, help="A GeoTIFF on the same cells.")


class GridFilter(Algorithm):
    """Parts a grid into regional and residual, continues it upwards, or takes its derivatives.

    A grid in mGal gives derivatives in mGal/m; 1 mGal/m is 10,000 eötvös. The vertical derivative
    is taken downwards, so it and the tilt angle, in degrees, are positive over a dense body.

    Holes and margins are filled smoothly for the transform, and blanked again. Within a few source
    depths of an edge, the result depends on data that the grid doesn't have.
    """

    ID = "grid_filter"
    TITLE = "Filter a grid"
    GROUP = MAPS
    PARAMETERS = (INPUT, FILTER, *OPTIONS, OUTPUT)

    def execute(self, run: Run) -> None:
        grid = gravity_tc.read_grid(run[INPUT], feedback=run.log)
        filtered = gravity_tc.filter_grid(
            grid, run[FILTER], **run.keywords(OPTIONS), feedback=run.log
        )
        write_grid(run, OUTPUT, filtered, LINEAR if run[FILTER] in _ONE_SIDED else ABOUT_ZERO)
