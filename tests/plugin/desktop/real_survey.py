"""A real survey in a fresh QGIS: its map must outlive QGIS's idle threads, and follow a rerun."""

import json
from pathlib import Path

import qgis.utils
from driver import (
    FOLDER,
    install,
    pause,
    results_shown,
    run_from_dialog,
    seen,
    shoot,
    start,
    wait_for,
)
from qgis.core import QgsCoordinateReferenceSystem, QgsProject

SURVEY = json.loads((FOLDER / "given.json").read_text())
CANVAS = qgis.utils.iface.mapCanvas()


def pool_threads():
    names = (path.read_text() for path in Path("/proc/self/task").glob("*/comm"))
    return sum("pooled" in name for name in names)


def colours_drawn(picture):
    """The colours on the map when it has been zoomed. A blank map and its symbols have few."""
    CANVAS.zoomByFactor(0.9)
    pause(0.5)
    wait_for(lambda: not CANVAS.isDrawing())
    shoot(qgis.utils.iface.mainWindow(), picture)
    image = CANVAS.grab().toImage()
    pixels = (
        image.pixelColor(x, y)
        for x in range(0, image.width(), 3)
        for y in range(0, image.height(), 3)
    )
    return len({colour.rgb() for colour in pixels if colour.saturation() > 80})


def grids():
    layers = QgsProject.instance().mapLayers().values()
    return [layer for layer in layers if layer.name().startswith("Complete Bouguer")]


def first_map():
    QgsProject.instance().setCrs(QgsCoordinateReferenceSystem("EPSG:4326"))
    _, seen["log"] = run_from_dialog("survey_to_map", SURVEY)
    pause(0.5)  # QGIS gives an empty project the CRS of its first layer
    QgsProject.instance().setCrs(QgsCoordinateReferenceSystem("EPSG:4326"))
    for layer in QgsProject.instance().mapLayers().values():
        is_grid = layer in grids()
        QgsProject.instance().layerTreeRoot().findLayer(layer).setItemVisibilityChecked(is_grid)
    pause(0.5)
    CANVAS.zoomToFullExtent()
    seen["colours at first"] = colours_drawn("at first")
    seen["threads at first"] = pool_threads()
    wait_for(lambda: not pool_threads())
    seen["colours later"] = colours_drawn("later")
    seen["project CRS"] = CANVAS.mapSettings().destinationCrs().authid()


def rerun():
    QgsProject.instance().layerTreeRoot().removeAllChildren()
    files = {"OUTPUT": str(FOLDER / "stations.gpkg"), "OUTPUT_GRID": str(FOLDER / "map.tif")}
    files["OUTPUT_CONTOURS"] = str(FOLDER / "contours.gpkg")
    seen["reruns"] = []
    for raised in (0, 100):
        base = {"BASE_GRAVITY": SURVEY["BASE_GRAVITY"] + raised}
        run_from_dialog("survey_to_map", SURVEY | files | base)
        CANVAS.zoomToFullExtent()
        colours = colours_drawn(f"raised by {raised}")
        (grid,) = grids()
        (stations,) = QgsProject.instance().mapLayersByName("Gravity stations")
        block = grid.dataProvider().block(1, grid.extent(), 30, 30)
        seen["reruns"].append(
            {
                "colours": colours,
                "shown": results_shown(),
                "pixel": max(block.value(cell) for cell in range(900) if not block.isNoData(cell)),
                "legend": grid.renderer().classificationMax(),
                "station": next(stations.getFeatures())["gravity_mgal"],
            }
        )
        if not raised:
            grid.dataProvider().buildPyramids(
                built(grid.dataProvider().buildPyramidList([2, 4, 8]))
            )
            seen["pyramids"] = (FOLDER / "map.tif.ovr").exists()


def built(pyramids):
    for pyramid in pyramids:
        pyramid.setBuild(True)
    return pyramids


def main():
    qgis.utils.iface.mainWindow().resize(1300, 800)
    install()
    first_map()
    rerun()


start(main)
