"""Where each part of the plot is, for a size and a stretch of time."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from qgis.PyQt.QtCore import QRectF

from gravity_tc.common import Array

from .axes import Scale
from .scene import DRIFT, PANES, READINGS, RESIDUALS, Scene

_HEIGHT_SHARES = (0.38, 0.31, 0.31)
_LEAST_SPANS = (0.02, 20.0, 20.0)  # mGal, µGal and µGal; a finer scale would make noise look large
_NEARBY = (
    2.0  # spans of the other readings; a rejected one that is farther off doesn't set the scale
)


class Pane(NamedTuple):
    """`y` and `is_off_scale` have a value for each visible point."""

    box: Any
    scale: Scale
    y: Array
    is_off_scale: Array  # drawn at the edge, as is a point with no value


def _value_range(scene: Scene, pane: int, visible: Array, time: Scale) -> tuple[float, float]:
    values = scene.values[pane][visible]
    is_known = np.isfinite(values)
    counted = values[is_known & ~scene.is_rejected[visible]]
    moments, drift = scene.curve
    if pane == DRIFT and len(moments):
        counted = np.append(counted, np.interp([time.low, time.high], moments, drift))
    if pane == RESIDUALS:
        counted = np.append(counted, 0)
    if not len(counted):
        counted = values[is_known] if is_known.any() else np.zeros(1)
    reach = _NEARBY * max(np.ptp(counted), _LEAST_SPANS[pane])
    is_near = (values >= counted.min() - reach) & (values <= counted.max() + reach)
    shown = np.append(counted, values[is_near])
    middle = (shown.min() + shown.max()) / 2
    half = max(np.ptp(shown), _LEAST_SPANS[pane]) / 2
    return middle - half, middle + half


class Layout:
    """`unit` is the font's height, which all sizes follow. `visible` lists the points in view."""

    def __init__(self, scene: Scene, span: tuple[float, float], size: Any, metrics: Any) -> None:
        self.unit = unit = float(metrics.height())
        self.radius = 0.2 * unit  # of a marker
        left = 2.5 * unit + metrics.horizontalAdvance("00000.00")
        top = 1.6 * unit
        width = max(size.width() - left - 0.6 * unit, unit)
        self.box = QRectF(left, top, width, max(size.height() - top - 1.5 * unit, 9 * unit))
        self.time = Scale(*span, self.box.left(), self.box.right())
        self.visible = np.flatnonzero((scene.seconds >= span[0]) & (scene.seconds <= span[1]))
        self.x = self.time.pixel(scene.seconds[self.visible])

        gap = 0.4 * unit
        self.panes: list[Pane] = []
        for pane in PANES:
            height = _HEIGHT_SHARES[pane] * (self.box.height() - 2 * gap)
            self.panes.append(self._pane(scene, pane, QRectF(left, top, width, height)))
            top += height + gap

    def _pane(self, scene: Scene, pane: int, box: Any) -> Pane:
        low, high = _value_range(scene, pane, self.visible, self.time)
        margin = 0.7 * self.unit
        headroom = 1.3 * self.unit if pane == READINGS else margin  # for the stations' names
        inner = Scale(low, high, box.bottom() - margin, box.top() + headroom)
        scale = Scale(inner.value(box.bottom()), inner.value(box.top()), box.bottom(), box.top())
        y = np.nan_to_num(scale.pixel(scene.values[pane][self.visible]), nan=np.inf)
        inside = np.clip(y, box.top() + 1.5 * self.radius, box.bottom() - 1.5 * self.radius)
        return Pane(box, scale, inside, inside != y)

    def pane_at(self, position: Any) -> Pane | None:
        return next((pane for pane in self.panes if pane.box.contains(position)), None)

    def point_at(self, position: Any) -> int | None:
        pane = self.pane_at(position)
        if pane is None or not len(self.visible):
            return None
        distance = np.hypot(self.x - position.x(), pane.y - position.y())
        nearest = np.argmin(distance)
        return int(self.visible[nearest]) if distance[nearest] <= 3 * self.radius else None

    def points_in(self, box: Any) -> Array:
        is_between = (self.x >= box.left()) & (self.x <= box.right())
        is_level = [(pane.y >= box.top()) & (pane.y <= box.bottom()) for pane in self.panes]
        return np.asarray(self.visible[is_between & np.any(is_level, axis=0)])

    def distinct(self, pane: Pane, is_wanted: Array) -> Array:
        """Places in `visible`: one for each spot that the wanted points cover."""
        places = np.flatnonzero(is_wanted)
        # A crowd is thinned more, since it draws as a band anyway.
        cell = self.radius * (0.25 if len(places) < 2000 else 1.0)
        column = (self.x[places] / cell).astype(np.int64)
        row = (pane.y[places] / cell).astype(np.int64)
        return np.asarray(places[np.unique(column << 32 | row, return_index=True)[1]])
