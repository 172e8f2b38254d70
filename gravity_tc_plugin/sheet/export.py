"""Writing a sheet's file, from a project of its own, so that the user's project plays no part."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from qgis.core import (
    Qgis,
    QgsApplication,
    QgsLayoutExporter,
    QgsLayoutItemMap,
    QgsProject,
)
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QThreadPool
from qgis.PyQt.QtGui import QImage

from .content import Content
from .layers import Layers, add_layers
from .page import Sheet, build_sheet

_PDF_END = b"%%EOF"
_PNG_END = b"IEND"


def _keep_lines_as_vectors(sheet: Sheet, layers: Layers) -> None:
    """QGIS makes a picture of a map that has blended shading, so the rasters get their own map."""
    upper = sheet.map_item
    lower = QgsLayoutItemMap(sheet.layout)
    sheet.layout.addLayoutItem(lower)
    lower.attemptResize(upper.sizeWithUnits())
    lower.attemptMove(upper.positionWithUnits())
    lower.setCrs(upper.crs())
    lower.setLayers(layers.rasters)
    lower.zoomToExtent(upper.extent())
    sheet.layout.moveItemToBottom(lower)
    upper.setBackgroundEnabled(False)
    upper.setLayers(layers.vectors)


def _write_pdf(sheet: Sheet, layers: Layers, path: Path) -> None:
    if layers.vectors:  # a map with no layers of its own would show all the project's
        _keep_lines_as_vectors(sheet, layers)
    settings = QgsLayoutExporter.PdfExportSettings()
    settings.textRenderFormat = Qgis.TextRenderFormat.AlwaysText
    settings.appendGeoreference = True
    result = QgsLayoutExporter(sheet.layout).exportToPdf(str(path), settings)
    if result != QgsLayoutExporter.ExportResult.Success:
        raise OSError("QGIS could not export the layout")


def _write_png(sheet: Sheet, path: Path) -> None:
    image = QgsLayoutExporter(sheet.layout).renderPageToImage(0)
    if image.isNull():
        raise OSError("There isn't enough memory for the picture. Choose smaller paper, or a PDF")
    if not image.convertToFormat(QImage.Format.Format_RGB32).save(str(path), "PNG"):
        raise OSError("QGIS could not save the picture")


@contextmanager
def _spare_thread() -> Iterator[None]:
    """Qt converts pictures on its shared threads, and waits for ever if QGIS's tasks hold all."""
    pool = QThreadPool.globalInstance()
    usual = pool.maxThreadCount()
    # A task that is waiting would take a new thread first.
    busy = pool.activeThreadCount() + QgsApplication.taskManager().countActiveTasks()
    pool.setMaxThreadCount(max(usual, busy + 1))
    try:
        yield
    finally:
        pool.setMaxThreadCount(usual)


def _describe(project: Any, content: Content) -> None:
    """A PDF's properties come from the project's. QGIS would name the computer's user."""
    metadata = project.metadata()
    metadata.setTitle(content.title)
    metadata.setAuthor(content.options.author or "")
    project.setMetadata(metadata)


def export_sheet(content: Content, path: Path) -> bool:
    """Returns whether the page had to be longer than the paper."""
    is_pdf = path.suffix.lower() == ".pdf"
    project = QgsProject()
    sheet = None
    try:
        _describe(project, content)
        layers = add_layers(project, content)
        sheet = build_sheet(project, content, layers)
        with _spare_thread():
            if is_pdf:
                _write_pdf(sheet, layers, path)
            else:
                _write_png(sheet, path)
    finally:  # now, and in this order, since Python may collect them on any thread
        if sheet:
            sip.delete(sheet.layout)
        project.removeAllMapLayers()  # GDAL writes beside their files as it closes them
        sip.delete(project)
    # Qt doesn't report a disk that fills up under a PDF.
    if (_PDF_END if is_pdf else _PNG_END) not in path.read_bytes()[-16:]:
        raise OSError("It doesn't read back whole")
    return sheet.is_lengthened
