"""Finding a planted blunder in the review panel, rejecting it by a click, and undoing that."""

import json
import sys
import threading

import qgis.utils
from driver import FOLDER, finish, install, pause, run_from_dialog, seen, shoot, start, wait_for
from qgis.core import NULL, QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import QEvent, QPoint, Qt
from qgis.PyQt.QtGui import QHelpEvent
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QAction, QApplication, QDialog, QDockWidget, QToolTip
from reviewing import (
    CONTROL,
    READINGS,
    SHIFT,
    WINDOW,
    choose_in,
    choose_tool,
    click,
    has_stale_sign,
    layer_of,
    listed,
    open_panel,
    place_of,
    press,
    settle,
)

GIVEN = json.loads((FOLDER / "given.json").read_text())
STATION = GIVEN["station"]
BLUNDER = GIVEN["row"]
READINGS_FILE = str(FOLDER / "readings.gpkg")
KEY = Qt.Key


def marked(layer, field):
    """The values that aren't empty, by row."""
    values = enumerate(feature[field] for feature in layer.getFeatures())
    return {row: value for row, value in values if value not in (NULL, None, "")}


def look(panel, readings, stations):
    settle(panel)
    return {
        "station": listed(panel.view.stations)[STATION],
        "use": marked(readings, "use"),
        "status": panel.status.text(),
        "notice": panel.notice.text(),
        "is stale": has_stale_sign(stations),
    }


def tooltip(panel, row):
    plot = panel.view.plot
    place = place_of(panel, row)
    QApplication.sendEvent(plot, QHelpEvent(QEvent.Type.ToolTip, place, plot.mapToGlobal(place)))
    text = QToolTip.text()
    QToolTip.hideText()
    return text


def reject_and_undo(panel, readings, stations):
    seen["loops"] = list(listed(panel.view.loops).items())
    choose_in(panel.view.loops, "99001 2024-05-14")
    seen["tooltip"] = tooltip(panel, BLUNDER)
    seen["before"] = look(panel, readings, stations)
    shoot(WINDOW, "before")
    choose_tool(panel, "Reject or restore")
    click(panel, BLUNDER)
    seen["rejected"] = look(panel, readings, stations)
    seen["on the map"] = [feature["station"] for feature in stations.selectedFeatures()]
    shoot(WINDOW, "rejected")
    press(KEY.Key_Z, CONTROL)
    seen["undone"] = look(panel, readings, stations)
    qgis.utils.iface.setActiveLayer(readings)
    WINDOW.findChild(QAction, "mActionRedo").trigger()
    seen["redone by QGIS"] = look(panel, readings, stations)


def select_on_the_map(panel, readings, stations):
    choose_in(panel.view.stations, "40")
    seen["from the list"] = [feature["station"] for feature in stations.selectedFeatures()]
    stations.selectByExpression(f"station = '{GIVEN['far station']}'")
    scene = panel.view.plot.scene
    seen["from the map"] = {
        "plot": [scene.station_name(point) for point in panel.view.plot.selected_points()],
        "layer": [feature["station"] for feature in readings.selectedFeatures()],
    }


def use_the_other_tools(panel, readings):
    """On the loop that the map has led to."""
    plot = panel.view.plot
    rows = plot.scene.rows
    press(KEY.Key_1)
    click(panel, rows[30], READINGS, SHIFT)
    seen["set-up"] = panel.view.chosen_rows().tolist() == rows[30:33].tolist()
    count = readings.featureCount()
    press(KEY.Key_Delete)  # QGIS's own would delete them
    seen["by key"] = (len(marked(readings, "use")), readings.featureCount() == count)
    press(KEY.Key_R)

    choose_tool(panel, "Tare")
    click(panel, rows[13])
    settle(panel)
    seen["tare"] = [row - int(rows[0]) for row in marked(readings, "tare")]
    choose_tool(panel, "New loop")
    click(panel, rows[-8])
    settle(panel)
    seen["new loop"] = (len(marked(readings, "loop")), len(listed(panel.view.loops)))
    press(KEY.Key_Z, CONTROL)
    settle(panel)

    start, end = plot.span()
    press(KEY.Key_Plus)
    zoomed = plot.span()
    axis = QPoint(plot.width() // 2, plot.height() - 5)
    QTest.mousePress(WINDOW.windowHandle(), Qt.MouseButton.LeftButton, pos=plot.mapTo(WINDOW, axis))
    dragged = plot.mapTo(WINDOW, axis + QPoint(40, 0))
    QTest.mouseMove(WINDOW.windowHandle(), dragged)
    QTest.mouseRelease(WINDOW.windowHandle(), Qt.MouseButton.LeftButton, pos=dragged)
    seen["zoom"] = (end - start) / (zoomed[1] - zoomed[0])
    seen["pan"] = (zoomed[0] - plot.span()[0]) / plot.places().time.per_pixel


def reopen_project(panel):
    project = QgsProject.instance()
    project.write(str(FOLDER / "project.qgs"))
    panel.close()
    project.clear()
    project.read(str(FOLDER / "project.qgs"))
    pause(0.1)
    seen["stale when reopened"] = has_stale_sign(layer_of(str(FOLDER / "stations.gpkg")))
    settle(open_panel())


def save_and_run_again(panel, readings):
    panel.tools.save.trigger()
    settle(panel)
    network = panel.view.session.adjusted.review.network
    seen["saved"] = not readings.isEditable()
    seen["gravity"] = network.gravity_mgal.tolist()
    seen["sd"] = network.gravity_sd_mgal.tolist()
    reopen_project(panel)
    panel.rerun.click()
    (dialog,) = [
        own
        for own in QApplication.topLevelWidgets()
        if isinstance(own, QDialog) and own.isVisible()
    ]
    dialog.runButton().click()
    finish(dialog)
    stations = layer_of(dialog.results()["OUTPUT"])
    dialog.close()
    settle(panel)
    seen["run again"] = {
        "gravity": [feature["gravity_mgal"] for feature in stations.getFeatures()],
        "is stale": has_stale_sign(stations),
        "notice": panel.notice.text(),
    }


def while_adjusting(panel, interrupt):
    """Hold an adjustment in its thread until it is cancelled, and meanwhile interrupt it."""
    survey = sys.modules["gravity_tc_plugin.review.survey"]
    adjust = survey.review_network
    started = threading.Event()
    ended = threading.Event()

    def held(*arguments):
        started.set()
        while not arguments[-1].cancelled():
            ended.wait(0.01)
        try:
            return adjust(*arguments)
        finally:
            ended.set()

    survey.review_network = held
    layer = QgsProject.instance().addMapLayer(QgsVectorLayer(READINGS_FILE, "again"))
    panel.review(layer)
    wait_for(started.is_set)
    survey.review_network = adjust
    interrupt(layer)
    wait_for(ended.is_set)
    pause(0.1)


def interrupt_adjustments(panel):
    project = QgsProject.instance()
    while_adjusting(panel, lambda layer: project.removeMapLayer(layer))
    while_adjusting(panel, lambda _: project.clear())
    seen["no layer"] = panel.view is None
    while_adjusting(panel, lambda _: qgis.utils.unloadPlugin("gravity_tc_plugin"))
    seen["left behind"] = [
        *(thread.name for thread in threading.enumerate() if "review" in thread.name),
        *(own.text() for own in WINDOW.findChildren(QAction, "GravityTcReviewAction")),
        *(own.windowTitle() for own in WINDOW.findChildren(QDockWidget, "GravityTcReview")),
    ]
    qgis.utils.loadPlugin("gravity_tc_plugin")
    qgis.utils.startPlugin("gravity_tc_plugin")
    panel = open_panel()
    settle(panel)
    seen["with no record"] = panel.notice.text()


def main():
    WINDOW.setGeometry(0, 0, 1400, 960)
    install()
    menus = [action.menu() for action in qgis.utils.iface.pluginMenu().actions() if action.menu()]
    seen["menu"] = [action.text() for menu in menus for action in menu.actions()]
    run_from_dialog("import_readings", {"INPUT": GIVEN["dump"], "OUTPUT": READINGS_FILE})
    outputs = {"OUTPUT": str(FOLDER / "stations.gpkg"), "REPORT": None}
    run_from_dialog("adjust_network", GIVEN["settings"] | outputs | {"INPUT": READINGS_FILE})
    readings = layer_of(READINGS_FILE)
    stations = layer_of(outputs["OUTPUT"])
    panel = open_panel()
    WINDOW.activateWindow()
    settle(panel)

    reject_and_undo(panel, readings, stations)
    select_on_the_map(panel, readings, stations)
    use_the_other_tools(panel, readings)
    save_and_run_again(panel, readings)
    interrupt_adjustments(panel)


start(main)
