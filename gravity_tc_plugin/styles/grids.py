"""A grid's colours, and the shading that goes over them."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from qgis.core import (
    QgsBilinearRasterResampler,
    QgsColorRampLegendNodeSettings,
    QgsColorRampShader,
    QgsGradientColorRamp,
    QgsGradientStop,
    QgsHillshadeRenderer,
    QgsMapLayer,
    QgsRasterDataProvider,
    QgsRasterLayer,
    QgsRasterPipe,
    QgsRasterShader,
    QgsSingleBandPseudoColorRenderer,
)
from qgis.PyQt.QtGui import QColor, QPainter

from gravity_tc import Grid
from gravity_tc.common import zip_equal
from gravity_tc.maps import ABOUT_ZERO, EQUALISED, LINEAR, LOGARITHMIC, colour_scale, scale_kind

from .ownership import COLOURS, claim, has_our_colours
from .symbols import with_unit

_HEADINGS = {
    EQUALISED: "Equalised colours",
    ABOUT_ZERO: "Equalised about zero",
    LINEAR: "Even steps",
    LOGARITHMIC: "Logarithmic steps",
}
_UNIT = "gravitytc/unit"
_SHADING = "gravitytc/shading"  # holds the z factor that we gave
_AZIMUTH = 315.0
_ALTITUDE = 45.0
# This makes level ground mid-grey, which leaves its colour as it is in the legend.
_BRIGHTNESS = round(128 - 255 * math.sin(math.radians(_ALTITUDE)))
_SHADING_OPACITY = 0.4
_STEEP_SHARE = 0.05  # of the cells, which are drawn steeper than _STEEP_SLOPE
_STEEP_SLOPE = 0.5
_MOST_SAMPLED = 500  # rows, and columns


class GridStyle:
    """`kind` is that of `colour_scale`. If it is None, the grid's settings give it."""

    def __init__(self, grid: Grid, kind: str | None = None) -> None:
        self.kind = kind or scale_kind(grid)
        self.scale = colour_scale(grid.values, self.kind)
        self.heading = _HEADINGS[self.kind]
        self._unit = grid.unit

    def __call__(self, layer: Any, was_shown: bool = False) -> None:
        layer.setCustomProperty(_UNIT, self._unit)
        if was_shown and not has_our_colours(layer):
            return
        low = self.scale.values[0]
        high = self.scale.values[-1]
        shader = QgsRasterShader(low, high)
        shader.setRasterShaderFunction(self._ramp())
        renderer = QgsSingleBandPseudoColorRenderer(layer.dataProvider(), 1, shader)
        renderer.setClassificationMin(low)
        renderer.setClassificationMax(high)
        layer.setRenderer(renderer)
        if not was_shown and self.kind != LOGARITHMIC:  # that kind shows a DEM's own cells
            layer.resampleFilter().setZoomedInResampler(QgsBilinearRasterResampler())
        claim(layer, COLOURS)

    def _ramp(self) -> Any:
        values = self.scale.values
        colours = [QColor(name) for name in self.scale.colours]
        shares = np.linspace(0, 1, len(colours))
        stops = [QgsGradientStop(share, colour) for share, colour in zip_equal(shares, colours)]
        gradient = QgsGradientColorRamp(colours[0], colours[-1], False, stops[1:-1])
        ramp = QgsColorRampShader(values[0], values[-1], gradient)
        labels = [with_unit(label, self._unit) for label in self.scale.labels()]
        labels[0] = f"≤ {labels[0]}"
        labels[-1] = f"≥ {labels[-1]}"
        items = zip_equal(values, colours, labels)
        ramp.setColorRampItemList([QgsColorRampShader.ColorRampItem(*item) for item in items])
        # QGIS's colour bar labels only its ends, and a reader would take the steps for even.
        legend = QgsColorRampLegendNodeSettings()
        legend.setUseContinuousLegend(False)
        legend.setSuffix(with_unit("", self._unit))
        ramp.setLegendSettings(legend)
        return ramp


def unit_of(layer: Any) -> str:
    """That of a grid that we have styled, and "" for any other layer."""
    return str(layer.customProperty(_UNIT, ""))


def _z_factor(grid: Grid) -> float:
    """The exaggeration that gives every grid the same relief, whatever its unit and its CRS's."""
    _, x_by_column, x_by_row, _, y_by_column, y_by_row = grid.transform
    rows, columns = (math.ceil(count / _MOST_SAMPLED) for count in grid.values.shape)
    here = grid.values[:-1:rows, :-1:columns]
    across = (grid.values[:-1:rows, 1::columns] - here) / math.hypot(x_by_column, y_by_column)
    down = (grid.values[1::rows, :-1:columns] - here) / math.hypot(x_by_row, y_by_row)
    slopes = np.hypot(across, down)
    slopes = slopes[np.isfinite(slopes) & (slopes > 0)]
    if not len(slopes):
        return 1.0
    return float(f"{_STEEP_SLOPE / np.quantile(slopes, 1 - _STEEP_SHARE):.2g}")


def _smooth_values(layer: Any) -> None:
    """If only the picture were smoothed, a reprojected map would show the cells' edges."""
    methods = QgsRasterDataProvider.ResamplingMethod
    layer.dataProvider().setZoomedInResamplingMethod(methods.Cubic)
    layer.dataProvider().setZoomedOutResamplingMethod(methods.Bilinear)
    layer.setResamplingStage(QgsRasterPipe.ResamplingStage.Provider)


class ShadingStyle:
    """Light from the north-west, on a second layer of the grid's file."""

    def __init__(self, grid: Grid) -> None:
        self._z_factor = _z_factor(grid)

    def __call__(self, layer: Any, was_shown: bool = False) -> None:
        if not was_shown:
            layer.setRenderer(QgsHillshadeRenderer(layer.dataProvider(), 1, _AZIMUTH, _ALTITUDE))
            layer.renderer().setOpacity(_SHADING_OPACITY)
            layer.brightnessFilter().setBrightness(_BRIGHTNESS)
            layer.setBlendMode(QPainter.CompositionMode.CompositionMode_HardLight)
            _smooth_values(layer)
        elif not _has_our_z_factor(layer):
            return
        layer.renderer().setZFactor(self._z_factor)
        layer.setCustomProperty(_SHADING, self._z_factor)


def _has_our_z_factor(layer: Any) -> bool:
    renderer = layer.renderer()
    ours = float(layer.customProperty(_SHADING))
    return isinstance(renderer, QgsHillshadeRenderer) and math.isclose(renderer.zFactor(), ours)


def is_shading(layer: Any) -> bool:
    return layer.customProperty(_SHADING) is not None


def shading_layer(grid_layer: Any, style: ShadingStyle) -> Any:
    """A new layer, to put just above the grid's."""
    options = QgsRasterLayer.LayerOptions(False, grid_layer.transformContext())
    options.skipCrsValidation = True
    layer = QgsRasterLayer(grid_layer.source(), "Shading", grid_layer.providerType(), options)
    layer.setCrs(grid_layer.crs())
    layer.setFlags(QgsMapLayer.LayerFlags(QgsMapLayer.LayerFlag.Removable))  # Identify skips it
    style(layer)
    return layer
