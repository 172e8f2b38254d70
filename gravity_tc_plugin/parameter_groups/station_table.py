"""Parameters for the table of the stations' places and heights."""

from __future__ import annotations

from gravity_tc import InputError, StationTable, site_grid_crs
from gravity_tc.stations import Placing, station_list_kind, stations_from_table

from ..inputs import read_table
from ..parameters import Crs, Features, Number, Point, Text
from ..run import Run
from ..steps import Step
from .placement import GEOID

STATIONS = Features(
    "STATIONS",
    "Stations",
    step=Step.STATIONS,
    help=(
        "A point layer, or a CSV file, workbook or table with station, longitude, latitude and "
        "height columns. A GNSS export or a list with no header serves too."
    ),
)
STATIONS_CRS = Crs(
    "STATIONS_CRS",
    "CRS of the station table",
    step=Step.STATIONS,
    help="Needed for eastings and northings in a table. Degrees are WGS84 by default.",
)
COLUMNS = {
    role: Text(
        f"{role.upper()}_COLUMN",
        f"{label} column",
        advanced=True,
        step=Step.STATIONS,
        help="Its heading, or its number counted from 1. Found by its name if left empty.",
    )
    for role, label in (
        ("station", "Name"),
        ("line", "Line"),
        ("x", "Longitude or easting"),
        ("y", "Latitude or northing"),
        ("height", "Height"),
    )
}
SITE_ORIGIN = Point(
    "SITE_ORIGIN",
    "Origin of a site grid",
    advanced=True,
    step=Step.STATIONS,
    help=(
        "For a table in metres of a site's own grid: the place where x and y are 0. With no CRS, "
        "it is longitude,latitude."
    ),
)
SITE_BEARING = Number(
    "SITE_BEARING",
    "Bearing of a site grid, degrees",
    advanced=True,
    decimals=4,
    step=Step.STATIONS,
    help="Of its y axis, clockwise from true north; 0 if empty. Its x axis is 90° further round.",
)
OPTIONS = (STATIONS_CRS, *COLUMNS.values(), SITE_ORIGIN, SITE_BEARING)
PLACING = (STATIONS_CRS, COLUMNS["x"], COLUMNS["y"], SITE_ORIGIN, SITE_BEARING)


def _table_crs(run: Run, layer_has_crs: bool) -> str | None:
    origin = run[SITE_ORIGIN]
    if origin is None:
        if run[SITE_BEARING]:
            raise InputError("SITE_BEARING needs SITE_ORIGIN. Give the place of the grid's origin.")
        return run[STATIONS_CRS]
    if run[STATIONS_CRS]:
        raise InputError("SITE_ORIGIN and STATIONS_CRS both place the stations. Give only one.")
    if layer_has_crs:
        raise InputError(
            "SITE_ORIGIN is given, but the stations' layer has a CRS of its own. Leave it out, or "
            "choose the site grid's columns in X_COLUMN and Y_COLUMN."
        )
    return site_grid_crs(origin.x, origin.y, run[SITE_BEARING] or 0.0, crs=origin.crs)


def read_placing(run: Run, parameter: Features) -> Placing:
    """Where the user says that the coordinates of a table of points are."""
    x, y = run[COLUMNS["x"]], run[COLUMNS["y"]]
    layer = run[parameter].layer
    has_crs = bool(layer and layer.has_geometry and layer.crs and not (x or y))
    return Placing(_table_crs(run, has_crs), x, y)


def read_stations(run: Run, geoid_if_needed: bool = False) -> StationTable | None:
    if not run.is_given(STATIONS.name):
        return None
    chosen = {role: run[parameter] for role, parameter in COLUMNS.items() if run[parameter]}
    table, geometry = read_table(run, STATIONS, station_list_kind(list(chosen.values())))
    uses_geometry = geometry is not None and "x" not in chosen and "y" not in chosen
    crs = _table_crs(run, bool(uses_geometry and geometry and geometry.crs))
    has_geoid = GEOID in run.algorithm.PARAMETERS and run.is_given(GEOID.name)
    return stations_from_table(table, crs, chosen, run.log, geometry, has_geoid, geoid_if_needed)
