"""The files that a sheet's layers read, as bytes. Each layout gets a copy in its own project."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from osgeo import gdal, ogr, osr

from gravity_tc import Grid
from gravity_tc.common import Array, WriteError, zip_equal
from gravity_tc.geo import parse_crs

from ..fields import to_attributes

RASTER = "tif"
VECTOR = "fgb"  # one file, with no journal beside it that a project's archive would miss
_FIELD_TYPES = {"f": ogr.OFTReal, "i": ogr.OFTInteger, "b": ogr.OFTInteger}


def _bytes_of(name: str, write: Callable[[Path], None]) -> bytes:
    with TemporaryDirectory(prefix="gravity-tc-") as folder:
        path = Path(folder, name)
        try:
            write(path)
            return path.read_bytes()
        except (OSError, RuntimeError) as error:  # GDAL raises the second, if it raises at all
            raise WriteError(path, f"{error}. Check the free space for temporary files.") from error


def _vectors(
    name: str, kind: int, shapes: Iterable[Any], columns: Mapping[str, Array], crs: str
) -> bytes:
    def write(path: Path) -> None:
        reference = osr.SpatialReference()
        reference.SetFromUserInput(parse_crs(crs).wkt)
        reference.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
        source = ogr.GetDriverByName("FlatGeobuf").CreateDataSource(str(path))
        layer = source.CreateLayer(name, reference, kind, ["SPATIAL_INDEX=NO"])
        for field, values in columns.items():
            field_type = _FIELD_TYPES.get(values.dtype.kind, ogr.OFTString)
            layer.CreateField(ogr.FieldDefn(field, field_type))
        rows = zip_equal(*map(to_attributes, columns.values()))
        for shape, row in zip_equal(shapes, rows):
            feature = ogr.Feature(layer.GetLayerDefn())
            feature.SetGeometry(shape)
            for index, value in enumerate(row):
                if value is not None:
                    feature.SetField(index, value)
            if layer.CreateFeature(feature):
                raise OSError("A feature was refused")

    return _bytes_of(f"{name}.{VECTOR}", write)


def _shape(kind: int, points: Iterable[Sequence[float]]) -> Any:
    shape = ogr.Geometry(kind)
    for x, y in points:
        shape.AddPoint_2D(x, y)
    return shape


def grid(drawn: Grid) -> bytes:
    def write(path: Path) -> None:
        drawn.save(path)
        # Else QGIS computes them, and GDAL tries to save them after the project's folder has gone.
        dataset = gdal.Open(str(path), gdal.GA_Update)
        dataset.GetRasterBand(1).ComputeStatistics(False)

    return _bytes_of(f"grid.{RASTER}", write)


def contours(levels: Array, lines: Sequence[Array], crs: str) -> bytes:
    shapes = (_shape(ogr.wkbLineString, line.T.tolist()) for line in lines)
    return _vectors("contours", ogr.wkbLineString, shapes, {"level": levels}, crs)


def stations(x: Array, y: Array, columns: Mapping[str, Array], crs: str) -> bytes:
    shapes = (_shape(ogr.wkbPoint, [point]) for point in zip_equal(x.tolist(), y.tolist()))
    return _vectors("stations", ogr.wkbPoint, shapes, columns, crs)
