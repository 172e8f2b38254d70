"""A map sheet from the dialog, from a model and from a script, and its layout in the designer."""

import json

import processing
import qgis.utils
from driver import FOLDER, finish, install, run_from_dialog, seen, shoot, start
from qgis.core import (
    QgsApplication,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProject,
)


def run_model(parameters):
    child = QgsProcessingModelChildAlgorithm("gravitytc:map_sheet")
    child.setChildId("sheet")
    for name, value in parameters.items():
        source = QgsProcessingModelChildParameterSource.fromStaticValue(value)
        child.addParameterSources(name, [source])
    model = QgsProcessingModelAlgorithm("Sheets", "Tests")
    model.setProvider(QgsApplication.processingRegistry().providerById("model"))
    model.addChildAlgorithm(child)
    dialog = processing.createAlgorithmDialog(model)
    dialog.show()
    dialog.runButton().click()
    finish(dialog)
    dialog.close()


def main():
    install()
    given = json.loads((FOLDER / "given.json").read_text())

    def parameters(title, name):
        return given | {"TITLE": title, "OUTPUT": str(FOLDER / f"{name}.pdf")}

    _, seen["log"] = run_from_dialog("map_sheet", parameters("From the dialog", "dialog"))
    run_model(parameters("From a model", "model"))
    processing.run("gravitytc:map_sheet", parameters("From a script", "script"))
    manager = QgsProject.instance().layoutManager()
    seen["layouts"] = sorted(layout.name() for layout in manager.printLayouts())
    seen["on the canvas"] = qgis.utils.iface.mapCanvas().layerCount()
    designer = qgis.utils.iface.openLayoutDesigner(manager.layoutByName("From the dialog"))
    designer.window().resize(1300, 950)
    shoot(designer.window(), "designer")


start(main)
