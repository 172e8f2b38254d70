"""A simulated CG-5 survey over hills and a coast, with a dense body buried under it.

Gravity is summed here from the ground's own formula, on rings, and shares nothing with the
terrain engine or the reduction. So a map that shows the body alone tests the whole chain.
"""

from __future__ import annotations

from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..common.arrays import Array
from ..common.compat import zip_equal
from ..common.feedback import Feedback, advance
from ..common.files import PathLike, Replacement, check_folder, write_bytes
from ..geo.crs import WGS84, Transformer, parse_crs
from ..geo.grid import Grid
from ..tides.longman import longman_tide


class _Hill(NamedTuple):
    """A Gaussian hill. Its place is in metres from the origin."""

    east: float
    north: float
    height: float
    width: float


class _DemLayout(NamedTuple):
    """A square DEM, centred `north` metres north of the origin."""

    cell_size: float
    cells_across: int
    north: float


CRS = "EPSG:32629"
ORIGIN = (680_000.0, 4_820_000.0)  # where the projection's scale is 1
BASE = "1000"

# The body is a sphere.
BODY_CENTRE = (700.0, -2900.0, -700.0)  # m east and north of the origin, and above sea level
BODY_RADIUS = 650.0
BODY_CONTRAST = 600.0  # kg/m³

# These repeat the library's constants on purpose, so that a mistake there shows here.
_G = 6.6743e-6  # gives mGal
_ROCK_DENSITY = 2670.0
_WATER_DENSITY = 1030.0
_EARTH_RADIUS = 6_371_000.0
_OUTER_RADIUS = 166_735

# The landscape and the field work are invented, and so are their sizes.
_HILLS = (
    _Hill(east=-1700, north=-1900, height=330, width=650),
    _Hill(east=1900, north=-1500, height=240, width=500),
    _Hill(east=-400, north=-4500, height=420, width=800),
    _Hill(east=2500, north=-4300, height=280, width=600),
    _Hill(east=-9000, north=-14_000, height=900, width=4500),
    _Hill(east=16_000, north=-24_000, height=1200, width=7000),
)
_DEMS = {
    "dem_inner.tif": _DemLayout(cell_size=20.0, cells_across=480, north=-2700.0),
    "dem_middle.tif": _DemLayout(cell_size=200.0, cells_across=300, north=0.0),
    "dem_outer.tif": _DemLayout(cell_size=2000.0, cells_across=200, north=0.0),
}
_BASE_EAST = -900.0
_BASE_NORTH = -3100.0
_STATION_SCATTER = 110  # m from a regular grid, at most
_LOWEST_STATION = 3  # m above sea level

_FIRST_MORNING = datetime(2024, 5, 13, 8, 30)
_FIRST_SERIAL_DAY = 45_393  # DEC.TIME+DATE on that day
_DAYS = 6
_READINGS_PER_VISIT = 3
_READING_INTERVAL = timedelta(seconds=65)
_WALK_MINUTES = (9, 15)
_METER_ZERO = 975_900  # mGal of gravity at which the meter reads 0
_DAILY_DRIFT = 0.3  # mGal from one morning to the next
_DRIFT_RATE = 0.012  # mGal/h during a day
_DRIFT_RATE_SD = 0.008
_SETUP_SD = 0.004  # mGal
_READING_SD = 0.002  # mGal
_TILT_SD = 3  # arc seconds


@dataclass(frozen=True)
class Example:
    """The files of the simulated survey, and its base.

    Attributes
    ----------
    dump : pathlib.Path
        A CG-5 text dump of six days' readings.
    stations : pathlib.Path
        A CSV table of station, longitude, latitude and height in metres.
    dem_inner, dem_middle, dem_outer : pathlib.Path
        GeoTIFFs of heights in metres, with cells of 20 m, 200 m and 2 km.
    base_station : str
        The name of the base.
    base_gravity : float
        Its gravity in mGal.
    observed : pathlib.Path
        The table of stations again, with each one's gravity in mGal.
    """

    dump: Path
    stations: Path
    dem_inner: Path
    dem_middle: Path
    dem_outer: Path
    base_station: str
    base_gravity: float
    observed: Path = Path()


def ground(east: Array, north: Array) -> Array:
    """Land to the south, and a shelf that falls to the deep sea in the north."""
    inland = -north + 350 * np.sin(east / 1100) + 900 * np.sin(east / 7000)  # of a wavy coast
    coastal_slope = 260 * np.tanh(inland / 3000)
    deep_sea = 1100 * (1 - np.tanh((inland + 35_000) / 12_000))
    height = coastal_slope - deep_sea
    for hill in _HILLS:
        distance_squared = (east - hill.east) ** 2 + (north - hill.north) ** 2
        height = height + hill.height * np.exp(-distance_squared / (2 * hill.width**2))
    return np.asarray(height)


def body_gravity(
    east: Array,
    north: Array,
    height: Array,
    centre: tuple[float, float, float] = BODY_CENTRE,
    radius: float = BODY_RADIUS,
) -> Array:
    """A buried sphere's downward pull, in mGal."""
    offset = np.array([east, north, height]).T - centre
    above = offset[..., 2]
    mass = 4 / 3 * np.pi * radius**3 * BODY_CONTRAST
    return np.asarray(_G * mass * above / np.linalg.norm(offset, axis=-1) ** 3)


def _ground_gravity(east: float, north: float, height: float) -> float:
    """The pull of rock above sea level, and of water in place of rock below it.

    Each sector of each ring is a vertical line of mass, lowered by d²/2R for the Earth's curve.
    """
    ring_edges = np.append(0, np.geomspace(0.5, _OUTER_RADIUS, 400))
    angle = np.linspace(0, 2 * np.pi, 96, endpoint=False)[:, None]
    radius = (ring_edges[1:] + ring_edges[:-1]) / 2
    top = ground(east + radius * np.cos(angle), north + radius * np.sin(angle))
    sea_level = -height - radius**2 / (2 * _EARTH_RADIUS)  # from the station, upwards
    pull = 1 / np.hypot(radius, sea_level + top) - 1 / np.hypot(radius, sea_level)
    density = np.where(top > 0, _ROCK_DENSITY, _ROCK_DENSITY - _WATER_DENSITY)
    ring_area = 2 * np.pi * radius * np.diff(ring_edges)
    return float(_G * np.mean(density * pull, axis=0) @ ring_area)


def true_gravity(
    east: Array, north: Array, height: Array, latitude: Array, feedback: Feedback
) -> Array:
    # GRS80's series for normal gravity, and its fall with height to the second order.
    sine2 = np.sin(np.radians(latitude)) ** 2
    series = 1 + 0.0052790414 * sine2 + 0.0000232718 * sine2**2 + 1.262e-7 * sine2**3
    normal = 978_032.67715 * series
    free_air = (0.3087691 - 0.0004398 * sine2) * height - 7.2125e-8 * height**2
    # Normal gravity includes the whole atmosphere, but the air overhead doesn't pull.
    air_overhead = 0.87 * np.exp(-height / 8600)
    terrain = []
    for done, place in enumerate(zip_equal(east, north, height)):
        advance(feedback, done / len(east))
        terrain.append(_ground_gravity(*place))
    body = body_gravity(east, north, height)
    return np.asarray(normal - free_air - air_overhead + terrain + body)


def _station_places(generator: np.random.Generator) -> tuple[Array, Array]:
    """Metres east and north of the origin: the base, and then the rest in the order read."""
    east, north = np.meshgrid(np.linspace(-3000, 3200, 15), np.linspace(-5400, 0, 13))
    east[1::2] = east[1::2, ::-1]  # the surveyor walks to and fro
    east = east.ravel() + generator.uniform(-_STATION_SCATTER, _STATION_SCATTER, east.size)
    north = north.ravel() + generator.uniform(-_STATION_SCATTER, _STATION_SCATTER, north.size)
    on_land = ground(east, north) > _LOWEST_STATION
    return np.append(_BASE_EAST, east[on_land]), np.append(_BASE_NORTH, north[on_land])


def _route(new: Array) -> list[int]:
    """A day starts, pauses and ends at the base, and repeats two stations of the day before."""
    base = 0
    repeats = [station for station in (new[0] - 9, new[0] - 1) if station > base]
    half = len(new) // 2
    return [base, *repeats, *new[:half], base, *new[half:], base]


def _header(clock: datetime, longitude: float, latitude: float) -> list[str]:
    return [
        "/\tCG-5 SURVEY",
        "/\tSurvey name:   \tsimulated",
        "/\tInstrument S/N:\t99001",
        f"/\tDate:          \t{clock:%Y/%m/%d}",
        f"/\tTime:          \t{clock:%H:%M:%S}",
        f"/\tLONG:        \t{-longitude:.7f} W",
        f"/\tLAT:         \t{latitude:.7f} N",
        "/\tGMT DIFF.:   \t0.0",
        "",
        "/\tCG-5 OPTIONS",
        "/\tTide Correction:    YES",
        "/------LINE-----STATION-----ALT.------GRAV.---SD.--TILTX--TILTY-TEMP---TIDE---DUR-REJ"
        "-----TIME----DEC.TIME+DATE--TERRAIN---DATE",
    ]


def _row(name: str, clock: datetime, value: float, tilts: Array, tide: float) -> str:
    tilt_x, tilt_y = tilts
    day = (clock.date() - _FIRST_MORNING.date()).days
    serial = _FIRST_SERIAL_DAY + day + (clock.hour + clock.minute / 60) / 24
    return (
        f" 1.0000000 {int(name):12.7f}    0.0000 {value:10.3f} 0.015 "
        f"{tilt_x:6.1f} {tilt_y:6.1f} 0.50 {tide:6.3f}  60   0 {clock:%H:%M:%S} "
        f"{serial:15.5f}    0.0000  {clock:%Y/%m/%d}"
    )


def _dump(
    names: list[str],
    gravity: Array,
    longitude: float,
    latitude: float,
    generator: np.random.Generator,
) -> str:
    """The text of the dump. The position is the one that was typed into the meter."""
    lines = []
    for day, new in enumerate(np.array_split(np.arange(1, len(names)), _DAYS)):
        morning = _FIRST_MORNING + timedelta(days=day)
        clock = morning
        rate = generator.normal(_DRIFT_RATE, _DRIFT_RATE_SD)
        lines += _header(morning, longitude, latitude)
        for station in _route(new):
            setup_error = generator.normal(0, _SETUP_SD)
            clock += timedelta(minutes=int(generator.integers(*_WALK_MINUTES)))
            for _ in range(_READINGS_PER_VISIT):
                clock += _READING_INTERVAL
                drift = _DAILY_DRIFT * day + rate * (clock - morning).total_seconds() / 3600
                noise = generator.normal(0, _READING_SD)
                value = gravity[station] - _METER_ZERO + drift + setup_error + noise
                tilts = generator.normal(0, _TILT_SD, 2)
                tide = float(longman_tide(clock, longitude, latitude))
                lines.append(_row(names[station], clock, value, tilts, tide))
    return "\n".join(lines) + "\n"


def _station_table(
    names: list[str], longitude: Array, latitude: Array, height: Array, gravity: Array | None = None
) -> str:
    lines = ["station,longitude,latitude,height_m"]
    for name, x, y, z in zip_equal(names, longitude, latitude, height):
        lines.append(f"{name},{x:.8f},{y:.8f},{z:.3f}")
    if gravity is not None:
        cells = ["gravity_mgal", *(f"{value:.3f}" for value in gravity)]
        lines = [f"{line},{cell}" for line, cell in zip_equal(lines, cells)]
    return "\n".join(lines) + "\n"


def _dem(layout: _DemLayout) -> Grid:
    cell = layout.cell_size
    axis = (np.arange(layout.cells_across) - (layout.cells_across - 1) / 2) * cell
    heights = ground(*np.meshgrid(axis, layout.north - axis))
    half_width = layout.cells_across * cell / 2
    origin_east, origin_north = ORIGIN
    west = origin_east - half_width
    north = origin_north + layout.north + half_width
    return Grid(heights, (west, cell, 0.0, north, 0.0, -cell), CRS, "m", {"source": "simulated"})


def _write_files(folder: Path, texts: dict[str, str]) -> None:
    """Write the texts and the DEMs: all of them, or none."""
    replacement = Replacement()
    try:
        for name, text in texts.items():
            with replacement.writing(folder / name) as path:
                write_bytes(path, text.encode("ascii"))
        for name, layout in _DEMS.items():
            with replacement.writing(folder / name) as path:
                _dem(layout).save(path)
        replacement.commit()
    finally:
        replacement.discard()


def write_example(folder: PathLike, feedback: Feedback | None = None) -> Example:
    """Write a simulated survey: a CG-5 dump, tables of the stations, and three DEMs.

    The ground has hills and a coast, and a dense sphere is buried under it. The readings have
    drift and noise, and are the same in every run.

    Parameters
    ----------
    folder : str or path
        Where to write the six files. Files of the same names are replaced.
    feedback : Feedback, optional
        Receives progress, and can cancel.

    Returns
    -------
    Example
        The paths of the files, and the base with its gravity in mGal.

    Examples
    --------
    >>> import gravity_tc as gt
    >>> example = gt.write_example(".")
    >>> print(f"{example.dump.name}: base {example.base_station}, {example.base_gravity:.0f} mGal")
    survey.txt: base 1000, 980420 mGal
    """
    check_folder(folder)
    folder = Path(folder)
    generator = np.random.default_rng(2024)
    east, north = _station_places(generator)
    height = ground(east, north)
    names = [BASE, *map(str, range(1, len(east)))]
    origin_east, origin_north = ORIGIN
    to_degrees = Transformer(parse_crs(CRS), parse_crs(WGS84))
    longitude, latitude = to_degrees(east + origin_east, north + origin_north)
    gravity = true_gravity(east, north, height, latitude, feedback or Feedback())
    texts = {
        "survey.txt": _dump(names, gravity, longitude[0], latitude[0], generator),
        "stations.csv": _station_table(names, longitude, latitude, height),
        "observed.csv": _station_table(names, longitude, latitude, height, gravity),
    }
    _write_files(folder, texts)
    return Example(
        dump=folder / "survey.txt",
        stations=folder / "stations.csv",
        dem_inner=folder / "dem_inner.tif",
        dem_middle=folder / "dem_middle.tif",
        dem_outer=folder / "dem_outer.tif",
        base_station=BASE,
        base_gravity=round(float(gravity[0]), 3),
        observed=folder / "observed.csv",
    )
