"""Stations and other points: their dots, their marks and their names."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

from qgis.core import QgsExpression, QgsProperty, QgsSymbolLayer, QgsUnitTypes

from gravity_tc.tables import schema

from .marks import UNVALUED, Mark, marks_in
from .ownership import set_symbols
from .symbols import Rule, label, label_rule, marker, rule_labeling, rule_renderer
from .values import Values

_MOST_NAMED = 200  # stations in view; the names of more would hide the map
_VIEW_WIDTH = 0.2  # m, on a screen or a page
_CLUSTERING = 0.75  # the power of the count that a view shrinks by; 0.5 if they stood evenly
_MOST_OUTLINED = 1000  # points; the outlines of more would hide the map
_FIRMEST_OBSTACLE = 2
_DARK_DOT = "20,20,20,170"


@dataclass(frozen=True)
class PointStyle:
    """For `count` points over `width` metres. With no `values` they are plain, to go on a grid."""

    count: int
    width: float
    name_field: str | None = None
    values: Values | None = None
    noun: str = "Station"

    def __call__(self, layer: Any, was_shown: bool = False) -> None:
        if not layer.isSpatial():
            return
        marks = marks_in(layer, self.values.field if self.values else None)
        if self.values:
            rules = self.values.rules(layer, self._coloured_dot)
        else:
            rules = [Rule(self.noun, self._plain_dot())]
        for level, mark in enumerate(marks, 1):
            # Points stay on the map even if the field that they are coloured by goes.
            is_rest = self.values and mark.label == UNVALUED.label
            condition = "ELSE" if is_rest else mark.condition
            rules.append(Rule(mark.label, mark.symbol(), condition, level))
        set_symbols(layer, rule_renderer(rules), self._labeling(layer, marks), was_shown)

    def _size(self, largest: float, smallest: float) -> float:
        crowding = max(self.count / _MOST_NAMED, 1)
        return round(max(largest / crowding**0.25, smallest), 1)

    def _plain_dot(self) -> Any:
        """A crowd has small dark dots until the map is zoomed in."""
        if self.count <= _MOST_OUTLINED:
            return marker("circle", self._size(1.6, 1.0), "white", width=0.2)
        symbol = marker("circle", self._size(1.4, 0.5), _DARK_DOT, width=0)
        outlined = marker("circle", 1.3, "white", width=0.2)
        near = outlined.symbolLayer(0).clone()
        is_near = QgsProperty.fromExpression(f"@map_scale <= {2 * self._naming_scale()}")
        near.setDataDefinedProperty(QgsSymbolLayer.Property.PropertyLayerEnabled, is_near)
        symbol.appendSymbolLayer(near)
        return symbol

    def _coloured_dot(self, colour: str) -> Any:
        width = 0 if self.count > _MOST_OUTLINED else 0.15
        return marker("circle", self._size(3.2, 1.2), colour, width=width)

    def _naming_scale(self) -> int:
        """The scale at which few enough stations are in view to name them; 0 for any."""
        if self.count <= _MOST_NAMED or not self.width > 0:
            return 0
        view = self.width * (_MOST_NAMED / self.count) ** _CLUSTERING
        return math.ceil(float(f"{view / _VIEW_WIDTH:.1g}"))

    def _labeling(self, layer: Any, marks: list[Mark]) -> Any:
        if self.name_field not in layer.fields().names():
            return None

        def names(distance: float, priority: int, from_scale: int) -> Any:
            settings = label(QgsExpression.quotedColumnRef(self.name_field), 8, priority)
            settings.dist = distance
            # No label may hide one of a few stations. A crowd would leave the labels no room.
            settings.obstacleSettings().setIsObstacle(not from_scale)
            settings.obstacleSettings().setFactor(_FIRMEST_OBSTACLE)
            return settings

        scale = self._naming_scale()
        is_marked = " OR ".join(f"({mark.condition})" for mark in marks)
        others = f"NOT coalesce({is_marked}, false)" if marks else ""
        distance = 1.8 if self.values else 1.0
        rules = [label_rule("Stations", names(distance, 4, scale), others, scale)]
        if marks:
            own_scale = 0 if all(mark.is_rare for mark in marks) else 4 * scale
            marked = names(2.2, 8, own_scale)
            rules.append(label_rule("Marked stations", marked, is_marked, own_scale))
        return rule_labeling(rules)


def style_stations(layer: Any) -> None:
    """Style any layer of points as the stations on a grid."""
    names = [name for name in layer.fields().names() if schema.STATION.rank(name) is not None]
    name_field = min(names, key=lambda name: schema.STATION.rank(name) or 0, default=None)
    metres = QgsUnitTypes.fromUnitToUnitFactor(
        layer.crs().mapUnits(), QgsUnitTypes.DistanceUnit.DistanceMeters
    )
    width = max(layer.extent().width(), layer.extent().height()) * metres
    PointStyle(layer.featureCount(), width, name_field)(layer)
