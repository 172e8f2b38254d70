"""What one window of ground is summed as, where it isn't one rock: ice, other densities, a root.

An engine sums the body between a surface and a level. Each of these is a few such bodies, whose
shares of the tolerance add up to the whole.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...common.arrays import Array
from ...common.errors import require_range
from ..summation.pyramid import ADDED, UNSUMMED, Densities, Ground

_SHARE_OF_ROCK = 0.5  # of the tolerance, where a raster of density takes the rest
_LARGEST_RESCALING = 500.0  # kg/m³; tc_per_density keeps to the tolerance over this


class Root(NamedTuple):
    """Airy's compensation."""

    crust_thickness: float  # m from sea level down to where the root starts
    density_contrast: float  # kg/m³ by which the mantle is denser

    def check(self) -> None:
        if 0 < self.crust_thickness < 100:
            what = f"The crust's thickness, {self.crust_thickness:g}, looks like kilometres. It"
        else:
            what = "The crust's thickness"
        require_range(what, self.crust_thickness, 1000, 100_000, "m")
        if 0 < self.density_contrast < 1:
            what = f"The density contrast, {self.density_contrast:g}, looks like g/cm³. It"
        else:
            what = "The density contrast"
        require_range(what, self.density_contrast, 100, 1500, "kg/m³")


def with_ice(whole: Ground, thickness: Array, contrast: float) -> tuple[Ground, Ground]:
    """The ground with its ice, and the ground under the ice. `contrast` is rock less ice.

    Away from the ice the two are the same, so what one loses the other gives back.
    """
    is_ice = thickness > 0
    bed = whole.bed - thickness
    top = np.where(is_ice, bed, whole.top) if whole.wet else bed
    rest = whole.densities._replace(dry=-contrast, per_density=(0.0, 0.0))
    under = Densities(0.0, 0.0, ADDED, dry=contrast)
    return replace(whole, densities=rest), replace(whole, top=top, bed=bed, densities=under)


def _above_sea_level(
    rock: Ground, weights: Array, density: float, per_density: tuple[float, float], leeway: float
) -> list[Ground]:
    """The rock from sea level up, as the body from its top to the cap less that from sea level."""
    top = np.maximum(rock.bed, 0)
    sea_level = np.where(np.isfinite(top), np.float32(0), top)
    weights = np.where(np.isfinite(top), weights, top)
    weighted, plain = per_density
    return [
        replace(
            rock,
            top=surface,
            bed=surface,
            weights=weights,
            densities=Densities(
                sign * density, 0.0, ADDED, per_density=(sign * weighted, sign * plain)
            ),
            leeway=leeway,
        )
        for sign, surface in ((1, top), (-1, sea_level))
    ]


def with_densities(
    grounds: list[Ground], rock: Ground, mean: Array, share: Array, usual: float
) -> list[Ground]:
    """Add what the `rock` has beyond the usual density. `share` of each cell has its own."""
    contrast = mean - np.float32(usual) * share
    largest = max(float(np.abs(contrast).max()), 1.0)
    is_everywhere = bool((share[np.isfinite(rock.bed)] == 1).all())
    each = 0.5 * (1 - _SHARE_OF_ROCK) * usual

    # Rock that has its own density doesn't change with the usual one.
    added = _above_sea_level(
        rock,
        contrast / largest,
        largest,
        (0.0, -1.0 if is_everywhere else 0.0),
        each / max(largest, _LARGEST_RESCALING if is_everywhere else 0.0),
    )
    if not is_everywhere:
        added += _above_sea_level(rock, share, 0.0, (-1.0, 0.0), each / _LARGEST_RESCALING)
    return [*(replace(ground, leeway=_SHARE_OF_ROCK) for ground in grounds), *added]


def with_root(grounds: list[Ground], root: Root, density: float) -> list[Ground]:
    """The root in place of the ground, which stays only to show where the stations stand."""
    whole = grounds[0]
    load = density * whole.top.astype(float)
    with np.errstate(invalid="ignore"):
        for ground in grounds:
            if ground.wet:
                depth = np.nan_to_num(ground.top - ground.bed)
                load -= ground.densities.water_contrast * depth
    level = -root.crust_thickness
    bottom = np.where(np.isfinite(load), level - load / root.density_contrast, whole.top)
    under = replace(
        whole,
        top=bottom,
        bed=bottom,
        densities=Densities(-root.density_contrast, 0.0),
        level=level,
        leeway=density / root.density_contrast,
    )
    return [replace(whole, densities=whole.densities._replace(role=UNSUMMED)), under]
