"""The marks on doubtful stations. Each has its own shape, so none depends on its colour."""

from __future__ import annotations

from typing import Any, NamedTuple

from qgis.core import QgsExpression, QgsFeatureRequest

from gravity_tc.maps import BLUNDER, KEPT, LEFT_OUT, NARROW, NO_VALUE
from gravity_tc.reduction import LOW_COVERAGE

from .symbols import INK, column_in, marker

_MOST_SEARCHED = 50_000  # features; a larger layer's legend lists marks that it may not have
_MOST_RARE = 20  # features
_CLEAR = "0,0,0,0"


class Mark(NamedTuple):
    """In `condition`, each of `fields` stands as {0}, {1} and so on."""

    label: str
    fields: tuple[str, ...]
    condition: str
    shape: str
    colour: str
    size: float
    is_rare: bool = False  # in a layer, so that its stations can be named at any scale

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
UNVALUED = _status(NO_VALUE, "No value", "circle", "#666666", 2.8)
# The last is drawn on top.
_DOUBTS = (
    Mark("Reference", ("is_reference",), "{0} = 1", "star", INK, 4.4),
    Mark("Left out of the levelling", ("is_outlier", "misfit_mgal"), "{0} = 1", "cross2", INK, 3.4),
    Mark("Significant change", ("significant", "change_mgal"), "{0} = 1", "circle", INK, 3.8),
    _low_coverage("coverage", "tc_mgal"),
    _low_coverage("hammer_coverage", "tc_hammer_mgal"),
    Mark("Height far from the DEM's", ("height_in_doubt",), "{0} = 1", "square", "#0057d9", 2.8),
    _status(KEPT, "Kept in the grid by you", "pentagon", "#007a5e", 3.4),
    _status(LEFT_OUT, "Left out of the grid by you", "cross", INK, 3.2),
    _status(NARROW, "Narrow anomaly, kept in the grid", "triangle", "#e66100", 3.4),
    _status(BLUNDER, "Blunder, left out of the grid", "cross2", "#d7191c", 3.0),
)
MARKED_FIELDS = tuple(dict.fromkeys(field for mark in (BASE, *_DOUBTS) for field in mark.fields))


def _count(layer: Any, condition: str) -> int | None:
    """Up to one more than is rare. None for a very large layer, or one that only holds a style."""
    if not 0 < layer.featureCount() <= _MOST_SEARCHED:
        return None
    request = QgsFeatureRequest().setFilterExpression(condition).setNoAttributes()
    request.setFlags(QgsFeatureRequest.Flag.NoGeometry).setLimit(_MOST_RARE + 1)
    return len(list(layer.getFeatures(request)))


def marks_in(layer: Any, value_field: str | None) -> list[Mark]:
    """Those that the layer may have, each with its whole condition. `value_field` is its result."""
    no_value = UNVALUED
    if value_field:
        no_value = UNVALUED._replace(fields=(value_field,), condition="{0} IS NULL")
    found = []
    for mark in (BASE, no_value, *_DOUBTS):
        columns = [column_in(layer, field) for field in mark.fields]
        if not all(columns):
            continue
        condition = mark.condition.format(*columns)
        count = _count(layer, condition)
        if count != 0:
            is_rare = count is not None and count <= _MOST_RARE
            found.append(mark._replace(condition=condition, is_rare=is_rare))
    return found
