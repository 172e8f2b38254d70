"""The standard corrections, in mGal. Latitudes are geodetic degrees and heights metres."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..common.arrays import Array
from ..common.constants import CAP_RADIUS, EARTH_RADIUS, SLAB_MGAL
from ..common.errors import InputError, require_choice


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


def normal_gravity(latitude: ArrayLike, ellipsoid: str = "GRS80") -> Array:
    """Give normal gravity on the ellipsoid, by Somigliana's closed form.

    g = (a gₑ cos²φ + b gₚ sin²φ) / √(a² cos²φ + b² sin²φ), for the semi-axes a and b, and
    gravity gₑ at the equator and gₚ at the poles.

    Parameters
    ----------
    latitude : array_like
        Geodetic, in degrees.
    ellipsoid : {"GRS80", "WGS84", "GRS67"}

    Returns
    -------
    array
        In mGal, with the shape of `latitude`.

    Examples
    --------
    >>> import gravity_tc as gt
    >>> print(f"{gt.normal_gravity(45):.2f}")
    980619.92
    """
    require_choice("The ellipsoid", ellipsoid, ELLIPSOIDS)
    latitude = np.asarray(latitude, dtype=float)
    if (np.abs(latitude) > 90).any():
        raise InputError(
            "A latitude is beyond 90°. Give degrees, and check that it is no longitude."
        )
    figure = ELLIPSOIDS[ellipsoid]
    sine2 = np.sin(np.radians(latitude)) ** 2
    cosine2 = 1 - sine2
    axis_ratio = 1 - figure.flattening
    weighted = figure.equator_mgal * cosine2 + axis_ratio * figure.pole_mgal * sine2
    return weighted / np.sqrt(cosine2 + axis_ratio**2 * sine2)


def free_air_correction(latitude: Array, height: Array, ellipsoid: str = "GRS80") -> Array:
    """The fall in normal gravity up to `height`, to second order. It is added to gravity."""
    figure = ELLIPSOIDS[ellipsoid]
    sine2 = np.sin(np.radians(latitude)) ** 2
    shape = 1 + figure.flattening + figure.spin - 2 * figure.flattening * sine2
    rise = height / figure.semi_major
    return normal_gravity(latitude, ellipsoid) * rise * (2 * shape - 3 * rise)


def atmosphere_correction(height: Array) -> Array:
    """The air above the sensor, which normal gravity counts but which doesn't pull. It is added.

    The quadratic of Hinze et al. (2005) holds to 10 km; above, the air thins by e in 6.4 km.
    """
    low = np.clip(height, 0, 10_000)
    thinning = np.exp(np.minimum(10_000 - height, 0) / 6400)
    return (0.874 - 9.9e-5 * low + 3.56e-9 * low**2) * thinning


def slab(thickness: Array, density: Array | float) -> Array:
    return SLAB_MGAL * density * thickness


def curvature_correction(ground: Array, sensor: Array, density: float) -> Array:
    """The pull of a spherical cap from sea level to `ground`, less the slab's.

    The cap is 166.735 km in radius. This is exact for a sensor at or above the ground, and on the
    ground it is LaFehr's (1991) Bullard B. Below sea level it includes the normal Earth's shell
    above the sensor, as the slab does.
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
