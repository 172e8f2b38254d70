"""Adds the Processing provider and the menu, and puts the zip's copy of the library on the path."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import Any

from qgis.core import QgsApplication

from .batch import allow_reports_in_batch

_LIBRARY = Path(__file__).parent / "library"


def _forget_library() -> None:
    """So that an upgraded plugin doesn't run on the library that the old one imported."""
    for name in [name for name in sys.modules if name.partition(".")[0] == "gravity_tc"]:
        del sys.modules[name]


class GravityTcPlugin:
    def __init__(self) -> None:
        self._provider: Any = None
        self._restore_batch = lambda: None
        self.desktop: Any = None

    def initProcessing(self) -> None:
        if self._provider is not None:
            return
        if _LIBRARY.is_dir():
            _forget_library()
            sys.path.insert(0, str(_LIBRARY))
        from .provider import GravityTcProvider

        self._provider = GravityTcProvider()
        QgsApplication.processingRegistry().addProvider(self._provider)

    def initGui(self) -> None:
        self.initProcessing()
        self._restore_batch = allow_reports_in_batch()
        from qgis.utils import iface

        from .desktop import Desktop  # qgis_process never comes here, and needs no widgets

        self.desktop = Desktop(iface)

    def unload(self) -> None:
        if self.desktop is not None:
            self.desktop.remove()
            self.desktop = None
        self._restore_batch()
        if self._provider is not None:
            QgsApplication.processingRegistry().removeProvider(self._provider)
            self._provider = None
        if str(_LIBRARY) in sys.path:
            sys.path.remove(str(_LIBRARY))
            _forget_library()
