"""How results look when QGIS loads them. A grid's colours are also saved beside its file."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any, ClassVar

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
    QgsUnitTypes,
    QgsVectorLayerTemporalProperties,
)
from qgis.PyQt.QtGui import QColor

from gravity_tc import Grid
from gravity_tc.arrays import Array

from .run import Run

# Viridis, by van der Walt and Smith (CC0), and Brewer's RdBu (Apache-2.0).
_SEQUENTIAL = "#440154 #472d7b #3b528b #2c728e #21918c #28ae80 #5ec962 #addc30 #fde725".split()
_DIVERGING = "#2166ac #4393c3 #92c5de #d1e5f0 #f7f7f7 #fddbc7 #f4a582 #d6604d #b2182b".split()
LINEAR, ABOUT_ZERO, LOGARITHMIC = "linear", "about zero", "logarithmic"
_OURS = "gravitytc/style"


def _stops(values: Array, scale: str) -> Array:
    """The value of each colour. A few extreme cells don't set the range."""
    known = values[values > 0] if scale == LOGARITHMIC else values[np.isfinite(values)]
    low, high = np.quantile(known, [0.001, 0.999]) if len(known) else (0.0, 0.0)
    if scale == LOGARITHMIC and high > low:
        return np.geomspace(np.quantile(known, 0.05), known.max(), len(_SEQUENTIAL))
    if scale == ABOUT_ZERO:
        high = max(abs(low), abs(high))
        low = -high
    padding = 0 if high > low else max(abs(high), 1) * 1e-3
    return np.linspace(low - padding, high + padding, len(_SEQUENTIAL))


class _OnLoad(QgsProcessingLayerPostProcessorInterface):
    # QGIS owns a post-processor, but Python must keep it alive until it has been called.
    _waiting: ClassVar[list[_OnLoad]] = []

    def __init__(self, apply: Callable[[Any], None]) -> None:
        super().__init__()
        self._apply = apply
        self._waiting.append(self)

    def postProcessLayer(self, layer: Any, context: Any, feedback: Any) -> None:
        self._apply(layer)
        layer.triggerRepaint()
        self._waiting[:] = [other for other in self._waiting if other is not self]


def _on_load(run: Run, destination: str, apply: Callable[[Any], None]) -> None:
    if run.context.willLoadLayerOnCompletion(destination):
        run.context.layerToLoadOnCompletionDetails(destination).setPostProcessor(_OnLoad(apply))


class _Ramp:
    def __init__(self, grid: Grid, scale: str) -> None:
        self._values, self._unit = _stops(grid.values, scale), grid.unit
        self._colours = _DIVERGING if scale == ABOUT_ZERO else _SEQUENTIAL

    def apply(self, layer: Any) -> None:
        values = self._values.tolist()
        low, high = values[0], values[-1]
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
        digits = int(np.clip(3 + np.log10(max(abs(low), abs(high)) / (high - low)), 3, 12))
        ramp.setColorRampItemList(
            [
                QgsColorRampShader.ColorRampItem(value, colour, f"{value:.{digits}g} {self._unit}")
                for value, colour in zip(values, colours, strict=True)
            ]
        )
        legend = QgsColorRampLegendNodeSettings()
        legend.setMinimumLabel(f"{low:.{digits}g}")
        legend.setMaximumLabel(f"{high:.{digits}g}")
        legend.setSuffix(f" {self._unit}")
        legend.setUseContinuousLegend(
            bool(np.allclose(np.diff(values, 2), 0, atol=1e-6 * (high - low)))
        )
        ramp.setLegendSettings(legend)
        shader = QgsRasterShader(low, high)
        shader.setRasterShaderFunction(ramp)
        renderer = QgsSingleBandPseudoColorRenderer(layer.dataProvider(), 1, shader)
        renderer.setClassificationMin(low)
        renderer.setClassificationMax(high)
        layer.setRenderer(renderer)
        layer.setCustomProperty(_OURS, True)


def style_grid(run: Run, path: str, grid: Grid, scale: str) -> None:
    ramp = _Ramp(grid, scale)
    sidecar = Path(path).with_suffix(".qml")
    if not sidecar.exists() or _OURS in sidecar.read_text(errors="replace"):  # keep a user's own
        options = QgsRasterLayer.LayerOptions(False)
        layer = QgsRasterLayer(path, "", "gdal", options)
        ramp.apply(layer)
        layer.saveNamedStyle(str(sidecar))
    _on_load(run, path, ramp.apply)


def make_temporal(run: Run, destination: str, field: str, seconds: float) -> None:
    """Each feature lasts `seconds` from the time in `field`."""

    def apply(layer: Any) -> None:
        timing = layer.temporalProperties()
        timing.setMode(
            QgsVectorLayerTemporalProperties.TemporalMode.ModeFeatureDateTimeInstantFromField
        )
        timing.setStartField(field)
        timing.setDurationUnits(QgsUnitTypes.TemporalUnit.TemporalSeconds)
        timing.setFixedDuration(seconds)
        timing.setIsActive(True)

    _on_load(run, destination, apply)
