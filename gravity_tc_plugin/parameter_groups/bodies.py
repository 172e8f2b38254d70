"""Parameters for bodies that are given as layers' features."""

from __future__ import annotations

from qgis.core import QgsGeometry

from gravity_tc import InputError, Stations
from gravity_tc.modelling import Body
from gravity_tc.stations import in_metres
from gravity_tc.workflows import bodies_from_table

from ..inputs import features_of, read_shapes, shape_layer
from ..parameters import LINES, POINTS, POLYGONS, Features, Text
from ..run import Run
from ..steps import Step

LAYERS = {
    "Polygon": Features(
        "PRISMS",
        "Prisms (polygons)",
        kind=POLYGONS,
        step=Step.BODIES,
        help="Any footprint, with holes too. Each feature has top, bottom and density fields.",
    ),
    "Point": Features(
        "SPHERES",
        "Spheres and upright cylinders (points)",
        kind=POINTS,
        step=Step.BODIES,
        help=(
            "A point with a radius field is a cylinder. Any other is a sphere from its top to "
            "its bottom."
        ),
    ),
    "LineString": Features(
        "PIPES",
        "Horizontal cylinders (lines)",
        kind=LINES,
        step=Step.BODIES,
        help="Each is as thick as its top less its bottom.",
    ),
}
COLUMNS = {
    role: Text(
        f"{role.upper()}_COLUMN",
        f"{role.title()} field, {unit}",
        advanced=True,
        step=Step.BODIES,
        help=f"If empty: the field named {role}.",
    )
    for role, unit in (("top", "m"), ("bottom", "m"), ("density", "kg/m³"), ("radius", "m"))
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


def read_bodies(run: Run, crs: str) -> list[Body]:
    chosen = {role: run[parameter] for role, parameter in COLUMNS.items()}
    bodies = []
    for kind, layer in LAYERS.items():
        shapes, table = read_shapes(run, layer, kind, crs)
        if table is not None:
            bodies += bodies_from_table(shapes, table, chosen)
    return bodies
