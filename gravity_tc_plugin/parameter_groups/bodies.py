"""Parameters for bodies that are given as layers' features."""

from __future__ import annotations

from typing import Any

import numpy as np
from qgis.core import QgsGeometry

from gravity_tc import Cylinder, InputError, Pipe, Prism, Sphere, Stations
from gravity_tc.modelling.forward import Body
from gravity_tc.stations.metric import in_metres
from gravity_tc.tables.table import TO_METRES

from ..inputs import features_of, read_shapes, shape_layer
from ..parameters import LINES, POINTS, POLYGONS, Features, Text
from ..run import Run

LAYERS = {
    "Polygon": Features(
        "PRISMS",
        "Prisms (polygons)",
        kind=POLYGONS,
        help="Any footprint, with holes too. Each feature has top, bottom and density fields.",
    ),
    "Point": Features(
        "SPHERES",
        "Spheres and upright cylinders (points)",
        kind=POINTS,
        help=(
            "A point with a radius field is a cylinder. Any other is a sphere from its top to "
            "its bottom."
        ),
    ),
    "LineString": Features(
        "PIPES",
        "Level cylinders (lines)",
        kind=LINES,
        help="Each is as thick as its top less its bottom.",
    ),
}
_HEADINGS = {
    "top": "top topheight ztop",
    "bottom": "bottom base bottomheight zbottom",
    "density": "density contrast densitycontrast densitykgm3 rho",
    "radius": "radius",
}
COLUMNS = {
    role: Text(
        f"{role.upper()}_COLUMN",
        f"Bodies' {role} field",
        advanced=True,
        help=f"If empty: the field named {role}.",
    )
    for role in _HEADINGS
}
PARAMETERS = (*LAYERS.values(), *COLUMNS.values())


def model_crs(run: Run) -> str:
    """A metric CRS that suits the first layer of bodies."""
    for parameter in LAYERS.values():
        layer = shape_layer(run, parameter)
        shapes = [feature.geometry() for feature in features_of(layer, run)] if layer else []
        if layer and shapes:
            centre = QgsGeometry.collectGeometry(shapes).boundingBox().center()
            return in_metres(Stations([centre.x()], [centre.y()], crs=layer.crs)).crs
    raise InputError("There are no bodies. Give features in PRISMS, SPHERES or PIPES.")


def _bodies(
    kind: str, shape: dict[str, Any], top: float, bottom: float, density: float, radius: float
) -> list[Body]:
    if 0 < abs(density) < 5:
        raise InputError(
            f"the density is {density:g}, which looks like g/cm³. Give kg/m³: {1000 * density:g}."
        )
    if kind != "Point":
        return [(Prism if kind == "Polygon" else Pipe)(shape, top, bottom, density)]
    centres = np.atleast_2d(shape["coordinates"])[:, :2]
    if np.isnan(radius):
        return [Sphere(x, y, top, bottom, density) for x, y in centres]
    return [Cylinder(x, y, radius, top, bottom, density) for x, y in centres]


def read_bodies(run: Run, crs: str) -> list[Body]:
    bodies = []
    for kind, layer in LAYERS.items():
        shapes, table = read_shapes(run, layer, kind, crs)
        if table is None:
            continue
        top, bottom, density = (
            table.filled(
                table.require(role, _HEADINGS[role], chosen=run[COLUMNS[role]]),
                TO_METRES if role != "density" else None,
            )
            for role in ("top", "bottom", "density")
        )
        radius = table.numbers(
            table.find("radius", "radius", chosen=run[COLUMNS["radius"]])
            if kind == "Point"
            else None,
            TO_METRES,
        )
        for row, shape in enumerate(shapes):
            try:
                bodies += _bodies(kind, shape, top[row], bottom[row], density[row], radius[row])
            except InputError as error:
                raise InputError(f"{table.where(row)}: {error}") from None
    return bodies
