"""Gravity by textbook formulas and by quadrature, in mGal. Nothing here comes from the library."""

import itertools
import math

import numpy as np
from scipy.integrate import quad
from scipy.special import ellipk

G = 6.6743e-6  # gives mGal
EARTH = 6_371_000.0
ROCK, SEA = 2670.0, 1030.0


def nagy(west, east, south, north, bottom, top):
    """The eight-term formula: downward pull at the origin, / (G density)."""
    total = 0.0
    for (i, x), (j, y), (k, z) in itertools.product(
        enumerate((west, east)), enumerate((south, north)), enumerate((bottom, top))
    ):
        r = math.sqrt(x * x + y * y + z * z)
        term = x * math.log(y + r) if x else 0.0
        term += y * math.log(x + r) if y else 0.0
        term -= z * math.atan(x * y / (z * r)) if z else 0.0
        total -= (-1) ** (i + j + k) * term
    return total


def column(distance, sensor, bottom, top):
    """A radial line on the sphere, for each m² at sea level, / (G density)."""
    centre, versine = EARTH + sensor, 2 * math.sin(distance / EARTH / 2) ** 2

    def pull(height):
        r, rise = EARTH + height, height - sensor
        range2 = rise**2 + 2 * r * centre * versine
        return (r / EARTH) ** 2 * (r * versine - rise) / range2**1.5

    return quad(pull, bottom, top, epsabs=0, epsrel=1e-11, limit=200, points=[sensor])[0]


def cap(bottom, top, sensor, radius, density):
    """Downward pull of a layer of a spherical cap on its axis, shell by shell."""
    centre, versine = EARTH + sensor, 2 * math.sin(radius / EARTH / 2) ** 2

    def shell(height):
        r, rise = EARTH + height, height - sensor
        rim = math.sqrt(rise**2 + 2 * r * centre * versine)
        return (r / centre) ** 2 * ((rise + centre * versine) / rim - np.sign(rise))

    return 2 * math.pi * G * density * quad(shell, bottom, top, points=[sensor], epsrel=1e-11)[0]


def inclined_plane(radius, degrees):
    angle = math.radians(degrees)
    return G * ROCK * radius * (2 * math.pi - 4 * math.cos(angle) * ellipk(math.sin(angle) ** 2))


def cone(radius, degrees):
    return 2 * math.pi * G * ROCK * radius * (1 - math.cos(math.radians(degrees)))


def ring(inner, outer, height):
    """A flat-topped ring, on a flat Earth."""
    return (
        2 * math.pi * G * ROCK
        * (outer - inner + math.hypot(inner, height) - math.hypot(outer, height))
    )  # fmt: skip
