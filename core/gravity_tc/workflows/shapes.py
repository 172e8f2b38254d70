"""Lakes and bodies from GeoJSON shapes and their table of attributes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..common.compat import zip_equal
from ..common.errors import InputError
from ..modelling.bodies import Cylinder, Pipe, Prism, Sphere
from ..modelling.forward import Body
from ..tables import schema
from ..tables.reading import TableKind
from ..tables.table import Table
from ..terrain.ground.water import Lake

DENSITY_PROFILE_TABLE = TableKind((schema.BODY_DENSITY, schema.SLICE_END), "end_m,density")
_SMALLEST_CONTRAST = 5.0  # kg/m³; a smaller one is in g/cm³

Shape = dict[str, Any]


def lakes_from_table(
    outlines: Sequence[Shape], table: Table, level_field: str | None, depth_field: str | None
) -> list[Lake]:
    level = table.read_filled(schema.LAKE_LEVEL, level_field)
    # A field that is merely named depth may be the greatest depth, so it has to be chosen.
    depth = table.read(schema.LAKE_DEPTH, depth_field) if depth_field else np.zeros(len(level))
    return [Lake(*lake) for lake in zip_equal(outlines, level, np.nan_to_num(depth))]


def _bodies(shape: Shape, top: float, bottom: float, density: float, radius: float) -> list[Body]:
    if 0 < abs(density) < _SMALLEST_CONTRAST:
        raise InputError(
            f"the density is {density:g}, which looks like g/cm³. Give kg/m³: {1000 * density:g}."
        )
    if "Polygon" in shape["type"]:
        return [Prism(shape, top, bottom, density)]
    if "LineString" in shape["type"]:
        return [Pipe(shape, top, bottom, density)]
    centres = np.atleast_2d(shape["coordinates"])[:, :2]
    if np.isnan(radius):
        return [Sphere(x, y, top, bottom, density) for x, y in centres]
    return [Cylinder(x, y, radius, top, bottom, density) for x, y in centres]


def bodies_from_table(
    shapes: Sequence[Shape], table: Table, chosen: Mapping[str, str | None]
) -> list[Body]:
    """`chosen` has the user's heading, or None, for "top", "bottom", "density" and "radius"."""
    top = table.read_filled(schema.BODY_TOP, chosen["top"])
    bottom = table.read_filled(schema.BODY_BOTTOM, chosen["bottom"])
    density = table.read_filled(schema.BODY_DENSITY, chosen["density"])
    radius = np.full(len(shapes), np.nan)
    if any("Point" in shape["type"] for shape in shapes):
        radius = table.read(schema.BODY_RADIUS, chosen["radius"])
    bodies = []
    for row, shape in enumerate(shapes):
        try:
            bodies += _bodies(shape, top[row], bottom[row], density[row], radius[row])
        except InputError as error:
            raise InputError(f"{table.where(row)}: {error}") from None
    return bodies
