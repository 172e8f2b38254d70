"""Keys that work while a part of the panel has the focus, ahead of QGIS's own shortcuts."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from qgis.PyQt.QtCore import QEvent, QObject, Qt
from qgis.PyQt.QtGui import QKeySequence

_KEY_EVENTS = (QEvent.Type.ShortcutOverride, QEvent.Type.KeyPress)


def _spelling(event: Any) -> str:
    """Such as Ctrl+Shift+Z. A sign's Shift is left out, since keyboards differ in that."""
    key = QKeySequence(event.key()).toString()
    modifiers = event.modifiers()
    is_sign = len(key) == 1 and not key.isalpha()
    held = {
        "Ctrl+": modifiers & Qt.KeyboardModifier.ControlModifier,
        "Alt+": modifiers & Qt.KeyboardModifier.AltModifier,
        "Shift+": not is_sign and modifiers & Qt.KeyboardModifier.ShiftModifier,
    }
    return "".join(name for name, is_held in held.items() if is_held) + str(key)


class Keys(QObject):
    """A QShortcut would clash with QGIS's: Del there deletes the selected features."""

    def __init__(self, widget: Any, commands: Mapping[str, Callable[[], None]]) -> None:
        super().__init__(widget)
        self._commands = commands
        widget.installEventFilter(self)

    def eventFilter(self, watched: Any, event: Any) -> bool:
        if event.type() not in _KEY_EVENTS or _spelling(event) not in self._commands:
            return False
        event.accept()
        if event.type() == QEvent.Type.KeyPress:
            self._commands[_spelling(event)]()
        return True
