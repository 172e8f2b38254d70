"""A warning sign, in the Layers panel, beside each result that lacks the latest edits."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from typing import Any

from qgis.core import QgsApplication, QgsProject
from qgis.gui import QgsLayerTreeViewIndicator
from qgis.PyQt.QtCore import QObject, QTimer, pyqtSignal

from ..translation import tr
from .connections import Connections


class StaleSigns(QObject):
    """A sign stays when the panel turns to other readings, until its layer is made again."""

    clicked = pyqtSignal()

    def __init__(self, view: Any, parent: Any) -> None:
        super().__init__(parent)
        self._view = view
        self._stale: dict[str, Connections] = {}  # by layer id
        self._sign = QgsLayerTreeViewIndicator(self)
        self._sign.setIcon(QgsApplication.getThemeIcon("/mIconWarning.svg"))
        self._sign.setToolTip(tr("Out of date: its readings have changed since it was made."))
        self._sign.clicked.connect(self.clicked)
        # A layer that is dragged gets a new node.
        self._timer = QTimer(self)
        self._timer.setSingleShot(True)
        self._timer.timeout.connect(self._show)
        self._connections = Connections()
        root = QgsProject.instance().layerTreeRoot()
        self._connections.add(root.addedChildren, lambda *_: self._timer.start(0))
        self._connections.add(root.willRemoveChildren, self._leave)

    def set_stale(self, layers: Iterable[Any], is_stale: bool) -> None:
        for layer in layers:
            if not is_stale:
                self._forget(layer.id())
            elif layer.id() not in self._stale:
                watch = self._stale[layer.id()] = Connections()
                for signal in (layer.dataSourceChanged, layer.willBeDeleted):
                    watch.add(signal, partial(self._forget, layer.id()))
                self._show()

    def close(self) -> None:
        self._timer.stop()
        self._connections.clear()
        for layer_id in list(self._stale):
            self._forget(layer_id)

    def _forget(self, layer_id: str) -> None:
        if layer_id in self._stale:
            self._stale.pop(layer_id).clear()
            self._show()

    def _leave(self, group: Any, first: int, last: int) -> None:
        """The view keeps a sign under its node's address, which a new node may get."""
        for child in group.children()[first : last + 1]:
            for node in child.findLayers() if hasattr(child, "findLayers") else [child]:
                self._view.removeIndicator(node, self._sign)

    def _show(self) -> None:
        for node in QgsProject.instance().layerTreeRoot().findLayers():
            is_shown = self._sign in self._view.indicators(node)
            if node.layerId() in self._stale and not is_shown:
                self._view.addIndicator(node, self._sign)
            elif node.layerId() not in self._stale and is_shown:
                self._view.removeIndicator(node, self._sign)
        self._view.viewport().update()
