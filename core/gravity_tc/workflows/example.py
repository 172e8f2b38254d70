"""A simulated CG-5 survey over hills and a coast, with a dense body buried under it.

Gravity is summed here from the ground's own formula, on rings, and shares nothing with the
terrain engine or the reduction. So a map that shows the body alone tests the whole chain.
"""

from __future__ import annotations

from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from ..common.arrays import Array
from ..common.compat import zip_equal
from ..common.feedback import Feedback, advance
from ..common.files import PathLike, Replacement, check_folder, write_bytes
from ..geo.crs import WGS84, Transformer, parse_crs
from ..geo.grid import Grid
from ..tides.longman import longman_tide

CRS = "EPSG:32629"
ORIGIN = (680_000.0, 4_820_000.0)  # where the projection's scale is 1
BASE = "1000"
# A sphere: its centre east and north of the origin and above sea level, its radius and contrast.
BODY_CENTRE, BODY_RADIUS, BODY_CONTRAST = (700.0, -2900.0, -700.0), 650.0, 600.0
_G, _ROCK, _WATER, _EARTH = 6.6743e-6, 2670.0, 1030.0, 6_371_000.0
# East, north, height and width of each hill.
_HILLS = (
    (-1700, -1900, 330, 650),
    (1900, -1500, 240, 500),
    (-400, -4500, 420, 800),
    (2500, -4300, 280, 600),
    (-9000, -14_000, 900, 4500),
    (16_000, -24_000, 1200, 7000),
)
_DEMS = (
    ("dem_inner", 20.0, 480, -2700.0),
    ("dem_middle", 200.0, 300, 0.0),
    ("dem_outer", 2000.0, 180, 0.0),
)


@dataclass(frozen=True)
class Example:
    """The files of the simulated survey, and its base."""

    dump: Path
    stations: Path
    dem_inner: Path
    dem_middle: Path
    dem_outer: Path
    base_station: str
    base_gravity: float


def ground(east: Array, north: Array) -> Array:
    """Land to the south, and a shelf that falls to the deep sea in the north."""
    inland = -north + 350 * np.sin(east / 1100) + 900 * np.sin(east / 7000)
    height = 260 * np.tanh(inland / 3000) - 1100 * (1 - np.tanh((inland + 35_000) / 12_000))
    for x, y, rise, width in _HILLS:
        height = height + rise * np.exp(-((east - x) ** 2 + (north - y) ** 2) / (2 * width**2))
    return np.asarray(height)


def body_gravity(east: Array, north: Array, height: Array) -> Array:
    offset = np.array([east, north, height]).T - BODY_CENTRE
    mass = 4 / 3 * np.pi * BODY_RADIUS**3 * BODY_CONTRAST
    return np.asarray(_G * mass * offset[..., 2] / np.linalg.norm(offset, axis=-1) ** 3)


def _ground_gravity(east: float, north: float, height: float) -> float:
    """Rock above sea level, and water in place of rock below it, as lines lowered by d²/2R."""
    edges = np.append(0, np.geomspace(0.5, 166_735, 400))
    angle = np.linspace(0, 2 * np.pi, 96, endpoint=False)[:, None]
    radius = (edges[1:] + edges[:-1]) / 2
    top = ground(east + radius * np.cos(angle), north + radius * np.sin(angle))
    sea_level = -height - radius**2 / (2 * _EARTH)
    pull = 1 / np.hypot(radius, sea_level + top) - 1 / np.hypot(radius, sea_level)
    density = np.where(top > 0, _ROCK, _ROCK - _WATER)
    return float(_G * 2 * np.pi * np.mean(density * pull, axis=0) @ (radius * np.diff(edges)))


def _true_gravity(
    east: Array, north: Array, height: Array, latitude: Array, feedback: Feedback
) -> Array:
    sine2 = np.sin(np.radians(latitude)) ** 2
    normal = 978_032.67715 * (
        1 + 0.0052790414 * sine2 + 0.0000232718 * sine2**2 + 1.262e-7 * sine2**3
    )
    free_air = (0.3087691 - 0.0004398 * sine2) * height - 7.2125e-8 * height**2
    air = 0.87 * np.exp(-height / 8600)
    pulls = []
    for done, place in enumerate(zip_equal(east, north, height)):
        advance(feedback, done / len(east))
        pulls.append(_ground_gravity(*place))
    return np.asarray(normal - free_air - air + pulls + body_gravity(east, north, height))


def _dump(
    names: list[str], gravity: Array, place: tuple[float, float], generator: np.random.Generator
) -> str:
    """Six days. Each starts and ends at the base, and repeats two stations of the day before."""
    lines = []
    for day, new in enumerate(np.array_split(np.arange(1, len(names)), 6)):
        clock, repeats = (
            datetime(2024, 5, 13 + day, 8, 30),
            [n for n in (new[0] - 9, new[0] - 1) if n > 0],
        )
        lines += [
            "/\tCG-5 SURVEY", "/\tSurvey name:   \tsimulated", "/\tInstrument S/N:\t99001",
            f"/\tDate:          \t{clock:%Y/%m/%d}", f"/\tTime:          \t{clock:%H:%M:%S}",
            f"/\tLONG:        \t{-place[0]:.7f} W", f"/\tLAT:         \t{place[1]:.7f} N",
            "/\tGMT DIFF.:   \t0.0", "", "/\tCG-5 OPTIONS", "/\tTide Correction:    YES",
            "/------LINE-----STATION-----ALT.------GRAV.---SD.--TILTX--TILTY-TEMP---TIDE---DUR-REJ"
            "-----TIME----DEC.TIME+DATE--TERRAIN---DATE",
        ]  # fmt: skip
        start, rate, half = clock, generator.normal(0.012, 0.008), len(new) // 2
        for station in (0, *repeats, *new[:half], 0, *new[half:], 0):
            set_up = generator.normal(0, 0.004)
            clock += timedelta(minutes=int(generator.integers(9, 15)))
            for _ in range(3):
                clock += timedelta(seconds=65)
                drift = 0.3 * day + rate * (clock - start).total_seconds() / 3600
                value = gravity[station] - 975_900 + drift + set_up + generator.normal(0, 0.002)
                tide = longman_tide(np.array([clock], dtype="datetime64[s]"), *place)[0]
                tilt_x, tilt_y = generator.normal(0, 3, 2)
                serial = 45_393 + day + (clock.hour + clock.minute / 60) / 24
                lines.append(
                    f" 1.0000000 {int(names[station]):12.7f}    0.0000 {value:10.3f} 0.015 "
                    f"{tilt_x:6.1f} {tilt_y:6.1f} 0.50 {tide:6.3f}  60   0 {clock:%H:%M:%S} "
                    f"{serial:15.5f}    0.0000  {clock:%Y/%m/%d}"
                )
    return "\n".join(lines) + "\n"


def _dem(cell: float, size: int, middle: float) -> Grid:
    """A square of `size` cells, whose centre is `middle` metres north of the origin."""
    axis = (np.arange(size) - (size - 1) / 2) * cell
    west = ORIGIN[0] - size * cell / 2
    north = ORIGIN[1] + middle + size * cell / 2
    heights = ground(*np.meshgrid(axis, middle - axis))
    return Grid(heights, (west, cell, 0.0, north, 0.0, -cell), CRS, "m", {"source": "simulated"})


def write_example(folder: PathLike, feedback: Feedback | None = None) -> Example:
    """Write the simulated survey: a CG-5 dump, a station table and three DEMs."""
    check_folder(folder)
    folder, generator = Path(folder), np.random.default_rng(2024)
    east, north = np.meshgrid(np.linspace(-3000, 3200, 15), np.linspace(-5400, 0, 13))
    east[1::2] = east[1::2, ::-1]  # the surveyor walks to and fro
    east, north = np.array([east.ravel(), north.ravel()]) + generator.uniform(
        -110, 110, (2, east.size)
    )
    on_land = ground(east, north) > 3
    east, north = np.append(-900.0, east[on_land]), np.append(-3100.0, north[on_land])
    height, names = ground(east, north), [BASE, *map(str, range(1, len(east)))]
    longitude, latitude = Transformer(parse_crs(CRS), parse_crs(WGS84))(
        east + ORIGIN[0], north + ORIGIN[1]
    )
    gravity = _true_gravity(east, north, height, latitude, feedback or Feedback())

    rows = zip_equal(names, longitude, latitude, height)
    texts = {
        "survey.txt": _dump(names, gravity, (longitude[0], latitude[0]), generator),
        "stations.csv": "station,longitude,latitude,height_m\n"
        + "".join(f"{name},{x:.8f},{y:.8f},{z:.3f}\n" for name, x, y, z in rows),
    }
    dems = {f"{name}.tif": _dem(cell, size, middle) for name, cell, size, middle in _DEMS}
    replacement = Replacement()
    try:
        for name, text in texts.items():
            with replacement.writing(folder / name) as path:
                write_bytes(path, text.encode("ascii"))
        for name, dem in dems.items():
            with replacement.writing(folder / name) as path:
                dem.save(path)
        replacement.commit()
    finally:
        replacement.discard()
    dump, stations, inner, middle, outer = (folder / name for name in (*texts, *dems))
    return Example(dump, stations, inner, middle, outer, BASE, round(float(gravity[0]), 3))
