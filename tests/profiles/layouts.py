"""Simulated surveys, as rows of metres east and north. pyproj puts them on the Earth."""

import numpy as np
import pyproj

from gravity_tc import Stations

GEOD = pyproj.Geod(ellps="WGS84")


def on_earth(places, longitude=28.0, latitude=-26.0):
    """Each place is at its true distance and bearing from the origin."""
    east, north = np.asarray(places, dtype=float).T
    origin = np.full((2, len(east)), [[longitude], [latitude]])
    x, y, _ = GEOD.fwd(*origin, np.degrees(np.arctan2(east, north)), np.hypot(east, north))
    return Stations(x, y)


def turned(places, angle):
    return places @ np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])


def walk(headings, steps):
    """From the origin. Headings are in radians from east."""
    legs = np.c_[np.cos(headings), np.sin(headings)] * np.reshape(steps, (-1, 1))
    return np.vstack([[0, 0], np.cumsum(legs, axis=0)])


def straight(random, count):
    return np.zeros(count - 1)


def bent(random, count):
    corner = random.integers(count // 3, 2 * count // 3)
    return np.where(np.arange(count - 1) < corner, 0, random.uniform(0.3, 1.7))


def arc(random, count):
    return np.linspace(0, random.uniform(0.5, 3), count - 1)


def road(random, count):
    along = np.arange(count - 1)
    waves = [(0.7, random.uniform(20, 40)), (0.5, random.uniform(50, 200))]
    return sum(size * np.sin(2 * np.pi * (along / wave + random.random())) for size, wave in waves)


SHAPES = (straight, bent, arc, road)


def traverse(random, shape, count, step=50.0, scatter=0.03, unevenness=0.3):
    """The places in order, and their distances along the way. `scatter` is in steps."""
    steps = step * random.uniform(1 - unevenness, 1 + unevenness, count - 1)
    places = walk(shape(random, count) + random.uniform(0, 2 * np.pi), steps)
    return places + random.normal(0, scatter * step, places.shape), np.append(0, np.cumsum(steps))


def far_base(random, places, least):
    """A place that is at least so far from every station."""
    while True:
        near = places[random.integers(len(places))]
        base = near + turned(np.array([least * random.uniform(1, 5), 0]), random.uniform(0, 7))
        if np.linalg.norm(places - base, axis=1).min() >= least:
            return base


def grid(random, lines, stations, line_spacing=1.0, scatter=0.0):
    east, north = np.meshgrid(np.arange(stations), line_spacing * np.arange(lines))
    places = np.c_[east.ravel(), north.ravel()] + random.normal(0, scatter, (east.size, 2))
    return 50 * turned(places, random.uniform(0, 7))


def scattered(random, count, aspect=1.0):
    return turned(random.uniform(0, 1000, (count, 2)) * [aspect, 1], random.uniform(0, 7))
