"""Working the review panel as a user does, for the scripts that run in the desktop."""

import qgis.utils
from driver import pause, wait_for
from qgis.core import QgsProject
from qgis.PyQt.QtCore import QPoint, Qt
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QAction

WINDOW = qgis.utils.iface.mainWindow()
PLAIN = Qt.KeyboardModifier.NoModifier
SHIFT = Qt.KeyboardModifier.ShiftModifier
CONTROL = Qt.KeyboardModifier.ControlModifier
READINGS, DRIFT, RESIDUALS = range(3)


def open_panel():
    """By its button."""
    action = WINDOW.findChild(QAction, "GravityTcReviewAction")
    button = qgis.utils.iface.pluginToolBar().widgetForAction(action)
    QTest.mouseClick(button, Qt.MouseButton.LeftButton)
    return qgis.utils.plugins["gravity_tc_plugin"].desktop.panel


def settle(panel):
    pause(0.05)
    wait_for(lambda: panel.view is not None and not panel.view.session.is_busy)
    pause(0.05)


def choose_tool(panel, text):
    (action,) = [own for own in panel.tools.tools.values() if own.text() == text]
    QTest.mouseClick(panel.tools.widgetForAction(action), Qt.MouseButton.LeftButton)


def choose_in(tree, name):
    """Click a row of the list of loops, or of stations."""
    (item,) = tree.findItems(name, Qt.MatchFlag.MatchExactly)
    tree.scrollToItem(item)
    place = tree.visualItemRect(item).center()
    QTest.mouseClick(tree.viewport(), Qt.MouseButton.LeftButton, PLAIN, place)
    pause(0.02)


def place_of(panel, row, pane=RESIDUALS):
    """Where a reading is drawn."""
    plot = panel.view.plot
    layout = plot.places()
    place = plot.scene.rows[layout.visible].tolist().index(row)
    return QPoint(round(layout.x[place]), round(layout.panes[pane].y[place]))


def click(panel, row, pane=RESIDUALS, modifier=PLAIN):
    """Through the window, as the mouse's own events come, so that the plot gets the focus too."""
    place = panel.view.plot.mapTo(WINDOW, place_of(panel, row, pane))
    QTest.mouseClick(WINDOW.windowHandle(), Qt.MouseButton.LeftButton, modifier, place)


def press(key, modifier=PLAIN):
    """To the window, where QGIS's own shortcuts get their chance."""
    QTest.keyClick(WINDOW.windowHandle(), key, modifier)


def listed(tree):
    """A list's cells as they are shown, by their first."""
    items = map(tree.topLevelItem, range(tree.topLevelItemCount()))
    rows = [[item.text(column) for column in range(tree.columnCount())] for item in items]
    return {row[0]: row[1:] for row in rows}


def layer_of(address):
    layers = QgsProject.instance().mapLayers().values()
    return next(layer for layer in layers if address in (layer.id(), layer.source().split("|")[0]))


def has_stale_sign(layer):
    node = QgsProject.instance().layerTreeRoot().findLayer(layer)
    signs = qgis.utils.iface.layerTreeView().indicators(node)
    return any("Out of date" in sign.toolTip() for sign in signs)
