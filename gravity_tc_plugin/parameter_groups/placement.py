"""Parameters for a station's height and its sensor's place."""

from __future__ import annotations

from gravity_tc.workflows import PLACEMENT_COLUMNS, Placed, Placement, place_stations

from ..inputs import Points, read_points
from ..parameters import Choice, Features, Field, Number, Raster
from ..run import Run
from ..steps import Step

INPUT = Features(
    "INPUT",
    "Stations",
    required=True,
    step=Step.STATIONS,
    help="Points in any CRS, or a table with longitude and latitude columns.",
)
HEIGHT_FIELD = Field(
    "HEIGHT_FIELD",
    "Height field, m",
    step=Step.STATIONS,
    help=(
        "Above sea level, and negative on the sea floor. If empty: a field named as a height, else "
        "the points' Z, else the DEM."
    ),
)
GEOID = Raster(
    "GEOID",
    "Geoid, for GNSS (ellipsoidal) heights",
    step=Step.STATIONS,
    help=(
        "Leave it empty for heights above sea level. It is a raster of the geoid's height above "
        "the ellipsoid, in metres, and is taken off the stations' heights, unless the table shows "
        "that they are above sea level. Download DEMs fetches one."
    ),
)
STATION_TYPE = Choice(
    "STATION_TYPE",
    "Station type",
    options={
        "ground": "On the ground",
        "water_surface": "On the water's surface",
        "sea_floor": "On the sea or lake floor",
        "airborne": "In the air",
        "underground": "Under the ground",
    },
    advanced=True,
    step=Step.STATIONS,
    help=(
        "The height is that of the ground, the water's surface, the floor or the aircraft. Under "
        "the ground, it is that of the tunnel's floor or the sensor in a borehole."
    ),
)
SENSOR_HEIGHT = Number(
    "SENSOR_HEIGHT",
    "Sensor height, m",
    default=0.0,
    advanced=True,
    decimals=3,
    step=Step.STATIONS,
    help="Above the station, for gravity on a tripod or tower that isn't reduced to the ground.",
)
SENSOR_HEIGHT_FIELD = Field(
    "SENSOR_HEIGHT_FIELD",
    "Sensor height field, m",
    advanced=True,
    step=Step.STATIONS,
    help="Where it is empty, the sensor height is used.",
)
SENSOR = (STATION_TYPE, SENSOR_HEIGHT, SENSOR_HEIGHT_FIELD)
FIELDS = (HEIGHT_FIELD, SENSOR_HEIGHT_FIELD)


def read_placement(run: Run) -> Placement:
    return Placement(**run.keywords((HEIGHT_FIELD, GEOID, *SENSOR)))


def read_placed(run: Run) -> tuple[Points, Placed]:
    """The input, and its stations with their heights above sea level."""
    points = read_points(run, INPUT, PLACEMENT_COLUMNS, FIELDS)
    return points, place_stations(points.data, read_placement(run), run.log)
