"""One layer under review: its loops, the plot and its stations, and what the user does there."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QMenu, QPlainTextEdit, QSplitter, QTabWidget

from gravity_tc.common import Array

from ..translation import tr
from .editor import Editor
from .keys import Keys
from .lists import LoopList, StationList
from .plot.mouse import Plot
from .plot.scene import Scene
from .selection import Selection
from .session import Session
from .survey import Adjusted
from .tools import Tool, Tools
from .wording import describe_settings, describe_station, verdict

_STATIONS_TAB = 0
_WARNINGS_TAB = 1
_PAN_BY_KEY = 0.2  # of the view
ZOOM_STEP = 2.0


def _text_box() -> Any:
    box = QPlainTextEdit()
    box.setReadOnly(True)
    return box


def _set_text(box: Any, text: str) -> None:
    if text != box.toPlainText():  # else it would scroll back
        box.setPlainText(text)


class View(QSplitter):
    changed = pyqtSignal()

    def __init__(self, session: Session, tools: Tools) -> None:
        super().__init__()
        self.session = session
        self.editor = Editor(session)
        self.selection = Selection(session)
        self._tools = tools
        self._listed: Adjusted | None = None
        self._anchor: int | None = None  # a row; its loop is shown, however the loops change

        self.loops = LoopList()
        self.plot = Plot()
        self.stations = StationList()
        self.warnings = _text_box()
        self.settings = _text_box()
        self._tabs = QTabWidget()
        self._tabs.setDocumentMode(True)
        self._tabs.addTab(self.stations, tr("Stations"))
        self._tabs.addTab(self.warnings, tr("Warnings"))
        self._tabs.addTab(self.settings, tr("Settings"))
        side = QSplitter(Qt.Orientation.Vertical)
        side.addWidget(self.loops)
        side.addWidget(self._tabs)
        self.addWidget(side)
        self.addWidget(self.plot)
        self.setStretchFactor(1, 1)
        self.setCollapsible(1, False)
        unit = self.fontMetrics().height()
        self.setSizes([24 * unit, 40 * unit])
        side.setSizes([9 * unit, 11 * unit])

        session.changed.connect(self._show)
        self.selection.changed.connect(self._follow_selection)
        self.loops.chosen.connect(self._choose_loop)
        # It may fill the list again, which must wait until the list has dealt with its click.
        self.stations.chosen.connect(self._choose_station, Qt.ConnectionType.QueuedConnection)
        self.plot.picked.connect(self._use_tool)
        self.plot.menu_wanted.connect(self._offer_menu)
        Keys(self.plot, self._commands() | self._moves())
        for widget in (self.loops, self.stations):
            Keys(widget, self._commands())
        self.take_tool()
        self._show()

    def close_session(self) -> None:
        self.session.close()
        self.selection.close()

    def take_tool(self) -> None:
        self.plot.picks_gaps = self._tools.tool() in (Tool.TARE, Tool.LOOP)
        self.plot.update()

    def chosen_rows(self) -> Array:
        """The selected readings of the loop in view, in time order. No unseen one is edited."""
        scene = self.plot.scene
        return np.empty(0, dtype=int) if scene is None else scene.rows[self.plot.selected_points()]

    def describe_selection(self) -> str:
        session = self.session
        rows = self.chosen_rows()
        if not (len(rows) and session.adjusted and session.marks):
            return ""
        review = session.adjusted.review
        parts = [tr("{count:,} readings of this loop are selected.").format(count=len(rows))]
        if len(rows) == 1:
            parts = [f"{verdict(review, session.marks, rows[0])}."]
        stations = np.unique(review.station[rows])
        if (session.is_current or session.is_provisional) and len(stations) == 1:
            parts.append(describe_station(session.adjusted, stations[0]))
            parts += [tr("This is provisional.")] if session.is_provisional else []
        return " ".join(parts)

    def _commands(self) -> dict[str, Callable[[], None]]:
        editor = self.editor
        tools = self._tools

        def on_selection(edit: Callable[[Array], None]) -> Callable[[], None]:
            return lambda: edit(self.chosen_rows())

        return {
            **{str(n): action.trigger for n, action in enumerate(tools.tools.values(), 1)},
            **dict.fromkeys(("R", "Del", "Backspace"), on_selection(editor.reject_or_restore)),
            "Shift+R": lambda: editor.reject_or_restore(self._whole_setups(self.chosen_rows())),
            "T": on_selection(editor.toggle_tare),
            "L": on_selection(editor.toggle_loop),
            "Ctrl+Z": editor.undo,
            **dict.fromkeys(("Ctrl+Shift+Z", "Ctrl+Y"), editor.redo),
            **dict.fromkeys(("+", "="), tools.zoom_in.trigger),
            "-": tools.zoom_out.trigger,
            "0": tools.zoom_full.trigger,
            "Esc": lambda: self.selection.select(np.empty(0, dtype=int)),
        }

    def _moves(self) -> dict[str, Callable[[], None]]:
        return {
            "Left": partial(self._step, -1),
            "Right": partial(self._step, 1),
            "Shift+Left": partial(self._pan, -_PAN_BY_KEY),
            "Shift+Right": partial(self._pan, _PAN_BY_KEY),
            "Up": partial(self.loops.step, -1),
            "Down": partial(self.loops.step, 1),
        }

    def _pan(self, share: float) -> None:
        start, end = self.plot.span()
        self.plot.pan(share * (end - start))

    def _step(self, by: int) -> None:
        """Select the next reading, or with -1 the one before."""
        scene = self.plot.scene
        if scene is None:
            return
        points = self.plot.selected_points()
        point = 0
        if len(points):
            point = points[-1] + 1 if by > 0 else points[0] - 1
        self.selection.select(scene.rows[[np.clip(point, 0, len(scene.rows) - 1)]])

    def _whole_setups(self, rows: Array) -> Array:
        return self.plot.scene.review.whole_setups(rows) if self.plot.scene else rows

    def _use_tool(self, rows: Array, adds: bool) -> None:
        tool = self._tools.tool()
        if tool == Tool.SELECT:
            self.selection.select(np.setxor1d(self.selection.rows(), rows) if adds else rows)
        elif len(rows):
            self.selection.select(rows)
            edit = {
                Tool.REJECT: self.editor.reject_or_restore,
                Tool.TARE: self.editor.toggle_tare,
                Tool.LOOP: self.editor.toggle_loop,
            }[tool]
            edit(rows)

    def _offer_menu(self, rows: Array, place: Any) -> None:
        if not np.isin(rows, self.chosen_rows()).all():
            self.selection.select(rows)
        editor = self.editor
        entries: list[tuple[str, Callable[[Array], None]]] = [
            (tr("Reject"), partial(editor.set_use, use=0)),
            (tr("Keep, whatever the adjustment finds"), partial(editor.set_use, use=1)),
            (tr("Let the adjustment decide"), partial(editor.set_use, use=None)),
            (tr("Mark or remove a tare before this"), editor.toggle_tare),
            (tr("Start a loop here, or join it to the one before"), editor.toggle_loop),
            (
                tr("Select the whole set-up"),
                lambda own: self.selection.select(self._whole_setups(own)),
            ),
        ]
        menu = QMenu(self)
        for text, command in entries:
            action = menu.addAction(text)
            action.setEnabled(len(self.chosen_rows()) > 0)
            action.triggered.connect(lambda _, command=command: command(self.chosen_rows()))
        menu.aboutToHide.connect(menu.deleteLater)
        menu.popup(place)

    def _choose_loop(self, loop: int) -> None:
        if self._listed is not None:
            self._anchor = self._listed.review.loops[loop].rows[0]
            self._show()

    def _choose_station(self, station: int) -> None:
        if self.session.adjusted is not None:
            self.selection.select(self.session.adjusted.review.rows_at(np.array([station])))

    def _follow_selection(self) -> None:
        """Turn to a loop that has a selected reading, unless this one has."""
        rows = self.selection.rows()
        scene = self.plot.scene
        if scene is not None and len(rows) and not len(scene.points_of(rows)):
            self._anchor = rows[0]
        self._show()
        self.plot.reveal_selection()

    def _show(self) -> None:
        session = self.session
        if session.adjusted is None or session.marks is None:
            self._show_nothing()
        else:
            review = session.adjusted.review
            if self._anchor is None:
                self._anchor = review.loops[review.worst_loop()].rows[0]
            scene = Scene(review, session.marks, review.loop[self._anchor])
            self._show_loop(session.adjusted, scene)
        is_overtaken = not (session.is_current or session.is_provisional)
        if is_overtaken and self.stations.hasFocus():
            self.plot.setFocus()  # else the next key may go to QGIS
        self.stations.setEnabled(not is_overtaken)
        title = tr("Stations (provisional)") if session.is_provisional else tr("Stations")
        self._tabs.setTabText(_STATIONS_TAB, title)
        _set_text(self.settings, describe_settings(session))
        self.changed.emit()

    def _show_nothing(self) -> None:
        session = self.session
        self._listed = self._anchor = None
        self.loops.empty()
        self.stations.empty()
        self._show_warnings([])
        self.plot.show_message(tr("Adjusting…") if session.is_busy else session.problem)

    def _show_loop(self, adjusted: Adjusted, scene: Scene) -> None:
        is_new = adjusted is not self._listed
        if is_new:
            self._listed = adjusted
            self.loops.show_loops(adjusted.review)
            self._show_warnings(adjusted.warnings)
        if is_new or self.plot.scene is None or scene.loop != self.plot.scene.loop:
            self.loops.highlight(scene.loop)
            self.stations.show_stations(adjusted, scene.station)
        self.plot.show_scene(scene, self.selection.rows())
        chosen = scene.station[self.plot.selected_points()]
        self.stations.highlight(chosen[0] if len(chosen) else None)

    def _show_warnings(self, warnings: list[str]) -> None:
        _set_text(self.warnings, "\n\n".join(warnings))
        title = tr("Warnings ({count})").format(count=len(warnings)) if warnings else tr("Warnings")
        self._tabs.setTabText(_WARNINGS_TAB, title)
