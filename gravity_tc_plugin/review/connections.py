"""Signals of objects that outlive their listener."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from qgis.PyQt.QtCore import QObject


class Connections:
    def __init__(self) -> None:
        self._made: list[Any] = []

    def add(self, signal: Any, slot: Callable[..., Any]) -> None:
        self._made.append(signal.connect(slot))

    def clear(self) -> None:
        """Also safe for a sender that has been deleted."""
        for connection in self._made:
            QObject.disconnect(connection)
        self._made = []
