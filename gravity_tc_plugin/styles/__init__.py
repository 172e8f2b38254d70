"""How layers look. A style is chosen from plain values on any thread, and applied at home.

`GridStyle(grid)(layer)` colours a grid's layer, `shading_layer(layer, ShadingStyle(grid))` makes
the layer that goes over it, and `ContourStyle` and `PointStyle` do the rest of a map.
"""

from .grids import GridStyle, ShadingStyle, is_shading, shading_layer, unit_of
from .marks import MARKED_FIELDS
from .ownership import Style, combined, has_our_colours
from .points import PointStyle, style_stations
from .shapes import ContourStyle, line_style, polygon_style, temporal_style
from .tables import TableStyle
from .values import Values

__all__ = [
    "MARKED_FIELDS",
    "ContourStyle",
    "GridStyle",
    "PointStyle",
    "ShadingStyle",
    "Style",
    "TableStyle",
    "Values",
    "combined",
    "has_our_colours",
    "is_shading",
    "line_style",
    "polygon_style",
    "shading_layer",
    "style_stations",
    "temporal_style",
    "unit_of",
]
