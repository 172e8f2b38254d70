"""A cylinder with a density profile along it, passing sensors (chapter 2 of the Glasgow thesis)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..common.arrays import Array, Tabular
from ..common.compat import keyword_only, zip_equal
from ..common.constants import G_MGAL, SEA_DENSITY
from ..common.errors import InputError, require_range
from ..common.feedback import Feedback, advance

MOST_VALUES = 2_000_000  # sensors times steps
_ELEMENTS_AT_ONCE = 300_000  # under 5 MB for each temporary array
_HIGHEST_DENSITY = 25_000  # kg/m³; no material is denser


class _Mesh(NamedTuple):
    """The rings and sectors of the section that are enough beyond some clearance from the hull."""

    clearance: float  # in radii
    rings: int
    sectors: int


# From the coarsest to the finest. The sizes are empirical.
_MESHES = (_Mesh(4.0, 3, 12), _Mesh(1.0, 6, 24), _Mesh(0.25, 14, 64), _Mesh(0.05, 40, 256))


@keyword_only
@dataclass(frozen=True)
class Passage:
    """A level cylinder that moves along its axis, for `moving_body`.

    Parameters
    ----------
    densities : sequence of float
        The density of each slice from the tail to the nose, in kg/m³.
    positions : sequence of float, optional
        Metres from the tail to the end of each slice. By default the slices are equal.
    length, radius : float
        The cylinder's size, in metres.
    background_density : float
        The density of what is round it, in kg/m³.
    height : float
        The height of its axis in metres, upwards.
    offset : float
        Metres that it passes to the right of the origin, looking along its heading.
    heading : float
        Degrees east of north.
    speed : float
        In m/s.
    distance : float
        Metres that its centre travels. It is nearest to the origin half way.
    step : float
        Seconds between the times of the signal.
    """

    densities: Sequence[float]
    positions: Sequence[float] | None = None
    length: float = 100.0
    radius: float = 5.0
    background_density: float = SEA_DENSITY
    height: float = -30.0
    offset: float = 0.0
    heading: float = 90.0
    speed: float = 5.0
    distance: float = 400.0
    step: float = 0.4

    def __post_init__(self) -> None:
        for name in ("length", "radius", "speed", "distance", "step"):
            require_range(f"The {name}", getattr(self, name), 1e-6, 1e7, "(metres and seconds)")
        require_range(
            "The background density", self.background_density, 0, _HIGHEST_DENSITY, "kg/m³"
        )
        if len(self.densities) == 0:
            raise InputError("The body has no densities. Give one for each slice, in kg/m³.")
        for density in self.densities:
            require_range("A slice's density", density, 0, _HIGHEST_DENSITY, "kg/m³")
        bounds = _slice_bounds(self)
        has_every_end = len(bounds) == len(self.densities) + 1
        is_rising = (np.diff(bounds) > 0).all()
        ends_at_nose = abs(bounds[-1] - self.length) < 1e-6 * self.length
        if not (has_every_end and is_rising and ends_at_nose):
            raise InputError(
                "Each slice needs the position of its end, rising from the tail to the length of "
                f"{self.length:g} m."
            )


@dataclass(frozen=True)
class Signal(Tabular):
    """The pull of a moving body at each sensor and time.

    Attributes
    ----------
    elapsed_s : ndarray, shape (times,)
        Seconds from the start of the passage.
    gx_mgal, gy_mgal, gz_mgal : ndarray, shape (sensors, times)
        The pull towards the east, the north and down, in mGal. A gravity meter reads `gz_mgal`.
    """

    elapsed_s: Array
    gx_mgal: Array
    gy_mgal: Array
    gz_mgal: Array

    def to_columns(self) -> dict[str, Array]:
        """Return the signal as a table: all the times of the first sensor, then of the next.

        Returns
        -------
        dict of str to ndarray, each of shape (sensors * times,)
            ``sensor`` (the names "1", "2" and so on), ``elapsed_s``, ``gx_mgal``, ``gy_mgal``,
            ``gz_mgal``, and ``size_mgal``, which is the length of the pull's vector.
        """
        sensors, times = self.gz_mgal.shape
        names = np.arange(1, sensors + 1).astype(str)
        size = np.linalg.norm([self.gx_mgal, self.gy_mgal, self.gz_mgal], axis=0)
        return {
            "sensor": np.repeat(names, times),
            "elapsed_s": np.tile(self.elapsed_s, sensors),
            "gx_mgal": self.gx_mgal.ravel(),
            "gy_mgal": self.gy_mgal.ravel(),
            "gz_mgal": self.gz_mgal.ravel(),
            "size_mgal": size.ravel(),
        }


def _slice_bounds(passage: Passage) -> Array:
    """Metres from the tail to the start of the first slice, and to the end of each."""
    if passage.positions is None:
        return np.linspace(0, passage.length, len(passage.densities) + 1)
    return np.append(0, passage.positions)


def _section(radius: float, mesh: _Mesh) -> tuple[Array, Array]:
    """The places (right + i up) and areas of the elements of a circle.

    The rings are at Gauss-Legendre nodes in the square of the radius.
    """
    nodes, weights = np.polynomial.legendre.leggauss(mesh.rings)
    ring_radii = radius * np.sqrt((nodes + 1) / 2)
    directions = np.exp(2j * np.pi * (np.arange(mesh.sectors) + 0.5) / mesh.sectors)
    places = (ring_radii[:, None] * directions).ravel()
    areas = np.repeat(weights / 2, mesh.sectors) * np.pi * radius**2 / mesh.sectors
    return places, areas


def _pull(passage: Passage, along: Array, across: Array, mesh: _Mesh) -> tuple[Array, Array]:
    """The pull in mGal along the axis, and across it as right + i up.

    The points are `along` the axis from the tail, and `across` it as right + i up. Each element of
    the section is a thin rod, whose pull is summed exactly over the jumps in its density.
    """
    elements, areas = _section(passage.radius, mesh)
    bounds = _slice_bounds(passage)
    contrasts = np.array(passage.densities) - passage.background_density
    jumps = np.diff(contrasts, prepend=0, append=0)

    to_rod = elements - across[:, None]
    to_rod_squared = np.abs(to_rod) ** 2 + 1e-18  # not 0, even in line with a rod
    axial = np.zeros(to_rod.shape)
    sideways = np.zeros(to_rod.shape)
    for bound, jump in zip_equal(bounds, jumps):
        ahead = (bound - along)[:, None]
        distance = np.sqrt(to_rod_squared + ahead**2)
        axial += jump / distance
        # The term is -(ahead / distance) / to_rod_squared, which loses every digit near the axis.
        # So this is only its difference from -sign(ahead) / to_rod_squared.
        sideways += jump * np.copysign(1, ahead) / (distance * (distance + np.abs(ahead)))
    # Those signs add up to twice the contrast of the slice that is beside the point.
    contrast_beside = np.cumsum(np.append(0, jumps))[np.searchsorted(bounds, along)]
    sideways += 2 * contrast_beside[:, None] / to_rod_squared

    pull_along = G_MGAL * (axial * areas).sum(axis=1)
    pull_across = G_MGAL * (sideways * to_rod * areas).sum(axis=1)
    return pull_along, pull_across


def _clearance(passage: Passage, along: Array, across: Array) -> Array:
    """Each point's distance from the hull, in radii. It is 0 inside."""
    past_ends = np.maximum(np.maximum(-along, along - passage.length), 0)
    past_wall = np.maximum(np.abs(across) - passage.radius, 0)
    return np.hypot(past_ends, past_wall) / passage.radius


def _pull_on_meshes(
    passage: Passage, along: Array, across: Array, clearance: Array, feedback: Feedback
) -> tuple[Array, Array]:
    """As `_pull`, with the coarsest mesh that is enough for each point."""
    pull_along = np.empty(len(along))
    pull_across = np.empty(len(along), dtype=complex)
    waiting = np.ones(len(along), dtype=bool)
    for mesh in _MESHES:
        points = np.flatnonzero(waiting & (clearance >= mesh.clearance))
        elements = len(points) * mesh.rings * mesh.sectors
        for part in np.array_split(points, elements // _ELEMENTS_AT_ONCE + 1):
            advance(feedback, 1 - waiting.mean())
            pull_along[part], pull_across[part] = _pull(passage, along[part], across[part], mesh)
            waiting[part] = False
    return pull_along, pull_across


def moving_body(
    passage: Passage,
    east: ArrayLike = 0.0,
    north: ArrayLike = 0.0,
    height: ArrayLike = 0.0,
    *,
    feedback: Feedback | None = None,
) -> Signal:
    """Compute the pull of a passing cylinder on some sensors, against time.

    The cylinder is cut into thin rods along its axis, and Newton's law is summed exactly along
    each rod. The mass is the cylinder's minus that of the background which it displaces.

    Parameters
    ----------
    passage : Passage
        The cylinder and its path.
    east, north, height : float or array_like, shape (sensors,)
        The sensors' places, in metres from the origin. By default there is one, at the origin.
    feedback : Feedback, optional
        Receives progress, and can cancel.

    Returns
    -------
    Signal
        The three components of the pull in mGal, for each sensor and time.

    Examples
    --------
    A short cylinder of 7.85e5 kg passes 200 m below. At its nearest, G M / r² is 0.131 µGal:

    >>> import gravity_tc as gt
    >>> passage = gt.Passage(densities=[1000], background_density=0, length=10, height=-200)
    >>> signal = gt.moving_body(passage)
    >>> nearest = signal.gz_mgal[0].argmax()
    >>> print(f"{1000 * signal.gz_mgal[0, nearest]:.3f} µGal at {signal.elapsed_s[nearest]:.0f} s")
    0.131 µGal at 40 s
    """
    feedback = feedback or Feedback()
    # One row for each sensor. The times will be the columns.
    east, north, height = (
        np.atleast_1d(axis)[:, None] for axis in np.broadcast_arrays(east, north, height)
    )
    sensors = len(east)
    steps = round(passage.distance / passage.speed / passage.step) + 1
    if sensors * steps > MOST_VALUES:
        raise InputError(
            f"{sensors:,} sensors at {steps:,} times is past the limit of {MOST_VALUES:,} "
            "values. Use a longer step."
        )
    elapsed = np.arange(steps) * passage.step

    # Place the sensors as the body sees them. Dividing by `forward` turns east + i north into
    # forward + i left.
    forward = np.exp(1j * np.radians(90 - passage.heading))
    turned = (east + 1j * north) / forward
    centre = passage.speed * elapsed - passage.distance / 2
    along = (turned.real - centre + passage.length / 2).ravel()
    right = -turned.imag - passage.offset
    above = height - passage.height
    across = np.repeat(right + 1j * above, steps)

    clearance = _clearance(passage, along, across)
    is_clear = clearance >= _MESHES[-1].clearance
    if not is_clear.all():
        raise InputError(
            f"The body hits or grazes sensor {np.argmin(is_clear) // steps + 1}. Change its height "
            "or its offset."
        )
    pull_along, pull_across = _pull_on_meshes(passage, along, across, clearance, feedback)

    pull_left = -pull_across.real
    horizontal = ((pull_along + 1j * pull_left) * forward).reshape(-1, steps)
    down = -pull_across.imag.reshape(-1, steps)
    return Signal(elapsed, horizontal.real, horizontal.imag, down)
