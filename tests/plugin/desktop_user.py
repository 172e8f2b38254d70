"""What a new user does, run inside the QGIS desktop by test_desktop.py. It leaves screenshots."""

import json
import os
import time
import traceback
from pathlib import Path

import processing
import pyplugin_installer
import qgis.utils
from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog
from processing.modeler.ModelerDialog import ModelerDialog
from qgis.core import QgsApplication, QgsProcessingModelAlgorithm, QgsProject
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtWidgets import QTextEdit

FOLDER = Path(os.environ["DESKTOP_FOLDER"])
EXAMPLE = FOLDER / "пример 1"
seen = {}


def wait_for(condition, seconds=120):
    end = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > end:
            raise TimeoutError
        QgsApplication.processEvents()
        time.sleep(0.01)


def pause(seconds):
    end = time.monotonic() + seconds
    wait_for(lambda: time.monotonic() > end)


def shoot(widget, name):
    pause(0.4)
    widget.grab().save(str(FOLDER / f"{name}.png"))


def algorithm(name):
    return QgsApplication.processingRegistry().createAlgorithmById(f"gravitytc:{name}")


def log_of(dialog):
    return dialog.findChild(QTextEdit, "txtLog").toPlainText()


def open_dialog(name, parameters):
    dialog = processing.createAlgorithmDialog(f"gravitytc:{name}", parameters)
    dialog.resize(940, 820)
    dialog.show()
    return dialog


def finish(*dialogs):
    wait_for(lambda: all(dialog.runButton().isEnabled() for dialog in dialogs))
    pause(0.2)


def install_and_write_example():
    pyplugin_installer.instance().installFromZipFile(str(FOLDER / "plugin.zip"))
    dialog = open_dialog("example_data", {"OUTPUT": str(EXAMPLE)})
    dialog.runButton().click()
    finish(dialog)
    made = dialog.results()
    dialog.close()
    names = "STATIONS BASE_STATION BASE_GRAVITY DEM_INNER DEM_MIDDLE DEM_OUTER".split()
    return {"INPUT": made["DUMP"]} | {name: made[name] for name in names}


def make_map(survey):
    dialog = open_dialog("survey_to_map", survey)
    shoot(dialog, "dialog")
    dialog.runButton().click()
    finish(dialog)
    seen["log"] = log_of(dialog)
    dialog.close()
    layers = QgsProject.instance().mapLayers().values()
    seen["layers"] = {layer.name(): layer.renderer().type() for layer in layers}


def show_window():
    window = qgis.utils.iface.mainWindow()
    window.resize(1300, 800)
    qgis.utils.iface.messageBar().clearWidgets()
    toolbox = qgis.utils.plugins["processing"].toolbox
    toolbox.show()
    toolbox.searchBox.setText("gravity")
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
    start = time.monotonic()
    finish(dialog)
    seen["cancel"] = {
        "seconds": time.monotonic() - start,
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
    dialog = BatchAlgorithmDialog(algorithm("terrain_correction"), qgis.utils.iface.mainWindow())
    dialog.show()
    panel = dialog.mainWidget()
    while panel.batchRowCount() < 2:
        panel.addRow()
    for row, density in enumerate((2000, 3000)):
        values = {
            "INPUT": str(FOLDER / "both0.gpkg"),
            "DEM_OUTER": str(EXAMPLE / "dem_outer.tif"),
            "DENSITY": density,
        }
        for name, value in values.items():
            panel.wrappers[row][panel.parameter_to_column[name]].setParameterValue(
                value, processing.tools.dataobjects.createContext()
            )
        output = panel.tblParameters.cellWidget(row + 1, panel.parameter_to_column["OUTPUT"])
        output.setValue(str(FOLDER / f"batch{density}.gpkg"))
    shoot(dialog, "batch")
    dialog.runAlgorithm()
    wait_for(lambda: "Batch execution completed" in log_of(dialog))
    dialog.close()


def open_model():
    model = QgsProcessingModelAlgorithm()
    model.fromFile(str(EXAMPLE / "land_survey.model3"))
    designer = ModelerDialog.create(model)
    designer.resize(1350, 900)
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
    try:
        start = time.monotonic()
        survey = install_and_write_example()
        make_map(survey)
        seen["seconds to a map"] = time.monotonic() - start
        show_window()
        cancel(survey)
        two_at_once(survey)
        batch()
        open_model()
        every_dialog()
        reload(survey)
    except Exception:
        seen["error"] = traceback.format_exc()
    (FOLDER / "seen.json").write_text(json.dumps(seen, indent=1))
    os._exit(0)  # quitting would ask about the scratch layers


QTimer.singleShot(0, main)
