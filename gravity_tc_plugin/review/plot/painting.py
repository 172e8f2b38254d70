"""Drawing the part of a loop that is in view."""

from __future__ import annotations

from typing import Any

import numpy as np
from qgis.PyQt.QtCore import QLineF, QPointF, QRectF, Qt
from qgis.PyQt.QtGui import QFontMetricsF, QPen, QPolygonF

from gravity_tc.common import Array, zip_equal
from gravity_tc.survey import State

from ...translation import tr
from ..wording import loop_title, signed, state_name
from .axes import number_ticks, stamp, time_ticks
from .layout import Layout, Pane
from .markers import Colours, faded, halo, marker
from .scene import DRIFT, PANES, READINGS, RESIDUALS, Scene

_ALIGN = Qt.AlignmentFlag
_MOST_NAMES = 200  # that are tried for a place
_MOST_JOINED = 1500  # readings; the line through more would hide them
_LONGEST_NAME = 8  # font heights


def _line(x: Array, y: Array) -> Any:
    return QPolygonF([QPointF(*place) for place in zip_equal(x.tolist(), y.tolist())])


class Painting:
    """`is_selected` has a value for each of the scene's points."""

    def __init__(
        self, painter: Any, scene: Scene, layout: Layout, colours: Colours, is_selected: Array
    ) -> None:
        self._painter = painter
        self._scene = scene
        self._layout = layout
        self._colours = colours
        self._unit = layout.unit
        self._metrics = QFontMetricsF(painter.font())
        self._ratio = painter.device().devicePixelRatioF()
        self._states = scene.states[layout.visible]
        self._is_selected = is_selected[layout.visible]
        # Such a reading lies on the drift's curve whatever its error.
        self._is_unchecked = (self._states == State.USED) & ~scene.is_checked[layout.visible]
        self._taken: list[Any] = []  # by text

    def draw(self) -> None:
        panes = self._layout.panes
        titles = (tr("Reading\nmGal"), tr("Drift\nµGal"), tr("Residual\nµGal"))
        self._time_axis()
        for pane, title in zip_equal(panes, titles):
            self._value_axis(pane, title)
        self._lines()
        self._tares()
        for number in PANES:
            self._markers(panes[number])
            self._off_scale_values(number)
        self._names()
        self._legend()

    def _text(self, box: Any, alignment: Any, text: str, colour: Any = None) -> None:
        self._painter.setPen(colour or self._colours.text)
        self._painter.drawText(box, alignment, text)

    def _width(self, text: str) -> float:
        return float(self._metrics.horizontalAdvance(text)) + 2

    def _rule(self, x1: float, y1: float, x2: float, y2: float, pen: Any) -> None:
        """A level or upright line, on whole pixels so that it is sharp."""
        self._painter.setPen(pen)
        self._painter.drawLine(QLineF(*(int(value) + 0.5 for value in (x1, y1, x2, y2))))

    def _time_axis(self) -> None:
        layout = self._layout
        top = layout.box.bottom() + 0.2 * self._unit
        title = tr("{date} UTC").format(date=stamp(layout.time.low).split()[0])
        title_box = QRectF(0.3 * self._unit, top, self._width(title), self._unit)
        self._text(title_box, _ALIGN.AlignLeft, title)
        free_from = title_box.right()
        for moment, label in time_ticks(layout.time, 1.1 * self._width("00:00:00")):
            x = layout.time.pixel(moment)
            for pane in layout.panes:
                self._rule(x, pane.box.top(), x, pane.box.bottom(), self._colours.grid)
            box = QRectF(x - self._width(label) / 2, top, self._width(label), self._unit)
            fits = box.right() < layout.box.right() + 0.6 * self._unit
            if fits and box.left() > free_from + self._unit / 4:
                self._text(box, _ALIGN.AlignHCenter, label)
                free_from = box.right()

    def _value_axis(self, pane: Pane, title: str) -> None:
        painter = self._painter
        box = pane.box
        unit = self._unit
        for value, label in number_ticks(pane.scale, 1.4 * unit):
            y = pane.scale.pixel(value)
            self._rule(box.left(), y, box.right(), y, self._colours.grid)
            top = min(max(y - unit / 2, box.top() - 0.2 * unit), box.bottom() - 0.8 * unit)
            self._text(QRectF(0, top, box.left() - 0.3 * unit, unit), _ALIGN.AlignRight, label)
        painter.setPen(self._colours.frame)
        painter.drawRect(QRectF(box.toRect()).translated(0.5, 0.5))
        painter.save()
        painter.translate(0.1 * unit, box.center().y())
        painter.rotate(-90)
        self._text(QRectF(-box.height(), 0, 2 * box.height(), 2 * unit), _ALIGN.AlignCenter, title)
        painter.restore()

    def _polyline(self, pane: Pane, x: Array, y: Array, pen: Any) -> None:
        self._painter.save()
        self._painter.setClipRect(pane.box)
        self._painter.setPen(pen)
        self._painter.drawPolyline(_line(x, y))
        self._painter.restore()

    def _lines(self) -> None:
        layout = self._layout
        colours = self._colours
        pane = layout.panes[READINGS]
        if len(layout.visible) <= _MOST_JOINED:
            is_kept = ~self._scene.is_rejected[layout.visible]
            self._polyline(pane, layout.x[is_kept], pane.y[is_kept], faded(colours.text, 0.2))
        pane = layout.panes[DRIFT]
        moments, drift = self._scene.curve
        if len(moments):
            shown = np.clip(moments, layout.time.low, layout.time.high)
            y = pane.scale.pixel(np.interp(shown, moments, drift))
            pen = QPen(faded(colours.text, 0.7), 0.09 * self._unit)
            self._polyline(pane, layout.time.pixel(shown), y, pen)
        pane = layout.panes[RESIDUALS]
        zero = pane.scale.pixel(0)
        self._rule(pane.box.left(), zero, pane.box.right(), zero, colours.frame)

    def _tares(self) -> None:
        layout = self._layout
        top_box = layout.panes[READINGS].box
        for tare in self._scene.tares():
            if not layout.time.low <= tare.seconds <= layout.time.high:
                continue
            x = layout.time.pixel(tare.seconds)
            colour = self._colours.marked_tare if tare.is_marked else self._colours.found_tare
            style = Qt.PenStyle.SolidLine if tare.is_marked else Qt.PenStyle.DashLine
            self._rule(x, layout.box.top(), x, layout.box.bottom(), QPen(colour, 1.5, style))
            label = tr("Tare") if tare.is_marked else tr("Tare found")
            if np.isfinite(tare.microgal):
                label += f" {signed(tare.microgal, 0)} µGal"
            box = QRectF(x + 4, top_box.top() + 1, self._width(label), self._unit)
            if box.right() > top_box.right():
                box.moveRight(x - 3)
            if self._is_free(box):
                self._text(box, _ALIGN.AlignLeft, label, colour)
                self._taken.append(box)

    def _marker(self, state: State, is_hollow: bool = False) -> Any:
        return marker(state, self._colours, self._layout.radius, self._ratio, is_hollow)

    def _stamp(self, picture: Any, x: Array, y: Array) -> None:
        half = picture.width() / self._ratio / 2
        for place in zip_equal((x - half).tolist(), (y - half).tolist()):
            self._painter.drawPixmap(QPointF(*place), picture)

    def _markers(self, pane: Pane) -> None:
        layout = self._layout
        is_hollow = self._is_unchecked & (pane is not layout.panes[READINGS])
        layers = [
            (halo(self._colours, layout.radius, self._ratio), self._is_selected),
            (self._marker(State.USED, is_hollow=True), is_hollow),
            *((self._marker(state), (self._states == state) & ~is_hollow) for state in State),
        ]
        for picture, is_wanted in layers:
            places = layout.distinct(pane, is_wanted)
            self._stamp(picture, layout.x[places], pane.y[places])

    def _off_scale_values(self, number: int) -> None:
        """Beside a set-up's last reading that is drawn at the edge: where it really is."""
        layout = self._layout
        pane = layout.panes[number]
        values = self._scene.values[number][layout.visible]
        last_first = np.flatnonzero(pane.is_off_scale & (self._states != State.UNTIED))[::-1]
        setups = self._scene.setup[layout.visible[last_first]]
        for setup in np.unique(setups)[:_MOST_NAMES]:
            place = last_first[np.argmax(setups == setup)]
            value = values[place]
            arrow = "↑" if pane.y[place] < pane.box.center().y() else "↓"
            label = f"{arrow} {value:.3f}" if number == READINGS else f"{arrow} {signed(value, 0)}"
            label = label if np.isfinite(value) else tr("no value")
            box = QRectF(layout.x[place] + 0.6 * self._unit, 0, self._width(label), self._unit)
            box.moveTop(min(pane.y[place] - 1.5 * layout.radius, pane.box.bottom() - self._unit))
            if box.right() > pane.box.right():
                first = layout.x[last_first[setups == setup]].min()
                box.moveRight(first - 0.6 * self._unit)
            if self._is_free(box):
                colour = self._colours.states[State(self._states[place])]
                self._text(box, _ALIGN.AlignLeft, label, colour)
                self._taken.append(box)

    def _names(self) -> None:
        """As many as fit. Those of selected, suspect and repeated stations come first."""
        layout = self._layout
        pane = layout.panes[READINGS]
        unit = self._unit
        setup = self._scene.setup[layout.visible]
        rank = 4 * self._is_selected + 2 * (self._states != State.USED) + ~self._is_unchecked
        best_first = np.argsort(-rank, kind="stable")
        firsts = np.sort(np.unique(setup[best_first], return_index=True)[1])
        for place in best_first[firsts][:_MOST_NAMES]:
            name = self._scene.station_name(layout.visible[place])
            name = self._metrics.elidedText(
                name, Qt.TextElideMode.ElideMiddle, _LONGEST_NAME * unit
            )
            width = self._width(name)
            own = setup == setup[place]
            left = layout.x[own].mean() - width / 2
            left = min(max(left, pane.box.left() + 1), pane.box.right() - width)
            for top in (pane.y[own].min() - 1.25 * unit, pane.y[own].max() + 0.3 * unit):
                box = QRectF(left, top, width, unit)
                if pane.box.contains(box) and self._is_free(box) and not self._hides_reading(box):
                    self._text(box, _ALIGN.AlignHCenter, name)
                    self._taken.append(box)
                    break

    def _hides_reading(self, box: Any) -> bool:
        x = self._layout.x
        y = self._layout.panes[READINGS].y
        below = slice(*np.searchsorted(x, [box.left(), box.right()]))
        return bool(((y[below] > box.top()) & (y[below] < box.bottom())).any())

    def _is_free(self, box: Any) -> bool:
        letters = box.adjusted(-1, 0.15 * self._unit, 1, -0.15 * self._unit)
        return not any(letters.intersects(other) for other in self._taken)

    def _legend(self) -> None:
        entries = [
            (self._marker(state), state_name(state))
            for state in State
            if (self._scene.states == state).any()
        ]
        if self._is_unchecked.any():
            entries.insert(1, (self._marker(State.USED, is_hollow=True), tr("Unchecked")))
        unit = self._unit
        box = self._layout.box
        x = box.right() - sum(self._width(label) + 1.6 * unit for _, label in entries)
        name = loop_title(self._scene.review.loops[self._scene.loop])
        left = 0.3 * unit
        room = max(x - left, 0)
        name = self._metrics.elidedText(name, Qt.TextElideMode.ElideRight, room)
        self._text(QRectF(left, 0.3 * unit, room, unit), _ALIGN.AlignLeft, name)
        for picture, label in entries:
            self._stamp(picture, np.array([x + unit]), np.array([0.8 * unit]))
            label_box = QRectF(x + 1.6 * unit, 0.3 * unit, self._width(label), unit)
            self._text(label_box, _ALIGN.AlignLeft, label)
            x = label_box.right()
