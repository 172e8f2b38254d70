"""Working the QGIS desktop from inside it, for the scripts that test_desktop.py starts there."""

import faulthandler
import json
import os
import sys
import time
import traceback
from pathlib import Path

import processing
import pyplugin_installer
import qgis.utils
from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog
from qgis.core import QgsApplication, QgsProject
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtWidgets import QTextEdit

FOLDER = Path(os.environ["DESKTOP_FOLDER"])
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


def results_shown():
    """The names in each group of the Layers panel. A layer outside the groups has none."""
    nodes = QgsProject.instance().layerTreeRoot().children()
    return [(node.name(), [child.name() for child in node.children()]) for node in nodes]


def open_dialog(name, parameters):
    dialog = processing.createAlgorithmDialog(f"gravitytc:{name}", parameters)
    dialog.resize(940, 820)
    dialog.show()
    return dialog


def finish(*dialogs):
    wait_for(lambda: all(dialog.runButton().isEnabled() for dialog in dialogs))
    pause(0.2)


def run_from_dialog(name, parameters):
    """Returns the results and the log."""
    dialog = open_dialog(name, parameters)
    dialog.runButton().click()
    finish(dialog)
    outcome = dialog.results(), log_of(dialog)
    dialog.close()
    return outcome


def run_batch(name, rows, picture=None, load=False):
    """Outputs that a row doesn't name stay blank. Returns the log."""
    chosen = algorithm(name)
    dialog = BatchAlgorithmDialog(chosen, qgis.utils.iface.mainWindow())
    dialog.show()
    panel = dialog.mainWidget()
    panel.checkLoadLayersOnCompletion.setChecked(load)
    while panel.batchRowCount() < len(rows):
        panel.addRow()
    context = processing.tools.dataobjects.createContext()
    for row, values in enumerate(rows):
        for parameter, value in values.items():
            column = panel.parameter_to_column[parameter]
            if chosen.parameterDefinition(parameter).isDestination():
                panel.tblParameters.cellWidget(row + 1, column).setValue(value)
            else:
                panel.wrappers[row][column].setParameterValue(value, context)
    if picture:
        shoot(dialog, picture)
    dialog.runAlgorithm()
    wait_for(lambda: "Batch execution completed" in log_of(dialog))
    pause(0.2)
    log = log_of(dialog)
    dialog.close()
    return log


def install():
    pyplugin_installer.instance().installFromZipFile(str(FOLDER / "plugin.zip"))


def start(main):
    """Run `main` once QGIS is up, and leave what it saw in seen.json."""

    def note_error(*error):
        seen.setdefault("error", "".join(traceback.format_exception(*error)))

    def run():
        faulthandler.enable(sys.__stderr__)
        sys.excepthook = note_error  # QGIS's own would wait for a click
        try:
            main()
        except Exception:
            note_error(*sys.exc_info())
        (FOLDER / "seen.json").write_text(json.dumps(seen, indent=1))
        os._exit(0)  # quitting would ask about the scratch layers

    QTimer.singleShot(0, run)
