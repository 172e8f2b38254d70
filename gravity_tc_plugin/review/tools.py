"""The panel's tool bar."""

from __future__ import annotations

from enum import Enum, auto
from pathlib import Path
from typing import Any

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import QActionGroup, QComboBox, QToolBar

from ..translation import tr

_ICONS = Path(__file__).parent / "icons"


class Tool(Enum):
    """What a click in the plot does."""

    SELECT = auto()
    REJECT = auto()
    TARE = auto()
    LOOP = auto()


def tool_hint(tool: Tool) -> str:
    return {
        Tool.SELECT: tr(
            "Click a reading, or drag a box. Shift takes whole set-ups, and Ctrl adds. The wheel "
            "zooms."
        ),
        Tool.REJECT: tr(
            "Click a reading to reject or restore it, or drag a box. Shift takes whole set-ups."
        ),
        Tool.TARE: tr("Click where the readings jump to mark a tare, or on a tare to remove it."),
        Tool.LOOP: tr(
            "Click where a new loop starts. A click before a named loop joins it to the one before."
        ),
    }[tool]


class Tools(QToolBar):
    def __init__(self, icon_size: Any) -> None:
        super().__init__()
        self.setIconSize(icon_size)
        self.layers = QComboBox()
        self.layers.setToolTip(tr("The layer of readings"))
        self.layers.setSizeAdjustPolicy(
            QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon
        )
        self.layers.setMinimumContentsLength(16)
        self.addWidget(self.layers)
        self.reload = self._add("/mActionRefresh.svg", tr("Read the layer and its inputs again"))
        self.addSeparator()

        self.tools = {
            Tool.SELECT: self._add("/mActionSelect.svg", tr("Select"), is_labelled=True),
            Tool.REJECT: self._add("/mActionRemove.svg", tr("Reject or restore"), is_labelled=True),
            Tool.TARE: self._add("tare.svg", tr("Tare"), is_labelled=True),
            Tool.LOOP: self._add("loop.svg", tr("New loop"), is_labelled=True),
        }
        self.tool_group = QActionGroup(self)
        for number, (tool, action) in enumerate(self.tools.items(), 1):
            action.setCheckable(True)
            action.setToolTip(f"{tool_hint(tool)} ({number})")
            self.tool_group.addAction(action)
        self.tools[Tool.SELECT].setChecked(True)
        self.addSeparator()

        self.undo = self._add("/mActionUndo.svg", tr("Undo"))
        self.redo = self._add("/mActionRedo.svg", tr("Redo"))
        self.save = self._add("/mActionSaveEdits.svg", tr("Save the edits, and stop editing"))
        self.addSeparator()
        self.zoom_in = self._add("/mActionZoomIn.svg", tr("Zoom in (+)"))
        self.zoom_out = self._add("/mActionZoomOut.svg", tr("Zoom out (-)"))
        self.zoom_full = self._add("/mActionZoomFullExtent.svg", tr("Show the whole loop (0)"))
        self.help = self._add("/mActionHelpContents.svg", tr("Help"))

    def _add(self, icon: str, text: str, is_labelled: bool = False) -> Any:
        """`icon` is one of ours, or with a leading slash one of QGIS's."""
        is_ours = not icon.startswith("/")
        picture = QIcon(str(_ICONS / icon)) if is_ours else QgsApplication.getThemeIcon(icon)
        action = self.addAction(picture, text)
        if is_labelled:
            style = Qt.ToolButtonStyle.ToolButtonTextBesideIcon
            self.widgetForAction(action).setToolButtonStyle(style)
        return action

    def tool(self) -> Tool:
        return next(tool for tool, action in self.tools.items() if action.isChecked())
