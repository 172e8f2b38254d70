"""The marks on doubtful stations. Each has its own shape, so none depends on its colour."""

from __future__ import annotations

from typing import Any, NamedTuple

from qgis.core import QgsExpression, QgsFeatureRequest

from gravity_tc.maps import BLUNDER, KEPT, LEFT_OUT, NARROW, NO_VALUE
from gravity_tc.reduction import LOW_COVERAGE

from .symbols import INK, column_in, marker

_MOST_SEARCHED = 100_000  # features; a larger layer's legend lists marks that it may not have
_CLEAR = "0,0,0,0"


class Mark(NamedTuple):
    """In `condition`, each of `fields` stands as {0}, {1} and so on."""

    label: str
    fields: tuple[str, ...]
    condition: str
    shape: str
    colour: str
    size: float

    def symbol(self) -> Any:
        """An outline with a white edge, so that the station's own dot shows inside it."""
        symbol = marker(self.shape, self.size, _CLEAR, "white", 0.9)
        line = marker(self.shape, self.size, _CLEAR, self.colour, 0.45)
        symbol.appendSymbolLayer(line.symbolLayer(0).clone())
        return symbol


def _status(status: str, label: str, shape: str, colour: str, size: float) -> Mark:
    condition = "{0} = " + QgsExpression.quotedString(status)
    return Mark(label, ("grid_status",), condition, shape, colour, size)


def _low_coverage(coverage: str, correction: str) -> Mark:
    label = f"DEMs cover under {LOW_COVERAGE:.0%} of its terrain".replace("%", " %")
    condition = f"{{0}} < {LOW_COVERAGE} AND {{1}} IS NOT NULL"
    return Mark(label, (coverage, correction), condition, "diamond", "#b5179e", 3.6)


BASE = Mark("Base", ("is_base",), "{0} = 1", "star", INK, 4.4)
_NO_VALUE = _status(NO_VALUE, "No value", "circle", "#666666", 2.8)
# The last is drawn on top.
_DOUBTS = (
    _low_coverage("coverage", "tc_mgal"),
    _low_coverage("hammer_coverage", "tc_hammer_mgal"),
    Mark("Height far from the DEM's", ("height_in_doubt",), "{0} = 1", "square", "#0057d9", 2.8),
    _status(KEPT, "Kept in the grid by you", "pentagon", "#007a5e", 3.4),
    _status(LEFT_OUT, "Left out of the grid by you", "cross", INK, 3.2),
    _status(NARROW, "Narrow anomaly, kept in the grid", "triangle", "#e66100", 3.4),
    _status(BLUNDER, "Blunder, left out of the grid", "cross2", "#d7191c", 3.0),
)
MARKED_FIELDS = tuple(dict.fromkeys(field for mark in (BASE, *_DOUBTS) for field in mark.fields))


def _occurs(layer: Any, condition: str) -> bool:
    """A layer with no features only holds a style, for a file that may have any of the marks."""
    if not 0 < layer.featureCount() <= _MOST_SEARCHED:
        return True
    request = QgsFeatureRequest().setFilterExpression(condition).setNoAttributes().setLimit(1)
    request.setFlags(QgsFeatureRequest.Flag.NoGeometry)
    return bool(list(layer.getFeatures(request)))


def marks_in(layer: Any, value_field: str | None) -> list[Mark]:
    """Those that the layer has, each with its whole condition. `value_field` is its result."""
    no_value = _NO_VALUE
    if value_field:
        no_value = _NO_VALUE._replace(fields=(value_field,), condition="{0} IS NULL")
    found = []
    for mark in (BASE, no_value, *_DOUBTS):
        columns = [column_in(layer, field) for field in mark.fields]
        if all(columns) and _occurs(layer, condition := mark.condition.format(*columns)):
            found.append(mark._replace(condition=condition))
    return found
