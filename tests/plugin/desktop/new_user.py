"""What a new user does, run inside the QGIS desktop by test_desktop.py. It leaves screenshots."""

import time

import processing
import qgis.utils
from driver import (
    FOLDER,
    algorithm,
    finish,
    install,
    log_of,
    open_dialog,
    pause,
    results_shown,
    run_batch,
    run_from_dialog,
    seen,
    shoot,
    start,
    wait_for,
)
from processing.modeler.ModelerDialog import ModelerDialog
from qgis.core import QgsApplication, QgsProcessingModelAlgorithm, QgsProject
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QDockWidget

EXAMPLE = FOLDER / "пример 1"


def install_and_write_example():
    install()
    made, _ = run_from_dialog("example_data", {"OUTPUT": str(EXAMPLE)})
    names = "STATIONS BASE_STATION BASE_GRAVITY".split()
    dems = [made[name] for name in ("DEM_INNER", "DEM_MIDDLE", "DEM_OUTER")]
    return {"INPUT": made["DUMP"], "DEM_LAYERS": dems} | {name: made[name] for name in names}


def make_map(survey):
    short = {"INPUT": "example/survey.txt", "STATIONS": "example/stations.csv"}
    for_the_manual = open_dialog("survey_to_map", survey | short)
    shoot(for_the_manual, "dialog")
    for_the_manual.close()
    dialog = open_dialog("survey_to_map", survey)
    dialog.runButton().click()
    finish(dialog)
    seen["log"] = log_of(dialog)
    dialog.close()
    seen["shown"] = results_shown()
    grid = qgis.utils.iface.activeLayer()
    node = QgsProject.instance().layerTreeRoot().findLayer(grid)
    legend = qgis.utils.iface.layerTreeView().layerTreeModel().layerLegendNodes(node)
    seen["legend"] = [entry.data(Qt.ItemDataRole.DisplayRole) for entry in legend]
    seen["legend is open"] = node.isExpanded()
    seen["in the grid's CRS"] = QgsProject.instance().crs() == grid.crs()


def show_window():
    window = qgis.utils.iface.mainWindow()
    window.resize(1300, 800)
    qgis.utils.iface.messageBar().clearWidgets()
    toolbox = qgis.utils.plugins["processing"].toolbox
    toolbox.show()
    toolbox.searchBox.setText("gravity")
    window.findChild(QDockWidget, "Browser").hide()
    layers_panel = window.findChild(QDockWidget, "Layers")
    window.resizeDocks([layers_panel], [370], Qt.Orientation.Horizontal)
    pause(0.2)
    qgis.utils.iface.mapCanvas().zoomToFullExtent()
    pause(1)
    shoot(window, "result")


def cancel(survey):
    output = FOLDER / "cancelled.gpkg"
    dialog = open_dialog("survey_to_map", survey | {"TOLERANCE": 0, "OUTPUT": str(output)})
    dialog.runButton().click()
    wait_for(lambda: "Terrain engine" in log_of(dialog))
    pause(1.5)
    dialog.cancelButton().click()
    clicked = time.monotonic()
    finish(dialog)
    seen["cancel"] = {
        "seconds": time.monotonic() - clicked,
        "written": output.exists(),
        "log": log_of(dialog),
    }
    dialog.close()


def two_at_once(survey):
    dialogs = [
        open_dialog(
            "survey_to_map", survey | {"ENGINE": 1, "OUTPUT": str(FOLDER / f"both{n}.gpkg")}
        )
        for n in (0, 1)
    ]
    for dialog in dialogs:
        dialog.runButton().click()
    seen["running"] = sum(not dialog.runButton().isEnabled() for dialog in dialogs)
    finish(*dialogs)
    for dialog in dialogs:
        dialog.close()


def batch():
    inputs = {"INPUT": str(FOLDER / "both0.gpkg"), "DEM_OUTER": str(EXAMPLE / "dem_outer.tif")}
    rows = [
        inputs | {"DENSITY": density, "OUTPUT": str(FOLDER / f"batch{density}.gpkg")}
        for density in (2000, 3000)
    ]
    run_batch("terrain_correction", rows, picture="batch")


def open_model():
    model = QgsProcessingModelAlgorithm()
    model.fromFile(str(EXAMPLE / "land_survey.model3"))
    designer = ModelerDialog.create(model)
    designer.resize(1350, 1000)
    designer.show()
    shoot(designer, "model")
    seen["model"] = len(designer.model().childAlgorithms())
    designer.setDirty(False)
    designer.close()


def reload(survey):
    qgis.utils.unloadPlugin("gravity_tc_plugin")
    seen["unloaded"] = algorithm("reduce") is None
    qgis.utils.loadPlugin("gravity_tc_plugin")
    qgis.utils.startPlugin("gravity_tc_plugin")
    processing.run("gravitytc:survey_to_map", survey | {"OUTPUT": str(FOLDER / "reloaded.gpkg")})


def every_dialog():
    for known in QgsApplication.processingRegistry().providerById("gravitytc").algorithms():
        dialog = open_dialog(known.name(), {})
        QgsApplication.processEvents()
        dialog.grab().save(str(FOLDER / f"dialog-{known.name()}.png"))
        dialog.close()


def main():
    survey = install_and_write_example()
    make_map(survey)
    show_window()
    cancel(survey)
    two_at_once(survey)
    batch()
    open_model()
    every_dialog()
    reload(survey)


start(main)
