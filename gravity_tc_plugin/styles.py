"""Colour ramps for grids, applied when QGIS loads them and saved beside the file."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import (
    QgsColorRampLegendNodeSettings,
    QgsColorRampShader,
    QgsGradientColorRamp,
    QgsGradientStop,
    QgsProcessingLayerPostProcessorInterface,
    QgsRasterLayer,
    QgsRasterShader,
    QgsSingleBandPseudoColorRenderer,
)
from qgis.PyQt.QtGui import QColor

from gravity_tc import Grid

from .run import Run

# Viridis, by van der Walt and Smith (CC0), and Brewer's RdBu (Apache-2.0).
_SEQUENTIAL = "#440154 #472d7b #3b528b #2c728e #21918c #28ae80 #5ec962 #addc30 #fde725".split()
_DIVERGING = "#2166ac #4393c3 #92c5de #d1e5f0 #f7f7f7 #fddbc7 #f4a582 #d6604d #b2182b".split()
_OURS = "gravitytc/style"


class _Ramp(QgsProcessingLayerPostProcessorInterface):
    # QGIS owns a post-processor, but Python must keep it alive until it has been called.
    waiting: list[_Ramp] = []  # noqa: RUF012

    def __init__(self, grid: Grid, diverging: bool) -> None:
        super().__init__()
        known = grid.values[np.isfinite(grid.values)]
        low, high = np.quantile(known, [0.001, 0.999]) if len(known) else (0.0, 0.0)
        if diverging:
            high = np.quantile(np.abs(known), 0.995) if len(known) else 0.0
            low = -high
        padding = 0 if high > low else max(abs(high), 1) * 1e-3
        self._range = float(low - padding), float(high + padding)
        self._colours, self._unit = _DIVERGING if diverging else _SEQUENTIAL, grid.unit

    def apply(self, layer: Any) -> None:
        low, high = self._range
        colours, shares = (
            [QColor(name) for name in self._colours],
            np.linspace(0, 1, len(self._colours)),
        )
        stops = [
            QgsGradientStop(share, colour) for share, colour in zip(shares, colours, strict=True)
        ]
        ramp = QgsColorRampShader(
            low, high, QgsGradientColorRamp(colours[0], colours[-1], False, stops[1:-1])
        )
        decimals = int(np.clip(2 - np.floor(np.log10(high - low)), 0, 12))
        values = (low + shares * (high - low)).tolist()
        ramp.setColorRampItemList(
            [
                QgsColorRampShader.ColorRampItem(
                    value, colour, f"{value:.{decimals}f} {self._unit}"
                )
                for value, colour in zip(values, colours, strict=True)
            ]
        )
        legend = QgsColorRampLegendNodeSettings()
        legend.setMinimumLabel(f"{low:.{decimals}f}")
        legend.setMaximumLabel(f"{high:.{decimals}f}")
        legend.setSuffix(f" {self._unit}")
        ramp.setLegendSettings(legend)
        shader = QgsRasterShader(low, high)
        shader.setRasterShaderFunction(ramp)
        renderer = QgsSingleBandPseudoColorRenderer(layer.dataProvider(), 1, shader)
        renderer.setClassificationMin(low)
        renderer.setClassificationMax(high)
        layer.setRenderer(renderer)
        layer.setCustomProperty(_OURS, True)

    def postProcessLayer(self, layer: Any, context: Any, feedback: Any) -> None:
        self.apply(layer)
        layer.triggerRepaint()
        self.waiting[:] = [other for other in self.waiting if other is not self]


def style_grid(run: Run, path: str, grid: Grid, diverging: bool) -> None:
    ramp = _Ramp(grid, diverging)
    sidecar = Path(path).with_suffix(".qml")
    if not sidecar.exists() or _OURS in sidecar.read_text(errors="replace"):  # keep a user's own
        options = QgsRasterLayer.LayerOptions(False)
        layer = QgsRasterLayer(path, "", "gdal", options)
        ramp.apply(layer)
        layer.saveNamedStyle(str(sidecar))
    if run.context.willLoadLayerOnCompletion(path):
        _Ramp.waiting.append(ramp)
        run.context.layerToLoadOnCompletionDetails(path).setPostProcessor(ramp)
