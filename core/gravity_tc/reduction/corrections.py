"""The standard corrections, in mGal. Latitudes are geodetic degrees and heights metres."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..common.arrays import Array
from ..common.constants import CAP_RADIUS, EARTH_RADIUS, SLAB_MGAL

LINEAR_FREE_AIR_GRADIENT = 0.3086


class Ellipsoid(NamedTuple):
    semi_major: float
    flattening: float
    equator_mgal: float
    pole_mgal: float
    spin: float  # m = ω² a² b / GM


ELLIPSOIDS = {
    "GRS80": Ellipsoid(6378137.0, 1 / 298.257222101, 978032.67715, 983218.63685, 0.00344978600308),
    "WGS84": Ellipsoid(6378137.0, 1 / 298.257223563, 978032.53359, 983218.49378, 0.00344978650684),
    "GRS67": Ellipsoid(6378160.0, 1 / 298.247167427, 978031.84558, 983217.72792, 0.0034498014343),
}


def normal_gravity(latitude: Array, ellipsoid: str = "GRS80") -> Array:
    """Somigliana's closed form, on the ellipsoid."""
    _, flattening, equator, pole, _ = ELLIPSOIDS[ellipsoid]
    sine2 = np.sin(np.radians(latitude)) ** 2
    cosine2, ratio = 1 - sine2, 1 - flattening
    return (equator * cosine2 + ratio * pole * sine2) / np.sqrt(cosine2 + ratio**2 * sine2)


def free_air_correction(latitude: Array, height: Array, ellipsoid: str = "GRS80") -> Array:
    """The fall in normal gravity up to `height`, to second order. It is added to gravity."""
    semi_major, flattening, _, _, spin = ELLIPSOIDS[ellipsoid]
    shape = 1 + flattening + spin - 2 * flattening * np.sin(np.radians(latitude)) ** 2
    rise = height / semi_major
    return normal_gravity(latitude, ellipsoid) * rise * (2 * shape - 3 * rise)


def atmosphere_correction(height: Array) -> Array:
    """The air above the sensor, which normal gravity counts but which doesn't pull. It is added.

    The quadratic of Hinze et al. (2005) holds to 10 km; above, the air thins by e in 6.4 km.
    """
    low = np.clip(height, 0, 10_000)
    return (0.874 - 9.9e-5 * low + 3.56e-9 * low**2) * np.exp(np.minimum(10_000 - height, 0) / 6400)


def slab(thickness: Array, density: float) -> Array:
    return SLAB_MGAL * density * thickness


def curvature_correction(ground: Array, sensor: Array, density: float) -> Array:
    """The pull of a spherical cap from sea level to `ground`, 166.735 km in radius, less the
    slab's.

    It is exact for a sensor at or above the ground, and on the ground it is LaFehr's (1991) Bullard
    B. Below sea level it includes the normal Earth's shell above the sensor, as the slab does.
    """
    centre = EARTH_RADIUS + sensor
    along = centre * np.cos(CAP_RADIUS / EARTH_RADIUS)
    across = centre * np.sin(CAP_RADIUS / EARTH_RADIUS)

    def primitive(radius: Array | float) -> Array:
        """Of r² (1 + (r - along) / range): a thin cap's pull, times centre² / 2πG."""
        offset = radius - along
        rim = np.hypot(offset, across)
        algebraic = rim * ((offset**2 - 2 * across**2) / 3 + along * radius)
        return np.asarray(
            radius**3 / 3 + algebraic - along * across**2 * np.arcsinh(offset / across)
        )

    cap = (primitive(EARTH_RADIUS + ground) - primitive(EARTH_RADIUS)) / centre**2
    return slab(cap - ground, density)
