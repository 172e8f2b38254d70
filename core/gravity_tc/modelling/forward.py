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
_POINTS_AT_ONCE = 2000  # for one thread, between checks for cancelling; empirical


def forward_model(
    bodies: Sequence[Body],
    x: ArrayLike,
    y: ArrayLike,
    height: ArrayLike,
    *,
    feedback: Feedback | None = None,
) -> Array:
    """Compute the downward pull of some bodies, on a flat Earth.

    Each body's pull follows from Newton's law, and the pulls add up, even where bodies overlap.
    Bodies and points must share one metric CRS and one height datum.

    Parameters
    ----------
    bodies : sequence of Prism, Sphere, Cylinder or Pipe
        Their densities are contrasts, in kg/m³.
    x, y, height : array_like
        The points, in metres east, north and up. They are broadcast to one shape.
    feedback : Feedback, optional
        Receives progress, and can cancel.

    Returns
    -------
    ndarray, shaped like the points
        In mGal, positive above a dense body. NaN where a coordinate is NaN.

    Examples
    --------
    A sphere of radius 10 m has 4.19e6 kg of extra mass. From 20 m above its centre, G M / r² is:

    >>> import gravity_tc as gt
    >>> sphere = gt.Sphere(x=0, y=0, top=-10, bottom=-30, density=1000)
    >>> pull = gt.forward_model([sphere], [0], [0], [0])
    >>> print(f"{pull[0]:.4f} mGal")
    0.0699 mGal
    """
    feedback = feedback or Feedback()
    x, y, height = np.broadcast_arrays(x, y, height)
    edges = sum(body.work for body in bodies)
    if edges * x.size > MOST_WORK:
        raise InputError(
            f"{edges:,} edges at {x.size:,} points is past the limit of {MOST_WORK:,} pairs. "
            "Use larger cells, or simplify the bodies."
        )
    points = np.column_stack([x.ravel(), y.ravel(), height.ravel()]).astype(float)
    known = np.flatnonzero(np.isfinite(points).all(axis=1))
    parts = np.array_split(known, max(len(known) // _POINTS_AT_ONCE, core_count()))

    def pull(part: Array) -> Array:
        pulls = [body.pull(points[part]) for body in bodies if not feedback.cancelled()]
        return np.sum(pulls, axis=0)

    total = np.full(len(points), np.nan)
    with ThreadPoolExecutor(core_count()) as pool:
        for done, (part, values) in enumerate(zip_equal(parts, pool.map(pull, parts))):
            advance(feedback, done / len(parts))
            total[part] = values
    return total.reshape(x.shape)


def model_on_grid(bodies: Sequence[Body], blank: Grid, height: float, feedback: Feedback) -> Grid:
    x, y = cell_axes(blank)
    values = forward_model(bodies, x, y[:, None], height, feedback=feedback)
    settings = {"bodies": str(len(bodies)), "height_m": f"{height:g}"}
    return replace(blank, values=values, settings=settings)
