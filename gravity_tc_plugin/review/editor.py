"""The panel's edits, each made as one step of the layer's own undo."""

from __future__ import annotations

from qgis.PyQt.QtCore import QObject, pyqtSignal

from gravity_tc.common import Array
from gravity_tc.survey import Edit

from ..translation import tr
from .layers import apply_edits, why_read_only
from .session import Session


class Editor(QObject):
    """Each method that takes rows does nothing if there are none."""

    refused = pyqtSignal(str)

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session

    def reject_or_restore(self, rows: Array) -> None:
        session = self._session
        if len(rows) and session.adjusted and session.marks:
            edits = session.marks.reject_or_restore(session.adjusted.review, rows)
            is_rejection = edits[0].value == 0
            self._apply(edits, tr("Reject readings") if is_rejection else tr("Restore readings"))

    def set_use(self, rows: Array, use: int | None) -> None:
        titles = {0: tr("Reject readings"), 1: tr("Keep readings"), None: tr("Restore readings")}
        if len(rows):
            self._apply([Edit("use", rows, use)], titles[use])

    def toggle_tare(self, rows: Array) -> None:
        """Before the first of the rows."""
        if len(rows) and self._session.marks:
            edits = self._session.marks.toggle_tare(rows[0])
            self._apply(edits, tr("Mark a tare") if edits[0].value else tr("Remove a tare"))

    def toggle_loop(self, rows: Array) -> None:
        """At the first of the rows."""
        session = self._session
        if len(rows) and session.adjusted and session.marks:
            if edits := session.marks.toggle_loop(session.adjusted.review, rows[0]):
                self._apply(edits, tr("Start or join a loop"))
            else:
                self.refused.emit(tr("A loop starts there already."))

    def undo(self) -> None:
        self._session.layer.undoStack().undo()

    def redo(self) -> None:
        self._session.layer.undoStack().redo()

    def save(self) -> None:
        layer = self._session.layer
        if layer.isModified() and not layer.commitChanges():
            errors = " ".join(" ".join(layer.commitErrors()).split())
            self.refused.emit(tr("The edits weren't saved: {errors}").format(errors=errors))

    def _apply(self, edits: list[Edit], title: str) -> None:
        session = self._session
        if session.survey is not None:
            problem = why_read_only(session.layer) or apply_edits(
                session.layer, session.survey.ids, edits, title
            )
            if problem:
                self.refused.emit(problem)
