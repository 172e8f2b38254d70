"""The cells of an .xlsx workbook, through GDAL inside QGIS and openpyxl outside it."""

from __future__ import annotations

import os
import zipfile
from importlib.util import find_spec
from typing import Any

from ..errors import InputError
from ..files import PathLike
from ..geo import backend

_LARGEST_UNPACKED = 500_000_000  # bytes

Sheets = dict[str, list[tuple[int, list[Any]]]]


def _with_gdal(path: str) -> Sheets:
    from osgeo import gdal

    options = {"OGR_XLSX_HEADERS": "DISABLE", "OGR_XLSX_FIELD_TYPES": "STRING"}
    for option, value in options.items():
        gdal.SetThreadLocalConfigOption(option, value)
    try:
        book = gdal.OpenEx(path, gdal.OF_VECTOR, allowed_drivers=["XLSX"])
        if book is None:
            raise ValueError("GDAL doesn't recognise it")
        layers = [book.GetLayer(number) for number in range(book.GetLayerCount())]
        return {
            layer.GetName(): [
                (row.GetFID(), [row.GetField(column) for column in range(row.GetFieldCount())])
                for row in layer
            ]
            for layer in layers
        }
    finally:
        for option in options:
            gdal.SetThreadLocalConfigOption(option, None)


def _with_openpyxl(path: str) -> Sheets:
    import openpyxl

    with open(path, "rb") as file:
        book = openpyxl.load_workbook(file, read_only=True, data_only=True)
        return {
            sheet.title: [
                (n, list(row)) for n, row in enumerate(sheet.iter_rows(values_only=True), 1)
            ]
            for sheet in book.worksheets
        }


def read_sheets(path: PathLike) -> Sheets:
    """Each sheet's rows, with their numbers."""
    use_gdal = backend.inside_qgis() or (find_spec("osgeo") and not find_spec("openpyxl"))
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > _LARGEST_UNPACKED:
                raise ValueError(f"it unpacks to over {_LARGEST_UNPACKED // 10**6} MB")
        return (_with_gdal if use_gdal else _with_openpyxl)(os.fspath(path))
    except Exception as error:  # a damaged workbook fails in zip, XML or either library
        raise InputError(
            f"{os.path.basename(path)}: it can't be read as an .xlsx workbook ({error}). "
            "Save it again, or as CSV."
        ) from error
