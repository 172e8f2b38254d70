from __future__ import annotations

from dataclasses import replace

import gravity_tc
from gravity_tc.common import zip_equal
from gravity_tc.maps import FILTERS
from gravity_tc.report import write_filter_report

from ..base import MAPS, Algorithm
from ..outputs import write_grid, write_report
from ..parameters import REPORT, Choice, Number, Raster, RasterOutput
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
    "Low-pass",
    "High-pass",
    "Band-pass",
    "Total gradient",
)
INPUT = Raster("INPUT", "Grid", required=True, help="In a projected CRS, or in degrees.")
FILTER = Choice(
    "FILTER",
    "Filter",
    options=dict(zip_equal(FILTERS, _LABELS)),
    help="A residual is the grid less its regional.",
)
OPTIONS = (
    Number(
        "DEGREE", "Degree of the polynomial", default=1, whole=True, help="0 to 8; 1 is a plane."
    ),
    Number(
        "HEIGHT",
        "Height of upward continuation, m",
        default=0.0,
        help=(
            "Needed for upward continuation. Derivatives are taken at this height, which quiets "
            "them."
        ),
    ),
    Number(
        "CUT",
        "Cut-off wavelength, m",
        help=(
            "A low-pass keeps longer waves, and a high-pass shorter ones. For a band-pass, it is "
            "the shortest to keep. A wave of this length is halved."
        ),
    ),
    Number("LONG_CUT", "Longest wavelength of a band-pass, m", help="For a band-pass only."),
)
SPECTRUM = replace(
    REPORT,
    made=False,
    help="The grid's radial spectrum, with the filter's gain, rough source depths and both maps.",
)
OUTPUT = RasterOutput("OUTPUT", "Filtered grid", required=True, help="A GeoTIFF on the same cells.")


class GridFilter(Algorithm):
    """Parts a grid into regional and residual, continues it upwards, or takes its derivatives.

    A grid in mGal gives derivatives in mGal/m; 1 mGal/m is 10,000 eötvös. The vertical derivative
    is taken downwards, so it and the tilt angle, in degrees, are positive over a dense body.

    Low-, high- and band-pass filters cut at wavelengths in metres on the ground, also for a grid in
    degrees. To choose a cut, first run any other filter with a report, which shows the spectrum.

    Holes and margins are filled smoothly for the transform, and blanked again. Within a few source
    depths of an edge, the result depends on data that the grid doesn't have.
    """

    ID = "grid_filter"
    TITLE = "Filter a grid"
    GROUP = MAPS
    PARAMETERS = (INPUT, FILTER, *OPTIONS, OUTPUT, SPECTRUM)

    def execute(self, run: Run) -> None:
        grid = gravity_tc.read_grid(run[INPUT], feedback=run.log)
        filtered = gravity_tc.filter_grid(
            grid, run[FILTER], **run.keywords(OPTIONS), feedback=run.log
        )
        write_grid(run, OUTPUT, filtered)
        inputs = {"grid": str(run[INPUT].path)}
        write_report(run, lambda path: write_filter_report(path, grid, filtered, inputs, run.log))
