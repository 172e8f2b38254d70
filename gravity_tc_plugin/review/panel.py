"""The docked panel: which layer is under review, and what the user must know of its state."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from qgis.core import QgsApplication, QgsProject
from qgis.gui import QgsDockWidget
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtWidgets import QHBoxLayout, QProgressBar, QPushButton, QVBoxLayout, QWidget

from ..manual import open_manual
from ..translation import tr
from .connections import Connections
from .layers import holds_readings, layers_from_the_top, why_read_only
from .notices import Notice
from .plot.canvas import Canvas
from .record import RunRecord, record_of, set_stale
from .rerun import open_rerun
from .session import Session
from .tools import Tools, tool_hint
from .view import ZOOM_STEP, View
from .wording import describe_staleness, settings_caveat
from .worker import Worker

_ERROR = "/mIconCritical.svg"
_WARNING = "/mIconWarning.svg"
_INFO = "/mActionPropertiesWidget.svg"


def _topmost_record() -> RunRecord | None:
    return next(filter(None, map(record_of, layers_from_the_top())), None)


class Panel(QgsDockWidget):
    def __init__(self, iface: Any) -> None:
        super().__init__(tr("Review readings"), iface.mainWindow())
        self.setObjectName("GravityTcReview")
        self.view: View | None = None
        self._iface = iface
        self._refusal = ""
        self._dialog: Any = None
        self._worker = Worker(self)
        self._layer_connections = Connections()
        self._connections = Connections()
        self._listing = QTimer(self)
        self._listing.setSingleShot(True)

        self.tools = Tools(iface.iconSize(True))
        self.status = Notice()
        self.notice = Notice()
        self._blank = Canvas()
        self._progress = QProgressBar()
        self.rerun = QPushButton(QgsApplication.getThemeIcon("/mActionStart.svg"), tr("Run again…"))
        self.rerun.setToolTip(tr("Open the algorithm's dialog, filled in for these readings"))
        self._lay_out()
        self._listen()
        self._list_layers()

    def _lay_out(self) -> None:
        unit = self.fontMetrics().height()
        self._progress.setFixedSize(9 * unit, unit)
        self._progress.setFormat(tr("Adjusting…"))
        bottom = QHBoxLayout()
        bottom.addWidget(self.status, 1)
        bottom.addWidget(self._progress)
        bottom.addWidget(self.notice, 1)
        bottom.addWidget(self.rerun)
        bottom.setSpacing(unit // 2)
        bottom.setContentsMargins(unit // 3, 0, unit // 3, 0)
        # Room for most messages, so that the plot doesn't move under the pointer.
        self.status.setMinimumHeight(2 * self.fontMetrics().lineSpacing() + 2)
        self.setWidget(QWidget())
        self._column = QVBoxLayout(self.widget())
        self._column.setContentsMargins(0, 0, 0, 0)
        self._column.setSpacing(2)
        self._column.addWidget(self.tools)
        self._column.addWidget(self._blank, 1)
        self._column.addLayout(bottom)

    def _listen(self) -> None:
        tools = self.tools
        commands: list[tuple[Any, Callable[[View], None]]] = [
            (tools.reload, lambda view: view.session.read_again()),
            (tools.undo, lambda view: view.editor.undo()),
            (tools.redo, lambda view: view.editor.redo()),
            (tools.save, lambda view: view.editor.save()),
            (tools.zoom_in, lambda view: view.plot.zoom(ZOOM_STEP)),
            (tools.zoom_out, lambda view: view.plot.zoom(1 / ZOOM_STEP)),
            (tools.zoom_full, lambda view: view.plot.zoom_full()),
            (tools.tool_group, View.take_tool),
        ]
        for action, command in commands:
            action.triggered.connect(lambda _, command=command: self._command(command))
        self.rerun.clicked.connect(self.run_again)
        tools.help.triggered.connect(lambda: open_manual("review"))
        tools.layers.activated.connect(self._take_listed_layer)
        self._worker.progressed.connect(lambda share: self._progress.setValue(int(100 * share)))
        self._listing.timeout.connect(self._list_layers)
        self.opened.connect(self._list_later)
        project = QgsProject.instance()
        self._connections.add(project.layersAdded, self._list_later)
        self._connections.add(project.layersRemoved, self._list_later)

    def _command(self, command: Callable[[View], None]) -> None:
        self._refusal = ""
        if self.view is not None:
            command(self.view)
        self._show_state()

    def shut(self) -> None:
        """Before the plugin is unloaded."""
        self._listing.stop()
        self._connections.clear()
        self.review(None)
        self._worker.close()
        if self._dialog is not None and not sip.isdeleted(self._dialog):
            self._dialog.close()

    def take_active_layer(self) -> None:
        """Review it, or the readings that it was made from."""
        active = self._iface.activeLayer()
        if active is None:
            return
        for layer in filter(holds_readings, [active, *layers_from_the_top()]):
            record = record_of(layer)
            if layer is active or (record and active.id() in record.outputs.values()):
                self.review(layer)
                return

    def review(self, layer: Any) -> None:
        """Show a layer of readings, or with None nothing."""
        if self.view is not None:
            if self.view.session.layer is layer:
                return
            self._layer_connections.clear()
            self.view.close_session()
            self.view.changed.disconnect()
            self.view.hide()
            self.view.deleteLater()
            self.view = None
        self._refusal = ""
        self._blank.setVisible(layer is None)
        if layer is not None:
            self.view = View(Session(layer, self._worker), self.tools)
            self._column.insertWidget(1, self.view, 1)
            self.view.changed.connect(self._take_change)
            self.view.editor.refused.connect(self._show_refusal)
            listen = self._layer_connections.add
            listen(layer.willBeDeleted, lambda: self.review(None))
            listen(layer.nameChanged, self._list_later)
            listen(layer.readOnlyChanged, self._show_state)
            listen(layer.undoStack().indexChanged, self._show_history)
        self.tools.layers.setCurrentIndex(self.tools.layers.findData(layer and layer.id()))
        self._show_state()

    def run_again(self) -> None:
        layer = self.view.session.layer if self.view else None
        record = _topmost_record() if layer is None else record_of(layer)
        self._dialog = open_rerun(record, layer)
        if self._dialog is None:
            self._show_refusal(tr("Switch on Processing, under Manage and Install Plugins."))

    def _list_later(self, *_: Any) -> None:
        """A layer that has just been added has neither its place in the tree nor its record."""
        self._listing.start(0)

    def _list_layers(self) -> None:
        layers = list(filter(holds_readings, layers_from_the_top()))
        listed = self.tools.layers
        listed.clear()
        for layer in layers:
            listed.addItem(layer.name(), layer.id())
        if self.view is not None:
            listed.setCurrentIndex(listed.findData(self.view.session.layer.id()))
        elif layers and self.isVisible():
            self.review(next(filter(record_of, layers), layers[0]))
        self._show_state()

    def _take_listed_layer(self) -> None:
        self.review(QgsProject.instance().mapLayer(self.tools.layers.currentData()))

    def _show_refusal(self, problem: str) -> None:
        self._refusal = problem
        self._show_state()

    def _take_change(self) -> None:
        self._refusal = ""
        self._show_state()

    def _show_history(self, *_: Any) -> None:
        stack = self.view.session.layer.undoStack() if self.view else None
        self.tools.undo.setEnabled(stack is not None and stack.canUndo())
        self.tools.redo.setEnabled(stack is not None and stack.canRedo())
        self.tools.save.setEnabled(stack is not None and not stack.isClean())

    def _show_state(self) -> None:
        self._show_history()
        self._progress.setVisible(self.view is not None and self.view.session.is_busy)
        if self.view is None:
            self._show_no_layer()
            return
        session = self.view.session
        self.rerun.setEnabled(True)
        is_stale = session.results_are_stale()
        if is_stale or session.is_current:
            for layer in session.result_layers():
                set_stale(layer, session.layer, is_stale)

        if self._refusal or (session.problem and session.adjusted and not session.is_busy):
            self.status.say(self._refusal or session.problem, _ERROR)
        elif read_only := why_read_only(session.layer):
            self.status.say(f"{self.view.describe_selection()} {read_only}".strip(), _INFO)
        else:
            self.status.say(self.view.describe_selection() or tool_hint(self.tools.tool()))

        notes = [describe_staleness(session) if is_stale else "", settings_caveat(session)]
        self.notice.say(" ".join(filter(None, notes)), _WARNING if is_stale else _INFO)
        self.notice.setVisible(any(notes))

    def _show_no_layer(self) -> None:
        has_run = _topmost_record() is not None
        message = tr(
            "There is no layer of readings in this project. Run Import readings, or ask Survey to "
            "map or Adjust network for its adjusted readings."
        )
        if has_run:
            message = tr(
                "The run's readings aren't in this project. Click Run again to repeat it with "
                "its adjusted readings as an output."
            )
        self._blank.show_message(message)
        self.rerun.setEnabled(has_run)
        self.status.say(self._refusal, _ERROR)
        self.notice.say("")
