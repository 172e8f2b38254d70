"""The file formats that layers are written in, and what each can hold."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

from qgis.core import QgsVectorFileWriter

from gravity_tc.common import WriteError, listing
from gravity_tc.tables import SHAPEFILE_NAME


class LayerFormat(NamedTuple):
    holds_shapes: bool = True
    holds_tables: bool = True  # features with no geometry
    always_degrees: bool = False  # shapes are converted to WGS84
    longest_name: int = 200
    has_encoding: bool = False  # the others are always in UTF-8
    takes_style: bool = True  # QGIS reads its fields back as they were written
    layer_options: tuple[str, ...] = ()


_SPREADSHEET = LayerFormat(holds_shapes=False, takes_style=False)
_JSON_LINES = LayerFormat(always_degrees=True)
LAYER_FORMATS = {
    "gpkg": LayerFormat(),
    "shp": LayerFormat(longest_name=SHAPEFILE_NAME, has_encoding=True),
    "csv": LayerFormat(holds_shapes=False, has_encoding=True, takes_style=False),
    "xlsx": _SPREADSHEET,
    "ods": _SPREADSHEET,
    "geojson": LayerFormat(),
    "json": LayerFormat(),
    "geojsonl": _JSON_LINES,
    "geojsons": _JSON_LINES,
    # Its index would reorder the features.
    "fgb": LayerFormat(holds_tables=False, layer_options=("SPATIAL_INDEX=NO",)),
    "gml": LayerFormat(),
    "kml": LayerFormat(holds_tables=False, always_degrees=True, takes_style=False),
    # QGIS's default options for it lose the CRS.
    "sqlite": LayerFormat(holds_tables=False, layer_options=("LAUNDER=NO",)),
    "tab": LayerFormat(longest_name=31, has_encoding=True),
    "parquet": LayerFormat(),
}
# A geodatabase is a folder, and an SQL dump can't be read back. Both are written as a database is.
DATABASE_EXTENSIONS = ("gdb", "sql")


def layer_extensions() -> list[str]:
    """Those that this QGIS can write."""
    return [
        extension
        for extension in (*LAYER_FORMATS, *DATABASE_EXTENSIONS)
        if QgsVectorFileWriter.driverForExtension(extension)
    ]


def layer_format(path: str, is_table: bool) -> LayerFormat:
    """The format that a name asks for, if it can hold the layer."""
    extension = Path(path).suffix.lower().lstrip(".")
    if extension not in LAYER_FORMATS or not QgsVectorFileWriter.driverForExtension(extension):
        endings = listing(f".{known}" for known in layer_extensions())
        raise WriteError(path, f"Layers aren't saved as .{extension}. Use one of: {endings}.")
    if is_table and not LAYER_FORMATS[extension].holds_tables:
        raise WriteError(
            path, f"This is a table, and .{extension} holds only shapes. Use .gpkg, .csv or .xlsx."
        )
    return LAYER_FORMATS[extension]
