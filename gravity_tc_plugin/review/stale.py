"""A warning sign, in the Layers panel, beside each result that lacks the latest edits."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsApplication, QgsProject
from qgis.gui import QgsLayerTreeViewIndicator
from qgis.PyQt.QtCore import QObject, QTimer, pyqtSignal

from ..translation import tr
from .connections import Connections
from .record import is_stale


class StaleSigns(QObject):
    """They follow a property of the layers, so they are saved with the project."""

    clicked = pyqtSignal()

    def __init__(self, view: Any, parent: Any) -> None:
        super().__init__(parent)
        self._view = view
        self._sign = QgsLayerTreeViewIndicator(self)
        self._sign.setIcon(QgsApplication.getThemeIcon("/mIconWarning.svg"))
        self._sign.setToolTip(
            tr("Out of date: its readings have changed since it was made. Click to review them.")
        )
        self._sign.clicked.connect(self.clicked)
        self._timer = QTimer(self)
        self._timer.setSingleShot(True)
        self._timer.timeout.connect(self._show)
        self._layer_connections = Connections()
        self._connections = Connections()
        project = QgsProject.instance()
        root = project.layerTreeRoot()
        self._connections.add(project.layersAdded, self._show_later)
        self._connections.add(root.addedChildren, self._show_later)  # also by dragging a layer
        self._connections.add(root.willRemoveChildren, self._leave)
        self._show_later()

    def close(self) -> None:
        self._timer.stop()
        self._connections.clear()
        self._layer_connections.clear()
        for node in QgsProject.instance().layerTreeRoot().findLayers():
            self._view.removeIndicator(node, self._sign)
        self._view.viewport().update()

    def _show_later(self, *_: Any) -> None:
        self._timer.start(0)

    def _leave(self, group: Any, first: int, last: int) -> None:
        """The view keeps a sign under its node's address, which a new node may get."""
        for child in group.children()[first : last + 1]:
            for node in child.findLayers() if hasattr(child, "findLayers") else [child]:
                self._view.removeIndicator(node, self._sign)

    def _show(self) -> None:
        self._layer_connections.clear()
        for node in QgsProject.instance().layerTreeRoot().findLayers():
            layer = node.layer()
            if layer is None:
                continue
            self._layer_connections.add(layer.customPropertyChanged, self._show_later)
            is_shown = self._sign in self._view.indicators(node)
            if is_stale(layer) and not is_shown:
                self._view.addIndicator(node, self._sign)
            elif is_shown and not is_stale(layer):
                self._view.removeIndicator(node, self._sign)
        self._view.viewport().update()
