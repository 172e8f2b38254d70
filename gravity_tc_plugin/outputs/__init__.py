"""Writing a run's layers, grids and reports. None replaces an earlier file until all are whole."""

from ..styles import temporal_style
from .delivery import Delivery
from .features import Kept, write_features, write_with_input
from .files import write_folder, write_grid, write_report
from .shapes import NO_SHAPES, line_shapes, point_shapes, polygon_shapes

__all__ = [
    "NO_SHAPES",
    "Delivery",
    "Kept",
    "line_shapes",
    "point_shapes",
    "polygon_shapes",
    "temporal_style",
    "write_features",
    "write_folder",
    "write_grid",
    "write_report",
    "write_with_input",
]
