"""Parameters for a station's height and its sensor's place."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

import gravity_tc
from gravity_tc.stations.table import HEIGHT
from gravity_tc.tables.table import heading_key

from ..inputs import Points
from ..parameters import Choice, Features, Field, Number, Raster
from ..run import Run

INPUT = Features(
    "INPUT",
    "Stations",
    required=True,
    help="Points in any CRS, or a table with longitude and latitude columns.",
)
HEIGHT_FIELD = Field(
    "HEIGHT_FIELD",
    "Height field, m",
    help="Above sea level, and negative on the sea floor. If empty: the points' Z, else the DEM.",
)
GEOID = Raster(
    "GEOID",
    "Geoid, for ellipsoidal heights",
    advanced=True,
    help=(
        "The geoid's height above the ellipsoid, in metres. With it, the stations' heights are "
        "taken as ellipsoidal."
    ),
)
STATION_TYPE = Choice(
    "STATION_TYPE",
    "The stations are",
    options={
        "ground": "On the ground",
        "water_surface": "On the water's surface",
        "sea_floor": "On the sea or lake floor",
        "airborne": "In the air",
    },
    advanced=True,
    help="The height is that of the ground, the water's surface, the floor or the aircraft.",
)
SENSOR_HEIGHT = Number(
    "SENSOR_HEIGHT",
    "Sensor above the station, m",
    default=0.0,
    advanced=True,
    help="For gravity measured on a tripod or tower and not reduced to the ground.",
)
SENSOR_HEIGHT_FIELD = Field(
    "SENSOR_HEIGHT_FIELD",
    "Sensor height field, m",
    advanced=True,
    help="Where it is empty, the value above is used.",
)
SENSOR = (STATION_TYPE, SENSOR_HEIGHT, SENSOR_HEIGHT_FIELD)


def height_fields(run: Run) -> list[str | None]:
    return [run[HEIGHT_FIELD], run[SENSOR_HEIGHT_FIELD]]


def read_stations(run: Run, points: Points, usual_field: str | None = None) -> gravity_tc.Stations:
    """The points with their heights above sea level, NaN where the DEM must serve."""
    stations, height = (
        points.stations,
        points.numbers(run[HEIGHT_FIELD] or usual_field, is_length=True),
    )
    if height is not None:
        stations = replace(stations, height=height)
    elif not np.nan_to_num(stations.height).any():
        unused = [
            name for name in points.field_names() if heading_key(name) in " ".join(HEIGHT).split()
        ]
        taken = "is 0" if np.isfinite(stations.height).any() else "is the DEM's"
        message = f"No height field was chosen, so every station's height {taken}."
        if unused:
            run.log.warn(f"{message} Choose {unused[0]} if it holds the surveyed heights.")
        else:
            run.log.info(message)
    geoid = run[GEOID]
    return gravity_tc.above_sea_level(stations, geoid, run.log) if geoid else stations


def read_sensor(run: Run, points: Points) -> dict[str, Any]:
    own, usual = points.numbers(run[SENSOR_HEIGHT_FIELD], is_length=True), run[SENSOR_HEIGHT]
    height = usual if own is None else np.where(np.isnan(own), usual, own)
    return {"station_type": run[STATION_TYPE], "sensor_height": height}
