"""A cylinder with a density profile along it, passing sensors (chapter 2 of the Glasgow thesis)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..common.arrays import Array
from ..common.compat import keyword_only, zip_equal
from ..common.constants import G_MGAL, SEA_DENSITY
from ..common.errors import InputError, require_range
from ..common.feedback import Feedback, advance

MOST_VALUES = 2_000_000  # sensors times steps
# Clearance from the hull in radii, and the rings and sectors that are enough beyond it.
_MESHES = ((4.0, 3, 12), (1.0, 6, 24), (0.25, 14, 64), (0.05, 40, 256))
_ELEMENTS_AT_ONCE = 300_000


@keyword_only
@dataclass(frozen=True)
class Passage:
    """A level cylinder moving along its axis. Lengths are in metres and times in seconds.

    `densities` in kg/m³ run from tail to nose, in slices that are equal or end at the `positions`
    from the tail. Its centre travels `distance` at `speed` on the `heading`, in degrees east of
    north. Half way, it is at `height` and `offset` to the right of the origin.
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
        require_range("The background density", self.background_density, 0, 25_000, "kg/m³")
        for density in self.densities or [np.nan]:
            require_range("A slice's density", density, 0, 25_000, "kg/m³")
        ends = np.append(0, self.length if self.positions is None else self.positions)
        fits = self.positions is None or len(self.positions) == len(self.densities)
        if not (
            fits and (np.diff(ends) > 0).all() and abs(ends[-1] - self.length) < 1e-6 * self.length
        ):
            raise InputError(
                "Each slice needs the position of its end, rising from the tail to the length of "
                f"{self.length:g} m."
            )


@dataclass(frozen=True)
class Signal:
    """The pull in mGal towards the east, the north and down, as (sensor, time)."""

    elapsed_s: Array
    gx_mgal: Array
    gy_mgal: Array
    gz_mgal: Array


def _pull(passage: Passage, along: Array, across: Array, rings: int, sectors: int) -> Array:
    """At points `along` the axis from the tail and `across` it, as right + i up: the same two
    parts.

    The section is cut into polar elements, and each is summed exactly along every slice.
    """
    nodes, weights = np.polynomial.legendre.leggauss(rings)
    turns = np.exp(2j * np.pi * (np.arange(sectors) + 0.5) / sectors)
    elements = (passage.radius * np.sqrt((nodes + 1) / 2)[:, None] * turns).ravel()
    areas = np.repeat(weights / 2, sectors) * np.pi * passage.radius**2 / sectors
    count = len(passage.densities)
    ends = (
        np.linspace(0, passage.length, count + 1)
        if passage.positions is None
        else np.append(0, passage.positions)
    )
    jumps = np.diff(np.array(passage.densities) - passage.background_density, prepend=0, append=0)
    towards = elements - across[:, None]
    distance2, axial, sideways = np.abs(towards) ** 2 + 1e-18, 0.0, 0.0
    for end, jump in zip_equal(ends, jumps):
        ahead = (end - along)[:, None]
        reach = np.sqrt(distance2 + ahead**2)
        axial += jump / reach
        # ahead / reach, less its sign, which would lose every digit near the axis.
        sideways += jump * np.copysign(1, ahead) / (reach * (reach + np.abs(ahead)))
    beside = np.cumsum(np.append(0, jumps))[np.searchsorted(ends, along)]
    sideways += 2 * beside[:, None] / distance2
    return G_MGAL * np.array(
        [(axial * areas).sum(axis=1), (sideways * towards * areas).sum(axis=1)]
    )


def moving_body(
    passage: Passage,
    east: ArrayLike = 0.0,
    north: ArrayLike = 0.0,
    height: ArrayLike = 0.0,
    *,
    feedback: Feedback | None = None,
) -> Signal:
    """The signal at sensors placed in metres from the origin."""
    feedback = feedback or Feedback()
    east, north, height = (
        np.atleast_1d(axis)[:, None] for axis in np.broadcast_arrays(east, north, height)
    )
    steps = round(passage.distance / passage.speed / passage.step) + 1
    if steps * len(east) > MOST_VALUES:
        raise InputError(
            f"{len(east):,} sensors at {steps:,} times is past the limit of {MOST_VALUES:,} "
            "values. Use a longer step."
        )
    elapsed = np.arange(steps) * passage.step
    forward = np.exp(1j * np.radians(90 - passage.heading))
    local = (east + 1j * north) / forward
    along = local.real - (passage.speed * elapsed - passage.distance / 2) + passage.length / 2
    across = np.broadcast_to(
        -local.imag - passage.offset + 1j * (height - passage.height), along.shape
    ).ravel()
    along = along.ravel()
    beyond = np.maximum(np.maximum(-along, along - passage.length), 0)
    clearance = np.hypot(beyond, np.maximum(np.abs(across) - passage.radius, 0)) / passage.radius
    if not (clear := clearance >= _MESHES[-1][0]).all():
        raise InputError(
            f"The body hits or grazes sensor {np.argmin(clear) // steps + 1}. Change its height "
            "or its offset."
        )
    pull, waiting = np.empty((2, len(along)), dtype=complex), np.ones(len(along), dtype=bool)
    for least, rings, sectors in _MESHES:
        own = np.flatnonzero(waiting & (clearance >= least))
        for part in np.array_split(own, len(own) * rings * sectors // _ELEMENTS_AT_ONCE + 1):
            advance(feedback, 1 - waiting.mean())
            pull[:, part], waiting[part] = (
                _pull(passage, along[part], across[part], rings, sectors),
                False,
            )
    level = ((pull[0].real - 1j * pull[1].real) * forward).reshape(-1, steps)
    return Signal(elapsed, level.real, level.imag, -pull[1].imag.reshape(-1, steps))
