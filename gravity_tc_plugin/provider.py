"""The `gravitytc` Processing provider."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import qgis.core
from qgis.core import QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

import gravity_tc
from gravity_tc.geo import RASTER_FORMATS

from .command_line import collect_garbage_seldom, only_algorithm
from .outputs.formats import layer_extensions
from .requirements import missing_packages
from .translation import install_translator

ICON = str(Path(__file__).parent / "icon.svg")


class GravityTcProvider(QgsProcessingProvider):
    def __init__(self) -> None:
        super().__init__()
        self._remove_translator = lambda: None

    def load(self) -> bool:
        self._remove_translator = install_translator()
        self.refreshAlgorithms()
        return True

    def unload(self) -> None:
        self._remove_translator()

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
        return list(RASTER_FORMATS)

    def supportedOutputRasterLayerFormatAndExtensions(self) -> list[Any]:
        """QGIS 4 asks this instead. It takes tuples, until a class for the pair replaces them."""
        pairs = [(known.driver, extension) for extension, known in RASTER_FORMATS.items()]
        pair_class = getattr(qgis.core, "QgsProcessingFormatExtensionPair", None)
        return [pair_class(*pair) for pair in pairs] if pair_class else pairs

    def supportedOutputVectorLayerExtensions(self) -> list[str]:
        return layer_extensions()

    def warningMessage(self) -> str:
        return " ".join(missing_packages())

    def loadAlgorithms(self) -> None:
        if algorithm := only_algorithm():
            collect_garbage_seldom()
            algorithm.expect_run()
            self.addAlgorithm(algorithm())
            return
        from .algorithms.catalogue import ALGORITHMS

        for algorithm in ALGORITHMS:
            self.addAlgorithm(algorithm())
