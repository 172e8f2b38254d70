"""Parameters for the table of the stations' places and heights."""

from __future__ import annotations

from gravity_tc import StationTable
from gravity_tc.stations import station_table_kind, stations_from_table

from ..inputs import read_table
from ..parameters import Crs, Features, Text
from ..run import Run

STATIONS = Features(
    "STATIONS",
    "Stations",
    help=(
        "A point layer, or a CSV file, workbook or table with station, longitude, latitude and "
        "height columns."
    ),
)
STATIONS_CRS = Crs(
    "STATIONS_CRS",
    "CRS of the station table",
    advanced=True,
    help="Needed for eastings and northings in a table. Degrees are WGS84 by default.",
)
COLUMNS = {
    role: Text(
        f"{role.upper()}_COLUMN",
        f"Station table's {label} column",
        advanced=True,
        help="Found by its name if left empty.",
    )
    for role, label in (
        ("station", "name"),
        ("line", "line"),
        ("x", "longitude or easting"),
        ("y", "latitude or northing"),
        ("height", "height"),
    )
}
OPTIONS = (STATIONS_CRS, *COLUMNS.values())


def read_stations(run: Run) -> StationTable | None:
    if not run.is_given(STATIONS.name):
        return None
    chosen = {role: run[parameter] for role, parameter in COLUMNS.items() if run[parameter]}
    table, geometry = read_table(run, STATIONS, station_table_kind(list(chosen.values())))
    return stations_from_table(table, run[STATIONS_CRS], chosen, run.log, geometry)
