from __future__ import annotations

from dataclasses import replace

from gravity_tc.tables import schema

from .. import sheet
from ..base import MAPS, Algorithm
from ..inputs import read_points
from ..parameter_groups import gridding
from ..parameters import Choice, Features, Raster, SheetOutput, Switch, Text
from ..run import Run
from ..sheet import Options, write_sheet
from ..sheet.options import LANDSCAPE, PAPERS, PORTRAIT

INPUT = Raster("INPUT", "Grid", required=True, help="Any raster, in a projected CRS or in degrees.")
STATIONS = Features(
    "STATIONS",
    "Stations",
    help=(
        "Points in any CRS, or a table with longitude and latitude columns. In a layer from this "
        "plugin, doubtful stations are marked."
    ),
)
PAPER = Choice(
    "PAPER",
    "Paper size",
    options={name: name for name in PAPERS},
    help="The map gets the largest round scale that fits.",
)
AUTHOR = Text("AUTHOR", "Author", help="A person or a firm, for the sheet's notes.")
CREDITS = Text(
    "CREDITS",
    "Extra credits",
    help="Shown whole at the foot, before the DEMs' credits that the grid carries.",
)
ORIENTATION = Choice(
    "ORIENTATION",
    "Orientation",
    options={None: "To suit the survey", PORTRAIT: "Portrait", LANDSCAPE: "Landscape"},
    advanced=True,
    help="By default, whichever gives the larger map.",
)
CONTOURS = Switch(
    "CONTOURS", "Contours", default=True, advanced=True, help="Turn them off for a noisy grid."
)
CONTOUR_INTERVAL = replace(gridding.CONTOUR_INTERVAL, advanced=False, step=None)
UNIT = Text(
    "UNIT", "Grid's unit", advanced=True, help="For a raster that states none, such as mGal."
)
KEEP_LAYOUT = Choice(
    "KEEP_LAYOUT",
    "Layout in the project",
    options={None: "Kept, unless a script runs this", True: "Always kept", False: "Not kept"},
    advanced=True,
    help="A layout that is kept brings its own copy of the layers, in a group that is turned off.",
)
OUTPUT = SheetOutput("OUTPUT", "Map sheet", required=True, help="A georeferenced PDF, or a PNG.")


class MapSheet(Algorithm):
    """Lays a grid out as a finished map on one page, and exports it as PDF or PNG.

    The sheet has a title, the shaded map with its contours and stations, a colour bar in the grid's
    unit, a key, a graticule, a scale bar in ground distance and an arrow to true north. Its notes
    give the CRS, and the density, method and data credits that the grid carries. It states nothing
    that the grid doesn't.

    The colours are those of the grid's layer. They are usually equalised, so the steps along the
    colour bar are unequal. A grid in degrees is drawn in a local projection.

    On the desktop, the layout stays under Project > Layouts to be edited, and is saved with the
    project. A rerun never replaces a layout that you have changed.
    """

    ID = "map_sheet"
    TITLE = "Map sheet"
    GROUP = MAPS
    PARAMETERS = (
        INPUT,
        STATIONS,
        sheet.TITLE,
        PAPER,
        AUTHOR,
        CREDITS,
        ORIENTATION,
        CONTOURS,
        CONTOUR_INTERVAL,
        UNIT,
        KEEP_LAYOUT,
        OUTPUT,
    )

    def execute(self, run: Run) -> None:
        from ..sheet.reading import MARKED_COLUMNS, marked_columns, read_any_grid

        grid = read_any_grid(run[INPUT], run[UNIT], run.log)
        run.log.progress(0.2)
        options = Options(
            **run.keywords((PAPER, ORIENTATION, AUTHOR, CREDITS, KEEP_LAYOUT)),
            has_contours=run[CONTOURS],
            grid_name=run.delivery.input_name,
        )
        stations = None
        columns = {}
        if run.is_given(STATIONS.name):
            points = read_points(run, STATIONS, MARKED_COLUMNS, ())
            stations = points.stations
            columns = marked_columns(points.table)
            options = options._replace(names_stations=bool(points.table.candidates(schema.STATION)))
        run.log.progress(0.3)
        title = run[sheet.TITLE]
        write_sheet(run, OUTPUT, grid, stations, columns, title, run[CONTOUR_INTERVAL], options)
        run.log.progress(0.5)
