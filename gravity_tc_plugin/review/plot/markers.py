"""The plot's colours, and a marker for each state of a reading.

The states differ in shape as well as in colour. The hues are from Okabe and Ito's palette.
"""

from __future__ import annotations

from typing import Any

from qgis.PyQt.QtCore import QLineF, QPointF, QRectF, Qt
from qgis.PyQt.QtGui import QColor, QPainter, QPalette, QPen, QPixmap, QPolygonF

from gravity_tc.survey import State

# On a light ground, and on a dark one.
_HUES = {
    State.USED: ("#0072b2", "#56b4e9"),
    State.KEPT_BY_USER: ("#009e73", "#2fd0a0"),
    State.DOUBTFUL: ("#d98e00", "#f0b030"),
    State.UNTIED: ("#777777", "#aaaaaa"),
    State.REJECTED_BY_ADJUSTMENT: ("#d54000", "#ff7a45"),
    State.REJECTED_BY_USER: ("#b0448a", "#f09acb"),
}


def faded(colour: Any, opacity: float) -> Any:
    lighter = QColor(colour)
    lighter.setAlphaF(opacity)
    return lighter


class Colours:
    def __init__(self, palette: Any) -> None:
        self.ground = palette.color(QPalette.ColorGroup.Active, QPalette.ColorRole.Base)
        is_dark = self.ground.lightness() < 128
        # QGIS's dark themes are style sheets, which leave the palette's text black.
        self.text = QColor("#dddddd" if is_dark else "#1a1a1a")
        self.states = {state: QColor(hues[is_dark]) for state, hues in _HUES.items()}
        self.grid = faded(self.text, 0.1)
        self.frame = faded(self.text, 0.4)
        self.selection = QColor("#77700f" if is_dark else "#ffe600")  # QGIS selects in yellow
        self.marked_tare = self.states[State.REJECTED_BY_USER]
        self.found_tare = self.states[State.REJECTED_BY_ADJUSTMENT]


def _polygon(radius: float, corners: list[tuple[float, float]]) -> Any:
    return QPolygonF([QPointF(radius * x, radius * y) for x, y in corners])


def _draw_shape(painter: Any, state: State, radius: float) -> None:
    if state == State.USED:
        painter.drawEllipse(QPointF(), 0.8 * radius, 0.8 * radius)
    elif state == State.KEPT_BY_USER:
        painter.drawPolygon(_polygon(1.2 * radius, [(0, -1), (1, 0), (0, 1), (-1, 0)]))
    elif state == State.DOUBTFUL:
        painter.drawPolygon(_polygon(1.2 * radius, [(0, -1), (0.9, 0.7), (-0.9, 0.7)]))
    elif state == State.UNTIED:
        painter.drawRect(QRectF(-0.7 * radius, -0.7 * radius, 1.4 * radius, 1.4 * radius))
    else:
        painter.setBrush(Qt.BrushStyle.NoBrush)
        if state == State.REJECTED_BY_USER:
            painter.drawEllipse(QPointF(), 1.5 * radius, 1.5 * radius)
        painter.setPen(QPen(painter.pen().color(), 0.55 * radius))
        painter.drawLine(QLineF(-radius, -radius, radius, radius))
        painter.drawLine(QLineF(-radius, radius, radius, -radius))


def _blank(radius: float, ratio: float) -> Any:
    side = 2 * round(2.5 * radius * ratio)
    picture = QPixmap(side, side)
    picture.setDevicePixelRatio(ratio)
    picture.fill(Qt.GlobalColor.transparent)
    return picture


def _painter_at_centre(picture: Any) -> Any:
    painter = QPainter(picture)
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    half = picture.width() / picture.devicePixelRatio() / 2
    painter.translate(half, half)
    return painter


def marker(state: State, colours: Colours, radius: float, ratio: float, is_hollow: bool) -> Any:
    """A picture to stamp, which is far quicker than a shape. `ratio` is the screen's."""
    picture = _blank(radius, ratio)
    painter = _painter_at_centre(picture)
    colour = colours.states[state]
    painter.setPen(QPen(faded(colour, 0.55 if is_hollow else 1), 0.3 * radius))
    painter.setBrush(colours.ground if is_hollow else colour)
    _draw_shape(painter, state, radius)
    painter.end()
    return picture


def halo(colours: Colours, radius: float, ratio: float) -> Any:
    """It goes under a selected reading's marker."""
    picture = _blank(radius, ratio)
    painter = _painter_at_centre(picture)
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(colours.selection)
    painter.drawEllipse(QPointF(), 2.2 * radius, 2.2 * radius)
    painter.end()
    return picture
