"""The plot as a widget: what it shows, and which stretch of time."""

from __future__ import annotations

from typing import Any

import numpy as np
from qgis.PyQt.QtCore import QEvent, QSize, Qt
from qgis.PyQt.QtGui import QPainter, QPixmap
from qgis.PyQt.QtWidgets import QWidget

from gravity_tc.common import Array

from .layout import Layout
from .markers import Colours
from .painting import Painting
from .scene import Scene

_SHORTEST_SPAN = 30.0  # s
_MARGIN = 0.025  # of a loop's length, at each end
_RESTYLED = (QEvent.Type.PaletteChange, QEvent.Type.FontChange, QEvent.Type.StyleChange)


class Canvas(QWidget):
    def __init__(self, parent: Any = None) -> None:
        super().__init__(parent)
        self.scene: Scene | None = None
        self._message = ""
        self._zoomed_span: tuple[float, float] | None = None
        self._is_selected: Array = np.empty(0, dtype=bool)
        self._layout: Layout | None = None
        self._picture: Any = None  # so that a moving pointer costs no drawing

    def minimumSizeHint(self) -> Any:
        unit = self.fontMetrics().height()
        return QSize(20 * unit, 13 * unit)

    def sizeHint(self) -> Any:
        unit = self.fontMetrics().height()
        return QSize(50 * unit, 21 * unit)

    def show_message(self, message: str) -> None:
        self.scene = None
        self._message = message
        self._zoomed_span = None
        self._lay_out_again()

    def show_scene(self, scene: Scene, selected_rows: Array) -> None:
        """The zoom stays while the same readings are in view."""
        earlier = self.scene
        self.scene = scene
        if self._zoomed_span and earlier and np.isin(scene.rows, earlier.rows).any():
            self.show_span(*self._zoomed_span)
        else:
            self._zoomed_span = None
        self._is_selected = np.isin(scene.rows, selected_rows)
        self._lay_out_again()

    def selected_points(self) -> Array:
        return np.flatnonzero(self._is_selected)

    def places(self) -> Layout | None:
        if self._layout is None and self.scene is not None:
            self._layout = Layout(self.scene, self.span(), self.size(), self.fontMetrics())
        return self._layout

    def span(self) -> tuple[float, float]:
        """The time in view, in seconds since 1970."""
        return self._zoomed_span or self._whole_span()

    def _whole_span(self) -> tuple[float, float]:
        seconds = np.zeros(1) if self.scene is None else self.scene.seconds
        margin = max(_MARGIN * np.ptp(seconds), _SHORTEST_SPAN)
        return float(seconds.min() - margin), float(seconds.max() + margin)

    def show_span(self, start: float, end: float) -> None:
        first, last = self._whole_span()
        length = end - start
        start = min(max(start, first), last - length)
        self._zoomed_span = (start, start + length) if length < last - first else None
        self._lay_out_again()

    def zoom(self, factor: float, moment: float | None = None) -> None:
        """A factor over 1 zooms in. `moment` stays in its place; by default, the selection does."""
        start, end = self.span()
        if moment is None:
            chosen = self.scene.seconds[self._is_selected] if self.scene else np.empty(0)
            chosen = chosen[(chosen >= start) & (chosen <= end)]
            moment = float(chosen[0]) if len(chosen) else (start + end) / 2
        factor = min(factor, (end - start) / _SHORTEST_SPAN)
        self.show_span(moment - (moment - start) / factor, moment + (end - moment) / factor)

    def zoom_full(self) -> None:
        self.show_span(*self._whole_span())

    def pan(self, seconds: float) -> None:
        start, end = self.span()
        self.show_span(start + seconds, end + seconds)

    def reveal_selection(self) -> None:
        start, end = self.span()
        chosen = self.scene.seconds[self._is_selected] if self.scene else np.empty(0)
        if len(chosen) and not ((chosen >= start) & (chosen <= end)).any():
            self.pan(chosen[0] - (start + end) / 2)

    def _lay_out_again(self) -> None:
        self._layout = None
        self._picture = None
        self.update()

    def resizeEvent(self, event: Any) -> None:
        self._lay_out_again()

    def changeEvent(self, event: Any) -> None:
        if event.type() in _RESTYLED:
            self._lay_out_again()

    def _draw(self) -> Any:
        ratio = self.devicePixelRatioF()
        colours = Colours(self.palette())
        picture = QPixmap(self.size() * ratio)
        picture.setDevicePixelRatio(ratio)
        picture.fill(colours.ground)
        layout = self.places()
        with QPainter(picture) as painter:
            painter.setFont(self.font())
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            if self.scene and layout:
                Painting(painter, self.scene, layout, colours, self._is_selected).draw()
            else:
                margin = 2 * self.fontMetrics().height()
                flags = int(Qt.AlignmentFlag.AlignCenter) | int(Qt.TextFlag.TextWordWrap)
                painter.setPen(colours.text)
                painter.drawText(self.rect().adjusted(margin, 0, -margin, 0), flags, self._message)
        return picture

    def draw_pointer(self, painter: Any, layout: Layout) -> None:
        """What follows the mouse, over the plot."""

    def paintEvent(self, event: Any) -> None:
        if self._picture is None or self._picture.devicePixelRatio() != self.devicePixelRatioF():
            self._picture = self._draw()
        with QPainter(self) as painter:
            painter.drawPixmap(0, 0, self._picture)
            if layout := self.places():
                painter.setRenderHint(QPainter.RenderHint.Antialiasing)
                self.draw_pointer(painter, layout)
