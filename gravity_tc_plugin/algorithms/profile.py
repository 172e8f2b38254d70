from __future__ import annotations

from dataclasses import replace
from os import fspath

from gravity_tc.common import Stage
from gravity_tc.profiles import make_profiles
from gravity_tc.report import write_profile_report
from gravity_tc.workflows import PROFILE_COLUMNS, ProfileFields, lines_from_table, observed_in

from .. import parameters
from ..base import MAPS, Algorithm
from ..inputs import read_points, read_shapes, shape_layer
from ..outputs import line_shapes, point_shapes, write_features, write_report
from ..parameters import REPORT, Choice, Features, FeaturesOutput, Field, Number, Raster
from ..run import Run

INPUT = Features(
    "INPUT",
    "Stations",
    help="Points in any CRS, or a table with longitude and latitude. Give these, a grid, or both.",
)
FIELD = Field(
    "FIELD",
    "Field to plot",
    help="If empty: complete_bouguer_mgal, else simple_bouguer_mgal, else free_air_mgal.",
)
GRID = Raster("GRID", "Grid", help="Its values along each line are drawn behind the stations.")
LINES = Features(
    "LINES",
    "Profile lines",
    kind=parameters.LINES,
    help=(
        "In any CRS; each gives a profile, from its first vertex. A field called line or name "
        "names them. If empty: the stations' own traverse."
    ),
)
CORRIDOR_WIDTH = Number(
    "CORRIDOR_WIDTH",
    "Corridor width, m",
    help=(
        "Stations within half of this, on either side, are put on the line. If empty, it suits "
        "the stations' spacing."
    ),
)
DEM = Raster(
    "DEM", "DEM", help="For the terrain between the stations. If empty, their heights are joined."
)
ERROR_FIELD = Field(
    "ERROR_FIELD",
    "Error field",
    advanced=True,
    help=(
        "One standard deviation, in the plotted field's unit unless its name states another. If "
        "empty: anomaly_sd_mgal, else gravity_sd_mgal, where they belong to the plotted field."
    ),
)
HEIGHT_FIELD = Field(
    "HEIGHT_FIELD",
    "Height field, m",
    advanced=True,
    help=(
        "Above sea level. If empty: the heights that the anomalies were made with, else a field "
        "named as a height, else the points' Z."
    ),
)
LINE_FIELD = Field(
    "LINE_FIELD",
    "Survey line field",
    advanced=True,
    help="With no profile lines, each of its values gives a profile. If empty: line.",
)
DEM_UNIT = Choice(
    "DEM_UNIT",
    "DEM's height unit",
    options={
        None: "As the file says, else metres",
        "m": "Metres",
        "ft": "Feet",
        "us-ft": "US survey feet",
    },
    advanced=True,
    help="Many DEMs in feet don't say so.",
)
STEP = Number(
    "STEP",
    "Step along the grid, m",
    advanced=True,
    help="Between the places where the grid is read. If empty: about half a cell, or less.",
)
OUTPUT = FeaturesOutput(
    "OUTPUT",
    "Profile points",
    required=True,
    help="The stations of each line, in order. With only a grid, a point at each step.",
)
OUTPUT_LINES = FeaturesOutput(
    "OUTPUT_LINES",
    "Lines of the profiles",
    kind=parameters.LINES,
    help="The lines that were used. To change one, edit it and give it as the profile line.",
)
_FIELDS = (FIELD, ERROR_FIELD, HEIGHT_FIELD, LINE_FIELD)


class MakeProfile(Algorithm):
    """Plots an anomaly with its error bars over the terrain, along a line or a traverse.

    Give stations, a grid, or both. With no profile lines, the stations' own traverse is found from
    their places: it may be straight, bent or along a road, and a far base is left out and
    reported. A line field gives a profile for each survey line. A survey that covers an area, or a
    grid by itself, needs profile lines.

    distance_m is in metres on the ground from the line's start, in any CRS. offset_m is positive
    to the right of the line, looking from its start to its end. A traverse starts at its west or
    south end. value and value_sd have the field's own unit and sign.

    An error bar reaches one standard deviation each way. The report says which errors the bars
    hold, and lists the stations that are on no profile.
    """

    ID = "profile"
    TITLE = "Profile"
    GROUP = MAPS
    PARAMETERS = (
        INPUT,
        FIELD,
        GRID,
        LINES,
        CORRIDOR_WIDTH,
        DEM,
        ERROR_FIELD,
        HEIGHT_FIELD,
        LINE_FIELD,
        DEM_UNIT,
        STEP,
        OUTPUT,
        REPORT,
        OUTPUT_LINES,
    )

    def execute(self, run: Run) -> None:
        inputs = {}
        observed = None
        if run[INPUT] is not None:
            points = read_points(run, INPUT, PROFILE_COLUMNS, _FIELDS)
            observed = observed_in(points.data, ProfileFields(**run.keywords(_FIELDS)), run.log)
            inputs["stations"] = points.table.source
        drawn = []
        if layer := shape_layer(run, LINES):
            shapes, table = read_shapes(run, LINES, "LineString", layer.crs)
            drawn = lines_from_table(shapes, table, layer.crs) if table else []
            inputs["lines"] = layer.name
        rasters = {"grid": run[GRID], "DEM": run[DEM]}
        inputs |= {name: fspath(raster.path) for name, raster in rasters.items() if raster}

        profiles = make_profiles(
            observed,
            drawn,
            Stage(run.log, 0, 0.4),
            grid=run[GRID],
            dem=run[DEM] and replace(run[DEM], height_unit=run[DEM_UNIT]),
            width=run[CORRIDOR_WIDTH],
            step=run[STEP],
        )
        places = point_shapes(profiles.places)
        named = replace(OUTPUT, label=f"{profiles.quantity.text} along the profile")
        write_features(run, named, profiles.to_columns(), places, unit=profiles.quantity.unit)
        lines = line_shapes(profiles.line_vertices(), profiles.crs)
        write_features(run, OUTPUT_LINES, profiles.line_columns(), lines)
        drawing = Stage(run.log, 0.5, 0.98)
        write_report(
            run, lambda path: write_profile_report(path, profiles, inputs, run.log, drawing)
        )
