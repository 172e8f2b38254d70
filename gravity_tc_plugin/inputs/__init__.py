"""Reading a run's vector inputs, on any thread."""

from .shapes import read_polygons, read_shapes, shape_layer
from .tables import Points, features_of, read_optional_table, read_points, read_table

__all__ = [
    "Points",
    "features_of",
    "read_optional_table",
    "read_points",
    "read_polygons",
    "read_shapes",
    "read_table",
    "shape_layer",
]
