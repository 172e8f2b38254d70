"""Contours, other lines, polygons, and features that last for a time."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from qgis.core import (
    Qgis,
    QgsExpression,
    QgsFillSymbol,
    QgsLabeling,
    QgsPalLayerSettings,
    QgsSingleSymbolRenderer,
    QgsUnitTypes,
)

from gravity_tc.maps import number_text

from .ownership import Style, set_symbols
from .symbols import (
    GREY,
    INK,
    Rule,
    column_in,
    label,
    label_rule,
    line,
    rule_labeling,
    rule_renderer,
    with_unit,
)
from .values import Values

_SHORTEST_LABELLED = 14.0  # mm
_SHORTEST_WITH_UNIT = 0.06  # m on the screen or the page
_LABELS_APART = 140.0  # mm along a line


def _along_line(expression: str, points: float, priority: int) -> Any:
    settings = label(expression, points, priority)
    settings.placement = QgsPalLayerSettings.Placement.Line
    on_line = QgsLabeling.LinePlacementFlags(QgsLabeling.LinePlacementFlag.OnLine)
    settings.lineSettings().setPlacementFlags(on_line)
    settings.obstacleSettings().setIsObstacle(False)
    settings.thinningSettings().setMinimumFeatureSize(_SHORTEST_LABELLED)
    settings.repeatDistance = _LABELS_APART
    return settings


@dataclass(frozen=True)
class ContourStyle:
    """For lines whose field "level" is a multiple of `interval`."""

    interval: float
    unit: str

    @property
    def index_interval(self) -> float:
        """Every fifth contour is heavier, or every fourth where that gives rounder levels."""
        steps = 4 if f"{self.interval:e}".startswith("2.5000") else 5
        return float(f"{steps * self.interval:.12g}")

    def every(self, interval: float) -> str:
        return f"every {with_unit(number_text(interval), self.unit)}"

    def __call__(self, layer: Any, was_shown: bool = False) -> None:
        if not layer.isSpatial():
            return
        steps = f'"level" / {self.index_interval!r}'
        is_index = f"abs({steps} - round({steps})) < 0.001"
        is_other = f"NOT ({is_index})"
        rules = [
            Rule("Contour", line("20,20,20,170", 0.18), "ELSE"),
            Rule(f"Index, {self.every(self.index_interval)}", line("20,20,20,200", 0.4), is_index),
        ]
        decimals = len(number_text(self.interval).partition(".")[2])
        level = f"replace(format_number(\"level\", {decimals}), '-', '−')"
        unit = QgsExpression.quotedString(with_unit("", self.unit))
        unit = f"if(length($geometry) > {_SHORTEST_WITH_UNIT} * @map_scale, {unit}, '')"
        labels = [
            label_rule("Index contours", _along_line(f"{level} || {unit}", 8, 6), is_index),
            label_rule("Other contours", _along_line(level, 8, 3), is_other),
        ]
        set_symbols(layer, rule_renderer(rules), rule_labeling(labels), was_shown)


def line_style(name_field: str | None = None) -> Style:
    def apply(layer: Any, was_shown: bool = False) -> None:
        if not layer.isSpatial():
            return
        name = column_in(layer, name_field) if name_field else None
        labeling = rule_labeling([label_rule("Lines", _along_line(name, 8, 5))]) if name else None
        set_symbols(layer, QgsSingleSymbolRenderer(line(INK, 0.25)), labeling, was_shown)

    return apply


def polygon_style(values: Values | None) -> Style:
    def fill(colour: str) -> Any:
        symbol = QgsFillSymbol.createSimple(
            {"color": colour, "outline_color": "white", "outline_width": "0.1"}
        )
        symbol.setOpacity(0.7)  # those of neighbouring stations overlap
        return symbol

    def apply(layer: Any, was_shown: bool = False) -> None:
        if layer.isSpatial():
            rules = values.rules(layer, fill) if values else []
            rules.append(Rule("No value", fill(GREY), "ELSE"))
            set_symbols(layer, rule_renderer(rules), None, was_shown)

    return apply


def temporal_style(field: str, seconds: float) -> Style:
    """Each feature lasts `seconds` from the time in `field`."""

    def apply(layer: Any, was_shown: bool = False) -> None:
        timing = layer.temporalProperties()
        timing.setMode(Qgis.VectorTemporalMode.FeatureDateTimeInstantFromField)
        timing.setStartField(field)
        timing.setDurationUnits(QgsUnitTypes.TemporalUnit.TemporalSeconds)
        timing.setFixedDuration(seconds)
        timing.setIsActive(True)

    return apply
