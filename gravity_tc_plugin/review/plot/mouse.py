"""The plot under the mouse: picking readings, or the gap before one, and zooming and panning."""

from __future__ import annotations

from typing import Any

import numpy as np
from qgis.PyQt.QtCore import QEvent, QLineF, QPointF, QRectF, Qt, pyqtSignal
from qgis.PyQt.QtGui import QPen
from qgis.PyQt.QtWidgets import QApplication, QToolTip

from gravity_tc.common import Array

from ..wording import describe_reading
from .canvas import Canvas
from .layout import Layout
from .markers import Colours, faded

_WHEEL_NOTCH = 120
_ZOOM_PER_NOTCH = 1.4
_PAN_PER_NOTCH = 0.1  # of the view
_MOST_RINGS = 200
_BUTTON = Qt.MouseButton
_SHIFT = Qt.KeyboardModifier.ShiftModifier


class Plot(Canvas):
    """Signals give rows of the review. With `picks_gaps`, a click picks the reading after it."""

    picked = pyqtSignal(object, bool)  # the rows, and whether they add to the selection
    menu_wanted = pyqtSignal(object, object)  # the rows under the pointer, and its global place

    def __init__(self, parent: Any = None) -> None:
        super().__init__(parent)
        self.picks_gaps = False
        self._pointer: Any = None
        self._takes_setups = False
        self._box_start: Any = None
        self._panned_from: float | None = None
        self.setMouseTracking(True)
        self.setFocusPolicy(Qt.FocusPolicy.WheelFocus)

    def _box(self) -> Any:
        """None until the pointer has moved far enough for a drag."""
        if self._box_start is None or self._pointer is None or self.picks_gaps:
            return None
        if (self._pointer - self._box_start).manhattanLength() < QApplication.startDragDistance():
            return None
        return QRectF(self._box_start, self._pointer).normalized()

    def _gap_at(self, layout: Layout, position: Any) -> Array:
        if self.scene is None or not layout.box.contains(position):
            return np.empty(0, dtype=int)
        resolution = 4 * layout.radius * layout.time.per_pixel
        moment = layout.time.value(position.x())
        row = self.scene.review.reading_after(self.scene.loop, moment, resolution)
        return np.flatnonzero(self.scene.rows == row)

    def _points_under_pointer(self) -> Array:
        """Those that a click would now pick."""
        layout = self.places()
        if self.scene is None or layout is None or self._pointer is None:
            return np.empty(0, dtype=int)
        if self.picks_gaps:
            return self._gap_at(layout, self._pointer)
        box = self._box()
        if box is None:
            point = layout.point_at(self._pointer)
            points = np.array([] if point is None else [point], dtype=int)
        else:
            points = layout.points_in(box)
        if self._takes_setups:
            return np.flatnonzero(np.isin(self.scene.setup, self.scene.setup[points]))
        return points

    def _follow(self, event: Any) -> None:
        self._pointer = QPointF(event.pos())
        self._takes_setups = bool(event.modifiers() & _SHIFT)
        self.update()

    def _is_on_time_axis(self) -> bool:
        layout = self.places()
        return bool(layout and self._pointer.y() > layout.box.bottom())

    def mousePressEvent(self, event: Any) -> None:
        self._follow(event)
        is_left = event.button() == _BUTTON.LeftButton
        if event.button() == _BUTTON.MiddleButton or (is_left and self._is_on_time_axis()):
            self._panned_from = self._pointer.x()
        elif is_left:
            self._box_start = self._pointer

    def mouseDoubleClickEvent(self, event: Any) -> None:
        """Its second click must not take back the edit of its first."""

    def mouseMoveEvent(self, event: Any) -> None:
        self._follow(event)
        layout = self.places()
        if layout and self._panned_from is not None:
            self.pan((self._panned_from - self._pointer.x()) * layout.time.per_pixel)
            self._panned_from = self._pointer.x()
        if self._panned_from is not None or self._is_on_time_axis():
            self.setCursor(Qt.CursorShape.OpenHandCursor)
        else:
            self.unsetCursor()

    def mouseReleaseEvent(self, event: Any) -> None:
        self._follow(event)
        self._panned_from = None
        if event.button() != _BUTTON.LeftButton or self._box_start is None:
            return
        points = self._points_under_pointer()
        self._box_start = None
        if self.scene is not None:
            adds = bool(event.modifiers() & Qt.KeyboardModifier.ControlModifier)
            self.picked.emit(self.scene.rows[points], adds)

    def leaveEvent(self, event: Any) -> None:
        self._pointer = None
        self.update()

    def contextMenuEvent(self, event: Any) -> None:
        self._follow(event)
        if self.scene is not None:
            self.menu_wanted.emit(self.scene.rows[self._points_under_pointer()], event.globalPos())

    def wheelEvent(self, event: Any) -> None:
        layout = self.places()
        if layout is None:
            return
        across = event.angleDelta().x() / _WHEEL_NOTCH
        along = event.angleDelta().y() / _WHEEL_NOTCH
        if abs(across) > abs(along) or event.modifiers() & _SHIFT:
            self.pan(-(across or along) * _PAN_PER_NOTCH * (layout.time.high - layout.time.low))
        else:
            self.zoom(_ZOOM_PER_NOTCH**along, layout.time.value(event.position().x()))

    def event(self, event: Any) -> bool:
        if event.type() != QEvent.Type.ToolTip:
            return bool(super().event(event))
        layout = self.places()
        point = layout.point_at(QPointF(event.pos())) if layout else None
        text = ""
        if self.scene is not None and point is not None:
            text = describe_reading(self.scene.review, self.scene.marks, self.scene.rows[point])
        QToolTip.showText(event.globalPos(), text, self)
        return True

    def draw_pointer(self, painter: Any, layout: Layout) -> None:
        if self.scene is None or self._panned_from is not None:
            return
        colour = Colours(self.palette()).text
        points = self._points_under_pointer()
        if self.picks_gaps and len(points):
            x = max(layout.time.pixel(self.scene.before(points[0])), layout.box.left())
            painter.setPen(QPen(colour, 1, Qt.PenStyle.DashLine))
            painter.drawLine(QLineF(x, layout.box.top(), x, layout.box.bottom()))
        painter.setPen(QPen(colour, 1))
        for place in np.flatnonzero(np.isin(layout.visible, points))[:_MOST_RINGS]:
            for pane in layout.panes:
                centre = QPointF(layout.x[place], pane.y[place])
                painter.drawEllipse(centre, 2 * layout.radius, 2 * layout.radius)
        box = self._box()
        if box is not None:
            painter.setBrush(faded(colour, 0.1))
            painter.drawRect(box)
