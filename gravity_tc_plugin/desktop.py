"""The plugin's menu and tool bar button. The panel is loaded only when it is first opened."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsApplication
from qgis.PyQt import sip
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import QAction

from .manual import open_manual
from .outputs.legends import head_legends_of_opened_grids
from .review.stale import StaleSigns
from .translation import tr

_MENU = "&Gravity TC"
_PANEL_SHARE = 0.48  # of the window's height
_REVIEW_ICON = str(Path(__file__).parent / "review" / "icons" / "review.svg")


class Desktop:
    def __init__(self, iface: Any) -> None:
        self.panel: Any = None
        self._iface = iface
        window = iface.mainWindow()
        self._review = QAction(QIcon(_REVIEW_ICON), tr("Review readings"), window)
        self._review.setObjectName("GravityTcReviewAction")
        self._review.triggered.connect(self._open_panel)
        help_icon = QgsApplication.getThemeIcon("/mActionHelpContents.svg")
        self._manual = QAction(help_icon, tr("Manual"), window)
        self._manual.setObjectName("GravityTcManualAction")
        self._manual.triggered.connect(self._open_manual)
        self._signs = StaleSigns(iface.layerTreeView(), window)
        self._signs.clicked.connect(self._open_panel)
        self._stop_heading_legends = head_legends_of_opened_grids()
        iface.addToolBarIcon(self._review)
        for action in (self._review, self._manual):
            iface.addPluginToMenu(_MENU, action)

    def remove(self) -> None:
        self._stop_heading_legends()
        self._signs.close()
        sip.delete(self._signs)
        self._iface.removeToolBarIcon(self._review)
        for action in (self._review, self._manual):
            self._iface.removePluginMenu(_MENU, action)
            sip.delete(action)
        if self.panel is not None:
            self.panel.shut()
            self._iface.removeDockWidget(self.panel)
            sip.delete(self.panel)  # now, while its code is still loaded
            self.panel = None

    def _open_panel(self) -> None:
        if self.panel is None:
            from .review.panel import Panel

            self.panel = Panel(self._iface)
            self._iface.addDockWidget(Qt.DockWidgetArea.BottomDockWidgetArea, self.panel)
            window = self._iface.mainWindow()
            height = round(_PANEL_SHARE * window.height())
            window.resizeDocks([self.panel], [height], Qt.Orientation.Vertical)
        self.panel.setUserVisible(True)
        self.panel.take_active_layer()

    def _open_manual(self) -> None:
        if not open_manual():
            problem = tr("The manual can't be opened. It is in the plugin's folder, under help.")
            self._iface.messageBar().pushWarning("Gravity TC", problem)
