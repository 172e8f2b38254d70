"""The `gravitytc` Processing provider."""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

import gravity_tc

from .algorithms import ALGORITHMS
from .dependencies import missing_packages

ICON = str(Path(__file__).parent / "icon.svg")


class GravityTcProvider(QgsProcessingProvider):
    def id(self) -> str:
        return "gravitytc"

    def name(self) -> str:
        return "Gravity TC"

    def versionInfo(self) -> str:
        return gravity_tc.__version__

    def icon(self) -> QIcon:
        return QIcon(ICON)

    def svgIconPath(self) -> str:
        return ICON

    def supportedOutputRasterLayerExtensions(self) -> list[str]:
        return ["tif", "tiff"]

    def warningMessage(self) -> str:
        return " ".join(missing_packages())

    def loadAlgorithms(self) -> None:
        for algorithm in ALGORITHMS:
            self.addAlgorithm(algorithm())
