"""How results look when QGIS loads them. A grid's colours are also saved beside its file."""

from __future__ import annotations

from pathlib import Path
from typing import Any, Protocol

import numpy as np
from qgis.core import (
    QgsColorRampLegendNodeSettings,
    QgsColorRampShader,
    QgsGradientColorRamp,
    QgsGradientStop,
    QgsRasterLayer,
    QgsRasterShader,
    QgsSingleBandPseudoColorRenderer,
    QgsUnitTypes,
    QgsVectorLayerTemporalProperties,
)
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtXml import QDomDocument

from gravity_tc import Grid
from gravity_tc.common import Array, write_bytes, zip_equal

# Viridis, by van der Walt and Smith (CC0), and Brewer's RdBu (Apache-2.0).
_SEQUENTIAL = "#440154 #472d7b #3b528b #2c728e #21918c #28ae80 #5ec962 #addc30 #fde725".split()
_DIVERGING = "#2166ac #4393c3 #92c5de #d1e5f0 #f7f7f7 #fddbc7 #f4a582 #d6604d #b2182b".split()
LINEAR = "linear"
ABOUT_ZERO = "about zero"
LOGARITHMIC = "logarithmic"
_OURS = "gravitytc/style"
_ONE_CELL = (
    '<VRTDataset rasterXSize="1" rasterYSize="1"><GeoTransform>0, 1, 0, 0, 0, -1</GeoTransform>'
    '<VRTRasterBand dataType="Float32" band="1"/></VRTDataset>'
)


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


class Style(Protocol):
    def __call__(self, layer: Any, was_shown: bool = False) -> None:
        """Style a result, on the home thread. `was_shown` if it showed an earlier result."""


def _colours_of(layer: Any) -> str:
    """A summary of a raster's colours, to tell later whether the user has changed them."""
    renderer = layer.renderer()
    if not isinstance(renderer, QgsSingleBandPseudoColorRenderer) or not renderer.shader():
        return "other"
    items = renderer.shader().rasterShaderFunction().colorRampItemList()
    return " ".join(f"{item.value:.6g}{item.color.name()}" for item in items)


def _has_our_colours(layer: Any) -> bool:
    ours = layer.customProperty(_OURS)
    return str(ours).lower() == "true" or ours == _colours_of(layer)  # release 0.1 wrote true


def _blank_raster() -> Any:
    """A layer to hold a style. It has no file to lock, and no CRS to tie to this thread."""
    options = QgsRasterLayer.LayerOptions(False)
    options.skipCrsValidation = True
    return QgsRasterLayer(_ONE_CELL, "", "gdal", options)


def is_our_style_file(path: Path) -> bool:
    """False for a style that the user made or changed, which we keep."""
    layer = _blank_raster()
    return bool(layer.loadNamedStyle(str(path))[1]) and _has_our_colours(layer)


class GridStyle:
    def __init__(self, grid: Grid, scale: str) -> None:
        self._values = _stops(grid.values, scale)
        self._unit = grid.unit
        self._colours = _DIVERGING if scale == ABOUT_ZERO else _SEQUENTIAL

    def __call__(self, layer: Any, was_shown: bool = False) -> None:
        if not was_shown or _has_our_colours(layer):
            self._apply(layer)

    def save(self, path: Path) -> None:
        layer = _blank_raster()
        self._apply(layer)
        document = QDomDocument()
        layer.exportNamedStyle(document)
        write_bytes(path, document.toString(2).encode("utf-8"))

    def _apply(self, layer: Any) -> None:
        values = self._values.tolist()
        low = values[0]
        high = values[-1]
        colours = [QColor(name) for name in self._colours]
        shares = np.linspace(0, 1, len(colours))
        stops = [QgsGradientStop(share, colour) for share, colour in zip_equal(shares, colours)]
        ramp = QgsColorRampShader(
            low, high, QgsGradientColorRamp(colours[0], colours[-1], False, stops[1:-1])
        )
        digits = int(np.clip(3 + np.log10(max(abs(low), abs(high)) / (high - low)), 3, 12))
        ramp.setColorRampItemList(
            [
                QgsColorRampShader.ColorRampItem(value, colour, f"{value:.{digits}g} {self._unit}")
                for value, colour in zip_equal(values, colours)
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
        layer.setCustomProperty(_OURS, _colours_of(layer))


def temporal_style(field: str, seconds: float) -> Style:
    """Each feature lasts `seconds` from the time in `field`."""

    def apply(layer: Any, was_shown: bool = False) -> None:
        timing = layer.temporalProperties()
        timing.setMode(
            QgsVectorLayerTemporalProperties.TemporalMode.ModeFeatureDateTimeInstantFromField
        )
        timing.setStartField(field)
        timing.setDurationUnits(QgsUnitTypes.TemporalUnit.TemporalSeconds)
        timing.setFixedDuration(seconds)
        timing.setIsActive(True)

    return apply


def with_labels(fields: Any, style: Style | None) -> Style:
    """Also give the layer these fields' aliases, which few formats keep."""
    labels = {field.name(): field.alias() for field in fields if field.alias()}

    def apply(layer: Any, was_shown: bool = False) -> None:
        for index, field in enumerate(layer.fields()):
            if field.name() in labels and not field.alias():
                layer.setFieldAlias(index, labels[field.name()])
        if style:
            style(layer, was_shown)

    return apply
