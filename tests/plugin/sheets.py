"""Simulated grids for the map sheet's tests, and ways to read a sheet back."""

import subprocess

import numpy as np
from qgis.core import (
    QgsLayoutExporter,
    QgsLayoutItem,
    QgsLayoutItemGroup,
    QgsLayoutItemPage,
    QgsProject,
)
from qgis.PyQt.QtCore import QRectF, QSize
from qgis.PyQt.QtGui import QImage

import gravity_tc

UTM = "EPSG:32735"
CORNER = (300_000, 7_200_000)
DOTS_PER_INCH = 150  # half of the usual, for speed
DOTS_IN_MM = DOTS_PER_INCH / 25.4
KEPT = 1  # KEEP_LAYOUT: always
CREDIT = (
    "produced using Copernicus WorldDEM-30 © DLR e.V. 2010-2014 and © Airbus Defence and Space "
    "GmbH 2014-2018 provided under COPERNICUS by the European Union and ESA; all rights reserved"
)
SETTINGS = {
    "field": "complete_bouguer_mgal",
    "density": "2450",
    "method": "minimum_curvature",
    "cell_size_m": "100",
    "reduction": "GRS80 normal gravity, a spherical cap",
    "terrain": "to 166.7 km, from hills.tif",
    "data": "day1.txt, stations.csv",
    "credits": CREDIT,
}


def hill(rows=40, columns=60):
    """From nearly 0 to 1."""
    y, x = np.mgrid[-1 : 1 : rows * 1j, -1 : 1 : columns * 1j]
    return np.exp(-3 * (x - 0.2) ** 2 - 4 * y**2)


def saved(path, values, cell=100, corner=CORNER, crs=UTM, unit="mGal", settings=SETTINGS):
    transform = (corner[0], cell, 0, corner[1], 0, -cell)
    gravity_tc.Grid(values, transform, crs, unit, settings).save(path)
    return path


def layouts():
    return QgsProject.instance().layoutManager().printLayouts()


def parts(layout):
    """What is drawn on the page."""
    hidden = (QgsLayoutItemGroup, QgsLayoutItemPage)
    items = [item for item in layout.items() if isinstance(item, QgsLayoutItem)]
    return [item for item in items if not isinstance(item, hidden)]


def frame(item):
    return item.mapRectToScene(item.rect())


def words(pdf):
    """The PDF's text, as Poppler reads it."""
    done = subprocess.run(["pdftotext", "-raw", pdf, "-"], capture_output=True, check=True)
    return " ".join(done.stdout.decode().replace("ﬁ", "fi").replace("ﬂ", "fl").split())


def pixels(png):
    image = QImage(png if isinstance(png, QImage) else str(png)).convertToFormat(
        QImage.Format.Format_RGBA8888
    )
    data = np.frombuffer(image.constBits().asstring(image.sizeInBytes()), np.uint8)
    return data.reshape(image.height(), image.width(), 4)[..., :3].astype(int)


def within(picture, box):
    """The pixels of a rectangle on the page."""
    top, bottom, left, right = (
        round(edge * DOTS_IN_MM) for edge in (box.top(), box.bottom(), box.left(), box.right())
    )
    return picture[top:bottom, left:right]


def on_page(map_item, x, y):
    """Millimetres from the left and the top."""
    box = frame(map_item)
    extent = map_item.extent()
    return (
        box.left() + box.width() * (x - extent.xMinimum()) / extent.width(),
        box.top() + box.height() * (extent.yMaximum() - y) / extent.height(),
    )


def colour_at(picture, left, top):
    return picture[round(top * DOTS_IN_MM), round(left * DOTS_IN_MM)]


def inked(item):
    """The part of the page that an item really draws on."""
    others = [other for other in parts(item.layout()) if other is not item]
    for other in others:
        other.setVisibility(False)
    dots_in_mm = 2
    image = QgsLayoutExporter(item.layout()).renderPageToImage(0, QSize(), 25.4 * dots_in_mm)
    for other in others:
        other.setVisibility(True)
    rows, columns = np.nonzero(pixels(image).min(axis=2) < 200)
    return QRectF(
        *np.array([columns.min(), rows.min(), np.ptp(columns), np.ptp(rows)]) / dots_in_mm
    )
