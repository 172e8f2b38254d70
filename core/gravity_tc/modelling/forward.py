"""The gravity of a set of bodies, at stations or on a grid."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Union

import numpy as np
from numpy.typing import ArrayLike

from ..common.arrays import Array
from ..common.compat import zip_equal
from ..common.errors import InputError
from ..common.feedback import Feedback, advance
from ..common.parallel import core_count
from ..geo.grid import Grid, cell_axes
from .bodies import Cylinder, Pipe, Prism, Sphere

Body = Union[Prism, Sphere, Cylinder, Pipe]
MOST_WORK = 20_000_000_000  # edges times points: about half an hour
_POINTS_AT_ONCE = 2000


def forward_model(
    bodies: Sequence[Body],
    x: ArrayLike,
    y: ArrayLike,
    height: ArrayLike,
    *,
    feedback: Feedback | None = None,
) -> Array:
    """The bodies' downward pull in mGal, on a flat Earth. Their densities are contrasts in kg/m³.

    Bodies and points share one metric CRS and one height datum. NaN in gives NaN out.
    """
    feedback, axes = feedback or Feedback(), np.broadcast_arrays(x, y, height)
    edges = sum(body.work for body in bodies)
    if edges * axes[0].size > MOST_WORK:
        raise InputError(
            f"{edges:,} edges at {axes[0].size:,} points is past the limit of {MOST_WORK:,} pairs. "
            "Use larger cells, or simplify the bodies."
        )
    points = np.column_stack([np.ravel(axis) for axis in axes]).astype(float)
    known, total = np.flatnonzero(np.isfinite(points).all(axis=1)), np.full(len(points), np.nan)
    parts = np.array_split(known, max(len(known) // _POINTS_AT_ONCE, core_count()))

    def pull(part: Array) -> Array:
        return np.sum(
            [body.pull(points[part]) for body in bodies if not feedback.cancelled()], axis=0
        )

    with ThreadPoolExecutor(core_count()) as pool:
        for done, (part, values) in enumerate(zip_equal(parts, pool.map(pull, parts))):
            advance(feedback, done / len(parts))
            total[part] = values
    return total.reshape(axes[0].shape)


def model_on_grid(bodies: Sequence[Body], blank: Grid, height: float, feedback: Feedback) -> Grid:
    x, y = cell_axes(blank)
    values = forward_model(bodies, x, y[:, None], height, feedback=feedback)
    return replace(
        blank, values=values, settings={"bodies": str(len(bodies)), "height_m": f"{height:g}"}
    )
